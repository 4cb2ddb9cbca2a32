import random
from unittest import mock

import numpy as np
import pyarrow as pa
import pytest

import fastcolor_ooc
from fastcolor_ooc.base.budget import ARROW_LIBRARY, BASE, LEAST_WORKING
from fastcolor_ooc.base.errors import InputError, ResourceError
from fastcolor_ooc.converters.formats.parquet import pages
from tests.converters.reading import read, refusal, save
from tests.converters.writers import parquet


@pytest.fixture
def any_size(monkeypatch):
    """Strings are decoded by `pages` however few they are."""
    monkeypatch.setattr("fastcolor_ooc.converters.formats.parquet.reader._LARGE_BYTES", -1)


def columns(rows):
    """Long runs, short runs and noise, so that every kind of run occurs."""
    rng = np.random.default_rng(15)
    runs = np.repeat(rng.integers(-99, 99, rows), rng.choice([1, 2, 9, 300], rows))[:rows]
    return runs.astype(np.int32), rng.integers(-(2**62), 2**62, rows // 5).repeat(5)[::-1]


@pytest.mark.parametrize(
    ("options", "ours"),
    [
        ({}, True),
        ({"use_dictionary": False, "compression": "zstd"}, True),
        ({"dictionary_pagesize_limit": 999, "data_page_size": 999, "compression": "gzip"}, True),
        ({"data_page_version": "2.0", "write_page_checksum": True, "row_group_size": 9999}, True),
        ({"version": "1.0", "compression": "none"}, True),
        ({"compression": "brotli", "compression_level": 1}, False),
        ({"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"}, False),
    ],
)
@pytest.mark.parametrize("nullable", [True, False])
def test_pages_decode_to_what_was_written(tmp_path, any_size, options, ours, nullable):
    sources, targets = columns(70_000)
    schema = pa.schema([pa.field(name, pa.string(), nullable) for name in "ab"])
    table = pa.table([sources.astype(str), targets.astype(str)], schema=schema)
    path = save(tmp_path, parquet(table, **options))
    with mock.patch.object(pages, "strings", wraps=pages.strings) as spy:
        assert read(path).arcs == list(zip(sources.tolist(), targets.tolist(), strict=True))
    assert spy.called == ours


def test_nested_columns_before_the_edges(tmp_path):
    table = pa.table({"more": [{"src": 8, "dst": 9}], "src": [1], "dst": [2]})
    assert read(save(tmp_path, parquet(table))).arcs == [(1, 2)]


@pytest.mark.parametrize("kind", [int, str])
def test_a_checksum_is_checked(tmp_path, any_size, kind):
    table = pa.table([column.astype(kind) for column in columns(500)], ["a", "b"])
    data = bytearray(parquet(table, compression="none", write_page_checksum=True))
    data[len(data) // 3] ^= 1
    assert "checksum" in refusal(save(tmp_path, data))


@pytest.mark.parametrize("version", ["1.0", "2.0"])
def test_corrupt_pages_give_rows_or_an_input_error(tmp_path, any_size, version):
    rng, refused = random.Random(16), 0
    table = pa.table([(column % 5).astype(str) for column in columns(400)], ["a", "b"])
    clean = parquet(table, compression="none", data_page_version=version)
    pages = len(clean) - 8 - int.from_bytes(clean[-8:-4], "little")
    for _ in range(300):
        data = bytearray(clean)
        data[rng.randrange(5, pages)] = rng.choice([0, 255, rng.randrange(256)])
        try:
            assert len(read(save(tmp_path, data)).arcs) == 400
        except InputError:
            refused += 1
    assert refused > 30


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"compression": "none", "row_group_size": 7000},
        {"dictionary_pagesize_limit": 999, "data_page_size": 999, "data_page_version": "2.0"},
    ],
)
@pytest.mark.parametrize("ours", [True, False])
def test_categoricals(tmp_path, monkeypatch, options, ours):
    if ours:
        monkeypatch.setattr("fastcolor_ooc.converters.formats.parquet.reader._LARGE_BYTES", 0)
    labels = pa.array([f"https://é.example/{n}" for n in range(3000)])
    codes = np.random.default_rng(5).integers(0, 3000, (2, 20_000))
    table = pa.table([pa.DictionaryArray.from_arrays(c, labels) for c in codes], ["src", "dst"])
    with mock.patch.object(pages, "strings", wraps=pages.strings) as spy:
        arcs = read(save(tmp_path, parquet(table, **options))).arcs
    assert arcs == list(zip(*table.to_pydict().values(), strict=True))
    assert spy.called == ours


def test_a_small_file_needs_little_more_than_pyarrow_and_a_large_dictionary_is_counted(tmp_path):
    least, store = BASE + LEAST_WORKING + ARROW_LIBRARY, tmp_path / "g.zarr"
    labels = pa.array([f"{n:09000}x" for n in range(1000)]).dictionary_encode()
    path = save(tmp_path, parquet(pa.table({"src": labels[1:], "dst": labels[:-1]})))
    with pytest.raises(ResourceError) as refused:
        fastcolor_ooc.convert(path, store, memory=least)
    assert fastcolor_ooc.convert(path, store, memory=str(refused.value).split()[-1]).edges == 999
    path = save(tmp_path, parquet(pa.table({"src": [1, 2], "dst": [2, 3]})))
    assert fastcolor_ooc.convert(path, store, memory=least, force=True).edges == 2
