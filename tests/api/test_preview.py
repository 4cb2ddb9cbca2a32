import gzip

import numpy as np
import pytest

import fastcolor_ooc
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.cli.commands import summarize
from fastcolor_ooc.cli.parser import parse
from tests.converters.reading import save
from tests.converters.writers import tar_of


def test_a_preview_shows_the_reading_and_writes_nothing(tmp_path):
    edges = save(
        tmp_path, "w,src,dst\n" + "".join(f"0.5,p{n},p{n + 1}\n" for n in range(30)), "e.csv"
    )
    notes = save(tmp_path, "", "README")
    _, options = parse(["convert", "--preview", str(tmp_path)])
    result = fastcolor_ooc.convert(**options)
    assert result == fastcolor_ooc.convert(tmp_path, tmp_path / "g.zarr", preview=True)
    assert set(tmp_path.iterdir()) == {edges, notes}
    assert (result.edge_files, result.left_out) == ((str(edges),), (str(notes),))
    assert result.complete
    assert result.first_edges == tuple((f"p{n}", f"p{n + 1}") for n in range(10))
    summary = summarize("convert", result)
    assert all(words in summary for words in ("'src' and 'dst'", "README", "'p0' -- 'p1'"))


def test_only_the_start_of_a_compressed_archive_is_read(tmp_path):
    packed = gzip.compress(tar_of({"a": b"1 2\n" * (2 << 20), "b": b"2 3\n"}), 1)
    result = fastcolor_ooc.convert(save(tmp_path, packed[:-99]), preview=True)
    assert (result.complete, result.first_edges[0]) == (False, (1, 2))


def test_only_the_start_of_a_large_folder_is_listed(tmp_path):
    for n in range(150):
        save(tmp_path, "0 1\n", f"edges/part-{n}")
    names = save(tmp_path, "0 a\n1 b\n", "vertices/part-0")
    result = fastcolor_ooc.convert(tmp_path, preview=True)
    assert (len(result.edge_files), result.complete) == (100, False)
    assert result.vertex_files == (str(names),)


def test_arrays_and_a_missing_store():
    arrays = [(np.array([1]), np.array([2]))]
    assert fastcolor_ooc.convert(arrays, preview=True).first_edges == ((1, 2),)
    with pytest.raises(InputError, match="-o STORE"):
        fastcolor_ooc.convert(arrays)
