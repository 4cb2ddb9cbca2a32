"""Define the interface between the readers of file formats and the code that builds a store.

A `Source` cuts the input into `Part`s. A *part* is a unit of work: it runs on a thread or on
another machine, may be run twice, and yields the same small *batches* of edges each time.

A *label* identifies a vertex in the input. The labels of one input are either all whole numbers or
all text. The *ends* of an edge are its source and its target. A *vertex file* lists labels, perhaps
with a name for each. The *URL level* says whether pages, hosts or domains are the vertices. A *bad
line* is a row that cannot be read as an edge.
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

MAX_VERTICES = 2**32 - 1  # the sort packs two vertex numbers into 64 bits
# The most characters of a dropped link that are kept as an example for the user.
EXAMPLE_LENGTH = 200
# The value of `ReadOptions.labels` after a label was found that is not a number. Unlike with
# "text", markers such as `NULL` still stand for missing values.
FOUND_TEXT = "text, as found"
URL_LEVELS = ("page", "host", "domain")
AS_WRITTEN = "as-written"
Batch_co = TypeVar("Batch_co", covariant=True)


@dataclass(frozen=True)
class ReadOptions:
    """The user's options for reading the input. A value of None means "detect this".

    `build/options.py` checks and describes each option.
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
        """Return whether `--include` or `--exclude` is given."""
        return bool(self.include or self.exclude)

    @property
    def folds_urls(self) -> bool:
        """Return whether labels are URLs that are to be reduced to pages, hosts or domains."""
        return self.urls in URL_LEVELS


class Edges(NamedTuple):
    """A batch of edges as the file has them, including self-loops and duplicates.

    Both columns are numbers, or both are text. Their memory may be reused as soon as the next batch
    is requested, even if that request only ends the iteration.
    """

    sources: Labels
    targets: Labels


class Links(NamedTuple):
    """A batch of web pages with their links as written, for a source that has a URL level.

    A batch is small enough for all its links to be resolved at once: at most `URL_SLICE_BYTES`,
    counting each page's URL once for each of its links.
    """

    pages: Text
    bases: Text  # the `<base href>` of each page as the page has it, or empty
    targets: Text  # the links; each ends in a line break, which would be slow to remove
    bounds: np.ndarray  # page `k` has the targets from `bounds[k]` up to `bounds[k + 1]`


class Vertices(NamedTuple):
    """A batch of rows of a vertex file: labels, and names if the file has them."""

    ids: Labels
    names: Text | None


@dataclass
class Tally:
    """Counts of what happened to the input's lines (or rows), and warnings from reading them."""

    lines: int = 0
    skipped: int = 0  # comments, headers, empty rows
    bad: int = 0  # dropped under `skip_bad_lines`
    extra: int = 0  # links after the first in a row's list; each can count as a bad line
    lone: int = 0  # isolated vertices; see `isolated.py`
    folded: int = 0  # links within one page, host or domain: self-loops that are not passed on
    followed: int = 0  # links whose source is a page
    dropped: int = 0  # links of which one end is not a web page
    revisited_pages: int = 0  # revisit records of web archives that stand for a page
    passed_over: int = 0  # bytes of web archives that were skipped after damaged data
    dropped_example: str | None = None
    warnings: list[InputWarning] = field(default_factory=list)  # the first of each code
    # For each file, a count that its reader checks at the end, such as the entries that were read.
    entries: dict[str, int] = field(default_factory=dict)
    records: dict[str, int] = field(default_factory=dict)  # web archive records, by outcome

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
        """Add `warning`, unless a warning with the same code was already added."""
        if all(warning.code != known.code for known in self.warnings):
            self.warnings.append(warning)


class IdRange(NamedTuple):
    """A declaration that the vertices are the integers from `first` to `first + size - 1`."""

    first: int
    size: int


class Choice(NamedTuple):
    """Which columns of one table are read, and why. Checks of the whole input use this."""

    columns: tuple[str, str]  # the ends, as `--columns` would name them
    layout: Hashable  # tables with equal layouts must have the same ends, unless it is None
    header: tuple[str, ...] | None = None  # of a text table; its later pieces may lack it
    evidence: tuple[str, ...] = ()  # text for the user
    warnings: tuple[InputWarning, ...] = ()
    possible_header: tuple[bytes, bytes] | None = None  # the first edge, if it could be a header
    has_every_link: bool = False  # the table has a referrer column besides the two that are read
    id_spaces: tuple[str, str] | None = None  # the names of the two sides, where they differ


class TextLabel(NamedTuple):
    """The first label in the input that is not a whole number, which makes all labels text."""

    where: str  # text for the user
    text: bytes = b""  # empty where the reader does not have it at hand


class TextLabelError(InputError):
    """Raised when a label is not a number, although the labels were being read as numbers.

    Reading the input again with `labels="text"` avoids the error.
    """

    def __init__(self, message: str, label: TextLabel | None = None) -> None:
        super().__init__(message)
        self.label = label


class Part(Protocol[Batch_co]):
    """A piece of the input that one task reads."""

    @property
    def size(self) -> int:
        """Return this part's share of `Source.size`, for reporting progress."""

    def batches(self, tally: Tally) -> Iterator[Batch_co]:
        """Yield the part's batches, counting its lines in `tally`.

        Bad input raises `InputError`.
        """


class Source(Protocol):
    """All the inputs of one conversion, presented as one graph."""

    description: list[str]  # what was detected, as lines for people
    file_infos: dict[str, FileInfo] | None  # by identity, every file read; None if one is a pipe
    size: int | None  # bytes to read
    text_labels: bool  # whether batches hold `Text`
    urls: str | None  # the URL level to apply to the labels, as in `ReadOptions`
    ids: IdRange | None  # the vertices, where a header declares them
    side_offset: int | None  # two-mode: label `side_offset + j` is vertex `j` of the second side
    stores: Sequence[Store]  # stores among the inputs; the other attributes describe only files
    edge_files: list[str]  # the names of the files with edges
    has_vertex_file: bool
    directed: bool  # false if a file says that the order of two ends means nothing
    holds_gil: bool  # all parts are parsed in Python, where a second thread only costs time
    suits_workers: bool  # parsing holds the GIL, and other processes can open the files
    choices: Sequence[Choice]  # one for each table
    statement: Guess | None  # options that would state what was detected; None if already given
    reader_bytes: int  # memory to read a part or cut parts, apart from the part's own content
    library_bytes: int  # the share of `reader_bytes` that all threads need only once

    def held_bytes(self, budget: Budget) -> int:
        """Return the bytes of `budget` that the source holds throughout, shared by all parts."""

    def vertex_parts(self, part_bytes: int, whole_files: bool) -> Iterator[Part[Vertices]]: ...

    def edge_parts(
        self, part_bytes: int, whole_files: bool, ids: IdRange | None
    ) -> Iterator[Part[Edges]]:
        """Yield the parts that hold the edges. The same arguments always give the same parts.

        A label outside `ids` makes a bad line. A file that can be read from any offset is cut into
        parts of about `part_bytes`. A compressed file is one part if `whole_files` is set.
        Otherwise, and for a pipe, this generator reads the file itself, and each part carries at
        most `part_bytes` of its content.
        """

    def check(self, tally: Tally) -> None:
        """Raise `InputError` if the `tally` of the whole input shows that it was misread.

        That is so if every line is bad, or if a file has more or fewer entries than it declares.
        With `skip_bad_lines`, missing entries are added to `tally.bad` instead.
        """

    def warnings(self, tally: Tally) -> list[InputWarning]:
        """Return the warnings that the readers draw from the `tally` of the whole input."""

    def unknown_vertex(self, label: int | bytes) -> InputError:
        """Return an error that locates the first edge with `label`, which the vertex file lacks."""
