"""Label quickly the rows of links that need no URL resolving, which are the majority.

For page labels, those are the rows whose two URLs are normalized already. For host labels, they are
the rows whose URLs start with a simple scheme and host, or whose target is a path from the root.
One scan finds them in the reader's buffers. It may miss a row, which the caller then resolves in
full.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base.text import Text
from fastcolor_ooc.converters.source import Tally
from fastcolor_ooc.converters.source.validate import MAX_LABEL_BYTES
from fastcolor_ooc.converters.text.scan import SLACK
from fastcolor_ooc.converters.urls.arena import START, STOP, Span, are_equal, is_empty
from fastcolor_ooc.converters.urls.plain import GROWTH, is_own_label, plain_host
from fastcolor_ooc.extsort.labels.keys import substrings
from fastcolor_ooc.extsort.labels.strings import are_same, copy_bytes
from fastcolor_ooc.runtime.jit import jit, subroutine

_SURELY_SHORT = MAX_LABEL_BYTES // GROWTH // 2  # two such ends make no label that is too long
_SPACE, _SLASH, _BACKSLASH = b" /\\"
_NO_TEXT = Text.of([])


class Shortcut(NamedTuple):
    """A batch split into finished rows and the rest, each as a source and a target column."""

    ready: list[Text]  # as labels
    rest: list[Text]  # as they were written


def between_pages(sources: Text, targets: Text, tally: Tally) -> Shortcut:
    """Return the rows whose two URLs are page labels already, and the remaining rows."""
    is_done = np.ones(len(sources.offsets) - 1, bool)
    spare = np.empty(MAX_LABEL_BYTES + SLACK, np.uint8)
    for column in sources, targets:
        _keep_own_labels(column, spare, is_done)
    tally.followed += int(np.count_nonzero(is_done))
    return Shortcut(_select([sources, targets], is_done), _select([sources, targets], ~is_done))


def between_hosts(sources: Text, targets: Text, tally: Tally) -> Shortcut:
    """Return the edges between hosts for the rows that are simple, and the remaining rows.

    Links within one host are counted in `tally` and left out. If a source's first link is of that
    kind, it becomes a self-loop, so that the host is still a vertex.
    """
    rows = len(sources.offsets) - 1
    is_done = np.zeros(rows, bool)
    room = rows * SLACK  # a plain host is shorter
    u, v = (Text(np.zeros(rows + 1, np.int64), np.empty(room, np.uint8)) for _ in range(2))
    count, lone, loops = _write_hosts(sources, targets, u, v, is_done)
    tally.lone += lone
    tally.folded += loops
    tally.followed += int(np.count_nonzero(is_done))
    ready = [Text(ends[: count + 1], data[: ends[count]]) for ends, data in (u, v)]
    return Shortcut(ready, _select([sources, targets], ~is_done))


def _select(columns: Sequence[Text], chosen: np.ndarray) -> list[Text]:
    rows = chosen.nonzero()[0]
    if len(rows) == len(chosen):
        return list(columns)
    if not len(rows):
        return [_NO_TEXT for _ in columns]
    return [substrings(data, offsets[rows], offsets[1:][rows]) for offsets, data in columns]


@subroutine
def _has_slack(text: Text, row: int) -> bool:
    """Return whether `SLACK` bytes follow `row` in the array, so that a scan may read past it."""
    return bool(text.offsets[row + 1] + SLACK <= len(text.data))


@subroutine
def _repeats(text: Text, row: int) -> bool:
    return row > 0 and are_same(text, row - 1, text, row)


@jit
def _keep_own_labels(urls: Text, spare: np.ndarray, marks: np.ndarray) -> None:
    """Set `marks` to False for each row whose URL is not surely a label already.

    `spare` is a buffer for the last rows, which lack the padding that the scan needs.
    """
    is_label = False
    for row in range(len(marks)):
        start, stop = urls.offsets[row], urls.offsets[row + 1]
        if stop - start > MAX_LABEL_BYTES:
            is_label = False
        elif not _has_slack(urls, row):
            for i in range(stop - start):
                spare[i] = urls.data[start + i]
            is_label = is_own_label(spare, 0, stop - start)
        elif not _repeats(urls, row):
            is_label = is_own_label(urls.data, start, stop)
        marks[row] &= is_label


@jit
def _write_hosts(
    sources: Text, targets: Text, u: Text, v: Text, is_done: np.ndarray
) -> tuple[int, int, int]:
    """Write the hosts of the simple rows' ends into `u` and `v`, and mark those rows in `is_done`.

    Return the number of edges written, of self-loops among them, and of links within one host.
    """
    count = lone = loops = 0
    host, is_vertex = (0, 0), False
    for row in range(len(is_done)):
        if not (_has_slack(sources, row) and _has_slack(targets, row)):
            break
        if not _repeats(sources, row):
            host, is_vertex = _host(sources, row), False
        other = _host(targets, row)
        if is_empty(host) or (is_empty(other) and not _is_from_root(targets, row)):
            continue
        is_done[row] = True
        if is_empty(other) or are_equal(sources.data, host, targets.data, other):
            loops += 1
            if is_vertex:
                continue
            lone += 1
            _append(sources.data, host, v, count)
        else:
            _append(targets.data, other, v, count)
        _append(sources.data, host, u, count)
        count, is_vertex = count + 1, True
    return count, lone, loops


@subroutine
def _host(urls: Text, row: int) -> Span:
    start, stop = urls.offsets[row], urls.offsets[row + 1]
    return plain_host(urls.data, start, stop) if stop - start <= _SURELY_SHORT else (start, start)


@subroutine
def _is_from_root(urls: Text, row: int) -> bool:
    """Return whether the URL in `row` is a path from the root, like `/about` but not `//host`."""
    start, stop = urls.offsets[row], urls.offsets[row + 1]
    if not (1 < stop - start <= _SURELY_SHORT and urls.data[start] == _SLASH):
        return False
    second = urls.data[start + 1]
    return bool(second > _SPACE and second != _SLASH and second != _BACKSLASH)


@subroutine
def _append(data: np.ndarray, host: Span, text: Text, count: int) -> None:
    length = host[STOP] - host[START]
    copy_bytes(data, host[START], length, text.data, text.offsets[count])
    text.offsets[count + 1] = text.offsets[count] + length
