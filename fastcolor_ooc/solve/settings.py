"""The options of a run, and the deadline that its time limit sets."""

import math
from collections.abc import Callable
from dataclasses import dataclass

# A search is checkpointed this often. A stopped run loses at most about this much work, and more
# frequent checkpoints would spend the time on writing.
RECORD_SECONDS = 2


@dataclass(frozen=True)
class Settings:
    """The user's options that steer the search."""

    method: str = "best"
    seed: int = 0
    time_limit: float = 60.0
    fresh: bool = False
    kernel_memory: int | None = None
    max_colors: int | None = None

    def is_decided(self, lower: int, colors: float) -> bool:
        """Return whether the search can stop, given a bound `lower` and a coloring with `colors`.

        Without `max_colors`, it can when the two meet. With `max_colors`, it can as soon as they
        show whether that many colors suffice for all vertices.
        """
        if self.max_colors is None:
            return colors <= lower
        return colors <= self.max_colors or lower > self.max_colors


@dataclass
class Deadline:
    """The time at which `--time-limit` ends. The limit starts to run after the first coloring."""

    clock: Callable[[], float]
    limit: float
    at: float = math.inf

    def start(self, spent: float) -> None:
        """Start the time limit now, less the seconds that an interrupted run has `spent`.

        A later call never postpones the deadline.
        """
        self.at = min(self.at, self.clock() + self.limit - spent)

    @property
    def left(self) -> float:
        """Return the seconds until the deadline, which are infinite before `start`."""
        return self.at - self.clock()
