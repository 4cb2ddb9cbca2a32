"""What the user asks of a run, and the time that it may take."""

import math
from collections.abc import Callable
from dataclasses import dataclass

RECORD_SECONDS = 2  # between checkpoints of a search


@dataclass(frozen=True)
class Settings:
    method: str = "best"
    seed: int = 0
    time_limit: float = 60.0
    fresh: bool = False
    kernel_memory: int | None = None
    max_colors: int | None = None

    def is_decided(self, lower: int, colors: float) -> bool:
        """Return whether these bounds end the search for a coloring of all vertices.

        With `max_colors`, the only question is whether that many colors suffice.
        """
        if self.max_colors is None:
            return colors <= lower
        return colors <= self.max_colors or lower > self.max_colors


@dataclass
class Deadline:
    """The end of `--time-limit`, whose clock starts after the first coloring."""

    clock: Callable[[], float]
    limit: float
    at: float = math.inf

    def start(self, spent: float) -> None:
        """`spent` is what an interrupted run has used. Only the first call counts."""
        self.at = min(self.at, self.clock() + self.limit - spent)

    @property
    def left(self) -> float:
        return self.at - self.clock()
