"""A graph in each of the forms that a kernel takes."""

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
