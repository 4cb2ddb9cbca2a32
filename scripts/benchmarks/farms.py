"""Color graphs with link farms under small budgets, and verify the results.

A link farm is a large, dense group of pages. Each store gets fresh runs under each budget, and
then one `verify`. With --against, the other checkout colors one store in each turn as a baseline.
A time is the median of the turns, and a ratio is the median of the ratios within each turn.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from statistics import median
from typing import NamedTuple

from scripts.benchmarks import arguments, inputs, measuring, tables
from scripts.benchmarks.measuring import ROOT, Sample

BUDGETS = [arguments.DEFAULT_MEMORY, "300MiB"]


class Case(NamedTuple):
    store: Path
    checkout: Path = ROOT


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("stores", nargs="+", type=arguments.existing_folder)
    described = f"default: {' '.join(BUDGETS)}"
    add("--memory", nargs="+", type=arguments.size, default=BUDGETS, metavar="SIZE", help=described)
    arguments.add_against(parser)
    described = "the store that the other checkout colors; default: the first"
    add("--against-store", type=arguments.existing_folder, metavar="STORE", help=described)
    arguments.add_repeats(parser)


def run(options: Namespace) -> list[str]:
    tables.print_machine()
    titles = ["Graph", "Memory", "Colors", "Witness", "Run (s)", "Peak MiB", "Verify (s)"]
    tables.print_header(*titles, *(["Ratio"] if options.against else []))
    cases = [Case(inputs.link_store(store, options.scratch)) for store in options.stores]
    baseline = None
    if options.against:
        store = inputs.link_store(options.against_store or options.stores[0], options.scratch)
        baseline = Case(store, options.against)
    for memory in options.memory:
        print_rows(cases, baseline, memory, options.repeats)
    return []


def print_rows(cases: list[Case], baseline: Case | None, memory: str, repeats: int) -> None:
    """Measure the `cases` and the `baseline` under one budget, and print a row for each."""
    samples = measuring.take_turns(
        [baseline, *cases] if baseline else cases,
        lambda case: measure(case, memory, "run", "--fresh"),
        repeats,
    )
    for case in cases:
        runs, checked = samples[case], measure(case, memory, "verify")
        tables.print_row(
            case.store.stem,
            memory,
            tables.describe_colors(runs[-1]),
            tables.describe_witness(runs[-1]),
            measuring.median_of(runs),
            tables.mebibytes(measuring.largest_peak(runs)),
            checked["seconds"] if checked["lower_bound_confirmed"] else "unconfirmed",
            *([median(measuring.ratios_by_turn(runs, samples[baseline]))] if baseline else []),
        )
    if baseline:
        name = f"{baseline.store.stem}, by {baseline.checkout.name}"
        tables.print_row(name, memory, "", "", measuring.median_of(samples[baseline]), "", "", 1.0)


def measure(case: Case, memory: str, *words: str) -> Sample:
    """Return a sample of `fastcolor-ooc WORDS` on the case's store, read from the page cache."""
    inputs.read_into_cache(case.store / "indices")
    command = *words, case.store, "--memory", memory
    return measuring.warm(measuring.ours, *command, checkout=case.checkout)
