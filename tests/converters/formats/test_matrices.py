import gzip
import io

import numpy as np
import pytest
import scipy.sparse as sp
import zarr

import fastcolor_ooc
from fastcolor_ooc.base.errors import InputError
from tests.converters.reading import read, refusal, save

ARCS = [(0, 1), (5, 2), (2, 7), (1, 0)]


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def arcs_of(matrix):
    entries = matrix.tocoo()
    return sorted(zip(entries.row.tolist(), entries.col.tolist(), strict=True))


@pytest.fixture
def matrix(monkeypatch):
    """With empty rows and a long one, read in blocks that end anywhere."""
    for module, size in (("sparse", 7), ("npz", 11), ("zarr_group", 5)):
        monkeypatch.setattr(f"fastcolor_ooc.converters.formats.matrices.{module}.BATCH_EDGES", size)
    dense = np.random.default_rng(3).random((40, 40)) < 0.1
    dense[[0, 1, *range(10, 30), 39]], dense[5] = False, True
    return sp.csr_array(dense)


@pytest.mark.parametrize("dtype", ["int64", "uint8", ">i4", "float32", "uint64", "S3", "U2"])
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("turned", [False, True])
def test_edge_arrays(tmp_path, dtype, order, turned):
    edges = np.array(ARCS).astype(dtype)
    data = npy(np.array(edges.T if turned else edges, order=order))
    assert read(save(tmp_path, gzip.compress(data))).arcs == ARCS


def test_arrays_of_names_and_with_more_columns(tmp_path):
    names = [("é", "b"), ("b", "long"), ("7", "b")]
    assert read(save(tmp_path, npy(np.array(names)))).arcs == names
    path = save(tmp_path, npy(np.array([(u, 0.5, v) for u, v in ARCS])))
    assert "m by 2" in refusal(path)
    assert read(path, columns=(1, 3)).arcs == ARCS
    assert "edge 1 has an id that is not a whole" in refusal(path, columns=(1, 2))


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (npy(np.eye(5)), "adjacency matrix"),
        (npy(np.eye(2)), "rows or its columns"),
        (npy(np.arange(6)), "m by 2"),
        (npy(np.array(ARCS, object)), "type object"),
        (npy(np.array(ARCS))[:-3], "truncated"),
        (npy(np.array(ARCS))[:20], "damaged"),
        (2 * npy(np.array(ARCS).T), "goes on after"),
    ],
)
def test_arrays_that_are_refused(tmp_path, data, words):
    assert words in refusal(save(tmp_path, data))


@pytest.mark.parametrize("layout", ["csr", "csc", "coo"])
def test_saved_matrices(tmp_path, matrix, layout):
    sp.save_npz(path := tmp_path / "m.npz", matrix.asformat(layout), compressed=layout != "csc")
    graph = read(path)
    assert (sorted(graph.arcs), graph.labels) == (arcs_of(matrix), set(range(40)))
    assert read(tmp_path).arcs == graph.arcs


def test_matrices_of_other_kinds(tmp_path, matrix):
    sp.save_npz(path := tmp_path / "m.npz", sp.csr_array([[1, 0, 0], [0, 0, 1]]))
    graph = read(path)
    assert (graph.arcs, graph.source.side_offset) == ([(1, 3), (2, 5)], 2)
    sp.save_npz(path, matrix.tobsr())
    assert "tocsr" in refusal(path)
    arrays = {"format": b"csr", "shape": [2, 2], "indptr": [0, 1, 2], "indices": [1, 0]}
    for change in ([0, 2, 1], [0, 1], [1, 1, 2], [0, 1, 1], [0, 1, 3]):
        np.savez(path, **arrays | {"indptr": change})
        assert "indptr does not fit" in refusal(path)
    np.savez(path, **arrays | {"indices": [1, 2]})
    assert "outside its shape" in refusal(path)


def test_arrays_saved_together(tmp_path):
    path, (sources, targets) = tmp_path / "g.npz", np.array(ARCS).T
    np.savez(path, x=np.ones((8, 2)), edge_index=np.array(ARCS).T)
    assert read(path).arcs == ARCS
    np.savez(path, y=sources, dst=targets, src=sources)
    assert read(path).arcs == ARCS
    np.savez(path, a=sources, b=targets)
    assert "--columns" in refusal(path)
    assert read(path, columns=("a", "b")).arcs == ARCS


def write_group(path, matrix, version, **layout):
    attributes = {"encoding-type": f"{matrix.format}_matrix", "shape": list(matrix.shape)}
    group = zarr.create_group(path, attributes=attributes, zarr_format=version)
    for name in ("indptr", "indices"):
        group.create_array(name, data=getattr(matrix, name), **{"chunks": (16,)} | layout)
    return path


@pytest.mark.parametrize(
    ("version", "layout", "shards"), [(2, "csr", None), (2, "csc", None), (3, "csr", (64,))]
)
def test_zarr_groups_are_input(tmp_path, matrix, version, layout, shards):
    path = write_group(tmp_path / "m.zarr", matrix.asformat(layout), version, shards=shards)
    assert sorted(read(path).arcs) == arcs_of(matrix)
    (path / ("indices/1" if version == 2 else "indices/c/1")).unlink()
    assert "missing" in refusal(path)


def test_zarr_2_is_colored_and_its_changes_are_noticed(tmp_path, matrix):
    path, store = write_group(tmp_path / "m.zarr", matrix, 2), tmp_path / "g.zarr"
    assert fastcolor_ooc.run(path, tmp_path / "colors.csv", time_limit=0).vertices == 40
    fastcolor_ooc.convert(path, store)
    assert fastcolor_ooc.convert(path, store).up_to_date
    zarr.open_group(path)["indices"][0] = 39
    with pytest.raises(InputError, match="--force"):
        fastcolor_ooc.convert(path, store)


def test_a_shard_is_not_held_whole(tmp_path, matrix):
    stores = [
        write_group(tmp_path / f"{n}.zarr", matrix, 3, shards=(n,), chunks=(1 << 16,))
        for n in (1 << 16, 1 << 26)
    ]
    small, large = (fastcolor_ooc.info(store).min_memory_bytes for store in stores)
    assert small == large


def test_a_whole_anndata_store_names_its_graphs(tmp_path, matrix):
    zarr.create_group(path := tmp_path / "cells.zarr", zarr_format=2)
    write_group(path / "obsp/connectivities", matrix, 2)
    assert f"such as {path}/obsp/connectivities" in refusal(path)
