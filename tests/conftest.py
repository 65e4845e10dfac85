import os
import sys
from pathlib import Path

import glsl_limits
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parent.parent

# These need an X server, EGL, Mesa's other drivers, fork or /proc.
LINUX_FILES = ["drivers", "test_context.py"]
LINUX_FIXTURES = {"display", "faults", "is_running"}

ONLY_WHEN_NAMED = ["drivers/test_other_drivers.py"]
collect_ignore = ONLY_WHEN_NAMED + ([] if sys.platform == "linux" else LINUX_FILES)

# Started first, so that no worker is left alone with a long file at the end.
SLOWEST_FOLDERS = ("drivers", "viewer", "rendering", "cli")


def pytest_collection_modifyitems(items):
    rank = {name: index for index, name in enumerate(SLOWEST_FOLDERS)}
    items.sort(key=lambda item: rank.get(item.path.parent.name, len(rank)))


def pytest_runtest_setup(item):
    if sys.platform != "linux" and LINUX_FIXTURES & set(item.fixturenames):
        pytest.skip("this test runs only on Linux")


@pytest.fixture(scope="session", autouse=True)
def cache_folder(tmp_path_factory):
    """Keeps the tests, and the commands that they start, out of the user's cache of bakes and recent files.

    Mesa's shader cache is left where it is, and so shared by all workers and runs: it is keyed by driver and source.
    """
    with pytest.MonkeyPatch.context() as patch:
        folder = tmp_path_factory.mktemp("cache")
        patch.setenv("PBRVIEW_CACHE", str(folder))
        patch.setenv("PBRVIEW_STATE", str(tmp_path_factory.mktemp("state")))
        yield folder


@pytest.fixture(scope="session", autouse=True)
def linked_programs(tmp_path_factory):
    """The folder where Mesa writes the sources of each program that this process, or one that it starts, links."""
    with pytest.MonkeyPatch.context() as patch:
        folder = tmp_path_factory.mktemp("programs")
        patch.setenv("MESA_SHADER_CAPTURE_PATH", str(folder))
        yield folder


@pytest.fixture(scope="module", autouse=True)
def portable_programs(linked_programs, pytestconfig):
    """After each file's tests, fails if they compiled a program that OpenGL 3.3 does not guarantee to link."""
    yield
    cache = getattr(pytestconfig, "cache", None)  # shared by all workers and runs
    passed = cache.mkdir("portable-programs") if cache else linked_programs
    if found := glsl_limits.check_captures(linked_programs, passed):
        pytest.fail("\n".join(found), pytrace=False)


@pytest.fixture(scope="session")
def samples():
    """The folder with `models/` and `environments/`."""
    folder = Path(os.environ.get("PBRVIEW_SAMPLES", ROOT.parent / "shared")).resolve() / "samples"
    if not folder.is_dir():
        pytest.skip(f"no sample files in {folder}; set PBRVIEW_SAMPLES")
    return folder
