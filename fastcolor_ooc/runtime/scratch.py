"""Choose, lock and clean up scratch folders.

A scratch folder is named after its *subject*, the store or file that the job works on, and after
the *kind* of work. So a repeated command finds the same folder. To *claim* a folder is to lock it
for one job. The folder's *key* file shows that its content is not half deleted.
"""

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

# Unlocked scratch that is this old is deleted. A nightly job has resumed its own before then.
ABANDONED_SECONDS = 2 * 24 * 3600
_NAME = re.compile(r"\.fastcolor-([0-9a-f]{16})-([a-z]+)")
SET_ASIDE = "old"  # holds a replaced store or export during a swap; it may be the only copy
_LOCK = "lock"
_KEY = "key"  # written first and deleted first: without it, the rest is half deleted


def scratch_parent(
    scratch: str | os.PathLike[str] | None, subject: Location, *, shared: bool
) -> Location:
    """Return the folder in which to create scratch folders for work on `subject`.

    That is `scratch` if the user gave one. Otherwise it is the first writable one of: the folder
    that holds `subject` (since /tmp is often memory), the user's cache, and the temporary folders.
    Scratch goes beside a remote subject only if it is `shared` with a cluster.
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
    """Return the scratch folder in `parent` for this `kind` of work on `subject`."""
    return parent / f".fastcolor-{_tag(subject)}-{kind}"


@contextmanager
def claim(parent: Location, subject: Location, kind: str, *, resumable: bool) -> Iterator[Location]:
    """Provide a locked scratch folder for this `kind` of work on `subject`, and then delete it.

    With `resumable`, the files of an earlier job are kept for this job. The folder is then also
    kept if this job is stopped, or fails in a way that a later attempt may overcome.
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
    """Return whether the exception being handled leaves the job resumable.

    That holds for a stop signal, for `BusyError`, and for denied access.
    """
    return is_handling(KeyboardInterrupt) or isinstance(sys.exception(), BusyError | Denied)


def clear(folder: Location) -> None:
    """Empty a claimed folder. Its key goes first, so that half a checkpoint is never resumed."""
    for child in sorted(folder.children(), key=lambda child: child.name != _KEY):
        if child.name not in (_LOCK, SET_ASIDE):
            child.remove()


def remove_stale(parent: Location, subject: Location, spare: str | None = None) -> None:
    """Delete leftover scratch folders that no job has locked, in `parent` and beside `subject`.

    This deletes the folders of `subject`, except those of the kind `spare`, and any of our scratch
    folders that is older than `ABANDONED_SECONDS`.
    """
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
    """Return the folder that holds `subject`, or `subject` itself if it is a mounted folder.

    The parent of a mount point is on another disk, which in a container is often small.
    """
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
    """Create `folder` for this user alone.

    If it exists, make sure that it is this user's, and discard its content if others could have
    written there.
    """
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
    """Return whether `folder` is this user's folder, and no link. In a bucket, return True."""
    if not isinstance(folder, LocalPath):
        return True
    status = folder.path.lstat()
    return stat.S_ISDIR(status.st_mode) and (
        status.st_uid == os.geteuid() or status.st_uid == _new_file(folder.parent).st_uid
    )


def _new_file(folder: LocalPath) -> os.stat_result:
    """Return the status of a new private file in `folder`, to see what owner and mode it gets.

    SMB, FAT and NFS may give every file the same owner or mode.
    """
    with tempfile.TemporaryFile(dir=folder.path) as file:
        return os.fstat(file.fileno())
