"""Small scenes whose pictures are known from mathematics, for `pbrview info --check`.

Each returns what was drawn and what is right, as arrays that broadcast. They use only the renderer's public interface.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pbrview.rendering.frame import Frame
from pbrview.scene.camera import Camera
from pbrview.scene.environment import Environment, Panorama
from pbrview.scene.light import Light
from pbrview.scene.material import Material
from pbrview.scene.mesh import Mesh, MorphTargets
from pbrview.scene.node import Node, Skin
from pbrview.scene.texture import Image, Texture

# Takes a scene's items, then `camera`, `env` and any settings. Unless told, it draws SIDE x SIDE pixels at quality
# "fast" from FRONT, with no environment, background or tone mapping. Its `outputs` are ("hdr",), which takes 32-bit
# targets; without that one they are 16-bit, as in the window.
Draw = Callable[..., Frame]
Values = tuple[ArrayLike, ArrayLike]

SIDE = 32
FRONT = Camera.look_at((0, 0, 5), (0, 0, 0), ortho_height=2)  # sees x and y from -1 to 1

_MIDDLE, _QUARTERS = SIDE // 2, [SIDE // 4, 3 * SIDE // 4]
_CENTRES = (np.arange(SIDE) + 0.5) * 2 / SIDE - 1
_X, _Y = np.meshgrid(_CENTRES, -_CENTRES)  # of each pixel's centre, from FRONT
_CORNERS = np.array([[-1.0, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]])
_LEFT, _RIGHT = (-1, 0, 0), (1, 0, 0)
_UNIFORM = Environment(Panorama.from_array(1))


class KnownScene(NamedTuple):
    name: str
    measure: Callable[[Draw], Values]
    tolerance: float  # of the largest absolute error


def _square(material: Material, centre: ArrayLike = (0, 0, 0), normal: ArrayLike = (0, 0, 1), **fields: Any) -> Mesh:
    """Two metres wide, facing +Z. `normal` is for shading alone."""
    fields |= {"normals": np.tile(normal, (4, 1)), "uvs": (_CORNERS[:, :2] * (1, -1) + 1) / 2}
    return Mesh(_CORNERS + centre, np.array([[0, 1, 2], [0, 2, 3]]), material=material, **fields)


def _box(material: Material, *, inside: bool = False) -> Mesh:
    """From -1 to 1, with flat faces."""
    sides = [np.roll(np.add(_CORNERS, (0, 0, 1)) * (sign, 1, sign), axis, 1) for axis in range(3) for sign in (1, -1)]
    faces = (np.arange(0, 24, 4)[:, None] + [0, 1, 2, 0, 2, 3]).reshape(-1, 3)
    return Mesh(np.concatenate(sides), faces[:, ::-1] if inside else faces, material=material)


def _lambert(albedo: float = 1.0, **fields: Any) -> Material:
    return Material(base_color=(albedo, albedo, albedo), metallic=0, roughness=1, specular=0, **fields)


def _unlit(*color: float, **fields: Any) -> Material:
    return Material(base_color=color or (1, 1, 1), unlit=True, **fields)  # type: ignore[arg-type]


def _halves(frame: Frame) -> np.ndarray:
    """The linear colours in the middle of the left and right halves."""
    return frame.hdr[_MIDDLE, _QUARTERS, :3]


def texture(draw: Draw) -> Values:
    """sRGB texels come back as they went in, and the right way up."""
    texels = np.array([[[250, 10, 60], [20, 200, 90]], [[40, 70, 230], [128, 128, 128]]], np.uint8)
    frame = draw(
        [_square(_unlit(base_color_texture=Texture(Image.from_array(texels), mag_filter="nearest")))], outputs=()
    )
    return frame.color[np.ix_(_QUARTERS, _QUARTERS)][..., :3] / 255, texels / 255


def mipmaps(draw: Draw) -> Values:
    """Stripes far finer than a pixel, one white in four, average in linear light."""
    stripes = np.tile(np.array([255, 0, 0, 0], np.uint8), (64, 16))
    return draw([_square(_unlit(base_color_texture=Texture(Image.from_array(stripes), scale=(16, 16))))]).hdr[
        ..., :3
    ], 0.25


def tone_mapping(draw: Draw) -> Values:
    """Below its knee, Khronos PBR Neutral subtracts 0.04. The result is encoded as sRGB."""
    frame = draw([_square(_lambert(0, emissive=(0.25, 0.25, 0.25)))], tonemap="neutral", exposure=1, outputs=())
    return frame.color[..., :3] / 255, 1.055 * (0.5 - 0.04) ** (1 / 2.4) - 0.055


def lut(draw: Draw) -> Values:
    """The split-sum LUT's closed forms: 1 - ln 2 for a rough white metal face on, and Schlick's term for a mirror."""
    mirror = _square(Material(base_color=(0.2, 0.2, 0.2), roughness=0), _RIGHT, (0, np.sqrt(0.75), 0.5))
    frame = draw([_square(Material(roughness=1), _LEFT), mirror], env=_UNIFORM)
    return _halves(frame), [[1 - np.log(2)], [0.2 + 0.8 * 0.5**5]]


def environment(draw: Draw) -> Values:
    """Under a radiance of (1 + d) / 2 from direction d, a mirror shows that of its reflection, and chalk 1/2 + n/3."""
    polar, around = np.meshgrid((np.arange(32) + 0.5) * np.pi / 32, (np.arange(64) - 31.5) * np.pi / 32, indexing="ij")
    directions = np.dstack([np.sin(polar) * np.cos(around), np.cos(polar), np.sin(polar) * np.sin(around)])
    n = np.array([2, -3, 6]) / 7
    squares = [_square(Material(roughness=0), _LEFT, n), _square(_lambert(), _RIGHT, n)]
    frame = draw(squares, env=Environment(Panorama.from_array((1 + directions) / 2)))
    return _halves(frame), [(1 + 2 * n[2] * n - (0, 0, 1)) / 2, 1 / 2 + n / 3]


def furnace(draw: Draw) -> Values:
    """The white furnace test: a box that absorbs nothing vanishes in uniform light."""
    camera, box = Camera.look_at((3, 3, 4), (0, 0, 0), fov=20), _box(Material(metallic=0.5, roughness=0.7))
    return draw([box], camera=camera, env=_UNIFORM, shading="gltf", quality="high").hdr[8:-8, 8:-8], 1


def lights(draw: Draw) -> Values:
    """Lambert's cosine law for a red sun, and the inverse square law for a green point and a blue spot."""
    lamp: dict[str, Any] = {"position": (0, 0, 1), "intensity": np.pi}
    sun = Light("directional", color=(1, 0, 0), direction=(0.6, 0, -0.8), intensity=np.pi)
    spot = Light("spot", color=(0, 0, 1), inner_angle=0, outer_angle=60, **lamp)
    frame = draw([_square(_lambert()), sun, Light("point", color=(0, 1, 0), **lamp), spot], msaa=0)  # shades at centres
    cosine = 1 / np.sqrt(_X**2 + _Y**2 + 1)  # also 1 / distance
    return frame.hdr[..., :3], np.dstack([np.full_like(_X, 0.8), cosine**3, cosine**3 * (2 * cosine - 1) ** 2])


def shadow(draw: Draw) -> Values:
    """A black square, out of view, keeps a sun at 45 degrees off the left half of a wall."""
    sun = Light("directional", direction=(1, 0, -1), intensity=np.pi)
    blocker = _square(_lambert(0, double_sided=True), (-3, 0, 2))
    return _halves(draw([_square(_lambert()), blocker, sun], quality="high")), [[0], [np.sqrt(0.5)]]


def msaa(draw: Draw) -> Values:
    """An edge through the centres of a column of pixels covers half of each."""
    frame = draw([_square(_unlit(), (_CENTRES[_MIDDLE] - 1, 0, 0))], msaa=4)
    return frame.hdr[:, _MIDDLE - 1 : _MIDDLE + 2, 3], [1, 0.5, 0]


def blending(draw: Draw) -> Values:
    """Two half-transparent sheets that cross, with MSAA: each is blended once, the nearer over the farther."""
    sheets = [_square(_unlit(*color, alpha=0.5, alpha_mode="blend")) for color in ((1, 0, 0), (0, 1, 0))]
    for sheet, slope in zip(sheets, (-0.5, 0.5), strict=True):
        sheet.positions = _CORNERS + _CORNERS[:, :1] * (0, 0, slope)
    return draw(sheets, msaa=4).hdr[:, _QUARTERS], [[0.5, 0.25, 0, 0.75], [0.25, 0.5, 0, 0.75]]


def glass(draw: Draw) -> Values:
    """The Beer-Lambert law: glass two attenuation distances thick passes the square of its attenuation colour."""
    tint = (0.9, 0.6, 0.3)
    pane = _lambert(transmission=1, thickness=0.2, attenuation_distance=0.1, attenuation_color=tint)
    pane.roughness = 0
    return _halves(draw([_square(pane), _square(_unlit(0.8, 0.8, 0.8), (0, 0, -1))])), 0.8 * np.square(tint)


def skinning(draw: Draw) -> Values:
    """Half of a morph target lifts a square by 0.25, and two joints lift its left edge by 0.25 and its right by 1."""
    weights = np.array([[0.75, 0.25, 0, 0], [0, 1, 0, 0]])[[0, 1, 1, 0]]
    lift = MorphTargets(1, positions=np.tile(np.array([0, 0, 0.5], np.float32), (1, 4, 1)))
    square = _square(_unlit(), joints=np.tile([0, 1, 0, 0], (4, 1)), joint_weights=weights, targets=lift)
    joints = (Node(), Node(translation=(0, 0, 1)))
    skinned = Node(meshes=(square,), skin=Skin(joints, np.array([np.eye(4)] * 2)), weights=(0.5,))
    return draw([*joints, skinned], outputs=["depth"]).depth, 5 - 0.25 - (0.625 + 0.375 * _X)


def depth(draw: Draw) -> Values:
    """Depth, normals and ids, in perspective, of the plane z = y / 2 where it hides another."""
    slope, normal = _square(_lambert(), normal=(0, -1, 2)), np.array([0, -1, 2]) / np.sqrt(5)
    slope.positions = 10 * (_CORNERS + _CORNERS[:, 1:2] * (0, 0, 0.5))
    camera = Camera.look_at((0, 0, 5), (0, 0, 0), fov=90)
    frame = draw([_square(_lambert(), (0, 0, -3)), slope], camera=camera, outputs=["depth", "normals", "ids"])
    rows = np.s_[: SIDE * 3 // 4]  # lower rays pass the plane's edge
    expected = np.dstack([5 / (1 + _Y / 2), np.broadcast_to([*normal, 2], (SIDE, SIDE, 4))])
    return np.dstack([frame.depth, frame.normals, frame.ids])[rows], expected[rows]


def reflection(draw: Draw) -> Values:
    """A white mirror, facing a camera, shows the glowing square that stands behind the camera's left half."""
    lamp = _square(_lambert(0, emissive=(0.8, 0.4, 0.2), double_sided=True), (-1, 0, 6))
    return _halves(draw([_square(Material(roughness=0)), lamp], quality="high")), [[0.8, 0.4, 0.2], [0.0, 0.0, 0.0]]


def glowing_box(draw: Draw, quality: str) -> Values:
    """Inside a closed box that emits e and reflects a share a, the bounces sum to e / (1 - a)."""
    box, camera = _box(_lambert(0.5, emissive=(0.5, 0.25, 0.1)), inside=True), Camera.look_at((0, 0, 0), (1, 1, 2), 90)
    return draw([box], camera=camera, quality=quality, passes=8).hdr[..., :3].mean(axis=(0, 1)), [1, 0.5, 0.2]


_LEVEL = 1 / 255
SCENES = (
    KnownScene("texture", texture, 1.5 * _LEVEL),
    KnownScene("mipmaps", mipmaps, 0.01),
    KnownScene("tone mapping", tone_mapping, 1.5 * _LEVEL),
    KnownScene("LUT", lut, 0.01),
    KnownScene("environment", environment, 0.015),
    KnownScene("furnace", furnace, 0.02),
    KnownScene("lights", lights, 0.005),
    KnownScene("shadow", shadow, 0.01),
    KnownScene("MSAA", msaa, 0.01),
    KnownScene("blending", blending, 0.005),
    KnownScene("glass", glass, 0.01),
    KnownScene("skinning", skinning, 0.002),
    KnownScene("depth", depth, 0.01),
    KnownScene("reflection", reflection, 0.02),
    KnownScene("bounce", partial(glowing_box, quality="high"), 0.05),
    KnownScene("traced box", partial(glowing_box, quality="best"), 0.03),
)
