"""Machine instructions for compiled code that numba does not offer. Python cannot call them.

Each is defined by a function that emits it through LLVM's `builder`. Compiled code calls it without
that first argument, and the docstrings describe that call. `@instruction` lists the numba types of
the operands, where an "array" arrives as a pointer to its first entry.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir

VECTOR_BYTES = 32  # one AVX2 register; LLVM splits a vector for narrower processors
_BIT, _BYTE, _FLAG, _WORD = ir.IntType(1), ir.IntType(8), ir.IntType(32), ir.IntType(64)
_VECTOR = ir.VectorType(_BYTE, VECTOR_BYTES)


class Subroutine:
    """Wraps a Python function that is compiled into its callers; see `jit.subroutine`."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function


class Instruction:
    def __init__(self, build: Callable[..., Any], operands: tuple[str, ...], result: str) -> None:
        self.build, self.operands, self.result = build, operands, result


def instruction(*operands: str, result: str = "none") -> Callable[[Callable[..., Any]], Any]:
    return lambda build: Instruction(build, operands, result)


@instruction("uint64", result="int64")
def popcount(builder: Any, word: Any) -> Any:
    """Return the number of set bits in a 64-bit word."""
    return builder.ctpop(word)


@instruction("uint64", result="int64")
def trailing_zeros(builder: Any, word: Any) -> Any:
    """Return the position of the lowest set bit of a 64-bit word, or 64 if the word is zero."""
    return builder.cttz(word, _BIT(0))


@instruction("uint64", result="int64")
def leading_zeros(builder: Any, word: Any) -> Any:
    """Return the number of zeros above the highest set bit of a 64-bit word, or 64 for zero."""
    return builder.ctlz(word, _BIT(0))


@instruction("uint64", result="uint64")
def swap_bytes(builder: Any, word: Any) -> Any:
    """Return a 64-bit word with its bytes in the opposite order."""
    return builder.bswap(word)


@instruction("uint64", "uint64", result="uint64")
def folded_product(builder: Any, left: Any, right: Any) -> Any:
    """Return the exclusive or of the upper and lower halves of the 128-bit `left * right`."""
    wide = ir.IntType(128)
    product = builder.mul(builder.zext(left, wide), builder.zext(right, wide))
    return builder.trunc(builder.xor(product, builder.lshr(product, wide(64))), _WORD)


@instruction("array", "int64", result="uint64")
def load_word(builder: Any, data: Any, position: Any) -> Any:
    """Return the 8 bytes from `data[position]` on, which must all exist, as a uint64."""
    return builder.load(_word_at(builder, data, position), align=1)


@instruction("array", "int64", "uint64")
def store_word(builder: Any, data: Any, position: Any, word: Any) -> None:
    """Write a uint64 over bytes `position` to `position + 7` of a uint8 array."""
    builder.store(word, _word_at(builder, data, position), align=1)


@instruction("array", "int64", "int64", "int64", result="uint64")
def between(builder: Any, data: Any, position: Any, low: Any, high: Any) -> Any:
    """Return a mask whose bit i is `low <= data[position + i] <= high`, for i < `VECTOR_BYTES`."""
    above_low = builder.sub(_load_vector(builder, data, position), _spread(builder, low))
    width = _spread(builder, builder.sub(high, low))
    return _as_bits(builder, builder.icmp_unsigned("<=", above_low, width))


@instruction("array", "int64", "array", "int64", result="uint64")
def differing_bytes(builder: Any, left: Any, a: Any, right: Any, b: Any) -> Any:
    """Return a mask whose bit i is `left[a + i] != right[b + i]`, for i < `VECTOR_BYTES`."""
    vectors = _load_vector(builder, left, a), _load_vector(builder, right, b)
    return _as_bits(builder, builder.icmp_unsigned("!=", *vectors))


@instruction("array", "int64", "array", "int64")
def copy_vector(builder: Any, source: Any, start: Any, target: Any, position: Any) -> None:
    """Copy `VECTOR_BYTES` bytes from one uint8 array to another."""
    vector = _load_vector(builder, source, start)
    builder.store(vector, _vector_at(builder, target, position), align=1)


@instruction("array", "int64")
def prefetch(builder: Any, array: Any, position: Any) -> None:
    """Start loading `array[position]` into the processor's cache. Any position is safe."""
    pointer = _word_at(builder, array, position)
    kind = ir.FunctionType(ir.VoidType(), [pointer.type, _FLAG, _FLAG, _FLAG])
    function = builder.module.declare_intrinsic("llvm.prefetch", [pointer.type], kind)
    builder.call(function, [pointer, _FLAG(0), _FLAG(3), _FLAG(1)])


def _word_at(builder: Any, array: Any, position: Any) -> Any:
    return builder.bitcast(builder.gep(array, [position]), _WORD.as_pointer())


def _vector_at(builder: Any, array: Any, position: Any) -> Any:
    return builder.bitcast(builder.gep(array, [position]), _VECTOR.as_pointer())


def _load_vector(builder: Any, array: Any, position: Any) -> Any:
    return builder.load(_vector_at(builder, array, position), align=1)


def _spread(builder: Any, value: Any) -> Any:
    """Return a vector in which every byte is the lowest byte of `value`."""
    one = builder.insert_element(_VECTOR(None), builder.trunc(value, _BYTE), _BYTE(0))
    return builder.shuffle_vector(one, one, ir.VectorType(_FLAG, VECTOR_BYTES)(None))


def _as_bits(builder: Any, flags: Any) -> Any:
    return builder.zext(builder.bitcast(flags, ir.IntType(VECTOR_BYTES)), _WORD)
