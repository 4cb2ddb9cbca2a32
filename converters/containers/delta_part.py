"""Check inputs that select only part of a Delta table: patterns, subfolders or lists of files.

Such inputs select files by name, but only the table's log says which files make up a partition (the
rows that share the values of the partitioning columns). The inputs are accepted if they cover whole
partitions of the current version, and refused otherwise.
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
    """Records which files of one Delta table the user's inputs select.

    All paths are relative to the table's folder, `root`. A folder's path ends in a slash, or is
    empty for the root itself.
    """

    root: Location
    current: dict[str, Partition]
    folders: set[str] = field(default_factory=set)  # folders that were given as inputs
    # For each pattern among the inputs, the deepest folder above its wildcards.
    patterns: set[str] = field(default_factory=set)
    _taken: set[str] = field(default_factory=set)
    # Files that the inputs select, but that are not in the current version.
    _old: set[str] = field(default_factory=set)

    def take(self, path: str, file: Content) -> bool:
        """Record that the inputs select `file`, at `path`, and return whether it is current."""
        if path not in self.current:
            self._old.add(path)
            return False
        self._taken.add(path)
        file.table, file.logged = str(self.root), self.current[path]
        return True

    def check(self, is_alone: bool) -> None:
        """Raise `InputError` if the inputs miss a current file of a partition that they select.

        `is_alone` says that the user gave a single input. Several inputs may come from a pattern
        that the shell expanded, so the whole table is then checked.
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
        """Raise `InputError` if a pattern below `folder` could have overlooked a current file.

        That is so if an unselected file of the folder's partitions is missing, or does not lie in
        the `key=value` folders of its partition.
        """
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
