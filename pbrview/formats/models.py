"""The one table of model formats, for the command, the window and `load`. Importing it loads no library."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from pbrview.formats.files import PathLike

if TYPE_CHECKING:
    from pbrview.scene.graph import Scene


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: tuple[str, ...]


FORMATS = (Format("glTF", (".glb", ".gltf", ".vrm")),)
SUFFIXES = tuple(suffix for entry in FORMATS for suffix in entry.suffixes)


def load(
    path: PathLike,
    *,
    strict: bool = False,
    confine: bool = False,
    scene: str | int | None = None,
    lights: bool = True,
    light_scale: float | None = None,
) -> "Scene":
    """Reads a model. What is wrong with it but leaves it viewable goes into `Scene.warnings`.

    `strict` makes those warnings errors. `confine` reads nothing outside the model's folder. `scene` chooses one of
    the file's scenes, by name or index. `lights=False` leaves out the file's own lights, and `light_scale` multiplies
    their intensities; by default, only lights in photometric units are rescaled.
    """
    from pbrview.formats import gltf

    return gltf.load(path, strict=strict, confine=confine, scene=scene, lights=lights, light_scale=light_scale)
