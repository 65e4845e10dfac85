"""The check that tests/conftest.py makes of every compiled program: it sees pbrview's, and finds each kind of fault."""

import subprocess
import sys

import glsl_limits
import pytest
from scenes import quad, sun

from pbrview import Renderer, Scene

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Mesa captures programs")


def program(vertex="", placed="0.0", fragment="", color="0.0"):
    """From declarations, and a float expression for each stage that uses them."""
    start = "#version 330 core\n#line 1\n"
    return {
        "vertex": f"{start}{vertex}\nvoid main() {{ gl_Position = vec4({placed}); }}\n",
        "fragment": f"{start}{fragment}\nout float o; void main() {{ o = {color}; }}\n",
    }


def numbered(count, declaration, term):
    return "".join(declaration.replace("#", str(i)) for i in range(count)), "+".join(
        term.replace("#", str(i)) for i in range(count)
    )


def passing(declaration):
    return program(declaration.replace("VARYING", "out"), "0.0", declaration.replace("VARYING", "in"))


def outputs(count):
    body = f"out vec4 o[{count}]; void main() {{ for (int i = 0; i < {count}; i++) o[i] = vec4(0); }}"
    return program() | {"fragment": f"#version 330 core\n{body}"}


USES = {
    "samplers": lambda n: numbered(n, "uniform usampler2D s#;", "float(texelFetch(s#, ivec2(0), 0).x)"),
    "uniform components": lambda n: numbered(-(-n // 16), "uniform mat4 m#;", "m#[0].x"),
    "uniform blocks": lambda n: numbered(n, "uniform B# { float b#; };", "b#"),
}
AT_LEAST = {
    **{f"vertex {name}": lambda n, use=use: program(*use(n)) for name, use in USES.items()},
    **{f"fragment {name}": lambda n, use=use: program("", "0.0", *use(n)) for name, use in USES.items()},
    "vertex attributes": lambda n: program(*numbered(n, "in vec2 a#;", "a#.x")),
    "varying components": lambda n: passing(
        f"struct S {{ mat4 m; vec3 v[2]; }}; flat VARYING S s; centroid VARYING vec2 w[4]; VARYING float f[{n - 30}];"
    ),
    "bytes in a uniform block": lambda n: program(f"layout(std140) uniform B {{ vec4 b[{-(-n // 16)}]; }};", "b[0].x"),
    "draw buffers": outputs,
}


@pytest.mark.parametrize(("name", "most"), glsl_limits.LIMITS.items())
def test_each_limit_may_be_reached_but_not_passed(name, most):
    assert glsl_limits.faults(AT_LEAST[name](most)) == []
    [fault] = glsl_limits.faults(AT_LEAST[name](most + 1))
    assert fault.endswith(f"{name}, of {most}")


@pytest.mark.parametrize(
    "sources",
    [
        program("uniform sampler2D s;", "float(textureQueryLevels(s))"),
        program("float sample = 1.0;", "sample"),
        program(fragment="#extension GL_ARB_gpu_shader5 : require"),
        program("out vec2 v;", "0.0", "in vec3 v;", "v.x"),
    ],
    ids=["a later version's function", "its keyword", "a required extension", "stages that disagree"],
)
def test_what_is_not_glsl_330_is_refused(sources):
    assert glsl_limits.faults(sources)


def test_programs_are_captured_here_and_in_commands(linked_programs, plain, tmp_path):
    def count():
        return sum("\n#line " in path.read_text() for path in linked_programs.iterdir())

    with Renderer(settings=plain) as renderer:
        if "Mesa" not in renderer.device:
            pytest.skip("only Mesa captures programs")
        before = count()
        renderer.render(Scene([quad(), sun()]), env=None)
    here = count()
    words = ["render", "--size", "8", "--quality", "fast", "--env", "none", "-o", tmp_path / "a.png"]
    subprocess.run([sys.executable, "-m", "pbrview", *words], check=True, capture_output=True)
    assert before < here < count()


def test_a_captured_fault_is_reported_with_its_source(tmp_path):
    sources = AT_LEAST["fragment samplers"](17)
    (tmp_path / "3.shader_test").write_text("".join(f"[{stage} shader]\n{text}" for stage, text in sources.items()))
    [fault] = glsl_limits.check_captures(tmp_path, tmp_path)
    [saved] = tmp_path.iterdir()
    assert fault.startswith("17 fragment samplers") and fault.endswith(str(saved))
