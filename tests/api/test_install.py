import subprocess
import sys

SCRIPT = """
import converters, fastcolor_ooc
print(converters.OWNER, fastcolor_ooc.color([(0, 1), (1, 2), (2, 0)]).colors)
"""


def test_a_script_may_have_a_converters_module_of_its_own(tmp_path):
    (tmp_path / "converters.py").write_text("OWNER = 'user'\n")
    (tmp_path / "script.py").write_text(SCRIPT)
    assert subprocess.check_output([sys.executable, tmp_path / "script.py"]) == b"user 3\n"
