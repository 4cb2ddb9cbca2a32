"""A Hive-partitioned folder: `color=N/part-0.parquet` for each color, and `_SUCCESS`.

On a disk it is built beside its place and swapped in. In a bucket it is written in place, and
`_SUCCESS` comes last. That file is empty, or Polars would take it for data; so a mark in each
part's footer is what shows that a folder is ours to replace.
"""

import re
import shutil
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress

from fastcolor_ooc.base.errors import FastColorError, InputError
from fastcolor_ooc.files import LocalPath, Location
from fastcolor_ooc.runtime.aside import Aside, building_aside
from fastcolor_ooc.store.arrays import metadata_file

CLASS_MARK = b"fastcolor_ooc.class"
SUCCESS = "_SUCCESS"
_PART, _LOCK = "part-0.parquet", ".fastcolor-lock"
NULL_COLOR = -1  # stands for a null in the colors that are read back from an export
HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"  # Hive's name for a null, which its readers know
_CLASS = re.compile(rf"color=(?:([0-9]{{1,10}})|{HIVE_NULL})")
_TAIL_BYTES = 4096  # of a part: the mark follows the list of row groups


def part_file(folder: Location, color: int | None) -> Location:
    return folder / f"color={HIVE_NULL if color is None else color}/{_PART}"


def class_folders(folder: Location) -> list[tuple[int, Location]]:
    """Return each color with its folder. The uncolored vertices have `NULL_COLOR`."""
    named = ((_CLASS.fullmatch(child.name), child) for child in folder.children())
    return [(int(match[1] or NULL_COLOR), child) for match, child in named if match]


def check_folder(folder: Location) -> None:
    """Refuse a place where `replacing_folder` could not or must not write."""
    if not isinstance(folder, LocalPath):
        if not folder.is_writable():
            raise InputError(f"cannot write in {folder}; give -o a writable prefix")
        return _require_ours(folder)
    real = LocalPath(folder.identity)
    if metadata_file(real.parent).exists():
        raise InputError(f"{folder} is inside a store, and would go with it; give -o another place")
    if real.is_mount() or not (real.parent.is_writable() and real.is_writable()):
        raise InputError(f"cannot replace {folder} in {real.parent}; give -o a folder inside one "
                         "that is writable")  # fmt: skip
    with _aside(folder):  # which puts back an export that a kill has left set aside
        _require_ours(folder)


def replacing_folder(folder: Location) -> AbstractContextManager[Location]:
    """The place to write the parts in. They become `folder` all together, or not at all."""
    if isinstance(folder, LocalPath):
        return _write_aside(folder)
    return _write_in_place(folder)


@contextmanager
def _write_aside(folder: LocalPath) -> Iterator[Location]:
    with _aside(folder) as aside:
        yield aside.new
        (aside.new / SUCCESS).write()
        with suppress(OSError):  # a new folder, or a file system without permissions
            shutil.copymode(aside.target.path, aside.new.path)
        aside.new.sync()
        _require_ours(folder)  # again, since what is swapped out gets deleted
        aside.swap_in()


@contextmanager
def _write_in_place(folder: Location) -> Iterator[Location]:
    with (folder / _LOCK).lock(str(folder)):
        _clear_unfinished(folder)
        try:
            yield folder
        except BaseException:
            with suppress(FastColorError, OSError):
                _clear_unfinished(folder)
            raise
        (folder / SUCCESS).write(durable=True)


def _aside(folder: LocalPath) -> AbstractContextManager[Aside]:
    return building_aside(LocalPath(folder.identity), "export", SUCCESS, resumable=False)


def _clear_unfinished(folder: Location) -> None:
    _require_ours(folder)
    for _, child in class_folders(folder):
        (child / _PART).remove()


def _require_ours(folder: Location) -> None:
    if not folder.exists():
        return
    if not folder.is_folder():
        raise InputError(f"{folder} is a file; give -o another name")
    names = {child.name for child in folder.children()} - {_LOCK}
    parts = {child.name for _, child in class_folders(folder) if _is_ours(child)}
    if names and not isinstance(folder, LocalPath) and names != parts:
        raise InputError(
            f"{folder} is not empty, and a folder in a bucket cannot be replaced in one step; "
            "give -o a new prefix, and the old one to --previous if its colors should stay"
        )
    if others := names - parts - ({SUCCESS} if parts else set()):
        raise InputError(
            f"{folder} holds {min(others)}, which is not as an export of ours left it, so the "
            "folder is not replaced; move that out, or give -o another folder"
        )


def _is_ours(place: Location) -> bool:
    if not place.is_folder() or [child.name for child in place.children()] != [_PART]:
        return False
    stamp = (place / _PART).stamp()
    return bool(stamp and CLASS_MARK in (place / _PART).read(max(0, stamp.size - _TAIL_BYTES)))
