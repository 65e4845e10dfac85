"""Writes whole scenes of our own, and the lists of their views: `python -m benchmarks.fidelity.scenes FOLDER`.

Those in `tuning.json` may guide a method. Those in `held.json` are only scored.
"""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from pbrview.formats.builtin import environment_path
from scripts.make_assets import room
from scripts.make_assets.glb import Document, glass, glow, paint
from scripts.make_assets.shapes import Shape, box, cylinder, lathe, sphere, torus, wall

View = dict[str, Any]
WHITE, RED, GREEN = paint((0.75, 0.75, 0.75)), paint((0.63, 0.06, 0.05)), paint((0.14, 0.45, 0.09))


def _view(env: str, intensity: float, eye: tuple[float, ...], target: tuple[float, ...], fov: float) -> View:
    look = {"eye": eye, "target": target, "fov": fov, "size": [400, 288], "deep": True, "samples": 96}
    return {"env": str(environment_path(env)), "env_intensity": intensity, **look}


def _desk(x: float, z: float) -> list[Shape]:
    legs = [box((x + a, 0, z + b), (x + a + 0.05, 0.7, z + b + 0.05)) for a in (0, 1.25) for b in (0, 0.65)]
    return [box((x, 0.7, z), (x + 1.3, 0.74, z + 0.7)), *legs]


def cornell(scene: Document) -> View:
    """A small lamp, in a box that is open towards the camera."""
    shell = [box((-1, y, -1), (1, y + 0.1, 1)) for y in (-0.1, 2)] + [box((-1, 0, -1.1), (1, 2, -1))]
    blocks = [box((-0.3, 0, -0.3), (0.3, 1.2, 0.3)).turned(18).at(-0.35, 0, -0.3)]
    scene.add("White", WHITE, *shell, *blocks, box((-0.3, 0, -0.3), (0.3, 0.6, 0.3)).turned(-18).at(0.35, 0, 0.35))
    scene.add("Red", RED, box((-1.1, 0, -1), (-1, 2, 1)))
    scene.add("Green", GREEN, box((1, 0, -1), (1.1, 2, 1)))
    scene.add("Lamp", glow((1, 0.85, 0.6), 40), box((-0.15, 1.98, -0.15), (0.15, 2, 0.15)))
    return _view("studio", 0, (0, 1, 3.9), (0, 1, 0), 38)


def flat(scene: Document) -> View:
    """Two rooms with a door between them. Only the far one has a window."""
    shell = [box((-4.1, 2.6, -3.1), (4.1, 2.7, 3.1)), box((-4.1, 0, -3), (-4, 2.6, 3)), box((4, 0, -3), (4.1, 2.6, 3))]
    shell += [
        *wall((-4, 0, -3.1), (4, 2.6, -3), (0.8, 3.4, 0.7, 2.3)),
        *wall((-4, 0, 3), (4, 2.6, 3.1), (1, 3, 0.9, 2.2)),
    ]
    scene.add("Walls", WHITE, *shell)
    scene.add("Partition", paint((0.3, 0.45, 0.7)), *wall((-0.05, 0, -3), (0.05, 2.6, 3), (-1.4, 0.2, 0, 2.1)))
    scene.add("Floor", paint((0.5, 0.4, 0.3), 0.5), box((-4.1, -0.1, -3.1), (4.1, 0, 3.1)))
    scene.add("Desks", paint((0.6, 0.35, 0.15), 0.6), *_desk(-1.7, -2.8), *_desk(2, -1.8))
    scene.add("Ball", RED, sphere(0.35).at(-0.7, 0.35, 0.6))
    return _view("sunny", 14, (-3.6, 1.5, 1.6), (0, 1.1, -0.8), 60)


def still_life(scene: Document) -> View:
    scene.add("Board", paint((0.7, 0.68, 0.6), 0.3), box((-1.5, -0.05, -1), (1.5, 0, 1)))
    for i in range(8):
        scene.add("Slat", [RED, WHITE][i % 2], box((-1.2 + 0.3 * i, 0, -0.9), (-0.9 + 0.3 * i, 0.9, -0.85)))
    scene.add("Prism", glass((0.5, 0.9, 0.6), 0.4), box((-0.2, 0, -0.2), (0.2, 0.6, 0.2)).turned(30).at(-0.6, 0.001, 0))
    scene.add("Rod", glass((1, 1, 1), 0.4), cylinder(0.2, 0.7).at(0.1, 0.001, 0.2))
    scene.add("Copper", paint((0.95, 0.64, 0.54), 0.2, 1), sphere(0.3).at(0.8, 0.3, -0.1))
    return _view("sunset", 1, (0.7, 1.4, 3.4), (0, 0.3, 0), 32)


def gallery(scene: Document) -> View:
    """Spots and a glowing strip, over a polished floor."""
    shell = [box((-2.1, 3, -5.1), (2.1, 3.1, 5.1)), *(box((x, 0, -5), (x + 0.1, 3, 5)) for x in (-2.1, 2))]
    scene.add("Walls", paint((0.7, 0.68, 0.64)), *shell, box((-2, 0, 5), (2, 3, 5.1)))
    scene.add("End", paint((0.7, 0.35, 0.05)), box((-2, 0, -5.1), (2, 3, -5)))
    scene.add("Floor", paint((0.2, 0.2, 0.22), 0.15), box((-2.1, -0.1, -5.1), (2.1, 0, 5.1)))
    scene.add("Strip", glow((0.7, 0.85, 1), 12), box((-0.08, 2.97, -4), (0.08, 3, 4)))
    for i, z in enumerate((-3.2, -1.2, 0.8)):
        scene.add("Plinth", WHITE, box((-1.5, 0, z - 0.25), (-1, 1, z + 0.25)))
        exhibit = [torus(0.2, 0.07).turned(90, (1, 0, 0.5)), sphere(0.27), sphere(0.27)][i]
        scene.add(
            "Exhibit",
            [paint((1, 0.77, 0.34), 0.3, 1), GREEN, paint((0.9, 0.9, 0.9), 0, 1)][i],
            exhibit.at(-1.25, 1.27, z),
        )
    for z in (-3.2, -0.2):
        cone = {"innerConeAngle": 0.25, "outerConeAngle": 0.5}
        scene.light((0.8, 2.8, z), (-1.5, 1, z), type="spot", color=[1, 0.85, 0.7], intensity=18, spot=cone)
    return _view("studio", 0, (1.1, 1.5, 3.8), (-0.6, 1.2, -2), 55)


def arcade(scene: Document) -> View:
    """A roofed walk beside a sunlit yard."""
    scene.add("Yard", paint((0.6, 0.42, 0.28)), box((-3, -0.2, -7), (6, 0, 7)))
    scene.add("Stone", paint((0.75, 0.7, 0.6)), box((-3, 3, -7), (0.4, 3.3, 7)), box((-3, 0, -7), (-2.8, 3, 7)))
    scene.add("Columns", WHITE, *(cylinder(0.2, 3).at(0, 0, z) for z in np.linspace(-6, 6, 7)))
    scene.add("End", paint((0.15, 0.3, 0.55)), *wall((-2.8, 0, -7), (6, 3, -6.8), (-2, -0.8, 0, 2.2)))
    scene.add("Benches", paint((0.3, 0.15, 0.07)), *_desk(-2.7, -1), *_desk(-2.7, -4))
    return _view("sunny", 2, (-1.2, 1.6, 4.5), (-0.6, 1.3, -4), 55)


def office(scene: Document) -> View:
    """Ceiling panels, and a small window."""
    shell = [box((-3.1, 2.8, -3.1), (3.1, 2.9, 3.1)), box((-3, 0, 3), (3, 2.8, 3.1)), box((3, 0, -3), (3.1, 2.8, 3))]
    scene.add("Walls", WHITE, *shell, *wall((-3.1, 0, -3), (-3, 2.8, 3), (-1.5, -0.3, 1, 2.1)))
    scene.add("Back", paint((0.75, 0.6, 0.15)), box((-3, 0, -3.1), (3, 2.8, -3)))
    scene.add("Carpet", paint((0.15, 0.2, 0.3), 1), box((-3.1, -0.1, -3.1), (3.1, 0, 3.1)))
    scene.add(
        "Desks", paint((0.7, 0.6, 0.45), 0.4), *(part for x in (-2, 0.4) for z in (-1.8, 0) for part in _desk(x, z))
    )
    scene.add("Shelves", paint((0.4, 0.2, 0.1)), *(box((0.5, y, -3), (2.6, y + 0.03, -2.7)) for y in (1.1, 1.5, 1.9)))
    scene.add("Bin", paint((0.8, 0.8, 0.8), 0.35, 1), cylinder(0.17, 0.45).at(-0.15, 0, 0.4))
    scene.add("Panels", glow((1, 0.97, 0.9), 16), *(box((x, 2.78, -1), (x + 0.6, 2.8, -0.4)) for x in (-1.7, 1.1)))
    return _view("sunset", 3, (1.9, 1.6, 2.7), (-0.5, 1, -1.5), 58)


def showroom(scene: Document) -> View:
    """Mirrors that face each other, with metal and glass between them."""
    scene.add("Stage", paint((0.35, 0.08, 0.08), 0.12), cylinder(1.8, 0.1, 64).at(0, -0.1, 0))
    pane = box((-0.7, 0, -0.02), (0.7, 1.3, 0.02))
    scene.add(
        "Mirrors", paint((0.9, 0.9, 0.9), 0, 1), pane.turned(35).at(-0.65, 0, -0.7), pane.turned(-35).at(0.65, 0, -0.7)
    )
    bowl = [(0, 0), (0.15, 0), (0.3, 0.1), (0.38, 0.28), (0.36, 0.28), (0.28, 0.12), (0.14, 0.03), (0, 0.03)]
    scene.add("Bowl", paint((0.9, 0.9, 0.92), 0.3, 1), lathe(bowl).at(-0.5, 0, 0.3))
    scene.add("Lens", glass((0.9, 0.7, 0.3), 0.5), sphere(0.25).at(0.55, 0.251, 0.5))
    scene.add("Cone", paint((0.1, 0.4, 0.7), 0.6), lathe([(0, 0), (0.25, 0), (0.25, 0), (1e-3, 0.8)]).at(0.1, 0, -0.2))
    return _view("studio", 1, (0.5, 1.5, 4), (0, 0.45, 0), 32)


SETS: dict[str, list[Callable[[Document], View]]] = {
    "tuning": [cornell, flat, still_life],
    "held": [gallery, arcade, office, showroom],
}


def write(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "room.glb").write_bytes(room.glb())
    for name, builders in SETS.items():
        views = {"room": _view("sunset", 3, room.EYE, room.TARGET, room.FOV)} if name == "tuning" else {}
        for build in builders:
            views[build.__name__] = build(scene := Document())
            (folder / f"{build.__name__}.glb").write_bytes(scene.glb())
        cases = {key: {"model": str(folder.resolve() / f"{key}.glb"), **view} for key, view in views.items()}
        (folder / f"{name}.json").write_text(json.dumps(cases, indent=1))


if __name__ == "__main__":
    write(Path(sys.argv[1]))
