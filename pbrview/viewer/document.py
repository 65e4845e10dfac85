"""The view being edited, with its history."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from pbrview.formats.view import Edit, EditedScene, View, find_edited
from pbrview.formats.view.description import EDITS

WORK = (*EDITS, "lights")  # what is worth asking about before it is dropped
_MOST_STEPS = 500


class Document:
    """Changes gather into one undo step until `commit`. The camera, the time and the size have no history."""

    def __init__(self, view: View, model: EditedScene) -> None:
        self.model = model
        self.view = view
        self.multiplied: set[tuple[int, str]] = set()  # material and parameter whose texture the user switched on
        self._undo: list[View] = []
        self._redo: list[View] = []
        self._before: View | None = None
        self._saved = {name: getattr(view, name) for name in WORK}
        model.apply(view)

    @property
    def is_dirty(self) -> bool:
        return any(getattr(self.view, name) not in (saved, ()) for name, saved in self._saved.items())

    @property
    def can_undo(self) -> bool:
        return bool(self._undo or self._before)

    @property
    def can_redo(self) -> bool:
        return bool(self._redo)

    def mark_saved(self, names: Sequence[str] = WORK) -> None:
        self._saved |= {name: getattr(self.view, name) for name in names}

    def move(self, **fields: Any) -> None:
        """A change with no undo step."""
        view = replace(self.view, **fields)
        self.model.apply(view)
        self.view = view

    def change(self, **fields: Any) -> None:
        before = self.view
        self.move(**fields)
        self._before = self._before or before

    def configure(self, **settings: Any) -> None:
        self.change(settings=replace(self.view.settings, **settings))

    def edit(self, group: str, changes: Mapping[int, Mapping[str, Any] | None]) -> None:
        """Adds values to the edits of "material", "light" or "node", by index. None drops that one's edits."""
        items, key = getattr(self.model, f"{group}s"), f"{group}_edits"
        found = [(find_edited(edit, items), edit) for edit in getattr(self.view, key)]
        values = {index: dict(edit.values) for index, edit in found if index is not None}
        for index, change in changes.items():
            merged = {} if change is None else values.get(index, {}) | dict(change)
            values[index] = {
                name: value
                for name, value in merged.items()
                if name == "removed" or value != self.model.original(items[index], name)
            }
        edits = [Edit(index, items[index].name, values[index]) for index in sorted(values) if values[index]]
        self.change(**{key: (*edits, *(edit for index, edit in found if index is None))})

    def commit(self) -> None:
        if self._before and self._here(self._before) != self.view:
            self._undo = [*self._undo[1 - _MOST_STEPS :], self._before]
            self._redo.clear()
        self._before = None

    def undo(self) -> None:
        self._step(undoing=True)

    def redo(self) -> None:
        self._step(undoing=False)

    def _step(self, undoing: bool) -> None:
        self.commit()
        source, destination = (self._undo, self._redo) if undoing else (self._redo, self._undo)
        while source:
            if (view := self._here(source.pop())) != self.view:
                destination.append(self.view)
                self.model.apply(view)
                self.view = view
                return

    def _here(self, view: View) -> View:
        now = self.view
        return replace(
            view,
            camera=now.camera if view.z_up == now.z_up else view.camera,
            animation=now.animation,
            time=now.time,
            path=now.path,
            settings=replace(view.settings, size=now.settings.size),
        )

    def adopt(self, model: EditedScene) -> None:
        """Goes on with the same edits in a model that was read again."""
        self.model = model
        self._undo, self._redo = ([fitted(view, model) for view in views] for views in (self._undo, self._redo))
        self._before, self.view = self._before and fitted(self._before, model), fitted(self.view, model)
        model.apply(self.view)


def fitted(view: View, model: EditedScene) -> View:
    """The view without the camera, variant or animation that the model no longer has."""
    scene = model.scene
    known = {
        "camera": [camera.name for camera in scene.cameras] + [node.name for node in model.nodes if node.camera],
        "variant": list(scene.variants),
        "animation": [clip.name for clip in scene.animations],
    }
    counts = {"camera": len(scene.cameras), "variant": len(scene.variants), "animation": len(scene.animations)}
    gone: dict[str, Any] = {
        name: None
        for name, names in known.items()
        if isinstance(key := getattr(view, name), str | int) and index_of(key, names, counts[name]) is None
    }
    return replace(view, **gone)


def index_of(key: object, names: Sequence[str], count: int | None = None) -> int | None:
    """The place of a name or an index among `names`."""
    if key in names:
        return names.index(key)
    return int(str(key)) if str(key).isdecimal() and int(str(key)) < (len(names) if count is None else count) else None
