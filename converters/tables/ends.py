"""Choose the two columns of a table that are the *ends* (source and target) of its edges.

Each pair of columns gets the sum of the points that `EVIDENCE` gives it. A pair *leads* if it has
enough points and is within a margin of the best. If exactly one pair leads, it is read. Otherwise
the table is refused. Two columns are *alike* if their values seem to come from the same set of ids.
"""

from collections.abc import Sequence
from typing import NamedTuple

from fastcolor_ooc.converters.tables import columns as names
from fastcolor_ooc.converters.tables.columns import is_called
from fastcolor_ooc.converters.tables.evidence import EVIDENCE
from fastcolor_ooc.converters.tables.pairs import ColumnPairs, Pair
from fastcolor_ooc.converters.tables.values import ALIKE, MANY, SampledColumn

# The points that a pair needs. Being the first two columns is enough, and so is being clearly
# alike, but sharing a few names or standing side by side is not enough alone.
_LEAST_POINTS = 22
# The lead that the best pair needs. It is just above the points for standing side by side, so that
# this alone never decides.
_MARGIN = 5
# A smaller lead between pairs of unnamed numbers gives a warning. Below it, generated tables were
# misread.
_SAFE_MARGIN = 15
# The most leading pairs that are returned, to keep a refusal readable.
_MOST_SHOWN = 3


class Score(NamedTuple):
    """A pair of columns, and the points that it got for each reason."""

    pair: Pair
    reasons: dict[str, int]

    @property
    def points(self) -> int:
        return sum(self.reasons.values())

    def describe(self) -> str:
        reasons = "; ".join(f"{points:+} {reason}" for reason, points in self.reasons.items())
        return f"{self.pair.describe()}: {self.points} points ({reasons or 'no evidence'})"


def find_ends(columns: Sequence[SampledColumn]) -> Pair | None:
    """Return the pair of `columns` that are the ends, or None unless exactly one pair leads."""
    table = ColumnPairs(columns)
    best = leaders(rank(table.all, table))
    return best[0].pair if len(best) == 1 else None


def holds_links(columns: Sequence[SampledColumn]) -> bool:
    """Return whether some two of `columns` are clearly ends, by their names or shared labels."""
    pairs = ColumnPairs(columns).usable_pairs
    return any(has_names_of_ends(pair) or shares_labels(pair) for pair in pairs)


def has_names_of_ends(pair: Pair) -> bool:
    """Return whether `pair` is named as a source and a target, or as a page and its links."""
    if not pair.second.listed:
        return pair.is_named
    if not is_called(pair.second.name, names.LINKS):
        return False
    is_page = is_called(pair.first.name, names.PAGE)
    return is_page or pair.likeness >= ALIKE or pair.has_relative_links


def shares_labels(pair: Pair) -> bool:
    """Return whether a label is a source in one row and a target in another.

    Numbers are left out, since any two columns of counts share some.
    """
    edges = [(u, v) for u, v in pair.edges if u != v]
    return pair.kind != "whole" and not {u for u, _ in edges}.isdisjoint(v for _, v in edges)


def holds_edges(columns: Sequence[SampledColumn]) -> bool | None:
    """Return whether `columns` are a table of edges, or None if that is unclear.

    False means that the table has one row for each vertex, such as its name or its features.
    """
    if len(columns) < 2:
        return False
    ends = find_ends(columns)
    if ends and (ends.is_named or ends.second.listed):
        return True
    key = columns[names.unnamed_columns([column.name for column in columns])[0]]
    if not key.is_unique or (ends and key not in ends.both):
        return True if ends else None
    if ends and ends.likeness >= ALIKE:
        return None if key.counts_rows and is_called(key.name, names.PAGE) else True
    # One row for each id could also be a star, or a small shard of a large graph.
    return None if ends and ends.kind and not is_called(key.name, names.PAGE) else False


def rank(pairs: Sequence[Pair], table: ColumnPairs) -> list[Score]:
    """Return the scores of `pairs`, best first.

    A runner-up that gives the same edges as the best pair is not a real alternative, and is left
    out.
    """
    scores = sorted((_score(pair, table) for pair in pairs), key=lambda score: -score.points)
    while len(scores) > 1 and _are_same(scores[0].pair, scores[1].pair, table):
        del scores[1]
    return scores


def _are_same(one: Pair, other: Pair, table: ColumnPairs) -> bool:
    """Return whether two pairs give the same sampled edges, after resolving links if asked to."""
    if not table.resolves_links or one.edges == other.edges:
        return one.edges == other.edges
    first, second = (set(map(frozenset, pair.resolved_edges)) for pair in (one, other))
    return first == second


def _score(pair: Pair, table: ColumnPairs) -> Score:
    points = {row.reason: round(row.points * row.degree(pair, table)) for row in EVIDENCE}
    return Score(pair, {reason: found for reason, found in points.items() if found})


def leaders(scores: Sequence[Score]) -> list[Score]:
    """Return the `scores` (sorted, best first) with enough points and within the best's margin."""
    likely = [score for score in scores[:_MOST_SHOWN] if score.points >= _LEAST_POINTS]
    return [score for score in likely if likely[0].points - score.points < _MARGIN]


def close_rival(scores: Sequence[Score]) -> Pair | None:
    """Return another pair that could well be the ends instead of the best in `scores`, or None.

    This applies only if the best pair is whole numbers without telling names. Any two columns of
    small numbers are somewhat alike, so its lead may be due to chance or to position.
    """
    if not scores or not _is_bare_numbers(scores[0].pair):
        return None
    return next((score.pair for score in scores[1:] if _rivals(score, scores[0])), None)


def _rivals(other: Score, best: Score) -> bool:
    """Return whether the pair of `other` is about as likely as `best`, a pair of bare numbers."""
    has_counter = any(column.counts_rows for column in best.pair.both)
    if has_counter and other.points >= _LEAST_POINTS:
        return True
    if not _is_bare_numbers(other.pair):
        return False
    lead = best.points - other.points
    is_close = lead <= _MARGIN or (lead <= _SAFE_MARGIN and other.points >= _LEAST_POINTS)
    is_counter = has_counter and best.pair.likeness < ALIKE
    is_as_alike = other.points > 0 and (is_counter or other.pair.likeness >= best.pair.likeness)
    return is_close or is_as_alike


def _is_bare_numbers(pair: Pair) -> bool:
    """Return whether `pair` has many rows of whole numbers, and no telling name or list."""
    is_told = pair.is_named or pair.second.listed or names.is_named_for_links(pair.second)
    return pair.kind == "whole" and len(pair.edges) > MANY and not is_told
