"""`-o -`: the table goes to standard output, and the summary to standard error."""

import os
import subprocess
import sys

import pytest

import fastcolor_ooc
from tests.cli import test_commands

cli = test_commands.cli  # the fixture, which also writes g.txt


def test_run_and_export_write_csv(cli, tmp_path):
    direct = cli("run g.txt -o -")
    assert "proved optimal" in direct.stderr
    assert [line.split(",")[0] for line in direct.stdout.split()] == ["vertex", "1", "2", "3", "40"]
    cli("convert g.txt -o g.zarr")
    edges = cli("export g.zarr --edges -o -")
    assert edges.stdout == "source,target\n0,1\n0,2\n1,2\n2,3\n"
    assert "not labels" in edges.stderr
    cli("run g.zarr -o c.csv --by-color")
    assert cli("export g.zarr -o - --by-color").stdout == (tmp_path / "c.csv").read_text()
    assert {file.name for file in tmp_path.iterdir()} == {"g.txt", "g.zarr", "c.csv"}


@pytest.mark.parametrize("command", ["run g.txt --json", "run g.txt --stable", "export g --json"])
def test_options_that_need_a_file_are_refused(command, cli):
    assert "-o -" in cli(f"{command} -o -", status=2).stderr


@pytest.mark.parametrize("flags", [[], ["-u"]])
def test_a_closed_pipe_ends_a_run_quietly_after_the_save(flags, cli, tmp_path):
    fastcolor_ooc.convert(tmp_path / "g.txt", store := tmp_path / "g.zarr")
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, *flags, "-m", "fastcolor_ooc", "run", store, "-o", "-", "--quiet"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")
    assert fastcolor_ooc.verify(store).colors == 3
    assert not list(tmp_path.glob(".*"))
