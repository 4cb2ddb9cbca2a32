import csv
import random
import re
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from fastcolor_ooc.api.export import ExportResult, export
from fastcolor_ooc.base import budget
from fastcolor_ooc.base.errors import CheckError, InputError, ResourceError

TABLES = ["csv", "tsv", "parquet"]
AWKWARD = ["a,b", "a\tb", 'say "hi"', '"', "a\nb", "a\r\nb", " padded ", "", "żółć", "a;b", "NA"]
FORMULAS = ["=1+1", "+cmd", "-2+3", "@SUM(A1)", "\t=1", "\r=1", "  =1", "\uff1d1", '=A("x",1)', "-"]
HARMLESS = ["-5", "+7", "-0.25", "-1e-9", "-.5", "a=b", "'quoted", "\uff21"]


@pytest.fixture(autouse=True)
def tiny_batches(monkeypatch):
    monkeypatch.setattr(budget, "POINTER_CHUNK", 64)
    monkeypatch.setattr(budget, "ROW_GROUP_BYTES", 1500)


def read(file):
    """Return the header and the rows of a table, as text."""
    if file.suffix.lower() == ".parquet":
        table = pq.read_table(file, page_checksum_verification=True)
        return [table.column_names] + [list(map(str, row.values())) for row in table.to_pylist()]
    with file.open(newline="", encoding="utf-8") as text:
        delimiter = "," if file.suffix.lower() == ".csv" else "\t"
        return list(csv.reader(text, delimiter=delimiter, strict=True))


def expected(*columns):
    header = ["vertex", "color", "side"][: len(columns)]
    return [header] + [list(map(str, row)) for row in zip(*columns, strict=True)]


@pytest.mark.parametrize("ending", [*TABLES, "CSV", "Parquet"])
def test_numbers_of_every_length_are_exact(make_store, tmp_path, ending):
    edges = {sign * (10**p + d) for sign in (1, -1) for p in range(19) for d in (-1, 0, 1)}
    labels = sorted(edges | {-(2**63), 2**63 - 1} | set(range(300)))
    colors = np.arange(len(labels))[::-1] % 300
    file = tmp_path / f"colors.{ending}"
    result = export(make_store(labels, colors), file)
    assert result == ExportResult(str(file), len(labels), 300, 1, False, 0)
    assert read(file) == expected(labels, colors)


def test_parquet_has_plain_types_and_bounded_row_groups(make_store, tmp_path):
    file = tmp_path / "colors.parquet"
    export(make_store(range(500), [0] * 500), file)
    assert pq.read_schema(file).types == [pa.int64(), pa.int32()]
    assert pq.read_metadata(file).num_row_groups == 4
    export(make_store(["7"], [0], name="text.zarr"), file)
    assert pq.read_schema(file).types == [pa.string(), pa.int32()]


@pytest.mark.parametrize("ending", TABLES)
def test_text_is_exact_without_escaping(make_store, tmp_path, ending):
    labels = AWKWARD + FORMULAS + HARMLESS + ['"' * 5000]
    file = tmp_path / f"colors.{ending}"
    result = export(make_store(labels, range(len(labels))), file, escape=ending == "parquet")
    assert read(file) == expected(labels, range(len(labels)))
    assert result.escaped == 0


@pytest.mark.parametrize("ending", ["csv", "tsv"])
def test_formulas_are_escaped_and_nothing_else(make_store, tmp_path, ending):
    rng = random.Random(0)
    noise = ["".join(rng.choices('+-+-=@.eE0123 ,"\t\nx', k=rng.randrange(6))) for _ in range(5000)]

    def shown(label):
        number = re.fullmatch(r" *[+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", label)
        return f"'{label}" if re.match(r" *[-+=@\t]", label) and not number else label

    labels = FORMULAS + HARMLESS + noise
    wanted = [f"'{label}" for label in FORMULAS] + HARMLESS + [shown(label) for label in noise]
    file = tmp_path / f"colors.{ending}"
    result = export(make_store(labels, [0] * len(labels)), file)
    assert read(file) == expected(wanted, [0] * len(labels))
    assert result.escaped == sum(a != b for a, b in zip(labels, wanted, strict=True))


def test_only_what_needs_quotes_gets_them(make_store, tmp_path):
    store = make_store(["http://a/b?c=d", "x,y", "x;=1"], [0, 1, 0])
    export(store, tmp_path / "c.csv")
    export(store, tmp_path / "c.tsv")
    assert (
        tmp_path / "c.csv"
    ).read_bytes() == b'vertex,color\nhttp://a/b?c=d,0\n"x,y",1\n"x;=1",0\n'
    assert b'"' not in (tmp_path / "c.tsv").read_bytes()


@pytest.mark.parametrize("ending", TABLES)
def test_two_mode_graph_has_sides(make_store, tmp_path, ending):
    file = tmp_path / f"colors.{ending}"
    export(make_store([1, 2, 3, 4, 5], [0, 0, 1, 1, 0], side_offset=2), file)
    assert read(file) == expected([1, 2, 1, 2, 3], [0, 0, 1, 1, 0], [0, 0, 1, 1, 1])


@pytest.mark.parametrize("ending", TABLES)
def test_witness_alone(make_store, tmp_path, ending):
    store = make_store([f"v{i}" for i in range(300)], np.arange(300) % 4, witness=[2, 63, 64, 297])
    file = tmp_path / f"witness.{ending}"
    result = export(store, file, witness=True)
    assert read(file) == expected(["v2", "v63", "v64", "v297"], [2, 3, 0, 1])
    assert (result.rows, result.optimal) == (4, True)


@pytest.mark.parametrize("witness", [False, True])
@pytest.mark.parametrize("ending", TABLES)
def test_empty_graph(make_store, tmp_path, ending, witness):
    export(make_store([], [], witness=[]), tmp_path / f"c.{ending}", witness=witness)
    assert read(tmp_path / f"c.{ending}") == [["vertex", "color"]]


def test_dimacs_solution_counts_from_one(make_store, tmp_path):
    file, names, colors = tmp_path / "c.sol", [f"v{i}" for i in range(300)], np.arange(300) % 256
    store = make_store(names, colors, witness=[0, 299])
    export(store, file)
    lines = [f"l {vertex + 1} {color + 1}" for vertex, color in enumerate(colors)]
    assert file.read_text().splitlines() == ["s col 256", "b 2", *lines]
    export(store, file, witness=True)
    assert file.read_text() == "s clq 2\nv 1\nv 300\n"
    export(make_store(names, colors, [4, 5, 6, 7], "subgraph", name="b.zarr"), file, witness=True)
    assert file.read_text() == "b 3\nv 5\nv 6\nv 7\nv 8\n"


def test_refusals(make_store, tmp_path):
    store = make_store([1], [0])
    with pytest.raises(InputError, match=r"end it in \.parquet, \.csv, \.tsv or \.sol"):
        export(store, tmp_path / "colors.xlsx")
    with pytest.raises(InputError, match="fastcolor-ooc run"):
        export(make_store([1], None, name="new.zarr"), tmp_path / "colors.csv")
    with pytest.raises(ResourceError, match=r"use --memory \d+MiB"):
        export(store, tmp_path / "colors.csv", memory="20MiB")
    assert not list(tmp_path.glob("*colors*"))


@pytest.mark.parametrize("ending", TABLES)
def test_damage_found_midway_keeps_the_old_file(make_store, tmp_path, ending):
    store, file = make_store(range(300), [0] * 300), tmp_path / f"colors.{ending}"
    file.write_text("old")
    (store / "labels/c/3").unlink()
    with pytest.raises(CheckError, match="'labels'"):
        export(store, file)
    assert file.read_text() == "old"
    assert set(tmp_path.iterdir()) == {store, file}


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_full_disk_names_the_space_needed(make_store, tmp_path, ending):
    labels = np.cumsum(np.random.default_rng(0).integers(1, 2**40, 5000))
    store, file = make_store(labels, [0] * 5000), tmp_path / f"colors.{ending}"
    export(store, file)
    before = file.read_bytes()
    script = """if True:
        import resource, sys
        from fastcolor_ooc.api.export import export
        resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))
        export(*sys.argv[1:])"""
    ended = subprocess.run([sys.executable, "-c", script, store, file], capture_output=True)
    assert re.search(rb"ResourceError: the disk is full .* about [\d.]+ MiB", ended.stderr)
    assert file.read_bytes() == before
    assert set(tmp_path.iterdir()) == {store, file}
