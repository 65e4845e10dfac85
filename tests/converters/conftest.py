from pathlib import Path

import pytest

import pbrview


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")


@pytest.fixture(scope="session")
def write():
    def run(name, content):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    return run


@pytest.fixture(scope="session")
def load(write):
    """Writes the file and loads it, by default strictly."""
    return lambda name, content, strict=True, **options: pbrview.load(write(name, content), strict=strict, **options)
