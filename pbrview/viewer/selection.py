"""What can be done with the selected material or node: measuring, framing, isolating and hiding it."""

from dataclasses import dataclass

import numpy as np

from pbrview.formats.view import EditedScene, Part
from pbrview.scene.material import Material
from pbrview.scene.mesh import Mesh
from pbrview.scene.transforms import box_around, corners
from pbrview.viewer.document import Document, index_of
from pbrview.viewer.session import Session


@dataclass(frozen=True, eq=False)
class _Boxes:
    """What `Camera.framing` needs of a scene."""

    boxes: np.ndarray

    def _framing_points(self) -> tuple[np.ndarray, np.ndarray]:
        return box_around(self.boxes), corners(self.boxes).reshape(-1, 3)


def objects_of(model: EditedScene, part: Part) -> np.ndarray:
    """A flag for each object of the scene's layout: whether it is drawn and belongs to the part."""
    layout = model.scene._layout()
    tree = layout.tree
    if part.kind == "material":
        material = model.materials[part.index]
        belongs = np.array([mesh.material is material for mesh in tree.meshes], bool)[tree.object_meshes]
    else:  # in depth-first order a subtree ends at the next node whose parent comes before it
        later = np.flatnonzero(tree.parents[part.index + 1 :] < part.index)
        end = part.index + 1 + later[0] if len(later) else len(tree.nodes)
        belongs = (tree.object_nodes >= part.index) & (tree.object_nodes < end)
    return belongs & layout.drawn


def boxes_of(model: EditedScene, part: Part) -> np.ndarray:
    return model.scene._layout().object_boxes[objects_of(model, part)]


def frame(session: Session, part: Part) -> None:
    if len(boxes := boxes_of(session.doc.model, part)):
        session.frame(_Boxes(boxes))
    else:
        session.notice = "The selection has no visible surfaces"


def _is(document: Document, stored: Part | None, part: Part) -> bool:
    return stored is not None and (stored.kind, document.model.find(stored)) == (part.kind, part.index)


def is_isolated(document: Document, part: Part) -> bool:
    return _is(document, document.view.isolated, part)


def is_hidden(document: Document, part: Part) -> bool:
    if part.kind == "node" and not document.model.nodes[part.index].visible:
        return True
    return any(_is(document, stored, part) for stored in document.view.hidden)


def toggle_isolated(session: Session, part: Part) -> None:
    document = session.doc
    if is_isolated(document, part):
        document.change(isolated=None)
    elif document.model.surfaces(part):
        if is_hidden(document, part):
            toggle_hidden(session, part)
        session.hold_camera()
        document.change(isolated=part)
    else:
        session.notice = "The selection has no surfaces"


def toggle_hidden(session: Session, part: Part) -> None:
    document = session.doc
    hides = not is_hidden(document, part)
    session.hold_camera()
    hidden = tuple(stored for stored in document.view.hidden if not _is(document, stored, part))
    if part.kind == "node":
        document.edit("node", {part.index: {"visible": not hides}})
    elif hides:
        hidden += (part,)
    document.change(hidden=hidden, isolated=None if is_isolated(document, part) else document.view.isolated)


def hides_anything(document: Document) -> bool:
    view = document.view
    return bool(view.hidden or view.isolated) or any(edit.values.get("visible") is False for edit in view.node_edits)


def show_all(document: Document) -> None:
    shown = tuple(edit for edit in document.view.node_edits if edit.values.get("visible"))
    document.change(hidden=(), isolated=None, node_edits=shown)


def material_after_switch(
    model: EditedScene, material: Material, old_variant: object, clicked: Mesh | None
) -> Material:
    """What the surfaces that had `material` under the old variant have now; first of all the one that was clicked."""
    index = index_of(old_variant, model.scene.variants)
    name = None if index is None else model.scene.variants[index]
    had = [m for m in model.meshes if (m.variants.get(name) or m.variants.get(None) or m.material) is material]
    if clicked in had:
        return clicked.material
    return had[0].material if had and not any(mesh.material is material for mesh in model.meshes) else material
