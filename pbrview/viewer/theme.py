"""Colours, sizes and fonts."""

from pathlib import Path

from slimgui import imgui

Color = tuple[float, float, float, float]


def _rgb(code: int, alpha: float = 1.0) -> Color:
    return (code >> 16) / 255, (code >> 8 & 255) / 255, (code & 255) / 255, alpha


TEXT, DIM = _rgb(0xE8EAED), _rgb(0x9AA1AC)
BACKDROP, BAR, PANEL, POPUP = _rgb(0x101114), _rgb(0x17181C), _rgb(0x1E2025), _rgb(0x262930)
FIELD, FIELD_HOVERED, LINE = _rgb(0x2F323A), _rgb(0x3A3E48), _rgb(0x383B44)
ACCENT, ACCENT_FILL, ACCENT_HOVERED = _rgb(0x74AEFF), _rgb(0x34609F), _rgb(0x3F72BA)
WARNING, ERROR, ERROR_FILL = _rgb(0xF0BE62), _rgb(0xFF9A91), _rgb(0x3D1F20)
OVERLAY, SHADE, CLEAR = _rgb(0x17181C, 0.88), _rgb(0, 0.5), _rgb(0, 0)

# In pixels at a scale of 1.
FONT_SIZE, MENU_HEIGHT, STATUS_HEIGHT, PANEL_WIDTH = 15, 32, 26, 320

# For letters that the main font lacks: the first that exists of each group.
_WIDER_FONTS = (
    "/usr/share/fonts/truetype/dejavu/DejaVuSans.ttf",
    "/usr/share/fonts/dejavu-sans-fonts/DejaVuSans.ttf",
    "/usr/share/fonts/TTF/DejaVuSans.ttf",
    "/usr/share/fonts/truetype/noto/NotoSans-Regular.ttf",
    "/System/Library/Fonts/Supplemental/Arial.ttf",
    "C:/Windows/Fonts/segoeui.ttf",
)
_EAST_ASIAN_FONTS = (
    "/usr/share/fonts/opentype/noto/NotoSansCJK-Regular.ttc",
    "/usr/share/fonts/noto-cjk/NotoSansCJK-Regular.ttc",
    "/usr/share/fonts/truetype/droid/DroidSansFallbackFull.ttf",
    "/System/Library/Fonts/Supplemental/Arial Unicode.ttf",
    "C:/Windows/Fonts/msyh.ttc",
)


class _State:
    scale = 0.0
    wanted: set[tuple[str, ...]]
    merged: set[tuple[str, ...]]


def px(length: float) -> int:
    return round(length * _State.scale)


def ink(color: Color, alpha: float = 1.0) -> int:
    return imgui.get_color_u32((*color[:3], color[3] * alpha))


def want_glyphs(text: str) -> None:
    """The fonts for other scripts are large, so they are read only when some text needs them."""
    if not text.isascii():
        _State.wanted |= {_WIDER_FONTS, _EAST_ASIAN_FONTS} if max(text) >= "\u2e80" else {_WIDER_FONTS}


def fonts_are_missing() -> bool:
    return _State.wanted != _State.merged


def start() -> None:
    """Pillow carries the Aileron typeface, so the panels look alike on every system."""
    from PIL import ImageFont

    _State.scale, _State.wanted, _State.merged = 0.0, set(), set()
    if content := getattr(ImageFont.load_default(FONT_SIZE), "font_bytes", None):
        imgui.get_io().fonts.add_font_from_memory_ttf(content, FONT_SIZE)
    else:
        imgui.get_io().fonts.add_font_default()


def update(scale: float) -> None:
    """Call it between frames."""
    for group in (_WIDER_FONTS, _EAST_ASIAN_FONTS):
        if group in _State.wanted - _State.merged:
            _State.merged.add(group)
            if path := next((Path(name) for name in group if Path(name).is_file()), None):
                config = imgui.FontConfig()
                config.merge_mode = True
                imgui.get_io().fonts.add_font_from_memory_ttf(path.read_bytes(), FONT_SIZE, config)
    if scale != _State.scale:
        _State.scale = scale
        _set_style(imgui.get_style())


def _set_style(style: imgui.Style) -> None:
    style.window_padding, style.frame_padding = (px(14), px(12)), (px(8), px(5))
    style.item_spacing, style.item_inner_spacing = (px(8), px(6)), (px(5), px(4))
    style.window_border_size, style.popup_border_size, style.window_min_size = 0, 1, (1, 1)
    style.frame_rounding = style.grab_rounding = style.child_rounding = px(4)
    style.popup_rounding = style.scrollbar_rounding = px(6)
    style.scrollbar_size, style.grab_min_size, style.indent_spacing = px(10), px(2), px(14)
    style.disabled_alpha = 0.4
    imgui.get_io().mouse_drag_threshold = px(4)
    for color, names in {
        TEXT: "TEXT INPUT_TEXT_CURSOR CHECK_MARK",
        DIM: "TEXT_DISABLED SCROLLBAR_GRAB_ACTIVE",
        BAR: "MENU_BAR_BG",
        PANEL: "WINDOW_BG",
        POPUP: "POPUP_BG",
        LINE: "BORDER SEPARATOR",
        FIELD: "FRAME_BG BUTTON",
        FIELD_HOVERED: "FRAME_BG_HOVERED FRAME_BG_ACTIVE BUTTON_HOVERED HEADER_HOVERED SCROLLBAR_GRAB "
        "SCROLLBAR_GRAB_HOVERED",
        ACCENT_FILL: "HEADER HEADER_ACTIVE BUTTON_ACTIVE CHECKBOX_SELECTED_BG",
        ACCENT: "PLOT_HISTOGRAM NAV_CURSOR",
        (*ACCENT[:3], 0.35): "TEXT_SELECTED_BG",
        CLEAR: "SCROLLBAR_BG SLIDER_GRAB SLIDER_GRAB_ACTIVE MODAL_WINDOW_DIM_BG",
    }.items():
        for name in names.split():
            style.colors[imgui.Col[name]] = color
