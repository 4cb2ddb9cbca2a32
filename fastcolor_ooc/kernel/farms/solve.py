"""Color a link farm and prove a lower bound for it, both from the farm's complement.

A link farm is a set of vertices that are nearly all adjacent, and its complement is the sparse
graph of the edges that it lacks. A witness is a clique or subgraph that proves a lower bound.

A color class of the farm is a clique of the complement, and a clique of the farm is an independent
set there. The components of the complement share no color, so their bounds add up.

1. Vertices that cost no color are removed. Usually only isolated vertices and a few cycles remain.
2. A component without triangles is colored optimally by a maximum matching. Without the matching's
   barrier (see `matching`), the component falls into parts that each need half their size in
   colors, rounded up. Those parts are the witness, so `verify` has only to count them.
3. With triangles the bounds may differ. A small component then goes to the SAT solver, and a large
   one is left to the general search.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base.budget.run import SMALL_COMPONENT
from fastcolor_ooc.base.coloring import Coloring, Witness
from fastcolor_ooc.kernel.cores import decompose
from fastcolor_ooc.kernel.farms.batches import RowStream
from fastcolor_ooc.kernel.farms.complement import load_complements
from fastcolor_ooc.kernel.farms.dominance import Remainder, color_removed, shrink
from fastcolor_ooc.kernel.farms.matching import maximum_matching
from fastcolor_ooc.kernel.farms.sparse import components
from fastcolor_ooc.kernel.farms.triangles import pack_cliques, without_triangles
from fastcolor_ooc.kernel.graph import Adjacency, Graph
from fastcolor_ooc.kernel.greedy import extend
from fastcolor_ooc.kernel.proof import decide
from fastcolor_ooc.kernel.work import TIME_SLICE, at_most, complete

_SOLVER_OPS = 2 * TIME_SLICE  # for one question; harder ones are for the search, which has a clock


class Farm(NamedTuple):
    """The vertices of a link farm, and a coloring of the farm by itself."""

    vertices: np.ndarray  # ascending
    colors: np.ndarray  # int32, proper within the farm


class SolvedFarms(NamedTuple):
    """The colored farms of a graph, and the best lower bound that any of them proves."""

    farms: list[Farm]
    witness: Witness | None  # the best, if it is better than the bound that was given

    def renumbered(self, ids: np.ndarray) -> "SolvedFarms":
        """Return a copy in which each vertex v is replaced with `ids[v]`. `ids` must ascend."""
        found = self.witness and self.witness._replace(vertices=ids[self.witness.vertices])
        return SolvedFarms([Farm(ids[vertices], colors) for vertices, colors in self.farms], found)


class _Solution(NamedTuple):
    """A coloring and a witness for the reduced complement, as arrays indexed by vertex."""

    leaders: np.ndarray  # a member of the vertex's color class, the same for all; -1 if removed
    needed: np.ndarray  # whether the vertex is in the witness
    lower: np.ndarray  # the colors that a component needs, at its least vertex


def solve_farms(
    rows: RowStream, found: list[np.ndarray], lower: int, room: int, solver_room: int
) -> SolvedFarms:
    """Color each of the farms `found`, and return them with the best witness above `lower`.

    A farm is skipped if it has no more vertices than the best lower bound so far. The complements
    may take `room` bytes, and the SAT solver `solver_room` bytes.
    """
    farms, best = [], None
    for vertices, complement in load_complements(rows, found, room):
        if len(vertices) <= lower:
            continue
        coloring, witness = solve_complement(complement, lower, solver_room)
        farms.append(Farm(vertices, coloring.colors))
        if witness.bound > lower:
            best = witness._replace(vertices=vertices[witness.vertices].astype(np.int64))
            lower = witness.bound
    return SolvedFarms(farms, best)


def solve_complement(complement: Graph, enough: int, solver_room: int) -> tuple[Coloring, Witness]:
    """Return a coloring and a witness for the graph whose complement is `complement`.

    The SAT solver, which may take `solver_room` bytes, is not called if `enough` colors or fewer
    are reached without it.
    """
    left = Remainder.of(complement)
    shrink(complement, left, SMALL_COMPONENT)
    live, removed = left.live.copy(), left.order()
    labels = components(complement, live)
    shrink(complement, left, 0)  # which leaves an independent set
    needed, lower = _witness(complement, labels, left.live)
    state = _Solution(_cover(complement, live), needed, lower)

    upper = _per_component(labels, state.leaders == np.arange(len(live)))
    if upper.sum() > enough:
        for members in _small_open_components(labels, upper > lower):
            if not _solve_exactly(complement, members, state, solver_room):
                break
    color_removed(complement, removed, state.leaders)
    bound, vertices = int(lower.sum()), np.flatnonzero(needed)
    witness = Witness(bound, vertices, "clique" if len(vertices) == bound else "subgraph")
    return Coloring.of(state.leaders), witness


def _cover(complement: Graph, live: np.ndarray) -> np.ndarray:
    """Divide the `live` vertices into cliques of `complement`, which are the color classes.

    Return for each vertex the member that names its clique, or -1 if the vertex is not live.
    """
    leaders = pack_cliques(complement, live)
    rest = live & (leaders < 0)
    mates = maximum_matching(complement, rest).mates
    leaders[rest] = np.maximum(np.arange(len(live)), mates)[rest]
    return leaders


def _witness(
    complement: Graph, labels: np.ndarray, independent: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return a mask of a witness's vertices, and the lower bound for each component.

    `labels` names each vertex's component by its lowest vertex, at whose index the bound stands.
    The `independent` set of the complement is a clique of the farm, and is preferred where it
    proves as much, since a clique is easier to check.
    """
    kept = without_triangles(complement, labels >= 0)
    mates, barrier = maximum_matching(complement, kept)
    kept &= ~barrier
    is_second_of_pair = (mates > np.arange(len(kept))) & kept[mates]
    by_matching = _per_component(labels, kept & ~is_second_of_pair)
    by_clique = _per_component(labels, independent)
    needed = np.where((by_clique >= by_matching)[labels], independent, kept)
    return needed, np.maximum(by_clique, by_matching)


def _per_component(labels: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """Count the `chosen` vertices of each component, at the index of its lowest vertex."""
    return np.bincount(labels[chosen], minlength=len(labels))


def _small_open_components(labels: np.ndarray, is_open: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the vertices of each component whose bounds differ, if the solver can take it."""
    is_small = _per_component(labels, labels >= 0) <= SMALL_COMPONENT
    for label in np.flatnonzero(is_open & is_small):
        yield np.flatnonzero(labels == label)


def _solve_exactly(complement: Graph, members: np.ndarray, state: _Solution, room: int) -> bool:
    """Make the bounds of the component `members` meet in `state`, by the SAT solver.

    Return False if the solver gave up. The witness is the whole component, so `verify` repeats the
    very computation that is made here.
    """
    graph, label = _farm_on(complement, members), members[0]
    for k in range(state.lower[label], len(np.unique(state.leaders[members]))):
        # On the main thread, python-sat would replace the handler for Ctrl-C with its own.
        with ThreadPoolExecutor(1) as thread:
            verdict = thread.submit(complete, at_most(_SOLVER_OPS, decide(graph, k, room))).result()
        if verdict is None:
            return False
        if not isinstance(verdict, Witness):
            state.leaders[members] = members[_leaders_from_core(graph, verdict)]
            break
        state.lower[label], state.needed[members] = k + 1, True
    return True


def _farm_on(complement: Graph, members: np.ndarray) -> Adjacency:
    """Return the farm's subgraph on `members`, with the edges that `complement` lacks."""
    lists = (complement.indices[slice(*complement.indptr[v : v + 2])] for v in members)
    matrix = np.array([np.isin(members, missing, invert=True) for missing in lists])
    np.fill_diagonal(matrix, False)
    return Adjacency.of(Graph(np.append(0, matrix.sum(axis=1).cumsum()), matrix.nonzero()[1]))


def _leaders_from_core(graph: Adjacency, core_colors: np.ndarray) -> np.ndarray:
    """Extend `core_colors`, a coloring of a core from `decide`, to all of `graph`.

    Return for each vertex the first vertex that has the same color.
    """
    order, colors = complete(decompose(graph)).order, np.full(graph.n, -1, np.int32)
    colors[order[: len(core_colors)]] = core_colors
    complete(extend(graph, colors, order[len(core_colors) :], recolor=False))
    _, first, classes = np.unique(colors, return_index=True, return_inverse=True)
    return first[classes]
