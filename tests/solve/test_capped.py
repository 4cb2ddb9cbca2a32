"""`run --max-colors`: both numbers, the store's two results, and the colors of earlier nights."""

import csv
import shutil
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
import zarr

import fastcolor_ooc
from fastcolor_ooc import CheckError, InputError
from fastcolor_ooc.base import budget
from fastcolor_ooc.base.coloring import Cap, Coloring, Witness
from fastcolor_ooc.solve import cap_search
from fastcolor_ooc.solve.verifier import Verifier
from fastcolor_ooc.stream.scanner import TimeUp
from tests.oracles import (
    assert_saved_result_holds,
    colorable,
    edit_json,
    make_store,
    planted,
    shuffled,
)


def fewest_uncolored(graph, k):
    """By trying every set of vertices to leave out, from the smallest up."""
    core = nx.k_core(graph, k)
    for count in range(len(core) + 1):
        for gone in combinations(core, count):
            if colorable(core.subgraph(set(core) - set(gone)), k) is not None:
                return count


def read_table(file):
    with file.open() as text:
        return list(csv.DictReader(text))


def read_colors(file):
    return {int(r["vertex"]): int(r["color"]) if r["color"] else None for r in read_table(file)}


def assert_holds(result, graph, file):
    """Check an exported table against the graph and the result's figures."""
    colors = read_colors(file)
    assert colors.keys() == set(graph)
    assert all(colors[u] is None or colors[u] != colors[v] for u, v in graph.edges)
    assert set(colors.values()) - {None} == set(range(result.colors))
    assert result.colors <= result.max_colors
    assert list(colors.values()).count(None) == result.uncolored
    assert sum(result.class_sizes) == len(graph) - result.uncolored
    return colors


def assert_cliques_hold(store, graph, file):
    result, cliques = fastcolor_ooc.export(store, file, witness=True), {}
    for row in (rows := read_table(file)):
        cliques.setdefault(row["clique"], []).append(int(row["vertex"]))
    assert len({row["vertex"] for row in rows}) == len(rows)
    for members in cliques.values():
        assert all(graph.has_edge(u, v) for u, v in combinations(members, 2))
    assert sum(len(c) - result.max_colors for c in cliques.values()) == result.least_uncolored


def sites(count=12, seed=0):
    """Cliques of 6 to 17 pages, with leaves and a few links between them."""
    graph = nx.disjoint_union_all([nx.complete_graph(6 + i) for i in range(count)])
    draw, n = np.random.default_rng(seed), len(graph)
    graph.add_edges_from((n + i, int(v)) for i in range(400) for v in draw.integers(n, size=2))
    graph.add_edges_from((int(u), int(v)) for u, v in draw.integers(n, size=(30, 2)) if u != v)
    return shuffled(graph, seed)


@pytest.fixture
def counted_turns(monkeypatch):
    """End the search after a number of short turns, so that no outcome depends on the clock."""
    turn = cap_search.CapSearch._coloring_turn

    def limited(search, *arguments):
        if search._state.turns > 6:
            raise TimeUp
        turn(search, *arguments)

    monkeypatch.setattr(cap_search, "_TURN_OPS", 20 * cap_search._SWEEP_OPS)
    monkeypatch.setattr(cap_search, "_PATIENCE", 3)
    monkeypatch.setattr(cap_search.CapSearch, "_coloring_turn", limited)


@pytest.mark.parametrize("seed", range(24))
def test_both_numbers_agree_with_an_exact_solver(seed, tmp_path, tiny, counted_turns):
    draw = np.random.default_rng(seed)
    graph = nx.gnp_random_graph(int(draw.integers(6, 13)), draw.uniform(0.3, 0.9), seed=seed)
    graph.add_edges_from((20 + i, i) for i in range(3 * (seed % 2)))
    graph, k = shuffled(nx.convert_node_labels_to_integers(graph), seed), int(draw.integers(1, 5))
    options = {"threads": 1, "kernel_memory": 64 if seed % 3 == 0 else None}
    if seed % 6 == 0:
        tiny(entries=32, rows=8, part=2**20)
    store, file = make_store(graph, tmp_path / "g.zarr"), tmp_path / "colors.csv"
    result = fastcolor_ooc.run(store, file, max_colors=k, time_limit=10, **options)
    assert_holds(result, graph, file)
    assert result.least_uncolored <= fewest_uncolored(graph, k) == result.uncolored
    assert_saved_result_holds(store, graph)
    if result.uncolored:
        assert result.optimal == (result.uncolored == result.least_uncolored)
        assert_cliques_hold(store, graph, tmp_path / "cliques.csv")


@pytest.mark.parametrize("candidates", [None, 100])
def test_disjoint_cliques_prove_the_optimum(candidates, tmp_path, tiny, monkeypatch):
    """With room for only some candidates, the bound is weaker and still true."""
    tiny(entries=256, rows=64, part=2**20)
    if candidates:
        monkeypatch.setattr(budget, "CLIQUE_VERTEX_BYTES", 150 * 2**20 // candidates)
    store, file = make_store(graph := sites(), tmp_path / "g.zarr"), tmp_path / "colors.csv"
    seconds = 0 if candidates else 60
    result = fastcolor_ooc.run(store, file, max_colors=4, memory="512MiB", time_limit=seconds)
    assert_holds(result, graph, file)
    assert_cliques_hold(store, graph, tmp_path / "cliques.csv")
    assert (result.witness, result.lower_bound) == ("cliques", 17)
    if candidates:
        assert 13 < result.least_uncolored < 90 and result.advice.startswith("more time")
    else:
        assert result.uncolored == result.least_uncolored == 90 and result.advice is None


def test_a_giant_row_takes_a_free_color(tmp_path, tiny):
    tiny(entries=16, rows=8, part=2**20)
    graph = nx.disjoint_union(nx.complete_bipartite_graph(2, 60), nx.complete_graph(5))
    result = fastcolor_ooc.run(make_store(graph, tmp_path / "g.zarr"), max_colors=2, time_limit=0)
    assert result.uncolored == 3


def figures(result):
    names = "colors lower_bound optimal max_colors uncolored least_uncolored"
    return [getattr(result, name) for name in names.split()]


def assert_all_commands_agree(store, result, folder):
    assert figures(fastcolor_ooc.info(store)) == figures(result)
    assert figures(fastcolor_ooc.verify(store)) == figures(result)
    assert figures(fastcolor_ooc.export(store, folder / "t.csv")) == figures(result)
    assert figures(fastcolor_ooc.report(store, folder / "r.html")) == figures(result)


def test_commands_speak_of_the_last_run_and_the_store_keeps_both_results(tmp_path):
    store = make_store(graph := sites(), tmp_path / "g.zarr")
    capped = fastcolor_ooc.run(store, tmp_path / "first.csv", max_colors=4)
    assert_all_commands_agree(store, capped, tmp_path)
    assert assert_saved_result_holds(store, graph) == (17, 17)
    assert [color for color, _ in fastcolor_ooc.classes(store)] == [0, 1, 2, 3, None]

    full = fastcolor_ooc.run(store)
    assert figures(full) == [17, 17, True, None, None, None]
    assert_all_commands_agree(store, full, tmp_path)

    again = fastcolor_ooc.run(store, tmp_path / "again.csv", max_colors=4, seed=5)
    assert read_colors(tmp_path / "again.csv") == read_colors(tmp_path / "first.csv")
    assert_all_commands_agree(store, again, tmp_path)

    roomy = fastcolor_ooc.run(store, max_colors=10**12)
    assert figures(roomy) == [17, 17, True, 10**12, 0, 0] and roomy.witness == "clique"
    assert_all_commands_agree(store, roomy, tmp_path)
    assert len(list((store / "result").iterdir())) == 6  # no array of an older result is left


def test_a_fresh_run_does_not_replace_a_better_result(tmp_path, counted_turns):
    store = make_store(nx.gnp_random_graph(150, 0.3, seed=0), tmp_path / "g.zarr")
    good = fastcolor_ooc.run(store, max_colors=6)
    quick = fastcolor_ooc.run(store, max_colors=6, time_limit=0, fresh=True)
    assert fastcolor_ooc.verify(store).uncolored == good.uncolored < quick.uncolored


def test_the_search_stops_once_all_vertices_fit(tmp_path):
    store = make_store(nx.gnp_random_graph(200, 0.5, seed=0), tmp_path / "g.zarr")
    first = fastcolor_ooc.run(store, time_limit=0).colors
    result = fastcolor_ooc.run(store, max_colors=first - 1, time_limit=10**6)
    assert result.uncolored == 0 and result.lower_bound < result.colors < first
    assert not result.optimal and result.witness != "cliques"


def test_a_stopped_search_resumes_to_the_same_colors(tmp_path, counted_turns, monkeypatch):
    graph, options = nx.gnp_random_graph(150, 0.3, seed=0), {"max_colors": 6, "memory": "1GiB"}
    stores = [make_store(graph, tmp_path / f"{i}.zarr") for i in range(2)]
    turn, calls, stop_at = cap_search.CapSearch._coloring_turn, [], None

    def stop_once(search, *arguments):
        calls.append(None)
        if len(calls) == stop_at:
            raise KeyboardInterrupt
        turn(search, *arguments)

    monkeypatch.setattr(cap_search.CapSearch, "_coloring_turn", stop_once)
    fastcolor_ooc.run(stores[0], tmp_path / "0.csv", **options)
    turns = len(calls)
    stop_at = turns + 3
    with pytest.raises(KeyboardInterrupt):
        fastcolor_ooc.run(stores[1], tmp_path / "1.csv", **options)
    fastcolor_ooc.run(stores[1], tmp_path / "1.csv", **options)
    assert len(calls) - turns <= turns + 1  # no turn but the stopped one is taken again
    assert read_colors(tmp_path / "0.csv") == read_colors(tmp_path / "1.csv")


@pytest.mark.parametrize(
    "lie",
    [
        {"uncolored": 89},
        {"least_uncolored": 91},
        {"max_colors": 3},
        {"max_colors": 5},
        {"colors": 3},
    ],
)
def test_edited_figures_fail_the_check_until_a_fresh_run(lie, tmp_path):
    store = make_store(sites(), tmp_path / "g.zarr")
    fastcolor_ooc.run(store, max_colors=4)
    edit_json(store / "result/zarr.json", lambda group: group["attributes"]["capped"].update(lie))
    with pytest.raises(CheckError, match="--fresh"):
        fastcolor_ooc.verify(store)
    fastcolor_ooc.run(store, fresh=True)
    assert fastcolor_ooc.verify(store).max_colors is None


def test_the_verifier_refuses_false_cliques_and_false_colors(opened):
    graph = nx.disjoint_union(nx.complete_graph(3), nx.path_graph(3))
    job, scanner, plan, store = opened(graph)
    check = Verifier(store, scanner, plan, job.progress, 1).check_capped
    proper = Coloring(np.array([0, 1, 255, 0, 1, 0], "u1"), 2)
    triangle = Witness(1, np.arange(3), "cliques", np.zeros(3, "i8"))
    assert check(proper, triangle, Cap(2, 1, 1)).tolist() == [3, 2]
    with pytest.raises(CheckError, match="disjoint cliques"):
        check(proper, triangle._replace(vertices=np.arange(3, 6)), Cap(2, 1, 1))
    with pytest.raises(CheckError, match="improper"):
        check(Coloring(np.array([0, 0, 255, 0, 1, 0], "u1"), 2), triangle, Cap(2, 1, 1))


def test_plain_zarr_reads_the_capped_colors(tmp_path):
    store = make_store(sites(), tmp_path / "g.zarr")
    fastcolor_ooc.run(store, max_colors=4)
    result = zarr.open_group(store, mode="r")["result"]
    colors = result[result.attrs["capped"]["colors_array"]]
    assert np.count_nonzero(colors[:] == colors.fill_value) == 90


@pytest.mark.parametrize(
    "options", [{"max_colors": 0}, {"max_colors": 2.5}, {"max_colors": 3, "method": "paper"}]
)
def test_wrong_options_are_refused(options, tmp_path):
    with pytest.raises(InputError, match="--max-colors"):
        fastcolor_ooc.run(make_store(nx.path_graph(3), tmp_path / "g.zarr"), **options)


def test_color_marks_the_uncolored_with_minus_one():
    result = fastcolor_ooc.color(nx.complete_graph(5), max_colors=3)
    assert sorted(result.coloring.tolist()) == [-1, -1, 0, 1, 2]
    assert figures(result) == [3, 5, True, 3, 2, 2] and len(result.witness_labels) == 5


def test_balance_evens_the_classes_and_leaves_no_more_out(tmp_path):
    store, file = make_store(graph := sites(), tmp_path / "g.zarr"), tmp_path / "colors.csv"
    result = fastcolor_ooc.run(store, file, max_colors=4, balance=True)
    assert_holds(result, graph, file)
    assert result.uncolored == 90 and max(result.class_sizes) <= min(result.class_sizes) + 1


@pytest.mark.parametrize("k", [20, 300])
def test_stable_spreads_over_all_colors_and_the_full_result_stays(k, tmp_path):
    graph, file = planted(900, 5, seed=0), tmp_path / "colors.csv"
    store = make_store(graph, tmp_path / "g.zarr")
    result = fastcolor_ooc.run(store, file, max_colors=k, stable=True)
    assert_holds(result, graph, file)
    assert result.colors == k and min(result.class_sizes) >= 900 // k - 1
    assert fastcolor_ooc.verify(store).colors == k
    assert fastcolor_ooc.run(store, file, max_colors=k, stable=True).changed == 0
    assert fastcolor_ooc.run(store).colors == 5


def test_colors_last_from_night_to_night_as_the_cap_changes(tmp_path, tiny):
    tiny(entries=256, rows=64, part=2**20)
    graph, file, before = sites(), tmp_path / "colors.csv", None
    for night, (k, most_changed) in enumerate([(4, 0), (4, 0), (8, 0), (7, 90), (None, 0)]):
        store = make_store(graph, tmp_path / f"{night}.zarr")
        result = fastcolor_ooc.run(store, file, max_colors=k, stable=True, seed=night)
        colors = assert_holds(result, graph, file) if k else read_colors(file)
        assert result.optimal
        if before:
            changed = sum(before[v] not in (None, colors[v]) for v in graph)
            assert result.changed == changed <= most_changed
        before = colors


@pytest.mark.parametrize("seed", range(6))
def test_earlier_colors_never_raise_the_uncolored(seed, tmp_path, tiny):
    if seed % 2:
        tiny(entries=16 * seed, rows=16, part=2**20)
    old, file = nx.gnp_random_graph(60, 0.3, seed=seed), tmp_path / "colors.csv"
    options = {"max_colors": 4, "time_limit": 0, "threads": 1, "memory": "1GiB"}
    earlier = make_store(old, tmp_path / "old.zarr")
    fastcolor_ooc.run(earlier, **options | {"max_colors": 3 + seed % 3})
    graph = nx.compose(old, nx.gnm_random_graph(64, 20, seed=seed))
    store = make_store(graph, tmp_path / "g.zarr")
    plain = fastcolor_ooc.run(shutil.copytree(store, tmp_path / "plain.zarr"), **options)
    result = fastcolor_ooc.run(store, file, previous=earlier, balance=seed > 3, **options)
    assert_holds(result, graph, file)
    assert result.uncolored <= plain.uncolored and result.changed < result.matched
