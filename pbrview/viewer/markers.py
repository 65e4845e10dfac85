"""The lights' markers over the picture. Drag one to move its light, and its dot to aim it."""

import math

import numpy as np
from slimgui import imgui

from pbrview.scene.transforms import frame_along
from pbrview.viewer import orbit, theme, widgets
from pbrview.viewer.light_edits import Placed, aim_point, edit_light, placed_lights
from pbrview.viewer.orbit import Point
from pbrview.viewer.state import State
from pbrview.viewer.theme import ink, px

_MOST = 100  # more would bury the model, and overflow a list's 65,536 vertices; the selected one is always drawn
_BALL = 0.36  # radius of the ball that directional lights sit on, as a share of the picture's shorter side


class Markers:
    def __init__(self) -> None:
        self._grip: Point = (0, 0)  # from the cursor to the middle of what is dragged
        self._near_side = True

    def draw(self, state: State, origin: Point) -> None:
        session = state.session
        self._state, self._origin = state, origin
        self._camera, self._size = session.camera, session.doc.view.settings.size
        for index, placed in enumerate(placed_lights(session.doc)):
            if index < _MOST or placed.key == state.light:
                imgui.push_id(str(placed.key))
                (self._directional if placed.light.kind == "directional" else self._local)(placed)
                imgui.pop_id()

    def _directional(self, placed: Placed) -> None:
        x, y, z = -placed.direction @ self._camera.pose[:3, :3]
        radius, middle = _BALL * min(self._size), (self._size[0] / 2, self._size[1] / 2)
        at = middle[0] + x * radius, middle[1] - y * radius
        if placed.key == self._state.light:
            imgui.get_window_draw_list().add_circle(self._screen(middle), radius, ink(theme.TEXT, 0.25), 96, px(1))
            self._line(at, middle)
        dragged = self._handle("light", at, placed)
        if imgui.is_item_activated():
            self._near_side = z >= 0
        self._badge(at, placed, 1 if z >= 0 else 0.55)
        if dragged:
            offset = (dragged[0] - middle[0]) / radius, (dragged[1] - middle[1]) / radius
            self._edit(placed, direction=-orbit.on_ball(self._camera, offset, self._near_side))

    def _local(self, placed: Placed) -> None:
        position = placed.position
        if (at := self._project(position)) is None:
            return
        if placed.light.kind == "spot" and placed.key == self._state.light:
            self._aim(placed, at)
        # One that is out of sight waits at the edge, where it can be fetched.
        x, y = (min(max(value, px(16)), side - px(16)) for value, side in zip(at, self._size, strict=True))
        dragged = self._handle("light", (x, y), placed)
        self._badge((x, y), placed, 1 if (x, y) == at else 0.55)
        if dragged:
            self._edit(placed, position=self._in_plane(dragged, position))

    def _aim(self, placed: Placed, at: Point) -> None:
        aim = aim_point(self._state.session.doc, placed)
        length = float(np.linalg.norm(aim - placed.position))
        angle, turns = math.radians(placed.light.outer_angle), np.linspace(0, 2 * math.pi, 33)
        ring = np.column_stack([np.cos(turns), np.sin(turns), np.zeros(33)]) * math.sin(angle) - [0, 0, math.cos(angle)]
        world = placed.position + ring @ frame_along(placed.direction, np.array([0, 1, 0])).T * length / 4
        points = [self._project(point) for point in world]
        for i in range(32):
            self._line(points[i], points[i + 1])
            self._line(at, points[i] if i % 8 == 0 else None)
        if (end := self._project(aim)) is None:
            return
        self._line(at, end)
        dragged = self._handle("aim", end, placed)
        draw = imgui.get_window_draw_list()
        draw.add_circle_filled(self._screen(end), px(7), ink(theme.SHADE))
        draw.add_circle_filled(self._screen(end), px(5), ink(theme.ACCENT))
        if dragged:
            self._edit(placed, direction=self._in_plane(dragged, aim) - placed.position)

    def _handle(self, key: str, at: Point, placed: Placed) -> Point | None:
        """Where the handle is being dragged to."""
        (x, y), reach = self._screen(at), px(14)
        imgui.set_cursor_screen_pos((x - reach, y - reach))
        imgui.invisible_button(f"##{key}", (2 * reach, 2 * reach))
        mouse = imgui.get_mouse_pos()
        if imgui.is_item_hovered():
            imgui.set_mouse_cursor(imgui.MouseCursor.HAND)
        if imgui.is_item_activated():
            self._state.light, self._state.tab = placed.key, "Light"
            self._grip = at[0] - mouse[0], at[1] - mouse[1]
        is_dragged = imgui.is_item_active() and imgui.is_mouse_dragging(imgui.MouseButton.LEFT)
        if is_dragged and any(imgui.get_io().mouse_delta):
            return mouse[0] + self._grip[0], mouse[1] + self._grip[1]
        return None

    def _badge(self, at: Point, placed: Placed, alpha: float) -> None:
        (x, y), draw, light = self._screen(at), imgui.get_window_draw_list(), placed.light
        color = ink((*widgets.encoded(light.color), alpha if placed.is_on else 0.25 * alpha))
        is_selected = placed.key == self._state.light
        draw.add_circle_filled((x, y), px(13), ink(theme.OVERLAY, alpha))
        ring = ink(theme.ACCENT) if is_selected else ink(theme.TEXT, 0.5 * alpha)
        draw.add_circle((x, y), px(13), ring, 0, px(2 if is_selected else 1))
        if light.kind == "spot":
            draw.add_triangle_filled((x, y - px(8)), (x + px(6), y + px(6)), (x - px(6), y + px(6)), color)
        else:
            draw.add_circle_filled((x, y), px(5 if light.kind == "point" else 3.5), color)
        if light.kind == "directional":
            for turn in np.linspace(0, 2 * math.pi, 8, endpoint=False):
                start, end = ((x - 0.5 + math.cos(turn) * px(r), y - 0.5 + math.sin(turn) * px(r)) for r in (6, 9))
                draw.add_line(start, end, color, px(1.4))
        if is_selected or imgui.is_item_hovered():
            widgets.tag((x, y + px(18)), placed.title, 0.5)

    def _line(self, start: Point | None, end: Point | None) -> None:
        if start and end:
            for color, width in ((ink(theme.SHADE, 0.5), 3), (ink(theme.ACCENT), 1)):
                imgui.get_window_draw_list().add_line(self._screen(start), self._screen(end), color, px(width))

    def _edit(self, placed: Placed, **values: np.ndarray) -> None:
        edit_light(self._state.session.doc, placed, **values)

    def _project(self, point: np.ndarray) -> Point | None:
        at = orbit.project(self._camera, self._size, point)
        return at if at and max(map(abs, at)) < 1e6 else None

    def _in_plane(self, pixel: Point, point: np.ndarray) -> np.ndarray:
        return orbit.unproject(self._camera, self._size, pixel, orbit.depth_of(self._camera, point))

    def _screen(self, pixel: Point) -> Point:
        return self._origin[0] + pixel[0], self._origin[1] + pixel[1]
