import os
import struct
import subprocess
import sys
import threading
import zlib
from importlib import import_module

import numpy as np
import pytest
from gltf_builder import Builder, checker, encode
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import pbrview
from pbrview.formats import textures

RGB = checker()
GREY = RGB[..., 0]


def rgba(color, alpha=255):
    color = np.dstack([color] * 3) if np.ndim(color) == 2 else color
    return np.dstack([color, np.broadcast_to(alpha, color.shape[:2])])


def png_chunk(kind, body):
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))


def png(size, bits, color_type, rows, transparent=None):
    """Written from the PNG specification, for the kinds that Pillow does not write."""
    chunks = [(b"IHDR", struct.pack(">IIBBBBB", *size, bits, color_type, 0, 0, 0))]
    chunks += [(b"tRNS", np.array(transparent, ">u2").tobytes())] if transparent else []
    chunks += [(b"IDAT", zlib.compress(b"".join(b"\0" + bytes(row) for row in rows))), (b"IEND", b"")]
    return b"\x89PNG\r\n\x1a\n" + b"".join(png_chunk(*chunk) for chunk in chunks)


def deep(array):
    return [(row.astype(int) * 257).astype(">u2").tobytes() for row in array]


def ktx2(size, level, vk_format=0, scheme=0, pack=bytes):
    """One level. The data format descriptor is UASTC's, with RGBA."""
    descriptor = struct.pack("<IIHH4B4B8B", 44, 0, 2, 40, 166, 1, 2, 0, 3, 3, 0, 0, 16, *[0] * 7)
    descriptor += struct.pack("<HBB4xII", 0, 127, 3, 0, 0xFFFFFFFF)
    header = struct.pack("<9I4I2Q", vk_format, 1, *size, 0, 0, 1, 1, scheme, 104, 44, 0, 0, 0, 0)
    index = struct.pack("<3Q", 160, len(pack(level)), len(level))
    return (b"\xabKTX 20\xbb\r\n\x1a\n" + header + index + descriptor).ljust(160, b"\0") + pack(level)


def solid_uastc(color):
    """A block of mode 8: five bits of mode, then R, G, B and A."""
    return (0x17 | int.from_bytes(bytes(color), "little") << 5).to_bytes(16, "little")


def paletted():
    picture = Image.fromarray(np.uint8([[0, 1]]))
    picture.putpalette([255, 0, 0, 0, 0, 255])
    return picture


def zstd(level):
    return import_module(textures._ZSTD_MODULE).compress(level)


KINDS = {
    "rgb": (encode(RGB), rgba(RGB)),
    "rgba": (encode(rgba(RGB, GREY)), rgba(RGB, GREY)),
    "large": (encode(checker(600)), rgba(checker(600))),
    "grey": (encode(GREY), rgba(GREY)),
    "grey-alpha": (encode(np.dstack([GREY, GREY.T])), rgba(GREY, GREY.T)),
    "grey-key": (encode(GREY, transparency=0), rgba(GREY, (GREY > 0) * 255)),
    "rgb-key": (encode([[[1, 2, 3], [4, 5, 6]]], transparency=(1, 2, 3)), [[[1, 2, 3, 0], [4, 5, 6, 255]]]),
    "palette": (encode(paletted(), transparency=b"\xff\x40"), [[[255, 0, 0, 255], [0, 0, 255, 64]]]),
    "1-bit": (png((2, 1), 1, 0, [[0x40]]), [[[0, 0, 0, 255], [255] * 4]]),
    "1-bit-key": (png((2, 1), 1, 0, [[0x40]], [1]), [[[0, 0, 0, 255], [255, 255, 255, 0]]]),
    "2-bit-key": (png((2, 1), 2, 0, [[0x60]], [1]), [[[85, 85, 85, 0], [170, 170, 170, 255]]]),
    "16-grey": (png((8, 8), 16, 0, deep(GREY)), rgba(GREY)),
    "16-grey-key": (png((8, 8), 16, 0, deep(GREY), [65535]), rgba(GREY, (GREY < 255) * 255)),
    "16-grey-alpha": (png((8, 8), 16, 4, deep(np.dstack([GREY, GREY.T]))), rgba(GREY, GREY.T)),
    "16-rgb": (png((8, 8), 16, 2, deep(RGB)), rgba(RGB)),
    "16-rgb-key": (png((1, 1), 16, 2, deep(np.array([[1, 2, 3]])), [257, 514, 771]), [[[1, 2, 3, 0]]]),
    "16-rgba": (png((8, 8), 16, 6, deep(rgba(RGB, GREY))), rgba(RGB, GREY)),
    "webp": (encode(RGB, "WEBP", lossless=True), rgba(RGB)),
    "webp-alpha": (encode(rgba(RGB, 9), "WEBP", lossless=True), rgba(RGB, 9)),
    "bmp": (encode(RGB, "BMP"), rgba(RGB)),
    "tga": (encode(rgba(RGB, GREY), "TGA"), rgba(RGB, GREY)),
    "tga-rle": (encode(RGB, "TGA", compression="tga_rle"), rgba(RGB)),
    "dds": (encode(RGB, "DDS"), rgba(RGB)),
    "gif": (encode(RGB, "GIF"), rgba(RGB)),
    "uastc": (ktx2((4, 4), solid_uastc([200, 100, 50, 25])), np.tile([200, 100, 50, 25], (4, 4, 1))),
    "ktx2-plain": (ktx2((8, 8), GREY.tobytes(), 9), rgba(GREY)),
    "ktx2-zstd": (ktx2((8, 8), RGB.tobytes(), 23, 2, zstd), rgba(RGB)),
    "ktx2-zlib": (ktx2((8, 8), RGB.tobytes(), 29, 3, zlib.compress), rgba(RGB)),
}


def textured(content=None, uri=None):
    """Its mimeType always says PNG."""
    builder = Builder()
    builder.quad({"pbrMetallicRoughness": {"baseColorTexture": builder.texture(content, uri), "metallicFactor": 0}})
    return builder


def image_of(scene):
    return scene.materials[0].base_color_texture.image


@pytest.mark.parametrize("kind", KINDS)
def test_kinds_of_image(load, kind):
    content, expected = KINDS[kind]
    image = image_of(load(textured(content), strict=True))
    assert image.size == np.shape(expected)[1::-1]
    assert_array_equal(image.pixels(), expected)
    assert_array_equal(image.pixels(), expected)


@pytest.mark.parametrize("mode", ["RGB", "CMYK", "L"])
@pytest.mark.parametrize("progressive", [False, True])
def test_jpeg(load, mode, progressive):
    picture = Image.new("RGB", (8, 8), (200, 100, 50)).convert(mode)
    pixels = image_of(load(textured(encode(picture, "JPEG", quality=98, progressive=progressive)))).pixels()
    assert_allclose(pixels[3, 3], [124, 124, 124, 255] if mode == "L" else [200, 100, 50, 255], atol=2)


@pytest.mark.parametrize("kind", ["16-rgb", "webp", "gif", "ktx2-zstd"])
def test_the_same_texels_give_the_same_picture(load, draw, kind):
    assert_array_equal(draw(load(textured(KINDS[kind][0]))), draw(load(textured(encode(RGB)))))


@pytest.mark.parametrize("kind", sorted(set(KINDS) - {"large"}))
def test_damaged_images_raise_only_image_errors(kind):
    content, random = KINDS[kind][0], np.random.default_rng(0)
    refused = 0
    for round_ in range(120):
        damaged = np.frombuffer(content, np.uint8).copy()
        damaged[random.integers(len(content), size=2)] = random.choice([0, 1, 127, 255], 2)
        damaged = damaged.tobytes() if round_ % 3 else content[: random.integers(len(content))]
        try:
            if max(textures.image_size(damaged)) < 2000:
                assert textures.decode_image(damaged).shape[2] == 4
        except textures.ImageError:
            refused += 1
    assert refused


@pytest.mark.parametrize("content", [None, b"", b"<html>", b"version https://git-lfs.github.com/spec/v1\n"])
def test_an_unusable_image_is_a_warning(load, tmp_path, content):
    if content is not None:
        (tmp_path / "wood.png").write_bytes(content)
    scene = load(textured(uri="wood.png"))
    assert len(scene.warnings) == 1
    assert "wood.png" in scene.warnings[0]
    assert scene.materials[0].base_color_texture is None
    with pytest.raises(pbrview.FileError, match=r"wood\.png"):
        load(textured(uri="wood.png"), strict=True)


@pytest.mark.parametrize(("slot", "neutral"), [("normal", [128, 128, 255]), ("emissive", [0, 0, 0])])
def test_damage_found_late_gives_a_neutral_image(load, slot, neutral):
    builder = Builder()
    builder.quad({f"{slot}Texture": builder.texture(encode(checker(64))[:90])})
    scene = load(builder)
    assert getattr(scene.materials[0], f"{slot}_texture").image.pixels()[0, 0, :3].tolist() == neutral
    assert "$.images[0] is truncated" in scene.warnings[0]
    with pytest.raises(pbrview.FileError, match="truncated"):
        load(builder, strict=True)


def test_ktx2_without_its_extra_says_what_to_install(load, monkeypatch):
    builder = textured(KINDS["uastc"][0])
    builder.root["textures"] = [{"extensions": {"KHR_texture_basisu": {"source": 0}}}]
    assert image_of(load(builder)).size == (4, 4)
    monkeypatch.setitem(sys.modules, "opengl_basisu", None)
    assert ".[ktx2]" in load(builder).warnings[0]


@pytest.mark.parametrize("size", [(20000, 20000), (1 << 20, 1)])
def test_a_huge_image_is_refused_by_its_header(load, size):
    with pytest.raises(pbrview.FileError, match=r"images\[0\].*over the limit"):
        load(textured(png(size, 8, 2, [])))


def test_a_jpeg_of_endless_scans_is_not_decoded(load):
    content = encode(RGB, "JPEG", progressive=True)
    last_scan = content[content.rindex(b"\xff\xda") : -2]
    with pytest.raises(pbrview.FileError, match="over 500 scans"):
        load(textured(content[:-2] + last_scan * 600 + content[-2:]), strict=True)


def test_an_image_over_the_driver_limit_still_shows(load, draw):
    wide, small = (textured(encode(np.full((2, width, 3), (200, 90, 20)))) for width in (40_000, 2))
    assert_allclose(draw(load(wide)), draw(load(small)), atol=1)


def test_prefetching_stays_within_its_budget():
    decoded = []
    prefetcher, before = textures.Prefetcher(), set(threading.enumerate())
    prefetcher.start(
        (i, (textures._AHEAD_BYTES // 12, 1), lambda i=i: decoded.append(i) or np.array(i)) for i in range(10)
    )
    for thread in set(threading.enumerate()) - before:
        thread.join()
    assert sorted(decoded) == [0, 1, 2]
    assert prefetcher.take(0, lambda: "again") == 0
    assert prefetcher.take(0, lambda: "again") == "again"


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_stuck_decode_holds_up_neither_a_fork_nor_the_exit(tmp_path):
    script = """
import os, sys, threading, pbrview
from pbrview.formats.gltf import images
begun = threading.Event()
decode, images.decode_image = images.decode_image, lambda content, deep: begun.set() or threading.Event().wait()
image = pbrview.load(sys.argv[1]).materials[0].base_color_texture.image
begun.wait()
if not os.fork():
    images.decode_image = decode
    os._exit(len(image.pixels()))
print(os.waitstatus_to_exitcode(os.wait()[1]))
"""
    command = [sys.executable, "-c", script, textured(encode(RGB)).save(tmp_path / "a.glb")]
    assert subprocess.run(command, capture_output=True, text=True, timeout=60, check=True).stdout == "8\n"


@pytest.mark.parametrize("kind", [b"zTXt", b"iCCP", b"iTXt"])
@pytest.mark.parametrize("place", [33, -12])  # after the header, and after the pixels
def test_a_png_with_megabytes_of_metadata(load, kind, place):
    body = b"name\0" + (b"\1\0\0\0" if kind == b"iTXt" else b"\0") + zlib.compress(b"x" * 3_000_000)
    content = encode(RGB)
    content = content[:place] + png_chunk(kind, body) + content[place:]
    assert_array_equal(image_of(load(textured(content), strict=True)).pixels(), rgba(RGB))


@pytest.mark.parametrize(("name", "kind"), [("EXT_texture_avif", "AVIF"), ("MSFT_texture_dds", "DDS")])
def test_images_that_come_through_an_extension(load, name, kind):
    builder = textured(encode(np.full((8, 8, 4), (200, 100, 50, 128)), kind))
    builder.root |= {"textures": [{"extensions": {name: {"source": 0}}}], "extensionsRequired": [name]}
    assert_allclose(image_of(load(builder, strict=True)).pixels()[3, 3], [200, 100, 50, 128], atol=3)


@pytest.mark.parametrize("channels", [3, 4])
def test_a_normal_map_keeps_16_bits(load, channels):
    texels = np.random.default_rng(0).integers(65536, size=(5, 7, channels)).astype(">u2")
    builder = textured(png((7, 5), 16, 2 if channels == 3 else 6, [row.tobytes() for row in texels]))
    builder.root["materials"][0]["normalTexture"] = {"index": 0}
    pixels = load(builder).materials[0].normal_texture.image.pixels()
    assert_array_equal(pixels, texels if channels == 4 else rgba(texels, 65535))
