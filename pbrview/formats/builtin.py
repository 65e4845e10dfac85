"""The environments and the scenes that come with pbrview. `scripts/make_assets` makes their files."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from pbrview.data import ASSETS

if TYPE_CHECKING:
    from pbrview.scene.camera import Camera
    from pbrview.scene.graph import Scene

ENVIRONMENTS = ("studio", "sunny", "sunset")
SCENE = ASSETS / "spheres.glb"
ROOM = ASSETS / "room.glb"  # it is seen from its own first camera
SCENES = {"spheres": SCENE, "room": ROOM}


def named_scene(source: str | os.PathLike[str]) -> Path | None:
    """The file of the built-in scene that `source` names in any letter case, unless it is a file or folder itself."""
    return None if os.path.lexists(source) else SCENES.get(str(source).strip().casefold())


def environment_name(source: object) -> str | None:
    """The built-in name, or "none", that `source` spells in any letter case; None if it is a path.

    A file or folder that is there under an inexact spelling, such as `Sunset`, is a path.
    """
    if not isinstance(source, str) or (name := source.strip().casefold()) not in (*ENVIRONMENTS, "none"):
        return None
    return name if name == source or not os.path.lexists(source) else None


def environment_path(name: str) -> Path:
    """The default is a Radiance file, which loads soonest. The skies have more detail, which OpenEXR packs better."""
    return ASSETS / "environments" / f"{name}{'.hdr' if name == ENVIRONMENTS[0] else '.exr'}"


def default_scene() -> "Scene":
    """A grid of spheres, by metallic and roughness, with one light of each kind."""
    from pbrview.formats.gltf import load

    return load(SCENE)


def default_camera(size: tuple[int, int] = (1280, 720)) -> "Camera":
    """Shows the whole of the default scene in a picture of `size`."""
    from pbrview.scene.camera import Camera

    distance = 1.08 * max(1.0, 1.68 * size[1] / size[0])
    return Camera.look_at((0.26 * distance, 0.11 * distance, distance), (0.016, -0.004, 0), fov=30)
