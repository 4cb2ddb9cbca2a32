"""One run on one store: lock it, solve, adjust the colors, save and export."""

from contextlib import ExitStack, nullcontext
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

from fastcolor_ooc.adjust.balance import balance, spread
from fastcolor_ooc.adjust.keep import keep_previous
from fastcolor_ooc.adjust.match import match_previous
from fastcolor_ooc.adjust.names import saved_colors
from fastcolor_ooc.api.run_result import RunResult, history
from fastcolor_ooc.api.start import PathLike
from fastcolor_ooc.base import machine
from fastcolor_ooc.base.budget.run import arrow_share, plan_run
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.build.conversion import require_edges
from fastcolor_ooc.files import Location, locate
from fastcolor_ooc.outputs.readback import ExportedTable, holds_nothing, is_table
from fastcolor_ooc.outputs.tables import Output, write_colors
from fastcolor_ooc.runtime.job import SHARE_STORE, Job
from fastcolor_ooc.runtime.scratch import claim, scratch_parent, sweep
from fastcolor_ooc.solve.incumbent import Incumbent
from fastcolor_ooc.solve.loop import solve
from fastcolor_ooc.solve.regions import Regions
from fastcolor_ooc.solve.settings import Settings
from fastcolor_ooc.store.arrays import metadata_file
from fastcolor_ooc.store.graph import LOCK, Store
from fastcolor_ooc.stream.scanner import Scanner
from fastcolor_ooc.stream.verify import check

_LEAST_PROOF_SECONDS = 10  # for confirming a new subgraph witness, under any time limit

Previous = Store | ExportedTable | None


@dataclass(frozen=True)
class Request:
    settings: Settings
    output: Output | None
    previous: Previous
    stable: bool
    balance: bool
    min_edges: int

    @property
    def options(self) -> dict[str, Any]:
        """Those that bear on the coloring."""
        return asdict(self.settings) | {"stable": self.stable, "balance": self.balance}


def open_previous(job: Job, previous: PathLike | None, stable: Output | None) -> Previous:
    """Where the colors to keep are. What has none is refused here, before any long work."""
    if stable:
        return None if holds_nothing(stable.location) else ExportedTable(stable.location)
    if previous is None:
        return None
    if is_table(location := locate(previous)):
        return ExportedTable(location)
    saved_colors(old := Store.open(location))
    job.executor.require([metadata_file(location)], SHARE_STORE)
    return old


def run_store(
    job: Job, location: Location, request: Request, scratch: PathLike | None, temporary: bool
) -> RunResult:
    output, old = request.output, request.previous
    sources = Store.open(location).sources  # first, so that no lock is put in what is no store
    if output:
        output.check(sources)
    saving = not temporary and location.is_writable()
    if not saving and output is None:
        raise InputError(f"{location} is read-only, so the colors would be lost; add -o FILE")
    # Jobs that only read a store may share it, so each has the scratch of its own output.
    subject = location if saving or temporary or output is None else output.location
    parent = scratch_parent(scratch, location, shared=job.executor.remote)
    with ExitStack() as stack:
        stack.enter_context((location / LOCK).lock(str(location)) if saving else nullcontext())
        store = Store.open(location)
        require_edges(store.size, request.min_edges, str(location))
        folder = stack.enter_context(claim(parent, subject, "run", resumable=True))
        sweep(parent, subject)
        if isinstance(old, ExportedTable) and old.is_parquet:
            stack.enter_context(
                job.reserving(arrow_share(job.budget, store.size, store.chunk_bytes))
            )
        key = ["run", request.options, store.fingerprint(), _version(old, store)]
        known = store.trusted and (not isinstance(old, Store) or old.trusted)
        work = partial(_color, job, store, request, saving)
        return job.resumable(folder, key if known else None, work)


def _version(old: Previous, store: Store) -> Any:
    """For the checkpoint. A store's own result is left out, as the run replaces that."""
    if not isinstance(old, Store):
        return old and old.stamps
    own = old.location.identity == store.location.identity
    return [old.fingerprint(), own or saved_colors(old).array.name]


def _color(job: Job, store: Store, request: Request, saving: bool) -> RunResult:
    settings, output, (n, entries) = request.settings, request.output, store.size
    plan = plan_run(job.budget, store.size, store.chunk_bytes, settings.kernel_memory)
    scanner = Scanner(job, store, plan)
    stored = store.stored_bytes()
    least = 0 if plan.fits(store.size) else stored // 16
    job.require_disk(least, likely=2 * stored + n)
    job.progress.say(f"coloring {n:,} vertices and {entries // 2:,} edges")
    if not store.trusted:
        check(scanner, None, None, structure=True)

    found = request.previous and match_previous(job, store, request.previous)
    matches = found if found and found.matched else None
    evening = balance if request.balance else spread if request.stable else None
    even = partial(evening, scanner, matches=matches) if evening else None
    best = Incumbent(
        job, scanner, plan, store,
        partial(history, job, scanner, request.options) if saving else None,
        proof_seconds=max(_LEAST_PROOF_SECONDS, settings.time_limit),
        even=None if matches else even,
    )  # fmt: skip
    best.begin(settings.fresh)
    advice = solve(job, scanner, plan, best, settings)
    if matches and best.state.adjusted != "kept":
        regions = Regions(job, scanner, plan)
        kept = keep_previous(scanner, regions, job.folder, matches, best.coloring())
        best.adjust(even(kept) if even else kept, "kept")
        del kept, regions
    elif even and best.state.adjusted in ((None, "saved") if request.balance else (None,)):
        best.adjust(even(best.coloring()), "evened")
    best.finish()

    none = 0 if request.previous or request.stable else None
    witness, escaped, changed = best.state.witness, 0, none
    if output or matches:
        coloring = best.coloring()
        if output:
            _, escaped = write_colors(job, store, coloring, witness, output, scratch=job.folder)
        if matches:
            changed = matches.changed(coloring.colors)
    return RunResult(
        vertices=n,
        edges=entries // 2,
        colors=best.upper,
        lower_bound=int(best.lower),
        optimal=bool(best.proved),
        witness=witness.kind,
        witness_vertices=len(witness.vertices),
        kernel_vertices=best.state.kernel.vertices,
        kernel_edges=best.state.kernel.entries // 2,
        passes=scanner.passes,
        saved=saving,
        output=str(output.location) if output else None,
        escaped=escaped,
        matched=matches.matched if matches else none,
        changed=changed,
        warnings=tuple(store.attributes.get("warnings", ())),
        advice=None if best.proved else advice,
        class_sizes=best.class_sizes.tolist(),
        seconds=job.progress.elapsed(),
        peak_memory_bytes=machine.peak_memory(),
    )
