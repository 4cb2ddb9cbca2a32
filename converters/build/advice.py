"""Advice that has been tried. A refusal names an option only if a sample reads well with it.

A guess works if the sample has edges, no bad lines and no cause for a warning. If it leads to
another refusal, the guesses of that one are added to it.
"""

import tempfile
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

from fastcolor_ooc.base.budget import Budget
from fastcolor_ooc.base.budget.sort import require_reader
from fastcolor_ooc.base.errors import FastColorError, InputError, excerpt
from fastcolor_ooc.base.text import Labels, Text
from fastcolor_ooc.converters.build.inputs import list_inputs, open_listing
from fastcolor_ooc.converters.build.options import checked
from fastcolor_ooc.converters.build.warnings import is_rare, stray_words
from fastcolor_ooc.converters.containers.files import pipe_start
from fastcolor_ooc.converters.containers.listing import Listing
from fastcolor_ooc.converters.formats.probe import open_probe
from fastcolor_ooc.converters.formats.unread import is_binary
from fastcolor_ooc.converters.source import FOUND_TEXT, ReadOptions, Source, Tally, TextLabelError
from fastcolor_ooc.converters.source.refusal import Guess, Refusal, are_few
from fastcolor_ooc.converters.source.validate import size
from fastcolor_ooc.converters.tables.pairs import Pair
from fastcolor_ooc.converters.tables.values import ALIKE, SampledColumn
from fastcolor_ooc.converters.urls.step import apply_level

_FILES = 32
_ROWS = 500_000  # that are read, for bad lines
_EDGES, _LABEL_BYTES = 20_000, 100  # that are kept, for warnings
_PART_BYTES = 1 << 20
_MOST_GUESSES = 3  # that are tried together
_LAYOUTS = (
    "What is read: an edge to a row, in two columns; a page and its list of links, in a table or in"
    " JSON; and graph formats such as GraphML, DOT and Matrix Market"
)
_FOR_OBJECTS = {"columns", "labels", "urls", "skip_bad_lines"}


def advise(
    refusal: Refusal, paths: Sequence[str], options: ReadOptions, budget: Budget | None
) -> InputError:
    """The error for the user: with the guesses that work, or else with the first rows."""
    working: list[Guess] = []
    rows = refusal.rows
    with tempfile.TemporaryDirectory() as folder, suppress(FastColorError):
        trial = _Trial(refusal, [_saved(path, Path(folder)) for path in paths], options, budget)
        working = trial.working(refusal.guesses)
        rows = rows or trial.first_lines()
    if working:
        remedies = filter(None, [*map(Guess.spell, working), refusal.by_hand])
        return InputError(f"{refusal.problem}; {', or '.join(remedies)}")
    shown = f" It starts with {' and '.join(map(excerpt, rows))}." if rows else ""
    return InputError(f"{refusal}.{shown} {_LAYOUTS}")


def advise_untried(refusal: Refusal) -> InputError:
    """For a Python object, which is read only once. The error says that they are guesses."""
    guesses = [guess for guess in refusal.guesses if guess.options.keys() <= _FOR_OBJECTS]
    if not guesses:
        return InputError(str(refusal))
    remedies = ", or ".join(map(Guess.spell, guesses))
    return InputError(f"{refusal}. It may help to {remedies}; preview=True shows what that reads")


def _saved(path: str, folder: Path) -> str:
    """A pipe cannot be read again, so a file with its start stands in for it."""
    start = pipe_start(path)
    if start is None:
        return path
    with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
        file.write(start)
    return file.name


@dataclass
class _Trial:
    refusal: Refusal
    paths: Sequence[str]
    options: ReadOptions
    budget: Budget | None

    def working(self, guesses: Sequence[Guess]) -> list[Guess]:
        """To drop lines is the last resort."""
        for drops_lines in (False, True):
            group = [guess for guess in guesses if guess.drops_lines == drops_lines]
            if found := [done for guess in group if (done := self._complete(guess))]:
                return found
        return []

    def first_lines(self) -> list[str]:
        """Of the file at fault, if that is text."""
        for content in self._listing(self.options).edges[:1]:
            with open_probe(content, self.options) as probe:
                if not is_binary(probe.head):
                    return [line.text for line in probe.head.rows[:2]]
        return []

    def _complete(self, guess: Guess, more: int = _MOST_GUESSES - 1) -> Guess | None:
        """The guess if it works, together with up to `more` others that it needs."""
        options = replace(self.options, **guess.options)
        if options == self.options:
            return None
        try:
            self._read(options)
        except Refusal as next_refusal:
            for other in next_refusal.guesses if more else ():
                is_new = other.options.keys().isdisjoint(guess.options)
                if is_new and (both := self._complete(guess.joined(other), more - 1)):
                    return both
            return None
        except FastColorError:
            return None
        return guess

    def _read(self, options: ReadOptions) -> None:
        """Raises unless the sample reads well."""
        source = open_listing(self._listing(options), checked(options), self.budget)
        if self.budget:
            require_reader(self.budget.without(source.held_bytes(self.budget)), source.reader_bytes)
        try:
            sample = _read_sample(source)
        except TextLabelError:
            if source.text_labels:
                raise
            return self._read(replace(options, labels=FOUND_TEXT))
        _check(sample, source, options)

    def _listing(self, options: ReadOptions) -> Listing:
        """Some files of the input, with the one at fault first."""
        listing = list_inputs(self.paths, options)
        for files in (listing.edges, listing.vertices):
            files.sort(key=lambda content: content.name != self.refusal.file)
            del files[_FILES:]
        return listing


@dataclass
class _Sample:
    tally: Tally = field(default_factory=Tally)
    edges: list[tuple[bytes, bytes]] = field(default_factory=list)  # the first, without loops
    rows: int = 0  # good ones


def _read_sample(source: Source) -> _Sample:
    sample = _Sample()
    vertices = (b for p in source.vertex_parts(_PART_BYTES, False) for b in p.batches(sample.tally))
    for ids, _ in vertices:
        sample.rows += size(ids)
        if sample.rows > _ROWS:
            break
    stop = sample.rows + _ROWS
    parts = apply_level(source, source.edge_parts(_PART_BYTES, False, source.ids))
    for batch in (batch for part in parts for batch in part.batches(sample.tally)):
        if room := _EDGES - len(sample.edges):
            pairs = zip(_spelled(batch.sources), _spelled(batch.targets), strict=True)
            sample.edges += islice(((u, v) for u, v in pairs if u != v), room)
        sample.rows += size(batch.sources)
        if sample.rows + sample.tally.bad > stop:
            return sample
    source.check(sample.tally)
    return sample


def _spelled(labels: Labels) -> list[bytes]:
    if not isinstance(labels, Text):
        return [b"%d" % label for label in labels.tolist()]
    return [_shortened(label) for label in labels.tolist()]


def _shortened(label: bytes) -> bytes:
    """Its start shows its kind, and a hash tells it from others."""
    return label if len(label) <= _LABEL_BYTES else b"%s%d" % (label[:_LABEL_BYTES], hash(label))


def _check(sample: _Sample, source: Source, options: ReadOptions) -> None:
    """Raise for the causes of the warnings of `warnings.py`, as far as a sample shows them."""
    if not sample.edges or not are_few(sample.tally.bad, sample.tally.bad + sample.rows):
        raise InputError("too few edges")
    if source.directed:
        _check_ends_meet(sample.edges)
    degrees = Counter(label for edge in set(map(frozenset, sample.edges)) for label in edge)
    if options.labels != "text" and stray_words([Text.of(list(degrees))], len(degrees)):
        raise InputError("words among numbers")
    is_alone = [degrees[u] == degrees[v] == 1 for u, v in sample.edges]
    if sample.edges[0] == source.possible_header and is_alone[0] and is_rare(is_alone[1:]):
        raise Refusal("the first row may be a header", Guess(header=True))


def _check_ends_meet(edges: Sequence[tuple[bytes, bytes]]) -> None:
    """In a part of a large graph they may not meet yet, so there they need only be alike."""
    sources, targets = (
        SampledColumn("", [[label.decode(errors="replace")] for label in ends])
        for ends in zip(*edges, strict=True)
    )
    pair = Pair(sources, targets)
    if pair.share or (len(edges) == _EDGES and pair.likeness >= ALIKE):
        return
    guesses = [Guess(urls="page")] if pair.has_relative_links else []
    raise Refusal("no vertex is both a source and a target", *guesses)
