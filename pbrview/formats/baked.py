"""The folder that `pbrview bake` writes. docs/environments.md describes it."""

import dataclasses
import json
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pbrview.errors import FileError
from pbrview.formats.exr import OPENGL_CUBE, write_exr
from pbrview.formats.files import PathLike, read_file, replacing
from pbrview.formats.pictures import read_picture
from pbrview.settings import BakeSettings

FORMAT, VERSION = "pbrview-bake", 1
MANIFEST = "manifest.json"

_SH_BASIS = [
    "0.282095",
    "-0.488603 y",
    "0.488603 z",
    "-0.488603 x",
    "1.092548 x y",
    "-1.092548 y z",
    "0.315392 (3 z^2 - 1)",
    "-1.092548 x z",
    "0.546274 (x^2 - y^2)",
]


class Baked(NamedTuple):
    lut: np.ndarray  # roughness x nv x (scale, bias)
    levels: list[np.ndarray]  # each 6 x side x side x 3, in OpenGL's cube layout
    sh: np.ndarray  # 9 x 3
    settings: BakeSettings


def write_baked(
    folder: PathLike,
    lut: np.ndarray,
    levels: Sequence[np.ndarray],
    sh: np.ndarray,
    settings: BakeSettings,
    shading: str = "occt",
) -> None:
    """No file is replaced until all have been written, and the manifest is the last."""
    manifest = _manifest(lut, levels, settings, shading)
    harmonics = {
        "format": "pbrview-sh",
        "version": VERSION,
        "basis": _SH_BASIS,
        "irradiance_factors": [np.pi, *[2 * np.pi / 3] * 3, *[np.pi / 4] * 5],
        "coefficients": np.asarray(sh, np.float64).tolist(),
    }
    with ExitStack() as renames:

        def staged(name: str) -> Path:
            return renames.enter_context(replacing(Path(folder, name)))

        for name, document in (MANIFEST, manifest), (manifest["sh"]["file"], harmonics):
            staged(name).write_text(json.dumps(document, indent=2) + "\n", "utf-8")
        write_exr(staged(manifest["lut"]["file"]), np.dstack([lut, np.zeros(lut.shape[:2])]).astype(np.float32))
        for entry, level in zip(manifest["specular"]["levels"], levels, strict=True):
            write_exr(staged(entry["file"]), np.asarray(level, np.float32).reshape(-1, entry["size"], 3), OPENGL_CUBE)


def _manifest(lut: np.ndarray, levels: Sequence[np.ndarray], settings: BakeSettings, shading: str) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "version": VERSION,
        "space": "right-handed, +Y up, linear Rec. 709",
        "shading": shading,
        "settings": dataclasses.asdict(settings),
        "lut": {
            "file": "lut.exr",
            "size": [lut.shape[1], lut.shape[0]],
            "layout": "column i is n.v = i / (width - 1); row j, from the top, is roughness j / (height - 1)",
            "channels": "R is the scale of F0, G the bias, B unused",
        },
        "specular": {
            "layout": "faces +X, -X, +Y, -Y, +Z, -Z from the top, each with its rows as glTexImage2D takes them",
            "levels": [
                {"file": f"specular_{i}.exr", "size": level.shape[1], "roughness": i / max(len(levels) - 1, 1)}
                for i, level in enumerate(levels)
            ],
        },
        "sh": {
            "file": "sh.json",
            "use": "irradiance(x, y, z) = the sum of coefficients[i] * irradiance_factors[i] * basis[i]",
        },
    }


def read_baked(folder: PathLike) -> Baked:
    path = Path(folder, MANIFEST)

    def named_in(entry: dict[str, str]) -> Path:
        return Path(folder, Path(entry["file"]).name)

    try:
        manifest = json.loads(read_file(path, 1 << 20))
        if (manifest["format"], manifest["version"]) != (FORMAT, VERSION):
            raise FileError(path, f"is not version {VERSION} of the format {FORMAT}")
        return Baked(
            read_picture(named_in(manifest["lut"]))[..., :2],
            [
                read_picture(named_in(entry)).reshape(6, entry["size"], entry["size"], 3)
                for entry in manifest["specular"]["levels"]
            ],
            np.array(json.loads(read_file(named_in(manifest["sh"]), 1 << 20))["coefficients"], float).reshape(9, 3),
            BakeSettings(**manifest["settings"]),
        )
    except (KeyError, TypeError, ValueError, RecursionError) as error:
        raise FileError(path, f"does not describe a bake: {error!r}") from None
