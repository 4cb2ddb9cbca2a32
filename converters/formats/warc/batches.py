"""Pages to batches of links. Each link repeats its page's URL and base, so a page may fill many."""

from array import array
from collections.abc import Iterable, Iterator

import numpy as np

from fastcolor_ooc.base.sizes import MIB
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.converters.formats.warc.capture import Capture
from fastcolor_ooc.converters.source import Links

_BATCH_BYTES = MIB
_ROW_BYTES = 3 * 8  # its offsets


def batches(pages: Iterable[Capture]) -> Iterator[Links]:
    batch = _Batch()
    for page in pages:
        url, base = page.url.encode(), (page.base or "").encode()
        step = max(1, _BATCH_BYTES // (len(url) + len(base) + _ROW_BYTES))
        start = 0
        for row in range(0, len(page.lengths), step):
            lengths = page.lengths[row : row + step]
            stop = start + sum(lengths)
            batch.sources.repeat(url, len(lengths))
            batch.targets.extend(memoryview(page.links)[start:stop], lengths)
            batch.bases.repeat(base, len(lengths))
            start = stop
            if batch.size >= _BATCH_BYTES:
                yield batch.links()
                batch = _Batch()
    if batch.size:
        yield batch.links()


class _TextBuilder:
    def __init__(self) -> None:
        self.data, self.lengths = bytearray(), array("q")

    def extend(self, data: bytes | memoryview, lengths: array) -> None:
        self.data += data
        self.lengths += lengths

    def repeat(self, label: bytes, times: int) -> None:
        self.extend(label * times, array("q", [len(label)]) * times)

    def text(self) -> Text:
        offsets = np.concatenate([[0], np.cumsum(self.lengths)])
        return Text(offsets, np.frombuffer(self.data, np.uint8))


class _Batch:
    def __init__(self) -> None:
        self.sources, self.targets, self.bases = _TextBuilder(), _TextBuilder(), _TextBuilder()

    @property
    def size(self) -> int:
        text = len(self.sources.data) + len(self.targets.data) + len(self.bases.data)
        return text + _ROW_BYTES * len(self.targets.lengths)

    def links(self) -> Links:
        return Links(self.sources.text(), self.targets.text(), self.bases.text())
