import networkx as nx
import pytest

from fastcolor_ooc.stream.bipartite import two_color
from tests.oracles import shuffled


@pytest.mark.parametrize("seed", range(20))
def test_two_colors_are_found_exactly_when_there_is_no_odd_cycle(seed, scanner_of, tiny):
    tiny(entries=7, part=2**20)
    graph = shuffled(nx.bipartite.gnmk_random_graph(20, 25, 30 + 2 * seed, seed=seed), seed)
    if seed % 2:
        graph.add_edge(seed, seed + 1)
    found = two_color(scanner_of(graph))
    assert (found is not None) == nx.is_bipartite(graph)
    assert found is None or all(found.colors[u] != found.colors[v] for u, v in graph.edges)
