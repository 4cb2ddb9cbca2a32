"""Search the part of the graph around the waiting vertices of a partial coloring, for both bounds.

Two numbers say how hard to try. Each step of `depth` gives the same memory to half as many
waiting vertices, with more rings around each. Each step of `level` doubles the effort.
"""

import time
from functools import partial as bind

import numpy as np

from fastcolor_ooc.base.budget.regions import plan_regions
from fastcolor_ooc.base.budget.run import RunPlan
from fastcolor_ooc.base.cancel import stop_if_canceled
from fastcolor_ooc.base.coloring import Witness
from fastcolor_ooc.base.machine import release_memory
from fastcolor_ooc.kernel.region import Outcome, Region, settle, split
from fastcolor_ooc.kernel.search import Search
from fastcolor_ooc.kernel.work import PIECE, TURN, as_long_as, complete, random_state
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.stream.partial import HEAVIEST, Partial, evict, sweep
from fastcolor_ooc.stream.region import (
    clique_around,
    consecutive_waiting,
    grow,
    heaviest_waiting,
    load_region,
    most_vertices,
)
from fastcolor_ooc.stream.scanner import Scanner
from fastcolor_ooc.stream.subgraph import load_graph, scan_induced

DEEPEST = 12
_RINGS = (2, 3, 4, 6, 8, 11)  # by depth
_ENTRY_TICKS, _VERTEX_TICKS = 8, 160  # of effort for a region, at level 0
_PROOF_SEEDS = 8
_LEAST_STEPS = 6  # of a search for a witness; the SAT solver starts after a few


class Regions:
    def __init__(self, job: Job, scanner: Scanner, plan: RunPlan) -> None:
        self._job, self._scanner = job, scanner
        self._plan = plan_regions(plan, scanner.size.vertices, job.executor.remote)
        self._searched = 0

    @property
    def ticks(self) -> int:
        """The work so far, in passes and in memory."""
        return self._scanner.entries_read + self._searched

    def start(self, colors: np.ndarray, limit: int) -> Partial:
        """Take away the colors from `limit` up, in place, and hand out those that are free."""
        partial = Partial.of(colors, limit, np.zeros(self._plan.slots, np.uint8))
        sweep(self._scanner, self._scanner.blocks, partial, random_state(0), stir=False)
        return partial

    def most_seeds(self, limit: int) -> int:
        """How many waiting vertices one region holds, with their neighbors."""
        n, entries = self._scanner.size
        return max(1, most_vertices(bind(self._plan.fits, limit), n) // (1 + entries // n))

    def complete(self, colors: np.ndarray, limit: int, rounds: int) -> bool:
        """Try to finish a proper partial coloring in place, in so many regions at most."""
        with self._scanner.beside(self._scanner.size):
            partial, random = self.start(colors, limit), np.random.default_rng(0)
            for depth in range(rounds):
                if partial.count_waiting():
                    self.recolor(partial, depth, 0, random)
        return not partial.count_waiting()

    def stir(self, partial: Partial, random: np.random.Generator) -> None:
        """One sweep of annealing over the whole graph."""
        scanner, state = self._scanner, random_state(int(random.integers(2**62)))
        sweep(scanner, scanner.blocks, partial, state, stir=True)
        self._searched += 2 * scanner.size.entries

    def recolor(self, partial: Partial, depth: int, level: int, random: np.random.Generator) -> int:
        """Color waiting vertices in one region, and return how many it was chosen for.

        Some neighbors outside may wait in their place.
        """
        scanner, limit = self._scanner, partial.limit
        choose = heaviest_waiting if level > 1 else consecutive_waiting
        seeds = choose(partial, max(1, self.most_seeds(limit) >> depth), random)
        extent = grow(scanner, partial, seeds, _rings(depth), bind(self._plan.fits, limit), random)
        effort = PIECE + _ENTRY_TICKS * extent.size.entries + _VERTEX_TICKS * extent.size.vertices
        region = load_region(scanner, partial, extent, lists=self._plan.as_lists(extent.size))
        threads = self._plan.attempts(limit, extent.size, self._job.budget.threads)
        intruders = []
        for part, outcome in self._settle(region, threads, effort << level, random):
            vertices, colored = extent.vertices[part], outcome.colors < limit
            partial.colors[vertices] = np.where(colored, outcome.colors, partial.none)
            partial.weights[partial.slots(vertices)] = np.minimum(outcome.weights, HEAVIEST)
            taken = region.outside[part[colored], outcome.colors[colored]]
            self._searched += outcome.ticks
            intruders.append(vertices[colored][taken > 0])
        del region
        evict(scanner, partial, np.sort(np.concatenate(intruders)))
        return len(seeds)

    def find_witness(
        self, partial: Partial, lower: int, depth: int, ticks: int, random: np.random.Generator
    ) -> Witness | None:
        """A better bound than `lower`, from the region where coloring has been hardest."""
        scanner, plan = self._scanner, self._plan.run
        seeds = heaviest_waiting(partial, int(random.integers(_PROOF_SEEDS)) + 1, random)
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
            for _ in range(_LEAST_STEPS + ticks // TURN):
                if search.finished or search.lower > partial.limit or scanner.time_left <= 0:
                    break
                search.step()
        found = search.witness
        return found and found._replace(vertices=extent.vertices[found.vertices])

    def _settle(
        self, region: Region, threads: int, effort: int, random: np.random.Generator
    ) -> list[tuple[np.ndarray, Outcome]]:
        """Parts have no edge between them, so they run side by side. Threads that are left over
        try the same parts with other seeds, and the fewest waiting vertices win."""
        parts, k = split(region, threads), region.outside.shape[1]
        tasks = [(i % len(parts), int(random.integers(2**62))) for i in range(threads)]
        best: dict[int, Outcome] = {}
        with self._job.progress.phase("regions"):
            outcomes = self._job.map(
                _attempt, tasks, region, parts, effort, self._scanner.time_left, threads=threads
            )
            for (part, _), outcome in zip(tasks, outcomes, strict=True):
                rivals = filter(None, [best.get(part), outcome])
                best[part] = min(rivals, key=lambda rival: np.count_nonzero(rival.colors == k))
        return [(parts[part], outcome) for part, outcome in best.items()]


def _rings(depth: int) -> int:
    return _RINGS[min(depth, len(_RINGS) - 1)]


def _attempt(
    task: tuple[int, int], region: Region, parts: list[np.ndarray], effort: int, seconds: float
) -> Outcome:
    """Changes nothing if the time runs out."""
    part, end = parts[task[0]], time.monotonic() + seconds

    def wanted() -> bool:
        stop_if_canceled()
        return time.monotonic() < end

    outcome = complete(as_long_as(wanted, settle(region, part, effort, random_state(task[1]))))
    return outcome or Outcome(region.colors[part], region.weights[part], 0)
