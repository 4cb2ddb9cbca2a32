"""A refusal of the input, with the options that might get past it.

A reader only guesses at those. Its own words name no option: `build/advice.py` reads a sample with
each guess, and adds those that work.
"""

from collections.abc import Sequence
from typing import Any

from fastcolor_ooc.base.errors import InputError

_SMALL_SHARE = 0.2


class Guess:
    """Values for fields of `ReadOptions`, and a clause such as "if line 3 names the columns"."""

    def __init__(self, when: str = "", **options: Any) -> None:
        self.when, self.options = when, options

    @property
    def drops_lines(self) -> bool:
        return "skip_bad_lines" in self.options

    def joined(self, other: "Guess") -> "Guess":
        return Guess(self.when or other.when, **self.options, **other.options)


SKIP = Guess(skip_bad_lines=True)
OTHER_FORMAT = Guess(format=None)


class Refusal(InputError):
    """`by_hand` is a remedy that takes no option. `rows` are the first of a table, if known."""

    def __init__(
        self, problem: str, *guesses: Guess, by_hand: str = "", rows: Sequence[str] = ()
    ) -> None:
        super().__init__(f"{problem}; {by_hand}" if by_hand else problem)
        self.problem, self.guesses, self.by_hand, self.rows = problem, guesses, by_hand, rows


def are_few(bad: int, lines: int) -> bool:
    """Whether so many bad lines are flaws of the file, and no sign that it was misunderstood."""
    return bad <= _SMALL_SHARE * lines
