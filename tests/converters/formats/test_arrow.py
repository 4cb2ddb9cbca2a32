from decimal import Decimal
from functools import partial
from itertools import pairwise
from uuid import UUID

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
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
        (pa.array([7, 100], pa.decimal128(18, 3)), [(7, 1), (100, 2)]),
        (pa.array([0, 8], pa.decimal128(38, 18)), [(0, 1), (8, 2)]),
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
    assert "no two columns" in refusal(path)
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


@pytest.mark.parametrize("listed", [False, True])
def test_uuids_become_their_usual_text(tmp_path, write, listed):
    uuids = [UUID(int=n * 0x9E3779B97F4A7C15F39CC0605CEDC835 % 2**128) for n in range(31)]
    column = pa.array([uuid.bytes for uuid in uuids], pa.uuid())
    targets = pa.ListArray.from_arrays(range(31), column[1:]) if listed else column[1:]
    path = save(tmp_path, write(pa.table({"src": column[:-1], "dst": targets})))
    assert read(path).arcs == list(pairwise(map(str, uuids)))


def test_a_null_uuid_is_a_bad_row(tmp_path, write):
    column = pa.array([bytes(16), bytes(range(16)), None], pa.uuid())
    path = save(tmp_path, write(pa.table({"src": column[:2], "dst": column[1:]})))
    assert "row 2" in refusal(path)


@pytest.mark.parametrize("kind", [pa.int64(), pa.string()])
def test_empty_shards_and_row_groups_of_required_columns(tmp_path, kind):
    schema = pa.schema([pa.field(name, kind, nullable=False) for name in ("src", "dst")])
    table = pa.table({"src": [1, 2], "dst": [2, 3]}).cast(schema)
    for name, groups in {"part-0": [table[:0]], "part-1": [table[:0], table, table[:0]]}.items():
        with pq.ParquetWriter(tmp_path / f"{name}.parquet", schema) as writer:
            for group in groups:
                writer.write_table(group)
    assert read(tmp_path).arcs == [(1, 2), (2, 3)]


@pytest.mark.parametrize("new", [pa.ipc.new_file, pa.ipc.new_stream])
def test_a_large_batch_beside_a_column_with_a_dictionary(tmp_path, new):
    rows = 700_000
    numbers = pa.array(np.arange(rows + 1))
    kinds = pa.DictionaryArray.from_arrays(np.zeros(rows, np.int8), ["follow"])
    table = pa.table({"src": numbers[:-1], "dst": numbers[1:], "rel": kinds})
    with new(tmp_path / "links.feather", table.schema) as writer:
        writer.write_table(table[:5])
        writer.write_table(table[5:])
    assert read(tmp_path / "links.feather").arcs == list(pairwise(range(rows + 1)))
