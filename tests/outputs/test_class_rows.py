"""`export --by-color -o classes.zarr`, and `class_rows`, against the store's own matrix."""

import json
import re
import shutil
import threading

import networkx as nx
import numpy as np
import pytest
import scipy.sparse
import zarr

import fastcolor_ooc
from fastcolor_ooc import BusyError, CheckError, InputError, ResourceError, class_rows, export
from fastcolor_ooc.base import budget
from fastcolor_ooc.base.budget.export import BucketPlan
from fastcolor_ooc.base.coloring import Coloring, Witness
from fastcolor_ooc.files import LocalPath, locate
from fastcolor_ooc.outputs import class_rows as writing
from fastcolor_ooc.store.classes import ExportedArray
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.result import save_capped_result, save_result
from tests.outputs.conftest import RUN


def colored_store(path, graph):
    """Return the store and its colors. NetworkX colors it, so that no search is compiled."""
    fastcolor_ooc.convert(graph, path)
    found = nx.greedy_color(graph)
    colors = np.array([found[v] for v in sorted(graph)], np.uint8)
    witness = Witness(1, np.zeros(1, np.int64), "clique")
    save_result(Store.open(locate(path)), Coloring(colors, int(colors.max()) + 1), witness, RUN)
    return path, colors


@pytest.fixture
def graph():
    """Two rows span many blocks, and some rows are empty, also at both ends."""
    graph = nx.relabel_nodes(nx.gnm_random_graph(90, 300, seed=1), lambda v: v + 10)
    graph.add_nodes_from(range(130))
    graph.add_edges_from((hub, v) for hub in (40, 41) for v in range(42, 100))
    return graph


@pytest.fixture
def exported(graph, tiny, tmp_path):
    tiny()
    store, colors = colored_store(tmp_path / "graph.zarr", graph)
    export(store, tmp_path / "classes.zarr", by_color=True)
    return store, colors, tmp_path / "classes.zarr"


def swept(path, **options):
    """Return each row as (color, vertex, neighbors)."""
    rows = []
    for color, ids, indptr, indices in class_rows(path, **options):
        assert len(ids) and (indptr[0], indptr[-1], len(indptr)) == (0, len(indices), len(ids) + 1)
        parts = np.split(indices, indptr[1:-1])
        rows += [(color, v, part.tolist()) for v, part in zip(ids.tolist(), parts, strict=True)]
    return rows


def in_order(graph, colors):
    return sorted((int(colors[v]), v, sorted(graph[v])) for v in graph)


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@pytest.mark.parametrize(("most_bytes", "buckets"), [(10**6, 9), (1000, 9), (1000, 2), (1, 1)])
def test_rows_come_by_color_however_the_buckets_fall(
    most_bytes, buckets, graph, tiny, tmp_path, monkeypatch
):
    tiny()
    monkeypatch.setattr(
        writing, "plan_buckets", lambda *_, **__: BucketPlan(most_bytes, buckets, 0)
    )
    store, colors = colored_store(tmp_path / "graph.zarr", graph)
    result = export(store, tmp_path / "classes.zarr", by_color=True, scratch=tmp_path / "scratch")
    assert (result.rows, result.content) == (len(graph), "class_rows")
    assert swept(tmp_path / "classes.zarr") == in_order(graph, colors)
    assert (tmp_path / "scratch").exists() == (most_bytes > 1)
    assert not list(tmp_path.rglob(".*"))


def test_plain_zarr_and_scipy_read_it(graph, exported):
    _, colors, path = exported
    group = zarr.open_group(path, mode="r")
    assert sorted(group) == ["class_starts", "data", "ids", "indices", "indptr"]
    arrays = group["data"][:], group["indices"][:], group["indptr"][:]
    matrix = scipy.sparse.csr_array(arrays, shape=tuple(group.attrs["shape"]))
    order = np.argsort(colors, kind="stable")
    assert group["ids"][:].tolist() == order.tolist()
    assert group["class_starts"][:].tolist() == [0, *np.cumsum(np.bincount(colors))]
    assert (matrix.toarray() == nx.to_numpy_array(graph, sorted(graph))[order]).all()


def test_uncolored_rows_come_last(graph, exported):
    store, colors, path = exported
    capped = Coloring(np.where(colors < 2, colors, 255).astype(np.uint8), 2)
    cliques = Witness(0, np.empty(0, np.int64), "cliques", np.empty(0, np.int64))
    save_capped_result(Store.open(locate(store)), 2, capped, cliques, RUN)
    result = export(store, path, by_color=True)
    assert (result.max_colors, result.uncolored, result.least_uncolored) == (2, sum(colors > 1), 0)
    wanted = [(c if c < 2 else None, v, row) for c, v, row in in_order(graph, capped.colors)]
    assert swept(path) == wanted
    labels = [(color, v) for color, batch in fastcolor_ooc.classes(store) for v in batch]
    assert labels == [(color, v) for color, v, _ in wanted]


@pytest.mark.parametrize("vertices", [0, 3])
def test_a_graph_without_edges(vertices, make_store, tmp_path):
    store = make_store(range(vertices), [0] * vertices, witness=[])
    export(store, tmp_path / "c.zarr", by_color=True)
    assert swept(tmp_path / "c.zarr") == [(0, v, []) for v in range(vertices)]


def test_the_caller_may_change_the_arrays(graph, exported):
    _, colors, path = exported
    seen = []
    for _, ids, indptr, indices in class_rows(path):
        seen += indices.tolist()
        ids[:], indptr[:], indices[:] = -1, -1, -1
    assert seen == [v for _, _, row in in_order(graph, colors) for v in row]


def test_it_reads_ahead_on_threads_that_end_with_the_reader(exported, monkeypatch):
    readers, read = set(), ExportedArray.read_into

    def watched(self, *span):
        if self.name == "indices":
            readers.add(threading.current_thread())
        return read(self, *span)

    monkeypatch.setattr(ExportedArray, "read_into", watched)
    rows = class_rows(exported[2])
    while not len(next(rows).indices):
        pass
    rows.close()
    assert readers and not any(thread.is_alive() for thread in readers)


def test_a_row_that_exceeds_the_memory_is_refused_with_a_size_that_works(tmp_path, monkeypatch):
    monkeypatch.setattr(budget, "BLOCK_ENTRIES", 2**15)
    monkeypatch.setattr(budget, "POINTER_CHUNK", 2**14)
    leaves = np.arange(1, 2**19 + 1)
    fastcolor_ooc.convert([(0 * leaves, leaves)], store := tmp_path / "star.zarr")
    coloring = Coloring(np.append(0, np.ones_like(leaves)).astype(np.uint8), 2)
    save_result(Store.open(locate(store)), coloring, Witness(2, np.arange(2), "clique"), RUN)
    export(store, path := tmp_path / "classes.zarr", by_color=True)
    with pytest.raises(ResourceError, match=r"a row of 2(\.0)? MiB") as refusal:
        next(class_rows(path, memory="32MiB"))
    enough = re.search(r"use --memory (\w+)", str(refusal.value))[1]
    assert np.array_equal(next(class_rows(path, memory=enough)).indices, leaves)


def swap_chunks(path):
    shutil.copy(path / "indices/c/1", path / "indices/c/2")


def edit_with_zarr(path):
    zarr.open_array(path / "ids", mode="r+")[3] = 5


def edit_attributes(path):
    metadata = json.loads((path / "zarr.json").read_text())
    metadata["attributes"]["fastcolor_ooc"]["longest_rows"] = [1, 1]
    (path / "zarr.json").write_text(json.dumps(metadata))


def take_array_of_the_store(path):
    shutil.copytree(path.with_name("graph.zarr") / "indices", path / "indices", dirs_exist_ok=True)


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: (path / "indptr/c/4").unlink(),
        lambda path: (path / "class_starts/c/0").write_bytes(b"torn" * 9),
        lambda path: (path / "ids/zarr.json").unlink(),
        swap_chunks,
        edit_with_zarr,
        edit_attributes,
        take_array_of_the_store,
    ],
)
def test_damage_is_found(damage, exported):
    damage(exported[2])
    with pytest.raises(CheckError, match="export it again"):
        swept(exported[2])


def test_a_replacement_during_a_sweep_is_not_called_damage(exported, tmp_path):
    rows = class_rows(path := exported[2])
    next(rows)
    other, _ = colored_store(tmp_path / "other.zarr", nx.path_graph(9))
    export(other, path, by_color=True)
    with pytest.raises(BusyError, match="replaced"):
        list(rows)


@pytest.mark.parametrize("can_swap", [True, False])
def test_it_is_replaced_whole_or_not_at_all(can_swap, exported, tmp_path, monkeypatch):
    if not can_swap:
        monkeypatch.setattr(LocalPath, "exchange", lambda *_: False)
    store, _, path = exported
    before = contents(path)
    (store / "indices/c/20").unlink()
    with pytest.raises(CheckError):
        export(store, path, by_color=True)
    assert contents(path) == before
    other, colors = colored_store(tmp_path / "other.zarr", nx.path_graph(3))
    export(other, path, by_color=True)
    assert swept(path) == in_order(nx.path_graph(3), colors)
    assert not list(tmp_path.glob(".*"))


def test_it_replaces_only_its_own_kind(exported, tmp_path):
    store, _, path = exported
    export(store, f"{tmp_path}/hive.zarr/", by_color=True)
    assert (tmp_path / "hive.zarr/_SUCCESS").exists()
    (path / "ids/notes.txt").write_text("mine")
    before = contents(tmp_path)
    for output in (store, f"{path}/", tmp_path / "hive.zarr", path, store / "inside.zarr"):
        with pytest.raises(InputError, match=r"never replaces|not replaced|inside a store"):
            export(store, output, by_color=True)
    assert contents(tmp_path) == before


def test_options_and_paths_that_do_not_fit(exported, tmp_path):
    store, _, path = exported
    with pytest.raises(InputError, match=r"--by-color -o classes\.zarr"):
        export(store, path)
    with pytest.raises(InputError, match="leave out --witness"):
        export(store, path, by_color=True, witness=True)
    with pytest.raises(InputError, match="export of the graph's rows"):
        fastcolor_ooc.run(store, path, by_color=True)
    for wrong in (store, tmp_path / "absent.zarr"):
        with pytest.raises(InputError, match="make one with"):
            next(class_rows(wrong))


def test_it_is_never_taken_for_a_store(exported, tmp_path):
    store, _, path = exported
    before = contents(path)
    for misuse in (
        lambda: fastcolor_ooc.convert(path, tmp_path / "new.zarr"),
        lambda: fastcolor_ooc.run(path),
        lambda: fastcolor_ooc.run(store, previous=path),
        lambda: fastcolor_ooc.info(path),
    ):
        with pytest.raises(InputError, match="is an export of rows by color"):
            misuse()
    with pytest.raises(InputError, match="not a store"):
        fastcolor_ooc.convert(store, path, force=True)
    assert contents(path) == before


def test_a_bucket_needs_an_empty_prefix(bucket, tmp_path, monkeypatch):
    graph, url = nx.wheel_graph(8), f"{bucket}/classes.zarr"
    store, colors = colored_store(tmp_path / "graph.zarr", graph)
    monkeypatch.setattr(writing, "plan_buckets", lambda *_, **__: BucketPlan(1, 9, 0))
    export(store, url, by_color=True, scratch=f"{bucket}/scratch")
    (locate(url) / "zarr.json").remove()  # as a kill would leave it
    with pytest.raises(InputError, match="not a finished export"):
        next(class_rows(url))
    export(store, url, by_color=True)
    assert swept(url) == in_order(graph, colors)
    with pytest.raises(InputError, match="not empty"):
        export(store, url, by_color=True)
