"""A graph in each of the forms that a kernel takes."""

import networkx as nx
import numpy as np
from scipy import sparse

from fastcolor_ooc.kernel.cores import decompose, renumbered
from fastcolor_ooc.kernel.graph import Adjacency, BitMatrix, Graph
from fastcolor_ooc.kernel.work import complete
from tests.oracles import shuffled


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


def linked_spots(count, size=150, edges=1300):
    """Random graphs with 6 planted classes and three links each; one has a clique of 6."""
    random, graph = np.random.default_rng(0), nx.empty_graph(size * count)
    pairs = random.integers(size, size=(count, edges, 2)) + size * np.arange(count)[:, None, None]
    pairs = [*pairs.reshape(-1, 2), *random.integers(size * count, size=(3 * count, 2))]
    graph.add_edges_from((int(u), int(v)) for u, v in pairs if (u - v) % 6)
    graph.add_edges_from(nx.complete_graph(6).edges)
    return shuffled(graph, 0)


def large_random(n, edges, seed):
    u, v = np.random.default_rng(seed).integers(0, n, (2, edges))
    u, v = u[u != v], v[u != v]
    matrix = sparse.csr_array((np.ones(2 * len(u), bool), (np.r_[u, v], np.r_[v, u])), (n, n))
    matrix.sum_duplicates()
    return Graph(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32))
