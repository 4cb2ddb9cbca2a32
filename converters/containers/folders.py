"""The files that a folder holds, and those that a path or glob stands for."""

import re

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.containers import delta, roles
from fastcolor_ooc.converters.containers.files import Entries, File, bare_name
from fastcolor_ooc.converters.containers.streams import reading
from fastcolor_ooc.files import Location
from fastcolor_ooc.store.groups import GROUP_FILES

_MAX_DEPTH = 32
_PATTERN = re.compile(r"[*?[]")


def is_pattern(path: str) -> bool:
    return bool(_PATTERN.search(path))


def walk(folder: Location, most: int | None = None) -> Entries:
    """The files in and below `folder`, by a path that starts with its name.

    With `most`, each folder gives about so many.
    """
    entries = Entries()

    def visit(folder: Location, prefix: str, depth: int) -> None:
        if depth > _MAX_DEPTH:
            raise InputError(f"{folder} is nested too deeply; look for a link to a parent folder")
        children = folder.children()
        names = [child.name for child in children]  # in a bucket, a file and a folder may share one
        if depth and not set(names).isdisjoint(GROUP_FILES):
            entries.passed_over.append(str(folder))
            return
        if delta.LOG in names:  # all of it, since it says which of the other files count
            entries.files |= {
                prefix + path: f for path, f in walk(folder / delta.LOG).files.items()
            }
        before = len(entries.files)
        for name, child in zip(names, children, strict=True):
            # A folder beside a large one may hold the vertices, so a few folders are all listed.
            if most and len(children) > most // 10 and len(entries.files) - before >= most:
                entries.complete = False
                break
            with reading(str(child)):
                if roles.is_hidden(name):
                    entries.passed_over.append(str(child))
                elif child.is_folder():
                    visit(child, f"{prefix}{name}/", depth + 1)
                elif stamp := child.stamp():
                    entries.files[prefix + name] = File(child, stamp)
                else:
                    entries.passed_over.append(f"{child} (a pipe or device)")

    visit(folder, f"{folder.name}/", 0)
    return entries


def resolve(location: Location) -> tuple[list[Location], list[str]]:
    """A path as it stands, as the name of a WebGraph pair, or as a glob pattern.

    Returns what to read, and the names of the matches that are left out.
    """
    stem = location.name.removesuffix(".properties")
    exists = location.exists()
    if (stem != location.name or not exists) and (location.parent / f"{stem}.graph").exists():
        return [location.parent / f"{stem}.graph"], []
    if exists:
        return [location], []
    if not is_pattern(str(location)):
        raise FileNotFoundError
    matches = [(match, bare_name(match.name)) for match in location.matches()]
    visible = {name for _, name in matches if not roles.is_hidden(name)}
    wanted = visible - roles.descriptions([name for name in visible if "=" not in name])
    kept = [match for match, name in matches if name in wanted]
    if not kept:
        raise InputError(f"no file matches {location}; check the pattern")
    left_out = [
        str(match)
        for match, name in matches
        if name not in wanted and not name.endswith(".properties")
    ]
    # `**` matches folders as well as what they hold.
    parents = {str(match.parent) for match, _ in matches}
    return [match for match in kept if str(match).rstrip("/") not in parents], left_out
