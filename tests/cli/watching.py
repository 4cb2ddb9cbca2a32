"""Run a command in a new process, and check from outside that it stays within its budget."""

import json
import subprocess
import sys

# A small parent, since a child's peak starts from the size of the process that forks it.
WATCH = (
    "import resource, subprocess, sys; status = subprocess.run(sys.argv[1:]).returncode; "
    "print(status, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def run_within(memory, command, status=0, **options):
    """Run the command, and return its JSON result and its log. `options` go to `subprocess.run`."""
    python = [sys.executable, "-c", WATCH, sys.executable, "-m", "fastcolor_ooc"]
    arguments = [*python, *command.split(), f"--memory={memory}", "--json"]
    done = subprocess.run(arguments, text=True, capture_output=True, **options)
    result, last = done.stdout.splitlines()
    ended, peak = map(int, last.split())
    assert ended == status, done.stderr
    assert peak * (1 if sys.platform == "darwin" else 1024) <= memory
    return json.loads(result), done.stderr
