"""Prove that a graph in memory needs more than k colors, where no clique shows it.

A SAT solver colors a small subgraph, at first only a clique. The greedy method DSatur extends that
coloring until some vertex has no color left. The vertices to blame join the subgraph, and the
solver is asked again. This ends with a subgraph that cannot be colored, which is the witness, or
with a coloring of the k-core (the largest subgraph in which every degree is at least k). After
Hébrard and Katsirelos (CPAIOR 2019).

Memory is that of DSatur, plus the `room`, in bytes, that is given to the solver.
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
"""A witness if k colors are too few, a coloring if they suffice, or None if memory ran out."""

# The most vertices that join the subgraph at once. With fewer the solver is asked more often, and
# with more the witness and its proof grow needlessly.
_MOST_BLAMED = 32
# For the first clique; a larger one helps the solver, but is not needed.
_ANCHOR_OPS = 8 * TIME_SLICE


def refute(graph: Adjacency, cores: Cores, k: int, room: int, random: np.ndarray) -> Work[Verdict]:
    """Decide whether `k` colors suffice for `graph`, which is numbered in smallest-last order.

    Return a witness if they do not, a coloring of the k-core if they do, and None if the solver
    needs more than `room` bytes. `k` must be positive.
    """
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
    """Add vertices to `formula` until it gives a witness or a coloring, and return that.

    The formula's fixed clique helps only near that clique. So if more than `patience` times no
    vertex to blame touches the subgraph, return such a vertex instead, from which to start over.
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
    """Return the vertex `latest[0]`, which got no color, and nearby vertices that led to that.

    `latest` lists vertices with the most recently colored first. The result is in the order in
    which they were colored.
    """
    age = np.full(graph.n, -1, np.int32)
    age[latest] = np.arange(len(latest), dtype=np.int32)
    ages = [0]
    for own in ages:
        around = age[graph.neighbors(latest[own])]
        ages += np.setdiff1d(around[around > own], ages)[: _MOST_BLAMED - len(ages)].tolist()
    return latest[sorted(ages, reverse=True)].tolist()


def decide(graph: Adjacency, k: int, room: int) -> Work[Verdict]:
    """Decide whether `k` colors suffice for `graph`, which may be numbered in any order.

    Return a witness if they do not, and None if the solver needs more than `room` bytes. If they
    do, return an array: colors for the k-core in smallest-last order, or for all vertices in their
    own order if k is 2. The steps use a fixed seed, so a second call repeats the first.
    """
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
    """Return whether `graph` needs at least `bound` colors, or None if that stays undecided.

    It stays undecided if `expired()` becomes true, or the solver needs more than `spare_bytes`.
    """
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
