"""Expand the user's paths into lists of edge files and vertex files, mainly by their names.

Every file that is found ends up as an edge file, a vertex file, the `.properties` file of a
WebGraph, part of a store (a graph that was converted earlier), or in `left_out` with a reason.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.containers import roles
from fastcolor_ooc.converters.containers.archives import WORKBOOK, list_members
from fastcolor_ooc.converters.containers.exports import is_export
from fastcolor_ooc.converters.containers.files import Content, Entries, File, Pipe, bare_name
from fastcolor_ooc.converters.containers.folders import is_pattern, resolve, walk
from fastcolor_ooc.converters.containers.selection import data_files, is_worth_a_look, select
from fastcolor_ooc.converters.containers.stores import is_own_store, open_own_store
from fastcolor_ooc.converters.containers.streams import reading
from fastcolor_ooc.converters.containers.versioned import NOT_CURRENT, Versions
from fastcolor_ooc.converters.containers.web_archives import has_archive_name
from fastcolor_ooc.converters.containers.zarr_groups import ZarrGroup, is_zarr_group
from fastcolor_ooc.files import FileInfo, Location, locate
from fastcolor_ooc.store.graph import Store

_GRAPHALYTICS = re.compile(r"(.*)\.e(\.(?:gz|bz2|xz|zst))?")


@dataclass
class Listing:
    """The inputs of one conversion, sorted by role. Call `add` to fill it."""

    most: int | None = None  # for a quick look: about how many files to list in each place
    unpacks: bool = True  # false if only `file_infos` is wanted, so that archives stay closed
    versions: Versions = field(default_factory=Versions)
    edges: list[Content] = field(default_factory=list)
    vertices: list[Content] = field(default_factory=list)
    stores: dict[str, Store] = field(default_factory=dict)  # by identity
    properties: dict[str, Content] = field(default_factory=dict)  # by the name of a .graph file
    left_out: dict[str, str] = field(default_factory=dict)  # the reason, by file name
    passed_by: list[Content] = field(default_factory=list)  # left out, though they may be edges
    named: set[str] = field(default_factory=set)  # the files that the user named one by one
    file_infos: dict[str, FileInfo] = field(default_factory=dict)
    piped: bool = False  # whether some input is a pipe
    complete: bool = True  # false if `most` cut the listing short

    def add(self, paths: Sequence[str], names: Sequence[str]) -> None:
        """List the inputs `paths` and the vertex files `names`.

        If `names` is empty, use the vertex files that are found with the inputs.
        """
        self._add_inputs(paths)
        if names:
            self._replace_vertices(names)
        elif not self.vertices:
            self._add_graphalytics_vertices()
        if self.stores and self.vertices and not self.edges:
            raise InputError(
                f"{self.vertices[0].name} lists vertices, but a store takes no vertex file; name"
                " the edge files that go with it"
            )
        if not (self.edges or self.stores) and self.complete:
            raise InputError(f"{paths[0]} holds vertices but no edges; name the edge files too")

    def _add_inputs(self, paths: Sequence[str]) -> None:
        locations = self._expand(paths)
        alone = len(locations) == 1 and not is_pattern(paths[0])
        added = (self._add_input(location, paths, alone) for location in locations)
        files = [file for file in added if file is not None]
        if self.complete and not alone:
            self.versions.check_parts(paths)
        if not (files or self.edges or self.vertices or self.stores) and self.complete:
            what = NOT_CURRENT if NOT_CURRENT in self.left_out.values() else "only a coloring"
            raise InputError(f"{paths[0]} gives {what}; name the edge files")
        self._assign_roles(files)
        self.named = {file.name for file in files} & {str(locate(path)) for path in paths}

    def _add_input(
        self, location: Location | None, paths: Sequence[str], alone: bool
    ) -> Content | None:
        """Add one input. If it is a single file to read, return it for `_assign_roles`.

        `paths` are all the user's inputs, and `alone` says that they name only `location`.
        """
        if location and self._add_store(location):
            return None
        found = self._open(location)
        if location and not alone and not self.versions.counts(location, found):
            self.left_out[str(location)] = NOT_CURRENT
        elif isinstance(found, Entries):
            if alone and found.complete:  # check first: this explains why a folder has no edges
                self.versions.check_parts(paths)
            self._add_entries(str(location), found, alone)
        elif not alone and isinstance(found, File) and is_export(found):
            self.left_out[found.name] = roles.COLORING  # a shell's `*` matches earlier exports
        else:
            self._take(found)
            self._add_properties(found)
            return found
        return None

    def _assign_roles(self, files: list[Content]) -> None:
        """Add each of `files` to the edge files or to the vertex files.

        A shell's `*` matches vertex files too. A file counts as a vertex file only if its name
        says so and some file's name says edges.
        """
        short = [bare_name("/".join(file.name.split("/")[-2:])) for file in files]
        by_name = any(map(roles.says_edges, short))
        for path, file in zip(short, files, strict=True):
            (self.vertices if by_name and roles.says_vertices(path) else self.edges).append(file)

    def _add_store(self, location: Location) -> bool:
        """Add `location` if it is one of our stores, and return whether it is.

        The store's id is recorded, since the id changes whenever the graph does.
        """
        with reading(str(location)):
            if not is_own_store(location):
                return False
            store = open_own_store(location)
        self.stores[location.identity] = store
        self.file_infos[location.identity] = FileInfo(0, store.attributes["id"])
        return True

    def _expand(self, paths: Sequence[str]) -> list[Location | None]:
        """Return the locations that `paths` name or match, with None for standard input."""
        locations: list[Location | None] = []
        graphs = {path.removesuffix("graph") for path in paths if path.endswith(".graph")}
        for path in paths:
            if path == "-":
                locations.append(None)
            elif not (path.endswith(".properties") and path.removesuffix("properties") in graphs):
                location = locate(path)
                with reading(str(location)):
                    matches, left_out = resolve(location)
                locations += matches
                for match, reason in left_out.items():
                    self._leave_out(match, reason)
        self.complete &= not self.most or len(locations) <= self.most
        return locations[: self.most]

    def _leave_out(self, match: Location, reason: str) -> None:
        self.left_out[str(match)] = reason
        if is_worth_a_look(match.name, reason):
            with reading(str(match)):
                file_info = None if match.is_folder() else match.file_info()
            self.passed_by += [File(match, file_info)] if file_info else []

    def _open(self, location: Location | None) -> Content | Entries:
        """Return the entries of a folder or archive, or else the single input at `location`."""
        with reading(str(location)):
            if location and location.is_folder():
                if is_zarr_group(location):
                    return ZarrGroup(location, self.most)
                return self.versions.prune_part(location, walk(location, self.most))
            file_info = location.file_info() if location else None
        return self._unpack(File(location, file_info) if location and file_info else Pipe(location))

    def _unpack(self, content: Content) -> Content | Entries:
        """Return the members of `content` if it is an archive, and otherwise `content` itself.

        NumPy's `.npz` files and Excel workbooks are zip files, but are returned whole.
        """
        if self.unpacks and not has_archive_name(content):
            content.probe().close()
        if not content.archive:
            return content
        members = list_members(content, self.most)
        suffixes = {path.rpartition(".")[2] for path in members.files}
        if content.archive == "zip" and (suffixes == {"npy"} or WORKBOOK in members.files):
            return content
        self._take(content)
        return members

    def _add_entries(self, container: str, entries: Entries, alone: bool) -> None:
        self.versions.prune(container, entries)
        chosen = select(container, entries, may_be_export=not alone)
        self.complete &= entries.complete
        self.left_out |= chosen.left_out
        self.passed_by += chosen.passed_by
        self.vertices += map(self._take, chosen.vertices)
        self.properties |= {name: self._take(file) for name, file in chosen.properties.items()}
        for file in chosen.edges:
            is_archive = isinstance(file, File) and roles.is_archive(bare_name(file.file_name))
            if isinstance(found := self._unpack(file) if is_archive else file, Entries):
                self._add_entries(file.name, found, alone)
            else:
                self.edges.append(self._take(file))

    def _replace_vertices(self, names: Sequence[str]) -> None:
        """Use the files that `names` give as the only vertex files, and never as edges."""
        given: list[Content] = []
        for location in self._expand(names):
            if isinstance(found := self._open(location), Entries):
                given += data_files(found)
                self.left_out |= found.passed_over
                self.left_out |= {file.name: "no vertex file" for file in found.files.values()}
            else:
                given.append(found)
        if not given:
            raise InputError(f"{names[0]} holds no vertex files; check the path")
        taken = {content.name for content in given}
        self.left_out |= {file.name: "other vertex files were given" for file in self.vertices}
        self.left_out = {name: why for name, why in self.left_out.items() if name not in taken}
        self.edges = [content for content in self.edges if content.name not in taken]
        self.passed_by = [content for content in self.passed_by if content.name not in taken]
        self.vertices = list(map(self._take, given))

    def _add_properties(self, content: Content) -> None:
        if bare_name(content.file_name).endswith(".graph"):
            stem = content.file_name[: content.file_name.lower().rindex(".graph")]
            if properties := self._beside(content, f"{stem}.properties"):
                self.properties[content.name] = properties

    def _add_graphalytics_vertices(self) -> None:
        for content in self.edges:
            if match := _GRAPHALYTICS.fullmatch(content.file_name):
                found = self._beside(content, f"{match[1]}.v{match[2] or ''}")
                self.vertices += filter(None, [found or self._beside(content, f"{match[1]}.v")])

    def _beside(self, content: Content, name: str) -> Content | None:
        """Return the file called `name` in the folder of `content`, or None if there is none."""
        if not isinstance(content, File):
            return None
        location = content.location.parent / name
        with reading(str(location)):
            file_info = location.file_info() if location.exists() else None
        return file_info and self._take(File(location, file_info))

    def _take(self, content: Content) -> Content:
        """Record the `FileInfo` that later shows whether `content` has changed, and return
        `content`.
        """
        self.piped |= isinstance(content, Pipe)
        for file in content.files if isinstance(content, ZarrGroup) else [content]:
            if isinstance(file, File):
                self.file_infos[file.location.identity] = file.file_info
        return content
