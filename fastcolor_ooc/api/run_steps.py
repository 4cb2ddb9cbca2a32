"""The steps of a run: solve, keep or even out the colors, save, export.

Each step has its checkpoint inside it, so a resumed run takes the same steps from the top.
"""

from datetime import UTC, datetime
from typing import Any

from fastcolor_ooc.adjust.balance import balance, spread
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
from fastcolor_ooc.solve.incumbent import Incumbent
from fastcolor_ooc.solve.loop import solve
from fastcolor_ooc.solve.regions import Regions
from fastcolor_ooc.solve.saving import Saver, always, if_more_even
from fastcolor_ooc.solve.verifier import Verifier
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.labels import LabelReader
from fastcolor_ooc.store.pointer import read_pointer
from fastcolor_ooc.stream.scanner import Scanner

_LEAST_PROOF_SECONDS = 10  # for confirming a new subgraph witness, under any time limit


def take_steps(job: Job, store: Store, request: Request, *, saving: bool) -> RunResult:
    """Color the store. With `saving`, it is locked for us, and is to hold the result."""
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
    """Opens the graph, matches the earlier colors, and starts from the best result so far."""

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
        self._saver = Saver(verifier, self._history) if saving else None
        # A coloring that is proved optimal is final. So it is evened out within `solve`, before its
        # only verification, and `even_out_colors` then finds nothing to do.
        only_evens = (request.balance or request.stable) and not self.earlier
        self._best = Incumbent(
            job,
            verifier,
            on_change=self._saver.update if self._saver else None,
            adjust_optimal=self._evened if only_evens else None,
        )
        self._best.begin(settings.fresh)

    def solve(self) -> str | None:
        """Narrow the bounds. Each better one is verified and saved at once."""
        return solve(self._job, self._scanner, self._plan, self._best, self._request.settings)

    def keep_previous_colors(self) -> None:
        self._best.adjust(lambda coloring: self._evened(self._kept(coloring)))

    def needs_evening(self) -> bool:
        """With no colors to keep, `stable` spreads them, unless an earlier run has seen to that."""
        if self._request.balance:
            return True
        if not self._request.stable:
            return False
        pointer = read_pointer(self._store) if self._best.state.saved_as else None
        return not (pointer and pointer.adjusted)

    def even_out_colors(self) -> None:
        self._best.adjust(self._evened)

    def compare(self) -> None:
        """Count what has changed since the last of the earlier colorings."""
        if self._request.previous:
            self._changes = count_changes(self._last, self._best.coloring().colors)

    def save(self) -> None:
        self._finished = _now()
        if self._saver:
            self._saver.finish(self._best, wins_tie=always if self.earlier else if_more_even)

    def list_changes(self) -> int:
        """Write the table of `--changes`, and return how many labels were escaped."""
        if (file := self._request.changes) is None:
            return 0
        labels, colors = LabelReader.open(self._store), self._best.coloring().colors
        return write_changes(self._job, file, labels, self._last, colors, self._request.escape)

    def export(self) -> int:
        """Write the table of `-o`, and return how many labels were escaped."""
        job, best, output = self._job, self._best, self._request.output
        assert output
        written = write_colors(
            job, self._store, best.coloring(), best.state.witness, output, scratch=job.folder
        )
        return written.escaped

    def result(self, advice: str | None, escaped: int) -> RunResult:
        best, state, output = self._best, self._best.state, self._request.output
        changes, warnings = self._changes, self._store.attributes.get("warnings", ())
        return RunResult(
            vertices=self._store.size.vertices,
            edges=self._store.size.entries // 2,
            colors=best.upper,
            lower_bound=int(best.lower),
            optimal=bool(best.proved),
            witness=state.witness.kind,
            witness_vertices=len(state.witness.vertices),
            kernel_vertices=state.kernel.vertices,
            kernel_edges=state.kernel.entries // 2,
            passes=self._scanner.passes,
            saved=self._saver is not None,
            output=str(output.location) if output else None,
            escaped=escaped,
            matched=changes and changes.matched,
            changed=changes and changes.changed,
            added=changes and changes.added,
            vanished=changes and changes.vanished,
            previous_colors=changes and changes.previous_colors,
            finished=self._finished,
            explanation=explain(self._store, state.witness.vertices),
            warnings=(*warnings, *(changes.warnings() if changes else ())),
            advice=None if best.proved else advice,
            class_sizes=best.class_sizes.tolist(),
            seconds=self._job.progress.elapsed(),
            peak_memory_bytes=machine.peak_memory(),
        )

    def _require_disk(self) -> None:
        size, stored = self._store.size, self._store.stored_bytes()
        least = 0 if self._plan.fits(size) else stored // 16
        self._job.require_disk(least, likely=2 * stored + size.vertices)

    def _kept(self, coloring: Coloring) -> Coloring:
        assert self.earlier
        regions = Regions(self._job, self._scanner, self._plan)
        return keep_previous(self._scanner, regions, self._job.folder, self.earlier, coloring)

    def _evened(self, coloring: Coloring) -> Coloring:
        """Vertices that have their earlier color stay as they are."""
        if self._request.balance:
            return balance(self._scanner, coloring, self.earlier)
        if self._request.stable:
            return spread(self._scanner, coloring, self.earlier)
        return coloring

    def _history(self, best: Incumbent) -> dict[str, Any]:
        """What the store records about this run."""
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
