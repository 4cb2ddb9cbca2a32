"""Prepare the inputs of the benchmarks: generate crawls, make stores, and fill the page cache."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from scripts.benchmarks.measuring import ROOT, Sample, ours, warm

# The size of a generated graph unless the user gives one: large enough that start-up is a small
# part of the time.
DEFAULT_PAGES = 2_000_000


def generate(kind: str, vertices: int, file: Path) -> Path:
    """Write a graph of one of the kinds in `generate.py` to `file`, and return `file`."""
    with file.open("wb") as text:
        command = [
            sys.executable,
            "-P",
            str(ROOT / "scripts/benchmarks/generate.py"),
            kind,
            str(vertices),
        ]
        if status := subprocess.run(command, stdout=text).returncode:
            sys.exit(status)
    return file


def url_crawl(given: Path | None, scratch: Path) -> Path:
    """Return the `given` crawl, or else a generated file of links between random URLs."""
    return given or generate("urls", DEFAULT_PAGES, scratch / "crawl.tsv")


def read_into_cache(path: Path) -> None:
    """Read a file, or all files in a folder, into the page cache.

    Call this before each measurement, since some machines empty the cache within minutes.
    """
    for file in path.rglob("*") if path.is_dir() else [path]:
        if file.is_file():
            with file.open("rb") as stream:
                while stream.read(2**20):
                    pass


def time_convert(source: Path, store: Path, memory: str, *more: object) -> Sample:
    """Return a sample of converting `source`, read from the page cache, with `more` arguments."""
    read_into_cache(source)
    return warm(ours, "convert", source, *more, "-o", store, "--force", "--memory", memory)


def is_store(path: Path) -> bool:
    return (path / "zarr.json").exists()


def link_store(store: Path, scratch: Path) -> Path:
    """Return a new store under `scratch` that has the graph of `store` and no result.

    The new store consists of symbolic links, so `run` can color it without changing `store`.
    """
    linked = Path(tempfile.mkdtemp(dir=scratch), store.name)
    linked.mkdir()
    for member in store.resolve().iterdir():
        if member.name != "result" and not member.name.startswith("."):
            (linked / member.name).symlink_to(member)
    return linked


def as_store(graph: Path, scratch: Path, *convert_options: object) -> Path:
    """Return a new store under `scratch` for `graph`, which is a store or an edge file."""
    if is_store(graph):
        return link_store(graph, scratch)
    store = Path(tempfile.mkdtemp(dir=scratch), f"{graph.stem}.zarr")
    ours("convert", graph, "-o", store, *convert_options)
    return store


def each_store(graphs: list[Path], scratch: Path, memory: str) -> Iterator[tuple[str, Path]]:
    """Yield each graph's name and a temporary store, which lasts until the next is asked for.

    Each of `graphs` is a store, an edge file, or a folder whose entries are separate graphs.
    """
    for given in graphs:
        for graph in sorted(given.iterdir()) if given.is_dir() and not is_store(given) else [given]:
            store = as_store(graph, scratch, "--memory", memory)
            yield graph.name, store
            shutil.rmtree(store.parent)
