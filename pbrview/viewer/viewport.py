"""The picture's part of the window: the mouse on it, the split, the probe, the markers and the guides."""

import time
from dataclasses import fields

import numpy as np
from slimgui import imgui

from pbrview.rendering.passes.picking import Hit
from pbrview.scene.transforms import normalized
from pbrview.settings import BAKE_VIEWS, RenderSettings
from pbrview.viewer import guides, orbit, theme, widgets
from pbrview.viewer.markers import Markers
from pbrview.viewer.orbit import Point, Size
from pbrview.viewer.state import State
from pbrview.viewer.theme import ink, px
from pbrview.viewer.walk import CROSSING_SECONDS

_DEGREES_PER_PIXEL = 0.35
_ZOOM_PER_NOTCH = 0.87
_NAME_SECONDS = 1.2
_LEAST_ADVANCE = 0.004  # of a notch, as a share of the size of the object under the cursor
_SECONDS_PER_NOTCH = 0.2  # of walking
_LEFT, _RIGHT, _MIDDLE = imgui.MouseButton.LEFT, imgui.MouseButton.RIGHT, imgui.MouseButton.MIDDLE
_ANY_BUTTON = (
    imgui.ButtonFlags.MOUSE_BUTTON_LEFT | imgui.ButtonFlags.MOUSE_BUTTON_RIGHT | imgui.ButtonFlags.MOUSE_BUTTON_MIDDLE
)


class Viewport:
    def __init__(self, state: State) -> None:
        self._state, self._markers = state, Markers()
        self._dragged: Point | None = None  # how far, once the press has become a drag
        self._is_second_click = False
        self._zoom_anchor: tuple[Point, object, np.ndarray, float] | None = None
        self._name: tuple[Point, str] | None = None
        self.name_until = 0.0  # the clicked material's name shows for a moment

    def draw(self, origin: Point, size: Size) -> None:
        state = self._state
        with widgets.pane("viewport", origin, size, theme.CLEAR, (0, 0)):
            mouse = imgui.get_mouse_pos()
            pixel = mouse[0] - origin[0], mouse[1] - origin[1]
            shows_scene = state.session.doc.view.settings.view not in BAKE_VIEWS
            # The first control under the cursor takes it, so the picture itself comes last.
            if not state.screenshot:
                self._guides(origin, size)
            if shows_scene and (state.shows_markers or (state.tab == "Light" and state.shows_panel)):
                self._markers.draw(state, origin)
            if state.other_side is not None:
                self._split(origin, size)
            imgui.set_cursor_screen_pos(origin)
            imgui.invisible_button("##picture", size, _ANY_BUTTON)
            if shows_scene:
                self._follow_mouse(pixel, size)
            if state.probes and imgui.is_item_hovered() and not imgui.is_item_active():
                self._probe(pixel, size)
            if self._name and time.monotonic() < self.name_until:
                widgets.tag(*self._name)

    def _guides(self, origin: Point, size: Size) -> None:
        state = self._state
        sides = state.sides(state.session.doc.view.settings)
        if bake := next((side for side in sides if side.view in BAKE_VIEWS), None):
            guides.bake_legend(bake, origin, size)
            return
        pen = guides.Pen(state.session.camera, origin, size)
        if state.shows_dimensions:
            guides.dimensions(state, pen)
        guides.distance(state.measured, pen)
        if grid := state.grid:
            widgets.tag((origin[0] + px(10), origin[1] + px(10)), f"Grid: {guides.length_text(grid.spacing)}")
        if state.shows_axes:
            guides.axis_gizmo(state, origin, size)

    def _follow_mouse(self, pixel: Point, size: Size) -> None:
        io = imgui.get_io()
        if imgui.is_item_activated():
            self._dragged, self._is_second_click = None, imgui.is_mouse_double_clicked(_LEFT)
        if imgui.is_item_active():
            for button in (_LEFT, _RIGHT, _MIDDLE):
                if imgui.is_mouse_dragging(button):
                    if self._dragged is None and button == _LEFT and not (io.key_shift or io.key_ctrl):
                        self._walk_if_indoors()
                    before, self._dragged = self._dragged or (0, 0), imgui.get_mouse_drag_delta(button)
                    if self._dragged != before:
                        self._drag(button, self._dragged[0] - before[0], self._dragged[1] - before[1], size)
                    break
        elif imgui.is_item_deactivated() and imgui.is_mouse_released(_LEFT) and self._dragged is None:
            self._click(pixel)
        if io.mouse_wheel and imgui.is_item_hovered():
            self._wheel(pixel, size, io.mouse_wheel)

    def _walk_if_indoors(self) -> None:
        """An orbit would swing the camera out through the walls."""
        state, session = self._state, self._state.session
        (low, high), camera = session.doc.model.scene.bounds(), session.camera
        if session.walks or session.keeps_orbiting or camera.ortho_height is not None:
            return
        if ((low < camera.eye) & (camera.eye < high)).all() and state.attempt(
            lambda: state.picture.encloses(camera.eye)
        ):
            session.walk(True)

    def _drag(self, button: imgui.MouseButton, right: float, down: float, size: Size) -> None:
        session, io = self._state.session, imgui.get_io()
        degrees = _DEGREES_PER_PIXEL * 100 / px(100)
        if session.walks and not io.key_ctrl and button != _MIDDLE:  # Shift runs
            degrees *= min(session.camera.fov / 90, 1)
            session.look(session.orbit.looked_around(-right * degrees, down * degrees))
        elif button != _LEFT or io.key_shift:
            session.look(session.orbit.panned(right / size[1], down / size[1]))
        elif io.key_ctrl:
            session.doc.change(
                env_rotation=round((session.doc.view.env_rotation + right * degrees + 180) % 360 - 180, 2)
            )
        else:
            session.look(session.orbit.turned(-right * degrees, down * degrees))

    def _pick(self, pixel: Point) -> Hit | None:
        return self._state.attempt(lambda: self._state.picture.pick(pixel))

    def _click(self, pixel: Point) -> None:
        state, session = self._state, self._state.session
        hit = self._pick(pixel)
        if state.measures:
            if hit:
                state.measured = [*state.measured[: len(state.measured) % 2], np.array(hit.position, np.float64)]
        elif self._is_second_click:
            self.name_until = 0
            if hit:
                session.walk(False)
                session.look(session.orbit.focused(np.array(hit.position, np.float64)))
            else:
                session.frame_all()
        elif hit:
            material, materials = hit.mesh.material, session.doc.model.materials
            state.material, state.node, state.clicked = materials.index(material), hit.node, hit.mesh
            state.tab = state.tab if state.tab in ("Scene", "Tools") else "Material"
            x, y = imgui.get_mouse_pos()
            name = hit.node.name if state.tab == "Scene" else ""
            self._name = (x + px(12), y + px(14)), name or material.name or f"Material {state.material}"
            self.name_until = time.monotonic() + _NAME_SECONDS
        else:
            state.deselect()

    def _wheel(self, pixel: Point, size: Size, notches: float) -> None:
        session = self._state.session
        current, camera = session.orbit, session.camera
        ray = normalized(orbit.unproject(camera, size, pixel, current.distance) - camera.eye)
        if session.walks:
            speed = session.walking_speed * session.reach / CROSSING_SECONDS
            session.look(current.moved(ray * notches * _SECONDS_PER_NOTCH * speed))
            return
        # Picking costs a pass, and the point under a resting cursor stays the same through a zoom.
        if self._zoom_anchor and self._zoom_anchor[:2] == (pixel, session.doc.view.camera):
            point, least = self._zoom_anchor[2:]
        else:
            hit = self._pick(pixel)
            depth = orbit.depth_of(camera, np.array(hit.position)) if hit else current.distance
            point = orbit.unproject(camera, size, pixel, depth if depth > 0 else current.distance)
            least = _LEAST_ADVANCE * (self._size_of(hit) if hit else session.reach)
        gap = orbit.depth_of(camera, point)
        if camera.ortho_height is None and gap * (1 - _ZOOM_PER_NOTCH) < least:
            # Each notch of a zoom is shorter than the last, and would never get past a wall, or away from one.
            session.look(current.moved(ray * notches * least))
        else:
            session.look(current.zoomed(_ZOOM_PER_NOTCH**notches, point, session.reach))
        is_ahead = orbit.depth_of(session.camera, point) > 0
        self._zoom_anchor = (pixel, session.doc.view.camera, point, least) if is_ahead else None

    def _size_of(self, hit: Hit) -> float:
        layout = self._state.session.doc.model.scene._layout()
        boxes = layout.object_boxes[layout.tree.objects_of(layout.tree.index[hit.node])]
        return float(np.linalg.norm(boxes[:, 1] - boxes[:, 0], axis=1).max(initial=0))

    def _split(self, origin: Point, size: Size) -> None:
        state, draw = self._state, imgui.get_window_draw_list()
        (left, top), (width, height) = origin, size
        imgui.set_cursor_screen_pos((left + state.split * width - px(10), top))
        imgui.invisible_button("##split", (px(20), height))
        if imgui.is_item_hovered() or imgui.is_item_active():
            imgui.set_mouse_cursor(imgui.MouseCursor.RESIZE_EW)
        if imgui.is_item_active():
            state.split = min(max((imgui.get_mouse_pos()[0] - left) / width, 0.01), 0.99)
        x, y = left + round(state.split * width), top + height // 2
        draw.add_rect_filled((x - px(1), top), (x + px(1), top + height), ink(theme.TEXT))
        draw.add_circle_filled((x, y), px(13), ink(theme.TEXT))
        for way in (-1, 1):
            base = x + way * px(3)
            draw.add_triangle_filled(
                (base, y - way * px(5)), (x + way * px(9), y), (base, y + way * px(5)), ink(theme.BAR)
            )
        first, second = state.sides(state.session.doc.view.settings)
        widgets.tag((x - px(10), top + px(10)), differences(first, second), 1)
        widgets.tag((x + px(10), top + px(10)), differences(second, first))

    def _probe(self, pixel: Point, size: Size) -> None:
        state = self._state
        side = int(pixel[0] >= state.split * size[0])
        if (radiance := state.attempt(lambda: state.picture.probe(pixel, side))) is not None:
            x, y = imgui.get_mouse_pos()
            values = zip("RGB", radiance, strict=False)
            widgets.tag((x + px(14), y - px(34)), "    ".join(f"{name} {float(value):.4g}" for name, value in values))

    def show_picture(self, origin: Point, size: Size) -> None:
        """Behind everything else. While a file loads or the window is resized, the latest picture is cropped to fit."""
        state, draw = self._state, imgui.get_background_draw_list()
        (left, top), (width, height) = origin, size
        for index, texture in enumerate(state.picture.textures):
            start = round(state.split * width) if index else 0
            draw.push_clip_rect((left + start, top), (left + width, top + height))
            if index or (state.picture.drawn and state.picture.drawn.sides[0].background == "transparent"):
                self._backdrop(origin, size, index)
            stretch = max(width / texture.width, height / texture.height)
            u, v = (1 - width / stretch / texture.width) / 2, (1 - height / stretch / texture.height) / 2
            draw.add_image(state.gui.identify(texture), origin, (left + width, top + height), (u, v), (1 - u, 1 - v))
            if (overlay := state.picture.overlay.texture) and not state.screenshot:
                draw.add_image(
                    state.gui.identify(overlay), origin, (left + width, top + height), (u, v), (1 - u, 1 - v)
                )
            draw.pop_clip_rect()

    def _backdrop(self, origin: Point, size: Size, index: int) -> None:
        drawn, draw = self._state.picture.drawn, imgui.get_background_draw_list()
        if drawn and drawn.sides[index].background == "transparent":
            cell = max(px(16), round((size[0] * size[1] / 8000) ** 0.5))  # a list holds 65,536 vertices
            draw.add_rect_filled(origin, (origin[0] + size[0], origin[1] + size[1]), ink(theme.FIELD))
            color = ink(theme.FIELD_HOVERED)
            for row in range(size[1] // cell + 1):
                for column in range(row % 2, size[0] // cell + 1, 2):
                    x, y = origin[0] + column * cell, origin[1] + row * cell
                    draw.add_rect_filled((x, y), (x + cell, y + cell), color)


def differences(settings: RenderSettings, other: RenderSettings) -> str:
    """How one side of the split differs from the other."""
    parts = [
        f"{widgets.title(f.name)}: {'auto' if (value := getattr(mine, f.name)) is None else value}"
        for mine, theirs in ((settings, other), (settings.bake, other.bake))
        for f in fields(mine)
        if f.name != "bake" and getattr(mine, f.name) != getattr(theirs, f.name)
    ]
    return ", ".join(parts) or "Same settings"
