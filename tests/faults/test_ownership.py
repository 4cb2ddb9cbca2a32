"""Only what is ours is deleted or trusted, and mount points are never renamed over."""

import os
import shutil
import signal
import subprocess
import sys
from itertools import count

import pytest

import fastcolor_ooc as fc
from fastcolor_ooc.files import LocalPath, local, locate
from fastcolor_ooc.runtime import scratch
from tests.conftest import ROOT

EDGES = [([1, 2], [2, 3])]
TOKEN = b"0123456789abcdef"


@pytest.fixture(params=["disk", "bucket", "memory"])
def target(request, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    if request.param == "bucket":
        return locate(request.getfixturevalue("bucket")) / "g"
    return locate("memory:/" * (request.param == "memory") + f"{tmp_path}/g")


@pytest.mark.parametrize(
    "files",
    [
        {".unfinished": b"a note", "data/c/0": b"x"},
        {".unfinished": TOKEN, "data/table.csv": b"x"},
        {".unfinished": TOKEN, "indices/c/0": b"x", "notes": b"x"},
        {".lock": b"another program's"},
    ],
)
def test_a_folder_that_only_looks_half_built_is_left_alone(target, files):
    for name, content in files.items():
        (target / name).write(content)
    with pytest.raises(fc.InputError, match=r"not a store|in the way"):
        fc.convert(EDGES, str(target))
    assert {name: (target / name).read() for name in files} == files


def test_a_half_built_store_of_ours_is_cleared(target):
    for name in (".unfinished", "indices/c/7", "labels/offsets/zarr.json"):
        (target / name).write(TOKEN)
    fc.convert(EDGES, str(target))
    assert [child.name for child in target.children()] == ["data", "indices", "indptr", "zarr.json"]
    assert not (target / "indices/c/7").exists()


def test_files_that_arrive_during_a_conversion_stay(target):
    def batches():
        yield from EDGES * 2
        (target / "data/mine.csv").write(b"x")
        if not isinstance(target, LocalPath):  # there, it is a failure that clears up
            yield "no", "edges"

    with pytest.raises(fc.InputError):
        fc.convert(batches(), str(target))
    assert (target / "data/mine.csv").read() == b"x"


def test_a_store_that_was_set_aside_survives_a_failure_to_put_it_back(tmp_path, monkeypatch):
    def rename(self, other, plain=LocalPath.rename):
        if other.name != scratch.SET_ASIDE:
            raise OSError(5, "Input/output error")
        plain(self, other)

    (tmp_path / "old.tsv").write_text("1 2\n")
    fc.convert(tmp_path / "old.tsv", store := tmp_path / "g.zarr")
    with monkeypatch.context() as patch, pytest.raises(fc.InputError):
        patch.setattr(LocalPath, "exchange", lambda *_: False)
        patch.setattr(LocalPath, "rename", rename)
        fc.convert(EDGES, store, force=True)
    store.mkdir()  # as a script may, before each try
    assert fc.convert(tmp_path / "old.tsv", store).up_to_date


@pytest.fixture
def stopped(job):
    """The scratch folder of a conversion that was killed."""
    job("convert g.tsv -o g.zarr", "SIGKILL", 4, "/checkpoint")
    return next(job.folder.glob(".fastcolor-*-sort"))


@pytest.mark.parametrize(
    ("mode", "trusted"), [(0o755, True), (0o2770, True), (0o770, False), (0o2707, False)]
)
def test_scratch_that_others_could_write_is_not_resumed(job, stopped, mode, trusted):
    stopped.chmod(mode)
    again = job("convert g.tsv -o g.zarr")
    assert (again.status, "resuming" in again.log) == (0, trusted)


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a folder away")
def test_scratch_of_another_user_is_neither_used_nor_deleted(job, stopped):
    os.chown(stopped, 12345, 12345)
    refused = job("convert g.tsv -o g.zarr")
    assert refused.status == 2 and "not a folder of this user's" in refused.log
    os.utime(stopped, (0, 0))
    assert job("convert other.tsv -o other.zarr").status == 0
    assert (stopped / "key").exists()


def test_a_link_with_the_name_of_scratch_is_not_followed(job, stopped):
    mine = stopped.rename(job.folder / "mine")
    stopped.with_name(stopped.name.replace("-sort", "-run")).symlink_to(mine)
    assert job("convert g.tsv -o g.zarr").status == 0
    assert job("run g.zarr").status == 2
    assert (mine / "key").exists()


def test_a_temporary_store_that_is_damaged_is_made_again(job):
    command = "run g.tsv -o out.csv"
    assert job(command, "SIGKILL", 0, "-run/checkpoint").status == -signal.SIGKILL
    shutil.rmtree(next(job.folder.glob(".fastcolor-*-input/graph.zarr/indices/c")))
    assert job(command).status == 0 and not job.leftovers()


def test_scratch_that_was_half_deleted_is_not_resumed(tmp_path, monkeypatch):
    def remove(self, plain=LocalPath.remove):
        if self.name == "second":
            raise KeyboardInterrupt
        plain(self)

    def claim():
        return scratch.claim(locate(tmp_path), locate(tmp_path / "out"), "input", resumable=True)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt), claim() as folder:
        patch.setattr(LocalPath, "remove", remove)
        (folder / "first").write()
        (folder / "second").write()
    assert (folder / "second").exists()
    with claim() as folder:
        assert not (folder / "second").exists()


@pytest.fixture
def mount(tmp_path, monkeypatch):
    """A folder that the mount table lists, as the root of a file system."""
    (folder := tmp_path / "my volume").mkdir()
    (folder / "lost+found").mkdir()
    place = str(folder.resolve()).replace(" ", r"\040")
    (tmp_path / "mountinfo").write_text(f"36 35 98:0 / {place} rw - ext4 /dev/sdb rw\n")
    monkeypatch.setattr(local, "MOUNTS", tmp_path / "mountinfo")
    return folder


def test_a_store_moves_into_a_mounted_folder_whole_wherever_it_is_stopped(mount, monkeypatch):
    def rename(self, other, plain=LocalPath.rename):
        if next(renames) == 0:
            raise KeyboardInterrupt
        plain(self, other)

    monkeypatch.setattr(LocalPath, "rename", rename)
    inode = mount.stat().st_ino
    for done in range(4):
        renames = count(-done)
        with pytest.raises(KeyboardInterrupt):
            fc.convert(EDGES, mount)
        assert not (mount / "zarr.json").exists()
    fc.convert(EDGES, mount)
    assert fc.run(mount).colors == 2 and mount.stat().st_ino == inode
    assert (mount / "lost+found").exists() and not list(mount.parent.rglob(".*"))


def test_lost_and_found_is_no_input(mount, tmp_path):
    (mount / "edges.tsv").write_text("1 2\n")
    (mount / "lost+found/#12").write_text("3 4\n")
    (mount / "lost+found").chmod(0)
    try:
        assert fc.convert(mount, tmp_path / "g.zarr").edges == 1
    finally:
        (mount / "lost+found").chmod(0o700)


_IN_A_CONTAINER = """
import subprocess, pytest, fastcolor_ooc as fc
for name in ("g.zarr", "out.csv"):
    subprocess.run(["mount", "--bind", f"host/{name}", name], check=True)
fc.convert("host/edges.tsv", "g.zarr")
assert fc.convert("host/edges.tsv", "g.zarr").up_to_date
with pytest.raises(fc.InputError, match="mount the parent"):
    fc.convert("host/edges.tsv", "g.zarr", force=True)
with pytest.raises(fc.InputError, match="mount the parent"):
    fc.run("g.zarr", "out.csv")
"""


def test_real_bind_mounts_are_filled_or_refused_at_the_start(tmp_path):
    for folder in (tmp_path, tmp_path / "host"):
        (folder / "g.zarr").mkdir(parents=True)
        (folder / "out.csv").write_text("old")
    (tmp_path / "host/edges.tsv").write_text("1 2\n2 3\n")
    private = ["unshare", "--map-root-user", "--mount"]
    trial = [*private, "mount", "--bind", tmp_path / "host", tmp_path / "host"]
    if not shutil.which("unshare") or subprocess.run(trial, check=False).returncode:
        pytest.skip("this user cannot make mounts of its own")
    command = [*private, sys.executable, "-c", _IN_A_CONTAINER]
    subprocess.run(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(ROOT)}, check=True)
    found = fc.verify(tmp_path / "host/g.zarr")
    assert (found.edges, found.colors) == (2, None) and not list(tmp_path.rglob(".*"))
