"""The targets and running sums of one progressive picture."""

from pbrview.gl import raw
from pbrview.gl.state import ADD, set_state
from pbrview.gl.target import Rect, Target, color_texture
from pbrview.rendering.draw import Pass
from pbrview.rendering.stage import Setup, Stage
from pbrview.rendering.viewpoint import Viewpoint

# The outputs of shaders/traced/surfaces.frag and accumulate.frag.
_SURFACES = {"known": "f4", "position": "f4", "normal": "f4", "face": "f4", "diffuse": "f2", "specular": "f2"}
_EXTRA_LOBES = {"coat": "f4", "grain": "f2"}
_SUMS = ("u_color", "u_traced", "u_albedo", "u_shape", "u_weight", "u_glare")
_BAND_PIXELS = 1 << 18  # traced in one draw; some systems reset a GPU that is busy for seconds


class Progress:
    def __init__(self, stage: Stage, scene: Target) -> None:
        self.stage, self.gpu, self.scene = stage, stage.gpu, scene
        self.passes = 0
        self._sums = Target(self.gpu, [color_texture(self.gpu, scene.size, "f4") for _ in _SUMS])
        self._result = Target.plain(self.gpu, scene.size, "f4")
        self.result, self.glare = self._result.color, self._sums.colors[-1]
        self._paths = Target(self.gpu, [scene.color, color_texture(self.gpu, scene.size, "f2")])
        self._picture: object = None
        self._layout: dict[str, str] = {}

    def restart_unless_same(self, setup: Setup, view: Viewpoint) -> None:
        if self._picture == (picture := (setup.version, view.view_projection.tobytes())):
            return
        gpu, self._picture, self.passes = self.gpu, picture, 0
        self._sums.use()
        self._sums.clear()
        if self._layout != (
            layout := _SURFACES | (_EXTRA_LOBES if self.stage.traceable.defines["EXTRA_LOBES"] else {})
        ):
            surfaces = {f"u_{name}": color_texture(gpu, self.scene.size, dtype) for name, dtype in layout.items()}
            self._surfaces, self._inputs = Target(gpu, list(surfaces.values()), self.scene.depth), surfaces
            self._layout = layout

    def jitter(self) -> tuple[float, float]:
        """Where in the pixel this pass looks: Sobol points, which fill it evenly after any power of two."""
        x = y = 0
        for bit in range(self.passes.bit_length()):
            if self.passes >> bit & 1:
                x ^= 1 << 31 >> bit
                y ^= sum(1 << 31 >> k for k in range(bit + 1) if bit & k == k)
        return (x ^ 0x82000000) / 2**32 - 0.5, (y ^ 0x82000000) / 2**32 - 0.5

    def begin(self, setup: Setup, rect: Rect) -> tuple[Target, Pass]:
        """The target and the pass that the first hits are to be drawn with."""
        self._surfaces.use(scissor=rect)
        self.gpu.gl.clear(raw.COLOR, 0, 0, 0, 0, 0)
        defines = setup.defines | self.stage.traceable.defines | {"WITH_ID": True, "SUPERSAMPLED": True}
        return self._surfaces, Pass.of("traced/surfaces.frag", defines)

    def trace(self, setup: Setup, rect: Rect) -> None:
        """Leaves one noisy picture of the first hits in the scene's target."""
        gpu, traceable = self.gpu, self.stage.traceable
        inputs = setup.inputs | traceable.inputs | self._inputs | {"u_lut": self.stage.bakes.lut("gltf", sheen=False)}
        defines = {**traceable.defines, "LIGHTS": bool(setup.lamps)}
        x, y, width, height = rect
        rows = max(_BAND_PIXELS // max(width, 1), 1)
        for first in range(0, height, rows):
            self._paths.use(scissor=(x, y + first, width, min(rows, height - first)))
            gpu.fill("traced/paths.frag", defines, **inputs)
            gpu.gl.Flush()

    def accumulate(self, rect: Rect) -> None:
        self._sums.use(scissor=rect)
        set_state(self.gpu.gl, blend=ADD)
        self.gpu.fill(
            "traced/accumulate.frag", u_scene=self.scene.color, u_weight=self._paths.colors[1], **self._inputs
        )
        self.gpu.gl.Finish()  # so that a progress bar tells the truth, and a window's events are not queued behind
        self.passes += 1

    def resolve(self) -> None:
        """Writes `result`."""
        self._result.use()
        self.gpu.fill("traced/denoise.frag", u_passes=self.passes, **dict(zip(_SUMS, self._sums.colors, strict=True)))
