"""Run long computations as generators that pause often and report how much they did.

A `Work[T]` yields a count at each pause, and returns a T at its end. The count is of operations
(ops), each of which costs about as much as reading one neighbor in an adjacency list. Counting
instead of timing lets a run repeat exactly, and the pauses let a computation share a thread or be
stopped.
"""

from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import TypeVar

import numpy as np

from fastcolor_ooc.runtime.jit import subroutine

T = TypeVar("T")
Work = Generator[int, None, T]

# A compiled function returns after this many operations. That is soon enough to see a signal, and
# late enough that the cost of a call from Python does not matter.
OPS_PER_CALL = 1 << 23
# A thread works for this many operations in one step of a search, about a tenth of a second.
TIME_SLICE = 4 * OPS_PER_CALL


def complete(work: Work[T]) -> T:
    """Run `work` to its end and return its result."""
    while True:
        try:
            next(work)
        except StopIteration as end:
            return end.value


def as_long_as(wanted: Callable[[], bool], work: Work[T]) -> Work[T | None]:
    """Run `work` and return its result, or return None at a pause where `wanted()` is false."""
    with closing(work):
        while wanted():
            try:
                yield next(work)
            except StopIteration as end:
                return end.value
    return None


def at_most(ops: int, work: Work[T]) -> Work[T | None]:
    """Run `work` and return its result, or None at the first pause after `ops` operations."""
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
    """Run each of `works` on its own thread, and return their results in the same order.

    The threads pause together, and each pause reports the operations of the busiest.
    """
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
    """Return term `i`, counted from 1, of the Luby sequence 1, 1, 2, 1, 1, 2, 4, ...

    Restarts of these lengths do well whatever the distribution of a search's running time.
    """
    while i & (i + 1):
        i -= (1 << (i.bit_length() - 1)) - 1
    return (i + 1) // 2


def random_state(*seeds: int) -> np.ndarray:
    """Return a new state for `random_below`. Different `seeds` give unrelated sequences."""
    return np.random.SeedSequence([seed % 2**64 for seed in seeds]).generate_state(1, np.uint64)


@subroutine
def random_below(state: np.ndarray, sides: int) -> np.int64:
    """Return a random number from 0 to `sides - 1`, and advance the generator's `state`."""
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (np.int64(state[0] >> np.uint64(32)) * sides) >> 32
