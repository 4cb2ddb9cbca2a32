"""Build a new store so that it appears whole or not at all, and never overwrites other data.

On a disk, the store is built in a scratch folder and then swapped in. In a bucket, where nothing
can be renamed, it is built in place, and its zarr.json is written last. A *token* file with a
random value marks a half-built store as ours, and ties it to the checkpoint of the job that can
resume it.
"""

import hashlib
import re
import secrets
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from fastcolor_ooc.base.budget import GraphSize
from fastcolor_ooc.base.errors import CheckError, FastColorError, InputError
from fastcolor_ooc.files import LocalPath, Location
from fastcolor_ooc.files.location import PARTIAL
from fastcolor_ooc.runtime import scratch
from fastcolor_ooc.runtime.aside import Aside, building_aside, building_place
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.runtime.spill import DamagedScratch
from fastcolor_ooc.store.arrays import METADATA, Array, metadata_file
from fastcolor_ooc.store.classes import is_class_export
from fastcolor_ooc.store.graph import LOCK, read_group
from fastcolor_ooc.store.labels import LabelReader, label_arrays

Result = TypeVar("Result")
_TOKEN = ".unfinished"  # marks a half-built store as ours, and ties it to its checkpoint
_MEMBERS = ("indptr", "indices", "data", "labels", "names")
_LABEL_NODES = ("labels", "labels/offsets", "labels/data", "names", "names/offsets", "names/data")
_ARRAY_FILE = re.compile(r"\w+/((offsets|data)/)?(zarr\.json|c/\d+)")
_TEMPORARY = (PARTIAL, ".fastcolor-probe")


@dataclass(frozen=True)
class Staging:
    """A store that is being built in `folder`, and that `publish` will make appear at `target`."""

    target: Location
    folder: Location  # where the arrays are written
    token: Location
    aside: Aside | None = None  # on a disk
    replacing: bool = False  # whether a store was there when the lock was taken

    def begin(self, job: Job) -> None:
        """Keep the half-built store in the folder if `job` resumes it, and otherwise clear it."""
        if self.replacing and _is_mount(self.target):
            raise InputError(
                f"{self.target} is a mount point, so its store cannot be replaced in one step; "
                "mount the parent folder, or give -o a folder inside a mount"
            )
        if token := job.checkpoint.recall("staging"):
            if not self.token.exists() or self.token.read() != token:
                raise DamagedScratch(self.folder)
            if self.aside:  # files that a killed job left half written must not be published
                self.aside.new.remove_partials("**/.*")
            return
        token = _new_token()
        if self.aside:
            self.folder.remove()
        _drop_unfinished(self.target)
        self.token.write(token)
        job.checkpoint.record("staging", token)

    def publish(self) -> None:
        """Flush the finished store to disk, and move it to the target if it was built elsewhere."""
        self.folder.sync()
        self.token.remove()  # after the swap, the folder holds the old store
        if self.aside is None:
            return
        target = self.aside.target
        # Hours may have passed since the last look, and what is swapped out gets deleted.
        if holds_store(target) and not self.replacing:
            raise InputError(f"another program has put a store at {target}; choose another -o")
        if target.is_mount():  # it is half built while the members move in
            (target / _TOKEN).write(_new_token(), durable=True)
        self.aside.swap_in()
        (target / _TOKEN).remove()


def stage(target: Location, *, resumable: bool) -> AbstractContextManager[Staging]:
    """Return a context manager that locks `target`, and gives a `Staging` for its replacement."""
    if isinstance(target, LocalPath):
        return _stage_aside(target, resumable)
    return _stage_in_place(target)


@contextmanager
def _stage_aside(target: LocalPath, resumable: bool) -> Iterator[Staging]:
    if not (place := building_place(target)).is_writable():
        raise InputError(f"cannot write in {place}; give -o a writable place")
    with building_aside(target, "store", METADATA, resumable=resumable) as aside:
        is_there = metadata_file(target).exists()
        with (target / LOCK).lock(str(target)) if is_there else nullcontext():
            yield Staging(target, aside.new, aside.scratch / _TOKEN, aside, holds_store(target))


@contextmanager
def _stage_in_place(target: Location) -> Iterator[Staging]:
    with (target / LOCK).lock(str(target)):
        try:
            yield Staging(target, target, target / _TOKEN)
        except Exception:
            if not scratch.is_pausing():
                with suppress(FastColorError):
                    _drop_unfinished(target)
            raise


def recover(target: Location) -> None:
    """Restore the old store at `target` if a job was killed halfway through swapping it out.

    Call this before reading the inputs, since that store may be one of them.
    """
    if not isinstance(target, LocalPath) or target.exists():
        return
    if (scratch.folder_for(target.parent, target, "store") / scratch.SET_ASIDE).exists():
        with stage(target, resumable=False):
            pass


def write_labels_once(job: Job, name: str, folder: Location, write: Callable[[], Result]) -> Result:
    """Call `write`, unless the resumed `job` has done so already, and return its result.

    `write` must write whole arrays of labels or names into `folder`. A hash of their metadata is
    checkpointed under `name`, and `DamagedScratch` is raised if a resumed job finds other arrays.
    """
    result, digest = job.once(name, lambda: (write(), _digest_of_labels(folder)))
    if job.resumed and digest != _digest_of_labels(folder):
        raise DamagedScratch(folder)
    return result


def _digest_of_labels(folder: Location) -> bytes:
    digest = hashlib.sha256()
    for node in _LABEL_NODES:
        with suppress(FileNotFoundError, NotADirectoryError):
            digest.update(metadata_file(folder / node).read())
    return digest.digest()


def check_arrays(folder: Location, size: GraphSize, attributes: dict[str, Any]) -> None:
    """Read the graph and labels in `folder`, and raise `CheckError` if any chunk is damaged.

    Use this after resuming a job. Nothing is flushed to disk until the store is complete, so a
    crash may have lost chunks.
    """
    labels = label_arrays(LabelReader.of(folder, attributes, size.vertices))
    for array in (Array.open(folder, "indptr"), Array.open(folder, "indices"), *labels):
        array.check()


def holds_store(target: Location) -> bool:
    """Return whether `target` holds a store, even a damaged one.

    Return False if it is absent, empty or half built. Raise `InputError` if it holds anything else.
    """
    if not target.exists():
        return False
    names = {child.name for child in _contents(target)} if target.is_folder() else {""}
    if METADATA in names and not is_class_export(target):
        with suppress(InputError, CheckError):
            read_group(target)
            return True
        if {"indptr", "indices"} <= names:
            return True
    elif not names or is_unfinished(target):
        return False
    elif names <= {*_MEMBERS, "result"} and (target / "indices/zarr.json").exists():
        return True
    raise InputError(
        f"{target} exists and is not a store, so it is never replaced; choose another -o"
    )


def is_unfinished(target: Location) -> bool:
    """Return whether `target` is a half-built store: it has our token, and nothing foreign."""
    try:
        if not re.fullmatch(rb"[0-9a-f]{16}", (target / _TOKEN).read(0, 17)):
            return False
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError):
        return False
    return all(
        child.name == _TOKEN or (child.name in _MEMBERS and _is_array(child, child.name))
        for child in _contents(target)
    )


def _is_array(place: Location, path: str) -> bool:
    if place.is_folder():
        return all(_is_array(child, f"{path}/{child.name}") for child in place.children())
    return bool(_ARRAY_FILE.fullmatch(path)) or path.endswith(_TEMPORARY)


def _drop_unfinished(target: Location) -> None:
    if is_unfinished(target):
        (target / _TOKEN).write(_new_token())  # no checkpoint may resume what is half deleted
        for name in (*_MEMBERS, _TOKEN):  # the token goes last: it shows that the rest is ours
            (target / name).remove()


def _contents(folder: Location) -> list[Location]:
    """Return what `folder` holds, except our lock, our temporary files and a mount's lost+found."""

    def counts(child: Location) -> bool:
        if child.name == LOCK:  # ours is empty on a disk; in a bucket, the lease checks it
            with suppress(FileNotFoundError):
                return isinstance(child, LocalPath) and child.path.stat().st_size > 0
            return False
        if child.name == "lost+found":
            return not _is_mount(folder)
        return not (scratch.is_scratch(child) or child.name.endswith(_TEMPORARY))

    return list(filter(counts, folder.children()))


def _new_token() -> bytes:
    return secrets.token_hex(8).encode()


def _is_mount(place: Location) -> bool:
    return isinstance(place, LocalPath) and place.is_mount()
