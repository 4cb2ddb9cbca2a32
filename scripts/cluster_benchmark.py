"""Time `convert` on one Dask worker, on two, and on two local threads.

The scheduler and the one-thread workers are processes on loopback, there only while they are timed.
A first run warms them up, as on a standing cluster, and the median of the others counts. Time is
by the wall clock, with the start-up of the client.
"""

import argparse
import json
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from benchmark import COMMAND, describe_machine, measure, process
from figures import Record

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
ONE, TWO, LOCAL = "1 worker", "2 workers", "2 local threads"


def start_cluster(stack: ExitStack, folder: Path, workers: int) -> str:
    """Returns the scheduler's address. `convert` itself waits for the first worker."""

    def start(*arguments: str) -> subprocess.Popen[bytes]:
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        return stack.enter_context(process(command, stderr=subprocess.DEVNULL))

    file = folder / "scheduler.json"
    scheduler = start("scheduler", "--port", "0", "--scheduler-file", str(file))
    options = ["--nthreads", "1", "--no-nanny", "--local-directory", str(folder)]
    while scheduler.poll() is None:
        time.sleep(0.1)
        with suppress(OSError, ValueError):
            address = str(json.loads(file.read_text())["address"])
            for _ in range(workers):
                start("worker", address, *options)
            return address
    sys.exit("cluster_benchmark: the scheduler did not start; pip install '.[dask]'")


def time_convert(options: argparse.Namespace, name: str, workers: int) -> list[Record]:
    with ExitStack() as stack:
        top = tempfile.TemporaryDirectory(prefix="benchmark-", dir=options.scratch.absolute())
        folder, samples = Path(stack.enter_context(top)), []
        store = folder / "graph.zarr"
        way = ["--scheduler", start_cluster(stack, folder, workers)] if workers else []
        convert = [*COMMAND, "convert", *options.files, "-o", str(store), *way, "--json"]
        for _ in range(1 + options.repeats):
            sample = measure([*convert, "--memory", options.memory, "--threads", "2"], 3600)
            if "error" in sample:
                sys.exit(f"cluster_benchmark: {name}: {sample['error']}")
            print(f"{name}: {sample['seconds']:.2f} s", file=sys.stderr, flush=True)
            samples.append(sample)
            shutil.rmtree(store)
    return samples


def main() -> None:
    parser = argparse.ArgumentParser("cluster_benchmark", description=__doc__)
    parser.add_argument("files", nargs="+", help="the edge files of one graph")
    parser.add_argument("--memory", default="512MiB", help="default: %(default)s")
    parser.add_argument("--repeats", type=int, default=3, help="default: %(default)s")
    parser.add_argument("--scratch", type=Path, default=Path(), help="default: here")
    options = parser.parse_args()
    if options.repeats < 1 or not options.scratch.is_dir():
        parser.error("--repeats must be 1 or more, and --scratch a folder")
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))

    median = {}
    for name, workers in ((ONE, 1), (TWO, 2), (LOCAL, 0)):
        samples = time_convert(options, name, workers)
        median[name] = statistics.median(sample["seconds"] for sample in samples[1:])
    print(f"{samples[0]['edges']:,} edges; {describe_machine([])}\n\n| On | Seconds |\n|---|---|")
    print(*(f"| {name} | {value:.1f} |" for name, value in median.items()), sep="\n")
    print(f"\nTwo workers are {median[ONE] / median[TWO]:.2f} times as fast as one,", end=" ")
    print(f"and take {median[TWO] / median[LOCAL]:.2f} times as long as two local threads.")


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
