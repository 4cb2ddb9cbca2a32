"""Cut the input files into parts, the units of work that are read in parallel.

A large file gives several parts. Small files are *bundled* into one part, because the sort writes
separate scratch files for each part. A *tally* holds the counts of the lines that were read.
"""

from collections.abc import Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.containers.reader import Carried, Reader
from fastcolor_ooc.converters.source import Part, Tally
from fastcolor_ooc.converters.source.refusal import blaming
from fastcolor_ooc.converters.source.validate import Batch, Rules
from fastcolor_ooc.runtime.processes import WorkerPool

# A file is small if this many files of its size fit in a part. So a bundle has room for at least
# four files, even after inflation.
_SMALL_SHARE = 16
# The assumed growth of a file when it is decompressed. It only sets how many files a bundle gets.
_INFLATION = 4
# The most files in a bundle. Opening a file takes time however small it is, so without a limit one
# thread could get all the work.
_BUNDLE_FILES = 1_000


def cut_parts(
    readers: Sequence[Reader], part_bytes: int, whole_files: bool, rules: Rules
) -> Iterator[Part[Any]]:
    """Yield parts of about `part_bytes` that cover the files of `readers`, in order.

    With `whole_files`, each compressed file is a single part. If cutting raises `InputError`, the
    last part raises that error when it is read.
    """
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
    """A part of one file, which records that file's name in any refusal that it raises."""

    size: int
    part: Part[Batch]
    file: str

    def batches(self, tally: Tally) -> Iterator[Batch]:
        with blaming(self.file):
            yield from self.part.batches(tally)


def _groups(readers: Sequence[Reader], part_bytes: int) -> Iterator[list[Reader]]:
    """Yield `readers` in consecutive groups: small files together, and each other file alone."""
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
    """A part that reads several small files, one after another."""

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
    """A part that raises an error which occurred while the input was being cut into parts.

    The error is delayed in this way so that errors in earlier parts are reported first.
    """

    error: InputError
    size: int = 0

    def batches(self, tally: Tally) -> Iterator[Any]:
        raise self.error


def in_workers(parts: Iterable[Part[Any]], workers: WorkerPool) -> Iterator[Part[Any]]:
    """Yield each of `parts`, wrapped so that a process of `workers` parses it.

    A part that was already parsed when it was cut is yielded unchanged.
    """
    for part in parts:
        is_parsed = isinstance(part, _FilePart) and isinstance(part.part, Carried)
        yield part if is_parsed else _InWorker(part.size, part, workers)


@dataclass
class _InWorker:
    """A part whose batches are parsed in a worker process."""

    size: int
    part: Part[Any]
    workers: WorkerPool

    def batches(self, tally: Tally) -> Iterator[Any]:
        counted = yield from self.workers.iterate(_counted_batches, self.part)
        tally.add(counted)


def _counted_batches(part: Part[Any]) -> Generator[Any, None, Tally]:
    """Yield the batches of `part`, and then return its tally."""
    tally = Tally()
    yield from part.batches(tally)
    return tally
