"""Color a graph with K colors, leaving as few vertices uncolored as possible (`--max-colors K`).

The search works on the K-core, which is what remains when vertices with fewer than K neighbors are
removed repeatedly. Two searches take turns, and only one is in memory at a time:

- The coloring search runs sweeps: passes that recolor vertices and never increase the number of
  uncolored ones. When sweeps stop gaining, it tries an escape: a larger random change, which is
  undone unless further sweeps make up for its cost.
- The clique search grows disjoint cliques. A clique of q vertices forces q - K to stay uncolored,
  so the cliques give a lower bound. The vertices that may join a clique are the candidates, and a
  candidate's label is the number of its clique.

Every choice depends on counted operations and not on the clock. Nothing here is verified.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.coloring import Coloring, Witness, color_type, no_color, slices
from fastcolor_ooc.kernel.work import luby, random_state
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.runtime.spill import SpilledArray
from fastcolor_ooc.solve.regions import Regions
from fastcolor_ooc.solve.settings import Deadline
from fastcolor_ooc.stream.bits import Subset
from fastcolor_ooc.stream.cliques import DisjointCliques, clique_candidates, labels_for
from fastcolor_ooc.stream.kcore import KCore
from fastcolor_ooc.stream.partial import Partial, color_short_rows, evict, pack
from fastcolor_ooc.stream.region import consecutive_uncolored
from fastcolor_ooc.stream.scanner import TimeUp

# The greedy start colors vertices of degree up to 2K first, then up to 4K, and so on, with a pass
# for each band. After a few sweeps, finer bands are no better.
_DEGREE_BANDS = (2, 4, 8, 16, 2**32)
# Each search gets this many sweeps even without any time, since they bring most of the gain.
_FIRST_SWEEPS = 3
_SWEEP_OPS = 2**18  # the fixed cost of a pass, in operations, besides one for each entry
# A turn takes a few tenths of a second, so that the checkpoint after it costs little.
_TURN_OPS = 2**25
_CLIQUE_SHARE = 5  # the cliques get one turn in this many, since they stop improving sooner
# An escape is tried after this many sweeps without a gain, and gets as many sweeps to make up for
# its cost. With far fewer, escapes would be undone before they could pay.
_PATIENCE = 16
# An escape's region has a random depth below this. Greater depths add no more rings of neighbors.
_REGION_DEPTHS = 6


@dataclass
class _State:
    """The checkpoint of the search. Vertices are numbered as in the K-core."""

    colors: SpilledArray
    uncolored: int
    candidates: SpilledArray  # a bit for each vertex that may join a clique
    labels: SpilledArray  # the clique of each candidate
    bound: int
    turns: int = 0
    stalled: int = 0  # sweeps since the coloring last gained
    escapes: int = 0
    spent: float = 0.0  # of the time limit


class CapSearch:
    """Searches for a coloring of `core` with `k` colors, and for cliques that bound its loss.

    Unless it resumes from a checkpoint, the constructor finds a first coloring and first cliques.
    `starts` lists colorings of the whole graph, each with its number of colors. The constructor
    tries the k largest classes of each, and a greedy coloring by rising degree, and keeps the best.
    The first cliques grow from `cliques`, whose vertices are numbered as in the whole graph.
    """

    def __init__(
        self,
        job: Job,
        core: KCore,
        k: int,
        seed: int,
        starts: Sequence[tuple[SpilledArray, int]],
        cliques: Witness,
    ) -> None:
        self._job, self._core, self._scanner, self._k, self._seed = job, core, core.scanner, k, seed
        self._regions = Regions(job, core.scanner, core.plan)
        self._sweep_ops = _SWEEP_OPS + core.scanner.size.entries
        with self._scanner.beside(self._scanner.size):
            self._state: _State = job.checkpoint.recall("cap") or self._begin(starts, cliques)

    @property
    def uncolored(self) -> int:
        return self._state.uncolored

    @property
    def bound(self) -> int:
        """Return the number of vertices that the cliques force to stay uncolored."""
        return self._state.bound

    def run(self, deadline: Deadline, enough: int) -> None:
        """Search until `deadline`, or until few enough vertices are uncolored.

        Few enough is at most `enough`, or as few as the cliques prove necessary.
        """
        state, progress = self._state, self._job.progress
        deadline.start(state.spent)
        with suppress(TimeUp), self._scanner.beside(self._scanner.size):
            while state.uncolored > max(enough, state.bound):
                progress.show_bounds(f"{state.uncolored:,} uncolored, at least {state.bound:,}")
                state.turns += 1
                random = np.random.default_rng([self._seed, state.turns])
                earlier = state.colors, state.labels
                with self._scanner.until(deadline.at):
                    if state.turns % _CLIQUE_SHARE == 0:
                        self._clique_turn(random)
                    else:
                        self._coloring_turn(max(enough, state.bound), random)
                state.spent = deadline.limit - deadline.left
                self._record(*earlier)
        state.spent = deadline.limit
        self._record()

    def coloring(self) -> Coloring:
        """Return the best coloring so far, extended to the whole graph."""
        return self._core.extend(self._state.colors, self._k)

    def cliques(self) -> Witness:
        """Return the cliques so far, with their vertices numbered as in the whole graph."""
        found = self._load_cliques(self._state.labels.load()).witness()
        return found._replace(vertices=self._core.to_whole(found.vertices))

    def _begin(self, starts: Sequence[tuple[SpilledArray, int]], cliques: Witness) -> _State:
        """Find the first cliques and the best first coloring, and return them, checkpointed."""
        random = np.random.default_rng([self._seed, 0])
        candidates, labels, bound = self._first_cliques(cliques, random)
        states = []
        for number, partial in enumerate(self._first_colorings(starts)):
            for _ in range(_FIRST_SWEEPS):
                if partial.count_uncolored() > bound:
                    pack(self._scanner, partial, random)
            colors = self._spill(f"start-{number}", partial.colors)
            states.append(_State(colors, partial.count_uncolored(), candidates, labels, bound))
            del partial
            if states[-1].uncolored <= bound:
                break
        state = min(states, key=lambda state: state.uncolored)
        self._job.checkpoint.record("cap", state)
        return state

    def _first_cliques(
        self, start: Witness, random: np.random.Generator
    ) -> tuple[SpilledArray, SpilledArray, int]:
        """Grow cliques from `start` for a few sweeps. Return the candidates, labels and bound."""
        start = start._replace(vertices=self._core.from_whole(start.vertices))
        most = self._core.plan.kernel_bytes // budget.CLIQUE_VERTEX_BYTES
        candidates = clique_candidates(self._scanner, most, start.vertices)
        labels = labels_for(candidates, start)
        cliques = DisjointCliques(self._scanner, candidates, labels, self._k)
        for _ in range(_FIRST_SWEEPS):
            cliques.sweep(random_state(int(random.integers(2**62))))
        bits = self._spill("candidates", candidates.bits)
        return bits, self._spill("labels-0", labels), cliques.bound

    def _first_colorings(self, starts: Sequence[tuple[SpilledArray, int]]) -> Iterator[Partial]:
        """Yield each of `starts` cut down to k colors, and then a greedy coloring by degree."""
        dtype = color_type(self._k + 1)
        for colors, total in starts:
            start = Coloring(self._core.restrict(colors), total)
            kept = _keep_largest_classes(start, self._k, dtype)
            del start
            yield self._regions.start(kept, self._k)
            del kept
        partial = self._regions.partial(
            np.full(self._scanner.size.vertices, self._k, dtype), self._k
        )
        for band in _DEGREE_BANDS:
            color_short_rows(self._scanner, partial, min(band * self._k, 2**32))
        yield partial

    def _load_cliques(self, labels: np.ndarray) -> DisjointCliques:
        candidates = Subset.of_bits(self._state.candidates.load())
        return DisjointCliques(self._scanner, candidates, labels, self._k)

    def _clique_turn(self, random: np.random.Generator) -> None:
        state, labels = self._state, self._state.labels.load()
        cliques, numbers = self._load_cliques(labels), random_state(int(random.integers(2**62)))
        with suppress(TimeUp):  # what a sweep has done so far still counts
            for _ in range(0, _TURN_OPS, self._sweep_ops):
                if cliques.bound < state.uncolored:
                    cliques.sweep(numbers)
        state.labels, state.bound = self._spill(f"labels-{state.turns}", labels), cliques.bound

    def _coloring_turn(self, enough: int, random: np.random.Generator) -> None:
        state, partial = self._state, self._regions.partial(self._state.colors.load(), self._k)
        can_undo = partial.colors.nbytes <= self._core.plan.spare_bytes // 2
        ops = 0
        with suppress(TimeUp):  # what a sweep has done so far still counts
            while ops < _TURN_OPS and state.uncolored > enough:
                started, passes = self._regions.ops, self._scanner.passes
                pack(self._scanner, partial, random)
                state.stalled += 1
                if state.stalled >= _PATIENCE and can_undo:
                    self._escape(partial, random)
                    state.stalled = 0
                if (uncolored := partial.count_uncolored()) < state.uncolored:
                    state.uncolored, state.stalled = uncolored, 0
                ops += self._regions.ops - started + _SWEEP_OPS * (self._scanner.passes - passes)
        state.uncolored = partial.count_uncolored()
        state.colors = self._spill(f"colors-{state.turns}", partial.colors)

    def _escape(self, partial: Partial, random: np.random.Generator) -> None:
        """Search a subgraph in memory, or force random colors on a few vertices, and then sweep.

        Restore `partial` if more vertices are uncolored afterwards than before.
        """
        state, before, uncolored = self._state, partial.colors.copy(), partial.count_uncolored()
        if not uncolored:
            return
        state.escapes += 1
        is_no_worse = False
        try:
            if state.escapes % 2:
                self._search_region(partial, random)
            else:
                forced = consecutive_uncolored(partial, luby(state.escapes // 2 + 1), random)
                partial.colors[forced] = random.integers(self._k, size=len(forced))
                evict(self._scanner, partial, forced)
            for _ in range(_PATIENCE):
                pack(self._scanner, partial, random)
                if is_no_worse := partial.count_uncolored() <= uncolored:
                    break
        finally:
            if not is_no_worse:
                partial.colors[:] = before

    def _search_region(self, partial: Partial, random: np.random.Generator) -> None:
        """Run a local search in memory around uncolored vertices that are in no clique."""
        members = self._load_cliques(self._state.labels.load()).witness().vertices
        excused = members[partial.colors[members] == partial.none]
        partial.colors[excused] = partial.left_out
        if partial.count_uncolored():
            depth = int(random.integers(_REGION_DEPTHS))
            self._regions.recolor(partial, depth, luby(self._state.escapes // 2 + 1), random)
        partial.colors[excused] = partial.none

    def _spill(self, name: str, values: np.ndarray) -> SpilledArray:
        return SpilledArray.write(self._job.folder / f"cap-{name}", values)

    def _record(self, *earlier: SpilledArray) -> None:
        """Checkpoint the state, and delete the files of the `earlier` arrays it no longer uses."""
        state, checkpoint = self._state, self._job.checkpoint
        checkpoint.record("cap", state)
        held = state.colors, state.labels
        checkpoint.discard(*(old.chunks.file for old in earlier if all(old is not x for x in held)))
        checkpoint.flush()


def _keep_largest_classes(coloring: Coloring, k: int, dtype: np.dtype) -> np.ndarray:
    """Return an array of `dtype` in which the k largest color classes have the colors 0 to k - 1.

    All other vertices are uncolored.
    """
    kept = np.empty(len(coloring.colors), dtype)
    largest = np.argsort(-coloring.class_sizes(), kind="stable")[:k]
    names = np.full(coloring.total + 1, no_color(kept), dtype)
    names[largest] = np.arange(len(largest))
    for start, part in slices(coloring.colors):
        kept[start : start + len(part)] = names.take(part, mode="clip")
    return kept
