"""Stream a JSON document as ijson's events, and take values from them in bounded memory.

An *event* is a pair of a name, such as `start_map` or `string`, and a value. A *member* is an item
of an array or a value of an object, and a *path* is the steps from the top of the file to a value.
A file is treated as an array of its top-level values, of which there is usually one.
"""

import re
from codecs import BOM_UTF8
from collections.abc import Collection, Iterator, Sequence, Sized
from enum import Enum
from itertools import accumulate, chain, islice, repeat
from operator import itemgetter
from typing import Any

from fastcolor_ooc.base.errors import InputError, excerpt
from fastcolor_ooc.converters.containers.streams import Stream
from fastcolor_ooc.converters.text.decoding import MAX_LINE_BYTES
from fastcolor_ooc.converters.text.records import RECORD_SEPARATOR

MAX_DEPTH = 200  # of nesting; the readers recurse, and must stay within Python's recursion limit
MAX_RECORD_BYTES = 2 << 20  # of one record's values held at once; a larger one is read in pieces
OBJECT, ARRAY, _KEY = "start_map", "start_array", "map_key"
_DEPTH_CHANGE = {OBJECT: 1, ARRAY: 1, "end_map": -1, "end_array": -1}
_READ_BYTES = 1 << 16  # small, since a block's events take many times the memory of its text
_LONGEST_BLOCK = MAX_LINE_BYTES + 2 * _READ_BYTES  # the longest string, and what is read around it
_SEPARATOR = bytes([RECORD_SEPARATOR])
VALUE_BYTES = 16  # counted toward the limits for each value, so that short values add up too
_MANY_MEMBERS = 32  # an array or object with more is a collection, not a record
# A sketch keeps this many members of a collection, as many as the sampled lines of a text file, and
# this many characters of a string, which is enough for nearly any URL.
_SKETCH_MEMBERS, _SKETCH_TEXT = 500, 2000
# The limits for a whole sketch and for one collection. The second is far lower, so that one large
# collection leaves room for the others.
_SKETCH_BYTES, _COLLECTION_BYTES = 6 << 20, 1 << 19

_TRUNCATED = "is truncated; download or write it again"

_IN_STRING = re.compile(rb'(?:[^"\\]++|\\.)*+', re.DOTALL)
_STRING = rb'"%s"' % _IN_STRING.pattern
_ANY_STRING = _STRING + b"?"  # closed or cut; otherwise each escaped quote would be tried too
_WHOLE_TOKENS = re.compile(rb'(?:[^"]*+%s)*+(?:[^"]*[\s,:\[\]{}])?' % _STRING, re.DOTALL)
_TOKEN = re.compile(rb'%s|[\[\]{}]|[^\s,:\[\]{}"]++' % _ANY_STRING, re.DOTALL)  # one for each event
_NO_NUMBER = re.compile(rb"(%s)|NaN|-?Infinity" % _ANY_STRING, re.DOTALL)
# A number with 18 digits is near the limit of an int64, beyond which ijson may fail.
_MANY_DIGITS, _DIGITS_AS_ZEROS = 18, bytes.maketrans(b"123456789", b"0" * 9)
_LONG_NUMBER = re.compile(rb"(%s)|-?\d[-+.\deE]{%d,}+" % (_ANY_STRING, _MANY_DIGITS - 1), re.DOTALL)
_SURROGATE = re.compile(rb"(?i)(\\\\|\\ud[89ab]\w\w\\ud[c-f]\w\w)|\\ud[89a-f]\w\w")

Event = tuple[str, Any]


class Step(Enum):
    """A step of a path that matches every member, in place of one key."""

    ITEM = "each item of an array"
    MEMBER = "each value of an object"


Path = tuple[str | Step, ...]


class Document:
    """A JSON file that is read once, from front to back.

    A caller that receives the opening event of an array or object must read or `skip` that value to
    its end before it asks for the next one.
    """

    def __init__(self, stream: Stream) -> None:
        self._name = stream.name
        self._events = chain.from_iterable(_batches(stream))
        self._sketched = 0

    def members(self, opening: str) -> Iterator[tuple[str | int, Event]]:
        """Yield the key or index, and the first event, of each member of the value just opened.

        `opening` is `OBJECT` or `ARRAY`, the name of the event that opened it.
        """
        events = self._events
        for index, event in enumerate(events):
            if _DEPTH_CHANGE.get(event[0]) == -1:
                return
            yield (event[1], next(events)) if opening == OBJECT else (index, event)

    def skip(self, first: str) -> None:
        """Skip the rest of the value whose first event, just read, had the name `first`."""
        depth = _DEPTH_CHANGE.get(first, 0)
        if depth:
            for name, _ in self._events:
                depth += _DEPTH_CHANGE.get(name, 0)
                if not depth:
                    return

    def values_at(
        self, paths: Sequence[Path], opening: str = ARRAY, depth: int = 0
    ) -> Iterator[tuple[Path, str | int, Event]]:
        """Yield the path, the key or index, and the first event of each value at one of `paths`.

        `opening` and `depth` are for recursion: the type of the open value, and the steps matched.
        """
        step = Step.ITEM if opening == ARRAY else Step.MEMBER
        if len(paths) == 1 and paths[0][depth:] == (step,):
            yield from ((paths[0], key, event) for key, event in self.members(opening))
            return
        for key, event in self.members(opening):
            onward = [path for path in paths if path[depth] in (step, key)]
            if onward and len(onward[0]) == depth + 1:
                yield onward[0], key, event
            elif onward and event[0] in _DEPTH_CHANGE:
                yield from self.values_at(onward, event[0], depth + 1)
            else:
                self.skip(event[0])

    def pieces(self, first: Event, keys: Collection[str]) -> Iterator[tuple[Any, bool]]:
        """Yield the value that starts with the event `first`, and whether it is complete.

        Object keys that are not in `keys` get None as their value. A value larger than
        `MAX_RECORD_BYTES` is yielded several times, marked as incomplete, each time with the next
        members of its long array. If `keys` is empty, a long object is divided in the same way.
        """
        if first[0] not in _DEPTH_CHANGE:
            yield first[1], True
            return
        root: Any = {} if first[0] == OBJECT else []
        outer: list[Any] = []
        inner, held, is_whole = root, 0, True
        for name, value in self._events:
            if _DEPTH_CHANGE.get(name) == -1:
                if not outer:
                    break
                inner = outer.pop()
                continue
            if held > MAX_RECORD_BYTES and self._can_cut(inner, name, keys, held):
                yield root, False
                inner.clear()
                held, is_whole = 0, False
            key = None
            if name == _KEY:
                key, (name, value) = value, next(self._events)
                held += len(key)
                if key not in keys:
                    self.skip(name)
                    name, value = "null", None
            if name in _DEPTH_CHANGE:
                value = {} if name == OBJECT else []
            held += VALUE_BYTES + (len(value) if name == "string" else 0)
            if key is None:
                inner.append(value)
            else:
                inner[key] = value
            if name in _DEPTH_CHANGE:
                outer.append(inner)
                inner = value
        yield root, is_whole

    def _can_cut(self, inner: Sized, event: str, keys: Collection[str], held: int) -> bool:
        """Return whether a piece may end in the open array or object `inner`, before `event`.

        Raise `InputError` if it may not, and the `held` bytes are over twice the limit.
        """
        if len(inner) > _MANY_MEMBERS and (event != _KEY or not keys):
            return True
        if held > 2 * MAX_RECORD_BYTES:
            raise self.too_large()
        return False

    def value(self, first: Event, keys: Collection[str]) -> Any:
        """Return the value that starts with the event `first`, with None for keys not in `keys`.

        Raise `InputError` if it is too large to hold at once.
        """
        value, is_whole = next(self.pieces(first, keys))
        if not is_whole:
            raise self.too_large()
        return value

    def too_large(self) -> InputError:
        """Return the error for a record that can be neither held whole nor read in pieces."""
        return InputError(
            f"{self._name} has a record with over {MAX_RECORD_BYTES >> 20} MiB of links that are"
            " not one array after its page; write the page first"
        )

    def sketch(self, opening: str = ARRAY, in_object: bool = False) -> Any:
        """Return a copy of the document with only the first members of each array and object.

        After a long collection is cut, reading continues only if it lies within an object, whose
        other keys may matter. The arguments are for recursion.
        """
        kept: dict[str | int, Any] = {}
        start = self._sketched
        for key, (name, value) in self.members(opening):
            if name in _DEPTH_CHANGE:
                value = self.sketch(name, in_object or opening == OBJECT)
            elif name == "string":
                value = value[:_SKETCH_TEXT]
                self._sketched += len(value)
            kept[key] = value
            self._sketched += VALUE_BYTES + len(str(key))
            is_collection = opening == ARRAY or len(kept) > _MANY_MEMBERS
            is_large = is_collection and self._sketched - start > _COLLECTION_BYTES
            if is_large or len(kept) == _SKETCH_MEMBERS or self._sketched > _SKETCH_BYTES:
                if in_object:
                    self.skip(opening)
                else:
                    self._sketched += _SKETCH_BYTES  # which ends the arrays around it too
                break
        return kept if opening == OBJECT else list(kept.values())


def _batches(stream: Stream) -> Iterator[list[Event]]:
    """Yield the list of events for each block of `stream`. Raise `InputError` at invalid JSON."""
    import ijson

    events = ijson.sendable_list()
    parser = ijson.basic_parse_coro(events, multiple_values=True)
    line, depth = 1, 0

    def error(event: int, problem: str) -> InputError:
        token = next(islice(_TOKEN.finditer(block), event, None), None)
        start = token.start() if token else len(block)
        number, text = line + block.count(b"\n", 0, start), block[start:].partition(b"\n")[0]
        return InputError(f"{stream.name}, line {number}, at {excerpt(text)}, {problem}")

    for block, has_more in _blocks(stream):
        if len(block) > _LONGEST_BLOCK:
            raise error(0, f"has a value past the limit of {MAX_LINE_BYTES >> 20} MiB; cut it")
        block = _as_standard(block)
        try:
            if block:
                parser.send(block)
        except (ijson.JSONError, UnicodeError):
            problem = "is not JSON in UTF-8; mend it" if has_more else _TRUNCATED
            raise error(len(events), problem) from None
        changes = map(_DEPTH_CHANGE.get, map(itemgetter(0), events), repeat(0))
        depths = list(accumulate(changes, initial=depth))
        if max(depths) > MAX_DEPTH:
            problem = f"is nested over {MAX_DEPTH} deep; save the links without nesting"
            raise error(depths.index(MAX_DEPTH + 1) - 1, problem)
        yield events
        events.clear()
        line, depth = line + block.count(b"\n"), depths[-1]
    try:
        parser.close()
    except ijson.JSONError:
        raise InputError(f"{stream.name}, line {line}, {_TRUNCATED}") from None


def _blocks(stream: Stream) -> Iterator[tuple[bytes, bool]]:
    """Yield the text of `stream` in blocks, each with a flag that says whether more follows.

    A block ends between two tokens. If a token is too long, the oversized block is the last one.
    """
    rest = bytearray(stream.read(len(BOM_UTF8)).tobytes().removeprefix(BOM_UTF8))
    passed = 0  # if `rest` has an open string, how far that was scanned for its end
    while data := stream.read(_READ_BYTES).tobytes():
        rest += data
        if len(rest) > _LONGEST_BLOCK:
            break
        passed = passed and _matched(_IN_STRING, rest, passed)
        if not passed or rest.startswith(b'"', passed):
            rest = rest.replace(_SEPARATOR, b" ")
            end = _matched(_WHOLE_TOKENS, rest, 0)
            yield bytes(rest[:end]), True
            del rest[:end]
            passed = rest.find(b'"') + 1
    yield bytes(rest), False


def _matched(pattern: re.Pattern[bytes], text: bytearray, start: int) -> int:
    """Return the end of the match of `pattern` at `start` in `text`, or `start` if none."""
    match = pattern.match(text, start)
    return match.end() if match else start


def _as_standard(block: bytes) -> bytes:
    """Return `block` with the values rewritten that ijson rejects but other JSON readers accept.

    Python's `NaN` and `Infinity` become null. A number with very many digits becomes a string. Half
    of a surrogate pair, as JavaScript leaves when it truncates text, becomes a zero byte, which no
    label may contain.
    """
    if b"0" * _MANY_DIGITS in block.translate(_DIGITS_AS_ZEROS):
        block = _LONG_NUMBER.sub(lambda match: match[1] or b'"%s"' % match[0], block)
    if b"NaN" in block or b"Infinity" in block:
        block = _NO_NUMBER.sub(lambda match: match[1] or b"null", block)
    if b"\\ud" in block or b"\\uD" in block:
        block = _SURROGATE.sub(lambda match: match[1] or rb"\u0000", block)
    return block
