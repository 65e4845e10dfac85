"""Draws Gaussian splats from back to front, behind and in front of the opaque surfaces.

Kerbl, Kopanas, Leimkühler and Drettakis 2023, "3D Gaussian Splatting for Real-Time Radiance Field Rendering". Each
is projected once, into a table, and then drawn as a triangle. They blend in a layer of their own, in the colour space
that they were trained in.
"""

from typing import Any

import moderngl
import numpy as np

from pbrview.gl import raw, textures
from pbrview.gl.device import Gpu
from pbrview.gl.state import OVER, set_state
from pbrview.gl.target import RenderTarget, color_texture, depth_texture
from pbrview.rendering.render_pass import FrameState, Pass, Setup, ShaderInputs
from pbrview.rendering.splats.sorting import Order, Request, Sorter
from pbrview.rendering.splats.tables import PlacedSplats, SplatTables
from pbrview.rendering.viewpoint import Viewpoint
from pbrview.steps import Steps

_RUN_ROWS = 64  # of the table of projected splats. More are drawn in turns, which also keeps each draw short.
_RUN = _RUN_ROWS * textures.TABLE_WIDTH
_PROJECTED = ("u_centres", "u_axes_of_splats", "u_colors", "u_normals")
_OPAQUE = 0.5  # splats that cover this much hide the glass behind them


class GaussianSplats(Pass):
    reads = ("model", "color", "depth")
    writes = ("color", "depth", "splats")

    def __init__(self, gpu: Gpu) -> None:
        super().__init__(gpu)
        self._sorter = Sorter()
        self._tables: tuple[object, SplatTables] | None = None
        self._placed: tuple[object, PlacedSplats] | None = None
        self._order: tuple[Order, moderngl.Texture] | None = None
        projected = [color_texture(gpu, (textures.TABLE_WIDTH, _RUN_ROWS), "f4") for _ in _PROJECTED]
        self._projected = {False: RenderTarget(gpu, projected[:-1]), True: RenderTarget(gpu, projected)}

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return len(_objects(setup)) > 0

    def prepare(self, setup: Setup) -> Steps[ShaderInputs]:
        model = setup.model
        meshes = [mesh for mesh in model.layout.tree.meshes if mesh._splats and len(mesh.faces)]
        state = [(mesh, mesh._revision) for mesh in meshes]
        if not self._tables or self._tables[0] != state:
            self._tables = self._placed = None
            tables = SplatTables(self.gpu, meshes)
            yield from tables.upload()
            self._tables = state, tables
        objects = _objects(setup)
        pose = (objects.tobytes(), model.layout.matrices[objects].tobytes(), model.origin.tobytes())
        if not self._placed or self._placed[0] != pose:
            self._placed = pose, PlacedSplats(self.gpu, model, self._tables[1], objects)
        return ShaderInputs(products=(self,))

    def draw(self, frame: FrameState) -> ShaderInputs | None:
        gpu, scene, settings = self.gpu, frame.target, frame.setup.settings
        if settings.view != "shaded":
            return None
        assert self._tables
        has_meshes = bool(frame.batches)
        layer = frame.keep(_tested_layer if has_meshes else _plain_layer)
        layer.use()
        layer.clear(depth=None)
        self._blend(frame, layer, {}, {"depth": raw.LESS if has_meshes else None, "write_depth": False, "blend": OVER})
        samples, is_backed = frame.samples if has_meshes else 0, settings.background != "transparent"
        defines = {"SAMPLES": samples or False, "SRGB": self._tables[1].is_srgb, "BACKED": is_backed}
        frame.rect = (0, 0, *scene.size)
        scene.use()
        set_state(gpu.gl, blend=OVER)
        gpu.gl.switch(raw.SAMPLE_MASK, samples)
        for index in range(samples or 1):
            gpu.gl.SampleMaski(0, 1 << index)
            gpu.fill("splats/composite.frag", defines, u_scene=layer.color, u_sample=index)
        gpu.gl.SampleMaski(0, 0xFFFFFFFF)
        gpu.gl.Disable(raw.SAMPLE_MASK)
        is_last = frame.setup.quality == "best"
        may_hide = not is_last and any(batch.material.is_glass or batch.material.is_blended for batch in frame.batches)
        if may_hide or frame.view.camera.aperture or settings.ground_reflection:
            self._write_depth(frame)
        (coverage := frame.keep(_coverage)).use()
        gpu.fill("splats/composite.frag", defines | {"COVERAGE": True}, u_scene=layer.color)
        return ShaderInputs({"SPLATS": True}, {"u_splat_coverage": coverage.color})

    def _write_depth(self, frame: FrameState) -> None:
        """For effects, and for the transparent surfaces, which come later and may be hidden by splats."""
        depths, lens = self._mean_depths(frame, frame.keep(_depth_sums), None), frame.view.projection[2:, 2:].ravel()
        frame.target.use()
        set_state(self.gpu.gl, depth=raw.LESS, write_color=False)
        self.gpu.fill("splats/depth.frag", u_depth_sums=depths, u_least_opacity=_OPAQUE, u_lens=lens)

    def label(self, frame: FrameState, target: RenderTarget, opacity: float) -> None:
        """Into the picking pass's G-buffer: where splats are opaque enough, the one nearest to their mean depth."""
        gpu, size = self.gpu, target.size
        sums = RenderTarget(gpu, [color_texture(gpu, size, "f4")], target.depth)
        uniforms = {"u_depth_sums": self._mean_depths(frame, sums, raw.LESS), "u_least_opacity": opacity}
        ranked = RenderTarget(gpu, target.colors, depth_texture(gpu, size))
        ranked.use()
        ranked.clear(None)
        self._blend(frame, ranked, {"LABELS": True}, {"depth": raw.LESS}, uniforms | {"u_depth": target.depth})

    def _mean_depths(self, frame: FrameState, sums: RenderTarget, test: int | None) -> moderngl.Texture:
        sums.use()
        sums.clear(depth=None)
        self._blend(frame, sums, {"DEPTHS": True}, {"depth": test, "write_depth": False, "blend": OVER})
        return sums.color

    def _blend(
        self,
        frame: FrameState,
        target: RenderTarget,
        defines: dict[str, bool],
        state: dict[str, Any],
        own: dict[str, Any] | None = None,
    ) -> None:
        assert self._placed
        gpu, placed, setup, view = self.gpu, self._placed[1], frame.setup, frame.view
        if setup.quality == "best":  # without the jitter
            view = view.shifted()
        order, entries = self._sorted(frame, placed, view)
        tables, projected = placed.tables, self._projected["LABELS" in defines]
        uniforms = {
            "u_splat_shapes": tables.shapes,
            "u_splat_harmonics": tables.harmonics,
            "u_splat_objects": placed.objects,
            "u_splat_order": entries,
            "u_to_clip": view.view_projection.T,
            "u_splat_tile": view.tile,
            "u_picture_size": setup.settings.size,
            "u_least_angle": order.least_angle,
            "u_splat_section": setup.model.section or (0, 0, 0, 1),
        }
        shape = {"COEFFICIENTS": tables.coefficients, "SPLAT_COLUMNS": tables.columns, "SRGB": tables.is_srgb}
        program = gpu.program("splats/splats.vert", "splats/splats.frag", defines)
        for first in range(0, len(order.entries), _RUN):
            count = min(_RUN, len(order.entries) - first)
            uniforms |= {"u_first_splat": first, "u_splat_count": count}
            projected.use(scissor=(0, 0, min(count, textures.TABLE_WIDTH), -(-count // textures.TABLE_WIDTH)))
            gpu.fill("splats/project.frag", defines | shape, **uniforms)
            target.use()
            set_state(gpu.gl, **state)
            inputs = uniforms | dict(zip(_PROJECTED, projected.colors, strict=False)) | (own or {})
            gpu.draw_bare(program, moderngl.TRIANGLES, 3 * count, inputs)
            gpu.gl.Flush()

    def _sorted(self, frame: FrameState, placed: PlacedSplats, view: Viewpoint) -> tuple[Order, moderngl.Texture]:
        """A draft makes do with a recent order, and with fewer splats."""
        most = self.gpu.profile.draft_splats
        request = Request(placed, tuple(view.eye), most if frame.setup.draft and placed.count > most else None)
        order = self._sorter.recent(request) if frame.setup.draft else self._sorter.exact(request)
        if not self._order or self._order[0] is not order:
            self._order = order, textures.table(self.gpu, order.entries)
        return self._order


def _objects(setup: Setup) -> np.ndarray:
    layout = setup.model.layout
    has_splats = np.array([mesh._splats is not None for mesh in layout.tree.meshes], bool)
    return np.flatnonzero(has_splats[layout.tree.object_meshes] & layout.drawn)


def _plain_layer(frame: FrameState) -> RenderTarget:
    return RenderTarget.plain(frame.target.gpu, frame.target.size, "f2")


def _tested_layer(frame: FrameState) -> RenderTarget:
    gpu, scene = frame.target.gpu, frame.target
    return RenderTarget(gpu, [color_texture(gpu, scene.size, "f2", frame.samples)], scene.depth)


def _depth_sums(frame: FrameState) -> RenderTarget:
    return RenderTarget.plain(frame.target.gpu, frame.target.size, "f4")


def _coverage(frame: FrameState) -> RenderTarget:
    return RenderTarget(frame.target.gpu, [color_texture(frame.target.gpu, frame.target.size, "f2", components=1)])
