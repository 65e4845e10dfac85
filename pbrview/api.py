"""The one-liner."""

import os
from collections.abc import Iterable
from typing import Any

from pbrview.formats import builtin
from pbrview.formats.models import load
from pbrview.rendering.frame import Frame
from pbrview.rendering.renderer import CameraLike, EnvironmentLike, Renderer
from pbrview.scene.graph import Scene


def render(
    model: Any = None,
    camera: CameraLike = None,
    env: EnvironmentLike = "studio",
    *,
    outputs: Iterable[str] = (),
    **options: Any,
) -> Frame:
    """One picture of a file, a Scene, or one or a list of what a Scene holds; by default, of the built-in scene.

    `options` go to `Renderer`. For many pictures, keep a Renderer: this makes and closes one each time.
    """
    if isinstance(model, str | os.PathLike) and (named := builtin.named_scene(model)):
        model = None if named == builtin.SCENE else named
        camera = 0 if camera is None and named == builtin.ROOM else camera
    if model is None:
        scene = builtin.default_scene()
    elif isinstance(model, str | os.PathLike):
        scene = load(model)
    else:
        scene = model if isinstance(model, Scene) else Scene(model if isinstance(model, list | tuple) else [model])
    with Renderer(**options) as renderer:
        if model is None and camera is None:
            camera = builtin.default_camera(renderer.settings.size)
        return renderer.render(scene, camera, env, outputs=outputs)
