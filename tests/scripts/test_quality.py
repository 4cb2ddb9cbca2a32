import os
import subprocess
import sys

from tests.conftest import ROOT


def test_prints_a_row_for_each_graph_that_the_paper_leaves_open(tmp_path):
    (tmp_path / "wheel.txt").write_text("".join(f"{v} {(v + 1) % 5}\n{v} 5\n" for v in range(5)))
    index = "file\tpaper\tbest_colors\nwheel.txt\t5\t4\nproved.txt\t3*\t3\n"
    (tmp_path / "index.tsv").write_text(index)
    environment = os.environ | {"FASTCOLOR_GRAPHS": str(tmp_path)}
    command = [sys.executable, ROOT / "scripts" / "quality.py"]
    _, _, row = subprocess.check_output(command, env=environment, text=True).splitlines()
    assert row.startswith(r"| wheel | 5 | 4 | 4\* | 4 | 6 vertices |")
    assert "unconfirmed" not in row
