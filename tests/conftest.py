import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session", autouse=True)
def cache_folder(tmp_path_factory):
    """Keeps the tests, and the commands that they start, out of the user's cache of bakes."""
    with pytest.MonkeyPatch.context() as patch:
        folder = tmp_path_factory.mktemp("cache")
        patch.setenv("PBRVIEW_CACHE", str(folder))
        yield folder


@pytest.fixture(scope="session")
def samples():
    """The folder with `models/` and `environments/`."""
    folder = Path(os.environ.get("PBRVIEW_SAMPLES", ROOT.parent / "shared")).resolve() / "samples"
    if not folder.is_dir():
        pytest.skip(f"no sample files in {folder}; set PBRVIEW_SAMPLES")
    return folder
