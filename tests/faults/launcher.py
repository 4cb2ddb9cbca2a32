"""Runs the real command line in forked processes, with faults planted in its file operations.

Forking from one process that has loaded the compiled code makes hundreds of runs affordable.
Reads one JSON request a line, and answers with the child's id and then its exit status.
"""

import errno
import fcntl
import gc
import json
import os
import signal
import sys
import tempfile
import time
from itertools import count
from pathlib import Path

import fastcolor_ooc
from fastcolor_ooc import cli
from fastcolor_ooc.base import budget
from fastcolor_ooc.cli import signals
from fastcolor_ooc.files import LocalPath
from fastcolor_ooc.runtime import checkpoint
from fastcolor_ooc.stream import margin


def plant(fault, evidence):
    """`fault` has `do`, and happens at operation `at` among those whose name and path hold `where`.
    It leaves the file `evidence` if it gets that far."""
    steps = count()

    def strike(operation):
        if fault["where"] not in operation or next(steps) != fault["at"]:
            return
        Path(evidence).touch()
        if fault["do"] == "fail":
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), operation)
        if fault.get("stuck"):  # as in compiled code, where Python's handler is not run
            signals._GRACE_SECONDS = 0
            signal.signal(getattr(signal, fault["do"]), lambda *_: None)
        os.kill(os.getpid(), getattr(signal, fault["do"]))
        if fault["do"] != "SIGSTOP":  # on a thread, wait for the main one to notice
            time.sleep(60 if fault.get("stuck") else 0.2)

    def watch(owner, name):
        original = getattr(owner, name)

        def watched(subject, *args, **options):
            strike(f"{name} {subject}")
            return original(subject, *args, **options)

        setattr(owner, name, watched)

    if fault.get("cannot_swap"):
        LocalPath.exchange = lambda *_: False
    for name in ("create", "sync", "rename", "exchange"):
        watch(LocalPath, name)
    if fault["do"] != "fail":
        watch(LocalPath, "remove")
    if fault.get("system_calls"):
        watch(fcntl, "flock")
        watch(os, "replace")
        watch(os, "unlink")


def child(request):
    os.chdir(request["folder"])
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    for descriptor in (1, 2):
        os.dup2(os.open(f"{request['log']}.{descriptor}", os.O_WRONLY | os.O_CREAT), descriptor)
    if request["fault"]:
        plant(request["fault"], f"{request['log']}.struck")
    sys.argv = ["fastcolor-ooc", *request["arguments"]]
    cli.main()


def main():
    os.environ["BLOSC_NTHREADS"] = "1"
    os.fsync = lambda _: None  # a kill loses nothing that was written, and syncing is slow
    vars(budget).update(json.loads(sys.argv[1]))
    checkpoint.FLUSH_SECONDS = margin.CHECKPOINT_SECONDS = 0  # a checkpoint after every step
    with tempfile.TemporaryDirectory() as folder:
        for index, source in enumerate(sys.argv[2:]):
            fastcolor_ooc.convert(source, f"{folder}/{index}.zarr")
            fastcolor_ooc.run(f"{folder}/{index}.zarr", f"{folder}/out.csv", kernel_memory=300)
            fastcolor_ooc.verify(f"{folder}/{index}.zarr")
    gc.freeze()
    for line in sys.stdin:
        if not (pid := os.fork()):
            child(json.loads(line))
        print(pid, flush=True)
        print(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]), flush=True)


if __name__ == "__main__":
    main()
