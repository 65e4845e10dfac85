"""The viewer in a page and in a program's loop, beside the local window and `Renderer.render`. It needs xvfb-run."""

import io
import json
import statistics
import sys
import time
from argparse import Namespace
from collections.abc import Callable
from contextlib import closing, redirect_stdout, suppress
from pathlib import Path
from typing import Any

from PIL import Image
from websockets.sync.client import ClientConnection, connect

import pbrview
from benchmarks import views
from benchmarks.report import report

_OPTIONS: dict[str, Any] = {"quality": "fast", "size": (1280, 720), "exposure": 0, "refine": 1, "block": False}
_STEPS = 30


def _median(step: Callable[[int], object]) -> float:
    seconds = []
    for index in range(_STEPS):
        start = time.perf_counter()
        step(index)
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds[10:])


def _at_full_size(viewer: pbrview.Viewer) -> None:
    """Dynamic resolution would make up for any cost."""
    for resolution in viewer._app.picture._resolutions.values():
        resolution.record = resolution.expect = lambda seconds: None  # type: ignore[method-assign]
        resolution._level = 0


def _window() -> tuple[float, float]:
    """The seconds from a drag's step to its picture, and of a program's frame over that of a Renderer."""
    scene = pbrview.load("spheres")
    with pbrview.show(scene, where="window", **_OPTIONS) as viewer:
        _at_full_size(viewer)
        feed, node = viewer._app.backend.input, scene.roots[0]
        feed.move(300, 300)
        feed.button(0, True, 0)

        def drag(index: int) -> None:
            feed.move(310 + index, 300)
            viewer.update()

        def edit(index: int, show: Callable[[], object]) -> None:
            node.translation = (index / 1000, 0, 0)
            show()

        dragged = _median(drag)
        feed.button(0, False, 0)
        updated = _median(lambda index: edit(index, viewer.update))
        with pbrview.Renderer(settings=viewer._session.doc.view.settings) as renderer:
            return dragged, updated / _median(lambda index: edit(index, lambda: renderer.render(scene, viewer.camera)))


def _send(socket: ClientConnection, kind: str, **fields: Any) -> None:
    socket.send(json.dumps({"type": kind, **fields}))


def _show(socket: ClientConnection, timeout: float = 60) -> None:
    Image.open(io.BytesIO(bytes(socket.recv(timeout, decode=False)).partition(b"\n")[2])).load()
    _send(socket, "shown")


def _page(viewer: pbrview.Viewer, size: tuple[int, int]) -> ClientConnection:
    assert viewer.url
    origin: Any = viewer.url.partition("/?")[0]
    socket = connect(viewer.url.replace("http", "ws", 1), origin=origin, max_size=None, proxy=None).__enter__()
    _send(socket, "size", width=size[0], height=size[1], scale=1)
    _send(socket, "move", x=60, y=150)
    return socket


def _served(connections: int) -> tuple[float, float, float]:
    """The seconds from a drag's step to its picture, and between pictures; and the growth of memory."""
    with redirect_stdout(io.StringIO()), pbrview.show("spheres", where="browser", **_OPTIONS) as viewer:
        _at_full_size(viewer)

        def drag(index: int) -> None:
            _send(socket, "move", x=70 + index % 60, y=150)
            _show(socket)

        with closing(socket := _page(viewer, _OPTIONS["size"])):
            with suppress(TimeoutError):
                while True:
                    _show(socket, 3)
            _send(socket, "button", button=0, down=True, held=0)
            latency = _median(drag)
            start, shown = time.perf_counter(), 0
            while (seconds := time.perf_counter() - start) < 5:  # a mouse does not wait for pictures
                _send(socket, "move", x=100 + 50 * seconds, y=150)
                with suppress(TimeoutError):
                    _show(socket, 0.01)
                    shown += 1
    triangle, pages = pbrview.Mesh([[0, 0, 0], [1, 0, 0], [0, 1, 0]]), list[int]()  # type: ignore[arg-type]
    with redirect_stdout(io.StringIO()), pbrview.show(triangle, where="browser", **_OPTIONS) as viewer:
        for _ in range(connections):
            with closing(socket := _page(viewer, (560, 200))):
                with suppress(TimeoutError):
                    while True:
                        _show(socket, 0.1 if pages else 3)
                _send(socket, "focus", has=True)
                _send(socket, "move", x=61, y=150)
                _send(socket, "button", button=0, down=True, held=0)
                for index in range(100):
                    drag(index)
            pages.append(int(Path("/proc/self/statm").read_text().split()[1]))
    return latency, seconds / shown, pages[-1] / pages[len(pages) // 10]


def run(options: Namespace) -> None:
    print(
        views.run_module(
            ["xvfb-run", "-a", "-s", "-screen 0 1280x720x24", sys.executable], __name__, str(options.count)
        )
    )


if __name__ == "__main__":
    import webbrowser

    webbrowser.open = lambda *_, **__: True
    (local, loop), (latency, period, growth) = _window(), _served(count := int(sys.argv[1]))
    report("the window's frames a second while orbiting, over the page's", period / local, 1.25)
    report(
        "from input to picture, over the window's",
        latency / local,
        1.5,
        f"{1000 * latency:.0f} ms, {1000 * local:.0f} ms",
    )
    report("a loop with update(), over Renderer.render", loop, 1.3)
    report(f"memory after {count} connections of 100 frames, over a tenth", growth, 1.05)
