"""The `Location` of a file or folder on a local disk."""

import ctypes
import fcntl
import glob
import os
import re
import secrets
import shutil
import stat
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Self

from fastcolor_ooc.base.cancel import cleaning_up
from fastcolor_ooc.base.errors import BusyError
from fastcolor_ooc.files.location import PARTIAL, FileInfo, Location

# Linux's constants for renameat2.
_AT_FDCWD = -100
_RENAME_EXCHANGE = 2
_SYNC_THREADS = 8  # they only wait for the disk, so there can be more of them than cores
_WRITE_BYTES = 2**18  # a large buffer, since each system call hands the GIL to another thread
MOUNTS = Path("/proc/self/mountinfo")
_RANGE_WRITE = 2  # Linux's SYNC_FILE_RANGE_WRITE
_start_writing = getattr(ctypes.CDLL(None), "sync_file_range", None)


@dataclass(frozen=True)
class LocalPath(Location):
    text: str

    def __str__(self) -> str:
        return self.text

    def __truediv__(self, name: str) -> Self:
        return type(self)(f"{self.text.rstrip('/')}/{name}")

    def __reduce__(self) -> tuple[type[Self], tuple[str]]:
        # Another process has another working folder.
        return type(self), (self.absolute,)

    @property
    def absolute(self) -> str:
        """Return the absolute path. Symbolic links are not resolved, which saves system calls."""
        return self.text if self.text.startswith("/") else f"{os.getcwd().rstrip('/')}/{self}"

    @property
    def path(self) -> Path:
        return Path(self.text)

    @property
    def name(self) -> str:
        return self.path.name

    @property
    def parent(self) -> Self:
        return type(self)(str(self.path.parent))

    @property
    def identity(self) -> str:
        return str(self.path.resolve())

    def exists(self) -> bool:
        return self.path.exists()

    def is_folder(self) -> bool:
        return self.path.is_dir()

    def file_info(self) -> FileInfo | None:
        status = self.path.stat()
        if not stat.S_ISREG(status.st_mode):
            return None
        return FileInfo(status.st_size, f"{status.st_mtime_ns}-{status.st_ctime_ns}")

    def children(self) -> list[Self]:
        return [self / name for name in sorted(child.name for child in self.path.iterdir())]

    def matches(self) -> list[Self]:
        found = glob.glob(self.text, recursive=True)
        return [type(self)(name) for name in sorted(found)]

    def open(self) -> BinaryIO:
        return self.path.open("rb")

    def read(self, start: int = 0, stop: int | None = None) -> bytes:
        with open(self.text.rstrip("/"), "rb", buffering=0 if stop is None else -1) as file:
            if start:
                file.seek(start)
            return file.read(-1 if stop is None else stop - start)

    @contextmanager
    def create(self, *, durable: bool = False) -> Iterator[BinaryIO]:
        folder, name = os.path.split(self.text.rstrip("/"))
        partial = os.path.join(folder, f".{name}.{secrets.token_hex(4)}{PARTIAL}")
        if not os.path.isdir(folder or "."):
            self.parent.make_folder(durable=durable)
        try:
            with open(partial, "xb", buffering=_WRITE_BYTES) as file:
                yield file
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
            os.replace(partial, self.text)
        except BaseException:
            Path(partial).unlink(missing_ok=True)
            raise
        if durable:
            _sync(self.parent.text)

    def remove_partials(self, pattern: str) -> None:
        """Delete the temporary files that an interrupted `create` left in this folder.

        `pattern` is a glob for the final file names with a dot before them, such as ".colors.csv".
        """
        for partial in self.path.glob(f"{pattern}.{'[0-9a-f]' * 8}{PARTIAL}"):
            partial.unlink(missing_ok=True)

    def begin_sync(self) -> None:
        if _start_writing:
            with suppress(OSError), self.open() as file:
                _start_writing(file.fileno(), ctypes.c_int64(0), ctypes.c_int64(0), _RANGE_WRITE)

    def sync(self) -> None:
        # Syncs that run at the same time share the file system's journal commits.
        with ThreadPoolExecutor(_SYNC_THREADS) as pool:
            for folder, _, names in os.walk(self.text, topdown=False):
                for start in range(0, len(names), 256):
                    list(
                        pool.map(_sync, (f"{folder}/{name}" for name in names[start : start + 256]))
                    )
                _sync(folder)
        _sync(self.parent.text)

    def remove(self) -> None:
        with suppress(FileNotFoundError):
            if self.is_folder() and not self.path.is_symlink():
                shutil.rmtree(self.text)
            else:
                self.path.unlink()

    @contextmanager
    def lock(self, what: str) -> Iterator[None]:
        self.parent.make_folder(durable=False)
        opened: list[BinaryIO] = []
        with cleaning_up(lambda: self._unlock(opened)):
            opened.append(self.path.open("ab"))
            if not self._take_lock(opened[0]):
                raise BusyError(f"{what} is in use by another job; try again when it has ended")
            yield

    def _take_lock(self, file: BinaryIO) -> bool:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # The last owner deletes the file, so what we locked may no longer be it.
            return os.path.samestat(os.fstat(file.fileno()), self.path.stat())
        except (BlockingIOError, FileNotFoundError):
            return False

    def _unlock(self, opened: list[BinaryIO]) -> None:
        """Release the lock, and delete its file unless another job has locked it since.

        This is safe to call again after an interruption at any point.
        """
        for earlier in opened:
            earlier.close()
        with suppress(OSError), self.path.open("r+b") as file:
            opened.append(file)
            # A file with content is not of our making.
            if self._take_lock(file) and not os.fstat(file.fileno()).st_size:
                self.path.unlink()

    def free_bytes(self) -> int:
        return shutil.disk_usage(self._nearest()).free

    def is_writable(self) -> bool:
        return self._nearest().is_dir() and os.access(self._nearest(), os.W_OK | os.X_OK)

    def is_mount(self) -> bool:
        """Return whether this path is a mount point, which a rename cannot replace."""
        try:
            table = MOUNTS.read_bytes()
        except OSError:
            return self.path.is_mount()  # which misses a bind mount within one file system
        place = re.sub(rb"[ \t\n\\]", lambda c: b"\\%03o" % ord(c[0]), os.fsencode(self.identity))
        return any(line.split(b" ")[4:5] == [place] for line in table.split(b"\n"))

    def make_folder(self, *, durable: bool) -> None:
        if self.is_folder():
            return
        self.parent.make_folder(durable=durable)
        self.path.mkdir(exist_ok=True)
        if durable:
            _sync(self.parent.text)

    def rename(self, other: Self) -> None:
        self.path.rename(other.text)
        _sync(other.parent.text)

    def exchange(self, other: Self) -> bool:
        """Swap this folder with `other` atomically. Return False if the system cannot do that."""
        rename = getattr(ctypes.CDLL(None), "renameat2", None)
        first, second = os.fsencode(self.text), os.fsencode(other.text)
        if not rename or rename(_AT_FDCWD, first, _AT_FDCWD, second, _RENAME_EXCHANGE):
            return False
        _sync(other.parent.text)
        return True

    def _nearest(self) -> Path:
        path = self.path.absolute()
        return next(folder for folder in (path, *path.parents) if os.access(folder, os.F_OK))


def _sync(path: str) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
