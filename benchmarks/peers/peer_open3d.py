"""Open3D's offscreen renderer (Filament over Vulkan).

Open3D ignores the tone mapper it is asked for. Plain frames therefore skip post-processing and come
out as 8-bit linear. SSAO needs post-processing, so the best mode measures the tone curve on a chart
beforehand and undoes it afterwards.
"""

import subprocess

import numpy as np
import open3d
from open3d.visualization import rendering

from benchmarks.peers.convert import read_environment, to_bytes, write_hdr
from benchmarks.peers.job import Job
from benchmarks.views import Vector

UNIT_INTENSITY = 76800  # measured: a white mirror then shows the environment's own values
LEVELS = np.concatenate([np.linspace(0, 1, 16), [1.15, 1.4, 1.9, 3.0]])  # the chart's, at gamma 2.4
ROWS, COLUMNS, PATCH = 80, 100, 6


def prepare(job: Job) -> None:
    environment = read_environment(job)
    write_hdr(job.prepared / "env.hdr", np.roll(environment, -environment.shape[1] // 4, axis=1))
    command = ["cmgen", "--quiet", "--format=ktx", "--size=256", f"--deploy={job.prepared / 'env'}"]
    subprocess.run([*command, job.prepared / "env.hdr"], check=True)
    if job.best:
        measure_tone_curve(job)


def measure_tone_curve(job: Job) -> None:
    """Draw unlit patches of known colours and keep what they become."""
    known = np.stack(np.meshgrid(LEVELS, LEVELS, LEVELS), -1).reshape(-1, 3)
    cell = np.arange(len(known))
    origins = np.stack([cell % COLUMNS, ROWS - 1 - cell // COLUMNS, 0 * cell], -1)
    vectors = open3d.utility.Vector3dVector
    chart = open3d.geometry.TriangleMesh(
        vectors((origins[:, None] + [(0, 0, 0), (0.99, 0, 0), (0.99, 0.99, 0), (0, 0.99, 0)]).reshape(-1, 3)),
        open3d.utility.Vector3iVector((4 * cell[:, None] + (0, 1, 2, 0, 2, 3)).reshape(-1, 3)),
    )
    chart.vertex_colors = vectors(np.repeat(known**2.4, 4, axis=0))
    fill_uvs(chart)
    material = rendering.MaterialRecord()
    material.shader, material.sRGB_color = "defaultUnlit", False
    renderer = rendering.OffscreenRenderer(COLUMNS * PATCH, ROWS * PATCH)
    renderer.scene.add_geometry("chart", chart, material)
    renderer.scene.view.set_antialiasing(False)
    renderer.scene.view.set_ambient_occlusion(False)
    renderer.scene.camera.look_at((0, 0, 0), (0, 0, 1), (0, 1, 0))
    renderer.scene.camera.set_projection(rendering.Camera.Projection.Ortho, 0, COLUMNS, 0, ROWS, 0.5, 2)
    patches = np.asarray(renderer.render_to_image())[..., :3].reshape(ROWS, PATCH, COLUMNS, PATCH, 3)
    np.savez(job.prepared / "tone.npz", known=known, shown=patches[:, 1:-1, :, 1:-1].mean((1, 3)).reshape(-1, 3))


def to_srgb(job: Job, image: np.ndarray) -> np.ndarray:
    if not job.best:
        return to_bytes(image / 255)
    from scipy.interpolate import griddata

    tone, pixels = np.load(job.prepared / "tone.npz"), image[..., :3]
    inside, nearest = (griddata(tone["shown"], tone["known"], pixels, method) for method in ("linear", "nearest"))
    linear = np.maximum(np.where(np.isnan(inside), nearest, inside), 0) ** 2.4
    return to_bytes(linear * (pixels.max(-1, keepdims=True) > 1))  # dithered black stays black


def fill_uvs(mesh: open3d.geometry.TriangleMesh) -> None:
    """Without UVs a mesh can take seconds a frame on llvmpipe.

    Open3D welds vertices of equal position and UV, so UVs that follow the normal keep hard edges hard.
    """
    if not mesh.has_triangle_uvs():
        if not mesh.has_vertex_normals():
            mesh.compute_vertex_normals()
        normals = np.asarray(mesh.vertex_normals)[np.asarray(mesh.triangles).ravel()]
        mesh.triangle_uvs = open3d.utility.Vector2dVector(normals @ [(0.01, 0), (0, 0.01), (0.004, 0.007)])


def unpack(material: rendering.MaterialRecord) -> rendering.MaterialRecord:
    """The loader passes glTF's packed map as both maps, and the shader reads red from each."""
    for name, channel in (("roughness_img", 1), ("metallic_img", 2)):
        if (image := getattr(material, name)) is not None and (texels := np.asarray(image)).ndim == 3:
            setattr(material, name, open3d.geometry.Image(np.ascontiguousarray(texels[..., channel])))
    return material


class Renderer:
    def __init__(self, job: Job) -> None:
        self.job = job
        self.renderer = rendering.OffscreenRenderer(*job.view.size)
        scene = self.renderer.scene
        scene.set_background([0, 0, 0, 1])
        scene.show_skybox(False)
        scene.scene.enable_sun_light(False)
        scene.scene.set_indirect_light(str(job.prepared / "env" / "env"))
        scene.scene.set_indirect_light_intensity(UNIT_INTENSITY)
        scene.view.set_shadowing(False)
        scene.view.set_post_processing(job.best)
        scene.view.set_ambient_occlusion(job.best)
        scene.view.set_sample_count(4 if job.best or job.msaa else 1)
        scene.view.set_antialiasing(bool(job.best or job.msaa))  # MSAA needs this as well
        model = open3d.io.read_triangle_model(str(job.view.model))
        for part in model.meshes:
            fill_uvs(part.mesh)
        model.materials = [unpack(material) for material in model.materials]
        scene.add_model("model", model)

    def render(self, eye: Vector) -> np.ndarray:
        self.renderer.setup_camera(self.job.view.fov, self.job.view.target, eye, (0, 1, 0), *self.job.view.clip)
        return np.asarray(self.renderer.render_to_image())
