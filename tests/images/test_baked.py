import json

import numpy as np
import OpenImageIO as oiio
import pytest

from pbrview import BakeSettings, FileError, load_environment
from pbrview.formats.baked import read_baked, write_baked

RANDOM = np.random.default_rng(0)
LUT = RANDOM.random((5, 7, 2), np.float32)
LEVELS = [RANDOM.random((6, side, side, 3), np.float32) * 1e6 for side in (8, 4, 2)]
SH = RANDOM.normal(size=(9, 3))
SETTINGS = BakeSettings(size=8, levels=3, lod_bias=1)


def test_round_trip(tmp_path):
    write_baked(tmp_path / "new", LUT, LEVELS, SH, SETTINGS)
    lut, levels, sh, settings = read_baked(tmp_path / "new")
    assert all(map(np.array_equal, [lut, sh, *levels], [LUT, SH, *LEVELS])) and len(levels) == 3
    assert settings == SETTINGS


def test_files_are_as_the_manifest_says(tmp_path):
    write_baked(tmp_path, LUT, LEVELS, SH, SETTINGS, "gltf")
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    assert manifest["shading"] == "gltf" and len(list(tmp_path.iterdir())) == 6
    assert manifest["specular"]["levels"][1] == {"file": "specular_1.exr", "size": 4, "roughness": 0.5}
    assert (oiio.ImageBuf(str(tmp_path / "specular_1.exr")).get_pixels() == np.vstack(LEVELS[1])).all()
    assert (load_environment(tmp_path / "specular_0.exr").radiance.pixels == LEVELS[0]).all()


def test_a_failed_bake_replaces_nothing(tmp_path):
    (tmp_path / "specular_2.exr").mkdir()
    (tmp_path / "lut.exr").write_text("old")
    with pytest.raises(FileError, match="specular_2"):
        write_baked(tmp_path, LUT, LEVELS, SH, SETTINGS)
    assert len(list(tmp_path.iterdir())) == 2 and (tmp_path / "lut.exr").read_text() == "old"


@pytest.mark.parametrize("text", ['{"format": "pbrview-bake", "version": 2}', "[]", "{"])
def test_other_manifests_are_refused(tmp_path, text):
    (tmp_path / "manifest.json").write_text(text)
    with pytest.raises(FileError, match="manifest"):
        read_baked(tmp_path)
