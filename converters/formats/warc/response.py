"""Parse the HTTP reply in a WARC `response` or `revisit` record, and extract its links."""

import re
from typing import NamedTuple
from urllib.parse import quote

from fastcolor_ooc.converters.formats.warc.capture import PAGE, Capture, last_content_type
from fastcolor_ooc.converters.formats.warc.codings import unpacked
from fastcolor_ooc.converters.formats.warc.html import read_html
from fastcolor_ooc.converters.formats.warc.records import MAX_HEADER_BYTES, Record, field_label

_STATUS = re.compile(rb"\s*HTTP/\S+\s+(\d{3})\b")
_HEADER_END = re.compile(rb"\n\r?\n")
_FIELDS = re.compile(  # a value goes on over lines that start with a blank
    rb"\n(content-type|location|content-encoding|transfer-encoding)[ \t]*:(.*(?:\n[ \t].*)*)",
    re.IGNORECASE,
)
_IDENTIFIED_TYPE = field_label("WARC-Identified-Payload-Type")


class _Header(NamedTuple):
    status: str  # empty if the block is not HTTP, as in a record of a DNS lookup
    fields: list[tuple[bytes, bytes]]
    size: int  # where the body starts in the block

    def values(self, name: bytes) -> list[str]:
        return [escaped(value.strip()) for key, value in self.fields if key.lower() == name]


def read_response(record: Record, capture: Capture, is_revisit: bool) -> None:
    """Set the kind and the links of `capture` from the HTTP reply in `record`."""
    header = _parse_header(record.start)
    content_type = last_content_type(header.values(b"content-type")) or identified_type(record)
    location = next(iter(header.values(b"location")), "")
    capture.classify(header.status, content_type, location, is_revisit)
    if capture.kind == PAGE:
        codings = header.values(b"content-encoding") + header.values(b"transfer-encoding")
        read_html(unpacked(record.pieces(header.size), codings, capture), content_type, capture)


def identified_type(record: Record) -> str:
    """Return the media type that the crawler detected for the body of `record`, or ""."""
    return escaped(record.field(_IDENTIFIED_TYPE))


def escaped(value: bytes) -> str:
    """Return the header `value` as ASCII text, with any other bytes percent-escaped.

    Headers declare no charset, so those bytes cannot be decoded.
    """
    return value.decode() if value.isascii() else quote(value, safe=bytes(range(128)))


def _parse_header(block: bytes) -> _Header:
    """Return the header of the final reply, past any interim ones such as `100 Continue`."""
    start = 0
    while status := _STATUS.match(block, start, MAX_HEADER_BYTES):
        end = _HEADER_END.search(block, status.end(), MAX_HEADER_BYTES)
        stop = end.end() if end else len(block)  # without a body, the blank line may be missing
        if stop > MAX_HEADER_BYTES:
            break
        if not status[1].startswith(b"1"):
            return _Header(status[1].decode(), _FIELDS.findall(block, start, stop), stop)
        start = stop
    return _Header("", [], 0)
