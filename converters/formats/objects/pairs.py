"""Turn the Python object that is passed to `color` into an input for `convert`.

A store holds only whole numbers and text as labels, but `color` returns labels of any type. So
other labels are replaced by numbers here, through a dict. Arrays of numbers are read a slice at a
time, without a copy of the whole. The *ends* of an edge are its two vertices.
"""

import os
from collections.abc import Hashable, Iterable, Mapping, Set
from itertools import chain
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.formats.objects import is_frame, is_graph, is_matrix, offers
from fastcolor_ooc.converters.formats.objects.graphs import (
    Ends,
    NumberedGraph,
    are_numbers,
    in_batches,
    is_missing,
    read_graph,
)
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.source.refusal import Refusal
from fastcolor_ooc.converters.source.validate import BATCH_EDGES
from fastcolor_ooc.converters.tables.candidate import Candidate, with_lists
from fastcolor_ooc.converters.tables.detect import detect
from fastcolor_ooc.converters.tables.values import SampledColumn, as_text

_KINDS = (
    "an (m, 2) array or a list of pairs, a data frame, a SciPy sparse matrix, or a graph of"
    " NetworkX, igraph, rustworkx or NetworKit"
)
_MISSING = "an edge has a missing end (None, NaN, NA or a masked value); drop such edges"
_HEAD_ROWS = 512  # sampled to choose a frame's columns; about as many as for a text file


class Numbered(NamedTuple):
    """An input for `convert`, with the original labels if they were replaced by numbers."""

    input: Any
    labels: np.ndarray | None = None  # indexed by number; None if the store will hold the labels


def read_object(graph: Any) -> Numbered:
    """Return `graph` as an input for `convert`. Raise `InputError` if its type is unsupported."""
    if is_frame(graph):
        return _read_frame(graph) if _is_pairs(graph) else Numbered(graph)
    if is_matrix(graph):
        if len(graph.shape) != 2 or graph.shape[0] != graph.shape[1]:
            raise InputError(f"shape {graph.shape} is not square; give an adjacency matrix")
        return Numbered(graph)
    if is_graph(graph):
        return _numbered(read_graph(graph))
    if hasattr(graph, "__array__"):
        if np.ma.isMaskedArray(graph) and np.ma.is_masked(graph):
            raise InputError(_MISSING)
        return _read_array(np.asarray(graph))
    if isinstance(graph, str | bytes | os.PathLike):
        raise InputError(f"color takes {_KINDS}; for files, use run")
    is_mapping = isinstance(graph, Mapping) and not isinstance(graph, Set)
    if is_mapping or not isinstance(graph, Iterable):
        raise InputError(f"cannot color a {type(graph).__name__}; give {_KINDS}")
    return _read_pairs(list(graph))


def _is_pairs(frame: Any) -> bool:
    """Return whether `frame` has exactly two columns, which hold one edge in each row.

    Such a frame is read without Arrow, so that its labels may have any type.
    """
    if not offers(frame, "__array__") or getattr(frame, "shape", ())[1:] != (2,):
        return False
    head = frame.iloc[:_HEAD_ROWS] if offers(frame, "iloc") else frame[:_HEAD_ROWS]
    cells = [column.tolist() for column in _columns(head)]
    if not all(isinstance(cell, Hashable) for column in cells for cell in column):
        return False
    return _are_plain_ends(_sampled_columns(head, cells))


def _sampled_columns(head: Any, cells: list[list[Any]]) -> list[SampledColumn]:
    """Return sampled columns for the first rows of a frame, `head`, whose values are `cells`.

    The frame's two columns come first, followed by any named levels of its index.
    """
    names = list(head.column_names if offers(head, "column_names") else head.columns)
    index = head.index.names if offers(head, "iloc") else ()
    levels = [name for name in index if name not in (None, *names)]
    cells = cells + [head.index.get_level_values(level).tolist() for level in levels]
    return [
        SampledColumn(str(name), [[_spelled(cell)] for cell in column], at)
        for at, (name, column) in enumerate(zip(names + levels, cells, strict=True))
    ]


def _are_plain_ends(columns: list[SampledColumn]) -> bool:
    """Return whether `detect` chooses the first two `columns`, and finds an edge in every row."""
    try:
        reading = detect("", [Candidate(with_lists(columns, ReadOptions()))], ReadOptions())
    except Refusal:
        return False  # `convert` refuses it too, and gives the advice
    lacks_links = reading.optional and not all(map(any, reading.links.cells))
    return set(reading.ends.both) == set(columns[:2]) and not (lacks_links or reading.warnings)


def _spelled(label: Any) -> str:
    """Return `label` as text for a sample.

    Anything but a string or a number, such as a tuple or a date, is represented by its hash.
    """
    if is_missing(label):
        return ""
    return as_text(label) if isinstance(label, str | Real) else f"label{hash(label)}"


def _read_frame(frame: Any) -> Numbered:
    """Return the edges of a `frame` with two columns.

    Each column is converted separately, since a type common to both might change their values.
    """
    columns = _columns(frame)
    if all(map(_fits_int64, columns)):
        return Numbered(_whole_numbers(*columns))
    return _read_pairs(list(zip(*(column.tolist() for column in columns), strict=True)))


def _columns(frame: Any) -> list[np.ndarray]:
    """Return the two columns of a pandas, Polars or Arrow `frame` as NumPy arrays."""
    if offers(frame, "iloc"):
        columns = [np.asarray(frame.iloc[:, at]) for at in range(2)]
        has_times = any(column.dtype.kind in "mM" for column in columns)
        return list(np.asarray(frame).T) if has_times else columns  # or they might become numbers
    if offers(frame, "iter_columns"):
        return [np.asarray(column) for column in frame.iter_columns()]
    import pyarrow as pa

    from fastcolor_ooc.base.arrow import to_numpy

    columns = []
    for column in pa.table(frame).columns:
        is_numbers = pa.types.is_integer(column.type) or pa.types.is_floating(column.type)
        if is_numbers and not column.null_count:
            columns.append(to_numpy(column.combine_chunks()))
        else:
            columns.append(np.fromiter(column.to_pylist(), object))
    return columns


def _read_array(edges: np.ndarray) -> Numbered:
    """Return the edges in an array of shape (m, 2). Raise `InputError` for another shape."""
    if edges.shape[1:] != (2,) and edges.shape != (0,):
        raise InputError(
            f"an edge array has shape (m, 2), not {edges.shape}; transpose rows of sources and "
            "targets, or pass a dense adjacency matrix through scipy.sparse.csr_array"
        )
    if _fits_int64(edges):
        return Numbered(_whole_numbers(edges[:, 0], edges[:, 1]))
    return _read_pairs(edges.tolist())


def _fits_int64(values: np.ndarray) -> bool:
    if values.dtype.kind not in "iuf" or not values.size:
        return False
    return bool(values.min().item() >= -(2**63) and values.max().item() < 2**63)


def _whole_numbers(sources: np.ndarray, targets: np.ndarray) -> Ends:
    """Yield `sources` and `targets` in batches, converted to int64."""
    for start in range(0, len(sources), BATCH_EDGES):
        rows = slice(start, start + BATCH_EDGES)
        yield _whole(sources[rows]), _whole(targets[rows])


def _whole(values: np.ndarray) -> np.ndarray:
    """Return `values` as int64. Raise `InputError` if any has a fractional part."""
    numbers = values.astype(np.int64)
    if values.dtype.kind == "f" and len(odd := values[numbers != values]):
        raise InputError(f"the edge array holds {odd[0]}; give whole numbers, or text")
    return numbers


def _read_pairs(pairs: list[Any]) -> Numbered:
    """Return the edges in a list of `pairs`, with labels numbered unless all are integers."""
    try:
        kinds = set(map(type, pairs))
        if set(map(len, pairs)) - {2} or any(issubclass(kind, str | bytes) for kind in kinds):
            raise TypeError
        nodes = list(dict.fromkeys(chain.from_iterable(pairs)))
    except TypeError:
        raise InputError("each edge must be a pair of hashable labels; drop any weights") from None
    if any(map(is_missing, nodes)):
        raise InputError(_MISSING)
    if are_numbers(nodes):
        return Numbered(in_batches(chain.from_iterable(pairs)))
    return _numbered(NumberedGraph.of_nodes(nodes, pairs, directed=False))


def _numbered(graph: NumberedGraph) -> Numbered:
    return Numbered(graph.unlabeled(), graph.labels)
