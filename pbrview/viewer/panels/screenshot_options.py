"""The rows of options in the dialogs of a screenshot, a turntable and an export."""

from dataclasses import dataclass, field

from slimgui import imgui

from pbrview.errors import UsageError
from pbrview.formats.timing import FPS, SPIN_PAGE_FRAMES, TURNTABLE_FRAMES
from pbrview.viewer import theme, widgets
from pbrview.viewer.orbit import Size
from pbrview.viewer.theme import px

_PRESETS = ("Window", "Twice the window", "Full HD", "4K", "Square", "Custom")
_FULL_HD, _CUSTOM = _PRESETS.index("Full HD"), len(_PRESETS) - 1
_MOST_FRAMES = 3600


@dataclass
class ScreenshotOptions:
    """Kept from one screenshot to the next."""

    preset: int = 0
    typed: str = ""
    transparent: bool = False
    spin: bool = False
    typed_frames: dict[bool, str] = field(  # by whether it is for a spin page
        default_factory=lambda: {False: str(TURNTABLE_FRAMES), True: str(SPIN_PAGE_FRAMES)}
    )

    @property
    def follows_window(self) -> bool:
        return self.preset < _FULL_HD

    def leave_window(self) -> None:
        """For a size with a shape of its own."""
        self.preset = max(self.preset, _FULL_HD)

    def frames(self, is_page: bool) -> int:
        typed = self.typed_frames[is_page].strip()
        if not (typed.isdecimal() and len(typed) < 9 and 2 <= int(typed) <= _MOST_FRAMES):
            raise UsageError(f"a turntable takes from 2 to {_MOST_FRAMES:,} frames, not {typed!r}")
        return int(typed)

    def size(self, window: Size, limit: int) -> Size:
        sides = self._text(window).lower().replace("×", "x").split("x")
        if len(sides) != 2 or not all(side.strip().isdecimal() and int(side) > 0 for side in sides):
            raise UsageError(f"the size must be a width and a height, such as 1920x1080, not {self.typed!r}")
        if max(map(int, sides)) > limit:
            raise UsageError(f"the window draws up to {limit:,} pixels on a side; save the view for `pbrview render`")
        return int(sides[0]), int(sides[1])

    def _text(self, window: Size) -> str:
        width, height = window
        sizes = (f"{width}x{height}", f"{2 * width}x{2 * height}", "1920x1080", "3840x2160", "2048x2048", self.typed)
        return sizes[self.preset]

    def draw_size(self, window: Size, width: float) -> None:
        imgui.set_next_item_width(width - px(98))
        if (picked := widgets.choice("preset", self.preset, _PRESETS)) is not None:
            self.typed, self.preset = self._text(window), picked
        imgui.same_line(spacing=px(4))
        imgui.set_next_item_width(px(94))
        if (typed := widgets.field("pixels", shown := self._text(window), "1920x1080")) != shown:
            self.typed, self.preset = typed, _CUSTOM

    def draw(self, window: Size) -> None:
        self.draw_size(window, px(274))
        imgui.same_line(spacing=px(16))
        if (value := widgets.check("Transparent background", self.transparent)) is not None:
            self.transparent = value

    def draw_turntable(self, is_page: bool) -> None:
        imgui.set_next_item_width(px(176))
        if (picked := widgets.choice("turn", int(self.spin), ("Orbit the camera", "Spin the model"))) is not None:
            self.spin = bool(picked)
        imgui.same_line(spacing=px(4))
        imgui.set_next_item_width(px(94))
        self.typed_frames[is_page] = widgets.field("frames", self.typed_frames[is_page], "100")
        imgui.same_line(spacing=px(16))
        widgets.text("frames" if is_page else f"frames, {FPS:g} a second, as .webp, .mp4 or .gif", theme.DIM)


def export_options(chosen: dict[str, bool]) -> None:
    for index, (key, name) in enumerate({"with_lights": "Added lights", "with_camera": "This camera"}.items()):
        if index:
            imgui.same_line(spacing=px(16))
        if (value := widgets.check(name, chosen[key])) is not None:
            chosen[key] = value
