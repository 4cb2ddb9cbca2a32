"""Handle Delta, Iceberg and Hudi tables, whose folders mix current data files with outdated ones.

For a Delta table, its log says which files are current. Iceberg and Hudi tables are refused, unless
the user asks for all their files with `--format parquet`.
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


class _TableFolder(NamedTuple):
    """A folder inside a Delta table: the table, and the folder's path within it."""

    table: DeltaPart
    path: str  # empty, or ending in a slash


class Versions:
    """Finds the versioned tables among the inputs, and filters out their outdated files."""

    def __init__(self, takes_all: bool = False) -> None:
        self._takes_all = takes_all  # read all data files of Iceberg and Hudi tables
        self._places: dict[str, _TableFolder | None] = {}  # by folder; None if it lies in no table
        self._tables: list[DeltaPart] = []
        self._plain_partitions: set[str] = set()  # such as `s3://bucket/links/day`

    def prune(self, container: str, entries: Entries) -> None:
        """Remove logs and outdated files from `entries`, for each table that it contains whole.

        `container` names the folder or archive that `entries` lists.
        """
        paths = [*entries.files, *entries.passed_over]
        self._refuse_others(container, (name for path in paths for name in path.split("/")))
        for log in {path.rpartition("/")[0] for path in paths if path.endswith(_ICEBERG_LOG)}:
            _leave_out(entries, [path for path in entries.files if path.startswith(f"{log}/")])
        for root, log_files in _delta_logs(entries).items():
            current = delta.current_files(container, log_files)
            for path, partition in current.items():
                if file := entries.files.get(root + path):
                    file.table, file.logged = f"{container}/{root}", partition
                elif entries.complete:
                    raise delta.missing(container, path)
            inside = (path for path in entries.files if path.startswith(root))
            _leave_out(entries, [path for path in inside if path[len(root) :] not in current])

    def prune_part(self, folder: Location, entries: Entries) -> Entries:
        """Remove outdated files from the `entries` of `folder`, and return `entries`.

        This handles a folder that lies inside a Delta table, such as one partition.
        """
        has_data = not entries.files or any(path.endswith(_DATA) for path in entries.files)
        if not has_data or _delta_logs(entries) or not (place := self._place(folder)):
            return entries
        place.table.folders.add(place.path)
        for path, file in list(entries.files.items()):
            if not place.table.take(place.path + path.partition("/")[2], file):
                _leave_out(entries, [path])
        return entries

    def counts(self, location: Location, found: Content | Entries) -> bool:
        """Return whether to read `found`, the input at `location`, which is one of several.

        The log and the outdated files of a Delta table are not read.
        """
        if delta.LOG in str(location).split("/"):
            return False
        if isinstance(found, Entries):
            return bool(found.files) or NOT_CURRENT not in found.passed_over.values()
        if not found.file_name.endswith(_DATA) or not (place := self._place(location.parent)):
            return True
        return place.table.take(place.path + found.file_name, found)

    def check_parts(self, inputs: Sequence[str]) -> None:
        """Raise `InputError` if `inputs` select a Delta partition but miss a current file of it."""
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

    def _place(self, folder: Location) -> _TableFolder | None:
        """Return where `folder` lies in the nearest Delta table at or above it, or None."""
        if str(folder) not in self._places:
            self._places[str(folder)] = self._find_place(folder)
        return self._places[str(folder)]

    def _find_place(self, folder: Location) -> _TableFolder | None:
        # A link to a folder leads into its table. A partition may be a link out of one.
        is_link = isinstance(folder, LocalPath) and str(folder) != folder.identity
        if is_link and "=" not in folder.name:
            return self._place(LocalPath(folder.identity))
        with reading(str(folder)):
            if self._has_log(folder):
                log = _delta_logs(walk(folder / delta.LOG)).get("", {})
                self._tables.append(DeltaPart(folder, delta.current_files(str(folder), log)))
                return _TableFolder(self._tables[-1], "")
        above = None if str(folder.parent) == str(folder) else self._place(folder.parent)
        return above and _TableFolder(above.table, f"{above.path}{folder.name}/")

    def _has_log(self, folder: Location) -> bool:
        """Return whether `folder` is the root of a Delta table.

        Raise `InputError` for a Hudi or Iceberg table. In a bucket every check is a request, so
        only the first of many sibling partitions is checked.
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

    def _refuse_others(self, container: str, names: Iterable[str]) -> None:
        """Raise `InputError` if any of the file `names` is the log of a Hudi or Iceberg table."""
        for name in () if self._takes_all else names:
            if name == _HUDI_LOG or name.endswith(_ICEBERG_LOG):
                kind = "a Hudi" if name == _HUDI_LOG else "an Iceberg"
                raise InputError(
                    f"{container} holds {kind} table, whose files may include old versions and"
                    " deleted rows; have the program that wrote it save its current version as"
                    " plain Parquet, or if it was only ever appended to, pass --format parquet"
                )


def _is_folder(location: Location) -> bool:
    """Return whether `location` is a folder, or False if access is denied.

    The user may have no right to look at the folders above the input.
    """
    try:
        return location.is_folder()
    except (Denied, PermissionError):
        return False


def _is_pattern(location: Location) -> bool:
    return is_pattern(str(location)) and not location.exists()


def _delta_logs(entries: Entries) -> dict[str, dict[str, Content]]:
    """Return the log files of each Delta table, by the table's path prefix and then by name."""
    logs: defaultdict[str, dict[str, Content]] = defaultdict(dict)
    for path, file in entries.files.items():
        folder, _, name = path.rpartition("/")
        if folder.rpartition("/")[2] == delta.LOG:
            logs[folder.removesuffix(delta.LOG)][name] = file
    return logs


def _leave_out(entries: Entries, paths: list[str]) -> None:
    entries.passed_over |= {entries.files.pop(path).name: NOT_CURRENT for path in paths}
