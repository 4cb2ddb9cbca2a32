"""Proofs that a graph needs more than k colors, where no clique shows it.

A SAT solver colors a small subgraph, at first only a clique. DSatur extends that coloring until
a vertex has no color left; the vertices to blame join the subgraph, and the solver is asked
again. It ends with a subgraph that cannot be colored, or with the whole graph colored. After
Hébrard and Katsirelos (CPAIOR 2019). Memory is that of DSatur, and the room given to the solver.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import count

import numpy as np

from fastcolor_ooc.base.coloring import Witness
from fastcolor_ooc.kernel.bipartite import two_color
from fastcolor_ooc.kernel.clique import clique_through, core_clique
from fastcolor_ooc.kernel.cores import Cores, decompose, renumbered
from fastcolor_ooc.kernel.formula import Formula, FormulaFull
from fastcolor_ooc.kernel.graph import Adjacency, Graph
from fastcolor_ooc.kernel.greedy import count_colors, dsatur
from fastcolor_ooc.kernel.max_clique import max_clique
from fastcolor_ooc.kernel.work import TIME_SLICE, Work, as_long_as, at_most, complete, random_state

Verdict = Witness | np.ndarray | None
"""A subgraph that needs more than k colors, k colors for the k-core, or None for lack of room."""

_MOST_BLAMED = 32
_ANCHOR_OPS = 8 * TIME_SLICE


def refute(graph: Adjacency, cores: Cores, k: int, room: int, random: np.ndarray) -> Work[Verdict]:
    """Decide if k > 0 colors suffice for a graph that is numbered in smallest-last order."""
    size = cores.size(k)
    anchor = yield from _large_clique(graph, cores, room)
    for moves in count():
        if len(anchor) > k:
            return Witness(len(anchor), anchor, "clique")
        try:
            with closing(Formula(graph, anchor[anchor < size], k, room)) as formula:
                outcome = yield from _grow(graph, size, k, formula, moves, random)
        except FormulaFull:
            break
        if not isinstance(outcome, int):
            return outcome
        anchor = yield from clique_through(graph, outcome, random)
    return None


def _large_clique(graph: Adjacency, cores: Cores, room: int) -> Work[np.ndarray]:
    cliques = [(yield from core_clique(graph, cores, 0))]
    search = max_clique(graph, cores.earlier, lambda: len(cliques[-1]), cliques.append, room)
    yield from at_most(_ANCHOR_OPS, search)
    return cliques[-1]


def _grow(
    graph: Adjacency, size: int, k: int, formula: Formula, patience: int, random: np.ndarray
) -> Work[Witness | np.ndarray | int]:
    """Grow the formula to a verdict, or return a vertex at which to start over.

    Fixing a clique helps only near that clique. So it starts over when, more than `patience`
    times, the trouble is out of touch with the subgraph.
    """
    while (inside := (yield from formula.solve())) is not None:
        given = np.stack([formula.vertices, inside], axis=1)
        colors, latest = yield from dsatur(graph, size, given, k, random)
        if count_colors(colors) <= k:
            return colors[:size]
        blamed = _blame(graph, latest[: len(latest) - len(given)])
        patience -= all((formula.index[graph.neighbors(v)] < 0).all() for v in blamed)
        if patience < 0:
            return blamed[-1]
        for v in blamed:
            yield formula.add(v)
    return Witness(k + 1, formula.vertices, "subgraph")


def _blame(graph: Adjacency, latest: np.ndarray) -> list[int]:
    """The stuck vertex `latest[0]` and the nearest whose colors led to that, earliest first."""
    age = np.full(graph.n, -1, np.int32)
    age[latest] = np.arange(len(latest), dtype=np.int32)
    ages = [0]
    for own in ages:
        around = age[graph.neighbors(latest[own])]
        ages += np.setdiff1d(around[around > own], ages)[: _MOST_BLAMED - len(ages)].tolist()
    return latest[sorted(ages, reverse=True)].tolist()


def decide(graph: Adjacency, k: int, room: int) -> Work[Verdict]:
    """Decide if k colors suffice for any graph. The steps depend on nothing but `graph` and k."""
    cores = yield from decompose(graph)
    clique = yield from core_clique(graph, cores, k)
    if len(clique):
        return Witness(len(clique), clique, "clique")
    if k == 2:
        return (yield from two_color(graph))
    core, core_cores = yield from renumbered(graph, cores, k)
    if core.n == 0:
        return np.empty(0, np.int32)
    verdict = yield from refute(core, core_cores, k, room, random_state(0))
    if isinstance(verdict, Witness):
        return verdict._replace(vertices=np.sort(cores.order[verdict.vertices]))
    return verdict


def confirm(
    graph: Graph, bound: int, *, expired: Callable[[], bool], spare_bytes: int
) -> bool | None:
    """Whether `graph` needs `bound` colors, or None if time or memory ran out first."""
    if bound <= 0:
        return True
    stop: list[bool] = []
    deciding = decide(Adjacency.of(graph), bound - 1, spare_bytes)
    # On the main thread, python-sat would replace the handler for Ctrl-C with its own.
    with ThreadPoolExecutor(1) as thread:
        try:
            work = as_long_as(lambda: not stop and not expired(), deciding)
            verdict = thread.submit(complete, work).result()
        finally:
            stop.append(True)
    return None if verdict is None else isinstance(verdict, Witness)
