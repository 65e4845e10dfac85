"""The README's commands, with every program that they would start replaced by a record of it."""

import ast
import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

SCRIPTS = Path(__file__).resolve().parent.parent / "scripts"


@pytest.fixture
def clone(tmp_path):
    folder = tmp_path / "my clone"
    shutil.copytree(SCRIPTS, folder / "scripts", ignore=shutil.ignore_patterns("make_assets"))
    (folder / "pyproject.toml").write_text("[project]")
    return folder


@pytest.fixture
def machine(clone, monkeypatch):
    """Makes a fresh machine. Its `run` gives the steps that one of the commands takes there, as text."""

    def make(system="linux", processor="x86_64", pythons=None, failing=()):
        spec = importlib.util.spec_from_file_location("bootstrap", clone / "scripts" / "bootstrap.py")
        script = importlib.util.module_from_spec(spec)
        with monkeypatch.context() as patch:
            patch.setattr(sys, "platform", system)
            spec.loader.exec_module(script)
        versions, installed, steps = dict(pythons or {"first": "3.12"}), set(), []

        def run(command, **options):
            text, printed = " ".join(command), ""
            status = int(any(part in text for part in failing))
            if "version_info" in text:
                printed = versions.get(" ".join(command[:-2]))
                status = int(not printed)
            elif command[0] == "dpkg-query":
                printed = "\n".join(f"{name} installed" for name in installed)
            elif "--version" in command:
                status = int(not Path(script.PYTHON).exists())
            elif not options.get("capture_output"):
                steps.append(text)
                installed.update(command)
                if "venv" in command:
                    script.PROGRAMS.mkdir(parents=True)
                    Path(script.PYTHON).touch()
                    versions[script.PYTHON] = versions[" ".join(command[: command.index("-m")])]
            return SimpleNamespace(returncode=status, stdout=printed)

        def start(*arguments):
            steps.clear()
            with pytest.raises(SystemExit) as stop:
                script.main(*arguments)
            return SimpleNamespace(steps=list(steps), status=stop.value.code)

        script.subprocess = SimpleNamespace(run=run, DEVNULL=None)
        script.sys = SimpleNamespace(platform=system, executable="first", exit=sys.exit, stderr=sys.stderr)
        script.os = SimpleNamespace(**vars(os) | {"environ": {}, "chdir": id, "geteuid": lambda: 0})
        script.os.execv = lambda _, command: sys.exit(run(command).returncode)
        script.platform = SimpleNamespace(machine=lambda: processor)
        script.shutil = SimpleNamespace(which=lambda name: system == "linux")
        script.signal = SimpleNamespace(signal=lambda *_: None, SIGINT=2)
        return start

    return make


def test_each_install_happens_once_until_the_dependencies_change(machine, clone):
    start = machine()
    update, packages, venv, pip, run = start("run", "a.glb").steps
    assert update.endswith("update") and "libegl1" in packages and "xvfb" not in packages and "g++" not in packages
    assert venv.startswith("first -m venv") and pip.endswith(".[ktx2,mp4]")
    assert run == f"{clone / '.venv' / 'bin' / 'python'} -P -m pbrview a.glb"
    assert start("run", "a.glb").steps == [run]
    _, packages, pip, test = start("test", "-k", "lut").steps
    assert "xvfb" in packages and "libegl1" not in packages and pip.endswith(".[dev]") and test.endswith("-k lut")
    assert len(start("run").steps) == len(start("test").steps) == 1
    (clone / "pyproject.toml").write_text("[project]\ndependencies = []")
    assert "pip install" in start("run").steps[0]


def test_windows_has_its_own_folder_and_launcher_and_passes_the_status_on(machine, clone):
    outcome = machine("win32", "AMD64", {"first": "3.15", "py -3.12": "3.12"}, failing=["-m pbrview"])("run")
    venv, _, run = outcome.steps
    assert venv.startswith("py -3.12 -m venv")
    assert run.startswith(str(clone / ".venv" / "Scripts" / "python.exe")) and outcome.status == 1


def test_aarch64_gets_a_compiler_before_pip_needs_it(machine):
    *_, packages, pip, _ = machine(processor="aarch64", failing=["Python.h"])("run").steps
    assert {"g++", "python3.12-dev"} <= set(packages.split()) and "pip install" in pip


def test_an_extra_that_cannot_be_installed_is_left_out(machine):
    outcome = machine(failing=["ktx2"])("run")
    assert outcome.steps[-2].endswith("-e .") and outcome.status == 0


def test_a_failed_install_is_explained_and_tried_again(machine, capsys):
    start = machine("darwin", "x86_64", failing=["pip install"])
    for _ in range(2):
        outcome = start("run")
        assert outcome.status == 1 and "pip install" in outcome.steps[-1]
        assert "xcode-select" in capsys.readouterr().err


def test_an_old_python_says_what_is_needed(machine, capsys):
    outcome = machine(pythons={"first": None})("run")
    assert outcome.status == 1 and outcome.steps[-1].endswith("python3.11-venv")
    assert "Python 3.11 or newer" in capsys.readouterr().err
    ast.parse((SCRIPTS / "bootstrap.py").read_text(), feature_version=(3, 8))


@pytest.mark.parametrize("action", ["run", "test"])
def test_a_launcher_passes_its_arguments_and_status(clone, action):
    (clone / "scripts" / "bootstrap.py").write_text("import sys; print(sys.argv[1:]); sys.exit(3)")
    launcher = clone / "scripts" / (f"{action}.cmd" if sys.platform == "win32" else action)
    done = subprocess.run([launcher, "a b.glb", "*.glb"], capture_output=True, text=True)
    assert (done.stdout.strip(), done.returncode) == (str([action, "a b.glb", "*.glb"]), 3)
