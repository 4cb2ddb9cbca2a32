"""Time `convert` on one Dask worker, on two, and on two local threads; or find the client's share
of the processor time of `run` on two workers.

The scheduler and the one-thread workers are processes on loopback, there only while they are timed.
Of several turns, the first only warms them up, as on a standing cluster, and the median of the
others counts. `convert` is timed by the wall clock, with the start-up of the client. From `run`,
start-up is taken out: what the same command costs on a triangle.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from statistics import median

from measuring import COMMAND, describe_machine, process, required, run_script

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
ONE, TWO, LOCAL = "1 worker", "2 workers", "2 local threads"


class Cluster:
    def __init__(self, stack: ExitStack, folder: Path) -> None:
        self._stack, self._folder = stack, folder
        self._processes: list[subprocess.Popen[bytes]] = []
        self.address = self._start("scheduler", "--port", "0")["address"]

    def add_worker(self) -> None:
        options = ["--nthreads", "1", "--no-nanny", "--local-directory", str(self._folder)]
        self._start("worker", self.address, *options)

    def cpu_seconds(self) -> float:
        """Of the scheduler and the workers, so far."""
        stats = (Path(f"/proc/{child.pid}/stat").read_text() for child in self._processes)
        ticks = sum(
            int(field) for stat in stats for field in stat.rpartition(")")[2].split()[11:13]
        )
        return ticks / os.sysconf("SC_CLK_TCK")

    def _start(self, *arguments: str) -> dict[str, str]:
        """Waits until it is at work. Returns what the scheduler says of itself."""
        log, file = self._folder / f"{len(self._processes)}.log", self._folder / "scheduler.json"
        more = [] if self._processes else ["--scheduler-file", str(file)]
        command = [sys.executable, "-m", "dask", *arguments, *more, *LOOPBACK]
        with log.open("wb") as errors:
            self._processes.append(self._stack.enter_context(process(command, stderr=errors)))
        while self._processes[-1].poll() is None:
            time.sleep(0.05)
            with suppress(OSError, ValueError):
                if more or "Registered to" in log.read_text():
                    return dict(json.loads(file.read_text()))
        sys.exit(f"cluster_benchmark: the {arguments[0]} did not start; pip install '.[dask]'")


def medians(turn: Callable[[], list[float]], repeats: int) -> list[float]:
    turns = [turn() for _ in range(repeats)]
    return [median(series) for series in zip(*(turns[1:] or turns), strict=True)]


def time_convert(options: argparse.Namespace, cluster: Cluster, folder: Path) -> str:
    def turn() -> list[float]:
        store, way = (
            folder / "graph.zarr",
            [] if name == LOCAL else ["--scheduler", cluster.address],
        )
        convert = [*COMMAND, "convert", *options.files, "-o", str(store), *way, "--json"]
        sample = required(name, [*convert, "--memory", options.memory, "--threads", "2"])
        print(f"{name}: {sample['seconds']:.2f} s", file=sys.stderr, flush=True)
        shutil.rmtree(store)
        return [sample["seconds"], sample["edges"]]

    seconds = {}
    for name in (LOCAL, ONE, TWO):
        if name != LOCAL:
            cluster.add_worker()
        seconds[name], edges = medians(turn, options.repeats)
    rows = "".join(f"| {name} | {value:.1f} |\n" for name, value in seconds.items())
    return (
        f"{edges:,.0f} edges; {describe_machine([])}\n\n| On | Seconds |\n|---|---|\n{rows}\n"
        f"Two workers are {seconds[ONE] / seconds[TWO]:.2f} times as fast as one, "
        f"and take {seconds[TWO] / seconds[LOCAL]:.2f} times as long as two local threads."
    )


def share_run(options: argparse.Namespace, cluster: Cluster, folder: Path) -> str:
    def costs(store: str) -> list[float]:
        before, way = cluster.cpu_seconds(), ["--scheduler", cluster.address, "--json"]
        sample = required(
            store, [*COMMAND, "run", store, "--fresh", "--memory", options.memory, *way]
        )
        return [sample["cpu_seconds"], cluster.cpu_seconds() - before]

    (folder / "triangle.txt").write_text("1 2\n2 3\n3 1\n")
    triangle = str(folder / "triangle.zarr")
    required(triangle, [*COMMAND, "convert", str(folder / "triangle.txt"), "-o", triangle])
    for _ in range(2):
        cluster.add_worker()
    client, others, client_start, others_start = medians(
        lambda: costs(options.files[0]) + costs(triangle), options.repeats
    )
    client, others = max(0.0, client - client_start), max(0.0, others - others_start)
    return (
        f"{describe_machine([])}\n\nThe client takes {client:.2f} s of processor time, besides "
        f"{client_start:.2f} s of start-up, and the workers and the scheduler {others:.2f} s. "
        f"The client's share is {client / max(client + others, 0.01):.1%}."
    )


def main() -> None:
    parser = argparse.ArgumentParser("cluster_benchmark", description=__doc__)
    parser.add_argument("files", nargs="+", help="the edge files of one graph, or a store to run")
    parser.add_argument("--memory", default="512MiB", help="default: %(default)s")
    parser.add_argument("--repeats", type=int, default=4, help="default: %(default)s")
    parser.add_argument("--scratch", type=Path, default=Path(), help="default: here")
    options = parser.parse_args()
    if options.repeats < 1 or not options.scratch.is_dir():
        parser.error("--repeats must be 1 or more, and --scratch a folder")
    work = share_run if Path(options.files[0], "zarr.json").exists() else time_convert
    with ExitStack() as stack:
        top = tempfile.TemporaryDirectory(prefix="benchmark-", dir=options.scratch.absolute())
        folder = Path(stack.enter_context(top))
        print(work(options, Cluster(stack, folder), folder))


if __name__ == "__main__":
    run_script(main)
