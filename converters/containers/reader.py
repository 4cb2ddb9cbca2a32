"""What a format tells of one file, and the parts of a file that must be read from the front."""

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
    """A number of entries that binds, and the line that declares it."""

    entries: int
    where: str


@dataclass(kw_only=True)
class Reader(ABC):
    content: Content
    summary: str  # for people
    text_label: TextLabel | None = None  # the first in the head of the file
    numbered: bool = False  # the format knows no labels but numbers
    ids: IdRange | None = None
    side_offset: int | None = None
    count: Count | None = None
    memory: int = 0  # beyond the common buffers
    library: int = 0  # of that memory, what all threads share
    directed: bool = True  # false where the file says that the order of two ends means nothing
    holds_gil: bool = False  # it is parsed in Python, and slowly
    url_level: str | None = None  # the default, where links are relative and so need a level
    format: str | None = None  # as `--format` names it
    vertices: "Reader | None" = None  # where the file lists its own
    choice: Choice | None = None  # for a table

    def for_shard(self, content: Content) -> "Reader | None":
        """A reader for another file of the same layout, where that saves looking at its rows."""
        return None

    def reserve(self, budget: Budget, shares: int) -> int:
        """Take more memory for all parts, from one of so many shares, and return its bytes."""
        return 0

    def refuse_empty(self, files: str) -> None:
        """Raise `InputError` if it is a fault that `files` of this format hold nothing to read."""
        return

    def warnings(self, tally: Tally) -> list[InputWarning]:
        """Return the warnings about this file that the `tally` of the whole input calls for."""
        return []

    @abstractmethod
    def parts(self, part_bytes: int, whole_files: bool, rules: Rules) -> Iterator[Part[Batch]]: ...


@dataclass(kw_only=True)
class SequentialReader(Reader):
    def open(self) -> Stream:
        return self.content.open()

    @abstractmethod
    def scan(self, stream: Stream, rules: Rules, tally: Tally) -> Iterator[Batch]:
        """The batches of the whole file, from the stream that `open` gave."""

    def parts(self, part_bytes: int, whole_files: bool, rules: Rules) -> Iterator[Part[Batch]]:
        if whole_files and self.content.size is not None:
            yield _WholeFile(self.content.size, self, rules)
            return
        tally, progress = Tally(), Progress(self.content)
        with self.open() as stream:
            batches = self.scan(stream, rules, tally)
            for part, last in carry(batches, tally, part_bytes, narrow=self.numbered):
                yield replace(part, size=progress.advance(stream, last))


class Progress:
    """Shares out a file's stored size among the parts that are cut from its stream."""

    def __init__(self, content: Content) -> None:
        self._size, self._done = content.size or 0, 0

    def advance(self, stream: Stream, last: bool) -> int:
        before = self._done
        self._done = self._size if last else min(stream.stored.position, self._size)
        return self._done - before


@dataclass
class _WholeFile:
    size: int
    reader: SequentialReader
    rules: Rules

    def batches(self, tally: Tally) -> Iterator[Batch]:
        with self.reader.open() as stream:
            yield from self.reader.scan(stream, self.rules, tally)


@dataclass
class Carried:
    """A part that was parsed before it was handed out."""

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
    """Group copies of `batches`, which count into `tally`, and say which group is the last.

    With `narrow`, all labels fit 32 bits, and are held so.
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
    into.add(tally)
    vars(tally).update(vars(Tally()))


def _weight(column: Labels | None) -> int:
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
    if vertices > MAX_VERTICES:
        raise InputError(
            f"{where} declares {vertices:,} vertices, past the limit of {MAX_VERTICES:,};"
            " check the header"
        )
    return IdRange(first, vertices)


def intersect(one: IdRange | None, other: IdRange | None) -> IdRange | None:
    if one is None or other is None:
        return one or other
    first = max(one.first, other.first)
    return IdRange(first, max(min(sum(one), sum(other)) - first, 0))
