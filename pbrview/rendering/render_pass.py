"""What a pass is, and what it works on: a setup for each state of the scene, and a frame state for each picture."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, TypeVar

import moderngl
import numpy as np

from pbrview.gl.device import Gpu
from pbrview.gl.target import Rect, RenderTarget
from pbrview.ibl.library import Bakes, Lighting
from pbrview.rendering.resources.batches import Batch, Batches
from pbrview.rendering.resources.lights import PlacedLight
from pbrview.rendering.resources.model import GpuModel
from pbrview.rendering.resources.region import Region
from pbrview.rendering.viewpoint import Viewpoint
from pbrview.scene.environment import Environment
from pbrview.settings import RenderSettings
from pbrview.steps import Steps

Kind = TypeVar("Kind")


@dataclass(frozen=True)
class ShaderInputs:
    """What one pass hands to the shaders of later ones."""

    defines: dict[str, int | bool] = field(default_factory=dict)
    uniforms: dict[str, Any] = field(default_factory=dict)

    def __or__(self, other: "ShaderInputs") -> "ShaderInputs":
        return ShaderInputs(self.defines | other.defines, self.uniforms | other.uniforms)


class Pass:
    """One technique. A stage keeps one instance of each, which all of its canvases share.

    `reads` and `writes` name resources. A pass gets the shader inputs of the earlier passes that write what it reads.
    """

    reads: ClassVar[tuple[str, ...]] = ()
    writes: ClassVar[tuple[str, ...]] = ()

    def __init__(self, gpu: Gpu) -> None:
        self.gpu = gpu

    @staticmethod
    def applies(setup: "Setup") -> bool:
        """Whether it runs at all. It is asked once the passes before it are prepared."""
        return True

    def prepare(self, setup: "Setup") -> Steps[ShaderInputs | None]:
        """The work that every picture of a setup shares. It runs after each edit, and redoes only what is outdated."""
        yield from ()
        return None

    def draw(self, frame: "FrameState") -> ShaderInputs | None:
        """The work for one picture."""
        return None


@dataclass(eq=False)
class Setup:
    """A scene, lit and ready to draw. The same object is returned for as long as nothing changes."""

    model: GpuModel
    bakes: Bakes
    env: Environment
    settings: RenderSettings
    quality: str  # what is really drawn: a draft of `best` is `high`
    draft: bool  # passes may make do with what they prepared for an earlier state
    region: Region
    warn: Callable[[str], None]
    batches: Batches
    lights: list[PlacedLight]
    passes: dict[Pass, ShaderInputs] = field(default_factory=dict)  # in order, with what each prepared
    by_kind: dict[type, Any] = field(default_factory=dict)
    # From the environment's pass:
    lighting: Lighting = field(init=False)
    sh: np.ndarray = field(init=False)  # in the world, times the intensity
    sun: PlacedLight | None = None
    # From the shadow maps' pass: the entries of each light's views.
    shadow_views: dict[PlacedLight, np.ndarray] = field(default_factory=dict)

    @property
    def version(self) -> object:
        """Equal where two setups show the same scene."""
        model = self.model
        shown = (model.shape_version, model.materials.version, self.lights, self.region)
        return *shown, self.env, self.settings, model.gpu.generation

    @cached_property
    def solid_triangles(self) -> int:
        return sum(batch.all_faces for batch in self.batches.all if batch.is_solid)

    @cached_property
    def unlit_kinds(self) -> set[bool]:
        """True if any batch is unlit, and False if any is lit."""
        return {batch.is_unlit for batch in self.batches.all}

    @cached_property
    def has_transparency(self) -> bool:
        return any(batch.material.is_glass or batch.is_translucent for batch in self.batches.all)

    def find(self, kind: type[Kind]) -> Kind:
        """The pass of this class, which must be prepared already."""
        return self.by_kind[kind]

    def inputs(self, reader: Pass) -> ShaderInputs:
        return _read(reader, self.passes)


@dataclass(eq=False)
class FrameState:
    """One picture on its way through the passes."""

    setup: Setup
    view: Viewpoint
    target: RenderTarget  # the resources "color" (exposed radiance, premultiplied) and "depth"
    samples: int  # of `target`; 0 is no multisampling
    picture: RenderTarget  # the resource "picture"
    block: moderngl.Buffer  # the uniform block Frame
    kept: dict[Any, Any]  # see `keep`
    show: bool = True  # False: an unfinished progressive picture need not be tone-mapped
    progress: float = 1.0  # of a progressive picture
    is_done: bool = False  # skips the remaining passes
    batches: list[Batch] = field(default_factory=list)  # in view, the nearest first
    rect: Rect = (0, 0, 0, 0)  # the scene is empty outside it
    visible: list[Batch] | None = None  # from the visibility buffer: the solid batches, set to the faces that show
    drawn: dict[Pass, ShaderInputs] = field(default_factory=dict)

    def keep(self, make: Callable[["FrameState"], Kind]) -> Kind:
        """A pass's own targets: `make(frame)`, kept until the canvas changes its format."""
        if make not in self.kept:
            self.kept[make] = make(self)
        return self.kept[make]

    def inputs(self, reader: Pass) -> ShaderInputs:
        return self.setup.inputs(reader) | _read(reader, self.drawn)


def _read(reader: Pass, written: dict[Pass, ShaderInputs]) -> ShaderInputs:
    inputs, reads = ShaderInputs(), set(reader.reads)
    for writer, own in written.items():
        if writer is reader:
            break
        if not reads.isdisjoint(writer.writes):
            inputs.defines.update(own.defines)
            inputs.uniforms.update(own.uniforms)
    return inputs
