"""MTL files and textures."""

import model_files as files
import numpy as np
import pytest
from model_files import meshes, picture

import pbrview
from pbrview.formats.gltf.describe import source_files
from pbrview.formats.gltf.export import export_glb

SQUARE = "v -1 -1 0\nv 1 -1 0\nv 1 1 0\nv -1 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\n{}\nf 1/1 2/2 3/3 4/4\n"
CORNERS = [[(255, 0, 0), (0, 255, 0)], [(0, 0, 255), (255, 255, 0)]]


@pytest.fixture
def material(load, write):
    def run(text, head="", **options):
        write("lib.mtl", f"{head}newmtl m\n{text}\n")
        [found] = load("a.obj", SQUARE.format("mtllib lib.mtl\nusemtl m"), **options).materials
        return found

    return run


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Kd 0,25 0,5 1\nNs 30", {"base_color": (0.25, 0.5, 1), "roughness": 0.5, "metallic": 0}),
        ("KD 0.25 # grey\nKs 0 0 0\nNs 900", {"base_color": (0.25,) * 3, "roughness": 1}),
        (
            "Kd 0 0 0\nKs 1 0.75 0.25\nNs 510\nillum 3",
            {"base_color": (1, 0.75, 0.25), "metallic": 1, "roughness": 0.25},
        ),
        ("Kd 0 0 0\nKs 1 1 1\nillum 2", {"base_color": (0, 0, 0), "metallic": 0}),
        ("d 0.25\nTr 0.25", {"alpha": 0.25, "alpha_mode": "blend"}),
        ("Tr 0.25", {"alpha": 0.75, "alpha_mode": "blend"}),
        ("Tr 1\nNi 1", {"alpha": 1, "alpha_mode": "opaque", "ior": 1.5}),
        ("Ke 4 2 0\nNi 1.33", {"emissive": (1, 0.5, 0), "emissive_strength": 4, "ior": 1.33}),
        ("Ns 30\nPr 0.125\nPm 1\nPc 0.5", {"roughness": 0.125, "metallic": 1, "clearcoat": 0.5}),
    ],
)
def test_phong_and_pbr_statements(material, text, expected):
    found = material(text)
    assert {name: getattr(found, name) for name in expected} == expected


def test_blenders_export_is_undone(material):
    found = material("Ns 562.5\nKa 0.75 0.75 0.75\nillum 3", head="# Blender 4.2 MTL File\n")
    assert (found.roughness, found.metallic) == (0.25, 0.75)


def test_textures_are_upright_in_obj_ply_and_an_export(load, write):
    write("Maps/Côté 1.PNG", picture(np.kron(CORNERS, np.ones((8, 8, 1)))))
    write("lib/my materials.mtl", "newmtl m\r\nKd 0 0 0\r\nmap_Kd -bm 1 ..\\maps\\côté 1.png\r\n".encode("cp1252"))
    from_obj = load("a.obj", SQUARE.format("mtllib lib\\my materials.mtl\nusemtl M"))
    assert [path.name for path in source_files(from_obj)] == ["a.obj", "my materials.mtl", "Côté 1.PNG"]
    head = "ply\nformat ascii 1.0\ncomment TextureFile Maps/Côté 1.PNG\nelement vertex 4\n"
    head += "".join(f"property float {name}\n" for name in "xyz") + "element face 1\n"
    head += "property list uchar int vertex_index\nproperty list uchar float texcoord\nend_header\n"
    from_ply = load("a.ply", head + "-1 -1 0\n1 -1 0\n1 1 0\n-1 1 0\n4 0 1 2 3 8 0 0 1 0 1 1 0 1\n")
    from_obj.materials[0].roughness = 0.125
    export_glb(from_obj, "elsewhere/a.glb")
    exported = pbrview.load("elsewhere/a.glb", strict=True, confine=True)
    assert exported.materials[0].roughness == 0.125
    with pbrview.Renderer((2, 2), quality="fast", msaa=0, anisotropy=1) as renderer:
        for side, scene in (1, from_obj), (1, from_ply), (-1, exported):
            camera = pbrview.Camera.look_at((0, 0, 3 * side), (0, 0, 0), ortho_height=2)
            seen = renderer.render(scene, camera, None, outputs=["base_color"]).base_color
            np.testing.assert_allclose(seen[:, ::side], np.divide(CORNERS, 255), atol=0.3)


@pytest.mark.parametrize("kind", ["JPEG", "TGA", "TIFF", "BMP"])
def test_kinds_of_image_from_the_authors_own_folder(material, write, kind):
    write(f"textures/wood.{kind}", picture(np.full((8, 8, 3), (200, 100, 50)), kind))
    texture = material(f"map_Kd C:\\Art\\wood.{kind}").base_color_texture
    np.testing.assert_allclose(texture.image.pixels()[0, 0], (200, 100, 50, 255), atol=2)


def test_a_name_in_another_code_page(load, write):
    write("木.png", picture(CORNERS))
    write("a.mtl", "newmtl 木\nmap_Kd 木.png".encode("cp932"))
    assert load("a.obj", SQUARE.format("mtllib a.mtl\nusemtl 木").encode("cp932")).materials[0].base_color_texture


def test_faces_with_no_texture_coordinates_take_the_plain_colour(load, write):
    write("a.png", picture(CORNERS))
    write("a.mtl", "newmtl m\nKd 0 0.5 0\nmap_Kd a.png")
    [found] = load("a.obj", files.obj(head="mtllib a.mtl\nusemtl m\n")).materials
    assert (found.base_color, found.base_color_texture) == ((0, 0.5, 0), None)


def test_a_maps_options(material, write):
    write("1 2.png", picture(CORNERS))
    texture = material("map_Kd -o 0.5 0.25 0 -s 2 3 1 -clamp on 1 2.png").base_color_texture
    assert (texture.offset, texture.scale, texture.wrap) == ((0.5, 1 - 3 - 0.25), (2, 3), ("clamp", "clamp"))


@pytest.mark.parametrize(("map_d", "alphas", "mode"), [("a", [255, 0], "mask"), ("b", [100, 100], "blend")])
def test_opacity_maps(material, write, map_d, alphas, mode):
    write("a.png", picture([[(9, 9, 9, 255), (9, 9, 9, 0)]]))
    write("b.png", picture([[100]]))
    found = material(f"map_Kd a.png\nmap_d {map_d}.png")
    assert found.base_color_texture.image.pixels()[0].tolist() == [[9, 9, 9, alpha] for alpha in alphas]
    assert found.alpha_mode == mode


def test_roughness_and_metallic_maps_are_packed(material, write):
    write("r.png", picture([[10, 20]]))
    write("m.png", picture([[200]]))
    found = material("map_Pr r.png\nmap_Pm m.png")
    assert found.metallic_roughness_texture.image.pixels()[0, :, 1:3].tolist() == [[10, 200], [20, 200]]
    assert (found.roughness, found.metallic, material("map_Pr r.png").metallic) == (1, 1, 0)


def test_a_bump_map_holds_normals_or_heights(material, write):
    write("n.png", picture([[(140, 120, 250)]]))
    found = material("map_Bump n.png -bm 0.5")
    assert found.normal_texture.image.pixels()[0, 0, :3].tolist() == [140, 120, 250] and found.normal_scale == 0.5
    write("h.png", picture(np.add.outer(np.arange(64)[::-1], np.arange(64)) * 2))  # rises to the right, and upwards
    red, green, blue = material("bump h.png").normal_texture.image.pixels()[32, 32, :3]
    assert red == green < 128 and blue > 250


def test_libraries_and_materials_in_order(load, write):
    write("one.mtl", "newmtl a\nKd 1 0 0")
    write("two.mtl", "newmtl a\nKd 1 1 1\nnewmtl b\nKd 0 1 0")
    text = files.obj(head="mtllib one.mtl two.mtl\n") + "usemtl a\nf 1 2 3\nusemtl b\nf 1 2 5\nusemtl a\nf 2 3 4\n"
    found = [(len(mesh.faces), mesh.material.base_color) for mesh in meshes(load("m.obj", text))]
    assert found[0][0] == 12 and found[1:] == [(2, (1, 0, 0)), (1, (0, 1, 0))]


def test_a_renamed_library_and_a_missing_usemtl(load, write):
    write("new.mtl", "newmtl only\nKd 1 0 0")
    assert load("new.obj", SQUARE.format("mtllib old.mtl")).materials[0].base_color == (1, 0, 0)


@pytest.mark.parametrize(
    ("library", "text", "warning"),
    [
        ("gone.mtl", "", "library gone.mtl is missing"),
        ("lib.mtl", "newmtl other", "material m is not defined"),
        ("lib.mtl", "newmtl m\nKd red", '"red" for its kd'),
        ("lib.mtl", "newmtl m\nKd 0 0 0\nmap_Kd gone.png", "texture gone.png is missing"),
        ("lib.mtl", "newmtl m\nmap_Kd lib.mtl", "texture lib.mtl is not a PNG"),
        ("../outside.mtl", "", "outside the model's folder"),
        ("lib.mtl", "newmtl m\nmap_Kd ../outside.png", "outside the model's folder"),
    ],
)
def test_what_is_missing_or_outside_is_a_warning_or_strictly_an_error(load, write, library, text, warning):
    write("outside.mtl", "newmtl m\nKd 1 0 0")
    write("outside.png", picture(CORNERS))
    write("in/lib.mtl", text)
    scene = load("in/a.obj", SQUARE.format(f"mtllib {library}\nusemtl m"), strict=False, confine=True)
    [line], [found] = scene.warnings, scene.materials
    assert warning in line and found.base_color_texture is None and min(found.base_color) > 0.3
    with pytest.raises(pbrview.FileError, match=f"a.obj: .*{warning}"):
        pbrview.load("in/a.obj", strict=True, confine=True)
