import pickle
import random
import shutil
from contextlib import suppress
from dataclasses import dataclass
from itertools import count

import numpy as np
import pytest

import fastcolor_ooc
from fastcolor_ooc.base.budget.sort import plan_ranks
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.converters.build.labels import reading, sorting
from fastcolor_ooc.converters.build.labels.numbering import number_labels
from fastcolor_ooc.converters.build.labels.vertices import read_vertex_file
from fastcolor_ooc.converters.source import Edges, IdRange, Tally, Vertices
from fastcolor_ooc.extsort.labels import dictionary
from fastcolor_ooc.extsort.labels.segments import write_segment
from fastcolor_ooc.files import locate
from fastcolor_ooc.runtime import checkpoint
from fastcolor_ooc.runtime.executor import Executor
from fastcolor_ooc.runtime.spill import DamagedScratch
from fastcolor_ooc.store.labels import LabelReader

EXTREMES = [-(2**63), -(2**63) + 1, -1, 0, 1, 255, 256, 2**32, 2**63 - 1]


def column(labels):
    if not isinstance(labels[0], bytes):
        return np.array(labels, np.int64)
    offsets = np.cumsum([0, *map(len, labels)])
    return Text(offsets, np.frombuffer(b"".join(labels), np.uint8))


@dataclass
class Rows:
    kind: type
    rows: list

    @property
    def size(self):
        return len(self.rows)

    def batches(self, tally):
        tally.lines += len(self.rows)
        for start in range(0, len(self.rows), 1000):
            columns = zip(*self.rows[start : start + 1000], strict=True)
            yield self.kind(*(None if found[0] is None else column(found) for found in columns))


def parts_of(kind, rows, step):
    return (Rows(kind, rows[start : start + step]) for start in range(0, len(rows), step))


@dataclass
class VertexSource:
    rows: list
    text_labels: bool
    reader_bytes = 0
    file_infos = ()

    def vertex_parts(self, part_bytes, whole_files):
        return parts_of(Vertices, self.rows, 70)


def stored(folder, attributes, vertices):
    reader = LabelReader.of(locate(folder), attributes, vertices)
    return [label for batch in reader.batches() for label in batch.labels.tolist()]


def number(job, folder, edges, step=90, listed=None):
    """The stored labels, and the numbered edges, which come in no order."""
    text = bool(edges) and isinstance(edges[0][0], bytes)
    vertex_list = listed and read_vertex_file(job, VertexSource(listed, text), locate(folder))
    found = number_labels(
        job,
        parts_of(Edges, edges, step),
        text=text,
        size=len(edges),
        plan=plan_ranks(job.budget, 0, 0),
        staging=locate(folder),
        vertex_list=vertex_list,
        unknown=lambda label: InputError(label),
    )
    numbered = []
    for part in pickle.loads(pickle.dumps(list(found.parts))):
        before = len(numbered)
        for sources, targets in part.batches(Tally()):
            numbered += zip(sources.tolist(), targets.tolist(), strict=True)
        assert part.size == len(numbered) - before
        job.checkpoint.discard(*part.files)
    job.checkpoint.flush()
    assert found.tally.lines == len(edges)
    return stored(folder, found.attributes | {"names": False}, found.count), sorted(numbered)


def oracle(edges, vertices=None):
    labels = sorted(set(vertices or (label for edge in edges for label in edge)))
    place = {label: index for index, label in enumerate(labels)}
    return labels, sorted((place[u], place[v]) for u, v in edges)


def vocabulary(kind, rng, size=400):
    if kind == "integers":
        return EXTREMES + [rng.randrange(-(2**63), 2**63) >> rng.randrange(64) for _ in range(size)]
    if kind == "prefixes":  # of each other, with zero bytes that look like padding
        return [bytes(rng.choices(b"\0\0a", k=rng.randrange(20))) for _ in range(size)]
    if kind == "long":
        return [b"x" * rng.choice([3, 130, 5000]) + b"%d" % rng.randrange(99) for _ in range(size)]
    return [
        f"https://ex.org/é{rng.randrange(9)}/{rng.randrange(size)}".encode() for _ in range(size)
    ]


def random_edges(kind, size=1200, labels=400):
    rng = random.Random(size)
    words = vocabulary(kind, rng, labels)
    return [(rng.choice(words), rng.choice(words)) for _ in range(size)]


KINDS = ["integers", "prefixes", "long", "urls"]


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("kind", KINDS)
def test_numbers_are_ranks_through_many_levels(
    tiny_dictionaries, in_job, tmp_path, monkeypatch, kind, threads
):
    monkeypatch.setattr(sorting, "PART_EDGES", 100)
    edges = random_edges(kind, 30 if kind == "long" else 700)
    assert in_job(lambda job: number(job, tmp_path / "s", edges), threads) == oracle(edges)
    assert any((tmp_path / "scratch/checkpoint").glob("labels-merge-2-*"))
    (files,) = (tmp_path / "scratch").glob("job-*")
    assert not any(files.iterdir())


@pytest.mark.parametrize("step", [7000, 10**6])
@pytest.mark.parametrize("kind", KINDS)
def test_numbers_are_ranks_at_full_size(in_job, tmp_path, kind, step):
    edges = random_edges(kind, 3000 if kind == "long" else 70_000, 30_000)
    assert in_job(lambda job: number(job, tmp_path / "s", edges, step)) == oracle(edges)


@pytest.mark.parametrize("hub", [b"0", b"m" * 900, b"z"])
def test_star(tiny_dictionaries, in_job, tmp_path, hub):
    edges = [(hub, b"leaf%d" % leaf) for leaf in range(300)]
    assert in_job(lambda job: number(job, tmp_path / "s", edges)) == oracle(edges)


def test_long_common_prefixes_leave_the_index_small(tmp_path):
    keys = [b"x" * 5000 + b"%03d" % i for i in range(200)]
    held = dictionary.Dictionary(0)
    held.clear(len(keys), sum(map(len, keys)))
    held.add(column(keys))
    segment = write_segment(locate(tmp_path / "keys"), held.keys, held.sort()[0], 4096)
    assert segment.index_bytes < 25_000
    assert [separator for separator, _ in segment.indexed_frames()] == [*keys, keys[-1] + b"\0"]


def test_labels_with_one_hash_stay_apart(in_job, tmp_path, monkeypatch):
    """Without a seed, eight zeros before the last eight bytes make the hash zero."""
    monkeypatch.setattr(dictionary.secrets, "randbits", lambda bits: 0)
    heads = [b"", b"a" * 16, b"a" * 15 + b"b", b"a" * 60, b"a" * 30 + b"b" * 30]
    labels = [head + bytes(8) + b"%08d" % number for head in heads for number in range(40)]
    edges = list(zip(labels[::-1], labels[7:], strict=False))
    assert in_job(lambda job: number(job, tmp_path / "s", edges)) == oracle(edges)


@pytest.mark.parametrize("edges", [[], [(5, 5)], [(b"a", b"a")], [(-2, -1), (0, -1)]])
def test_smallest_graphs(in_job, tmp_path, edges):
    assert in_job(lambda job: number(job, tmp_path / "s", edges)) == oracle(edges)


def test_a_late_gap_in_the_integers(tiny_dictionaries, in_job, tmp_path):
    edges = [(label, label + 1) for label in range(-40, 300)] + [(302, 302)]
    assert in_job(lambda job: number(job, tmp_path / "s", edges)) == oracle(edges)


@pytest.mark.parametrize("order", ["sorted", "shards", "shuffled"])
@pytest.mark.parametrize("kind", ["range", "integers", "prefixes", "urls"])
def test_vertex_file(tiny_dictionaries, in_job, tmp_path, kind, order):
    rng = random.Random(1)
    ids = range(-3, 347) if kind == "range" else sorted(set(vocabulary(kind, rng)))
    names = {label: rng.choice([b"", b"\0", b"same", b"n%d" % i]) for i, label in enumerate(ids)}
    rows = list(names.items())
    if order == "shards":
        rows = rows[140:280] + rows[:140] + rows[280:]
    elif order == "shuffled":
        rows = rng.sample(rows + rows[:50], len(rows) + 50)
    source = VertexSource(rows, isinstance(ids[0], bytes))
    found = in_job(lambda job: read_vertex_file(job, source, locate(tmp_path / "s")))
    assert found.ids == (IdRange(-3, 350) if kind == "range" else None)
    assert stored(tmp_path / "s", found.attributes, found.count) == list(names.values())
    assert stored(tmp_path / "s", found.attributes | {"names": False}, found.count) == list(ids)
    merged = any((tmp_path / "scratch/checkpoint").glob("vertices-merge-*"))
    assert merged == (order == "shuffled")


@pytest.mark.parametrize("text", [False, True])
def test_an_id_with_two_names_is_refused(tiny_dictionaries, in_job, tmp_path, text):
    for repeated in range(10, 22):  # some fall between two batches
        rows = [(i, b"host") for i in range(10, 40)] + [(repeated, b"other")]
        source = VertexSource([(b"%d" % i if text else i, name) for i, name in rows], text)
        with pytest.raises(InputError, match=f"id '?{repeated}'? two names, 'host' and 'other'"):
            in_job(lambda job, source=source: read_vertex_file(job, source, locate(tmp_path / "s")))
        shutil.rmtree(tmp_path / "scratch")


@pytest.mark.parametrize("name", [None, b"name"])
@pytest.mark.parametrize("kind", ["integers", "urls"])
def test_listed_vertices_count_without_edges(tiny_dictionaries, in_job, tmp_path, kind, name):
    edges = random_edges(kind, 200)
    vertices = [label for edge in edges for label in edge] + vocabulary(kind, random.Random(2), 50)
    listed = [(label, name) for label in vertices]
    found = in_job(lambda job: number(job, tmp_path / "s", edges, listed=listed))
    assert found == oracle(edges, vertices)


@pytest.mark.parametrize("place", [0, 77, -1])
@pytest.mark.parametrize("kind", ["integers", "urls"])
def test_a_label_that_is_not_listed(tiny_dictionaries, in_job, tmp_path, kind, place):
    edges = random_edges(kind, 200)
    vertices = oracle(edges)[0]
    missing = vertices.pop(place)
    with pytest.raises(InputError) as raised:
        in_job(lambda job: number(job, tmp_path / "s", edges, listed=[(v, None) for v in vertices]))
    assert raised.value.args == (missing,)


class Stopping(Executor):
    """Runs each task twice, and is stopped after some of them."""

    def __init__(self, tasks):
        super().__init__()
        self.left = tasks

    def map(self, function, tasks, *shared, **_):
        for task in tasks:
            function(*pickle.loads(pickle.dumps((task, *shared))))
            if not self.left:
                raise KeyboardInterrupt
            self.left -= 1
            yield function(task, *shared)


def test_resumes_after_every_task(tiny_dictionaries, in_job, tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "FLUSH_SECONDS", 0)
    edges = random_edges("urls", 140)
    vertices = oracle(edges)[0]
    listed = [(label, b"name") for label in reversed(vertices)]
    for stops in count():
        assert stops < 1000
        try:
            found = in_job(
                lambda job: number(job, tmp_path / "s", edges, 90, listed), 1, Stopping(1)
            )
            break
        except KeyboardInterrupt:
            continue
    assert found == oracle(edges)
    assert stops > 30


def test_parts_that_share_a_dictionary_are_read_again_together(
    tiny_dictionaries, in_job, tmp_path, monkeypatch
):
    monkeypatch.setattr(reading, "_FLUSHES_SKIPPED", 10**6)
    edges, sizes, finish = random_edges("urls", 300), [], reading._Reader.finish

    def counting(reader):
        sizes.append(len((read := finish(reader)).tallies))
        return read

    monkeypatch.setattr(reading._Reader, "finish", counting)
    for stops in count():
        assert stops < 1000
        with suppress(KeyboardInterrupt):
            found = in_job(lambda job: number(job, tmp_path / "s", edges, 3), 1, Stopping(25))
            break
    assert found == oracle(edges)
    assert stops > 3 and max(sizes) > 3


@pytest.mark.parametrize("suffix", ["keys", "rows", "places"])
def test_damaged_scratch_is_noticed(tiny_dictionaries, in_job, tmp_path, suffix):
    class Damaging(Executor):
        def map(self, *args, **options):
            yield from super().map(*args, **options)
            for file in tmp_path.glob(f"scratch/*/labels/0-0.{suffix}"):
                file.write_bytes(bytes(20) + file.read_bytes()[20:])

    with pytest.raises(DamagedScratch):
        in_job(lambda job: number(job, tmp_path / "s", random_edges("urls", 200)), 1, Damaging())


def test_bad_lines_of_a_vertex_file_are_counted(tmp_path):
    (tmp_path / "edges.tsv").write_text("1\t9\n")
    (tmp_path / "names.tsv").write_text("1\ta\n5\tb\n7\t" + "c" * 70_000 + "\n9\td\n")
    result = fastcolor_ooc.convert(
        tmp_path / "edges.tsv",
        tmp_path / "g.zarr",
        names=tmp_path / "names.tsv",
        skip_bad_lines=True,
    )
    assert (result.vertices, result.edges, result.bad_lines) == (3, 1, 1)
