"""Compute the page labels of plain URLs in compiled code, with the results of `standard.page`.

A *label* is a normalized URL, and a *base* is the page that a link is relative to. A URL is *plain*
if its host is ASCII or is that of its base, and each other byte is simply kept or percent-escaped.
Other URLs are marked `HARD` and left to the URL library: those with international names, IP
addresses, user names, backslashes or line breaks. Marking more URLs as `HARD` is always safe. A
*route* is a fragment that names a page of its own, such as `#!a`.

URLs and labels lie in one array, `data`, as *spans* of offsets. A function that writes takes the
position `out`, and returns the position after what it wrote, or else `NO_PAGE` or `HARD`. A
function that also consumes input from the position `at` returns the new `at` and `out`.
"""

import string
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.converters.source.validate import MAX_LABEL_BYTES
from fastcolor_ooc.converters.text.scan import copy
from fastcolor_ooc.converters.urls import standard
from fastcolor_ooc.converters.urls.arena import Span, Spans, put, span
from fastcolor_ooc.extsort.labels.strings import common_prefix
from fastcolor_ooc.runtime.instructions import (
    VECTOR_BYTES,
    between,
    load_word,
    store_word,
    trailing_zeros,
)
from fastcolor_ooc.runtime.jit import U, jit, signed, subroutine

NO_PAGE, HARD = -1, -2
# A label takes at most `GROWTH` times its URL's bytes (a byte may become `%XX`), plus its base's
# label, plus `PADDING` for an added scheme and slash.
GROWTH = 3
PADDING = 16

_SPACE, _BANG, _HASH, _PERCENT, _PLUS, _DASH, _DOT, _SLASH, _COLON, _QUESTION = b" !#%+-./:?"
_ZERO, _NINE, _UPPER_A, _UPPER_Z, _UNDERSCORE, _LOWER_A, _LOWER_Z = b"09AZ_az"
_HTTP, _HTTPS, _PUNYCODE = (U(int.from_bytes(b, "little")) for b in (b"http", b"https", b"xn--"))
_SLASHES = U(int.from_bytes(b"://", "little"))
_FOUR_BYTES, _SEVEN_BYTES = U(2**32 - 1), U(2**56 - 1)
_HTTP_PORT, _HTTPS_PORT, _LAST_PORT = 80, 443, 65535

_PATH, _QUERY, _ROUTE = range(3)
# What becomes of a byte in one of these parts. It is left to the library if nothing else fits.
_KEEP, _ESCAPE, _RESPELL, _END, _LEAVE = range(5)


def _ask_parser(before: str, ends: str) -> np.ndarray:
    """Return a table of how the URL library treats each byte when it follows the text `before`.

    `ends` lists the characters that end this part of a URL.
    """
    table = np.full(256, _ESCAPE, np.uint8)
    for byte in range(128):
        kept, escaped = f"{before}a{byte:c}z", f"{before}a%{byte:02X}z"
        table[byte] = {kept: _KEEP, escaped: _ESCAPE}.get(standard.page(kept), _LEAVE)
    table[_PERCENT] = _RESPELL
    table[list(ends.encode())] = _END
    return table


def _among(characters: str) -> np.ndarray:
    return np.isin(np.arange(256), list(characters.encode()))


# Versions of the parser differ in what they escape, so this is passed in, and not compiled in.
TREATMENTS = np.stack(
    [
        _ask_parser("http://host/", ends="/?#"),
        _ask_parser("http://host/?", ends="#"),
        _ask_parser("http://host/#!", ends=""),
    ]
)
_IS_UNRESERVED = _among(standard.UNRESERVED)
_IS_LETTER = _among(string.ascii_letters)
_IS_IN_SCHEME = _among(string.ascii_letters + string.digits + "+.-")
_IS_KEPT_IN_QUERY = _among(standard.UNRESERVED + "?&=+,/:;")
_ENDS_HOST = _among("/?#")
_IS_IN_HOST = _among(string.ascii_letters + string.digits + "_.-")
_LOWER_CASE = np.frombuffer(bytes(range(256)).lower(), np.uint8)
_HEX_DIGITS = np.frombuffer(b"0123456789ABCDEF", np.uint8)
_HEX_VALUES = np.array([int(c, 16) if c in string.hexdigits else -1 for c in map(chr, range(256))])


class Pages(NamedTuple):
    """The spans of some URLs, and of the page labels that they resolve to."""

    urls: Spans
    labels: Spans  # empty if the URL is not a web page
    has_scheme: np.ndarray  # of each URL


class _Base(NamedTuple):
    """The offsets at which the parts of a base's label begin.

    If the base is not a web page, all its parts are empty.
    """

    start: int
    host: int
    path: int
    query: int
    route: int
    stop: int
    has_scheme: bool  # as it was written


@jit
def resolve(
    data: np.ndarray, out: int, pages: Pages, bases: Pages, runs: np.ndarray, rules: np.ndarray
) -> int:
    """Fill in the labels and `has_scheme` of `pages` from their URLs, and return the new `out`.

    The span of a label that the library must compute starts at `HARD`. Base `k` applies to the URLs
    from `runs[k]` up to `runs[k + 1]`. `rules` is `TREATMENTS`.
    """
    for run in range(len(runs) - 1):
        base = _split(data, span(bases.labels, run), bases.has_scheme[run])
        for i in range(runs[run], runs[run + 1]):
            at, stop = span(pages.urls, i)
            if stop - at > MAX_LABEL_BYTES:
                label, has_scheme = (out, out), True
            elif is_own_label(data, at, stop):
                label, has_scheme = (at, stop), True
            else:
                at, stop = _trim(data, at, stop)
                colon = _end_of_scheme(data, at, stop)
                end = _write_page(data, at, colon, stop, base, rules, out)
                start = HARD if end == HARD else out
                if out < end <= out + MAX_LABEL_BYTES:
                    out = end
                label, has_scheme = (start, out), colon > at
            put(pages.labels, i, label)
            pages.has_scheme[i] = has_scheme
    return out


@jit
def narrow_to_hosts(data: np.ndarray, labels: Spans) -> None:
    """Shrink each span in `labels` from a page to its host, without a port or a final dot."""
    for i in range(len(labels)):
        start, stop = span(labels, i)
        if start == stop:
            continue
        start = _find(data, start, stop, _SLASH) + len("//")
        stop = port = _find(data, start, stop, _SLASH)
        while _is_digit(data[U(port - 1)]):
            port -= 1
        if data[U(port - 1)] == _COLON:
            stop = port - 1
        if data[U(stop - 1)] == _DOT and stop - start > 1:
            stop -= 1
        put(labels, i, (start, stop))


@subroutine
def is_own_label(data: np.ndarray, start: int, stop: int) -> bool:
    """Return True if the URL `data[start:stop]` is surely normalized already.

    This is a quick test that most absolute links pass. False means only that it is not sure.
    """
    host, path = plain_host(data, start, stop)
    if host == path:
        return False
    at = _skip_plain_segments(data, path + 1, stop)
    query = _find(data, at, stop, _QUESTION)
    if at < query and _skip_plain_segments(data, at, query) < query:
        return False
    while query < stop and _IS_KEPT_IN_QUERY[data[U(query)]]:
        query += 1
    return bool(query == stop)


@subroutine
def plain_host(data: np.ndarray, start: int, stop: int) -> Span:
    """Return the span of the host of the URL `data[start:stop]`, or an empty span if unsure.

    The URL must start with `http://` or `https://`, and the host must be short, be followed by a
    slash and need no normalizing.
    """
    if load_word(data, start) == _HTTPS | _SLASHES << U(8 * len("https")):
        host = start + len("https://")
    elif load_word(data, start) & _SEVEN_BYTES == _HTTP | _SLASHES << U(8 * len("http")):
        host = start + len("http://")
    else:
        return start, start
    dots, dashes = between(data, host, _DOT, _DOT), between(data, host, _DASH, _DASH)
    kept = between(data, host, _LOWER_A, _LOWER_Z) | dots
    kept |= between(data, host, _ZERO, _NINE) & ~(dots << U(1) | U(1))  # no IP address
    kept |= dashes & ~(dashes << U(1))  # no punycode
    path = host + trailing_zeros(~kept)
    is_plain = path < stop and data[U(path)] == _SLASH and data[U(path - 1)] != _DOT
    return (host, path) if is_plain else (start, start)


@subroutine
def _is_digit(byte: int) -> bool:
    return (byte >= _ZERO) & (byte <= _NINE)


@subroutine
def _find(data: np.ndarray, at: int, stop: int, byte: int) -> int:
    while at < stop:
        hits = between(data, at, byte, byte)
        if hits:
            return min(at + trailing_zeros(hits), stop)
        at += VECTOR_BYTES
    return stop


@subroutine
def _trim(data: np.ndarray, start: int, stop: int) -> tuple[int, int]:
    while start < stop and data[U(start)] <= _SPACE:
        start += 1
    while start < stop and data[U(stop - 1)] <= _SPACE:
        stop -= 1
    return start, stop


@subroutine
def _split(data: np.ndarray, label: Span, has_scheme: bool) -> _Base:
    start, stop = label
    host = min(_find(data, start, stop, _SLASH) + len("//"), stop)
    path = _find(data, host, stop, _SLASH)
    route = _find(data, path, stop, _HASH)
    query = _find(data, path, route, _QUESTION)
    return _Base(start, host, path, query, route, stop, has_scheme)


@subroutine
def _copy(data: np.ndarray, start: int, stop: int, out: int) -> int:
    return copy(data, start, stop, data, out)


@subroutine
def _end_of_scheme(data: np.ndarray, at: int, stop: int) -> int:
    """Return the position of the colon after the URL's scheme, or `at` if it has no scheme.

    Text with a dot does not count as a scheme, since it may be a host before a port.
    """
    end = at
    while end < stop and _IS_IN_SCHEME[data[U(end)]] and data[U(end)] != _DOT:
        end += 1
    return end if end < stop and data[U(end)] == _COLON and _IS_LETTER[data[U(at)]] else at


@subroutine
def _write_page(
    data: np.ndarray, at: int, colon: int, stop: int, base: _Base, rules: np.ndarray, start: int
) -> int:
    """Write at `start` the label of the URL `data[at:stop]`, whose scheme ends at `colon`."""
    if at == stop:  # an empty link is the page itself
        return _copy(data, base.start, base.stop, start)
    if colon > at:
        at, out = _write_scheme(data, at, colon, stop, start)
    elif base.has_scheme or data[U(at)] == _DOT or _ENDS_HOST[data[U(at)]]:
        at, out = _inherit(data, at, stop, base, start)
    else:
        out = _assume_http(data, at, stop, start)
    if start < out <= start + len("https://"):  # nothing but the scheme is known yet
        at, out = _write_authority(data, at, stop, base, start, out)
    if out > start:
        at, out = _write_path(data, at, stop, rules[_PATH], start, out)
    if out > start:
        at, out = _write_part(data, at, stop, rules[_QUERY], out)
    if out > start and at < stop:
        out = _write_route(data, at, stop, rules[_ROUTE], out)
    return out


@subroutine
def _write_scheme(data: np.ndarray, at: int, colon: int, stop: int, out: int) -> tuple[int, int]:
    length, scheme = colon - at, U(0)
    for i in range(min(length, len("https") + 1)):
        scheme |= U(_LOWER_CASE[data[U(at + i)]]) << U(8 * i)
    if scheme != _HTTP and scheme != _HTTPS:
        return at, NO_PAGE
    if colon + 2 >= stop or data[U(colon + 1)] != _SLASH or data[U(colon + 2)] != _SLASH:
        return at, HARD
    store_word(data, out, scheme | _SLASHES << U(8 * length))
    return colon + len("://"), out + length + len("://")


@subroutine
def _assume_http(data: np.ndarray, at: int, stop: int, out: int) -> int:
    """Write `http://` for a URL without a scheme, if it starts with a host that has a dot."""
    while at < stop and _IS_IN_HOST[data[U(at)]]:
        if data[U(at)] == _DOT:
            store_word(data, out, _HTTP | _SLASHES << U(8 * len("http")))
            return out + len("http://")
        at += 1
    return NO_PAGE if at == stop else HARD


@subroutine
def _inherit(data: np.ndarray, at: int, stop: int, base: _Base, out: int) -> tuple[int, int]:
    """Write the part of `base` that the relative link at `at` keeps."""
    end = at
    while end < stop and _IS_IN_SCHEME[data[U(end)]]:
        end += 1
    if end < stop and (data[U(end)] == _COLON or data[U(end)] < _SPACE):
        return at, HARD  # it may have a scheme after all
    if base.start == base.stop:
        return at, NO_PAGE
    if data[U(at)] == _HASH:
        kept = base.route
    elif data[U(at)] == _QUESTION:
        kept = base.query
    elif data[U(at)] != _SLASH:
        kept = _start_of_segment(data, base.query)
    elif at + 1 < stop and data[U(at + 1)] == _SLASH:
        at, kept = at + len("//"), base.host
    else:
        at, kept = at + len("/"), base.path + len("/")
    return at, _copy(data, base.start, kept, out)


@subroutine
def _start_of_segment(data: np.ndarray, end: int) -> int:
    while data[U(end - 1)] != _SLASH:
        end -= 1
    return end


@subroutine
def _write_authority(
    data: np.ndarray, at: int, stop: int, base: _Base, start: int, out: int
) -> tuple[int, int]:
    """Write the host, the port and the slash after them. The label begins at `start`."""
    length = base.path + len("/") - base.host
    same_scheme = out - start == base.host - base.start
    fits = same_scheme and length <= stop - at
    if fits and common_prefix(data, at, data, base.host, length) == length:
        return at + length, _copy(data, at, at + length, out)
    end = at
    while end < stop and not _ENDS_HOST[data[U(end)]]:
        end += 1
    default_port = _HTTP_PORT if out - start == len("http://") else _HTTPS_PORT
    out = _write_host(data, at, end, default_port, out)
    if out == HARD:
        return at, HARD
    data[U(out)] = _SLASH
    return end + 1 if end < stop and data[U(end)] == _SLASH else end, out + 1


@subroutine
def _write_host(data: np.ndarray, at: int, stop: int, default_port: int, out: int) -> int:
    start = last_name = out
    while at < stop and _IS_IN_HOST[data[U(at)]]:
        if out > start and data[U(out - 1)] == _DOT and data[U(at)] != _DOT:
            last_name = out
        data[U(out)] = _LOWER_CASE[data[U(at)]]
        at, out = at + 1, out + 1
    if out == start or _is_digit(data[U(last_name)]):  # as in an IP address
        return HARD
    for name in range(start, out - len("xn-")):
        if load_word(data, name) & _FOUR_BYTES == _PUNYCODE:
            return HARD
    return out if at == stop else _write_port(data, at, stop, default_port, out)


@subroutine
def _write_port(data: np.ndarray, at: int, stop: int, default: int, out: int) -> int:
    if data[U(at)] != _COLON or at + 1 == stop or data[U(at + 1)] == _ZERO:
        return HARD
    port = 0
    for digit in range(at + 1, stop):
        port = 10 * port + signed(data[U(digit)]) - _ZERO
        if not _is_digit(data[U(digit)]) or port > _LAST_PORT:
            return HARD
    return out if port == default else _copy(data, at, stop, out)


@subroutine
def _write_path(
    data: np.ndarray, at: int, stop: int, treatments: np.ndarray, start: int, out: int
) -> tuple[int, int]:
    """Append the path to the label that begins at `start`, resolving `.` and `..` segments."""
    end = _skip_plain_segments(data, at, stop)
    at, out = end, _copy(data, at, end, out)
    while at < stop:
        segment = out
        at, out = _write_part(data, at, stop, treatments, out)
        if out == HARD:
            return at, HARD
        has_more = at < stop and data[U(at)] == _SLASH
        if 0 < out - segment <= len("..") and data[U(segment)] == data[U(out - 1)] == _DOT:
            root = _find(data, start + len("https://"), segment, _SLASH)
            goes_up = out - segment == len("..") and segment - 1 > root
            out = _start_of_segment(data, segment - 1) if goes_up else segment
        elif has_more:
            data[U(out)] = _SLASH
            out += 1
        if not has_more:
            break
        at += 1
    return at, out


@subroutine
def _skip_plain_segments(data: np.ndarray, start: int, stop: int) -> int:
    """Return where the leading path segments that surely need no change end.

    For most paths that is `stop`.
    """
    at, after_slash = start, U(1)
    while at < stop:
        kept = between(data, at, _LOWER_A, _LOWER_Z) | between(data, at, _UPPER_A, _UPPER_Z)
        kept |= between(data, at, _PLUS, _NINE) | between(data, at, _UNDERSCORE, _UNDERSCORE)
        slashes = between(data, at, _SLASH, _SLASH)
        leading_dots = between(data, at, _DOT, _DOT) & (slashes << U(1) | after_slash)
        length = trailing_zeros(~kept | leading_dots)
        at, after_slash = at + length, slashes >> U(VECTOR_BYTES - 1)
        if length < VECTOR_BYTES:
            break
    if at >= stop:
        return stop
    while at > start and data[U(at - 1)] != _SLASH:
        at -= 1
    return at


@subroutine
def _write_route(data: np.ndarray, at: int, stop: int, treatments: np.ndarray, out: int) -> int:
    """Write the fragment at `at` if it is a route: it starts with `#!`, or with `#/` and more."""
    if at + 1 == stop:
        return out
    first = data[U(at + 1)]
    if first == _BANG or (first == _SLASH and at + len("#/") < stop):
        return signed(_write_part(data, at, stop, treatments, out)[1])
    return HARD if first < _SPACE else out


@subroutine
def _write_part(
    data: np.ndarray, at: int, stop: int, treatments: np.ndarray, out: int
) -> tuple[int, int]:
    """Write one path segment, query or route, escaping bytes as `treatments` says.

    The returned `at` is the position of the byte that ended the part, or `stop`.
    """
    while at < stop:
        byte = signed(data[U(at)])
        treatment = treatments[U(byte)]
        if treatment == _KEEP:
            data[U(out)] = byte
            at, out = at + 1, out + 1
        elif treatment == _END:
            break
        elif treatment == _LEAVE:
            return at, HARD
        elif treatment == _ESCAPE:
            at, out = at + 1, _write_escaped(data, byte, out)
        elif at + 2 < stop and min(_HEX_VALUES[data[at + 1]], _HEX_VALUES[data[at + 2]]) >= 0:
            byte = 16 * _HEX_VALUES[data[at + 1]] + _HEX_VALUES[data[at + 2]]
            at, out = at + 3, _write_escaped(data, byte, out)
        else:
            data[U(out)] = _PERCENT
            at, out = at + 1, out + 1
    return at, out


@subroutine
def _write_escaped(data: np.ndarray, byte: int, out: int) -> int:
    if _IS_UNRESERVED[byte]:
        data[U(out)] = byte
        return out + 1
    data[U(out)] = _PERCENT
    data[U(out + 1)] = _HEX_DIGITS[byte >> 4]
    data[U(out + 2)] = _HEX_DIGITS[byte & 15]
    return out + 3
