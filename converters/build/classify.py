"""Find the input files that are tables of vertices or features and not of edges.

A dataset's folder often holds both kinds. They are told apart by a sample of their content. A
*group* (`Shards`) is a set of files that seem to be pieces of one table, and is judged by its
largest file. A group's *family* is the name of its files without serial numbers.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.build.shards import Shards
from fastcolor_ooc.converters.build.sniff import may_be_tables, sample
from fastcolor_ooc.converters.containers.listing import Listing
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.source.refusal import Refusal
from fastcolor_ooc.converters.tables.columns import edge_columns
from fastcolor_ooc.converters.tables.ends import holds_edges
from fastcolor_ooc.converters.tables.values import MANY, SampledColumn

# At most this many left-out files are sampled, so that a folder with thousands is still quick.
_MOST_PASSED_BY = 100


class _Verdict(NamedTuple):
    """What a sample shows about one group of files."""

    edges: bool | None  # whether the files hold edges; None if that is unclear
    layout: object = None  # the header, or else the family and the kinds of value
    is_weak: bool = False  # the verdict rests on only a few rows


def find_vertex_tables(
    groups: Sequence[Shards], beside_edges: bool, listing: Listing, options: ReadOptions
) -> list[Shards]:
    """Return the `groups` that clearly hold no edges, and should be left out.

    Raise `Refusal` for a group that may list vertices but cannot safely be left out. `beside_edges`
    says that files outside `groups` are known to hold edges.
    """
    if len(groups) + beside_edges < 2 or not may_be_tables(options):
        return []
    verdicts = {group: verdict for group in groups if (verdict := _judge(group, options))}
    of_edges = {group: verdict for group, verdict in verdicts.items() if verdict.edges}
    has_edges = beside_edges or bool(of_edges)
    if not has_edges and len({verdict.edges for verdict in verdicts.values()}) < 2:
        return []
    return [
        group
        for group, verdict in _unlike_edges(verdicts, of_edges)
        if _lists_vertices(group.largest.name, verdict, has_edges, listing, options)
    ]


def _unlike_edges(
    verdicts: dict[Shards, _Verdict], of_edges: dict[Shards, _Verdict]
) -> Iterator[tuple[Shards, _Verdict]]:
    """Yield each group that does not resemble the groups `of_edges`, with its verdict.

    A group resembles one of them if it has the same layout, or if it has the same family and only a
    weak verdict.
    """
    layouts = {verdict.layout for verdict in of_edges.values()}
    families = {group.family for group in of_edges}
    for group, verdict in verdicts.items():
        if verdict.layout not in layouts and not (verdict.is_weak and group.family in families):
            yield group, verdict


def _lists_vertices(
    file: str, verdict: _Verdict, beside_edges: bool, listing: Listing, options: ReadOptions
) -> bool:
    """Return whether to leave out `file`, a table that does not resemble the edge files.

    Raise `Refusal` if it is neither safe to leave the file out nor safe to read it as edges.
    """
    is_doubted = verdict.is_weak or file in listing.named or not beside_edges
    if verdict.edges is None and is_doubted:
        return False
    if verdict.edges is False and not is_doubted:
        return True
    if options.columns or (verdict.is_weak and file in listing.named):
        return False
    problem = f"{file} may list vertices or features rather than edges"
    raise Refusal(problem, code="unclear-table", by_hand="name only the edge files")


def refuse_passed_by(listing: Listing, options: ReadOptions) -> None:
    """Raise `InputError` if a file that was left out because of its name seems to hold edges."""
    if not listing.passed_by:
        return
    shapes = {_shape(sample(content, options)) for content in listing.edges[:MANY]}
    for content in listing.passed_by[:_MOST_PASSED_BY]:
        columns = sample(content, options)
        is_named = edge_columns([column.name for column in columns], sure=True)
        if is_named or (columns and _shape(columns) in shapes and _looks_like_edges(columns)):
            raise InputError(
                f"{content.name} has the columns of edges, but would be left out"
                f" ({listing.left_out[content.name]}); name each edge file that you mean"
            )


def _shape(columns: Sequence[SampledColumn]) -> tuple[str, ...]:
    """Return the name of each column, or its kind of value if it has no name."""
    return tuple(column.name or column.kind for column in columns)


def _looks_like_edges(columns: Sequence[SampledColumn]) -> bool:
    """Return whether the sampled `columns` look like a table of edges.

    A table of vertex ids and one number for each also has two numeric columns. So a table does not
    count if its first column is unnamed and holds whole numbers that never repeat.
    """
    first = columns[0]
    is_per_vertex = not first.name and first.kind == "whole" and first.is_unique
    return bool(holds_edges(columns)) and not is_per_vertex


def _judge(group: Shards, options: ReadOptions) -> _Verdict | None:
    """Return the verdict on the largest file of `group`, or None if that file has no data."""
    largest = group.largest
    if not (columns := sample(largest, options)):
        # A file that is not a table counts as a graph format, unless it is so small that it may
        # be an empty file in a compressed wrapper.
        return None if (largest.size or 0) < 64 else _Verdict(True)
    if not any(column.values for column in columns):
        return None
    names = tuple(column.name for column in columns)
    layout = names if any(names) else (group.family, *(column.kind for column in columns))
    edges = holds_edges(columns)
    is_weak = len(columns[0].cells) < MANY and not (any(names) and edges is False)
    return _Verdict(edges, layout, is_weak)
