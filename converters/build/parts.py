"""Readers to parts. Small files go together, since each part costs the sort files of its own."""

from collections.abc import Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.containers.reader import Carried, Reader
from fastcolor_ooc.converters.source import Part, Tally
from fastcolor_ooc.converters.source.refusal import blaming
from fastcolor_ooc.converters.source.validate import Batch, Rules
from fastcolor_ooc.runtime.processes import WorkerPool

_SMALL_SHARE = 16  # a file is small if so many fit in a part
_INFLATION = 4  # a guess, which only decides how much a bundle holds
_BUNDLE_FILES = 1_000


def cut_parts(
    readers: Sequence[Reader], part_bytes: int, whole_files: bool, rules: Rules
) -> Iterator[Part[Any]]:
    try:
        for group in _groups(readers, part_bytes):
            if len(group) == 1:
                yield from _file_parts(group[0], part_bytes, whole_files, rules)
            else:
                size = sum(reader.content.size or 0 for reader in group)
                yield _Bundle(size, group, part_bytes, rules)
    except InputError as error:
        yield _Failure(error)


def _file_parts(
    reader: Reader, part_bytes: int, whole_files: bool, rules: Rules
) -> Iterator[Part[Batch]]:
    """Yield the parts of one file, so that any refusal records that file as the one at fault."""
    with blaming(reader.content.name):
        for part in reader.parts(part_bytes, whole_files, rules):
            yield _FilePart(part.size, part, reader.content.name)


@dataclass
class _FilePart:
    size: int
    part: Part[Batch]
    file: str

    def batches(self, tally: Tally) -> Iterator[Batch]:
        with blaming(self.file):
            yield from self.part.batches(tally)


def _groups(readers: Sequence[Reader], part_bytes: int) -> Iterator[list[Reader]]:
    group: list[Reader] = []
    held = 0
    for reader in readers:
        size = reader.content.size
        is_small = size is not None and _SMALL_SHARE * size <= part_bytes
        weight = _INFLATION * (size or 0) if is_small else part_bytes + 1
        if group and (held + weight > part_bytes or len(group) == _BUNDLE_FILES):
            yield group
            group, held = [], 0
        group.append(reader)
        held += weight
    if group:
        yield group


@dataclass
class _Bundle:
    size: int
    readers: list[Reader]
    part_bytes: int
    rules: Rules

    def batches(self, tally: Tally) -> Iterator[Batch]:
        for reader in self.readers:
            for part in _file_parts(reader, self.part_bytes, True, self.rules):
                yield from part.batches(tally)


@dataclass
class _Failure:
    """An error of the generator, as a part, so that the errors of earlier parts come first."""

    error: InputError
    size: int = 0

    def batches(self, tally: Tally) -> Iterator[Any]:
        raise self.error


def in_workers(parts: Iterable[Part[Any]], workers: WorkerPool) -> Iterator[Part[Any]]:
    """Yield parts that `workers` parse, but for those that were parsed as they were cut."""
    for part in parts:
        is_parsed = isinstance(part, _FilePart) and isinstance(part.part, Carried)
        yield part if is_parsed else _InWorker(part.size, part, workers)


@dataclass
class _InWorker:
    size: int
    part: Part[Any]
    workers: WorkerPool

    def batches(self, tally: Tally) -> Iterator[Any]:
        counted = yield from self.workers.iterate(_counted_batches, self.part)
        tally.add(counted)


def _counted_batches(part: Part[Any]) -> Generator[Any, None, Tally]:
    tally = Tally()
    yield from part.batches(tally)
    return tally
