"""Read edges from a NumPy `.npy` file that holds an m by 2 or 2 by m array.

Nothing is ever unpickled. Positions in an array count its values in the order in which they are
stored.
"""

import io
import math
import tokenize
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.lib import format as npy_format

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.base.text import Labels, Text
from fastcolor_ooc.converters.containers.files import Content
from fastcolor_ooc.converters.containers.reader import Reader, SequentialReader
from fastcolor_ooc.converters.containers.streams import Stream, damaged
from fastcolor_ooc.converters.formats.probe import Probe
from fastcolor_ooc.converters.source import ReadOptions, Tally
from fastcolor_ooc.converters.source.refusal import Guess, Refusal
from fastcolor_ooc.converters.source.validate import (
    BATCH_EDGES,
    EMPTY,
    MAX_LABEL_BYTES,
    NOT_WHOLE,
    Batch,
    Rules,
    find_text_label,
    mark,
    validate,
)

_HEADER_BYTES = 1 << 14  # NumPy itself refuses a header of over 10,000 bytes
_READ_BYTES = 1 << 20  # bounds the memory of a batch when rows are wide
_MOST_COLUMNS = 1 << 10  # whole rows are read, and a wider array is hardly a list of edges


class NpyArray(NamedTuple):
    """Describes the array in one `.npy` file, from the file's header."""

    content: Content
    start: int  # of the values
    shape: tuple[int, ...]
    fortran: bool
    dtype: np.dtype

    @classmethod
    def of(cls, content: Content, stream: Stream) -> "NpyArray":
        head = io.BytesIO(stream.peek(_HEADER_BYTES))
        try:
            if npy_format.read_magic(head) == (1, 0):
                shape, fortran, dtype = npy_format.read_array_header_1_0(head)
            else:
                shape, fortran, dtype = npy_format.read_array_header_2_0(head)
            if min(shape, default=0) < 0:
                raise ValueError
        except (ValueError, TypeError, SyntaxError, tokenize.TokenError):
            raise damaged(content.name, "it has no header of a NumPy array") from None
        if dtype.kind not in "iufSU" or not 0 < dtype.itemsize <= MAX_LABEL_BYTES:
            raise InputError(
                f"{content.name} holds values of type {dtype}, not labels; save an m by 2 array"
                " of whole numbers or strings"
            )
        return cls(content, head.tell(), shape, fortran, dtype)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def blocks(self, stream: Stream, first: int, count: int, step: int) -> Iterator[np.ndarray]:
        """Yield `count` values from position `first` on, in arrays of up to `step` values.

        `stream` must not have been read past the first of these values.
        """
        stream.skip(self.start + first * self.dtype.itemsize - stream.position)
        for done in range(0, count, step):
            wanted = min(step, count - done) * self.dtype.itemsize
            if len(data := stream.read(wanted)) < wanted:
                raise InputError(
                    f"{stream.name} is truncated: it ends before its {self.size:,} values;"
                    " download or write it again"
                )
            yield data.view(self.dtype)
        if first + count == self.size and stream.peek(1):
            raise InputError(f"{stream.name} goes on after its array; save one array to a file")


class Strided(NamedTuple):
    """One column of an array: the values at positions `first`, `first + stride` and so on."""

    array: NpyArray
    first: int = 0
    stride: int = 1

    def blocks(self, stream: Stream, rows: int, step: int) -> Iterator[np.ndarray]:
        """Yield the column's `rows` values from `stream`, in arrays of up to `step` values."""
        place = self.first % self.stride
        stored = self.array.blocks(
            stream, self.first - place, rows * self.stride, step * self.stride
        )
        return (block[place :: self.stride] for block in stored)


def open_edges(probe: Probe) -> Reader:
    return open_table(probe.content, NpyArray.of(probe.content, probe.stream), probe.options)


def open_table(content: Content, array: NpyArray, options: ReadOptions) -> Reader:
    """Return a reader of the edges in the two-dimensional `array`.

    The axis of length 2, or else the shorter axis, holds the ends of an edge, and `--columns` picks
    two positions on it. An ambiguous shape is refused.
    """
    shape, name = array.shape, array.content.name
    if not array.size:
        return open_columns(content, [Strided(array)] * 2, 0, "NumPy array, empty")
    by_row = len(shape) == 2 and (shape[1] == 2 or 2 != shape[0] >= shape[1] > 1)
    if len(shape) != 2 or not 2 <= (width := shape[by_row]) <= _MOST_COLUMNS:
        raise InputError(f"{name} has the shape {shape}; save the edges as an m by 2 array")
    if not options.columns and shape[0] == shape[1] == 2:
        raise Refusal(
            f"{name} is 2 by 2, so its edges may be its rows or its columns",
            Guess("if each row is an edge", columns=("1", "2")),
            by_hand="save the edges as text",
        )
    if not options.columns and width > 2:
        guess = Guess("if it lists edges, and those are their ends", columns=("1", "2"))
        raise Refusal(
            f"{name} has the shape {shape}",
            *([] if shape[0] == shape[1] else [guess]),
            by_hand="save it sparse if it is an adjacency matrix, or else as an m by 2 array",
        )
    picked = [int(at) - 1 if at.isdecimal() else width for at in options.columns or "12"]
    if max(picked) >= width:
        raise InputError(f"{name} has {width} columns; give --columns two positions from 1")
    rows = array.size // width
    if by_row != array.fortran:
        columns = [Strided(array, at, width) for at in picked]
    else:
        columns = [Strided(array, at * rows) for at in picked]
    summary = f"NumPy array, a {'row' if by_row else 'column'} for each edge"
    return open_columns(content, columns, rows, summary)


def open_columns(content: Content, columns: Sequence[Strided], rows: int, summary: str) -> Reader:
    """Return a reader of `rows` edges, whose sources and targets are the two `columns`."""
    if content.size is None:
        content.open_seekable()  # refuses a pipe, since each column is read by itself
    reader = ColumnReader(content=content, summary=summary, columns=columns, rows=rows)
    if any(column.array.dtype.kind not in "if" for column in columns):
        with reader.open() as stream:
            batches = reader.scan(stream, Rules(skip=True), Tally())
            reader.text_label = find_text_label(islice(batches, 1))
    return reader


@dataclass(kw_only=True)
class ColumnReader(SequentialReader):
    """Reads edges from two columns of NumPy arrays, each through a stream of its own."""

    columns: Sequence[Strided]
    rows: int

    def open(self) -> Stream:
        return self.columns[0].array.content.open()

    def pairs(self, stream: Stream) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        widest = max(column.stride * column.array.dtype.itemsize for column in self.columns)
        step = max(1, min(BATCH_EDGES, _READ_BYTES // widest))
        with ExitStack() as stack:
            other = stack.enter_context(self.columns[1].array.content.open())
            sources = self.columns[0].blocks(stream, self.rows, step)
            yield from zip(sources, self.columns[1].blocks(other, self.rows, step), strict=True)

    def scan(self, stream: Stream, rules: Rules, tally: Tally) -> Iterator[Batch]:
        done = 0

        def where(row: int) -> str:
            return f"{self.content.name}, edge {done + row + 1}"

        for pair in self.pairs(stream):
            faults = np.zeros(len(pair[0]), np.uint8)
            sources, targets = (_labels(values, rules.text, faults) for values in pair)
            tally.lines += len(faults)
            yield validate(sources, targets, faults if faults.any() else None, rules, tally, where)
            done += len(faults)


def _labels(values: np.ndarray, as_text: bool, faults: np.ndarray) -> Labels:
    """Return `values` as integer or text labels, and mark the invalid ones in `faults`."""
    if values.dtype.kind == "f":
        # Past its last exact integer, a float may stand for several ids.
        limit = 2.0 ** min(np.finfo(values.dtype).nmant + 1, 53)
        whole = (np.abs(values) <= limit) & (values == np.floor(values))
        mark(faults, ~whole, NOT_WHOLE)
        values = np.where(whole, values, 0).astype(np.int64)
    if values.dtype.kind in "iu" and not as_text and int(values.max()) < 2**63:
        return values.astype(np.int64)
    if values.dtype.kind == "U":
        values = np.strings.encode(values, errors="surrogatepass")
    values = np.ascontiguousarray(values, "S")
    lengths = np.strings.str_len(values)
    mark(faults, lengths == 0, EMPTY)
    padded = values.view(np.uint8).reshape(len(values), -1)
    data = padded[np.arange(padded.shape[1]) < lengths[:, None]]
    return Text(np.concatenate([[0], np.cumsum(lengths)]), data)
