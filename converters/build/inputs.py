"""Paths or arrays in, a `Source` out."""

import codecs
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from types import UnionType
from typing import Any

from fastcolor_ooc.base.budget import READER_BYTES
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.build.sniff import open_reader
from fastcolor_ooc.converters.containers.listing import Listing
from fastcolor_ooc.converters.containers.reader import Reader
from fastcolor_ooc.converters.formats import FORMATS
from fastcolor_ooc.converters.formats.arrays import ArraySource
from fastcolor_ooc.converters.formats.edge_list import refuse_lost_headers
from fastcolor_ooc.converters.source import (
    Edges,
    IdRange,
    Part,
    ReadOptions,
    Source,
    Tally,
    Vertices,
)
from fastcolor_ooc.converters.source.validate import Rules, unknown_vertex
from fastcolor_ooc.converters.tables.columns import is_position
from fastcolor_ooc.converters.text.lines import LineReader

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_SHOWN = 5
_TYPES: dict[str, tuple[type | UnionType, str]] = {
    "names": (tuple | list, "paths"),
    "columns": (tuple | list | None, "two names or positions"),
    "delimiter": (str | None, "a string of one character"),
    "header": (bool | None, "True, False or None"),
    "encoding": (str | None, "a name such as 'utf-8'"),
    "skip_bad_lines": (bool, "True or False"),
}


def open_source(paths: Sequence[str], options: ReadOptions) -> Source:
    """Look at the head of every input. `-` is standard input."""
    options = _checked(options)
    if not paths:
        raise InputError("no input was given; name a file or folder, or - for standard input")
    if [*paths, *options.names].count("-") > 1:
        raise InputError("standard input can be read only once; give - once")
    listing = Listing()
    listing.add(paths, options.names)
    return _Files(listing, options)


def array_source(batches: Iterable[tuple[Any, Any]], options: ReadOptions) -> Source:
    options = _checked(options)
    if options != ReadOptions(labels=options.labels, skip_bad_lines=options.skip_bad_lines):
        raise InputError("of the reading options, arrays take only labels and skip_bad_lines")
    return ArraySource(batches, options)


def _checked(options: ReadOptions) -> ReadOptions:
    """The options in one spelling."""
    for name, (kinds, wanted) in _TYPES.items():
        if not isinstance(value := getattr(options, name), kinds):
            raise InputError(f"{name} takes {wanted}, not {value!r}")
    if options.format not in (None, *FORMATS):
        raise InputError(f"no format {options.format!r}; --format takes {', '.join(FORMATS)}")
    if options.labels not in ("auto", "text"):
        raise InputError(f"--labels takes auto or text, not {options.labels!r}")
    if options.encoding is not None:
        try:
            codecs.getincrementaldecoder(options.encoding)
            b"a".decode(options.encoding, "replace")
        except (LookupError, ValueError):
            raise InputError(
                f"no encoding {options.encoding!r}; --encoding takes names such as utf-8 or cp1252"
            ) from None
    delimiter = options.delimiter
    if delimiter is not None:
        delimiter = _DELIMITERS.get(delimiter, delimiter)
        if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '\0\r\n"0123456789':
            raise InputError(f"--delimiter takes one character, tab or space, not {delimiter!r}")
    return replace(options, delimiter=delimiter, columns=_checked_columns(options.columns))


def _checked_columns(columns: Sequence[object] | None) -> tuple[str, str] | None:
    if columns is None:
        return None
    names = [str(column).strip() for column in columns]
    keys = {int(name) if is_position(name) else name for name in names}
    if len(names) != 2 or len(keys) != 2 or not all(keys):
        raise InputError(
            f"--columns takes two different names or positions from 1, not {','.join(names)!r}"
        )
    return names[0], names[1]


@dataclass
class _Failure:
    """An error of the generator, as a part, so that the errors of earlier parts come first."""

    error: InputError
    size: int = 0

    def batches(self, tally: Tally) -> Iterator[Any]:
        raise self.error


class _Files:
    def __init__(self, listing: Listing, options: ReadOptions) -> None:
        self._vertices = [open_reader(content, None, options, True) for content in listing.vertices]
        self._edges = [
            open_reader(content, listing.properties.get(content.name), options, False)
            for content in listing.edges
        ]
        refuse_lost_headers(self._edges)
        readers = self._vertices + self._edges
        self._skip = options.skip_bad_lines
        self.stamps = None if listing.piped else listing.stamps
        self.size = None if listing.piped else sum(r.content.size or 0 for r in readers)
        self.has_vertex_file = bool(self._vertices)
        self.reader_bytes = READER_BYTES + max(r.memory + r.content.memory for r in readers)
        self.side_offset = _common_sides(self._edges, self.has_vertex_file)
        self.ids = None if self._vertices else _common_ids(self._edges)
        self._numbered = any(reader.numbered for reader in self._edges)
        name = next(filter(None, (r.first_name for r in self._vertices or self._edges)), None)
        self.text_labels = (options.labels == "text" or bool(name)) and not self._numbered
        self.description = _describe(self._edges) + _describe(self._vertices)
        if self.text_labels:
            self.description.append("labels are text" + (f", as in {name}" if name else ""))
        elif options.labels == "text":
            self.description.append("labels stay numbers: this format has no others")
        if listing.ignored:
            self.description.append(f"left out: {_some(listing.ignored)}")

    def vertex_parts(self, part_bytes: int, whole_files: bool) -> Iterator[Part[Vertices]]:
        rules = Rules(self.text_labels, not self._numbered, self._skip, vertices=True)
        return _parts(self._vertices, part_bytes, whole_files, rules)

    def edge_parts(
        self, part_bytes: int, whole_files: bool, ids: IdRange | None
    ) -> Iterator[Part[Edges]]:
        return _parts(self._edges, part_bytes, whole_files, self._edge_rules(ids))

    def _edge_rules(self, ids: IdRange | None) -> Rules:
        names_allowed = not (self._numbered or self._vertices)
        return Rules(self.text_labels, names_allowed, self._skip, ranges=(ids, ids))

    def check(self, tally: Tally) -> None:
        # METIS counts bad fields, not lines.
        by_row = all(isinstance(r, LineReader) or not r.numbered for r in self._edges)
        if by_row and 0 < tally.bad == tally.lines - tally.skipped:
            raise InputError(
                f"every line of {_some([r.content.name for r in self._edges])} is bad; leave out"
                " --skip-bad-lines to see why"
            )
        counts = [reader.count for reader in self._edges if reader.count]
        for count in dict.fromkeys(counts):
            found = tally.entries.get(count.where, 0) // counts.count(count)
            if self._skip:
                tally.bad += max(count.entries - found, 0)
            elif found != count.entries:
                raise InputError(
                    f"{count.where} declares {count.entries:,} entries, but the file has {found:,};"
                    " download it again, or pass --skip-bad-lines"
                )

    def unknown_vertex(self, label: int | bytes) -> InputError:
        rules = replace(self._edge_rules(None), skip=True, missing=label)
        files = [reader for reader in self._edges if reader.content.size is not None]
        try:
            for part in _parts(files, 1 << 62, True, rules):
                for _ in part.batches(Tally()):
                    pass
        except InputError as error:
            return error
        return unknown_vertex(_some([reader.content.name for reader in self._edges]), label)


def _parts(
    readers: list[Reader], part_bytes: int, whole_files: bool, rules: Rules
) -> Iterator[Part[Any]]:
    try:
        for reader in readers:
            yield from reader.parts(part_bytes, whole_files, rules)
    except InputError as error:
        yield _Failure(error)


def _common_sides(readers: list[Reader], has_vertex_file: bool) -> int | None:
    first = readers[0]
    for reader in readers:
        if reader.side_offset != first.side_offset:
            raise _mismatch(first, reader)
    if first.side_offset is not None and has_vertex_file:
        raise InputError(f"{first.content.name} is a two-mode graph; it takes no vertex file")
    return first.side_offset


def _common_ids(readers: list[Reader]) -> IdRange | None:
    declared = [(reader.ids, reader) for reader in readers if reader.ids]
    for ids, reader in declared:
        if ids.first != declared[0][0].first:
            raise _mismatch(declared[0][1], reader)
    return max((ids for ids, _ in declared), default=None)


def _mismatch(one: Reader, other: Reader) -> InputError:
    return InputError(
        f"{one.content.name} and {other.content.name} number their vertices in different ways,"
        " so they are not one graph; convert each by itself"
    )


def _describe(readers: list[Reader]) -> list[str]:
    files: dict[str, list[str]] = {}
    for reader in readers:
        files.setdefault(reader.summary, []).append(reader.content.name)
    lines = [f"{_some(names)}: {summary}" for summary, names in files.items()]
    if len(lines) > _SHOWN:
        lines[_SHOWN:] = [f"and files of {len(lines) - _SHOWN:,} more layouts"]
    return lines


def _some(names: list[str]) -> str:
    if len(names) <= 2:
        return ", ".join(names)
    return f"{names[0]} and {len(names) - 1:,} more files"
