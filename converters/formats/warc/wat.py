"""A record of a WAT file: a summary, in JSON, of one record of a crawl.

It is parsed as a stream, since it may be as large as the page was. Its keys come in any order.
"""

import codecs
from collections.abc import Iterator
from itertools import chain
from typing import Any

import ijson

from fastcolor_ooc.base.sizes import MIB
from fastcolor_ooc.converters.containers.streams import damaged
from fastcolor_ooc.converters.formats.warc.capture import (
    PAGE,
    REDIRECT,
    REVISIT,
    Capture,
    reply_kind,
)
from fastcolor_ooc.converters.source.validate import MAX_LABEL_BYTES

_RECORD = ["Envelope", "WARC-Header-Metadata"]
_REPLY = ["Envelope", "Payload-Metadata", "HTTP-Response-Metadata"]
_HTML = [*_REPLY, "HTML-Metadata"]
_LINKS = [*_HTML, "Links"]
_LINK_PATHS = ("A@/href", "AREA@/href")
# The other keys that count, in small letters, each with the path of its object.
_FACTS = {
    "warc-type": _RECORD,
    "status": [*_REPLY, "Response-Message"],
    "content-type": [*_REPLY, "Headers"],
    "location": [*_REPLY, "Headers"],
    "base": [*_HTML, "Head"],
}
_MAX_STRING_BYTES = 4 * MIB  # the parser holds a string whole
_MAX_DEPTH = 32
_KEPT_CHARS = MAX_LABEL_BYTES + 1  # of a string; enough to show that a link is too long


def read_summary(body: Iterator[bytes], capture: Capture) -> None:
    start = next(body, b"")
    if not (start.lstrip().startswith(b"{") and b'"Envelope"' in start):
        return  # crawlers write `metadata` records of other kinds
    facts = _gather(chain([start], body), capture)
    if capture.is_oversize or capture.is_broken:  # the status may stand after the links
        facts.setdefault("status", "200")
    if capture.lengths:
        facts.setdefault("content-type", "text/html")
    status, location = facts.get("status", ""), facts.get("location", "")
    if facts.get("warc-type") == "revisit":
        capture.kind = REVISIT
    else:
        capture.kind = reply_kind(status, facts.get("content-type", ""), location)
    if capture.kind == PAGE:
        capture.base = facts.get("base")
    elif capture.kind == REDIRECT:
        capture.link_only_to(location)


def _gather(body: Iterator[bytes], capture: Capture) -> dict[str, str]:
    """Add the links to `capture`, and return the first value of each of the `_FACTS`."""
    facts: dict[str, str] = {}
    path: list[str] = []  # to the open object; arrays are passed through, as of repeated headers
    key, link_path, link = "", None, None
    for event, value in _events(body, capture):
        if event == "map_key":
            key = value[:_KEPT_CHARS]
        elif event == "start_map":
            path.append(key)
            if len(path) > _MAX_DEPTH:
                raise damaged(capture.url, "a summary is nested too deeply")
        elif event == "end_map":
            if link_path in _LINK_PATHS and link is not None and path[1:] == _LINKS:
                capture.add([link])
            key, link_path, link = path.pop(), None, None
        elif event == "string" and key == "path":
            link_path = value[:_KEPT_CHARS]
        elif event == "string" and key == "url":
            link = value[:_KEPT_CHARS]
        elif event in ("string", "number") and _FACTS.get(key.lower()) == path[1:]:
            facts.setdefault(key.lower(), str(value)[:_KEPT_CHARS])
    return facts


def _events(body: Iterator[bytes], capture: Capture) -> Iterator[tuple[str, Any]]:
    events = ijson.sendable_list()
    parser, held = ijson.basic_parse_coro(events), 0
    try:
        for text in codecs.iterdecode(capture.within_limits(body), "utf-8", "replace"):
            parser.send(data := text.encode())
            held = len(data) + (0 if events else held)
            capture.is_oversize |= held > _MAX_STRING_BYTES
            yield from events
            events.clear()
        if not capture.is_oversize:
            parser.close()
    except ijson.JSONError:
        raise damaged(capture.url, "a summary is not JSON") from None
    except ValueError:  # half a surrogate pair, from a page
        capture.is_broken = True
        yield from events
