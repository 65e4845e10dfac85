"""Reads float pictures as they are stored, so that no reference depends on pbrview's own reader."""

from pathlib import Path

import numpy as np
import OpenImageIO


def read_linear(path: Path) -> np.ndarray:
    picture = OpenImageIO.ImageBuf(str(path))
    if not picture.read():
        raise OSError(f"{path}: {picture.geterror()}")
    return np.asarray(picture.get_pixels(OpenImageIO.FLOAT))
