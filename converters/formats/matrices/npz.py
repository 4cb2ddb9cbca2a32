"""Read `.npz` files: a matrix from `scipy.sparse.save_npz`, or edge arrays from `numpy.savez`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fastcolor_ooc.base.errors import InputError, excerpt
from fastcolor_ooc.converters.containers.archives import list_members
from fastcolor_ooc.converters.containers.files import Content
from fastcolor_ooc.converters.containers.reader import Reader
from fastcolor_ooc.converters.containers.streams import Stream, damaged
from fastcolor_ooc.converters.formats.matrices import npy
from fastcolor_ooc.converters.formats.matrices.npy import (
    NpyArray,
    Strided,
    open_columns,
    open_table,
)
from fastcolor_ooc.converters.formats.matrices.sparse import Entries, MatrixReader
from fastcolor_ooc.converters.formats.probe import Probe
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.source.refusal import Guess, Refusal
from fastcolor_ooc.converters.source.validate import BATCH_EDGES
from fastcolor_ooc.converters.tables.columns import edge_columns

_EDGE_ARRAYS = ("edge_index", "edges", "edge_list", "edgelist", "links", "arcs")

Members = dict[str, Content]


def open_edges(probe: Probe) -> Reader:
    content, options = probe.content, probe.options
    if not content.archive:  # a single array, under `--format npz`
        return npy.open_edges(probe)
    files = list_members(content).files
    if not files or not all(path.endswith(".npy") for path in files):
        raise InputError(f"{content.name} is an archive among other files; name it by itself")
    members = {path.removesuffix(".npy"): member for path, member in files.items()}
    if {"format", "shape"} <= set(members):
        return _open_matrix(content, members)
    names = list(members)
    used, reader = _open_arrays(content, members, options)
    reader.summary += f", from {' and '.join(map(excerpt, used))}"
    if others := [name for name in names if name not in used]:
        reader.summary += f", without {', '.join(map(excerpt, others[:12]))}"
    return reader


def _open_arrays(
    content: Content, members: Members, options: ReadOptions
) -> tuple[list[str], Reader]:
    """Return the names of the one or two arrays that hold the edges, and their reader."""
    names, used = list(members), list(options.columns or ())
    if not used or not set(used) <= set(names):
        tables = names if len(names) == 1 else [name for name in names if name in _EDGE_ARRAYS]
        if len(tables) == 1:
            return tables, open_table(content, _array(members[tables[0]]), options)
        used = [] if used else [names[at] for at in edge_columns(names) or ()]
    return used, _open_flat(content, [_array(members[name]) for name in used], names)


def _open_flat(content: Content, arrays: list[NpyArray], names: list[str]) -> Reader:
    """Return a reader of two flat `arrays`, the sources and the targets.

    If there are no such arrays, refuse with a message that lists the file's array `names`.
    """
    if not arrays or any(array.shape != (arrays[0].size,) for array in arrays):
        raise Refusal(
            f"{content.name} holds the arrays {', '.join(map(excerpt, names[:12]))}",
            Guess("if those are the sources and the targets", columns=tuple(names[:2])),
            code="unclear-ends",
            by_hand="save the graph by itself",
        )
    return open_columns(content, list(map(Strided, arrays)), arrays[0].size, "NumPy arrays")


def _array(member: Content) -> NpyArray:
    with member.probe() as stream:
        return NpyArray.of(member, stream)


def _values(member: Content) -> list[Any]:
    """Return up to 8 values from the start of the array `member`, such as a matrix's shape."""
    array = _array(member)
    with member.open() as stream:
        return list(next(array.blocks(stream, 0, array.size, 8), np.empty(0)).tolist())


def _open_matrix(content: Content, members: Members) -> Reader:
    stated = [*_values(members["format"]), ""][0]
    layout = stated.decode(errors="replace") if isinstance(stated, bytes) else str(stated)
    if layout not in ("csr", "csc", "coo"):
        raise InputError(
            f"{content.name} holds a sparse matrix in the {excerpt(layout)} layout; save"
            " matrix.tocsr() instead"
        )
    names = ("row", "col") if layout == "coo" else ("indptr", "indices")
    if layout == "coo" and "coords" in members:
        coords = _array(members["coords"])
        if coords.shape[:-1] != (2,):
            raise damaged(content.name, "its coordinates are not those of a matrix")
        sizes = [coords.shape[1]] * 2
        columns = [
            Strided(coords, at, 2) if coords.fortran else Strided(coords, at * sizes[0])
            for at in (0, 1)
        ]
    elif set(names) <= set(members):
        columns = [Strided(_array(members[name])) for name in names]
        sizes = [column.array.size for column in columns]
    else:
        raise damaged(content.name, f"it lacks {' or '.join(names)}")
    whole = all(column.array.dtype.kind in "iu" for column in columns)
    if not whole or (layout == "coo" and sizes[0] != sizes[1]):
        raise damaged(content.name, f"its {' and '.join(names)} are not those of a matrix")
    return _SavedMatrix(
        content=content,
        summary="SciPy sparse matrix",
        layout=layout,
        shape=_values(members["shape"]),
        columns=columns,
        sizes=sizes,
    )


@dataclass(kw_only=True)
class _SavedMatrix(MatrixReader):
    columns: list[Strided]  # indptr and indices, or rows and columns
    sizes: list[int]

    def open(self) -> Stream:
        return self.columns[1].array.content.open()

    def entries(self, stream: Stream) -> Entries:
        with self.columns[0].array.content.open() as other:
            first = self.columns[0].blocks(other, self.sizes[0], BATCH_EDGES)
            second = self.columns[1].blocks(stream, self.sizes[1], BATCH_EDGES)
            if self.layout == "coo":
                for rows, columns in zip(first, second, strict=True):
                    yield rows.astype(np.int64), columns.astype(np.int64)
            else:
                yield from self.expand(first, second)
