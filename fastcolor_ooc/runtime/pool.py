"""Large buffers that the tasks of one process use in turn, since fresh pages are slow to touch."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

Buffer = TypeVar("Buffer")


class Pool(Generic[Buffer]):
    """Holds as many as were ever in use at once, until it is dropped. Workers get it empty."""

    def __init__(self, make: Callable[..., Buffer], *arguments: Any) -> None:
        self._make, self._arguments = make, arguments
        self._idle: list[Buffer] = []

    def __reduce__(self) -> tuple[Any, ...]:
        return Pool, (self._make, *self._arguments)

    @contextmanager
    def lend(self) -> Iterator[Buffer]:
        try:
            buffer = self._idle.pop()
        except IndexError:
            buffer = self._make(*self._arguments)
        yield buffer
        self._idle.append(buffer)
