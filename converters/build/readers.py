"""Open a reader for each input file, leaving out tables that turn out to hold no edges.

A *listing* names the input files. A *reader* parses one file. A *vertex file* lists the vertices,
perhaps with their names.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.build.classify import find_vertex_tables, refuse_passed_by
from fastcolor_ooc.converters.build.partitions import open_partitions
from fastcolor_ooc.converters.build.shards import find_shards, open_shards
from fastcolor_ooc.converters.build.sniff import open_reader, open_vertices
from fastcolor_ooc.converters.containers.files import Content
from fastcolor_ooc.converters.containers.listing import Listing
from fastcolor_ooc.converters.containers.reader import Reader
from fastcolor_ooc.converters.containers.web_archives import has_archive_name
from fastcolor_ooc.converters.formats import BY_NAME
from fastcolor_ooc.converters.formats.vertex_list import NamesByLine
from fastcolor_ooc.converters.source import FOUND_TEXT, ReadOptions
from fastcolor_ooc.converters.source.refusal import Guess, Refusal


class Readers(NamedTuple):
    """The readers for the edge files and for the vertex files of one input."""

    edges: list[Reader]
    vertices: list[Reader]
    tables: list[str]  # the names of files that were left out because they list vertices


def open_readers(listing: Listing, options: ReadOptions) -> Readers:
    """Return the readers for `listing`. Raise `InputError` if it is unclear how to read a file."""

    def open_one(content: Content) -> Reader:
        return open_reader(content, options, listing.properties.get(content.name))

    refuse_passed_by(listing, options)
    opened = _open_web_archives(listing.edges, options)
    opened |= open_partitions([file for file in listing.edges if file not in opened], options)
    groups = find_shards([content for content in listing.edges if content not in opened], options)
    found = find_vertex_tables(groups, bool(opened), listing, options)
    tables = {content: content.name for group in found for content in group.files}
    rest = [file for file in listing.edges if file not in opened and file not in tables]
    kept = [group for group in groups if group.largest not in tables]
    opened |= zip(rest, open_shards(kept, rest, open_one), strict=True)
    edges = [opened[content] for content in listing.edges if content in opened]
    _refuse_disagreement(edges)
    vertices = _open_vertex_files(listing.vertices, edges, options)
    vertices = vertices or [reader.vertices for reader in edges if reader.vertices]
    return Readers(edges, vertices, list(tables.values()))


def _refuse_disagreement(readers: Sequence[Reader]) -> None:
    """Raise `Refusal` if files with the same layout would be read from different columns.

    A small file may show too little of its table, so the largest file of each layout is taken as
    the model.
    """
    by_size = sorted(readers, key=lambda reader: -(reader.content.size or 0))
    choices = {r.content.name: r.choice for r in by_size if r.choice and r.choice.layout}
    models: dict[object, str] = {}
    for name, choice in choices.items():
        models.setdefault((choice.layout, choice.header), name)
    for name, choice in choices.items():
        if choice.header and set(choice.columns) != {"1", "2"}:
            models[choice.layout, None] = name  # `split` leaves the header in the first piece
    for name, choice in choices.items():
        model = models[choice.layout, choice.header]
        if set(choices[model].columns) != set(choice.columns):
            raise Refusal(
                f"{name} seems to have its edges in other columns than {model}",
                Guess("if they are pieces of one table", columns=choices[model].columns),
                code="unclear-ends",
                by_hand="give the files the same columns",
            )


def _open_web_archives(contents: Sequence[Content], options: ReadOptions) -> dict[Content, Reader]:
    """Return a reader for each of `contents` that has the file name of a web archive.

    These files are not tables, so their content need not be sampled.
    """
    named = filter(has_archive_name, contents) if options.format in (None, "warc") else ()
    return {content: BY_NAME["warc"].load().open_named(content) for content in named}


def _open_vertex_files(
    contents: Sequence[Content], edges: Sequence[Reader], options: ReadOptions
) -> list[Reader]:
    """Return a reader for each vertex file in `contents`.

    The readers of the `edges` are needed for a file with one name to a line. It lists the labels if
    the edges have text labels, and otherwise names the numbered vertices in order.
    """
    if options.labels == "auto" and any(reader.text_label for reader in edges):
        options = replace(options, labels=FOUND_TEXT)
    elif any(reader.numbered for reader in edges):
        options = replace(options, labels="auto")
    groups = find_shards(contents, options)
    readers = open_shards(groups, contents, lambda content: open_vertices(content, options))
    if len(readers) > 1 and any(isinstance(reader, NamesByLine) for reader in readers):
        raise InputError(
            f"{contents[0].name} and the other vertex files give names by line, without ids; join"
            " them into one file, in their order"
        )
    return readers
