"""Colours and sizes."""

from slimgui import imgui

Color = tuple[float, float, float, float]


def _rgb(code: int, alpha: float = 1.0) -> Color:
    return (code >> 16) / 255, (code >> 8 & 255) / 255, (code & 255) / 255, alpha


TEXT, DIM = _rgb(0xE8EAED), _rgb(0x9AA1AC)
BACKDROP, BAR, PANEL, POPUP = _rgb(0x101114), _rgb(0x17181C), _rgb(0x1E2025), _rgb(0x262930)
FIELD, FIELD_HOVERED, LINE = _rgb(0x2F323A), _rgb(0x3A3E48), _rgb(0x383B44)
ACCENT, ACCENT_FILL, ACCENT_HOVERED = _rgb(0x74AEFF), _rgb(0x34609F), _rgb(0x3F72BA)
WARNING, ERROR, ERROR_FILL = _rgb(0xF0BE62), _rgb(0xFF9A91), _rgb(0x3D1F20)
SELECTION = _rgb(0xFFA53D)
AXES = _rgb(0xF2635F), _rgb(0x7FC94C), _rgb(0x549BF5)  # X, Y and Z
OVERLAY, SHADE, CLEAR = _rgb(0x17181C, 0.88), _rgb(0, 0.5), _rgb(0, 0)

# In pixels at a scale of 1.
FONT_SIZE, MENU_HEIGHT, STATUS_HEIGHT, PANEL_WIDTH = 15, 32, 26, 320


class _State:
    scale = 0.0


def px(length: float) -> int:
    return round(length * _State.scale)


def ink(color: Color, alpha: float = 1.0) -> int:
    return imgui.get_color_u32((*color[:3], color[3] * alpha))


def start() -> None:
    _State.scale = 0.0


def update(scale: float) -> None:
    """Call it between frames."""
    if scale != _State.scale:
        _State.scale = scale
        _set_style(imgui.get_style())


def _set_style(style: imgui.Style) -> None:
    style.window_padding, style.frame_padding = (px(14), px(12)), (px(8), px(5))
    style.item_spacing, style.item_inner_spacing = (px(8), px(6)), (px(5), px(4))
    style.window_border_size, style.popup_border_size, style.window_min_size = 0, 1, (1, 1)
    style.frame_rounding = style.grab_rounding = style.child_rounding = px(4)
    style.popup_rounding = style.scrollbar_rounding = px(6)
    style.scrollbar_size, style.grab_min_size, style.indent_spacing = px(10), px(24), px(14)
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
