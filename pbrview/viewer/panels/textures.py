"""A material's textures: their thumbnails in the Material tab, and the dialog that enlarges one."""

from pathlib import Path

from slimgui import imgui

from pbrview.errors import UsageError
from pbrview.formats.view import Part
from pbrview.scene.material import SLOTS, active_layers
from pbrview.scene.texture import Texture
from pbrview.viewer import commands, keys, material_edits, theme, widgets
from pbrview.viewer.state import State
from pbrview.viewer.theme import ink, px
from pbrview.viewer.thumbnails import CHANNELS

_SUFFIXES = (".png", ".jpg", ".jpeg", ".webp", ".avif", ".ktx2")
_ENLARGED = 1024


def _title(slot: str) -> str:
    return widgets.title(slot.removesuffix("_texture")).replace("Metallic r", "Metallic, r")


def _describe(texture: Texture) -> tuple[str, str]:
    width, height = texture.image.size
    return texture.image.name or "Unnamed", f"{width} x {height}"


def _ask_for_image(state: State, index: int, slot: str) -> None:
    part = Part("material", index, state.session.doc.model.materials[index].name)

    def replace(path: Path) -> None:
        if (found := state.session.doc.model.find(part)) is None:
            raise UsageError("the model was read again, and no longer has that material")
        material_edits.replace_texture(state.session.doc, found, slot, path)

    commands.ask(state, f"Choose an image: {_title(slot)}", _SUFFIXES, replace)


def draw(state: State, index: int) -> None:
    document = state.session.doc
    material, edits = document.model.materials[index], document.edits_of("material").get(index, {})
    layers = (None, *active_layers(material))
    widgets.heading("Textures")
    for slot in SLOTS:
        if texture := getattr(material, slot):
            _row(state, index, slot, texture, slot in edits)
    if empty := [name for name, slot in SLOTS.items() if slot.layer in layers and getattr(material, name) is None]:
        imgui.set_next_item_width(widgets.room())
        if (picked := widgets.choice("add texture", None, list(map(_title, empty)), "Add a texture")) is not None:
            _ask_for_image(state, index, empty[picked])


def _row(state: State, index: int, slot: str, texture: Texture, is_replaced: bool) -> None:
    (x, y), side, draw = imgui.get_cursor_screen_pos(), px(44), imgui.get_window_draw_list()
    right = x + widgets.room() - px(72) - (widgets.icon_room() if is_replaced else 0)
    if imgui.invisible_button(f"##enlarge {slot}", (max(right - x - px(4), 1), side)):
        state.dialog = Enlarged(state, index, slot)
    if imgui.is_item_hovered():
        imgui.set_mouse_cursor(imgui.MouseCursor.HAND)
    name, size = _describe(texture)
    widgets.hint(f"{name}, {size}. Click to enlarge it.")
    widgets.picture(state.gui, state.thumbnails.of_image(texture.image), (x, y), (side, side))
    left, room = x + side + px(8), right - x - side - px(12)
    draw.add_text((left, y + px(4)), ink(theme.TEXT), widgets.fit(_title(slot), room))
    draw.add_text((left, y + px(23)), ink(theme.DIM), widgets.fit(f"{size}  {name}", room))
    imgui.set_cursor_screen_pos((right, y + px(9)))
    if is_replaced:
        if widgets.icon(f"restore {slot}", "close", about="Go back to the model's own"):
            material_edits.restore_texture(state.session.doc, index, slot)
        imgui.same_line(spacing=px(4))
    if widgets.button(f"Replace##{slot}", px(72)):
        _ask_for_image(state, index, slot)
    imgui.set_cursor_screen_pos((x, y))
    imgui.dummy((1, side))


class Enlarged:
    size = (620, 700)

    def __init__(self, state: State, index: int, slot: str) -> None:
        self.title = _title(slot)
        self._state, self._index, self._slot, self._channel = state, index, slot, 0

    def draw(self) -> bool:
        state, materials = self._state, self._state.session.doc.model.materials
        if self._index >= len(materials) or not (texture := getattr(materials[self._index], self._slot)):
            return True  # the model was read again
        name, size = _describe(texture)
        widgets.text(f"{widgets.fit(name, widgets.room() - px(110))}   {size}", theme.DIM)
        area = widgets.room(), max(imgui.get_content_region_avail()[1] - imgui.get_frame_height() - px(10), 1)
        shown = state.thumbnails.of_image(texture.image, _ENLARGED, CHANNELS[self._channel])
        widgets.picture(
            state.gui, shown or state.thumbnails.of_image(texture.image), imgui.get_cursor_screen_pos(), area
        )
        imgui.dummy(area)
        for i, channel in enumerate(CHANNELS):
            if widgets.button(channel, px(44), on=i == self._channel):
                self._channel = i
            imgui.same_line(spacing=px(4))
        imgui.same_line(imgui.get_window_width() - px(18 + 84 + 92))
        if replaces := widgets.button("Replace...", px(84)):
            _ask_for_image(state, self._index, self._slot)
        imgui.same_line()
        return widgets.button("Close", px(84), on=True) or replaces or keys.escaped() or keys.entered()
