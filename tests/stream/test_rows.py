import networkx as nx
import numpy as np
import pytest

from fastcolor_ooc.stream.rows import WholeRows


@pytest.mark.parametrize("step", [1, 2])
@pytest.mark.parametrize("entries", [3, 8, 50])
def test_every_row_comes_whole_or_is_a_giant(entries, step, scanner_of, tiny):
    tiny(entries=entries, part=2**20)
    graph = nx.gnm_random_graph(60, 120, seed=entries)
    graph.add_edges_from((20, v) for v in range(21, 60))
    scanner, found = scanner_of(graph), []
    walk = WholeRows(scanner)
    for first in range(step):
        for _, (vertices, degrees, neighbors) in walk.scan("test", scanner.blocks[first::step]):
            found += zip(vertices, np.split(neighbors, np.cumsum(degrees)[:-1]), strict=True)
    found += [(v, np.concatenate(list(walk.pieces(v)))) for v in walk.giants]
    assert sorted((v, row.tolist()) for v, row in found) == [(v, sorted(graph[v])) for v in graph]
