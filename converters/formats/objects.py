"""Graphs that are Python objects, as batches of numbered edges.

SciPy and NetworkX are known by their attributes, so that neither is imported. Arrays and
compressed matrices are read a slice at a time, without a copy. Labels that are not whole numbers
are numbered through a dict.
"""

import os
from collections.abc import Iterable, Iterator, Mapping, Set
from itertools import chain, islice
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.errors import InputError

Batches = Iterator[tuple[np.ndarray, np.ndarray]]
_KINDS = "an (m, 2) array or a list of pairs, a SciPy sparse matrix, or a NetworkX graph"


class Numbered(NamedTuple):
    batches: Batches
    names: np.ndarray | None  # of the numbers from 0; None if the numbers are the labels


def read_object(graph: Any) -> Numbered:
    if hasattr(graph, "tocoo"):
        if len(graph.shape) != 2 or graph.shape[0] != graph.shape[1]:
            raise InputError(f"shape {graph.shape} is not square; give an adjacency matrix")
        return Numbered(chain(_loops(graph.shape[0]), _entries(graph)), None)
    if hasattr(graph, "is_multigraph"):
        return _numbered(graph.nodes, graph.edges())
    if hasattr(graph, "__array__"):
        return _read_array(np.asarray(graph))
    if isinstance(graph, str | bytes | os.PathLike):
        raise InputError(f"color takes {_KINDS}; for files, use run")
    if (isinstance(graph, Mapping) and not isinstance(graph, Set)) or not isinstance(
        graph, Iterable
    ):
        raise InputError(f"cannot color a {type(graph).__name__}; give {_KINDS}")
    return _read_pairs(list(graph))


def _read_array(edges: np.ndarray) -> Numbered:
    if edges.shape[1:] != (2,) and edges.shape != (0,):
        raise InputError(
            f"an edge array has shape (m, 2), not {edges.shape}; transpose rows of sources and "
            "targets, or pass a dense adjacency matrix through scipy.sparse.csr_array"
        )
    numeric = edges.dtype.kind in "iuf" and edges.size > 0
    if numeric and edges.min().item() >= -(2**63) and edges.max().item() < 2**63:
        return Numbered((_whole(edges[part]) for part in _slices(len(edges))), None)
    return _read_pairs(edges.tolist())


def _whole(edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    numbers = edges.astype(np.int64)
    if edges.dtype.kind == "f" and len(odd := edges[numbers != edges]):
        raise InputError(f"the edge array holds {odd[0]}; give whole numbers, or text")
    return numbers[:, 0], numbers[:, 1]


def _read_pairs(pairs: list[Any]) -> Numbered:
    try:
        kinds = set(map(type, pairs))
        if set(map(len, pairs)) - {2} or any(issubclass(kind, str | bytes) for kind in kinds):
            raise TypeError
        nodes = list(dict.fromkeys(chain.from_iterable(pairs)))
    except TypeError:
        raise InputError("each edge must be a pair of hashable labels; drop any weights") from None
    if any(node is None or (isinstance(node, float) and node != node) for node in nodes):
        raise InputError("an edge has a missing end (None or NaN); drop such edges")
    if all(isinstance(node, Integral) and -(2**63) <= int(node) < 2**63 for node in nodes):
        return Numbered(_batches(chain.from_iterable(pairs)), None)
    return _numbered(nodes, pairs)


def _numbered(nodes: Iterable[Any], pairs: Iterable[Any]) -> Numbered:
    number = {node: index for index, node in enumerate(nodes)}
    ends = map(number.__getitem__, chain.from_iterable(pairs))
    return Numbered(chain(_loops(len(number)), _batches(ends)), np.fromiter(number, object))


def _batches(ends: Iterator[Any]) -> Batches:
    while len(batch := np.fromiter(islice(ends, 2 * budget.POINTER_CHUNK), np.int64)):
        yield batch[::2], batch[1::2]


def _entries(matrix: Any) -> Batches:
    """Every stored entry is an edge, a zero too, as in Matrix Market and `scipy.sparse.csgraph`."""
    if matrix.format not in ("csr", "csc"):
        matrix = matrix.tocoo()
        yield from ((matrix.row[part], matrix.col[part]) for part in _slices(matrix.nnz))
        return
    indptr = matrix.indptr
    for part in _slices(int(indptr[-1])):
        # Keys of another type would have the whole of indptr converted.
        first, last = indptr.searchsorted(np.array([part.start + 1, part.stop], indptr.dtype))
        lengths = np.diff(indptr[first - 1 : last + 1].clip(part.start, part.stop))
        yield np.repeat(np.arange(first - 1, last), lengths), matrix.indices[part]


def _loops(vertices: int) -> Batches:
    """A self-loop declares its vertex, even an isolated one."""
    for part in _slices(vertices):
        yield np.arange(part.start, part.stop), np.arange(part.start, part.stop)


def _slices(length: int) -> Iterator[slice]:
    step = budget.POINTER_CHUNK
    return (slice(start, min(length, start + step)) for start in range(0, length, step))
