"""Time `convert` on a Dask cluster, or find the client's share of the work of `run` on one.

Given edge files, `convert` is timed on two local threads, on one worker and on two, by the wall
clock and with the client's start-up. Given a store, `run` uses two workers, and the processor time
of the client is compared with that of the cluster. Start-up is taken out of both, by subtracting
what the same command costs on a triangle.

The scheduler and the workers, of one thread each, are processes on loopback. Of several repeats,
the first only warms them up, as on a standing cluster, and the median of the others counts.
"""

import json
import os
import shutil
import subprocess
import sys
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from statistics import median

from scripts.benchmarks import arguments, inputs, tables
from scripts.benchmarks.measuring import ours, process

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
ONE, TWO, LOCAL = "1 worker", "2 workers", "2 local threads"


class Cluster:
    """A Dask scheduler and its workers, whose processes end when `stack` is closed."""

    def __init__(self, stack: ExitStack, folder: Path) -> None:
        self._stack, self._folder = stack, folder
        self._processes: list[subprocess.Popen[bytes]] = []
        self.address = self._start("scheduler", "--port", "0")["address"]

    def add_worker(self) -> None:
        options = ["--nthreads", "1", "--no-nanny", "--local-directory", str(self._folder)]
        self._start("worker", self.address, *options)

    def cpu_seconds(self) -> float:
        """Return the processor time that the scheduler and the workers have used so far."""
        stats = (Path(f"/proc/{child.pid}/stat").read_text() for child in self._processes)
        # After the program's name, fields 11 and 12 are the user time and the system time.
        ticks = sum(
            int(field) for stat in stats for field in stat.rpartition(")")[2].split()[11:13]
        )
        return ticks / os.sysconf("SC_CLK_TCK")

    def _start(self, *words: str) -> dict[str, str]:
        """Start `dask WORDS`, wait until it is ready, and return the scheduler file's content."""
        log, file = self._folder / f"{len(self._processes)}.log", self._folder / "scheduler.json"
        more = [] if self._processes else ["--scheduler-file", str(file)]
        command = [sys.executable, "-m", "dask", *words, *more, *LOOPBACK]
        with log.open("wb") as errors:
            self._processes.append(self._stack.enter_context(process(command, stderr=errors)))
        while self._processes[-1].poll() is None:
            time.sleep(0.05)
            with suppress(OSError, ValueError):
                if more or "Registered to" in log.read_text():
                    return dict(json.loads(file.read_text()))
        sys.exit(f"benchmark: the {words[0]} did not start; pip install '.[dask]'")


def add_arguments(parser: ArgumentParser) -> None:
    described = "the edge files of one graph, or a store"
    parser.add_argument("files", nargs="+", type=arguments.existing, help=described)
    arguments.add_memory(parser)
    arguments.add_repeats(parser, default=4)  # one to warm up, and the usual three


def run(options: Namespace) -> list[str]:
    report = report_run if inputs.is_store(options.files[0]) else report_convert
    with ExitStack() as stack:
        report(options, Cluster(stack, options.scratch))
    return []


def medians(measure: Callable[[], list[float]], repeats: int) -> list[float]:
    """Return the median of each number that `measure` returns, over `repeats` calls.

    The first call is left out, unless it is the only one.
    """
    results = [measure() for _ in range(repeats)]
    return [median(series) for series in zip(*(results[1:] or results), strict=True)]


def report_convert(options: Namespace, cluster: Cluster) -> None:
    def convert(name: str) -> list[float]:
        store = options.scratch / "graph.zarr"
        resources = ["--memory", options.memory, "--threads", 2]
        resources += [] if name == LOCAL else ["--scheduler", cluster.address]
        sample = ours("convert", *options.files, "-o", store, *resources)
        print(f"{name}: {sample['seconds']:.2f} s", file=sys.stderr, flush=True)
        shutil.rmtree(store)
        return [sample["seconds"], sample["edges"]]

    seconds = {}
    for name in (LOCAL, ONE, TWO):
        if name != LOCAL:
            cluster.add_worker()
        seconds[name], edges = medians(partial(convert, name), options.repeats)
    print(f"{edges:,.0f} edges.", end=" ")
    tables.print_machine()
    tables.print_header("On", "Seconds")
    for name, value in seconds.items():
        tables.print_row(name, value)
    print(
        f"\nTwo workers are {seconds[ONE] / seconds[TWO]:.2f} times as fast as one, "
        f"and take {seconds[TWO] / seconds[LOCAL]:.2f} times as long as two local threads."
    )


def report_run(options: Namespace, cluster: Cluster) -> None:
    def costs(store: Path) -> list[float]:
        """Color `store`, and return the processor seconds of the client and of the cluster."""
        before = cluster.cpu_seconds()
        resources = "--memory", options.memory, "--scheduler", cluster.address
        sample = ours("run", store, "--fresh", *resources)
        return [sample["cpu_seconds"], cluster.cpu_seconds() - before]

    edges = options.scratch / "triangle.txt"
    edges.write_text("1 2\n2 3\n3 1\n")
    graph, triangle = (inputs.as_store(path, options.scratch) for path in (options.files[0], edges))
    for _ in range(2):
        cluster.add_worker()
    client, others, client_start, others_start = medians(
        lambda: costs(graph) + costs(triangle), options.repeats
    )
    client, others = max(0.0, client - client_start), max(0.0, others - others_start)
    tables.print_machine()
    print(
        f"The client takes {client:.2f} s of processor time, besides "
        f"{client_start:.2f} s of start-up, and the workers and the scheduler {others:.2f} s. "
        f"The client's share is {client / max(client + others, 0.01):.1%}."
    )
