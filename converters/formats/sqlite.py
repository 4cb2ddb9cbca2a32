"""Read the tables of an SQLite database through the standard library, without writing any file.

An uncompressed local file is read a page at a time. SQLite can open no other kind, so a database
that is compressed, in an archive or remote is loaded into memory.
"""

import io
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fastcolor_ooc.base.errors import InputError, excerpt
from fastcolor_ooc.converters.containers.files import Content, File
from fastcolor_ooc.converters.containers.reader import Reader
from fastcolor_ooc.converters.containers.streams import Stream, reading
from fastcolor_ooc.converters.formats.probe import Probe
from fastcolor_ooc.converters.formats.records import open_records
from fastcolor_ooc.converters.formats.sampling import first_rows
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.source.refusal import OTHER_FORMAT, Refusal
from fastcolor_ooc.converters.tables.candidate import Candidate, table_of_records
from fastcolor_ooc.converters.tables.detect import detect as detect_reading
from fastcolor_ooc.converters.tables.values import MAX_CHARACTERS
from fastcolor_ooc.converters.text.decoding import MAX_LINE_BYTES
from fastcolor_ooc.files import LocalPath, Location

_MAGIC = b"SQLite format 3\0"
_LOGS = {"-wal": b"\x37\x7f\x06", "-journal": b"\xd9\xd5\x05\xf9"}  # how each starts while in use
_CACHE_BYTES = 4 << 20  # SQLite's own: 2 MiB of pages, and as much for a view's sort
_PAGE_SIZE = slice(16, 18)  # in the header: bytes, where 1 stands for 65,536
_JOURNAL_MODE = slice(18, 20)  # in the header: 1 for a rollback journal, 2 for a write-ahead log
# Virtual tables need modules that may be absent. Their data is in plain tables beside them.
_TABLES = """
    SELECT name, type FROM sqlite_master
    WHERE type IN ('table', 'view') AND name NOT GLOB 'sqlite_*' AND sql NOT LIKE 'CREATE VIRTUAL%'
"""


def open_edges(probe: Probe) -> Reader:
    content, options = probe.content, probe.options
    if probe.stream.peek(len(_MAGIC)) != _MAGIC:
        raise Refusal(f"{content.name} is no SQLite database", OTHER_FORMAT)
    _refuse_unfinished(content)
    size = _size(content)
    page_bytes = int.from_bytes(probe.stream.peek(_PAGE_SIZE.stop)[_PAGE_SIZE])
    if size % (page_bytes if page_bytes > 1 else 1 << 16):  # SQLite would fill it with zeros
        raise InputError(f"{content.name} is truncated: its last page is cut short; copy it again")
    memory = _CACHE_BYTES + (0 if _path(content) else 2 * size)  # our copy, and SQLite's
    content.require_memory(memory)
    with _connect(content) as database:
        names = _table_names(database, options)
        tables = [_sample(database, name, options, len(names)) for name in names]
    if not tables:
        raise InputError(f"{content.name} has no table; check what made it")
    chosen = detect_reading(content.name, tables, options)
    records = _Rows(content, chosen.table.name, chosen.keys)
    kind = f"SQLite, table {excerpt(chosen.table.name)}"
    return open_records(content, chosen, kind, records, memory, unit="row")


def _refuse_unfinished(content: Content) -> None:
    """Refuse a database whose latest changes are still in a log or a journal beside it."""
    if not isinstance(content, File):
        return
    location = LocalPath(path) if (path := _path(content)) else content.location
    for suffix, magic in _LOGS.items():
        beside = location.parent / (location.name + suffix)
        if _starts_with(beside, magic):
            raise InputError(
                f"{content.name} has changes that are still in {beside.name}; once its writer has"
                " ended, apply them with sqlite3 FILE 'PRAGMA wal_checkpoint(TRUNCATE)'"
            )


def _starts_with(file: Location, magic: bytes) -> bool:
    try:
        return file.read(0, len(magic)) == magic
    except (InputError, OSError):  # it is absent, which a server may answer with a denial
        return False


def _path(content: Content) -> str | None:
    """Return a path for SQLite to open, or None unless the file is local and uncompressed."""
    if isinstance(content, File) and isinstance(content.location, LocalPath) and content.plain:
        return content.location.identity
    return None


def _size(content: Content) -> int:
    with reading(content.name), content.open_seekable() as file:
        return int(file.seek(0, io.SEEK_END))


@contextmanager
def _connect(content: Content) -> Iterator[sqlite3.Connection]:
    """Open the database for reading, and turn SQLite's errors into `InputError`."""
    path = _path(content)
    address = f"{Path(path).as_uri()}?immutable=1" if path else ":memory:"
    try:
        # The threads of a conversion take turns to pull its rows.
        with closing(sqlite3.connect(address, uri=True, check_same_thread=False)) as database:
            if not path:
                _load(content, database)
            database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, MAX_LINE_BYTES)
            database.execute("PRAGMA trusted_schema = OFF")
            database.text_factory = _decode
            yield database
    except sqlite3.DataError:
        raise InputError(
            f"{content.name} has a value past the limit of {MAX_LINE_BYTES >> 20} MiB; write a"
            " row for each link"
        ) from None
    except (sqlite3.Error, UnicodeError) as error:
        raise InputError(
            f"{content.name} cannot be read, since SQLite says {excerpt(str(error))}; copy it"
            " again, or export its links as CSV"
        ) from None


def _load(content: Content, database: sqlite3.Connection) -> None:
    """Copy the whole file `content` into the in-memory `database`."""
    with content.open() as stream:
        data = stream.read(_size(content))
    data[_JOURNAL_MODE] = 1  # a database in memory cannot have a write-ahead log
    database.deserialize(data.data)


def _decode(value: Any) -> Any:
    """Return `value`, decoded if it is bytes.

    Bytes that are not UTF-8 are preserved as surrogates, and refused later if they are in a label.
    """
    return value.decode(errors="surrogateescape") if isinstance(value, bytes) else value


def _table_names(database: sqlite3.Connection, options: ReadOptions) -> list[str]:
    """Return the names of all tables, and of any view that `--columns` names.

    Other views are left out, since a view may take long to run.
    """
    wanted = options.columns or ()
    return [
        name
        for name, kind in database.execute(_TABLES).fetchall()
        if kind == "table" or any(column.startswith(f"{name}.") for column in wanted)
    ]


def _sample(database: sqlite3.Connection, table: str, options: ReadOptions, of: int) -> Candidate:
    """Return a `Candidate` with the first rows of `table`, or just its columns if it is empty.

    `of` is the number of tables that share the memory for samples.
    """
    described = database.execute(f"SELECT * FROM {_quoted(table)} LIMIT 0").description
    names = [column[0] for column in described]
    # SQLite knows the length of a blob without reading it.
    short = "CASE WHEN typeof({0}) = 'blob' AND length({0}) > {1} THEN NULL ELSE {0} END"
    columns = [short.format(_quoted(name), MAX_CHARACTERS) for name in names]
    records = []
    with suppress(sqlite3.DataError):  # a huge value may be in a column that is never read
        for row in first_rows(_select(database, table, columns), of):
            records.append(dict(zip(names, row, strict=True)))
    return table_of_records(records or [dict.fromkeys(names)], options, table)


def _select(
    database: sqlite3.Connection, table: str, columns: Sequence[str]
) -> Iterator[list[Any]]:
    """Return an iterator over the rows of `table`, with the SQL expressions `columns` as values."""
    rows = database.execute(f"SELECT {', '.join(columns)} FROM {_quoted(table)}")
    return (list(map(_decode, row)) for row in rows)


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


@dataclass(frozen=True)
class _Rows:
    """A callable that yields a dict of the given `columns` for each row of an SQLite table."""

    content: Content
    table: str
    columns: tuple[str, ...]

    def __call__(self, stream: Stream) -> Iterator[dict[str, Any]]:
        with _connect(self.content) as database:
            for row in _select(database, self.table, list(map(_quoted, self.columns))):
                yield dict(zip(self.columns, row, strict=True))
