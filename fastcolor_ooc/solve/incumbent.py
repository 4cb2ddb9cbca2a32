"""The incumbent: the best coloring and the best witness of a run.

Nothing enters without being checked against the store. What enters is saved there at once,
unless the store already holds better.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from fastcolor_ooc.base.budget import GraphSize, RunPlan
from fastcolor_ooc.base.coloring import Coloring, Witness
from fastcolor_ooc.base.errors import CheckError
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.result import (
    Pointer,
    load_colors,
    load_result,
    load_witness,
    read_pointer,
    save_result,
)
from fastcolor_ooc.stream.column import Column
from fastcolor_ooc.stream.reduce import Shrink
from fastcolor_ooc.stream.scanner import Scanner
from fastcolor_ooc.stream.verify import check
from fastcolor_ooc.stream.witness import prove_again

_RECHECK_SECONDS = 3  # for a subgraph witness that was proved when it was saved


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
    colors: Column | None = None
    unsaved: set[str] = field(default_factory=set)  # "colors", "witness"
    offers: int = 0
    moments: list[Moment] = field(default_factory=list)
    shrinking: list[Shrink] = field(default_factory=list)
    kernel: GraphSize = GraphSize(0, 0)  # noqa: RUF009 (a tuple)


class Incumbent:
    def __init__(
        self, job: Job, scanner: Scanner, plan: RunPlan, store: Store,
        describe: Callable[["Incumbent", bool], dict[str, Any]] | None,
    ) -> None:  # fmt: skip
        """`describe(self, stopped)` gives the history to save; None leaves the store alone."""
        self._job, self._scanner, self._plan = job, scanner, plan
        self._store, self._describe = store, describe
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
        checkpoint, state = self._job.checkpoint, self.state
        self._pointer()  # refuses a place that is not ours to save in
        if recorded := checkpoint.recall("state"):
            self.state = state = recorded
        elif not fresh and (saved := load_result(self._store)):
            check(self._scanner, saved.coloring, saved.witness)
            if self._is_reliable(saved.witness, saved.coloring.total):
                state.witness = state.start = saved.witness
            state.total, state.unsaved = saved.coloring.total, set()
            state.colors = Column.write(self._job.folder / "saved", saved.coloring.colors)
            self.note(self.lower, self.upper)
        checkpoint.record("state", state)
        if offer := checkpoint.recall(f"offer-{state.offers}"):
            total, colors, witness = offer
            self._accept(colors and Coloring(colors.load(), total), colors, witness)

    def coloring(self) -> Coloring:
        assert self.state.colors is not None
        return Coloring(self.state.colors.load(), self.upper)

    def note(self, lower: int, colors: int | None) -> None:
        """For the history: when a bound was reached."""
        moments = self.state.moments
        if not moments or moments[-1][1:] != (lower, colors):
            since = moments[-1].seconds if moments else 0.0
            moments.append(Moment(max(since, round(self._job.progress.clock(), 3)), lower, colors))

    def offer(
        self, coloring: Coloring | None, witness: Witness | None, *, tie: bool = False
    ) -> None:
        """Take what is better than we have; with `tie`, also a coloring that is as good."""
        coloring = coloring if coloring and coloring.total < self.upper + tie else None
        witness = witness if witness and witness.bound > self.lower else None
        if coloring or witness:
            name = f"offer-{self.state.offers}"
            colors = coloring and Column.write(self._job.folder / name, coloring.colors)
            self._job.checkpoint.record(name, (coloring and coloring.total, colors, witness))
            self._accept(coloring, colors, witness)

    def finish(self) -> None:
        """Save the history, and our result in place of a better one that is false."""
        if not self._describe or not (self.state.offers or self.state.kernel.vertices):
            return
        store, pointer = self._store, self._pointer()
        if pointer and pointer.colors < self.upper:
            try:
                check(self._scanner, load_colors(store, pointer), None)
            except CheckError:
                pointer = pointer._replace(colors=self.upper + 1)
        if pointer and pointer.lower_bound > self.lower:
            try:
                check(self._scanner, None, witness := load_witness(store, pointer))
                self._is_reliable(witness, self.upper)
            except CheckError:
                pointer = pointer._replace(lower_bound=-1)
        self._save(None, pointer, stopped=False)

    def _accept(
        self, coloring: Coloring | None, colors: Column | None, witness: Witness | None
    ) -> None:
        state, checkpoint = self.state, self._job.checkpoint
        check(self._scanner, coloring, witness, name=f"verify-{state.offers}")
        if coloring:
            checkpoint.discard(*([state.colors.chunks.file] if state.colors else []))
            state.total, state.colors = coloring.total, colors
            state.unsaved.add("colors")
        if witness:
            state.witness = witness
            state.unsaved.add("witness")
        assert self.lower <= self.upper, "a lower bound exceeds a verified coloring"
        last = state.moments[-1] if state.moments else Moment(0, 0, None)
        self.note(max(self.lower, last.lower_bound), self.upper)
        self._job.progress.say(
            f"{self.upper:,} colors, verified; at least {self.lower:,} are needed"
        )
        self._save(coloring, self._pointer(), stopped=True)
        state.offers += 1
        checkpoint.record("state", state)

    def _save(self, coloring: Coloring | None, pointer: Pointer | None, stopped: bool) -> None:
        if not self._describe:
            return
        unsaved = self.state.unsaved
        colors = not pointer or self.upper < pointer.colors + ("colors" in unsaved)
        witness = not pointer or self.lower > pointer.lower_bound - ("witness" in unsaved)
        with self._job.progress.phase("save"):
            save_result(
                self._store,
                (coloring or self.coloring()) if colors else None,
                self.state.witness if witness else None,
                self._describe(self, stopped),
            )
        unsaved.clear()

    def _pointer(self) -> Pointer | None:
        try:
            return read_pointer(self._store) if self._describe else None
        except CheckError:  # only a fresh run gets this far
            return None

    def _is_reliable(self, witness: Witness, colors: int) -> bool:
        """Whether a saved witness can be relied on. A clique has been checked by now.

        A subgraph was proved when it was saved, which holds if the graph cannot have changed.
        """
        if witness.kind == "clique":
            return True
        proved = prove_again(
            self._scanner, self._plan, self._job.progress, witness, colors, _RECHECK_SECONDS
        )
        return proved or self._store.trusted
