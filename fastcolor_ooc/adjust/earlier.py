"""Combine the earlier colorings of `--previous` and `--stable` into the colors to keep.

Each earlier coloring is a source: a store or a table. Sources are listed oldest first. Matching a
source with the graph gives each vertex a code, which says whether the source has the vertex, and in
which color (see `adjust.codes`).
"""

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
    """The earlier colors to keep, as two arrays in scratch files with a code for each vertex."""

    wanted: SpilledArray  # from the last source that has the vertex
    preferred: SpilledArray  # from the last source alone; these colors win any conflict

    def kept(self, colors: np.ndarray, start: int) -> np.ndarray:
        """Return a mask of the vertices whose color in `colors` is their `wanted` earlier color.

        `colors[0]` is the color of the vertex `start`.
        """
        wanted = decode(self.wanted.read(start, start + len(colors)), colors.dtype)
        return np.asarray((wanted == colors) & (wanted != no_color(wanted)))


def match_sources(
    job: Job, store: Store, sources: Sequence[ColorSource], *, list_vanished: bool = False
) -> list[Match]:
    """Match each source with the vertices of `store`, and return the matches in the same order.

    With `list_vanished`, the last match also lists the rows of its source that match no vertex.
    """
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
    """Merge several arrays of codes into one, write it to `file`, and return it.

    Each vertex gets its code from the last of `layers` in which that code is not `ABSENT`.
    """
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
