"""Looping GIF and WebP animations, spin pages, and MP4 through the extra `mp4`."""

import itertools
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from pbrview import checks
from pbrview.errors import FileError, UsageError
from pbrview.formats import spin
from pbrview.formats.files import PathLike, replacing
from pbrview.formats.palette import TRANSPARENT, Palette
from pbrview.formats.pictures import write_with_imageio
from pbrview.formats.pixels import over_black

SUFFIXES = (".gif", ".webp", ".mp4", spin.SUFFIX)

_MAX_SIDES = {".gif": 65535, ".webp": 16383, ".mp4": 16384, spin.SUFFIX: 16383}
_GIF_MAX_FPS = 50  # browsers show a frame of under 2 hundredths of a second for 10
_H264_OPTIONS = (
    "-vf scale=out_color_matrix=bt709:flags=accurate_rnd -crf 17"
    " -colorspace bt709 -color_primaries bt709 -color_trc iec61966-2-1 -movflags +faststart -f mp4"
)
_ENCODER_FAILED = "its encoder, FFmpeg, stopped early; the disk may be full"


def check_movie_suffix(path: PathLike, size: tuple[int, int] = (1, 1)) -> str:
    """The suffix in lower case, if such a movie can be written at `size` with what is installed."""
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise FileError(path, f"is not a kind of movie that can be written; use one of {' '.join(SUFFIXES)}")
    if max(size) > _MAX_SIDES[suffix]:
        raise FileError(path, f"cannot hold over {_MAX_SIDES[suffix]:,} pixels on a side")
    if suffix == ".mp4":
        _check_ffmpeg(path)
    return suffix


def write_movie(
    path: PathLike, frames: Iterable[np.ndarray], fps: float, confirm: Callable[[], None] = lambda: None
) -> None:
    """From uint8 RGBA frames of one size, which are taken one at a time and not kept in memory.

    Encoding may go on long after the last frame. `confirm` is called after it, and may raise to leave no file.
    """
    check_movie_suffix(path)
    fps = checks.number("fps", fps, 0.01, 1000)
    rest = iter(frames)
    if (first := next(rest, None)) is None:
        raise UsageError("a movie needs at least one frame")
    if first.ndim != 3 or first.shape[2] != 4 or first.size == 0:
        raise UsageError(f"a movie's frames must be height x width x 4, not {first.shape}")
    size = first.shape[1], first.shape[0]
    suffix = check_movie_suffix(path, size)
    frames = (_checked(frame, first.shape) for frame in itertools.chain([first], rest))
    if suffix == spin.SUFFIX:
        spin.write_page(path, map(spin.encode, frames))
        return
    with replacing(path) as temporary:
        temporary.touch()  # fails now, not after the last frame
        if suffix == ".mp4":
            _write_mp4(temporary, frames, size, fps)
        else:
            # Both encoders need every frame at hand. They wait beside the output, since /tmp may be memory.
            with tempfile.TemporaryFile(prefix=".pbrview-", dir=temporary.parent) as spool:
                for frame in frames:
                    spool.write(frame.tobytes())
                spool.flush()
                stack = np.asarray(np.memmap(spool, np.uint8, "r")).reshape(-1, *first.shape)
                (_write_gif if suffix == ".gif" else _write_webp)(temporary, stack, fps)
        confirm()


def _checked(frame: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    if frame.dtype != np.uint8 or frame.shape != shape:
        raise UsageError(f"every frame of a movie must be uint8 {shape}, not {frame.dtype} {frame.shape}")
    return frame


def _durations(count: int, ticks_per_frame: float) -> list[int]:
    """Whole ticks. Rounding each frame's start, not its length, keeps a long movie from drifting."""
    return np.diff(np.floor(np.arange(count + 1) * ticks_per_frame + 0.5)).astype(int).tolist()


def _write_gif(path: Path, stack: np.ndarray, fps: float) -> None:
    """With Pillow's encoder itself, since imageio takes no frames of palette indices."""
    from PIL import GifImagePlugin, Image

    shown = min(fps, _GIF_MAX_FPS)
    count = max(round(len(stack) * shown / fps), 1)
    palette = Palette.fitted_to(stack)
    # Clearing each frame before the next keeps it from showing through; opaque movies need store only what changed.
    is_opaque = all(frame[..., 3].min() >= 128 for frame in stack)
    previous = None
    with path.open("wb") as file:
        for number, hundredths in enumerate(_durations(count, 100 / shown)):
            indices = palette.indices(stack[number * len(stack) // count])
            changes = indices if previous is None else np.where(indices == previous, np.uint8(TRANSPARENT), indices)
            image = Image.fromarray(changes)
            image.putpalette(palette.table)
            if number == 0:
                info = {"loop": 0, "background": TRANSPARENT, "optimize": False}
                file.writelines(GifImagePlugin.getheader(image, info=info)[0])
            clear: dict[str, Any] = {} if is_opaque and number == 0 else {"transparency": TRANSPARENT}
            disposal = 1 if is_opaque else 2
            file.writelines(GifImagePlugin.getdata(image, duration=10 * hundredths, disposal=disposal, **clear))
            previous = indices if is_opaque else None
        file.write(b";")


def _write_webp(path: Path, stack: np.ndarray, fps: float) -> None:
    # kmax=1 makes every frame a key frame: a lossy patch on the one before leaves trails.
    options = {"quality": 90, "method": 2, "kmin": 0, "kmax": 1, "loop": 0, "background": (0, 0, 0, 0)}
    with path.open("wb") as file:
        write_with_imageio(file, ".webp", stack, save_all=True, duration=_durations(len(stack), 1000 / fps), **options)


def _check_ffmpeg(path: PathLike) -> None:
    try:
        import imageio_ffmpeg

        imageio_ffmpeg.get_ffmpeg_exe()
    except (ImportError, RuntimeError):
        raise FileError(path, "MP4 needs an extra: run `pip install '.[mp4]'` in a clone, or write .webp") from None


def _write_mp4(path: Path, frames: Iterator[np.ndarray], size: tuple[int, int], fps: float) -> None:
    """H.264 in 4:2:0, which every player takes. That needs even sides, so an odd one repeats its last pixels."""
    import imageio_ffmpeg

    padding = (0, size[1] % 2), (0, size[0] % 2), (0, 0)
    encoder = imageio_ffmpeg.write_frames(
        f"file:{path}",
        (size[0] + size[0] % 2, size[1] + size[1] % 2),
        fps=fps,
        codec="libx264",
        quality=None,
        macro_block_size=2,
        ffmpeg_log_level="quiet",
        output_params=_H264_OPTIONS.split(),
    )
    with closing(encoder):
        encoder.send(None)
        for frame in frames:
            try:
                encoder.send(np.pad(over_black(frame), padding, "edge").tobytes())
            except OSError:
                raise OSError(_ENCODER_FAILED) from None
    if not _is_whole_mp4(path):  # imageio does not report FFmpeg's exit status
        raise OSError(_ENCODER_FAILED)


def _is_whole_mp4(path: Path) -> bool:
    """Whether its boxes end where the file does, and include the index, `moov`, which FFmpeg writes last."""
    kinds, end = set(), 0
    with path.open("rb") as file:
        while len(header := file.read(16)) >= 8:
            length = int.from_bytes(header[:4])
            kinds.add(header[4:8])
            end += max(int.from_bytes(header[8:]) if length == 1 else length, 8)  # 1: a 64-bit length follows
            if length == 0:  # it was never filled in
                return False
            file.seek(end)
    return b"moov" in kinds and end == path.stat().st_size
