import networkx as nx
import numpy as np
import pytest

from fastcolor_ooc.kernel.graph import Adjacency
from fastcolor_ooc.kernel.greedy import color_kernel, dsatur, extend
from fastcolor_ooc.kernel.work import complete, random_state
from tests.kernel.forms import FORMS, as_lists, large_random
from tests.oracles import is_proper, shuffled, small_graphs


def color_next(graph, colors, v):
    """Lines 5 to 7 of Algorithm 3, written plainly."""
    used = len(set(colors.values()))

    def free(u):
        return sorted(set(range(used)) - set(map(colors.get, graph[u])))

    if free(v):
        colors[v] = free(v)[0]
        return
    for c in range(used):
        neighbor, *others = (u for u in graph[v] if colors.get(u) == c)
        if not others and (moves := [other for other in free(neighbor) if other != c]):
            colors[neighbor], colors[v] = moves[0], c
            return
    colors[v] = used


def crowded():
    """A dense spot with over 64 colors, and vertices of low degree that see the high ones."""
    graph = nx.gnp_random_graph(100, 0.997, 0)
    draw = np.random.default_rng(0)
    for v in range(100, 130):
        graph.add_edges_from((v, u) for u in draw.choice(v, 9).tolist())
    return shuffled(graph, 0)


@pytest.mark.parametrize("form", FORMS)
def test_coloring_in_order_follows_the_paper(form):
    for graph in [*small_graphs(60), nx.gnp_random_graph(70, 0.6, 0)]:
        colors, expected = np.full(len(graph), -1, np.int32), {}
        complete(extend(Adjacency.of(form(graph)), colors, np.arange(len(graph)), recolor=True))
        for v in range(len(graph)):
            color_next(graph, expected, v)
        assert dict(enumerate(colors.tolist())) == expected


@pytest.mark.parametrize("form", FORMS)
def test_dsatur_always_takes_a_most_saturated_vertex(form):
    nothing = np.empty((0, 2), np.int64)
    for graph in [*small_graphs(40), nx.gnp_random_graph(70, 0.6, 0), crowded()]:
        n, expected = len(graph), {}
        colors, latest = complete(dsatur(Adjacency.of(form(graph)), n, nothing, n, random_state(n)))
        rows = nx.to_dict_of_lists(graph)
        for v in latest[::-1].tolist():
            seen = {
                u: len(set(map(expected.get, rows[u])) - {None}) for u in rows.keys() - expected
            }
            assert seen[v] == max(seen.values())
            color_next(rows, expected, v)
        assert dict(enumerate(colors.tolist())) == expected


def test_dsatur_breaks_ties_at_random():
    adjacency, random = Adjacency.of(as_lists(nx.petersen_graph())), random_state(0)
    colorings = {complete(color_kernel(adjacency, True, random)).tobytes() for _ in range(10)}
    assert len(colorings) > 5


@pytest.mark.parametrize("is_colored", [False, True])
def test_coloring_carries_on_across_pauses(is_colored):
    graph = large_random(50_000, 1_500_000, 0)
    assert is_proper(
        graph, complete(color_kernel(Adjacency.of(graph), is_colored, random_state(0)))
    )
