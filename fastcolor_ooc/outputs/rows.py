"""A batch of an exported table."""

from collections.abc import Generator, Sequence
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base.budget import ROW_BYTES
from fastcolor_ooc.base.text import Labels, Text
from fastcolor_ooc.extsort.labels.keys import window
from fastcolor_ooc.store.labels import LabelReader


class TableRows(NamedTuple):
    """A column that the table lacks is None."""

    labels: Labels
    colors: np.ndarray | None
    sides: np.ndarray | None

    @property
    def size(self) -> int:
        return len(self.labels.offsets) - 1 if isinstance(self.labels, Text) else len(self.labels)

    @property
    def weight(self) -> int:
        """About how many bytes it holds."""
        text = int(self.labels.offsets[-1]) if isinstance(self.labels, Text) else 0
        return text + ROW_BYTES * self.size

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


def label_rows(
    reader: LabelReader, colors: np.ndarray, vertices: np.ndarray | None = None
) -> Generator[TableRows, None, None]:
    """Of these ascending vertices, or of all."""
    colors, done = colors if vertices is None else colors[vertices], 0
    for batch in reader.batches() if vertices is None else reader.picks(vertices):
        yield TableRows(batch.labels, colors[done : done + batch.size], batch.sides)
        done += batch.size
