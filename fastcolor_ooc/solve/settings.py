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
