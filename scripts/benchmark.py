"""Time fastcolor-ooc and its peers on the same graphs, and print a table in Markdown.

Every measurement is a process of its own, and the tools take turns. Time is by the wall clock,
start-up included. Peak memory is the largest resident size that the system saw in the process
or in any one child of it. A measurement of ours that had to compile is made again.
"""

import argparse
import json
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from importlib import util
from pathlib import Path
from typing import IO, Any

import figures
from figures import FLOOR, PEERS, Record
from measuring import (
    COMMAND,
    HERE,
    describe_machine,
    generate,
    measure,
    process,
    required,
    run_script,
)

PEER = [sys.executable, str(HERE / "peers.py")]


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "benchmark", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument_group("graphs (default: --crawl 2000000)").add_argument
    pairs: dict[str, Any] = {"nargs": 2, "action": "append", "metavar": ("NAME", "COMMAND")}
    add("files", nargs="*", type=Path, help="edge files; the peers need plain pairs of numbers")
    add("--crawl", nargs="+", type=int, default=[], metavar="VERTICES", help="generate these")
    add("--pipe", default=[], help="a shell command that writes edges; no peer runs", **pairs)
    add = parser.add_argument_group("tools").add_argument
    tools = [FLOOR, *PEERS]
    add("--tools", nargs="*", choices=tools, help="beside ours; default: all that are installed")
    add("--peer", default=[], help="another program, with {input} for the file", **pairs)
    add("--threads", nargs="+", type=int, default=[1, 2], help="ours; default: 1 2")
    add("--memory", default="512MiB", help="ours; default: %(default)s")
    add("--time-limit", default="60", help="of our run; default: %(default)s")
    add("--repeats", type=int, default=3, help="default: %(default)s")
    add("--timeout", type=float, default=3600, help="of one process; default: %(default)s s")
    add("--scratch", type=Path, default=Path(), help="for graphs and stores; default: here")
    add = parser.add_argument_group("results").add_argument
    add("--json", type=Path, help="save every measurement in this file")
    add("--load", nargs="+", type=Path, default=[], metavar="JSON", help="add saved measurements")
    add("--plot", type=Path, help="draw memory and time against size in this .png or .svg")
    options = parser.parse_args()

    installed = [tool for tool in tools if tool == FLOOR or util.find_spec(tool)]
    options.tools = installed if options.tools is None else options.tools
    needed = [tool for tool in options.tools if tool != FLOOR] + ["matplotlib"] * bool(options.plot)
    if missing := [name for name in needed if not util.find_spec(name)]:
        parser.error(f"{missing[0]} is not installed; pip install '.[benchmark]'")
    outputs = [file.parent for file in (options.json, options.plot) if file]
    for path in (*options.files, *options.load, options.scratch, *outputs):
        if not path.exists():
            parser.error(f"{path} does not exist")
    if min(options.repeats, *options.threads) < 1:
        parser.error("--repeats and --threads must be 1 or more")
    if not (options.files or options.crawl or options.pipe or options.load):
        options.crawl = [2_000_000]
    return options


class Trial:
    """All measurements on one graph: a file, or else the output of a shell command."""

    def __init__(self, options: argparse.Namespace, folder: Path, name: str, source: Path | str):
        self.options, self.folder, self.source = options, folder, source
        self.store = folder / "graph.zarr"
        self.record: Record = {"name": name, "piped": isinstance(source, str), "samples": {}}
        self.record |= {"memory": options.memory, "machine": describe_machine(options.tools)}

    def one_round(self) -> None:
        for threads in self.options.threads:
            steps = self.ours(threads)
            if any(sample["compiled"] for sample in steps.values()):
                steps = self.ours(threads)
            for step, sample in steps.items():
                self.note(figures.our_name(step, threads), sample)
        self.record |= {key: steps["convert"][key] for key in ("vertices", "edges")}
        files = (file for file in self.store.rglob("*") if file.is_file())
        self.record["store_bytes"] = sum(file.stat().st_size for file in files)
        if FLOOR in self.options.tools:
            copy = self.folder / "floor"
            if not copy.exists():
                self.required([*PEER, "floor_copy", str(self.store), str(copy)])
            self.note(FLOOR, self.required([*PEER, FLOOR, str(copy), ""]))
        if isinstance(self.source, Path):
            self.peers(str(self.source))

    def ours(self, threads: int) -> dict[str, Record]:
        shared = ["--json", "--memory", self.options.memory, "--threads", str(threads)]
        convert = [*COMMAND, "convert", "-o", str(self.store), *shared]
        shutil.rmtree(self.store, ignore_errors=True)
        if isinstance(self.source, Path):
            converted = self.required([*convert, str(self.source)])
        else:
            with process(["sh", "-c", self.source], stdout=subprocess.PIPE) as writer:
                converted = self.required([*convert, "-"], writer.stdout)
                if writer.wait():
                    sys.exit(f"benchmark: {self.source!r} ended with status {writer.returncode}")
        run = [*COMMAND, "run", str(self.store), "--time-limit", self.options.time_limit, *shared]
        return {"convert": converted, "run": self.required(run)}

    def peers(self, file: str) -> None:
        """A peer that fails, as by running out of memory, is recorded so and not tried again."""
        room = self.folder / "peer"
        commands = {t: [*PEER, t, file, str(room)] for t in self.options.tools if t in PEERS}
        for name, line in self.options.peer:
            commands[name] = ["sh", "-c", line.replace("{input}", shlex.quote(file))]
        for name, command in commands.items():
            if not any("error" in sample for sample in self.record["samples"].get(name, ())):
                room.mkdir()
                self.note(name, measure(command, self.options.timeout))
                shutil.rmtree(room)

    def required(self, command: list[str], stdin: IO[bytes] | None = None) -> Record:
        return required(self.record["name"], command, self.options.timeout, stdin)

    def note(self, tool: str, sample: Record) -> None:
        self.record["samples"].setdefault(tool, []).append(sample)
        outcome = sample.get("error") or f"{sample['seconds']:.2f} s"
        print(f"{self.record['name']}: {tool}: {outcome}", file=sys.stderr, flush=True)


def graphs(options: argparse.Namespace, folder: Path) -> Iterator[tuple[str, Path | str]]:
    for vertices in options.crawl:
        file = generate("crawl", vertices, folder / "crawl.tsv")
        yield f"generated crawl of {vertices:,} pages", file
        file.unlink()
    yield from ((file.name, file.absolute()) for file in options.files)
    yield from options.pipe


def main() -> None:
    options = parse_options()
    records = [record for file in options.load for record in json.loads(file.read_text())]
    with tempfile.TemporaryDirectory(prefix="benchmark-", dir=options.scratch.absolute()) as top:
        for name, source in graphs(options, Path(top)):
            with tempfile.TemporaryDirectory(dir=top) as folder:
                trial = Trial(options, Path(folder), name, source)
                records.append(trial.record)
                for _ in range(options.repeats):
                    trial.one_round()
                    save(records, options.json)
    save(records, options.json)
    print(figures.markdown(records))
    if options.plot:
        figures.plot(records, options.plot)


def save(records: list[Record], file: Path | None) -> None:
    if file:
        file.write_text(json.dumps(records, indent=1) + "\n")


if __name__ == "__main__":
    run_script(main)
