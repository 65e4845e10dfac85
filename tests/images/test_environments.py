import os
import struct
import sys

import numpy as np
import OpenImageIO as oiio
import pytest
from images.spherical import NAMES, colour_of, directions_of, equirect, opengl_cube, photographed_faces, save_exr
from PIL import Image

from pbrview import FileError, UsageError, load_environment
from pbrview.formats.pictures import write_picture

SKY = colour_of(equirect(16, 32))


def pixels_of(path):
    pixels = load_environment(path).radiance.pixels
    assert pixels.dtype == np.float32 and pixels.flags.c_contiguous
    return pixels


def assert_true_to_direction(path, tolerance=1e-6):
    panorama = load_environment(path).radiance
    assert np.abs(panorama.pixels - colour_of(directions_of(panorama))).max() <= tolerance


def save_faces(folder, names=NAMES, pattern="{}.exr", side=4):
    for name, face in zip(names, photographed_faces(side), strict=False):
        write_picture(folder / pattern.format(name), face)


@pytest.mark.parametrize("layout", ["wide cross", "tall cross", "row", "column"])
def test_one_picture_of_a_cube_is_seen_unmirrored(tmp_path, layout):
    right, left, top, bottom, front, back = faces = photographed_faces(5)
    gap = np.zeros_like(top)
    grid = {
        "wide cross": [[gap, top, gap, gap], [left, front, right, back], [gap, bottom, gap, gap]],
        "tall cross": [[gap, top, gap], [left, front, right], [gap, bottom, gap], [gap, np.rot90(back, 2), gap]],
        "row": [faces],
        "column": [[face] for face in faces],
    }[layout]
    assert_true_to_direction(save_exr(tmp_path / "a.exr", np.vstack([np.hstack(row) for row in grid])))


@pytest.mark.parametrize("pattern", ["{}.exr", "sky_{}_2k.EXR", "back yard-{}.exr"])
@pytest.mark.parametrize(
    "names",
    [
        "px nx py ny pz nz",
        "posx negx posy negy posz negz",
        "Right Left Top Bottom Front Back",
        "right left up down front back",
        "xpos xneg ypos yneg zpos zneg",
        "+X -X +Y -Y +Z -Z",
        "skyPositiveX skyNegativeX skyPositiveY skyNegativeY skyPositiveZ skyNegativeZ",
    ],
)
def test_six_files(tmp_path, names, pattern):
    save_faces(tmp_path, names.split(), pattern)
    (tmp_path / "bright.exr").touch()
    assert_true_to_direction(tmp_path)
    keys = {load_environment(tmp_path / pattern.format(name)).radiance.key for name in names.split()}
    assert keys == {load_environment(tmp_path).radiance.key}


def test_faults_in_a_set_of_faces_are_named(tmp_path):
    save_faces(tmp_path, NAMES[:5])
    for source in tmp_path, tmp_path / "px.exr":
        with pytest.raises(FileError, match=r"no file for nz$"):
            load_environment(source)
    for shape, cause in ((8, 8, 3), "8 pixels wide"), ((4, 8, 3), "must be square"):
        write_picture(tmp_path / "nz.exr", np.ones(shape))
        with pytest.raises(FileError, match=rf"nz\.exr.*{cause}"):
            load_environment(tmp_path)


def test_a_folder_must_hold_one_cube_and_its_hdr_copy_wins(tmp_path):
    save_faces(tmp_path)
    for name in NAMES:
        write_picture(tmp_path / f"{name}.png", np.zeros((4, 4, 3), np.uint8))
    assert_true_to_direction(tmp_path)
    save_faces(tmp_path, pattern="night_{}.exr")
    with pytest.raises(FileError, match="several cube maps"):
        load_environment(tmp_path)


def test_panoramas_that_are_named_like_faces_stand_alone(tmp_path):
    for name in "house_front.exr", "house_back.exr":
        save_exr(tmp_path / name, SKY)
    assert_true_to_direction(tmp_path / "house_front.exr")


def test_openexr_lat_long(tmp_path):
    """As ImfEnvmap.h defines it, with a data window that does not start at 0."""
    latitude, longitude = np.meshgrid(np.linspace(0.5, -0.5, 32) * np.pi, np.linspace(1, -1, 64) * np.pi, indexing="ij")
    rays = np.dstack([np.sin(longitude) * np.cos(latitude), np.sin(latitude), np.cos(longitude) * np.cos(latitude)])
    attributes = [("textureformat", "LatLong Environment"), ("openexr:levelmode", 0)]
    path = save_exr(tmp_path / "a.exr", colour_of(rays), attributes=attributes, x=3, tile_width=16, tile_height=16)
    assert_true_to_direction(path, 0.002)


def test_openexr_cube(tmp_path):
    """As ImfEnvmap.h draws it."""
    down, right = np.mgrid[-1:1:16j, -1:1:16j]
    one = np.ones_like(down)
    faces = [(one, -down, right), (-one, -down, -right), (right, one, -down), (right, -one, down)]
    faces += [(-right, -down, one), (right, -down, -one)]
    pixels = colour_of(np.vstack([np.dstack(face) for face in faces]))
    attributes = [("textureformat", "CubeFace Environment"), ("openexr:levelmode", 0)]
    path = save_exr(tmp_path / "a.exr", pixels, attributes=attributes, tile_width=16, tile_height=16)
    assert_true_to_direction(path, 0.003)


def test_openexr_s_two_labelled_samples_agree(samples):
    flat, cube = (pixels_of(samples / f"environments/Orientation{name}.exr") for name in ("LatLong", "Cube"))
    x, y, z = np.moveaxis(opengl_cube(cube.shape[1])[:, 1::4, 1::4], 3, 0)
    rows = np.arctan2(np.hypot(x, z), y) / np.pi * flat.shape[0]
    columns = (np.arctan2(z, x) / (2 * np.pi) + 0.5) * flat.shape[1]
    for ours, theirs in zip(cube[:, 1::4, 1::4, 0], flat[rows.astype(int), columns.astype(int), 0], strict=True):
        assert np.corrcoef(ours.ravel(), theirs.ravel())[0, 1] > 0.9  # text that is turned or mirrored gives about 0.3


@pytest.mark.parametrize("suffix", [".hdr", ".exr"])
def test_a_sun_above_float16_keeps_its_energy(tmp_path, suffix):
    sky = SKY.copy()
    sky[3, 4] = 2.0**24
    write_picture(tmp_path / f"a{suffix}", sky)
    assert (pixels_of(tmp_path / f"a{suffix}")[3, 4] == 2.0**24).all()


def test_bad_texels_are_repaired(tmp_path):
    sky = np.full((16, 32, 3), 0.5)
    sky[0, 0], sky[15, 31, 1], sky[5, 5], sky[6, 9] = np.nan, np.inf, -3, -np.inf
    sky[8:15, 12:19] = 60000
    clean = np.where(sky < 0, 0, np.nan_to_num(sky, nan=0.5, posinf=0.5))
    sky[9:14, 13:18] = 1e6  # Inf, as float16
    with np.errstate(over="ignore"):
        assert (pixels_of(save_exr(tmp_path / "a.exr", sky.astype(np.float16), kind="half")) == clean).all()
    assert not pixels_of(save_exr(tmp_path / "b.exr", np.full((2, 4, 3), np.nan))).any()
    assert np.isfinite(pixels_of(save_exr(tmp_path / "c.exr", np.full((2, 4, 3), 3e38))) ** 2).all()


@pytest.mark.parametrize(
    ("channels", "shown"),
    [
        (["Y"], [0, 0, 0]),
        (["Y", "A"], [0, 0, 0]),
        (["R", "G", "B", "A", "Z"], [0, 1, 2]),
        (["View.Combined.R", "View.Combined.G", "View.Combined.B", "View.Depth.Z"], [0, 1, 2]),
        (["albedo.R", "albedo.G", "albedo.B", "B", "G", "R"], [5, 4, 3]),
    ],
)
def test_openexr_channels(tmp_path, channels, shown):
    data = np.random.default_rng(0).random((4, 8, len(channels)), np.float32)
    assert (pixels_of(save_exr(tmp_path / "a.exr", data, channels)) == data[..., shown]).all()


def luminance_chroma_file(width, height, luminance, red, blue):
    """Uncompressed, since OpenImageIO writes no subsampled channels. `red` is (R - Y) / Y."""
    channels = b"".join(name + struct.pack("<xi4xii", 1, n, n) for name, n in ((b"BY", 2), (b"RY", 2), (b"Y", 1)))
    window = struct.pack("<4i", 0, 0, width - 1, height - 1)
    header = b"v/1\x01\2\0\0\0"
    for name, kind, data in [
        (b"channels", b"chlist", channels + b"\0"),
        (b"compression", b"compression", b"\0"),
        (b"dataWindow", b"box2i", window),
        (b"displayWindow", b"box2i", window),
        (b"lineOrder", b"lineOrder", b"\0"),
        (b"pixelAspectRatio", b"float", struct.pack("<f", 1)),
        (b"screenWindowCenter", b"v2f", bytes(8)),
        (b"screenWindowWidth", b"float", struct.pack("<f", 1)),
    ]:
        header += name + b"\0" + kind + b"\0" + struct.pack("<i", len(data)) + data
    chroma = [blue] * (width // 2) + [red] * (width // 2)
    rows = [np.array(chroma * (y % 2 == 0) + [luminance] * width, "<f2").tobytes() for y in range(height)]
    chunks = [struct.pack("<ii", y, len(row)) + row for y, row in enumerate(rows)]
    offsets = len(header) + 1 + 8 * height + np.cumsum([0, *map(len, chunks[:-1])])
    return header + b"\0" + offsets.astype("<u8").tobytes() + b"".join(chunks)


def test_openexr_luminance_and_chroma(tmp_path):
    (tmp_path / "a.exr").write_bytes(luminance_chroma_file(16, 8, 2, red=0.5, blue=-0.5))
    green = (2 - 0.2126 * 3 - 0.0722 * 1) / 0.7152
    np.testing.assert_allclose(pixels_of(tmp_path / "a.exr"), np.broadcast_to([3, green, 1], (8, 16, 3)), rtol=0.005)


def test_openexr_shows_its_display_window(tmp_path):
    cropped = save_exr(tmp_path / "a.exr", SKY[2:9, 4:], x=14, y=2, full_x=10, full_width=32, full_height=16)
    expected = np.zeros_like(SKY)
    expected[2:9, 4:] = SKY[2:9, 4:]
    assert (pixels_of(cropped) == expected).all()
    padded = np.pad(SKY, [(1, 2), (3, 4), (0, 0)], constant_values=9)
    assert (pixels_of(save_exr(tmp_path / "b.exr", padded, x=-3, y=-1, full_width=32, full_height=16)) == SKY).all()


def test_acescg_becomes_rec709(tmp_path):
    ap1 = ("chromaticities", "float[8]", (0.713, 0.293, 0.165, 0.830, 0.128, 0.044, 0.32168, 0.33767))
    white_and_red = [[[1, 1, 1], [0.6131, 0.0702, 0.0206]]]
    pixels = pixels_of(save_exr(tmp_path / "a.exr", white_and_red, attributes=[ap1]))
    np.testing.assert_allclose(pixels, [[[1, 1, 1], [1, 0, 0]]], atol=0.001)


@pytest.mark.parametrize(
    ("suffix", "mode"),
    [(".png", m) for m in ("RGB", "RGBA", "L", "LA", "P")]
    + [(".jpg", "RGB"), (".jpg", "CMYK"), (".tif", "RGBA"), (".tif", "L")],
)
def test_ordinary_pictures_are_srgb(tmp_path, suffix, mode):
    Image.new("RGB", (16, 8), (153, 153, 153)).convert(mode).save(tmp_path / f"a{suffix}")
    np.testing.assert_allclose(pixels_of(tmp_path / f"a{suffix}"), np.full((8, 16, 3), 0.318547), rtol=1e-5)


def test_a_tiff_of_floats_is_linear(tmp_path):
    assert oiio.ImageBuf(SKY * 1e5).write(str(tmp_path / "a.tif"))
    assert (pixels_of(tmp_path / "a.tif") == SKY * 1e5).all()


def test_the_key_follows_the_content_and_the_suffix_does_not_matter(tmp_path):
    write_picture(tmp_path / "a.hdr", SKY)
    first = load_environment(tmp_path / "a.hdr", intensity=2, rotation=30)
    assert (first.intensity, first.rotation, first.name) == (2, 30, "a.hdr")
    assert load_environment((tmp_path / "a.hdr").rename(tmp_path / "a.exr")).radiance.key == first.radiance.key
    write_picture(tmp_path / "a.exr", SKY)
    assert load_environment((tmp_path / "a.exr").rename(tmp_path / "a.png")).radiance.key != first.radiance.key


@pytest.mark.parametrize("name", ["夕焼け ?a=1 %04d", *[os.fsdecode(b"caf\xe9")] * (sys.platform == "linux")])
def test_odd_names(tmp_path, name):
    write_picture(tmp_path / name / f"{name}.exr", SKY)
    assert_true_to_direction(tmp_path / name / f"{name}.exr")


def test_names_and_wrong_sources(tmp_path):
    assert not pixels_of("none").any()
    for source, cause in ("stdio", "studio, sunny"), (tmp_path / "a.hdr", "no such file"), ("a" * 999 + ".hdr", "long"):
        with pytest.raises(FileError, match=cause):
            load_environment(source)
    for source in None, "", 3:
        with pytest.raises(UsageError):
            load_environment(source)
