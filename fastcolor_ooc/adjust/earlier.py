"""The colors to keep, from all the sources of `--previous` and `--stable` together."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.adjust.codes import ABSENT, decode
from fastcolor_ooc.adjust.match import Match, match_source
from fastcolor_ooc.adjust.sources import ColorSource
from fastcolor_ooc.base.coloring import no_color
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.runtime.spill import SpilledArray, spill
from fastcolor_ooc.store.graph import Store


class EarlierColors(NamedTuple):
    """Codes for each vertex, in scratch. See `adjust.codes`."""

    wanted: SpilledArray  # from the last source that has the vertex
    preferred: SpilledArray  # from the last source alone; these colors win any conflict

    def kept(self, colors: np.ndarray, start: int) -> np.ndarray:
        """Return which of these colors, of the vertices from `start` on, are the wanted ones."""
        wanted = decode(self.wanted.read(start, start + len(colors)), colors.dtype)
        return np.asarray((wanted == colors) & (wanted != no_color(wanted)))


def match_sources(
    job: Job, store: Store, sources: Sequence[ColorSource], *, list_vanished: bool = False
) -> list[Match]:
    """Match each source with the store. `list_vanished` applies to the last source only."""
    return [
        match_source(
            job, f"previous-{i}", store, source, list_vanished=list_vanished and i == len(sources)
        )
        for i, source in enumerate(sources, 1)
    ]


def combine(job: Job, matches: Sequence[Match]) -> EarlierColors | None:
    """Return the colors to keep, or None if no source has a color for any vertex."""
    if not any(match.colored for match in matches):
        return None
    layers = [match.codes for match in matches if match.present]
    if len(layers) == 1:
        return EarlierColors(layers[0], layers[0])
    wanted = job.once("previous-wanted", lambda: _overlay(job.folder / "previous-wanted", layers))
    return EarlierColors(wanted, layers[-1])


def _overlay(file: Location, layers: Sequence[SpilledArray]) -> SpilledArray:
    """Write each vertex's code from the last of the layers in which it is not `ABSENT`."""
    dtype = np.result_type(*(layer.dtype for layer in layers))
    step, length = layers[0].chunk, layers[0].length

    def overlaid(start: int) -> np.ndarray:
        stop = min(length, start + step)
        codes = np.zeros(stop - start, dtype)
        for layer in layers:
            later = layer.read(start, stop)
            np.copyto(codes, later, where=later != ABSENT)
        return codes

    chunks = spill(file, map(overlaid, range(0, length, step)))
    return SpilledArray(chunks, step, length, dtype.name)
