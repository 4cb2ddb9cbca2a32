import tracemalloc
from collections import deque
from contextlib import ExitStack

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest

from fastcolor_ooc import InputError, convert
from fastcolor_ooc.converters.build.inputs import object_source
from fastcolor_ooc.converters.source import ReadOptions, Tally
from fastcolor_ooc.converters.source.arrow_labels import POOL
from tests.converters.reading import drain

KINDS = [pd.DataFrame, pl.DataFrame, pl.LazyFrame, pa.table, lambda d: ds.dataset(pa.table(d))]
ROWS = 2000  # more than the sample takes
POOLS = []  # each must outlive the buffers that it gave out


def read(frame, **options):
    return drain(object_source(frame, ReadOptions(**options), ExitStack()))


@pytest.mark.parametrize("kind", KINDS)
def test_lists_of_links_keep_a_page_without_any(kind):
    graph = read(kind({"url": ["a", "b", "c"], "links": [["b", "d"], [], None]}))
    assert graph.arcs == [("a", "b"), ("a", "d"), ("b", "b"), ("c", "c")]
    assert graph.tally.lone == 2


@pytest.mark.parametrize("kind", KINDS)
def test_columns_within_a_struct(kind):
    frame = kind({"n": [7, 8], "link": [{"a": 1, "b": 2}, {"a": 2, "b": 3}]})
    assert read(frame, columns=("link.b", "link.a")).arcs == [(2, 1), (3, 2)]


@pytest.mark.parametrize("kind", KINDS)
def test_a_late_null_is_named_by_its_row_or_skipped(kind):
    columns = {"source": ["a"] * ROWS, "target": ["b"] * (ROWS - 1) + [None]}
    with pytest.raises(InputError, match=f"row {ROWS}: 'a', None"):
        read(kind(columns))
    graph = read(kind(columns), skip_bad_lines=True)
    assert (len(graph.arcs), graph.tally.bad) == (ROWS - 1, 1)


@pytest.mark.parametrize("kind", KINDS)
def test_strings_are_text_whatever_the_first_ones_spell(kind):
    frame = kind({"source": ["7"] * ROWS + ["x"], "target": ["007"] * ROWS + ["7"]})
    assert read(frame).labels == {"7", "007", "x"}


def test_a_reader_of_two_columns_is_batches_of_arrays_too():
    table = pa.table({"source": ["7", "8"], "target": ["8", "009"]})
    assert read(table.to_reader()).labels == {7, 8, 9}


@pytest.mark.parametrize("kind", KINDS)
def test_no_rows(kind):
    assert read(kind({"source": np.arange(0), "target": np.arange(0)})).arcs == []


def test_numbers_past_63_bits_are_text():
    frame = pd.DataFrame({"source": np.array([2**63], np.uint64), "target": [2**53 + 1]})
    assert read(frame).arcs == [(str(2**63), str(2**53 + 1))]


def test_pandas_columns_that_arrow_cannot_hold_are_passed_over():
    frame = pd.DataFrame({"any": [object(), 1j], "source": [1, "b"], "target": ["b", 2**70]})
    assert read(frame).arcs == [("1", "b"), ("b", str(2**70))]
    with pytest.raises(InputError, match="'any'"):
        read(frame, columns=("any", "source"))


def test_pandas_objects_may_change_type_between_slices():
    links = [["b"]] + [None] * ROWS + [[]] * ROWS + [["c"]]
    frame = pd.DataFrame({"url": "a", "links": links})
    assert read(frame).edges == {frozenset("ab"), frozenset("ac")}
    frame = pd.DataFrame({"url": "a", "links": [["b"]] * 512 + ["c"]})
    with pytest.raises(InputError, match="another kind in rows 513 to 513"):
        read(frame)


def test_a_pandas_frame_is_never_copied_whole():
    ends = np.arange(4_000_000)[::2]  # not contiguous, so that Arrow must copy
    frame = pd.DataFrame({"source": ends, "target": ends}, copy=False)
    tally, before, most = Tally(), pa.total_allocated_bytes(), 0
    tracemalloc.start()
    for part in object_source(frame, ReadOptions(), ExitStack()).edge_parts(1 << 20, False, None):
        for _ in part.batches(tally):
            most = max(most, pa.total_allocated_bytes() - before)
    most += tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert tally.lines == len(ends)
    assert most < ends.nbytes


def test_a_pandas_categorical_with_a_null_keeps_large_ids_exact():
    ids = [2**53 + 1, 2**53 + 3]
    targets = pd.Categorical.from_codes([1, -1, 0], ids)
    frame = pd.DataFrame({"source": [1, 2, 3], "target": targets})
    for same in frame, frame.set_index("target"):
        graph = read(same, skip_bad_lines=True)
        assert (graph.arcs, graph.tally.bad) == ([(1, ids[1]), (3, ids[0])], 1)


def arrow_peak(frame, **options):
    """Read `frame`, and return the peak bytes that Arrow allocated and the number of rows."""
    pool, tally = pa.proxy_memory_pool(before := pa.default_memory_pool()), Tally()
    POOLS.append(pool)
    pa.set_memory_pool(pool)
    try:
        source = object_source(frame, ReadOptions(**options), ExitStack())
        for part in source.edge_parts(1 << 20, False, None):
            deque(part.batches(tally), 0)
    finally:
        pa.set_memory_pool(before)
    return pool.max_memory(), tally.lines


WIDE = "x" * 60_000
WIDE_COLUMNS = {
    "objects": lambda rows: pd.Series([WIDE] * rows, dtype=object),
    "chunks": lambda rows: pd.Series(
        pd.arrays.ArrowExtensionArray(pa.chunked_array([[WIDE]] * rows))
    ),
    "lists": lambda rows: pd.Series([[WIDE]] * rows),
    "dicts": lambda rows: pd.Series([{"text": WIDE}] * rows),
}


@pytest.mark.parametrize("kind", WIDE_COLUMNS)
def test_an_unused_wide_column_of_pandas_is_not_copied(kind):
    frame = pd.DataFrame({"body": WIDE_COLUMNS[kind](500), "source": range(500), "target": 7})
    peak, rows = arrow_peak(frame)
    assert rows == 500
    assert peak < 8 << 20


@pytest.mark.parametrize("cell", [lambda text: text, lambda text: [text]])
def test_late_wide_rows_of_pandas_come_in_small_slices(cell):
    targets = pd.Series([cell("b")] * ROWS + [cell(WIDE)] * 600, dtype=object)
    peak, rows = arrow_peak(pd.DataFrame({"source": "a", "target": targets}))
    assert rows == ROWS + 600
    assert peak < 16 << 20


def test_a_query_that_fails_late_leaves_no_store(tmp_path):
    target = "if(i < 500000, i + 1, error('no more'))"
    query = f"SELECT i AS source, {target} AS target FROM range(600000) t(i)"
    connection = duckdb.connect()
    with pytest.raises(InputError, match="no more"):
        convert(connection.sql(query), tmp_path / "g.zarr")
    assert not list(tmp_path.iterdir())


def test_a_refusal_or_a_preview_frees_the_connection_for_the_next_query():
    connection = duckdb.connect()
    links = connection.sql("SELECT i AS source, i + 1 AS target FROM range(5000000) t(i)")
    with pytest.raises(InputError, match="nonesuch") as still_held:
        convert(links, preview=True, columns="source,nonesuch")
    assert convert(links, preview=True).first_edges[0] == (0, 1)
    assert connection.sql("SELECT 1").fetchall() == [(1,)], still_held


def test_a_dataset_is_not_read_ahead(tmp_path):
    ends = np.random.default_rng(0).integers(2**62, size=1_000_000)
    table = pa.table({"source": ends, "target": ends})
    pq.write_table(table, tmp_path / "t.parquet", 50_000, compression="none")
    pools = {pool.backend_name: pool for pool in (pa.default_memory_pool(), POOL)}.values()
    before = sum(pool.bytes_allocated() for pool in pools)
    source = object_source(ds.dataset(tmp_path / "t.parquet"), ReadOptions(), ExitStack())
    parts = source.edge_parts(1 << 20, False, None)
    most = max(sum(pool.bytes_allocated() for pool in pools) for _ in parts)
    assert most - before < table.nbytes // 2


@pytest.mark.parametrize("rows", [[[0, 1, 1], [1, 0, 0], [1, 0, 0]], [[1, 2, 3], [2, 3, 4]]])
def test_a_matrix_in_a_frame_is_no_table_of_edges(rows):
    with pytest.raises(InputError, match="looks like a matrix"):
        read(pd.DataFrame(rows))
    assert read(pd.DataFrame(rows), columns=(1, 2)).arcs == [(u, v) for u, v, _ in rows]


def test_a_refusal_names_the_options_that_may_help():
    ends = np.random.default_rng(0).integers(50, size=(3, 400))
    with pytest.raises(InputError, match="may help to pass --columns"):
        convert(pl.DataFrame(dict(zip("pqr", ends, strict=True))).with_row_index(), preview=True)
    with pytest.raises(InputError, match="may help to pass --skip-bad-lines"):
        convert(pl.DataFrame({"source": [1, 2], "target": [2, None]}), preview=True)


def test_a_preview_reads_only_the_start():
    batch = pa.record_batch({"x": [0.5] * 3, "from": [1, 2, 3], "to": [2, 3, 4]})
    endless = pa.RecordBatchReader.from_batches(batch.schema, iter(lambda: batch, None))
    preview = convert(endless, preview=True)
    assert preview.first_edges[:2] == ((1, 2), (2, 3))
    assert "'from' and 'to'" in preview.detected[0]
    assert preview.evidence


def test_a_vertex_file_beside_a_frame(tmp_path):
    (names := tmp_path / "names.csv").write_text("id,name\n1,a\n2,b\n3,c\n")
    frame = pl.DataFrame({"source": [1], "target": [2]})
    assert convert(frame, tmp_path / "g.zarr", names=names).vertices == 3


def test_what_is_no_table_is_refused():
    with pytest.raises(InputError, match="ChunkedArray cannot be read"):
        read(pa.chunked_array([[1, 2]]))
    with pytest.raises(InputError, match="leave out format"):
        read(pa.table({"a": [1], "b": [2]}), delimiter=",")
