"""Add advice to a refusal of the input, after testing that advice on a sample of the input.

A *refusal* is an error for input that cannot be read as it is. It carries *guesses*: reading
options that might help. A guess *works* if a sample that is read with it has edges, few bad lines
and no serious warning. Only guesses that work are shown to the user. If a guess leads to another
refusal, it is tried again together with each guess of that refusal.
"""

import tempfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from fastcolor_ooc.base.budget import Budget
from fastcolor_ooc.base.errors import FastColorError, InputError, excerpt
from fastcolor_ooc.converters.build.inputs import list_inputs, open_listing
from fastcolor_ooc.converters.build.options import checked
from fastcolor_ooc.converters.build.sample import read_sample
from fastcolor_ooc.converters.containers.files import pipe_start
from fastcolor_ooc.converters.containers.listing import Listing
from fastcolor_ooc.converters.formats.probe import open_probe
from fastcolor_ooc.converters.formats.unread import is_binary
from fastcolor_ooc.converters.source import ReadOptions, Source
from fastcolor_ooc.converters.source.refusal import Guess, Refusal, are_few

# A trial reads at most this many files and about this many rows. Larger limits would delay the
# error message, and smaller ones would miss bad lines further down.
_FILES = 32
_ROWS = 500_000
# These warnings do not show that a guess is wrong. A user who follows the advice will get them.
_HARMLESS = ("urls-as-written", "forest")
# The most guesses that are combined. Each further one multiplies the number of samples to read.
_MOST_GUESSES = 3
_LAYOUTS = (
    "What is read: an edge to a row, in two columns; a page and its list of links, in a table or in"
    " JSON; and graph formats such as GraphML, DOT and Matrix Market"
)
# The options that may be suggested when the input is a Python object.
_FOR_OBJECTS = {"columns", "labels", "urls", "skip_bad_lines"}


def advise(
    refusal: Refusal, paths: Sequence[str], options: ReadOptions, budget: Budget | None
) -> Refusal:
    """Return a copy of `refusal` whose message names the guesses that work.

    If no guess works, the message shows the first rows of the input and lists the supported layouts
    instead.
    """
    working: list[Guess] = []
    rows = refusal.rows
    with tempfile.TemporaryDirectory() as folder, suppress(FastColorError):
        trial = _Trial(refusal, [_saved(path, Path(folder)) for path in paths], options, budget)
        working = trial.working(refusal.guesses)
        rows = rows or trial.first_lines()
    if working:
        remedies = filter(None, [*map(Guess.spell, working), refusal.by_hand])
        return Refusal(f"{refusal.problem}; {', or '.join(remedies)}", code=refusal.code)
    shown = f" It starts with {' and '.join(map(excerpt, rows))}." if rows else ""
    return Refusal(f"{refusal}.{shown} {_LAYOUTS}", code=refusal.code)


def advise_untried(refusal: Refusal) -> Refusal:
    """Return `refusal` with its guesses added as untested hints, for a Python object as input.

    An object such as an iterator can be read only once, so no guess can be tried on it.
    """
    guesses = [guess for guess in refusal.guesses if guess.options.keys() <= _FOR_OBJECTS]
    if not guesses:
        return refusal
    remedies = ", or ".join(map(Guess.spell, guesses))
    text = f"{refusal}. It may help to {remedies}; preview=True shows what that reads"
    return Refusal(text, code=refusal.code)


def _saved(path: str, folder: Path) -> str:
    """Return a path from which the start of the input `path` can be read again.

    For a pipe, this is a new file in `folder` with the pipe's first bytes. Otherwise it is `path`
    itself.
    """
    start = pipe_start(path)
    if start is None:
        return path
    with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
        file.write(start)
    return file.name


@dataclass
class _Trial:
    """Tests the guesses of one refusal by reading samples of the input."""

    refusal: Refusal
    paths: Sequence[str]
    options: ReadOptions
    budget: Budget | None

    def working(self, guesses: Sequence[Guess]) -> list[Guess]:
        """Return the `guesses` that work, each combined with any further guesses that it needs.

        Guesses that skip bad lines lose data, so they are tried only if no other guess works.
        """
        for drops_lines in (False, True):
            group = [guess for guess in guesses if guess.drops_lines == drops_lines]
            if found := [done for guess in group if (done := self._complete(guess))]:
                return found
        return []

    def first_lines(self) -> list[str]:
        """Return the first two rows of the file that was refused, or [] if that file is binary."""
        for content in self._listing(self.options).edges[:1]:
            with open_probe(content, self.options) as probe:
                if not is_binary(probe.head):
                    return [line.text for line in probe.head.rows[:2]]
        return []

    def _complete(self, guess: Guess, more: int = _MOST_GUESSES - 1) -> Guess | None:
        """Return `guess`, combined with up to `more` further guesses if it needs them to work.

        Return None if it changes no option or cannot be made to work.
        """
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
        """Read a sample with `options`, and raise an error if the options do not work.

        The error is a `Refusal` with new guesses if a further option might help.
        """
        sample = read_sample(self._open, checked(options), self.budget, _ROWS)
        if not are_few(sample.tally.bad, sample.tally.bad + sample.rows):
            raise InputError("too many bad lines")
        codes = {warning.code for warning in sample.tally.warnings + sample.graph_warnings()}
        if "header-as-edge" in codes:
            raise Refusal("the first row may be a header", Guess(header=True))
        if "one-way" in codes and sample.ends().has_relative_links:
            raise Refusal("the links are relative", Guess(urls="page"))
        if codes.difference(_HARMLESS):
            raise InputError("the sample gives a warning")

    def _open(self, options: ReadOptions) -> Source:
        return open_listing(self._listing(options), options, self.budget)

    def _listing(self, options: ReadOptions) -> Listing:
        """Return a listing of the first few input files, with the refused file in front."""
        listing = list_inputs(self.paths, options)
        for files in (listing.edges, listing.vertices):
            files.sort(key=lambda content: content.name != self.refusal.file)
            del files[_FILES:]
        return listing
