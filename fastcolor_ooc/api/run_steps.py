"""The steps of a run: solve, keep or even out the colors, save, export.

Each step has its checkpoint inside it, so a resumed run takes the same steps from the top.
"""

from datetime import UTC, datetime
from typing import Any

from fastcolor_ooc.adjust.balance import balance, spread
from fastcolor_ooc.adjust.keep import keep_previous
from fastcolor_ooc.adjust.match import Matches, match_previous
from fastcolor_ooc.api.run_request import Request
from fastcolor_ooc.api.run_result import RunResult
from fastcolor_ooc.base import machine
from fastcolor_ooc.base.budget.run import plan_run
from fastcolor_ooc.base.coloring import Coloring
from fastcolor_ooc.base.version import __version__
from fastcolor_ooc.outputs.tables import write_colors
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.solve.incumbent import Incumbent
from fastcolor_ooc.solve.loop import solve
from fastcolor_ooc.solve.regions import Regions
from fastcolor_ooc.solve.saving import Saver, always, if_more_even
from fastcolor_ooc.solve.verifier import Verifier
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.pointer import read_pointer
from fastcolor_ooc.stream.scanner import Scanner

_LEAST_PROOF_SECONDS = 10  # for confirming a new subgraph witness, under any time limit


def take_steps(job: Job, store: Store, request: Request, *, saving: bool) -> RunResult:
    """`saving` says that the store is locked for us, and is to hold the result."""
    run = _Run(job, store, request, saving)
    advice = run.solve()
    if run.matches:
        run.keep_previous_colors()
    elif run.needs_evening():
        run.even_out_colors()
    run.save()
    escaped = run.export()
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
        self.matches = self._match()
        self._saver = Saver(verifier, self._history) if saving else None
        # A coloring that is proved optimal is final. So it is evened out within `solve`, before its
        # only verification, and `even_out_colors` then finds nothing to do.
        only_evens = (request.balance or request.stable) and not self.matches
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

    def save(self) -> None:
        if self._saver:
            self._saver.finish(self._best, wins_tie=always if self.matches else if_more_even)

    def export(self) -> int:
        """Returns how many labels were escaped."""
        job, best, output = self._job, self._best, self._request.output
        if output is None:
            return 0
        written = write_colors(
            job, self._store, best.coloring(), best.state.witness, output, scratch=job.folder
        )
        return written.escaped

    def result(self, advice: str | None, escaped: int) -> RunResult:
        best, state, output = self._best, self._best.state, self._request.output
        matched, changed = self._count_changes()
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
            matched=matched,
            changed=changed,
            warnings=tuple(self._store.attributes.get("warnings", ())),
            advice=None if best.proved else advice,
            class_sizes=best.class_sizes.tolist(),
            seconds=self._job.progress.elapsed(),
            peak_memory_bytes=machine.peak_memory(),
        )

    def _require_disk(self) -> None:
        size, stored = self._store.size, self._store.stored_bytes()
        least = 0 if self._plan.fits(size) else stored // 16
        self._job.require_disk(least, likely=2 * stored + size.vertices)

    def _match(self) -> Matches | None:
        if self._request.previous is None:
            return None
        matches = match_previous(self._job, self._store, self._request.previous)
        return matches if matches.matched else None

    def _kept(self, coloring: Coloring) -> Coloring:
        assert self.matches
        regions = Regions(self._job, self._scanner, self._plan)
        return keep_previous(self._scanner, regions, self._job.folder, self.matches, coloring)

    def _evened(self, coloring: Coloring) -> Coloring:
        """Vertices that have their earlier color stay as they are."""
        if self._request.balance:
            return balance(self._scanner, coloring, self.matches)
        if self._request.stable:
            return spread(self._scanner, coloring, self.matches)
        return coloring

    def _count_changes(self) -> tuple[int | None, int | None]:
        """The vertices that had a color before, and those of them that have another now."""
        if self.matches:
            return self.matches.matched, self.matches.changed(self._best.coloring().colors)
        if self._request.previous or self._request.stable:
            return 0, 0
        return None, None

    def _history(self, best: Incumbent) -> dict[str, Any]:
        """What the store records about this run."""
        job, scanner, state = self._job, self._scanner, best.state
        sizes = [(0, scanner.size), *state.shrinking]
        return self._request.options | {
            "version": __version__,
            "finished": datetime.now(UTC).isoformat(timespec="seconds"),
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
