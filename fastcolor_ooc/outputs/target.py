"""Check and write an output file that the user named, for example with `-o`."""

import glob
import io
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import BinaryIO

from fastcolor_ooc.base.cancel import cleaning_up
from fastcolor_ooc.base.errors import ClosedPipe, InputError
from fastcolor_ooc.files import LocalPath, Location
from fastcolor_ooc.store.arrays import metadata_file


def is_standard_output(file: Location) -> bool:
    return str(file) == "-"


def check_writable(file: Location, option: str = "-o") -> None:
    """Raise `InputError` if `replacing` could not or must not write to `file`.

    `option` is the command-line option that named the file, for use in the message.
    """
    if file.is_folder() or str(file).endswith("/"):
        raise InputError(f"{file} is a folder; give {option} the name of a file")
    if isinstance(file, LocalPath) and metadata_file(file.parent).exists():
        raise InputError(
            f"{file} is inside a store, and would go with it; give {option} another folder"
        )
    real = file
    if isinstance(file, LocalPath):
        real = _behind_links(file)
        if real.path.is_symlink():
            raise InputError(f"{file} is a link that leads in a circle; give {option} another name")
        if real.exists() and not os.access(real.path, os.W_OK):
            raise InputError(
                f"{file} is read-only; make it writable, or give {option} another name"
            )
        if _is_stream(file):
            return
        if real.is_mount():
            raise InputError(
                f"{file} is a mount point, so it cannot be replaced in one step; mount the "
                "parent folder"
            )
    if not real.parent.is_writable():
        raise InputError(
            f"cannot write in {real.parent}; give {option} a file in a writable folder"
        )


@contextmanager
def replacing(file: Location) -> Iterator[BinaryIO]:
    """Provide a stream whose content replaces `file` only if the `with` block succeeds.

    As with a shell's `>`, a symbolic link is followed, a pipe or device is written to directly, and
    an existing file keeps its permissions.
    """
    if is_standard_output(file):
        with _standard_output() as stream:
            yield stream
    elif not isinstance(file, LocalPath):
        with file.create(durable=True) as stream:
            yield stream
    elif _is_stream(file):
        with file.path.open("wb") as stream:
            yield stream
    else:
        with _replacing_on_disk(_behind_links(file), str(file)) as stream:
            yield stream


@contextmanager
def _standard_output() -> Iterator[BinaryIO]:
    try:
        sys.stdout.flush()
        if isinstance(sys.stdout.buffer, io.RawIOBase):
            # Under `python -u`, a write to the raw file may take only some of the bytes.
            with open(sys.stdout.fileno(), "wb", closefd=False) as stream:
                yield stream
        else:
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
    except BrokenPipeError:
        raise ClosedPipe("standard output was closed before the table had ended") from None


@contextmanager
def _replacing_on_disk(file: LocalPath, shown: str) -> Iterator[BinaryIO]:
    folder = file.parent
    folder.make_folder(durable=True)
    remove_partials = partial(folder.remove_partials, f".{glob.escape(file.name)}")
    with (folder / f".{file.name}.fastcolor-lock").lock(shown), cleaning_up(remove_partials):
        remove_partials()  # of a writer that was killed
        with file.create(durable=True) as stream:
            with suppress(OSError):  # a new file, or a file system without permissions
                os.fchmod(stream.fileno(), stat.S_IMODE(file.path.stat().st_mode))
            yield stream


def _behind_links(file: LocalPath) -> LocalPath:
    return LocalPath(os.path.realpath(file.path)) if file.path.is_symlink() else file


def _is_stream(file: LocalPath) -> bool:
    """Return whether `file` exists but is not a regular file, like a pipe or a device."""
    return file.exists() and file.file_info() is None
