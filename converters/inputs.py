"""Paths or arrays in, a `Source` out."""

import io
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np
from isal import igzip

from converters.formats.digits import plain_pairs
from converters.source import Edges, IdRange, ReadOptions, Source, Tally
from fastcolor_ooc.errors import InputError
from fastcolor_ooc.files import Location, locate


def _open(location: Location | None) -> Any:
    file: Any = sys.stdin.buffer if location is None else location.open()
    return igzip.IGzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file


def _blocks(file: BinaryIO, size: int) -> Iterator[bytes]:
    while block := file.read(size):
        yield block if block.endswith(b"\n") else block + file.readline()


def _parse(block: bytes, tally: Tally) -> Iterator[Edges]:
    data = np.frombuffer(bytearray(block + b"\n" * 40), np.uint8)
    sources, targets = np.empty((2, len(block) // 4 + 1), np.int64)
    position = count = 0
    while True:
        position, count = plain_pairs(data, position, len(block), sources, targets, count)
        if position >= len(block):
            break
        end = block.find(b"\n", position) + 1 or len(block)
        fields = block[position:end].replace(b",", b" ").split()
        if fields and fields[0][:1] not in b"#%":
            try:
                sources[count], targets[count] = map(int, fields[:2])
            except ValueError:
                raise InputError(f"not an edge: {block[position:end]!r}") from None
            count += 1
        else:
            tally.skipped += 1
            tally.lines += 1
        position = end
    tally.lines += count
    yield Edges(sources[:count], targets[:count])


@dataclass
class _Part:
    size: int
    location: Location | None
    start: int = 0
    content: bytes | None = None
    whole: bool = False

    def batches(self, tally: Tally) -> Iterator[Edges]:
        if self.content is not None:
            for block in _blocks(io.BytesIO(self.content), 1 << 19):
                yield from _parse(block, tally)
            return
        with _open(self.location) as file:
            if self.start:
                file.seek(self.start - 1)
                file.readline()
            stop = 1 << 62 if self.whole else self.start + self.size
            while file.tell() < stop and (block := file.read(min(1 << 19, stop - file.tell()))):
                yield from _parse(block if block[-1] == 10 else block + file.readline(), tally)


class _Lists:
    def __init__(self, paths: Sequence[str]) -> None:
        self.files = [None if path == "-" else locate(path) for path in paths]
        stamps = {file.identity: file.stamp() for file in self.files if file}
        self.stamps: Any = None if None in self.files else stamps
        self.size = self.stamps and sum(stamp.size for stamp in self.stamps.values())
        self.description = ["edge list"]
        self.text_labels = self.has_vertex_file = False
        self.ids: IdRange | None = None
        self.side_offset: int | None = None
        self.reader_bytes = 16 << 20

    def vertex_parts(self, part_bytes: int, whole_files: bool) -> Iterator[Any]:
        return iter(())

    def edge_parts(self, part_bytes: int, whole_files: bool, ids: IdRange | None) -> Iterator[Any]:
        for location in self.files:
            stamp = location and location.stamp()
            if location and stamp and location.read(0, 2) != b"\x1f\x8b":
                for start in range(0, stamp.size, part_bytes):
                    yield _Part(min(part_bytes, stamp.size - start), location, start)
            elif stamp and whole_files:
                yield _Part(stamp.size, location, whole=True)
            else:
                for block in _blocks(_open(location), part_bytes):
                    yield _Part(0, None, content=block)

    def check(self, tally: Tally) -> None:
        pass

    def unknown_vertex(self, label: int | bytes) -> InputError:
        return InputError(f"no vertex {label!r}")


def open_source(paths: Sequence[str], options: ReadOptions) -> Source:
    return _Lists(paths)


@dataclass
class _Batch:
    edges: Edges
    size: int = 0

    def batches(self, tally: Tally) -> Iterator[Edges]:
        tally.lines += len(self.edges.sources)
        yield self.edges


def array_source(batches: Iterable[tuple[Any, Any]], options: ReadOptions) -> Source:
    source: Any = _Lists(["-"])
    source.edge_parts = lambda *_, **__: (
        _Batch(Edges(np.array(u, np.int64), np.array(v, np.int64))) for u, v in batches
    )
    return source
