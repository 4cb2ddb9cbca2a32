"""Decide whether a partition column is one *end* (source or target) of a table's edges.

Hive and Spark write a partition column into the names of folders, as in `src=7/part-0.csv`, and
leave it out of the files. Here `keys` are samples of the partition columns, and `own` are samples
of the columns inside the files.
"""

from collections.abc import Sequence
from typing import NamedTuple

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.source.refusal import Guess, Refusal
from fastcolor_ooc.converters.tables import columns as names
from fastcolor_ooc.converters.tables.ends import find_ends
from fastcolor_ooc.converters.tables.pairs import Pair
from fastcolor_ooc.converters.tables.values import ALIKE, SampledColumn


class PartitionEnd(NamedTuple):
    """A partition column, named `key`, that is one end of the edges, and the other end."""

    key: str
    column: SampledColumn  # the other end, which is in the files
    is_source: bool  # whether the partition column is the source


def given_partition_end(
    file: str, keys: Sequence[SampledColumn], own: Sequence[SampledColumn], wanted: Sequence[str]
) -> PartitionEnd | None:
    """Return the partition column that `wanted`, the value of `--columns`, names as an end.

    Return None if it names none. A column inside the files wins over a partition column of the same
    name.
    """
    for at, name in enumerate(wanted):
        key = [key for key in keys if key.name.casefold() == name.casefold()]
        if key and not names.called(own, name):
            if not (other := names.called(own, wanted[1 - at])):
                raise names.no_such_columns(file, wanted, [*keys, *own])
            return PartitionEnd(key[0].name, other[0], at == 0)
    return None


def find_partition_end(
    file: str, keys: Sequence[SampledColumn], own: Sequence[SampledColumn]
) -> PartitionEnd | None:
    """Return the partition column that is an end of the edges, or None if none seems to be.

    Raise `InputError` if that is unclear, or if both ends are partition columns.
    """
    inside = find_ends(own)
    if inside and inside.is_named:
        return None
    if names.edge_columns([key.name for key in keys]) and not inside:
        raise InputError(f"{file} has both ends in its folders' names; write them as columns")
    pairs, is_sure = _likeliest(_pairs_with_keys(keys, own), inside)
    if not pairs:
        return None
    if len(pairs) == 1 and is_sure:
        key, column = pairs[0].both
        return PartitionEnd(key.name, column, not names.edge_columns(["src", key.name]))
    raise Refusal(
        f"{file} may have one end of its edges in its folder's name",
        *(Guess(columns=pair.option) for pair in [*pairs[:3], inside] if pair),
        code="unclear-ends",
        by_hand="write the table again with both ends as columns",
    )


def _pairs_with_keys(keys: Sequence[SampledColumn], own: Sequence[SampledColumn]) -> list[Pair]:
    """Return the pairs of a key and an own column that could be the ends.

    A key that the files repeat as a column of their own is left out.
    """
    new = [key for key in keys if not any(key.cells == column.cells for column in own)]
    return [Pair(key, column) for key in new for column in own if find_ends([key, column])]


def _likeliest(pairs: Sequence[Pair], inside: Pair | None) -> tuple[list[Pair], bool]:
    """Return the likeliest of `pairs`, and whether they are clearly better than `inside`.

    `inside` is the best pair among the files' own columns, if there is one.
    """
    is_convincing = inside is not None and inside.likeness >= ALIKE
    if named := [p for p in pairs if _is_named(p) and (p.kind or not is_convincing)]:
        return named, True
    # Where the files have two ends of their own, a bucket's number may look like an id by chance.
    sounding = [pair for pair in pairs if _sounds_like_end(pair.first)]
    if alike := [pair for pair in (sounding if inside else pairs) if pair.likeness >= ALIKE]:
        return alike, not is_convincing
    return [] if is_convincing else [pair for pair in sounding if pair.kind], not inside


def _is_named(pair: Pair) -> bool:
    return pair.is_named or pair.turned.is_named


def _sounds_like_end(key: SampledColumn) -> bool:
    """Return whether the name of `key` suggests a source, a target, a page or links."""
    roles = (names.edge_columns([key.name, other]) for other in ("src", "dst"))
    return any(roles) or names.is_called(key.name, f"{names.PAGE}|{names.LINKS}")
