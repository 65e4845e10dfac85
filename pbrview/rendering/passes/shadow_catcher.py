"""A shadow catcher: a floor under the model that shows only its shadow, which is kept as a map for all cameras.

The focus of a large model has a floor of its own, which fades into that of the whole.
"""

import math
from typing import NamedTuple

import moderngl

from pbrview.gl.device import Gpu
from pbrview.gl.state import ADD, set_faces, set_state
from pbrview.gl.target import RenderTarget, color_texture
from pbrview.rendering.floor import floor_uniforms
from pbrview.rendering.passes.environment_light import PlacedEnvironment
from pbrview.rendering.passes.shadow_maps import ShadowAtlas
from pbrview.rendering.passes.sky_depth_maps import SkyLayer
from pbrview.rendering.render_pass import FrameState, Pass, Setup

_SKY_SIDE = 192
GROUND_REACH = 1.5  # half its side, in diagonals of the model
_TAPS = 32
_TEXELS_PER_DRAW = 4_000_000  # times lights. Windows resets a GPU that is busy for two seconds.


class _Floor(NamedTuple):
    place: tuple[float, ...]
    shadow: RenderTarget


class ShadowCatcher(Pass):
    reads = ("environment", "lights", "shadows", "sky_depth_maps")
    writes = ("color", "ground")

    def __init__(self, gpu: Gpu) -> None:
        super().__init__(gpu)
        octaves = [color_texture(gpu, (_SKY_SIDE, _SKY_SIDE), "f2") for _ in range(2)]
        for texture in octaves:
            texture.build_mipmaps()  # first, since it moves the texture
        self._octaves, self._sky_lost = RenderTarget(gpu, octaves), RenderTarget.plain(gpu, octaves[0].size, "f2")
        self._floors: list[_Floor] = []
        self._state: object = None

    @classmethod
    def applies(cls, setup: Setup) -> bool:
        return setup.settings.ground and setup.settings.view == "shaded"

    def draw(self, frame: FrameState) -> None:
        """Into the cleared target. From below it is culled."""
        gpu = self.gpu
        self._update_maps(frame.setup)
        frame.rect = (0, 0, *frame.target.size)
        frame.target.use()
        set_state(gpu.gl, blend=ADD if len(self._floors) > 1 else None)
        set_faces(gpu.gl, cull=True)
        program = gpu.program("passes/shadow_catcher.vert", "passes/shadow_catcher.frag")
        finer = [floor.place for floor in self._floors[1:]] + [(0.0,) * 4]
        for floor, hole in zip(self._floors, finer, strict=True):
            uniforms = {"u_ground": floor.place, "u_finer": hole, "u_shadow": floor.shadow.color}
            gpu.draw_bare(program, moderngl.TRIANGLE_STRIP, 4, uniforms | floor_uniforms(frame))

    def _update_maps(self, setup: Setup) -> None:
        inputs = setup.inputs(self)
        layers, atlas = [each for each in inputs.products if isinstance(each, SkyLayer)], inputs.get(ShadowAtlas)
        lighting = (inputs[PlacedEnvironment].lighting, setup.env, setup.lights)
        if self._state != (state := (layers, atlas and atlas.version, lighting, self.gpu.generation)):
            size = (self.gpu.profile.shadow_catcher_side // (1 + layers[0].is_moving),) * 2
            targets = [floor.shadow for floor in self._floors if floor.shadow.size == size]
            targets += [RenderTarget.plain(self.gpu, size, "f2") for _ in layers[len(targets) :]]
            level = layers[0].box[0, 1]
            self._floors = [self._draw_map(setup, *each, level) for each in zip(layers, targets, strict=False)]
            self._state = state

    def _draw_map(self, setup: Setup, layer: SkyLayer, target: RenderTarget, level: float) -> _Floor:
        gpu, inputs, side = self.gpu, setup.inputs(self), target.size[0]
        x, _, z = layer.box.mean(axis=0)
        place = (x, level, z, GROUND_REACH * math.dist(*layer.box))
        uniforms = inputs.uniforms | layer.uniforms | {"u_ground": place}
        self._octaves.use()
        gpu.fill("passes/shadow_catcher_sky.frag", u_size=_SKY_SIDE, **uniforms)
        narrow, wide = self._octaves.colors
        narrow.build_mipmaps()
        wide.build_mipmaps()
        self._sky_lost.use()
        gpu.fill("passes/shadow_catcher_penumbra.frag", u_size=_SKY_SIDE, u_narrow=narrow, u_wide=wide)
        defines = inputs.defines | {"SHADOW_TAPS": inputs.defines["SHADOW_TAPS"] and _TAPS}
        uniforms |= {"u_size": side, "u_sky_lost": self._sky_lost.color}
        for row in range(0, side, rows := max(_TEXELS_PER_DRAW // side // (len(setup.lights) + 1) // 2 * 2, 2)):
            target.use(scissor=(0, row, side, rows))
            gpu.fill("passes/shadow_catcher_map.frag", defines, **uniforms)
            gpu.gl.Flush()
        return _Floor(place, target)
