import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pbrview import Camera, Mesh, Scene
from pbrview.viewer.dynamic_resolution import FRAME_BUDGET, SCALES, DynamicResolution
from pbrview.viewer.orbit import STANDARD_VIEWS, Orbit, depth_of, on_ball, project, unproject

SIZE = (300, 200)
orbits = st.builds(
    Orbit,
    st.tuples(*[st.floats(-100, 100)] * 3).map(np.array),
    st.floats(0.1, 100),
    st.floats(-720, 720),
    st.floats(-90, 90) | st.sampled_from([-90, 90]),
    st.floats(5, 120),
    st.none() | st.floats(0.1, 100),
)
pixels = st.tuples(st.floats(0, SIZE[0]), st.floats(0, SIZE[1]))


def camera_of(orbit):
    look = orbit.look_at()
    return Camera.look_at(look.eye, look.target, look.fov, up=look.up, ortho_height=look.ortho_height)


@given(orbits)
def test_an_orbit_is_recovered_from_its_camera_even_at_the_poles(orbit):
    camera = camera_of(orbit)
    assert camera_of(Orbit.of(camera, orbit.target)).pose == pytest.approx(camera.pose, abs=1e-6)


@given(orbits, st.floats(-400, 400))
def test_tilting_never_flips_the_picture(orbit, degrees):
    tilted = camera_of(orbit.turned(0, degrees))
    assert tilted.pose[:3, 0] == pytest.approx(camera_of(orbit).pose[:3, 0], abs=1e-6)
    assert tilted.pose[1, 1] >= -1e-9


@given(orbits, pixels, st.floats(0.3, 3), st.floats(0.2, 2))
def test_zoom_keeps_the_point_under_the_cursor(orbit, pixel, factor, depth):
    point = unproject(camera_of(orbit), SIZE, pixel, depth * orbit.distance)
    zoomed = orbit.zoomed(factor, point, reach=10)
    assert zoomed.height == pytest.approx(orbit.height * factor)
    assert project(camera_of(zoomed), SIZE, point) == pytest.approx(pixel, abs=1e-4)


@pytest.mark.parametrize("factor", [0.1, 10])
def test_endless_zoom_stays_a_valid_camera_far_from_the_origin(factor):
    orbit = Orbit(np.array([6e6, 0, 0]), 1, 30, 20, 35, None)
    forward = camera_of(orbit).forward
    for _ in range(100):
        orbit = orbit.zoomed(factor, orbit.target, reach=1)
    assert camera_of(orbit).forward == pytest.approx(forward, abs=1e-4)


@given(orbits, pixels)
def test_panning_drags_the_target_with_the_cursor(orbit, shift):
    panned = orbit.panned(shift[0] / SIZE[1], shift[1] / SIZE[1])
    assert project(camera_of(panned), SIZE, orbit.target) == pytest.approx(np.add((150, 100), shift), abs=1e-4)


@given(orbits, pixels, st.booleans())
def test_changing_the_projection_keeps_sizes_at_the_target(orbit, pixel, flat):
    point = unproject(camera_of(orbit), SIZE, pixel, orbit.distance)
    assert project(camera_of(orbit.projected(flat, 5)), SIZE, point) == pytest.approx(pixel, abs=1e-4)


def test_projection_agrees_with_the_pinhole_model():
    camera, point = Camera.look_at((1, 2, 3), (0, 0, 0), 40), np.array([0.3, -0.2, 0.5])
    intrinsics, extrinsics = camera.to_opencv(SIZE)
    x, y, z = intrinsics @ (extrinsics @ [*point, 1])[:3]
    assert project(camera, SIZE, point) == pytest.approx((x / z + 0.5, y / z + 0.5))
    assert depth_of(camera, point) == pytest.approx(z)
    assert project(camera, SIZE, np.array([2, 4, 6])) is None


@pytest.mark.parametrize("name", STANDARD_VIEWS)
def test_standard_views_face_their_side_and_frame_everything(name):
    points = np.array([[0, 0, 0], [4, 1, 0], [0, 2, 3]])
    camera = camera_of(Orbit(np.zeros(3), 1, *STANDARD_VIEWS[name], 35, None).framing(Scene([Mesh(points)]), SIZE))
    axis, sign = {"Front": (2, 1), "Back": (2, -1), "Right": (0, 1), "Left": (0, -1), "Top": (1, 1), "Bottom": (1, -1)}[
        name
    ]
    assert -camera.forward[axis] == pytest.approx(sign)
    assert all(0 < x < SIZE[0] and 0 < y < SIZE[1] for x, y in (project(camera, SIZE, p) for p in points))


def test_a_point_on_the_ball():
    camera = Camera.look_at((0, 0, 1), (0, 0, 0))
    assert on_ball(camera, (0.6, 0), near_side=False) == pytest.approx([0.6, 0, -0.8])
    assert on_ball(camera, (0, 5), near_side=True) == pytest.approx([0, -1, 0])


@given(st.floats(0.001, 3), st.floats(0.001, 3))
def test_dynamic_resolution_settles_on_a_size_that_is_quick_enough(first, second):
    resolution = DynamicResolution()
    for full_frame in (first, second):
        for _ in range(10):
            resolution.record(full_frame * resolution.scale**2)
        assert full_frame * resolution.scale**2 <= FRAME_BUDGET * 1.0001 or resolution.scale == SCALES[-1]
        assert resolution.scale == 1 or full_frame > 0.79 * FRAME_BUDGET
