import networkx as nx
import numpy as np
import pytest

from fastcolor_ooc.base.coloring import Witness
from fastcolor_ooc.stream.bits import Subset, all_bits
from fastcolor_ooc.stream.degrees import Histogram
from fastcolor_ooc.stream.margin import replay
from fastcolor_ooc.stream.peel import Core, peel
from fastcolor_ooc.stream.reduce import Reduction, Shrink
from tests.oracles import chromatic_number, colorable, small_graph


def peel_to_the_end(job, scanner, threshold):
    core, passes = Core(all_bits(scanner.size.vertices), scanner.blocks, scanner.degrees), []
    while not passes or passes[-1].logs:
        passes.append(peel(job, scanner, core, threshold, len(passes)))
        core = passes[-1].core
    return core, passes


@pytest.mark.parametrize("seed", range(24))
def test_peeling_reaches_the_core_and_logs_a_valid_order(seed, opened, tiny):
    tiny(entries=[2, 5, 16, 100][seed % 4], rows=[2, 16, 128][seed % 3], part=2**20)
    graph = nx.gnm_random_graph(70, 40 + 10 * seed, seed=seed)
    graph.add_edges_from((35, v) for v in range(0, 70, 2))
    threshold = 1 + seed // 4
    core, passes = peel_to_the_end(*opened(graph, 1 + seed % 3)[:2], threshold)

    expected = nx.k_core(graph, threshold)
    assert Subset.of_bits(core.live).members().tolist() == sorted(expected)
    assert core.degrees.size == (len(expected), 2 * expected.number_of_edges())
    left = set(graph)
    for vertices, degrees, neighbors in (log.read() for done in passes for log in done.logs):
        rows = np.split(neighbors, np.cumsum(degrees)[:-1])
        for vertex, row in zip(vertices.tolist(), rows, strict=True):
            left.remove(vertex)
            assert len(row) < threshold
            assert left & set(graph[vertex]) <= set(row.tolist()) <= set(graph[vertex])
    assert left == set(expected)


@pytest.mark.parametrize("seed", range(100, 130))
def test_reduction_at_a_true_lower_bound_never_costs_a_color(seed, opened, tiny):
    tiny(entries=[2, 5, 100][seed % 3], rows=4, part=2**20)
    graph = small_graph(seed)
    chi = chromatic_number(graph)
    bound, (job, scanner, *_) = max(1, chi - seed % 2), opened(graph)
    core, passes = peel_to_the_end(job, scanner, bound)
    for number, done in enumerate(passes):
        job.checkpoint.record(f"margin-{number}", done.logs)
    vertices = Subset.of_bits(core.live).members()
    best = colorable(graph.subgraph(vertices.tolist()), chi)
    shrinking = [Shrink(bound, core.degrees.size)] * len(passes)
    witness = Witness(bound, np.arange(len(graph)), "subgraph")
    reduction = Reduction(vertices, core.blocks, core.degrees.size, witness, bound, shrinking)

    kernel_colors = np.array([best[v] for v in vertices.tolist()], np.int32)
    colors, total = replay(job, scanner, reduction, kernel_colors)
    assert total == len(set(colors.tolist())) == chi
    assert all(colors[u] != colors[v] for u, v in graph.edges)


def test_each_level_of_the_histogram_counts_the_rows_at_or_above_it():
    degrees = (2 ** np.random.default_rng(0).uniform(0, 32, 3000) - 1).astype(np.uint32)
    levels = Histogram.of(degrees[:100]).plus(Histogram.of(degrees[100:])).levels()
    for least, size in levels:
        kept = degrees[degrees.astype(np.int64) >= least]
        assert size == (len(kept), kept.sum(dtype=np.int64))
    assert levels[-1][1] == (0, 0)
