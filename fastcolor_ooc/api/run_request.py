"""Hold what the user has asked of a run, with the options checked and the files opened."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from fastcolor_ooc.adjust.sources import StoredColors
from fastcolor_ooc.api.start import PathLike
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.files import Location, locate
from fastcolor_ooc.outputs.changes import check_changes_file
from fastcolor_ooc.outputs.output import Output
from fastcolor_ooc.outputs.readback import ColorTable, holds_nothing, is_table
from fastcolor_ooc.runtime.job import SHARE_STORE, Job
from fastcolor_ooc.solve.settings import Settings
from fastcolor_ooc.store.arrays import metadata_file
from fastcolor_ooc.store.graph import reading

Source = StoredColors | ColorTable


@dataclass(frozen=True)
class Previous:
    """The earlier colorings, from `--previous` and `--stable`, whose colors the run should keep."""

    sources: tuple[Source, ...]  # oldest first, with the export of `--stable` at the end
    first_night: bool  # `--stable` has no export yet, so there is nothing to compare with

    @classmethod
    def open(cls, job: Job, paths: Sequence[PathLike], stable: Output | None) -> "Previous":
        """Open the colorings at `paths` and the export of `--stable`, and return them.

        A path that has no colors is refused. An absent or empty export means the first night.
        """
        sources = [_open_source(job, locate(path)) for path in paths]
        first_night = bool(stable and holds_nothing(stable.location))
        if stable and not first_night:
            sources.append(ColorTable(stable.location, "--stable"))
        return cls(tuple(sources), first_night)


@dataclass(frozen=True)
class Request:
    """The checked options of one run."""

    settings: Settings
    output: Output | None
    previous: Previous | None  # None without `--stable` or `--previous`
    changes: Location | None
    escape: bool
    stable: bool
    balance: bool
    min_edges: int

    @property
    def options(self) -> dict[str, Any]:
        """Return the options that affect the coloring, for the checkpoint and the run's record."""
        return asdict(self.settings) | {"stable": self.stable, "balance": self.balance}

    @property
    def sources(self) -> tuple[Source, ...]:
        return self.previous.sources if self.previous else ()

    def check_outputs(self, inputs: Iterable[str]) -> None:
        """Raise `InputError` if the file of `-o` or `--changes` could not or must not be written.

        Call this before any long work. `inputs` lists the absolute paths or URLs of the files that
        the graph was made from.
        """
        taken = list(inputs)
        if self.output:
            self.output.check(taken)
            taken.append(self.output.location.identity)
        if self.changes:
            taken += [source.location.identity for source in self.sources]
            check_changes_file(self.changes, taken)


def previous_paths(previous: PathLike | Sequence[PathLike] | None) -> list[PathLike]:
    """Return the argument `previous` of `run` as a list."""
    if previous is None:
        return []
    is_several = isinstance(previous, Iterable) and not isinstance(previous, str | os.PathLike)
    paths: list[Any] = list(previous) if is_several else [previous]  # type: ignore[arg-type]
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError("previous must be a path, or a list of paths with the oldest first")
    return paths


def _open_source(job: Job, location: Location) -> Source:
    if is_table(location):
        return ColorTable(location, "--previous")
    with reading(location) as store:
        source = StoredColors(store)
    job.executor.require([metadata_file(location)], SHARE_STORE)
    return source
