"""A frame at `high` over one at `fast` with the same MSAA, and `fast` over the floor."""

from argparse import Namespace
from contextlib import ExitStack
from typing import Any

import pbrview
from benchmarks.clocks import frame_seconds
from benchmarks.measure import drawing, sized_views
from benchmarks.report import Ratios
from benchmarks.views import View

_MIRRORS_OR_GLASS = ("mirrors", "glassware", "still_life", "showroom")


def _floor(view: View) -> pbrview.Scene:
    """The same triangles, unlit and with no textures."""
    scene = pbrview.load(view.model)
    for node in scene.nodes:
        for mesh in node.meshes:
            mesh.material = pbrview.Material(unlit=True, double_sided=mesh.material.double_sided)
    return scene


def _milliseconds(view: View, options: Namespace) -> list[float]:
    scene, env = pbrview.load(view.model), pbrview.load_environment(view.env, intensity=view.env_intensity)
    settings: dict[str, Any] = {"msaa": options.msaa, "shading": "gltf", "tonemap": "none", "background": "#000000"}
    with ExitStack() as stack:
        draws = []
        for quality, shown in (("fast", _floor(view)), ("fast", scene), ("high", scene)):
            renderer = stack.enter_context(pbrview.Renderer(view.size, quality=quality, **settings))
            draws.append(drawing(renderer, shown, env, view.target, view.fov))
            draws[-1](view.eye)
        rounds = [[frame_seconds(draw, view.orbit, options.frames) for draw in draws] for _ in range(options.rounds)]
    return [1000 * min(times) for times in zip(*rounds, strict=True)]


def run(options: Namespace) -> None:
    ratios = Ratios()
    for view in sized_views(options):
        floor, fast, high = _milliseconds(view, options)
        ratios.add("fast frame over the floor", view.name, fast / floor, None, f"{fast:.0f} and {floor:.0f} ms")
        most = 5 if view.name in _MIRRORS_OR_GLASS else 2.5
        ratios.add("high frame over fast", view.name, high / fast, most, f"{high:.0f} and {fast:.0f} ms")
    ratios.summarise()
