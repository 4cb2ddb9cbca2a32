"""Test that a store replaced during a read gives `BusyError`, whichever file is read next."""

import itertools
import shutil
from contextlib import suppress

import pytest

from fastcolor_ooc import BusyError, convert, export, info, report, run, verify
from fastcolor_ooc.files import LocalPath
from fastcolor_ooc.store.graph import LOCK

COMMANDS = {
    "add": lambda: convert(["s.zarr", "more"], "s.zarr", force=True),
    "join": lambda: convert(["s.zarr", "more"], "joined.zarr", force=True),
    "run": lambda: run("s.zarr"),
    "previous": lambda: run("more.zarr", previous="s.zarr"),
    "verify": lambda: verify("s.zarr"),
    "info": lambda: info("s.zarr"),
    "export": lambda: export("s.zarr", "colors.csv"),
    "report": lambda: report("s.zarr", "report.html"),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stores")
    for name, text in {"old": "x y\ny z\n", "new": "x y\nz w\nq r\n", "more": "m x\n"}.items():
        (folder / name).write_text(text)
        convert(folder / name, folder / f"{name}.zarr")
        run(folder / f"{name}.zarr")
    return folder


def put(name):
    shutil.rmtree("s.zarr", ignore_errors=True)
    shutil.copytree(name, "s.zarr")


def outcome(command, moment, monkeypatch):
    """Replace the store just before a read, unless it is locked. None if that read never comes."""
    read, reads, outcomes = LocalPath.read, itertools.count(), [None]

    def read_after_a_rival(file, *bounds):
        if "/s.zarr/" in file.absolute and next(reads) == moment:
            with suppress(BusyError), LocalPath(f"s.zarr/{LOCK}").lock("the store"):
                put("new.zarr")
                outcomes.append("done")
        return read(file, *bounds)

    put("old.zarr")
    with monkeypatch.context() as patch:
        patch.setattr(LocalPath, "read", read_after_a_rival)
        try:
            command()
        except BusyError:
            return "busy"
    return outcomes[-1]


@pytest.mark.parametrize("name", COMMANDS)
def test_a_replaced_store_is_never_called_damaged(name, folder, monkeypatch):
    monkeypatch.chdir(folder)
    outcomes = (outcome(COMMANDS[name], moment, monkeypatch) for moment in itertools.count())
    assert "busy" in list(itertools.takewhile(bool, outcomes))
