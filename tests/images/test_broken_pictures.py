"""Damaged and oversized files, read in a process of their own so that its memory is capped and its stderr seen."""

import os
import struct
import subprocess
import sys
import zlib

import numpy as np
import pytest
from images.spherical import colour_of, equirect, save_exr

from pbrview import FileError, load_environment
from pbrview.formats.pictures import read_picture, write_picture

SKY = colour_of(equirect(16, 32))
SUFFIXES = [".hdr", ".exr", ".png", ".jpg", ".webp", ".tif"]
READER = """
import resource, sys
from pathlib import Path
import numpy as np
from pbrview import FileError, load_environment
if sys.platform == "linux":
    resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))
for path in sorted(Path(sys.argv[1]).iterdir()):
    try:
        pixels = load_environment(path).radiance.pixels
        assert pixels.dtype == np.float32 and np.isfinite(pixels).all() and pixels.min() >= 0, path
        print(path.name, "loaded")
    except FileError as error:
        print(path.name, ascii(error.cause))
"""


def outcomes(folder):
    threads = {"OPENBLAS_NUM_THREADS": "1", "OPENIMAGEIO_THREADS": "2"}  # their stacks count against the cap
    command = [sys.executable, "-W", "error", "-c", READER, folder]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | threads)
    assert (done.returncode, done.stderr) == (0, ""), done.stdout[-200:]
    return dict(line.split(" ", 1) for line in done.stdout.splitlines())


def content_of(folder, suffix):
    path = folder / f"clean{suffix}"
    write_picture(path, SKY if suffix in (".hdr", ".exr", ".npy") else (SKY * 255).astype(np.uint8))
    return path.read_bytes()


def mutations(content, count):
    random = np.random.default_rng(len(content))
    for _ in range(count):
        data = bytearray(content)
        for _ in range(random.integers(1, 4)):
            at = random.integers(min(len(data), random.choice([64, 512, 1 << 20])))
            patch = [random.bytes(1), b"\xff\xff\xff\x7f", b"\0", b"9", b"\x80"][random.integers(5)]
            data[at : at + random.choice([len(patch)] * 6 + [0, 5])] = patch
        yield data


def test_mutations_load_or_are_refused_in_silence(tmp_path):
    contents = [content_of(tmp_path, suffix) for suffix in SUFFIXES]
    cube = [("textureformat", "CubeFace Environment"), ("openexr:levelmode", 0), ("compression", "piz")]
    tiled = save_exr(tmp_path / "cube.exr", SKY.reshape(-1, 8, 3)[:48], attributes=cube, tile_width=8, tile_height=8)
    for kind, content in enumerate([*contents, tiled.read_bytes()]):
        for number, data in enumerate(mutations(content, 120)):
            (tmp_path / f"{kind}-{number}").write_bytes(data)
    results = list(outcomes(tmp_path).values())
    assert len(results) == 7 * 121 and 7 < results.count("loaded") < len(results) - 100


def test_mutated_arrays_load_or_are_refused(tmp_path):
    refused = 0
    for data in mutations(content_of(tmp_path, ".npy"), 100):
        (tmp_path / "a.npy").write_bytes(data)
        try:
            read_picture(tmp_path / "a.npy")
        except FileError:
            refused += 1
    assert refused > 10


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_truncated_files_are_refused(tmp_path, suffix, capfd):
    content = content_of(tmp_path, suffix)
    for share in 0.05, 0.3, 0.6, 0.8:
        (tmp_path / f"cut{suffix}").write_bytes(content[: int(len(content) * share)])
        with pytest.raises(FileError, match=r"cut\..*truncated"):
            load_environment(tmp_path / f"cut{suffix}")
    assert capfd.readouterr() == ("", "")


def test_huge_sizes_are_refused_before_memory_is_taken(tmp_path_factory):
    clean, folder = tmp_path_factory.mktemp("clean"), tmp_path_factory.mktemp("huge")
    png, exr, jpeg = (content_of(clean, suffix) for suffix in (".png", ".exr", ".jpg"))
    header = b"IHDR" + struct.pack(">II", 30000, 15000) + png[24:29]
    (folder / "a.png").write_bytes(png[:12] + header + struct.pack(">I", zlib.crc32(header)) + png[33:])
    (folder / "a.jpg").write_bytes(jpeg.replace(struct.pack(">BHH", 8, 16, 32), struct.pack(">BHH", 8, 15000, 30000)))
    (folder / "a.hdr").write_bytes(b"#?RADIANCE\n\n-Y 15000 +X 30000\n" + bytes(1 << 18))
    window = struct.pack("<4i", 0, 0, 31, 15)
    (folder / "a.exr").write_bytes(exr.replace(window, struct.pack("<4i", 0, 0, 29999, 14999)) + bytes(1 << 22))
    # Within the limits and complete, but 1.6 GB as floats.
    row = bytes([128, 128, 128, 128, 1, 1, 1, 255, 1, 1, 1, 63])
    (folder / "b.hdr").write_bytes(b"#?RADIANCE\n\n-Y 8192 +X 16384\n" + row * 8192)
    results = outcomes(folder)
    assert all("30000x15000, over the limit" in results[f"a{suffix}"] for suffix in SUFFIXES[:4]), results
    assert "memory" in results["b.hdr"] or sys.platform != "linux"


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "is empty"), (b"<html>", "is not a Radiance"), (b"version https://git-lfs.github.com/spec/v1\n", "LFS")],
)
def test_other_content_is_named(tmp_path, content, cause):
    (tmp_path / "a.hdr").write_bytes(content)
    with pytest.raises(FileError, match=cause):
        load_environment(tmp_path / "a.hdr")
