"""Pack the links of crawled pages into batches of bounded size.

One page may fill many batches. A link's *weight* estimates its memory in the next step: its own
text, the URLs of its page and of the page's `<base>`, and a fixed overhead.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.converters.formats.warc.capture import Capture
from fastcolor_ooc.converters.source import Links

_ROW_BYTES = 2 * budget.KEY_BYTES  # what the two ends of a link take besides their text
_LINE_BREAK = ord("\n")


def batches(pages: Iterable[Capture]) -> Iterator[Links]:
    """Yield the links of `pages` in batches that weigh at most about `URL_SLICE_BYTES`."""
    batch, most = _Batch(), budget.URL_SLICE_BYTES
    for page in pages:
        base = page.base.encode() if page.base else b""
        row_bytes = len(page.url) + len(base) + _ROW_BYTES  # a link may inherit either URL
        for lines, count in _split_links(page, row_bytes, most):
            weight = len(lines) + count * row_bytes
            if batch.weight + weight > most and batch.weight:
                yield batch.links()
                batch = _Batch()
            batch.urls.append(page.url)
            batch.bases.append(base)
            batch.counts.append(count)
            batch.lines.append(lines)
            batch.weight += weight
    if batch.weight:
        yield batch.links()


def _split_links(page: Capture, row_bytes: int, most: int) -> Iterator[tuple[bytearray, int]]:
    """Yield the links of `page` in groups that weigh at most about `most`, each with its count.

    `row_bytes` is the weight of a link apart from its own text.
    """
    if len(page.links) + page.link_count * row_bytes <= most:
        yield page.links, page.link_count
        return
    start = 0
    while start < len(page.links):
        stop = page.links.index(b"\n", min(start + most // 2, len(page.links) - 1))
        ends = _line_breaks(page.links[start : stop + 1])[: max(1, most // 2 // row_bytes)]
        stop = start + int(ends[-1]) + 1
        yield page.links[start:stop], len(ends)
        start = stop


def _line_breaks(lines: bytearray) -> np.ndarray:
    return np.flatnonzero(np.frombuffer(lines, np.uint8) == _LINE_BREAK)


class _Batch:
    def __init__(self) -> None:
        self.urls: list[bytes] = []
        self.bases: list[bytes] = []
        self.counts: list[int] = []  # of each page's links
        self.lines: list[bytearray] = []  # each page's links, a line for each
        self.weight = 0

    def links(self) -> Links:
        lines = bytearray().join(self.lines)
        offsets = np.concatenate([[0], _line_breaks(lines) + 1])
        targets = Text(offsets, np.frombuffer(lines, np.uint8))
        bounds = np.cumsum([0, *self.counts])
        return Links(Text.of(self.urls), Text.of(self.bases), targets, bounds)
