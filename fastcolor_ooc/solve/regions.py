"""Search a graph on disk one region at a time, to complete a coloring or raise the lower bound.

The coloring is partial: it is proper, but some vertices are uncolored. A region is a subgraph that
fits in memory. It is grown from some uncolored vertices, its seeds, by adding rings of neighbors.
Each step of `depth` gives the same memory to half as many seeds, with more rings around each. A
region is split into spots, dense parts that few edges join, and `kernel.region` searches each spot.
A vertex's weight says how hard it has been to color.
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
    repair,
    repair_or_restart,
    search_spots,
    solve_spots,
)
from fastcolor_ooc.kernel.search import Search
from fastcolor_ooc.kernel.spots import find_spots
from fastcolor_ooc.kernel.work import (
    OPS_PER_CALL,
    TIME_SLICE,
    Work,
    as_long_as,
    complete,
    random_state,
)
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

DEEPEST = 12  # the greatest depth; a region then has a 4096th of the seeds that would fit
# The number of rings at each depth; the last serves all greater depths.
_RINGS = (2, 3, 4, 6, 8, 11)
# The shortest round on a region gets this many operations for each entry and each vertex, so that
# its effort grows with the cost of loading the region.
_ENTRY_OPS, _VERTEX_OPS = 4, 80
# A region is given up after this many rounds that each solve few of its spots. The work is then
# better spent on a region with other borders.
_POOR_ROUNDS = 3
# Searches up to this `length` take seeds with consecutive ids, which lie in few blocks. Longer
# searches follow repeated stalls, and take the heaviest seeds.
_SHORT = 2
# A region for a witness has at most this many seeds, so that most of it goes to their surroundings.
_PROOF_SEEDS = 8
_LEAST_STEPS = 6  # a search for a witness gets this many steps, so that the SAT solver starts


class _Aim(NamedTuple):
    """How to search a region: to color it by any means, or to change few of its colors."""

    method: Method
    change_cost: int  # the extra cost of taking a color from a neighbor outside the region


_SOLVE, _KEEP = _Aim(repair_or_restart, 0), _Aim(repair, 1)


class Regions:
    """Loads and searches regions of the graph that `scanner` reads, and counts the work."""

    def __init__(self, job: Job, scanner: Scanner, plan: RunPlan) -> None:
        self._job, self._scanner = job, scanner
        self._plan = plan_regions(plan, scanner.size.vertices, job.executor.remote)
        self._searched = 0

    @property
    def ops(self) -> int:
        """Return the operations so far: entries read from disk, plus the work in memory."""
        return self._scanner.entries_read + self._searched

    def partial(self, colors: np.ndarray, limit: int) -> Partial:
        """Uncolor the vertices with a color of `limit` or more, in place, and return a `Partial`.

        All its weights are zero.
        """
        return Partial.of(colors, limit, np.zeros(self._plan.slots, np.uint8))

    def start(self, colors: np.ndarray, limit: int) -> Partial:
        """Return a `Partial` of `colors` with `limit` colors, changing `colors` in place.

        Each vertex that is uncolored, or has a color of `limit` or more, takes a lower color that
        none of its neighbors has. If there is no such color, the vertex is left uncolored.
        """
        partial = self.partial(colors, limit)
        sweep(self._scanner, self._scanner.blocks, partial, random_state(0), anneal=False)
        return partial

    def most_seeds(self, limit: int) -> int:
        """Return about how many seeds fit in one region with their neighbors, at `limit` colors."""
        n, entries = self._scanner.size
        return max(1, most_vertices(bind(self._plan.fits, limit), n) // (1 + entries // n))

    def complete(self, colors: np.ndarray, limit: int, rounds: int) -> bool:
        """Try to color all uncolored vertices in `colors`, in place. Return whether that worked.

        Only colors below `limit` are used, at most `rounds` regions are searched, and few colors
        are changed. A vertex that has the value `limit` is skipped, and does not count as
        uncolored.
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
        """Move vertices to random free colors, in one pass over the graph; see `partial.sweep`."""
        scanner, state = self._scanner, random_state(int(random.integers(2**62)))
        sweep(scanner, scanner.blocks, partial, state, anneal=True)
        self._searched += 2 * scanner.size.entries

    def recolor(
        self, partial: Partial, depth: int, length: int, random: np.random.Generator
    ) -> tuple[int, bool]:
        """Search one region to color more of `partial`, with `length` times the least effort.

        Return the number of seeds, and a flag. The flag is true if some spots stayed unsolved and
        each of them lay completely in the region, so that a larger region would not help.
        """
        choose = consecutive_uncolored if length <= _SHORT else heaviest_uncolored
        seeds = choose(partial, self._seeds_at(partial.limit, depth), random)
        return len(seeds), self._search(partial, seeds, depth, _SOLVE, length, random)

    def find_witness(
        self, partial: Partial, lower: int, depth: int, ops: int, random: np.random.Generator
    ) -> Witness | None:
        """Return a clique or subgraph that needs more than `lower` colors, or None.

        It is sought for about `ops` operations, in a region around the heaviest uncolored vertices.
        """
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
        """Load the region around `seeds`, search it, and write its colors back to `partial`.

        A neighbor outside the region whose color was taken gets another color, or is left
        uncolored. Return whether some spots stayed unsolved and each of them lay completely in the
        region.
        """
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
        """Search the spots of `region` in rounds, and return the spots that stay unsolved.

        Each round gives each thread `effort` operations.
        """
        order = complete(decompose(region.graph)).order
        spots = bundle_partial_spots(region, complete(find_spots(region.graph, order)))

        def run_tasks(tasks: list[Task], _round: int) -> Work[list[Outcome]]:
            shared = region, method, effort, self._scanner.time_left
            outcomes = list(self._job.map(_run_task, tasks, *shared, threads=threads))
            ops = max(outcome.ops for outcome in outcomes)
            self._searched += ops
            yield ops
            return outcomes

        rounds = solve_spots(
            region, spots, threads, lambda _: random, run_tasks, most_poor_rounds=_POOR_ROUNDS
        )
        unsolved, _ = complete(rounds)
        return [spots[i] for i in unsolved]


def _rings(depth: int) -> int:
    return _RINGS[min(depth, len(_RINGS) - 1)]


def _run_task(task: Task, region: Region, method: Method, effort: int, seconds: float) -> Outcome:
    """Search the spots of `task` for at most `seconds`, and return the outcome.

    If the time runs out, the outcome has the colors and weights that the spots had before.
    """
    end = time.monotonic() + seconds

    def wanted() -> bool:
        stop_if_canceled()
        return time.monotonic() < end

    if outcome := complete(as_long_as(wanted, search_spots(region, task, method, effort))):
        return outcome
    vertices = task.vertices()
    return Outcome.of(region, region.colors[vertices], region.weights[vertices], 0)
