"""Complete a partial coloring of a graph in memory, with a separate search for each dense part.

The graph in memory is a region: either a k-core with nothing outside it, or a part of a graph on
disk whose neighbors outside have colors too. It is divided into spots, which are dense parts that
few edges join. A spot is solved when all its vertices have a color. A vertex's weight says how hard
it has been to color, and effort is counted in operations.

In a round, the unsolved spots are dealt out to the threads, and the others are left alone. Each
spot is repaired, by a local search from its present colors. If that fails it is restarted, which
means colored from scratch. So the cost of a color is the sum of the spots' costs. Memory: 9 bytes a
vertex, and up to 48 more for each thread.
"""

import math
from collections.abc import Callable
from itertools import count
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.kernel.graph import Adjacency, degree, row_below
from fastcolor_ooc.kernel.local_search import LocalSearch
from fastcolor_ooc.kernel.spots import LOOSE
from fastcolor_ooc.kernel.work import OPS_PER_CALL, Work, luby, random_state
from fastcolor_ooc.runtime.jit import jit

HEAVIEST = 255  # the largest weight, since a weight is stored in one byte
_BORDER = 128  # see `border_factor`
# A spot that can be restarted gets its effort divided by this for the repair. An easy repair ends
# quickly, and a hard spot does better with restarts.
_REPAIR_SHARE = 4
# A spot's shortest restart gives up after this many operations without progress, for each of the
# spot's entries. Longer restarts follow, so a value that is too low costs little.
_PATIENCE = 256
_BUNDLE_VERTICES = 8192  # small spots are joined up to this size, to save calls from Python
_POOR = 0.9  # a round that leaves more than this share of its spots unsolved has hardly helped


class Region(NamedTuple):
    """A graph in memory with a partial coloring, and the costs of colors used outside it.

    The region consists of the first `len(colors)` vertices of `graph`. If nothing lies outside,
    `outside` has no rows and `cut` is empty.
    """

    graph: Adjacency
    colors: np.ndarray  # uint32; with k colors, an uncolored vertex has color k
    weights: np.ndarray  # uint8: how hard each vertex has been to color
    outside: np.ndarray  # uint16, [v, c]: the weight of v's neighbors outside that have color c
    cut: np.ndarray  # uint32: how many of each vertex's neighbors outside may find no other color

    @property
    def k(self) -> int:
        return int(self.outside.shape[1])

    def is_solved(self, spot: np.ndarray) -> bool:
        return bool((self.colors[spot] < self.k).all())

    def holds_whole(self, spot: np.ndarray) -> bool:
        """Return whether `spot` has so few ties to the outside that it can be restarted."""
        return not len(self.cut) or LOOSE * self.cut[spot].sum() <= self.graph.entries_of(spot)


class Task(NamedTuple):
    """The spots that one thread searches in a round, and its random seed."""

    number: int  # tasks with the same number have the same spots
    spots: list[np.ndarray]
    seed: int

    def vertices(self) -> np.ndarray:
        return np.concatenate(self.spots)


class Outcome(NamedTuple):
    """The result of a task: colors and weights in the order of `Task.vertices`, and two counts."""

    colors: np.ndarray
    weights: np.ndarray
    uncolored: int
    ops: int

    @classmethod
    def of(cls, region: Region, colors: np.ndarray, weights: np.ndarray, ops: int) -> "Outcome":
        return cls(colors, weights.astype(np.uint8), int(np.count_nonzero(colors == region.k)), ops)


Method = Callable[[Region, LocalSearch, np.ndarray, int, np.ndarray], Work[None]]
"""A way to search one spot. Its last three arguments are the spot, an effort and a random state."""


def border_factor(k: int) -> int:
    """Return the factor on the weight of a vertex outside the spot that is being searched.

    Taking such a vertex's color is costly, since it is recolored only in the next round. With few
    colors `k` it is unlikely to find another, so the factor is larger.
    """
    return max(2, _BORDER // k)


def bundle_partial_spots(region: Region, spots: list[np.ndarray]) -> list[np.ndarray]:
    """Return `spots`, with small ones joined if the region holds only a part of them.

    Such spots are only repaired, which works as well on several at once, with fewer calls from
    Python. A region of a mesh has thousands of them.
    """
    bundles: list[list[np.ndarray]] = []
    held = _BUNDLE_VERTICES
    whole = []
    for spot in spots:
        if region.holds_whole(spot):
            whole.append(spot)
            continue
        if held + len(spot) > _BUNDLE_VERTICES:
            bundles.append([])
            held = 0
        bundles[-1].append(spot)
        held += len(spot)
    return whole + [np.concatenate(bundle) for bundle in bundles]


def solve_spots(
    region: Region,
    spots: list[np.ndarray],
    threads: int,
    begin_round: Callable[[list[int]], np.random.Generator],
    run_tasks: Callable[[list[Task], int], Work[list[Outcome]]],
    *,
    most_rounds: float = math.inf,
    most_poor_rounds: float = math.inf,
) -> Work[tuple[list[int], int]]:
    """Search the unsolved `spots` of `region` in rounds, until all are solved or a limit is met.

    Return the indices of the spots that are still unsolved, and the number of rounds.

    `begin_round` is given the indices of the unsolved spots, and returns the round's random
    generator. `run_tasks` is given the round's tasks and its number, counted from 1, and returns
    the tasks' outcomes. A round is poor if it solves less than a tenth of its spots.
    """

    def find_unsolved() -> list[int]:
        return [i for i, spot in enumerate(spots) if not region.is_solved(spot)]

    unsolved, rounds, poor_rounds = find_unsolved(), 0, 0
    while unsolved and rounds < most_rounds and poor_rounds < most_poor_rounds:
        rounds += 1
        tasks = deal([spots[i] for i in unsolved], threads, begin_round(unsolved))
        outcomes = yield from run_tasks(tasks, rounds)
        yield from merge(region, tasks, outcomes)
        before, unsolved = len(unsolved), find_unsolved()
        poor_rounds += len(unsolved) > _POOR * before
    return unsolved, rounds


def deal(spots: list[np.ndarray], threads: int, random: np.random.Generator) -> list[Task]:
    """Divide `spots` among `threads` tasks, and return the tasks.

    If there are more threads than spots, the extra tasks repeat spots with other random seeds.
    """
    groups = min(threads, len(spots))
    seeds = random.integers(2**62, size=threads).tolist()
    return [Task(i % groups, spots[i % groups :: groups], seed) for i, seed in enumerate(seeds)]


def search_spots(region: Region, task: Task, method: Method, effort: int) -> Work[Outcome]:
    """Search each spot of `task` by `method`, and return the outcome. `region` is not changed.

    About `effort` operations are divided among the spots, in proportion to their size.
    """
    graph, colors, weights, outside, _ = region
    border = np.uint32(border_factor(region.k))
    search = LocalSearch.of(graph.reader(), colors.copy(), border * weights, outside)
    random, ops = random_state(task.seed), 0
    sizes = [1 + region.graph.entries_of(spot) for spot in task.spots]
    effort_per_entry = effort / sum(sizes)
    for spot, size in zip(task.spots, sizes, strict=True):
        search.weights[spot] = weights[spot]
        for spent in method(region, search, spot, int(effort_per_entry * size), random):
            ops += spent
            yield spent
        search.weights[spot] = border * np.minimum(search.weights[spot], HEAVIEST)
    vertices = task.vertices()
    return Outcome.of(region, search.colors[vertices], search.weights[vertices] // border, ops)


def repair(
    region: Region, search: LocalSearch, spot: np.ndarray, effort: int, random: np.ndarray
) -> Work[None]:
    """Color more vertices of `spot`, changing few of its present colors.

    If the search ends with more uncolored vertices than before, the old colors are restored.
    """
    before = search.colors[spot]
    yield from search.repair(spot, effort, random)
    if np.count_nonzero(search.colors[spot] == region.k) > np.count_nonzero(before == region.k):
        search.colors[spot] = before


def repair_or_restart(
    region: Region, search: LocalSearch, spot: np.ndarray, effort: int, random: np.ndarray
) -> Work[None]:
    """Repair `spot`, and if that fails, try to color it from scratch until `effort` is used up.

    A spot with many ties to the outside is only repaired. If every restart fails, the spot keeps
    the colors that the repair gave it.
    """
    if not region.holds_whole(spot):
        return (yield from repair(region, search, spot, effort, random))
    yield from repair(region, search, spot, effort // _REPAIR_SHARE, random)
    colors, weights = search.colors[spot], search.weights[spot]
    if colors.max() < region.k:
        return
    for attempt in count(1):
        patience = min(effort, _PATIENCE * (1 + region.graph.entries_of(spot)) * luby(attempt))
        if (yield from search.restart(spot, max(1, patience), random)):
            return
        effort -= patience
        if effort <= 0:
            break
    search.colors[spot], search.weights[spot] = colors, weights


def merge(region: Region, tasks: list[Task], outcomes: list[Outcome]) -> Work[None]:
    """Write the best of the `outcomes` for each group of spots into `region`.

    If two neighbors from different tasks have taken the same color, the lighter is uncolored.
    """
    best: dict[int, tuple[Task, Outcome]] = {}
    for task, outcome in zip(tasks, outcomes, strict=True):
        if task.number not in best or outcome.uncolored < best[task.number][1].uncolored:
            best[task.number] = task, outcome
    changed = []
    for task, outcome in best.values():
        vertices = task.vertices()
        changed.append(vertices[region.colors[vertices] != outcome.colors])
        region.colors[vertices], region.weights[vertices] = outcome.colors, outcome.weights
    vertices, done = np.concatenate(changed), 0
    while done < len(vertices):
        done, ops = _uncolor_conflicts(region, vertices, done)
        yield ops


@jit
def _uncolor_conflicts(region: Region, vertices: np.ndarray, done: int) -> tuple[int, int]:
    """Uncolor the lighter end of each conflict at `vertices`, starting at index `done`.

    Stop after about `OPS_PER_CALL` operations, and return the index reached and the operations.
    """
    graph, colors, weights, outside, _ = region
    k, ops = outside.shape[1], 0
    while done < len(vertices) and ops < OPS_PER_CALL:
        v = np.int64(vertices[done])
        for u in graph.indices[row_below(graph, v, len(colors))]:
            if u < len(colors) and colors[u] == colors[v]:
                colors[v if weights[v] < weights[u] else np.int64(u)] = k
        ops += 8 + 2 * degree(graph, v)
        done += 1
    return done, ops
