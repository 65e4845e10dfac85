"""What a pass is, and what it works on: a setup for each state of the scene, and a frame state for each picture."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, TypeVar

import moderngl

from pbrview.gl.device import Gpu
from pbrview.gl.target import Rect, RenderTarget
from pbrview.ibl.library import Bakes
from pbrview.rendering.hdr_picture import HdrPicture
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
    """What one pass hands to later ones: defines and uniforms for their shaders, and products for their Python."""

    defines: dict[str, int | bool] = field(default_factory=dict)
    uniforms: dict[str, Any] = field(default_factory=dict)
    products: tuple[object, ...] = ()

    def __or__(self, other: "ShaderInputs") -> "ShaderInputs":
        return ShaderInputs(
            self.defines | other.defines, self.uniforms | other.uniforms, self.products + other.products
        )

    def get(self, kind: type[Kind]) -> Kind | None:
        return next((each for each in self.products if isinstance(each, kind)), None)

    def __getitem__(self, kind: type[Kind]) -> Kind:
        if (product := self.get(kind)) is None:
            raise KeyError(f"no resource that this pass reads holds a {kind.__name__}")
        return product


# What a pass's `draw` hands on. A long one is a generator, which yields after each slice.
Slices = Generator[None, None, ShaderInputs | None]
Drawn = ShaderInputs | Slices | None


class Unsettled:
    """The product of a pass that would improve on its result in another frame of the same scene."""


class Pass:
    """One technique. A stage keeps one instance of each, which all of its canvases share.

    `reads` and `writes` name resources. A pass gets what the earlier passes that write those hand on, and no more.
    """

    reads: ClassVar[tuple[str, ...]] = ()
    writes: ClassVar[tuple[str, ...]] = ()

    def __init__(self, gpu: Gpu) -> None:
        self.gpu = gpu

    @classmethod
    def applies(cls, setup: "Setup") -> bool:
        """Whether it runs at all. It is asked once the passes before it are prepared."""
        return True

    def prepare(self, setup: "Setup") -> Steps[ShaderInputs | None]:
        """The work that every picture of a setup shares. It runs after each edit, and redoes only what is outdated."""
        yield from ()
        return None

    def draw(self, frame: "FrameState") -> Drawn:
        """The work for one picture."""
        return None


@dataclass(frozen=True, eq=False)
class Setup:
    """A scene, lit and ready to draw. The same object is returned for as long as nothing changes."""

    model: GpuModel
    bakes: Bakes
    env: Environment
    settings: RenderSettings
    quality: str  # what is really drawn: a draft of `best` is `high`
    draft: bool  # the camera is on the move: fewer splats are drawn, in a recent order
    region: Region
    warn: Callable[[str], None]
    batches: Batches
    lights: list[PlacedLight]
    passes: dict[Pass, ShaderInputs] = field(default_factory=dict)  # in order, with what each prepared

    @property
    def is_incremental(self) -> bool:
        return self.settings.update == "incremental"

    @property
    def frames(self) -> int:
        """How many jittered frames a rasterised picture averages."""
        return 1 if self.draft or self.quality == "best" else self.settings.refine

    @property
    def jittered_passes(self) -> int:
        """The frames, or the passes of `best`."""
        return self.settings.passes if self.quality == "best" else self.frames

    @property
    def is_settled(self) -> bool:
        return not any(inputs.get(Unsettled) for inputs in self.passes.values())

    @property
    def version(self) -> object:
        """Equal where two setups show the same scene."""
        model = self.model
        shown = (model.shape_version, model.clip, model.materials.version, self.lights, self.region)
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

    def inputs(self, reader: Pass | type[Pass]) -> ShaderInputs:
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
    index: int = 0  # among the jittered frames or passes
    progress: float = 1.0  # of a progressive picture
    is_done: bool = False  # skips the remaining passes
    rect: Rect = (0, 0, 0, 0)  # of "color" and "hdr": the scene is empty outside it
    hdr: HdrPicture | None = None  # the resource "hdr"
    glow: moderngl.Texture | None = None  # the bloom of the whole picture, which a tile must be given
    drawn: dict[Pass, ShaderInputs] = field(default_factory=dict)

    @cached_property
    def batches(self) -> list[Batch]:
        """Those in view, the nearest first."""
        return self.setup.batches.select(self.view.inside, self.view.distances)

    def run(self, each: Pass) -> Iterator[None]:
        """Draws a pass, and yields between its slices."""
        drawn = each.draw(self)
        if isinstance(drawn, Generator):
            drawn = yield from self._resuming(drawn)
        elif each.gpu.slice_seconds:
            yield
            self.resume()
        if drawn:
            self.drawn[each] = drawn

    def _resuming(self, slices: Slices) -> Slices:
        try:
            while True:
                yield next(slices)
                self.resume(self.target.gpu.slice_seconds > 0)  # a click may have been looked up meanwhile
        except StopIteration as end:
            return end.value

    def resume(self, reselect: bool = True) -> None:
        """After something else has drawn."""
        self.target.gpu.bind_block("Frame", self.block)
        if reselect:
            self.setup.batches.select(self.view.inside)

    def keep(self, make: Callable[["FrameState"], Kind]) -> Kind:
        """A pass's own targets: `make(frame)`, kept until the canvas changes its format."""
        if make not in self.kept:
            self.kept[make] = make(self)
        return self.kept[make]

    def spare_picture(self, names: tuple[str, ...]) -> HdrPicture:
        """One with these layers that is not `hdr`, to draw the next `hdr` into."""
        key = (HdrPicture, self.hdr is not None and self.hdr is self.kept.get((HdrPicture, False)))
        if key not in self.kept or self.kept[key].names != names:
            self.kept[key] = HdrPicture.like(self.target, names)
        return self.kept[key]

    def inputs(self, reader: Pass) -> ShaderInputs:
        return self.setup.inputs(reader) | _read(reader, self.drawn)


def _read(reader: Pass | type[Pass], written: dict[Pass, ShaderInputs]) -> ShaderInputs:
    inputs, reads = ShaderInputs(), set(reader.reads)
    for writer, own in written.items():
        if writer is reader:
            break
        if not reads.isdisjoint(writer.writes):
            inputs |= own
    return inputs
