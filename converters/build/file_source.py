"""Present all input files of a conversion as one graph, through the `Source` interface.

A *listing* names the input files, and a *reader* parses one of them. A *two-mode* graph has two
*sides*, such as users and pages, each with ids of its own. The *URL level* says whether pages,
hosts or domains are the vertices.
"""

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
from fastcolor_ooc.converters.source import (
    AS_WRITTEN,
    URL_LEVELS,
    Choice,
    Edges,
    IdRange,
    Part,
    ReadOptions,
    Tally,
    Vertices,
)
from fastcolor_ooc.converters.source.refusal import SKIP, Guess, Refusal, are_few
from fastcolor_ooc.converters.source.validate import Rules, unknown_vertex
from fastcolor_ooc.converters.source.warning import InputWarning
from fastcolor_ooc.store.graph import Store

# The most layouts, and the most warnings of readers, to report. Thousands of files could otherwise
# flood the output.
_SHOWN = 5
_VERTEX_TABLE = "a row for each vertex, so no edges; --names would read it"


class FileSource:
    """The `Source` for the files of a listing. `Source` documents the attributes and methods."""

    def __init__(self, listing: Listing, options: ReadOptions, budget: Budget | None) -> None:
        self._held = _share_budget(listing, budget)
        self._edges, self._vertices, tables = open_readers(listing, options)
        self._options = options
        self.left_out = dict.fromkeys(tables, _VERTEX_TABLE) | listing.left_out  # name: reason
        self.complete = listing.complete
        self.stores: Sequence[Store] = list(listing.stores.values())
        self.file_infos = None if listing.piped else listing.file_infos
        self.edge_files = [reader.content.name for reader in self._edges]
        self.has_vertex_file = bool(self._vertices)
        self.choices: Sequence[Choice] = [r.choice for r in self._edges if r.choice]
        self.statement = _statement(self._edges, options)
        self._measure(listing.piped)
        self._settle_labels()
        own = {reader.content for reader in self._edges}
        apart = [reader for reader in self._vertices if reader.content not in own]
        self.vertex_files = [reader.content.name for reader in apart]
        self.detected = _describe(self._edges) + _describe(apart) + describe_stores(self.stores)
        self.detected += self._describe_labels()
        self.description = self.detected + _describe_left_out(self.left_out)

    def _measure(self, is_piped: bool) -> None:
        """Set the attributes for input size, memory use and parallel parsing, from the readers."""
        readers = self._vertices + self._edges
        self.size = None if is_piped else sum(r.content.size or 0 for r in readers)
        most = max((reader.memory + reader.content.memory for reader in readers), default=0)
        self.reader_bytes = READER_BYTES + most
        self.library_bytes = min((reader.library for reader in readers), default=0)
        self.holds_gil = all(reader.holds_gil for reader in self._edges)
        self.suits_workers = self.holds_gil and all(opens_alone(r.content) for r in self._edges)

    def _settle_labels(self) -> None:
        """Set the attributes that describe the vertex labels, and raise if the files disagree."""
        self.side_offset = _common_sides(self._edges, self.has_vertex_file)
        self.ids = None if self._vertices else _common_ids(self._edges)
        self.directed = self.side_offset is None and all(r.directed for r in self._edges)
        self.urls = _url_level(self._edges, self._options)
        self._numbered = any(reader.numbered for reader in self._edges)
        found = (reader.text_label for reader in self._vertices or self._edges)
        self._text_label = next(filter(None, found), None)
        wants_text = self._options.labels != "auto" or self.urls in URL_LEVELS
        self.text_labels = (wants_text or self._text_label is not None) and not self._numbered

    def _describe_labels(self) -> list[str]:
        """Return a line that tells the user the labels are text, or that they cannot be; or []."""
        if self.text_labels:
            example = f", as in {self._text_label.where}" if self._text_label else ""
            return [f"labels are text{example}"]
        is_overruled = self._options.labels == "text"
        return ["labels stay numbers: this format has no others"] if is_overruled else []

    def held_bytes(self, budget: Budget) -> int:
        budget, shares = budget.without(self._held), Counter(map(type, self._edges))
        return self._held + sum(r.reserve(budget, shares[type(r)]) for r in self._edges)

    def vertex_parts(self, part_bytes: int, whole_files: bool) -> Iterator[Part[Vertices]]:
        rules = Rules(
            self.text_labels, not self._numbered, self._options.skip_bad_lines, vertices=True
        )
        return cut_parts(self._vertices, part_bytes, whole_files, rules)

    def edge_parts(
        self, part_bytes: int, whole_files: bool, ids: IdRange | None
    ) -> Iterator[Part[Edges]]:
        if len(self._edges) > 1 and any(reader.holds_gil for reader in self._edges):
            # Even if the files differ in size: a resumed job then parses no finished file again.
            whole_files = True
        return cut_parts(self._edges, part_bytes, whole_files, self._edge_rules(ids))

    def _edge_rules(self, ids: IdRange | None) -> Rules:
        names_allowed = not (self._numbered or self._vertices)
        links = self.urls in URL_LEVELS
        return Rules(
            self.text_labels,
            names_allowed,
            self._options.skip_bad_lines,
            ranges=(ids, ids),
            links=links,
        )

    def check(self, tally: Tally) -> None:
        if 0 < tally.bad == tally.lines - tally.skipped + tally.extra:
            raise InputError(
                f"every line of {_some(self.edge_files)} is bad; leave out"
                " --skip-bad-lines to see why"
            )
        if tally.lines == tally.skipped and not self.stores:
            for reader in self._edges:
                reader.refuse_empty(_some(self.edge_files))
        self._check_counts(tally)

    def _check_counts(self, tally: Tally) -> None:
        """Raise `Refusal` if a file has more or fewer entries than its header declares.

        With `--skip-bad-lines`, add any missing entries to `tally.bad` instead.
        """
        for count, times in Counter(r.count for r in self._edges if r.count).items():
            found = tally.entries.get(count.where, 0) // times
            if self._options.skip_bad_lines:
                tally.bad += max(count.entries - found, 0)
            elif found != count.entries:
                raise Refusal(
                    f"{count.where} declares {count.entries:,} entries, but the file has {found:,}",
                    *([SKIP] if are_few(abs(count.entries - found), count.entries) else []),
                    code="wrong-count",
                    by_hand="download it again",
                )

    def warnings(self, tally: Tally) -> list[InputWarning]:
        return [warning for reader in self._edges for warning in reader.warnings(tally)][:_SHOWN]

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


def _share_budget(listing: Listing, budget: Budget | None) -> int:
    """Return the bytes of memory that `listing` takes, and set each file's budget to the rest."""
    contents = listing.edges + listing.vertices
    held = listing_bytes(max(len(contents), len(listing.file_infos)))
    if budget:
        budget.require(held + max(held, LEAST_WORKING), "converting this input")
        left = budget.without(held)
        for content in contents + listing.passed_by:
            content.budget = left
    return held


def _statement(readers: list[Reader], options: ReadOptions) -> Guess | None:
    """Return the option that would state explicitly what was detected in the first file.

    This is `--columns` for a table and `--format` otherwise. Return None if the user already gave
    that option, or if there is none to give.
    """
    if not readers or options.columns:
        return None
    first = readers[0]
    if first.choice:
        return Guess(columns=first.choice.columns)
    return Guess(format=first.format) if first.format and not options.format else None


def _url_level(readers: list[Reader], options: ReadOptions) -> str | None:
    """Return the URL level: the user's choice, or else the default of a file with relative links.

    Raise `InputError` if relative links are to be taken as written.
    """
    relative = [reader for reader in readers if reader.url_level]
    if relative and options.urls == AS_WRITTEN:
        raise InputError(
            f"most links in {_some([reader.content.name for reader in relative])} are relative, so"
            " as written they name no page; give --urls page, host or domain"
        )
    return options.urls or next((reader.url_level for reader in relative), None)


def _common_sides(readers: list[Reader], has_vertex_file: bool) -> int | None:
    """Return the label at which the second side starts, or None if the graph is not two-mode.

    Raise `InputError` if the files disagree, or if a two-mode graph comes with a vertex file.
    """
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
    """Return the largest range of ids that a file declares, or None if no file declares one.

    Raise `InputError` if the ranges start at different ids.
    """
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
    """Return a line for each detected layout, which names the files that have that layout."""
    files: dict[str, list[str]] = {}
    for reader in readers:
        files.setdefault(reader.summary, []).append(reader.content.name)
    lines = [f"{_some(names)}: {summary}" for summary, names in files.items()]
    if len(lines) > _SHOWN:
        lines[_SHOWN:] = [f"and files of {len(lines) - _SHOWN:,} more layouts"]
    return lines


def _describe_left_out(reasons: dict[str, str]) -> list[str]:
    files: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        files.setdefault(reason, []).append(name)
    return [f"left out: {_some(names)}: {reason}" for reason, names in files.items()]


def _some(names: list[str]) -> str:
    """Return file `names` for a message. Of more than two, give the first and a count."""
    if len(names) <= 2:
        return ", ".join(names)
    return f"{names[0]} and {len(names) - 1:,} more files"
