"""Replace a folder on a disk whole or not at all: build the new folder *aside*, then swap it in.

If the file system cannot swap two folders atomically, the old folder is first renamed into scratch.
If the job is killed between the two renames, the next job restores it. A mount point cannot be
renamed at all, so there the new folder is built inside it, and its files are moved up.

A single file needs none of this: see `Location.create`.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from fastcolor_ooc.files import LocalPath
from fastcolor_ooc.runtime.scratch import SET_ASIDE, claim


@dataclass(frozen=True)
class Aside:
    """A replacement for the folder `target`, which is being built within the folder `scratch`."""

    target: LocalPath
    scratch: LocalPath
    marker: str  # the file that every finished folder of this kind has

    @property
    def new(self) -> LocalPath:
        """Return the folder in which to build the replacement."""
        return self.scratch / "new"

    def swap_in(self) -> None:
        """Move the folder `new`, which the caller has synced, to `target`.

        The old content of `target` is deleted later, along with the scratch folder. If `target` is
        a mount point, it must not already hold any of the new folder's names.
        """
        new, target = self.new, self.target
        if target.is_mount():
            for member in sorted(new.children(), key=lambda child: child.name == self.marker):
                member.rename(target / member.name)
        elif not target.exists() or not target.children():
            new.rename(target)
        elif not new.exchange(target):
            target.rename(self.scratch / SET_ASIDE)
            new.rename(target)

    def recover(self) -> None:
        """Finish an interrupted swap: restore the old folder, unless the new one is in place."""
        old = self.scratch / SET_ASIDE
        if not old.exists():
            return
        if (self.target / self.marker).exists():
            old.remove()
        else:
            old.rename(self.target)


def building_place(target: LocalPath) -> LocalPath:
    """Return the folder in which a replacement for `target` is built, which must be writable."""
    return target if target.is_mount() else target.parent


@contextmanager
def building_aside(
    target: LocalPath, kind: str, marker: str, *, resumable: bool
) -> Iterator[Aside]:
    """Provide an `Aside` for `target`, in a locked scratch folder on the same disk.

    `marker` names a file that every finished folder has. `kind` and `resumable` are passed to
    `scratch.claim`.
    """
    place = building_place(target)
    place.make_folder(durable=True)
    with claim(place, target, kind, resumable=resumable) as folder:
        aside = Aside(target, LocalPath(str(folder)), marker)
        aside.recover()
        try:
            yield aside
        finally:
            aside.recover()
