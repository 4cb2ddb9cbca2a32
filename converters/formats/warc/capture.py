"""What one record of a crawl gives to the graph, whether it holds the reply or a summary of it."""

from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from fastcolor_ooc.base.sizes import KIB, MIB

PAGE, REDIRECT, REVISIT, OTHER = "pages", "redirects", "revisits", "others"
PIECE_BYTES = 64 * KIB  # of a body, handled at once
MAX_PAGE_BYTES = 32 * MIB  # once unpacked; bounds the time that a page takes
MAX_LINK_BYTES = 8 * MIB  # of one page's links, which wait until its `<base>` is known
_HTML_TYPES = ("text/html", "application/xhtml+xml")


@dataclass
class Capture:
    kind: str = OTHER
    url: str = ""
    base: str | None = None
    links: bytearray = field(default_factory=bytearray)  # as the page has them, end to end
    lengths: array = field(default_factory=lambda: array("q"))
    is_oversize: bool = False  # only its start was read
    is_broken: bool = False  # some of it would not unpack or decode

    def add(self, links: Iterable[str]) -> None:
        encoded = list(map(str.encode, links))
        self.links += b"".join(encoded)
        self.lengths.extend(map(len, encoded))
        if len(self.links) + self.lengths.itemsize * len(self.lengths) > MAX_LINK_BYTES:
            self.is_oversize = True

    def link_only_to(self, url: str) -> None:
        del self.links[:], self.lengths[:]
        self.add([url])

    def within_limits(self, pieces: Iterable[bytes]) -> Iterator[bytes]:
        """The pieces of its body, until that or its links prove too large."""
        size = 0
        for piece in pieces:
            if self.is_oversize or size >= MAX_PAGE_BYTES:
                self.is_oversize = True
                return
            size += len(piece)
            yield piece


def reply_kind(status: str, content_type: str, location: str) -> str:
    if status.startswith("3") and location:
        return REDIRECT
    if status.startswith("2") and content_type.strip().lower().startswith(_HTML_TYPES):
        return PAGE
    return OTHER
