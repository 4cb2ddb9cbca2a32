from decimal import Decimal
from functools import partial

import pyarrow as pa
import pytest

from fastcolor_ooc.converters.build.inputs import open_source
from fastcolor_ooc.converters.source import ReadOptions, Tally
from tests.converters.reading import read, refusal, save
from tests.converters.writers import arrow, parquet


@pytest.fixture(params=["parquet", "arrow", "one large batch", "compressed"])
def write(request, monkeypatch):
    if request.param == "one large batch":
        monkeypatch.setattr("fastcolor_ooc.converters.formats.arrow.slices.SLICE_BYTES", 9)
        return lambda table: arrow(table, rows=None)
    if request.param == "compressed":
        options = pa.ipc.IpcWriteOptions(compression="lz4")
        return lambda table: arrow(table, partial(pa.ipc.new_file, options=options))
    return parquet if request.param == "parquet" else arrow


@pytest.mark.parametrize(
    ("column", "arcs"),
    [
        (pa.array([7, 8], pa.uint16()), [(7, 1), (8, 2)]),
        ([7.0, 8.0], [(7, 1), (8, 2)]),
        ([Decimal("7.0"), Decimal(8)], [(7, 1), (8, 2)]),
        (["007", "8"], [(7, 1), (8, 2)]),
        (["007", "é"], [("007", "1"), ("é", "2")]),
        (pa.array(["a", "a"]).dictionary_encode(), [("a", "1"), ("a", "2")]),
        (pa.array(["a", "b"], pa.large_string()), [("a", "1"), ("b", "2")]),
        (pa.array([2**63, 8], pa.uint64()), [(str(2**63), "1"), ("8", "2")]),
    ],
)
def test_column_types(tmp_path, write, column, arcs):
    assert read(save(tmp_path, write(pa.table({"a": column, "b": [1, 2]})))).arcs == arcs


def test_columns(tmp_path, write):
    path = save(tmp_path, write(pa.table({"tags": [[1]], "Who": [5], "whom": [6]})))
    assert "--columns 2,3" in refusal(path)
    assert read(path, columns=("whom", "who")).arcs == read(path, columns=(3, 2)).arcs == [(6, 5)]
    assert "'Who', 'whom'" in refusal(path, columns=("a", "b"))


def test_a_null_is_a_bad_row(tmp_path, write):
    path = save(tmp_path, write(pa.table({"a": [1] * 20 + [None], "b": [2] * 21})))
    assert "row 21: None, 2 has an empty label" in refusal(path)
    assert read(path, skip_bad_lines=True).tally.bad == 1


def test_a_late_name(tmp_path, write):
    path = save(tmp_path, write(pa.table({"a": ["1"] * 2000 + ["x"], "b": [2] * 2001})))
    assert read(path).arcs[-2:] == [("1", "2"), ("x", "2")]


def test_no_rows_and_a_cut_file(tmp_path, write):
    table = pa.table({"a": range(100), "b": range(100)})
    assert read(save(tmp_path, write(table[:0]))).arcs == []
    data = write(table)
    for size in range(16, len(data) // 2, 56):
        assert "truncated" in refusal(save(tmp_path, data[:size]))


def test_long_labels_come_in_small_batches(tmp_path, write):
    column = pa.array(["x" * 60_000] * 200).dictionary_encode()
    source = open_source(
        [str(save(tmp_path, write(pa.table([column] * 2, ["a", "b"]))))], ReadOptions()
    )
    parts = source.edge_parts(1 << 20, True, None)
    sizes = [len(batch.sources.data) for part in parts for batch in part.batches(Tally())]
    assert sum(sizes) == 200 * 60_000
    assert max(sizes) <= 2 << 20


def as_polars_writes(table):
    """The schema has no prefix, and the footer's offsets stay true because the padding grows."""
    data = arrow(table)
    stop = 16 + int.from_bytes(data[12:16], "little")
    return data[:8] + data[16:stop] + bytes(8) + data[stop:]


@pytest.mark.parametrize("coded", [False, True])
def test_a_file_is_read_by_its_footer(tmp_path, coded):
    labels = [f"https://a.example/{n % 5}" for n in range(20)]
    column = pa.array(labels, pa.string_view())
    if coded:
        column = pa.DictionaryArray.from_arrays([n % 5 for n in range(20)], column[:5])
    data = as_polars_writes(pa.table({"src": column[1:], "dst": column[:-1]}))
    assert read(save(tmp_path, data)).arcs == list(zip(labels[1:], labels, strict=False))
