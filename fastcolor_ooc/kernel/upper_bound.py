"""Find colorings with fewer colors for a graph in memory: the coloring jobs of `--method best`.

The jobs work on the k-core, which is what remains when vertices with fewer than k neighbors are
removed repeatedly. A k-coloring of it extends to the whole graph. The core is split into spots,
dense parts that few edges join, each listed with its densest vertices first.
"""

import math
from functools import partial

import numpy as np

from fastcolor_ooc.kernel.best import OrderedCore
from fastcolor_ooc.kernel.bounds import Bounds, Unsolved
from fastcolor_ooc.kernel.local_search import LocalSearch
from fastcolor_ooc.kernel.metropolis import anneal
from fastcolor_ooc.kernel.region import (
    Outcome,
    Region,
    Task,
    repair_or_restart,
    search_spots,
    solve_spots,
)
from fastcolor_ooc.kernel.work import TIME_SLICE, Work, as_long_as, in_parallel, luby, random_state

# The shortest round of local search gets this many operations for each adjacency entry of its
# spots, so that it can read each of them several times.
_ENTRY_OPS = 32
# If local search fails on the first this many vertices of a spot, the difficulty is too local for
# annealing to help.
_FRONT = 1000
_FIRST_SWEEPS = 16  # moves a vertex in the first annealing; it doubles after each failure


def find_colorings(core: OrderedCore, bounds: Bounds, threads: int) -> Work[None]:
    """Lower the number of colors in `bounds` by local search, until it meets the lower bound.

    The number of colors removed at once doubles for as long as one round is enough.
    """
    stride = 1
    while bounds.lower < bounds.upper:
        k = max(bounds.upper - stride, bounds.lower)
        most_rounds = 1 if k < bounds.upper - 1 else math.inf
        attempt = _color_core(core, bounds, k, most_rounds, threads)
        rounds = yield from as_long_as(partial(bounds.is_open, k), attempt)
        stride = 2 * stride if rounds == 1 else 1


def _color_core(
    core: OrderedCore, bounds: Bounds, k: int, most_rounds: float, threads: int
) -> Work[int | None]:
    """Try to color the k-core with `k` colors, starting from the best coloring in `bounds`.

    On success, offer the coloring to `bounds` and return the number of rounds. Return None if
    `most_rounds` are not enough.
    """
    size = core.cores.size(k)
    colors = np.minimum(bounds.coloring.colors[core.order[:size]], k).astype(np.uint32)
    outside, cut = np.empty((0, k), np.uint16), np.empty(0, np.uint32)
    region = Region(core.graph.reader(), colors, np.ones(size, np.uint8), outside, cut)
    spots = [spot[: np.searchsorted(spot, size)] for spot in core.spots]

    def begin_round(unsolved: list[int]) -> np.random.Generator:
        bounds.unsolved = Unsolved(bounds.unsolved.rounds + 1, unsolved)
        return np.random.default_rng(random_state(core.seed, 2, bounds.unsolved.rounds))

    def run_tasks(tasks: list[Task], number: int) -> Work[list[Outcome]]:
        entries = sum(core.graph.entries_of(spot) for spot in tasks[0].spots)
        effort = luby(number) * max(TIME_SLICE // 2, _ENTRY_OPS * entries)
        searches = [search_spots(region, task, repair_or_restart, effort) for task in tasks]
        return in_parallel(searches)

    unsolved, rounds = yield from solve_spots(
        region, spots, threads, begin_round, run_tasks, most_rounds=most_rounds
    )
    if unsolved:
        return None
    yield from core.offer_colors(bounds, colors)
    return rounds


def anneal_colorings(core: OrderedCore, bounds: Bounds) -> Work[None]:
    """Lower the number of colors in `bounds` by annealing, more slowly after each failure.

    Stop once local search fails on the densest `_FRONT` vertices alone, since annealing does not
    help with so local a difficulty.
    """
    graph, random = core.graph.reader(), random_state(core.seed, 4)
    sweeps, largest = _FIRST_SWEEPS, max(core.spots, key=len)
    while bounds.lower < bounds.upper and len(largest) > _FRONT:
        k = bounds.upper - 1
        search = LocalSearch.uncolored(graph, int(largest[_FRONT]), k)
        if not (yield from search.restart(largest[:_FRONT], TIME_SLICE, random)):
            return  # fewer colors will only make it harder
        del search
        while bounds.is_open(k):
            attempt = anneal(graph, core.cores.size(k), k, sweeps, random)
            colors = yield from as_long_as(partial(bounds.is_open, k), attempt)
            if colors is not None:
                yield from core.offer_colors(bounds, colors)
            elif bounds.is_open(k):
                sweeps *= 2
