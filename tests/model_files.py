"""Small files in the formats other than glTF, and measures of what was loaded from them."""

import io
import struct
import zipfile

import numpy as np
from PIL import Image

CUBE = np.array([[x, y, z] for x in (-0.5, 0.5) for y in (-0.5, 0.5) for z in (-0.5, 0.5)])
QUADS = np.array([[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]])
TRIANGLES = QUADS[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def lines(keyword, rows):
    return "".join(f"{keyword}{' '.join(map(str, np.asarray(row).tolist()))}\n" for row in rows)


def obj(positions=CUBE, faces=QUADS, head=""):
    return head + lines("v ", positions) + lines("f ", [np.add(face, 1) for face in faces])


def off(positions=CUBE, faces=QUADS, keyword="OFF\n"):
    body = lines("", positions) + lines("", [[len(face), *face] for face in faces])
    return f"{keyword}{len(positions)} {len(faces)} 0\n{body}"


def stl(triangles=CUBE[TRIANGLES], name="cube"):
    facets = (f"facet normal 0 0 0\n outer loop\n{lines('  vertex ', each)} endloop\nendfacet\n" for each in triangles)
    return f"solid {name}\n{''.join(facets)}endsolid {name}\n"


def binary_stl(triangles=CUBE[TRIANGLES], header=b"solid cube", attribute=0):
    facets = b"".join(struct.pack("<12fH", 0, 0, 0, *each.ravel(), attribute) for each in triangles)
    return header.ljust(80) + struct.pack("<I", len(triangles)) + facets


def ply(positions=CUBE, faces=QUADS, kind="ascii"):
    """Each face has a flag before its indices and a grey after them."""
    head = f"ply\nformat {kind} 1.0\nelement vertex {len(positions)}\n"
    head += "".join(f"property double {axis}\n" for axis in "xyz")
    head += f"element face {len(faces)}\nproperty short flag\nproperty list uchar int vertex_indices\n"
    head += "".join(f"property uchar {channel}\n" for channel in ("red", "green", "blue")) + "end_header\n"
    rows = [[-1, len(face), *face, *[i % 256] * 3] for i, face in enumerate(faces)]
    if kind == "ascii":
        return head + lines("", positions) + lines("", rows)
    order = ">" if "big" in kind else "<"
    packed = b"".join(struct.pack(f"{order}hB{row[1]}i3B", *row) for row in rows)
    return head.encode() + np.asarray(positions, f"{order}f8").tobytes() + packed


def picture(pixels, kind="PNG"):
    file = io.BytesIO()
    Image.fromarray(np.array(pixels, np.uint8)).save(file, kind)
    return file.getvalue()


def step(name="Ball", has_shape=True, more=""):
    """A red ball of radius 0.5 about (1, 2, 3), in centimetres."""
    shape = (
        "ADVANCED_BREP_SHAPE_REPRESENTATION('',(#18,#28),#10)" if has_shape else "SHAPE_REPRESENTATION('',(#18),#10)"
    )
    return f"""ISO-10303-21;
HEADER;
FILE_DESCRIPTION((''),'2;1');
FILE_NAME('','',(''),(''),'','','');
FILE_SCHEMA(('AUTOMOTIVE_DESIGN {{ 1 0 10303 214 1 1 1 1 }}'));
ENDSEC;
DATA;
#1=APPLICATION_CONTEXT('');
#2=PRODUCT_CONTEXT('',#1,'mechanical');
#3=PRODUCT('{name}','{name}','',(#2));
#4=PRODUCT_DEFINITION_FORMATION('','',#3);
#5=PRODUCT_DEFINITION_CONTEXT('part definition',#1,'design');
#6=PRODUCT_DEFINITION('design','',#4,#5);
#7=PRODUCT_DEFINITION_SHAPE('','',#6);
#8=SHAPE_DEFINITION_REPRESENTATION(#7,#9);
#9={shape};
#10=(GEOMETRIC_REPRESENTATION_CONTEXT(3)GLOBAL_UNIT_ASSIGNED_CONTEXT((#11,#12))REPRESENTATION_CONTEXT('',''));
#11=(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT(.CENTI.,.METRE.));
#12=(NAMED_UNIT(*)PLANE_ANGLE_UNIT()SI_UNIT($,.RADIAN.));
#17=CARTESIAN_POINT('',(0.,0.,0.));
#18=AXIS2_PLACEMENT_3D('',#17,$,$);
#19=CARTESIAN_POINT('',(1.,2.,2.5));
#20=CARTESIAN_POINT('',(1.,2.,3.));
#21=AXIS2_PLACEMENT_3D('',#20,$,$);
#22=SPHERICAL_SURFACE('',#21,0.5);
#23=VERTEX_POINT('',#19);
#24=VERTEX_LOOP('',#23);
#25=FACE_BOUND('',#24,.T.);
#26=ADVANCED_FACE('',(#25),#22,.T.);
#27=CLOSED_SHELL('',(#26));
#28=MANIFOLD_SOLID_BREP('',#27);
#30=COLOUR_RGB('',1.,0.,0.);
#31=FILL_AREA_STYLE_COLOUR('',#30);
#32=FILL_AREA_STYLE('',(#31));
#33=SURFACE_STYLE_FILL_AREA(#32);
#34=SURFACE_SIDE_STYLE('',(#33));
#35=SURFACE_STYLE_USAGE(.BOTH.,#34);
#36=PRESENTATION_STYLE_ASSIGNMENT((#35));
#37=STYLED_ITEM('',(#36),#28);
#38=MECHANICAL_DESIGN_GEOMETRIC_PRESENTATION_REPRESENTATION('',(#37),#10);
{more}ENDSEC;
END-ISO-10303-21;
"""


def threemf(resources="", properties="", build='<item objectid="5"/>', after="", texture=None):
    """The cube, in centimetres, is object 5. Each of its triangles has `properties`."""
    vertices = "".join(f'<vertex x="{x}" y="{y}" z="{z}"/>' for x, y, z in CUBE)
    triangles = "".join(f'<triangle v1="{a}" v2="{b}" v3="{c}" {properties}/>' for a, b, c in TRIANGLES)
    schemas, packages = "http://schemas.microsoft.com/3dmanufacturing", "http://schemas.openxmlformats.org/package/2006"

    def relation(target, kind):
        inner = f'<Relationship Id="r" Target="{target}" Type="{schemas}/2013/01/{kind}"/>'
        return f'<Relationships xmlns="{packages}/relationships">{inner}</Relationships>'

    types = {
        "rels": "application/vnd.openxmlformats-package.relationships+xml",
        "model": "application/vnd.ms-package.3dmanufacturing-3dmodel+xml",
        "png": "image/png",
    }
    defaults = "".join(f'<Default Extension="{suffix}" ContentType="{kind}"/>' for suffix, kind in types.items())
    parts = {
        "[Content_Types].xml": f'<Types xmlns="{packages}/content-types">{defaults}</Types>',
        "_rels/.rels": relation("/3D/3dmodel.model", "3dmodel"),
        "3D/3dmodel.model": f'<model unit="centimeter" xmlns="{schemas}/core/2015/02" '
        f'xmlns:m="{schemas}/material/2015/02"><resources>{resources}<object id="5" name="Cube" type="model"><mesh>'
        f"<vertices>{vertices}</vertices><triangles>{triangles}</triangles></mesh></object>{after}</resources>"
        f"<build>{build}</build></model>",
    }
    if texture:
        parts |= {"3D/_rels/3dmodel.model.rels": relation("/3D/a.png", "3dtexture"), "3D/a.png": texture}
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return file.getvalue()


def meshes(scene):
    return [mesh for node in scene.nodes for mesh in node.meshes]


def area_vectors(mesh):
    points = mesh.positions[mesh.faces].astype(float)
    return np.cross(points[:, 1] - points[:, 0], points[:, 2] - points[:, 0]) / 2


def area(scene):
    return sum(np.linalg.norm(area_vectors(mesh), axis=1).sum() for mesh in meshes(scene))


def volume(scene):
    return sum((area_vectors(mesh) * mesh.positions[mesh.faces[:, 0]]).sum() / 3 for mesh in meshes(scene))
