"""Files that are whole and sound, but another job's or another name's, make a job start over."""

import shutil
import signal

import networkx as nx
import pytest

import fastcolor_ooc
from fastcolor_ooc.files import locate
from fastcolor_ooc.store import staging
from fastcolor_ooc.store.arrays import Layout
from tests.oracles import read_matrix

CONVERT = "convert in.tsv -o g.zarr"
# The same degrees and gaps between ids, so that both leave files of the same names and sizes.
OURS = nx.DiGraph((u, (u + jump) % 60) for u in range(60) for jump in (1, 2))
THEIRS = nx.DiGraph((u, (u + jump) % 60) for u in range(60) for jump in (1, 3))


def write_edges(graph, file, label="{}"):
    file.write_text("".join(f"{label.format(u)}\t{label.format(v)}\n" for u, v in graph.edges))


def kill_at(job, graph, where, label="{}"):
    write_edges(graph, job.folder / "in.tsv", label)
    assert job(CONVERT, "SIGKILL", 0, where).status == -signal.SIGKILL


def only(job, pattern):
    (path,) = job.folder.glob(f".fastcolor-*/**/{pattern}")
    return path


def assert_starts_over(job):
    again = job(CONVERT)
    assert (again.status, "starting over" in again.log) == (0, True)
    matrix = read_matrix(job.folder / "g.zarr")
    assert set(zip(*matrix.nonzero(), strict=True)) == set(OURS.to_undirected().to_directed().edges)
    fastcolor_ooc.verify(job.folder / "g.zarr")


@pytest.mark.parametrize(
    ("where", "pattern", "labels"),
    [
        ("/pieces/", "runs/0-0f", ("{}", "{}")),
        ("indptr/c/", "pieces/0", ("{}", "{}")),
        ("indptr/c/", "checkpoint/runs.0~*", ("{}", "{}")),
        ("new/zarr.json", "new/indices/c/0", ("{}", "{}")),
        ("indptr/c/", "new/labels/data/c/0", ("a{:02}", "b{:02}")),
        ("indptr/c/", "new/labels", ("a{:02}", "b{:02}")),
    ],
    ids=["run", "piece", "record", "chunk", "label-chunk", "label-array"],
)
def test_what_another_job_wrote_is_not_resumed(where, pattern, labels, job):
    kill_at(job, THEIRS, where, labels[1])
    theirs = only(job, pattern).rename(job.folder / "theirs")
    kill_at(job, OURS, where, labels[0])
    ours = only(job, pattern)
    locate(ours).remove()
    theirs.rename(ours)
    assert_starts_over(job)


@pytest.mark.parametrize(
    ("where", "source", "target"),
    [
        ("indptr/c/", "checkpoint/runs.0~*", "checkpoint/pieces.0~*"),
        ("new/zarr.json", "new/indices/c/0", "new/indices/c/1"),
    ],
    ids=["record", "chunk"],
)
def test_a_file_copied_over_another_is_not_resumed(where, source, target, job):
    kill_at(job, OURS, where)
    shutil.copy(only(job, source), only(job, target))
    assert_starts_over(job)


def test_a_wrong_chunk_in_a_bucket_is_not_published(bucket, tmp_path, tiny, monkeypatch):
    def interrupt(layout, *rest, finish=Layout.finish):
        finish(layout, *rest)
        if layout.folder.name == "indices":
            raise KeyboardInterrupt

    tiny(entries=192, rows=32, part=2**20)
    write_edges(OURS, edges := tmp_path / "in.tsv")
    store = locate(f"{bucket}/g.zarr")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Layout, "finish", interrupt)
        fastcolor_ooc.convert(edges, str(store), scratch=tmp_path)
    assert staging.is_unfinished(store)
    (store / "indices/c/1").write((store / "indices/c/0").read())
    fastcolor_ooc.convert(edges, str(store), scratch=tmp_path)
    assert fastcolor_ooc.verify(str(store)).edges == OURS.number_of_edges()
