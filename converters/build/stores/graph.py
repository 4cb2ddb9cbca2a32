"""The inputs of a join, and the kind of labels that they come to have together."""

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

_SAMPLE_LABELS = 1_000
_SAMPLE_LABEL_BYTES = 2**12  # of each


class Graph(NamedTuple):
    """A store of the user's, or the one that the files were sorted into."""

    name: str  # for messages
    store: Store
    reader: LabelReader  # gives the names if there are any, and else the labels

    @classmethod
    def of(cls, store: Store, name: str | None = None) -> Self:
        return cls(name or str(store.location), store, LabelReader.open(store))

    @property
    def ids(self) -> LabelReader:
        """Gives the labels even if there are names."""
        return replace(self.reader, names=None)

    @property
    def level(self) -> str:
        return str(self.store.attributes.get("urls", AS_WRITTEN))

    def text_batches(self, start: int, stop: int) -> Iterator[Text]:
        """What the user calls these vertices. None of it is empty."""
        for batch in self.reader.batches(start, stop):
            names = as_text(batch.labels)
            if not np.diff(names.offsets).all():
                raise InputError(
                    f"some vertices of {self.name} have names and some have none, so they cannot "
                    "be matched; convert it with a vertex file that names them all"
                )
            yield names

    def sample(self) -> list[bytes]:
        """What the user calls some vertices from all over, in their order."""
        n = self.reader.vertices
        batches = self.reader.picks(np.arange(0, n, n // _SAMPLE_LABELS + 1))
        labels = (label for batch in batches for label in as_text(batch.labels).tolist())
        return [label[:_SAMPLE_LABEL_BYTES] for label in labels]


class LabelKind(NamedTuple):
    """What the labels of the joined graph are."""

    text: bool
    side_offset: int | None
    level: str  # of URLs

    @classmethod
    def of(cls, graphs: Sequence[Graph], source: Source) -> Self:
        """Two-mode graphs may count their second sides from different offsets."""
        readers = [graph.reader for graph in graphs]
        offsets = [reader.side_offset for reader in readers if reader.side_offset is not None]
        if offsets:
            return cls(False, max(offsets), AS_WRITTEN)
        text = source.text_labels or any(reader.text for reader in readers)
        return cls(text, None, source.urls or AS_WRITTEN)

    def labels(self, batch: LabelBatch) -> Labels:
        """One graph's labels, as the joined graph has them."""
        if batch.sides is not None and self.side_offset is not None:
            return batch.labels + batch.sides * np.int64(self.side_offset)
        return as_text(batch.labels) if self.text else batch.labels


def without_empty(graphs: list[Graph]) -> list[Graph]:
    """A graph without vertices has no say in what the labels are, unless all are such."""
    return [graph for graph in graphs if graph.reader.vertices] or graphs[:1]
