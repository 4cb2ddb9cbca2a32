"""The one interface between the readers of formats and the code that builds a store.

A `Source` cuts the input into `Part`s. A part is a unit of work: it runs on a thread or on
another machine, may be run twice, and yields the same small batches each time.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, Protocol, TypeVar

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.source.refusal import Guess
from fastcolor_ooc.converters.source.warning import InputWarning

if TYPE_CHECKING:  # `--help` imports this module, for `ReadOptions`
    import numpy as np

    from fastcolor_ooc.base.budget import Budget
    from fastcolor_ooc.base.text import Labels, Text
    from fastcolor_ooc.files import FileInfo
    from fastcolor_ooc.store.graph import Store

MAX_VERTICES = 2**32 - 1
EXAMPLE_LENGTH = 200  # characters of a dropped link
# For `ReadOptions.labels`, once a name has shown. Unlike "text", it leaves null markers null.
FOUND_TEXT = "text, as found"
URL_LEVELS = ("page", "host", "domain")
AS_WRITTEN = "as-written"
Batch_co = TypeVar("Batch_co", covariant=True)


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about the input. None leaves a matter to detection.

    `build/options.py` checks and describes each.
    """

    format: str | None = None
    labels: str = "auto"  # or "text"
    names: tuple[str, ...] = ()  # paths of vertex files
    columns: tuple[str, str] | None = None  # names, or positions from 1
    delimiter: str | None = None
    header: bool | None = None
    encoding: str | None = None
    skip_bad_lines: bool = False
    urls: str | None = None  # one of `URL_LEVELS`, or `AS_WRITTEN`
    include: tuple[str, ...] = ()  # regular expressions, for names or labels
    exclude: tuple[str, ...] = ()

    @property
    def filters(self) -> bool:
        return bool(self.include or self.exclude)

    @property
    def folds_urls(self) -> bool:
        return self.urls in URL_LEVELS


class Edges(NamedTuple):
    """Edges as the file has them, loops and repeats included. Both columns are of one kind.

    The arrays are valid until the next batch is asked for, even if there is none.
    """

    sources: Labels
    targets: Labels


class Links(NamedTuple):
    """The links of some pages, for a source with a level of URLs. A batch is small enough to be
    resolved at once: `URL_SLICE_BYTES`, with each page's URL counted once for each of its links."""

    pages: Text
    bases: Text  # the `<base href>` of each page as the page has it, or empty
    targets: Text  # each with a line break after it, which would take long to remove
    bounds: np.ndarray  # page `k` has the targets from `bounds[k]` up to `bounds[k + 1]`


class Vertices(NamedTuple):
    """Rows of a vertex file."""

    ids: Labels
    names: Text | None


@dataclass
class Tally:
    """What became of the lines (or rows) of the input."""

    lines: int = 0
    skipped: int = 0  # comments, headers, empty rows
    bad: int = 0  # dropped under `skip_bad_lines`
    extra: int = 0  # links beyond the first of each list, which may be bad one by one
    lone: int = 0  # isolated vertices; see `isolated.py`
    folded: int = 0  # links within one vertex: self-loops that are not passed on
    followed: int = 0  # links whose source is a page
    dropped: int = 0  # links from or to no page
    revisited_pages: int = 0  # revisit records of web archives that stand for a page
    passed_over: int = 0  # bytes of web archives that were lost behind a damage
    dropped_example: str | None = None
    warnings: list[InputWarning] = field(default_factory=list)  # the first of each code
    entries: dict[str, int] = field(
        default_factory=dict
    )  # by file: what its reader checks at the end
    records: dict[str, int] = field(default_factory=dict)  # of web archives, by what they gave

    def add(self, other: Tally) -> None:
        self.lines += other.lines
        self.skipped += other.skipped
        self.bad += other.bad
        self.extra += other.extra
        self.lone += other.lone
        self.folded += other.folded
        self.followed += other.followed
        self.dropped += other.dropped
        self.revisited_pages += other.revisited_pages
        self.passed_over += other.passed_over
        self.dropped_example = self.dropped_example or other.dropped_example
        for warning in other.warnings:
            self.warn(warning)
        for kind, count in other.records.items():
            self.records[kind] = self.records.get(kind, 0) + count
        for file, count in other.entries.items():
            self.entries[file] = self.entries.get(file, 0) + count

    def warn(self, warning: InputWarning) -> None:
        """Keep `warning`, unless one with the same code is kept already."""
        if all(warning.code != known.code for known in self.warnings):
            self.warnings.append(warning)


class IdRange(NamedTuple):
    """The vertices are exactly the whole numbers from `first` to `first + size - 1`."""

    first: int
    size: int


class Choice(NamedTuple):
    """What was decided about one table, for the checks that look at the whole input."""

    columns: tuple[str, str]  # the ends, as `--columns` would name them
    layout: Hashable  # tables with equal layouts must have the same ends, unless it is None
    header: tuple[str, ...] | None = None  # of a text table; its later pieces may lack it
    evidence: tuple[str, ...] = ()  # for people
    warnings: tuple[InputWarning, ...] = ()
    possible_header: tuple[bytes, bytes] | None = None  # the first edge, if it could be a header
    has_every_link: bool = False  # it keeps each page's referrer apart from the links that are read
    id_spaces: tuple[str, str] | None = None  # the names of the two sides, where they differ


class TextLabel(NamedTuple):
    """The first label that is no whole number. It makes all labels of the input text."""

    where: str  # for people
    text: bytes = b""  # empty where the reader does not have it at hand


class TextLabelError(InputError):
    """A name stands where numbers stood so far. Reading again with `labels="text"` gets past it."""

    def __init__(self, message: str, label: TextLabel | None = None) -> None:
        super().__init__(message)
        self.label = label


class Part(Protocol[Batch_co]):
    @property
    def size(self) -> int:
        """This part's share of `Source.size`, for progress."""

    def batches(self, tally: Tally) -> Iterator[Batch_co]:
        """Read the part, counting its lines into `tally`. Bad input raises `InputError`."""


class Source(Protocol):
    """All the inputs of one conversion, as one graph."""

    description: list[str]  # what was detected, as lines for people
    file_infos: dict[str, FileInfo] | None  # by identity, every file read; None if one is a pipe
    size: int | None  # bytes to read
    text_labels: bool  # whether batches hold `Text`
    urls: str | None  # the level that they are to be brought to, as in `ReadOptions`
    ids: IdRange | None  # the vertices, where a header declares them
    side_offset: int | None  # two-mode: label `side_offset + j` is vertex `j` of the second side
    stores: Sequence[Store]  # given as input; all else here is about the files beside them
    edge_files: list[str]  # their names
    has_vertex_file: bool
    directed: bool  # false if a file says that the order of two ends means nothing
    holds_gil: bool  # all parts are parsed in Python, where a second thread only costs time
    suits_workers: bool  # they hold the GIL, and other processes can open their files
    choices: Sequence[Choice]  # one for each table
    statement: Guess | None  # options that would state how the input is read; None if they do
    reader_bytes: int  # what a running part, or the generator, holds besides content it carries
    library_bytes: int  # of those, what all threads share

    def held_bytes(self, budget: Budget) -> int:
        """How much of this budget is held once for all the parts."""

    def vertex_parts(self, part_bytes: int, whole_files: bool) -> Iterator[Part[Vertices]]: ...

    def edge_parts(
        self, part_bytes: int, whole_files: bool, ids: IdRange | None
    ) -> Iterator[Part[Edges]]:
        """The parts, the same ones for the same arguments. A label outside `ids` is a bad line.

        What can be read from any offset is cut into parts of about `part_bytes`. A compressed
        file is one part if `whole_files`. Otherwise, and for a pipe, this generator reads it,
        and each part carries at most `part_bytes` of its content.
        """

    def check(self, tally: Tally) -> None:
        """Raise `InputError` if the edges read fall short of, or exceed, a count that binds.

        Under `skip_bad_lines`, add the missing entries to `tally.bad` instead.
        """

    def warnings(self, tally: Tally) -> list[InputWarning]:
        """Return the warnings that the readers draw from the `tally` of the whole input."""

    def unknown_vertex(self, label: int | bytes) -> InputError:
        """The error for the first edge with this label, which the vertex file lacks."""
