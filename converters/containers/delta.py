"""Read the log of a Delta Lake table, to find the data files of its current version.

The log has a file of JSON lines for each commit; each line is an *action*, such as adding or
removing a file. A *checkpoint* is a Parquet file that replaces all commits up to its own. Features
that change the meaning of a data file are refused, with an error that names them.

A file's *partition* is the values of the columns that the table is partitioned by.
"""

import json
import posixpath
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from urllib.parse import unquote

from fastcolor_ooc.base.errors import InputError, excerpt
from fastcolor_ooc.converters.containers.files import Content, File
from fastcolor_ooc.converters.containers.roles import HIVE_NULL, Partition
from fastcolor_ooc.converters.containers.streams import reading

LOG = "_delta_log"
_COMMIT = re.compile(r"(\d+)\.json")
# The groups are the commit's number and, for a checkpoint in several files, their count.
_CHECKPOINT = re.compile(r"(\d+)\.checkpoint(?:\.\d+\.(\d+))?\.parquet")
_CHECKPOINT_COLUMNS = (
    "add.path",
    "add.partitionValues",
    "add.deletionVector",
    "metaData",
    "protocol",
    "sidecar",
)
_SCHEME = re.compile(r"^(file:(//)?|s3[an]?://)")  # writers spell one place in several ways
_NEWEST_READER = 3  # the highest reader version that the Delta protocol defines
# Deletion vectors, column mapping and sidecars are refused only where they are used.
_KNOWN_FEATURES = re.compile(
    r"deletionVectors|columnMapping|v2Checkpoint|timestampNtz|vacuumProtocolCheck"
    r"|(typeWidening|variantType|variantShredding)(-preview)?"
)

Action = dict[str, Any]


def current_files(table: str, log: Mapping[str, Content]) -> dict[str, Partition]:
    """Return the partition of each current data file, keyed by its path within the table.

    `table` names the table in errors, and `log` maps file names to the files in the log's folder. A
    data file outside the table's folder is keyed by its full path.
    """
    version = _Version(table, _root(log))
    for name in _history(table, log):
        try:
            version.apply(list(_actions(name, log[name])))
        except (ValueError, LookupError, TypeError, AttributeError):
            raise unreadable(table, f"{name} in its log is damaged") from None
    version.check()
    return {path: file.partition for path, file in version.files.items()}


def missing(table: str, path: str) -> InputError:
    """Return the error for a file `path` that the log of `table` lists but that was not found."""
    return unreadable(table, f"its file {excerpt(path)} is missing, or lies outside its folder")


def unreadable(table: str, reason: str) -> InputError:
    """Return the error for a Delta table that cannot be read, for the given `reason`."""
    return InputError(
        f"{table} is a Delta table that cannot be read here: {reason}; have the program that wrote"
        " it save its current version as plain Parquet, and name that"
    )


def _root(log: Mapping[str, Content]) -> str:
    """Return the prefix of the full paths of the table's files, or "" if it is in an archive."""
    file = next(iter(log.values()), None)
    if not isinstance(file, File):
        return ""
    return _SCHEME.sub("", file.location.parent.parent.identity) + "/"


def _history(table: str, log: Mapping[str, Content]) -> list[str]:
    """Return the log files to replay: the newest complete checkpoint and all later commits."""
    commits = {int(match[1]): name for name in log if (match := _COMMIT.fullmatch(name))}
    checkpoints: defaultdict[tuple[int, int], list[str]] = defaultdict(list)
    for name in log:
        if match := _CHECKPOINT.fullmatch(name):
            checkpoints[int(match[1]), int(match[2] or 1)].append(name)
    whole = {at: names for (at, parts), names in checkpoints.items() if len(names) == parts}
    start = max(whole, default=-1)
    history = whole.get(start, [])
    for number in range(start + 1, max(commits, default=0) + 1):
        if number not in commits:
            raise unreadable(table, f"its log lacks commit {number}, or has a version 2 checkpoint")
        history.append(commits[number])
    return history


def _actions(name: str, file: Content) -> Iterator[Action]:
    with reading(file.name), file.open_seekable() as opened:
        if name.endswith(".json"):
            yield from (json.loads(line) for line in opened.read().splitlines() if line.strip())
            return
        import pyarrow.parquet as pq

        for batch in pq.ParquetFile(opened).iter_batches(columns=_CHECKPOINT_COLUMNS):
            yield from batch.to_pylist()


class _DataFile(NamedTuple):
    partition: Partition
    has_deleted_rows: bool

    @classmethod
    def of(cls, added: Action) -> "_DataFile":
        values = dict(added.get("partitionValues") or ())
        partition = {key: str(value or HIVE_NULL) for key, value in values.items()}
        return cls(partition, bool(added.get("deletionVector")))


@dataclass
class _Version:
    """The state of a table after the commits that have been applied so far."""

    table: str
    root: str
    files: dict[str, _DataFile] = field(default_factory=dict)
    protocol: Action = field(default_factory=dict)
    metadata: Action = field(default_factory=dict)

    def apply(self, actions: list[Action]) -> None:
        """Apply the `actions` of one log file.

        Removals go first, because a commit may remove a file and add it again in either order.
        """
        for action in actions:
            if removed := action.get("remove"):
                self.files.pop(self._path(removed), None)
        for action in actions:
            if added := action.get("add"):
                self.files[self._path(added)] = _DataFile.of(added)
            if action.get("sidecar"):
                raise unreadable(self.table, "it has a version 2 checkpoint")
            self.protocol = action.get("protocol") or self.protocol
            self.metadata = action.get("metaData") or self.metadata

    def _path(self, action: Action) -> str:
        path = unquote(action["path"])
        if _SCHEME.match(path) or path.startswith("/") or "://" in path:
            return _SCHEME.sub("", path).removeprefix(self.root)
        return posixpath.normpath(path)

    def check(self) -> None:
        """Raise `InputError` if the table uses a feature that we cannot read correctly."""
        if self.protocol.get("minReaderVersion") not in range(1, _NEWEST_READER + 1):
            raise unreadable(self.table, "its log names no known protocol")
        for feature in self.protocol.get("readerFeatures") or ():
            if not _KNOWN_FEATURES.fullmatch(feature):
                raise unreadable(self.table, f"it needs the feature {excerpt(feature)}")
        settings = dict(self.metadata.get("configuration") or ())
        if settings.get("delta.columnMapping.mode", "none") != "none":
            raise unreadable(self.table, "it uses column mapping")
        if any(file.has_deleted_rows for file in self.files.values()):
            raise unreadable(self.table, "it has deletion vectors")
