"""The spin page: one HTML file of pictures round a model, which needs no server and no network."""

import base64
import html
import io
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from pbrview import data
from pbrview.formats.files import PathLike, replacing
from pbrview.formats.pictures import write_with_imageio

SUFFIX = ".html"


def encode(pixels: np.ndarray) -> bytes:
    write_with_imageio(file := io.BytesIO(), ".webp", pixels, quality=90, method=2)
    return file.getvalue()


def write_page(path: PathLike, pictures: Iterable[bytes]) -> None:
    """From what `encode` gives. Its title is the file's name."""
    head, tail = (data.ASSETS / "web/spin.html").read_text("utf-8").split("@PICTURES@")
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", errors="replace") as file:
        file.write(head.replace("@TITLE@", html.escape(Path(path).stem)))
        file.writelines(f'<img alt="" src="data:image/webp;base64,{base64.b64encode(p).decode()}">\n' for p in pictures)
        file.write(tail)
