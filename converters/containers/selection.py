"""Decide which files of one folder or archive hold edges, which hold vertices, and which to skip.

An *export* is a file that `fastcolor-ooc export` wrote, and a *store* is a converted graph. A
*bare* path is in lower case and has no compression suffix.
"""

from collections.abc import Iterable
from typing import NamedTuple

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.containers import roles
from fastcolor_ooc.converters.containers.exports import is_export
from fastcolor_ooc.converters.containers.files import Content, Entries, File, bare_name
from fastcolor_ooc.converters.containers.web_archives import is_crawl, is_web_archive
from fastcolor_ooc.store.groups import GROUP_FILES


class FileRoles(NamedTuple):
    """The files of one folder or archive, sorted by what they are used for."""

    edges: list[Content]
    vertices: list[Content]
    properties: dict[str, Content]  # by the name of a .graph file
    left_out: dict[str, str]  # the reason, by file name
    passed_by: list[Content]  # files left out for their names, though they may hold edges


def select(container: str, entries: Entries, may_be_export: bool) -> FileRoles:
    """Return the role of each file in `entries`, which lists the folder or archive `container`.

    Raise `InputError` if no file is left to read. With `may_be_export`, a folder that holds only
    our own exports is allowed.
    """
    if "[Content_Types].xml" in entries.files or "mimetype" in entries.files:
        raise InputError(
            f"{container} is a spreadsheet or document, but not .xlsx; save the edges as CSV"
        )
    data = data_files(entries)
    if is_crawl(data):
        return _select_archives(container, entries, data)
    paths = {file: path for file, path in data.items() if not is_export(file)}
    if not paths and entries.complete and not (data and may_be_export):
        raise _nothing_to_read(container, entries, bool(data))
    reasons = _no_data(entries) | {file: roles.COLORING for file in data if file not in paths}
    return _select_by_name(entries, paths, reasons)


def _select_by_name(
    entries: Entries, paths: dict[Content, str], reasons: dict[Content, str]
) -> FileRoles:
    """Return the roles of the files in `entries`, judging the candidates by their bare `paths`.

    `reasons` says why each file that is not a candidate is left out.
    """
    edges, vertices = _by_role(paths)
    named = {file for file in edges if roles.says_edges(_inner(paths[file]))} if vertices else set()
    reasons = reasons | dict.fromkeys(paths.keys() - {*edges, *vertices}, roles.COMPANION)
    reasons |= {file: roles.NOT_NAMED for file in edges if named and file not in named}
    edges = [file for file in edges if file not in reasons]
    properties = _webgraph_properties(entries, edges, paths)
    unread = reasons.keys() - properties.values()
    files = [file for file in entries.files.values() if file in unread]
    left_out = {file.name: reasons[file] for file in files} | entries.passed_over
    passed_by = [file for file in files if is_worth_a_look(file.file_name, reasons[file])]
    return FileRoles(edges, vertices, properties, left_out, passed_by)


def _webgraph_properties(
    entries: Entries, edges: list[Content], paths: dict[Content, str]
) -> dict[str, Content]:
    """Return the `.properties` file of each `.graph` file in `edges`, by the graph file's name."""
    by_path = {bare_name(path): file for path, file in entries.files.items()}
    return {
        file.name: by_path[beside]
        for file in edges
        if paths[file].endswith(".graph")
        and (beside := paths[file].removesuffix("graph") + "properties") in by_path
    }


def is_worth_a_look(name: str, reason: str) -> bool:
    """Return whether the file `name`, left out for `reason`, could hold edges after all."""
    is_table = reason == roles.DOCUMENT and roles.may_be_table(bare_name(name))
    return is_table or reason in (roles.COMPANION, roles.NOT_NAMED)


def _select_archives(container: str, entries: Entries, data: Iterable[Content]) -> FileRoles:
    """Return the finished web archives among `data` as the edge files, leaving out all else."""
    archives = list(filter(is_web_archive, data))
    if not archives and entries.complete:
        raise InputError(
            f"{container} holds no finished WARC or WAT file, and WET files have no links; wait for"
            " the crawler to close its files, or name those to read"
        )
    used = set(archives)
    others = (file.name for file in entries.files.values() if file not in used)
    left_out = dict.fromkeys(others, "no finished WARC or WAT file, in a crawl's folder")
    return FileRoles(archives, [], {}, left_out | entries.passed_over, [])


def data_files(entries: Entries) -> dict[Content, str]:
    """Return each file that is not hidden, part of a store or a document, with its bare path."""
    no_data = _no_data(entries)
    return {file: bare_name(path) for path, file in entries.files.items() if file not in no_data}


def _no_data(entries: Entries) -> dict[Content, str]:
    """Return the reason for each file that is hidden, part of a store or a document."""
    in_stores = roles.starting_with(entries.files, _stores(entries))
    reasons, visible = {}, {}
    for path, file in entries.files.items():
        if path in in_stores:
            reasons[file] = roles.STORE
        # Check only members of archives: `walk` has already skipped a folder's hidden files.
        elif not isinstance(file, File) and any(map(roles.is_hidden, path.split("/"))):
            reasons[file] = roles.HIDDEN
        else:
            visible[file] = bare_name(path).rpartition("/")[2]
    described = roles.descriptions(set(visible.values()))
    return reasons | {file: roles.DOCUMENT for file, name in visible.items() if name in described}


def _stores(entries: Entries) -> set[str]:
    """Return the path prefix of each Zarr group among `entries`."""
    files = entries.files.items()
    return {path.removesuffix(f.file_name) for path, f in files if f.file_name in GROUP_FILES}


def _by_role(paths: dict[Content, str]) -> tuple[list[Content], list[Content]]:
    """Return the edge files and the vertex files among `paths`, judged by their names.

    If there are only files named for vertices, they count as edge files, unless the top folder is
    named for vertices too.
    """
    vertices = [file for file, path in paths.items() if roles.says_vertices(path)]
    others = {file: path for file, path in paths.items() if not roles.says_vertices(path)}
    companions = roles.companions(set(others.values()))
    edges = [file for file, path in others.items() if path not in companions]
    if not edges and not any(roles.is_in_vertex_folder(paths[file]) for file in vertices):
        return vertices, []
    return edges, vertices


def _inner(path: str) -> str:
    """Return `path` without its top folder and its `key=value` folders, except `key=edges`.

    A partition's value may be any label, so it says nothing about the file's role.
    """
    names = (path.partition("/")[2] or path).split("/")
    return "/".join(name for name in names if "=" not in name or name.endswith("=edges"))


def _nothing_to_read(container: str, entries: Entries, has_exports: bool) -> InputError:
    if has_exports:
        return InputError(f"{container} holds no edge files, only a coloring; name the edge files")
    if _stores(entries):
        return InputError(f"{container} holds a store; unpack it if packed, and name the store")
    others = [file.name for file in entries.files.values()] + list(entries.passed_over)
    hint = f", or name a file that was left out, such as {others[0]}" if others else ""
    return InputError(f"{container} holds no edge files; check the path{hint}")
