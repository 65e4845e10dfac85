"""Each sampler of the path tracer draws directions as its pdf says: Pearson's χ² test over the sphere."""

import numpy as np
import pytest
from scenes import box, paint, patchy_map, quad
from shader_probe import probe

from pbrview import Environment
from pbrview.rendering.path_tracer.paths import TracePaths, tracing_defines
from pbrview.rendering.render_pass import ShaderInputs

ROWS, COLUMNS, FINE = 12, 16, 24  # bins of equal solid angle, and points along a side of each
_GLASS = {"color": (1, 1, 1), "transmission": 1}
MATERIALS = {
    "diffuse": paint(roughness=1, specular=0),
    "glossy": paint(metallic=1, roughness=0.45),
    "rough": paint(metallic=1, roughness=0.95),
    "anisotropic": paint(metallic=1, roughness=0.4, anisotropy=0.7),
    "thin glass": paint(roughness=0.5, **_GLASS),
    "solid": paint(roughness=0.6, thickness=1, **_GLASS),
    "smooth solid": paint(roughness=0, thickness=1, **_GLASS),
    "all layers": paint(
        roughness=0.7,
        transmission=0.4,
        thickness=1,
        diffuse_transmission=0.5,
        sheen_color=(0.5, 0.5, 0.5),
        sheen_roughness=0.6,
        clearcoat=1,
        clearcoat_roughness=0.4,
    ),
}
# b is the material, the view's sine, and whether the front is seen.
BSDF = """Surface s = lambertian(vec3(0), vec3(0, 0, 1));
    s.v = vec3(0.8 * b.y, 0.6 * b.y, sqrt(1.0 - b.y * b.y)), s.material = int(b.x), s.is_front = b.z > 0.0;
    s.tangent_frame = mat3(1.0), s.unlit = false, s.scale = 1.0, s.least_roughness = 0.0;
    read_inputs(s, vec3(1.0));
    weigh_lobes(s);
    BsdfSample drawn = sample_bsdf(s, a.xyz);
    Scattering there = evaluate_bsdf(s, Incoming(a.w > 0.0 ? a.xyz : drawn.l, false, 0.0, 0.0));
    o = a.w > 0.0 ? vec4(there.pdf) : vec4(drawn.l, drawn.is_valid ? 1.0 + there.specular.r / there.pdf : 0.0);"""


@pytest.fixture
def bsdf(draw, renderer):
    """Runs BSDF on rows of numbers, or of directions with a fourth number of 1."""
    draw([quad(material) for material in MATERIALS.values()], quality="best", passes=1, shading="gltf")
    frame = renderer._canvas._latest()[1]
    inputs = frame.setup.inputs(TracePaths)
    inputs |= ShaderInputs(tracing_defines(inputs))
    return lambda rows, name, sine, is_front: probe(
        frame.target.gpu,
        ["ray_tracing/hit_surface.glsl"],
        BSDF,
        [rows, (list(MATERIALS).index(name), sine, is_front)],
        inputs,
    )


def sphere_grid():
    z, turn = (np.mgrid[: ROWS * FINE, : COLUMNS * FINE] + 0.5) / np.array([ROWS, COLUMNS])[:, None, None] / FINE
    z, turn = 2 * z - 1, (2 * turn - 1) * np.pi
    return np.dstack([np.sqrt(1 - z * z) * np.cos(turn), np.sqrt(1 - z * z) * np.sin(turn), z]).reshape(-1, 3)


def assert_distributed(directions, count, pdf):
    """`pdf` is given on `sphere_grid`. What it lacks of 1 is the share of the `count` draws that gave no direction."""
    x, y, z = (directions / np.linalg.norm(directions, axis=1, keepdims=True)).T
    seen = np.histogram2d(z, np.arctan2(y, x), (ROWS, COLUMNS), ((-1, 1), (-np.pi, np.pi)))[0].ravel()
    expected = count * 4 * np.pi / (ROWS * COLUMNS) * pdf.reshape(ROWS, FINE, COLUMNS, FINE).mean(axis=(1, 3)).ravel()
    assert expected.sum() == pytest.approx(len(directions), rel=0.01)
    rare = expected < 5
    seen, expected = np.append(seen[~rare], seen[rare].sum()), np.append(expected[~rare], max(expected[rare].sum(), 1))
    freedom = len(seen) - 1
    assert ((seen - expected) ** 2 / expected).sum() < freedom + 4.5 * np.sqrt(2 * freedom)


@pytest.mark.parametrize(
    ("name", "sine", "is_front"),
    [
        ("diffuse", 0.5, True),
        ("glossy", 0.5, True),
        ("rough", 0.95, True),
        ("anisotropic", 0.7, True),
        ("thin glass", 0.6, True),
        ("solid", 0.8, True),
        ("solid", 0.6, False),
        ("all layers", 0.7, True),
    ],
)
def test_a_material(bsdf, name, sine, is_front):
    count, grid = 50_000, sphere_grid()
    drawn = bsdf(np.random.default_rng(0).random((count, 3)), name, sine, is_front)
    pdf = bsdf(np.column_stack([grid, np.ones(len(grid))]), name, sine, is_front)[:, 0]
    assert_distributed(drawn[drawn[:, 3] > 0, :3], count, pdf)


@pytest.mark.parametrize("eta", [1.5, 1 / 1.5])
@pytest.mark.parametrize("sine", [0, 0.6, 0.7, 0.95])
def test_smooth_glass_follows_snell_and_fresnel(bsdf, eta, sine):
    *l, weights = bsdf(np.random.default_rng(0).random((40_000, 3)), "smooth solid", sine, eta > 1).T
    through, bent = l[2] < 0, min(sine / eta, 1)
    before, after = np.sqrt(1 - sine**2), np.sqrt(1 - bent**2)
    across, along = (before - eta * after) / (before + eta * after), (eta * before - after) / (eta * before + after)
    assert (weights - 1).mean() == pytest.approx(1, abs=0.01)
    assert ((weights - 1) * ~through).mean() == pytest.approx((across**2 + along**2) / 2, rel=0.05)
    if bent < 1:
        assert np.median(np.hypot(l[0], l[1])[through]) == pytest.approx(bent, abs=1e-3)


@pytest.mark.parametrize("source", ["sky", "emitters"])
def test_a_light(draw, renderer, source):
    lamps = [box(paint(emissive=(1, 1, 1)), (3, 2, 1.5), (1, 0.5, 0)), quad(paint(), 0.1, (9, 0, 0))]
    draw(lamps, env=Environment(patchy_map(), rotation=30), quality="best", passes=1)
    frame, count, grid = renderer._canvas._latest()[1], 10_000, sphere_grid()
    inputs, includes = frame.setup.inputs(TracePaths), ["path_tracer/light_sampling.glsl"]
    direction, density = {
        "sky": ("from_environment(entry(u_sky_points, 2 * int(a.x * u_sky_point_count)).xyz)", "sky(a.xyz).a / 4.0"),
        "emitters": (
            "sample_emitter(vec3(0), a.x).direction",
            "emitter_pdf(trace(vec3(0), a.xyz, FAR, false, 0u), a.xyz)",
        ),
    }[source]
    drawn, pdf = (
        probe(frame.target.gpu, includes, f"o = vec4({direction}, {density});", [rows], inputs)
        for rows in (np.random.default_rng(0).random((count, 3)) * 0.999999, grid)
    )
    assert_distributed(drawn[:, :3], count, pdf[:, 3])
