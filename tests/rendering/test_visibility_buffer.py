"""Shading only the triangles that show, as software drivers do, leaves the picture as it is."""

from dataclasses import replace

import numpy as np
import pytest
from scenes import CLOSE, box, compass_map, floor, paint, sphere, sun

from pbrview import Camera, Node, Scene
from pbrview.rendering.visibility_buffer.visibility_buffer import VisibilityBuffer
from pbrview.scene.mesh import MorphTargets


def crowd(count):
    """Lone, shared, mirrored, two-sided, blended and morphed meshes. Many small ones are merged or instanced."""
    random, shared, cut = np.random.default_rng(1), sphere(paint((0.9, 0.2, 0.1)), 0.12, rings=6), sphere(rings=40)
    cut.faces, cut.material = cut.faces[: len(cut.faces) // 2], paint(metallic=1, double_sided=True)
    morphed = sphere(paint((0.1, 0.8, 0.2)), 0.3, rings=32)
    morphed.targets = MorphTargets(1, positions=morphed.positions[None] * np.float32([1, 0, 0]))
    nodes = [Node(meshes=cut, scale=(-0.5, -0.5, -0.5)), Node("morphed", meshes=morphed, weights=[0])]
    for index, place in enumerate(random.uniform(-1, 1, (count, 3))):
        mesh = shared if index % 2 else box(shared.material, 0.05)
        nodes.append(Node(meshes=mesh, translation=place, scale=(1 if index % 3 else -1, 1, 1)))
    film = box(paint(alpha=0.4, alpha_mode="blend"), 0.3, (0.5, 0.5, 1))
    return Scene([*nodes, film, floor(centre=(0, -1.2, 0)), sun((1, 2, 1))])


@pytest.mark.parametrize(("quality", "msaa"), [("fast", 0), ("high", 0), ("fast", 4)])
@pytest.mark.parametrize("count", [10, 300])
def test_the_picture_is_the_same_with_and_without(draw, renderer, monkeypatch, quality, msaa, count):
    gpu = renderer._open_canvas().gpu
    monkeypatch.setattr(gpu, "profile", replace(gpu.profile, visibility_buffer=True))
    scene, sky = crowd(count), compass_map()
    # A driver may take a centroid among the samples that pass the depth test, so there only flat colours must agree.
    for material in scene.materials:
        material.unlit = msaa > 0
    cameras = [
        CLOSE,
        Camera.look_at((0, 0.6, 0.1), (1, 0, -1), fov=120),
        Camera.look_at((3, 1, 0), (0, 0, 0), ortho_height=2),
    ]
    for step, camera in enumerate(cameras):
        scene.node("morphed").weights, scene.roots[3].translation = [step], (0, 0.3 * step, 0.8)
        scene.roots[5].visible = step != 1
        pictures = []
        for buffered in (True, False):
            monkeypatch.setattr(VisibilityBuffer, "_pays", lambda *_, answer=buffered: answer)
            pictures.append(draw(scene, camera, sky, size=(96, 96), quality=quality, msaa=msaa).hdr)
        # Where two surfaces meet at one depth, either may win.
        assert (np.abs(pictures[0] - pictures[1]).max(axis=2) > 0.01).sum() <= 3
        np.testing.assert_allclose(pictures[0][..., 3], pictures[1][..., 3], atol=1e-3)
