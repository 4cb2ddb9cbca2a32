"""The files of a listing, each with its reader, as one graph."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from fastcolor_ooc.base.budget import LEAST_WORKING, READER_BYTES, Budget
from fastcolor_ooc.base.budget.sort import listing_bytes
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.build.parts import cut_parts
from fastcolor_ooc.converters.build.readers import open_readers
from fastcolor_ooc.converters.containers.listing import Listing
from fastcolor_ooc.converters.containers.reader import Reader
from fastcolor_ooc.converters.containers.stores import describe_stores
from fastcolor_ooc.converters.containers.web_archives import opens_alone
from fastcolor_ooc.converters.formats.webgraph.reader import BVReader
from fastcolor_ooc.converters.source import (
    AS_WRITTEN,
    URL_LEVELS,
    Edges,
    IdRange,
    Part,
    ReadOptions,
    Tally,
    Vertices,
)
from fastcolor_ooc.converters.source.refusal import SKIP, Refusal, are_few
from fastcolor_ooc.converters.source.validate import Rules, unknown_vertex
from fastcolor_ooc.converters.text.lines import LineReader
from fastcolor_ooc.store.graph import Store

_SHOWN = 5
_VERTEX_TABLE = "a row for each vertex, so no edges; --names would read it"


class FileSource:
    def __init__(self, listing: Listing, options: ReadOptions, budget: Budget | None) -> None:
        contents = listing.edges + listing.vertices
        self._held = listing_bytes(max(len(contents), len(listing.stamps)))
        if budget:
            needed = self._held + max(self._held, LEAST_WORKING)
            budget.require(needed, "converting this input")
            budget = budget.without(self._held)
            for content in contents + listing.passed_by:
                content.budget = budget
        self._edges, self._vertices, tables = open_readers(listing, options)
        self.reasons = dict.fromkeys(tables, _VERTEX_TABLE) | listing.left_out
        self.left_out = list(self.reasons)
        self.complete = listing.complete
        self.edge_files = [reader.content.name for reader in self._edges]
        readers = self._vertices + self._edges
        self._skip = options.skip_bad_lines
        self.stamps = None if listing.piped else listing.stamps
        self.size = None if listing.piped else sum(r.content.size or 0 for r in readers)
        self.stores: Sequence[Store] = list(listing.stores.values())
        self.has_vertex_file = bool(self._vertices)
        self.reader_bytes = READER_BYTES + max(
            (r.memory + r.content.memory for r in readers), default=0
        )
        self.library_bytes = min((reader.library for reader in readers), default=0)
        self.side_offset = _common_sides(self._edges, self.has_vertex_file)
        self.ids = None if self._vertices else _common_ids(self._edges)
        self.directed = self.side_offset is None and all(r.directed for r in self._edges)
        choices = [reader.choice for reader in self._edges if reader.choice]
        self.evidence = next((c.evidence for c in choices if c.evidence), ())
        self.possible_header = next((c.possible_header for c in choices if c.possible_header), None)
        self._numbered = any(reader.numbered for reader in self._edges)
        name = next(filter(None, (r.text_label for r in self._vertices or self._edges)), None)
        self._archives = [reader.content.name for reader in self._edges if reader.is_web_archive]
        self.holds_gil = len(self._archives) == len(self._edges)
        self.suits_workers = self.holds_gil and all(opens_alone(r.content) for r in self._edges)
        self.urls = _archive_level(self._archives, options) if self._archives else options.urls
        wants_text = options.labels != "auto" or self.urls in URL_LEVELS
        self.text_labels = (wants_text or bool(name)) and not self._numbered
        own = {reader.content for reader in self._edges}
        apart = [reader for reader in self._vertices if reader.content not in own]
        self.vertex_files = [reader.content.name for reader in apart]
        self.description = _describe(self._edges) + _describe(apart) + describe_stores(self.stores)
        if self.text_labels:
            self.description.append("labels are text" + (f", as in {name.where}" if name else ""))
        elif options.labels == "text":
            self.description.append("labels stay numbers: this format has no others")
        for reason in dict.fromkeys(self.reasons.values()):
            names = [name for name, why in self.reasons.items() if why == reason]
            self.description.append(f"{_some(names)}: {reason}")
        if self.left_out:
            self.description.append(f"left out: {_some(self.left_out)}")

    def held_bytes(self, budget: Budget) -> int:
        budget = budget.without(self._held)
        graphs = [reader for reader in self._edges if isinstance(reader, BVReader)]
        return self._held + sum(graph.widen(budget, len(graphs)) for graph in graphs)

    def vertex_parts(self, part_bytes: int, whole_files: bool) -> Iterator[Part[Vertices]]:
        rules = Rules(self.text_labels, not self._numbered, self._skip, vertices=True)
        return cut_parts(self._vertices, part_bytes, whole_files, rules)

    def edge_parts(
        self, part_bytes: int, whole_files: bool, ids: IdRange | None
    ) -> Iterator[Part[Edges]]:
        if self._archives and len(self._edges) > 1:
            whole_files = True  # however uneven they are, so that none is parsed again on resuming
        return cut_parts(self._edges, part_bytes, whole_files, self._edge_rules(ids))

    def _edge_rules(self, ids: IdRange | None) -> Rules:
        names_allowed = not (self._numbered or self._vertices)
        links = self.urls in URL_LEVELS
        return Rules(self.text_labels, names_allowed, self._skip, ranges=(ids, ids), links=links)

    def check(self, tally: Tally) -> None:
        # METIS counts bad fields, not lines.
        by_row = all(isinstance(r, LineReader) or not r.numbered for r in self._edges)
        if by_row and 0 < tally.bad == tally.lines - tally.skipped + tally.extra:
            raise InputError(
                f"every line of {_some(self.edge_files)} is bad; leave out"
                " --skip-bad-lines to see why"
            )
        if self._archives and tally.lines == tally.skipped and not self.stores:
            raise InputError(
                f"no record of {_some(self._archives)} is a page or a redirect; give the WARC or"
                " WAT files that hold the crawl's responses"
            )
        for count, times in Counter(r.count for r in self._edges if r.count).items():
            found = tally.entries.get(count.where, 0) // times
            if self._skip:
                tally.bad += max(count.entries - found, 0)
            elif found != count.entries:
                raise Refusal(
                    f"{count.where} declares {count.entries:,} entries, but the file has {found:,}",
                    *([SKIP] if are_few(abs(count.entries - found), count.entries) else []),
                    code="wrong-count",
                    by_hand="download it again",
                )

    def unknown_vertex(self, label: int | bytes) -> InputError:
        rules = replace(self._edge_rules(None), skip=True, missing=label)
        files = [reader for reader in self._edges if reader.content.size is not None]
        try:
            for part in cut_parts(files, 1 << 62, True, rules):
                for _ in part.batches(Tally()):
                    pass
        except InputError as error:
            return error
        return unknown_vertex(_some(self.edge_files), label)


def _archive_level(archives: list[str], options: ReadOptions) -> str:
    if options.urls == AS_WRITTEN:
        raise InputError(
            f"most links in {_some(archives)} are relative, so as written they name no page; give"
            " --urls page, host or domain"
        )
    return options.urls or "page"


def _common_sides(readers: list[Reader], has_vertex_file: bool) -> int | None:
    if not readers:
        return None
    first = readers[0]
    for reader in readers:
        if _sides(reader) != _sides(first):
            raise _mismatch(first, reader)
    if first.side_offset is not None and has_vertex_file:
        raise InputError(f"{first.content.name} is a two-mode graph; it takes no vertex file")
    return first.side_offset


def _sides(reader: Reader) -> object:
    """Return a value that is equal for files whose two sides are the same."""
    return reader.side_offset and (reader.side_offset, reader.choice and reader.choice.id_spaces)


def _common_ids(readers: list[Reader]) -> IdRange | None:
    declared = [(reader.ids, reader) for reader in readers if reader.ids]
    for ids, reader in declared:
        if ids.first != declared[0][0].first:
            raise _mismatch(declared[0][1], reader)
    return max((ids for ids, _ in declared), default=None)


def _mismatch(one: Reader, other: Reader) -> InputError:
    return InputError(
        f"{one.content.name} and {other.content.name} number their vertices in different ways,"
        " so they are not one graph; convert each by itself"
    )


def _describe(readers: list[Reader]) -> list[str]:
    files: dict[str, list[str]] = {}
    for reader in readers:
        files.setdefault(reader.summary, []).append(reader.content.name)
    lines = [f"{_some(names)}: {summary}" for summary, names in files.items()]
    if len(lines) > _SHOWN:
        lines[_SHOWN:] = [f"and files of {len(lines) - _SHOWN:,} more layouts"]
    return lines


def _some(names: list[str]) -> str:
    if len(names) <= 2:
        return ", ".join(names)
    return f"{names[0]} and {len(names) - 1:,} more files"
