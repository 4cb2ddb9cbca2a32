"""The charset of a page, as a browser would choose it."""

import codecs
import re

import webencodings
from turbohtml import Token, tokenize

from fastcolor_ooc.converters.formats.warc.capture import PIECE_BYTES

_CHARSET = re.compile(r"""charset\s*=\s*["']?([^\s"';,]+)""", re.IGNORECASE)
_ESCAPE = b"\x1b"  # with which ISO-2022-JP leaves ASCII


def page_encoding(content_type: str, start: bytes) -> webencodings.Encoding:
    """Unless the page has a byte-order mark. `start` is its first piece."""
    if declared := _charset(content_type):
        return declared
    if len(start) < PIECE_BYTES and start.isascii() and _ESCAPE not in start:
        return webencodings.UTF8  # no `<meta>` could change a character of it
    return _meta_charset(start) or _likely_charset(start)


def _charset(content_type: str) -> webencodings.Encoding | None:
    found = _CHARSET.search(content_type)
    return webencodings.lookup(found[1]) if found else None


def _meta_charset(start: bytes) -> webencodings.Encoding | None:
    """Browsers heed a `<meta>` past the first KiB too. One past the first link is not sought."""
    for token in tokenize(start.decode("latin-1")):
        if token.tag == "a":
            break
        if token.tag == "meta" and (encoding := _declared_by(token)):
            # Were it UTF-16, the tag could not have been read.
            return webencodings.UTF8 if encoding.name.startswith("utf-16") else encoding
    return None


def _declared_by(meta: Token) -> webencodings.Encoding | None:
    if (meta.attr("http-equiv") or "").lower() == "content-type" and not meta.attr("charset"):
        return _charset(meta.attr("content") or "")
    return webencodings.lookup(meta.attr("charset") or "")


def _likely_charset(start: bytes) -> webencodings.Encoding:
    try:
        codecs.utf_8_decode(start)  # which lets the last character be cut
    except UnicodeDecodeError:
        return webencodings.lookup("windows-1252")
    return webencodings.UTF8
