import shlex
import sys
from importlib import metadata
from pathlib import Path

from fastcolor_ooc.base import extras

REQUIREMENTS = [
    "numpy>=2.0",
    "s3fs>=2025.3; extra == 's3'",
    'aiohttp>=3.9 ; extra == "s3"',
    "dask[distributed]>=2025.5; extra == 'dask'",
]


def test_the_command_names_the_libraries_and_this_python(monkeypatch):
    monkeypatch.setattr(metadata, "requires", lambda _: REQUIREMENTS)
    monkeypatch.setattr(extras, "find_spec", lambda _: True)
    pip = [sys.executable, "-m", "pip", "install"]
    assert shlex.split(extras.install_command("s3")) == [*pip, "s3fs>=2025.3", "aiohttp>=3.9"]
    assert extras.install_command("dask").endswith(" 'dask[distributed]>=2025.5'")


def test_an_environment_without_pip_gets_a_command_for_uv(monkeypatch):
    monkeypatch.setattr(extras, "find_spec", lambda _: None)
    command = shlex.split(extras.install_command("s3"))
    assert command[:5] == ["uv", "pip", "install", "--python", sys.executable]
    assert any(word.startswith("s3fs") for word in command)


def test_a_package_that_is_not_installed_names_its_source_folder(monkeypatch):
    def absent(name):
        raise metadata.PackageNotFoundError(name)

    monkeypatch.setattr(metadata, "requires", absent)
    folder, _, extra = shlex.split(extras.install_command("warc"))[-1].rpartition("[")
    assert extra == "warc]"
    assert Path(folder, "pyproject.toml").exists()
