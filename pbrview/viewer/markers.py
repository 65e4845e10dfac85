"""The lights' markers over the picture. Drag one to move its light, its dot to aim it, and a corner to resize it."""

import math

import numpy as np
from slimgui import imgui

from pbrview.scene.transforms import frame_along, normalized
from pbrview.viewer import orbit, theme, widgets
from pbrview.viewer.guides import Pen
from pbrview.viewer.light_edits import Placed, aim_point, placed_lights
from pbrview.viewer.orbit import Point, Size
from pbrview.viewer.state import State
from pbrview.viewer.theme import ink, px

_MOST = 100  # more would bury the model, and overflow a list's 65,536 vertices; the selected one is always drawn
_CORNERS = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2
_FAINT = (*theme.TEXT[:3], 0.4)
_GRAZING = 0.15  # the cosine below which the cursor tells little of a place on a plane
_BALL = 0.36  # radius of the ball that directional lights sit on, as a share of the picture's shorter side


class Markers:
    def __init__(self) -> None:
        self._grip: Point = (0, 0)  # from the cursor to the middle of what is dragged
        self._near_side = True

    def draw(self, state: State, origin: Point, viewport: Size) -> None:
        """The picture is at `origin`, in the middle of the viewport."""
        session = state.session
        self._state, self._origin, self._viewport = state, origin, viewport
        self._camera, self._size = session.camera, session.doc.view.settings.size
        for index, placed in enumerate(placed_lights(session.doc)):
            if index < _MOST or placed.key == state.light:
                imgui.push_id(str(placed.key))
                {"directional": self._directional, "area": self._area}.get(placed.light.kind, self._local)(placed)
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
            self._cone(placed, at, aim := aim_point(self._state.session.doc, placed))
            self._line(at, self._project(aim))
            self._aim(placed, aim)
        if dragged := self._marker(placed, at):
            self._edit(placed, position=self._in_plane(dragged, position))

    def _area(self, placed: Placed) -> None:
        """A softbox mostly stands out of sight, so its handle is a copy, shrunk towards its aim onto the ball."""
        aim, is_selected = aim_point(self._state.session.doc, placed), placed.key == self._state.light
        distance = float(np.linalg.norm(placed.position - aim))
        ball = _BALL * min(self._size) * orbit.pixel_size(self._camera, self._size, orbit.depth_of(self._camera, aim))
        scale = ball / distance if 0 < ball < distance else 1.0
        centre = aim + (placed.position - aim) * scale
        corners = centre + _CORNERS @ placed.sides * scale
        if (at := self._project(centre)) is None:
            return
        is_behind = bool(self._ray(at)[1] @ placed.direction < 0)  # the model, so that its shining face shows
        self._rectangle(placed, corners, is_behind, theme.ACCENT if is_selected else _FAINT)
        if is_selected and scale < 1:
            self._rectangle(placed, placed.position + _CORNERS @ placed.sides, is_behind, _FAINT)
        self._line(at, self._project(aim) if is_selected else None)
        dragged = self._marker(placed, at)
        if imgui.is_item_activated():
            self._near_side = not is_behind
        if dragged:
            way = orbit.round_sphere(*self._ray(dragged), aim, distance * scale, self._near_side)
            self._edit(placed, position=aim + way * distance)
        if is_selected:  # after the marker, which so comes first under the cursor
            self._corners(placed, corners, scale)
            self._aim(placed, aim)

    def _marker(self, placed: Placed, at: Point) -> Point | None:
        """One that is out of sight waits at the viewport's edge, where it can be fetched."""
        margins = ((whole - side) / 2 - px(16) for side, whole in zip(self._size, self._viewport, strict=True))
        x, y = (min(max(value, -more), side + more) for value, side, more in zip(at, self._size, margins, strict=True))
        dragged = self._handle("light", (x, y), placed)
        self._badge((x, y), placed, 1 if (x, y) == at else 0.55)
        return dragged

    def _rectangle(self, placed: Placed, corners: np.ndarray, shows_face: bool, color: theme.Color) -> None:
        """Its shining face is filled, and stubs point the way that it shines."""
        pen, stub = Pen(self._camera, self._origin, self._size), np.linalg.norm(corners[0] - corners[2]) / 8
        places = [place for corner in corners if (place := pen.place(corner))]
        if len(places) == 4 and placed.is_on and shows_face:
            a, b, c, d = places
            imgui.get_window_draw_list().add_quad_filled(a, b, c, d, ink((*widgets.encoded(placed.light.color), 0.3)))
        for index, corner in enumerate(corners):
            pen.line(corners[index - 1], corner, color)
            pen.line(corner, corner + placed.direction * stub, color)

    def _corners(self, placed: Placed, corners: np.ndarray, scale: float) -> None:
        for index, corner in enumerate(corners):
            if not (at := self._project(corner)):
                continue
            self._dot(at, 4)
            if dragged := self._handle(f"corner {index}", at, placed):
                (start, way), point = self._ray(dragged), self._in_plane(dragged, corner)
                if abs(cosine := way @ placed.direction) > _GRAZING:
                    point = start + way * ((corner - start) @ placed.direction / cosine)
                size = 2 * np.abs(normalized(placed.sides) @ (point - corners.mean(axis=0))) / scale
                self._edit(placed, size=size.clip(self._state.session.reach / 1000))

    def _cone(self, placed: Placed, at: Point, aim: np.ndarray) -> None:
        length = float(np.linalg.norm(aim - placed.position))
        angle, turns = math.radians(placed.light.outer_angle), np.linspace(0, 2 * math.pi, 33)
        ring = np.column_stack([np.cos(turns), np.sin(turns), np.zeros(33)]) * math.sin(angle) - [0, 0, math.cos(angle)]
        world = placed.position + ring @ frame_along(placed.direction, np.array([0, 1, 0])).T * length / 4
        points = [self._project(point) for point in world]
        for i in range(32):
            self._line(points[i], points[i + 1])
            self._line(at, points[i] if i % 8 == 0 else None)

    def _aim(self, placed: Placed, aim: np.ndarray) -> None:
        if (end := self._project(aim)) is None:
            return
        dragged = self._handle("aim", end, placed)
        self._dot(end, 5)
        if dragged:
            self._edit(placed, direction=self._in_plane(dragged, aim) - placed.position)

    def _dot(self, at: Point, radius: float) -> None:
        imgui.get_window_draw_list().add_circle_filled(self._screen(at), px(radius + 2), ink(theme.SHADE))
        imgui.get_window_draw_list().add_circle_filled(self._screen(at), px(radius), ink(theme.ACCENT))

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
        elif light.kind == "area":
            draw.add_rect_filled((x - px(7), y - px(5)), (x + px(7), y + px(5)), color)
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
        self._state.send("edit light", placed.key, **values)

    def _project(self, point: np.ndarray) -> Point | None:
        at = orbit.project(self._camera, self._size, point)
        return at if at and max(map(abs, at)) < 1e6 else None

    def _ray(self, pixel: Point) -> tuple[np.ndarray, np.ndarray]:
        return orbit.ray(self._camera, self._size, pixel)

    def _in_plane(self, pixel: Point, point: np.ndarray) -> np.ndarray:
        return orbit.unproject(self._camera, self._size, pixel, orbit.depth_of(self._camera, point))

    def _screen(self, pixel: Point) -> Point:
        return self._origin[0] + pixel[0], self._origin[1] + pixel[1]
