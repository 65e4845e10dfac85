"""The Scene tab: nodes, cameras, variants, counts and warnings."""

import numpy as np
from slimgui import imgui

from pbrview.formats.view import EditedScene
from pbrview.scene.material import SLOTS
from pbrview.scene.node import Node
from pbrview.viewer import theme, widgets
from pbrview.viewer.document import index_of
from pbrview.viewer.state import State
from pbrview.viewer.theme import ink, px

_MOST_WARNINGS = 50


def warnings(state: State) -> list[str]:
    model = state.session.doc.model
    return model.scene.warnings + model.unmatched


def counts(state: State) -> dict[str, int]:
    model = state.session.doc.model
    return state.cached("counts", model, lambda: _count(model))


def _count(model: EditedScene) -> dict[str, int]:
    tree = model.scene._layout().tree
    triangles = np.array([len(mesh.faces) * (mesh.faces.shape[1] == 3) for mesh in tree.meshes], np.int64)
    textures = {id(t.image) for material in model.materials for slot in SLOTS if (t := getattr(material, slot))}
    return {
        "Triangles": int(triangles[tree.object_meshes].sum()),
        "Nodes": len(model.nodes),
        "Meshes": len(tree.meshes),
        "Materials": len(model.materials),
        "Textures": len(textures),
    }


def draw(state: State) -> None:
    _camera(state)
    if found := warnings(state):
        widgets.heading(f"Warnings ({len(found)})")
        for warning in found[:_MOST_WARNINGS]:
            widgets.text(warning, theme.WARNING)
        if len(found) > _MOST_WARNINGS:
            widgets.text("pbrview info lists the rest.", theme.DIM)
    widgets.heading("Nodes")
    below = 10 * imgui.get_text_line_height_with_spacing() + px(8)
    with widgets.listing("nodes", max(imgui.get_content_region_avail()[1] - below, px(160))):
        _tree(state)
    widgets.heading("Counts")
    for name, count in counts(state).items():
        widgets.fact(name, f"{count:,}")
    width, height = state.session.doc.view.settings.size
    widgets.fact("Picture", f"{width} x {height}")
    widgets.fact("Frame", state.picture.frame_time)
    widgets.fact("Device", widgets.fit(state.picture.gpu.context.name, widgets.room() - px(108)))


def _camera(state: State) -> None:
    session, document = state.session, state.session.doc
    scene, view = document.model.scene, document.view
    names = state.cached("cameras", document.model, lambda: [camera.name for camera in scene.cameras])
    if names:
        widgets.label("Camera")
        chosen = index_of(view.camera, names)
        shown = ["Free", *(name or f"Camera {i}" for i, name in enumerate(names))]
        picked = widgets.choice("camera", 0 if chosen is None else chosen + 1, shown)
        if picked is not None:
            document.move(camera=picked - 1 if picked else session.orbit.look_at())
    if scene.variants:
        widgets.label("Variant")
        chosen = index_of(view.variant, scene.variants)
        picked = widgets.choice("variant", 0 if chosen is None else chosen + 1, ["Default", *scene.variants])
        if picked is not None:
            document.change(variant=picked - 1 if picked else None)
    is_flat = session.camera.ortho_height is not None
    widgets.label("Projection")
    if widgets.buttons(("Perspective", "Ortho"), int(is_flat)) == int(not is_flat):
        session.toggle_orthographic()
    with widgets.disabled(is_flat):
        widgets.label("Field of view", "Vertical. The model keeps its size in the picture.")
        if (fov := widgets.slider("fov", session.camera.fov, 5, 120, "%.0f°")) is not None:
            session.look(session.orbit.with_fov(min(max(fov, 1), 170), session.orbit.height))
    widgets.label("Model's up")
    if widgets.buttons(("Y", "Z"), int(view.z_up)) == int(not view.z_up):
        session.toggle_z_up()


def _listed(state: State) -> list[tuple[int, int]]:
    """The index and the depth of each node whose ancestors are all expanded."""
    model = state.session.doc.model
    index, rows = model.scene._layout().tree.index, []
    pending = [(node, 0) for node in reversed(model.scene.roots) if node not in model.added]
    while pending:
        node, depth = pending.pop()
        rows.append((index[node], depth))
        if node in state.expanded:
            pending += [(child, depth + 1) for child in reversed(node.children)]
    return rows


def _tree(state: State) -> None:
    layout = state.session.doc.model.scene._layout()
    tree, side = layout.tree, imgui.get_frame_height()
    selected = tree.index.get(state.node, -1) if state.node else -1
    reveals = state.has_changed("node", state.node) and selected >= 0
    parent = selected
    while reveals and (parent := tree.parents[parent]) >= 0:
        state.expanded.add(tree.nodes[parent])
    rows = state.cached("rows", frozenset(state.expanded), lambda: _listed(state))
    if reveals:
        top = [index for index, _ in rows].index(selected) * side
        if not 0 <= top - imgui.get_scroll_y() <= imgui.get_window_height() - side:
            imgui.set_scroll_y(top - imgui.get_window_height() / 2)
    for row in widgets.rows(len(rows)):
        index, depth = rows[row]
        imgui.set_cursor_pos_x(imgui.get_cursor_pos_x() + min(depth, 10) * px(12))
        _node(state, index, tree.nodes[index], bool(layout.shown[index]))


def _node(state: State, index: int, node: Node, is_shown: bool) -> None:
    session, draw, side = state.session, imgui.get_window_draw_list(), imgui.get_frame_height()
    x, y = imgui.get_cursor_screen_pos()
    if imgui.invisible_button(f"##expand {index}", (px(16), side)):
        state.expanded ^= {node}
    if node.children:
        corners = ((-4, -2), (4, -2), (0, 3)) if node in state.expanded else ((-2, -4), (3, 0), (-2, 4))
        a, b, c = ((x + px(8 + right), y + side / 2 + px(down)) for right, down in corners)
        draw.add_triangle_filled(a, b, c, ink(theme.DIM))
    imgui.same_line(spacing=0)
    x, y = imgui.get_cursor_screen_pos()
    if imgui.invisible_button(f"##visible {index}", (px(22), side)):
        session.hold_camera()
        session.doc.edit("node", {index: {"visible": not node.visible}})
    widgets.hint("Hide" if node.visible else "Show")
    middle, color = (x + px(10), y + side / 2), ink(theme.TEXT, 0.85 if is_shown else 0.3)
    draw.add_ellipse(middle, (px(7), px(4.5)), color, thickness=px(1))
    if node.visible:
        draw.add_circle_filled(middle, px(2.4), color)
    imgui.same_line(spacing=0)
    kind = "light" if node.light else "camera" if node.camera else ""
    name = node.name or (node.meshes[0].name if node.meshes else "") or f"Node {index}"
    if widgets.item(f"node {index}", name, node is state.node, theme.TEXT if is_shown else theme.DIM, kind):
        state.node = node
        if node.meshes:
            state.material = session.doc.model.materials.index(node.meshes[0].material)
