"""The one table of model formats, for the command, the window and `load`. Importing it loads no library."""

import re
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from pbrview.errors import FileError
from pbrview.formats.builtin import named_scene
from pbrview.formats.files import PathLike

if TYPE_CHECKING:
    from pbrview.formats.gltf.source import Warnings
    from pbrview.formats.gltf.uris import Files
    from pbrview.scene.graph import Scene


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: tuple[str, ...]
    converter: str = ""  # the module of `formats.converters` that makes glTF of it
    library: str = ""  # what that imports from the extra `cad`


GLTF = Format("glTF", (".glb", ".gltf", ".vrm"))
FORMATS = (
    GLTF,
    Format("OBJ", (".obj",), "obj"),
    Format("STL", (".stl",), "stl"),
    Format("PLY", (".ply",), "ply"),
    Format("OFF", (".off",), "off"),
    Format("STEP", (".step", ".stp"), "step", "cascadio"),
    Format("3MF", (".3mf",), "threemf", "lib3mf"),
)
SUFFIXES = tuple(suffix for entry in FORMATS for suffix in entry.suffixes)

# These are only recognised, to say how to convert them.
_UNSUPPORTED = (
    Format("FBX", (".fbx",)),
    Format("USD", (".usd", ".usda", ".usdc", ".usdz")),
    Format("Blender", (".blend",)),
)


def load(
    path: PathLike,
    *,
    strict: bool = False,
    confine: bool = False,
    scene: str | int | None = None,
    lights: bool = True,
    light_scale: float | None = None,
) -> "Scene":
    """Reads a glTF, OBJ, STL, PLY, OFF, STEP or 3MF file. Faults that leave it viewable go into `Scene.warnings`.

    "spheres" and "room" are the built-in scenes, where there is no file of that name.

    `strict` makes those warnings errors. `confine` reads nothing outside the model's folder. `scene` chooses one of
    the file's scenes, by name or index. `lights=False` leaves out the file's own lights, and `light_scale` multiplies
    their intensities; by default, only lights in photometric units are rescaled.
    """
    from pbrview.formats import gltf

    path = named_scene(path) or path
    suffix = Path(path).suffix.lower()
    entry = next((entry for entry in (*FORMATS, *_UNSUPPORTED) if suffix in entry.suffixes), GLTF)
    convert = None if entry is GLTF else partial(_convert, entry, Path(path))
    return gltf.load(
        path, strict=strict, confine=confine, scene=scene, lights=lights, light_scale=light_scale, convert=convert
    )


def _convert(
    entry: Format, path: Path, content: bytes, files: "Files", warn: "Warnings"
) -> tuple[bytes, memoryview | None]:
    from pbrview.formats.converters.builder import Builder
    from pbrview.formats.gltf import container

    if re.match(rb'glTF\x02\0\0\0|(\xef\xbb\xbf)?\s*\{\s*"', content):  # glTF opens under any name
        return container.split(content)
    if not entry.converter:
        raise FileError(
            path,
            f"{entry.name} files cannot be read; to convert it, {'open' if entry.name == 'Blender' else 'import'} it "
            "in Blender and choose File > Export > glTF 2.0",
        )
    if not content:
        raise FileError(path, "is empty")
    if entry.library and not find_spec(entry.library):
        raise FileError(path, f"{entry.name} needs an extra: run `pip install '.[cad]'` in a clone of pbrview")
    builder = Builder(path, files, warn)
    import_module(f"pbrview.formats.converters.{entry.converter}").convert(content, builder)
    return builder.finish(entry.name)
