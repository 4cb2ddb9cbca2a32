"""The decorators `jit` and `subroutine`, through which all our compiled code is made.

Functions are compiled without numba's allocator. They cannot create or return arrays, so all memory
comes from numpy, where the budget counts it. They take arrays, numbers and tuples of those, return
numbers, and release the GIL. As a result, their machine code runs without numba. numba is slower to
import than everything else together, and is imported only on a cache miss.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import update_wrapper
from typing import Any

import numpy as np

from fastcolor_ooc.base.machine import release_code
from fastcolor_ooc.runtime import cache
from fastcolor_ooc.runtime.instructions import Subroutine
from fastcolor_ooc.runtime.native import Code, Loaded, flatten

Watcher = Callable[[], AbstractContextManager[None]]

# A cast to int64 for compiled code. It is typed `Any` so that mypy accepts the result as an `int`.
signed: Any = np.int64
U = np.uint64  # an unsigned index spares numba's test for a negative one

_watchers: list[Watcher] = []
_preparing = threading.Lock()


def jit(function: Callable[..., Any]) -> Any:
    """Compile `function` on its first call, and cache the code where a folder is writable."""
    return update_wrapper(_Function(function), function)


def subroutine(function: Callable[..., Any]) -> Any:
    """Compile `function` into the functions that call it. Python cannot call the result."""
    return Subroutine(function)


@contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    """During the `with` block, run every compilation, on any thread, inside `with watcher()`."""
    _watchers.append(watcher)
    try:
        yield
    finally:
        _watchers.remove(watcher)


class _Function(Subroutine):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self.loaded: dict[Any, Loaded] = {}  # by the types of the arguments

    def __call__(self, *arguments: Any) -> Any:
        values: list[Any] = []
        types = flatten(arguments, values)
        if types not in self.loaded:
            with _preparing:
                if types not in self.loaded:
                    code = cache.load(self.function, types) or self._compile(arguments, types)
                    self.loaded[types] = Loaded(code, self.function.__name__)
        return self.loaded[types].call(values)

    def _compile(self, arguments: tuple[Any, ...], types: Any) -> Code:
        with ExitStack() as stack:
            for watcher in list(_watchers):
                stack.enter_context(watcher())
            from fastcolor_ooc.runtime.compiler import compile_for

            code = compile_for(self, arguments)
        release_code("libllvmlite")  # tens of MiB, of which loading the code needs little
        cache.save(self.function, types, code)
        return code
