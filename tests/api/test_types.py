import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import fastcolor_ooc
from fastcolor_ooc.api.convert import ConvertOptions

# Each line that a type checker must reject is marked as wrong.
SCRIPT = """
from pathlib import Path
from typing import assert_type
import fastcolor_ooc as fc

def calls(flag: bool) -> None:
    assert_type(fc.convert("a.tsv", Path("g.zarr"), memory="1GiB", header=True), fc.ConvertResult)
    assert_type(fc.convert("a.tsv", "g.zarr", preview=False), fc.ConvertResult)
    assert_type(fc.convert("a.tsv", preview=True, columns=[1, "to"]), fc.PreviewResult)
    assert_type(fc.convert("a.tsv", "g.zarr", preview=flag), fc.ConvertResult | fc.PreviewResult)
    assert_type(fc.run("g.zarr", time_limit=1).colors, int)
    fc.url_labels(["/a"], "host", base="http://example.org/")
    fc.convert("a.tsv", "g.zarr", delimeter=",")  # wrong
    fc.convert("a.tsv", preview=True, delimeter=",")  # wrong
    fc.convert("a.tsv", "g.zarr", threads="2")  # wrong
    fc.convert("a.tsv")  # wrong
    fc.run("g.zarr", timelimit=1)  # wrong
    fc.color([(0, 1)], max_colors="3")  # wrong
    fc.export("g.zarr", "c.csv", by_colour=True)  # wrong
    fc.verify("g.zarr").colours  # wrong
    fc.url_labels(7, "host")  # wrong
    fc.covert  # wrong
"""


def test_a_type_checker_finds_the_mistakes_in_a_script(tmp_path):
    pytest.importorskip("mypy")
    (tmp_path / "script.py").write_text(SCRIPT)
    # The types of installed libraries do not matter here, and would take time to load.
    options = ["--no-site-packages", "--follow-imports=silent", f"--cache-dir={os.devnull}"]
    report = subprocess.run(
        [sys.executable, "-m", "mypy", *options, "script.py"],
        cwd=tmp_path,
        env=os.environ | {"MYPYPATH": str(Path(fastcolor_ooc.__file__).parents[1])},
        capture_output=True,
        text=True,
    )
    found = set(map(int, re.findall(r"^script\.py:(\d+): error", report.stdout, re.M)))
    lines = enumerate(SCRIPT.split("\n"), 1)
    expected = {number for number, line in lines if line.endswith("# wrong")}
    assert found == expected, report.stdout + report.stderr


def test_the_overloads_of_convert_have_the_options_of_the_function():
    parameters = inspect.signature(fastcolor_ooc.convert).parameters
    options = {
        name: parameter.annotation
        for name, parameter in parameters.items()
        if name not in ("inputs", "store", "preview")
    }
    assert ConvertOptions.__annotations__ == options
