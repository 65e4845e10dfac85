import re

import moderngl
import numpy as np
import pytest
from scenes import FRONT

from pbrview import BakeSettings, Environment, Renderer, RenderSettings, Scene, data
from pbrview.gl.device import Gpu

PLAIN = RenderSettings(
    size=(32, 32),
    msaa=0,
    anisotropy=1,
    quality="fast",
    tonemap="none",
    background="transparent",
    bake=BakeSettings(size=64),
)


@pytest.fixture(scope="session", autouse=True)
def compiled():
    """The sources of each program that is compiled from now on."""
    programs, original = [], moderngl.Context.program

    def program(self, vertex_shader=None, fragment_shader=None, *others, **options):
        made = original(self, vertex_shader, fragment_shader, *others, **options)
        programs.append((vertex_shader, fragment_shader))
        return made

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(moderngl.Context, "program", program)
        yield programs


@pytest.fixture(scope="session", autouse=True)
def declared_inputs():
    """A program ignores inputs that it does not use, so a misspelt one would go unseen."""
    text = "".join(path.read_text("utf-8") for path in data.SHADERS.rglob("*.*"))
    declared = set(re.findall(r"\bu_\w+", " ".join(re.findall(r"^uniform [^;{]*;", text, re.MULTILINE))))
    original = Gpu.set_inputs

    def set_inputs(self, program, inputs):
        assert declared.issuperset(inputs), f"no shader declares {set(inputs) - declared}"
        original(self, program, inputs)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Gpu, "set_inputs", set_inputs)
        yield


@pytest.fixture(scope="session")
def plain():
    """Settings under which a pixel is one evaluation of the article's model."""
    return PLAIN


@pytest.fixture(scope="session")
def renderer():
    """Shared, since compiling shaders is most of these tests' time."""
    with Renderer(settings=PLAIN) as shared:
        yield shared


@pytest.fixture
def draw(renderer):
    """Renders a scene, or a list of its items, with `PLAIN` but for the given settings. `env` may be an array."""

    def render(items, camera=FRONT, env=None, outputs=("hdr",), **settings):
        renderer.configure(**vars(PLAIN) | settings)
        if not isinstance(env, Environment | str | None):
            env = Environment(env)
        frame = renderer.render(items if isinstance(items, Scene) else Scene(items), camera, env, outputs=outputs)
        if "hdr" in outputs:
            assert np.isfinite(frame.hdr).all() and frame.hdr.min() >= 0
        return frame

    return render


@pytest.fixture
def survey(draw):
    """`draw`, with the outputs that `scenes.seen` needs."""
    return lambda *arguments, **settings: draw(*arguments, outputs=("hdr", "depth", "normals"), **settings)
