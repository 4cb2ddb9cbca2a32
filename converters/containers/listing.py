"""From the paths that a user gives to the files that hold edges and vertices."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.containers.exports import is_export
from fastcolor_ooc.converters.containers.files import Content, File, Pipe, bare_name
from fastcolor_ooc.converters.containers.streams import reading
from fastcolor_ooc.files import Location, Stamp, locate
from fastcolor_ooc.store.arrays import METADATA, metadata_file

_MAX_DEPTH = 32
_HIDDEN = re.compile(r"(^|/)(\.(?!\.?/)|_|~\$|lost\+found/)|\.zarr/")
_NO_DATA = re.compile(
    r"^(readme|licen[cs]e|copying|citation|citing|changelog|(md5|sha\d+)sums?)(\.\w+)?$"
    r"|^(readme\.|thumbs\.db$|desktop\.ini$)|[-_](readme|ranks|features)\.\w+$"
    r"|\.(md|rst|html?|pdf|png|jpe?g|svg|json|ya?ml|bib|log|py|sh|crc|md5|md5sums|sha\d+|paths"
    r"|properties|offsets|obl|ef|stats|sol)$"
)
_VERTICES = re.compile(
    r"(^|/)([^/]*vertices|nodes|index)(\.\w+)?/|(^|[-_./])(vertices|nodes|index)([-_.]?\d+)?(\.\w+)?$"
    r"|\.v$"
)
_EDGES = re.compile(r"(?<![a-z])(edges?|edgelist|arcs?|links?)(?![a-z])|\.e$")
# A graph's file, and how the names of the files that only describe it begin.
_COMPANIONS = [
    *((r"(^|/)out\.[^/]+$", rf"\1{kind}.") for kind in ("meta", "ent", "rel")),  # KONECT
    (r"(^|/)([^/]+)/\2\.mtx$", r"\1\2/\2_"),  # SuiteSparse
    *((r"\.e$", f"-{kind}") for kind in ("bfs", "cdlp", "lcc", "pr", "sssp", "wcc")),  # LDBC
    *((r"\.edges$", f".{kind}") for kind in ("node_", "link_", "graph_", "types")),
    (r"\.graph$", "-t.graph"),  # WebGraph's transpose
]
_CLASSES = re.compile(r"(?<!source)(?<!src)(?<!_to)[-_]target\.\w+$")
_PATTERN = re.compile(r"[*?[]")
_ARCHIVE = re.compile(r"\.(zip|tar|tgz|tbz2?|txz)$")


@dataclass
class Listing:
    edges: list[Content] = field(default_factory=list)
    vertices: list[Content] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    properties: dict[str, Content] = field(default_factory=dict)  # by the name of a .graph file
    stamps: dict[str, Stamp] = field(default_factory=dict)
    piped: bool = False

    def add(self, paths: Sequence[str], names: Sequence[str]) -> None:
        """List the inputs `paths`, and the vertex files `names` or else those found with them."""
        named: list[tuple[str, Content]] = []
        for location in self._without_exports(paths):
            if isinstance(found := self._open(location), dict):
                self._choose(str(location), found)
            else:
                named.append(("/".join(found.name.split("/")[-2:]), found))
        # A shell's `*` names vertex files too, but only plain names of both kinds tell so.
        sorted_by_name = any(_EDGES.search(bare_name(path)) for path, _ in named)
        for path, content in named:
            is_vertices = sorted_by_name and _holds_vertices(bare_name(path))
            (self.vertices if is_vertices else self.edges).append(content)
        if names:
            given = Listing()
            for location in given._expand(names):
                found = given._open(location)
                files = _data_files(found).values() if isinstance(found, dict) else [found]
                given.vertices += map(given._take, files)
            if not given.vertices:
                raise InputError(f"{names[0]} holds no vertex files; check the path")
            self.vertices, self.piped = given.vertices, self.piped or given.piped
            self.stamps |= given.stamps
            taken = {content.name for content in self.vertices}
            self.edges = [content for content in self.edges if content.name not in taken]
        else:
            self._add_graphalytics_vertices()
        if not self.edges:
            raise InputError(f"{paths[0]} holds vertices but no edges; name the edge files too")

    def _without_exports(self, paths: Sequence[str]) -> list[Location | None]:
        """A shell's `*` takes in the last run's result, so that counts only if named alone."""
        locations = list(self._expand(paths))
        if len(locations) == 1 and not _PATTERN.search(paths[0]):
            return locations
        kept = []
        for location in locations:
            with reading(str(location)):
                stamp = location.stamp() if location and not location.is_folder() else None
            if location and stamp and is_export(File(location, stamp.size)):
                self.ignored.append(str(location))
            else:
                kept.append(location)
        if not kept:
            raise InputError(f"{paths[0]} gives only a coloring; name the edge files")
        return kept

    def _expand(self, paths: Sequence[str]) -> Iterator[Location | None]:
        for path in paths:
            if path.endswith(".properties") and path.removesuffix("properties") + "graph" in paths:
                continue
            if path == "-":
                yield None
                continue
            location = locate(path)
            with reading(str(location)):
                yield from _resolve(location, self.ignored)

    def _open(self, location: Location | None) -> Content | dict[str, Content]:
        """One file, or the files of a folder or archive by their path in it."""
        with reading(str(location)):
            if location and location.is_folder():
                if metadata_file(location).exists():
                    raise InputError(f"{location} is a store already; name edge files")
                return self._walk(location, f"{location.name}/", 0)
            content = self._file(location)
        content.probe().close()
        if content.archive:
            return content.members()
        if isinstance(content, File) and bare_name(content.file_name).endswith(".graph"):
            stem = content.file_name[: content.file_name.lower().rindex(".graph")]
            if properties := self._beside(content, f"{stem}.properties"):
                self.properties[content.name] = properties
        return content

    def _file(self, location: Location | None) -> Content:
        stamp = location.stamp() if location else None
        if not location or not stamp:
            self.piped = True
            return Pipe(location)
        self.stamps[location.identity] = stamp
        return File(location, stamp.size)

    def _beside(self, file: File, name: str) -> Content | None:
        location = file.location.parent / name
        with reading(str(location)):
            return self._file(location) if location.exists() else None

    def _walk(self, folder: Location, prefix: str, depth: int) -> dict[str, Content]:
        if depth > _MAX_DEPTH:
            raise InputError(f"{folder} is nested too deeply; look for a link to a parent folder")
        files: dict[str, Content] = {}
        for child in folder.children():
            if _HIDDEN.search(f"{child.name}/"):
                continue
            with reading(str(child)):
                if child.is_folder():
                    files |= self._walk(child, f"{prefix}{child.name}/", depth + 1)
                elif stamp := child.stamp():
                    files[prefix + child.name] = File(child, stamp.size)
        return files

    def _choose(self, holder: str, files: dict[str, Content]) -> None:
        """Sort the files of one folder or archive."""
        if "[Content_Types].xml" in files or "mimetype" in files:
            raise InputError(f"{holder} is a spreadsheet or document; save the edges as CSV")
        stores = tuple(
            path.removesuffix(METADATA)
            for path, content in files.items()
            if content.file_name == METADATA
        )
        files = {path: content for path, content in files.items() if not path.startswith(stores)}
        data = {path: file for path, file in _data_files(files).items() if not is_export(file)}
        if stores and not data:
            raise InputError(f"{holder} holds a store; unpack it if packed, and name the store")
        vertices = [path for path in data if _holds_vertices(path)]
        edges = _edge_files([path for path in data if path not in vertices], bool(vertices))
        if not edges and not vertices:
            raise InputError(f"{holder} holds no edge files; check the path")
        if not edges and not any("/" in path and _VERTICES.match(path) for path in vertices):
            edges, vertices = vertices, []
        by_name = {bare_name(path): content for path, content in files.items()}
        for path in edges:
            stem = path.removesuffix(".graph")
            if stem != path and (properties := by_name.get(f"{stem}.properties")):
                self.properties[data[path].name] = self._take(properties)
        archives = [data[path] for path in edges if _ARCHIVE.search(path)]
        self.edges += [self._take(data[path]) for path in edges if not _ARCHIVE.search(path)]
        for archive in map(self._take, archives):
            archive.probe().close()
            if archive.archive and isinstance(archive, File):
                self._choose(archive.name, archive.members())
            else:
                self.edges.append(archive)
        self.vertices += [self._take(data[path]) for path in vertices]
        used = {content.name for content in (*self.edges, *self.vertices)}
        used |= {content.name for content in (*archives, *self.properties.values())}
        self.ignored += [content.name for content in files.values() if content.name not in used]

    def _take(self, content: Content) -> Content:
        return self._file(content.location) if isinstance(content, File) else content

    def _add_graphalytics_vertices(self) -> None:
        if self.vertices:
            return
        for content in self.edges:
            match = re.fullmatch(r"(.*)\.e(\.(gz|bz2|xz|zst))?", content.file_name)
            if match and isinstance(content, File):
                found = self._beside(content, f"{match[1]}.v{match[2] or ''}")
                self.vertices += filter(None, [found or self._beside(content, f"{match[1]}.v")])


def _resolve(location: Location, ignored: list[str]) -> list[Location]:
    """A path as it stands, as the name of a WebGraph pair, or as a glob pattern."""
    stem = location.name.removesuffix(".properties")
    exists = location.exists()
    if (stem != location.name or not exists) and (location.parent / f"{stem}.graph").exists():
        return [location.parent / f"{stem}.graph"]
    if exists:
        return [location]
    if not _PATTERN.search(str(location)):
        raise FileNotFoundError
    visible = [match for match in location.matches() if not _HIDDEN.search(f"{match.name}/")]
    described = _descriptions([bare_name(match.name) for match in visible])
    matches = [match for match in visible if bare_name(match.name) not in described]
    ignored += [
        str(match)
        for match in visible
        if bare_name(match.name) in described and not match.name.endswith(".properties")
    ]
    if not matches:
        raise InputError(f"no file matches {location}; check the pattern")
    # `**` matches folders as well as what they hold.
    parents = {str(match.parent) for match in matches}
    return [match for match in matches if str(match).rstrip("/") not in parents]


def _descriptions(names: list[str]) -> set[str]:
    """Those of these bare names that are no graph's. SNAP's `X_target.csv` gives classes."""
    has_edges = any(map(_EDGES.search, names))
    return {
        name
        for name in names
        if _NO_DATA.search(name)
        or (has_edges and _CLASSES.search(name) and not _EDGES.search(name))
    }


def _data_files(files: dict[str, Content]) -> dict[str, Content]:
    """The files that may hold data, by bare path."""
    data: dict[str, Content] = {}
    described = _descriptions([bare_name(content.file_name) for content in files.values()])
    for path, content in files.items():
        hidden = _HIDDEN.search(path.partition("/")[2] if isinstance(content, File) else path)
        if not hidden and bare_name(content.file_name) not in described:
            key = bare_name(path)
            data[f"{len(data)}/{key}" if key in data else key] = content
    return data


def _holds_vertices(path: str) -> bool:
    inner = "/".join(path.split("/")[-2:])
    return bool(_VERTICES.search(inner)) and not _EDGES.search(path.rpartition("/")[2])


def _edge_files(paths: list[str], has_vertices: bool) -> list[str]:
    """Leave out what the well-known collections ship beside a graph."""
    companions = {
        re.sub(graph, beside, path)
        for path in paths
        for graph, beside in _COMPANIONS
        if re.search(graph, path)
    }
    if companions:
        paths = [path for path in paths if not path.startswith(tuple(companions))]
    if has_vertices:
        paths = [path for path in paths if _EDGES.search(path.partition("/")[2] or path)] or paths
    return paths
