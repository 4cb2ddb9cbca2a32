"""Small graphs, and answers about them that owe nothing to the code under test."""

import json
import random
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
    """A coloring with at most k colors, or None. By backtracking in DSatur order."""
    colors = {}

    def taken(v):
        return {colors[u] for u in graph[v] if u in colors}

    def extend(used):
        if len(colors) == len(graph):
            return True
        v = max((v for v in graph if v not in colors), key=lambda v: (len(taken(v)), len(graph[v])))
        for color in set(range(min(k, used + 1))) - taken(v):
            colors[v] = color
            if extend(max(used, color + 1)):
                return True
            del colors[v]
        return False

    graph = {v: set(graph[v]) for v in graph}
    return colors if extend(0) else None


def chromatic_number(graph):
    return next(k for k in range(len(graph) + 1) if colorable(graph, k) is not None)


def shuffled(graph, seed):
    order = np.random.default_rng(seed).permutation(len(graph)).tolist()
    return nx.relabel_nodes(graph, dict(zip(graph, order, strict=True)))


def small_graph(seed):
    """Up to 16 vertices, from sparse to dense, sometimes with a hub and isolated vertices."""
    draw = np.random.default_rng(seed)
    graph = nx.gnp_random_graph(int(draw.integers(1, 14)), draw.random() ** 1.5, seed=seed)
    if draw.random() < 0.3:
        graph.add_edges_from([(len(graph), v) for v in graph])
    graph.add_nodes_from(range(len(graph) + int(draw.integers(3))))
    return shuffled(graph, seed)


def planted(n, clique, seed):
    """A sparse graph with hubs, whose chromatic number is that of the clique hidden in it."""
    graph = nx.barabasi_albert_graph(n, 3, seed=seed)
    graph.remove_edges_from([(u, v) for u, v in graph.edges if (u - v) % clique == 0])
    graph.add_edges_from(combinations(range(n - clique, n), 2))
    return shuffled(graph, seed)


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


def clique_number(graph):
    return max(map(len, nx.find_cliques(graph)), default=0)


def is_clique(graph, vertices):
    size = len(vertices)
    return graph.subgraph(vertices.tolist()).number_of_edges() == size * (size - 1) // 2


def is_proper(graph, colors):
    if hasattr(graph, "indptr"):
        clashes = np.repeat(colors, np.diff(graph.indptr)) == colors[graph.indices]
        return (colors >= 0).all() and not clashes.any()
    return all(colors[v] >= 0 for v in graph) and all(
        colors[u] != colors[v] for u, v in graph.edges
    )
