"""`pbrview info --check` passes here, and fails when the driver or a shader is wrong."""

import json
import shutil

import pytest

from pbrview import GLError, Renderer, data
from pbrview.cli import driver_check, known_scenes, main
from pbrview.cli.known_scenes import KnownScene


def test_this_driver_passes(capsys):
    assert main(["info", "--check", "--json"]) == 0
    check = json.loads(capsys.readouterr().out)["check"]
    assert check["passed"] and check["frame_seconds"] > 0 and len(check["scenes"]) >= 12


def test_a_driver_that_computes_wrongly_fails(capsys, monkeypatch, tmp_path):
    """Its inverse square roots are 10% too large, which leaves an unlit picture right."""
    shaders = shutil.copytree(data.SHADERS, tmp_path / "shaders")
    maths = shaders / "lib" / "math.glsl"
    maths.write_text(f"#define inversesqrt(x) (1.1 * inversesqrt(x))\n{maths.read_text()}")
    monkeypatch.setattr(data, "SHADERS", shaders)
    monkeypatch.setenv("PBRVIEW_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(driver_check, "SCENES", [s for s in known_scenes.SCENES if s.name in ("LUT", "texture")])
    monkeypatch.setattr(driver_check, "frame_time", lambda renderer: 0.0123)
    assert main(["info", "--check"]) == 1
    out, err = capsys.readouterr()
    assert "MISS  LUT" in out and "ok    texture" in out and "12.3 ms" in out and "bug report" in err


def test_an_error_or_a_nan_is_a_miss_and_the_rest_still_run(monkeypatch):
    def refused(draw):
        raise GLError("the program did not link")

    scenes = [refused, lambda draw: ([1, float("nan")], 1), lambda draw: ([1, 1.5], 1), lambda draw: ([1, 1.05], 1)]
    monkeypatch.setattr(driver_check, "SCENES", [KnownScene("scene", measure, 0.1) for measure in scenes])
    outcomes = list(driver_check.check_scenes(None))
    assert [outcome.passed for outcome in outcomes] == [False, False, False, True]
    assert "did not link" in str(outcomes[0]) and "NaN" in str(outcomes[1]) and "1.5000, expected 1" in str(outcomes[2])


def test_no_scene_passes_when_nothing_is_drawn(monkeypatch):
    render = Renderer.render
    monkeypatch.setattr(
        Renderer, "render", lambda self, scene, *rest, **named: render(self, type(scene)(), *rest, **named)
    )
    with Renderer() as renderer:
        outcomes = list(driver_check.check_scenes(renderer))
    assert not any(outcome.passed or outcome.error for outcome in outcomes)


@pytest.mark.parametrize("profile", ["gpu", "software"])
def test_info_names_the_profile(capsys, monkeypatch, profile):
    monkeypatch.setenv("PBRVIEW_PROFILE", profile)
    assert main(["info"]) == 0 and f"profile: {profile}" in capsys.readouterr().out


def test_no_context_is_a_failure(capsys):
    assert main(["info", "--check", "--device", "no such card"]) == 1
    assert "no such card" in capsys.readouterr().err
