"""Scratch folders: where they go, who owns them, and when they are cleared."""

import hashlib
import os
import re
import stat
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from fastcolor_ooc.base.cancel import is_handling
from fastcolor_ooc.base.errors import BusyError, InputError
from fastcolor_ooc.base.machine import cache_folder
from fastcolor_ooc.files import Denied, LocalPath, Location, locate

ABANDONED_SECONDS = 2 * 24 * 3600
_NAME = re.compile(r"\.fastcolor-([0-9a-f]{16})-([a-z]+)")
SET_ASIDE = "old"  # in a folder: a store or an export, of which there may be no other copy
_LOCK = "lock"
_KEY = "key"  # written first and deleted first: without it, the rest is half deleted


def scratch_parent(
    scratch: str | os.PathLike[str] | None, subject: Location, *, shared: bool
) -> Location:
    """The user's choice, or the folder of `subject` (since /tmp is often memory), or the cache.

    Scratch that is `shared` with a cluster goes beside `subject` even in a bucket.
    """
    if scratch is not None:
        chosen = locate(scratch)
        if not chosen.is_writable():
            raise InputError(f"cannot write in {chosen}; give --scratch a writable folder")
        return chosen
    choices = [_beside(subject)] if shared or isinstance(subject, LocalPath) else []
    if subject in choices and not isinstance(subject, LocalPath):
        raise InputError(f"there is no place beside {subject} for scratch; give --scratch one")
    with suppress(RuntimeError):  # a user without a home
        choices.append(LocalPath(str(cache_folder())))
    choices += map(LocalPath, filter(None, [os.environ.get("TMPDIR"), "/var/tmp", "/tmp"]))
    for choice in choices:
        if choice.is_writable():
            return choice
    raise InputError(f"cannot write scratch files beside {subject}; give --scratch a folder")


def folder_for(parent: Location, subject: Location, kind: str) -> Location:
    return parent / f".fastcolor-{_tag(subject)}-{kind}"


@contextmanager
def claim(parent: Location, subject: Location, kind: str, *, resumable: bool) -> Iterator[Location]:
    """Lock the folder for this `kind` of work on `subject`, and delete it afterwards.

    A `resumable` job finds there what an earlier one left, and leaves its own files if it is
    stopped or may be tried again.
    """
    folder = folder_for(parent, subject, kind)
    if isinstance(folder, LocalPath):
        _make_private(folder)
    with (folder / _LOCK).lock(str(subject)):
        try:
            if not (resumable and (folder / _KEY).exists()):
                clear(folder)
                (folder / _KEY).write()
            yield folder
        except BaseException:
            paused = resumable and is_pausing()
            with suppress(OSError, BusyError, Denied):
                if not paused or {child.name for child in folder.children()} <= {_LOCK, _KEY}:
                    _delete(folder)
            raise
        _delete(folder)


def is_pausing() -> bool:
    """Whether the error being handled is one after which the same command carries on."""
    return is_handling(KeyboardInterrupt) or isinstance(sys.exception(), BusyError | Denied)


def clear(folder: Location) -> None:
    """Empty a claimed folder. Its key goes first, so that half a checkpoint is never resumed."""
    for child in sorted(folder.children(), key=lambda child: child.name != _KEY):
        if child.name not in (_LOCK, SET_ASIDE):
            child.remove()


def remove_stale(parent: Location, subject: Location, spare: str | None = None) -> None:
    """Delete our scratch that no job holds: any that has lain for days, and that of `subject`
    unless it is of the kind to `spare`."""
    for place in {parent, _beside(subject)} if isinstance(subject, LocalPath) else {parent}:
        folders = []
        with suppress(OSError):
            folders = place.children()
        for folder in folders:
            match = _NAME.fullmatch(folder.name)
            with suppress(BusyError, OSError):
                ours = match and match[1] == _tag(subject) and match[2] != spare
                if (ours or (match and _is_stale(folder))) and _is_own(folder):
                    with (folder / _LOCK).lock(str(folder)):
                        _delete(folder)


def is_scratch(folder: Location) -> bool:
    return bool(_NAME.fullmatch(folder.name))


def _beside(subject: Location) -> Location:
    """Beside a mounted folder is another disk, in a container a small one; so inside it."""
    if not isinstance(subject, LocalPath):
        return subject.parent
    real = LocalPath(subject.identity)
    return real if real.is_folder() and real.is_mount() else real.parent


def _delete(folder: Location) -> None:
    clear(folder)
    if not (isinstance(folder, LocalPath) and (folder / SET_ASIDE).exists()):
        with suppress(OSError):  # the next job may have moved in already
            folder.remove()


def _tag(subject: Location) -> str:
    return hashlib.sha256(os.fsencode(subject.identity)).hexdigest()[:16]


def _is_stale(folder: Location) -> bool:
    if not isinstance(folder, LocalPath) or (folder / SET_ASIDE).exists():
        return False
    return time.time() - folder.path.lstat().st_mtime > ABANDONED_SECONDS


def _make_private(folder: LocalPath) -> None:
    """Make the folder, or check that nobody else can have put in it what it holds."""
    folder.parent.make_folder(durable=False)
    with suppress(FileExistsError):
        folder.path.mkdir(mode=0o700)
    if not _is_own(folder) or not os.access(folder.path, os.W_OK):
        raise InputError(f"{folder} is not a folder of this user's; remove it, or run as its owner")
    mode = folder.path.lstat().st_mode
    # Kubernetes's fsGroup opens a whole volume to the job's group, and sets the setgid bit.
    others = stat.S_IWOTH if mode & stat.S_ISGID else stat.S_IWOTH | stat.S_IWGRP
    if mode & others and not _new_file(folder.parent).st_mode & 0o077:
        if (folder / SET_ASIDE).exists():
            raise InputError(f"others can write in {folder}; check what it holds, and chmod it 700")
        folder.path.chmod(0o700)
        (folder / _KEY).remove()  # so that the rest is cleared
        if (folder / _LOCK).path.is_symlink():
            (folder / _LOCK).remove()


def _is_own(folder: Location) -> bool:
    """Whether it is a real folder, and this user's. In a bucket, the bucket's rights decide."""
    if not isinstance(folder, LocalPath):
        return True
    status = folder.path.lstat()
    return stat.S_ISDIR(status.st_mode) and (
        status.st_uid == os.geteuid() or status.st_uid == _new_file(folder.parent).st_uid
    )


def _new_file(folder: LocalPath) -> os.stat_result:
    """How a private file of ours looks here: SMB, FAT and NFS may give all one owner or mode."""
    with tempfile.TemporaryFile(dir=folder.path) as file:
        return os.fstat(file.fileno())
