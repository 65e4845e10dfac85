"""The parts of glTF's JSON that are read. Materials stay plain dicts: scene/material.py says what is in them."""

from typing import Annotated, Any, Literal, TypeVar

import msgspec
from msgspec import Meta, field

from pbrview.formats.gltf import limits

Index = Annotated[int, Meta(ge=0, le=1 << 40)]
Real = Annotated[float, Meta(ge=-1e100, le=1e100)]
Reals = tuple[Real, ...] | None  # null and [] both stand for the default
Name = str | int | float | None
_T = TypeVar("_T")
Few = Annotated[tuple[_T, ...], Meta(max_length=limits.ITEMS)]


class Part(msgspec.Struct, rename="camel", frozen=True, gc=False):
    pass


class Named(Part, frozen=True, kw_only=True):
    name: Name = None

    @property
    def label(self) -> str:
        return "" if self.name is None else str(self.name)


class Buffer(Part, frozen=True):
    byte_length: Index | None = None
    uri: str | None = None


class Meshopt(Part, frozen=True):
    buffer: Index
    byte_length: Index
    byte_stride: Annotated[int, Meta(ge=2, le=256)]
    count: Index
    mode: Literal["ATTRIBUTES", "TRIANGLES", "INDICES"]
    filter: Literal["NONE", "OCTAHEDRAL", "QUATERNION", "EXPONENTIAL", "COLOR"] = "NONE"
    byte_offset: Index = 0


class ViewExtensions(Part, frozen=True):
    khr: Meshopt | None = field(default=None, name="KHR_meshopt_compression")
    ext: Meshopt | None = field(default=None, name="EXT_meshopt_compression")


class BufferView(Part, frozen=True):
    buffer: Index
    byte_length: Index
    byte_offset: Index = 0
    byte_stride: Index | None = None
    extensions: ViewExtensions | None = None


class SparsePart(Part, frozen=True):
    buffer_view: Index
    byte_offset: Index = 0
    component_type: int = 0


class Sparse(Part, frozen=True):
    count: Index
    indices: SparsePart
    values: SparsePart


class Accessor(Part, frozen=True):
    component_type: int
    count: Index
    type: Literal["SCALAR", "VEC2", "VEC3", "VEC4", "MAT2", "MAT3", "MAT4"]
    buffer_view: Index | None = None
    byte_offset: Index = 0
    normalized: bool = False
    sparse: Sparse | None = None
    min: Any = None
    max: Any = None


class Draco(Part, frozen=True):
    buffer_view: Index
    attributes: dict[str, Index]


class Mapping(Part, frozen=True):
    material: Index
    variants: tuple[Index, ...] = ()


class Mappings(Part, frozen=True):
    mappings: tuple[Mapping, ...] = ()


class Spz(Part, frozen=True):
    buffer_view: Index


class SplattingExtensions(Part, frozen=True):
    spz: Spz | None = field(default=None, name="KHR_gaussian_splatting_compression_spz_2")


class Splatting(Part, frozen=True):
    extensions: SplattingExtensions | None = None
    kernel: str = "ellipse"
    color_space: str = "srgb_rec709_display"
    projection: str = "perspective"
    sorting_method: str = "cameraDistance"


class PrimitiveExtensions(Part, frozen=True):
    splatting: Splatting | None = field(default=None, name="KHR_gaussian_splatting")
    draco: Draco | None = field(default=None, name="KHR_draco_mesh_compression")
    variants: Mappings | None = field(default=None, name="KHR_materials_variants")


class Primitive(Part, frozen=True):
    attributes: dict[str, Index] = field(default_factory=dict)
    indices: Index | None = None
    material: Index | None = None
    mode: Annotated[int, Meta(ge=0, le=6)] = 4
    targets: tuple[dict[str, Index], ...] | None = None
    extensions: PrimitiveExtensions | None = None


class Mesh(Named, frozen=True):
    primitives: tuple[Primitive, ...] = ()
    weights: Reals = None


class LightUse(Part, frozen=True):
    light: Index


class Visibility(Part, frozen=True):
    visible: bool = True


class Instancing(Part, frozen=True):
    attributes: dict[str, Index] = field(default_factory=dict)


class NodeExtensions(Part, frozen=True):
    light: LightUse | None = field(default=None, name="KHR_lights_punctual")
    area_light: LightUse | None = field(default=None, name="EXT_lights_area")
    visibility: Visibility | None = field(default=None, name="KHR_node_visibility")
    instancing: Instancing | None = field(default=None, name="EXT_mesh_gpu_instancing")


class Node(Named, frozen=True):
    children: tuple[Index, ...] | None = None
    matrix: Reals = None
    translation: Reals = None
    rotation: Reals = None
    scale: Reals = None
    weights: Reals = None
    mesh: Index | None = None
    skin: Index | None = None
    camera: Index | None = None
    extensions: NodeExtensions | None = None


class Scene(Named, frozen=True):
    nodes: tuple[Index, ...] | None = None


class Skin(Part, frozen=True):
    joints: Annotated[tuple[Index, ...], Meta(max_length=limits.JOINTS)] = ()
    inverse_bind_matrices: Index | None = None


class ClipPlanes(Part, frozen=True, kw_only=True):
    znear: float | None = None
    zfar: float | None = None


class Perspective(ClipPlanes, frozen=True):
    yfov: Real
    aspect_ratio: Real | None = None


class Orthographic(ClipPlanes, frozen=True):
    ymag: Real
    xmag: Real | None = None


class Camera(Named, frozen=True):
    type: str = ""
    perspective: Perspective | None = None
    orthographic: Orthographic | None = None
    extras: Any = None


class Spot(Part, frozen=True):
    inner_cone_angle: Real = 0.0
    outer_cone_angle: Real = 0.7853981633974483


class Light(Named, frozen=True):
    type: str
    color: Reals = None
    intensity: Real = 1.0
    range: Real | None = None
    spot: Spot | None = None


class Lights(Part, frozen=True):
    lights: Few[Light] = ()


class Rect(Part, frozen=True):
    aspect: Real = 1.0


class AreaLight(Named, frozen=True):
    type: str = "rect"
    color: Reals = None
    intensity: Real = 1000.0
    size: Real = 1.0
    rect: Rect | None = None


class AreaLights(Part, frozen=True):
    lights: Few[AreaLight] = ()


class Variants(Part, frozen=True):
    variants: Few[Named] = ()


class Image(Named, frozen=True):
    uri: str | None = None
    buffer_view: Index | None = None


class ImageUse(Part, frozen=True):
    source: Index | None = None


class TextureExtensions(Part, frozen=True):
    webp: ImageUse | None = field(default=None, name="EXT_texture_webp")
    avif: ImageUse | None = field(default=None, name="EXT_texture_avif")
    dds: ImageUse | None = field(default=None, name="MSFT_texture_dds")
    basisu: ImageUse | None = field(default=None, name="KHR_texture_basisu")


class Texture(Part, frozen=True):
    source: Index | None = None
    sampler: Index | None = None
    extensions: TextureExtensions | None = None


class Sampler(Part, frozen=True):
    mag_filter: int | None = None
    min_filter: int | None = None
    wrap_s: int | None = None
    wrap_t: int | None = None


class Transform(Part, frozen=True):
    offset: Reals = None
    rotation: Real = 0.0
    scale: Reals = None
    tex_coord: Index | None = None


class TextureInfoExtensions(Part, frozen=True):
    transform: Transform | None = field(default=None, name="KHR_texture_transform")


class TextureInfo(Part, frozen=True):
    index: Index
    tex_coord: Index = 0
    extensions: TextureInfoExtensions | None = None


class Pointer(Part, frozen=True):
    pointer: str


class ChannelTargetExtensions(Part, frozen=True):
    pointer: Pointer | None = field(default=None, name="KHR_animation_pointer")


class ChannelTarget(Part, frozen=True):
    path: str
    node: Index | None = None
    extensions: ChannelTargetExtensions | None = None


class Channel(Part, frozen=True):
    sampler: Index
    target: ChannelTarget


class AnimationSampler(Part, frozen=True):
    input: Index
    output: Index
    interpolation: Literal["LINEAR", "STEP", "CUBICSPLINE"] = "LINEAR"


class Animation(Named, frozen=True):
    channels: tuple[Channel, ...] = ()
    samplers: tuple[AnimationSampler, ...] = ()


class RootExtensions(Part, frozen=True):
    lights: Lights | None = field(default=None, name="KHR_lights_punctual")
    area_lights: AreaLights | None = field(default=None, name="EXT_lights_area")
    variants: Variants | None = field(default=None, name="KHR_materials_variants")


class Document(Part, frozen=True):
    extensions_used: tuple[str, ...] = ()
    extensions_required: tuple[str, ...] = ()
    extensions: RootExtensions | None = None
    scene: Index | None = None
    scenes: tuple[Scene, ...] = ()
    nodes: Annotated[tuple[Node, ...], Meta(max_length=limits.NODES)] = ()
    meshes: Annotated[tuple[Mesh, ...], Meta(max_length=limits.NODES)] = ()
    accessors: tuple[Accessor, ...] = ()
    buffer_views: tuple[BufferView, ...] = ()
    buffers: tuple[Buffer, ...] = ()
    materials: Few[dict[str, Any]] = ()
    textures: Few[Texture] = ()
    images: Few[Image] = ()
    samplers: Few[Sampler] = ()
    skins: Few[Skin] = ()
    cameras: Few[Camera] = ()
    animations: Few[Animation] = ()


class Asset(Part, frozen=True):
    version: Name = None
    min_version: Name = None


class Header(Part, frozen=True):
    asset: Asset | None = None
