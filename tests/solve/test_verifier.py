"""Nothing is saved or handed out that the store's own edges have not confirmed."""

import csv

import networkx as nx
import numpy as np
import pytest
import zarr

import fastcolor_ooc
from fastcolor_ooc import CheckError
from fastcolor_ooc.base.coloring import Coloring, Witness
from fastcolor_ooc.runtime.checkpoint import Checkpoint
from fastcolor_ooc.runtime.spill import SpilledArray
from fastcolor_ooc.solve.saving import Saver
from tests.oracles import assert_saved_result_holds, is_proper, make_store, read_result

WHEEL = nx.wheel_graph(8)  # 4 colors, and no 4-clique


def improper(state):
    file = state.colors.chunks.file.parent / "altered"
    state.colors, state.total = SpilledArray.write(file, np.arange(8, dtype=np.uint8) % 3), 3
    state.witness = Witness(3, np.arange(3), "clique")


def false_clique(state):
    state.witness = Witness(4, np.arange(4), "clique")


def false_subgraph(state):
    state.witness = Witness(4, np.arange(6), "subgraph")


def no_vertices(state):
    state.witness = Witness(4, np.array([-5, 3, 3, 99]), "subgraph")


@pytest.mark.parametrize("alter", [improper, false_clique, false_subgraph, no_vertices])
def test_an_altered_checkpoint_is_dropped(alter, tmp_path, monkeypatch, capsys):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    def altered(self, name, recall=Checkpoint.recall):
        if (value := recall(self, name)) and name == "state":
            alter(value)
        return value

    store = make_store(WHEEL, tmp_path / "g.zarr")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Saver, "finish", interrupt)
        fastcolor_ooc.run(store)
    monkeypatch.setattr(Checkpoint, "recall", altered)
    result = fastcolor_ooc.run(store, quiet=False)
    assert "starting over" in capsys.readouterr().err
    assert (result.colors, result.lower_bound) == assert_saved_result_holds(store, WHEEL) == (4, 4)


@pytest.mark.parametrize(
    ("vertices", "seconds", "bound"),
    [(range(11), 60, 4), (range(10), 60, 2), (range(11), 0, 2)],
    ids=["true", "false", "out-of-time"],
)
def test_a_new_subgraph_is_proved_or_dropped(vertices, seconds, bound, incumbent_of, tmp_path):
    graph = nx.mycielski_graph(4)
    colors = nx.greedy_color(graph, "DSATUR")
    best = incumbent_of(graph, proof_seconds=seconds)
    best.offer(None, Witness(2, np.array([0, 1]), "clique"))
    best.note(4, None)
    coloring = Coloring(np.array([colors[v] for v in range(11)], np.uint8), 4)
    best.offer(coloring, Witness(4, np.array(vertices), "subgraph"))
    assert best.lower == max(moment.lower_bound for moment in best.state.moments) == bound
    assert assert_saved_result_holds(tmp_path / "g.zarr", graph) == (4, bound)


def write_graph(store, graph, in_place=False):
    """As another program would."""
    matrix = nx.to_scipy_sparse_array(graph, nodelist=range(len(graph)), format="csr")
    matrix.sort_indices()
    group = zarr.open_group(store, mode="a")
    for name in ("indptr", "indices"):
        if in_place:
            group[name][:] = getattr(matrix, name)
        else:
            group.create_array(name, data=getattr(matrix, name), overwrite=True)
    if not in_place:
        group.attrs.update({"encoding-type": "csr_matrix", "shape": list(matrix.shape)})
    return store


def assert_nothing_is_handed_out(store):
    for command, name in ((fastcolor_ooc.export, "out.csv"), (fastcolor_ooc.report, "out.html")):
        with pytest.raises(CheckError):
            command(store, store.parent / name)
        assert not (store.parent / name).exists()
    with pytest.raises(CheckError):
        next(fastcolor_ooc.classes(store))


def twins(store):
    colors = read_result(store)[1].tolist()
    return next((u, v) for v in range(len(colors)) for u in range(v) if colors[u] == colors[v])


@pytest.mark.parametrize("change", ["edge added", "edge removed", "vertex added"])
def test_a_result_is_tied_to_the_graph_of_another_program(change, tmp_path):
    graph, store = WHEEL.copy(), write_graph(tmp_path / "g.zarr", WHEEL)
    fastcolor_ooc.run(store)
    assert fastcolor_ooc.export(store, tmp_path / "before.csv").optimal
    if change == "edge removed":  # the colors stay proper, but the bound is false
        graph.remove_edge(1, 2)
    else:
        graph.add_edge(*(twins(store) if change == "edge added" else (0, 8)))
    assert_nothing_is_handed_out(write_graph(store, graph))

    result = fastcolor_ooc.run(store)
    assert assert_saved_result_holds(store, graph) == (result.colors, result.lower_bound)
    fastcolor_ooc.export(store, tmp_path / "out.csv")
    with (tmp_path / "out.csv").open() as file:
        assert is_proper(graph, [int(row["color"]) for row in csv.DictReader(file)])


def test_a_result_is_tied_to_our_own_graph_when_zarr_rewrites_it(tmp_path):
    graph, store = WHEEL.copy(), make_store(WHEEL, tmp_path / "g.zarr")
    fastcolor_ooc.run(store)
    (store / "indices/c/0").touch()
    assert fastcolor_ooc.export(store, tmp_path / "copied.csv").optimal
    graph.remove_edge(1, 2)
    graph.add_edge(*twins(store))
    assert_nothing_is_handed_out(write_graph(store, graph, in_place=True))
