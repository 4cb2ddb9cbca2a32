"""Open an Excel workbook: sample every sheet, and read the one that holds the links."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from fastcolor_ooc.base.errors import InputError, excerpt
from fastcolor_ooc.converters.containers.files import Content
from fastcolor_ooc.converters.containers.reader import Reader
from fastcolor_ooc.converters.containers.streams import Stream
from fastcolor_ooc.converters.formats.excel.workbook import open_workbook
from fastcolor_ooc.converters.formats.probe import Probe
from fastcolor_ooc.converters.formats.records import open_records, rows_as_records
from fastcolor_ooc.converters.formats.sampling import first_rows
from fastcolor_ooc.converters.source.refusal import OTHER_FORMAT, Refusal
from fastcolor_ooc.converters.tables.candidate import is_blank, table_of_rows
from fastcolor_ooc.converters.tables.detect import detect as detect_reading


def open_edges(probe: Probe) -> Reader:
    content, options = probe.content, probe.options
    if content.archive != "zip":
        raise Refusal(f"{content.name} is no Excel workbook", OTHER_FORMAT)
    with open_workbook(content) as workbook:
        count = len(workbook.sheets)
        samples = {name: list(first_rows(workbook.rows(name), count)) for name in workbook.sheets}
    tables = [
        table_of_rows(content.name, rows, options, name)
        for name, rows in samples.items()
        if not all(map(is_blank, rows))
    ]
    if not tables:
        raise InputError(f"{content.name} has only empty sheets; check what made it")
    reading = detect_reading(content.name, tables, options)
    table = reading.table
    records = _Rows(content, table.name, table.keys, table.header_rows)
    kind = f"Excel, sheet {excerpt(table.name)}"
    return open_records(content, reading, kind, records, workbook.memory, unit="row")


@dataclass(frozen=True)
class _Rows:
    """A callable that yields each row of one sheet as a dict with the given `keys`."""

    content: Content
    sheet: str
    keys: tuple[str, ...]
    header_rows: int

    def __call__(self, stream: Stream) -> Iterator[Any]:
        with open_workbook(self.content) as workbook:
            yield from rows_as_records(workbook.rows(self.sheet), self.keys, self.header_rows)
