"""The section plane (x, y, z, d), which hides what lies where x·X + y·Y + z·Z > d."""

import numpy as np

from pbrview.scene.transforms import corners
from pbrview.viewer.session import Session

Plane = tuple[float, float, float, float]
NAMES = ("X", "Y", "Z", "View")


def kind_of(plane: Plane) -> int:
    """An index into NAMES."""
    axes = np.flatnonzero(plane[:3])
    return int(axes[0]) if len(axes) == 1 else 3


def cut(session: Session, kind: int) -> None:
    """Through the model's centre, taking away the side that faces the camera."""
    back = -session.camera.forward
    normal = back.round(6) if kind == 3 else np.eye(3)[kind] * (-1 if back[kind] < -1e-6 else 1)
    centre = session.doc.model.scene._core_bounds().mean(axis=0)
    session.doc.configure(section=(*(normal + 0.0).tolist(), float(normal @ centre)))


def toggle(session: Session) -> None:
    if session.doc.view.settings.section:
        session.doc.configure(section=None)
    else:
        cut(session, int(np.abs(session.camera.forward).argmax()))


def _scale(plane: Plane) -> float:
    """Of the normal, with the sign that makes a position the same for a plane and its flipped one."""
    return float(np.copysign(np.linalg.norm(plane[:3]), max(plane[:3], key=abs)))


def position(plane: Plane) -> float:
    """Of a plane across an axis, its coordinate."""
    return plane[3] / _scale(plane)


def moved(plane: Plane, to: float) -> Plane:
    return (*plane[:3], to * _scale(plane))


def span(session: Session, plane: Plane) -> tuple[float, float]:
    """The positions from just before the model to just past it."""
    along = corners(session.doc.model.scene._core_bounds()).reshape(-1, 3) @ plane[:3] / _scale(plane)
    margin = session.reach / 1000
    return float(along.min() - margin), float(along.max() + margin)
