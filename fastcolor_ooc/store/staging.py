"""A new store appears whole or not at all.

On a disk it is built in a folder beside its place, synced, and renamed. In a bucket, where
nothing can be renamed, it is built in place, and its zarr.json is written last.
"""

import secrets
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass

from fastcolor_ooc.base.errors import BusyError, CheckError, InputError
from fastcolor_ooc.files import LocalPath, Location
from fastcolor_ooc.runtime import scratch
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.runtime.spill import DamagedScratch
from fastcolor_ooc.store.arrays import metadata_file
from fastcolor_ooc.store.graph import LOCK, read_group

_TOKEN = ".unfinished"  # ties a half-built store to the checkpoint that knows it
_MEMBERS = ("indptr", "indices", "data", "labels", "names")


@dataclass(frozen=True)
class Staging:
    target: Location
    folder: Location  # where the arrays are written
    token: Location

    def begin(self, job: Job) -> None:
        """Keep what is here if the job's checkpoint made it, and clear it otherwise."""
        if token := job.checkpoint.recall("staging"):
            if not self.token.exists() or self.token.read() != token:
                raise DamagedScratch(self.folder)
            if isinstance(self.folder, LocalPath):  # what a kill cut short must not be published
                for partial in self.folder.path.rglob(".*.fastcolor-partial"):
                    partial.unlink()
            return
        token = secrets.token_hex(8).encode()
        self.clear()
        self.token.write(token)
        job.checkpoint.record("staging", token)

    def clear(self) -> None:
        for name in _MEMBERS:
            (self.folder / name).remove()
        if self.folder != self.target:
            self.folder.remove()

    def publish(self) -> None:
        new, target = self.folder, self.target
        new.sync()
        self.token.remove()  # after the swap, the folder holds the old store
        if not (isinstance(new, LocalPath) and isinstance(target, LocalPath)):
            return
        if not target.exists() or not target.children():
            new.rename(target)
        elif not new.exchange(target):
            target.rename(new.parent / scratch.SET_ASIDE)
            new.rename(target)


@contextmanager
def stage(target: Location, *, resumable: bool) -> Iterator[Staging]:
    """Lock `target` against other writers, and give a place to build its replacement."""
    with ExitStack() as stack:
        if isinstance(target, LocalPath):
            if not target.parent.is_writable():
                raise InputError(f"cannot write in {target.parent}; give -o a writable place")
            target.parent.make_folder(durable=True)
            holder = stack.enter_context(
                scratch.claim(target.parent, target, "store", resumable=resumable)
            )
            _restore(holder / scratch.SET_ASIDE, target)
            stack.callback(_restore, holder / scratch.SET_ASIDE, target)
            if metadata_file(target).exists():
                stack.enter_context((target / LOCK).lock(str(target)))
            yield Staging(target, holder / "new", holder / _TOKEN)
            return
        stack.enter_context((target / LOCK).lock(str(target)))
        staging = Staging(target, target, target / _TOKEN)
        try:
            yield staging
        except BusyError:
            raise
        except Exception:
            with suppress(BusyError):
                if staging.token.exists() and not metadata_file(target).exists():
                    staging.clear()
                    staging.token.remove()
            raise


def holds_store(target: Location) -> bool:
    """Whether a store, sound or not, is at `target`. Refuses to go on if something else is."""
    if not target.exists():
        return False
    names = {child.name for child in target.children()} - {LOCK} if target.is_folder() else {""}
    if "zarr.json" in names:
        with suppress(InputError, CheckError):
            read_group(target)
            return True
        if {"indptr", "indices"} <= names:
            return True
    elif not names or _TOKEN in names:
        return False
    elif names <= {*_MEMBERS, "result"} and (target / "indices/zarr.json").exists():
        return True
    raise InputError(
        f"{target} exists and is not a store, so it is never replaced; choose another -o"
    )


def _restore(old: Location, target: LocalPath) -> None:
    """Undo the first of two renames, on a file system that cannot swap folders."""
    if isinstance(old, LocalPath) and old.exists():
        if target.exists():
            old.remove()
        else:
            old.rename(target)
