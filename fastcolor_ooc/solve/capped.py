"""A run with `--max-colors K`: at most K colors, and as few uncolored vertices as possible.

The run first colors all vertices as any run does, but only until the bounds tell whether K colors
suffice. If they do not, `CapSearch` works on the K-core for the rest of the time. The result is
verified once, after any adjustment, and saved beside the store's full result.

The full result is the coloring of all vertices, with the proof of its lower bound. The K-core is
what remains when vertices with fewer than K neighbors are removed repeatedly. Disjoint cliques of
more than K vertices prove how many vertices must stay uncolored. An adjustment recolors vertices to
keep earlier colors or to even out the classes.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base.coloring import (
    Cap,
    Coloring,
    Verdict,
    Witness,
    color_type,
    no_color,
    slices,
)
from fastcolor_ooc.base.errors import CheckError
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.runtime.spill import Spill, SpilledArray, spill
from fastcolor_ooc.solve.cap_search import CapSearch
from fastcolor_ooc.solve.incumbent import Adjustment, Incumbent
from fastcolor_ooc.solve.loop import more_time, solve
from fastcolor_ooc.solve.saving import History, Saver
from fastcolor_ooc.solve.settings import Deadline, Settings
from fastcolor_ooc.solve.verifier import Verifier
from fastcolor_ooc.store.pointer import CappedPointer, read_pointer
from fastcolor_ooc.store.result import save_capped_result
from fastcolor_ooc.stream.kcore import KCore

# At most this share of the time goes to the question whether K colors suffice for all vertices, so
# that time is left for `CapSearch` if the question stays open.
_FULL_SHARE = 0.5
_WIDEST_PALETTE = 65_000  # so that a color fits in two bytes, however large K is
_NO_CLIQUES = Witness(0, np.empty(0, np.int64), "cliques", np.empty(0, np.int64))


class _Colors(NamedTuple):
    """A coloring of the whole graph that is kept in a scratch file."""

    array: SpilledArray
    total: int
    uncolored: int
    adjusted: bool = False  # whether it was kept stable or evened out

    def load(self) -> Coloring:
        return Coloring(self.array.load(), self.total)


class _Cliques(NamedTuple):
    """Disjoint cliques that are kept in a scratch file, and the uncolored vertices they force."""

    arrays: Spill  # the members, and the clique of each
    bound: int

    def load(self) -> Witness:
        vertices, cliques = self.arrays.load()
        return Witness(self.bound, vertices, "cliques", cliques)


class CappedRun:
    """A run with `--max-colors`. Call `solve`, optionally `adjust`, and `finish`, which verifies.

    With `history`, the results are saved, and the caller must hold the store's lock.
    """

    def __init__(
        self, job: Job, verifier: Verifier, settings: Settings, history: History | None
    ) -> None:
        assert settings.max_colors is not None
        self._job, self._verifier, self._settings, self._history = job, verifier, settings, history
        self._k = settings.max_colors
        self._saver = Saver(verifier, history, makes_current=False) if history else None
        self.full = Incumbent(job, verifier, self._saver.update if self._saver else None)
        self.full.begin(settings.fresh)
        self.class_sizes = np.empty(0, np.int64)  # as the verifier counted them
        self._colors: _Colors
        self._cliques: _Cliques

    @property
    def verdict(self) -> Verdict:
        cap = Cap(self._k, self._colors.uncolored, self._cliques.bound)
        return Verdict.of(self._colors.total, self.full.lower, self.full.state.witness.kind, cap)

    @property
    def is_adjusted(self) -> bool:
        """Return whether the colors were kept stable or evened out, by this run or a saved one."""
        return self._colors.adjusted

    @property
    def palette(self) -> int:
        """Return the number of colors that an adjustment may use."""
        most = min(self._k, self._verifier.store.size.vertices, _WIDEST_PALETTE)
        return max(most, self._colors.total)

    def coloring(self) -> Coloring:
        return self._colors.load()

    def witness(self) -> Witness:
        """Return the cliques if any vertex is uncolored, and else the proof of the lower bound."""
        return self._cliques.load() if self._colors.uncolored else self.full.state.witness

    def solve(self) -> str | None:
        """Find the coloring and the cliques, and return advice on how to get a better result.

        The advice applies only if the result is not proved optimal.
        """
        job, full, k = self._job, self.full, self._k
        saved = job.once("cap-saved", self._load_saved)
        spent = job.once("cap-full", lambda: self._color_all(saved))
        colors, self._cliques = saved or (None, self._set_cliques_aside(_NO_CLIQUES, "none"))
        if full.upper <= k and not (colors and colors.adjusted and not colors.uncolored):
            assert full.state.colors
            colors = _Colors(full.state.colors, full.upper, 0)
        if colors is None or colors.uncolored > self._fewest_possible():
            colors = self._search(colors, self._settings.time_limit - spent)
        self._colors = colors
        return self._advice()

    def adjust(self, adjustment: Adjustment) -> None:
        """Replace the coloring with the result of calling `adjustment` on it.

        The array that `adjustment` gets has a type wide enough for `palette` colors and one more
        value.
        """
        array = self._colors.array
        colors = np.empty(array.length, color_type(self.palette + 1))
        self._verifier.scanner.require_colors(colors.itemsize)
        for start, part in slices(colors):
            saved = array.read(start, start + len(part))
            part[:] = saved
            part[saved == no_color(saved)] = no_color(colors)
        adjusted = self._set_aside(adjustment(Coloring(colors, self._colors.total)), "adjusted")
        assert adjusted.uncolored <= self._colors.uncolored, "adjusting has uncolored a vertex"
        self._colors = adjusted._replace(adjusted=True)

    def finish(self) -> None:
        """Verify the coloring and the cliques, and save both."""
        coloring, cliques = self.coloring(), self._cliques.load()
        cap = Cap(self._k, self._colors.uncolored, cliques.bound)
        self.class_sizes = self._verifier.check_capped(coloring, cliques, cap)
        del coloring
        self._job.progress.say(
            f"{self._colors.total:,} colors, verified; {cap.uncolored:,} vertices are uncolored, "
            f"and at least {cap.least_uncolored:,} must be"
        )
        if self._saver:
            self._saver.finish(self.full)
            self._save(cliques)

    def _fewest_possible(self) -> int:
        """Return the least number of uncolored vertices that the proofs so far allow."""
        return max(self._cliques.bound, int(self.full.lower > self._k))

    def _advice(self) -> str:
        if not self._colors.uncolored:
            return "a run without --max-colors, which goes on to seek fewer colors"
        if self._colors.uncolored <= self._fewest_possible():
            return f"nothing; {self._k:,} colors are too few, though no clique shows it"
        return more_time(self._settings)

    def _color_all(self, saved: tuple[_Colors, _Cliques] | None) -> float:
        """Search for a coloring of all vertices, and return the seconds of the time limit used.

        The search gets no time if the `saved` result shows already whether K colors suffice.
        """
        verifier, limit = self._verifier, _FULL_SHARE * self._settings.time_limit
        is_answered = saved and (saved[1].bound or not saved[0].uncolored)
        deadline = Deadline(self._job.progress.clock, 0 if is_answered else limit)
        solve(self._job, verifier.scanner, verifier.plan, self.full, self._settings, deadline)
        return min(limit, max(0.0, deadline.limit - deadline.left))

    def _search(self, saved: _Colors | None, seconds: float) -> _Colors:
        """Search the K-core for `seconds`, and return the better of its coloring and `saved`.

        The cliques that the search finds replace ours if they prove more.
        """
        job, verifier, full, settings = self._job, self._verifier, self.full, self._settings
        assert full.state.colors
        core = KCore(
            job, verifier.scanner, verifier.plan, self._k, "cap-core", settings.kernel_memory
        )
        starts = [(saved.array, saved.total)] if saved else []
        starts.append((full.state.colors, full.upper))
        search = CapSearch(job, core, self._k, settings.seed, starts, self._first_cliques())
        search.run(Deadline(job.progress.clock, seconds), int(full.lower > self._k))
        if search.bound > self._cliques.bound:
            cliques = search.cliques()
            self._cliques = self._set_cliques_aside(cliques, "found")
            largest = cliques.vertices[cliques.cliques == 0]
            del cliques
            full.offer(None, Witness(len(largest), largest, "clique"))
        if saved and saved.uncolored <= search.uncolored:
            return saved
        coloring = search.coloring()
        if not search.uncolored:
            full.offer(coloring, None)
        return self._set_aside(coloring, "found")

    def _first_cliques(self) -> Witness:
        """Return the saved cliques, or the full result's clique if that proves more."""
        bound, vertices, kind, _ = self.full.state.witness
        if kind == "clique" and bound - self._k > self._cliques.bound:
            return Witness(bound - self._k, vertices, "cliques", np.zeros(bound, np.int64))
        return self._cliques.load()

    def _set_aside(self, coloring: Coloring, name: str) -> _Colors:
        array = SpilledArray.write(self._job.folder / f"cap-{name}-colors", coloring.colors)
        return _Colors(array, coloring.total, coloring.count_uncolored())

    def _set_cliques_aside(self, cliques: Witness, name: str) -> _Cliques:
        assert cliques.cliques is not None
        file = self._job.folder / f"cap-{name}-cliques"
        return _Cliques(spill(file, [cliques.vertices, cliques.cliques]), cliques.bound)

    def _saved_pointer(self) -> CappedPointer | None:
        """Return the attributes of the store's result for the same K, if it has one."""
        pointer = read_pointer(self._verifier.store)
        capped = pointer and pointer.capped
        return capped if capped and capped.max_colors == self._k else None

    def _load_saved(self) -> tuple[_Colors, _Cliques] | None:
        """Return the store's result for the same K, verified, unless the run is `fresh`."""
        if self._settings.fresh or (pointer := self._saved_pointer()) is None:
            return None
        try:
            saved = self._verifier.load_capped()
        except CheckError:
            if self._verifier.store.trusted:
                raise
            return None  # another program has changed the graph
        if saved is None or saved.pointer.capped != pointer:
            return None  # another job has replaced the result of a store that we only read
        colors = self._set_aside(saved.coloring, "saved")._replace(adjusted=pointer.adjusted)
        return colors, self._set_cliques_aside(saved.witness, "saved")

    def _save(self, cliques: Witness) -> None:
        """Save our coloring and `cliques`, except where the store has a better one already."""
        assert self._history
        keeps_colors, keeps_cliques = self._what_stands()
        with self._job.progress.phase("save"):
            save_capped_result(
                self._verifier.store,
                self._k,
                None if keeps_colors else self.coloring(),
                None if keeps_cliques else cliques,
                self._history(self.full) | {"stopped": False},
                adjusted=self._colors.adjusted,
            )

    def _what_stands(self) -> tuple[bool, bool]:
        """Return two flags: whether to keep the store's coloring, and whether to keep its cliques.

        Each is kept if it is better than ours and passes verification. On a tie, the store's
        coloring is kept only if it was adjusted and ours was not.
        """
        if pointer := self._saved_pointer():
            ours = self._colors.uncolored, not self._colors.adjusted
            has_colors = (pointer.uncolored, not pointer.adjusted) < ours
            has_cliques = pointer.least_uncolored > self._cliques.bound
            with suppress(CheckError):
                if (has_colors or has_cliques) and self._verifier.load_capped():
                    return has_colors, has_cliques
        return False, False
