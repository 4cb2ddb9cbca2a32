"""Read and write a store's *labels*: the number or text by which the input calls each vertex.

The store's attribute `labels` tells how they are kept:
- "range": vertex i has the label `first_label` + i.
- "integer": in the ascending array `labels`.
- "text": in the group `labels`, with the arrays `offsets` and `data`.

If the attribute `names` is set, the group `names` holds a second text for each vertex, its *name*,
which is shown in place of the label. If `side_offset` is set, the graph is *two-mode*: it has two
*sides*, or kinds of vertices. The label `side_offset + j` then stands for vertex j of the second
side, where j counts from 1, or from 0 if the offset is `WIDE_SIDE_OFFSET`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.errors import CheckError
from fastcolor_ooc.base.text import Labels, Text
from fastcolor_ooc.files import Location
from fastcolor_ooc.store.arrays import Array, ArrayWriter, Layout, write_group
from fastcolor_ooc.store.graph import Store

WIDE_SIDE_OFFSET = 2**62  # gives each side half of the non-negative int64 values
LONGEST_LABEL = 2**24  # bytes; more than `convert` accepts, so a longer label means damage


def integer_layout(folder: Location) -> Layout:
    """Return the layout of the array of integer labels, for the store being built in `folder`."""
    return Layout(folder / "labels", "int64", budget.POINTER_CHUNK)


def integer_writer(folder: Location) -> ArrayWriter:
    return ArrayWriter(integer_layout(folder))


class TextWriter:
    """Writes the group "labels" or "names" of the store being built in `folder`."""

    def __init__(self, folder: Location, name: str) -> None:
        self._group = folder / name
        self._offsets = ArrayWriter(Layout(self._group / "offsets", "int64", budget.POINTER_CHUNK))
        self._data = ArrayWriter(Layout(self._group / "data", "uint8", budget.BLOCK_ENTRIES))
        self._offsets.append(np.zeros(1, np.int64))

    def append(self, text: Text) -> None:
        self._offsets.append(text.offsets[1:] + self._data.length)
        self._data.append(text.data[: text.offsets[-1]])

    def finish(self) -> None:
        self._offsets.finish()
        self._data.finish()
        write_group(self._group, {})


class LabelBatch(NamedTuple):
    labels: Labels  # the name if there are names, else the label within its side
    sides: np.ndarray | None  # uint8, 0 or 1, for a two-mode graph

    @property
    def size(self) -> int:
        return len(self.labels.offsets) - 1 if isinstance(self.labels, Text) else len(self.labels)

    def tolist(self) -> list[int] | list[str]:
        """Return the labels as a Python list. This is slow, and meant for a few vertices."""
        if isinstance(self.labels, Text):
            return [label.decode(errors="replace") for label in self.labels.tolist()]
        return list(self.labels.tolist())


class TextArrays(NamedTuple):
    """The two stored arrays that hold a text for each vertex: the bytes, and their offsets."""

    offsets: Array
    data: Array

    @classmethod
    def open(cls, folder: Location, name: str, vertices: int) -> Self:
        offsets = _open(folder, f"{name}/offsets", vertices + 1)
        data = Array.open(folder, f"{name}/data")
        if data.dtype != "uint8":
            raise data.damaged("it does not hold bytes")
        return cls(offsets, data)

    def read_offsets(self, start: int, stop: int) -> np.ndarray:
        """Return the offsets `start` to `stop`, inclusive.

        Raise `CheckError` if they are invalid.
        """
        offsets = self.offsets.read(start, stop + 1)
        ends_fit = (start > 0 or offsets[0] == 0) and (
            stop + 1 < self.offsets.length or offsets[-1] == self.data.length
        )
        inside = offsets.min() >= 0 and offsets.max() <= self.data.length
        lengths = np.diff(offsets)
        if not (ends_fit and inside) or np.any((lengths < 0) | (lengths > LONGEST_LABEL)):
            raise self.offsets.damaged(f"entries {start} to {stop} do not fit '{self.data.name}'")
        return offsets

    def cut(self, offsets: np.ndarray) -> Iterator[Text]:
        """Yield the texts between consecutive `offsets`, reading up to four chunks for a batch."""
        while len(offsets) > 1:
            first = int(offsets[0])
            limit = (first // budget.BLOCK_ENTRIES + 4) * budget.BLOCK_ENTRIES
            count = max(1, int(np.searchsorted(offsets, limit, "right")) - 1)
            yield Text(offsets[: count + 1] - first, self.data.read(first, int(offsets[count])))
            offsets = offsets[count:]


@dataclass(frozen=True)
class LabelReader:
    """Reads a store's labels, or its names if it has them, in batches of bounded size.

    A batch has at most `POINTER_CHUNK` vertices, and at most 4 MiB of text unless it is one label.
    """

    kind: str  # "range", "integer" or "text"
    vertices: int
    first: int
    side_offset: int | None
    integers: Array | None
    text: TextArrays | None
    names: TextArrays | None

    @classmethod
    def open(cls, store: Store) -> Self:
        return cls.of(store.location, store.attributes, store.size.vertices)

    @classmethod
    def of(cls, folder: Location, found: dict[str, Any], n: int) -> Self:
        """Return a reader for the `n` vertices of the store in `folder`.

        `found` holds the store's attributes, so the store need not be finished yet.
        """
        kind, side_offset = found.get("labels", "range"), found.get("side_offset")
        first = found.get("first_label", 0) if kind == "range" else 0
        sound = type(first) is int and -(2**63) <= first <= 2**63 - max(n, 1)
        if side_offset is not None:
            sound = sound and kind != "text" and type(side_offset) is int
            sound = sound and 0 <= side_offset < 2**63
        if kind not in ("range", "integer", "text") or not sound:
            raise CheckError(f"{folder}: zarr.json is damaged; copy the store again")
        return cls(
            kind,
            n,
            first,
            side_offset,
            _open(folder, "labels", n) if kind == "integer" else None,
            TextArrays.open(folder, "labels", n) if kind == "text" else None,
            TextArrays.open(folder, "names", n) if found.get("names") else None,
        )

    @property
    def gives_text(self) -> bool:
        return bool(self.names or self.text)

    @property
    def two_mode(self) -> bool:
        return self.side_offset is not None

    def batches(self, start: int = 0, stop: int | None = None) -> Iterator[LabelBatch]:
        """Yield the labels of the vertices `start` to `stop - 1` in order, in non-empty batches."""
        stop, step = self.vertices if stop is None else stop, budget.POINTER_CHUNK
        while start < stop:
            end = min(stop, (start // step + 1) * step)
            if shown := self.names or self.text:
                sides = self._numbers(start, end).sides if self.two_mode else None
                done = 0
                for text in shown.cut(shown.read_offsets(start, end)):
                    first, done = done, done + len(text.offsets) - 1
                    yield LabelBatch(text, None if sides is None else sides[first:done])
            else:
                yield self._numbers(start, end)
            start = end

    def named_batches(
        self, start: int = 0, stop: int | None = None
    ) -> Iterator[tuple[Labels, Text]]:
        """Yield `(labels, names)` for the vertices `start` to `stop - 1`.

        The store must have names.
        """
        assert self.names
        for batch in replace(self, names=None).batches(start, stop):
            ids, done = batch.labels, 0
            for names in self.names.cut(self.names.read_offsets(start, start + batch.size)):
                rows = np.arange(done, done + len(names.offsets) - 1)
                yield ids.select(rows) if isinstance(ids, Text) else ids[rows], names
                done += len(rows)
            start += batch.size

    def picks(self, vertices: np.ndarray) -> Iterator[LabelBatch]:
        """Yield the labels of the given `vertices`, which must ascend, in batches."""
        cuts = np.flatnonzero(np.diff(vertices // budget.POINTER_CHUNK)) + 1
        for group in np.split(vertices, cuts) if len(vertices) else ():
            start = int(group[0])
            for batch in self.batches(start, int(group[-1]) + 1):
                rows = group[slice(*np.searchsorted(group, [start, start + batch.size]))] - start
                start += batch.size
                if len(rows):
                    labels, sides = batch
                    labels = labels.select(rows) if isinstance(labels, Text) else labels[rows]
                    yield LabelBatch(labels, None if sides is None else sides[rows])

    def _numbers(self, start: int, stop: int) -> LabelBatch:
        if self.integers is None:
            labels = np.arange(start, stop) + self.first
        else:
            around = self.integers.read(start, min(stop + 1, self.vertices))
            if np.any(around[1:] <= around[:-1]):
                raise self.integers.damaged(f"entries {start} to {stop} do not ascend")
            labels = around[: stop - start]
        if self.side_offset is None:
            return LabelBatch(labels, None)
        second = labels >= min(self.side_offset + 1, WIDE_SIDE_OFFSET)
        return LabelBatch(labels - second * self.side_offset, second.view(np.uint8))


def label_arrays(reader: LabelReader) -> list[Array]:
    """Return every stored array that holds labels or names for `reader`."""
    integers = [reader.integers] if reader.integers else []
    return [*integers, *(reader.text or ()), *(reader.names or ())]


def _open(folder: Location, name: str, length: int) -> Array:
    array = Array.open(folder, name)
    if array.length != length or array.dtype != "int64":
        raise array.damaged(f"it should hold {length:,} int64 entries")
    return array
