import os
import random
from collections import Counter

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import fastcolor_ooc
from fastcolor_ooc import InputError
from fastcolor_ooc.base import budget
from fastcolor_ooc.files import locate
from fastcolor_ooc.store.graph import Store
from tests.oracles import assert_saved_result_holds, make_store, planted, read_result

NIGHTS = int(os.environ.get("FASTCOLOR_NIGHTS", 3))
GRAPH = planted(120, 6, seed=0)
AWKWARD = ["=1+1", "'=own", "''", "@me", "-5", "-x", "\t=1", '=A("x",1)', "a,b", "a\r\nb", " ż "]
LABELS = {
    "range": list(range(120)),
    "integer": [-(2**63), 2**63 - 1, *range(-300, 290, 5)],
    "text": [*AWKWARD, "007", "7", "x" * 700, *(f"host{v}" for v in range(106))],
}


def convert(graph, labels, store):
    ends = zip(*((labels[u], labels[v]) for u, v in graph.edges), strict=True)
    pq.write_table(pa.table(list(ends), ["source", "target"]), store.parent / "edges.parquet")
    fastcolor_ooc.convert(store.parent / "edges.parquet", store, force=True)
    return store


def by_label(store):
    return {v: color for color, batch in fastcolor_ooc.classes(store) for v in batch.tolist()}


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("c.csv", {}),
        ("c.TSV", {"escape": False, "by_color": True}),
        ("c.parquet", {}),
        ("c.sol", {"by_color": True}),
        ("c/", {"by_color": True}),
    ],
)
@pytest.mark.parametrize("kind", LABELS)
def test_every_export_is_read_back(kind, name, options, tmp_path, monkeypatch):
    monkeypatch.setattr(budget, "TABLE_READ_BYTES", 100)
    store, file = convert(GRAPH, LABELS[kind], tmp_path / "g.zarr"), f"{tmp_path}/{name}"
    first = fastcolor_ooc.run(store, file, stable=True, kernel_memory=900, **options)
    before = by_label(store)
    convert(GRAPH, LABELS[kind], store)
    second = fastcolor_ooc.run(store, file, stable=True, seed=1, **options)
    assert (first.matched, first.changed, second.matched, second.changed) == (0, 0, 120, 0)
    assert by_label(store) == before


@pytest.mark.parametrize(
    ("labels", "table", "kept"),
    [
        ([7, 8, -9], '\ufeff"vertex","color"\r\n"7",2\r\n08,0\r\n\r\n-9,1', {7: 2, -9: 1}),
        ([7, 8, 9], "vertex,color,side\n7,2,0\n7,0,1\n9,0,0\n9,1,0\n", {7: 2}),
        (["=a", "'=a", "b"], "vertex,color\n=a,2\n'=a,0\n", {"=a": 2, "'=a": 0}),
        (["=a", "'=a", "b"], "vertex,color\n'=a,2\n'=a,0\nb,1\n", {"b": 1}),
        (["7", "x", "y"], {"vertex": [7], "color": [2]}, {"7": 2}),
        ([7, 8, 9], {"vertex": ["9", "x", str(2**64 + 7)], "color": [0, 1, 2]}, {9: 0}),
    ],
)
@pytest.mark.parametrize("fits", [True, False])
def test_previous_takes_a_table(labels, table, kept, fits, tmp_path, monkeypatch):
    monkeypatch.setattr("fastcolor_ooc.adjust.match.fits_lookup", lambda *_: fits)
    store = convert(nx.complete_graph(3), labels, tmp_path / "g.zarr")
    if isinstance(table, str):
        (file := tmp_path / "old.csv").write_bytes(table.encode())
    else:
        pq.write_table(pa.table(table), file := tmp_path / "old.parquet")
    result = fastcolor_ooc.run(store, previous=file)
    assert (result.matched, result.changed) == (len(kept), 0)
    assert by_label(store).items() >= kept.items()


def test_a_table_may_have_more_colors_than_a_byte_holds(tmp_path, monkeypatch):
    monkeypatch.setattr(budget, "TABLE_READ_BYTES", 100)
    store, file = make_store(nx.complete_graph(260), tmp_path / "g.zarr"), tmp_path / "old.csv"
    file.write_text("vertex,color\n" + "".join(f"{259 - c},{c}\n" for c in range(1, 260)))
    result = fastcolor_ooc.run(store, previous=file)
    assert (result.matched, result.changed) == (259, 0)


@pytest.mark.parametrize("name", ["c.csv", "c/"])
def test_the_sides_of_a_table_are_kept_apart(name, tmp_path):
    banner = "%%MatrixMarket matrix coordinate pattern general"
    (tmp_path / "g.mtx").write_text(f"{banner}\n2 3 3\n1 1\n2 2\n2 3\n")
    for matched in (0, 5):
        file = f"{tmp_path}/{name}"
        result = fastcolor_ooc.run(tmp_path / "g.mtx", file, stable=True, by_color=True)
        assert (result.matched, result.changed) == (matched, 0)


@pytest.mark.parametrize(
    ("name", "content", "fault"),
    [
        ("c.csv", "name,amount\nme,5\n", "columns"),
        ("c.csv", "vertex,color\n1,0\n2\n", "row 2"),
        ("c.csv", 'vertex,color\n"1,0\n', "row 1"),
        ("c.csv", "vertex,color\n1,red\n", "'red'"),
        ("c.csv", "vertex,color\n1,-1\n", "range"),
        ("c.sol", "s clq 2\nv 1\nv 2\n", "s col"),
        ("c.parquet", "PAR1 and no more", "Parquet"),
        ("c.parquet", {"source": [1], "target": [2]}, "columns"),
        ("c.parquet", {"vertex": [1, 2], "color": [0, 0.5]}, "not whole"),
        ("c.parquet", {"vertex": [1, None], "color": [0, 1]}, "nulls"),
    ],
)
def test_what_is_no_table_of_colors_is_refused_and_kept(name, content, fault, tmp_path):
    store, file = make_store(nx.path_graph(3), tmp_path / "g.zarr"), tmp_path / name
    file.write_text(content) if isinstance(content, str) else pq.write_table(
        pa.table(content), file
    )
    before = file.read_bytes()
    with pytest.raises(InputError, match=f"{name}.*{fault}"):
        fastcolor_ooc.run(store, file, stable=True)
    assert (file.read_bytes(), fastcolor_ooc.info(store).colors) == (before, None)
    file.write_bytes(b"")  # as made for a mount
    assert fastcolor_ooc.run(store, file, stable=True).matched == 0


def test_an_export_in_a_bucket_is_read_back(bucket, tmp_path):
    store = make_store(GRAPH, tmp_path / "g.zarr")
    for matched in (0, 120):
        assert fastcolor_ooc.run(store, f"{bucket}/c.parquet", stable=True).matched == matched
    fastcolor_ooc.export(store, f"{bucket}/c/", by_color=True)
    assert fastcolor_ooc.run(store, previous=f"{bucket}/c/").matched == 120


def test_a_tie_replaces_stable_colors_only_if_they_are_unsound(tmp_path):
    store = make_store(GRAPH, tmp_path / "g.zarr")
    for _ in range(2):
        fastcolor_ooc.run(store, tmp_path / "c.csv", stable=True)
        before = read_result(store)[1].tolist()
        assert fastcolor_ooc.run(store, fresh=True, seed=5).colors == 6
        assert read_result(store)[1].tolist() == before
    next(store.glob("result/colors-*/c/0")).unlink()
    fastcolor_ooc.run(store, fresh=True)
    assert assert_saved_result_holds(store, GRAPH) == (6, 6)


def test_a_small_graph_is_stable_and_its_new_vertices_fill_the_small_classes(tmp_path):
    graph, store, rng = planted(3000, 30, seed=1), tmp_path / "g.zarr", random.Random(0)
    fastcolor_ooc.run(make_store(graph, store), tmp_path / "c.csv", stable=True)
    before = by_label(store)
    graph.add_edges_from(rng.sample(range(3000), 2) for _ in range(300))
    graph.add_edges_from((v, rng.randrange(3000)) for v in range(3000, 3600))
    result = fastcolor_ooc.run(
        make_store(graph, store, force=True), tmp_path / "c.csv", stable=True
    )
    after = by_label(store)
    # One new edge in 18 joins two of a color. With the classes of a plain run, one in 3 would.
    assert result.changed == sum(before[v] != after[v] for v in before) <= 30
    assert Counter(after.values()) == dict(enumerate(result.class_sizes))
    assert np.ptp(result.class_sizes[:18]) <= 2
    assert result.class_sizes[18:] == [1] * 12  # which a night with fewer colors would take away


def test_keeping_colors_comes_before_balance(tmp_path):
    store = make_store(GRAPH, tmp_path / "g.zarr")
    uneven = fastcolor_ooc.run(store, tmp_path / "c.csv").class_sizes
    result = fastcolor_ooc.run(store, tmp_path / "c.csv", stable=True, balance=True)
    assert (result.changed, result.class_sizes) == (0, uneven)


def test_nights_of_a_real_crawl_change_under_a_hundredth(graphs, tmp_path):
    store, file = tmp_path / "crawl.zarr", tmp_path / "colors.parquet"
    fastcolor_ooc.convert(graphs / "web/cnr-2000.graph", tmp_path / "first.zarr")
    crawl = Store.open(locate(tmp_path / "first.zarr"))
    n, rng = crawl.size.vertices, np.random.default_rng(0)
    edges = np.array([np.repeat(np.arange(n), np.diff(crawl.indptr.read())), crawl.indices.read()])
    edges, before = edges[:, edges[0] < edges[1]], np.full(n, -1)
    for night in range(NIGHTS):
        pq.write_table(pa.table(list(edges), ["source", "target"]), tmp_path / "edges.parquet")
        fastcolor_ooc.convert(tmp_path / "edges.parquet", store, force=True)
        result = fastcolor_ooc.run(store, file, stable=True, memory="512MiB")
        table, after = pq.read_table(file), np.full(n, -1)
        after[table["vertex"].to_numpy()] = table["color"].to_numpy()
        both = (before >= 0) & (after >= 0)
        assert np.all((after[edges[0]] != after[edges[1]]) | (edges[0] == edges[1]))
        assert result.matched == both.sum() >= 0.99 * n * bool(night)
        assert result.changed == np.sum(both & (before != after)) < 0.01 * n
        print(
            f"night {night}: {result.colors} colors, {result.changed} of {result.matched} changed"
        )
        edges = edges[:, rng.random(edges.shape[1]) >= 0.002]
        edges, before = np.hstack([edges, rng.integers(n, size=(2, 3000))]), after
