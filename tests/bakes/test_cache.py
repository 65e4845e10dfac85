"""Bakes kept on disk."""

import os
import subprocess
import sys

import numpy as np
import pytest
from scenes import CLOSE, one_texel_sun, paint, sphere

from pbrview import BakeSettings, Environment, Renderer, Scene
from pbrview.ibl import cache, library

SKY = one_texel_sun((1, 1, 1), sky=0.2)[0]
DAMAGE = {
    "empty": lambda content: b"",
    "cut short": lambda content: content[:-9],
    "one bit": lambda content: content[:-50] + bytes([content[-50] ^ 1]) + content[-49:],
    "other text": lambda content: b"[]\n",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("PBRVIEW_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def render(monkeypatch):
    """Draws with a new Renderer, and returns the picture and the number of environments that were baked for it."""
    bakes, original = [], library.bake_environment
    monkeypatch.setattr(library, "bake_environment", lambda *given: bakes.append(1) or original(*given))

    def run(pixels=SKY, quality="fast", **bake):
        bakes.clear()
        with Renderer((16, 16), msaa=0, quality=quality, bake=BakeSettings(size=32, **bake)) as renderer:
            scene = Scene([sphere(paint(metallic=0.5, roughness=0.3), rings=6)])
            return renderer.render(scene, CLOSE, Environment(pixels), outputs=["hdr"]).hdr, len(bakes)

    return run


@pytest.mark.parametrize("quality", ["fast", "high"])
def test_a_hit_equals_a_miss(render, quality):
    (miss, first), (hit, second) = render(quality=quality), render(quality=quality)
    assert (first, second) == (1, 0) and (hit == miss).all()


def test_other_content_or_settings_miss(render):
    changed = SKY.copy()
    changed[70, 70, 1] += 1
    assert [render()[1], render(changed)[1], render(samples=9)[1], render()[1]] == [1, 1, 1, 0]


def test_a_damaged_entry_is_baked_again(render, folder):
    expected = render()[0]
    for path in folder.iterdir():
        path.write_bytes(DAMAGE["one bit"](path.read_bytes()))
    again, bakes = render()
    assert bakes == 1 and (again == expected).all() and render()[1] == 0


@pytest.mark.parametrize("damage", DAMAGE)
def test_damage_is_a_miss(folder, damage):
    cache.store("key", [np.ones((9, 9), np.float32)])
    (path,) = folder.iterdir()
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert cache.load("key") is None


def test_a_folder_that_cannot_be_written_only_costs_time(render, folder):
    folder.write_text("a file is in the way, which stops root too")
    assert [render()[1], render()[1]] == [1, 1]


def test_the_least_recently_used_go_when_it_is_full_and_other_files_stay(folder, monkeypatch):
    monkeypatch.setattr(cache, "MAX_BYTES", 13_000)
    for key in "abc":
        cache.store(key, [np.zeros(1000, np.float32)])
    (folder / "notes.txt").write_bytes(bytes(20_000))
    for path in folder.iterdir():
        os.utime(path, (1, 1))
    assert cache.load("a") and cache.load("c")
    cache.store("d", [np.zeros(1000, np.float32)])
    assert [key for key in "abcd" if cache.load(key)] == ["a", "c", "d"] and (folder / "notes.txt").exists()


def test_two_processes_never_see_a_torn_entry():
    script = """
import numpy as np
from pbrview.ibl import cache
cache.MAX_BYTES, hits = 500_000, 0
for turn in range(150):
    cache.store(str(turn % 7), [np.full(25_000, turn % 7, np.float32)])
    for key in range(7):
        if found := cache.load(str(key)):
            hits += 1
            assert found[0].shape == (25_000,) and (found[0] == key).all()
assert hits > 150
"""
    processes = [subprocess.Popen([sys.executable, "-c", script]) for _ in range(2)]
    assert [process.wait() for process in processes] == [0, 0]
