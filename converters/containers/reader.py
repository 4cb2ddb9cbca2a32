"""Define `Reader`, the interface that every input format implements for one file.

A reader divides its file into *parts*, the units of work that threads or workers read. A part
yields *batches*: columns of labels, for some edges or vertices. A `Tally` counts the lines that
were read or skipped, and `Rules` says which labels are valid.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from fastcolor_ooc.base.budget import Budget
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.base.text import Labels, Text
from fastcolor_ooc.converters.containers.files import Content
from fastcolor_ooc.converters.containers.streams import Stream
from fastcolor_ooc.converters.source import MAX_VERTICES, Choice, IdRange, Part, Tally, TextLabel
from fastcolor_ooc.converters.source.validate import Batch, Rules
from fastcolor_ooc.converters.source.warning import InputWarning


class Count(NamedTuple):
    """The number of entries that a file declares and must hold, and where it declares that."""

    entries: int
    where: str


@dataclass(kw_only=True)
class Reader(ABC):
    """Describes one input file, and divides it into parts. Each format has a subclass."""

    content: Content
    summary: str  # describes the file to the user
    text_label: TextLabel | None = None  # the first non-numeric label at the file's start
    numbered: bool = False  # whether the format allows only numbers as labels
    ids: IdRange | None = None  # the vertex ids that the file declares
    side_offset: int | None = None  # in a two-mode graph, added to the ids of the second side
    count: Count | None = None
    memory: int = 0  # bytes needed beyond the buffers that every reader has
    library: int = 0  # the share of `memory` that all threads use together
    directed: bool = True  # false where the file says that the order of two ends means nothing
    holds_gil: bool = False  # it is parsed in Python, and slowly
    url_level: str | None = None  # the default, where links are relative and so need a level
    format: str | None = None  # as `--format` names it
    vertices: "Reader | None" = None  # reads the vertices, if the file lists them too
    choice: Choice | None = None  # the columns that were chosen, if the file is a table

    def for_shard(self, content: Content) -> "Reader | None":
        """Return a reader for `content`, another file with the same layout as this reader's.

        Return None if the format has no such shortcut, and the file must be inspected itself.
        """
        return None

    def reserve(self, budget: Budget, shares: int) -> int:
        """Set aside extra memory that all parts of this file use, and return its size in bytes.

        The reader may draw on one of `shares` equal shares of `budget`. Most formats need none.
        """
        return 0

    def refuse_empty(self, files: str) -> None:
        """Raise `InputError` if this format treats input with nothing to read as an error.

        `files` names the input in the message. By default, empty input is accepted.
        """
        return

    def warnings(self, tally: Tally) -> list[InputWarning]:
        """Return the warnings about this file that the `tally` of the whole input calls for."""
        return []

    @abstractmethod
    def parts(self, part_bytes: int, whole_files: bool, rules: Rules) -> Iterator[Part[Batch]]: ...


@dataclass(kw_only=True)
class SequentialReader(Reader):
    """A reader for a format that can only be parsed from the start of the file to its end."""

    def open(self) -> Stream:
        return self.content.open()

    @abstractmethod
    def scan(self, stream: Stream, rules: Rules, tally: Tally) -> Iterator[Batch]:
        """Yield the batches of the whole file from `stream`, which `open` returned."""

    def parts(self, part_bytes: int, whole_files: bool, rules: Rules) -> Iterator[Part[Batch]]:
        if whole_files and self.content.size is not None:
            yield _WholeFile(self.content.size, self, rules)
            return
        tally, progress = Tally(), PartSizer(self.content)
        with self.open() as stream:
            batches = self.scan(stream, rules, tally)
            for part, last in carry(batches, tally, part_bytes, narrow=self.numbered):
                yield replace(part, size=progress.advance(stream, last))


class PartSizer:
    """Gives each part of a file its share of the stored (compressed) size, to show progress."""

    def __init__(self, content: Content) -> None:
        self._size, self._done = content.size or 0, 0

    def advance(self, stream: Stream, last: bool) -> int:
        """Return how many stored bytes `stream` has consumed since the previous call.

        For the `last` part, return all that remains of the file's size.
        """
        before = self._done
        self._done = self._size if last else min(stream.stored.position, self._size)
        return self._done - before


@dataclass
class _WholeFile:
    """A part that is an entire file, parsed by the thread or worker that receives it."""

    size: int
    reader: SequentialReader
    rules: Rules

    def batches(self, tally: Tally) -> Iterator[Batch]:
        with self.reader.open() as stream:
            yield from self.reader.scan(stream, self.rules, tally)


@dataclass
class Carried:
    """A part that holds its batches in memory, because they were parsed in advance."""

    size: int = 0
    held: list[Batch] = field(default_factory=list)
    tally: Tally = field(default_factory=Tally)

    def batches(self, tally: Tally) -> Iterator[Batch]:
        tally.add(self.tally)
        for batch in self.held:
            yield _map(_widen, batch)


def carry(
    batches: Iterator[Batch], tally: Tally, part_bytes: int, narrow: bool = False
) -> Iterator[tuple[Carried, bool]]:
    """Yield copies of `batches` in parts of about `part_bytes`, each with whether it is the last.

    The counts that accumulate in `tally` are moved into the parts. With `narrow`, all labels must
    fit in 32 bits, and are stored in that size.
    """
    part, held = Carried(), 0
    for batch in batches:
        weight = sum(map(_weight, batch))
        if part.held and held + weight > part_bytes:
            yield part, False
            part, held = Carried(), 0
        part.held.append(_map(lambda column: _copy(column, narrow), batch))
        held += weight
        _move(tally, part.tally)
    _move(tally, part.tally)
    yield part, True


def _map(change: Callable[[Labels | None], Any], batch: Batch) -> Batch:
    return type(batch)(*map(change, batch))


def _move(tally: Tally, into: Tally) -> None:
    """Add the counts of `tally` to `into`, and reset `tally`."""
    into.add(tally)
    vars(tally).update(vars(Tally()))


def _weight(column: Labels | None) -> int:
    """Return the bytes of memory that `column` takes."""
    if isinstance(column, Text):
        return column.offsets.nbytes + column.data.nbytes
    return 0 if column is None else 8 * len(column)


def _copy(column: Labels | None, narrow: bool) -> Labels | None:
    if isinstance(column, Text):
        return Text(column.offsets.copy(), column.data.copy())
    return None if column is None else column.astype(np.uint32 if narrow else np.int64)


def _widen(column: Labels | None) -> Labels | None:
    return column.astype(np.int64, copy=False) if isinstance(column, np.ndarray) else column


def declared_ids(first: int, vertices: int, where: str) -> IdRange:
    """Return the range of `vertices` ids from `first`, or raise `InputError` if it is too large.

    `where` names the header that declares the count.
    """
    if vertices > MAX_VERTICES:
        raise InputError(
            f"{where} declares {vertices:,} vertices, past the limit of {MAX_VERTICES:,};"
            " check the header"
        )
    return IdRange(first, vertices)


def intersect(one: IdRange | None, other: IdRange | None) -> IdRange | None:
    """Return the ids that lie in both ranges. None stands for a range without limits."""
    if one is None or other is None:
        return one or other
    first = max(one.first, other.first)
    return IdRange(first, max(min(sum(one), sum(other)) - first, 0))
