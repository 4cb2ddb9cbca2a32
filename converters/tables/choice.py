"""The ends of a table as the user gives them or the rule finds them, or else a refusal."""

import shlex
from collections.abc import Sequence

from fastcolor_ooc.base.errors import InputError, excerpt
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.tables import columns as names
from fastcolor_ooc.converters.tables.ends import (
    Pair,
    UnclearEnds,
    clearly_best,
    find_ends,
    oriented,
)
from fastcolor_ooc.converters.tables.values import SampledColumn


def choose_ends(
    file: str, columns: Sequence[SampledColumn], options: ReadOptions, ordered: bool = True
) -> Pair:
    """The columns that `--columns` gives, or else those that the rule finds."""
    try:
        if not options.columns:
            return find_ends(columns, ordered)
        sides = [names.called(columns, wanted) for wanted in options.columns]
        if not all(sides) or sides[0] == sides[1]:
            raise names.no_such_columns(file, options.columns, [c.name for c in columns])
        # The name of a list of objects leaves open which of their keys is meant.
        pairs = [Pair(one, other) for one in sides[0] for other in sides[1]]
        pairs = [oriented(*pair.both) if pair.first.listed else pair for pair in pairs]
        pairs = [pair for pair in pairs if not pair.first.listed]
        if best := pairs[0] if len(pairs) == 1 else clearly_best(pairs):
            return best
        raise UnclearEnds(pairs)
    except UnclearEnds as unclear:
        by_name = not ordered or any(column.path for column in columns)
        raise InputError(f"{file} {_explain(columns, unclear.candidates, by_name)}") from None


def _explain(columns: Sequence[SampledColumn], candidates: Sequence[Pair], by_name: bool) -> str:
    rows = list(zip(*(column.cells[:2] for column in columns), strict=True))
    shown = " and ".join(excerpt(", ".join(" ".join(cell) for cell in row)) for row in rows)
    if not candidates:
        return (
            f"has no two columns that look like the ends of an edge, in rows such as {shown};"
            " write it again with both ends, or name them with --columns if they are there"
        )
    advice = []
    for pair in candidates:
        spelled = ",".join(c.name if by_name else str(c.field + 1) for c in pair.both)
        about = " and ".join(excerpt(c.name or "".join(c.values[:1])) for c in pair.both)
        option = shlex.quote(spelled) if spelled.isprintable() else ascii(spelled)
        advice.append(f"--columns {option}" + f" for {about}" * (not by_name))
    return (
        f"leaves unclear which columns are the ends of an edge, in rows such as {shown}; pass"
        f" {', or '.join(advice)}"
    )
