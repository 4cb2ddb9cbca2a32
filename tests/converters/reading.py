"""Read a source the way `convert` does, into plain Python values."""

import pickle
import re
import shlex
from dataclasses import dataclass, replace
from pathlib import Path

import pytest

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.converters.build.conversion import Input
from fastcolor_ooc.converters.build.inputs import open_source
from fastcolor_ooc.converters.source import FOUND_TEXT, ReadOptions, Tally, TextLabelError
from fastcolor_ooc.converters.urls.step import apply_level


@dataclass
class Graph:
    arcs: list
    vertices: list  # (id, name) rows of the vertex file
    tally: Tally
    source: object

    @property
    def edges(self):
        return {frozenset(arc) for arc in self.arcs if arc[0] != arc[1]}

    @property
    def labels(self):
        if self.source.has_vertex_file:
            return {label for label, _ in self.vertices}
        if self.source.ids:
            return set(range(self.source.ids.first, sum(self.source.ids)))
        return {label for arc in self.arcs for label in arc}


def values(column):
    if isinstance(column, Text):
        assert column.offsets[0] == 0
        return [label.decode() for label in column.tolist()]
    assert column.dtype == "int64"
    assert column.flags.c_contiguous and column.flags.writeable
    return column.tolist()


def drain(source, part_bytes=1 << 20, whole_files=False, ids=None):
    graph, size = Graph([], [], Tally(), source), 0
    for part in source.vertex_parts(part_bytes, whole_files):
        size += part.size
        for batch in pickle.loads(pickle.dumps(part)).batches(graph.tally):
            labels = values(batch.ids)
            names = values(batch.names) if batch.names else [None] * len(labels)
            graph.vertices += zip(labels, names, strict=True)
    parts = source.edge_parts(part_bytes, whole_files, ids or source.ids)
    for part in apply_level(source, parts) if source.urls else parts:
        size += part.size
        for batch in pickle.loads(pickle.dumps(part)).batches(graph.tally):
            assert all(isinstance(column, Text) == source.text_labels for column in batch)
            graph.arcs += zip(*map(values, batch), strict=True)
    source.check(graph.tally)
    assert source.size in (None, size)
    return graph


def read(*paths, part_bytes=1 << 20, whole_files=False, ids=None, **options):
    paths, options = [str(path) for path in paths], ReadOptions(**options)
    with Input(paths, (), options).advising(None):
        source = open_source(paths, options)
        try:
            return drain(source, part_bytes, whole_files, ids)
        except TextLabelError:
            if source.file_infos is None:
                raise
        source = open_source(paths, replace(options, labels=FOUND_TEXT))
        return drain(source, part_bytes, whole_files, ids)


def refusal(*paths, **options):
    """Its message. Whatever options it advises must read the whole input."""
    with pytest.raises(InputError) as caught:
        read(*paths, **options)
    message = str(caught.value)
    assert message.isprintable()
    if all(Path(path).is_file() or Path(path).is_dir() for path in paths):
        for advice in advice_in(message):
            assert read(*paths, **options | advice).edges, message
    return message


def advice_in(message):
    """Each alternative that a message offers, as options of `read`."""
    flag = r"--(?:(?:no-)?header|skip-bad-lines|[a-z]+ (?:'[^']*'|\S*[^\s,]))"
    found = re.finditer(rf"leave out --(format)|pass ({flag}(?: {flag})*)", message)
    return [{match[1]: None} if match[1] else options_of(match[2]) for match in found]


def save(folder, data, name="graph"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    return path


def options_of(flags):
    """The arguments of `read` for these words of a command line."""
    words, options = iter(shlex.split(flags)), {}
    for flag in words:
        name = flag.removeprefix("--").replace("-", "_")
        if name in ("header", "no_header", "skip_bad_lines"):
            options[name.removeprefix("no_")] = name != "no_header"
        else:
            value = next(words)
            options[name] = tuple(value.split(",")) if name in ("columns", "names") else value
    return options
