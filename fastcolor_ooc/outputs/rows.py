"""The exported table with a row for each vertex: its columns, and its rows in batches.

A *witness* is the set of vertices that proves a lower bound, such as a clique.
"""

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base.budget import ROW_BYTES
from fastcolor_ooc.base.coloring import Witness, no_color
from fastcolor_ooc.base.text import Labels, Text
from fastcolor_ooc.extsort.labels.keys import window
from fastcolor_ooc.outputs.columns import Column, ColumnBatch, Nullable, count_rows
from fastcolor_ooc.store.labels import LabelReader


class TableRows(NamedTuple):
    """A batch of rows. A column that the table lacks is None."""

    labels: Labels
    colors: np.ndarray | None  # an uncolored vertex has `no_color`, or -1 if the type is signed
    sides: np.ndarray | None
    ids: np.ndarray | None = None
    cliques: np.ndarray | None = None

    @property
    def size(self) -> int:
        return count_rows(self.labels)

    @property
    def weight(self) -> int:
        """Return about how many bytes the batch holds."""
        text = int(self.labels.offsets[-1]) if isinstance(self.labels, Text) else 0
        extra = sum(column.nbytes for column in (self.ids, self.cliques) if column is not None)
        return text + extra + ROW_BYTES * self.size

    def cut(self, start: int, stop: int) -> "TableRows":
        labels, *rest = self
        return TableRows(
            window(labels, start, stop) if isinstance(labels, Text) else labels[start:stop],
            *(None if column is None else column[start:stop] for column in rest),
        )

    @classmethod
    def join(cls, batches: Sequence["TableRows"]) -> "TableRows":
        labels, *rest = zip(*batches, strict=True)
        return cls(
            Text.join(labels) if isinstance(labels[0], Text) else np.concatenate(labels),
            *(None if parts[0] is None else np.concatenate(parts) for parts in rest),
        )

    def by_name(self) -> ColumnBatch:
        """Return the columns under their exported names, with a null for each missing color."""
        colors = None if self.colors is None else Nullable(self.colors, is_uncolored(self.colors))
        named = {
            "id": self.ids,
            "vertex": self.labels,
            "color": colors,
            "side": self.sides,
            "clique": self.cliques,
        }
        return {name: values for name, values in named.items() if values is not None}


def is_uncolored(colors: np.ndarray) -> np.ndarray:
    return colors < 0 if colors.dtype.kind == "i" else colors == no_color(colors)


@dataclass(frozen=True)
class VertexTable:
    """A table to export, with a row for every vertex of a store, or only for those of `witness`."""

    reader: LabelReader
    colors: np.ndarray | None  # of every vertex; None before the first run
    witness: Witness | None = None
    with_ids: bool = False

    @property
    def size(self) -> int:
        return len(self.witness.vertices) if self.witness else self.reader.vertices

    @property
    def cliques(self) -> np.ndarray | None:
        return self.witness.cliques if self.witness else None

    def has_uncolored(self) -> bool:
        """Return whether any vertex of the store is left without a color."""
        return self.colors is not None and self.colors.max(initial=0) == no_color(self.colors)

    def columns(self) -> list[Column]:
        present = {
            Column("id", "int64"): self.with_ids,
            Column("vertex", "string" if self.reader.gives_text else "int64"): True,
            Column("color", "int32", bool(self.has_uncolored())): self.colors is not None,
            Column("side", "int8"): self.reader.two_mode,
            Column("clique", "int64"): self.cliques is not None,
        }
        return [column for column, is_present in present.items() if is_present]

    def batches(self) -> Generator[TableRows, None, None]:
        """Yield the rows in the order of the store."""
        reader, witness, done = self.reader, self.witness, 0
        for batch in reader.picks(witness.vertices) if witness else reader.batches():
            rows = slice(done, done + batch.size)
            vertices = witness.vertices[rows] if witness else np.arange(rows.start, rows.stop)
            yield TableRows(
                batch.labels,
                None if self.colors is None else self.colors[vertices if witness else rows],
                batch.sides,
                vertices if self.with_ids else None,
                None if self.cliques is None else self.cliques[rows],
            )
            done = rows.stop
