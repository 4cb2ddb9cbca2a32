"""The tables of formats and of reading options agree with the code that they describe."""

import dataclasses
import inspect

import pytest

from fastcolor_ooc import convert, run
from fastcolor_ooc.converters.build.options import OPTIONS
from fastcolor_ooc.converters.formats import EXCEL, FORMATS
from fastcolor_ooc.converters.source import ReadOptions


@pytest.mark.parametrize("format", FORMATS, ids=lambda format: format.module)
def test_a_module_has_what_its_row_promises(format):
    # `Probe` recognizes a workbook itself, since the module for Excel needs an extra.
    needed = {"open_edges"} if format.magic or format is EXCEL else {"open_edges", "detect"}
    if format.is_table:
        needed |= {"sample", "open_vertices", "open_column"}
    if format.is_table and format.magic:
        needed.add("layout")
    assert needed <= set(dir(format.load()))


@pytest.mark.parametrize("function", [convert, run])
def test_each_reading_option_is_a_keyword_with_its_default(function):
    defaults = dataclasses.asdict(ReadOptions())
    keywords = inspect.signature(function).parameters
    assert {name: keywords[name].default for name in OPTIONS} == defaults
