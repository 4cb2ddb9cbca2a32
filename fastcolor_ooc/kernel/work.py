"""Long computations as generators that pause often and say how much they did.

Work is counted in ticks, each about the cost of reading one adjacency entry. Counting in place
of timing lets a run repeat exactly, and the pauses let it take turns and notice signals.
"""

from collections.abc import Callable, Generator
from contextlib import closing
from typing import TypeVar

import numpy as np

from fastcolor_ooc.runtime.jit import subroutine

T = TypeVar("T")
Work = Generator[int, None, T]

PIECE = 1 << 23
"""The ticks after which a compiled function returns."""
TURN = 4 * PIECE
"""The ticks that a thread works in one step of a search."""


def complete(work: Work[T]) -> T:
    """Run `work` to its end and return its result."""
    while True:
        try:
            next(work)
        except StopIteration as end:
            return end.value


def as_long_as(wanted: Callable[[], bool], work: Work[T]) -> Work[T | None]:
    """Do `work`, but drop it at the first pause where it is no longer `wanted`."""
    with closing(work):
        while wanted():
            try:
                yield next(work)
            except StopIteration as end:
                return end.value
    return None


def at_most(ticks: int, work: Work[T]) -> Work[T | None]:
    """Do `work`, but drop it at the first pause after that many ticks."""
    with closing(work):
        while ticks > 0:
            try:
                spent = next(work)
            except StopIteration as end:
                return end.value
            ticks -= spent
            yield spent
    return None


def random_state(*seeds: int) -> np.ndarray:
    """The state for `random_below`. Different seeds give unrelated sequences."""
    return np.random.SeedSequence([seed % 2**64 for seed in seeds]).generate_state(1, np.uint64)


@subroutine
def random_below(state: np.ndarray, sides: int) -> np.int64:
    """A random number below `sides`, from the high half of a congruential generator."""
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (np.int64(state[0] >> np.uint64(32)) * sides) >> 32
