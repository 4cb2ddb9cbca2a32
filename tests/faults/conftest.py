import json
import shutil
import subprocess
import sys
from itertools import count
from typing import NamedTuple

import networkx as nx
import pytest

from tests.conftest import ROOT, tiny_sizes
from tests.oracles import planted

GRAPH = planted(60, 9, seed=0)


class Outcome(NamedTuple):
    status: int
    output: str
    log: str
    struck: bool  # whether the planted fault happened

    @property
    def json(self):
        return json.loads(self.output)


class Launcher:
    def __init__(self, process, logs):
        self._process, self._logs, self._numbers = process, logs, count()
        self.folder = None

    def start(self, command, fault=None):
        self._log = self._logs / str(next(self._numbers))
        request = {"folder": str(self.folder), "log": str(self._log), "fault": fault}
        print(json.dumps(request | {"arguments": command.split()}), file=self._process.stdin)
        self._process.stdin.flush()
        return int(self._process.stdout.readline())

    def wait(self):
        status = int(self._process.stdout.readline())
        files = [self._log.with_suffix(suffix) for suffix in (".1", ".2")]
        output, log = (file.read_text() if file.exists() else "" for file in files)
        outcome = Outcome(status, output, log, self._log.with_suffix(".struck").exists())
        assert "Traceback" not in outcome.log, outcome.log
        return outcome

    def __call__(self, command, do=None, at=0, where="", **more):
        self.start(command, do and {"do": do, "at": at, "where": where, **more})
        return self.wait()

    def leftovers(self):
        """Scratch, locks and half-written files."""
        return [str(path) for path in self.folder.rglob(".*")]


@pytest.fixture(scope="session")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    edges = [*GRAPH.edges, *((v, v) for v in GRAPH)]
    (folder / "g.tsv").write_text("".join(f"{3 * u}\t{3 * v}\n" for u, v in edges))
    (folder / "named.tsv").write_text("".join(f"n{u:03}\tn{v:03}\n" for u, v in edges))
    nx.write_edgelist(nx.cycle_graph(6), folder / "other.tsv", data=False)
    return folder


@pytest.fixture(scope="session")
def launcher(inputs, tmp_path_factory):
    sizes = json.dumps(tiny_sizes(entries=192, rows=32, part=1100, fan_in=3))
    command = [sys.executable, "-m", "tests.faults.launcher", sizes, *inputs.iterdir()]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, cwd=ROOT, text=True, **pipes) as process:
        yield Launcher(process, tmp_path_factory.mktemp("logs"))


@pytest.fixture
def job(launcher, inputs, tmp_path):
    """Runs a command in a folder that holds the inputs."""
    shutil.copytree(inputs, tmp_path, dirs_exist_ok=True)
    launcher.folder = tmp_path
    return launcher
