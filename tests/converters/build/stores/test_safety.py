"""Stores as input: which are taken, which are refused, and that none is ever lost."""

import io
import json
import shutil
import sys

import pytest

import fastcolor_ooc
from fastcolor_ooc import BusyError, CheckError, InputError, convert
from fastcolor_ooc.converters.build import conversion
from fastcolor_ooc.files import locate
from fastcolor_ooc.store.arrays import Array, Layout
from tests.converters.reading import save

NAMED = {"edges.tsv": "0\t1\n1\t2\n", "vertices.tsv": "0\ta\n1\tb\n2\tc\n"}
INPUTS = {
    "numbers": {"edges.tsv": "1\t2\n2\t9\n"},
    "text": {"edges.tsv": "a\tb\nb\tz\n"},
    "two-mode": {"edges.tsv": "% bip\n1\t2\n"},
    "named": NAMED,
    "named text": {"edges.tsv": "n0\tn1\n", "vertices.tsv": "n0\ta\nn1\tb\n"},
    "text ids": {"edges.tsv": "n1\tn2\n"},
    "partly named": NAMED | {"vertices.tsv": "0\tc\n1\t\n2\t\n"},
}


@pytest.fixture
def made(tmp_path):
    """Gives the folder of one of the `INPUTS`, and its store."""

    def make(kind):
        for name, text in INPUTS[kind].items():
            save(tmp_path / kind, text, name)
        convert(tmp_path / kind, tmp_path / f"{kind}.zarr")
        return tmp_path / kind, tmp_path / f"{kind}.zarr"

    return make


def files_in(folder):
    found = (file for file in folder.rglob("*") if file.is_file() and file.name != ".lock")
    return {file: file.read_bytes() for file in found}


def test_a_store_that_is_only_met_is_left_out(made, tmp_path):
    folder, store = made("numbers")
    other = made("text")[1]
    shutil.copytree(other, folder / "a.zarr")
    shutil.copytree(other, folder / "plain")
    for given in (folder, folder / "*", folder / "**"):
        preview = convert(given, preview=True)
        assert preview.edge_files == (str(folder / "edges.tsv"),)
        assert sorted(preview.left_out) == [str(folder / "a.zarr"), str(folder / "plain")]
    for given in (folder / "*.zarr", folder / "plain", f"{folder}/a.zarr/"):
        assert convert([store, given], tmp_path / "g.zarr", force=True).edges == 4
    assert convert([store, folder], preview=True).edge_files[0] == str(store)


def test_a_join_is_up_to_date_until_a_graph_changes(made, tmp_path):
    (folder, store), joined = made("text"), tmp_path / "g.zarr"
    convert(store, joined)
    fastcolor_ooc.run(store)
    assert convert(store, joined).up_to_date
    with pytest.raises(InputError, match="--force"):
        convert([store, folder], store)
    convert([store, save(tmp_path, "x y\n")], store, force=True)
    with pytest.raises(InputError, match="--force"):
        convert(store, joined)


@pytest.mark.parametrize(
    ("one", "other", "reason"),
    [
        ("named", "numbers", "only numbers"),
        ("numbers", "named", "only numbers"),
        ("named text", "text ids", "only ids, such as 'n1'"),
        ("two-mode", "numbers", "two-mode"),
        ("text", "two-mode", "two-mode"),
        ("named", "partly named", "some have none"),
    ],
)
def test_inputs_that_cannot_match_are_refused(one, other, reason, made, tmp_path):
    store, others = made(one)[1], made(other)
    before = files_in(tmp_path)
    for beside in others:
        with pytest.raises(InputError, match=reason):
            convert([store, beside], store, force=True)
        assert files_in(tmp_path) == before


def test_a_store_that_was_joined_by_name_still_refuses_bare_ids(made, tmp_path):
    convert([made("named")[1], made("text")[1]], joined := tmp_path / "g.zarr")
    with pytest.raises(InputError, match="only numbers"):
        convert([joined, made("numbers")[0]], joined, force=True)


def test_a_store_is_no_vertex_file_and_takes_none(made, tmp_path):
    (folder, store), numbers = made("named"), made("numbers")[1]
    with pytest.raises(InputError, match="not as a vertex file"):
        convert(folder / "edges.tsv", tmp_path / "g.zarr", names=store)
    with pytest.raises(InputError, match="takes no vertex file"):
        convert(numbers, tmp_path / "g.zarr", names=folder / "vertices.tsv")


def test_a_missing_store_is_never_an_empty_graph(made, tmp_path):
    folder, missing = made("text")[0], tmp_path / "crawl.zarr"
    with pytest.raises(InputError, match="does not exist"):
        convert([missing, folder], missing, force=True)
    with pytest.raises(InputError, match="no file matches"):
        convert([tmp_path / "night-*.zarr", folder], missing)
    missing.mkdir()
    with pytest.raises(InputError, match=r"crawl\.zarr"):
        convert([missing, folder], missing, force=True)
    assert not list(missing.iterdir())


@pytest.mark.parametrize("kind", ["numbers", "named text"])
def test_damage_to_any_file_is_never_copied(kind, made, tmp_path):
    folder, store = made(kind)
    needed = [
        file
        for file, content in files_in(store).items()
        if file.parent == store or b'"group"' not in content
    ]
    for file in needed:
        sound = file.read_bytes()
        for damaged in (None, sound[: len(sound) // 2]):
            file.unlink() if damaged is None else file.write_bytes(damaged)
            before = files_in(tmp_path)
            with pytest.raises(CheckError):
                convert([store, folder], store, force=True)
            assert files_in(tmp_path) == before
        file.write_bytes(sound)


def test_a_store_that_has_lost_its_attributes_is_not_read_as_a_bare_matrix(made, tmp_path):
    metadata = made("text")[1] / "zarr.json"
    metadata.write_text(metadata.read_text().replace("fastcolor_ooc", "fastcolor_oob"))
    with pytest.raises(CheckError, match=r"zarr\.json"):
        convert(metadata.parent, tmp_path / "g.zarr")


def test_an_edge_in_one_direction_is_damage_even_with_sound_checksums(made, tmp_path):
    store = made("numbers")[1]
    indices = Array.open(locate(store), "indices").read()
    indices[0] = 2
    layout = Layout(locate(store / "indices"), "int32", len(indices))
    layout.finish(len(indices), layout.write_chunks(0, indices))
    with pytest.raises(CheckError, match="one direction"):
        convert(store, tmp_path / "g.zarr")


def test_a_store_of_a_newer_format_is_refused(made, tmp_path):
    metadata = made("text")[1] / "zarr.json"
    group = json.loads(metadata.read_text())
    group["attributes"]["fastcolor_ooc"]["format_version"] = 2
    metadata.write_text(json.dumps(group))
    with pytest.raises(InputError, match="upgrade"):
        convert(metadata.parent, metadata.parent, force=True)


@pytest.mark.parametrize("piped", [False, True])
def test_what_another_job_adds_before_we_lock_is_not_lost(piped, made, tmp_path, monkeypatch):
    store, stage = made("numbers")[1], conversion.stage

    def stage_after_a_rival(target, **options):
        monkeypatch.setattr(conversion, "stage", stage)
        convert([store, save(tmp_path, "20 21\n", "rival")], store, force=True)
        return stage(target, **options)

    def add_tonight():
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"30 31\n")))
        tonight = "-" if piped else save(tmp_path, "30 31\n", "tonight")
        return convert([store, tonight], store, force=True)

    monkeypatch.setattr(conversion, "stage", stage_after_a_rival)
    with pytest.raises(BusyError, match="replaced while it was read"):
        add_tonight()
    assert add_tonight().edges == 4


def test_in_a_bucket_each_night_goes_to_a_new_place(made, bucket):
    convert(made("text")[0], first := f"{bucket}/1.zarr")
    tonight = made("text ids")[0]
    with pytest.raises(InputError, match="new URL"):
        convert([first, tonight], first, force=True)
    assert convert([f"{bucket}/*.zarr", tonight], f"{bucket}/2.zarr").edges == 3
    assert fastcolor_ooc.verify(f"{bucket}/2.zarr").edges == 3


def test_a_store_on_a_web_server(made, web, tmp_path):
    store = made("text")[1]
    shutil.copytree(store, web.folder / store.name)
    assert convert(f"{web.url}/{store.name}", tmp_path / "g.zarr").edges == 2
