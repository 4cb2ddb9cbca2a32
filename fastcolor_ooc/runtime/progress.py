"""Show progress on standard error, and record the time that each phase of a job takes."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from fastcolor_ooc.base.machine import release_memory

# Seconds of silence after which a log gets a line on the current phase. That shows that the job is
# alive, without flooding the log.
_LINE_SECONDS = 30

_SHAPES = {  # formats of bars without a rate, by (unit, whether the total is unknown)
    ("entries", True): "{desc}{postfix}",
    ("s", False): "{l_bar}{bar}| [{elapsed}<{remaining}{postfix}]",
}


class Progress:
    """Shows progress as bars on a terminal, or as timestamped lines in a log."""

    def __init__(self, quiet: bool) -> None:
        self.phases: dict[str, float] = {}
        self._quiet = quiet or sys.stderr is None
        self._terminal = not self._quiet and sys.stderr.isatty()
        self._started = self._last_line = time.monotonic()
        self._bounds = ""
        self._compiled_seconds = 0.0
        self._compiling_since: float | None = None
        self._announced = False

    def elapsed(self) -> float:
        return time.monotonic() - self._started

    def clock(self) -> float:
        """Return the seconds since the job started, not counting time spent on compiling."""
        now = self._compiling_since or time.monotonic()
        return now - self._started - self._compiled_seconds

    def show_bounds(self, bounds: str) -> None:
        """Show the text `bounds`, on the best result so far, in every later progress
        bar or line.
        """
        self._bounds = bounds

    def say(self, text: str) -> None:
        """Print the line `text` to standard error, unless the job is quiet."""
        self._last_line = time.monotonic()
        if self._quiet:
            return
        # A log that cannot be written is no reason to lose a night's work.
        with suppress(OSError):
            if self._terminal:
                from tqdm import tqdm

                tqdm.write(text, file=sys.stderr)
            else:
                print(time.strftime("%Y-%m-%d %H:%M:%S"), text, file=sys.stderr, flush=True)

    @contextmanager
    def phase(
        self, name: str, total: float | None = None, unit: str = "entries", detail: str = ""
    ) -> Iterator[Callable[[float], Any]]:
        """Time a phase, and yield a function to call with each amount of work that is done."""
        started, title = self.clock(), f"{name} {detail}".strip()
        try:
            if self._terminal:
                with self._bar(title, total, unit) as advance:
                    yield advance
            else:
                yield self._logger(title, total, unit)
        finally:
            self.phases[name] = self.phases.get(name, 0.0) + self.clock() - started

    @contextmanager
    def _bar(self, title: str, total: float | None, unit: str) -> Iterator[Callable[[float], None]]:
        from tqdm import tqdm

        def advance(amount: float) -> None:
            bar.set_postfix_str(self._bounds, refresh=False)
            bar.update(amount)

        with tqdm(
            desc=title,
            total=total,
            unit=unit if unit == "B" else f" {unit}",
            unit_scale=True,
            leave=False,
            bar_format=_SHAPES.get((unit, total is None)),
            postfix=self._bounds,
        ) as bar:
            yield advance

    def _logger(self, title: str, total: float | None, unit: str) -> Callable[[float], None]:
        done = 0.0

        def advance(amount: float) -> None:
            nonlocal done
            done += amount
            if time.monotonic() - self._last_line >= _LINE_SECONDS:
                share = f"{done / total:.0%}" if total else f"{done:,.0f} {unit}"
                self.say(f"{title}: {share}" + (f"; {self._bounds}" if self._bounds else ""))

        return advance

    @contextmanager
    def compiling(self) -> Iterator[None]:
        """Pause `clock` while the `with` block compiles code.

        Only one thread compiles at a time.
        """
        self._compiling_since = since = time.monotonic()
        if not self._announced:
            self._announced = True
            self.say("compiling; the code is cached for later runs")
        try:
            yield
        finally:
            release_memory()
            self._compiled_seconds += time.monotonic() - since
            self.phases["compile"], self._compiling_since = self._compiled_seconds, None
