"""Extract links from a record of a WAT file, which is a JSON *summary* of one record of a crawl.

A summary of ordinary size and shape is decoded in one call, into only the fields that are needed.
Any other summary goes to the streaming parser in `wat_stream.py`, which fills in the same structs.
"""

from msgspec import DecodeError
from msgspec.json import Decoder

from fastcolor_ooc.converters.formats.warc.capture import (
    PAGE,
    PIECE_BYTES,
    Capture,
    last_content_type,
    refresh_url,
)
from fastcolor_ooc.converters.formats.warc.records import Record
from fastcolor_ooc.converters.formats.warc.wat_fields import ANCHOR, AREA, Fields, Reply, Summary

_DECODER = Decoder(Summary)


def read_summary(record: Record, capture: Capture) -> None:
    """Set the kind and the links of `capture` from the WAT summary in a `metadata` record.

    A metadata record that is not a summary is ignored.
    """
    start = record.start
    if not start.lstrip().startswith(b"{") or start.find(b'"Envelope"', 0, PIECE_BYTES) < 0:
        return
    summary = _decode(record)
    if summary is None:
        from fastcolor_ooc.converters.formats.warc.wat_stream import stream_summary

        summary = stream_summary(record.pieces(), capture)
    envelope = summary.envelope
    # Most records have no reply; skip them before the work of lowercasing their fields.
    if envelope.payload.reply or "revisit" in envelope.fields.values():
        _read_reply(envelope.payload.reply or Reply(), _by_lower_case(envelope.fields), capture)


def _decode(record: Record) -> Summary | None:
    """Return the decoded summary, or None if it is too large, oddly typed or not valid JSON."""
    try:
        return None if record.rest else _DECODER.decode(record.start)
    except (DecodeError, UnicodeError, RecursionError):
        return None


def _read_reply(reply: Reply, fields: Fields, capture: Capture) -> None:
    """Fill in `capture` from the summary of a reply, whose record had these WARC `fields`."""
    head, headers = reply.html.head, _by_lower_case(reply.headers)
    for meta in head.metas:
        if meta.http_equiv and (url := refresh_url(meta.http_equiv, meta.content)):
            capture.add([url])
    links = reply.html.links  # `in LINK_PATHS` would take nearly three times as long
    capture.add([link.url for link in links if link.path == ANCHOR or link.path == AREA])

    is_partial = capture.is_oversize or capture.is_broken  # the status may stand after the links
    status = str(reply.message.status or ("200" if is_partial else ""))
    content_type = last_content_type(_values(headers.get("content-type")))
    if not content_type:
        identified = _values(fields.get("warc-identified-payload-type"))[0]
        content_type = "text/html" if capture.link_count else identified
    is_revisit = _values(fields.get("warc-type"))[0] == "revisit"
    capture.classify(status, content_type, _values(headers.get("location"))[0], is_revisit)
    if capture.kind == PAGE:
        capture.base = head.base
        capture.is_broken |= "warc-truncated" in fields or "warc-segment-number" in fields


def _by_lower_case(fields: Fields) -> Fields:
    """Return `fields` with their names in lower case. If two names then clash, the last wins."""
    return {name.lower(): value for name, value in fields.items()}


def _values(field: str | list[str] | None) -> list[str]:
    """Return the values of a header `field` as a list, which is `[""]` if the field is absent."""
    return [field] if isinstance(field, str) else field or [""]
