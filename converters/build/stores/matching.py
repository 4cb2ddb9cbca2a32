"""Whether the vertices of several inputs can be matched: by name if any has names, or by label."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import NamedTuple, Self

import numpy as np

from fastcolor_ooc.base.errors import InputError, excerpt
from fastcolor_ooc.converters.source import FOUND_TEXT, ReadOptions
from fastcolor_ooc.extsort.labels.keys import as_keys, key_at
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.labels import LabelReader

_SAMPLE_LABELS = 1_000


class Graph(NamedTuple):
    """One input of a join: a store of the user's, or the one that the files were sorted into."""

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


def options_beside(stores: Sequence[Store], options: ReadOptions) -> ReadOptions:
    """How to read files beside these stores, so that a label means the same in both."""
    graphs = without_empty([Graph.of(store) for store in stores])
    refuse_mismatch(graphs)
    has_text = any(graph.reader.text for graph in graphs)
    has_names = any(graph.reader.names for graph in graphs)
    if options.labels == "auto" and has_text and not has_names:
        return replace(options, labels=FOUND_TEXT)
    return options


def without_empty(graphs: list[Graph]) -> list[Graph]:
    """A graph without vertices has no say in what the labels are, unless all are such."""
    return [graph for graph in graphs if graph.reader.vertices] or graphs[:1]


def refuse_mismatch(graphs: Sequence[Graph]) -> None:
    """From their metadata alone."""
    two_mode = [graph for graph in graphs if graph.reader.two_mode]
    one_mode = [graph for graph in graphs if not graph.reader.two_mode]
    if two_mode and one_mode:
        raise InputError(
            f"{two_mode[0].name} is a two-mode graph and {one_mode[0].name} is not, so their "
            "vertices cannot be matched; convert each by itself"
        )
    named = [graph for graph in graphs if graph.reader.names]
    numbered = [graph for graph in graphs if not graph.reader.gives_text]
    if named and numbered:
        raise _bare_ids(named[0], numbered[0], "only numbers")


def refuse_text_ids(graphs: Sequence[Graph]) -> None:
    """Beside names, text labels are taken for names. So they must not be a named graph's ids."""
    named = [graph for graph in graphs if graph.reader.names and graph.reader.text]
    unnamed = [graph for graph in graphs if graph.reader.text and not graph.reader.names]
    for one, other in product(named, unnamed):
        if (label := _find_id(one, _sample(other.reader))) is not None:
            raise _bare_ids(one, other, f"only ids, such as {excerpt(label)}")


def _bare_ids(named: Graph, bare: Graph, what: str) -> InputError:
    return InputError(
        f"the vertices of {named.name} go by names, but {bare.name} has {what}, so they cannot be "
        "matched; convert the edges of the latter with their vertex file, given by --names"
    )


def _sample(reader: LabelReader) -> list[bytes]:
    """Labels from all over, in order."""
    vertices = np.arange(0, reader.vertices, reader.vertices // _SAMPLE_LABELS + 1)
    return [label for batch in reader.picks(vertices) for label in as_keys(batch.labels).tolist()]


def _find_id(graph: Graph, labels: list[bytes]) -> bytes | None:
    """One of the sorted `labels` that is the id of a vertex of `graph`, and not its name."""
    for ids, names in graph.reader.named_batches():
        id_at, rows = partial(key_at, as_keys(ids)), range(len(names.offsets) - 1)
        for label in labels[bisect_left(labels, id_at(0)) :]:
            row = bisect_left(rows, label, key=id_at)
            if row == len(rows):
                break
            if id_at(row) == label and key_at(names, row) != label:
                return label
    return None
