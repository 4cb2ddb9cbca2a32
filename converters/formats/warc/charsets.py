"""Choose a page's charset as a browser would, and apply it to the query strings of its links."""

import codecs
import re
from urllib.parse import quote

import webencodings
from turbohtml import Token, tokenize

_CHARSET = re.compile(r"""charset\s*=\s*["']?([^\s"';,]+)""", re.IGNORECASE)
_XML_DECLARATION = re.compile(rb"""<\?xml\s[^>]*?encoding\s*=\s*["']([\w.:-]+)""")
_QUERY = re.compile(r"([^?#]*\?)([^#]*)(.*)", re.DOTALL)
_CHARACTER_REFERENCE = re.compile(rb"&#(\d+);")
_KEPT_IN_QUERY = bytes(range(128)).replace(b"#", b"")  # the URL parser escapes more of them later


def page_encoding(content_type: str, start: bytes) -> webencodings.Encoding:
    """Return the charset of a page, from its `content_type` header or its first bytes, `start`.

    The caller must still let a byte order mark override the result.
    """
    if stated := _charset(content_type):
        return stated
    if stated := _meta_charset(start) or _xml_charset(start):
        # Were the page in UTF-16, its declaration could not have been read.
        return webencodings.UTF8 if stated.name.startswith("utf-16") else stated
    return _likely_charset(start)


def encode_query(url: str, encoding: webencodings.Encoding) -> str:
    """Return `url` with its query escaped in the page's `encoding`, as a browser would request it.

    For a page in UTF-8 or UTF-16, `url` is returned unchanged: the URL parser later escapes it as
    UTF-8, as it does the other parts of every URL.
    """
    if url.isascii() or encoding.name.startswith("utf-") or not (parts := _QUERY.match(url)):
        return url
    before, query, fragment = parts.groups()
    encoded, _ = encoding.codec_info.encode(query, "xmlcharrefreplace")
    escaped = quote(_CHARACTER_REFERENCE.sub(rb"%26%23\1%3B", encoded), safe=_KEPT_IN_QUERY)
    return before + escaped + fragment


def _charset(content_type: str) -> webencodings.Encoding | None:
    found = _CHARSET.search(content_type)
    return webencodings.lookup(found[1]) if found else None


def _meta_charset(start: bytes) -> webencodings.Encoding | None:
    """Return the charset that a `<meta>` tag in `start` declares before the first link, or None."""
    for token in tokenize(start.decode("latin-1")):
        if token.tag == "a":
            break
        if token.tag == "meta" and (encoding := _declared_by(token)):
            return encoding
    return None


def _xml_charset(start: bytes) -> webencodings.Encoding | None:
    found = _XML_DECLARATION.match(start)
    return webencodings.lookup(found[1].decode()) if found else None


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
