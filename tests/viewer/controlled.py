"""Works the viewer's controller, with no GUI and no display."""

import time

from pbrview import RenderSettings

SIZE = (96, 64)
PLAIN = RenderSettings(quality="fast", msaa=0, background="#000000")


def settle(controller):
    changes, end = controller.tick(SIZE), time.monotonic() + 60
    while controller.next_tick_at() < end or not controller.is_current:
        assert time.monotonic() < end
        changes |= controller.tick(SIZE)
    return changes


def do(controller, command, *arguments, **named):
    controller.state.send(command, *arguments, **named)
    changes = settle(controller)
    assert not controller.session.error
    return changes
