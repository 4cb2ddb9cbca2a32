"""Time `convert` and `run` beside other tools on the same graphs.

The other tools, or peers, are NetworKit, igraph, DuckDB and any that --peer adds. The `floor` is
one plain read of the graph's adjacency with zarr, which `run` is also compared with.

The tools take turns, each in a new process. Time is by the wall clock, start-up included. Peak
memory is the largest resident size of the process or of any one of its children.
"""

import json
import shlex
import shutil
import subprocess
import sys
import tempfile
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import IO, Any

from scripts.benchmarks import arguments, inputs, measuring, peer_jobs, peers_report, tables
from scripts.benchmarks.arguments import SHOW_DEFAULT, existing, positive
from scripts.benchmarks.measuring import Sample, call_command, our_command
from scripts.benchmarks.peers_report import FLOOR, PEERS, GraphRecord

TOOLS = [FLOOR, *PEERS]


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group(
        f"graphs (default: --crawl {inputs.DEFAULT_PAGES})"
    ).add_argument
    pairs: dict[str, Any] = {"nargs": 2, "action": "append", "metavar": ("NAME", "COMMAND")}
    add("files", nargs="*", type=existing, help="edge files; the peers need plain pairs of numbers")
    add("--crawl", nargs="+", type=int, default=[], metavar="PAGES", help="generate these crawls")
    add("--pipe", default=[], help="a shell command that writes edges; no peer runs", **pairs)
    add = parser.add_argument_group("tools").add_argument
    add("--tools", nargs="*", choices=TOOLS, help="beside ours; default: all that are installed")
    add("--peer", default=[], help="another program, with {input} for the file", **pairs)
    add("--threads", nargs="+", type=positive, default=[1, 2], help="for ours; default: 1 2")
    add("--timeout", type=float, default=measuring.TIMEOUT, help=f"per process; {SHOW_DEFAULT} s")
    add = parser.add_argument_group("results").add_argument
    add("--json", type=Path, help="save every measurement in this file")
    add("--load", nargs="+", type=existing, default=[], metavar="JSON", help="add saved results")
    add("--plot", type=Path, help="draw memory and time against size in this .png or .svg")
    arguments.add_memory(parser)
    arguments.add_time_limit(parser)
    arguments.add_repeats(parser)


def run(options: Namespace) -> list[str]:
    complete_options(options)
    records = [record for file in options.load for record in json.loads(file.read_text())]
    for name, source in each_graph(options):
        with tempfile.TemporaryDirectory(dir=options.scratch) as folder:
            comparison = Comparison(options, Path(folder), name, source)
            records.append(comparison.record)
            for _ in range(options.repeats):
                comparison.take_turn()
                save(records, options.json)
    save(records, options.json)
    for record in records:
        peers_report.print_section(record)
    if options.plot:
        peers_report.plot(records, options.plot)
    return []


def complete_options(options: Namespace) -> None:
    """Fill in the default tools and graph. Exit if a library or an output folder is missing."""
    if options.tools is None:
        options.tools = [tool for tool in TOOLS if tool == FLOOR or find_spec(tool)]
    needed = [tool for tool in options.tools if tool != FLOOR]
    for name in [*needed, "matplotlib"] if options.plot else needed:
        if not find_spec(name):
            options.error(f"{name} is not installed; pip install '.[benchmark]'")
    for file in (options.json, options.plot):
        if file and not file.parent.exists():
            options.error(f"{file.parent} does not exist")
    if not (options.files or options.crawl or options.pipe or options.load):
        options.crawl = [inputs.DEFAULT_PAGES]


def each_graph(options: Namespace) -> Iterator[tuple[str, Path | str]]:
    """Yield each graph's name, with its edge file or the shell command that writes its edges."""
    for vertices in options.crawl:
        file = inputs.generate("crawl", vertices, options.scratch / "crawl.tsv")
        yield f"generated crawl of {vertices:,} pages", file
        file.unlink()
    yield from ((file.name, file) for file in options.files)
    yield from options.pipe


def save(records: list[GraphRecord], file: Path | None) -> None:
    if file:
        file.write_text(json.dumps(records, indent=1) + "\n")


class Comparison:
    """Measures all tools on one graph, and collects the samples in `record`.

    The graph's `source` is an edge file, or a shell command that writes edges.
    """

    def __init__(self, options: Namespace, folder: Path, name: str, source: Path | str) -> None:
        self._options, self._folder, self._source = options, folder, source
        self._store = folder / "graph.zarr"
        packages = ["zarr" if tool == FLOOR else tool for tool in options.tools]
        self.record: GraphRecord = {
            "name": name,
            "piped": isinstance(source, str),
            "samples": {},
            "memory": options.memory,
            "machine": tables.describe_machine(*packages),
        }

    def take_turn(self) -> None:
        """Measure each tool once, and ours once with each number of threads."""
        for threads in self._options.threads:
            steps = self._measure_ours(threads)
            if any(sample["compiled"] for sample in steps.values()):
                steps = self._measure_ours(threads)
            for step, sample in steps.items():
                self._add(peers_report.our_name(step, threads), sample)
        self.record |= {key: steps["convert"][key] for key in ("vertices", "edges")}
        files = (file for file in self._store.rglob("*") if file.is_file())
        self.record["store_bytes"] = sum(file.stat().st_size for file in files)
        if FLOOR in self._options.tools:
            copy = self._folder / "floor"
            if not copy.exists():
                self._measure(call_command(peer_jobs.copy_for_floor, self._store, copy))
            self._add(FLOOR, self._measure(call_command(peer_jobs.floor, copy)))
        if isinstance(self._source, Path):
            self._measure_peers(str(self._source))

    def _measure_ours(self, threads: int) -> dict[str, Sample]:
        shared = ["--memory", self._options.memory, "--threads", threads]
        shutil.rmtree(self._store, ignore_errors=True)
        if isinstance(self._source, Path):
            convert = our_command("convert", self._source, "-o", self._store, *shared)
            converted = self._measure(convert)
        else:
            with measuring.process(["sh", "-c", self._source], stdout=subprocess.PIPE) as writer:
                convert = our_command("convert", "-", "-o", self._store, *shared)
                converted = self._measure(convert, writer.stdout)
                if writer.wait():
                    sys.exit(f"benchmark: {self._source!r} ended with status {writer.returncode}")
        color = our_command("run", self._store, "--time-limit", self._options.time_limit, *shared)
        return {"convert": converted, "run": self._measure(color)}

    def _measure_peers(self, file: str) -> None:
        """Measure each peer, except those that have failed before, as by running out of memory."""
        folder = self._folder / "peer"
        commands = {
            tool: call_command(getattr(peer_jobs, tool), file, folder)
            for tool in self._options.tools
            if tool in PEERS
        }
        for name, line in self._options.peer:
            commands[name] = ["sh", "-c", line.replace("{input}", shlex.quote(file))]
        for name, command in commands.items():
            if not any("error" in sample for sample in self.record["samples"].get(name, ())):
                folder.mkdir()
                self._add(name, measuring.measure(command, self._options.timeout))
                shutil.rmtree(folder)

    def _measure(self, command: list[str], stdin: IO[bytes] | None = None) -> Sample:
        return measuring.measure_or_exit(self.record["name"], command, self._options.timeout, stdin)

    def _add(self, tool: str, sample: Sample) -> None:
        self.record["samples"].setdefault(tool, []).append(sample)
        outcome = sample.get("error") or f"{sample['seconds']:.2f} s"
        print(f"{self.record['name']}: {tool}: {outcome}", file=sys.stderr, flush=True)
