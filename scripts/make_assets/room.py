"""A sitting room, lit by the sun through its window and by glowing lamps, with a mirror, metal and glass."""

import numpy as np

from .glb import Document, glass, glow, paint
from .shapes import Shape, box, cylinder, lathe, sphere, torus, wall

EYE, TARGET, FOV = (1.25, 1.3, 2.25), (-0.35, 1.02, -1.6), 54
_HALF_WIDTH, _HALF_DEPTH, _HEIGHT, _WALL = 2.3, 2.5, 2.7, 0.12
_BRASS, _WALNUT = paint((0.93, 0.72, 0.38), 0.22, 1), paint((0.2, 0.095, 0.045), 0.4)


def _shell(room: Document) -> None:
    x, z, top, t = _HALF_WIDTH, _HALF_DEPTH, _HEIGHT, _WALL
    room.add(
        "Plaster",
        paint((0.8, 0.77, 0.71)),
        box((-x - t, top, -z - t), (x + t, top + t, z + t)),
        box((-x - t, 0, z), (x + t, top, z + t)),
        box((-x - t, 0, -z), (-x, top, z)),
        *wall((x, 0, -z), (x + t, top, z), (-1.7, 1.5, 0.45, 2.45)),
    )
    room.add("Green wall", paint((0.13, 0.27, 0.24)), box((-x - t, 0, -z - t), (x + t, top, -z)))
    edges = np.linspace(-x - t, x + t, 29)
    for shade, color in enumerate([(0.52, 0.33, 0.17), (0.46, 0.28, 0.14), (0.56, 0.37, 0.2)]):
        boards = [box((edges[i], -t, -z - t), (edges[i + 1], 0, z + t)) for i in range(28) if i * i // 3 % 3 == shade]
        room.add(f"Oak {shade + 1}", paint(color, 0.25), *boards)
    bars = [box((x + 0.04, 0.45, at - 0.02), (x + 0.08, 2.45, at + 0.02)) for at in np.linspace(-1.7, 1.5, 5)]
    bars += [box((x + 0.045, at - 0.02, -1.7), (x + 0.075, at + 0.02, 1.5)) for at in (0.45, 1.85, 2.45)]
    skirting = [box((-x, 0, -z), (x, 0.1, -z + 0.015)), box((-x, 0, -z), (-x + 0.015, 0.1, z))]
    room.add("White trim", paint((0.85, 0.85, 0.83), 0.5), *bars, *skirting)


def _legs(xs: tuple[float, float], zs: tuple[float, float], height: float) -> list[Shape]:
    return [cylinder(0.018, height, 12).at(x, 0, z) for x in xs for z in zs]


def _seating(room: Document) -> None:
    frame = [box((-1.5, 0.14, -2.4), (0.7, 0.32, -1.5), 0.04), box((-1.5, 0.25, -2.42), (0.7, 0.8, -2.22), 0.06)]
    frame += [box((x, 0.14, -2.41), (x + 0.18, 0.62, -1.48), 0.06) for x in (-1.62, 0.64)]
    seats = [box((x, 0.31, -2.2), (x + 1.03, 0.47, -1.45), 0.06) for x in (-1.435, -0.395)]
    back = box((0, 0, -0.08), (1.01, 0.46, 0.08), 0.07).turned(-12, (1, 0, 0))
    room.add("Sofa", paint((0.62, 0.2, 0.08), 1), *frame, *seats, *(back.at(x, 0.45, -2.1) for x in (-1.425, -0.385)))
    cushion = box((-0.2, 0, -0.06), (0.2, 0.38, 0.06), 0.058).turned(-22, (1, 0, 0))
    room.add("Linen", paint((0.8, 0.74, 0.6), 1), cushion.turned(24).at(-1.17, 0.46, -1.87))
    room.add("Pouffe", paint((0.75, 0.5, 0.09), 1), sphere(0.33).scaled(1, 0.62, 1).at(1.15, 0.2, -0.95))
    room.add("Rug", paint((0.66, 0.63, 0.56), 1), cylinder(1.15, 0.012, 64).at(-0.35, 0, -0.6))
    room.add("Sofa legs", _WALNUT, *_legs((-1.5, 0.7), (-2.3, -1.6), 0.15))


def _table(room: Document) -> None:
    room.add("Table", paint((0.03, 0.03, 0.035), 0.08), cylinder(0.52, 0.03, 64).at(-0.35, 0.38, -0.5))
    room.add(
        "Table legs", _BRASS, *_legs((-0.65, -0.05), (-0.8, -0.2), 0.38), torus(0.425, 0.012).at(-0.35, 0.12, -0.5)
    )
    room.add("Glass ball", glass((0.85, 0.95, 0.97), 0.2), sphere(0.11).at(-0.1, 0.521, -0.38))
    heights = np.linspace(0, 1, 17)
    outline = np.column_stack([0.035 + 0.06 * np.sin(np.pi * (0.15 + 0.85 * heights) ** 0.8) ** 2, 0.3 * heights])
    vase = lathe([(0, 0), outline[0], *outline, outline[-1], (0, 0.3)])
    room.add("Blue glass", glass((0.15, 0.5, 0.8), 0.15), vase.at(-0.52, 0.411, -0.62))
    room.add("Vases", paint((0.85, 0.83, 0.78), 0.15), vase.scaled(1.5, 1.4, 1.5).at(-2.05, 0.72, -1.15))


def _sideboard(room: Document) -> None:
    doors = [box((-1.87, 0.24, z), (-1.85, 0.69, z + 0.56), 0.004) for z in (-1.37, -0.8, -0.23)]
    body = box((-2.28, 0.2, -1.4), (-1.86, 0.72, 0.36), 0.01)
    room.add("Sideboard", _WALNUT, body, *doors, *_legs((-2.22, -1.92), (-1.3, 0.26), 0.2))
    for i, color in enumerate([(0.5, 0.06, 0.05), (0.06, 0.14, 0.3), (0.7, 0.62, 0.45)]):
        book = box((-0.1, 0, -0.14), (0.1, 0.035, 0.14), 0.003).turned(9 * i * i - 10)
        room.add(f"Book {i + 1}", paint(color, 0.6), book.at(-2.06, 0.72 + 0.035 * i, -0.35))
    room.add(
        "Mirror", paint((0.92, 0.92, 0.92), 0, 1), cylinder(0.55, 0.02, 64).turned(90, (1, 0, 0)).at(-0.4, 1.6, -2.5)
    )
    room.add("Mirror frame", _BRASS, torus(0.55, 0.02).turned(90, (1, 0, 0)).at(-0.4, 1.6, -2.48))
    room.add("Canvas", paint((0.85, 0.8, 0.68)), box((-2.3, 1.15, -1.0), (-2.27, 2.15, 0.2)))
    discs = [((0.6, 0.16, 0.06), 0.3, 1.72, -0.55), ((0.05, 0.16, 0.2), 0.19, 1.46, -0.17)]
    for i, (color, radius, y, z) in enumerate(discs):
        room.add(
            f"Paint {i + 1}", paint(color), cylinder(radius, 0.002 * (i + 1)).turned(-90, (0, 0, 1)).at(-2.27, y, z)
        )


def _lamps(room: Document) -> None:
    room.add("Lamp stand", _BRASS, cylinder(0.16, 0.025).at(1.35, 0, -2.1), cylinder(0.012, 1.4, 12).at(1.35, 0, -2.1))
    room.light((6, 3.1, 3.4), (0, 0, 0), name="Sun", type="directional", color=[1, 0.95, 0.88], intensity=5)
    room.add("Ceiling light", glow((0.9, 0.95, 1), 24), cylinder(0.3, 0.01).at(0.2, _HEIGHT - 0.01, 1.2))
    room.add("Globe", glow((1, 0.74, 0.46), 14), sphere(0.16, 14).at(1.35, 1.55, -2.1))
    room.add("Cove light", glow((1, 0.85, 0.66), 16), box((-2.2, 2.46, -2.46), (2.2, 2.47, -2.4)))
    room.add(
        "Cove",
        paint((0.8, 0.77, 0.71)),
        box((-2.3, 2.4, -2.5), (2.3, 2.45, -2.3)),
        box((-2.3, 2.4, -2.3), (2.3, 2.5, -2.28)),
    )


def _shelves(room: Document) -> None:
    """Behind the camera, for the mirror to show."""
    heights = np.linspace(0.5, 2.2, 5)
    room.add("Shelves", _WALNUT, *(box((-2.2, y, 2.24), (0.4, y + 0.03, 2.5)) for y in heights))
    random = np.random.default_rng(4)
    for i, color in enumerate([(0.55, 0.12, 0.07), (0.07, 0.2, 0.33), (0.75, 0.55, 0.15)]):
        places = [
            (x + 0.07 * i, y + 0.03) for y in heights for x in np.arange(-2.15, 0.2, 0.21) if random.random() < 0.7
        ]
        books = [box((x, y, 2.3), (x + 0.06, y + random.uniform(0.2, 0.3), 2.48)) for x, y in places]
        room.add(f"Books {i + 1}", paint(color, 0.7), *books)


def glb() -> bytes:
    room = Document()
    for part in (_shell, _seating, _table, _sideboard, _shelves, _lamps):
        part(room)
    room.camera("Room", EYE, TARGET, FOV)
    return room.glb()
