"""A Hive-partitioned folder: `color=N/part-0.parquet` for each color, and `_SUCCESS`.

On a disk it is built beside its place and swapped in. In a bucket it is written in place, and
`_SUCCESS` comes last. That file is empty, or Polars would take it for data; so a mark in each
part's footer is what shows that a folder is ours to replace.
"""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from fastcolor_ooc.base.errors import FastColorError, InputError
from fastcolor_ooc.files import LocalPath, Location
from fastcolor_ooc.runtime.scratch import SET_ASIDE, claim
from fastcolor_ooc.store.arrays import metadata_file

CLASS_MARK = b"fastcolor_ooc.class"
SUCCESS = "_SUCCESS"
_PART, _LOCK = "part-0.parquet", ".fastcolor-lock"
_CLASS = re.compile(r"color=([0-9]{1,10})")
_TAIL_BYTES = 4096  # of a part: the mark follows the list of row groups


def part_file(folder: Location, color: int) -> Location:
    return folder / f"color={color}/{_PART}"


def class_folders(folder: Location) -> list[tuple[int, Location]]:
    named = ((_CLASS.fullmatch(child.name), child) for child in folder.children())
    return [(int(match[1]), child) for match, child in named if match]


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
    with _beside(real):
        _require_ours(folder)


@contextmanager
def replacing_folder(folder: Location) -> Iterator[Location]:
    """The place to write the parts in. They become `folder` all together, or not at all."""
    if not isinstance(folder, LocalPath):
        with (folder / _LOCK).lock(str(folder)):
            _clear_unfinished(folder)
            try:
                yield folder
            except BaseException:
                with suppress(FastColorError, OSError):
                    _clear_unfinished(folder)
                raise
            (folder / SUCCESS).write(durable=True)
        return
    real = LocalPath(folder.identity)
    with _beside(real) as holder:
        yield (new := holder / "new")
        (new / SUCCESS).write()
        with suppress(OSError):  # a new folder, or a file system without permissions
            shutil.copymode(real.path, new.path)
        new.sync()
        _require_ours(folder)  # again, since what is swapped out gets deleted
        if not real.exists():
            new.rename(real)
        elif not new.exchange(real):
            real.rename(holder / SET_ASIDE)
            new.rename(real)


@contextmanager
def _beside(folder: LocalPath) -> Iterator[LocalPath]:
    """Our scratch for `folder`. Where two renames stand for a swap, a half-made one is undone."""

    def tidy() -> None:
        if (old := holder / SET_ASIDE).exists() and not folder.exists():
            old.rename(folder)
        old.remove()
        (holder / "new").remove()

    folder.parent.make_folder(durable=True)
    with claim(folder.parent, folder, "export", resumable=False) as claimed:
        holder = LocalPath(str(claimed))
        tidy()
        try:
            yield holder
        finally:
            tidy()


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
