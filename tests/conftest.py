import os
from pathlib import Path

import pytest

from tests.servers import bucket, impatient, s3, s3_session, web  # noqa: F401 (fixtures)

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def graphs():
    """The folder of public graphs, with their right answers in index.tsv."""
    folder = Path(os.environ.get("FASTCOLOR_GRAPHS", ROOT.parent / "shared" / "graphs"))
    if not (folder / "index.tsv").exists():
        pytest.skip(f"no public graphs in {folder}; set FASTCOLOR_GRAPHS")
    return folder
