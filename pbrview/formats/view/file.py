"""The saved view: a small JSON file with a version."""

import json
import os
import re
from collections.abc import Collection, Sequence
from dataclasses import MISSING, fields, replace
from pathlib import Path
from typing import Any

from pbrview import checks
from pbrview.errors import FileError, UsageError
from pbrview.formats.builtin import ROOM, SCENE, SCENES, environment_name
from pbrview.formats.files import PathLike, read_file, replacing
from pbrview.formats.view.description import (
    EDITS,
    PART_KINDS,
    Addition,
    Edit,
    LookAt,
    Part,
    View,
    background_file,
    checked_place,
)
from pbrview.scene.light import Light
from pbrview.scene.material import SLOTS, Material
from pbrview.settings import BakeSettings, RenderSettings

SUFFIX = ".view.json"
VERSION = 3
MAX_BYTES = 64 << 20

_MARK = "pbrview_view"
_SWITCHES = {"z_up", "ground", "smaller_levels", "lod_fetch", "shadows", "removed", "visible", "double_sided", "unlit"}
_SWITCHES |= {"model_lights", "off", "indirect", "casts_shadow", "edges"}
_FLAT_LIST = re.compile(r"\[\n[-+.,\deE\s]*\]")


def is_view_file(path: PathLike) -> bool:
    """True for a name that ends in .view.json, and for any other .json file that starts as a view does."""
    name = Path(path).name.lower()
    if name.endswith(SUFFIX):
        return True
    try:
        if not (name.endswith(".json") and Path(path).is_file()):
            return False
        with Path(path).open("rb") as file:
            return _MARK.encode() in file.read(1 << 16).replace(b"\0", b"")
    except (OSError, ValueError):
        return False


def write_view(view: View, path: PathLike, folder: Path | None = None) -> None:
    """Its paths lead from `folder`; by default, from its own."""
    if view.given:
        raise FileError(path, "cannot name a program's scene; export that as a .glb, and open it")
    folder = folder or Path(path).absolute().parent
    document: dict[str, Any] = {_MARK: VERSION, **_changed(view, always=("env",))}
    document.pop("path", None)
    if view.model is not None:
        is_built_in = view.model in SCENES.values() and not os.path.lexists(folder / view.model.stem)
        document["model"] = view.model.stem if is_built_in else _relative(view.model, folder)
    if not environment_name(view.env):
        document["env"] = _relative(Path(view.env), folder)
        if environment_name(document["env"]):
            document["env"] = "./" + document["env"]
    if isinstance(view.camera, LookAt):
        document["camera"] = _changed(view.camera, always=("fov",))
    document["settings"] = _changed(view.settings, always=("size", "quality", "shading", "tonemap", "refine"))
    if "bake" in document["settings"]:
        document["settings"]["bake"] = _changed(view.settings.bake)
    if picture := background_file(view.settings):
        document["settings"]["background"] = _relative(picture, folder)
    if view.hidden:
        document["hidden"] = [_part_members(part) for part in view.hidden]
    if view.isolated:
        document["isolated"] = _part_members(view.isolated)
    if view.added:
        document["added"] = [
            _changed(a) | ({"model": _relative(a.model, folder)} if a.model else {}) for a in view.added
        ]
    if view.lights:
        document["lights"] = [_changed(light) for light in view.lights]
    for key in EDITS.keys() & document.keys():
        document[key] = [{"index": e.index, "name": e.name, "set": _values(e, folder)} for e in document[key]]
    text = json.dumps(document, indent=2, ensure_ascii=False, default=sorted)
    text = _FLAT_LIST.sub(lambda match: f"[{' '.join(match[0][1:-1].split())}]", text)
    with replacing(path) as temporary:
        # A file name that is not Unicode holds lone surrogates, which this writes as JSON's own escapes.
        temporary.write_bytes((text + "\n").encode("utf-8", "backslashreplace"))


def read_view(path: PathLike, folder: Path | None = None, refine: int = RenderSettings.refine) -> View:
    """`refine` is for a file that does not give it."""
    try:
        document = json.loads(read_file(path, MAX_BYTES), parse_float=_number)  # detects UTF-8, 16, 32 and BOMs
    except UnicodeDecodeError as error:
        raise FileError(path, f"is not Unicode text (byte {error.start}); save it as UTF-8") from None
    except (ValueError, RecursionError) as error:
        raise FileError(path, f"is not valid JSON: {error}") from None
    if not isinstance(document, dict) or _MARK not in document:
        raise FileError(path, f'is not a saved view: it has no "{_MARK}" version')
    try:
        if (version := checks.integer(_MARK, document.pop(_MARK), 1)) > VERSION:
            raise FileError(path, f"is a view of version {version}, and this pbrview reads {VERSION}; update pbrview")
        if version == 1:  # which took every light's intensity as written
            document.setdefault("light_scale", 1.0)
        return replace(_view(document, folder or Path(path).parent, refine), path=Path(path))
    except UsageError as error:
        raise FileError(path, str(error)) from None


def _number(text: str) -> float:
    """Other tools write whole numbers as 1.0."""
    value = float(text)
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def _view(document: dict[str, Any], folder: Path, refine: int) -> View:
    values = _members("the view", document, [f.name for f in fields(View) if f.compare])
    if "model" in values:
        path = _path("model", values["model"], folder)
        named = None if os.path.lexists(path) else SCENES.get(values["model"].strip().casefold())
        values["model"] = None if named == SCENE else named or path
        if named == ROOM:
            values.setdefault("camera", 0)
    if not environment_name(values.get("env", "none")):
        values["env"] = _path("env", values["env"], folder).absolute()
    if isinstance(values.get("camera"), dict):
        values["camera"] = _build(LookAt, "camera", values["camera"])
    for key in ("scene", "camera", "variant", "animation"):
        if key == "animation" and isinstance(values.get(key), list):
            values[key] = tuple(values[key])
        for value in each if isinstance(each := values.get(key, ()), tuple) else [each]:
            if not isinstance(value, str | LookAt):
                checks.integer(f"{key}, unless it is a name,", value, 0)
    settings = _members("settings", values.get("settings", {}), [f.name for f in fields(RenderSettings)])
    settings.setdefault("refine", refine)
    if isinstance(background := settings.get("background"), str) and Path(background).suffix:
        settings["background"] = str(_resolved(background, folder).absolute())
    values["settings"] = RenderSettings(**settings | {"bake": _build(BakeSettings, "bake", settings.get("bake", {}))})
    values["lights"] = tuple(_build(Light, "a light", item) for item in _items(values, "lights"))
    values["added"] = tuple(_addition(item, folder) for item in _items(values, "added"))
    for key in EDITS:
        values[key] = tuple(_edit(key, item, folder) for item in _items(values, key))
    last = len(values["lights"]) - 1
    values["lights_off"] = frozenset(
        checks.integer("an index in lights_off", index, 0, last) for index in _items(values, "lights_off")
    )
    values["hidden"] = tuple(_part("hidden", item) for item in _items(values, "hidden"))
    if "isolated" in values:
        values["isolated"] = _part("isolated", values["isolated"])
    return View(**values)


def _addition(item: Any, folder: Path) -> Addition:
    members = _members("an addition", item, [f.name for f in fields(Addition)])
    if "model" in members:
        members["model"] = _path("model", members["model"], folder).absolute()
    return Addition(**members)


def _part(where: str, item: Any) -> Part:
    members = _members(where, item, (*PART_KINDS, "name"))
    if len(kinds := [kind for kind in PART_KINDS if kind in members]) != 1:
        raise UsageError(f"{where} must give the index of either a material or a node")
    return Part(kinds[0], checks.integer(f"an index in {where}", members[kinds[0]], 0), str(members.get("name", "")))


def _part_members(part: Part) -> dict[str, Any]:
    return {part.kind: part.index, "name": part.name}


def _values(edit: Edit, folder: Path) -> dict[str, Any]:
    return {name: _relative(value, folder) if name in SLOTS else value for name, value in edit.values.items()}


def _path(key: str, value: Any, folder: Path) -> Path:
    if not (isinstance(value, str) and value):
        raise UsageError(f"{key} must be a path, not {value!r}")
    return _resolved(value, folder)


def _edit(key: str, item: Any, folder: Path) -> Edit:
    members = _members(key, item, ("index", "name", "set"))
    values = _members(key, members.get("set", {}), EDITS[key], keep_null=("range",))
    example = Material() if key == "material_edits" else Light("point")
    for name in values.keys() & SLOTS.keys():
        values[name] = _path(name, values[name], folder).absolute()
    if "place" in values:
        values["place"] = checked_place(values["place"])
    for name in values.keys() - _SWITCHES - SLOTS.keys() - {"place"}:
        if name in ("layers", "untextured") and not isinstance(values[name], list):
            raise UsageError(f"{name} must be a list of names, not {values[name]!r}")
        setattr(example, name, values[name])
        values[name] = getattr(example, name)
    return Edit(checks.integer(f"an index in {key}", members.get("index"), 0), str(members.get("name", "")), values)


def _members(where: str, value: Any, known: Sequence[str], keep_null: Collection[str] = ()) -> dict[str, Any]:
    """An object's members, without the null ones. A misspelt key is an error, since it would change the picture."""
    if not isinstance(value, dict):
        raise UsageError(f"{where} must be an object, not {type(value).__name__}")
    for name, member in value.items():
        if name not in known:
            raise UsageError(f"{where} has no {name!r}; it may have: {', '.join(known)}")
        if name in _SWITCHES and not isinstance(member, bool | None):
            raise UsageError(f"{name} must be true or false, not {member!r}")
        if isinstance(member, dict) and name not in ("camera", "settings", "bake", "set", "isolated"):
            raise UsageError(f"{name} must not be an object")
    return {name: member for name, member in value.items() if member is not None or name in keep_null}


def _build(kind: Any, where: str, value: Any) -> Any:
    members = _members(where, value, [f.name for f in fields(kind)])
    if kind is Light:
        members.setdefault("kind", None)
    return kind(**members)


def _items(values: dict[str, Any], key: str) -> list[Any]:
    if not isinstance(items := values.get(key, []), list):
        raise UsageError(f"{key} must be a list")
    return items


def _changed(item: Any, always: Collection[str] = ()) -> dict[str, Any]:
    """The fields that differ from their defaults."""
    return {
        f.name: getattr(item, f.name)
        for f in fields(item)
        if f.name in always or f.default is MISSING or getattr(item, f.name) != f.default
    }


def _relative(path: Path, folder: Path) -> str:
    # Folders are resolved because the system takes ".." from where a link leads.
    path = path.absolute().parent.resolve() / path.name
    try:
        return Path(os.path.relpath(path, folder.resolve())).as_posix()
    except ValueError:  # another drive
        return path.as_posix()


def _resolved(text: str, folder: Path) -> Path:
    """Backslashes are separators, as Windows users type them, unless a file really has that name."""
    path = folder / text
    return path if os.path.exists(path) else folder / text.replace("\\", "/")  # noqa: PTH110  (never raises)
