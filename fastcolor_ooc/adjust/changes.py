"""Count and list the vertices that differ between a coloring and the most recent earlier one.

The earlier coloring comes from a source (a store or a table) and is given as a `Match`. That holds
a code for each current vertex, which tells whether the source had the vertex, and in which color.
On the first night of a nightly job there is no earlier coloring, and the `Match` is None.
"""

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
    """The numbers of vertices that differ from the earlier coloring, as the summary shows them."""

    matched: int  # vertices that had a color before
    changed: int  # of those, the ones that have another color now, or none
    added: int  # vertices that were not there before
    vanished: int  # earlier vertices that are not there now
    previous_vertices: int
    previous_colors: int | None  # None on the first night, when there is nothing to compare with

    def warnings(self) -> list[str]:
        """Return a warning if unusually many vertices have vanished, and else an empty list."""
        if self.vanished <= _USUAL_LOSS * self.previous_vertices:
            return []
        share = self.vanished / self.previous_vertices
        return [
            f"{self.vanished:,} of the {self.previous_vertices:,} earlier vertices ({share:.0%}) "
            "have vanished; check that the input is complete, and filtered as it was before"
        ]


class ChangedRows(NamedTuple):
    """A batch of vertices that were added, vanished or recolored. It is never empty."""

    vertices: LabelBatch
    kinds: np.ndarray  # uint8: for each vertex, an index into `KINDS`
    old_colors: np.ndarray  # int64, with `NULL` for no color
    new_colors: np.ndarray


def count_changes(last: Match | None, colors: np.ndarray) -> Changes:
    """Return the counts of the differences between `colors` and the earlier coloring `last`."""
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
    """Yield the vertices that are new or have changed color since `last`, in the store's order.

    `reader` supplies their labels. Long stretches of labels without such a vertex are not read.
    """
    for start, part in slices(colors):
        codes = last.codes.read(start, start + len(part)) if last else np.zeros(len(part), np.uint8)
        listed = (codes == ABSENT) | _is_recolored(codes, part)
        for vertices, rows in _labels_of(listed, start, reader):
            old, new = codes[rows].astype(np.int64), part[rows].astype(np.int64)
            kinds = np.where(old == ABSENT, ADDED, RECOLORED).astype(np.uint8)
            new[new == no_color(colors)] = NULL
            yield ChangedRows(vertices, kinds, old.clip(min=UNCOLORED) - FIRST_COLOR, new)


def vanished(last: Match | None) -> Iterator[ChangedRows]:
    """Yield the vertices of the earlier coloring `last` that the graph no longer has.

    They come in the order of the source, which must have been matched with `list_vanished=True`.
    """
    if last:
        assert last.totals.vanished_rows
        for vertices, old in last.totals.vanished_rows.batches():
            kinds = np.full(len(old), VANISHED, np.uint8)
            yield ChangedRows(vertices, kinds, old, np.full(len(old), NULL))


def _labels_of(
    listed: np.ndarray, start: int, reader: LabelReader
) -> Iterator[tuple[LabelBatch, np.ndarray]]:
    """Yield batches of the labels of the vertices that the mask `listed` marks.

    `listed[0]` stands for the vertex `start`. Each batch comes with its vertices' indices in the
    mask. Where many vertices are marked, this is faster than `reader.picks`.
    """
    if not len(places := np.flatnonzero(listed)):
        return
    first = int(places[0])
    for batch in reader.batches(start + first, start + int(places[-1]) + 1):
        rows = np.flatnonzero(listed[first : first + batch.size])
        if len(rows):
            yield batch if len(rows) == batch.size else select(batch, rows), rows + first
        first += batch.size


def _is_recolored(codes: np.ndarray, colors: np.ndarray) -> np.ndarray:
    """Return a mask of the vertices whose earlier color, in `codes`, is not theirs in `colors`.

    A vertex that had no color before is not marked.
    """
    differs = (codes - FIRST_COLOR != colors) | (colors == no_color(colors))
    return np.asarray((codes >= FIRST_COLOR) & differs)
