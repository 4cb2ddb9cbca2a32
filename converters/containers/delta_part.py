"""The part of a Delta table that patterns, inner folders or a list of files give.

Such inputs go by the names of files, but only the log says which files make up a partition. They
are accepted if they give whole partitions of the current version, and refused otherwise.
"""

from dataclasses import dataclass, field

from fastcolor_ooc.base.errors import InputError, excerpt
from fastcolor_ooc.converters.containers import delta
from fastcolor_ooc.converters.containers.files import Content
from fastcolor_ooc.converters.containers.folders import walk
from fastcolor_ooc.converters.containers.roles import Partition, partition_values
from fastcolor_ooc.converters.containers.streams import reading
from fastcolor_ooc.files import Location


@dataclass
class DeltaPart:
    """Paths are those within the table. That of a folder is empty, or ends in a slash."""

    root: Location
    current: dict[str, Partition]
    folders: set[str] = field(default_factory=set)  # that are inputs
    patterns: set[str] = field(default_factory=set)  # for each, the folder above its wildcards
    _taken: set[str] = field(default_factory=set)
    _old: set[str] = field(default_factory=set)  # given too, but no part of the current version

    def take(self, path: str, file: Content) -> bool:
        """Note a file that the inputs give, and return whether it is current."""
        if path not in self.current:
            self._old.add(path)
            return False
        self._taken.add(path)
        file.table, file.logged = str(self.root), self.current[path]
        return True

    def check(self, is_alone: bool) -> None:
        """Raise `InputError` for a current file that the inputs were meant to give, and did not.

        Several inputs may be a pattern that a shell has expanded, anywhere in the table.
        """
        scopes = (self.folders if is_alone else set()) | self.patterns or {""}
        for scope in scopes:
            self._check_scope(scope)
        # Current files that are named one by one are the user's own choice.
        given = self._old | self._taken if self.patterns or self.folders else self._old
        partitions = {_key(self.current.get(path) or partition_values(path)) for path in given}
        for path in sorted(self.current.keys() - self._taken):
            if _key(self.current[path]) in partitions:
                raise self._left_out(path)

    def _check_scope(self, folder: str) -> None:
        """Each file of the partitions below `folder` must be where a pattern would look for it."""
        wanted = partition_values(folder).items()
        others = [
            path
            for path, partition in self.current.items()
            if path not in self._taken and wanted <= partition.items()
        ]
        if not others:
            return
        location = self.root / folder.rstrip("/") if folder else self.root
        with reading(str(location)):
            listed = {folder + path.partition("/")[2] for path in walk(location).files}
        for path in others:
            if path not in listed and not (self.root / path).exists():
                raise delta.missing(str(self.root), path)
            partition = self.current[path]
            if partition_values(path) != partition or path.count("/") != len(partition):
                raise self._left_out(path)

    def _left_out(self, path: str) -> InputError:
        return InputError(
            f"the input gives a part of the Delta table {self.root}, without its current file"
            f" {excerpt(path)}; name the table's folder"
        )


def _key(partition: Partition) -> frozenset[tuple[str, str]]:
    return frozenset(partition.items())
