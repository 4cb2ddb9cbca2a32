"""The graph itself as an export: `--edges`, `--ids` and `.col`."""

import random

import duckdb
import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import zarr

from fastcolor_ooc import CheckError, InputError, convert, export, run
from fastcolor_ooc.files import locate
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.labels import LabelReader
from tests.oracles import planted

ENDINGS = ["parquet", "csv", "tsv"]
AWKWARD = ["a,b", "a\tb", 'say "hi"', "a\nb", " padded ", "żółć", "NA", "=1+1", "#top", "007", "7"]


def rows_of(file):
    return duckdb.sql(f"FROM '{file}'").fetchall()


def stored(path):
    """Return `indptr`, `indices`, and each vertex's name or label as text."""
    store = Store.open(locate(path))
    names = [str(name) for batch in LabelReader.open(store).batches() for name in batch.tolist()]
    return store.indptr.read().tolist(), store.indices.read().tolist(), names


def random_pairs(labels):
    rng = random.Random(0)
    return [(u, rng.choice(labels)) for u in labels for _ in range(3)]


def from_pairs(labels):
    def make(folder):
        sources, targets = zip(*random_pairs(labels), strict=True)
        convert(pa.table({"source": sources, "target": targets}), folder / "graph.zarr")

    return make


def from_text(name, text, names=None):
    def make(folder):
        (folder / name).write_text(text)
        if names:
            (folder / "names.tsv").write_text(names)
        convert(folder / name, folder / "graph.zarr", names=[folder / "names.tsv"] if names else ())

    return make


KINDS = {
    "range": from_pairs(range(5, 45)),
    "integer": from_pairs([-(2**63), 2**63 - 1, *range(-70, 10**6, 33333)]),
    "urls": from_pairs([f"https://site{v % 7}.example/{v}?a=b,c" for v in range(40)]),
    "awkward": from_pairs(AWKWARD),
    "isolated": from_text("g.col", "p edge 9 2\ne 2 3\ne 3 7\n"),
    "no edges": from_text("g.col", "p edge 3 0\n"),
    "names": from_text("g.tsv", "5\t9\n9\t70\n", names="5\tsame\n9\tsame\n70\tb\n80\talone\n"),
    "two-mode": from_text(
        "g.mtx", "%%MatrixMarket matrix coordinate pattern general\n2 4 3\n1 1\n1 3\n2 2\n"
    ),
}


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("kind", KINDS)
def test_edges_and_vertices_convert_back_to_the_same_graph(kind, ending, tmp_path):
    KINDS[kind](tmp_path)
    store, edges, vertices = (tmp_path / f for f in ("graph.zarr", f"e.{ending}", f"v.{ending}"))
    export(store, edges, edges=True)
    indptr, indices, labels = stored(store)
    if ending != "parquet":  # the reader of text drops the blanks around a field, even in quotes
        labels = [label.strip(" ") for label in labels]
    for state in ("new", "colored"):
        if state == "colored":
            run(store, time_limit=0)
        export(store, vertices, ids=True, escape=False)
        convert(edges, tmp_path / f"{state}.zarr", names=vertices)
        assert stored(tmp_path / f"{state}.zarr") == (indptr, indices, labels)


@pytest.mark.parametrize("ending", ["parquet", "csv"])
def test_in_a_folder_the_ids_are_read_only_under_the_name_of_a_vertex_file(ending, tmp_path):
    KINDS["urls"](tmp_path)
    store, folder = tmp_path / "graph.zarr", tmp_path / "out"
    export(store, folder / f"edges.{ending}", edges=True)
    export(store, folder / f"new.{ending}", ids=True)
    run(store, tmp_path / "old.csv", time_limit=0)
    run(store, previous=tmp_path / "old.csv", changes=folder / f"moved.{ending}", time_limit=0)
    export(store, folder / f"colored.{ending}", ids=True)
    assert list(convert(folder, preview=True).left_out_reasons) == ["an exported coloring"] * 3
    export(store, folder / f"vertices.{ending}", ids=True)
    convert(folder, tmp_path / "copy.zarr")
    assert stored(tmp_path / "copy.zarr") == stored(store)


@pytest.fixture
def graph(tiny, tmp_path):
    """Convert a graph whose labels are not its vertex numbers, and return it under the numbers."""
    tiny()
    graph = planted(80, 6, seed=0)
    graph.add_edges_from((30, v) for v in range(31, 80))
    convert(nx.relabel_nodes(graph, "v{:02}".format), tmp_path / "graph.zarr")
    return graph


def ascending(edges):
    return sorted(tuple(sorted(edge)) for edge in edges)


@pytest.mark.parametrize("ending", ENDINGS)
def test_each_edge_comes_once_before_any_run(ending, graph, tmp_path):
    store, file = tmp_path / "graph.zarr", tmp_path / f"out.{ending}"
    result = export(store, file, edges=True)
    assert duckdb.sql(f"FROM '{file}'").columns == ["source", "target"]
    assert rows_of(file) == ascending(graph.edges)
    assert (result.rows, result.colors, result.optimal) == (graph.size(), None, None)
    export(store, file, ids=True)
    assert duckdb.sql(f"FROM '{file}'").columns == ["id", "vertex"]
    assert rows_of(file) == [(v, f"v{v:02}") for v in range(80)]


def read_dimacs(file):
    lines = [line.split() for line in file.read_text().splitlines()]
    return lines[0], [tuple(map(int, line[1:])) for line in lines if line[0] in ("e", "l", "v")]


def test_dimacs_files_check_each_other(graph, tmp_path):
    store, col, sol = (tmp_path / name for name in ("graph.zarr", "g.col", "g.sol"))
    bound = run(store, sol).lower_bound
    export(store, col)
    (problem, edges), colors = read_dimacs(col), dict(read_dimacs(sol)[1])
    assert problem == ["p", "edge", "80", str(graph.size())]
    assert edges == [(u + 1, v + 1) for u, v in ascending(graph.edges)]
    assert all(colors[u] != colors[v] for u, v in edges)

    for file in (col, sol):
        export(store, file, witness=True)
    clique = [v for (v,) in read_dimacs(sol)[1]]
    pairs = [(u, v) for u in clique for v in clique if u < v]
    assert len(clique) == bound
    assert read_dimacs(col) == (["p", "edge", "80", str(len(pairs))], pairs)
    export(store, tmp_path / "e.csv", edges=True, witness=True)
    assert rows_of(tmp_path / "e.csv") == [(u - 1, v - 1) for u, v in pairs]
    export(store, tmp_path / "v.csv", ids=True, witness=True)
    assert rows_of(tmp_path / "v.csv") == [(v - 1, f"v{v - 1:02}", colors[v] - 1) for v in clique]


def test_ids_go_with_their_rows_in_order_of_color(make_store, tmp_path):
    store = make_store(range(10, 20), np.arange(10) % 3, labels="range", first_label=10)
    export(store, tmp_path / "v.parquet", ids=True, by_color=True)
    wanted = sorted(((v, v + 10, v % 3) for v in range(10)), key=lambda row: row[2])
    assert rows_of(tmp_path / "v.parquet") == wanted
    assert (
        pq.read_metadata(tmp_path / "v.parquet").row_group(0).sorting_columns[0].column_index == 2
    )


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("e.csv", {"edges": True, "ids": True}, "two commands"),
        ("e.csv", {"edges": True, "by_color": True}, "two commands"),
        ("g.col", {"ids": True}, "two commands"),
        ("e.sol", {"edges": True}, r"\.tsv or \.col"),
        ("v.sol", {"ids": True}, r"\.csv or \.tsv"),
        ("e/", {"edges": True}, "is a folder"),
        ("g.col", {"witness": True}, "no coloring yet"),
        ("v.csv", {"ids": True, "by_color": True}, "no coloring yet"),
    ],
)
def test_refusals(name, options, message, make_store, tmp_path):
    store = make_store([1], None)
    with pytest.raises(InputError, match=message):
        export(store, f"{tmp_path}/{name}", **options)
    assert list(tmp_path.iterdir()) == [store]


def test_the_file_that_was_converted_is_not_replaced(tmp_path):
    KINDS["isolated"](tmp_path)
    with pytest.raises(InputError, match="is an input"):
        export(tmp_path / "graph.zarr", tmp_path / "g.col")


def test_a_foreign_matrix_with_an_edge_in_one_direction_is_refused(tmp_path):
    attributes = {"encoding-type": "csr_matrix", "shape": [3, 3]}
    group = zarr.create_group(tmp_path / "g.zarr", attributes=attributes)
    group["indptr"], group["indices"] = np.array([0, 0, 1, 2]), np.array([0, 0])
    with pytest.raises(CheckError):
        export(tmp_path / "g.zarr", tmp_path / "e.csv", edges=True)
