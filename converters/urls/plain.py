"""The labels of plain URLs, in compiled code. They are those that `standard.page` gives.

Plain is a URL whose host is ASCII, or is that of its base, and in which each byte is either kept
or escaped. That leaves to the library: international names, IP addresses, users, backslashes,
and line breaks within a URL. It is always safe to leave it more.

URLs and labels lie in one array, `data`. A function that writes takes the position `out`, and
returns the position after what it wrote, or else `NO_PAGE` or `HARD`. One that also
reads on from `at` returns both positions.
"""

import string
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.converters.source.validate import MAX_LABEL_BYTES
from fastcolor_ooc.converters.urls import standard
from fastcolor_ooc.converters.urls.arena import Spans
from fastcolor_ooc.extsort.labels.strings import common_prefix, copy_words
from fastcolor_ooc.runtime.instructions import load_word, store_word
from fastcolor_ooc.runtime.jit import jit, signed, subroutine

NO_PAGE, HARD = -1, -2
GROWTH = 3  # a label is at most so many times its URL, plus its base's label and `PADDING`
PADDING = 16

U = np.uint64  # an index of this type is not checked for being negative
_SPACE, _BANG, _HASH, _PERCENT, _DOT, _SLASH, _ZERO, _NINE, _COLON, _QUESTION = b" !#%./09:?"
_HTTP, _HTTPS, _PUNYCODE = (U(int.from_bytes(b, "little")) for b in (b"http", b"https", b"xn--"))
_SLASHES, _FOUR_BYTES = U(int.from_bytes(b"://", "little")), U(2**32 - 1)
_HTTP_PORT, _HTTPS_PORT, _LAST_PORT = 80, 443, 65535

# What becomes of a byte in each part of a URL.
_KEEP, _ESCAPE, _RESPELL, _END, _LEAVE = range(5)


class Treatments(NamedTuple):
    """Versions of the parser differ in what they escape, so these are no part of cached code."""

    path: np.ndarray
    query: np.ndarray
    route: np.ndarray


def _ask_parser(before: str, ends: str) -> np.ndarray:
    table = np.full(256, _ESCAPE, np.uint8)
    for byte in range(128):
        kept, escaped = f"{before}a{byte:c}z", f"{before}a%{byte:02X}z"
        table[byte] = {kept: _KEEP, escaped: _ESCAPE}.get(standard.page(kept), _LEAVE)
    table[_PERCENT] = _RESPELL
    table[list(ends.encode())] = _END
    return table


def _among(characters: str) -> np.ndarray:
    return np.isin(np.arange(256), list(characters.encode()))


TREATMENTS = Treatments(
    path=_ask_parser("http://host/", ends="/?#"),
    query=_ask_parser("http://host/?", ends="#"),
    route=_ask_parser("http://host/#!", ends=""),
)
_IS_UNRESERVED = _among(standard.UNRESERVED)
_IS_LETTER = _among(string.ascii_letters)
_IS_IN_SCHEME = _among(string.ascii_letters + string.digits + "+.-")
_ENDS_HOST = _among("/?#")
_IS_IN_HOST = _among(string.ascii_letters + string.digits + "_.-")
_LOWER_CASE = np.frombuffer(bytes(range(256)).lower(), np.uint8)
_HEX_DIGITS = np.frombuffer(b"0123456789ABCDEF", np.uint8)
_HEX_VALUES = np.array([int(c, 16) if c in string.hexdigits else -1 for c in map(chr, range(256))])


class Pages(NamedTuple):
    urls: Spans
    labels: Spans  # empty for no page
    has_scheme: np.ndarray  # of each URL


class _Base(NamedTuple):
    """Where the parts of a page's label begin. For no page, they are all empty."""

    start: int
    host: int
    path: int
    query: int
    route: int
    stop: int
    has_scheme: bool  # as it was written


@jit
def resolve(
    data: np.ndarray, out: int, pages: Pages, bases: Pages, base_of: np.ndarray, rules: Treatments
) -> int:
    """Fill in `pages` from their URLs. A label that the library must give starts at `HARD`."""
    base, current = _Base(0, 0, 0, 0, 0, 0, False), -1
    for i in range(len(base_of)):
        if base_of[i] != current:
            current = base_of[i]
            base = _split(data, bases, current)
        at, stop = _trim(data, pages.urls.starts[i], pages.urls.stops[i])
        colon = _end_of_scheme(data, at, stop)
        pages.has_scheme[i] = colon > at
        end = NO_PAGE
        if pages.urls.stops[i] - pages.urls.starts[i] <= MAX_LABEL_BYTES:
            end = _write_page(data, at, colon, stop, base, rules, out)
        pages.labels.starts[i] = HARD if end == HARD else out
        if out < end <= out + MAX_LABEL_BYTES:
            out = end
        pages.labels.stops[i] = out
    return out


@jit
def narrow_to_hosts(data: np.ndarray, labels: Spans) -> None:
    """Of each page's label, keep the host, without a port or a final dot."""
    starts, stops = labels
    for i in range(len(starts)):
        if starts[i] == stops[i]:
            continue
        start = _find(data, starts[i], stops[i], _SLASH) + len("//")
        stop = port = _find(data, start, stops[i], _SLASH)
        while _is_digit(data[U(port - 1)]):
            port -= 1
        if data[U(port - 1)] == _COLON:
            stop = port - 1
        if data[U(stop - 1)] == _DOT and stop - start > 1:
            stop -= 1
        starts[i], stops[i] = start, stop


@subroutine
def _is_digit(byte: int) -> bool:
    return (byte >= _ZERO) & (byte <= _NINE)


@subroutine
def _find(data: np.ndarray, at: int, stop: int, byte: int) -> int:
    while at < stop and data[U(at)] != byte:
        at += 1
    return at


@subroutine
def _trim(data: np.ndarray, start: int, stop: int) -> tuple[int, int]:
    while start < stop and data[U(start)] <= _SPACE:
        start += 1
    while start < stop and data[U(stop - 1)] <= _SPACE:
        stop -= 1
    return start, stop


@subroutine
def _split(data: np.ndarray, pages: Pages, i: int) -> _Base:
    start, stop = pages.labels.starts[i], pages.labels.stops[i]
    host = min(_find(data, start, stop, _SLASH) + len("//"), stop)
    path = _find(data, host, stop, _SLASH)
    route = _find(data, path, stop, _HASH)
    query = _find(data, path, route, _QUESTION)
    return _Base(start, host, path, query, route, stop, pages.has_scheme[i])


@subroutine
def _copy(data: np.ndarray, start: int, stop: int, out: int) -> int:
    copy_words(data, start, stop - start, data, out)
    return out + stop - start


@subroutine
def _end_of_scheme(data: np.ndarray, at: int, stop: int) -> int:
    """The colon after a scheme, or else `at`. What has a dot may be a host, and is left out."""
    end = at
    while end < stop and _IS_IN_SCHEME[data[U(end)]] and data[U(end)] != _DOT:
        end += 1
    return end if end < stop and data[U(end)] == _COLON and _IS_LETTER[data[U(at)]] else at


@subroutine
def _write_page(
    data: np.ndarray, at: int, colon: int, stop: int, base: _Base, rules: Treatments, start: int
) -> int:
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
        at, out = _write_path(data, at, stop, rules.path, start, out)
    if out > start:
        at, out = _write_part(data, at, stop, rules.query, out)
    if out > start and at < stop:
        out = _write_route(data, at, stop, rules.route, out)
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
    """For a URL that starts with its host, which needs a dot."""
    while at < stop and _IS_IN_HOST[data[U(at)]]:
        if data[U(at)] == _DOT:
            store_word(data, out, _HTTP | _SLASHES << U(8 * len("http")))
            return out + len("http://")
        at += 1
    return NO_PAGE if at == stop else HARD


@subroutine
def _inherit(data: np.ndarray, at: int, stop: int, base: _Base, out: int) -> tuple[int, int]:
    """Write as much of the base as a relative link keeps."""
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
    if same_scheme and length <= stop - at and common_prefix(data, at, base.host, length) == length:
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
    """Add segments to the label that begins at `start`, and resolve `.` and `..` among them."""
    while True:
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
            return at, out
        at += 1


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
    """Write bytes up to one that ends the part. Returns the position of that one too."""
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
