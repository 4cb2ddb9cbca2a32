"""The tutorial's commands, run as they stand but for the port."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import suppress

import pytest

from tests.conftest import ROOT


@pytest.mark.skipif(not shutil.which("wget"), reason="wget is not installed")
def test_the_tutorial_prints_what_it_says(tmp_path):
    page = (ROOT / "docs" / "guides" / "tutorial.md").read_text("utf-8")
    with socket.create_server(("127.0.0.1", 0)) as free:
        page = page.replace("8642", str(free.getsockname()[1]))
    commands, printed = (re.findall(f"```{kind}\n(.*?)```", page, re.S) for kind in ("sh", "text"))
    for name, arguments in {"python": "", "fastcolor-ooc": "-m fastcolor_ooc"}.items():
        (tmp_path / name).write_text(f'#!/bin/sh\nexec "{sys.executable}" {arguments} "$@"\n')
        (tmp_path / name).chmod(0o755)
    with (tmp_path / "output").open("w") as output:
        shell = subprocess.Popen(
            ["sh", "-ec", "".join(commands)],
            cwd=tmp_path,
            env=os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"},
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    try:
        shell.wait()
    finally:
        with suppress(ProcessLookupError):  # the server, if a command failed
            os.killpg(shell.pid, signal.SIGKILL)
    output = (tmp_path / "output").read_text()
    assert shell.returncode == 0, output
    assert set("".join(printed).splitlines()) <= set(output.splitlines())
    assert len(re.findall(r"^color \d: ", output, re.M)) == 4
    assert "<html" in (tmp_path / "tutorial" / "report.html").read_text("utf-8")
