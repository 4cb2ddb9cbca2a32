"""The bounds of a search appear in its progress, in a log and on a terminal."""

import sys

from fastcolor_ooc.runtime import progress as module
from fastcolor_ooc.runtime.progress import Progress


def test_a_log_line_has_the_latest_bounds(capsys, monkeypatch):
    monkeypatch.setattr(module, "_LINE_SECONDS", 0)
    progress = Progress(quiet=False)
    with progress.phase("search", 60, "s") as advance:
        advance(15)
        progress.show_bounds("7,214 colors, at least 7,157 are needed")
        advance(15)
    first, second = capsys.readouterr().err.splitlines()
    assert first.endswith("search: 25%")
    assert second.endswith("search: 50%; 7,214 colors, at least 7,157 are needed")


def test_a_bar_has_the_bounds(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    progress = Progress(quiet=False)
    progress.show_bounds("23 colors, at least 20 are needed")
    with progress.phase("search", 60, "s"):
        pass
    assert "23 colors, at least 20 are needed]" in capsys.readouterr().err
