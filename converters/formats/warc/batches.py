"""Pages to batches of links. Each link repeats its page's URL and base, so a page may fill many."""

from collections.abc import Iterable, Iterator
from operator import mul

import numpy as np

from fastcolor_ooc.base.sizes import MIB
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.converters.formats.warc.capture import Capture
from fastcolor_ooc.converters.source import Links

_BATCH_BYTES = MIB
_ROW_BYTES = 3 * 8  # the offsets of a link's three columns
_LINE_BREAK = ord("\n")


def batches(pages: Iterable[Capture]) -> Iterator[Links]:
    batch = _Batch()
    for page in pages:
        base = (page.base or "").encode()
        row_bytes = len(page.url) + len(base) + _ROW_BYTES
        for lines, count in _split_links(page, max(1, _BATCH_BYTES // row_bytes)):
            batch.urls.append(page.url)
            batch.bases.append(base)
            batch.counts.append(count)
            batch.lines += lines
            batch.size += len(lines) + count * row_bytes
            if batch.size >= _BATCH_BYTES:
                yield batch.links()
                batch = _Batch()
    if batch.size:
        yield batch.links()


def _split_links(page: Capture, most: int) -> Iterator[tuple[bytearray, int]]:
    """Yield the page's links in groups of at most `most`, each with its number of links."""
    if page.link_count <= most:
        yield page.links, page.link_count
        return
    ends, start = _line_breaks(page.links), 0
    for first in range(0, page.link_count, most):
        count = min(most, page.link_count - first)
        stop = int(ends[first + count - 1]) + 1
        yield page.links[start:stop], count
        start = stop


def _line_breaks(lines: bytearray) -> np.ndarray:
    return np.flatnonzero(np.frombuffer(lines, np.uint8) == _LINE_BREAK)


class _Batch:
    def __init__(self) -> None:
        self.urls: list[bytes] = []
        self.bases: list[bytes] = []
        self.counts: list[int] = []  # of each page's links
        self.lines = bytearray()  # a link on each
        self.size = 0  # in bytes, once it is made into `Links`

    def links(self) -> Links:
        ends = _line_breaks(self.lines)
        offsets = np.concatenate([[0], ends - np.arange(len(ends))])
        targets = Text(offsets, np.frombuffer(self.lines.replace(b"\n", b""), np.uint8))
        return Links(self._repeated(self.urls), targets, self._repeated(self.bases))

    def _repeated(self, labels: list[bytes]) -> Text:
        """Return a column that has each page's label once for each of its links."""
        lengths = np.repeat([0, *map(len, labels)], [1, *self.counts])
        data = bytearray().join(map(mul, labels, self.counts))
        return Text(np.cumsum(lengths), np.frombuffer(data, np.uint8))
