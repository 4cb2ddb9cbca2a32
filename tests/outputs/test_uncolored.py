"""Exports of a coloring in which --max-colors left some vertices out."""

import csv

import duckdb
import numpy as np
import pyarrow.parquet as pq
import pytest

from fastcolor_ooc import InputError, convert
from fastcolor_ooc.api.start import start_job
from fastcolor_ooc.base import budget
from fastcolor_ooc.base.coloring import Coloring, Witness
from fastcolor_ooc.files import locate
from fastcolor_ooc.outputs.output import Output
from fastcolor_ooc.outputs.tables import write_colors
from fastcolor_ooc.store.graph import Store

COLORS = [None if v % 7 == 0 else v % 3 for v in range(300)]
CLIQUES = Witness(2, np.array([0, 1, 2, 3, 5, 7, 64, 299]), "cliques", np.arange(8) % 2)
LABELS = {"range": range(300), "text": [f"v{v:03}" for v in range(300)]}


@pytest.fixture(autouse=True)
def tiny_runs(monkeypatch):
    monkeypatch.setattr(budget, "POINTER_CHUNK", 64)
    monkeypatch.setattr(budget, "ORDER_RUN_BYTES", 1000)


def write(store, path, by_color=False, dtype=np.uint8, **options):
    colors = np.array([np.iinfo(dtype).max if c is None else c for c in COLORS], dtype)
    output = Output.of(path, by_color, True)
    output.check()
    with start_job([]) as job:
        write_colors(
            job, Store.open(locate(store)), Coloring(colors, 3), CLIQUES, output, **options
        )


def nulls_last(rows):
    return sorted(rows, key=lambda row: 3 if row[1] is None else row[1])


def rows_of(file):
    if file.suffix == ".parquet":
        return [tuple(row.values()) for row in pq.read_table(file).to_pylist()]
    with file.open(newline="") as text:
        rows = list(csv.reader(text))[1:]
    return [tuple(int(f) if f.isdigit() else f or None for f in row) for row in rows]


@pytest.mark.parametrize("dtype", [np.uint8, np.uint32])
@pytest.mark.parametrize("kind", LABELS)
def test_an_uncolored_vertex_is_null_and_comes_last(kind, dtype, make_store, tmp_path):
    store = make_store(LABELS[kind], None, labels=kind)
    wanted = list(zip(LABELS[kind], COLORS, strict=True))
    for file in (tmp_path / "c.parquet", tmp_path / "c.csv"):
        write(store, file, dtype=dtype)
        assert rows_of(file) == wanted
        write(store, file, by_color=True, dtype=dtype)
        assert rows_of(file) == nulls_last(wanted)


def test_a_folder_has_hives_name_for_null_and_is_replaced(make_store, tmp_path):
    store = make_store(range(300), None)
    for _ in range(2):
        write(store, f"{tmp_path}/c/", by_color=True)
    assert (tmp_path / "c/color=__HIVE_DEFAULT_PARTITION__/part-0.parquet").exists()
    table = pq.read_table(tmp_path / "c").to_pydict()
    assert dict(zip(table["vertex"], table["color"], strict=True)) == dict(enumerate(COLORS))
    query = f"SELECT vertex, color FROM '{tmp_path}/c/*/*.parquet' ORDER BY vertex"
    assert duckdb.sql(query).fetchall() == list(enumerate(COLORS))
    with pytest.raises(InputError, match="only a coloring"):
        convert(tmp_path / "c", tmp_path / "new.zarr")


@pytest.mark.parametrize("name", ["w.csv", "w.parquet"])
def test_the_witness_numbers_its_cliques(name, make_store, tmp_path):
    store, file = make_store(LABELS["text"], None), tmp_path / name
    wanted = [(f"v{v:03}", COLORS[v], i % 2) for i, v in enumerate(CLIQUES.vertices)]
    write(store, file, witness_only=True)
    assert rows_of(file) == wanted
    assert duckdb.sql(f"FROM '{file}'").columns == ["vertex", "color", "clique"]
    write(store, file, by_color=True, witness_only=True)
    assert rows_of(file) == nulls_last(wanted)


@pytest.mark.parametrize("witness_only", [False, True])
def test_a_dimacs_solution_is_refused(witness_only, make_store, tmp_path):
    with pytest.raises(InputError, match="uncolored"):
        write(make_store(range(300), None), tmp_path / "c.sol", witness_only=witness_only)
    assert not (tmp_path / "c.sol").exists()
