"""Long computations as generators that pause often and say how much they did.

Work is counted in operations (`ops`), each about the cost of reading one adjacency entry. Counting
in place of timing lets a run repeat exactly, and the pauses let it share a thread and stop.
"""

from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import TypeVar

import numpy as np

from fastcolor_ooc.runtime.jit import subroutine

T = TypeVar("T")
Work = Generator[int, None, T]

OPS_PER_CALL = 1 << 23
"""The operations after which a compiled function returns."""
TIME_SLICE = 4 * OPS_PER_CALL
"""The operations that a thread works in one step of a search."""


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


def at_most(ops: int, work: Work[T]) -> Work[T | None]:
    """Do `work`, but drop it at the first pause after that many operations."""
    with closing(work):
        while ops > 0:
            try:
                spent = next(work)
            except StopIteration as end:
                return end.value
            ops -= spent
            yield spent
    return None


def in_parallel(works: list[Work[T]]) -> Work[list[T]]:
    """Do each work on a thread of its own, in lockstep. Counts the operations of the busiest."""
    if len(works) == 1:
        return [(yield from works[0])]
    results: dict[int, T] = {}

    def advance(i: int) -> int:
        ops = 0
        try:
            while ops < OPS_PER_CALL:
                ops += next(works[i])
        except StopIteration as end:
            results[i] = end.value
        return ops

    with ThreadPoolExecutor(len(works), "search") as threads:
        while busy := [i for i in range(len(works)) if i not in results]:
            yield max(threads.map(advance, busy))
    return [results[i] for i in range(len(works))]


def luby(i: int) -> int:
    """Term i of 1, 1, 2, 1, 1, 2, 4, ...: restart lengths that suit any distribution of luck."""
    while i & (i + 1):
        i -= (1 << (i.bit_length() - 1)) - 1
    return (i + 1) // 2


def random_state(*seeds: int) -> np.ndarray:
    """The state for `random_below`. Different seeds give unrelated sequences."""
    return np.random.SeedSequence([seed % 2**64 for seed in seeds]).generate_state(1, np.uint64)


@subroutine
def random_below(state: np.ndarray, sides: int) -> np.int64:
    """A random number below `sides`, from the high half of a congruential generator."""
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (np.int64(state[0] >> np.uint64(32)) * sides) >> 32
