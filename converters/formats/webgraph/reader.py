"""Read WebGraph's BV format: the file `NAME.graph`, described by `NAME.properties`.

The file holds a list of successors for each node. A list may refer to the few lists before it,
called its *window*, so these must be in memory together.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fastcolor_ooc.base.budget import LIST_ENTRY_BYTES, Budget
from fastcolor_ooc.base.budget.sort import list_room, working_for_lists
from fastcolor_ooc.base.errors import BudgetError, InputError, excerpt
from fastcolor_ooc.base.sizes import MIB
from fastcolor_ooc.converters.containers.files import Content
from fastcolor_ooc.converters.containers.reader import SequentialReader, declared_ids
from fastcolor_ooc.converters.containers.streams import CHUNK_BYTES, Stream, damaged
from fastcolor_ooc.converters.formats.probe import Probe
from fastcolor_ooc.converters.formats.webgraph import codes
from fastcolor_ooc.converters.formats.webgraph.codes import (
    CORRUPT,
    NEEDS_BITS,
    NEEDS_ROOM,
    SLACK,
    BVParameters,
)
from fastcolor_ooc.converters.source import Tally
from fastcolor_ooc.converters.source.validate import BATCH_EDGES, Batch, Rules, validate

_DEFAULT_CODES = re.compile(
    r"(OUTDEGREES|BLOCKS|BLOCK_COUNT|INTERVALS)_GAMMA|RESIDUALS_ZETA|REFERENCES_UNARY|OFFSETS_\w+|"
)
_TEXT = re.compile(rb"[\t\n\r -~]*\n[\t\n\r -~]*|[%#][\t -~]{8,}")
# Far above WebGraph's defaults (7, 4 and 3). Larger values could overflow the decoder.
_LIMITS = {"windowsize": (0, 1 << 12), "minintervallength": (0, 1 << 30), "zetak": (1, 16)}
# The list entries that fit even the smallest budget. Room for more is taken from the sort.
_LEAST_ROOM = 8 * MIB // LIST_ENTRY_BYTES


def detect(probe: Probe) -> bool:
    """Return whether the file is a WebGraph: it has properties, and is not text as METIS's is."""
    return bool(_read_properties(probe.properties)) and not _TEXT.fullmatch(probe.stream.peek(64))


def lacks_properties(content: Content) -> InputError:
    """Return the error for a `.graph` file without a `.properties` file."""
    return InputError(
        f"{content.name} looks like a WebGraph file, but has no .properties file of the same"
        " name beside it; download that too"
    )


def _read_properties(content: Content | None) -> dict[str, str]:
    """Return the keys and values in `content`, or an empty dict unless it describes a WebGraph."""
    if content is None:
        return {}
    with content.probe() as stream:
        text = stream.peek(1 << 20).decode("utf-8-sig", "replace")
    pairs = re.findall(r"^[ \t]*(\w+)[ \t]*[=:](.*)", text.replace("\r", "\n"), re.MULTILINE)
    properties = {key.lower(): value.strip() for key, value in pairs}
    return properties if {"nodes", "graphclass", "windowsize"} & set(properties) else {}


def open_edges(probe: Probe) -> "BVReader":
    content, properties = probe.content, _read_properties(probe.properties)
    if not properties:
        raise lacks_properties(content)
    where = f"the .properties file of {content.name}"

    def unsupported(key: str) -> InputError:
        return InputError(
            f"{where} has {key}={excerpt(properties[key])}, which is not supported; compress the"
            " graph again with WebGraph's default settings"
        )

    def number(key: str) -> int:
        if not re.fullmatch(r"[0-9]{1,30}", properties.get(key, "")):
            raise InputError(f"{where} gives no number for {key}; download it again")
        low, high = _LIMITS.get(key, (0, 10**30))
        if not low <= int(properties[key]) <= high:
            raise unsupported(key)
        return int(properties[key])

    properties = {"zetak": "3", **properties}
    for key, known in (("graphclass", r".*\bBVGraph"), ("endianness", "big"), ("version", "0")):
        if key in properties and not re.fullmatch(known, properties[key]):
            raise unsupported(key)
    for flag in properties.get("compressionflags", "").split("|"):
        if not _DEFAULT_CODES.fullmatch(flag.strip()):
            raise unsupported("compressionflags")
    ids, arcs = declared_ids(0, number("nodes"), where), number("arcs")
    room = min(arcs, _LEAST_ROOM)
    return BVReader(
        content=content,
        summary="WebGraph BV",
        numbered=True,
        ids=ids,
        memory=LIST_ENTRY_BYTES * room,
        settings=BVParameters(ids.size, *map(number, _LIMITS)),
        arcs=arcs,
        room=room,
    )


@dataclass(kw_only=True)
class BVReader(SequentialReader):
    """Reads the arcs of one BV graph, and checks their number against its properties."""

    settings: BVParameters
    arcs: int
    room: int  # entries for one list and those in its window
    budget: Budget | None = None
    shares: int = 1

    def reserve(self, budget: Budget, shares: int) -> int:
        """Set aside room for the longest possible lists, and return the extra bytes.

        At most one of `shares` equal shares of the budget's room for lists is taken.
        """
        most = min(self.arcs, (self.settings.window + 1) * self.settings.nodes)
        more = min(max(0, most - _LEAST_ROOM), list_room(budget) // shares // LIST_ENTRY_BYTES)
        self.room = min(self.arcs, _LEAST_ROOM + more)
        self.budget, self.shares = budget, shares
        return LIST_ENTRY_BYTES * more

    def _too_long(self, node: int, entries: int) -> BudgetError:
        what = (
            f"{self.content.name}, where node {node} and the {self.settings.window} before it have"
            f" {entries:,} successors"
        )
        if self.budget:
            more = LIST_ENTRY_BYTES * (entries - _LEAST_ROOM)
            self.budget.require(working_for_lists(more * self.shares), what)
        return BudgetError(f"there is no room for {what}; give a larger --memory")

    def scan(self, stream: Stream, rules: Rules, tally: Tally) -> Iterator[Batch]:
        if rules.ranges[0] == self.ids:
            rules = replace(rules, ranges=(None, None))
        sources, targets = np.empty((2, 2 * BATCH_EDGES), np.int64)
        arcs = 0
        for node, starts, lists in self._lists(stream):
            arcs += int(starts[-1] - starts[0])
            if arcs > self.arcs:
                break
            for first in range(starts[0], starts[-1], len(sources)):
                count = min(len(sources), int(starts[-1]) - first)
                codes.spell_sources(starts, node, first, sources[:count])
                targets[:count] = lists[first : first + count]
                tally.lines += count
                yield validate(
                    sources[:count], targets[:count], None, rules, tally, lambda _: stream.name
                )
        if arcs != self.arcs:
            found = "more" if arcs > self.arcs else f"{arcs:,}"
            raise damaged(
                stream.name, f"its properties declare {self.arcs:,} arcs, but it has {found}"
            )

    def _lists(self, stream: Stream) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Yield batches of decoded lists as (first node, offsets of the lists, entries)."""
        window = self.settings.window
        lists = np.empty(self.room, np.uint32)
        starts = np.zeros(window + BATCH_EDGES + 1, np.int64)
        data = np.zeros(SLACK, np.uint8)
        node = bit = 0
        while node < self.settings.nodes:
            enough = int(starts[window]) + BATCH_EDGES
            status, rows, bit = codes.decode(data, bit, self.settings, node, enough, starts, lists)
            if rows:
                yield node, starts[window : window + rows + 1], lists
                node += rows
                first, last = starts[rows], starts[rows + window]
                lists[: last - first] = lists[first:last]
                starts[: window + 1] = starts[rows : rows + window + 1] - first
            needed = int(starts[window + 1]) if status == NEEDS_ROOM and not rows else 0
            # A successor's code takes a byte as a rule, and never eight.
            unread = len(data) - SLACK - (bit >> 3) - 2 * CHUNK_BYTES
            if status == CORRUPT or needed > self.arcs or unread > 10 * self.arcs:
                raise damaged(stream.name, f"the list of node {node} does not fit its properties")
            if needed or (status == NEEDS_BITS and unread > max(self.room, _LEAST_ROOM)):
                raise self._too_long(node, needed or 2 * unread)
            if status == NEEDS_BITS:
                data, bit = _refill(stream, data[bit >> 3 : -SLACK], node), bit & 7


def _refill(stream: Stream, rest: np.ndarray, node: int) -> np.ndarray:
    """Return the undecoded bytes `rest`, followed by more of `stream` and by `SLACK` zeros."""
    data = np.empty(len(rest) + max(CHUNK_BYTES, len(rest) // 4) + SLACK, np.uint8)
    data[: len(rest)] = rest
    size = stream.readinto(data.data[len(rest) : -SLACK])
    if not size:
        raise InputError(
            f"{stream.name} is truncated or damaged: it ends in the list of node {node};"
            " download it again"
        )
    data = data[: len(rest) + size + SLACK]
    data[-SLACK:] = 0
    return data
