"""Refinement: jittered frames that are averaged at `fast` and `high`."""

from dataclasses import replace

import numpy as np
import pytest
from reference import brdf, color
from scenes import CLOSE, FRONT, assert_same_picture, paint, patchy_map, quad, sphere, sun, transform, unlit

from pbrview import Material, Node, Scene
from pbrview.rendering.sequences import pixel_points

PIXEL = 2 / 32  # of FRONT, in the world


def lamp(strength, half=0.6, degrees=17):
    glowing = quad(Material(emissive=(1, 1, 1), emissive_strength=strength), half)
    return Node(meshes=glowing, matrix=transform(axis=(0, 0, 1), degrees=degrees))


@pytest.mark.parametrize("count", [1, 2, 5, 16, 64])
def test_the_jitter_does_not_move_the_picture(count):
    points = pixel_points(count)
    assert np.abs(points.mean(axis=0)).max() < 1e-9 and np.abs(points).max() < 0.6
    assert len(np.unique(points[:, 0])) == len(np.unique(points[:, 1])) == count


@pytest.mark.parametrize("msaa", [0, 4])
@pytest.mark.parametrize("share", [0, 0.2, 0.5, 0.7])
def test_an_edge_converges_on_the_area_that_it_covers_of_one_pixel(draw, msaa, share):
    alpha = draw([quad(unlit(), 0.5 + share * PIXEL)], msaa=msaa, refine=32).hdr[..., 3]
    for line in (alpha[16, 22:26], alpha[16, 9:5:-1], alpha[22:26, 16], alpha[9:5:-1, 16]):
        assert line == pytest.approx([1, 1, share, 0], abs=0.05)


@pytest.mark.parametrize("msaa", [0, 4])
def test_shading_is_supersampled(draw, msaa):
    """A highlight that is smaller than a pixel keeps its light, wherever in the pixel it lies."""
    light, places = sun(shadows=False), (np.arange(640) + 0.5) / 320 - 1
    points = np.stack([*np.meshgrid(places, places), np.zeros((640, 640))], axis=-1).reshape(-1, 3)
    for centre in [(0.4, -0.4, -0.6), (0.42, -0.38, -0.6)]:
        curved = quad(paint((1, 1, 1), 1, 0.2), normals=quad().positions - centre)
        towards = np.broadcast_to([0.0, 0, 1], points.shape)
        expected = brdf.direct([light], points, brdf.unit(points - centre), towards, (1, 1, 1), 1, 0.2).mean()
        assert draw([curved, light], msaa=msaa, refine=64).hdr[..., 0].mean() == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("tonemap", ["none", "neutral"])
def test_blinding_edges_are_averaged_as_shown_and_hdr_is_the_true_mean(draw, tonemap):
    settings = {"refine": 16, "msaa": 4, "tonemap": tonemap}
    cover, frame = draw([lamp(1)], **settings).hdr[..., 3], draw([lamp(5000)], background="env", **settings)
    np.testing.assert_allclose(frame.hdr[..., 0], 5000 * cover, rtol=1e-3, atol=1e-2)
    np.testing.assert_allclose(frame.color[..., 0], 255 * color.encode(cover), atol=1)
    assert_same_picture(draw([lamp(5000)], background="env", outputs=(), **settings), frame, levels=1)


def test_an_edge_stays_smooth_against_a_blinding_sky(draw):
    items = [Node(meshes=quad(unlit((0, 0, 0)), 0.6), matrix=transform(axis=(0, 0, 1), degrees=17))]
    cover = draw(items, refine=16).hdr[..., 3]
    shown = draw(items, env=900.0, refine=16, background="env", tonemap="neutral").color[..., 0]
    np.testing.assert_allclose(shown, 255 * color.encode(1 - cover), atol=1)


def test_unlit_and_background_colours_stay_exact(draw):
    items = [quad(unlit((1, 0.216, 0)), 0.4), sphere(radius=0.2, centre=(0.7, 0.7, 0))]
    frame = draw(items, env=1.0, refine=5, msaa=4, tonemap="aces", background="#0a80ff")
    assert frame.color[16, 16].tolist() == [255, 128, 0, 255] and frame.color[30, 1].tolist() == [10, 128, 255, 255]


def test_data_outputs_are_not_jittered(draw):
    plain, refined = (draw([sphere()], CLOSE, outputs=["depth", "normals"], refine=count) for count in (1, 4))
    assert (plain.depth == refined.depth).all() and (plain.normals == refined.normals).all()


@pytest.mark.parametrize("quality", ["fast", "high"])
def test_tiles_agree(draw, monkeypatch, quality):
    scene = Scene([sphere(rings=12)])
    settings = {"size": (101, 70), "msaa": 4, "refine": 3, "quality": quality, "background": "env"}
    whole = draw(scene, CLOSE, patchy_map(), **settings)
    monkeypatch.setattr("pbrview.rendering.shot._LARGEST_TARGET", 64)
    assert_same_picture(draw(scene, CLOSE, patchy_map(), **settings), whole, levels=3, stray=0.003)


def test_each_step_adds_a_frame_and_a_change_starts_again(draw, renderer):
    scene, canvas, told = Scene([lamp(1)]), renderer._open_canvas(), []
    first, settings = draw(scene, outputs=(), refine=4).color, renderer.settings

    def step(camera=FRONT, settings=settings, **options):
        canvas.draw(scene, camera, None, settings, **options)
        return canvas.progress

    assert [step(), step(CLOSE), step(CLOSE), step(), step(draft=True)] == [1, 0.25, 0.5, 0.25, 1]
    assert [step() for _ in range(5)] == [0.25, 0.5, 0.75, 1, 1]
    assert (canvas.read_color() == first).all()
    assert [step(CLOSE, replace(settings, refine=1)), step()] == [1, 0.25]
    renderer.render(scene, CLOSE, None, progress=lambda *count: told.append(count))
    assert told == [(1, 4), (2, 4), (3, 4), (4, 4)]


def test_incremental_light_advances_once_for_a_picture(draw, renderer, monkeypatch):
    stage, advances = renderer._open_canvas().stage, []
    steps = stage.steps
    monkeypatch.setattr(stage, "steps", lambda *given: advances.append(given[-1]) or steps(*given))
    scene = Scene([lamp(1)])
    for _ in range(2):
        scene.nodes[0].translation = (len(advances) / 10, 0, 0)
        draw(scene, refine=3, update="incremental")
    assert advances == [True, False, False] * 2
