import networkx as nx
import numpy as np
import pytest

from fastcolor_ooc.runtime.spill import SpilledArray
from fastcolor_ooc.stream.kcore import KCore
from tests.oracles import shuffled


def fringed(seed):
    """A dense part, with trees and a hub's leaves hanging on it."""
    graph = nx.gnp_random_graph(40, 0.4, seed=seed)
    draw = np.random.default_rng(seed)
    graph.add_edges_from((v, int(draw.integers(v))) for v in range(40, 200))
    graph.add_edges_from((0, v) for v in range(200, 300))
    return shuffled(graph, seed)


def edges_of(scanner):
    for block in scanner.blocks:
        vertices, degrees, neighbors = block.read()
        yield from zip(np.repeat(vertices, degrees).tolist(), neighbors.tolist(), strict=True)


@pytest.mark.parametrize("entries", [8, 64, 4096])
def test_the_core_is_an_induced_subgraph_whose_colors_extend_to_the_rest(entries, opened, tiny):
    tiny(entries=entries, rows=16, part=2**20)
    job, scanner, plan, _ = opened(graph := fringed(entries))
    core = KCore(job, scanner, plan, 4, "core", None)
    inner = np.arange(core.scanner.size.vertices)
    members = core.to_whole(inner)
    assert set(members) == set(nx.k_core(graph, 4))
    assert core.from_whole(members).tolist() == inner.tolist()
    found = [(members[u], members[v]) for u, v in edges_of(core.scanner)]
    assert found == sorted(graph.subgraph(members).to_directed().edges)

    greedy = nx.greedy_color(graph.subgraph(members))
    colors = np.array([greedy[v] if greedy[v] < 4 else 255 for v in members], "u1")
    whole = core.extend(SpilledArray.write(job.folder / "colors", colors), 4)
    assert whole.total == 4 and whole.count_uncolored() == np.count_nonzero(colors == 255) > 0
    assert all(whole.colors[u] != whole.colors[v] or whole.colors[u] == 255 for u, v in graph.edges)
    kept = core.restrict(SpilledArray.write(job.folder / "whole", whole.colors))
    assert kept.tolist() == colors.tolist()


def test_a_graph_that_would_hardly_shrink_is_not_copied(opened):
    job, scanner, plan, _ = opened(nx.cycle_graph(50))
    assert KCore(job, scanner, plan, 2, "core", None).scanner is scanner


def test_an_empty_core_extends_to_the_whole_graph(opened):
    job, scanner, plan, _ = opened(graph := nx.star_graph(50))
    core = KCore(job, scanner, plan, 2, "core", None)
    colors, total = core.extend(SpilledArray.write(job.folder / "none", np.empty(0, "u1")), 2)
    assert total == 2 and all(colors[u] != colors[v] for u, v in graph.edges)
