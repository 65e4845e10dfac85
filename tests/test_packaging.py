"""pbrview as users install it. Dependencies come from the tests' own environment, so nothing is downloaded."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

from pbrview.cli import main
from pbrview.formats.pictures import read_picture

ROOT = Path(__file__).resolve().parent.parent
RENDER = ["render", "--size", "48x32", "--quality", "fast", "--bake-size", "32", "-o"]


def run(*command, **options):
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """A git repository of what the package is built from, as it is now."""
    folder = tmp_path_factory.mktemp("project")
    for name in ("pbrview", "shaders", "assets"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    git = ["git", "-C", folder, "-c", "user.name=Test", "-c", "user.email=test@example.invalid"]
    clean = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--no-verify", "-m", "Everything"]):
        run(*git, *step, env=clean)
    return folder


@pytest.fixture(scope="module")
def wheel(project, tmp_path_factory):
    """Built from an sdist, so both must hold everything."""
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, project)
    [path] = folder.glob("*.whl")
    return path


def test_the_wheel_holds_every_module_shader_and_asset(project, wheel):
    packed = {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name}
    assert packed == {
        f"{prefix}{path.relative_to(project).as_posix()}"
        for folder, prefix in (("pbrview", ""), ("shaders", "pbrview/_data/"), ("assets", "pbrview/_data/"))
        for path in (project / folder).rglob("*")
        if path.is_file()
    }


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_renders_from_another_folder(source, project, wheel, tmp_path):
    site, elsewhere = tmp_path / "site", tmp_path / "elsewhere"
    elsewhere.mkdir()
    requirement = wheel if source == "wheel" else f"git+{project.as_uri()}"
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--no-compile", "--disable-pip-version-check"]
    run(sys.executable, "-m", "pip", "install", *offline, "--target", site, requirement)
    there = {"cwd": elsewhere, "env": {**os.environ, "PYTHONPATH": str(site), "PBRVIEW_CACHE": str(tmp_path / "cache")}}

    shaders = run(sys.executable, "-c", "import pbrview.data; print(pbrview.data.SHADERS)", **there)
    assert Path(shaders.strip()).is_relative_to(site)
    run(site / "bin" / "pbrview", *RENDER, "installed.png", **there)
    assert main([*RENDER, str(tmp_path / "checkout.png")]) == 0
    installed = read_picture(elsewhere / "installed.png")
    assert installed[..., :3].std() > 10
    np.testing.assert_array_equal(installed, read_picture(tmp_path / "checkout.png"))
