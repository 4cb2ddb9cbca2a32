"""Read the graph objects of NetworkX, igraph, rustworkx and NetworKit.

Their edges are fetched as Python tuples, a batch at a time, so no list of all edges is ever made.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from numbers import Integral
from operator import attrgetter
from typing import Any, NamedTuple, Self

import numpy as np

from fastcolor_ooc.base.budget import ARROW_LIBRARY
from fastcolor_ooc.base.errors import InputError, excerpt
from fastcolor_ooc.base.text import Labels, Text
from fastcolor_ooc.converters.containers.files import InMemory
from fastcolor_ooc.converters.containers.reader import Reader, SequentialReader, declared_ids
from fastcolor_ooc.converters.containers.streams import Stream
from fastcolor_ooc.converters.formats.objects import offers
from fastcolor_ooc.converters.source import Tally, TextLabel
from fastcolor_ooc.converters.source.validate import BATCH_EDGES, Batch, Rules, size, validate

Ends = Iterator[tuple[np.ndarray, np.ndarray]]


class NumberedGraph(NamedTuple):
    """A graph with its vertices numbered from 0, in the order in which its library lists them."""

    vertices: int
    edges: Ends
    directed: bool
    labels: np.ndarray | None = None  # None if the numbers are the labels

    @classmethod
    def of_nodes(cls, nodes: Iterable[Any], pairs: Iterable[Any], directed: bool) -> Self:
        """Return the graph with the labels `nodes`, whose edges are `pairs` of those labels."""
        number = {node: index for index, node in enumerate(nodes)}
        ends = map(number.__getitem__, chain.from_iterable(pairs))
        return cls(len(number), in_batches(ends), directed, np.fromiter(number, object))

    @classmethod
    def of_indices(cls, indices: Iterable[int], pairs: Iterable[Any], directed: bool) -> Self:
        """Return the graph with the vertices `indices`, whose edges are `pairs` of those indices.

        The indices must ascend. They may have gaps where vertices were removed.
        """
        labels, edges = np.fromiter(indices, np.int64), in_batches(chain.from_iterable(pairs))
        if not len(labels) or labels[-1] == len(labels) - 1:
            return cls(len(labels), edges, directed)
        edges = ((labels.searchsorted(u), labels.searchsorted(v)) for u, v in edges)
        return cls(len(labels), edges, directed, labels)

    def unlabeled(self) -> Self:
        return self._replace(labels=None)


def in_batches(ends: Iterator[Any]) -> Ends:
    """Yield arrays of sources and targets from `ends`, which alternates source and target."""
    while len(batch := np.fromiter(islice(ends, 2 * BATCH_EDGES), np.int64)):
        yield batch[::2].copy(), batch[1::2].copy()


def read_graph(graph: Any) -> NumberedGraph:
    """Return a graph object of any supported library as a `NumberedGraph`."""
    if isinstance(graph, NumberedGraph):
        return graph
    if offers(graph, "is_multigraph"):
        return NumberedGraph.of_nodes(graph.nodes, graph.edges(), graph.is_directed())
    if offers(graph, "get_edgelist"):
        return _from_igraph(graph)
    if offers(graph, "node_indices"):
        return _from_rustworkx(graph)
    return NumberedGraph.of_indices(graph.iterNodes(), graph.iterEdges(), graph.isDirected())


def _from_igraph(graph: Any) -> NumberedGraph:
    """Return an igraph graph as a `NumberedGraph`, labeled by its `name` attribute if any."""
    edges = in_batches(chain.from_iterable(map(attrgetter("tuple"), graph.es)))
    if "name" not in graph.vertex_attributes():
        return NumberedGraph(graph.vcount(), edges, graph.is_directed())
    names = graph.vs["name"]
    remedy = "mend the names, or go by the vertices' indices after del graph.vs['name']"
    if any(map(is_missing, names)):
        raise InputError(f"a vertex of the graph has no name; {remedy}")
    if repeated := _repeated(names):
        raise InputError(f"two vertices of the graph are named {repeated[0]!r:.80}; {remedy}")
    return NumberedGraph(len(names), edges, graph.is_directed(), np.fromiter(names, object))


def _from_rustworkx(graph: Any) -> NumberedGraph:
    """Return a rustworkx graph as a `NumberedGraph`.

    An undirected graph lists each edge at both of its ends, so only one of the two is kept.
    """
    nodes, directed = graph.node_indices(), offers(graph, "predecessors")
    edges = chain.from_iterable(map(graph.out_edges, nodes))
    return NumberedGraph.of_indices(
        nodes, ((u, v) for u, v, _ in edges if directed or u <= v), directed
    )


def is_missing(label: Any) -> bool:
    """Return whether `label` is None, NaN, pandas' NA or a masked value."""
    try:
        return label is None or label is np.ma.masked or bool(label != label)
    except TypeError:  # pandas' NA is neither equal nor unequal
        return True


def are_numbers(labels: Iterable[Any]) -> bool:
    """Return whether all `labels` are integers that fit in an int64."""
    return all(isinstance(label, Integral) and -(2**63) <= int(label) < 2**63 for label in labels)


def stored_labels(labels: np.ndarray) -> Labels:
    """Return `labels` in a form that can be stored: as int64 if all are integers, or else as text.

    Raise `InputError` if two different labels have the same text, or if one is not valid Unicode.
    """
    if labels.dtype != object or are_numbers(labels):
        return labels.astype(np.int64)
    texts = [str(label) for label in labels]
    if repeated := _repeated(texts):
        raise InputError(
            f"two different vertices are both written {excerpt(repeated[0])}; give the graph"
            " labels of one type, whole numbers or strings"
        )
    try:
        return Text.of([text.encode() for text in texts])
    except UnicodeEncodeError as error:
        raise InputError(f"the label {error.object!a:.80} is not Unicode text; rename it") from None


def _repeated(labels: Sequence[Any]) -> list[Any]:
    return [label for label, times in Counter(labels).items() if times > 1]


def open_graph(content: InMemory) -> Reader:
    """Return a reader of the graph object in `content`."""
    graph = read_graph(content.value)
    ids = declared_ids(0, graph.vertices, content.name)
    common: dict[str, Any] = {
        "content": content,
        "summary": f"{graph.vertices:,} vertices",
        "directed": graph.directed,
        "edges": graph.edges,
    }
    if graph.labels is None:
        return _NumberedReader(**common, numbered=True, ids=ids)
    labels = stored_labels(graph.labels)
    name = TextLabel(f"the vertices of {content.name}") if isinstance(labels, Text) else None
    return _LabeledReader(**common, text_label=name, memory=ARROW_LIBRARY, labels=labels)


@dataclass(kw_only=True)
class _NumberedReader(SequentialReader):
    """Reads a graph whose vertex numbers are its labels."""

    edges: Ends

    def scan(self, stream: Stream, rules: Rules, tally: Tally) -> Iterator[Batch]:
        for sources, targets in self.edges:
            tally.lines += len(sources)
            yield validate(sources, targets, None, rules, tally, lambda _: self.content.name)


@dataclass(kw_only=True)
class _LabeledReader(SequentialReader):
    """Reads a graph's edges as pairs of `labels`, and then its isolated vertices."""

    edges: Ends
    labels: Labels

    def scan(self, stream: Stream, rules: Rules, tally: Tally) -> Iterator[Batch]:
        isolated = np.ones(size(self.labels), bool)
        for sources, targets in self.edges:
            isolated[sources] = isolated[targets] = False
            yield from self._labeled([sources, targets], rules, tally)
        yield from self._labeled([np.flatnonzero(isolated)], rules, tally)

    def _labeled(self, numbers: list[np.ndarray], rules: Rules, tally: Tally) -> Iterator[Batch]:
        import pyarrow as pa

        from fastcolor_ooc.base.arrow import to_arrow
        from fastcolor_ooc.converters.source.arrow_labels import screen_arrays

        labels = to_arrow(self.labels)
        ends = [pa.DictionaryArray.from_arrays(to_arrow(end), labels) for end in numbers]
        return screen_arrays(ends, rules, tally, lambda _: self.content.name)
