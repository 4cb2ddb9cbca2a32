"""What the name of a file says that it holds: edges, vertices, or nothing to read.

Paths are those within a folder or archive, as `bare_name` gives them.
"""

import re
from collections.abc import Collection, Iterable
from urllib.parse import unquote

# Why a file is left out.
HIDDEN = "hidden, by its name"
DOCUMENT = "a document or description, by its name"
COMPANION = "named as a file that ships beside a graph"
NOT_NAMED = "not named for edges, as other files are"
STORE = "a store, or a part of one"
COLORING = "an exported coloring"

HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"
Partition = dict[str, str]  # the values that all rows of a file share, by the name of their column

_HIDDEN = re.compile(r"\.(?!\.?$)|_[^=]*$|~\$|lost\+found$|[^=]*\.zarr$")  # `_c0=7` is a partition
_DOCUMENT = re.compile(
    r"^(readme|licen[cs]e|copying|citation|citing|changelog|(md5|sha\d+)sums?)(\.\w+)?$"
    r"|^(readme\.|thumbs\.db$|desktop\.ini$)|[-_](readme|ranks|features)\.\w+$"
    r"|\.(md|rst|html?|pdf|png|jpe?g|svg|ya?ml|bib|log|py|sh|crc|md5|md5sums|sha\d+|paths"
    r"|properties|offsets|obl|ef|stats|sol)$|\.(db|sqlite)3?-(wal|shm|journal)$"
)
_CLASSES = re.compile(r"(?<!source)(?<!src)(?<!_to)[-_]target\.\w+$")  # SNAP's `X_target.csv`
_SHARD = re.compile(r"part-|(data_)?[\d_]+\.json")
_EDGES = re.compile(r"(?<![a-z])(edges?|edgelist|arcs?|links?)(?![a-z])|\.e$")
_VERTEX_FOLDER = re.compile(r"([^/]*vertices|nodes|index)(\.\w+)?")
_VERTEX_FILE = re.compile(r"(^|[-_.])(vertices|nodes|index)([-_.]?\d+)?(\.\w+)?$|\.v$")
# A graph's file, and how the names of the files that only describe it begin.
_COMPANIONS = [
    (re.compile(r"(^|/)out\.[^/]+$"), [r"\1meta.", r"\1ent.", r"\1rel."]),  # KONECT
    (re.compile(r"(^|/)([^/]+)/\2\.mtx$"), [r"\1\2/\2_"]),  # SuiteSparse
    (re.compile(r"\.edges$"), [".node_", ".link_", ".graph_", ".types"]),  # Network Repository
    (re.compile(r"\.graph$"), ["-t.graph"]),  # WebGraph's transpose
]
_LDBC_RESULT = re.compile(r"-(bfs|cdlp|lcc|pr|sssp|wcc)$")
_ARCHIVE = re.compile(r"\.(zip|wacz|tar|tgz|tbz2?|txz)$")
_PARTITION = re.compile(r"(?:^|[/:])([^/:=?]+)=([^/]*)")
_VALUE = re.compile(r"=[^/]*")  # of a partition
_SERIAL = re.compile(r"[0-9a-f]{8,}(-[0-9a-f]{4,})*|[0-9]+|(?<=[-_.x])[a-z]{2}$")


def is_hidden(name: str) -> bool:
    """Whether a file or folder of this name is passed over, with all that is in it."""
    return bool(_HIDDEN.match(name))


def is_archive(path: str) -> bool:
    return bool(_ARCHIVE.search(path))


def may_be_table(path: str) -> bool:
    """Whether a file that is left out for its name is worth a look."""
    return path.endswith((".csv", ".tsv", ".txt", ".json", ".jsonl", ".parquet", ".log"))


def says_edges(path: str) -> bool:
    return bool(_EDGES.search(path))


def says_vertices(path: str) -> bool:
    folder, name = f"/{path}".split("/")[-2:]
    if "=" in folder and not folder.endswith("=vertices"):  # its value may be any label
        folder = ""
    named = _VERTEX_FOLDER.fullmatch(folder) or _VERTEX_FILE.search(name)
    return bool(named) and not says_edges(name)


def is_in_vertex_folder(path: str) -> bool:
    """Whether the folder that was listed is itself named for vertices."""
    return "/" in path and bool(_VERTEX_FOLDER.fullmatch(path.partition("/")[0]))


def descriptions(names: Collection[str]) -> set[str]:
    """Those of these file names that are no graph's. JSON counts as shards, or if it is all."""
    has_edges = any(map(says_edges, names))
    found = {
        name
        for name in names
        if _DOCUMENT.search(name) or (has_edges and _CLASSES.search(name) and not says_edges(name))
    }
    json = {name for name in names if name.endswith(".json") and not _SHARD.match(name)}
    others = (name for name in names if name not in found and name not in json)
    return found if all(map(says_vertices, others)) else found | json


def companions(paths: Collection[str]) -> set[str]:
    """Those of these paths that the well-known collections ship beside a graph."""
    starts = {
        graph.sub(beside, path)
        for graph, besides in _COMPANIONS
        for path in filter(graph.search, paths)
        for beside in besides
    }
    results = filter(_LDBC_RESULT.search, paths)
    beside_edges = {path for path in results if _LDBC_RESULT.sub(".e", path) in paths}
    return starting_with(paths, starts) | beside_edges


def starting_with(paths: Iterable[str], starts: set[str]) -> set[str]:
    lengths = set(map(len, starts))
    return {path for path in paths if any(path[:length] in starts for length in lengths)}


def partition_values(path: str) -> Partition:
    """The columns that Hive and Spark write into the names of folders, as `key=value/`."""
    pairs = _PARTITION.findall(path.rpartition("/")[0]) if "=" in path else []
    return {unquote(key): unquote(value, errors="surrogateescape") for key, value in pairs}


def family(path: str) -> str:
    """What the shards of one table have in common: the path less its serial numbers."""
    folder, slash, name = path.rpartition("/")
    return _SERIAL.sub("#", _VALUE.sub("#", folder) + slash) + _SERIAL.sub("#", name)
