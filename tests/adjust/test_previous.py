import csv
import random
from collections import Counter

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import fastcolor_ooc
from fastcolor_ooc.adjust import join, keep, passes
from fastcolor_ooc.adjust.changes import count_changes
from fastcolor_ooc.adjust.codes import FIRST_COLOR
from fastcolor_ooc.adjust.earlier import combine
from fastcolor_ooc.adjust.keep import keep_previous
from fastcolor_ooc.adjust.match import match_source
from fastcolor_ooc.adjust.sources import StoredColors
from fastcolor_ooc.base import budget
from fastcolor_ooc.base.budget.run import plan_run
from fastcolor_ooc.base.coloring import Coloring, color_type
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.files import locate
from fastcolor_ooc.solve.regions import Regions
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.result import Witness, save_result
from fastcolor_ooc.stream.scanner import Scanner


@pytest.fixture
def small_blocks(tiny_dictionaries, monkeypatch):
    monkeypatch.setattr(budget, "LARGEST_MATCH_TABLE", 50)


def make_store(folder, edges, names=None, colors=None):
    """`names` goes by id, and `colors` is in store order."""
    folder.mkdir()
    (folder / "edges.tsv").write_text("".join(f"{u}\t{v}\n" for u, v in edges))
    files = []
    if names:
        files = [folder / "names.tsv"]
        files[0].write_text("".join(f"{i}\t{name}\n" for i, name in names.items()))
    fastcolor_ooc.convert(folder / "edges.tsv", folder / "g.zarr", names=files, header=False)
    return with_colors(folder / "g.zarr", colors)


def with_colors(path, colors):
    store = Store.open(locate(path))
    if colors is not None:
        save_result(store, as_coloring(colors), Witness(1, np.zeros(1, np.int64), "clique"), {})
    return store


def as_coloring(colors):
    return Coloring(np.array(colors, color_type(max(colors) + 1)), max(colors) + 1)


def loops(labels):
    return [(label, label) for label in labels]


def matched_colors(in_job, store, old):
    def work(job):
        match = match_source(job, "old", store, StoredColors(old))
        colors = [code - FIRST_COLOR if code else None for code in match.codes.load().tolist()]
        assert match.colored == len(colors) - colors.count(None)
        assert match.totals.vanished == old.size.vertices - match.colored
        return colors

    return in_job(work)


def test_a_name_that_repeats_matches_nothing(small_blocks, in_job, tmp_path):
    rng = random.Random(0)
    before, now = ([f"host{rng.randrange(400)}" for _ in range(300)] for _ in range(2))
    old = make_store(tmp_path / "a", [(0, 1)], dict(enumerate(before)), list(range(300)))
    store = make_store(tmp_path / "b", [(0, 3)], {3 * i: name for i, name in enumerate(now)})
    counts = Counter(before), Counter(now)
    expected = [before.index(n) if counts[0][n] == counts[1][n] == 1 else None for n in now]
    assert matched_colors(in_job, store, old) == expected


@pytest.mark.parametrize(
    ("before", "now"),
    [
        (range(5, 105), range(40, 200)),
        (range(40, 200), range(5, 105)),
        (range(5), range(1000, 1005)),
        (range(100), range(-50, 300, 3)),
        ([-(2**63), -7, 10, 2**63 - 1], ["-7", "-9223372036854775808", "010", "x"]),
        (["10", "9", "x"], range(12)),
        (["a", "b"], range(3)),
    ],
)
@pytest.mark.parametrize("may_join", [True, False])
def test_labels_of_any_two_kinds(
    small_blocks, in_job, tmp_path, monkeypatch, before, now, may_join
):
    if not may_join:
        monkeypatch.setattr(join, "first_disorder", lambda _: 1)
    old = make_store(tmp_path / "a", loops(before), colors=list(range(len(before))))
    colors = {str(label): color for color, label in enumerate(before)}
    found = matched_colors(in_job, make_store(tmp_path / "b", loops(now)), old)
    assert found == [colors.get(str(label)) for label in now]


def test_sides_are_kept_apart(in_job, tmp_path):
    for name, shape in (("a", "2 3"), ("b", "4 2")):
        banner = "%%MatrixMarket matrix coordinate pattern general"
        (tmp_path / name).write_text(f"{banner}\n{shape} 1\n1 1\n")
        fastcolor_ooc.convert(tmp_path / name, tmp_path / f"{name}.zarr")
    old, store = with_colors(tmp_path / "a.zarr", range(5)), with_colors(tmp_path / "b.zarr", None)
    assert matched_colors(in_job, store, old) == [0, 1, None, None, 2, 3]


def kept_colors(in_job, tmp_path, graph, before, proper):
    """Checks what must always hold, and returns the colors and how many changed."""
    store = make_store(tmp_path / "b", [*graph.edges, *loops(graph)])
    old = make_store(tmp_path / "a", loops(range(len(before))), colors=before)

    def work(job):
        match = match_source(job, "old", store, StoredColors(old))
        scanner = Scanner(job, store, plan := plan_run(job.budget, store.size))
        regions = Regions(job, scanner, plan)
        kept = keep_previous(
            scanner, regions, job.folder, combine(job, [match]), as_coloring(proper)
        )
        return kept, count_changes(match, kept.colors).changed

    (colors, total), changed = in_job(work)
    assert all(colors[u] != colors[v] for u, v in graph.edges)
    assert set(colors.tolist()) == set(range(total))
    assert total <= max(proper) + 1
    assert changed == sum(a != b for a, b in zip(before, colors.tolist(), strict=False))
    return colors.tolist(), changed


def greedy(graph, strategy="smallest_last"):
    colors = nx.greedy_color(graph, strategy)
    return [colors[v] for v in range(len(graph))]


@pytest.mark.parametrize("regions", [0, 4])
@pytest.mark.parametrize("seed", range(8))
def test_any_old_colors_give_a_proper_coloring(
    small_blocks, in_job, tmp_path, monkeypatch, seed, regions
):
    monkeypatch.setattr(keep, "_REGIONS", regions)
    rng = random.Random(seed)
    graph = nx.gnm_random_graph(200, rng.choice([150, 600, 2000]), seed)
    graph.add_edges_from((hub, v) for hub in (3, 4)[: seed % 3] for v in range(5, 200))
    most = rng.choice([2, 6, 30])
    before = [rng.randrange(most) for _ in range(rng.choice([150, 250]))]
    kept_colors(in_job, tmp_path, graph, before, greedy(graph))


def test_colors_that_are_still_proper_all_stay(small_blocks, in_job, tmp_path):
    graph = nx.gnm_random_graph(200, 900, 1)
    before, proper = greedy(graph), greedy(graph, "largest_first")
    assert max(before) <= max(proper)
    assert kept_colors(in_job, tmp_path, graph, before, proper) == (before, 0)


def test_a_new_hub_moves_instead_of_its_neighbors(in_job, tmp_path):
    graph = nx.disjoint_union(nx.complete_graph(3), nx.empty_graph(21))
    graph.add_edges_from((23, leaf) for leaf in range(3, 23))
    assert kept_colors(in_job, tmp_path, graph, [0, 1, 2] + [0] * 21, greedy(graph))[1] == 1


@pytest.mark.parametrize("scans", [0, 20])
def test_only_the_short_end_of_a_path_flips(small_blocks, in_job, tmp_path, monkeypatch, scans):
    monkeypatch.setattr(passes, "_SETTLE_SCANS", scans)
    before = [(v + (v >= 70)) % 2 for v in range(300)]
    proper = [v % 2 for v in range(300)]
    assert kept_colors(in_job, tmp_path, nx.path_graph(300), before, proper)[1] == 70


@pytest.mark.parametrize(("vertices", "changed"), [(5, 1), (6, 0)])
def test_a_gap_is_filled_by_a_new_vertex_if_there_is_one(in_job, tmp_path, vertices, changed):
    graph, proper = nx.empty_graph(vertices), list(range(vertices))
    assert kept_colors(in_job, tmp_path, graph, [0, 0, 2, 3, 3], proper)[1] == changed


def test_more_colors_than_a_byte_holds(in_job, tmp_path):
    graph, before = nx.complete_graph(300), list(range(200))[::-1]
    assert kept_colors(in_job, tmp_path, graph, before, list(range(300)))[1] == 0


def exported(file):
    with file.open() as rows:
        return {row["vertex"]: int(row["color"]) for row in csv.DictReader(rows)}


def test_run_saves_and_counts_what_it_kept(tmp_path):
    graph = nx.barabasi_albert_graph(2000, 3, 1)
    graph.add_edges_from(nx.complete_graph(9).edges)
    make_store(tmp_path / "a", [(f"a{u}", f"a{v}") for u, v in graph.edges])
    graph.add_edges_from(nx.gnm_random_graph(2050, 60, 2).edges)
    ids = random.Random(3).sample(range(2050), 2050)
    names = {ids[v]: f"a{v}" for v in graph}
    make_store(tmp_path / "b", [(ids[u], ids[v]) for u, v in graph.edges], names)
    old, new = tmp_path / "a/g.zarr", tmp_path / "b/g.zarr"
    fastcolor_ooc.run(old, tmp_path / "a.csv")
    result = fastcolor_ooc.run(new, previous=old)
    fastcolor_ooc.export(new, tmp_path / "b.csv")
    before, after = exported(tmp_path / "a.csv"), exported(tmp_path / "b.csv")
    assert (result.colors, result.matched) == (9, 2000)
    assert 0 < result.changed == sum(before[v] != after[v] for v in before) <= 60
    assert all(after[f"a{u}"] != after[f"a{v}"] for u, v in graph.edges)

    again = fastcolor_ooc.run(new, tmp_path / "c.csv", previous=new, fresh=True)
    assert (again.matched, again.changed) == (len(graph), 0)
    assert exported(tmp_path / "c.csv") == after


def test_an_old_store_without_colors_is_refused(tmp_path):
    make_store(tmp_path / "a", [(0, 1)])
    with pytest.raises(InputError, match="no saved coloring"):
        fastcolor_ooc.run(
            tmp_path / "a/edges.tsv", tmp_path / "c.csv", previous=tmp_path / "a/g.zarr"
        )


def test_a_crawl_with_a_hundredth_of_its_edges_replaced(graphs, tmp_path):
    fastcolor_ooc.convert(graphs / "web/cnr-2000.graph", tmp_path / "crawl.zarr")
    crawl = Store.open(locate(tmp_path / "crawl.zarr"))
    n, rng = crawl.size.vertices, np.random.default_rng(0)
    edges = np.array([np.repeat(np.arange(n), np.diff(crawl.indptr.read())), crawl.indices.read()])
    edges = edges[:, edges[0] < edges[1]]

    def night(name, ids, **options):
        table = pa.table({"source": ids[edges[0]], "target": ids[edges[1]]})
        pq.write_table(table, tmp_path / "edges.parquet")
        (tmp_path / "names.tsv").write_text("".join(f"{i}\th{v}.it\n" for v, i in enumerate(ids)))
        store = tmp_path / f"{name}.zarr"
        fastcolor_ooc.convert(tmp_path / "edges.parquet", store, names=tmp_path / "names.tsv")
        result = fastcolor_ooc.run(store, tmp_path / f"{name}.csv", **options)
        return result, exported(tmp_path / f"{name}.csv")

    _, before = night("old", np.arange(n))
    replaced = rng.choice(edges.shape[1], edges.shape[1] // 100, replace=False)
    edges[:, replaced] = rng.integers(n, size=(2, len(replaced)))
    result, after = night("new", rng.permutation(n), previous=tmp_path / "old.zarr")
    assert result.optimal
    assert result.matched == n
    assert result.changed == sum(before[name] != after[name] for name in before) <= 0.02 * n
