"""Guess from a file's name whether it holds edges, vertices, or nothing to read.

Paths are relative to a folder or archive, in lower case and without compression suffixes, as
`bare_name` returns them. A *shard* is one of the many files that a large table is split into.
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
    """Return whether to skip a file or folder called `name`, along with all its contents."""
    return bool(_HIDDEN.match(name))


def is_archive(path: str) -> bool:
    return bool(_ARCHIVE.search(path))


def may_be_table(path: str) -> bool:
    """Return whether the suffix of `path` is one that a table of edges could have."""
    return path.endswith((".csv", ".tsv", ".txt", ".json", ".jsonl", ".parquet", ".log"))


def says_edges(path: str) -> bool:
    """Return whether `path` has a word such as `edges` or `links`, or ends in `.e`."""
    return bool(_EDGES.search(path))


def says_vertices(path: str) -> bool:
    """Return whether the file or its folder is named for vertices, and the file not for edges."""
    folder, name = f"/{path}".split("/")[-2:]
    if "=" in folder and not folder.endswith("=vertices"):  # its value may be any label
        folder = ""
    named = _VERTEX_FOLDER.fullmatch(folder) or _VERTEX_FILE.search(name)
    return bool(named) and not says_edges(name)


def is_in_vertex_folder(path: str) -> bool:
    """Return whether the top folder of `path` has a name such as `vertices` or `nodes`."""
    return "/" in path and bool(_VERTEX_FOLDER.fullmatch(path.partition("/")[0]))


def descriptions(names: Collection[str]) -> set[str]:
    """Return the file `names` that look like documents or metadata rather than graph data.

    A `.json` file counts as metadata, unless it is named like a shard or no other file could hold
    the edges.
    """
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
    """Return the `paths` that well-known collections ship beside a graph, such as KONECT's
    `meta.*`.
    """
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
    """Return the `paths` that begin with any of the prefixes in `starts`."""
    lengths = set(map(len, starts))
    return {path for path in paths if any(path[:length] in starts for length in lengths)}


def partition_values(path: str) -> Partition:
    """Return the columns and values in the `key=value/` folders of `path`, as Hive writes them."""
    pairs = _PARTITION.findall(path.rpartition("/")[0]) if "=" in path else []
    return {unquote(key): unquote(value, errors="surrogateescape") for key, value in pairs}


def family(path: str) -> str:
    """Return `path` with its serial numbers and partitions replaced by `#`.

    All shards of one table give the same result.
    """
    folder, slash, name = path.rpartition("/")
    return _SERIAL.sub("#", _VALUE.sub("#", folder) + slash) + _SERIAL.sub("#", name)
