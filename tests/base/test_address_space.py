import subprocess
import sys

import pytest


@pytest.mark.parametrize(("mib", "statuses"), [(150, {3}), (560, {3}), (700, {0, 3}), (900, {0})])
def test_a_limit_on_address_space_gives_a_result_or_a_clear_refusal(mib, statuses, tmp_path):
    (tmp_path / "edges.tsv").write_text("1 2\n2 3\n3 1\n")
    limited = ["bash", "-c", f'ulimit -v {mib << 10}; exec "$@"', "bash", sys.executable]
    command = [*limited, "-m", "fastcolor_ooc", "run", "edges.tsv", "-o", "colors.parquet"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode in statuses, done.stderr
    assert ("ulimit" in done.stderr) == (done.returncode == 3)
    assert (tmp_path / "colors.parquet").exists() == (done.returncode == 0)
