"""Decide how to read a file of tables: which table, which two columns, and in which direction.

A reader offers a sample of each table as a `Candidate`, and `detect` returns one `Reading` or
raises a `Refusal`. The user's options come first. Otherwise each pair of columns gets points for
how much it looks like the *ends* (source and target) of edges. A pair *leads* if it has enough
points and is close to the best. It is read only if no other pair leads too. A *guess* is a set of
options that a refusal may suggest.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from fastcolor_ooc.base.errors import excerpt
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.source.refusal import Guess, Refusal, are_few
from fastcolor_ooc.converters.source.warning import InputWarning
from fastcolor_ooc.converters.tables import columns as names
from fastcolor_ooc.converters.tables.candidate import Candidate, options_within
from fastcolor_ooc.converters.tables.ends import (
    Score,
    close_rival,
    find_ends,
    holds_links,
    leaders,
    rank,
)
from fastcolor_ooc.converters.tables.matrix import is_matrix
from fastcolor_ooc.converters.tables.pairs import ColumnPairs, Pair, is_referrer, oriented
from fastcolor_ooc.converters.tables.reading import Reading
from fastcolor_ooc.converters.tables.unread_links import unread_links

# A pair within this many points of the best is suggested too. That is less than the weakest
# evidence in favor of a pair is worth.
_TIE = 2
# The most tables or pairs that a message lists, so that it stays readable.
_MOST_SHOWN = 3
_MATRIX_REMEDY = "give one edge to a row, or a sparse matrix of SciPy"


def detect(file: str, tables: Sequence[Candidate], options: ReadOptions) -> Reading:
    """Return how to read the edges from one of the `tables` in `file`, or raise a `Refusal`."""
    table = _choose_table(file, tables, options)
    options = options_within(table.name, options)
    is_stated = bool(options.columns or table.fixed_ends)
    if not is_stated and options.format != "edgelist" and is_matrix(table):
        problem = f"{file} looks like a matrix: an adjacency matrix, or rows of sources and targets"
        raise Refusal(problem, code="matrix", by_hand=_MATRIX_REMEDY)
    if table.objection:
        raise table.objection
    pair, scores = _choose_ends(file, table, options)
    ends = _source_first(pair)
    optional = ends.may_lack_second
    backward = not optional and ends.turned.may_lack_second
    evidence = tuple(score.describe() for score in scores[:_MOST_SHOWN])
    reading = Reading(table, ends, ends.markers(options), backward, optional or backward, evidence)
    _refuse_merged_cells(file, reading)
    warnings = (
        [] if is_stated else unread_links(file, reading, tables) + _doubts(file, table, scores)
    )
    return reading._replace(warnings=tuple(warnings))


def has_columns(table: Candidate, options: ReadOptions) -> bool:
    """Return whether `--columns` is given, and names two columns of `table` that can be ends."""
    return bool(_given_pairs(table, options_within(table.name, options)))


def _choose_table(file: str, tables: Sequence[Candidate], options: ReadOptions) -> Candidate:
    """Return the one of `tables` that most likely holds the edges, or refuse a tie.

    If `--columns` fits some of the tables, only those are considered.
    """
    tables = [table for table in tables if has_columns(table, options)] or tables
    if len(tables) == 1:
        return tables[0]
    standings = {table: _standing(table) for table in tables}
    best = [table for table in tables if standings[table] == max(standings.values())]
    if len(best) == 1:
        return best[0]
    guesses = [guess for table in best[:_MOST_SHOWN] for guess in _table_guess(table)]
    if not guesses:
        by_hand = "write a table with a row or record for each link"
        problem = f"{file} is of a layout that is not read, since it has no table of links"
        raise Refusal(problem, code="no-ends", by_hand=by_hand)
    shown = " and ".join(excerpt(table.name) for table in best[:_MOST_SHOWN])
    raise Refusal(f"{file} may have its links in each of {shown}", *guesses, code="unclear-table")


def _standing(table: Candidate) -> tuple[bool, bool, bool]:
    """Return a sort key that is largest for the table that most likely holds the edges.

    Having links counts most. Next comes not being a lone record, which is more often the settings
    of a crawl than its result. Last comes a name such as `edges`.
    """
    is_named = names.is_called(table.name.rpartition(".")[2], names.EDGE_TABLE)
    has_links = table.is_graph or holds_links(table.columns)
    if is_named and not has_links:
        has_links = find_ends(table.columns) is not None
    return has_links, table.is_graph or is_named or table.rows > 1, is_named


def _table_guess(table: Candidate) -> Iterator[Guess]:
    """Yield a guess that selects the best pair of columns in `table`, if any pair leads."""
    pairs = ColumnPairs(table.columns)
    for score in leaders(rank(pairs.all, pairs))[:1]:
        yield Guess(f"for {excerpt(table.name)}", columns=score.pair.option_in(table.name))


def _choose_ends(file: str, table: Candidate, options: ReadOptions) -> tuple[Pair, list[Score]]:
    """Return the pair of columns to read, and the scores of all pairs, best first.

    There are no scores if the format or `--columns` leaves no choice.
    """
    if table.fixed_ends and not options.columns:
        first, second = (table.columns[at] for at in table.fixed_ends)
        return Pair(first, second), []
    pairs, given = ColumnPairs(table.columns, options.folds_urls), _given_pairs(table, options)
    if options.columns and not given:
        raise names.no_such_columns(file, options.columns, table.columns)
    if len(given) == 1:
        return given[0], []
    scores = rank(given or pairs.all, pairs)
    if len(leaders(scores)) != 1:
        raise _refusal(file, table, scores, pairs)
    return scores[0].pair, scores


def _given_pairs(table: Candidate, options: ReadOptions) -> list[Pair]:
    """Return the pairs of columns in `table` that `--columns` may mean.

    There are several if it names a field with nested keys, such as a list of objects.
    """
    if not options.columns:
        return []
    sources, targets = (names.called(table.columns, name) for name in options.columns)
    pairs = (oriented(u, v) if u.listed else Pair(u, v) for u in sources for v in targets)
    return [pair for pair in pairs if not pair.first.listed and pair.first is not pair.second]


def _source_first(pair: Pair) -> Pair:
    """Return `pair` in the order that puts the page containing the link first.

    The order matters because relative links are resolved against that page.
    """
    if pair.second.listed or pair.only_second_is_relative or is_referrer(pair.first):
        return pair
    names_referrer = pair.kind == "url" and is_referrer(pair.second)
    return pair.turned if names_referrer or pair.turned.only_second_is_relative else pair


def _refuse_merged_cells(file: str, reading: Reading) -> None:
    """Raise `Refusal` if an empty cell seems to mean "the same as above", and not "no link".

    Pivot tables and merged cells give each value of a left column once, in the first row of its
    group. Such a table would be read as one link for each page, and many isolated vertices.
    """
    column = reading.links
    if not reading.optional or column.listed or is_referrer(column):
        return
    if names.is_version(column.name):  # such as `redirected_from`, which most pages lack
        return
    is_left = column.field < reading.page.field
    starts_filled = any(map(any, column.cells[:1]))
    lacks_many = not are_few(len(column.cells) - len(column.values), len(column.cells))
    if is_left and starts_filled and lacks_many and column.is_nearly_unique:
        raise Refusal(
            f"{file} leaves column {column.describe()} empty below its values, as merged cells do",
            by_hand="fill in every row, or name the column referrer if those pages have none",
        )


def _doubts(file: str, table: Candidate, scores: Sequence[Score]) -> list[InputWarning]:
    """Return a warning if the best pair is unnamed numbers, and another such pair fits too."""
    if not (rival := close_rival(scores)):
        return []
    best = scores[0].pair
    text = (
        f"in {file}, {best.describe()} were read, but the values in {rival.describe()} could be"
        f" the ends too; {_guess(best, table).spell()}, or {_guess(rival, table).spell()}"
    )
    return [InputWarning("close-choice", text)]


def _refusal(file: str, table: Candidate, scores: Sequence[Score], pairs: ColumnPairs) -> Refusal:
    """Return the refusal for a `table` in which no pair of columns leads, or several do."""
    rows = zip(*(column.cells[:2] for column in table.columns), strict=False)
    shown = [", ".join(" ".join(cell) for cell in row) for row in rows]
    if not pairs.resolves_links and _relative_links_lead(pairs):
        problem = f"{file} has no two columns of whole URLs, but one of relative links"
        return Refusal(problem, Guess("to resolve them", urls="page"), code="no-ends", rows=shown)
    best = leaders(scores)
    if not best:
        return Refusal(
            f"{file} has no two columns that look like the ends of an edge",
            *(_guess(score.pair, table) for score in scores[:1] if _is_possible(score)),
            code="no-ends",
            by_hand="write it again with both ends, as source and target",
            rows=shown,
        )
    choices = ", or ".join(score.pair.describe() for score in best)
    return Refusal(
        f"{file} leaves unclear which are the ends of an edge: {choices}",
        *(_guess(score.pair, table) for score in best if best[0].points - score.points <= _TIE),
        code="unclear-ends",
        by_hand="name the two source and target",
        rows=shown,
    )


def _is_possible(score: Score) -> bool:
    """Return whether a pair with too few points is still worth suggesting.

    It is if it has only favorable evidence, and both columns hold the same kind of value. Whole
    numbers are excluded, because any two columns of them would pass the test of the advice.
    """
    is_clean = min(score.reasons.values(), default=0) > 0
    return is_clean and score.pair.kind not in (None, "whole")


def _relative_links_lead(pairs: ColumnPairs) -> bool:
    """Return whether, with `--urls`, the best pair would be pages and their relative links."""
    resolving = replace(pairs, resolves_links=True)
    return any(score.pair.has_relative_links for score in rank(resolving.all, resolving)[:1])


def _guess(pair: Pair, table: Candidate) -> Guess:
    first, second = (excerpt(column.name or "".join(column.values[:1])) for column in pair.both)
    return Guess(f"if {first} and {second} are the ends", columns=pair.option_in(table.name))
