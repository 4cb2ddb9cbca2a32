"""The ends of a table as the user gives them or the rule finds them, or else a refusal."""

from collections.abc import Sequence
from dataclasses import replace

from fastcolor_ooc.base.errors import excerpt
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.source.refusal import Guess, Refusal
from fastcolor_ooc.converters.tables import columns as names
from fastcolor_ooc.converters.tables.ends import Score, leaders, rank, winner
from fastcolor_ooc.converters.tables.pairs import Candidates, Pair, oriented
from fastcolor_ooc.converters.tables.values import SampledColumn

_TIE = 2  # a pair within so many points of the best is as good a guess


def choose_ends(
    file: str, columns: Sequence[SampledColumn], options: ReadOptions, ordered: bool = True
) -> Pair:
    """The columns that `--columns` gives, or else those that the rule finds.

    The columns of JSON are not `ordered`, so the first two mean nothing there.
    """
    table = Candidates(columns, ordered, options.folds_urls)
    if not options.columns:
        pairs = table.pairs
    else:
        pairs = _given_pairs(file, columns, options.columns)
        if len(pairs) == 1:
            return pairs[0]
    scores = rank(pairs, table)
    if ends := winner(scores):
        return ends
    raise _refusal(file, scores, table)


def _given_pairs(
    file: str, columns: Sequence[SampledColumn], wanted: tuple[str, str]
) -> list[Pair]:
    """The name of a list of objects leaves open which of their keys is meant."""
    sources, targets = (names.called(columns, name) for name in wanted)
    if not sources or not targets or sources == targets:
        raise names.no_such_columns(file, wanted, [column.name for column in columns])
    pairs = [oriented(u, v) if u.listed else Pair(u, v) for u in sources for v in targets]
    return [pair for pair in pairs if not pair.first.listed]


def _refusal(file: str, scores: Sequence[Score], table: Candidates) -> Refusal:
    rows = zip(*(column.cells[:2] for column in table.columns), strict=False)
    shown = [", ".join(" ".join(cell) for cell in row) for row in rows]
    if not table.resolves_links and _relative_links_lead(table):
        problem = f"{file} has no two columns of whole URLs, but one of relative links"
        return Refusal(problem, Guess("to resolve them", urls="page"), rows=shown)
    best = leaders(scores)
    if not best:
        return Refusal(
            f"{file} has no two columns that look like the ends of an edge",
            *(_guess(score.pair, table) for score in scores[:1] if _is_possible(score)),
            by_hand="write it again with both ends, as source and target",
            rows=shown,
        )
    guesses = [_guess(s.pair, table) for s in best if best[0].points - s.points <= _TIE]
    choices = ", or ".join(score.pair.describe() for score in best)
    problem = f"{file} leaves unclear which are the ends of an edge: {choices}"
    return Refusal(problem, *guesses, by_hand="name the two source and target", rows=shown)


def _is_possible(score: Score) -> bool:
    """Whether nothing speaks against it. Any two columns of numbers would pass a trial."""
    is_clean = min(score.reasons.values(), default=0) > 0
    return is_clean and score.pair.kind not in (None, "whole")


def _relative_links_lead(table: Candidates) -> bool:
    resolving = replace(table, resolves_links=True)
    return any(score.pair.has_relative_links for score in rank(resolving.pairs, resolving)[:1])


def _guess(pair: Pair, table: Candidates) -> Guess:
    if not table.ordered or any(column.path for column in table.columns):
        return Guess("if those are the ends", columns=(pair.first.name, pair.second.name))
    first, second = (excerpt(c.name or "".join(c.values[:1])) for c in pair.both)
    positions = tuple(str(column.field + 1) for column in pair.both)
    return Guess(f"if {first} and {second} are the ends", columns=positions)
