"""Writes a loaded model as one .glb: its own JSON and bytes, with only the edited materials changed."""

from typing import Any

import msgspec

from pbrview.errors import FileError, UsageError
from pbrview.formats.files import PathLike, replacing
from pbrview.formats.gltf import container
from pbrview.formats.gltf.edits import write_materials
from pbrview.formats.gltf.limits import Invalid
from pbrview.formats.gltf.packing import Packer
from pbrview.formats.gltf.pruning import Pruner
from pbrview.formats.gltf.source import Source, as_file_errors
from pbrview.scene.graph import Scene


def export_glb(scene: Scene, path: PathLike) -> None:
    source: Source | None = scene._source
    if source is None:
        raise UsageError("only a scene that was loaded from a file can be exported")
    if not str(path).lower().endswith(".glb"):
        raise FileError(path, "cannot be written: an exported model's name must end in .glb")
    with as_file_errors(source.path):
        root: dict[str, Any] = source.tree()
        packer = Packer(source, root)
        try:
            pruner = Pruner(packer)
            packer.embed()
            if source.scene_index is not None and source.scene_index != root.get("scene", 0):
                root["scene"] = source.scene_index
            write_materials(source, packer, scene._poser)
            pruner.prune()
        except (TypeError, AttributeError, LookupError) as error:  # in a part that loading had no need to read
            raise Invalid("", f"has JSON of the wrong shape, and cannot be exported: {error}") from None
        pieces = list(container.join(msgspec.json.encode(packer.finished()), packer.parts))
    with replacing(path) as temporary, temporary.open("wb") as file:
        file.writelines(pieces)
