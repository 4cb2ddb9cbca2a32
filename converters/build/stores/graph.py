"""Describe the inputs of a join, which unites several stores (converted graphs) into one.

Every vertex has a *label* (or id), which is a number or text. It may also have a *name*, from a
vertex file. A store's *level* says whether its URLs are as written or reduced to a page, host or
domain. A *two-mode* graph has two sides; an offset is added to the second side's labels.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.base.text import Labels, Text
from fastcolor_ooc.converters.source import AS_WRITTEN, Source
from fastcolor_ooc.extsort.labels.keys import as_text
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.labels import LabelBatch, LabelReader

# A sample only has to show what the labels look like. These limits keep it within 4 MiB.
_SAMPLE_LABELS = 1_000
_SAMPLE_LABEL_BYTES = 2**12


class JoinInput(NamedTuple):
    """One input of a join: a user's store, or a temporary store built from the input files."""

    name: str  # for messages
    store: Store
    reader: LabelReader  # gives the names if there are any, and else the labels

    @classmethod
    def of(cls, store: Store, name: str | None = None) -> Self:
        return cls(name or str(store.location), store, LabelReader.open(store))

    @property
    def ids(self) -> LabelReader:
        """A reader that gives the vertices' labels, even if the vertices have names."""
        return replace(self.reader, names=None)

    @property
    def level(self) -> str:
        return str(self.store.attributes.get("urls", AS_WRITTEN))

    def text_batches(self, start: int, stop: int) -> Iterator[Text]:
        """Yield the names, or else the labels, of vertices `start` to `stop`, as text.

        Raise `InputError` if a name is empty.
        """
        for batch in self.reader.batches(start, stop):
            names = as_text(batch.labels)
            if not np.diff(names.offsets).all():
                raise InputError(
                    f"some vertices of {self.name} have names and some have none, so they cannot "
                    "be matched; convert it with a vertex file that names them all"
                )
            yield names

    def sample(self) -> list[bytes]:
        """Return the names, or else the labels, of up to 1,000 evenly spaced vertices, in order."""
        n = self.reader.vertices
        batches = self.reader.picks(np.arange(0, n, n // _SAMPLE_LABELS + 1))
        labels = (label for batch in batches for label in as_text(batch.labels).tolist())
        return [label[:_SAMPLE_LABEL_BYTES] for label in labels]


class LabelKind(NamedTuple):
    """The type of the joined graph's labels: text or numbers, side offset, and URL level."""

    text: bool
    side_offset: int | None
    level: str  # of URLs

    @classmethod
    def of(cls, graphs: Sequence[JoinInput], source: Source) -> Self:
        """Return the kind of labels that joining `graphs` gives.

        Two-mode graphs may have different side offsets; the largest is used.
        """
        readers = [graph.reader for graph in graphs]
        offsets = [reader.side_offset for reader in readers if reader.side_offset is not None]
        if offsets:
            return cls(False, max(offsets), AS_WRITTEN)
        text = source.text_labels or any(reader.text for reader in readers)
        return cls(text, None, source.urls or AS_WRITTEN)

    def labels(self, batch: LabelBatch) -> Labels:
        """Return the labels in `batch`, from one input, converted to the joined graph's kind."""
        if batch.sides is not None and self.side_offset is not None:
            return batch.labels + batch.sides * np.int64(self.side_offset)
        return as_text(batch.labels) if self.text else batch.labels


def without_empty(graphs: list[JoinInput]) -> list[JoinInput]:
    """Return the `graphs` that have vertices, or only the first graph if none has any.

    An empty graph must not influence the kind of labels that the join has.
    """
    return [graph for graph in graphs if graph.reader.vertices] or graphs[:1]
