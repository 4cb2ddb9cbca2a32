"""The one way to compile a function, and the machine instructions that numba does not name.

Functions are compiled without numba's allocator. They cannot create or return arrays, so all
memory comes from numpy, where the budget counts it. They also compile several times faster
and pass arrays to each other without reference counting.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from fastcolor_ooc.runtime.cache import Cache

_compile: Any = numba.njit  # its annotations lack the options used here
_instruction: Any = intrinsic
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

# The cast for compiled code, where a machine integer is an `int` whatever numpy's annotations say.
signed: Any = np.int64


def jit(function: Callable[..., Any]) -> Any:
    """Compile `function` on its first call, and cache the code where a folder is writable."""
    compiled = _compile(**_OPTIONS)(function)
    compiled._cache = Cache(function)
    return compiled


def subroutine(function: Callable[..., Any]) -> Any:
    """Compile `function` into the functions that call it. Python cannot call the result."""
    return _compile(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)


@_instruction
def popcount(_: Any, word: Any) -> Any:
    """The number of set bits in a 64-bit word."""
    return types.int64(types.uint64), lambda _c, builder, _s, args: builder.ctpop(args[0])


@_instruction
def trailing_zeros(_: Any, word: Any) -> Any:
    """The position of the lowest set bit of a 64-bit word; 64 for zero."""
    defined = ir.Constant(ir.IntType(1), 0)
    return types.int64(types.uint64), lambda _c, builder, _s, args: builder.cttz(args[0], defined)


@_instruction
def leading_zeros(_: Any, word: Any) -> Any:
    """The number of zeros above the highest set bit of a 64-bit word; 64 for zero."""
    defined = ir.Constant(ir.IntType(1), 0)
    return types.int64(types.uint64), lambda _c, builder, _s, args: builder.ctlz(args[0], defined)


@_instruction
def swap_bytes(_: Any, word: Any) -> Any:
    """A 64-bit word with its bytes in the opposite order."""
    return types.uint64(types.uint64), lambda _c, builder, _s, args: builder.bswap(args[0])


def _word_pointer(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), ir.IntType(64).as_pointer())


@_instruction
def load_word(_: Any, data: Any, position: Any) -> Any:
    """Bytes `position` to `position + 7` of a uint8 array, which must exist, as a uint64."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_word_pointer(context, builder, signature, args), align=1)

    return types.uint64(data, types.int64), generate


@_instruction
def store_word(_: Any, data: Any, position: Any, word: Any) -> Any:
    """Write a uint64 over bytes `position` to `position + 7` of a uint8 array."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _word_pointer(context, builder, signature, args), align=1)
        return context.get_dummy_value()

    return types.none(data, types.int64, types.uint64), generate


@_instruction
def prefetch(_: Any, array: Any, position: Any) -> Any:
    """Start loading an entry into the cache. It need not exist."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer, flag = _word_pointer(context, builder, signature, args), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, flag, flag, flag])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer.type], kind)
        builder.call(function, [pointer, flag(0), flag(3), flag(1)])
        return context.get_dummy_value()

    return types.none(array, types.int64), generate
