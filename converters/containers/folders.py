"""List the files in a folder, and expand a path or glob pattern into the inputs that it names.

A *store* is a graph that `convert` has written, as a Zarr group.
"""

import re

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.containers import delta, roles
from fastcolor_ooc.converters.containers.files import Entries, File, bare_name
from fastcolor_ooc.converters.containers.stores import SUFFIX, is_own_store
from fastcolor_ooc.converters.containers.streams import reading
from fastcolor_ooc.files import Location
from fastcolor_ooc.store.groups import GROUP_FILES
from fastcolor_ooc.store.staging import is_unfinished

_MAX_DEPTH = 32  # deeper nesting almost surely comes from a symbolic link that loops
_PATTERN = re.compile(r"[*?[]")


def is_pattern(path: str) -> bool:
    return bool(_PATTERN.search(path))


def walk(folder: Location, most: int | None = None) -> Entries:
    """Return the files in and below `folder`, keyed by paths that start with the folder's name.

    Hidden entries and nested stores are skipped. With `most`, stop listing a folder once it has
    given about that many files, and mark the result as incomplete.
    """
    entries = Entries()

    def visit(folder: Location, prefix: str, depth: int) -> None:
        if depth > _MAX_DEPTH:
            raise InputError(f"{folder} is nested too deeply; look for a link to a parent folder")
        children = folder.children()
        names = [child.name for child in children]  # in a bucket, a file and a folder may share one
        if depth and not set(names).isdisjoint(GROUP_FILES):
            entries.passed_over[str(folder)] = roles.STORE
            return
        if delta.LOG in names:  # list the whole log, since it says which other files are current
            entries.files |= {
                prefix + path: f for path, f in walk(folder / delta.LOG).files.items()
            }
        before = len(entries.files)
        for name, child in zip(names, children, strict=True):
            # A folder with few children is listed in full, since one of them may hold the vertices.
            if most and len(children) > most // 10 and len(entries.files) - before >= most:
                entries.complete = False
                break
            with reading(str(child)):
                if roles.is_hidden(name):
                    entries.passed_over[str(child)] = roles.HIDDEN
                elif child.is_folder():
                    visit(child, f"{prefix}{name}/", depth + 1)
                elif file_info := child.file_info():
                    entries.files[prefix + name] = File(child, file_info)
                else:
                    entries.pass_over(str(child), "a pipe or device")

    visit(folder, f"{folder.name}/", 0)
    return entries


def resolve(location: Location) -> tuple[list[Location], dict[Location, str]]:
    """Return the inputs that `location` names, and the reason for each match that is left out.

    `location` may be an existing path, the base name or `.properties` file of a WebGraph, or a glob
    pattern. Raise `FileNotFoundError` if it does not exist and is not a pattern.
    """
    if location.name.endswith(SUFFIX) and is_own_store(location):
        return [location], {}  # a web server does not show that a folder exists
    stem = location.name.removesuffix(".properties")
    exists = location.exists()
    if (stem != location.name or not exists) and (location.parent / f"{stem}.graph").exists():
        return [location.parent / f"{stem}.graph"], {}
    if exists:
        return [location], {}
    if not is_pattern(str(location)):
        raise FileNotFoundError
    is_for_stores = location.name.endswith(SUFFIX)
    kept, left_out = (_match_stores if is_for_stores else _match_files)(location.matches())
    if not kept:
        raise InputError(f"no file matches {location}; check the pattern")
    return kept, left_out


def _match_stores(matches: list[Location]) -> tuple[list[Location], dict[Location, str]]:
    """Return the finished stores among `matches`, and the reason for leaving out each other.

    In a bucket, a store is visible while it is being written, and it may be our own output.
    """
    unfinished = [match for match in matches if is_unfinished(match)]
    kept = [match for match in matches if match not in unfinished]
    return kept, dict.fromkeys(unfinished, "a store that is still being written")


def _match_files(matches: list[Location]) -> tuple[list[Location], dict[Location, str]]:
    """Return the `matches` that may hold data, and the reasons for leaving out the others."""
    stores, others = _separate_stores(matches)
    named = [(match, bare_name(match.name)) for match in others]
    visible = {name for _, name in named if not roles.is_hidden(name)}
    wanted = visible - roles.descriptions([name for name in visible if "=" not in name])
    left_out = {
        match: roles.DOCUMENT if name in visible else roles.HIDDEN
        for match, name in named
        if name not in wanted and not name.endswith(".properties")
    }
    left_out |= dict.fromkeys(stores, roles.STORE)
    # `**` matches folders as well as what they hold.
    parents = {str(match.parent) for match in matches}
    kept = [m for m, name in named if name in wanted and str(m).rstrip("/") not in parents]
    return kept, left_out


def _separate_stores(matches: list[Location]) -> tuple[list[Location], list[Location]]:
    """Return the `matches` that are stores, and the rest. Matches inside a store are dropped."""
    stores = {str(match) for match in matches if is_own_store(match)}
    inside = roles.starting_with(map(str, matches), {f"{store}/" for store in stores})
    outside = [match for match in matches if str(match) not in inside]
    return [m for m in outside if str(m) in stores], [m for m in outside if str(m) not in stores]
