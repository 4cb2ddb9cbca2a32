"""Replace a folder on a disk whole or not at all: build the new one aside, sync it, swap it in.

Where the file system cannot swap two folders in one step, the old one is set aside first, and
the next job puts it back if a kill came between the two renames. A mounted folder cannot be
renamed at all, so the new one is built inside it and its members are moved up.

A single file needs none of this: see `Location.create`.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from fastcolor_ooc.files import LocalPath
from fastcolor_ooc.runtime.scratch import SET_ASIDE, claim


@dataclass(frozen=True)
class Aside:
    target: LocalPath
    scratch: LocalPath
    marker: str  # the file that every finished folder of this kind has

    @property
    def new(self) -> LocalPath:
        """Where to build."""
        return self.scratch / "new"

    def swap_in(self) -> None:
        """`new` has been synced. Whatever is at the target will be deleted, and a mount point
        must hold none of the new members."""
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
        """Put back a folder that was set aside, unless the new one has taken its place."""
        old = self.scratch / SET_ASIDE
        if not old.exists():
            return
        if (self.target / self.marker).exists():
            old.remove()
        else:
            old.rename(self.target)


def building_place(target: LocalPath) -> LocalPath:
    """The folder that must be writable."""
    return target if target.is_mount() else target.parent


@contextmanager
def building_aside(
    target: LocalPath, kind: str, marker: str, *, resumable: bool
) -> Iterator[Aside]:
    """Claim scratch for this `kind` of work on the disk of `target`, as `scratch.claim` does."""
    place = building_place(target)
    place.make_folder(durable=True)
    with claim(place, target, kind, resumable=resumable) as folder:
        aside = Aside(target, LocalPath(str(folder)), marker)
        aside.recover()
        try:
            yield aside
        finally:
            aside.recover()
