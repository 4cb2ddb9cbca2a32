"""Graphs with link farms, whose chromatic numbers are known from their sparse complements."""

import networkx as nx
import numpy as np

from tests.oracles import shuffled


def sparse_complement(seed):
    """Up to 18 vertices: a cycle, which is often odd, a few triangles, and random edges."""
    random = np.random.default_rng(seed)
    n = int(random.integers(5, 19))
    graph = nx.gnm_random_graph(n, int(random.integers(n + 3)), seed=seed)
    nx.add_cycle(graph, random.choice(n, random.integers(3, n + 1), replace=False).tolist())
    for _ in range(random.integers(4)):
        nx.add_cycle(graph, random.choice(n, 3, replace=False).tolist())
    return graph


def fewest_cliques(graph):
    """The chromatic number of the complement, by trying each maximal clique at the first vertex."""
    cliques = [frozenset(clique) for clique in nx.find_cliques(graph)]
    known = {frozenset(): 0}

    def cover(left):
        if left not in known:
            first = min(left)
            known[left] = 1 + min(cover(left - clique) for clique in cliques if first in clique)
        return known[left]

    return cover(frozenset(graph))


def farm_of(parts):
    """Returns the farm whose complement has these small parts, and its chromatic number."""
    return nx.complement(nx.disjoint_union_all(parts)), sum(map(fewest_cliques, parts))


def odd_farm(size):
    """A farm that needs three colors more than its clique, one for a part with triangles."""
    parts = [nx.cycle_graph(5), nx.cycle_graph(9), nx.complement(nx.cycle_graph(7))]
    parts += [nx.complete_graph(6), *[nx.path_graph(3)] * 4]
    return farm_of([*parts, *[nx.empty_graph(1)] * (size - 39)])


def linked_farms(sizes, seed, hubs=6):
    """Odd farms with stray links, leaves, and hubs that each touch a part of every farm.

    One more hub touches every farm's every vertex. Returns the graph and its chromatic number.
    """
    random = np.random.default_rng(seed)
    farms, needs = zip(*map(odd_farm, sizes), strict=True)
    graph = nx.disjoint_union_all(farms)
    n, homes = len(graph), np.repeat(range(len(sizes)), sizes)
    strays = random.integers(n, size=(n, 2)).tolist()
    graph.add_edges_from((u, v) for u, v in strays if homes[u] != homes[v])
    graph.add_edges_from((n, v) for v in range(n))
    for hub, share in enumerate(np.linspace(0.3, 0.85, hubs), n + 1):
        graph.add_edges_from((hub, v) for v in range(n) if random.random() < share)
    for leaf in range(len(graph), len(graph) + n):
        graph.add_edges_from((leaf, v) for v in random.integers(n, size=3).tolist())
    return shuffled(graph, seed), max(needs) + 1
