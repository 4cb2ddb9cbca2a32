"""Define `Refusal`, the error for input that cannot be read as it is, and its suggested remedies.

A refusal carries *guesses*: reading options that might help. A reader cannot know whether they do,
so its message does not mention them. `build/advice.py` reads a sample with each guess, and adds the
guesses that work to the message.
"""

import shlex
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal

from fastcolor_ooc.base.errors import InputError

RefusalCode = Literal[
    "layout",  # the file is laid out in a way that is not read, or not without an option
    "bad-line",
    "wrong-count",  # the file has more or fewer entries than it declares
    "matrix",
    "unclear-header",
    "unclear-table",
    "unclear-ends",
    "no-ends",
    "no-such-columns",
]

_DELIMITER_NAMES = {" ": "space", "\t": "tab", "\x01": "ctrl-a"}
# If more than this share of the lines are bad, the layout was probably misunderstood, and skipping
# them would be the wrong advice.
_SMALL_SHARE = 0.2


class Guess:
    """Reading options that might help, and a clause that says when to use them.

    `options` maps fields of `ReadOptions` to values, where None means "leave this option out".
    `when` is a clause such as "if line 3 names the columns".
    """

    def __init__(self, when: str = "", **options: Any) -> None:
        self.when, self.options = when, options

    @property
    def drops_lines(self) -> bool:
        return "skip_bad_lines" in self.options

    def joined(self, other: "Guess") -> "Guess":
        """Return one guess with the options of both this guess and `other`."""
        return Guess(self.when or other.when, **self.options, **other.options)

    def spell(self) -> str:
        """Return the advice as a clause, such as "pass --header if line 3 names the columns"."""
        given = [_flag(name, value) for name, value in self.options.items() if value is not None]
        dropped = [f"--{name}" for name, value in self.options.items() if value is None]
        steps = (("leave out", dropped), ("pass", given))
        spelled = " and ".join(" ".join([verb, *flags]) for verb, flags in steps if flags)
        return f"{spelled} {self.when}".rstrip()


def _flag(name: str, value: Any) -> str:
    """Return an option as it is typed in a shell."""
    name = name.replace("_", "-")
    if isinstance(value, bool):
        return f"--{name}" if value else f"--no-{name}"
    text = ",".join(value) if isinstance(value, tuple) else _DELIMITER_NAMES.get(value, value)
    return f"--{name} {shlex.quote(text) if text.isprintable() else ascii(text)}"


SKIP = Guess(skip_bad_lines=True)
OTHER_FORMAT = Guess(format=None)


class Refusal(InputError):
    """An error for input that cannot be read as it is, with guesses at options that might help.

    `by_hand` is a remedy that needs no option, such as editing the file. `rows` are the first rows
    of the table, if known, to show to the user.
    """

    def __init__(
        self,
        problem: str,
        *guesses: Guess,
        code: RefusalCode = "layout",
        by_hand: str = "",
        rows: Sequence[str] = (),
    ) -> None:
        super().__init__(f"{problem}; {by_hand}" if by_hand else problem)
        self.problem, self.guesses, self.by_hand, self.rows = problem, guesses, by_hand, rows
        self.code = code
        self.file: str | None = None  # set by `blaming`


@contextmanager
def blaming(file: str) -> Iterator[None]:
    """Record `file` as the file at fault in any `Refusal` of the `with` block that names none."""
    try:
        yield
    except Refusal as refusal:
        refusal.file = refusal.file or file
        raise


def are_few(bad: int, lines: int) -> bool:
    """Return whether `bad` lines out of `lines` are few enough to be flaws in a well-read file."""
    return bad <= _SMALL_SHARE * lines
