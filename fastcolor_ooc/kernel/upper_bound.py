"""The jobs of the method `best` that look for a coloring with fewer colors."""

import math
from functools import partial

import numpy as np

from fastcolor_ooc.kernel.best import Core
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

_ENTRY_OPS = 32  # of the shortest round of local search, for each entry of an unsolved spot
_FRONT = 1000
"""Trouble within this many vertices of a spot's order is too local for annealing to help."""
_FIRST_SWEEPS = 16


def find_colorings(core: Core, bounds: Bounds, threads: int) -> Work[None]:
    """Lower the upper bound by local search, in longer strides while that is easy."""
    stride = 1
    while bounds.lower < bounds.upper:
        k = max(bounds.upper - stride, bounds.lower)
        most_rounds = 1 if k < bounds.upper - 1 else math.inf
        attempt = _color_core(core, bounds, k, most_rounds, threads)
        rounds = yield from as_long_as(partial(bounds.is_open, k), attempt)
        stride = 2 * stride if rounds == 1 else 1


def _color_core(
    core: Core, bounds: Bounds, k: int, most_rounds: float, threads: int
) -> Work[int | None]:
    """Take the colors from k up away from the best coloring, and solve every spot without them.

    The k-core is a region with nothing outside. Returns the rounds that it took, or None.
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


def anneal_colorings(core: Core, bounds: Bounds) -> Work[None]:
    """Lower the upper bound by ever slower annealing, until the trouble turns out to be local."""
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
