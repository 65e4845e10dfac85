"""Directions of texels, from each layout's own definition, and ways to write them down."""

import numpy as np
import OpenImageIO as oiio

NAMES = ("px", "nx", "py", "ny", "pz", "nz")


def colour_of(directions):
    return (0.5 + 0.5 * directions / np.linalg.norm(directions, axis=-1, keepdims=True)).astype(np.float32)


def equirect(height, width):
    v, u = (np.mgrid[:height, :width] + 0.5) / np.array([height, width])[:, None, None]
    turn, ring = (u - 0.5) * 2 * np.pi, np.sin(np.pi * v)
    return np.dstack([ring * np.cos(turn), np.cos(np.pi * v), ring * np.sin(turn)])


def opengl_cube(side):
    """Table 3.19 of the OpenGL 3.3 specification."""
    t, s = (np.mgrid[:side, :side] + 0.5) / side * 2 - 1
    one = np.ones_like(s)
    faces = [(one, -t, -s), (-one, -t, s), (s, one, t), (s, -one, -t), (s, -t, one), (-s, -t, -one)]
    return np.array([np.dstack(face) for face in faces])


def photographed_faces(side):
    """What a camera sees when it faces +Z, then turns right, left, up, down and round: px, nx, py, ny, pz, nz."""
    down, right = (np.mgrid[:side, :side][..., None] + 0.5) / side * 2 - 1
    x, y, z = np.eye(3)
    views = [(-x, y), (x, y), (y, -z), (-y, z), (z, y), (-z, y)]
    return [colour_of(forward + right * np.cross(forward, up) - down * up) for forward, up in views]


def directions_of(panorama):
    shape = panorama.pixels.shape
    return opengl_cube(shape[1]) if panorama.is_cube else equirect(*shape[:2])


def save_exr(path, pixels, channels=None, kind="float", attributes=(), **fields):
    pixels = np.atleast_3d(np.ascontiguousarray(pixels, np.float32))
    spec = oiio.ImageSpec(pixels.shape[1], pixels.shape[0], pixels.shape[2], kind)
    if channels:
        spec.channelnames = channels
    for name, value in fields.items():
        setattr(spec, name, value)
    for attribute in attributes:
        spec.attribute(*attribute)
    writer = oiio.ImageOutput.create("openexr")
    assert writer.open(str(path), spec) and writer.write_image(pixels) and writer.close(), writer.geterror()
    return path
