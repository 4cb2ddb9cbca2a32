"""Test how the process finds the memory and cores that it may use."""

import psutil
from llvmlite import binding as llvm

from fastcolor_ooc.base import machine


def test_released_code_leaves_memory_and_still_runs():
    source = "define i32 @one() { ret i32 1 }"
    llvm.parse_assembly(source).verify()
    before = psutil.Process().memory_info().shared
    machine.release_code("libllvmlite")
    assert psutil.Process().memory_info().shared < before
    assert llvm.parse_assembly(source).get_function("one").name == "one"
