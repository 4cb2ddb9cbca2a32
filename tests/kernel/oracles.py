"""Seeded graphs in each form, and answers by methods that share nothing with the package."""

import random

import networkx as nx
import numpy as np
from scipy import sparse

from fastcolor_ooc.kernel.cores import decompose, renumbered
from fastcolor_ooc.kernel.graph import Adjacency, BitMatrix, Graph
from fastcolor_ooc.kernel.work import complete


def as_lists(graph):
    rows = [sorted(graph[v]) for v in range(len(graph))]
    indptr = np.cumsum([0, *map(len, rows)], dtype=np.int64)
    return Graph(indptr, np.array([u for row in rows for u in row], np.int32))


def as_bits(graph):
    matrix = np.zeros((len(graph), -(-len(graph) // 64) * 64), bool)
    for u, v in graph.edges:
        matrix[u, v] = matrix[v, u] = True
    return BitMatrix(np.packbits(matrix, axis=1, bitorder="little").view(np.uint64))


FORMS = [as_lists, as_bits]


def in_core_order(graph, form):
    """The graph renumbered: for NetworkX, for the package, and its decomposition."""
    adjacency = Adjacency.of(form(graph))
    cores = complete(decompose(adjacency))
    renamed = nx.relabel_nodes(graph, dict(enumerate(cores.rank.tolist())))
    return renamed, *complete(renumbered(adjacency, cores, 0))


def large_random(n, edges, seed):
    u, v = np.random.default_rng(seed).integers(0, n, (2, edges))
    u, v = u[u != v], v[u != v]
    matrix = sparse.csr_array((np.ones(2 * len(u), bool), (np.r_[u, v], np.r_[v, u])), (n, n))
    matrix.sum_duplicates()
    return Graph(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32))


def shuffled(graph, seed):
    names = list(range(len(graph)))
    random.Random(seed).shuffle(names)
    return nx.relabel_nodes(graph, dict(zip(graph, names, strict=True)))


def small_graphs(count):
    """Edge cases, graphs that need more colors than their clique, and `count` random ones."""
    cycle = nx.cycle_graph
    yield from map(nx.empty_graph, (0, 1, 5))
    special = [
        nx.complete_graph(7),
        nx.star_graph(70),
        cycle(8),
        cycle(9),
        nx.wheel_graph(8),
        nx.petersen_graph(),
        nx.mycielski_graph(4),
        nx.complement(cycle(11)),
        nx.full_join(cycle(5), cycle(5), rename=("a", "b")),
        nx.disjoint_union(nx.complete_multipartite_graph(4, 4, 4), nx.mycielski_graph(4)),
    ]
    yield from (shuffled(graph, 0) for graph in special)
    draw = random.Random(1)
    for seed in range(count):
        yield nx.gnp_random_graph(draw.randint(6, 18), draw.uniform(0.15, 0.85), seed)


def chromatic_number(graph):
    order = sorted(graph, key=graph.degree, reverse=True)

    def fits(colors, k):
        if len(colors) == len(order):
            return True
        v = order[len(colors)]
        taken = {colors.get(u) for u in graph[v]}
        choices = range(min(k, max(colors.values(), default=-1) + 2))
        return any(fits(colors | {v: c}, k) for c in choices if c not in taken)

    return next(k for k in range(len(order) + 1) if fits({}, k))


def clique_number(graph):
    return max(map(len, nx.find_cliques(graph)), default=0)


def is_clique(graph, vertices):
    size = len(vertices)
    return graph.subgraph(vertices.tolist()).number_of_edges() == size * (size - 1) // 2


def is_proper(graph, colors):
    if isinstance(graph, Graph):
        clashes = np.repeat(colors, np.diff(graph.indptr)) == colors[graph.indices]
        return (colors >= 0).all() and not clashes.any()
    return all(colors[v] >= 0 for v in graph) and all(
        colors[u] != colors[v] for u, v in graph.edges
    )
