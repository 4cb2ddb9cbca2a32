"""Read DIMACS graphs.

The *problem line*, `p edge n m`, declares the size. Lines `e u v` follow it, or in the binary form
(`.col.b`) the lower triangle of the adjacency matrix as bits.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.containers.reader import (
    Reader,
    SequentialReader,
    declared_ids,
    intersect,
)
from fastcolor_ooc.converters.containers.streams import Stream, damaged
from fastcolor_ooc.converters.formats.probe import Probe
from fastcolor_ooc.converters.source import Tally
from fastcolor_ooc.converters.source.refusal import OTHER_FORMAT, Refusal
from fastcolor_ooc.converters.source.validate import BATCH_EDGES, Batch, Rules, validate
from fastcolor_ooc.converters.text.decoding import Head, Line
from fastcolor_ooc.converters.text.lines import LineReader
from fastcolor_ooc.converters.text.syntax import Syntax

_PROBLEM = re.compile(r"p\s+([A-Za-z]+)\s+([0-9]{1,30})(\s+[0-9]+)*\s*$")


def _is_binary(head: Head) -> bool:
    """Return whether the first line is one number: the length of a binary file's text preamble."""
    return bool(head.lines and re.fullmatch(r"[0-9]{1,9}", head.lines[0].text))


def _problem_line(head: Head) -> Line | None:
    """Return the problem line if it is the first line after the comments, or else None."""
    lines = head.lines[1:] if _is_binary(head) else head.lines
    line = next((line for line in lines if line.text[:1] not in "c#%"), None)
    return line if line and _PROBLEM.match(line.text) else None


def detect(probe: Probe) -> bool:
    line = _problem_line(probe.head)
    if not line:
        return False
    # `p q 1` could be a weighted edge between two letters.
    _, kind, *counts = line.text.split()
    return len(counts) > 1 or kind in ("edge", "edges", "col")


def open_edges(probe: Probe) -> Reader:
    head = probe.head
    content, line = head.file.content, _problem_line(head)
    if not line:
        raise Refusal(f"{content.name} has no `p edge N M` line at its top", OTHER_FORMAT)
    _, kind, vertices, *_ = line.text.split()
    ids = declared_ids(1, int(vertices), head.file.where(line.number, line.text))
    if _is_binary(head):
        start = head.lines[0].stop + int(head.lines[0].text)
        return _Triangle(
            content=content,
            summary="DIMACS bits",
            numbered=True,
            directed=False,
            ids=ids,
            start=start,
        )
    return LineReader(
        content=content,
        summary="DIMACS",
        numbered=True,
        directed=kind == "sp",
        ids=ids,
        file=head.file,
        after=line,
        syntax=Syntax(first=1, second=2, tag=ord("a" if kind == "sp" else "e")),
        ranges=(ids, ids),
    )


@dataclass(kw_only=True)
class _Triangle(SequentialReader):
    """Reads binary DIMACS: the lower triangle of the adjacency matrix, from the offset `start` on.

    Each row is padded to whole bytes. So rows 8g to 8g + 7 have g + 1 bytes each, and start at byte
    4g(g + 1) of the triangle.
    """

    start: int

    def scan(self, stream: Stream, rules: Rules, tally: Tally) -> Iterator[Batch]:
        assert self.ids
        ids = intersect(self.ids, rules.ranges[0])
        rules = replace(rules, ranges=(ids, ids))
        groups, rest = divmod(self.ids.size, 8)
        total = (4 * groups + rest) * (groups + 1)
        stream.skip(self.start)
        for done in range(0, total, BATCH_EDGES // 8):
            wanted = min(BATCH_EDGES // 8, total - done)
            data = stream.read(wanted)
            if len(data) < wanted:
                raise InputError(
                    f"{stream.name} is truncated: it ends before the last of its"
                    f" {self.ids.size:,} rows; download or write it again"
                )
            bits = np.flatnonzero(np.unpackbits(data))
            offsets = done + (bits >> 3)
            group = (np.sqrt(offsets + 1).astype(np.int64) - 1) // 2
            row, byte = np.divmod(offsets - 4 * group * (group + 1), group + 1)
            sources, targets = 8 * group + row + 1, 8 * byte + (bits & 7) + 1
            if (targets > sources).any():
                raise damaged(stream.name, "a bit is set above the diagonal")
            tally.lines += len(bits)
            yield validate(sources, targets, None, rules, tally, lambda _: stream.name)
        if stream.peek(64).strip():
            raise damaged(stream.name, "bytes follow its last row")
