"""Parse the JSON summary in a WAT record as a stream of events.

This is slow, but takes bounded memory and tolerates unexpected types. It is the fallback for
summaries that `wat.py` cannot decode in one call.
"""

import codecs
from collections.abc import Iterator
from typing import Any

import ijson

from fastcolor_ooc.base.sizes import MIB
from fastcolor_ooc.converters.containers.streams import DamageError, damaged
from fastcolor_ooc.converters.formats.warc.capture import Capture, refresh_url
from fastcolor_ooc.converters.formats.warc.wat_fields import (
    LINK_PATHS,
    Envelope,
    Fields,
    Payload,
    Reply,
    Summary,
)
from fastcolor_ooc.converters.source.validate import MAX_LABEL_BYTES

# The paths of objects. Arrays are no part of a path.
_RECORD = ("", "Envelope", "WARC-Header-Metadata")
_REPLY = ("", "Envelope", "Payload-Metadata", "HTTP-Response-Metadata")
_MESSAGE, _HEADERS = (*_REPLY, "Response-Message"), (*_REPLY, "Headers")
_HEAD, _LINK = (*_REPLY, "HTML-Metadata", "Head"), (*_REPLY, "HTML-Metadata", "Links")
_META = (*_HEAD, "Metas")
# The keys that are kept, in lower case, by the path of their object.
_KEYS = {
    _RECORD: ("warc-type", "warc-identified-payload-type", "warc-truncated", "warc-segment-number"),
    _MESSAGE: ("status",),
    _HEADERS: ("content-type", "location"),
    _HEAD: ("base",),
    _LINK: ("path", "url"),
    _META: ("http-equiv", "content"),
}
_MAX_STRING_BYTES = 4 * MIB  # the parser holds a string whole
_MAX_DEPTH = 32  # real summaries have under ten levels
_MAX_REPEATS = 8  # of one key's values; real headers come once or twice
_KEPT_CHARS = MAX_LABEL_BYTES + 1  # of a string; enough to show that a link is too long

_Values = dict[str, list[str]]


def stream_summary(body: Iterator[bytes], capture: Capture) -> Summary:
    """Add the links in `body` to `capture` as they come, and return the rest of the summary."""
    found = _gather(body, capture)
    reply = Reply(headers=Fields(found[_HEADERS]))
    reply.message.status = _first(found[_MESSAGE], "status") or ""
    reply.html.head.base = _first(found[_HEAD], "base")
    return Summary(Envelope(Fields(found[_RECORD]), Payload(reply)))


def _gather(body: Iterator[bytes], capture: Capture) -> dict[tuple[str, ...], _Values]:
    """Parse `body`, add its links to `capture`, and return the values of the other `_KEYS`."""
    found: dict[tuple[str, ...], _Values] = {path: {} for path in _KEYS}
    path: tuple[str, ...] = ()
    key = ""
    for event, value in _events(body, capture):
        if event == "map_key":
            key = value[:_KEPT_CHARS]
        elif event == "start_map":
            path += (key,)
            if len(path) > _MAX_DEPTH:
                raise _corrupt("a summary is nested too deeply")
        elif event == "end_map":
            if path in (_LINK, _META):
                capture.add(_links_of(found[path]))
                found[path].clear()
            path, key = path[:-1], path[-1]
        elif event in ("string", "number") and key.lower() in _KEYS.get(path, ()):
            values = found[path].setdefault(key.lower(), [])
            values[_MAX_REPEATS:] = [str(value)[:_KEPT_CHARS]]
    return found


def _links_of(tag: _Values) -> list[str]:
    """Return a list of the link in `tag`, an entry of `Links` or `Metas`; empty if it has none."""
    if _first(tag, "path") in LINK_PATHS:
        return [_first(tag, "url") or ""]
    url = refresh_url(_first(tag, "http-equiv"), _first(tag, "content"))
    return [url] if url else []


def _first(values: _Values, key: str) -> str | None:
    return values[key][0] if key in values else None


def _events(body: Iterator[bytes], capture: Capture) -> Iterator[tuple[str, Any]]:
    events = ijson.sendable_list()
    # Without `use_float`, ijson fails in other ways on numbers with thousands of digits.
    parser, held = ijson.basic_parse_coro(events, use_float=True), 0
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
        raise _corrupt("a summary is not JSON, or has a number out of range") from None
    except ValueError:  # half a surrogate pair, from a page
        capture.is_broken = True
        yield from events


def _corrupt(reason: str) -> DamageError:
    return damaged("a WAT file", reason)
