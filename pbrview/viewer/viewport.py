"""The picture's part of the window: the split, the probe, the markers and the guides."""

from dataclasses import fields

from slimgui import imgui

from pbrview.settings import BAKE_VIEWS, RenderSettings
from pbrview.viewer import crop, gizmo, guides, theme, widgets
from pbrview.viewer.markers import Markers
from pbrview.viewer.mouse import Mouse
from pbrview.viewer.orbit import Point, Size
from pbrview.viewer.state import State
from pbrview.viewer.theme import ink, px

_ANY_BUTTON = (
    imgui.ButtonFlags.MOUSE_BUTTON_LEFT | imgui.ButtonFlags.MOUSE_BUTTON_RIGHT | imgui.ButtonFlags.MOUSE_BUTTON_MIDDLE
)


class Viewport:
    def __init__(self, state: State) -> None:
        self._state, self._markers = state, Markers()
        self.mouse = Mouse(state)

    def draw(self, whole: tuple[Point, Size], origin: Point, size: Size) -> None:
        """The picture is less than the `whole` viewport within a crop guide."""
        state = self._state
        with widgets.pane("viewport", *whole, theme.CLEAR, (0, 0)):
            mouse = imgui.get_mouse_pos()
            pixel = mouse[0] - origin[0], mouse[1] - origin[1]
            shows_scene = state.session.doc.view.settings.view not in BAKE_VIEWS
            # The first control under the cursor takes it, so the picture itself comes last.
            if not state.screenshot:
                crop.draw(state, origin, size)
                self._guides(origin, size)
            if shows_scene and (state.shows_markers or (state.tab == "Light" and state.shows_panel)):
                self._markers.draw(state, origin, whole[1])
            if state.other_side is not None:
                self._split(origin, size)
            imgui.set_cursor_screen_pos(whole[0])
            imgui.invisible_button("##picture", whole[1], _ANY_BUTTON)
            if shows_scene:
                self.mouse.follow(pixel, size)
            if state.probes and imgui.is_item_hovered() and not imgui.is_item_active():
                self._probe(pixel, size)
            self.mouse.draw()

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
        if state.gizmo and state.tab == "Scene" and state.shows_panel:
            gizmo.draw(state, pen)
        gizmo.section_handle(state, pen)
        if grid := state.grid:
            widgets.tag((origin[0] + px(10), origin[1] + px(10)), f"Grid: {guides.length_text(grid.spacing)}")
        if state.shows_axes:
            guides.axis_gizmo(state, origin, size)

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
        fading, opacity = state.picture.fading
        for index, texture in enumerate(state.picture.textures):
            start = round(state.split * width) if index else 0
            draw.push_clip_rect((left + start, top), (left + width, top + height))
            if index or (state.picture.drawn and state.picture.drawn.sides[0].background == "transparent"):
                self._backdrop(origin, size, index)
            stretch = max(width / texture.width, height / texture.height)
            u, v = (1 - width / stretch / texture.width) / 2, (1 - height / stretch / texture.height) / 2
            draw.add_image(state.gui.identify(texture), origin, (left + width, top + height), (u, v), (1 - u, 1 - v))
            for old in fading[index : index + 1]:
                corners, tint = (origin, (left + width, top + height)), ink((1, 1, 1, 1), opacity)
                draw.add_image(state.gui.identify(old), *corners, (u, v), (1 - u, 1 - v), tint)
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
