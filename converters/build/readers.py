"""A reader for each file of a listing, once their content has shown which hold edges."""

from typing import NamedTuple

from fastcolor_ooc.converters.build.classify import find_vertex_tables, refuse_passed_by
from fastcolor_ooc.converters.build.partitions import open_partitions
from fastcolor_ooc.converters.build.shards import find_shards, open_shards
from fastcolor_ooc.converters.build.sniff import open_reader, open_vertex_files
from fastcolor_ooc.converters.containers.files import Content
from fastcolor_ooc.converters.containers.listing import Listing
from fastcolor_ooc.converters.containers.reader import Reader
from fastcolor_ooc.converters.formats.edge_list import refuse_disagreement
from fastcolor_ooc.converters.source import ReadOptions


class Readers(NamedTuple):
    edges: list[Reader]
    vertices: list[Reader]
    tables: list[str]  # the files that were left out for their content


def open_readers(listing: Listing, options: ReadOptions) -> Readers:
    def open_edges(content: Content) -> Reader:
        return open_reader(content, listing.properties.get(content.name), options, False)

    refuse_passed_by(listing, options)
    opened = open_partitions(listing.edges, options)
    groups = find_shards([content for content in listing.edges if content not in opened])
    found = find_vertex_tables(groups, bool(opened), listing, options)
    tables = {content: content.name for group in found for content in group.files}
    rest = [file for file in listing.edges if file not in opened and file not in tables]
    kept = [group for group in groups if group.largest not in tables]
    opened |= zip(rest, open_shards(kept, rest, open_edges), strict=True)
    edges = [opened[content] for content in listing.edges if content in opened]
    refuse_disagreement(edges)
    vertices = open_vertex_files(listing.vertices, edges, options)
    vertices = vertices or [reader.vertices for reader in edges if reader.vertices]
    return Readers(edges, vertices, list(tables.values()))
