"""Load compiled machine code and call it, without importing numba.

In numba's calling convention, a function takes a pointer for its result, a pointer for its error,
and then its arguments, with each tuple and array *flattened* into several plain values. It returns
a status. The module `compiler` checks that the installed numba still works this way.
"""

import ctypes
import pickle
import struct
from functools import cache
from typing import Any, NamedTuple

import numpy as np

_PYTHON_TYPES = {int: np.dtype(np.int64), float: np.dtype(np.float64), bool: np.dtype(np.bool_)}
_LAYOUT_FLAGS = 0x403  # numpy's for C order, Fortran order and writable
_PLAIN = 0x401  # C order and writable
_RETURNED = 0, -2  # the statuses of a normal return: with a value, or with None
C_TYPES: dict[str, Any] = {
    "ptr": ctypes.c_void_p,
    "double": ctypes.c_double,
    "float": ctypes.c_float,
    **{f"i{bits}": getattr(ctypes, f"c_int{bits}") for bits in (8, 16, 32, 64)},
}
_ELF_SYMBOL = struct.Struct("=IxxH16x")  # where its name starts, and the section that defines it


class Code(NamedTuple):
    """The machine code of one function, and what is needed to call it."""

    object_file: bytes
    symbol: str
    parameters: list[str]  # keys of `C_TYPES`
    result: str  # a format of `struct`; several values are a tuple


class Loaded:
    """A compiled function that is loaded into this process, and ready to be called."""

    def __init__(self, code: Code, name: str) -> None:
        llvm = _llvm()
        # An engine each, since the symbols of different object files may be the same.
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code.object_file))
        self._engine.finalize_object()
        prototype = ctypes.CFUNCTYPE(ctypes.c_int32, *(C_TYPES[name] for name in code.parameters))
        self._function = prototype(self._engine.get_function_address(code.symbol))
        self._name, self._result = name, struct.Struct(code.result)
        self._room = ctypes.c_int64 * (len(code.result) + 1)

    def call(self, values: list[Any]) -> Any:
        """Call the function with `values` from `flatten`, and return its result.

        The values hold raw addresses, so the caller must keep the original arrays alive.
        """
        result, error = self._room(), self._room()
        if self._function(result, error, *values) not in _RETURNED:
            raise self._exception(error[0])
        found = self._result.unpack_from(result)
        return found if len(found) > 1 else found[0] if found else None

    def _exception(self, address: int) -> Exception:
        """Return the exception that the compiled code raised.

        At `address`, numba keeps the address and length of its pickle.
        """
        if not address:
            return RuntimeError(f"{self._name} failed, and did not say why")
        start, length = struct.unpack("Pi", ctypes.string_at(address, struct.calcsize("Pi")))
        kind, arguments, _ = pickle.loads(ctypes.string_at(start, length))
        error: Exception = kind(*arguments)
        error.add_note(f"in the compiled function {self._name}")
        return error


def absent_symbols(object_file: bytes) -> list[str]:
    """Return the symbols that an ELF object file needs, but that this process does not provide."""
    sections = {
        section.name(): section.data()
        for section in _llvm().ObjectFileRef.from_data(object_file).sections()
    }
    needed = [
        sections[b".strtab"][start:].partition(b"\0")[0].decode()
        for start, section in _ELF_SYMBOL.iter_unpack(sections.get(b".symtab", b""))
        if start and not section
    ]
    process = ctypes.CDLL(None)
    return [name for name in needed if not hasattr(process, name)]


def flatten(argument: Any, values: list[Any]) -> Any:
    """Append to `values` the plain values that machine code takes for `argument`.

    Return a hashable description of the argument's type, by which compiled code is looked up.
    """
    if type(argument) is int:
        if not -(2**63) <= argument < 2**63:
            raise OverflowError(f"{argument} is no int64")
        values.append(argument)
        return _PYTHON_TYPES[int]
    if isinstance(argument, np.ndarray):
        layout = argument.flags.num & _LAYOUT_FLAGS
        values += None, None, argument.size, argument.itemsize, _address(argument, layout)
        values += argument.shape + argument.strides
        return argument.dtype, argument.ndim, layout
    if isinstance(argument, tuple):
        return type(argument), *[flatten(member, values) for member in argument]
    if isinstance(argument, np.generic):
        values.append(argument.item())
        return argument.dtype
    values.append(argument)
    return _PYTHON_TYPES[type(argument)]


def _address(array: np.ndarray, layout: int) -> int:
    """Return the address of the array's data.

    The buffer protocol is used where possible, since it is three times as fast as `array.ctypes`.
    """
    if layout & _PLAIN == _PLAIN and array.size:
        return ctypes.addressof(ctypes.c_char.from_buffer(array.data))
    return array.ctypes.data


@cache
def processor() -> tuple[str, str, str]:
    """Return LLVM's target triple, processor model and processor features for this machine."""
    llvm = _llvm()
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on every system
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def target_machine() -> Any:
    system, model, features = processor()
    target = _llvm().Target.from_triple(system)
    return target.create_target_machine(model, features, opt=3, jit=True)


def _llvm() -> Any:
    """Import and return LLVM's binding.

    It takes 40 MiB, which worker processes are spared, since they run no compiled code.
    """
    from llvmlite import binding

    return binding
