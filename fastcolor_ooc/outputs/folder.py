"""Write an export that is a folder, so that it appears whole or not at all.

The export replaces only an earlier export of the same kind. On a disk, the folder is built under
another name and then swapped in. In a bucket nothing can be renamed, so it is written in place. A
*marker* file is written last, and shows that the folder is complete. The *members* of a folder are
the files and folders directly in it.
"""

import shutil
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import NamedTuple

from fastcolor_ooc.base.errors import FastColorError, InputError
from fastcolor_ooc.files import LocalPath, Location
from fastcolor_ooc.runtime.aside import Aside, building_aside
from fastcolor_ooc.store.arrays import METADATA, metadata_file

_LOCK = ".fastcolor-lock"


class FolderKind(NamedTuple):
    """Tells how to recognize one kind of exported folder, so that it can safely be replaced."""

    marker: str  # the file that is written last
    # Lists the other members that such an export wrote, in an order that is safe for deleting.
    our_members: Callable[[Location], list[Location]]
    advice: str = ""  # ends the message that asks for a new prefix in a bucket


def check_folder(folder: Location, kind: FolderKind) -> None:
    """Raise `InputError` if `replacing_folder` could not or must not write to `folder`."""
    if not isinstance(folder, LocalPath):
        if not folder.is_writable():
            raise InputError(f"cannot write in {folder}; give -o a writable prefix")
        _require_ours(folder, kind)
        return
    real = LocalPath(folder.identity)
    if metadata_file(real.parent).exists():
        raise InputError(f"{folder} is inside a store, and would go with it; give -o another place")
    if real.is_mount() or not (real.parent.is_writable() and real.is_writable()):
        raise InputError(f"cannot replace {folder} in {real.parent}; give -o a folder inside one "
                         "that is writable")  # fmt: skip
    with _aside(folder, kind):  # this restores an export that a killed job left renamed
        _require_ours(folder, kind)


def replacing_folder(folder: Location, kind: FolderKind) -> AbstractContextManager[Location]:
    """Return a context manager that gives a folder in which to write the export, marker last.

    If the `with` block succeeds, the files become `folder` all together. Otherwise they are
    deleted.
    """
    if isinstance(folder, LocalPath):
        return _write_aside(folder, kind)
    return _write_in_place(folder, kind)


@contextmanager
def _write_aside(folder: LocalPath, kind: FolderKind) -> Iterator[Location]:
    with _aside(folder, kind) as aside:
        yield aside.new
        with suppress(OSError):  # a new folder, or a file system without permissions
            shutil.copymode(aside.target.path, aside.new.path)
        aside.new.sync()
        _require_ours(folder, kind)  # again, since what is swapped out gets deleted
        aside.swap_in()


@contextmanager
def _write_in_place(folder: Location, kind: FolderKind) -> Iterator[Location]:
    with (folder / _LOCK).lock(str(folder)):
        _clear_unfinished(folder, kind)
        try:
            yield folder
        except BaseException:
            with suppress(FastColorError, OSError):
                _clear_unfinished(folder, kind)
            raise


def _aside(folder: LocalPath, kind: FolderKind) -> AbstractContextManager[Aside]:
    return building_aside(LocalPath(folder.identity), "export", kind.marker, resumable=False)


def _clear_unfinished(folder: Location, kind: FolderKind) -> None:
    for member in _require_ours(folder, kind):
        member.remove()


def _require_ours(folder: Location, kind: FolderKind) -> list[Location]:
    """Return the members that an earlier export left. Refuse a folder that holds anything else."""
    if not folder.exists():
        return []
    if not folder.is_folder():
        raise InputError(f"{folder} is a file; give -o another name")
    names = {child.name for child in folder.children()} - {_LOCK}
    members = kind.our_members(folder)
    others = names - {member.name for member in members}
    if METADATA in names and not members:
        raise InputError(
            f"{folder} is a store or other Zarr data, which this export never replaces; give -o "
            "another name"
        )
    if others and not isinstance(folder, LocalPath):
        raise InputError(
            f"{folder} is not empty, and a folder in a bucket cannot be replaced in one step; "
            f"give -o a new prefix{kind.advice}"
        )
    if others := others - ({kind.marker} if members else set()):
        raise InputError(
            f"{folder} holds {min(others)}, which is not as such an export left it, so the "
            "folder is not replaced; move that out, or give -o another folder"
        )
    return members
