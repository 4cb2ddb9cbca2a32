"""What a run says has changed, against plain dictionaries."""

import csv
import random
from datetime import UTC, datetime

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import fastcolor_ooc
from fastcolor_ooc import InputError
from fastcolor_ooc.base import budget
from fastcolor_ooc.base.coloring import Coloring, Witness
from fastcolor_ooc.files import locate
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.pointer import read_pointer, write_pointer
from fastcolor_ooc.store.result import save_capped_result
from tests.adjust.test_stable import by_label, convert
from tests.oracles import planted

GRAPH = planted(120, 6, seed=0)


def write_table(file, colors):
    """`colors` is a list of pairs. A color may be None."""
    if file.suffix == ".parquet":
        pq.write_table(pa.table(list(zip(*colors, strict=True)), ["vertex", "color"]), file)
    else:
        with file.open("w", newline="") as stream:
            csv.writer(stream).writerows([("vertex", "color"), *colors])
    return file


def read_rows(file):
    return [tuple(row.values()) for row in pq.read_table(file).to_pylist()]


def expected_rows(before, after):
    rows = [(v, "added", None, after[v]) for v in after if v not in before]
    rows += [(v, "vanished", before[v], None) for v in before if v not in after]
    both = [v for v in after if before.get(v) not in (None, after[v])]
    return sorted(rows + [(v, "recolored", before[v], after[v]) for v in both])


@pytest.mark.parametrize("order", ["sorted", "shuffled"])
@pytest.mark.parametrize("name", ["old.csv", "old.parquet"])
@pytest.mark.parametrize(
    "label", [int, lambda v: 3 * v, "page{}".format], ids=["range", "ints", "text"]
)
def test_counts_and_rows(label, name, order, tiny_dictionaries, tmp_path, monkeypatch):
    monkeypatch.setattr(budget, "TABLE_READ_BYTES", 100)
    monkeypatch.setattr(budget, "LARGEST_MATCH_TABLE", 50)
    rng = random.Random(0)
    store = convert(GRAPH, [label(v) for v in GRAPH], tmp_path / "g.zarr")
    before = {label(v): rng.choice([None, 0, 1, 2, 7]) for v in rng.sample(range(-9, 150), 110)}
    before[label(200)] = 300
    rows = sorted(before.items()) if order == "sorted" else list(before.items())
    changes = tmp_path / "changes.parquet"
    result = fastcolor_ooc.run(store, previous=write_table(tmp_path / name, rows), changes=changes)
    after = by_label(store)
    expected = expected_rows(before, after)
    assert sorted(read_rows(changes)) == expected
    kinds = [row[1] for row in expected]
    counts = [kinds.count(kind) for kind in ("added", "vanished", "recolored")]
    assert [result.added, result.vanished, result.changed] == counts
    assert result.matched == sum(before.get(v) is not None for v in after)
    assert result.previous_colors == 5


@pytest.mark.parametrize(("lost", "warns"), [(10, False), (11, True)])
def test_more_than_a_tenth_gone_is_a_warning(lost, warns, tmp_path):
    store, file = tmp_path / "g.zarr", tmp_path / "c.csv"
    first = fastcolor_ooc.run(convert(nx.path_graph(100), range(100), store), file, stable=True)
    assert (first.added, first.vanished, first.previous_colors, first.warnings) == (
        100,
        0,
        None,
        (),
    )
    convert(nx.path_graph(100 - lost), range(100), store)
    second = fastcolor_ooc.run(store, file, stable=True)
    assert (second.added, second.vanished, second.previous_colors) == (0, lost, 2)
    assert ["11 of the 100 earlier" in warning for warning in second.warnings] == [True] * warns
    plain = fastcolor_ooc.run(store)
    assert (plain.added, plain.vanished, plain.previous_colors) == (None, None, None)


@pytest.mark.parametrize("name", ["old.zarr", "old.tsv", "old.parquet", "old/"])
def test_an_earlier_null_is_neither_kept_nor_added(name, tmp_path):
    old = convert(nx.complete_graph(4), "abcd", tmp_path / "old.zarr")
    fastcolor_ooc.run(old)
    capped = Coloring(np.array([1, 255, 0, 255], np.uint8), 2)
    cliques = Witness(2, np.arange(4), "cliques", np.zeros(4, np.int64))
    save_capped_result(Store.open(locate(old)), 2, capped, cliques, {})
    if name != "old.zarr":
        fastcolor_ooc.export(old, f"{tmp_path}/{name}", by_color=name.endswith("/"))
    store, file = convert(nx.complete_graph(3), "abc", tmp_path / "g.zarr"), tmp_path / "c.parquet"
    result = fastcolor_ooc.run(store, previous=f"{tmp_path}/{name}", changes=file)
    assert (result.matched, result.changed, result.added, result.previous_colors) == (2, 0, 0, 2)
    assert read_rows(file) == [("d", "vanished", None, None)]


@pytest.mark.parametrize("max_colors", [None, 2])
def test_finished_is_the_end_of_the_last_run_even_with_nothing_to_do(max_colors, tmp_path):
    path = convert(nx.complete_graph(3), "abc", tmp_path / "g.zarr")
    assert fastcolor_ooc.info(path).finished is None
    fastcolor_ooc.run(path)
    pointer = read_pointer(store := Store.open(locate(path)))
    long_ago = "2020-01-02T03:04:05+00:00"
    for stopped, expected in ((False, long_ago), (True, None)):
        record = pointer.run | {"finished": long_ago, "stopped": stopped}
        write_pointer(store, pointer._replace(run=record))
        assert fastcolor_ooc.info(path).finished == expected
    started = datetime.now(UTC).replace(microsecond=0)
    finished = fastcolor_ooc.run(path, max_colors=max_colors).finished
    assert datetime.fromisoformat(finished) >= started
    assert fastcolor_ooc.info(path).finished == finished


def test_a_vanished_formula_is_escaped_once(tmp_path):
    store, file, triangle = tmp_path / "g.zarr", tmp_path / "c.csv", nx.complete_graph(3)
    fastcolor_ooc.run(convert(triangle, ["=a", "'b", "c"], store), file)
    convert(triangle, ["c", "@d", "e"], store)
    fastcolor_ooc.run(store, previous=file, changes=tmp_path / "changes.parquet")
    result = fastcolor_ooc.run(store, previous=file, changes=tmp_path / "changes.csv")
    assert [row[0] for row in read_rows(tmp_path / "changes.parquet")] == ["@d", "e", "'b", "=a"]
    lines = (tmp_path / "changes.csv").read_text().splitlines()
    assert lines[0] == "vertex,change,old_color,new_color"
    assert [line.split(",")[0] for line in lines[1:]] == ["'@d", "e", "'b", "'=a"]
    assert result.escaped == 2


def test_earlier_text_and_sides_show_beside_numbers(tmp_path):
    store = convert(nx.path_graph(2), [7, 8], tmp_path / "g.zarr")
    (tmp_path / "old.csv").write_text("vertex,color,side\n7,0,0\n8,0,1\nx,1,0\n")
    fastcolor_ooc.run(store, previous=tmp_path / "old.csv", changes=tmp_path / "c.parquet")
    assert read_rows(tmp_path / "c.parquet") == [
        ("8", "added", None, 1, 0),
        ("8", "vanished", 0, None, 1),
        ("x", "vanished", 1, None, 0),
    ]


def test_a_vertex_takes_its_color_from_the_last_source_that_has_it(tmp_path):
    graph = nx.disjoint_union(nx.complete_graph(5), nx.path_graph(4))
    store = convert(graph, "vwxyzabcd", tmp_path / "g.zarr")
    oldest = write_table(tmp_path / "1.csv", [("a", 4), ("b", 1), ("c", 3), ("d", 4)])
    older = write_table(tmp_path / "2.parquet", [("b", 2), ("gone", 0)])
    last = write_table(tmp_path / "3.csv", [("d", 3)])
    result = fastcolor_ooc.run(store, last, previous=[oldest, older], stable=True)
    colors = by_label(store)
    assert (colors["a"], colors["b"], colors["d"]) == (4, 2, 3)  # d wins its conflict with c
    assert (result.matched, result.changed, result.added, result.vanished) == (1, 0, 8, 0)


@pytest.mark.parametrize("seed", range(4))
def test_older_colors_displace_none_of_the_last(seed, tmp_path):
    rng, store = random.Random(seed), convert(GRAPH, range(120), tmp_path / "g.zarr")
    fastcolor_ooc.run(store)
    kept = sorted(rng.sample(sorted(by_label(store).items()), 30))
    older = write_table(tmp_path / "older.csv", [(v, rng.randrange(6)) for v in GRAPH])
    last = write_table(tmp_path / "last.csv", kept)
    result = fastcolor_ooc.run(store, previous=[older, last], fresh=True, seed=seed)
    assert (result.matched, result.changed) == (30, 0)


@pytest.mark.parametrize(
    ("name", "options", "fault"),
    [
        ("changes.csv", {}, "add --stable or --previous"),
        ("changes.sol", {"stable": True}, "which format"),
        ("c.csv", {"stable": True}, "another place"),
        ("edges.parquet", {"stable": True}, "another place"),
        ("g.zarr/result/c.csv", {"stable": True}, "another place"),
    ],
)
def test_a_changes_file_that_is_refused(name, options, fault, tmp_path):
    store = convert(nx.path_graph(2), [7, 8], tmp_path / "g.zarr")
    with pytest.raises(InputError, match=fault):
        fastcolor_ooc.run(store, tmp_path / "c.csv", changes=tmp_path / name, **options)
    assert fastcolor_ooc.info(store).colors is None
