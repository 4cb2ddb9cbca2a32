"""The one rule for which two columns of a table are the ends of its edges.

The ends come from one id space, so their columns look alike and share values. The pair that the
names give, or else the first two columns, stands unless the values contradict it. Then the pair
that is clearly best is read, and if there is none the table is refused.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

from fastcolor_ooc.base.errors import excerpt
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.source.nulls import Markers, markers_among
from fastcolor_ooc.converters.tables import columns as names
from fastcolor_ooc.converters.tables.columns import is_called
from fastcolor_ooc.converters.tables.values import ALIKE, SampledColumn, likeness, share

_MAX_COLUMNS = 48
MANY = 10  # so many rows or values show no pattern by chance


@dataclass(frozen=True)
class Pair:
    first: SampledColumn
    second: SampledColumn

    @property
    def both(self) -> tuple[SampledColumn, SampledColumn]:
        return self.first, self.second

    @property
    def kind(self) -> str | None:
        return self.first.kind if self.first.kind == self.second.kind else None

    @cached_property
    def likeness(self) -> float:
        return likeness(*self.both)

    @cached_property
    def edges(self) -> set[tuple[str, str]]:
        rows = zip(self.first.cells, self.second.cells, strict=True)
        return {(u, v) for us, vs in rows for u in us for v in vs}

    @property
    def is_copy(self) -> bool:
        """Whether one column only restates the other, as a canonical URL or a picture does."""
        one_to_one = len(self.edges) == len(self.first.distinct) == len(self.second.distinct)
        if one_to_one and not share(*self.both) and len(self.edges) < len(self.first.values):
            return True
        return 2 * sum(u == v for u, v in self.edges) > len(self.edges)

    @cached_property
    def hints(self) -> int:
        """How strongly the names say that this is the pair."""
        one, other = self.first.name, self.second.name
        if names.edge_columns([one, other]) or names.are_opposite(one, other):
            return 4
        return 2 * is_called(other, names.LINKS) + is_called(one, names.PAGE)

    def markers(self, options: ReadOptions) -> tuple[Markers, Markers]:
        first, second = (markers_among(column.kind, options.labels) for column in self.both)
        return first, second

    def describe(self) -> str:
        first, second = (excerpt(c.name) if c.name else c.field + 1 for c in self.both)
        return f"columns {first} and {second}" + " (a list)" * self.second.listed


class UnclearEnds(Exception):
    def __init__(self, candidates: Sequence[Pair]) -> None:
        self.candidates = candidates[:4]  # the likeliest first


def find_ends(columns: Sequence[SampledColumn], ordered: bool = True) -> Pair:
    """The columns of JSON are not `ordered`, so the first two mean nothing there."""
    titles = [column.name for column in columns]
    named, default = names.edge_columns(titles), names.unnamed_columns(titles)
    start = default[0] if columns and columns[0].numbers else 0  # after pandas' row numbers
    usable = [column for column in columns[start:_MAX_COLUMNS] if not _flaw(column)]
    expected = None
    if named or (ordered and len(columns) > 1 and not any(c.path for c in columns[:2])):
        expected = Pair(*(columns[at] for at in named or default))
    elif len(usable) == 2 and [column.kind for column in usable].count("url") != 1:
        expected = Pair(*usable)
    if expected and expected.first.listed:
        expected = None if expected.second.listed else Pair(expected.second, expected.first)
    if expected and not expected.first.cells:
        return expected
    # A list is weighed against the others even where it is expected.
    taken = {*expected.both} if expected and not expected.second.listed else None
    pairs = (oriented(*two) for two in combinations(usable, 2) if {*two} != taken)
    others = [pair for pair in pairs if not pair.first.listed]
    rivals = [pair for pair in others if pair.likeness >= ALIKE and not pair.is_copy]
    rivals = [pair for pair in rivals if not named or pair.kind not in (None, "word")]
    rivals.sort(key=lambda pair: (pair.hints, pair.likeness), reverse=True)
    if not expected or _is_contradicted(expected, bool(named), usable, rivals):
        # A sorted file may hide the range of two columns that are of one kind, and named as ends.
        called = [p for p in others if p.kind and p.hints + 2 * p.second.listed > 2]
        best = clearly_best(rivals) or (called[0] if len(called) == 1 and not rivals else None)
        called = [pair for pair in called if pair.hints > 2 and not pair.is_copy]
        if best and (best.hints > 1 or best.second.listed or not called):
            return best
        rivals = rivals or [pair for pair in others if pair.kind or pair.hints == 4]
        raise UnclearEnds([*dict.fromkeys(called + rivals)])
    others = [pair for pair in others if pair != expected]
    rivals = [pair for pair in rivals if pair != expected]
    doubts = [pair for pair in others if pair.hints > 2 and not named and pair.likeness < ALIKE]
    doubts = [pair for pair in rivals + doubts if _casts_doubt(pair, expected, bool(named))]
    if not doubts:
        return expected
    best = clearly_best([expected] * (expected.likeness >= ALIKE) + doubts)
    if best and (best.hints == 4 or (best.kind == "url" and best.likeness > ALIKE)):
        return best
    if best and best.hints == 3 and share(*best.both) >= 0.5:
        return best
    raise UnclearEnds([*doubts[:3], expected])


def holds_edges(columns: Sequence[SampledColumn]) -> bool | None:
    """False for a table with a row for each vertex, such as names or features. None if unclear."""
    if len(columns) < 2:
        return False
    try:
        ends = find_ends(columns)
    except UnclearEnds:
        ends = None
    if ends and (ends.hints == 4 or ends.second.listed):
        return True
    key = columns[names.unnamed_columns([column.name for column in columns])[0]]
    if len(key.distinct) < len(key.values) or (ends and key not in ends.both):
        return True if ends else None
    if ends and ends.likeness >= ALIKE:
        return None if key.counts_rows and is_called(key.name, names.PAGE) else True
    # One row for each id could also be a star, or a small shard of a large graph.
    return None if ends and ends.kind and not is_called(key.name, names.PAGE) else False


def oriented(one: SampledColumn, other: SampledColumn) -> Pair:
    """With the source first, where a list or the names tell which that is."""
    pair, turned = Pair(one, other), Pair(other, one)
    is_turned = one.listed or (not other.listed and names.are_opposite(other.name, one.name))
    return turned if is_turned else pair


def _flaw(column: SampledColumn) -> str | None:
    """Why this column can be no end."""
    if column.kind in ("fraction", "time", "attribute"):
        return column.kind
    if is_called(column.name.split(".")[-1], names.MEASURE if column.numbers else "anchor(text)?"):
        return "measure"
    return None if column.listed or 3 * len(column.values) >= len(column.cells) else "empty"


def _is_contradicted(
    pair: Pair, named: bool, usable: list[SampledColumn], rivals: list[Pair]
) -> bool:
    flaws, rows = [_flaw(column) for column in pair.both], len(pair.first.cells)
    spare = [column for column in usable if column not in pair.both and not column.is_stamp]
    if any(flaws):
        if "measure" not in flaws and share(*pair.both) >= 0.2:
            return False  # ids may look like fractions, as arXiv's do
        excused = named or flaws[0] == flaws[1] or (not spare and (rows < 3 or "empty" in flaws))
        return bool(rivals) or not excused or (named and "attribute" in flaws and rows >= MANY)
    if named:
        return False
    if {pair.first.kind, pair.second.kind} == {"url", "path"} and not share(*pair.both):
        return True  # relative links
    if pair.second.listed:
        return bool(spare) and (bool(rivals) or pair.hints < 2)
    if pair.first.kind == "url" and is_called(pair.second.name, "title"):
        return True
    for column, partner in (pair.both, pair.both[::-1]):
        better = [other for other in spare if 4 * len(other.distinct) >= 3 * len(partner.distinct)]
        # A star has a constant column too, but its leaves do not repeat.
        constant = len(column.distinct) == 1 and rows >= MANY and 3 * len(pair.edges) <= 2 * rows
        akin = [other for other in spare if other.kind == partner.kind]
        time = column.is_stamp and not partner.is_stamp
        # Beside two columns of many names, a row key or a few categories are no end either.
        named_two = partner.kind != "whole" and any(len(other.distinct) > MANY for other in akin)
        few = len(column.distinct) <= MANY < len(partner.distinct) / 2 and not share(*pair.both)
        is_odd = column.counts_rows or (few and bool({*akin} & {*better}))
        if (constant and better) or (time and akin) or (named_two and is_odd and pair.hints < 2):
            return True
    if rivals and pair.is_copy and pair.kind != "whole":
        return True
    if any(rival.second.listed for rival in rivals):
        return pair.likeness < ALIKE or len(pair.first.distinct) == rows
    is_key = is_called(pair.first.name, names.ROW_ID) and len(pair.first.distinct) == rows
    return bool(spare) and is_key and pair.hints < 2


def _casts_doubt(rival: Pair, pair: Pair, named: bool) -> bool:
    """Whether `rival` looks so much more like edges that `pair` cannot be taken on trust."""
    dropped = [column for column in pair.both if column not in rival.both]
    few, many = sorted(pair.both, key=lambda column: len(column.distinct))
    size, rows = max(len(column.distinct) for column in rival.both), len(few.cells)
    dull = few in dropped and len(few.distinct) <= min(MANY, size / 4)
    if rival.kind == "url" and (pair.kind != "url" or len(rival.edges) > 2 * len(pair.edges)):
        return dull or (not named and (pair.kind != "url" or rival.likeness > pair.likeness))
    if named:
        return dull and not pair.kind and len(rival.edges) > 1.5 * len(pair.edges) > 1.5 * MANY
    if rival.hints == 4 and 2 * size >= len(few.distinct) and rival.likeness >= pair.likeness:
        return True
    if rival.hints == 3 and pair.hints < 2 and rival.kind and rival.second.name[-1] != "s":
        return True
    is_key = any(column.counts_rows for column in dropped) and len(few.distinct) > 1
    if pair.likeness >= (0.8 * rival.likeness if is_key else ALIKE / 2 if not dull else ALIKE):
        # Serial names of one pattern are alike, and so are small counts and small ids.
        return False
    if rival.kind != "whole":
        return size >= MANY or (len(dropped) == 1 and share(*rival.both) > 0)
    if (
        len(few.distinct) == 1 < rows
        and few in dropped
        and not pair.kind
        and share(*rival.both) >= 0.5
    ):
        return True
    # By chance, columns of so few values would have repeated a pair, so they are the table's key.
    unique = len(pair.edges) == rows and rows**2 > MANY * len(few.distinct) * many.span
    return rival.likeness >= 0.6 and size > MANY and (is_key or not unique)


def clearly_best(rivals: list[Pair]) -> Pair | None:
    """Lists go before single values, and URLs before other kinds. Then names break ties."""
    rivals = [r for r in rivals if r.kind == "url" or 2 * len(r.edges) >= len(r.first.cells)]
    rivals = [pair for pair in rivals if pair.hints == 4] or rivals
    rivals = [pair for pair in rivals if pair.kind == "url"] or rivals
    rivals = [pair for pair in rivals if pair.second.listed] or rivals
    if len({pair.second for pair in rivals if pair.second.listed and pair.hints >= 2}) > 1:
        return None  # such as internal and external links
    top = max((pair.likeness for pair in rivals), default=0)
    close = [p for p in rivals if 1.5 * p.likeness > top or (p.second.listed and p.hints >= 2)]
    most = max((pair.hints for pair in close), default=0)
    close = [pair for pair in close if pair.hints == most]
    return close[0] if len(close) == 1 and close[0].likeness >= ALIKE else None
