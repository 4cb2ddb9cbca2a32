"""Paths or arrays in, a `Source` out."""

import codecs
from collections.abc import Iterable, Sequence
from dataclasses import replace
from types import UnionType
from typing import Any

from fastcolor_ooc.base.budget import Budget
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.build.file_source import FileSource
from fastcolor_ooc.converters.containers.listing import Listing
from fastcolor_ooc.converters.formats import FORMATS
from fastcolor_ooc.converters.formats.arrays import ArraySource
from fastcolor_ooc.converters.source import FOUND_TEXT, ReadOptions, Source
from fastcolor_ooc.converters.tables.columns import is_position
from fastcolor_ooc.files import Stamp

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_DELIMITERS |= dict.fromkeys(("ctrl-a", "^A", "\\001", "\\x01", "\\u0001"), "\x01")
_TYPES: dict[str, tuple[type | UnionType, str]] = {
    "names": (tuple | list, "paths"),
    "columns": (tuple | list | None, "two names or positions"),
    "delimiter": (str | None, "a string of one character"),
    "header": (bool | None, "True, False or None"),
    "encoding": (str | None, "a name such as 'utf-8'"),
    "skip_bad_lines": (bool, "True or False"),
}


def open_source(
    paths: Sequence[str],
    options: ReadOptions,
    budget: Budget | None = None,
    most: int | None = None,
) -> FileSource:
    """Look at the head of every input, or of about the first `most` in each place.

    `-` is standard input.
    """
    options = _checked(options)
    if not paths:
        raise InputError("no input was given; name a file or folder, or - for standard input")
    if [*paths, *options.names].count("-") > 1:
        raise InputError("standard input can be read only once; give - once")
    listing = Listing(most)
    listing.add(paths, options.names)
    return FileSource(listing, options, budget)


def current_stamps(paths: Sequence[str], options: ReadOptions) -> dict[str, Stamp]:
    """What `Source.stamps` would be now."""
    listing = Listing(unpacks=False)
    listing.add(paths, options.names)
    return listing.stamps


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
    if options.labels not in ("auto", "text", FOUND_TEXT):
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
