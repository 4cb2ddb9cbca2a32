"""Advice that has been tried. A refusal names an option only if a sample reads well with it.

A guess works if the sample has edges, no bad lines and no cause for a warning. If it leads to
another refusal, the guesses of that one are added to it.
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

_FILES = 32
_ROWS = 500_000  # that are read, for bad lines
# Warnings that are no fault of the guess. The user gets them on following the advice.
_HARMLESS = ("urls-as-written", "forest")
_MOST_GUESSES = 3  # that are tried together
_LAYOUTS = (
    "What is read: an edge to a row, in two columns; a page and its list of links, in a table or in"
    " JSON; and graph formats such as GraphML, DOT and Matrix Market"
)
_FOR_OBJECTS = {"columns", "labels", "urls", "skip_bad_lines"}


def advise(
    refusal: Refusal, paths: Sequence[str], options: ReadOptions, budget: Budget | None
) -> Refusal:
    """Return the refusal for the user: with the guesses that work, or else with the first rows."""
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
    """Return the same for a Python object. That is read only once, so no guess can be tried."""
    guesses = [guess for guess in refusal.guesses if guess.options.keys() <= _FOR_OBJECTS]
    if not guesses:
        return refusal
    remedies = ", or ".join(map(Guess.spell, guesses))
    text = f"{refusal}. It may help to {remedies}; preview=True shows what that reads"
    return Refusal(text, code=refusal.code)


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
        """Raise unless the sample reads well. A `Refusal` has guesses at what else it needs."""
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
        """Some files of the input, with the one at fault first."""
        listing = list_inputs(self.paths, options)
        for files in (listing.edges, listing.vertices):
            files.sort(key=lambda content: content.name != self.refusal.file)
            del files[_FILES:]
        return listing
