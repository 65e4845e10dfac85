import io
import tempfile
from pathlib import Path

import numpy as np
import OpenImageIO as oiio
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from PIL import Image, PngImagePlugin

from pbrview import FileError, UsageError
from pbrview.formats.pictures import SUFFIXES, check_suffix, encode_png, read_picture, write_picture

RANDOM = np.random.default_rng(0)
RGBA = RANDOM.integers(0, 256, (9, 11, 4), np.uint8)
RGBA[0, :, 3] = 0
FLOATS = (RANDOM.normal(size=(9, 11, 4)) * 1e6).astype(np.float32)
IDS = RANDOM.integers(0, 1 << 32, (9, 11), np.uint32)


@given(arrays(np.uint8, st.tuples(st.integers(1, 9), st.integers(1, 9), st.sampled_from([1, 3, 4]))))
def test_pillow_reads_our_png(pixels):
    assert (np.atleast_3d(Image.open(io.BytesIO(encode_png(pixels[::-1])))) == pixels[::-1]).all()


@pytest.mark.parametrize(
    ("suffix", "pixels"),
    [(suffix, pixels) for suffix in (".png", ".TIF", ".npy") for pixels in (RGBA, RGBA[..., :3], RGBA[..., 0])]
    + [(".webp", RGBA), (".png", IDS.astype(np.uint16)), (".tif", IDS.astype(np.uint16)), (".tif", FLOATS[..., 0])]
    + [(suffix, pixels) for suffix in (".exr", ".npy") for pixels in (FLOATS, FLOATS[..., :3], FLOATS[..., 0], IDS)],
)
def test_nothing_is_lost(tmp_path, suffix, pixels):
    write_picture(tmp_path / "new" / f"a{suffix}", pixels)
    back = read_picture(tmp_path / "new" / f"a{suffix}")
    assert back.dtype == pixels.dtype and np.array_equal(back, pixels)


def test_other_readers_get_the_channels_and_straight_alpha(tmp_path):
    write_picture(tmp_path / "a.exr", FLOATS)
    write_picture(tmp_path / "a.tif", RGBA)
    assert oiio.ImageBuf(str(tmp_path / "a.exr")).spec().channelnames == ("R", "G", "B", "A")
    assert Image.open(tmp_path / "a.tif").tag_v2[338] == (2,)  # ExtraSamples: unassociated alpha


def test_formats_without_alpha_have_black_behind(tmp_path):
    half_white = np.full((8, 8, 4), [255, 255, 255, 128], np.uint8)
    for suffix, expected in (".jpg", 128), (".hdr", 0.5), (".exr", 0.5):
        write_picture(tmp_path / f"a{suffix}", half_white)
        np.testing.assert_allclose(read_picture(tmp_path / f"a{suffix}"), expected, rtol=0.01)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_files_hold_no_date_or_name(suffix):
    contents = []
    for name in "ab":
        with tempfile.TemporaryDirectory() as folder:
            write_picture(Path(folder, name + suffix), RGBA)
            contents.append(Path(folder, name + suffix).read_bytes())
            date = oiio.ImageBuf(str(Path(folder, name + suffix))).spec().get_string_attribute("DateTime")
    assert contents[0] == contents[1] and date in ("", "1970:01:01 00:00:00")


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "a.png").write_bytes(b"old")
    with pytest.raises(FileError, match=r"a\.png: cannot hold float32 pixels; use \.exr"):
        write_picture(tmp_path / "a.png", FLOATS)
    with pytest.raises(UsageError, match="channels"):
        write_picture(tmp_path / "a.png", RGBA[..., :2])
    for name in "b.png", "b.exr":
        with pytest.raises(FileError, match="cannot be written"):
            write_picture(tmp_path / "a.png" / name, RGBA)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_suffix_and_size_are_checked_beforehand():
    assert check_suffix("a.PNG", (60000, 10)) == ".png"
    for path, cause in ("a.bmp", r"use one of \.png"), ("a", "use one of"), ("a.webp", "16,383"):
        with pytest.raises(FileError, match=cause):
            check_suffix(path, (20000, 10))


def test_a_png_with_megabytes_of_an_editors_metadata(tmp_path):
    notes = PngImagePlugin.PngInfo()
    notes.add_itxt("XML:com.adobe.xmp", "<history/>" * 300_000, zip=True)
    Image.fromarray(RGBA).save(tmp_path / "a.png", pnginfo=notes)
    assert np.array_equal(read_picture(tmp_path / "a.png"), RGBA)
