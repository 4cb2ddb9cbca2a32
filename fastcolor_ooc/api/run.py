"""`run`: color a store, verify the coloring, and save it."""

import numbers
from collections.abc import Sequence
from contextlib import ExitStack, nullcontext
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from functools import partial
from typing import Any

from fastcolor_ooc.adjust.keep import keep_previous
from fastcolor_ooc.adjust.match import Matches, match_previous, saved_colors, source_of_colors
from fastcolor_ooc.api.convert import ConvertResult, describe, gather_input
from fastcolor_ooc.api.start import Inputs, PathLike, Size, check_time_limit, start_job
from fastcolor_ooc.base import machine
from fastcolor_ooc.base.budget import plan_run
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.base.sizes import parse_size
from fastcolor_ooc.base.version import __version__
from fastcolor_ooc.converters.build.conversion import convert_into
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.files import Location, locate
from fastcolor_ooc.outputs.tables import check_target, write_colors
from fastcolor_ooc.runtime.job import SHARE_STORE, Job
from fastcolor_ooc.runtime.scratch import claim, scratch_parent, sweep
from fastcolor_ooc.solve.incumbent import Incumbent
from fastcolor_ooc.solve.loop import solve
from fastcolor_ooc.solve.regions import Regions
from fastcolor_ooc.solve.settings import Settings
from fastcolor_ooc.store.arrays import metadata_file
from fastcolor_ooc.store.graph import LOCK, Store, is_store
from fastcolor_ooc.stream.scanner import Scanner
from fastcolor_ooc.stream.verify import check


@dataclass(frozen=True)
class RunResult:
    vertices: int
    edges: int
    colors: int
    lower_bound: int
    optimal: bool
    witness: str  # "clique" or "subgraph"
    witness_vertices: int
    kernel_vertices: int
    kernel_edges: int
    passes: int
    saved: bool  # false for a store that is read-only or temporary
    output: str | None
    escaped: int  # exported labels that a spreadsheet would have run as formulas
    matched: int | None  # with `previous`: vertices that the old store has too
    changed: int | None  # of those, how many have another color now
    seconds: float
    peak_memory_bytes: int
    converted: ConvertResult | None = None  # how edge files, given in place of a store, were read
    advice: str | None = None  # what would most likely narrow the gap, if one is left


@dataclass(frozen=True)
class _Request:
    settings: Settings
    output: Location | None
    escape: bool
    previous: Store | None


def run(
    store: Inputs,
    output: PathLike | None = None,
    *,
    time_limit: float = 60,
    method: str = "best",
    fresh: bool = False,
    seed: int = 0,
    previous: PathLike | None = None,
    kernel_memory: Size | None = None,
    escape: bool = True,
    memory: Size | None = None,
    threads: int | None = None,
    scratch: PathLike | None = None,
    scheduler: Any = None,
    quiet: bool = True,
    format: str | None = None,
    labels: str = "auto",
    names: PathLike | Sequence[PathLike] = (),
    columns: str | Sequence[str | int] | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    skip_bad_lines: bool = False,
) -> RunResult:
    """Color `store` and save the result in it. With `output`, export the colors too.

    In place of a store, anything that `convert` takes goes through a temporary one; `output` is
    then required, and the options from `format` on say how to read it.
    """
    settings = _settings(method, seed, time_limit, fresh, kernel_memory)
    given = gather_input(
        store, names, columns, format=format, labels=labels, delimiter=delimiter, header=header,
        encoding=encoding, skip_bad_lines=skip_bad_lines,
    )  # fmt: skip
    paths, places = given.paths, [*given.files, output, previous, scratch]
    with start_job(places, memory=memory, threads=threads, quiet=quiet, scheduler=scheduler) as job:
        file = None if output is None else locate(output)
        if file:
            check_target(file, [locate(path).identity for path in given.files])
        old = None if previous is None else Store.open(locate(previous))
        if old:
            saved_colors(old)  # refused before any long work
            job.executor.require([metadata_file(old.location)], SHARE_STORE)
        request = _Request(settings, file, escape, old)
        if len(paths) == 1 and paths != ["-"] and is_store(locate(paths[0])):
            if given.options != ReadOptions():
                raise InputError(
                    f"{locate(paths[0])} is a store, so the options for reading edge files do not "
                    "apply; give them to 'fastcolor-ooc convert'"
                )
            return _run_store(job, locate(paths[0]), request, scratch, temporary=False)
        if file is None:
            raise InputError(
                f"{locate(paths[0]) if paths else 'the input'} is not a store, so the colors would "
                "be lost; add -o FILE, or use 'fastcolor-ooc convert' first"
            )
        parent = scratch_parent(scratch, file, shared=job.executor.remote)
        resumable = bool(paths) and "-" not in paths
        with claim(parent, file, "input", resumable=resumable) as folder:
            sweep(parent, file)
            target = folder / "graph.zarr"
            made = convert_into(job, given, target, None, temporary=True)
            converted = describe(job, target, str(target), made)
            result = _run_store(job, target, request, None, temporary=True)
            return replace(result, converted=converted)


def _settings(
    method: str, seed: int, time_limit: float, fresh: bool, kernel_memory: Size | None
) -> Settings:
    if method not in ("best", "paper"):
        raise InputError(f"--method {method!r} is unknown; use best or paper")
    if not isinstance(seed, numbers.Integral) or not 0 <= int(seed) < 2**63:
        raise InputError(f"--seed {seed!r} is out of range; give a whole number from 0 to 2^63 - 1")
    size = None if kernel_memory is None else parse_size(kernel_memory, "--kernel-memory")
    return Settings(
        method, int(seed), check_time_limit(time_limit), bool(fresh) or method == "paper", size
    )


def _run_store(
    job: Job, location: Location, request: _Request, scratch: PathLike | None, temporary: bool
) -> RunResult:
    sources = Store.open(location).sources  # first, so that no lock is put in what is no store
    if request.output:
        check_target(request.output, sources)
    saving = not temporary and location.is_writable()
    if not saving and request.output is None:
        raise InputError(f"{location} is read-only, so the colors would be lost; add -o FILE")
    # Jobs that only read a store may share it, so each has the scratch of its own output.
    subject = location if saving or temporary or request.output is None else request.output
    parent = scratch_parent(scratch, location, shared=job.executor.remote)
    with ExitStack() as stack:
        stack.enter_context((location / LOCK).lock(str(location)) if saving else nullcontext())
        store = Store.open(location)
        folder = stack.enter_context(claim(parent, subject, "run", resumable=True))
        sweep(parent, subject)
        old = request.previous and source_of_colors(request.previous, store)
        key = ["run", asdict(request.settings), store.fingerprint(), old]
        known = store.trusted and (not request.previous or request.previous.trusted)
        return job.resumable(
            folder, key if known else None, lambda: _color(job, store, request, saving)
        )


def _color(job: Job, store: Store, request: _Request, saving: bool) -> RunResult:
    settings, (n, entries) = request.settings, store.size
    plan = plan_run(job.budget, store.size, store.chunk_bytes, settings.kernel_memory)
    scanner = Scanner(job, store, plan, checkpoint=True)
    stored = store.stored_bytes()
    least = 0 if plan.fits(store.size) else stored // 4
    job.require_disk(job.folder, least, likely=2 * stored + n)
    job.progress.say(f"coloring {n:,} vertices and {entries // 2:,} edges")
    if not store.trusted:
        check(scanner, None, None, structure=True)
    history = partial(_history, job, scanner, settings) if saving else None
    best = Incumbent(job, scanner, plan, store, history)
    matches = request.previous and match_previous(job, store, request.previous)
    best.begin(settings.fresh)
    advice = solve(job, scanner, plan, best, settings)
    matched = changed = None
    if matches:
        keep = partial(_keep, job.folder, scanner, Regions(job, scanner, plan), best, matches)
        matched, changed = job.once("kept", keep)
    best.finish()
    witness, escaped = best.state.witness, 0
    if request.output:
        escaped = write_colors(
            job, store, best.coloring(), witness, request.output, escape=request.escape
        ).escaped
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
        output=str(request.output) if request.output else None,
        escaped=escaped,
        matched=matched,
        changed=changed,
        seconds=job.progress.elapsed(),
        peak_memory_bytes=machine.peak_memory(),
        advice=None if best.proved else advice,
    )


def _keep(
    folder: Location, scanner: Scanner, regions: Regions, best: Incumbent, matches: Matches
) -> tuple[int, int]:
    if not matches.matched:
        return 0, 0
    coloring, changed = keep_previous(scanner, regions, folder, matches, best.coloring())
    best.offer(coloring, None, tie=True)
    return matches.matched, changed


def _history(
    job: Job, scanner: Scanner, settings: Settings, best: Incumbent, stopped: bool
) -> dict[str, Any]:
    state = best.state
    sizes = [(0, scanner.size), *state.shrinking]
    return asdict(settings) | {
        "version": __version__,
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "stopped": stopped,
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
