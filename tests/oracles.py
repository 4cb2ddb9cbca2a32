"""Small graphs, and answers about them that owe nothing to the code under test."""

import json
from itertools import combinations

import networkx as nx
import numpy as np
import scipy.sparse
import zarr

import fastcolor_ooc


def make_store(graph, path, **options):
    """A store of a NetworkX graph on 0..n-1. A self-loop declares each vertex."""
    pairs = np.array([*graph.edges, *((v, v) for v in graph)], np.int64).reshape(-1, 2)
    fastcolor_ooc.convert([(pairs[:, 0], pairs[:, 1])], path, **options)
    return path


def read_matrix(store):
    group = zarr.open_group(store, mode="r")
    arrays = group["data"][:], group["indices"][:], group["indptr"][:]
    return scipy.sparse.csr_array(arrays, shape=tuple(group.attrs["shape"]))


def read_result(store):
    """The pointer, the colors and the witness, through plain zarr."""
    result = zarr.open_group(store, mode="r")["result"]
    pointer = dict(result.attrs)
    return pointer, result[pointer["colors_array"]][:], result[pointer["witness_array"]][:]


def assert_saved_result_holds(store, graph):
    """Returns the saved count of colors and the saved bound."""
    pointer, colors, witness = read_result(store)
    assert len(colors) == len(graph)
    assert all(colors[u] != colors[v] for u, v in graph.edges)
    assert set(colors.tolist()) == set(range(pointer["colors"]))
    if pointer["witness"] == "clique":
        assert len(witness) == pointer["lower_bound"]
        assert all(graph.has_edge(u, v) for u, v in combinations(witness.tolist(), 2))
    else:
        assert colorable(graph.subgraph(witness.tolist()), pointer["lower_bound"] - 1) is None
    return pointer["colors"], pointer["lower_bound"]


def edit_json(file, change):
    metadata = json.loads(file.read_text())
    change(metadata)
    file.write_text(json.dumps(metadata))


def colorable(graph, k):
    """A coloring with at most k colors, or None. By backtracking."""
    order, colors = sorted(graph, key=graph.degree, reverse=True), {}

    def extend(i, used):
        if i == len(order):
            return True
        taken = {colors.get(v) for v in graph[order[i]]}
        for color in set(range(min(k, used + 1))) - taken:
            colors[order[i]] = color
            if extend(i + 1, max(used, color + 1)):
                return True
            del colors[order[i]]
        return False

    return colors if extend(0, 0) else None


def chromatic_number(graph):
    return next(k for k in range(len(graph) + 1) if colorable(graph, k) is not None)


def shuffled(graph, seed):
    order = np.random.default_rng(seed).permutation(len(graph)).tolist()
    return nx.relabel_nodes(graph, dict(zip(graph, order, strict=True)))


def small_graph(seed):
    """Up to 16 vertices, from sparse to dense, sometimes with a hub and isolated vertices."""
    random = np.random.default_rng(seed)
    graph = nx.gnp_random_graph(int(random.integers(1, 14)), random.random() ** 1.5, seed=seed)
    if random.random() < 0.3:
        graph.add_edges_from([(len(graph), v) for v in graph])
    graph.add_nodes_from(range(len(graph) + int(random.integers(3))))
    return shuffled(graph, seed)


def planted(n, clique, seed):
    """A sparse graph with hubs, whose chromatic number is that of the clique hidden in it."""
    graph = nx.barabasi_albert_graph(n, 3, seed=seed)
    graph.remove_edges_from([(u, v) for u, v in graph.edges if (u - v) % clique == 0])
    graph.add_edges_from(combinations(range(n - clique, n), 2))
    return shuffled(graph, seed)
