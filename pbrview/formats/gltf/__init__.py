"""Loads glTF 2.0. docs/formats.md lists what is supported."""

from pathlib import Path

from pbrview import checks
from pbrview.formats.files import PathLike
from pbrview.formats.gltf import schema
from pbrview.formats.gltf.accessors import Accessors
from pbrview.formats.gltf.animations import Animations
from pbrview.formats.gltf.extensions import check_extensions
from pbrview.formats.gltf.images import Textures
from pbrview.formats.gltf.lights import scale_lights
from pbrview.formats.gltf.materials import read_materials
from pbrview.formats.gltf.meshes import Meshes
from pbrview.formats.gltf.nodes import Nodes
from pbrview.formats.gltf.source import Convert, Source, as_file_errors, unchecked
from pbrview.scene.graph import Scene, find_index
from pbrview.scene.material import active_textures


def load(
    path: PathLike,
    *,
    strict: bool = False,
    confine: bool = False,
    scene: str | int | None = None,
    lights: bool = True,
    light_scale: float | None = None,
    convert: Convert | None = None,
) -> Scene:
    """Reads a .gltf or .glb file. What is wrong with it but leaves it viewable goes into `Scene.warnings`.

    `strict` makes those warnings errors. `confine` reads nothing outside the model's folder. `scene` is one of the
    file's, by name or index. `lights=False` leaves out the file's lights, and `light_scale` multiplies their
    intensities; None scales them only if they would overexpose the model. `convert` makes glTF of another format.
    """
    path, lights = Path(path), checks.flag("lights", lights)
    if light_scale is not None:
        light_scale = checks.number("light_scale", light_scale, 0, 1e20)
    with as_file_errors(path):
        source = Source(path, strict, confine, convert)
        source.scene_index = _scene_index(source.document, scene)
        loaded = _build(source, lights)
        if lights and (stored := source.document.extensions) and (stored.lights or stored.area_lights):
            scale_lights(loaded, light_scale)
    loaded.path = path
    return loaded


def _scene_index(document: schema.Document, key: str | int | None) -> int | None:
    if key is not None:
        return find_index("scene", [scene.label for scene in document.scenes], key, owner="the file")
    if document.scene is not None and document.scenes:
        return document.scene
    return next((i for i, scene in enumerate(document.scenes) if scene.nodes), None)


def _build(source: Source, lights: bool) -> Scene:
    check_extensions(source)
    accessors, textures, variants = Accessors(source), Textures(source), _variant_names(source)
    materials = read_materials(source, textures)
    meshes = Meshes(source, accessors, materials, variants)
    nodes = Nodes(source, accessors, meshes, lights)
    scene = Scene(nodes.roots)
    scene.animations = Animations(source, accessors, nodes, materials).read()
    scene.variants, scene.warnings, scene._source = variants, source.warn.lines, source
    scene.scene_names = tuple(stored.label for stored in source.document.scenes)
    scene._file_materials = (*materials, *filter(None, [meshes.default_material]))
    source.materials = {material: unchecked(material) for material in scene._file_materials}
    shown = dict.fromkeys(mesh.material for parts in meshes.loaded.values() for mesh in parts)
    textures.prefetch(texture.image for material in shown for texture in active_textures(material).values())
    return scene


def _variant_names(source: Source) -> tuple[str, ...]:
    """Made distinct, since meshes keep their variants by name."""
    stored = source.document.extensions and source.document.extensions.variants
    names: dict[str, None] = {}
    for i, variant in enumerate(stored.variants if stored else ()):
        name = variant.label or f"variant {i}"
        while name in names:
            name += f" ({i})"
        names[name] = None
    return tuple(names)
