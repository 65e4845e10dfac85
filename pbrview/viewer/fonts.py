"""Font fallback: finds, among the system's fonts, ones with the letters that the main font lacks."""

import re
import struct
import threading
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from PIL import ImageFont
from slimgui import imgui

from pbrview.viewer.theme import FONT_SIZE

_NO_LETTER = "\U0010fffe"  # a noncharacter, so that every font draws its .notdef glyph
_STYLED = re.compile("bold|italic|oblique|light|thin|black|mono|condensed|narrow|math|serif(?<!sansserif)|(bd|bi)$")
_PLAIN = re.compile("sans|gothic|hei|segoeui|arial|msyh|malgun|pingfang")
_asked: set[str] = set()  # the letters beyond ASCII that the panels have shown


def want_glyphs(text: str) -> None:
    """The fonts for other scripts are large, so they are looked for only when some text needs them."""
    if not text.isascii():
        _asked.update(letter for letter in text if not letter.isascii())


class Fonts:
    """Pillow carries the Aileron typeface, so the panels look alike on every system."""

    def __init__(self, wake: Callable[[], None]) -> None:
        self.missing: set[str] = set()  # letters that no font has
        self._wake = wake
        self._settled: set[str] = set()
        self._in_use: list[ImageFont.FreeTypeFont] = []
        self._found: list[bytes] | None = None
        self._is_searching = False
        font = ImageFont.load_default(FONT_SIZE)
        if isinstance(font, ImageFont.FreeTypeFont):
            imgui.get_io().fonts.add_font_from_memory_ttf(font.font_bytes, FONT_SIZE)
            self._in_use.append(font)
        else:  # a Pillow without FreeType, which cannot look into fonts either
            imgui.get_io().fonts.add_font_default()

    @property
    def is_busy(self) -> bool:
        return self._is_searching or len(_asked) > len(self._settled)

    @property
    def needs_frame(self) -> bool:
        return self._found is not None or (self.is_busy and not self._is_searching)

    @property
    def warning(self) -> str:
        if not self.missing:
            return ""
        letter = min(self.missing)
        example = f"U+{ord(letter):04X} {unicodedata.name(letter, '')}".strip()
        return f'no installed font has some letters, such as {example}, so they show as "?"; the Noto fonts have most'

    def forget(self) -> None:
        """So that the warning is not about the names of a model that is no longer open."""
        _asked.difference_update(self.missing)
        self._settled -= self.missing
        self.missing = set()

    def update(self) -> bool:
        """Call it between frames. True if a search has ended."""
        if (found := self._found) is not None:
            config = imgui.FontConfig()
            config.merge_mode = True
            for content in found:
                imgui.get_io().fonts.add_font_from_memory_ttf(content, FONT_SIZE, config)
            self._found, self._is_searching = None, False
        elif self.needs_frame:
            letters, self._settled, self._is_searching = _asked - self._settled, set(_asked), True
            threading.Thread(target=self._search, args=(letters,), name="pbrview-fonts", daemon=True).start()
        return found is not None

    def _search(self, letters: set[str]) -> None:
        found = []
        try:
            for font in self._in_use:
                letters -= _covered(font, letters)
            for path in _system_fonts() if letters and self._in_use else ():
                with suppress(OSError, ValueError, struct.error):  # a damaged font
                    if _has_outlines(path) and (new := _covered(font := ImageFont.truetype(path, FONT_SIZE), letters)):
                        found.append(path.read_bytes())
                        self._in_use.append(font)
                        letters -= new
                if not letters:
                    break
        finally:
            self.missing, self._found = self.missing | letters, found
            self._wake()


def _system_fonts() -> Iterator[Path]:
    """From Fontconfig, Core Text or DirectWrite; upright sans-serif faces first."""
    from find_system_fonts_filename import FindSystemFontsFilenameException, get_system_fonts_filename

    def rank(path: Path) -> tuple[bool, bool, int, str]:
        name = path.stem.lower()
        return bool(_STYLED.search(name)), not _PLAIN.search(name), len(name), name

    with suppress(FindSystemFontsFilenameException, OSError, ValueError):
        paths = sorted(map(Path, get_system_fonts_filename()), key=rank)
        yield from (path for path in paths if "lastresort" not in path.stem.lower())  # which has a box for any letter


def _covered(font: ImageFont.FreeTypeFont, letters: Iterable[str]) -> set[str]:
    def shape(letter: str) -> tuple[object, ...]:
        mask = font.getmask(letter)
        return mask.size, bytes(mask)

    absent = shape(_NO_LETTER)
    return {letter for letter in letters if shape(letter) != absent}


def _has_outlines(path: Path) -> bool:
    """Dear ImGui's stb_truetype reads TrueType and CFF outlines, and fails on bitmaps and CFF2."""
    with path.open("rb") as file:
        head = file.read(16)
        file.seek(struct.unpack_from(">I", head, 12)[0] if head.startswith(b"ttcf") else 0)
        (count,) = struct.unpack_from(">H", file.read(12), 4)
        directory = file.read(16 * count)
    return bool({directory[start : start + 4] for start in range(0, len(directory), 16)} & {b"glyf", b"CFF "})
