"""Read Graphviz's DOT language, by the grammar at https://graphviz.org/doc/info/lang.html.

In DOT, an edge declares its own ends, and any later statement may give them labels. So the file is
first searched for a label. Only if it has one are the vertices read in a separate pass.

A *group* is a subgraph in braces or a list of nodes. An arrow joins every node of the group before
it (the *tails*) to every node of the group after it.
"""

import re
from collections.abc import Iterator
from functools import cache
from itertools import chain

from fastcolor_ooc.base.budget import LIST_READER_BYTES
from fastcolor_ooc.base.errors import InputError, excerpt
from fastcolor_ooc.converters.containers.reader import Reader
from fastcolor_ooc.converters.containers.streams import Stream
from fastcolor_ooc.converters.formats.markup.elements import (
    ARC,
    EDGE,
    NODE,
    Element,
    ElementReader,
    name_vertices,
    unescape,
)
from fastcolor_ooc.converters.formats.probe import Probe
from fastcolor_ooc.converters.source.validate import MAX_LABEL_BYTES

# These limits bound the parser's memory, and keep it within Python's recursion limit.
_MAX_DEPTH = 64
_MAX_TOKEN_BYTES = 1 << 20  # of a comment, a string or a list of attributes
_MAX_GROUP_BYTES = 1 << 21  # of the nodes before an arrow
_NODE_BYTES = 48  # Python's overhead for one node in a list
_MAX_NAMES = 1 << 14  # the most names of subgraphs that are remembered

_COMMENT = rb"(?:(?://|#)[^\r\n]*+|/\*.*?\*/)"
_GAP = rb"\s*+(?:%s\s*+)*+" % _COMMENT
_LETTER = rb"[\w.\x80-\xff]"
_KEYWORD = rb"(?i:node|edge|graph|digraph|subgraph|strict)(?!%s)" % _LETTER
_WORD = rb"(?!%s)(?:-(?=[0-9.]))?%s++" % (_KEYWORD, _LETTER)
_STRING = rb'"(?:[^"\\]++|\\.)*+"'
_HTML = rb"<(?:[^<>]++|<(?:[^<>]++|<[^<>]*+>)*+>)*+>"
_ID = rb"(?:%s(?:%s\+%s%s)*+|%s|%s)" % (_STRING, _GAP, _GAP, _STRING, _HTML, _WORD)
# Graphviz takes any `#` for a comment, but some writers leave `color=#f00` and `URL=a#b` unquoted.
_MARK_IN_VALUE = rb"(?:(?<=[\w=/])|(?<== ))#(?=\w)"
_LIST_COMMENT = rb"(?!%s)%s" % (_MARK_IN_VALUE, _COMMENT)
_LIST_GAP = rb"\s*+(?:%s\s*+)*+" % _LIST_COMMENT
# A `/*` that never closes ends the match, or each one would be searched to the end again.
_LIST = rb'\[(?:[^\[\]"</#]++|%s|%s|%s|#|/(?!\*))*+\]' % (_STRING, _HTML, _LIST_COMMENT)


@cache
def _compiled(pattern: bytes) -> re.Pattern[bytes]:
    """Return `pattern` compiled. This is done lazily, since every text input loads this module."""
    return re.compile(pattern, re.DOTALL)


def _phrase(*tokens: bytes) -> bytes:
    """Return a pattern for `tokens` in order, with white space and comments allowed before each."""
    return b"".join(_GAP + token for token in tokens)


_HEADER = _phrase(
    rb"(?:\xef\xbb\xbf)?", rb"(?i:strict\b)?", rb"(?i:(di)?graph)\b", _ID + b"?", rb"\{"
)
_OPEN = _phrase(rb"(?:(?i:subgraph)(?!%s)%s(%s)?)?" % (_LETTER, _GAP, _ID), rb"\{")
_CLOSE, _ARROW, _COMMA = _phrase(rb"\}"), _phrase(rb"-[->]"), _phrase(rb",")
_NODE = _phrase(rb"(%s)(?:%s:(?!//)%s%s){0,2}" % (_ID, _GAP, _GAP, _ID))  # with its port
_ATTRIBUTES = _phrase(rb"(%s)" % _LIST)
_DEFAULTS = _phrase(rb"(?i:graph|node|edge)", rb"(?:%s%s)++" % (_GAP, _LIST))
_ASSIGNMENT = _phrase(_ID, rb"=", _ID)
# Skip consecutive comments in one match, except a last one that the buffer's end may have cut.
_SKIPPED = rb"\s*+;|(?:\s*+%s(?=.))++|%s|%s" % (_COMMENT, _DEFAULTS, _ASSIGNMENT)
# The fast path: a statement of just one edge, as most are.
_ONE_EDGE = _phrase(
    rb"(%s)" % _ID, rb"-[->]", rb"(%s)(?:\s*+%s)?+(?:;|(?!%s[-,:\[]))" % (_ID, _LIST, _GAP)
)
_ATTRIBUTE = rb"%s|(%s)%s=%s(%s)|%s" % (_LIST_COMMENT, _ID, _LIST_GAP, _LIST_GAP, _ID, _ID)
_END = _phrase(rb"\Z")
_ESCAPE = re.compile(rb'\\(?:\r?\n|("))|(\\\\)')


def detect(probe: Probe) -> bool:
    """Return whether the file starts like a DOT graph.

    Lines such as `graph {'weight': 1}` and `graph b {}` do not count: NetworkX writes them in edge
    lists, for a vertex called `graph`.
    """
    data = probe.head.data
    header = _compiled(_HEADER).match(data)
    return bool(header and not re.match(rb"'|\}\s*\S", data[header.end() :]))


def open_edges(probe: Probe) -> Reader:
    """Return a reader of the file's edges, and of its vertex names if any node has a label."""
    content = probe.content
    reader = ElementReader(
        content=content,
        summary="Graphviz DOT",
        memory=LIST_READER_BYTES,
        file=probe.head.file,
        parse=_parse,
        lone_nodes=True,
    )
    reader.look_at_head()
    if probe.options.folds_urls and reader.text_label and b"://" in reader.text_label.text:
        return reader  # the ids are the URLs, and the labels only their titles
    with reader.open() as stream:
        named = next(filter(_is_named, _parse(stream)), None)
    if named:
        name_vertices(reader, f"{content.name}, line {named.line}: {excerpt(named.second)}")
    return reader


def _is_named(element: Element) -> bool:
    return element.kind == NODE and element.second not in (b"", element.first)


def _parse(stream: Stream) -> Iterator[Element]:
    return _DotParser(_Scanner(stream)).graph()


class _Scanner:
    """Matches patterns against a buffer of the text, refilled so that any allowed token fits."""

    def __init__(self, stream: Stream) -> None:
        self.line = 1
        self._stream = stream
        self._data, self._position, self._has_more = b"", 0, True

    def accept(self, pattern: bytes) -> re.Match[bytes] | None:
        """Consume and return a match of `pattern` at the current position, or return None."""
        if self._has_more and len(self._data) - self._position < _MAX_TOKEN_BYTES:
            more = self._stream.read(_MAX_TOKEN_BYTES).tobytes()
            self._data, self._position = self._data[self._position :] + more, 0
            self._has_more = len(more) == _MAX_TOKEN_BYTES
        if match := _compiled(pattern).match(self._data, self._position):
            end = match.end()
            if self._has_more and end == len(self._data):
                raise self.syntax_error()
            self.line += self._data.count(b"\n", self._position, end)
            self._position = end
        return match

    def expect(self, pattern: bytes) -> re.Match[bytes]:
        if match := self.accept(pattern):
            return match
        raise self.syntax_error()

    def syntax_error(self) -> InputError:
        ahead = self._data[self._position :]
        rest = ahead.lstrip()
        self.line += ahead.count(b"\n", 0, len(ahead) - len(rest))
        if not rest and not self._has_more:
            return self.error("is truncated; download or write it again")
        text = rest.partition(b"\n")[0]
        return self.error(
            f"at {excerpt(text)}, is cut short, is not DOT, or has a token"
            f" past the limit of {_MAX_TOKEN_BYTES >> 20} MiB; mend it, with any URL in quotes"
        )

    def error(self, problem: str) -> InputError:
        return InputError(f"{self._stream.name}, line {self.line}, {problem}")


class _Mentions:
    """Remembers the most recently mentioned nodes, in bounded memory.

    They are needed because an arrow may follow any group, and makes its nodes tails.
    """

    def __init__(self) -> None:
        self.count = 0
        self._old: list[bytes] = []
        self._new: list[bytes] = []
        self._new_bytes = 0

    def add(self, node: bytes) -> None:
        if self._new_bytes > _MAX_GROUP_BYTES:
            self._old, self._new, self._new_bytes = self._new, [], 0
        self._new.append(node)
        self._new_bytes += len(node) + _NODE_BYTES
        self.count += 1

    def since(self, count: int) -> list[bytes] | None:
        """Return the distinct nodes mentioned after the first `count` mentions.

        Return None if some of those nodes have been forgotten.
        """
        start = len(self._new) - (self.count - count)
        if start >= 0:
            return list(dict.fromkeys(self._new[start:]))
        if -start <= len(self._old):
            return list(dict.fromkeys(chain(self._old[start:], self._new)))
        return None


class _DotParser:
    """A recursive descent parser that yields the edges and nodes of a DOT graph.

    It yields a `NODE` only for a node statement, or for a tail whose arrow leads to an empty group.
    """

    def __init__(self, scanner: _Scanner) -> None:
        self._scanner = scanner
        self._kind = EDGE
        self._mentions = _Mentions()
        self._tails: list[bytes] = []  # each has an edge to whatever is mentioned now
        self._subgraphs: set[int] = set()  # hashes of their names

    def graph(self) -> Iterator[Element]:
        scanner = self._scanner
        self._kind = ARC if scanner.expect(_HEADER)[1] else EDGE
        yield from self._statements(depth=0)
        if scanner.accept(_HEADER):
            raise scanner.error("starts a second graph; save each graph to a file of its own")
        while scanner.accept(_SKIPPED):
            pass
        scanner.expect(_END)

    def _statements(self, depth: int) -> Iterator[Element]:
        """Parse the statements up to the closing brace, and yield their nodes and edges."""
        scanner = self._scanner
        if depth > _MAX_DEPTH:
            raise scanner.error(f"is nested over {_MAX_DEPTH} deep; save the graph without nesting")
        while True:
            if not self._tails and (edge := scanner.accept(_ONE_EDGE)):
                tail, head = _text(edge[1]), _text(edge[2])
                if depth:
                    self._mentions.add(tail)
                    self._mentions.add(head)
                yield Element(self._kind, scanner.line, tail, head)
            elif scanner.accept(_CLOSE):
                return
            elif not scanner.accept(_SKIPPED):
                yield from self._statement(depth)

    def _statement(self, depth: int) -> Iterator[Element]:
        """Parse one group, or a chain of groups joined by arrows, and yield its nodes and edges."""
        scanner, outer = self._scanner, len(self._tails)
        while True:
            start, tails = self._mentions.count, self._tails[outer:]
            if group := scanner.accept(_OPEN):
                is_reopened = self._is_reopened(group[1])
                yield from self._statements(depth + 1)
            else:
                is_reopened = False
                yield from self._node_list()
            has_arrow = scanner.accept(_ARROW)
            if is_reopened and (tails or has_arrow):
                raise scanner.error(
                    "has an edge to a subgraph that is defined twice; list its nodes"
                )
            if self._mentions.count == start:
                yield from (Element(NODE, scanner.line, tail, b"") for tail in tails)
            if not has_arrow:
                break
            self._tails[outer:] = self._members(start)
        del self._tails[outer:]
        label = self._label()
        if not group and not tails:
            for node in self._members(start):
                yield Element(NODE, scanner.line, node, _with_id(label, node))

    def _node_list(self) -> Iterator[Element]:
        while True:
            node = _text(self._scanner.expect(_NODE)[1])
            self._mentions.add(node)
            for tail in self._tails:
                yield Element(self._kind, self._scanner.line, tail, node)
            if not self._scanner.accept(_COMMA):
                return

    def _members(self, start: int) -> list[bytes]:
        if (members := self._mentions.since(start)) is None:
            raise self._scanner.error(
                f"ends a group of nodes past the limit of {_MAX_GROUP_BYTES >> 20} MiB; split it"
            )
        return members

    def _is_reopened(self, name: bytes | None) -> bool:
        """Record the subgraph `name`, and return whether it may have been defined before.

        The members from an earlier definition are not remembered.
        """
        if not name:
            return False
        if (key := hash(_text(name))) in self._subgraphs or len(self._subgraphs) == _MAX_NAMES:
            return True
        self._subgraphs.add(key)
        return False

    def _label(self) -> bytes:
        """Consume any lists of attributes, and return their `label`, or empty bytes."""
        label = b""
        while attributes := self._scanner.accept(_ATTRIBUTES):
            for name, value in _compiled(_ATTRIBUTE).findall(attributes[1]):
                if name in (b"label", b'"label"'):
                    label = _without_tags(value) if value.startswith(b"<") else _text(value)
        return label


def _text(id_: bytes) -> bytes:
    """Return the text of the DOT identifier `id_`, without its quotes or angle brackets.

    In DOT a backslash escapes only a quote or a line end, so other backslashes are kept.
    """
    if not id_.startswith((b'"', b"<")):
        return id_
    text = id_[1:-1]
    if id_.startswith(b"<") or (b'"' not in text and b"\\" not in text):
        return text
    pieces = re.findall(rb"(?s)%s|(%s)" % (_COMMENT, _STRING), id_)
    return b"".join(_ESCAPE.sub(rb"\1\2", piece[1:-1]) for piece in pieces)


def _with_id(label: bytes, node: bytes) -> bytes:
    r"""Replace each `\N` by the node's id, but stop once the label is too long to be accepted."""
    most = MAX_LABEL_BYTES // max(len(node), 1) + 1
    return label[: 2 * MAX_LABEL_BYTES + 2].replace(rb"\N", node, most)


def _without_tags(label: bytes) -> bytes:
    words = re.sub(rb"<[^<>]*>", b" ", label[1:-1]).decode(errors="surrogateescape").split()
    return unescape(" ".join(words).encode(errors="surrogateescape"))
