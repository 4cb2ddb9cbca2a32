"""Time the command of this name across graphs, budgets and checkouts.

Every graph is measured under every budget, and with --against also by the other checkout. These
cases take turns, each in a new process, with its input in the page cache. The table has the median
time, start-up included, and the largest peak. The ratio to the other checkout is the median of the
ratios within each turn. Every `run` starts from a store without a result.
"""

import shutil
import sys
import tempfile
from argparse import ArgumentParser, Namespace
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

from scripts.benchmarks import arguments, inputs, measuring, tables
from scripts.benchmarks.measuring import ROOT, Sample

LEAST = "least"
LINKS_PER_URL = 5  # as in generate.py, whose imports would make this process too large


class Case(NamedTuple):
    graph: Path
    memory: str
    checkout: Path


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    described = "an edge file, or a folder that holds one graph; for `run`, also a store"
    add("graphs", nargs="*", type=arguments.existing, metavar="GRAPH", help=described)
    described = "also generate graphs of URLs with these numbers of links"
    add("--urls", nargs="+", type=arguments.positive, default=[], metavar="LINKS", help=described)
    add(
        "--memory",
        nargs="+",
        type=lambda text: text if text == LEAST else arguments.size(text),
        default=[arguments.DEFAULT_MEMORY],
        metavar="SIZE",
        help=f"default: {arguments.DEFAULT_MEMORY}; for `run`, '{LEAST}' is what `info` names",
    )
    add("--cold", action="store_true", help="start each process with an empty compile cache")
    arguments.add_against(parser)
    arguments.add_threads(parser)
    arguments.add_time_limit(parser)
    arguments.add_repeats(parser)


def run(options: Namespace) -> list[str]:
    if not (options.graphs or options.urls):
        options.error("give a graph or --urls")
    if options.subcommand == "convert" and LEAST in options.memory:
        options.error(f"--memory {LEAST} works only with `run`")
    checkouts = [options.against, ROOT] if options.against else [ROOT]
    cases = [
        Case(graph, memory, checkout)
        for graph in prepare_graphs(options)
        for memory in options.memory
        for checkout in checkouts
    ]
    samples = measuring.take_turns(cases, partial(time_case, options), options.repeats)
    print(f"`{options.subcommand}`, median time and largest peak of {options.repeats}.", end=" ")
    tables.print_machine()
    print_table(samples, options.against)
    return []


def prepare_graphs(options: Namespace) -> list[Path]:
    """Return the given and the generated graphs. For `run`, convert those that are not stores."""
    graphs = list(options.graphs)
    for links in options.urls:
        file = options.scratch / f"urls-{links}.tsv"
        graphs.append(inputs.generate("urls", links // LINKS_PER_URL, file))
    if options.subcommand == "convert":
        return graphs
    return [
        graph if inputs.is_store(graph) else inputs.as_store(graph, options.scratch)
        for graph in graphs
    ]


def time_case(options: Namespace, case: Case) -> Sample:
    budget = case.memory
    if budget == LEAST:
        info = measuring.ours("info", case.graph, checkout=case.checkout)
        budget = str(info["min_memory_bytes"])
    measure = partial(measure_once, options, case._replace(memory=budget))
    sample = measure() if options.cold else measuring.warm(measure)
    shown = f"{tables.mebibytes(int(budget))}MiB" if budget.isdigit() else budget
    progress = f"{case.graph.name}, {case.checkout.name}, {shown}: {sample['seconds']:.2f} s"
    print(progress, file=sys.stderr)
    return sample | {"budget": shown}


def measure_once(options: Namespace, case: Case) -> Sample:
    folder = Path(tempfile.mkdtemp(dir=options.scratch))
    if options.subcommand == "run":
        store = inputs.link_store(case.graph, folder)
        words = ["run", store, "--fresh", "--time-limit", options.time_limit]
    else:
        words = ["convert", case.graph, "-o", folder / "graph.zarr"]
    words += ["--memory", case.memory, "--threads", options.threads]
    command = measuring.our_command(*words, checkout=case.checkout)
    if options.cold:
        command = ["env", f"NUMBA_CACHE_DIR={folder}", *command]
    inputs.read_into_cache(case.graph)
    sample = measuring.measure_or_exit(f"{case.graph.name} by {case.checkout}", command)
    shutil.rmtree(folder)
    return sample


def print_table(samples: dict[Case, list[Sample]], against: Path | None) -> None:
    titles = ["Graph", "Checkout", "Budget", "Seconds", "Range", "Against the first row"]
    titles += [f"Against {against.name}"] if against else []
    titles += ["Processor seconds", "Peak MiB", "Edges", "Colors"]
    tables.print_header(*titles, text=["Checkout", "Colors"])
    first = measuring.median_of(next(iter(samples.values())))
    for case, series in samples.items():
        seconds = measuring.median_of(series)
        ratios = [seconds / first]
        if against:
            baseline = samples[case._replace(checkout=against)]
            ratios.append(median(measuring.ratios_by_turn(series, baseline)))
        tables.print_row(
            case.graph.name,
            case.checkout.name,
            series[0]["budget"],
            seconds,
            tables.value_range([sample["seconds"] for sample in series]),
            *ratios,
            measuring.median_of(series, "cpu_seconds"),
            tables.mebibytes(measuring.largest_peak(series)),
            series[0]["edges"],
            tables.describe_colors(*series),
        )
