import shutil
import subprocess
import sys

from tests.conftest import ROOT

SCRIPT = """
import converters, fastcolor_ooc
print(converters.OWNER, fastcolor_ooc.color([(0, 1), (1, 2), (2, 0)]).colors)
"""


def test_a_script_may_have_a_converters_module_of_its_own(tmp_path):
    (tmp_path / "converters.py").write_text("OWNER = 'user'\n")
    (tmp_path / "script.py").write_text(SCRIPT)
    assert subprocess.check_output([sys.executable, tmp_path / "script.py"]) == b"user 3\n"


def test_an_edit_to_a_converter_changes_the_digest_of_the_source(tmp_path):
    caches = shutil.ignore_patterns("__pycache__")
    shutil.copytree(
        ROOT / "fastcolor_ooc", tmp_path / "fastcolor_ooc", symlinks=True, ignore=caches
    )
    shutil.copytree(ROOT / "fastcolor_ooc/converters", tmp_path / "converters", ignore=caches)
    script = "from fastcolor_ooc.base.version import code_digest; print(code_digest())"
    before = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path)
    (tmp_path / "fastcolor_ooc/converters/__init__.py").write_text("# edited")
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path) != before
