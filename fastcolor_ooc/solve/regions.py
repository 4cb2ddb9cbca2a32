"""Search the graph around the uncolored vertices of a partial coloring, for both bounds.

A region is loaded around some of them, its seeds, and searched as the kernel is. Each step of
`depth` gives the same memory to half as many seeds, with more rings around each.
"""

import time
from functools import partial as bind
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base.budget.regions import plan_regions
from fastcolor_ooc.base.budget.run import RunPlan
from fastcolor_ooc.base.cancel import stop_if_canceled
from fastcolor_ooc.base.coloring import Witness, no_color
from fastcolor_ooc.base.machine import release_memory
from fastcolor_ooc.kernel.cores import decompose
from fastcolor_ooc.kernel.farms.recolor import recolor_farms
from fastcolor_ooc.kernel.region import (
    Method,
    Outcome,
    Region,
    Task,
    bundle_partial_spots,
    deal,
    merge,
    repair,
    repair_or_restart,
    search_spots,
)
from fastcolor_ooc.kernel.search import Search
from fastcolor_ooc.kernel.spots import find_spots
from fastcolor_ooc.kernel.work import OPS_PER_CALL, TIME_SLICE, as_long_as, complete, random_state
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.stream.partial import Partial, evict, sweep
from fastcolor_ooc.stream.region import (
    clique_around,
    consecutive_uncolored,
    grow,
    heaviest_uncolored,
    load_region,
    most_vertices,
)
from fastcolor_ooc.stream.scanner import Scanner
from fastcolor_ooc.stream.subgraph import load_graph, scan_induced

DEEPEST = 12
_RINGS = (2, 3, 4, 6, 8, 11)  # by depth
_ENTRY_OPS, _VERTEX_OPS = 4, 80  # of the shortest round on a region
_POOR_ROUNDS = 3  # after so many, a region is given up
_POOR = 0.9  # a round is poor if it leaves more than this share of its spots unsolved
_SHORT = 2  # rounds up to so many times the shortest take their seeds in the order of the ids
_PROOF_SEEDS = 8
_LEAST_STEPS = 6  # of a search for a witness; the SAT solver starts after a few


class _Aim(NamedTuple):
    """To solve a region by any means, or to keep most of its colors."""

    method: Method
    change_cost: int  # of moving a vertex outside the region, even if it has a free color


_SOLVE, _KEEP = _Aim(repair_or_restart, 0), _Aim(repair, 1)


class Regions:
    def __init__(self, job: Job, scanner: Scanner, plan: RunPlan) -> None:
        self._job, self._scanner = job, scanner
        self._plan = plan_regions(plan, scanner.size.vertices, job.executor.remote)
        self._searched = 0

    @property
    def ops(self) -> int:
        """The work so far, in passes and in memory."""
        return self._scanner.entries_read + self._searched

    def partial(self, colors: np.ndarray, limit: int) -> Partial:
        """Take away the colors from `limit` up, in place, and return them with fresh weights."""
        return Partial.of(colors, limit, np.zeros(self._plan.slots, np.uint8))

    def start(self, colors: np.ndarray, limit: int) -> Partial:
        """Take away the colors from `limit` up, in place, and hand out those that are free."""
        partial = self.partial(colors, limit)
        sweep(self._scanner, self._scanner.blocks, partial, random_state(0), anneal=False)
        return partial

    def most_seeds(self, limit: int) -> int:
        """How many uncolored vertices one region holds, with their neighbors."""
        n, entries = self._scanner.size
        return max(1, most_vertices(bind(self._plan.fits, limit), n) // (1 + entries // n))

    def complete(self, colors: np.ndarray, limit: int, rounds: int) -> bool:
        """Try to finish a proper partial coloring in place, and return whether that succeeded.

        It searches at most `rounds` regions, and changes few colors. A vertex that has the value
        `limit` is left out.
        """
        if colors.max() < limit:
            return True
        with self._scanner.beside(self._scanner.size):
            weights, random = np.zeros(self._plan.slots, np.uint8), np.random.default_rng(0)
            partial = Partial(colors, no_color(colors), limit, weights)
            sweep(self._scanner, self._scanner.blocks, partial, random_state(0), anneal=False)
            for depth in range(rounds):
                if partial.count_uncolored():
                    seeds = consecutive_uncolored(partial, self._seeds_at(limit, depth), random)
                    self._search(partial, seeds, depth, _KEEP, 1, random)
        return not partial.count_uncolored()

    def anneal(self, partial: Partial, random: np.random.Generator) -> None:
        """One sweep of annealing over the whole graph."""
        scanner, state = self._scanner, random_state(int(random.integers(2**62)))
        sweep(scanner, scanner.blocks, partial, state, anneal=True)
        self._searched += 2 * scanner.size.entries

    def recolor(
        self, partial: Partial, depth: int, length: int, random: np.random.Generator
    ) -> tuple[int, bool]:
        """Search one region, in rounds of `length` times the shortest.

        Returns the number of its seeds, and whether it failed only on spots that it held whole.
        """
        choose = consecutive_uncolored if length <= _SHORT else heaviest_uncolored
        seeds = choose(partial, self._seeds_at(partial.limit, depth), random)
        return len(seeds), self._search(partial, seeds, depth, _SOLVE, length, random)

    def find_witness(
        self, partial: Partial, lower: int, depth: int, ops: int, random: np.random.Generator
    ) -> Witness | None:
        """A better bound than `lower`, from the region where coloring has been hardest."""
        scanner, plan = self._scanner, self._plan.run
        seeds = heaviest_uncolored(partial, int(random.integers(_PROOF_SEEDS)) + 1, random)
        extent = grow(scanner, partial, seeds, _rings(depth), plan.fits, random)
        cramped = extent.size.vertices <= 2 * partial.limit  # perhaps too small for the clique
        if cramped and len(clique := clique_around(scanner, seeds[:1], lower)):
            return Witness(len(clique), clique, "clique")
        parts = scan_induced(scanner, scanner.blocks, extent.vertices, "load")
        graph = load_graph(parts, extent.size, lists=plan.fits_lists(extent.size))
        release_memory()
        with self._job.progress.phase("search"), Search(
            graph, lower=lower, method="best", seed=int(random.integers(2**62)),
            threads=self._job.budget.threads, spare_bytes=plan.spare_bytes,
        ) as search:  # fmt: skip
            search.enough = extent.size.vertices
            search.first_round()
            for _ in range(_LEAST_STEPS + ops // TIME_SLICE):
                if search.finished or search.lower > partial.limit or scanner.time_left <= 0:
                    break
                search.step()
        found = search.witness
        return found and found._replace(vertices=extent.vertices[found.vertices])

    def _seeds_at(self, limit: int, depth: int) -> int:
        return max(1, self.most_seeds(limit) >> depth)

    def _search(
        self, partial: Partial, seeds: np.ndarray, depth: int, aim: _Aim, length: int,
        random: np.random.Generator,
    ) -> bool:  # fmt: skip
        """Neighbors outside whose color is taken find another, or are left uncolored."""
        scanner, plan, limit = self._scanner, self._plan, partial.limit
        extent = grow(scanner, partial, seeds, _rings(depth), bind(plan.fits, limit), random)
        vertices, size = extent
        region = load_region(scanner, partial, extent, aim.change_cost, lists=plan.as_lists(size))
        effort = length * (OPS_PER_CALL + _ENTRY_OPS * size.entries + _VERTEX_OPS * size.vertices)
        threads = plan.threads(limit, size, self._job.budget.threads)
        with self._job.progress.phase("regions"):
            if aim is _SOLVE:
                recolor_farms(region, plan.run.spare_bytes // 2)
            unsolved = self._solve_spots(region, aim.method, effort, threads, random)
        resisted = bool(unsolved) and all(region.holds_whole(spot) for spot in unsolved)

        partial.colors[vertices] = np.where(region.colors < limit, region.colors, partial.none)
        partial.weights[partial.slots(vertices)] = region.weights
        colored = np.flatnonzero(region.colors < limit)
        intruders = vertices[colored[region.outside[colored, region.colors[colored]] > 0]]
        del region, unsolved
        evict(scanner, partial, intruders)
        return resisted

    def _solve_spots(
        self, region: Region, method: Method, effort: int, threads: int, random: np.random.Generator
    ) -> list[np.ndarray]:
        """Each round gives each thread `effort`. Returns the spots that are left unsolved."""
        order = complete(decompose(region.graph)).order
        spots = bundle_partial_spots(region, complete(find_spots(region.graph, order)))
        unsolved, poor_rounds = [spot for spot in spots if not region.is_solved(spot)], 0
        while unsolved and poor_rounds < _POOR_ROUNDS:
            tasks, before = deal(unsolved, threads, random), len(unsolved)
            shared = region, method, effort, self._scanner.time_left
            outcomes = list(self._job.map(_run_task, tasks, *shared, threads=threads))
            complete(merge(region, tasks, outcomes))
            self._searched += max(outcome.ops for outcome in outcomes)
            unsolved = [spot for spot in spots if not region.is_solved(spot)]
            poor_rounds += len(unsolved) > _POOR * before
        return unsolved


def _rings(depth: int) -> int:
    return _RINGS[min(depth, len(_RINGS) - 1)]


def _run_task(task: Task, region: Region, method: Method, effort: int, seconds: float) -> Outcome:
    """Changes nothing if the time runs out."""
    end = time.monotonic() + seconds

    def wanted() -> bool:
        stop_if_canceled()
        return time.monotonic() < end

    if outcome := complete(as_long_as(wanted, search_spots(region, task, method, effort))):
        return outcome
    vertices = task.vertices()
    return Outcome.of(region, region.colors[vertices], region.weights[vertices], 0)
