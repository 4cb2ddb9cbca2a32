"""The steps of a run: search for a coloring, keep earlier colors or balance them, save, export.

A *class* is all vertices of one color, and to *even out* the classes is to make their sizes more
equal. Each step checks its own checkpoint, so a resumed run calls the same steps from the start.
"""

from datetime import UTC, datetime
from typing import Any

from fastcolor_ooc.adjust.balance import balance, spread, spread_over
from fastcolor_ooc.adjust.changes import Changes, count_changes
from fastcolor_ooc.adjust.earlier import combine, match_sources
from fastcolor_ooc.adjust.keep import keep_previous
from fastcolor_ooc.adjust.match import Match
from fastcolor_ooc.api.explanation import explain
from fastcolor_ooc.api.run_request import Request
from fastcolor_ooc.api.run_result import RunResult
from fastcolor_ooc.base import machine
from fastcolor_ooc.base.budget.run import plan_run
from fastcolor_ooc.base.coloring import Coloring
from fastcolor_ooc.base.version import __version__
from fastcolor_ooc.outputs.changes import write_changes
from fastcolor_ooc.outputs.tables import write_colors
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.solve.capped import CappedRun
from fastcolor_ooc.solve.full import FullRun
from fastcolor_ooc.solve.incumbent import Incumbent
from fastcolor_ooc.solve.regions import Regions
from fastcolor_ooc.solve.saving import History, always, if_more_even
from fastcolor_ooc.solve.verifier import Verifier
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.labels import LabelReader
from fastcolor_ooc.stream.scanner import Scanner

_LEAST_PROOF_SECONDS = 10  # for confirming a new subgraph witness, under any time limit


def take_steps(job: Job, store: Store, request: Request, *, saving: bool) -> RunResult:
    """Color `store` and return the result.

    With `saving`, the result is also saved in the store, whose lock the caller must hold.
    """
    run = _Run(job, store, request, saving)
    advice = run.solve()
    if run.earlier:
        run.keep_previous_colors()
    elif run.needs_evening():
        run.even_out_colors()
    run.compare()
    run.save()
    # The changes go first. Once `--stable` has replaced its file, a repeat would find none.
    escaped = run.list_changes()
    escaped = run.export() if request.output else escaped
    return run.result(advice, escaped)


class _Run:
    """One run, with a method for each step.

    Creating it opens the graph, matches its vertices to the earlier colorings, and loads the best
    result so far.
    """

    def __init__(self, job: Job, store: Store, request: Request, saving: bool) -> None:
        self._job, self._store, self._request = job, store, request
        settings = request.settings
        self._plan = plan_run(job.budget, store.size, store.chunk_bytes, settings.kernel_memory)
        self._scanner = Scanner(job, store, self._plan)
        self._require_disk()
        vertices, entries = store.size
        job.progress.say(f"coloring {vertices:,} vertices and {entries // 2:,} edges")

        proof_seconds = max(_LEAST_PROOF_SECONDS, settings.time_limit)
        verifier = Verifier(store, self._scanner, self._plan, job.progress, proof_seconds)
        if not store.trusted:
            verifier.check(None, None, structure=True)
        matches = match_sources(job, store, request.sources, list_vanished=bool(request.changes))
        self.earlier = combine(job, matches)
        is_compared = request.previous and not request.previous.first_night
        self._last: Match | None = matches[-1] if is_compared else None
        self._changes: Changes | None = None
        self._finished: str | None = None
        self._search = self._begin_search(verifier, self._history if saving else None)
        self._saving = saving

    def solve(self) -> str | None:
        """Search for a coloring and a lower bound.

        Return advice for narrowing any gap between them.
        """
        return self._search.solve()

    def keep_previous_colors(self) -> None:
        self._search.adjust(lambda coloring: self._evened(self._kept(coloring)))

    def needs_evening(self) -> bool:
        """Return whether to even out the classes, in a run that has no colors to keep.

        `stable` then spreads the vertices over the colors, unless an earlier run has done so.
        """
        return self._request.balance or (self._request.stable and not self._search.is_adjusted)

    def even_out_colors(self) -> None:
        self._search.adjust(self._evened)

    def compare(self) -> None:
        """Count what has changed since the last of the earlier colorings."""
        if self._request.previous:
            self._changes = count_changes(self._last, self._search.coloring().colors)

    def save(self) -> None:
        self._finished = _now()
        self._search.finish()

    def list_changes(self) -> int:
        """Write the table of `--changes`, and return how many labels were escaped."""
        if (file := self._request.changes) is None:
            return 0
        labels, colors = LabelReader.open(self._store), self._search.coloring().colors
        return write_changes(self._job, file, labels, self._last, colors, self._request.escape)

    def export(self) -> int:
        """Write the table of `-o`, and return how many labels were escaped."""
        job, search, output = self._job, self._search, self._request.output
        assert output
        written = write_colors(
            job, self._store, search.coloring(), search.witness(), output, scratch=job.folder
        )
        return written.escaped

    def result(self, advice: str | None, escaped: int) -> RunResult:
        search, output = self._search, self._request.output
        verdict, witness, kernel = search.verdict, search.witness(), search.full.state.kernel
        changes, warnings = self._changes, self._store.attributes.get("warnings", ())
        return RunResult(
            vertices=self._store.size.vertices,
            edges=self._store.size.entries // 2,
            **verdict._asdict(),
            witness_vertices=len(witness.vertices),
            kernel_vertices=kernel.vertices,
            kernel_edges=kernel.entries // 2,
            passes=self._scanner.passes,
            saved=self._saving,
            output=str(output.location) if output else None,
            escaped=escaped,
            matched=changes and changes.matched,
            changed=changes and changes.changed,
            added=changes and changes.added,
            vanished=changes and changes.vanished,
            previous_colors=changes and changes.previous_colors,
            finished=self._finished,
            explanation=explain(self._store, witness.vertices),
            warnings=(*warnings, *(changes.warnings() if changes else ())),
            advice=None if verdict.optimal else advice,
            class_sizes=search.class_sizes.tolist(),
            seconds=self._job.progress.elapsed(),
            peak_memory_bytes=machine.peak_memory(),
        )

    def _begin_search(self, verifier: Verifier, history: History | None) -> FullRun | CappedRun:
        job, request = self._job, self._request
        if request.settings.max_colors is not None:
            return CappedRun(job, verifier, request.settings, history)
        # A coloring that is proved optimal is final. So it is evened out within `solve`, before its
        # only verification, and `even_out_colors` then finds nothing to do.
        only_evens = (request.balance or request.stable) and not self.earlier
        wins_tie = always if self.earlier else if_more_even
        adjust_optimal = self._evened if only_evens else None
        return FullRun(job, verifier, request.settings, history, wins_tie, adjust_optimal)

    def _require_disk(self) -> None:
        size, stored = self._store.size, self._store.stored_bytes()
        least = 0 if self._plan.fits(size) else stored // 16
        self._job.require_disk(least, likely=2 * stored + size.vertices)

    def _kept(self, coloring: Coloring) -> Coloring:
        assert self.earlier
        regions = Regions(self._job, self._scanner, self._plan)
        if isinstance(self._search, CappedRun):
            coloring = coloring._replace(total=self._search.palette)
        return keep_previous(self._scanner, regions, self._job.folder, self.earlier, coloring)

    def _evened(self, coloring: Coloring) -> Coloring:
        """Return the coloring with evener classes. A vertex that has its earlier color keeps it."""
        request, search = self._request, self._search
        if request.stable and isinstance(search, CappedRun):
            coloring = spread_over(self._scanner, coloring, search.palette, self.earlier)
        elif request.stable and not request.balance:
            coloring = spread(self._scanner, coloring, self.earlier)
        return balance(self._scanner, coloring, self.earlier) if request.balance else coloring

    def _history(self, best: Incumbent) -> dict[str, Any]:
        """Return the record that the store keeps of this run: its options, costs and progress."""
        job, scanner, state = self._job, self._scanner, best.state
        sizes = [(0, scanner.size), *state.shrinking]
        return self._request.options | {
            "version": __version__,
            "finished": self._finished or _now(),
            "changes": self._changes and self._changes._asdict(),
            "threads": job.budget.threads,
            "memory_bytes": job.budget.total,
            "peak_memory_bytes": machine.peak_memory(),
            "seconds": round(job.progress.elapsed(), 3),
            "colors": best.upper,
            "lower_bound": int(best.lower),
            "passes": scanner.passes,
            "kernel_vertices": state.kernel.vertices,
            "kernel_edges": state.kernel.entries // 2,
            "shrinking": [
                {"threshold": int(threshold), "vertices": size.vertices, "edges": size.entries // 2}
                for threshold, size in sizes
            ],
            "bounds": [moment._asdict() for moment in state.moments],
            "phases": {name: round(seconds, 3) for name, seconds in job.progress.phases.items()},
        }


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
