"""Functions on the sphere of directions: layouts, harmonics, and convolution by brute force."""

import numpy as np

from reference.brdf import brdf, cosine, ggx, unit


def equirect(height):
    """Each texel's direction and solid angle: u = 0.5 + atan2(z, x) / 2π, top row +Y."""
    v, u = (np.mgrid[:height, : 2 * height] + 0.5) / np.array([height, 2 * height])[:, None, None]
    turn, ring = (u - 0.5) * 2 * np.pi, np.sin(np.pi * v)
    band = -np.diff(np.cos(np.linspace(0, np.pi, height + 1))) * np.pi / height
    directions = np.dstack([ring * np.cos(turn), np.cos(np.pi * v), ring * np.sin(turn)])
    return directions, np.broadcast_to(band[:, None, None], (height, 2 * height, 1))


def cube(side):
    """Each texel's direction and solid angle, in OpenGL's layout."""
    t, s = (np.mgrid[:side, :side] + 0.5) / side * 2 - 1
    one = np.ones_like(s)
    faces = [(one, -t, -s), (-one, -t, s), (s, one, t), (s, -one, -t), (s, -t, one), (-s, -t, -one)]
    x, y = np.meshgrid(*[np.linspace(-1, 1, side + 1)] * 2)
    areas = np.diff(np.diff(np.arctan2(x * y, np.sqrt(x * x + y * y + 1)), axis=0), axis=1)
    return unit([np.dstack(face) for face in faces]), np.broadcast_to(areas[..., None], (6, side, side, 1))


def layout_of(pixels):
    return cube(pixels.shape[1]) if pixels.ndim == 4 else equirect(len(pixels))


def texels(pixels):
    """A flat list of directions, and of radiance times solid angle."""
    directions, areas = layout_of(pixels)
    return directions.reshape(-1, 3), (pixels * areas).reshape(-1, 3)


def halved(pixels, times=1):
    """A smaller equirectangular map of the same energy."""
    height, k = len(pixels) >> times, 1 << times
    power = (pixels * equirect(len(pixels))[1]).reshape(height, k, 2 * height, k, 3).sum(axis=(1, 3))
    return power / equirect(height)[1]


def harmonics(directions):
    x, y, z = np.moveaxis(directions, -1, 0)
    a, b, c = np.sqrt(np.array([3, 15, 5]) / np.pi) / 2
    bands = [np.full_like(x, 0.5 / np.sqrt(np.pi)), -a * y, a * z, -a * x]
    return np.stack([*bands, b * x * y, -b * y * z, c / 2 * (3 * z * z - 1), -b * x * z, b / 2 * (x * x - y * y)], -1)


def project(pixels):
    directions, power = texels(pixels)
    return harmonics(directions).T @ power


def sh_irradiance(sh, normals):
    return np.maximum(harmonics(normals) * np.repeat([np.pi, 2 * np.pi / 3, np.pi / 4], [1, 3, 5]) @ sh, 0)


def irradiance(pixels, normals):
    directions, power = texels(pixels)
    return np.maximum(normals @ directions.T, 0) @ power


def prefiltered(pixels, normals, r):
    """The specular map's limit: with n = v, samples have the density D / 4 and the weight nl."""
    directions, areas = (part.reshape(-1, part.shape[-1]) for part in layout_of(pixels))
    power, rows = pixels.reshape(-1, 3) * areas, []
    for n in normals:
        nl = np.maximum(directions @ n, 0)
        weights = ggx(np.sqrt((1 + nl) / 2), r) * nl
        rows.append(weights @ power / (weights @ areas))
    return np.array(rows)


def convolved(pixels, normals, views, c, m, r, shading="occt"):
    """The rendering equation, summed over every texel."""
    l, power = texels(pixels)
    lobes = (brdf(n, v, l, c, m, r, 1.5, shading, False) * cosine(n, l) for n, v in zip(normals, views, strict=True))
    return np.array([(lobe * power).sum(axis=0) for lobe in lobes])
