"""Find large cliques greedily, with no promise that they are the largest.

A clique is grown from a start vertex. Its candidates are the vertices that are adjacent to all its
members. `find_clq` is Algorithm 2 of Lin, Cai, Luo and Su (IJCAI 2017). `core_clique` builds
cliques in the same way, but takes its choices from the core decomposition. Effort is counted in
operations (ops). Memory: 12 bytes for each neighbor of the vertex of highest degree.
"""

import numpy as np

from fastcolor_ooc.kernel.cores import Cores, decompose
from fastcolor_ooc.kernel.graph import Adjacency, BitMatrix, Graph, bit, degree, row
from fastcolor_ooc.kernel.work import OPS_PER_CALL, Work, complete, random_below, random_state
from fastcolor_ooc.runtime.jit import jit, signed, subroutine

MAX_SAMPLES = 64  # the most candidates that are compared in one step, as in the paper
_FEWEST_STARTS = 100  # the paper starts from 1% of the vertices, which in a small graph is none
_LEAST_EFFORT = 1 << 21  # so that a small graph gets more than its few linear operations
_UNRANKED = np.empty(0, np.int32)


@subroutine
def _intersect(graph: Adjacency, v: int, candidates: np.ndarray, out: np.ndarray) -> int:
    """Copy the neighbors of `v` among the sorted `candidates` to `out`, and return their count."""
    count = 0
    if len(graph.bits):
        for u in candidates:
            out[count] = u
            count += (graph.bits[v, u >> 6] & bit(np.int64(u))) != 0
        return count
    at, end = graph.indptr[v], graph.indptr[v + 1]
    for u in candidates:
        # Galloping keeps the long row of a hub from being read in full.
        stride = 1
        while at < end and graph.indices[at] < u:
            if at + stride < end and graph.indices[at + stride] < u:
                at += stride
                stride *= 2
            else:
                at += 1
                stride = 1
        if at < end and graph.indices[at] == u:
            out[count] = u
            count += 1
            at += 1
    return count


@subroutine
def _first_ranked(candidates: np.ndarray, count: int, rank: np.ndarray) -> int:
    """Return the vertex with the lowest `rank` among the first `count` of `candidates`."""
    first = np.int64(candidates[0])
    for u in candidates[:count]:
        if rank[u] < rank[first]:
            first = np.int64(u)
    return signed(first)


@jit
def _construct(
    graph: Adjacency, starts: np.ndarray, rank: np.ndarray, samples: int, random: np.ndarray,
    lists: np.ndarray, state: np.ndarray, budget: int,
) -> int:  # fmt: skip
    """Grow a clique from each of `starts`, until one beats the best or `budget` ops are spent.

    Return the ops spent. `state` carries over between calls, and `lists[0]` holds the clique.

    Without a `rank`, each step adds the best connected of `samples` random candidates. With a
    `rank`, each step adds the candidate of lowest rank, and only vertices ranked before the start
    are candidates. `starts` must then be sorted by falling number of candidates.
    """
    clique, candidates, scratch = lists[0], lists[1], lists[2]
    done, best, size, count = state[0], state[1], state[2], state[3]
    ops = 0
    while done < len(starts) and ops < budget:
        if size == 0:
            v = np.int64(starts[done])
            clique[0], size, count = v, 1, 0
            for u in graph.indices[row(graph, v)]:
                if len(rank) == 0 or rank[u] < rank[v]:
                    candidates[count] = u
                    count += 1
            ops += 16 + 2 * degree(graph, v)
            if len(rank) and count < best:
                done = len(starts)
        elif count and size + count > best:
            v, most = np.int64(candidates[0]), -1
            if len(rank):
                v = _first_ranked(candidates, count, rank)
            for _ in range(samples):
                sample = np.int64(candidates[random_below(random, count)])
                common = _intersect(graph, sample, candidates[:count], scratch)
                if common > most:
                    v, most = sample, common
            ops += (samples + 1) * (16 + 8 * count)
            count = _intersect(graph, v, candidates[:count], candidates)
            clique[size] = v
            size += 1
        else:
            done += 1
            found, size = size, 0
            if found > best:
                best = found
                break
    state[0], state[1], state[2], state[3] = done, best, size, count
    return ops


def _best_from(
    graph: Adjacency, starts: np.ndarray, floor: int, rank: np.ndarray, samples: int,
    random: np.ndarray, effort: float,
) -> Work[np.ndarray]:  # fmt: skip
    """Return the largest clique grown from `starts` within `effort` ops, if it exceeds `floor`.

    Otherwise return an empty array. See `_construct` for `rank` and `samples`.
    """
    lists = np.empty((3, graph.max_degree() + 1), np.uint32)
    state = np.array([0, floor, 0, 0], np.int64)
    clique = np.empty(0, np.int64)
    while state[0] < len(starts) and effort > 0:
        ops = _construct(
            graph, starts, rank, samples, random, lists, state, int(min(effort, OPS_PER_CALL))
        )
        if state[1] > max(floor, len(clique)):
            clique = np.sort(lists[0, : state[1]]).astype(np.int64)
        effort -= ops
        yield ops
    return clique


def find_clq(
    graph: Adjacency, floor: int, samples: int, random: np.ndarray, effort: float = np.inf
) -> Work[np.ndarray]:
    """Return a clique of more than `floor` vertices, or an empty array if none is found.

    Cliques are grown from a random 1% of the vertices, each step adding the best of `samples`
    random candidates. The search stops early after `effort` ops.
    """
    count = min(graph.n, max(graph.n // 100, _FEWEST_STARTS))
    starts = np.random.default_rng(random).choice(graph.n, count, replace=False).astype(np.int32)
    random += np.uint64(1)
    return (yield from _best_from(graph, starts, floor, _UNRANKED, samples, random, effort))


def clique_through(graph: Adjacency, v: int, random: np.ndarray) -> Work[np.ndarray]:
    """Return a large clique that contains the vertex `v`: the best of four random tries."""
    starts = np.full(4, v, np.int32)
    return (yield from _best_from(graph, starts, 0, _UNRANKED, MAX_SAMPLES, random, np.inf))


def core_clique(graph: Adjacency, cores: Cores, floor: int) -> Work[np.ndarray]:
    """Return a clique of more than `floor` vertices, or an empty array if none is found.

    The search is guided by the core decomposition `cores`, and takes time linear in the graph.
    """
    # A clique lies among the earlier neighbors of its last vertex, so the most promising starts
    # are those with the most earlier neighbors.
    ranks = np.flatnonzero(cores.earlier >= floor)
    most = int(cores.earlier.max(initial=0))
    # numpy sorts keys of up to 16 bits by radix.
    keys = (most - cores.earlier[ranks]).astype(np.min_scalar_type(most))
    starts = cores.order[ranks[np.argsort(keys, kind="stable")]]
    effort = _LEAST_EFFORT + 2 * graph.entries + 8 * most**2
    return (yield from _best_from(graph, starts, floor, cores.rank, 0, random_state(0), effort))


def quick_clique(graph: Graph | BitMatrix, floor: int) -> np.ndarray:
    """Return the sorted vertices of a clique larger than `floor`, or else an empty array."""
    adjacency = Adjacency.of(graph)
    return complete(core_clique(adjacency, complete(decompose(adjacency)), floor))
