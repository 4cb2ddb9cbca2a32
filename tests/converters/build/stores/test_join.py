"""Stores as input: what they join into."""

import random
import tarfile
from itertools import pairwise

import numpy as np
import pytest

import fastcolor_ooc
from fastcolor_ooc.base import budget
from fastcolor_ooc.converters.build.stores import join, overlay
from fastcolor_ooc.files import locate
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.labels import LabelReader
from tests.conftest import ROOT
from tests.converters.reading import save
from tests.oracles import read_matrix
from tests.store.test_released import LABELS, RIM

VERTICES = 24


@pytest.fixture
def small(tiny_dictionaries, monkeypatch):
    """Several blocks, dictionaries, windows and levels of merging for a graph of `VERTICES`."""
    monkeypatch.setattr(budget, "LARGEST_WINDOW", 16)
    monkeypatch.setattr(budget, "MOST_STREAMS", 2)


def convert(inputs, store, **options):
    return fastcolor_ooc.convert(inputs, store, threads=1, **options)


def arrays_of(store):
    """Every byte of every array, and the attributes that give them their meaning."""
    files = [file for file in store.glob("*/**/*") if file.is_file()]
    attributes = Store.open(locate(store)).attributes
    meaning = {
        key: attributes.get(key) for key in ("labels", "first_label", "names", "side_offset")
    }
    return {str(file.relative_to(store)): file.read_bytes() for file in files}, meaning


def graph_of(store):
    """The vertices as an export calls them, and the edges between those."""
    fastcolor_ooc.verify(store)
    reader = LabelReader.open(Store.open(locate(store)))
    labels = [label for batch in reader.batches() for label in batch.tolist()]
    pairs = zip(*read_matrix(store).nonzero(), strict=True)
    return labels, {frozenset((labels[u], labels[v])) for u, v in pairs}


def edges_of(*pairs):
    return {frozenset(pair) for pair in pairs}


def edge_list(label, top=""):
    def write(folder, edges):
        save(folder, top + "".join(f"{label(u)}\t{label(v)}\n" for u, v in edges), "edges.tsv")

    return write


def with_vertex_file(label, row):
    def write(folder, edges):
        edge_list(label)(folder, edges)
        listed = {v for edge in edges for v in edge} | {VERTICES + len(edges)}
        save(folder, "".join(f"{row(v)}\n" for v in listed), "vertices.tsv")

    return write


def matrix_market(folder, edges):
    n = max(map(max, edges), default=0) + 3
    top = f"%%MatrixMarket matrix coordinate pattern general\n{n} {n} {len(edges)}\n"
    save(folder, top + "".join(f"{u + 1} {v + 1}\n" for u, v in edges), "edges.mtx")


KINDS = {
    "range": edge_list(lambda v: v + 5),
    "gaps": edge_list(lambda v: 3 * v),
    "sparse": edge_list(lambda v: (v - 12) * 10**17),
    "sparse in the end": edge_list(lambda v: v or 2**40),
    "text": edge_list(lambda v: f"https://ü{v % 7}.example/{'long/' * 20}{v}"),
    "text in the end": edge_list(lambda v: 37 * v - 99 if v else "zero"),
    "two-mode": edge_list(lambda v: v + 1, top="% bip\n"),
    "declared": matrix_market,
    "listed": with_vertex_file(lambda v: 2 * v, lambda v: 2 * v),
    "named": with_vertex_file(lambda v: 2 * v, lambda v: f"{2 * v}\thost{v * 7 % 1009}"),
    "named text": with_vertex_file(lambda v: f"n{v}", lambda v: f"n{v}\thost{v * 7 % 1009}"),
}


@pytest.mark.parametrize("kind", KINDS)
def test_any_split_into_nights_gives_the_arrays_of_one_conversion(kind, small, tmp_path):
    draw = random.Random(kind)
    edges = [(draw.randrange(VERTICES), draw.randrange(VERTICES)) for _ in range(48)]
    cuts = [0, *sorted(draw.sample(range(1, len(edges)), 2)), len(edges)]
    nights = [tmp_path / f"night{number}" for number in range(3)]
    for night, (start, stop) in zip(nights, pairwise(cuts), strict=True):
        KINDS[kind](night, edges[start:stop] + draw.sample(edges, 3))
    options = {"header": False} if kind.startswith(("text", "named")) else {}
    whole = convert(nights, tmp_path / "whole.zarr", **options)

    crawl, stores = tmp_path / "crawl.zarr", [night.with_suffix(".zarr") for night in nights]
    before = convert(nights[0], crawl, **options)
    for night in nights[1:]:
        after = convert([crawl, night], crawl, force=True, **options)
        assert after.new_edges == after.edges - before.edges
        before = after
    assert arrays_of(crawl) == arrays_of(tmp_path / "whole.zarr")

    for night, store in zip(nights[:-1], stores, strict=False):
        convert(night, store, **options)
    inputs = draw.sample([*stores[:-1], nights[-1]], len(nights))
    joined = fastcolor_ooc.convert(inputs, tmp_path / "joined.zarr", threads=2, **options)
    assert arrays_of(tmp_path / "joined.zarr") == arrays_of(tmp_path / "whole.zarr")
    assert (joined.vertices, joined.edges) == (whole.vertices, whole.edges)


@pytest.mark.parametrize("added", [3, 200])
@pytest.mark.parametrize("kind", ["range", "gaps", "text"])
def test_nights_are_laid_over_a_large_store(kind, added, tiny_dictionaries, tmp_path, monkeypatch):
    """Old rows are split, or empty. New edges repeat old ones, and crowd one row and both ends."""
    monkeypatch.setattr(overlay, "_ADDED_FRAMES", 1)
    monkeypatch.setattr(join, "merge", None)  # so that only the overlay can do it
    draw = random.Random(added)
    old = [(draw.randrange(100, 200), draw.randrange(100, 200)) for _ in range(700)]
    old += [(150, v) for v in range(100, 400, 2)] + [(v, v) for v in range(401, 420, 2)]
    new = [(draw.choice([0, 150, 500]), draw.randrange(501)) for _ in range(added)]
    new += draw.sample(old, added // 3)
    nights = [tmp_path / f"night{number}" for number in range(3)]
    for night, edges in zip(nights, (old, new[::2], new[1::2]), strict=True):
        KINDS[kind](night, edges)
    convert(nights, tmp_path / "whole.zarr", header=False)
    stores = [tmp_path / "old.zarr", tmp_path / "new.zarr"]
    for night, store in zip(nights, stores, strict=False):
        convert(night, store, header=False)
    fastcolor_ooc.convert([*stores[::-1], nights[2]], tmp_path / "g.zarr", threads=2, header=False)
    assert arrays_of(tmp_path / "g.zarr") == arrays_of(tmp_path / "whole.zarr")


def test_a_row_longer_than_a_block_and_vertices_without_edges(small, tmp_path):
    star = "".join(f"0\t{v}\n" for v in range(1, 400, 2))
    alone = "".join(f"{v}\t{v}\n" for v in range(500, 600))
    old, new = save(tmp_path, star + alone, "old.tsv"), save(tmp_path, "0\t8\n", "new.tsv")
    convert(old, tmp_path / "g.zarr")
    convert([tmp_path / "g.zarr", new], tmp_path / "g.zarr", force=True)
    convert([old, new], tmp_path / "whole.zarr")
    assert arrays_of(tmp_path / "g.zarr") == arrays_of(tmp_path / "whole.zarr")


@pytest.mark.parametrize("text", ["", "1 2\n", "a b\n"])
def test_an_empty_store_joins_anything(text, tmp_path):
    empty, file = tmp_path / "empty.zarr", save(tmp_path, text)
    convert(save(tmp_path, "", "nothing"), empty)
    convert(file, tmp_path / "whole.zarr")
    for inputs in ([empty, file], [tmp_path / "whole.zarr", empty]):
        convert(inputs, tmp_path / "g.zarr", force=True)
        assert arrays_of(tmp_path / "g.zarr") == arrays_of(tmp_path / "whole.zarr")


def test_numbers_beside_a_store_of_text_are_read_as_text(tmp_path):
    convert(save(tmp_path, "007 bond\n"), store := tmp_path / "g.zarr")
    convert([store, save(tmp_path, "007 7\n")], store, force=True)
    assert graph_of(store) == (["007", "7", "bond"], edges_of(("007", "bond"), ("007", "7")))


def test_labels_text_makes_a_stores_numbers_text(tmp_path):
    convert(file := save(tmp_path, "9 10\n10 -1\n"), store := tmp_path / "g.zarr")
    convert(store, store, force=True, labels="text")
    convert(file, tmp_path / "whole.zarr", labels="text")
    assert arrays_of(store) == arrays_of(tmp_path / "whole.zarr")


def test_matrices_of_different_shapes_match_by_side(tmp_path):
    def matrix(name, rows, columns, *entries):
        top = f"%%MatrixMarket matrix coordinate pattern general\n{rows} {columns} {len(entries)}\n"
        convert(save(tmp_path, top + "\n".join(entries)), tmp_path / name)
        return tmp_path / name

    parts = [matrix("a.zarr", 2, 5, "2 1", "1 5"), matrix("b.zarr", 4, 3, "4 1", "2 1")]
    convert(parts, tmp_path / "g.zarr")
    whole = matrix("whole.zarr", 4, 5, "2 1", "1 5", "4 1")
    assert arrays_of(tmp_path / "g.zarr") == arrays_of(whole)


def release(folder, names, edges):
    save(folder, "".join(f"{v}\t{name}\n" for v, name in enumerate(names)), "vertices.txt")
    save(folder, "".join(f"{u}\t{v}\n" for u, v in edges), "edges.txt")
    return folder


def test_two_releases_are_joined_by_name(small, tmp_path):
    draw, hosts = random.Random(0), [f"com.host{number}" for number in range(80)]
    vertices, edges = [], set()
    for month in ("may", "june"):
        names = draw.choices(hosts, k=60)
        pairs = [(draw.randrange(60), draw.randrange(60)) for _ in range(150)]
        convert(release(tmp_path / month, names, pairs), tmp_path / f"{month}.zarr")
        vertices += names
        edges |= {frozenset((names[u], names[v])) for u, v in pairs if names[u] != names[v]}
    for june in ("june.zarr", "june"):
        inputs = [tmp_path / "may.zarr", tmp_path / june]
        result = convert(inputs, tmp_path / "both.zarr", force=True)
        assert graph_of(tmp_path / "both.zarr") == (sorted(set(vertices)), edges)
        assert f" {120 - len(set(vertices))} shared a name" in result.detected[-1]
    with pytest.raises(fastcolor_ooc.InputError, match="convert each by itself and join"):
        convert([tmp_path / "may", tmp_path / "june"], tmp_path / "files.zarr")


def test_the_same_ids_with_their_names_swapped_go_by_name(tmp_path):
    convert(release(tmp_path / "a", "xyz", [(0, 1)]), tmp_path / "a.zarr")
    convert(release(tmp_path / "b", "zyx", [(0, 1)]), tmp_path / "b.zarr")
    convert([tmp_path / "a.zarr", tmp_path / "b.zarr"], tmp_path / "g.zarr")
    assert graph_of(tmp_path / "g.zarr") == (list("xyz"), edges_of("xy", "zy"))


def test_text_labels_match_names(tmp_path):
    convert(
        release(tmp_path / "a", ["b", "c", "b"], [(0, 1), (0, 2)]), store := tmp_path / "g.zarr"
    )
    result = convert([store, save(tmp_path, "a b\nc b\n")], store, force=True)
    assert graph_of(store) == (list("abc"), edges_of("ab", "bc"))
    assert (result.self_loops, result.duplicates) == (1, 1)


@pytest.mark.parametrize("kind", LABELS)
def test_stores_of_the_first_release_are_taken(kind, tmp_path):
    with tarfile.open(ROOT / "tests/store/format-1.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    store, labels = tmp_path / f"{kind}.zarr", LABELS[kind]
    convert([store, save(tmp_path, f"{labels[0]}\t{labels[3]}\n")], store, force=True)
    pairs = [*RIM, *((v, 5) for v in range(5)), (0, 3)]
    wanted = {frozenset((labels[u], labels[v])) for u, v in pairs if labels[u] != labels[v]}
    assert {frozenset(map(str, edge)) for edge in graph_of(store)[1]} == wanted
    assert fastcolor_ooc.info(store).format_version == 1


def test_stores_of_the_release_that_added_warnings_are_taken(tmp_path):
    with tarfile.open(ROOT / "tests/store/format-1-warnings.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    convert(tmp_path / "*.zarr", tmp_path / "joined")
    assert graph_of(tmp_path / "joined") == (list("1259abxy"), edges_of("15", "29", "ax", "by"))


def test_the_counts_are_of_this_night_and_repeating_it_changes_no_edge(tmp_path):
    first = convert(save(tmp_path, "1 2\n2 3\n3 3\n"), store := tmp_path / "g.zarr")
    assert first.new_edges == first.edges == 2
    tonight = save(tmp_path, "# tonight\n2 1\n4 5\n")
    result = convert([store, tonight], store, force=True)
    assert (result.edges, result.new_edges, result.duplicates, result.self_loops) == (3, 1, 1, 0)
    assert (result.lines, result.skipped_lines, result.warnings) == (3, 1, ())
    before = arrays_of(store)
    again = convert([store, tonight], store, force=True)
    assert (again.new_edges, again.warnings, arrays_of(store)) == (0, (), before)


def test_an_empty_night_is_warned_of(tmp_path):
    convert(save(tmp_path, "1 2\n2 3\n"), store := tmp_path / "g.zarr")
    assert convert(store, tmp_path / "copy.zarr").warnings == ()
    result = convert([store, save(tmp_path, "")], store, force=True, min_edges=2)
    assert (result.edges, result.new_edges) == (2, 0)
    assert "the files held no edge" in result.warnings[0]


def test_stores_given_by_a_pattern_are_colored_in_one_step(tmp_path):
    for night in range(6):
        ends = np.array([f"p{night}"]), np.array([f"p{(night + 1) % 6}"])
        convert([ends], tmp_path / f"{night}.zarr")
    result = fastcolor_ooc.run(tmp_path / "*.zarr", tmp_path / "colors.csv")
    assert (result.vertices, result.edges, result.colors) == (6, 6, 2)
    assert result.converted.new_edges == 5
