"""The same graph must give the same result, whichever kind of Python object holds it."""

import random
import subprocess
import sys

import duckdb
import igraph
import networkit
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest
import rustworkx
from scipy import sparse

from fastcolor_ooc import color, convert, run

VERTICES = 300


def random_table(label):
    """Return an Arrow table of random edges that touch every vertex.

    The source and target columns are neither first nor adjacent.
    """
    rng = random.Random(24)
    edges = [(v, (v + 1) % VERTICES) for v in range(VERTICES)]
    edges += [rng.sample(range(VERTICES), 2) for _ in range(1200)]
    rng.shuffle(edges)
    return pa.table(
        {
            "weight": [rng.random() for _ in edges],
            "source": [label(u) for u, _ in edges],
            "anchor": [rng.choice(["more", "home", None]) for _ in edges],
            "target": [label(v) for _, v in edges],
        }
    )


def pairs(table):
    return list(zip(table["source"].to_pylist(), table["target"].to_pylist(), strict=True))


def one_shot(table):
    return pa.RecordBatchReader.from_batches(table.schema, iter(table.to_batches(100)))


class OnlyAStream:
    def __init__(self, table):
        self._reader = one_shot(table)

    def __arrow_c_stream__(self, requested_schema=None):
        return self._reader.__arrow_c_stream__(requested_schema)


def as_igraph(table):
    if pa.types.is_integer(table["source"].type):
        return igraph.Graph(pairs(table))
    return igraph.Graph.TupleList(pairs(table))


def as_rustworkx(table, kind=rustworkx.PyGraph):
    graph = kind()
    graph.extend_from_edge_list(pairs(table))
    return graph


def as_networkit(table):
    graph = networkit.Graph(VERTICES)
    for u, v in pairs(table):
        graph.addEdge(u, v)
    return graph


def as_matrix(table):
    return sparse.coo_array((table["weight"], np.transpose(pairs(table))), (VERTICES, VERTICES))


ANY_LABELS = {
    "pandas": pa.Table.to_pandas,
    "pandas objects": lambda table: table.to_pandas().astype(object),
    "pandas categories": lambda table: table.to_pandas().astype("category"),
    "pandas index": lambda table: table.to_pandas().set_index(["source", "target"]),
    "polars": pl.DataFrame,
    "polars lazy": lambda table: pl.DataFrame(table).lazy(),
    "duckdb": lambda table: duckdb.connect().from_arrow(table),
    "table": lambda table: table,
    "batch": lambda table: table.to_batches()[0],
    "reader": one_shot,
    "stream": OnlyAStream,
    "dataset": ds.dataset,
    "scanner": lambda table: ds.dataset(table).scanner(),
    "networkx": lambda table: nx.MultiDiGraph(pairs(table)),
    "igraph": as_igraph,
}
NUMBERS = {
    "rustworkx": as_rustworkx,
    "rustworkx directed": lambda table: as_rustworkx(table, rustworkx.PyDiGraph),
    "networkit": as_networkit,
    "coo": as_matrix,
    "csr": lambda table: as_matrix(table).tocsr(),
    "bsr": lambda table: as_matrix(table).tobsr((3, 2)),
    "dok": lambda table: as_matrix(table).todok(),
}


def arrays_of(store):
    """Return the bytes of each file in the subfolders of `store`, by relative path."""
    files = {path.relative_to(store) for path in store.rglob("*/*") if path.is_file()}
    return {file: (store / file).read_bytes() for file in files}


@pytest.mark.parametrize(
    ("label", "kinds"), [(int, ANY_LABELS | NUMBERS), ("https://a.example/{}".format, ANY_LABELS)]
)
def test_each_kind_gives_the_store_that_a_file_does(tmp_path, label, kinds):
    table = random_table(label)
    pq.write_table(table, tmp_path / "links.parquet")
    expected = convert(tmp_path / "links.parquet", tmp_path / "file.zarr")
    assert (expected.vertices, expected.edges) == (VERTICES, nx.Graph(pairs(table)).size())
    for name, make in kinds.items():
        result = convert(make(table), tmp_path / f"{name}.zarr")
        assert arrays_of(tmp_path / f"{name}.zarr") == arrays_of(tmp_path / "file.zarr"), name
        assert (result.edges, result.self_loops, result.warnings) == (expected.edges, 0, ()), name


def test_run_and_color_take_a_frame_and_agree(tmp_path):
    table = random_table("page {}".format)
    options = {"time_limit": 0, "threads": 1, "memory": "512MiB"}
    run(OnlyAStream(table), tmp_path / "colors.parquet", **options)
    result = color(pl.DataFrame(table), **options)
    colored = result.to_dict()
    assert all(colored[u] != colored[v] for u, v in pairs(table))
    assert pa.table(result).equals(pq.read_table(tmp_path / "colors.parquet"))


def test_no_other_library_is_imported():
    script = """
import sys, duckdb, fastcolor_ooc
result = fastcolor_ooc.color(duckdb.sql("SELECT 'a' AS source, ['b', 'c'] AS links"))
result.__arrow_c_stream__()
print(result.colors, *sys.modules)
"""
    colors, *modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert colors == "2"
    assert not {"pandas", "polars", "pyarrow.dataset", "networkx", "igraph"} & set(modules)


def test_a_series_of_paths_is_still_paths(tmp_path):
    (path := tmp_path / "a.txt").write_text("1 2\n")
    for series in (pd.Series, pl.Series):
        assert convert(series([str(path)]), preview=True).first_edges == ((1, 2),)
