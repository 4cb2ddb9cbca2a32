"""Turn XML elements into flat records, whose keys are dotted paths to attributes and children.

For example, `<page url="a"><link href="b"/><link href="c"/></page>` becomes `{"url": "a",
"link.href": ["b", "c"]}`. Namespace prefixes are dropped, and so is the white space around a value.
An element's *path* is its tags from the root's child downward. A record is *open* between its start
tag and its end tag.
"""

from collections.abc import Container, Iterator
from functools import lru_cache
from typing import Any

from fastcolor_ooc.converters.containers.streams import Stream
from fastcolor_ooc.converters.formats.markup.xml_parser import MAX_DEPTH, XmlHandlers
from fastcolor_ooc.converters.formats.sampling import (
    LEAST_ROWS,
    MOST_ROWS,
    SAMPLE_BYTES,
    VALUE_BYTES,
)
from fastcolor_ooc.converters.source.validate import MAX_LABEL_BYTES
from fastcolor_ooc.converters.tables.candidate import Record
from fastcolor_ooc.converters.tables.values import MAX_CHARACTERS, MAX_ITEMS
from fastcolor_ooc.converters.text.decoding import MAX_LINE_BYTES

Tags = tuple[str, ...]  # from the root's child down to an element

LIST_ITEM = "value"  # Scrapy wraps each item of a list in this tag, which is left out of keys
_NAMED_FIELD = "field"  # MySQL and Django write `<field name="url">` for `<url>`
_MAX_TAG_CHARACTERS = 200  # of a name; a longer one is cut, since names are remembered
_SAMPLED_DEPTH = 6  # records lie near the root
_SAMPLED_PATHS = 256  # more kinds of element than this are data, such as `<page17>`
_ITEM_BYTES = 60  # what Python adds to a string in a list


@lru_cache(1 << 10)
def _key(tags: Tags) -> tuple[str, bool]:
    """Return the record key for `tags`, a path within a record, and whether it holds a list."""
    inner = [tag for tag in tags[1:] if tag != LIST_ITEM]
    return ".".join((tags[0], *inner)), len(inner) < len(tags) - 1


def _local(name: str) -> str:
    return name.rpartition(":")[2][:_MAX_TAG_CHARACTERS]


class _Flattener(XmlHandlers):
    """Adds each attribute and text to all open records.

    Subclasses choose which elements become records and which values are kept.
    """

    most_characters = MAX_LINE_BYTES  # of one text; the rest is dropped

    def __init__(self, stream: Stream) -> None:
        super().__init__(stream)
        self._paths: list[Tags] = []  # of the open elements
        self._texts: list[str] = []
        self._records: list[tuple[Tags, Record]] = []  # that are open

    def opens_record(self, path: Tags) -> bool:
        raise NotImplementedError

    def takes(self, record: Record, key: str, value: str) -> bool:
        raise NotImplementedError

    def close_record(self, path: Tags, record: Record) -> None:
        raise NotImplementedError

    def start(self, name: str, attributes: dict[str, str]) -> None:
        tag = _local(name)
        if tag == _NAMED_FIELD and "name" in attributes:
            tag = _local(attributes.pop("name"))
        path = (*self._paths[-1], tag) if self._paths else ()
        if len(path) > MAX_DEPTH:
            raise self.error("is nested too deeply; write a record for each page or link")
        if path and len(self._texts[-1]) > MAX_LABEL_BYTES:  # so only one open text can be long
            self._texts[-1] = self._texts[-1][: MAX_LABEL_BYTES + 1]
        self._paths.append(path)
        self._texts.append("")
        if self.opens_record(path):
            self._records.append((path, {}))
        for attribute, value in attributes.items():
            if not attribute.startswith(("xmlns", "xsi:")):
                self._add((*path, _local(attribute)), value[: self.most_characters])

    def text(self, text: str) -> None:
        if self._records and len(before := self._texts[-1]) < self.most_characters:
            self._texts[-1] = (before + text if before else text.lstrip())[: self.most_characters]

    def end(self, name: str) -> None:
        path, text = self._paths.pop(), self._texts.pop()
        self._add(path, text)
        if self._records and self._records[-1][0] is path:
            self.close_record(*self._records.pop())

    def _add(self, path: Tags, value: str) -> None:
        """Add `value`, found at `path`, to each open record.

        The text of a record's own element is stored under that element's tag.
        """
        if not (value := value.strip()):
            return
        for start, record in self._records:
            key, is_list = _key(path[len(start) :] or path[-1:])
            if not self.takes(record, key, value):
                continue
            if key not in record:
                record[key] = [value] if is_list else value
            elif isinstance(record[key], list):
                record[key].append(value)
            else:
                record[key] = [record[key], value]


class Sampler(_Flattener):
    """Collects in `samples` the first few records at each path, to choose columns from."""

    most_characters = MAX_CHARACTERS

    def __init__(self, stream: Stream) -> None:
        super().__init__(stream)
        self.samples: dict[Tags, list[Record]] = {}
        self._bytes = 0

    def opens_record(self, path: Tags) -> bool:
        if not 0 < len(path) <= _SAMPLED_DEPTH:
            return False
        if path not in self.samples and len(self.samples) == _SAMPLED_PATHS:
            return False
        most = MOST_ROWS if self._bytes < SAMPLE_BYTES // 2 else LEAST_ROWS
        return len(self.samples.setdefault(path, [])) < most

    def takes(self, record: Record, key: str, value: str) -> bool:
        held = record.get(key)
        if self._bytes > SAMPLE_BYTES or (isinstance(held, list) and len(held) == MAX_ITEMS):
            return False
        self._bytes += (_ITEM_BYTES if held else VALUE_BYTES) + len(value)
        return True

    def close_record(self, path: Tags, record: Record) -> None:
        self.samples[path].append(record)


class RecordParser(_Flattener):
    """Parses every element at `path` into a record that has only the values under `keys`."""

    def __init__(self, stream: Stream, path: Tags, keys: Container[str]) -> None:
        super().__init__(stream)
        self._path, self._keys = path, keys
        self._closed: list[Record] = []
        self._bytes = 0  # of the open record

    def records(self) -> Iterator[Any]:
        for _ in self.parse():
            yield from self._closed
            self._closed.clear()

    def opens_record(self, path: Tags) -> bool:
        return path == self._path

    def takes(self, record: Record, key: str, value: str) -> bool:
        if key not in self._keys:
            return False
        self._bytes += _ITEM_BYTES + len(value)
        if self._bytes > MAX_LINE_BYTES:
            limit = MAX_LINE_BYTES >> 20
            raise self.error(
                f"is in a record past the limit of {limit} MiB; write one for each link"
            )
        return True

    def close_record(self, path: Tags, record: Record) -> None:
        self._closed.append(record)
        self._bytes = 0
