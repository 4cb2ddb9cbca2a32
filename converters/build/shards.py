"""Group the input files that are *shards*: pieces of one table, such as `part-0001.csv`.

The layout is detected in the largest shard, the *model*, and reused for the others where that is
safe. A small shard shows too little for detection, and detecting each of many thousands would take
minutes. A file's *family* is its name without serial numbers.
"""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from fastcolor_ooc.converters.containers.files import Content, bare_name
from fastcolor_ooc.converters.containers.reader import Reader
from fastcolor_ooc.converters.containers.roles import family
from fastcolor_ooc.converters.containers.zarr_groups import ZarrGroup
from fastcolor_ooc.converters.formats import TABLES
from fastcolor_ooc.converters.formats.probe import open_probe
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.tables.columns import USUAL, edge_columns, is_called
from fastcolor_ooc.converters.tables.values import kind_of
from fastcolor_ooc.converters.text.lines import LineReader

# Up to this many text files, detection is quick enough to run on each that is not tiny.
_MANY_FILES = 32
# A file with fewer lines is tiny: it has too few for reliable detection.
_TINY_LINES = 20
# How much of each file, and of its first line, is looked at. This is done for every file, so it
# must stay cheap.
_PEEK_BYTES = 1 << 16
_LINE_BYTES = 300
_FIELDS = re.compile(r"[\t\x01,;| ]+")
_JSON_KEY = re.compile(r'"(\w+)"\s*:')


class _Start(NamedTuple):
    """What the first bytes of a file show about its layout."""

    shape: Hashable  # stands for the schema, or for the first line's delimiter and kinds of value
    line: int = 0  # a hash of the first line of text
    is_header: bool = False  # whether that line is clearly a header or a comment
    marks: bytes = b""  # which of quote and backslash occur; they change how a line is split
    is_tiny: bool = False


@dataclass(eq=False)
class Shards:
    """A group of files that seem to be pieces of one table."""

    family: str
    files: dict[Content, _Start] = field(default_factory=dict)  # in the order listed
    same_line: bool = False  # whether all start with the same line

    @property
    def largest(self) -> Content:
        return max(self.files, key=lambda content: content.size or 0)

    def follow(self, model: Reader, content: Content) -> Reader | None:
        """Return a reader for the file `content` that copies the settings of the reader `model`.

        Return None if the file should go through detection by itself.
        """
        if not isinstance(model, LineReader):
            return model.for_shard(content)
        start, known = self.files[content], self.files[model.content]
        is_plain_table = model.file.encoding == "utf-8" and not model.numbered and model.directed
        same_top = model.after.stop == 0 or (self.same_line and model.after.number == 1)
        worth_it = start.is_tiny or len(self.files) > _MANY_FILES
        if not (is_plain_table and same_top and worth_it and set(start.marks) <= set(known.marks)):
            return None
        return replace(model, content=content, file=replace(model.file, content=content))


def find_shards(contents: Sequence[Content], options: ReadOptions) -> list[Shards]:
    """Return `contents` in groups of shards, which have the same family and start alike."""
    if len(contents) == 1:
        return [Shards("", {contents[0]: _Start(None)})]
    starts = [_start(content, options) for content in contents]
    families = [family(bare_name(content.name)) for content in contents]
    if len(set(families)) > _MANY_FILES:  # such as one file for each site
        families = [re.sub(r"[^/]*?(\.\w+)?$", r"\1", name, count=1) for name in families]
    repeats = Counter(start.line for start in starts)
    groups: dict[Hashable, Shards] = {}
    for content, start, name in zip(contents, starts, families, strict=True):
        same_line = start.is_header or repeats[start.line] > 1
        key = name, start.shape, same_line and start.line, tuple(content.containers)
        if key not in groups:
            groups[key] = Shards(name, same_line=same_line)
        groups[key].files[content] = start
    return list(groups.values())


def open_shards(
    groups: Sequence[Shards], order: Sequence[Content], open_one: Callable[[Content], Reader]
) -> list[Reader]:
    """Return a reader for each file in `order`, using `open_one` where detection is needed.

    The model of each group is opened first. Both the models and the other files are opened in
    `order`, because a tar or zip archive is cheapest to read from front to back.
    """
    group_of = {content: group for group in groups for content in group.files}
    largest = {group.largest for group in groups if len(group.files) > 1}
    models = {group_of[content]: open_one(content) for content in order if content in largest}
    readers = []
    for content in order:
        model = models.get(group := group_of[content])
        known = model if content in largest else model and group.follow(model, content)
        readers.append(known or open_one(content))
    return readers


def _start(content: Content, options: ReadOptions) -> _Start:
    """Read the first bytes of `content`, and return what they show about its layout."""
    if content.size is None or isinstance(content, ZarrGroup):
        return _Start(content)
    with open_probe(content, options) as probe:
        data = probe.stream.peek(min(_PEEK_BYTES, 1 << 62 if content.codecs else content.size))
        for format in TABLES:
            if probe.has_magic(format):
                return _Start(hash(format.load().layout(probe)))
    whole = re.split(rb"(?<=\n)|(?<=\r)(?!\n)", data[: 16 * _LINE_BYTES], maxsplit=1)[0]
    line = whole.decode(errors="replace").rstrip()
    marks = bytes(mark for mark in b'"\\' if mark in data)
    is_tiny = len(data) < _PEEK_BYTES and data.count(b"\n") < _TINY_LINES
    if line.startswith("{"):
        return _Start(hash(frozenset(_JSON_KEY.findall(line))), hash(whole), False, b"", is_tiny)
    fields = [field.strip('"') for field in _FIELDS.split(line[:_LINE_BYTES])[:8]]
    kinds = [kind_of(field) for field in fields[:3]]
    is_header = line.startswith(("#", "%"))
    if not {"whole", "url"} & set(kinds):
        is_header |= bool(edge_columns(fields)) or all(is_called(field, USUAL) for field in fields)
    delimiter = next((mark for mark in "\x01\t,;| " if mark in line), "")
    width = line.count(delimiter) if delimiter else 0
    kinds = [kind.replace("fraction", "whole") for kind in kinds[: width + 1]]
    return _Start(hash((delimiter, width, *kinds)), hash(whole), is_header, marks, is_tiny)
