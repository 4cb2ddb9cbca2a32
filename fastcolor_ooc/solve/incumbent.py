"""Hold the incumbent: the best coloring and the best witness that a run has found so far.

A witness is a clique or a subgraph that proves a lower bound on the number of colors. The searches
offer their results, and nothing is accepted before the verifier has passed it. An offer is
checkpointed before it is verified, so a run that is stopped during the check resumes with that
offer. An adjustment recolors vertices, to keep earlier colors or to even out the classes.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base.budget import GraphSize
from fastcolor_ooc.base.coloring import Coloring, Witness
from fastcolor_ooc.base.errors import CheckError
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.runtime.spill import DamagedScratch, SpilledArray
from fastcolor_ooc.solve.verifier import Verifier
from fastcolor_ooc.store.result import load_full_result
from fastcolor_ooc.stream.reduce import Shrink
from fastcolor_ooc.stream.verify import FalseWitness

Adjustment = Callable[[Coloring], Coloring]  # works in place, and adds no color


class Moment(NamedTuple):
    """The two bounds at one time in the run. `colors` is None before the first coloring."""

    seconds: float
    lower_bound: int
    colors: int | None


@dataclass
class IncumbentState:
    """The incumbent's checkpoint. The colors are kept in a scratch file, to leave memory free."""

    witness: Witness
    start: Witness  # the witness that the run began with
    total: int | None = None  # the number of colors
    colors: SpilledArray | None = None
    adjusted: bool = False  # whether these colors came out of this run's adjustment
    saved_as: str | None = None  # the name of the store's array with these colors, if saved
    offers: int = 0
    moments: list[Moment] = field(default_factory=list)
    shrinking: list[Shrink] = field(default_factory=list)
    kernel: GraphSize = GraphSize(0, 0)  # noqa: RUF009 (a tuple)


class _Offer(NamedTuple):
    """A coloring, a witness or both, in the form that is checkpointed before verification."""

    witness: Witness | None
    colors: SpilledArray | None = None
    total: int = 0
    adjusted: bool = False


class Incumbent:
    """Verifies the colorings and witnesses that are offered to it, and keeps the best of each."""

    def __init__(
        self,
        job: Job,
        verifier: Verifier,
        on_change: Callable[["Incumbent", Coloring | None], None] | None = None,
        adjust_optimal: Adjustment | None = None,
    ) -> None:
        """Start with no coloring and a trivial lower bound. Call `begin` next.

        `on_change` is called after each accepted offer, once there is a coloring. Its second
        argument is the new coloring, or None if the offer had only a witness.

        Pass `adjust_optimal` if `adjust` is sure to be called later. An optimal coloring will not
        be replaced, so it is then adjusted before it is accepted, and verified once instead of
        twice.
        """
        self._job, self._verifier = job, verifier
        self._on_change, self._adjust_optimal = on_change, adjust_optimal
        self._vertices = verifier.store.size.vertices
        self._dropped: set[tuple[int, bytes]] = set()
        self.class_sizes = np.empty(0, np.int64)  # as the verifier counted them
        least = min(1, self._vertices)
        trivial = Witness(least, np.arange(least, dtype=np.int64), "clique")
        self.state = IncumbentState(witness=trivial, start=trivial)

    @property
    def lower(self) -> int:
        return self.state.witness.bound

    @property
    def upper(self) -> int:
        """Return the best coloring's number of colors, or vertices + 1 if there is none yet."""
        total = self.state.total
        return self._vertices + 1 if total is None else total

    @property
    def proved(self) -> bool:
        return self.upper <= self.lower

    def begin(self, fresh: bool) -> None:
        """Load the state from the checkpoint, or else from the store's result unless `fresh`."""
        checkpoint = self._job.checkpoint
        if recorded := checkpoint.recall("state"):
            self._resume(recorded)
        elif not fresh:
            self._start_from_saved()
        checkpoint.record("state", self.state)
        if offer := checkpoint.recall(self._next_offer):
            coloring = Coloring(offer.colors.load(), offer.total) if offer.colors else None
            self._accept(offer, coloring)

    def coloring(self) -> Coloring:
        assert self.state.colors is not None
        return Coloring(self.state.colors.load(), self.upper)

    def note(self, lower: int, colors: int | None) -> None:
        """Add the bounds `lower` and `colors` to the history with the time, and show them."""
        if colors is not None:
            self._job.progress.show_bounds(f"{colors:,} colors, at least {lower:,} are needed")
        moments = self.state.moments
        if not moments or moments[-1][1:] != (lower, colors):
            since = moments[-1].seconds if moments else 0.0
            moments.append(Moment(max(since, round(self._job.progress.clock(), 3)), lower, colors))

    def offer(self, coloring: Coloring | None, witness: Witness | None) -> None:
        """Verify and keep `coloring` if it has fewer colors, and `witness` if it proves more."""
        better = witness if witness and witness.bound > self.lower else None
        # A clique is checked in the same pass as the coloring. A subgraph is submitted afterwards,
        # so that its long proof does not delay the coloring.
        if coloring and coloring.total < self.upper:
            clique = better if better and better.kind == "clique" else None
            self._take_coloring(coloring, clique)
        if better and better.bound > self.lower:
            self._submit(_Offer(better), None)

    def adjust(self, adjustment: Adjustment) -> None:
        """Replace the coloring with the result of `adjustment`, unless it is adjusted already."""
        if not self.state.adjusted:
            self._take_adjusted(adjustment(self.coloring()), None)

    @property
    def _next_offer(self) -> str:
        return f"offer-{self.state.offers}"

    def _resume(self, state: IncumbentState) -> None:
        """Verify the checkpointed `state` against the graph, and adopt it."""
        if state.total is not None and state.colors:
            coloring = Coloring(state.colors.load(), state.total)
            self.class_sizes = self._verifier.check(coloring, state.witness)
            del coloring
        elif state.total is None and not state.colors:
            self._verifier.check(None, state.witness)
        else:
            raise DamagedScratch(self._job.folder)
        self.state = state
        if not self._verifier.confirms(state.witness, self.upper):
            raise DamagedScratch(self._job.folder)

    def _start_from_saved(self) -> None:
        """Verify the store's saved result, if it has one, and adopt it."""
        state, store = self.state, self._verifier.store
        try:
            if not (saved := load_full_result(store)):
                return
            sizes = self._verifier.check(saved.coloring, saved.witness)
            if self._verifier.confirms(saved.witness, saved.coloring.total):
                state.witness = state.start = saved.witness
        except CheckError:
            if store.trusted:
                raise
            self._job.progress.say(
                "the saved result does not fit the graph any more; starting anew"
            )
            return
        self.class_sizes = sizes
        state.total, state.saved_as = saved.coloring.total, saved.pointer.colors_array
        state.colors = SpilledArray.write(self._job.folder / "saved", saved.coloring.colors)
        self.note(self.lower, self.upper)

    def _take_coloring(self, coloring: Coloring, clique: Witness | None) -> None:
        lower = clique.bound if clique else self.lower
        if self._adjust_optimal and coloring.total <= lower:
            self._take_adjusted(self._adjust_optimal(coloring), clique)
        else:
            self._submit(_Offer(clique, self._spill(coloring), coloring.total), coloring)

    def _take_adjusted(self, coloring: Coloring, clique: Witness | None) -> None:
        assert coloring.total <= self.upper, "adjusting has cost a color"
        self._submit(_Offer(clique, self._spill(coloring), coloring.total, adjusted=True), coloring)

    def _spill(self, coloring: Coloring) -> SpilledArray:
        return SpilledArray.write(self._job.folder / self._next_offer, coloring.colors)

    def _submit(self, offer: _Offer, coloring: Coloring | None) -> None:
        self._job.checkpoint.record(self._next_offer, offer)
        self._accept(offer, coloring)

    def _accept(self, offer: _Offer, coloring: Coloring | None) -> None:
        """Verify `offer`, make it the incumbent, and checkpoint the new state.

        `coloring` is the offer's coloring, loaded into memory, or None if the offer has none.
        """
        state, checkpoint = self.state, self._job.checkpoint
        sizes = self._verifier.check(coloring, offer.witness)
        if coloring:
            if state.colors:
                checkpoint.discard(state.colors.chunks.file)
            self.class_sizes = sizes
            state.total, state.colors = offer.total, offer.colors
            state.adjusted, state.saved_as = offer.adjusted, None
        if offer.witness and self._admits(offer.witness):
            state.witness = offer.witness
        assert self.lower <= self.upper, "a lower bound exceeds a verified coloring"
        noted = state.moments[-1].lower_bound if state.moments else 0
        self.note(max(self.lower, noted), state.total)
        if state.colors:
            done = "adjusted and verified" if offer.adjusted else "verified"
            self._job.progress.say(
                f"{self.upper:,} colors, {done}; at least {self.lower:,} are needed"
            )
            if self._on_change:
                self._on_change(self, coloring)
        state.offers += 1
        checkpoint.record("state", state)

    def _admits(self, witness: Witness) -> bool:
        """Return whether the verifier confirms the new `witness`.

        If it does not, the bound that the witness claimed is also removed from the history.
        """
        claim = witness.bound, witness.vertices.tobytes()
        try:
            if claim not in self._dropped and self._verifier.confirms(witness, self.upper):
                return True
        except FalseWitness:
            if self._job.resumed:
                raise
        self._dropped.add(claim)
        moments = self.state.moments
        moments[:] = [m._replace(lower_bound=min(m.lower_bound, self.lower)) for m in moments]
        self._job.progress.say(f"a lower bound of {witness.bound:,} was not confirmed; dropped")
        return False
