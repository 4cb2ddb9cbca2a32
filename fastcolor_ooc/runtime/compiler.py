"""Python to machine code. This is the only module that imports numba."""

from functools import cache, wraps
from types import FunctionType
from typing import Any

import numba
from llvmlite import binding as llvm
from numba import types
from numba.extending import intrinsic
from numba.np.numpy_support import as_dtype

from fastcolor_ooc.runtime.instructions import Instruction, Subroutine
from fastcolor_ooc.runtime.native import Code, flatten, target_machine

_njit: Any = numba.njit  # its annotations lack the options used here
_intrinsic: Any = intrinsic
_OPTIONS = {
    "error_model": "numpy",
    "forceinline": True,
    "no_cfunc_wrapper": True,
    "no_cpython_wrapper": True,
    "_nrt": False,
}


def compile_for(function: Subroutine, arguments: tuple[Any, ...]) -> Code:
    dispatcher, signature = _for_numba(function), tuple(map(numba.typeof, arguments))
    dispatcher.compile(signature)
    compiled = dispatcher.overloads[signature]
    module = llvm.parse_assembly(dispatcher.inspect_llvm(signature))
    symbol = compiled.fndesc.llvm_func_name
    parameters = [
        "ptr" if parameter.type.is_pointer else str(parameter.type)
        for parameter in module.get_function(symbol).arguments
    ]
    flatten(arguments, values := [None, None])
    if len(values) != len(parameters) or any(
        value is None and kind != "ptr" for value, kind in zip(values, parameters, strict=True)
    ):
        raise TypeError(f"numba {numba.__version__} passes arguments in a way that is not known")
    result = _format(compiled.signature.return_type)
    return Code(target_machine().emit_object(module), symbol, parameters, result)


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
