"""Automatic exposure. It meters the light that falls on the model, so a black product stays black."""

from dataclasses import replace

import numpy as np

from pbrview.ibl.sun import LUMINANCE
from pbrview.rendering.canvas import Canvas
from pbrview.settings import LIGHT_VIEWS, RenderSettings

_PERCENTILES = (40, 90)  # that are averaged: shadows and highlights are left out
_DARKEST_ALBEDO = 0.04  # what any dielectric reflects
_WELL_LIT = 0.7  # the radiance of a white surface
_TOLERATED, _CORRECTED = 2.5, 3.5  # stops too dark that are left alone, and that are made up in full
_INDOOR_BIAS = 1.0  # stops: where light is scarce it is uneven, and most surfaces get less than the mean
_WASHED_OUT = 1.5  # a radiance that no tone mapper shows with its colour
_MOST_STOPS = 12
_MOST_PASSES, _MOST_PIXELS = 4, 2_100_000


def for_metering(settings: RenderSettings) -> RenderSettings:
    """Of a quick picture that is as bright."""
    width, height = settings.size
    scale = min((_MOST_PIXELS / (width * height)) ** 0.5, 4096 / max(width, height), 1)
    size = (max(int(width * scale), 1), max(int(height * scale), 1))
    plain = replace(settings, refine=1, bloom=0, ground_reflection=0)
    return replace(plain, exposure=0.0, size=size, passes=min(settings.passes, _MOST_PASSES))


def at_samples(picture: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """The pixels of a picture under those of a `Canvas.survey` of it."""
    rows, columns = (((np.arange(n) + 0.5) * side / n).astype(int) for n, side in zip(samples.shape[:2], picture.shape))  # noqa: B905
    return picture[rows][:, columns]


def meter(canvas: Canvas) -> float:
    """The stops for the canvas's last picture, in halves. They are 0 for one that is well exposed."""
    setup, objects = canvas.setup, canvas.survey("ids")
    tree = setup.model.layout.tree
    is_lit = np.array([False, *(not (mesh.material.unlit or mesh._splats) for mesh in tree.meshes)])
    is_lit = is_lit[np.append(0, tree.object_meshes + 1)[objects]]
    if setup.settings.view not in LIGHT_VIEWS or 2 * is_lit.sum() <= np.count_nonzero(objects):
        return 0.0
    radiance = at_samples(canvas.read_linear(), objects)[is_lit][:, :3]
    if (key := _key(radiance @ LUMINANCE)) > _WELL_LIT / 2**_TOLERATED:
        stops = np.log2(_WELL_LIT / key) * _ramp(np.log2(key / _WASHED_OUT), 0, 1)
    else:
        albedo = canvas.survey("base_color")[is_lit] @ LUMINANCE
        stops = np.log2(_WELL_LIT / (_key(radiance @ LUMINANCE / np.maximum(albedo, _DARKEST_ALBEDO)) or _WELL_LIT))
        stops = (stops + _INDOOR_BIAS) * _ramp(stops, _TOLERATED, _CORRECTED)
    return float(np.clip(np.rint(2 * stops) / 2, -_MOST_STOPS, _MOST_STOPS)) + 0.0


def _key(values: np.ndarray) -> float:
    """A geometric mean. Pixels with no light at all count for nothing, since no exposure would show them."""
    if not len(values := np.sort(values[values > 0])):
        return 0.0
    low, high = (len(values) * share // 100 for share in _PERCENTILES)
    return float(np.exp(np.log(values[low : high + 1]).mean()))


def _ramp(value: float, start: float, end: float) -> float:
    return min(max((value - start) / (end - start), 0), 1)
