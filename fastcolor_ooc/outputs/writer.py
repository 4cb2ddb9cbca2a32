"""Write a table with any columns as Parquet, CSV or TSV.

Memory: one batch and its lines, or one Parquet row group.
"""

from collections.abc import Iterable, Sequence

from fastcolor_ooc.files import Location
from fastcolor_ooc.outputs.columns import Column, ColumnBatch
from fastcolor_ooc.outputs.lines import write_lines
from fastcolor_ooc.outputs.output import DELIMITERS, format_of
from fastcolor_ooc.outputs.target import is_standard_output, replacing


def write_table(
    location: Location,
    columns: Sequence[Column],
    batches: Iterable[ColumnBatch],
    *,
    escape: bool = True,
    by_color: bool = False,
) -> int:
    """Write the table in the format that its name ends in, whole or not at all.

    Standard output gets CSV. With `escape`, a text in CSV or TSV that a spreadsheet would run as a
    formula gets an apostrophe before it. Return the number of such texts. `by_color` is passed to
    `write_parquet`.
    """
    ending = ".csv" if is_standard_output(location) else format_of(location)
    names = [column.name for column in columns]
    with replacing(location) as file:
        if ending == ".parquet":
            from fastcolor_ooc.outputs.parquet import write_parquet

            write_parquet(file, columns, batches, by_color=by_color)
            return 0
        file.write(f"{DELIMITERS[ending].join(names)}\n".encode())
        lists = ([batch[name] for name in names] for batch in batches)
        return write_lines(file, lists, DELIMITERS[ending], escape=escape)
