"""Measure the time that `--balance` and `--stable` add to `run`, and `--by-color` to `export`.

The commands take turns, each in a new process, and the table has the median times. Every `run`
starts from a store without a result. The exports are of the last run's coloring.
"""

import shutil
from argparse import ArgumentParser, Namespace
from contextlib import chdir

from scripts.benchmarks import arguments, inputs, measuring, tables
from scripts.benchmarks.measuring import Sample, median_of

# Each command, and the command that it is compared with. The latter runs first, which gives
# `--stable` the earlier export that it needs.
BASELINES = {
    "run --balance": "run",
    "run --fresh --stable -o s.parquet": "run --fresh -o s.parquet",
    "export --by-color -o c.parquet": "export -o c.parquet",
    "export --by-color -o c/": "export -o c.parquet",
    "export --by-color -o c.csv": "export -o c.csv",
}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("store", type=arguments.existing_folder)
    described = "measure only this option of `run`"
    parser.add_argument("--only", choices=["balance", "stable"], default="", help=described)
    arguments.add_memory(parser)
    arguments.add_repeats(parser)


def run(options: Namespace) -> list[str]:
    pairs = [(command, base) for command, base in BASELINES.items() if options.only in command]
    samples = measure_all(
        list(dict.fromkeys(name for pair in pairs for name in pair[::-1])), options
    )
    tables.print_machine()
    titles = "Command", "Seconds", "Without the option", "Ratio", "Ratio of processor time"
    tables.print_header(*titles)
    for command, base in pairs:
        own, plain = samples[command], samples[base]
        ratios = [median_of(own, key) / median_of(plain, key) for key in ("seconds", "cpu_seconds")]
        tables.print_row(f"`{command}`", median_of(own), median_of(plain), *ratios)
    for command, (*_, last) in samples.items():
        if command.startswith("run"):
            largest = max(last["class_sizes"]) * last["colors"] / last["vertices"]
            peak = tables.mebibytes(last["peak_memory_bytes"])
            print(
                f"\n`{command}`: {last['colors']} colors, the largest class {largest:.4f} times "
                f"the mean, {last['passes']} passes, {peak} MiB"
            )
    return []


def measure_all(commands: list[str], options: Namespace) -> dict[str, list[Sample]]:
    store = inputs.link_store(options.store, options.scratch)
    outputs = options.scratch / "outputs"

    def measure_case(command: str) -> Sample:
        if command == commands[0]:  # each turn starts without exports
            shutil.rmtree(outputs, ignore_errors=True)
            outputs.mkdir()
        if command.startswith("run"):
            shutil.rmtree(store / "result", ignore_errors=True)
        with chdir(outputs):
            return measuring.ours(*command.split(), store, "--memory", options.memory)

    return measuring.take_turns(
        commands, lambda command: measuring.warm(measure_case, command), options.repeats
    )
