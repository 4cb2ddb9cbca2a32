"""Check the options for reading input, and describe them for `--help`.

To add an option, add a field to `ReadOptions`, an entry to `OPTIONS`, and a keyword to `convert`
and `run`. `--help` imports this module, so it must import nothing that is slow to load.
"""

import codecs
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.formats import BY_NAME
from fastcolor_ooc.converters.source import AS_WRITTEN, FOUND_TEXT, URL_LEVELS, ReadOptions

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_DELIMITERS |= dict.fromkeys(("ctrl-a", "^A", "\\001", "\\x01", "\\u0001"), "\x01")


class Option(NamedTuple):
    """How one reading option is checked, and how `--help` shows it."""

    check: Callable[[Any], Any]  # returns the value in normal form, or raises ValueError
    takes: str  # describes the valid values, for the error message
    help: str
    metavar: str | None = None  # None for a flag


def _one_of(*allowed: object) -> Callable[[Any], Any]:
    """Return a check that accepts only the `allowed` values."""

    def check(value: Any) -> Any:
        if not any(isinstance(value, type(each)) and value == each for each in allowed):
            raise ValueError
        return value

    return check


def _paths(given: Any) -> tuple[str, ...]:
    paths = [given] if isinstance(given, str | os.PathLike) else given
    return tuple(os.fspath(path) for path in paths)


def _columns(given: Any) -> tuple[str, ...]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        given = str(given).split(",")
    names = tuple(str(column).strip() for column in given)
    distinct = {int(name) if name.isdecimal() else name for name in names} - {0, ""}
    if len(names) != 2 or len(distinct) != 2:
        raise ValueError
    return names


def _patterns(flag: str) -> Callable[[Any], tuple[str, ...]]:
    """Return a check for the regular expressions of the option `flag`."""

    def check(given: Any) -> tuple[str, ...]:
        patterns = (given,) if isinstance(given, str) else tuple(() if given is None else given)
        for pattern in patterns:
            from fastcolor_ooc.converters.source.patterns import check_pattern

            if not isinstance(pattern, str):
                raise ValueError
            check_pattern(flag, pattern)
        return patterns

    return check


def _delimiter(given: Any) -> str:
    mark = _DELIMITERS.get(given, given)
    if not isinstance(mark, str) or len(mark) != 1:
        raise ValueError
    if not mark.isascii() or mark in '\0\r\n"0123456789':
        raise ValueError
    return mark


def _encoding(name: Any) -> str:
    codecs.getincrementaldecoder(name)
    b"a".decode(name, "replace")  # raises for a codec that is not a text encoding, such as base64
    return name


_FORMAT_NAMES = ", ".join(sorted(BY_NAME))
OPTIONS = {
    "format": Option(
        _one_of(*BY_NAME),
        takes=f"one of {_FORMAT_NAMES}",
        help=f"one of {_FORMAT_NAMES} (default: detected)",
        metavar="NAME",
    ),
    "labels": Option(
        _one_of("auto", "text", FOUND_TEXT),
        takes="auto or text",
        help="text: take labels as text, even numbers",
        metavar="{auto,text}",
    ),
    "names": Option(
        _paths,
        takes="paths",
        help="vertex file, folder or glob with ids and names",
        metavar="FILE",
    ),
    "columns": Option(
        _columns,
        takes="two different names or positions from 1, such as src,dst or 1,3",
        help="the two columns, by name or by position from 1",
        metavar="A,B",
    ),
    "delimiter": Option(
        _delimiter,
        takes="one character, tab or space",
        help="the character between columns (default: detected)",
        metavar="CHAR",
    ),
    "header": Option(
        _one_of(True, False),
        takes="True, False or None",
        help="whether the first row names the columns (default: detected)",
    ),
    "encoding": Option(
        _encoding,
        takes="a name such as utf-8 or cp1252",
        help="the text encoding, like cp1252 (default: detected)",
        metavar="NAME",
    ),
    "skip_bad_lines": Option(
        _one_of(True, False), takes="True or False", help="count malformed lines and go on"
    ),
    "urls": Option(
        _one_of(*URL_LEVELS, AS_WRITTEN),
        takes="page, host, domain or as-written",
        help="the ends are URLs: make each page, host or domain a vertex (default: as-written)",
        metavar="{page,host,domain,as-written}",
    ),
    "include": Option(
        _patterns("--include"),
        takes="regular expressions, as strings",
        help="keep only the vertices whose name or label has a match; may be repeated",
        metavar="REGEX",
    ),
    "exclude": Option(
        _patterns("--exclude"),
        takes="regular expressions, as strings",
        help="drop the vertices whose name or label has a match; may be repeated",
        metavar="REGEX",
    ),
}


def gather(arguments: Mapping[str, Any]) -> ReadOptions:
    """Return the checked reading options from the `arguments` of a public function.

    The delimiter keeps the user's spelling, such as "tab", because stores record it that way.
    """
    given = ReadOptions(**{name: arguments[name] for name in OPTIONS})
    return replace(checked(given), delimiter=given.delimiter)


def checked(options: ReadOptions) -> ReadOptions:
    """Return `options` with each value in normal form. Raise `InputError` for an invalid value."""
    values = {}
    for name, option in OPTIONS.items():
        value = getattr(options, name)
        if value is getattr(ReadOptions, name):  # the default
            continue
        try:
            values[name] = option.check(value)
        except (ValueError, TypeError, LookupError):
            # A flag can get a bad value only from Python, so it is named by its keyword.
            spelled = f"--{name.replace('_', '-')}" if option.metavar else name
            raise InputError(f"{spelled} takes {option.takes}, not {value!r}") from None
    return replace(options, **values)
