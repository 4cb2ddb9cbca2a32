"""The installed command, as users and their scripts meet it."""

import gzip
import json
import os
import pty
import shutil
import subprocess
import sys
import termios
from contextlib import nullcontext
from pathlib import Path

import pytest

from fastcolor_ooc.cli import main

TRIANGLE_WITH_TAIL = "# a comment\n1 2\n2 3\n3 1\n3 40\n2 1\n40 40\n"


@pytest.fixture
def process(tmp_path):
    """Provide a function that runs a command in a new process, for tests that need a real one."""
    (tmp_path / "g.txt").write_text(TRIANGLE_WITH_TAIL)

    def call(command, status=0, before=(), **options):
        arguments = [*before, sys.executable, "-m", "fastcolor_ooc", *command.split()]
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
        done = subprocess.run(arguments, cwd=tmp_path, text=True, **options)
        assert done.returncode == status, done.stderr
        return done

    return call


@pytest.fixture
def cli(tmp_path, monkeypatch, capfd):
    """Provide a function that runs a command in this process, without `main`'s global changes."""
    (tmp_path / "g.txt").write_text(TRIANGLE_WITH_TAIL)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("fastcolor_ooc.cli._ENVIRONMENT", {})
    monkeypatch.setattr("fastcolor_ooc.cli._exit", sys.exit)
    monkeypatch.setattr("fastcolor_ooc.cli.Stop", nullcontext)
    monkeypatch.setattr("gc.freeze", lambda: None)

    def call(command, status=0):
        monkeypatch.setattr(sys, "argv", ["fastcolor-ooc", *command.split()])
        with pytest.raises(SystemExit) as ended:
            main()
        done = subprocess.CompletedProcess(command, ended.value.code, *capfd.readouterr())
        assert done.returncode == status, done.stderr
        return done

    return call


def test_the_commands_print_the_json_of_the_contract(cli, process, tmp_path):
    def facts(command, call=cli, **options):
        done = call(f"{command} --json --quiet", **options)
        assert done.stderr == ""
        return json.loads(done.stdout).items()

    size = {"vertices": 4, "edges": 4}
    bounds = {"colors": 3, "lower_bound": 3}
    made = facts("convert - -o g.zarr", process, input=TRIANGLE_WITH_TAIL)
    assert made >= (size | {"self_loops": 1, "duplicates": 1}).items()
    ran = facts("run g.zarr")
    assert (
        ran >= (size | bounds | {"optimal": True, "witness": "clique", "kernel_edges": 4}).items()
    )
    assert dict(ran).keys() >= {"kernel_vertices", "passes", "seconds", "peak_memory_bytes"}
    assert sorted(dict(ran)["class_sizes"]) == [1, 1, 2]
    assert (
        facts("verify g.zarr") >= (bounds | {"proper": True, "lower_bound_confirmed": True}).items()
    )
    assert facts("info g.zarr") >= (size | bounds).items()
    facts("export g.zarr -o w.csv --witness")
    assert [line[:2] for line in (tmp_path / "w.csv").read_text().split()] == [
        "ve",
        "1,",
        "2,",
        "3,",
    ]


def test_the_summaries_tell_the_outcome(cli, tmp_path):
    assert "4 vertices, 4 edges" in cli("convert g.txt -o g.zarr").stdout
    assert "already up to date" in cli("convert g.txt -o g.zarr").stdout
    for command in ("run g.zarr", "verify g.zarr", "info g.zarr", "run g.txt -o colors.sol"):
        assert "3, proved optimal" in cli(command).stdout
    assert sorted(file.name for file in tmp_path.iterdir()) == ["colors.sol", "g.txt", "g.zarr"]
    summary = cli("run g.zarr -o colors.sol --stable --balance --by-color").stdout
    assert "the largest has 2 vertices, 1.50 times the mean of 1.3" in summary
    assert "0 added, 0 vanished, 0 of 4 recolored" in summary
    (tmp_path / "g.txt").write_text("1 2\n")
    assert "--force" in cli("convert g.txt -o g.zarr", status=2).stderr


@pytest.mark.parametrize(
    ("command", "status", "words"),
    [
        ("convert bad.txt -o new.zarr", 2, "line 3"),
        ("convert cut.gz -o new.zarr", 2, "cut.gz"),
        ("convert absent.txt -o new.zarr", 2, "absent.txt"),
        ("convert g.txt -o folder.zarr --force", 2, "not a store"),
        ("convert g.txt -o new.zarr --memory 100MiB", 3, "use --memory 256MiB"),
        ("convert g.txt -o new.zarr --memory lots", 2, "512MiB"),
        ("run folder.zarr", 2, "not a Zarr v3 store"),
        ("run g.txt", 2, "-o FILE"),
        ("run g.txt -o colors.xyz", 2, ".parquet"),
        ("run g.txt -o colors.csv --time-limit -1", 2, "--time-limit"),
        ("convert g.txt -o new.zarr --min-edges 5", 2, "4 distinct edges"),
        ("run g.txt -o colors.csv --min-edges 5", 2, "4 distinct edges"),
        ("run g.txt -o colors.csv --min-edges -1", 2, "0 or more"),
        ("run g.txt --stable", 2, "add -o FILE"),
        ("run g.txt --by-color", 2, "add -o FILE"),
        ("run g.txt -o colors/", 2, "--by-color"),
        ("run g.txt -o colors.csv --changes changes.csv", 2, "add --stable or --previous"),
        ("run g.txt -o colors.csv --previous old.csv", 2, "old.csv does not exist"),
        ("run g.txt --colour", 2, "--help"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(command, status, words, cli, tmp_path):
    (tmp_path / "bad.txt").write_text("1 2\n2 3\n4\n5 6\n")
    (tmp_path / "cut.gz").write_bytes(gzip.compress(b"1 2\n" * 10000)[:-12])
    (tmp_path / "folder.zarr/mine").mkdir(parents=True)
    before = set(tmp_path.rglob("*"))
    done = cli(f"{command} --json --quiet", status)
    assert words in done.stderr
    assert done.stderr.count("\n") == 1
    assert words in json.loads(done.stdout)["error"]
    assert set(tmp_path.rglob("*")) == before


def test_help_imports_nothing_heavy(process):
    done = process("run --help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert "--kernel-memory" in done.stdout
    assert "argparse" in done.stderr
    assert "numpy" not in done.stderr


def test_a_terminal_gets_progress_bars(process):
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    process("convert g.txt -o g.zarr", stderr=terminal)
    assert b"%|" in os.read(screen, 2**16)


def test_a_real_limit_on_file_size_exits_3(cli, process, tmp_path):
    cli("convert g.txt -o warm.zarr")
    (tmp_path / "big.txt").write_text("".join(f"{i} {i * i % 99991}\n" for i in range(50000)))
    limit = ("bash", "-c", 'ulimit -f 40 && exec "$@"', "-")
    assert "needs about" in process("convert big.txt -o g.zarr", 3, limit).stderr
    assert not list(tmp_path.glob(".*"))


def test_a_read_only_store_and_home_with_few_files_allowed(cli, process, tmp_path):
    # Root writes anywhere until it gives that power up.
    humble = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    if humble and (not shutil.which("setpriv") or subprocess.run([*humble, "true"]).returncode):
        pytest.skip("root cannot give up its right to write here")
    cli("convert g.txt -o shelf/g.zarr")
    for path in (tmp_path / "shelf", *(tmp_path / "shelf").rglob("*")):
        path.chmod(0o555)
    before = (*humble, "bash", "-c", 'ulimit -n 64 && exec "$@"', "-")
    home = {"HOME": str(tmp_path / "shelf"), "XDG_CACHE_HOME": "", "TMPDIR": str(tmp_path)}
    options = {"before": before, "env": os.environ | home, "stdin": subprocess.DEVNULL}
    assert "read-only" in process("run shelf/g.zarr", 2, **options).stderr
    result = json.loads(process("run shelf/g.zarr -o colors.csv --json", **options).stdout)
    assert (result["colors"], result["saved"]) == (3, False)
    assert (tmp_path / "colors.csv").exists()


def test_a_summary_that_cannot_be_written_is_a_failure(process):
    with Path("/dev/full").open("w") as full:
        assert "standard output" in process("convert g.txt -o g.zarr", 3, stdout=full).stderr


def test_options_may_stand_anywhere_and_one_step_says_how_it_read(cli, tmp_path):
    (tmp_path / "more.txt").write_text("40 41\n")
    result = json.loads(cli("--json run g.txt --quiet more.txt -o colors.csv").stdout)
    assert (result["edges"], result["converted"]["self_loops"]) == (5, 1)
