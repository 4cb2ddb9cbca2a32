"""Test the external sort of edges by comparing its results with Python's sets and sorting."""

import numpy as np
import pytest
import zarr

import fastcolor_ooc
from fastcolor_ooc.extsort.edges.keys import merge_keys, sort_keys, transpose
from fastcolor_ooc.extsort.edges.runs import END, decode, key_buffer, write_run
from fastcolor_ooc.files import locate
from fastcolor_ooc.runtime.spill import DamagedScratch
from tests.oracles import read_matrix

EDGES = {
    "dense": lambda r: r.integers(0, 60, (700, 2)),
    "from-one": lambda r: r.integers(1, 30, (500, 2)),
    "gaps": lambda r: r.integers(0, 300, (400, 2)) * 7 + 1000,
    "sorted": lambda r: np.sort(r.integers(0, 200, (600, 2)), axis=0) + r.integers(0, 2, (600, 2)),
    "giant-row": lambda r: np.column_stack([np.full(600, 17), r.permutation(600)]),
    "one-edge-repeated": lambda r: np.tile([[3, 4]], (500, 1)),
    "only-loops": lambda r: np.repeat(r.integers(0, 900, (200, 1)), 2, axis=1),
    "top-of-32-bits": lambda r: 2**32 - 2 - r.integers(0, 90, (300, 2)),
    "sparse": lambda r: r.integers(0, 40, (300, 2)) * 100_000_000,
    "wide-late": lambda r: np.vstack([r.integers(0, 50, (300, 2)), [[-5, 2**62], [7, 2**32 - 1]]]),
}


@pytest.mark.parametrize(("part", "threads"), [(200, 1), (800, 3), (2**20, 2)])
@pytest.mark.parametrize("kind", EDGES)
def test_the_store_holds_exactly_the_simple_graph(kind, part, threads, tmp_path, tiny):
    tiny(entries=37, rows=16, part=part, fan_in=2 + threads)
    edges = EDGES[kind](np.random.default_rng(part))
    np.savetxt(tmp_path / "edges.txt", edges, "%d")
    store = tmp_path / "g.zarr"
    result = fastcolor_ooc.convert(tmp_path / "edges.txt", store, threads=threads)

    labels = sorted(set(edges.ravel().tolist()))
    pairs = {(labels.index(u), labels.index(v)) for u, v in edges.tolist() if u != v}
    pairs |= {(v, u) for u, v in pairs}
    matrix, group = read_matrix(store), zarr.open_group(store, mode="r")
    rows = np.repeat(np.arange(len(labels)), np.diff(matrix.indptr))
    assert list(zip(rows.tolist(), matrix.indices.tolist(), strict=True)) == sorted(pairs)
    first = group.attrs["fastcolor_ooc"].get("first_label")
    stored = group["labels"][:] if "labels" in group else first + np.arange(len(labels))
    assert stored.tolist() == labels
    loops = int(np.sum(edges[:, 0] == edges[:, 1]))
    assert (result.self_loops, result.duplicates) == (loops, len(edges) - loops - len(pairs) // 2)
    assert sorted(file.name for file in tmp_path.iterdir()) == ["edges.txt", "g.zarr"]


def test_declared_vertices_without_edges_get_empty_rows(tmp_path, tiny):
    tiny(rows=8)
    (tmp_path / "g.col").write_text("p edge 100 2\ne 30 31\ne 31 77\n")
    fastcolor_ooc.convert(tmp_path / "g.col", tmp_path / "g.zarr")
    degrees = np.diff(read_matrix(tmp_path / "g.zarr").indptr)
    assert degrees.tolist() == [{29: 1, 30: 2, 76: 1}.get(v, 0) for v in range(100)]


def random_keys(random, count):
    high, low = (random.integers(0, 2 ** int(random.integers(1, 33)) - 1, count) for _ in "uv")
    return high.astype(np.uint64) << np.uint64(32) | low.astype(np.uint64)


@pytest.mark.parametrize("seed", range(30))
def test_keys_are_sorted_and_merged(seed):
    random = np.random.default_rng(seed)
    keys = random_keys(random, 3000)
    expected = np.sort(keys)
    nearly = np.roll(expected, 300 if seed % 2 else 2)
    by_low_half = keys[np.argsort(keys.astype(np.uint32), kind="stable")]
    for order in (keys, nearly, by_low_half):
        sort_keys(copy := order.copy())
        assert np.array_equal(copy, expected)
    ends = [0, *sorted((random.random(seed) ** 4 * 3000).astype(int).tolist()), 3000]
    stretches = np.concatenate([np.sort(part) for part in np.split(keys, ends[1:-1])])
    assert np.array_equal(merge_keys(stretches, np.empty_like(keys), ends)[0], expected)


@pytest.mark.parametrize(("first", "span"), [(0, 1), (500, 40), (2**32 - 101, 100), (7, 5000)])
def test_sorted_keys_are_turned_around(first, span):
    random = np.random.default_rng(span)
    sources = first + random.integers(0, span, 1000)
    targets = (first + random.integers(-span, 2 * span + 50, 1000)).clip(0, 2**32 - 2)
    sources, targets = sources.astype(np.uint64), targets.astype(np.uint64)
    keys = np.unique(sources << 32 | targets)
    transpose(keys, key_buffer(len(keys), 64))
    assert np.array_equal(keys, np.unique(targets << 32 | sources))


def test_dense_frames_count_as_one(tmp_path):
    keys = np.append(np.arange(64), np.arange(1, 38) << 20).astype(np.uint64)
    run = write_run(locate(tmp_path), "run", keys, key_buffer(101, 8), 8)
    *frames, end = run._replace(stride=4, narrow=100).indexed_frames()
    assert [frame.keys for _, frame in frames] == [32, *[8] * 9]
    assert [separator for separator, _ in frames] == keys[[0, *range(32, 101, 8)]].tolist()
    assert (frames[-1][1].stop, end) == (run.size, (run.last + 1, None))


@pytest.mark.parametrize("seed", range(10))
def test_a_run_reads_back_and_damage_to_it_is_noticed(seed, tmp_path):
    random = np.random.default_rng(seed)
    keys = np.unique(random_keys(random, 500))
    run = write_run(locate(tmp_path), "run", keys, key_buffer(500, 64), 64)
    code, out = run.file.read(), np.empty(len(keys), np.uint64)
    assert np.array_equal(out[: decode(run.file, code, out, 0, 0, END)], keys)
    for at in random.integers(0, len(code), 50):
        torn = code[:at] + bytes([code[at] ^ 0xFF]) + code[at + 1 :]
        with pytest.raises(DamagedScratch):
            decode(run.file, torn, out, 0, 0, END)
