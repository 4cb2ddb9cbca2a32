import subprocess
import sys

from tests.conftest import ROOT


def test_a_short_soak_breaks_no_promise():
    """One fault of each kind, in each command, in each place, but for archives in a bucket."""
    command = [sys.executable, ROOT / "scripts/soak.py", "--faults", "33"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.stdout.endswith("33 faults, 0 failures\n"), done.stdout + done.stderr
