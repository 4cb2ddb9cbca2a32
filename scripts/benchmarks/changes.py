"""Time a night's `run --stable` with `--changes` and without.

Last night's export is made from the same graph, and then altered: it lacks 1% of the vertices, has
another 1% that have since vanished, and has other colors for 1%. These lie all over the table, so
that no chunk of labels can be skipped. The cases take turns, and the table has the median times.

A limit is missed if a peak is over the budget, or if `--changes` makes the run take over 1.3 times
as long. With --first-night there is no earlier export, so every vertex is listed as added. That
list is as large as a second export, so the limit on time does not apply.
"""

import shutil
from argparse import ArgumentParser, Namespace

from scripts.benchmarks import arguments, inputs, measuring, tables
from scripts.benchmarks.measuring import Sample

MAX_RATIO = 1.3  # the project's target
WITHOUT = "without --changes"
CHANGE_FILES = ["changes.parquet", "changes.csv"]


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("graph", type=arguments.existing, help="an edge file or a store")
    parser.add_argument("--first-night", action="store_true", help="start without an export")
    arguments.add_memory(parser)
    arguments.add_repeats(parser)


def run(options: Namespace) -> list[str]:
    samples = measure_all(options)
    tables.print_machine()
    night = samples[WITHOUT][0]
    counts = [f"{night[key]:,} {key}" for key in ("vertices", "added", "vanished", "changed")]
    print(f"{', '.join(counts)}.\n")
    tables.print_header("Run", "Seconds", "Ratio", "Peak MiB")
    missed = measuring.over_budget(samples, options.memory)
    for name, series in samples.items():
        seconds = measuring.median_of(series)
        ratio = seconds / measuring.median_of(samples[WITHOUT])
        tables.print_row(name, seconds, ratio, tables.mebibytes(measuring.largest_peak(series)))
        if ratio > MAX_RATIO and not options.first_night:
            missed.append(f"the time of {name}")
    return missed


def measure_all(options: Namespace) -> dict[str, list[Sample]]:
    folder = options.scratch
    export, old_export = folder / "colors.parquet", folder / "old.parquet"
    store = inputs.as_store(options.graph, folder, "--memory", options.memory)
    words = "run", store, "--stable", "--memory", options.memory
    measuring.ours(*words, "-o", old_export)
    measuring.call(alter_export, old_export)

    def measure_case(name: str) -> Sample:
        export.unlink(missing_ok=True)
        if not options.first_night:
            shutil.copy(old_export, export)
        shutil.rmtree(store / "result")  # as after tonight's `convert`
        changes = [] if name == WITHOUT else ["--changes", folder / name]
        return measuring.ours(*words, "-o", export, *changes)

    return measuring.take_turns(
        [WITHOUT, *CHANGE_FILES], lambda name: measuring.warm(measure_case, name), options.repeats
    )


def alter_export(file: str) -> None:
    """Rewrite a Parquet export: recolor 1% of its rows, add 1% with new labels, and drop 1%."""
    import numpy as np
    import pyarrow as pa
    import pyarrow.compute as pc
    import pyarrow.parquet as pq

    table = pq.read_table(file)
    labels, colors = table["vertex"], table["color"].to_numpy()
    draw = np.random.default_rng(0).integers(100, size=len(table))
    recolored, copied, dropped = draw == 0, draw == 1, draw == 2
    colors = np.where(recolored, (colors + 1) % (colors.max() + 1), colors)
    if pa.types.is_string(labels.type):
        vanished = pc.binary_join_element_wise(labels.filter(copied), "gone", "/")
    else:
        vanished = pc.subtract(-1, labels.filter(copied))
    kept = pa.table({"vertex": labels, "color": colors}).filter(~dropped)
    both = pa.concat_tables([kept, pa.table({"vertex": vanished, "color": colors[copied]})])
    pq.write_table(both.sort_by("vertex"), file, row_group_size=2**16, use_dictionary=["color"])
