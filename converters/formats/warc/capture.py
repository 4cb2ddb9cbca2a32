"""Define `Capture`, which holds what one record of a web archive contributes to the graph.

The record may hold an HTTP reply (WARC) or a summary of the reply (WAT). A *revisit* is a record
which says that a URL's content was the same as in an earlier record.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from fastcolor_ooc.base.sizes import KIB, MIB

PAGE, REDIRECT, REVISIT, OTHER = "pages", "redirects", "revisits", "others"
PIECE_BYTES = 64 * KIB  # of a body, handled at once
MAX_PAGE_BYTES = 32 * MIB  # once unpacked; bounds the time that a page takes
MAX_LINK_BYTES = 8 * MIB  # of one page's links, which wait until its `<base>` is known
_LINK_OVERHEAD = 7  # bytes; with its line break, the size of a link's offset in a batch
XHTML = "application/xhtml+xml"
_HTML_TYPES = ("text/html", XHTML)
# The HTML standard's "shared declarative refresh steps": a delay, and then perhaps a URL.
_REFRESH = re.compile(
    r"""\s*+[\d.]++(?=[\s;,])\s*+[;,]?+\s*+(?:url\s*+=\s*+)?+(?:"([^"]*)|'([^']*)|(.*))""",
    re.ASCII | re.IGNORECASE | re.DOTALL,
)


@dataclass(slots=True)
class Capture:
    """The kind, URL and links of one record, filled in while the record is parsed."""

    kind: str = OTHER
    url: bytes = b""
    base: str | None = None
    links: bytearray = field(default_factory=bytearray)  # as the page has them, each on a line
    link_count: int = 0
    is_oversize: bool = False  # only its start was read
    is_broken: bool = False  # some of it is missing, or would not unpack or decode
    revisits_page: bool = False  # the record is a revisit, and the content may be a page

    def add(self, links: list[str]) -> None:
        """Append links. Line breaks within a link are dropped, as a URL parser would drop them."""
        if not links:
            return
        if "\n" in "".join(links):
            links = [link.replace("\n", "") for link in links]
        self.links += "\n".join(links).encode()
        self.links += b"\n"
        self.link_count += len(links)
        if len(self.links) + _LINK_OVERHEAD * self.link_count > MAX_LINK_BYTES:
            self.is_oversize = True

    def link_only_to(self, url: str) -> None:
        self.links, self.link_count = bytearray(), 0
        self.add([url])

    def classify(self, status: str, content_type: str, location: str, is_revisit: bool) -> None:
        """Set `kind` from the status and headers of an HTTP reply.

        A redirect gets `location` as its only link.
        """
        if status.startswith("3") and location:
            self.kind = REDIRECT
            self.link_only_to(location)
        elif is_revisit:
            self.kind = REVISIT
            # A revisit may leave out the reply's header, or only have that of a 304.
            is_found = status in ("", "304") or status.startswith("2")
            self.revisits_page = is_found and (not content_type or is_html(content_type))
        elif status.startswith("2") and is_html(content_type):
            self.kind = PAGE

    def within_limits(self, pieces: Iterable[bytes]) -> Iterator[bytes]:
        """Yield `pieces` of the record's body, stopping early if the body or its links are too
        large.

        Stopping early sets `is_oversize`.
        """
        size = 0
        for piece in pieces:
            if self.is_oversize or size >= MAX_PAGE_BYTES:
                self.is_oversize = True
                return
            size += len(piece)
            yield piece


def is_html(content_type: str) -> bool:
    return content_type.lstrip().lower().startswith(_HTML_TYPES)


def last_content_type(values: list[str]) -> str:
    """Return the Content-Type that a browser would use, given the `values` of all such headers.

    The last header wins. Earlier headers of the same type are appended, since they may give the
    charset. Return "" if there is no header.
    """
    if len(values) == 1:
        return values[0]
    stated = [value for value in reversed(values) if value.strip()]
    types = [value.partition(";")[0].strip().lower() for value in stated]
    return ";".join(value for value, kind in zip(stated, types, strict=True) if kind == types[0])


def refresh_url(http_equiv: str | None, content: str | None) -> str | None:
    """Return the URL that a `<meta>` refresh tag with these attributes forwards to, or None."""
    if not http_equiv or http_equiv.lower() != "refresh":
        return None
    found = _REFRESH.match(content or "")
    return "".join(found.groups("")) or None if found else None
