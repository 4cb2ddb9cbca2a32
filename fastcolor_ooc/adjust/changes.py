"""How a coloring differs from the last earlier one: the counts, and the vertices themselves."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.adjust.codes import ABSENT, FIRST_COLOR, UNCOLORED
from fastcolor_ooc.adjust.match import Match
from fastcolor_ooc.adjust.sources import NULL, select
from fastcolor_ooc.base.coloring import no_color, slices
from fastcolor_ooc.store.labels import LabelBatch, LabelReader

# A crawl loses a few percent of its pages on any night. More suggests a host that was down.
_USUAL_LOSS = 0.1
KINDS = ("added", "vanished", "recolored")
ADDED, VANISHED, RECOLORED = range(3)


class Changes(NamedTuple):
    matched: int  # vertices that had a color before
    changed: int  # of those, the ones that have another color now, or none
    added: int  # vertices that were not there before
    vanished: int  # earlier vertices that are not there now
    previous_vertices: int
    previous_colors: int | None  # None on the first night, when there is nothing to compare with

    def warnings(self) -> list[str]:
        if self.vanished <= _USUAL_LOSS * self.previous_vertices:
            return []
        share = self.vanished / self.previous_vertices
        return [
            f"{self.vanished:,} of the {self.previous_vertices:,} earlier vertices ({share:.0%}) "
            "have vanished; check that the input is complete"
        ]


class ChangedRows(NamedTuple):
    """A batch of vertices that were added, vanished or recolored. It is never empty."""

    vertices: LabelBatch
    kinds: np.ndarray  # uint8: places in `KINDS`
    old_colors: np.ndarray  # int64, with `NULL` for no color
    new_colors: np.ndarray


def count_changes(last: Match | None, colors: np.ndarray) -> Changes:
    """Compare `colors` with the `last` earlier coloring, which is None on the first night."""
    if last is None:
        return Changes(0, 0, len(colors), 0, previous_vertices=0, previous_colors=None)
    changed = sum(
        int(np.count_nonzero(_is_recolored(last.codes.read(start, start + len(part)), part)))
        for start, part in slices(colors)
    )
    rows, previous_colors, vanished, _ = last.totals
    added = len(colors) - last.present
    return Changes(last.colored, changed, added, vanished, rows, previous_colors)


def added_and_recolored(
    last: Match | None, colors: np.ndarray, reader: LabelReader
) -> Iterator[ChangedRows]:
    """Yield these vertices in the order of the store. Labels far from any are not read."""
    for start, part in slices(colors):
        codes = last.codes.read(start, start + len(part)) if last else np.zeros(len(part), np.uint8)
        listed = (codes == ABSENT) | _is_recolored(codes, part)
        for vertices, rows in _labels_of(listed, start, reader):
            old, new = codes[rows].astype(np.int64), part[rows].astype(np.int64)
            kinds = np.where(old == ABSENT, ADDED, RECOLORED).astype(np.uint8)
            new[new == no_color(colors)] = NULL
            yield ChangedRows(vertices, kinds, old.clip(min=UNCOLORED) - FIRST_COLOR, new)


def vanished(last: Match | None) -> Iterator[ChangedRows]:
    """Yield these vertices in the order of the source, which was matched with `list_vanished`."""
    if last:
        assert last.totals.vanished_rows
        for vertices, old in last.totals.vanished_rows.batches():
            kinds = np.full(len(old), VANISHED, np.uint8)
            yield ChangedRows(vertices, kinds, old, np.full(len(old), NULL))


def _labels_of(
    listed: np.ndarray, start: int, reader: LabelReader
) -> Iterator[tuple[LabelBatch, np.ndarray]]:
    """Yield the labels of the `listed` vertices, and their places in that mask, which begins at
    the vertex `start`. Where many are listed, this is faster than `reader.picks`."""
    if not len(places := np.flatnonzero(listed)):
        return
    first = int(places[0])
    for batch in reader.batches(start + first, start + int(places[-1]) + 1):
        rows = np.flatnonzero(listed[first : first + batch.size])
        if len(rows):
            yield batch if len(rows) == batch.size else select(batch, rows), rows + first
        first += batch.size


def _is_recolored(codes: np.ndarray, colors: np.ndarray) -> np.ndarray:
    """Return which vertices had a color, by their `codes`, and now have another or none."""
    differs = (codes - FIRST_COLOR != colors) | (colors == no_color(colors))
    return np.asarray((codes >= FIRST_COLOR) & differs)
