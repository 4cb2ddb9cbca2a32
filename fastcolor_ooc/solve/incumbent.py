"""The incumbent: the best coloring and the best witness of a run.

Nothing enters but through the verifier. What enters is saved in the store at once, unless that
already holds better, or holds as many colors that were kept stable or balanced.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from fastcolor_ooc.base.budget import GraphSize
from fastcolor_ooc.base.budget.run import RunPlan
from fastcolor_ooc.base.coloring import Coloring, Witness
from fastcolor_ooc.base.errors import CheckError
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.runtime.spill import DamagedScratch, SpilledArray
from fastcolor_ooc.solve.verifier import Verifier
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.result import Pointer, load_result, read_pointer, save_result
from fastcolor_ooc.stream.reduce import Shrink
from fastcolor_ooc.stream.scanner import Scanner
from fastcolor_ooc.stream.witness import PROOF_SECONDS, FalseWitness

# How a coloring was adjusted: to keep earlier colors, in its class sizes, or by an earlier run.
Adjustment = Literal["kept", "evened", "saved"]


class Moment(NamedTuple):
    seconds: float
    lower_bound: int
    colors: int | None


@dataclass
class IncumbentState:
    """All that a resumed run must know. The colors wait in scratch, to leave memory free."""

    witness: Witness
    start: Witness  # what the run began with
    total: int | None = None
    colors: SpilledArray | None = None
    adjusted: Adjustment | None = None
    unsaved: set[str] = field(default_factory=set)  # "colors", "witness"
    offers: int = 0
    moments: list[Moment] = field(default_factory=list)
    shrinking: list[Shrink] = field(default_factory=list)
    kernel: GraphSize = GraphSize(0, 0)  # noqa: RUF009 (a tuple)


class Incumbent:
    def __init__(
        self, job: Job, scanner: Scanner, plan: RunPlan, store: Store,
        describe: Callable[["Incumbent", bool], dict[str, Any]] | None, *,
        proof_seconds: float = PROOF_SECONDS, even: Callable[[Coloring], Coloring] | None = None,
    ) -> None:  # fmt: skip
        """`describe(self, stopped)` gives the history to save; None leaves the store alone.

        `even` is applied to an optimal coloring on its way in, which saves checking it twice.
        """
        self._job, self._scanner, self._store = job, scanner, store
        self._describe, self._even = describe, even
        self._verifier = Verifier(store, scanner, plan, job.progress, proof_seconds)
        self._dropped: set[tuple[int, bytes]] = set()
        self.class_sizes = np.empty(0, np.int64)  # as the verifier counted them
        n = min(1, scanner.size.vertices)
        nothing = Witness(n, np.arange(n, dtype=np.int64), "clique")
        self.state = IncumbentState(nothing, nothing, unsaved={"witness"})

    @property
    def lower(self) -> int:
        return self.state.witness.bound

    @property
    def upper(self) -> int:
        """More than any coloring takes, until there is one."""
        total = self.state.total
        return self._scanner.size.vertices + 1 if total is None else total

    @property
    def proved(self) -> bool:
        return self.upper <= self.lower

    def begin(self, fresh: bool) -> None:
        """Start from the checkpoint, or else from the saved result."""
        checkpoint = self._job.checkpoint
        self._pointer()  # refuses a place that is not ours to save in
        if recorded := checkpoint.recall("state"):
            self._resume(recorded)
        elif not fresh:
            self._start_from_saved()
        checkpoint.record("state", self.state)
        if offer := checkpoint.recall(f"offer-{self.state.offers}"):
            total, colors, witness, how = offer
            self._accept(colors and Coloring(colors.load(), total), colors, witness, how)

    def coloring(self) -> Coloring:
        assert self.state.colors is not None
        return Coloring(self.state.colors.load(), self.upper)

    def note(self, lower: int, colors: int | None) -> None:
        """For the history: when a bound was reached."""
        moments = self.state.moments
        if not moments or moments[-1][1:] != (lower, colors):
            since = moments[-1].seconds if moments else 0.0
            moments.append(Moment(max(since, round(self._job.progress.clock(), 3)), lower, colors))

    def offer(self, coloring: Coloring | None, witness: Witness | None) -> None:
        """Take what is better than we have."""
        coloring = coloring if coloring and coloring.total < self.upper else None
        witness = witness if witness and witness.bound > self.lower else None
        clique = witness if witness and witness.kind == "clique" else None
        if coloring and self._even and coloring.total <= (clique or self.state.witness).bound:
            self._submit(self._even(coloring), clique, "evened")
        elif coloring or clique:
            self._submit(coloring, clique, None)
        if witness and not clique:  # apart, so that no coloring waits for a long proof
            self._submit(None, witness, None)

    def adjust(self, coloring: Coloring, how: Adjustment) -> None:
        """Take a coloring that was made from ours, and has no more colors."""
        assert coloring.total <= self.upper, "adjusting has cost a color"
        self._submit(coloring, None, how)

    def finish(self) -> None:
        """Save the history, and our result in place of a saved one that does not stand."""
        if not self._describe or not (self.state.offers or self.state.kernel.vertices):
            return
        state, verifier, pointer = self.state, self._verifier, self._pointer()
        if pointer and "colors" in state.unsaved and not self._replaces(pointer):
            rival = state.adjusted and self.upper == pointer.colors
            if not verifier.saved_colors_stand(pointer, self.class_sizes if rival else None):
                pointer = pointer._replace(colors=self.upper + 1)
        higher = pointer and pointer.lower_bound > self.lower
        if pointer and higher and not verifier.saved_witness_stands(pointer, self.upper):
            pointer = pointer._replace(lower_bound=-1)
        self._save(None, pointer, stopped=False)

    def _resume(self, state: IncumbentState) -> None:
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
        state = self.state
        try:
            if not (saved := load_result(self._store)):
                return
            sizes = self._verifier.check(saved.coloring, saved.witness)
            if self._verifier.confirms(saved.witness, saved.coloring.total):
                state.witness = state.start = saved.witness
        except CheckError:
            if self._store.trusted:
                raise
            self._job.progress.say(
                "the saved result does not fit the graph any more; starting anew"
            )
            return
        state.total, state.unsaved, self.class_sizes = saved.coloring.total, set(), sizes
        state.adjusted = (
            "saved" if (found := read_pointer(self._store)) and found.adjusted else None
        )
        state.colors = SpilledArray.write(self._job.folder / "saved", saved.coloring.colors)
        self.note(self.lower, self.upper)

    def _submit(
        self, coloring: Coloring | None, witness: Witness | None, how: Adjustment | None
    ) -> None:
        name = f"offer-{self.state.offers}"
        colors = coloring and SpilledArray.write(self._job.folder / name, coloring.colors)
        self._job.checkpoint.record(name, (coloring and coloring.total, colors, witness, how))
        self._accept(coloring, colors, witness, how)

    def _accept(
        self, coloring: Coloring | None, colors: SpilledArray | None, witness: Witness | None,
        how: Adjustment | None,
    ) -> None:  # fmt: skip
        state, checkpoint = self.state, self._job.checkpoint
        sizes = self._verifier.check(coloring, witness)
        if coloring:
            self.class_sizes = sizes
            checkpoint.discard(*([state.colors.chunks.file] if state.colors else []))
            state.total, state.colors, state.adjusted = coloring.total, colors, how
            state.unsaved.add("colors")
        if witness and self._admits(witness):
            state.witness = witness
            state.unsaved.add("witness")
        assert self.lower <= self.upper, "a lower bound exceeds a verified coloring"
        last = state.moments[-1] if state.moments else Moment(0, 0, None)
        self.note(max(self.lower, last.lower_bound), state.total)
        if state.colors:
            self._job.progress.say(
                f"{self.upper:,} colors, verified; at least {self.lower:,} are needed"
            )
            self._save(coloring, self._pointer(), stopped=True)
        state.offers += 1
        checkpoint.record("state", state)

    def _admits(self, witness: Witness) -> bool:
        """Whether a new witness is confirmed. If not, its bound leaves the history too."""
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

    def _save(self, coloring: Coloring | None, pointer: Pointer | None, stopped: bool) -> None:
        if not self._describe:
            return
        unsaved = self.state.unsaved
        colors = not pointer or self._replaces(pointer)
        witness = not pointer or self.lower > pointer.lower_bound - ("witness" in unsaved)
        with self._job.progress.phase("save"):
            save_result(
                self._store,
                (coloring or self.coloring()) if colors else None,
                self.state.witness if witness else None,
                self._describe(self, stopped),
                adjusted=bool(self.state.adjusted),
            )
        unsaved -= {"colors", "witness"} if colors else {"witness"}

    def _replaces(self, pointer: Pointer) -> bool:
        """Whether our coloring replaces the saved one, whatever that looks like."""
        wins_tie = not pointer.adjusted or self.state.adjusted == "kept"
        return self.upper < pointer.colors + ("colors" in self.state.unsaved and wins_tie)

    def _pointer(self) -> Pointer | None:
        try:
            return read_pointer(self._store) if self._describe else None
        except CheckError:  # only a run that starts anew gets this far
            return None
