import subprocess
import sys

from tests.conftest import ROOT


def test_a_short_soak_breaks_no_promise():
    """Try each kind of fault in each command, on disk and on S3, except web archives on S3."""
    command = [sys.executable, "-m", "scripts.soak", "--faults", "33"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.stdout.endswith("33 faults, 0 failures\n"), done.stdout + done.stderr
