"""The one rule for which two columns of a table are the ends of its edges.

Each pair gets the sum of the points that `EVIDENCE` gives it. The pair with the highest sum is read
if that is high enough, and leads by a margin. Otherwise the table is refused, with the leaders.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from fastcolor_ooc.converters.tables import columns as names
from fastcolor_ooc.converters.tables.columns import is_called
from fastcolor_ooc.converters.tables.evidence import EVIDENCE
from fastcolor_ooc.converters.tables.pairs import Candidates, Pair
from fastcolor_ooc.converters.tables.values import ALIKE, SampledColumn

_LEAST_POINTS = 22
_MARGIN = 5
_MOST_SHOWN = 3


class Score(NamedTuple):
    pair: Pair
    reasons: dict[str, int]

    @property
    def points(self) -> int:
        return sum(self.reasons.values())

    def describe(self) -> str:
        reasons = "; ".join(f"{points:+} {reason}" for reason, points in self.reasons.items())
        return f"{self.pair.describe()}: {self.points} points ({reasons or 'no evidence'})"


def find_ends(columns: Sequence[SampledColumn]) -> Pair | None:
    """By the rule alone. None if it is unclear."""
    table = Candidates(columns)
    return winner(rank(table.pairs, table))


def holds_edges(columns: Sequence[SampledColumn]) -> bool | None:
    """False for a table with a row for each vertex, such as names or features. None if unclear."""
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


def rank(pairs: Sequence[Pair], table: Candidates) -> list[Score]:
    """The best first. A pair with the very edges of the best is no rival, and is left out."""
    scores = sorted((_score(pair, table) for pair in pairs), key=lambda score: -score.points)
    while len(scores) > 1 and scores[1].pair.edges == scores[0].pair.edges:
        del scores[1]
    return scores


def _score(pair: Pair, table: Candidates) -> Score:
    points = {row.reason: round(row.points * row.degree(pair, table)) for row in EVIDENCE}
    return Score(pair, {reason: found for reason, found in points.items() if found})


def leaders(scores: Sequence[Score]) -> list[Score]:
    """Those that have enough points, and are within the margin of the best."""
    likely = [score for score in scores[:_MOST_SHOWN] if score.points >= _LEAST_POINTS]
    return [score for score in likely if likely[0].points - score.points < _MARGIN]


def winner(scores: Sequence[Score]) -> Pair | None:
    if len(leaders(scores)) != 1:
        return None
    evidence = tuple(score.describe() for score in scores[:_MOST_SHOWN])
    return replace(scores[0].pair, evidence=evidence)
