"""Whether a column that Hive or Spark wrote into the names of folders is an end of the edges."""

from collections.abc import Sequence
from typing import NamedTuple

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.source.refusal import Guess, Refusal
from fastcolor_ooc.converters.tables import columns as names
from fastcolor_ooc.converters.tables.ends import find_ends
from fastcolor_ooc.converters.tables.pairs import Pair
from fastcolor_ooc.converters.tables.values import ALIKE, SampledColumn


class PartitionEnd(NamedTuple):
    key: str
    column: SampledColumn  # the other end, which is in the files
    is_source: bool


def given_partition_end(
    file: str, keys: Sequence[SampledColumn], own: Sequence[SampledColumn], wanted: Sequence[str]
) -> PartitionEnd | None:
    """By `--columns`. A column in the file goes before a partition of the same name."""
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
    """From rows of many partitions. None if the files' `own` columns hold both ends."""
    inside = find_ends(own)
    if inside and inside.is_named:
        return None
    if names.edge_columns([key.name for key in keys]) and not inside:
        raise InputError(f"{file} has both ends in its folders' names; write them as columns")
    keys = [key for key in keys if not any(key.cells == column.cells for column in own)]
    pairs = [Pair(key, column) for key in keys for column in own if find_ends([key, column])]
    is_convincing = bool(inside and inside.likeness >= ALIKE)
    named = [p for p in pairs if _is_named(p) and (p.kind or not is_convincing)]
    # Where the files have two ends of their own, a bucket's number may look like an id by chance.
    alike = [p for p in pairs if p.likeness >= ALIKE and (not inside or _sounds_like_end(p.first))]
    possible = [p for p in pairs if p.kind and _sounds_like_end(p.first) and not is_convincing]
    if not (candidates := named or alike or possible):
        return None
    if len(candidates) == 1 and (named or not inside or (alike and not is_convincing)):
        key, column = candidates[0].both
        return PartitionEnd(key.name, column, not names.edge_columns(["src", key.name]))
    choices = [*candidates[:3], *filter(None, [inside])]
    spelled = (tuple(c.name or str(c.field + 1) for c in pair.both) for pair in choices)
    raise Refusal(
        f"{file} may have one end of its edges in its folder's name",
        *(Guess(columns=columns) for columns in spelled),
        by_hand="write the table again with both ends as columns",
    )


def _is_named(pair: Pair) -> bool:
    return pair.is_named or Pair(pair.second, pair.first).is_named


def _sounds_like_end(key: SampledColumn) -> bool:
    roles = (names.edge_columns([key.name, other]) for other in ("src", "dst"))
    return any(roles) or names.is_called(key.name, f"{names.PAGE}|{names.LINKS}")
