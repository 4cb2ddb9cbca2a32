"""Decide which parts of a run's result go into the store, which keeps the best of all runs.

A result has two parts: a coloring, and a witness (a clique or subgraph that proves the lower
bound). The incumbent is this run's best result, and the pointer is the store's record of its saved
result. Each part is saved as soon as it is at least as good as the store's. On a tie, the saved
coloring stays if it was adjusted by `--stable` or `--balance`. At the end of the run, any part that
is still from an earlier run is verified, and replaced if it is false.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from fastcolor_ooc.base.coloring import Coloring, Witness
from fastcolor_ooc.base.errors import CheckError, ResourceError
from fastcolor_ooc.solve.incumbent import Incumbent
from fastcolor_ooc.solve.verifier import Verifier
from fastcolor_ooc.store.pointer import Pointer, read_pointer, write_pointer
from fastcolor_ooc.store.result import is_saved, load_colors, load_witness, save_result

# Decides whether our adjusted coloring replaces a saved coloring with the same number of colors. It
# is given the class sizes of ours and of the saved one.
TieBreak = Callable[[np.ndarray, np.ndarray], bool]
History = Callable[[Incumbent], dict[str, Any]]  # gives what the store records about the run


def always(ours: np.ndarray, saved: np.ndarray) -> bool:
    """Return True: as a `TieBreak`, let our coloring replace the saved one on every tie."""
    return True


def if_more_even(ours: np.ndarray, saved: np.ndarray) -> bool:
    """Return whether the class sizes `ours` are more even than the class sizes `saved`.

    They are if the largest class is smaller, or on a tie the second largest, and so on.
    """
    return sorted(ours.tolist(), reverse=True) < sorted(saved.tolist(), reverse=True)


class Saver:
    """Saves the coloring of all vertices and its witness. The caller must hold the store's lock.

    A store may also hold a result of `--max-colors`. With `makes_current`, other commands use the
    coloring of all vertices from now on. Without it, that choice is left as it is.
    """

    def __init__(
        self,
        verifier: Verifier,
        history: History,
        wins_tie: TieBreak = if_more_even,
        *,
        makes_current: bool = True,
    ) -> None:
        self._verifier, self._store, self._history = verifier, verifier.store, history
        self._wins_tie, self._makes_current = wins_tie, makes_current
        self._pointer()  # refuses a place that is not ours to save in, before any long work

    def update(self, best: Incumbent, new: Coloring | None) -> None:
        """Save the parts of `best` that improve the store, at once, in case the run is stopped.

        `new` is the coloring that `best` has just accepted, or None if it accepted only a witness.
        """
        history = self._history(best) | {"stopped": True}
        if (pointer := self._pointer()) is None:
            return self._write(best, new or best.coloring(), best.state.witness, history)
        coloring = new if new and _replaces(new, pointer) else None
        witness = best.state.witness if self._witness_is_news(best, pointer) else None
        self._write(best, coloring, witness, history)

    def finish(self, best: Incumbent) -> None:
        """Save the run's history, and replace each saved part that is false or worse than ours."""
        if self._makes_current:
            self._drop_false_capped_result()
        pointer, history = self._pointer(), self._history(best)
        if pointer and not best.state.offers and not best.state.kernel.vertices:
            # There was nothing to do, so the history stays that of the run which did the work.
            if self._makes_current:
                news = {key: history.get(key) for key in ("finished", "changes")}
                self._write(best, None, None, pointer.run | news | {"stopped": False})
            return
        colors_stand = pointer and self._colors_stand(best, pointer)
        witness_stands = pointer and self._witness_stands(best, pointer)
        self._write(
            best,
            None if colors_stand else best.coloring(),
            None if witness_stands else best.state.witness,
            history | {"stopped": False},
        )

    def _drop_false_capped_result(self) -> None:
        """Delete a saved result of `--max-colors` that is damaged, or no longer fits the graph."""
        if (pointer := self._pointer()) and pointer.capped:
            try:
                self._verifier.load_capped()
            except CheckError:
                write_pointer(self._store, pointer._replace(capped=None))
            except ResourceError:
                pass  # this run does not need it, and whoever uses it checks it again

    def _colors_stand(self, best: Incumbent, pointer: Pointer) -> bool:
        """Return whether the saved coloring stays: it is ours, or proper and not beaten by ours."""
        if pointer.colors_array == best.state.saved_as:
            return True
        if pointer.colors > best.upper:
            return False
        with suppress(CheckError):
            saved = load_colors(self._store, pointer)
            is_rival = best.state.adjusted and saved.total == best.upper
            if is_rival and self._wins_tie(best.class_sizes, saved.class_sizes()):
                return False
            self._verifier.check(saved, None)
            return True
        return False

    def _witness_stands(self, best: Incumbent, pointer: Pointer) -> bool:
        """Return whether the saved witness stays: it is ours, or proves more and is verified."""
        if pointer.lower_bound <= best.lower:
            return not self._witness_is_news(best, pointer)
        with suppress(CheckError):
            saved = load_witness(self._store, pointer)
            self._verifier.check(None, saved)
            return self._verifier.confirms(saved, best.upper)
        return False

    def _witness_is_news(self, best: Incumbent, pointer: Pointer) -> bool:
        """Return whether our witness differs from the saved one, and proves at least as much."""
        return best.lower >= pointer.lower_bound and not is_saved(self._store, best.state.witness)

    def _write(
        self,
        best: Incumbent,
        coloring: Coloring | None,
        witness: Witness | None,
        history: dict[str, Any],
    ) -> None:
        with self._verifier.progress.phase("save"):
            pointer = save_result(
                self._store,
                coloring,
                witness,
                history,
                adjusted=best.state.adjusted,
                current=self._makes_current,
            )
        if coloring:
            best.state.saved_as = pointer.colors_array

    def _pointer(self) -> Pointer | None:
        try:
            return read_pointer(self._store)
        except CheckError:  # only a run that starts anew gets this far
            return None


def _replaces(coloring: Coloring, pointer: Pointer) -> bool:
    """Return whether `coloring` should replace the saved coloring that `pointer` describes."""
    if coloring.total == pointer.colors:
        return not pointer.adjusted
    return coloring.total < pointer.colors
