import itertools

import numpy as np
import OpenImageIO as oiio
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from pbrview import FileError, load_environment
from pbrview.formats.radiance import decode_radiance, encode_radiance

HEADER = b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n"
QUADS = np.random.default_rng(1).integers([8, 8, 128, 120], [256, 256, 256, 140], (5, 12, 4)).astype(np.uint8)


def value(quads):
    return quads[..., :3] * np.exp2(quads[..., 3:] - 136.0) * (quads[..., 3:] > 0)


def flat(row):
    return row.tobytes()


def packets(row):
    coded = bytes([2, 2, len(row) >> 8, len(row) & 255])
    for channel in row.T.tolist():
        for byte, run in itertools.groupby(channel):
            count = len(list(run))
            for part in [127] * (count // 127) + [count % 127] * (count % 127 > 0):
                coded += bytes([128 + part, byte] if part > 1 else [1, byte])
    return coded


def repeats(row):
    coded = b""
    for pixel, run in itertools.groupby(row.tolist()):
        coded, more = coded + bytes(pixel), len(list(run)) - 1
        while more:
            coded, more = coded + bytes([1, 1, 1, more & 255]), more >> 8
    return coded


def radiance_file(quads=QUADS, header=HEADER, codings=(flat,), resolution="-Y {} +X {}\n"):
    rows = (coding(row) for coding, row in zip(itertools.cycle(codings), quads))
    return header + resolution.format(*quads.shape).encode() + b"".join(rows)


@given(
    st.lists(st.tuples(st.integers(0, 11), st.integers(1, 600)), min_size=1, max_size=8),
    st.lists(st.sampled_from([flat, packets, repeats]), min_size=1, max_size=3),
)
def test_rows_may_be_coded_in_any_way(runs, codings):
    picks, counts = zip(*runs, (0, 7), strict=True)
    quads = QUADS[:, picks].repeat(counts, axis=1)
    assert (decode_radiance(radiance_file(quads, codings=codings), "a") == value(quads)).all()


@pytest.mark.parametrize("coding", [flat, packets])
@pytest.mark.parametrize(
    ("resolution", "stored"),
    [
        ("-Y {} +X {}", lambda p: p),
        ("-Y {} -X {}", np.fliplr),
        ("+Y {} +X {}", np.flipud),
        ("+Y {} -X {}", lambda p: np.rot90(p, 2)),
        ("+X {} +Y {}", lambda p: np.rot90(p, -1)),
        ("-X {} -Y {}", lambda p: np.rot90(p, 1)),
        ("+X {} -Y {}", lambda p: p.swapaxes(0, 1)),
        ("-X {} +Y {}", lambda p: np.rot90(p, 2).swapaxes(0, 1)),
    ],
)
def test_orientations(resolution, stored, coding):
    picture = np.vstack([QUADS, QUADS[:, ::-1]])
    content = radiance_file(stored(picture), codings=[coding], resolution=resolution + "\n")
    assert (decode_radiance(content, "a") == value(picture)).all()


@pytest.mark.parametrize(
    ("header", "factor"),
    [
        (b"#?RGBE\n\n", 1),
        (b"#?RADIANCE\n#?RADIANCE\n# caf\xe9\nGAMMA=1\nPRIMARIES=0 0 0 0 0 0 0 0\nFORMAT=32-bit_rle_rgbe \n\n", 1),
        (b"#?RADIANCE\r\nFORMAT=32-bit_rle_rgbe\r\n\r\n", 1),
        (b"\xef\xbb\xbf#?RADIANCE\n\n# " + b"x" * 9000 + b"\n\n\n", 1),
        (b"made by hand\nFORMAT=32-bit_rle_rgbe\n", 1),
        (b"#?RADIANCE\npfilt -Y 3 +X 3\n\tEXPOSURE=9\nEXPOSURE=0\nEXPOSURE=nan\nEXPOSURE=\nEXPOSURE=x\n\n", 1),
        (b"#?RADIANCE\nEXPOSURE=  2.0e+00\r\nEXPOSURE=4\n\n", 1 / 8),
        (b"#?RADIANCE\nCOLORCORR=1 2 4\n\n", [1, 1 / 2, 1 / 4]),
    ],
)
def test_headers(tmp_path, header, factor):
    (tmp_path / "a.hdr").write_bytes(radiance_file(header=header, resolution="-Y  {} +X {} \r\n") + b"\n")
    assert (load_environment(tmp_path / "a.hdr").radiance.pixels == value(QUADS) * factor).all()


def test_xyz_of_d65_is_white():
    content = radiance_file(np.array([[[190, 200, 218, 129]]], np.uint8), HEADER.replace(b"rgbe", b"xyze"))
    assert decode_radiance(content, "a")[0, 0] == pytest.approx([200 / 128] * 3, rel=0.005)


@pytest.mark.parametrize("coding", [flat, packets, repeats])
def test_every_truncation_is_refused(coding):
    content = radiance_file(QUADS[:2, :4].repeat(3, axis=1), codings=[coding])
    for length in range(len(content)):
        with pytest.raises(FileError, match="truncated"):
            decode_radiance(content[:length], "a")


@pytest.mark.parametrize("row", [[2, 2, 0, 8, 255, 1, 0, 0], [2, 2, 0, 9, *[136, 1] * 4], [9, 9, 9, 9, 1, 1, 1, 8]])
def test_a_run_that_overflows_its_row_is_refused(row):
    with pytest.raises(FileError, match="damaged"):
        decode_radiance(HEADER + b"-Y 1 +X 8\n" + bytes(row), "a")


@given(
    arrays(
        np.float32,
        st.tuples(st.integers(1, 4), st.integers(1, 300), st.just(3)),
        elements=st.floats(0, 2**20, width=32),
    )
)
def test_written_values_come_back_within_half_a_step(rgb):
    error = np.abs(decode_radiance(encode_radiance(rgb), "a") - rgb)
    assert (error <= rgb.max(axis=2, keepdims=True) / 255 + 1e-31).all()


def test_openimageio_reads_what_we_write(tmp_path):
    rgb = value(QUADS).repeat([1, 2, 3, 4, 5, 300, 1, 1, 1, 127, 128, 1], axis=1)
    rgb[0] = np.random.default_rng(0).integers(128, 256, rgb.shape[1:])
    (tmp_path / "a.hdr").write_bytes(encode_radiance(rgb))
    assert (oiio.ImageBuf(str(tmp_path / "a.hdr")).get_pixels() == rgb).all()


def test_real_files_match_openimageio(samples):
    paths = sorted((samples / "environments").glob("*.hdr"))
    assert paths
    for path in paths:
        assert (load_environment(path).radiance.pixels == oiio.ImageBuf(str(path)).get_pixels()).all()
