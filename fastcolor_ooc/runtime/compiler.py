"""Compile Python functions to machine code. This is the only module that imports numba.

The code is later called without numba, by a calling convention that numba does not promise to keep.
So a test function is compiled and checked first. Code that would need numba's runtime library is
rejected.
"""

import runpy
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache, wraps
from types import FunctionType
from typing import Any

import numba
import numpy as np
from llvmlite import binding as llvm
from numba import types
from numba.core import config
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic
from numba.np.numpy_support import as_dtype

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.runtime.instructions import Instruction, Subroutine
from fastcolor_ooc.runtime.native import (
    C_TYPES,
    Code,
    Loaded,
    absent_symbols,
    flatten,
    target_machine,
)

_TESTED_NUMBA = "0.68.1"
_njit: Any = numba.njit  # its annotations lack the options used here
_intrinsic: Any = intrinsic
_OPTIONS = {
    "error_model": "numpy",
    "forceinline": True,
    "no_cfunc_wrapper": True,
    "no_cpython_wrapper": True,
    "_nrt": False,
}


class UnknownConvention(InputError, TypeError):
    def __str__(self) -> str:
        return (
            f"numba {self.args[0]} passes arguments in a way that this program does not know; "
            f"install one that works, with pip install numba=={_TESTED_NUMBA}"
        )


def compile_for(function: Subroutine, arguments: tuple[Any, ...]) -> Code:
    """Return the machine code of `function` for arguments of the same types as `arguments`."""
    with global_compiler_lock, _settings_of_the_environment():
        _free_pass_managers()
        _check_convention()
        code = _compile(function, arguments)
    if absent := absent_symbols(code.object_file):
        raise TypeError(
            f"{function.function.__module__}.{function.function.__name__} needs "
            f"{', '.join(absent)}, which only numba provides; see the rules in CONTRIBUTING.md"
        )
    return code


@contextmanager
def _settings_of_the_environment() -> Iterator[None]:
    """Give numba the settings from the environment during the `with` block, then restore the old.

    The cache's key covers only those settings, and the user's program may have changed them since.
    `NUMBA_DISABLE_JIT` is ignored, because our functions cannot run uncompiled.
    """
    config.reload_config()  # now, or the compiler would do it later and undo our changes
    fresh = runpy.run_path(config.__file__)
    ours = {name: value for name, value in fresh.items() if name.isupper()} | {"DISABLE_JIT": 0}
    theirs = {name: getattr(config, name) for name in ours}
    vars(config).update(ours)
    try:
        yield
    finally:
        vars(config).update(theirs)


@cache
def _free_pass_managers() -> None:
    """Patch llvmlite so that it frees its pass managers.

    Otherwise it leaks half a MiB for each compiled function, because a base class hides their
    `_dispose`.
    """
    with suppress(AttributeError):  # a version that is laid out in another way
        module = llvm.newpassmanagers
        for manager in module.ModulePassManager, module.FunctionPassManager:
            if manager._dispose is llvm.ffi.ObjectRef._dispose:
                manager._dispose = module.NewPassManager._dispose


def _echo(flag: bool, pair: tuple[Any, float], grid: np.ndarray, last: int) -> tuple[Any, ...]:
    """Return the arguments' values, as a test of the calling convention.

    It reads no entry of the array, so a wrong address gives a wrong answer and not a crash.
    """
    sizes = grid.size, grid.itemsize, *grid.shape, *grid.strides
    return flag, *pair, grid.ctypes.data, *sizes, last


@cache
def _check_convention() -> None:
    grid = np.zeros((5, 14), np.int16)[:, ::2]
    arguments = True, (np.uint8(200), 0.5), grid, -(2**40)
    values: list[Any] = []
    flatten(arguments, values)
    echo = Loaded(_compile(Subroutine(_echo), arguments), "_echo")
    try:
        is_right = echo.call(values) == _echo(*arguments)
    except RuntimeError:
        is_right = False
    if not is_right:
        raise UnknownConvention(numba.__version__)


def _compile(function: Subroutine, arguments: tuple[Any, ...]) -> Code:
    dispatcher, signature = _for_numba(function), tuple(map(numba.typeof, arguments))
    dispatcher.compile(signature)
    compiled = dispatcher.overloads[signature]
    module = llvm.parse_assembly(dispatcher.inspect_llvm(signature))
    symbol = compiled.fndesc.llvm_func_name
    parameters = [
        "ptr" if parameter.type.is_pointer else str(parameter.type)
        for parameter in module.get_function(symbol).arguments
    ]
    if not _takes(parameters, arguments):
        raise UnknownConvention(numba.__version__)
    result = _format(compiled.signature.return_type)
    return Code(target_machine().emit_object(module), symbol, parameters, result)


def _takes(parameters: list[str], arguments: tuple[Any, ...]) -> bool:
    """Return whether the compiled `parameters` match what `flatten` gives for `arguments`, in
    number and in the positions of pointers.
    """
    values: list[Any] = [None, None]  # for the result and the error
    flatten(arguments, values)
    if len(values) != len(parameters) or not set(parameters) <= C_TYPES.keys():
        return False
    return all(
        kind == "ptr" for value, kind in zip(values, parameters, strict=True) if value is None
    )


def _format(result: Any) -> str:
    members: Any = (
        result if isinstance(result, types.BaseTuple) else [result] * (result != types.none)
    )
    return "".join(as_dtype(member).char for member in members)


@cache
def _for_numba(callee: Subroutine | Instruction) -> Any:
    if isinstance(callee, Instruction):
        return _intrinsic(_definition(callee))
    function = callee.function
    used = {name: function.__globals__.get(name) for name in function.__code__.co_names}
    callees = {k: _for_numba(v) for k, v in used.items() if isinstance(v, Subroutine | Instruction)}
    return _njit(**_OPTIONS)(FunctionType(function.__code__, function.__globals__ | callees))


def _definition(instruction: Instruction) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = [
            context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.Array)
            else value
            for kind, value in zip(signature.args, values, strict=True)
        ]
        result = instruction.build(builder, *operands)
        return context.get_dummy_value() if result is None else result

    @wraps(instruction.build)
    def define(_: Any, *given: Any) -> Any:
        operands = [
            kind if name == "array" else getattr(types, name)
            for name, kind in zip(instruction.operands, given, strict=True)
        ]
        return getattr(types, instruction.result)(*operands), generate

    return define
