"""The Renderer as an object: its arguments, empty scenes, and life in a caller's context."""

import ctypes

import moderngl
import numpy as np
import pytest
from scenes import CLOSE, FRONT, box, compass_map, paint, quad, sphere, sun, unlit

import pbrview
from pbrview import BakeSettings, Camera, Environment, Light, Material, Mesh, Node, Renderer, Scene, Texture, UsageError
from pbrview.gl.context import Context

MISTAKES = {
    "size": lambda r: r.configure(size=(0, 5)),
    "size must": lambda r: r.configure(size=64),
    "quality": lambda r: r.configure(quality="ultra"),
    "setting": lambda r: r.configure(colour=1),
    "exposure": lambda r: r.configure(exposure=float("nan")),
    "background": lambda r: r.configure(background="red"),
    "bake": lambda r: r.configure(bake={"size": 8}),
    "ground": lambda r: r.configure(ground="no"),
    "power of two": lambda r: BakeSettings(size=100),
    "Scene": lambda r: r.render("model.glb"),
    "camera": lambda r: r.render(Scene(), "front"),
    "no camera": lambda r: r.render(Scene(), np.eye(4)),
    "env": lambda r: r.render(Scene(), env=np.ones((2, 4, 3))),
    "an output": lambda r: r.render(Scene(), env=None, outputs=["z"]),
    "output": lambda r: r.render(Scene(), env=None, outputs=5),
    "progress": lambda r: r.render(Scene(), env=None, progress=True),
    "outputs=": lambda r: r.render(Scene(), env=None).depth,
    "context": lambda r: r.draw(Scene(), env=None),
    "index 7": lambda r: Mesh(np.zeros((3, 3)), [[0, 1, 7]]),
    "finite": lambda r: Mesh(np.full((3, 3), np.inf)),
    "roughness": lambda r: Material(roughness=2),
    "kind": lambda r: Light("laser"),
    "wrap": lambda r: Texture(np.zeros((2, 2)), wrap=("clamp",)),
    "negative": lambda r: Environment(-1),
    "differ": lambda r: Camera.look_at((1, 1, 1), (1, 1, 1)),
    "cannot hold": lambda r: Scene(["model.glb"]),
    "parent": lambda r: Scene().add(Node(), parent="root"),
}


@pytest.mark.parametrize("words", MISTAKES)
def test_a_bad_argument_is_a_usage_error_that_names_it(draw, renderer, words):
    draw([])
    before = renderer.settings
    with pytest.raises(UsageError, match=words):
        MISTAKES[words](renderer)
    assert renderer.settings == before


def test_a_refused_scene_draws_once_it_is_mended(draw):
    scene = Scene([mesh := quad(unlit())])
    draw(scene)
    mesh.faces = [[0, 1, 9]]
    with pytest.raises(UsageError, match="index 9"):
        draw(scene)
    mesh.faces = [[0, 1, 2]]
    assert draw(scene).hdr[[2, 29], [2, 29], 3].tolist() == [0, 1]


def test_an_interrupted_picture_does_not_spoil_the_next(draw, renderer):
    scene = Scene([sphere(rings=6)])
    expected = draw(scene, CLOSE, 1.0, outputs=(), quality="best", passes=4)
    with pytest.raises(ZeroDivisionError):
        renderer.render(scene, FRONT, Environment(1.0), progress=lambda done, _: 1 / (done - 2))
    assert (draw(scene, CLOSE, 1.0, outputs=(), quality="best", passes=4).color == expected.color).all()


@pytest.mark.parametrize("quality", ["fast", "high", "best"])
@pytest.mark.parametrize(
    "items",
    [
        [],
        [sun()],
        [Mesh(np.zeros((0, 3)))],
        [Mesh(np.ones((3, 3))), sun()],
        [Node(meshes=box(), instances=np.zeros((0, 4, 4)))],
    ],
    ids=["nothing", "a light", "no vertices", "no area", "no instances"],
)
def test_an_empty_scene_shows_the_background(draw, quality, items):
    frame = draw(items, None, 0.25, outputs=["hdr", "ids"], quality=quality, passes=2, background="env", ground=True)
    np.testing.assert_allclose(frame.hdr[..., :3], 0.25, rtol=1e-3)
    assert not frame.ids.any()


def test_cameras_are_framed_or_chosen_by_name_or_index(draw):
    scene = Scene([box(half=np.array([3, 1, 2]), centre=(50, 9, 0))])
    alpha = draw(scene, None, size=(48, 24)).hdr[..., 3]
    assert alpha.mean() > 0.3 and not alpha[[0, -1]].any() and not alpha[:, [0, -1]].any()
    scene.add(FRONT, name="front", translation=(50, 9, 0))
    assert all(draw(scene, key, outputs=["depth"]).depth[3, 3] == pytest.approx(3) for key in ("front", 0))


def test_the_one_liner_draws_what_a_renderer_does(draw, plain):
    for model in (quad(), [quad()]):
        frame = pbrview.render(model, FRONT, Environment(0.5), settings=plain)
        assert (frame.color == draw([quad()], env=0.5, outputs=()).color).all()


@pytest.fixture
def ctx():
    context = Context.create()
    with context.current():
        yield context.ctx
    context.close()


def own_triangle(ctx):
    """A caller's drawing, which depends on its texture unit, uniform block, culling, blending and scissor."""
    vertex = (
        "#version 330\nvoid main() { gl_Position = vec4(gl_VertexID == 1 ? 3 : -1, gl_VertexID == 2 ? 3 : -1, 0, 1); }"
    )
    fragment = """#version 330
        uniform sampler2D image; uniform Tint { vec4 tint; }; out vec4 color;
        void main() { color = texture(image, vec2(0.5)) * tint; }"""
    array = ctx.vertex_array(ctx.program(vertex, fragment), [])
    ctx.texture((1, 1), 4, bytes([100, 100, 100, 255])).use(0)
    ctx.buffer(np.float32([1, 0.5, 0, 1])).bind_to_uniform_block(0)
    ctx.enable_only(moderngl.BLEND | moderngl.CULL_FACE)
    ctx.blend_func, ctx.front_face, ctx.cull_face = (moderngl.ONE, moderngl.ONE), "cw", "front"
    return array


def test_drawing_in_a_callers_context_blends_over_its_viewport_and_keeps_its_state(draw, plain, ctx):
    scene, env = Scene([sphere(paint((0.8, 0.2, 0.1)), rings=8)]), Environment(compass_map())
    target, array = ctx.simple_framebuffer((48, 40)), own_triangle(ctx)
    target.use()
    target.clear(0, 0, 1, 1)
    target.viewport = (10, 4, 32, 32)

    def pixels():
        return np.frombuffer(target.read((0, 0, 48, 40), components=4), np.uint8).reshape(40, 48, 4)[::-1].astype(int)

    with Renderer(settings=plain, context=ctx) as guest:
        assert guest.draw(scene, CLOSE, env) is True
        assert ctx.fbo is target and ctx.viewport == (10, 4, 32, 32) and ctx.error == "GL_NO_ERROR"
        drawn = pixels()
        array.render(vertices=3)
    expected, inside = np.full((40, 48, 4), (0, 0, 255, 255)), np.s_[4:36, 10:42]
    alone = draw(scene, CLOSE, env, outputs=()).color
    expected[inside] = np.where(alone[..., 3:], alone, expected[inside])
    np.testing.assert_allclose(drawn, expected, atol=1)
    expected[inside] = np.minimum(expected[inside] + (100, 50, 0, 0), 255)
    np.testing.assert_allclose(pixels(), expected, atol=2)


def live_objects(ctx):
    """As the driver counts them."""
    found = set()
    for kind in ("Buffer", "Texture", "Program", "VertexArray", "Framebuffer", "Renderbuffer", "Sampler", "Query"):
        exists = ctypes.CFUNCTYPE(ctypes.c_bool, ctypes.c_uint)(ctx.mglo._context.load_opengl_function(f"glIs{kind}"))
        found |= {(kind, name) for name in range(1, 500) if exists(name)}
    return found


def test_closing_frees_every_object_made_in_a_callers_context(plain, ctx):
    target = ctx.simple_framebuffer((32, 32))
    before = live_objects(ctx)
    with Renderer(settings=plain, context=ctx, quality="high") as guest:
        guest.draw(Scene([quad(paint(alpha=0.5, alpha_mode="blend")), sun()]), CLOSE, None, target)
        assert len(live_objects(ctx) - before) > 10
    assert live_objects(ctx) == before
    with pytest.raises(UsageError, match="closed"):
        guest.draw(Scene(), CLOSE, None, target)
    target.clear(1, 0, 0, 1)
    assert target.read()[:3] == bytes([255, 0, 0])
