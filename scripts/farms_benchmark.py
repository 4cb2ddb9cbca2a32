"""Color graphs with link farms under small budgets, and print a table in Markdown.

Each store gets fresh runs under each `--memory`, and then `verify`. The runs save their results in
the store. With `--baseline`, an older release colors one of the stores in turn with this one. A
time is the median of the turns, and a ratio is the median of those within each turn.
"""

import argparse
import sys
from pathlib import Path
from statistics import median

from figures import Record
from measuring import COMMAND, describe_machine, read_through, required, run_script

TITLES = ["Graph", "Memory", "Colors", "Witness", "Run (s)", "Peak MiB", "Verify (s)"]


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("stores", nargs="+", type=Path)
    add("--memory", nargs="+", default=["512MiB", "300MiB"], help="default: 512MiB 300MiB")
    add("--turns", type=int, default=3, help="default: %(default)s")
    add("--baseline", type=Path, metavar="SOURCE", help="a checkout of the older release")
    add("--baseline-store", type=Path, metavar="STORE", help="what it colors; default: the first")
    return parser.parse_args()


def measure_warm(program: list[str], verb: str, store: Path, memory: str) -> Record:
    """Return the measurement of one command, with the store and the compiled code cached."""
    for file in (store / "indices").rglob("*"):
        if file.is_file():
            read_through(file)
    command = [*program, verb, str(store), "--memory", memory, "--json"]
    command += ["--fresh"] if verb == "run" else []
    record = required(f"{verb} {store}", command)
    return required(f"{verb} {store}", command) if record["compiled"] else record


def describe(store: Path, memory: str, runs: list[Record]) -> list[str]:
    """Verify the store, and return the cells under `TITLES`."""
    last, checked = runs[-1], measure_warm(COMMAND, "verify", store, memory)
    bounds = f"{last['colors']:,}"
    bounds = f"{bounds}, proved" if last["optimal"] else f"{last['lower_bound']:,}..{bounds}"
    return [
        store.stem,
        memory,
        bounds,
        "clique" if last["witness"] == "clique" else f"{last['witness_vertices']:,} vertices",
        f"{median(run['seconds'] for run in runs):.1f}",
        str(max(run["peak_bytes"] for run in runs) >> 20),
        f"{checked['seconds']:.1f}" if checked["lower_bound_confirmed"] else "unconfirmed",
    ]


def print_row(cells: list[str]) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def compare(options: argparse.Namespace, memory: str) -> None:
    """Print a row for each store under one budget, and one for the baseline."""
    runs: dict[Path, list[Record]] = {store: [] for store in options.stores}
    older: list[float] = []
    reference = options.baseline_store or options.stores[0]
    for _ in range(options.turns):
        if options.baseline:
            program = ["env", f"PYTHONPATH={options.baseline}", *COMMAND]
            older.append(measure_warm(program, "run", reference, memory)["seconds"])
        for store in options.stores:
            runs[store].append(measure_warm(COMMAND, "run", store, memory))
    for store, records in runs.items():
        cells = describe(store, memory, records)
        if older:
            ratios = [run["seconds"] / old for run, old in zip(records, older, strict=True)]
            cells.append(f"{median(ratios):.2f}")
        print_row(cells)
    if older:
        name, seconds = f"{reference.stem}, by the baseline", f"{median(older):.1f}"
        print_row([name, memory, "", "", seconds, "", "", "1.00"])


def main() -> None:
    options = parse_options()
    if options.baseline and not (options.baseline / "fastcolor_ooc").is_dir():
        sys.exit(f"benchmark: {options.baseline} has no folder fastcolor_ooc; give a checkout")
    titles = [*TITLES, "Ratio"] if options.baseline else TITLES
    print(describe_machine([]), end="\n\n")
    print_row(titles)
    print_row(["---", *["--:"] * (len(titles) - 1)])
    for memory in options.memory:
        compare(options, memory)


if __name__ == "__main__":
    run_script(main)
