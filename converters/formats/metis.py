"""Read METIS and DIMACS10: a header `n m [fmt [ncon]]`, then a line of neighbors for each vertex.

The text is parsed in blocks that are cut at any blank, so a line may have any length. An *arc* is
one entry in a list of neighbors; each edge appears as two arcs.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.containers.files import bare_name
from fastcolor_ooc.converters.containers.reader import SequentialReader, declared_ids
from fastcolor_ooc.converters.containers.streams import Stream
from fastcolor_ooc.converters.formats.probe import Probe
from fastcolor_ooc.converters.source import Tally
from fastcolor_ooc.converters.source.refusal import OTHER_FORMAT, SKIP, Guess, Refusal
from fastcolor_ooc.converters.source.validate import BATCH_EDGES, MEND, Batch, Rules, validate
from fastcolor_ooc.converters.text.decoding import Head, Line, TextFile
from fastcolor_ooc.converters.text.scan import (
    LF,
    PERCENT,
    SLACK,
    SPACE,
    TAB,
    count_digits,
    ends_line,
    find,
    next_line,
    read_digits,
)
from fastcolor_ooc.runtime.jit import U, jit

_HEADER = re.compile(r"\s*([0-9]{1,30})\s+([0-9]{1,30})(?:\s+([01]{1,3})(?:\s+([0-9]{1,6}))?)?\s*$")
_ID = re.compile(r"[0-9]{1,30}")
_BLOCK_BYTES = 2 * BATCH_EDGES  # a neighbor takes two bytes at least
# Indices in the parser's state, which carries over from block to block: the current vertex, the
# current field in its line, whether that line is a comment, and the counts of comments and bad ids.
_VERTEX, _FIELD, _IN_COMMENT, _COMMENTS, _BAD = range(5)


class MetisHeader(NamedTuple):
    """What the header line of a METIS file declares."""

    vertices: int
    edges: int
    leading: int  # how many numbers precede a line's first neighbor
    step: int  # numbers per neighbor: 2 with edge weights, or else 1


def _shape(line: Line) -> MetisHeader | None:
    """Return what `line` declares, or None if it does not look like a METIS header."""
    match = _HEADER.match(line.text)
    if not match:
        return None
    sized, weighted, edge_weights = map(int, (match[3] or "").zfill(3))
    leading = sized + (int(match[4] or 0) or 1) * weighted
    return MetisHeader(int(match[1]), int(match[2]), leading, 1 + edge_weights)


def detect(probe: Probe) -> bool:
    """Return whether the file is in METIS format.

    The first line of an edge list looks like a header too, so the lines below it must decide. A
    damaged METIS file should also be recognized, or it might be misread as an edge list.
    """
    head, options = probe.head, probe.options
    if options.columns or options.delimiter or options.header:
        return False
    if not head.rows or not (shape := _shape(head.rows[0])):
        return False
    start = _Start(head, shape)
    if start.is_named and start.is_ragged and set(start.widths) != {4}:
        return True
    if not start.has_only_ids():
        return False
    # An edge list has few columns, and hardly varies in their number.
    if len(start.widths) > 3 or max(start.widths, default=0) > 8:
        return True
    return start.is_whole_graph() if start.has_declared_size() else start.is_part_of_graph()


class _Start:
    """The first lines of a file, interpreted as lists of neighbors below the header `shape`."""

    def __init__(self, head: Head, shape: MetisHeader) -> None:
        self.shape, self.complete = shape, head.complete
        self.is_named = bare_name(head.file.content.file_name).endswith((".graph", ".metis"))
        below = head.lines[head.rows[0].number :]
        self.lines = [line.text.split() for line in below if not line.is_comment]
        self.widths = Counter(len(line) for line in self.lines if line)
        self.is_ragged = bool(set(self.widths) - {2, 3})  # unlike edges, with or without weights
        self.lists = [line[shape.leading :: shape.step] for line in self.lines[: shape.vertices]]
        self.entries = sum(map(len, self.lists))

    def has_only_ids(self) -> bool:
        """Return whether all neighbors are whole numbers, and no data follows the last vertex."""
        are_ids = all(_ID.fullmatch(field) for line in self.lists for field in line)
        return are_ids and not any(self.lines[self.shape.vertices :])

    def has_declared_size(self) -> bool:
        """Return whether these lines are the whole file, and match the counts in its header."""
        has_lines = self.complete and len(self.lines) >= self.shape.vertices - 1
        return has_lines and self.entries == 2 * self.shape.edges

    def is_whole_graph(self) -> bool:
        """Return whether these lines, which match the header's counts, form a METIS graph."""
        if not self.entries:
            return self.is_named or self.shape.vertices > 3
        mirrored = self._mirrored_arcs()
        is_simple = len(self.lines) >= self.shape.vertices and mirrored == self.entries
        return is_simple or (self.is_ragged and bool(mirrored))

    def is_part_of_graph(self) -> bool:
        """Return whether the lines are the start of a METIS file, or a damaged one."""
        mirrored, widths, is_cut = self._mirrored_arcs(), self.widths, not self.complete
        if mirrored is None or not self.entries:
            return False
        # In an edge list a few arcs may all have their reverse by chance, but hardly 16.
        if mirrored >= (1 if self.is_named and is_cut else 16):
            return True
        # In an edge list, the great majority of lines have the same 2, 3 or 4 columns.
        if self.is_ragged and max(widths[2], widths[3], widths[4]) < 0.8 * widths.total():
            return any((self.is_named, mirrored, is_cut))
        degrees = {len(line) * self.shape.vertices for line in self.lists}
        is_regular = degrees == {2 * self.shape.edges}
        return (is_regular and is_cut) or (self.is_named and self.is_ragged)

    def _mirrored_arcs(self) -> int | None:
        """Return the number of arcs between two different vertices whose lines are both sampled.

        Return None if such an arc lacks its reverse, or if any id is out of range.
        """
        arcs = {(u, int(v)) for u, line in enumerate(self.lists, 1) for v in line}
        inner = {(u, v) for u, v in arcs if v <= len(self.lists) and u != v}
        are_in_range = all(0 < v <= self.shape.vertices for _, v in arcs)
        return len(inner) if are_in_range and all((v, u) in arcs for u, v in inner) else None


def open_edges(probe: Probe) -> "_MetisReader":
    head = probe.head
    content, rows = head.file.content, head.rows
    if not rows or not (shape := _shape(rows[0])):
        raise Refusal(f"{content.name} does not open with `n m [fmt [ncon]]`", OTHER_FORMAT)
    where = head.file.where(rows[0].number, rows[0].text)
    return _MetisReader(
        content=content,
        summary="METIS",
        numbered=True,
        ids=declared_ids(1, shape.vertices, where),
        file=head.file,
        header=rows[0],
        shape=shape,
    )


@dataclass(kw_only=True)
class _MetisReader(SequentialReader):
    file: TextFile
    header: Line
    shape: MetisHeader

    def open(self) -> Stream:
        return self.file.open(self.header.stop)

    def scan(self, stream: Stream, rules: Rules, tally: Tally) -> Iterator[Batch]:
        sources, targets, lines = np.empty((3, BATCH_EDGES + 1), np.int64)
        state = np.zeros(5, np.int64)
        rules = replace(rules, ranges=rules.ranges if rules.ranges[0] != self.ids else (None, None))
        entries = loops = 0

        def where(row: int) -> str:
            return self.file.where(self.header.number + lines[row] + 1, str(targets[row]))

        for data, stop in _blocks(stream):
            end, count = _neighbors(
                data, stop, self.shape, rules.skip, state, sources, targets, lines
            )
            if end < stop:
                raise self._bad_field(state, data[end:stop])
            entries += count
            loops += int(np.count_nonzero(sources[:count] == targets[:count]))
            yield validate(sources[:count], targets[:count], None, rules, tally, where)
        read, comments, bad = (int(state[key]) for key in (_VERTEX, _COMMENTS, _BAD))
        tally.lines += self.header.number + read + comments
        tally.skipped += self.header.number + comments + max(read - self.shape.vertices, 0)
        tally.bad += bad
        tally.extra += entries + bad - min(read, self.shape.vertices)
        self._check_counts(read, entries + bad, loops, rules, tally)

    def _bad_field(self, state: np.ndarray, rest: np.ndarray) -> InputError:
        """Return the error for the bad field at the start of the unparsed text `rest`."""
        number = self.header.number + state[_VERTEX] + state[_COMMENTS] + 1
        where = self.file.where(number, re.split(rb"[\r\n]", rest[:400].tobytes())[0])
        vertices = self.shape.vertices
        if state[_VERTEX] >= vertices:
            return Refusal(
                f"{where} follows the {vertices:,} declared vertices", SKIP, by_hand=MEND
            )
        return Refusal(
            f"{where} starts with an id outside the declared vertices (1 to {vertices})",
            SKIP,
            by_hand=MEND,
        )

    def _check_counts(
        self, lines: int, entries: int, loops: int, rules: Rules, tally: Tally
    ) -> None:
        """Refuse the file if the numbers of `lines` and neighbor `entries` contradict its header.

        If `rules` skips bad lines, count the missing lines as bad instead.
        """
        vertices, edges = self.shape[:2]
        # Writers count a loop as half an edge or as one, and editors drop a last blank line.
        agrees = 2 * edges in (entries, entries + loops, entries - loops)
        if agrees and lines >= vertices - 1:
            return
        if rules.skip:
            tally.bad += max(vertices - lines, 0)
            tally.extra += max(vertices - lines, 0)
            return
        found = f"{vertices:,} vertices, but the file has lines for {lines:,}"
        if lines >= vertices:
            found = f"{edges:,} edges, so {2 * edges:,} neighbors, but the file has {entries:,}"
        # Lists of neighbors would pass for edges with weights, so only pairs are worth a guess.
        guesses = [Guess("if it is one", format="edgelist")] if entries == 2 * lines else []
        raise self.file.error(
            self.header,
            f"declares {found}",
            *guesses,
            by_hand="download it again",
        )


def _blocks(stream: Stream) -> Iterator[tuple[np.ndarray, int]]:
    """Yield a buffer and the length of the text in it, for each block of `stream`.

    A block ends at a blank or a line end. An LF is put just past it, to stop any search. The same
    buffer is used for every block.
    """
    data = np.zeros(_BLOCK_BYTES + SLACK, np.uint8)
    rest, ended = b"", True
    while True:
        data[: len(rest)] = np.frombuffer(rest, np.uint8)
        filled = len(rest) + stream.readinto(data.data[len(rest) : _BLOCK_BYTES])
        if filled < _BLOCK_BYTES:
            open_line = data[filled - 1] != LF if filled else not ended
            data[filled : filled + 2] = LF
            yield data, filled + int(open_line)
            return
        tail = data[filled - 64 : filled].tobytes()
        # The last field moves to the next block. One of 64 bytes or more is cut in two instead,
        # which does no harm: no id is that long, so it is a comment or an error anyway.
        keep = re.search(rb"((?<=[ \t\n\r])[^ \t\n\r]*)?\r?\Z", tail)
        rest = keep[0] if keep else b""
        stop = filled - len(rest)
        ended = data[stop - 1] == LF
        data[stop] = 0 if data[stop - 1] == 13 else LF
        data[stop + 1] = LF
        yield data, stop


@jit
def _neighbors(
    data: np.ndarray,
    stop: int,
    shape: MetisHeader,
    skip: bool,
    state: np.ndarray,
    sources: np.ndarray,
    targets: np.ndarray,
    lines: np.ndarray,
) -> tuple[int, int]:
    """Write the arcs in `data[:stop]` to `sources` and `targets`, and update `state`.

    `lines` receives each arc's line, counted from below the header. Return the position reached and
    the number of arcs. The position is before `stop` if a bad field was met and `skip` is not set.
    """
    vertex, field, in_comment = state[_VERTEX], state[_FIELD], state[_IN_COMMENT]
    position = count = 0
    while position < stop:
        byte = data[U(position)]
        if ends_line(byte):
            position = next_line(data, position)
            state[_COMMENTS] += in_comment
            vertex += 1 - in_comment
            field = in_comment = 0
        elif (byte == SPACE) | (byte == TAB):
            position += 1
        elif in_comment | ((byte == PERCENT) & (field == 0)):
            in_comment = 1
            position = min(find(data, position, LF), stop)
        else:
            end = position + count_digits(data, position)
            v = read_digits(data, position, end)
            after = data[U(end)]
            whole = (after == SPACE) | (after == TAB) | ends_line(after)
            if not whole:
                end = min(find(data, end, SPACE), stop)
            if (field >= shape.leading) & ((field - shape.leading) & (shape.step - 1) == 0):
                if whole & (v >= 1) & (v <= shape.vertices) & (vertex < shape.vertices):
                    sources[U(count)] = vertex + 1
                    targets[U(count)] = v
                    lines[U(count)] = vertex + state[_COMMENTS]
                    count += 1
                elif skip:
                    state[_BAD] += 1
                else:
                    break
            field += 1
            position = end + ((after == SPACE) & (end < stop))
    state[_VERTEX], state[_FIELD], state[_IN_COMMENT] = vertex, field, in_comment
    return position, count
