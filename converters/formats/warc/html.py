"""The links of a page, a piece at a time.

No tree of a whole page is built, since a limit on its size would hardly bound that: a parser must
repeat every unclosed `<b>` or `<font>` in each later paragraph. 8 KB of such markup took selectolax
80 MB. turbohtml limits the repeats, so the tree of one piece is bounded by its tags.

A piece is parsed alone if it starts and ends between two tags, and has not too many. From the first
other one, the page goes through the tokenizer, which finds the same links but takes twice as long.
"""

import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

import webencodings
from turbohtml import Element, Namespace, Token, Tokenizer, TokenType, parse

from fastcolor_ooc.converters.formats.warc.capture import PIECE_BYTES, Capture
from fastcolor_ooc.converters.formats.warc.charsets import page_encoding

_LINK_TAGS = frozenset(("a", "area", "base"))
_END_TAG = "end-of-piece"
_NOSCRIPT = re.compile(r"<[nN](?i:oscript)")
_MAX_TREE_TAGS = 5_000  # with the repeats, each may take 9 KiB
_MAX_TOKEN_CHARS = 200_000  # the tokenizer holds a token whole, at up to 170 bytes a character
_TAG_CHARS = 4096  # a piece ends before a tag that starts this close to its end
_UNDECODED = "\N{REPLACEMENT CHARACTER}"

_Tag = tuple[str, str | None]  # its name and its href


def read_html(body: Iterator[bytes], content_type: str, capture: Capture) -> None:
    for tags in _link_tags(_text(body, content_type, capture), capture):
        capture.add(href for name, href in tags if name != "base" and href is not None)
        if capture.base is None:
            bases = (href for name, href in tags if name == "base" and href is not None)
            capture.base = next(bases, None)


def _text(body: Iterator[bytes], content_type: str, capture: Capture) -> Iterator[str]:
    start = next(body, b"")
    decoder = webencodings.IncrementalDecoder(page_encoding(content_type, start))  # heeds a BOM
    rest = ""
    for data in capture.within_limits(chain([start], body)):
        text = rest + decoder.decode(data)
        capture.is_broken |= _UNDECODED in text and _UNDECODED.encode() not in data
        cut = text.rfind("<", -_TAG_CHARS) if len(data) == PIECE_BYTES else -1
        text, rest = (text, "") if cut < 0 else (text[:cut], text[cut:])
        yield text
    if rest:
        yield rest


def _link_tags(pieces: Iterator[str], capture: Capture) -> Iterator[list[_Tag]]:
    for piece in pieces:
        if piece.count("<") > _MAX_TREE_TAGS or (tags := _parsed(piece)) is None:
            yield from _tokenized(chain([piece], pieces), capture)
            return
        yield tags


def _parsed(piece: str) -> list[_Tag] | None:
    """None if it ends within a tag, a comment, a script or SVG. One more tag shows that."""
    tree = parse(f"{piece}<{_END_TAG}>", allow_declarative_shadow_roots=False)
    found = tree.iter_elements([*_LINK_TAGS, _END_TAG])
    # By line and column, which a repeat shares with its original.
    elements: dict[Any, Element] = {element.position: element for element in found}
    if not elements:
        return None
    last = elements.pop(max(elements))
    if last.tag != _END_TAG or last.namespace is not Namespace.HTML:
        return None
    return [(element.tag, element.attr("href")) for element in elements.values()]


def _tokenized(pieces: Iterator[str], capture: Capture) -> Iterator[list[_Tag]]:
    tokenizer, last = Tokenizer(), None
    held = ""  # since the start of the piece in which `last` ended
    for piece in pieces:
        tags, token = [], None
        # The tokenizer takes a `<noscript>` for text, as a browser does that runs scripts.
        for token in tokenizer.feed(_NOSCRIPT.sub("<x-noscript", piece)):
            if token.tag in _LINK_TAGS and token.type is TokenType.START_TAG:
                tags.append((token.tag, token.attr("href")))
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
