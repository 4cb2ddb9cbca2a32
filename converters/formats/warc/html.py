"""Extract the links of an HTML page, one *piece* (up to 64 KiB of its body) at a time.

No tree of a whole page is built, because limiting the page's size would hardly limit the tree: a
parser must repeat every unclosed `<b>` or `<font>` in each later paragraph. 8 KB of such markup
took selectolax 80 MB. turbohtml limits the repeats, so a piece's tree is bounded by its tags.

A piece is parsed into a tree if it starts and ends between two tags, and has few enough tags. From
the first piece that fails this test, the rest of the page goes through the tokenizer, which finds
the same links but takes twice as long.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any, NamedTuple

import webencodings
from turbohtml import Element, Namespace, Token, Tokenizer, TokenType, parse

from fastcolor_ooc.converters.formats.warc.capture import PIECE_BYTES, XHTML, Capture, refresh_url
from fastcolor_ooc.converters.formats.warc.charsets import encode_query, page_encoding

_ANCHOR_TAGS = frozenset(("a", "area"))
_LINK_TAGS = _ANCHOR_TAGS | {"base", "meta"}
_END_TAG = "end-of-piece"
_NOSCRIPT = re.compile(r"<[nN](?i:oscript)")
# HTML takes all that follows one of these tags for text, even if the tag closes itself.
_SELF_CLOSED = re.compile(
    r"<(?:script|style|title|textarea|iframe|noembed|noframes|xmp|plaintext)(?=[\s/])"
    r"""(?:[^<>"']++|"[^<"]*+"|'[^<']*+')*+(?<=/)>"""
)
_MAX_TREE_TAGS = 5_000  # with the repeats, each may take 9 KiB
_MAX_TOKEN_CHARS = 200_000  # the tokenizer holds a token whole, at up to 170 bytes a character
_TAG_CHARS = 4096  # a piece ends before a tag that starts this close to its end
_UNDECODED = "\N{REPLACEMENT CHARACTER}"


class _Found(NamedTuple):
    """The URLs in one piece of a page."""

    links: list[str]
    base: str | None  # from the piece's first `<base href>`


def read_html(body: Iterator[bytes], content_type: str, capture: Capture) -> None:
    """Add to `capture` the links and the `<base>` URL of the page whose pieces `body` yields."""
    start = next(body, b"")
    decoder = webencodings.IncrementalDecoder(page_encoding(content_type, start))  # heeds a BOM
    pieces = _text(chain([start], body), decoder, capture)
    if content_type.lstrip().lower().startswith(XHTML):
        pieces = (_SELF_CLOSED.sub("<br>", piece) for piece in pieces)
    for links, base in _find_urls(pieces, capture):
        if not all(map(str.isascii, links)):
            links = [encode_query(link, decoder.encoding) for link in links]
        capture.add(links)
        if capture.base is None and base is not None:
            capture.base = encode_query(base, decoder.encoding)


def _text(
    body: Iterator[bytes], decoder: webencodings.IncrementalDecoder, capture: Capture
) -> Iterator[str]:
    """Yield the decoded page, in pieces that mostly end between two tags."""
    rest = ""
    for data in capture.within_limits(body):
        text = rest + decoder.decode(data)
        capture.is_broken |= _UNDECODED in text and _UNDECODED.encode() not in data
        cut = text.rfind("<", -_TAG_CHARS) if len(data) == PIECE_BYTES else -1
        text, rest = (text, "") if cut < 0 else (text[:cut], text[cut:])
        yield text
    if rest:
        yield rest


def _find_urls(pieces: Iterator[str], capture: Capture) -> Iterator[_Found]:
    for piece in pieces:
        may_be_dense = len(piece) > _MAX_TREE_TAGS * len("<b>")
        if (may_be_dense and piece.count("<") > _MAX_TREE_TAGS) or not (found := _parsed(piece)):
            yield from _tokenized(chain([piece], pieces), capture)
            return
        yield found


def _urls_of(tags: Iterable[Element | Token]) -> _Found:
    """Return the links and the base URL in `tags`, which are start tags from `_LINK_TAGS`."""
    links, base = [], None
    for tag in tags:
        if (name := tag.tag) in _ANCHOR_TAGS:
            link = tag.attr("href")
        elif name == "meta":
            link = refresh_url(tag.attr("http-equiv"), tag.attr("content"))
        else:
            link, base = None, tag.attr("href") if base is None else base
        if link is not None:
            links.append(link)
    return _Found(links, base)


def _parsed(piece: str) -> _Found | None:
    """Parse `piece` into a tree, and return its URLs.

    Return None if the piece ends inside a tag, a comment, a script or SVG. To detect that, a marker
    tag is appended, which must come out as an ordinary HTML element.
    """
    tree = parse(f"{piece}<{_END_TAG}>", allow_declarative_shadow_roots=False)
    found = tree.iter_elements([*_LINK_TAGS, _END_TAG])
    # Keyed by line and column, to drop the copies that the parser makes of unclosed tags.
    elements: dict[Any, Element] = {element.position: element for element in found}
    if not elements:
        return None
    last = elements.pop(max(elements))
    if last.tag != _END_TAG or last.namespace is not Namespace.HTML:
        return None
    return _urls_of(elements.values())


def _tokenized(pieces: Iterator[str], capture: Capture) -> Iterator[_Found]:
    tokenizer, last = Tokenizer(), None
    held = ""  # since the start of the piece in which `last` ended
    for piece in pieces:
        tags, token = [], None
        # The tokenizer takes a `<noscript>` for text, as a browser does that runs scripts.
        for token in tokenizer.feed(_NOSCRIPT.sub("<x-noscript", piece)):
            if token.tag in _LINK_TAGS and token.type is TokenType.START_TAG:
                tags.append(token)
        yield _urls_of(tags)
        if token is None:
            held += piece
        else:
            last, held = token, piece
        if len(held) > _MAX_TOKEN_CHARS:  # forget all of the token but its kind, and seek its end
            held, tokenizer = _opening(last, held), Tokenizer()
            capture.is_broken |= not held
            last = next(tokenizer.feed(held), None)


def _opening(last: Token | None, held: str) -> str:
    """Return markup that reopens the script, style or comment in which the text `held` ends.

    `last` is the last complete token. Return "" if the text ends in none of these.
    """
    if last is not None and last.type is TokenType.START_TAG and last.tag in ("script", "style"):
        return f"<{last.tag}>"
    if held.rfind("<!--") > held.rfind("-->"):
        return f"<!-- {held[-2:]}"  # its end may have begun
    return ""
