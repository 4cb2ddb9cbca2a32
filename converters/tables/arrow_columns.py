"""What Parquet and Arrow files share: the choice of columns, and pyarrow's errors."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import pyarrow as pa

from fastcolor_ooc.base.errors import InputError, excerpt
from fastcolor_ooc.converters.containers.streams import damaged, reading
from fastcolor_ooc.converters.source import ReadOptions, Tally
from fastcolor_ooc.converters.source.arrow_labels import holds_labels, screen_arrays
from fastcolor_ooc.converters.source.validate import Rules, first_name
from fastcolor_ooc.converters.tables import columns as known

HEAD_ROWS = 1 << 10


@contextmanager
def decoding(name: str) -> Iterator[None]:
    with reading(name):
        try:
            yield
        except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
            if isinstance(error, OSError) and error.errno:
                raise
            raise damaged(name, f"it may be truncated: {str(error)[:200]!r}") from None


def choose_columns(name: str, schema: Any, options: ReadOptions, vertices: bool) -> list[int]:
    names = schema.names
    found: Sequence[int | None] | None
    if vertices:
        numbers = [pa.types.is_integer(kind) for kind in schema.types[:2]]
        found = known.vertex_columns(names) or ((1, 0) if numbers == [False, True] else (0, 1))
        found = found[: len(names)]
    elif options.columns:
        found = known.find_columns(options.columns, names)
    elif doubt := known.column_doubt(names):
        raise InputError(f"{name} {doubt}")
    else:
        found = known.edge_columns(names) or known.unnamed_columns(names)
    columns = [column for column in found or () if column is not None]
    if not columns or max(columns) >= len(names):
        raise known.no_such_columns(name, options.columns or ("1", "2"), names)
    for column in columns:
        if not holds_labels(schema.types[column]) or names.count(names[column]) > 1:
            raise InputError(
                f"{name}: column {excerpt(names[column])}, of type {schema.types[column]}, cannot"
                " be read as labels; pick two columns of numbers or strings with --columns"
            )
    return columns


def summary(kind: str, schema: Any, columns: list[int]) -> str:
    return f"{kind}, columns " + " and ".join(excerpt(schema.names[at]) for at in columns)


def find_name(name: str, arrays: Sequence[Any], vertices: bool) -> str | None:
    head = [array[:HEAD_ROWS] for array in arrays]
    rules = Rules(skip=True, vertices=vertices)
    return first_name(screen_arrays(head, rules, Tally(), lambda row: f"{name}, row {row + 1}"))
