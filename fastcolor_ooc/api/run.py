"""`run`: check the options, and color either a store or input that must first be converted."""

import numbers
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from fastcolor_ooc.api.convert import describe
from fastcolor_ooc.api.run_request import Previous, Request, previous_paths
from fastcolor_ooc.api.run_result import RunResult
from fastcolor_ooc.api.run_workspace import color_store, color_temporary_store
from fastcolor_ooc.api.start import (
    Inputs,
    PathLike,
    Size,
    check_time_limit,
    split_inputs,
    start_job,
)
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.base.sizes import parse_size
from fastcolor_ooc.converters.build.conversion import Input, check_min_edges, convert_into
from fastcolor_ooc.converters.build.options import gather
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.files import locate
from fastcolor_ooc.outputs.output import Output
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.runtime.scratch import claim, remove_stale, scratch_parent
from fastcolor_ooc.solve.settings import Settings
from fastcolor_ooc.store.graph import is_store


def run(
    store: Inputs,
    output: PathLike | None = None,
    *,
    time_limit: float = 60,
    max_colors: int | None = None,
    method: str = "best",
    fresh: bool = False,
    seed: int = 0,
    stable: bool = False,
    previous: PathLike | Sequence[PathLike] | None = None,
    changes: PathLike | None = None,
    balance: bool = False,
    by_color: bool = False,
    min_edges: int = 0,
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
    urls: str | None = None,
    include: str | Sequence[str] = (),
    exclude: str | Sequence[str] = (),
) -> RunResult:
    """Color `store` and save the result in it. With `output`, export the colors too.

    `previous` names stores or tables whose colors should stay, the oldest first. `changes` names
    a table to write, of the vertices that were added, vanished or recolored.

    `store` may also be any input that `convert` takes, which is then converted into a temporary
    store. In that case `output` is required, and the options from `format` on say how to read it.
    """
    settings = _settings(method, seed, time_limit, fresh, kernel_memory, max_colors)
    check_min_edges(min_edges)
    old_paths = previous_paths(previous)
    _check_companions(output, old_paths, changes, stable=stable, by_color=by_color)
    options = gather(locals())
    given = Input(*split_inputs(store), options)
    paths, places = given.paths, [*given.files, output, *old_paths, changes, scratch]
    with start_job(places, memory=memory, threads=threads, quiet=quiet, scheduler=scheduler) as job:
        wanted = None if output is None else Output.of(output, by_color, escape)
        inputs = [locate(path).identity for path in given.files]
        if wanted:  # before `--stable` reads the file
            wanted.check(inputs)
        keeps_colors = stable or old_paths
        request = Request(
            settings=settings,
            output=wanted,
            previous=Previous.open(job, old_paths, wanted if stable else None)
            if keeps_colors
            else None,
            changes=None if changes is None else locate(changes),
            escape=bool(escape),
            stable=bool(stable),
            balance=bool(balance),
            min_edges=min_edges,
        )
        request.check_outputs(inputs)
        if len(paths) == 1 and paths != ["-"] and is_store(locate(paths[0])):
            if given.options != ReadOptions():
                raise InputError(
                    f"{locate(paths[0])} is a store, so the options for reading edge files do not "
                    "apply; give them to 'fastcolor-ooc convert'"
                )
            return color_store(job, locate(paths[0]), request, scratch)
        return _color_inputs(job, given, request, scratch)


def _color_inputs(job: Job, given: Input, request: Request, scratch: PathLike | None) -> RunResult:
    """Convert the input into a temporary store, and color that."""
    paths = given.paths
    if request.output is None:
        raise InputError(
            f"{locate(paths[0]) if paths else 'the input'} is not a store, so the colors would "
            "be lost; add -o FILE, or use 'fastcolor-ooc convert' first"
        )
    file = request.output.scratch_subject(paths)
    parent = scratch_parent(scratch, file, shared=job.executor.remote)
    resumable = bool(paths) and "-" not in paths
    with claim(parent, file, "input", resumable=resumable) as folder:
        remove_stale(parent, file)
        target = folder / "graph.zarr"
        made = convert_into(job, given, target, None, temporary=True, min_edges=request.min_edges)
        converted = describe(job, target, str(target), made)
        return replace(color_temporary_store(job, target, request), converted=converted)


def _check_companions(
    output: PathLike | None,
    previous: list[PathLike],
    changes: PathLike | None,
    *,
    stable: bool,
    by_color: bool,
) -> None:
    """Refuse an option that is given without the option that it needs."""
    if output is None and (stable or by_color):
        raise InputError(f"{'--stable' if stable else '--by-color'} needs an export; add -o FILE")
    if stable and output == "-":
        raise InputError(
            "--stable reads the earlier colors from the -o file, and -o - has none; use "
            "--previous OLD"
        )
    if changes is not None and not (stable or previous):
        raise InputError(
            "--changes needs earlier colors to compare with; add --stable or --previous"
        )


def _settings(
    method: str,
    seed: int,
    time_limit: float,
    fresh: bool,
    kernel_memory: Size | None,
    max_colors: int | None,
) -> Settings:
    if method not in ("best", "paper"):
        raise InputError(f"--method {method!r} is unknown; use best or paper")
    if not isinstance(seed, numbers.Integral) or not 0 <= int(seed) < 2**63:
        raise InputError(f"--seed {seed!r} is out of range; give a whole number from 0 to 2^63 - 1")
    if max_colors is not None:
        max_colors = _check_max_colors(max_colors, method)
    size = None if kernel_memory is None else parse_size(kernel_memory, "--kernel-memory")
    return Settings(
        method,
        int(seed),
        check_time_limit(time_limit),
        bool(fresh) or method == "paper",
        size,
        max_colors,
    )


def _check_max_colors(max_colors: int, method: str) -> int:
    if (
        isinstance(max_colors, bool)
        or not isinstance(max_colors, numbers.Integral)
        or max_colors < 1
    ):
        raise InputError(f"--max-colors {max_colors!r} is no number of colors; give 1 or more")
    if method == "paper":
        raise InputError("--method paper always colors every vertex; leave it or --max-colors out")
    return int(max_colors)
