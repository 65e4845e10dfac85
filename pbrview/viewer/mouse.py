"""The mouse on the picture: drags and the wheel move the camera, and clicks select or measure."""

import time

import numpy as np
from slimgui import imgui

from pbrview.rendering.passes.picking import Hit
from pbrview.scene.node import Node, subtree
from pbrview.scene.transforms import normalized
from pbrview.viewer import orbit, widgets
from pbrview.viewer.orbit import Point, Size
from pbrview.viewer.state import State
from pbrview.viewer.theme import px

_DEGREES_PER_PIXEL = 0.35
_ZOOM_PER_NOTCH = 0.87
_NAME_SECONDS = 1.2
_LEAST_ADVANCE = 0.004  # of a notch, as a share of the size of the object under the cursor
_SECONDS_PER_NOTCH = 0.2  # of walking
_LEFT, _RIGHT, _MIDDLE = imgui.MouseButton.LEFT, imgui.MouseButton.RIGHT, imgui.MouseButton.MIDDLE


def _model_or_part(state: State, node: Node, before: Node | None) -> Node:
    """While placing, a first click selects the whole of an added model, and a second its part."""
    root = next((root for root in state.session.doc.model.assembly.roots if node in subtree(root)), node)
    return node if before is root else root


class Mouse:
    def __init__(self, state: State) -> None:
        self._state = state
        self._dragged: Point | None = None  # how far, once the press has become a drag
        self._is_second_click = False
        self._zoom_anchor: tuple[Point, object, np.ndarray, float] | None = None
        self._name: tuple[Point, str] | None = None
        self.name_until = 0.0  # the clicked material's name shows for a moment

    def draw(self) -> None:
        if self._name and time.monotonic() < self.name_until:
            widgets.tag(*self._name)

    def follow(self, pixel: Point, size: Size) -> None:
        """The latest control must be the picture."""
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
        if not all(0 <= at < side for at, side in zip(pixel, self._state.session.doc.view.settings.size, strict=True)):
            return None  # outside the crop guide
        return self._state.attempt(lambda: self._state.picture.pick(pixel))

    def _click(self, pixel: Point) -> None:
        state, session = self._state, self._state.session
        hit = self._pick(pixel)
        if state.picks_focus:
            if hit:
                state.picks_focus = False
                state.send("focus on", hit.position)
        elif state.measures:
            if hit:
                state.measured = [*state.measured, np.array(hit.position, np.float64)]
        elif self._is_second_click:
            self.name_until = 0
            if hit:
                session.walk(False)
                session.look(session.orbit.focused(np.array(hit.position, np.float64)))
            else:
                session.frame_all()
        elif hit:
            before, material, materials = state.node, hit.mesh.material, session.doc.model.materials
            state.material, state.node, state.clicked = materials.index(material), hit.node, hit.mesh
            if state.gizmo and state.tab == "Scene":
                state.node = _model_or_part(state, hit.node, before)
            state.tab = state.tab if state.tab in ("Scene", "Tools", "Check") else "Material"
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
            session.look(current.moved(ray * notches * _SECONDS_PER_NOTCH * session.pace))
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
