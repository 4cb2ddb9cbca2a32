"""Delta, Iceberg and Hudi tables, which keep the files of old versions among those that count.

A Delta table's log is followed. The other two are refused, unless all their files are asked for.
"""

from collections import defaultdict
from collections.abc import Iterable

from fastcolor_ooc.base.errors import InputError, excerpt
from fastcolor_ooc.converters.containers import delta
from fastcolor_ooc.converters.containers.files import Content, Entries
from fastcolor_ooc.converters.containers.folders import walk
from fastcolor_ooc.converters.containers.streams import reading
from fastcolor_ooc.files import Location

NOT_CURRENT = "no data of its table's current version"
_HUDI_LOG = ".hoodie"
_ICEBERG_DATA = "data"
_ICEBERG_LOG = (".metadata.json", ".metadata.json.gz")


class Versions:
    def __init__(self, takes_all: bool = False) -> None:
        self._takes_all = takes_all  # of the data files of Iceberg and Hudi
        self._current: dict[str, set[str] | None] = {}  # by table; None for a plain folder

    def prune(self, holder: str, entries: Entries) -> None:
        """Leave out what does not count, of the tables that lie whole in a folder or an archive."""
        paths = [*entries.files, *entries.passed_over]
        self._refuse_others(holder, (name for path in paths for name in path.split("/")))
        for log in {path.rpartition("/")[0] for path in paths if path.endswith(_ICEBERG_LOG)}:
            _leave_out(entries, [path for path in entries.files if path.startswith(f"{log}/")])
        for root, log_files in _delta_logs(entries).items():
            current = {root + path for path in delta.current_files(holder, log_files)}
            if entries.complete and (missing := current - entries.files.keys()):
                raise delta.unreadable(holder, f"its file {excerpt(min(missing))} is missing")
            inside = (path for path in entries.files if path.startswith(root))
            _leave_out(entries, [path for path in inside if path not in current])

    def prune_part(self, folder: Location, entries: Entries) -> Entries:
        """The same for a folder that is a part of a table, such as one partition."""
        is_part = "=" in folder.name or folder.name == _ICEBERG_DATA
        if is_part and (current := self._current_around(folder)) is not None:
            files = entries.files.items()
            _leave_out(entries, [path for path, file in files if file.name not in current])
        return entries

    def counts(self, location: Location, found: Content | Entries) -> bool:
        """Whether to read one of several inputs, which a glob may have taken out of a table."""
        if location.name == delta.LOG or location.parent.name == delta.LOG:
            return False
        if isinstance(found, Entries):
            return bool(found.files) or NOT_CURRENT not in found.passed_over.values()
        if not found.file_name.endswith(".parquet"):
            return True
        current = self._current_around(location.parent)
        return current is None or found.name in current

    def _current_around(self, folder: Location) -> set[str] | None:
        """The names of the current files, if this is a Delta table or a partition of one."""
        while "=" in folder.name:
            folder = folder.parent
        if str(folder) not in self._current:
            with reading(str(folder)):
                self._current[str(folder)] = self._find_current(folder)
        return self._current[str(folder)]

    def _find_current(self, root: Location) -> set[str] | None:
        if (root / _HUDI_LOG).is_folder():
            self._refuse_others(str(root), [_HUDI_LOG])
        if root.name == _ICEBERG_DATA and (metadata := root.parent / "metadata").is_folder():
            self._refuse_others(str(root.parent), [child.name for child in metadata.children()])
        if not (root / delta.LOG).is_folder():
            return None
        log = _delta_logs(walk(root / delta.LOG)).get("", {})
        return {str(root / path) for path in delta.current_files(str(root), log)}

    def _refuse_others(self, holder: str, names: Iterable[str]) -> None:
        for name in () if self._takes_all else names:
            if name == _HUDI_LOG or name.endswith(_ICEBERG_LOG):
                kind = "a Hudi" if name == _HUDI_LOG else "an Iceberg"
                raise InputError(
                    f"{holder} holds {kind} table, whose files may include old versions and deleted"
                    " rows; have the program that wrote it save its current version as plain"
                    " Parquet, or if it was only ever appended to, pass --format parquet"
                )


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
