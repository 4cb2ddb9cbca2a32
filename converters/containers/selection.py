"""Which files of one folder or archive hold edges, and which vertices."""

from collections.abc import Iterable
from typing import NamedTuple

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.containers import roles
from fastcolor_ooc.converters.containers.exports import is_export
from fastcolor_ooc.converters.containers.files import Content, Entries, File, bare_name
from fastcolor_ooc.converters.containers.web_archives import is_crawl, is_web_archive
from fastcolor_ooc.store.groups import GROUP_FILES


class Selection(NamedTuple):
    edges: list[Content]
    vertices: list[Content]
    properties: dict[str, Content]  # by the name of a .graph file
    left_out: dict[str, str]  # why, by name
    passed_by: list[Content]  # those of them whose content may belie their names


def select(holder: str, entries: Entries, may_be_export: bool) -> Selection:
    """Raises if nothing is left to read, unless that is because this is an export that may be."""
    if "[Content_Types].xml" in entries.files or "mimetype" in entries.files:
        raise InputError(
            f"{holder} is a spreadsheet or document, but not .xlsx; save the edges as CSV"
        )
    data = data_files(entries)
    if is_crawl(data):
        return _select_archives(holder, entries, data)
    paths = {file: path for file, path in data.items() if not is_export(file)}
    if not paths and entries.complete and not (data and may_be_export):
        raise _nothing_to_read(holder, entries, bool(data))
    edges, vertices = _by_role(paths)
    named = {file for file in edges if roles.says_edges(_inner(paths[file]))} if vertices else set()
    reasons = _no_data(entries) | {file: roles.COLORING for file in data if file not in paths}
    reasons |= dict.fromkeys(paths.keys() - {*edges, *vertices}, roles.COMPANION)
    reasons |= {file: roles.NOT_NAMED for file in edges if named and file not in named}
    edges = [file for file in edges if file not in reasons]
    by_path = {bare_name(path): file for path, file in entries.files.items()}
    properties = {
        file.name: by_path[beside]
        for file in edges
        if paths[file].endswith(".graph")
        and (beside := paths[file].removesuffix("graph") + "properties") in by_path
    }
    unread = reasons.keys() - properties.values()
    files = [file for file in entries.files.values() if file in unread]
    left_out = {file.name: reasons[file] for file in files} | entries.passed_over
    passed_by = [file for file in files if is_worth_a_look(file.file_name, reasons[file])]
    return Selection(edges, vertices, properties, left_out, passed_by)


def is_worth_a_look(name: str, reason: str) -> bool:
    """Whether a file that is left out for this reason could be a table of edges after all."""
    is_table = reason == roles.DOCUMENT and roles.may_be_table(bare_name(name))
    return is_table or reason in (roles.COMPANION, roles.NOT_NAMED)


def _select_archives(holder: str, entries: Entries, data: Iterable[Content]) -> Selection:
    archives = list(filter(is_web_archive, data))
    if not archives and entries.complete:
        raise InputError(
            f"{holder} holds no finished WARC or WAT file, and WET files have no links; wait for"
            " the crawler to close its files, or name those to read"
        )
    used = set(archives)
    others = (file.name for file in entries.files.values() if file not in used)
    left_out = dict.fromkeys(others, "no finished WARC or WAT file, in a crawl's folder")
    return Selection(archives, [], {}, left_out | entries.passed_over, [])


def data_files(entries: Entries) -> dict[Content, str]:
    """The files that are neither hidden, nor part of a store, nor documents; with bare paths."""
    no_data = _no_data(entries)
    return {file: bare_name(path) for path, file in entries.files.items() if file not in no_data}


def _no_data(entries: Entries) -> dict[Content, str]:
    """The other files, each with the reason."""
    in_stores = roles.starting_with(entries.files, _stores(entries))
    reasons, visible = {}, {}
    for path, file in entries.files.items():
        if path in in_stores:
            reasons[file] = roles.STORE
        # A walk has passed over what is hidden, and the folder that was named never is.
        elif not isinstance(file, File) and any(map(roles.is_hidden, path.split("/"))):
            reasons[file] = roles.HIDDEN
        else:
            visible[file] = bare_name(path).rpartition("/")[2]
    described = roles.descriptions(set(visible.values()))
    return reasons | {file: roles.DOCUMENT for file, name in visible.items() if name in described}


def _stores(entries: Entries) -> set[str]:
    files = entries.files.items()
    return {path.removesuffix(f.file_name) for path, f in files if f.file_name in GROUP_FILES}


def _by_role(paths: dict[Content, str]) -> tuple[list[Content], list[Content]]:
    vertices = [file for file, path in paths.items() if roles.says_vertices(path)]
    others = {file: path for file, path in paths.items() if not roles.says_vertices(path)}
    companions = roles.companions(set(others.values()))
    edges = [file for file, path in others.items() if path not in companions]
    if not edges and not any(roles.is_in_vertex_folder(paths[file]) for file in vertices):
        return vertices, []
    return edges, vertices


def _inner(path: str) -> str:
    """Without the top folder, and without the values of partitions, which may be any label."""
    names = (path.partition("/")[2] or path).split("/")
    return "/".join(name for name in names if "=" not in name or name.endswith("=edges"))


def _nothing_to_read(holder: str, entries: Entries, has_exports: bool) -> InputError:
    if has_exports:
        return InputError(f"{holder} holds no edge files, only a coloring; name the edge files")
    if _stores(entries):
        return InputError(f"{holder} holds a store; unpack it if packed, and name the store")
    others = [file.name for file in entries.files.values()] + list(entries.passed_over)
    hint = f", or name a file that was left out, such as {others[0]}" if others else ""
    return InputError(f"{holder} holds no edge files; check the path{hint}")
