"""The links of a page, from a stream of its tags, as the HTML standard's tokenizer finds them.

No tree is built, since no limit on a page's size would bound it: a parser must repeat every
unclosed `<b>` or `<font>` in each later paragraph. 8 KB of such markup took selectolax 80 MB.
"""

import codecs
import re
from collections.abc import Iterator
from itertools import chain

import webencodings
from turbohtml import Token, Tokenizer, TokenType, tokenize

from fastcolor_ooc.converters.formats.warc.capture import PIECE_BYTES, Capture

_LINK_TAGS = frozenset(("a", "area", "base"))
_CHARSET = re.compile(r"""charset\s*=\s*["']?([^\s"';,]+)""", re.IGNORECASE)
_NOSCRIPT = re.compile(r"<[nN](?i:oscript)")
_MAX_TOKEN_CHARS = 200_000  # the tokenizer holds a token whole, at up to 170 bytes a character
_UNDECODED = "\N{REPLACEMENT CHARACTER}"
_ESCAPE = b"\x1b"  # with which ISO-2022-JP leaves ASCII
_TAG_CHARS = 4096  # a piece ends before a tag that starts this close to its end


def read_html(body: Iterator[bytes], content_type: str, capture: Capture) -> None:
    for tags in _link_tags(_text(body, content_type, capture), capture):
        links = []
        for tag in tags:
            if tag.type is not TokenType.START_TAG or (href := tag.attr("href")) is None:
                continue
            if tag.tag != "base":
                links.append(href)
            elif capture.base is None:
                capture.base = href
        capture.add(links)


def _link_tags(pieces: Iterator[str], capture: Capture) -> Iterator[list[Token]]:
    tokenizer, last = Tokenizer(), None
    held = ""  # since the start of the piece in which `last` ended
    for piece in pieces:
        tags, token = [], None
        # The tokenizer takes a `<noscript>` for text, as a browser does that runs scripts.
        for token in tokenizer.feed(_NOSCRIPT.sub("<x-noscript", piece)):
            if token.tag in _LINK_TAGS:
                tags.append(token)
        yield tags
        if token is None:
            held += piece
        else:
            last, held = token, piece
        if len(held) > _MAX_TOKEN_CHARS:  # forget all of the token but its kind, and seek its end
            held, tokenizer = _opening(last, held), Tokenizer()
            capture.is_broken |= not held
            last = next(tokenizer.feed(held), None)


def _opening(last: Token | None, held: str) -> str:
    """What began the script, style or comment that `held` ends in. Empty if it is anything else."""
    if last is not None and last.type is TokenType.START_TAG and last.tag in ("script", "style"):
        return f"<{last.tag}>"
    if held.rfind("<!--") > held.rfind("-->"):
        return f"<!-- {held[-2:]}"  # its end may have begun
    return ""


def _text(body: Iterator[bytes], content_type: str, capture: Capture) -> Iterator[str]:
    start = next(body, b"")
    decoder = webencodings.IncrementalDecoder(_encoding(content_type, start))  # heeds a BOM
    rest = ""
    for data in capture.within_limits(chain([start], body)):
        text = rest + decoder.decode(data)
        capture.is_broken |= _UNDECODED in text and _UNDECODED.encode() not in data
        cut = text.rfind("<", -_TAG_CHARS) if len(data) == PIECE_BYTES else -1
        text, rest = (text, "") if cut < 0 else (text[:cut], text[cut:])
        yield text
    if rest:
        yield rest


def _encoding(content_type: str, start: bytes) -> webencodings.Encoding:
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
