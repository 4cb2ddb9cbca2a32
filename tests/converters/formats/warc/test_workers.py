"""Conversions whose archives are parsed by worker processes."""

import json
import re
import subprocess
import sys
import tarfile
import time
from contextlib import suppress
from dataclasses import replace

import psutil
import pytest

import fastcolor_ooc
from fastcolor_ooc.base import budget
from fastcolor_ooc.base.errors import BusyError, InputError
from fastcolor_ooc.runtime import checkpoint, processes
from tests.conftest import ROOT
from tests.converters.formats.warc.archives import chain, demanding_archive, members
from tests.converters.reading import save


@pytest.fixture
def crawl(tmp_path, tiny, monkeypatch):
    """A folder of six archives that are each a part, and that workers take however small."""
    tiny()
    monkeypatch.setattr(budget, "WORKER_INPUT_BYTES", 0)
    records = members(chain(60))
    for number in range(6):
        save(tmp_path / "crawl", b"".join(records[number::6]), f"{number}.warc.gz")
    return tmp_path / "crawl"


@pytest.fixture
def started(monkeypatch):
    """The worker processes, as they are started."""
    found, start = [], processes._start_process

    def start_and_note(*arguments):
        found.append(start(*arguments))
        return found[-1]

    monkeypatch.setattr(processes, "_start_process", start_and_note)
    return found


def convert(source, threads=2, memory="512MiB", **options):
    store = source.parent / "g.zarr"
    result = fastcolor_ooc.convert(source, store, threads=threads, memory=memory, **options)
    return replace(result, seconds=0, peak_memory_bytes=0)


def test_threads_and_memory_limit_the_workers_and_change_no_result(crawl, started):
    alone = convert(crawl, threads=1)
    assert convert(crawl, memory="400MiB", force=True) == alone and not started
    assert convert(crawl, threads=8, force=True) == alone and alone.edges == 60
    assert len(started) == 2 and all(worker.returncode is not None for worker in started)


def test_the_first_damage_is_reported(crawl, started):
    for name in "2.warc.gz", "3.warc.gz":
        save(crawl, (crawl / name).read_bytes()[:-20], name)
    with pytest.raises(InputError, match=r"2\.warc\.gz is damaged at offset"):
        convert(crawl)
    assert started and all(worker.returncode is not None for worker in started)


def test_a_compressed_tar_file_is_unpacked_once_without_workers(crawl, started):
    with tarfile.open(crawl.parent / "crawl.tar.gz", "w:gz") as tar:
        tar.add(crawl, "crawl")
    assert convert(crawl.parent / "crawl.tar.gz").edges == 60 and not started


def test_after_the_death_of_a_worker_the_conversion_resumes(crawl, monkeypatch):
    monkeypatch.setattr(checkpoint, "FLUSH_SECONDS", 0)  # or quick files share a checkpoint
    asked, ask = [], processes._Worker.ask

    def ask_and_note(worker, request):
        if request is not None:
            asked.append(request[1][0].file[-len("0.warc.gz")])
            if asked[-1] == "5" and asked.count("5") == 1:
                worker._process.kill()
        return ask(worker, request)

    monkeypatch.setattr(processes._Worker, "ask", ask_and_note)
    with pytest.raises(BusyError, match="a worker process died"):
        convert(crawl)
    assert convert(crawl).edges == 60
    assert sorted(asked) == list("0123455")


def memory_of_tree(process):
    """The resident memory of a process and its children, and the number of children."""
    with suppress(psutil.NoSuchProcess):
        # A child that has not run its own program yet only shares its parent's memory.
        children = [child for child in process.children() if "-P" in child.cmdline()]
        return sum(one.memory_info().rss for one in [process, *children]), len(children)
    return 0, 0


def test_a_script_without_a_guard_and_its_workers_hold_the_budget(tmp_path):
    documented = (ROOT / "docs/reference/warc.md").read_text("utf-8")
    least = int(re.search(r"Two workers need\s`--memory (\d+)MiB`", documented)[1])
    for name in "a.warc.gz", "b.warc.gz":
        save(tmp_path / "crawl", demanding_archive(), name)
    script = (
        "import dataclasses, json, fastcolor_ooc\n"
        f"result = fastcolor_ooc.convert('crawl', 'g.zarr', memory='{least}MiB', threads=2)\n"
        "print(json.dumps(dataclasses.asdict(result)))"
    )
    command, samples = [sys.executable, save(tmp_path, script, "nightly.py")], []
    with psutil.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE) as parent:
        while parent.poll() is None:
            samples.append(memory_of_tree(parent))
            time.sleep(0.05)
        result = json.loads(parent.stdout.read())
    peak, workers = map(max, zip(*samples, strict=True))
    assert workers == 2 and result["records"]["pages"] == 10
    assert 0.9 * peak <= result["peak_memory_bytes"] <= least << 20
