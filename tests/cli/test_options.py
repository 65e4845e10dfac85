"""How options are spelt, refused and laid over a saved view."""

from dataclasses import fields
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pbrview import BakeSettings, Light, RenderSettings, UsageError
from pbrview.cli import options, values, window
from pbrview.formats.view import LookAt, View, write_view

DOCS = Path(__file__).resolve().parents[2] / "docs"


def view_of(*words, model=None):
    given = window.command.make_context("pbrview", list(words)).params
    return options.make_view(model and Path(model), options.only_given(given))


def test_no_options_give_the_default_view():
    assert view_of() == View()


@pytest.mark.parametrize(("kind", "prefix"), [(RenderSettings, "--"), (BakeSettings, "--bake-")])
def test_every_setting_has_an_option_that_sets_it(kind, prefix):
    special = {"background": "#102030", "base_color": (0.25, 0.5, 1.0), "size": (3, 4), "levels": 3}
    special["section"] = (0.0, 1.0, 0.0, -0.5)
    for field in (field for field in fields(kind) if field.metadata):
        limits, flag = field.metadata, prefix + field.name.replace("_", "-")
        if isinstance(field.default, bool):
            value, words = not field.default, [flag.replace("--", "--no-") if field.default else flag]
        else:
            value = limits["choices"][-1] if "choices" in limits else special.get(field.name, limits.get("low"))
            value = 64 if flag == "--bake-size" else value
            words = [flag, str(value).strip("()")]
        settings = view_of(*words).settings
        assert getattr(settings.bake if kind is BakeSettings else settings, field.name) == value


def test_negative_values_in_both_spellings():
    pairs = [("--eye", "-1,-2,-3"), ("--target", "-.5,0,-1e-3"), ("--exposure", "-2"), ("--env-rotation", "-90")]
    apart = view_of(*(word for pair in pairs for word in pair))
    assert apart == view_of(*map("=".join, pairs))
    assert apart.camera == LookAt((-1, -2, -3), (-0.5, 0, -0.001))
    assert (apart.settings.exposure, apart.env_rotation) == (-2, -90)


def test_names_and_choices_ignore_case_and_outer_spaces():
    exact = ["--env", "sunset", "--tonemap", "agx", "--view", "base-color", "--base-color", "#ff80aa", "--msaa", "4"]
    exact += ["--light", "spot:colour=#ffeedd:shadows=off"]
    loose, wanted = view_of(*(w if w[:2] == "--" else f" {w.upper()} " for w in exact)), view_of(*exact)
    assert (loose.env, loose.settings) == ("sunset", wanted.settings)
    assert (loose.lights[0].kind, loose.lights[0].shadows) == ("spot", False)


def test_a_folder_named_like_a_built_in_environment_is_still_a_path():
    Path("Sunset").mkdir()
    assert [view_of("--env", name).env for name in ("Sunset", "sunset")] == ["Sunset", "sunset"]


def test_a_light_spec():
    light = values.light("spot:position=0,2,2:target=1,0,0:intensity=20:color=#ff8000:outer-angle=30:shadows=off")
    assert (light.kind, light.position, light.direction) == ("spot", (0, 2, 2), (1, -2, -2))
    assert (light.intensity, light.outer_angle, light.shadows) == (20, 30, False)
    assert light.color == pytest.approx((1, 0.21586, 0), abs=1e-5)  # sRGB 128
    assert values.light(values.LIGHT_EXAMPLE).direction == (0, -1, -1)


PIECES = ["point", "spot", ":", "=", ",", "position", "target", "color", "range", "shadows", "1", "-2", "nan", "#", "x"]


@given(st.lists(st.sampled_from(PIECES)).map("".join) | st.text())
def test_any_light_spec_gives_a_light_or_an_example(text):
    try:
        assert isinstance(values.light(text), Light)
    except UsageError as error:
        assert values.LIGHT_EXAMPLE in str(error)


def test_only_given_options_override_a_saved_view():
    settings = RenderSettings(size=(30, 20), exposure=2, ground=True, tonemap="agx", bake=BakeSettings(samples=9))
    camera = LookAt((1, 2, 3), (0, 1, 0), fov=50, ortho_height=4)
    write_view(View(env="sunny", env_rotation=40, camera=camera, settings=settings, z_up=True), "a.view.json")
    assert view_of(model="a.view.json").settings == settings

    words = ["--exposure=0", "--no-ground", "--bake-levels=4", "--fov=20", "--perspective", "--y-up"]
    view = view_of(*words, model="a.view.json")
    assert view.settings == RenderSettings(size=(30, 20), tonemap="agx", bake=BakeSettings(samples=9, levels=4))
    assert (view.env, view.env_rotation, view.z_up) == ("sunny", 40, False)
    assert view.camera == LookAt((1, 2, 3), (0, 1, 0), fov=20)


def test_lights_add_to_those_of_a_saved_view():
    write_view(View(lights=(Light("point"),)), "a.view.json")
    view = view_of("--light", "spot", "--light", "directional", model="a.view.json")
    assert [light.kind for light in view.lights] == ["point", "spot", "directional"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--size 0x5", "size"),
        ("--size big", "1280x720"),
        ("--size 60000x60000", "limit"),
        ("--eye 1,2", "3 numbers"),
        ("--eye 1,2,nan", "3 numbers"),
        ("--eye 1,2,3 --target 1,2,3", "must differ"),
        ("--fov 180", "--fov"),
        ("--metallic 2", "from 0 to 1"),
        ("--msaa 1.5", "whole number"),
        ("--quality ultra", "fast, high, best"),
        ("--background red", "#rrggbb"),
        ("--base-color 2,0,0", "base_color"),
        ("--bake-size 100", "power of two"),
        ("--light sun", values.LIGHT_EXAMPLE),
        ("--light point:intensity=-1", values.LIGHT_EXAMPLE),
        ("--camera 0 --fov 20", "cannot be used together"),
        ("--views 3 --turntable", "cannot be used together"),
        ("--eye 1,1,1 --azimuth 3", "cannot be used together"),
        ("--elevation 100", "-90 to 90"),
        ("--cameras-up z", "--z-up"),
        ("--intrinsics 0,1,1,1", "positive"),
        ("--save depth,ids=a.exr", "one kind"),
        ("--save colour", "hdr, depth"),
        ("--exposur 1", "--exposure"),
    ],
)
def test_a_bad_option_gets_one_line(refused, words, cause):
    assert cause in refused("-o", "a.png", *words.split())


def test_the_docs_name_every_option():
    from pbrview.cli import bake, diff, info, render

    text = (DOCS / "command.md").read_text() + (DOCS / "batches.md").read_text()
    parameters = [each for module in (window, render, bake, info, diff) for each in module.command.params]
    flags = {each.opts[-1] for each in parameters if each.opts[-1].startswith("--")}
    assert not {flag for flag in flags if f"{flag}`" not in text and f"{flag} " not in text}
