"""The 3D Manufacturing Format, through lib3mf: its units, names, components, colours and textures."""

import ctypes
import io
import zipfile
from typing import Any

import numpy as np

from pbrview.formats.converters.builder import Builder, Json, matte
from pbrview.formats.converters.images import Images
from pbrview.formats.converters.polygons import Attribute, PolygonMesh, linear_colors
from pbrview.formats.gltf import limits
from pbrview.formats.gltf.limits import Invalid
from pbrview.scene.transforms import Z_UP_TO_Y_UP

_METRES = {"MicroMeter": 1e-6, "MilliMeter": 1e-3, "CentiMeter": 1e-2, "Inch": 0.0254, "Foot": 0.3048, "Meter": 1.0}
_WRAPS = (10497, 33648, 33071, 33071)  # glTF's, for lib3mf's tile styles: wrap, mirror, clamp and none


def convert(content: bytes, builder: Builder) -> None:
    import lib3mf

    _check_archive(content)
    try:
        model = lib3mf.get_wrapper().CreateModel()
        reader = model.QueryReader("3mf")
        reader.SetStrictModeActive(False)
        reader.ReadFromBuffer(content)
        _add_nodes(model, builder)
    except lib3mf.ELib3MFException as error:
        raise Invalid("", f"is not a valid 3MF file: {str(error).partition(': ')[2][:200] or error}") from None
    except UnicodeError:
        raise Invalid("", "is not a valid 3MF file: its names are not UTF-8") from None


def _check_archive(content: bytes) -> None:
    try:
        size = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(content)).infolist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise Invalid("", "is truncated, or is not a 3MF file: it is not a whole ZIP archive") from None
    limits.check("", size, limits.DECODED_BYTES, "bytes when unpacked")


def _add_nodes(model: Any, builder: Builder) -> None:
    """Components place objects within objects, so one object may become many nodes, which share its mesh."""
    properties, meshes = _Properties(model, builder), {}
    to_world = Z_UP_TO_Y_UP @ np.diag([_METRES[model.GetUnit().name]] * 3 + [1])
    waiting: list[tuple[Any, np.ndarray, Json]] = []
    items = model.GetBuildItems()
    while items.MoveNext():
        item = items.GetCurrent()
        waiting.append((item.GetObjectResource(), to_world @ _matrix(item.GetObjectTransform()), {}))
    for part, matrix, parent in waiting:  # it grows
        key, name = part.GetUniqueResourceID(), part.GetName()
        if part.IsMeshObject() and key not in meshes:
            meshes[key] = builder.add_meshes(_mesh(model.GetMeshObjectByID(key), properties)).get(0)
        index = builder.add_node(name or parent.get("name") or builder.path.stem, matrix, mesh=meshes.get(key))
        if parent:
            parent.setdefault("children", []).append(index)
        if part.IsComponentsObject():
            group, node = model.GetComponentsObjectByID(key), builder.root["nodes"][index]
            components = map(group.GetComponent, range(group.GetComponentCount()))
            waiting += [(each.GetObjectResource(), _matrix(each.GetTransform()), node) for each in components]
            limits.check("", len(waiting), limits.ITEMS, "placed objects")


def _array(structures: list[ctypes.Structure], dtype: type, width: int) -> np.ndarray:
    return np.frombuffer(b"".join(map(bytes, structures)), dtype).reshape(-1, width)


def _matrix(transform: ctypes.Structure) -> np.ndarray:
    """3MF multiplies row vectors."""
    return np.vstack([_array([transform], np.float32, 3).T, (0, 0, 0, 1)])


def _mesh(stored: Any, properties: "_Properties") -> PolygonMesh:
    triangles = _array(stored.GetTriangleIndices(), np.uint32, 3)
    mesh = PolygonMesh(
        positions=_array(stored.GetVertices(), np.float32, 3),
        sizes=np.full(len(triangles), 3),
        corners=triangles.ravel().astype(np.intp),
        part_names=[stored.GetName()],
    )
    chosen = _array(stored.GetAllTriangleProperties(), np.uint32, 4).astype(np.int64)
    group, entry, has_default = stored.GetObjectLevelProperty()
    if has_default:
        chosen[chosen[:, 0] == 0] = group, entry, entry, entry
    properties.apply(mesh, chosen[:, :1] << 32 | chosen[:, 1:])
    return mesh


class _Properties:
    """A triangle's corners each name an entry of one property group: a material, a colour or a place in a texture."""

    def __init__(self, model: Any, builder: Builder) -> None:
        self._model, self._images = model, Images(builder)
        self._materials: list[Json] = []
        self._indices: dict[tuple[int, int], int] = {}

    def apply(self, mesh: PolygonMesh, keys: np.ndarray) -> None:
        """`keys` is triangles x 3, each with the group's id in its upper half and the entry's in its lower."""
        distinct, indices = np.unique(keys.ravel(), return_inverse=True)
        entries = [self._entry(*divmod(key, 1 << 32)) for key in distinct.tolist()]
        mesh.materials = self._materials
        mesh.material_indices = np.array([material for material, _ in entries], np.intp)[indices[::3]]

        def attribute(width: int) -> Attribute:
            values = np.array([value if len(value) == width else (255,) * width for _, value in entries])
            is_given = np.array([len(value) == width for _, value in entries], bool)
            return Attribute(values.reshape(-1, width), np.where(is_given[indices], indices, -1))

        mesh.uvs, colors = attribute(2), attribute(4)
        mesh.colors = colors._replace(values=linear_colors(colors.values))

    def _entry(self, group: int, entry: int) -> tuple[int, tuple[float, ...]]:
        """Its material's index, and its RGBA colour or texture coordinates, if it has either."""
        match self._model.GetPropertyTypeByID(group).name if group else None:
            case "BaseMaterial":
                if (group, entry) not in self._indices:
                    stored = self._model.GetBaseMaterialGroupByID(group)
                    color = linear_colors(_array([stored.GetDisplayColor(entry)], np.uint8, 4))[0].tolist()
                    self._add(group, entry, matte(stored.GetName(entry), color[:3], *color[3:]))
                return self._indices[group, entry], ()
            case "Colors":
                return -1, tuple(bytes(self._model.GetColorGroupByID(group).GetColor(entry)))
            case "TexCoord":
                stored = self._model.GetTexture2DGroupByID(group)
                if (group, 0) not in self._indices:
                    self._add(group, 0, self._textured(stored.GetTexture2D()))
                place = stored.GetTex2Coord(entry)
                return self._indices[group, 0], (place.U, place.V)
            case "Multi":  # layers that are blended; the top one is shown
                stored = self._model.GetMultiPropertyGroupByID(group)
                entries = stored.GetMultiProperty(entry)
                return self._entry(stored.GetLayer(len(entries) - 1).ResourceID, entries[-1])
        return -1, ()

    def _add(self, group: int, entry: int, material: Json) -> None:
        self._indices[group, entry] = len(self._materials)
        self._materials.append(material)

    def _textured(self, texture: Any) -> Json:
        attachment = texture.GetAttachment()
        if not (picture := self._images.checked(attachment.GetPath(), bytes(attachment.WriteToBuffer()))):
            return matte()
        wrap = tuple(_WRAPS[style] for style in texture.GetTileStyleUV())
        return self._images.material(picture, wrap)
