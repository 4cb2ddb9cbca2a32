"""Delta, Iceberg and Hudi tables, which keep the files of old versions among those that count.

A Delta table's log is followed. The other two are refused, unless all their files are asked for.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.containers import delta
from fastcolor_ooc.converters.containers.delta_part import DeltaPart
from fastcolor_ooc.converters.containers.files import Content, Entries
from fastcolor_ooc.converters.containers.folders import is_pattern, walk
from fastcolor_ooc.converters.containers.streams import reading
from fastcolor_ooc.files import Denied, LocalPath, Location, locate

NOT_CURRENT = "no data of its table's current version"
_DATA = ".parquet"
_HUDI_LOG = ".hoodie"
_ICEBERG_DATA = "data"
_ICEBERG_LOG = (".metadata.json", ".metadata.json.gz")


class _Place(NamedTuple):
    """Where a folder lies in a Delta table."""

    table: DeltaPart
    path: str  # empty, or ending in a slash


class Versions:
    def __init__(self, takes_all: bool = False) -> None:
        self._takes_all = takes_all  # of the data files of Iceberg and Hudi
        self._places: dict[str, _Place | None] = {}  # by folder; None if it lies in no table
        self._tables: list[DeltaPart] = []
        self._plain_partitions: set[str] = set()  # such as `s3://bucket/links/day`

    def prune(self, holder: str, entries: Entries) -> None:
        """Leave out what does not count, of the tables that lie whole in a folder or an archive."""
        paths = [*entries.files, *entries.passed_over]
        self._refuse_others(holder, (name for path in paths for name in path.split("/")))
        for log in {path.rpartition("/")[0] for path in paths if path.endswith(_ICEBERG_LOG)}:
            _leave_out(entries, [path for path in entries.files if path.startswith(f"{log}/")])
        for root, log_files in _delta_logs(entries).items():
            current = delta.current_files(holder, log_files)
            for path, partition in current.items():
                if file := entries.files.get(root + path):
                    file.table, file.logged = f"{holder}/{root}", partition
                elif entries.complete:
                    raise delta.missing(holder, path)
            inside = (path for path in entries.files if path.startswith(root))
            _leave_out(entries, [path for path in inside if path[len(root) :] not in current])

    def prune_part(self, folder: Location, entries: Entries) -> Entries:
        """Do the same for a folder that may lie within a table, such as one partition."""
        has_data = not entries.files or any(path.endswith(_DATA) for path in entries.files)
        if not has_data or _delta_logs(entries) or not (place := self._place(folder)):
            return entries
        place.table.folders.add(place.path)
        for path, file in list(entries.files.items()):
            if not place.table.take(place.path + path.partition("/")[2], file):
                _leave_out(entries, [path])
        return entries

    def counts(self, location: Location, found: Content | Entries) -> bool:
        """Return whether to read one of several inputs, which may have come out of a table."""
        if delta.LOG in str(location).split("/"):
            return False
        if isinstance(found, Entries):
            return bool(found.files) or NOT_CURRENT not in found.passed_over.values()
        if not found.file_name.endswith(_DATA) or not (place := self._place(location.parent)):
            return True
        return place.table.take(place.path + found.file_name, found)

    def check_parts(self, inputs: Sequence[str]) -> None:
        """Refuse the user's `inputs` if they were meant to give a current file, and did not."""
        if not self._tables:
            return
        for location in filter(_is_pattern, map(locate, inputs)):
            while _is_pattern(location):
                location = location.parent
            place = self._place(location)
            for table in [place.table] if place else self._tables:
                table.patterns.add(place.path if place else "")
        for table in self._tables:
            table.check(is_alone=len(inputs) == 1)

    def _place(self, folder: Location) -> _Place | None:
        """Find the nearest Delta table at or above `folder`."""
        if str(folder) not in self._places:
            self._places[str(folder)] = self._find_place(folder)
        return self._places[str(folder)]

    def _find_place(self, folder: Location) -> _Place | None:
        # A link to a folder leads into its table. A partition may be a link out of one.
        is_link = isinstance(folder, LocalPath) and str(folder) != folder.identity
        if is_link and "=" not in folder.name:
            return self._place(LocalPath(folder.identity))
        with reading(str(folder)):
            if self._has_log(folder):
                log = _delta_logs(walk(folder / delta.LOG)).get("", {})
                self._tables.append(DeltaPart(folder, delta.current_files(str(folder), log)))
                return _Place(self._tables[-1], "")
        above = None if str(folder.parent) == str(folder) else self._place(folder.parent)
        return above and _Place(above.table, f"{above.path}{folder.name}/")

    def _has_log(self, folder: Location) -> bool:
        """Return whether this is the folder of a Delta table, and refuse that of another kind.

        In a bucket each look is a request, so of many partitions the first stands for all.
        """
        key, is_partition, _ = folder.name.partition("=")
        siblings = f"{folder.parent}/{key}"
        if is_partition and siblings in self._plain_partitions:
            return False
        if _is_folder(folder / _HUDI_LOG):
            self._refuse_others(str(folder), [_HUDI_LOG])
        if folder.name == _ICEBERG_DATA and _is_folder(metadata := folder.parent / "metadata"):
            self._refuse_others(str(folder.parent), [child.name for child in metadata.children()])
        found = _is_folder(folder / delta.LOG)
        if is_partition and not found and not isinstance(folder, LocalPath):
            self._plain_partitions.add(siblings)
        return found

    def _refuse_others(self, holder: str, names: Iterable[str]) -> None:
        for name in () if self._takes_all else names:
            if name == _HUDI_LOG or name.endswith(_ICEBERG_LOG):
                kind = "a Hudi" if name == _HUDI_LOG else "an Iceberg"
                raise InputError(
                    f"{holder} holds {kind} table, whose files may include old versions and deleted"
                    " rows; have the program that wrote it save its current version as plain"
                    " Parquet, or if it was only ever appended to, pass --format parquet"
                )


def _is_folder(location: Location) -> bool:
    """The user may have no right to look above the folder that holds the input."""
    try:
        return location.is_folder()
    except (Denied, PermissionError):
        return False


def _is_pattern(location: Location) -> bool:
    return is_pattern(str(location)) and not location.exists()


def _delta_logs(entries: Entries) -> dict[str, dict[str, Content]]:
    """By the start of the paths of each table, the files of its log by their names."""
    logs: defaultdict[str, dict[str, Content]] = defaultdict(dict)
    for path, file in entries.files.items():
        folder, _, name = path.rpartition("/")
        if folder.rpartition("/")[2] == delta.LOG:
            logs[folder.removesuffix(delta.LOG)][name] = file
    return logs


def _leave_out(entries: Entries, paths: list[str]) -> None:
    entries.passed_over |= {entries.files.pop(path).name: NOT_CURRENT for path in paths}
