"""Complete the partial coloring of a graph in memory, each spot by a search of its own.

A region is the kernel's core, or a part of the graph on disk whose neighbors outside have colors
too. In a round, the spots that have an uncolored vertex are dealt out to the threads, and the rest
are left alone. Each is repaired, and if that fails it is colored from scratch. So the cost of a
color is the sum of the spots' costs. 9 bytes a vertex, and up to 48 more for each thread.
"""

from collections.abc import Callable
from itertools import count
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.kernel.graph import Adjacency, degree, row_below
from fastcolor_ooc.kernel.local_search import LocalSearch
from fastcolor_ooc.kernel.spots import LOOSE
from fastcolor_ooc.kernel.work import OPS_PER_CALL, Work, luby, random_state
from fastcolor_ooc.runtime.jit import jit

HEAVIEST = 255
_BORDER = 128  # see `border_factor`
_REPAIR_SHARE = 4  # a spot that can be restarted spends one part in so many on its repair
_PATIENCE = 256  # of a spot's shortest restarts, in operations for each of its entries
_BUNDLE_VERTICES = 8192


class Region(NamedTuple):
    """It may leave out the later vertices of its graph."""

    graph: Adjacency
    colors: np.ndarray  # uint32; with k colors, an uncolored vertex has color k
    weights: np.ndarray  # uint8: how hard each vertex has been to color
    outside: np.ndarray  # uint16, vertices by k: what each color's holders outside weigh; or empty
    cut: np.ndarray  # uint32: each vertex's neighbors outside that may lack another color; or empty

    @property
    def k(self) -> int:
        return int(self.outside.shape[1])

    def is_solved(self, spot: np.ndarray) -> bool:
        return bool((self.colors[spot] < self.k).all())

    def holds_whole(self, spot: np.ndarray) -> bool:
        """Whether so little outside hinders the spot that it can be colored from scratch."""
        return not len(self.cut) or LOOSE * self.cut[spot].sum() <= self.graph.entries_of(spot)


class Task(NamedTuple):
    """One thread's part of a round."""

    number: int  # tasks with the same number have the same spots
    spots: list[np.ndarray]
    seed: int

    def vertices(self) -> np.ndarray:
        return np.concatenate(self.spots)


class Outcome(NamedTuple):
    """For the vertices of a task's spots, in their order."""

    colors: np.ndarray
    weights: np.ndarray
    uncolored: int
    ops: int

    @classmethod
    def of(cls, region: Region, colors: np.ndarray, weights: np.ndarray, ops: int) -> "Outcome":
        return cls(colors, weights.astype(np.uint8), int(np.count_nonzero(colors == region.k)), ops)


Method = Callable[[Region, LocalSearch, np.ndarray, int, np.ndarray], Work[None]]
"""How to search one spot, with so much effort and such a random state."""


def border_factor(k: int) -> int:
    """A vertex of another spot weighs so many times as much, since it is recolored only in the next
    round. With few colors it is unlikely to find another."""
    return max(2, _BORDER // k)


def bundle_partial_spots(region: Region, spots: list[np.ndarray]) -> list[np.ndarray]:
    """Put together small spots that are not held whole. A region of a mesh has thousands.

    They are only repaired, which works as well on several at once, with fewer calls from Python.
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


def deal(spots: list[np.ndarray], threads: int, random: np.random.Generator) -> list[Task]:
    """Threads that are left over try the same spots with other seeds."""
    groups = min(threads, len(spots))
    seeds = random.integers(2**62, size=threads).tolist()
    return [Task(i % groups, spots[i % groups :: groups], seed) for i, seed in enumerate(seeds)]


def search_spots(region: Region, task: Task, method: Method, effort: int) -> Work[Outcome]:
    """Share about `effort` operations among the task's spots. Leaves `region` as it is."""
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
    """Changes few colors, and none if that would leave more vertices without one."""
    before = search.colors[spot]
    yield from search.repair(spot, effort, random)
    if np.count_nonzero(search.colors[spot] == region.k) > np.count_nonzero(before == region.k):
        search.colors[spot] = before


def repair_or_restart(
    region: Region, search: LocalSearch, spot: np.ndarray, effort: int, random: np.ndarray
) -> Work[None]:
    """A spot that resists both is left as the repair left it."""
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
    """Take the best outcome for each spot. Where two spots conflict, a vertex loses its color."""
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
    """Of two neighbors with one color, the lighter loses it."""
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
