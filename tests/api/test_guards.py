"""Test that the API refuses mistakes that would lose data, and arguments of the wrong kind."""

import io

import numpy as np
import pytest

import fastcolor_ooc
from fastcolor_ooc import CheckError, InputError


@pytest.fixture
def store(tmp_path):
    (tmp_path / "e.csv").write_text("source,target\n1,2\n2,3\n")
    fastcolor_ooc.convert(tmp_path / "e.csv", tmp_path / "g.zarr")
    fastcolor_ooc.run(tmp_path / "g.zarr", threads=np.int64(1))
    return tmp_path / "g.zarr"


@pytest.mark.parametrize("command", [fastcolor_ooc.run, fastcolor_ooc.export])
def test_colors_replace_no_source_and_stay_out_of_the_store(command, store):
    with pytest.raises(InputError, match="is an input"):
        command(store, store.parent / "e.csv")
    with pytest.raises(InputError, match="inside a store"):
        command(store, store / "colors.csv")
    assert (store.parent / "e.csv").read_text().startswith("source")


def test_an_empty_stream_does_not_replace_a_store(store):
    with pytest.raises(InputError, match="empty"):
        fastcolor_ooc.convert(iter([]), store, force=True)
    assert fastcolor_ooc.verify(store).colors == 2


def test_a_copy_that_lost_its_metadata_is_mended_as_advised(store):
    (store / "result/zarr.json").unlink()
    with pytest.raises(CheckError, match="--fresh"):
        fastcolor_ooc.verify(store)
    assert fastcolor_ooc.run(store, fresh=True).optimal
    (store / "zarr.json").unlink()
    assert fastcolor_ooc.convert(store.parent / "e.csv", store, force=True).edges == 2


@pytest.mark.parametrize(
    "slip",
    [
        {"threads": "2"},
        {"columns": 1},
        {"store": None},
        {"inputs": ""},
        {"inputs": io.StringIO("1")},
    ],
)
def test_a_wrong_argument_is_an_input_error(slip, store):
    arguments = {"inputs": store.parent / "e.csv", "store": store.parent / "new.zarr"}
    with pytest.raises(InputError):
        fastcolor_ooc.convert(**arguments | slip)


@pytest.mark.parametrize("lines", ["", "7,8\n8,7\n9,9\n"], ids=["empty", "one-distinct"])
def test_too_few_edges_change_nothing(lines, store):
    edges, colors = store.parent / "e.csv", store.parent / "c.csv"
    fastcolor_ooc.run(store, colors, min_edges=2)
    with pytest.raises(InputError, match="--min-edges 3"):  # though it is up to date
        fastcolor_ooc.convert(edges, store, min_edges=3)
    edges.write_text(lines)
    before = {path: path.is_file() and path.read_bytes() for path in store.parent.rglob("*")}
    for slip in (
        lambda: fastcolor_ooc.convert(edges, store, force=True, min_edges=2),
        lambda: fastcolor_ooc.run(edges, colors, stable=True, min_edges=2),
        lambda: fastcolor_ooc.run(store, colors, fresh=True, min_edges=3),
    ):
        with pytest.raises(InputError, match="fewer than --min-edges"):
            slip()
    assert {
        path: path.is_file() and path.read_bytes() for path in store.parent.rglob("*")
    } == before


@pytest.mark.parametrize("first", [[], ["e.csv"], [([1], [2])]])
def test_an_error_in_the_users_iterable_is_theirs(first, tmp_path):
    def inputs():
        yield from first
        raise TypeError("the user's own")

    with pytest.raises(TypeError, match="the user's own"):
        fastcolor_ooc.convert(inputs(), tmp_path / "g.zarr")
