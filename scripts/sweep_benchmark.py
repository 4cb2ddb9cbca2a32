"""Time one of our commands across graphs, budgets and checkouts, and print a table in Markdown.

The cases take turns, and the ratio is of each time to the first. A measurement that had to
compile is made again, unless the cache is to be cold. `run` is `--fresh`, and saves its result in
a store that is given to it.
"""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path
from statistics import median
from typing import NamedTuple

from figures import Record, summarize
from measuring import COMMAND, HERE, describe_machine, generate, required, run_script

LEAST = "least"
_LINKS_PER_URL = 5  # as in generate.py, which is too large to import before measuring


class Case(NamedTuple):
    graph: Path
    checkout: Path
    memory: str


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser("sweep_benchmark", description=__doc__)
    add = parser.add_argument
    add("command", choices=["convert", "run"])
    add("graphs", nargs="*", type=Path, help="edge files; for run, also stores")
    add("--urls", nargs="+", type=int, default=[], metavar="EDGES", help="generate these")
    add("--memory", nargs="+", default=["512MiB"], help=f"for run, '{LEAST}' is what info names")
    add("--against", type=Path, metavar="CHECKOUT", help="first, on the first graph and budget")
    add("--cold", action="store_true", help="start each process with an empty compile cache")
    add("--threads", default="2", help="default: %(default)s")
    add("--time-limit", default="60", help="of run; default: %(default)s")
    add("--repeats", type=int, default=3, help="default: %(default)s")
    add("--scratch", type=Path, default=Path(), help="for graphs and stores; default: here")
    options = parser.parse_args()
    for path in (*options.graphs, options.scratch):
        if not path.exists():
            parser.error(f"{path} does not exist")
    if options.against and not (options.against / "fastcolor_ooc").is_dir():
        parser.error(f"{options.against} is no checkout of this project")
    if options.repeats < 1 or not (options.graphs or options.urls):
        parser.error("give a graph or --urls, and --repeats of 1 or more")
    if options.command == "convert" and LEAST in options.memory:
        parser.error(f"--memory {LEAST} is for run")
    return options


def as_store(graph: Path, store: Path) -> Path:
    if (graph / "zarr.json").exists():
        return graph
    required(graph.name, [*COMMAND, "convert", str(graph), "-o", str(store)])
    return store


def time_case(options: argparse.Namespace, case: Case, folder: Path) -> Record:
    graph, memory = str(case.graph), case.memory
    if memory == LEAST:
        memory = str(required(graph, [*COMMAND, "info", graph, "--json"])["min_memory_bytes"])
    with tempfile.TemporaryDirectory(dir=folder) as room:
        setting = [
            "env",
            f"PYTHONPATH={case.checkout}",
            *[f"NUMBA_CACHE_DIR={room}"] * options.cold,
        ]
        run = ["--fresh", "--time-limit", options.time_limit]
        own = run if options.command == "run" else ["-o", f"{room}/graph.zarr"]
        shared = ["--json", "--memory", memory, "--threads", options.threads]
        command = [*setting, *COMMAND, options.command, graph, *own, *shared]
        if (sample := required(graph, command))["compiled"] and not options.cold:
            shutil.rmtree(f"{room}/graph.zarr", ignore_errors=True)
            sample = required(graph, command)
    print(f"{graph}, {case.checkout}, {memory}: {sample['seconds']:.2f} s", file=sys.stderr)
    return sample | {"memory": f"{int(memory) >> 20}MiB" if memory.isdigit() else memory}


def table(samples: dict[Case, list[Record]]) -> str:
    lines = [
        "| Graph | Checkout | Budget | Seconds | Range | Ratio | CPU | Peak MiB | Colors |",
        "|---|---|--:|--:|--:|--:|--:|--:|---|",
    ]
    first = summarize(next(iter(samples.values()))).seconds
    for case, series in samples.items():
        seconds, spread, peak, colors = summarize(series)
        cpu = median(sample["cpu_seconds"] for sample in series)
        cells = [case.graph.name, case.checkout.name, series[0]["memory"], f"{seconds:.2f}", spread]
        cells += [f"{seconds / first:.2f}", f"{cpu:.1f}", f"{peak / 2**20:,.0f}", colors]
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)


def main() -> None:
    options = parse_options()
    with tempfile.TemporaryDirectory(prefix="benchmark-", dir=options.scratch.absolute()) as top:
        folder, graphs = Path(top), list(options.graphs)
        for edges in options.urls:
            graphs.append(generate("urls", edges // _LINKS_PER_URL, folder / f"urls-{edges}.tsv"))
        if options.command == "run":
            graphs = [as_store(g, folder / str(i) / f"{g.stem}.zarr") for i, g in enumerate(graphs)]
        cases = [Case(graph, HERE.parent, memory) for graph in graphs for memory in options.memory]
        if options.against:
            cases.insert(0, cases[0]._replace(checkout=options.against.absolute()))
        samples: dict[Case, list[Record]] = {case: [] for case in cases}
        for _ in range(options.repeats):
            for case, series in samples.items():
                series.append(time_case(options, case, folder))
    print(f"`{options.command}`, median time and largest peak of {options.repeats}.", end=" ")
    print(f"{describe_machine([])}.\n\n{table(samples)}")


if __name__ == "__main__":
    run_script(main)
