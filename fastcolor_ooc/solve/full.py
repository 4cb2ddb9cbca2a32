"""A run without `--max-colors`: every vertex gets a color, with as few colors as possible.

The run narrows two bounds: the colors of the best coloring, and a lower bound that a witness (a
clique or a subgraph) proves. An adjustment then recolors vertices, to keep earlier colors or to
even out the classes.
"""

import numpy as np

from fastcolor_ooc.base.coloring import Coloring, Verdict, Witness
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.solve.incumbent import Adjustment, Incumbent
from fastcolor_ooc.solve.loop import solve
from fastcolor_ooc.solve.saving import History, Saver, TieBreak
from fastcolor_ooc.solve.settings import Deadline, Settings
from fastcolor_ooc.solve.verifier import Verifier
from fastcolor_ooc.store.pointer import read_pointer


class FullRun:
    """A run that colors all vertices. Call `solve`, optionally `adjust`, and then `finish`.

    Each result is verified as soon as it is found. With `history`, results are also saved, and the
    caller must hold the store's lock. `wins_tie` decides whether an adjusted coloring replaces a
    saved coloring with the same number of colors. `adjust_optimal` is passed on to `Incumbent`.
    """

    def __init__(
        self,
        job: Job,
        verifier: Verifier,
        settings: Settings,
        history: History | None,
        wins_tie: TieBreak,
        adjust_optimal: Adjustment | None,
    ) -> None:
        self._job, self._verifier, self._settings = job, verifier, settings
        self._saver = Saver(verifier, history, wins_tie) if history else None
        on_change = self._saver.update if self._saver else None
        self.full = Incumbent(job, verifier, on_change, adjust_optimal)
        self.full.begin(settings.fresh)

    @property
    def verdict(self) -> Verdict:
        return Verdict.of(self.full.upper, int(self.full.lower), self.full.state.witness.kind)

    @property
    def class_sizes(self) -> np.ndarray:
        return self.full.class_sizes

    @property
    def is_adjusted(self) -> bool:
        """Return whether the store holds our coloring and marks it as kept stable or evened out."""
        pointer = read_pointer(self._verifier.store) if self.full.state.saved_as else None
        return bool(pointer and pointer.adjusted)

    def coloring(self) -> Coloring:
        return self.full.coloring()

    def witness(self) -> Witness:
        return self.full.state.witness

    def solve(self) -> str | None:
        """Narrow the bounds. Return advice on how to do better if they do not meet, else None."""
        job, verifier, settings = self._job, self._verifier, self._settings
        deadline = Deadline(job.progress.clock, settings.time_limit)
        return solve(job, verifier.scanner, verifier.plan, self.full, settings, deadline)

    def adjust(self, adjustment: Adjustment) -> None:
        """Replace the coloring with the result of calling `adjustment` on it."""
        self.full.adjust(adjustment)

    def finish(self) -> None:
        """Save the run's history, and our coloring and witness unless the store's are as good."""
        if self._saver:
            self._saver.finish(self.full)
