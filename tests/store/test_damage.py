"""Each kind of damage to each array, false results, and stores written by other software."""

import shutil

import networkx as nx
import numpy as np
import pytest
import zarr

import fastcolor_ooc
from fastcolor_ooc import CheckError, InputError
from fastcolor_ooc.base.coloring import Witness
from fastcolor_ooc.files import locate
from fastcolor_ooc.store.graph import Store, indices_layout
from fastcolor_ooc.store.result import load_result, save_result
from tests.oracles import assert_saved_result_holds, edit_json, make_store, planted, shuffled

GRAPH = planted(80, 9, seed=0)
READERS = {
    "indptr": "run verify",
    "indices": "run verify",
    "labels": "verify export",
    "names/offsets": "verify",
    "names/data": "verify export",
    "result/colors": "run verify export",
    "result/witness": "run verify export",
}


def alter(file):
    data = bytearray(file.read_bytes())
    data[len(data) // 2] ^= 4
    file.write_bytes(data)


DAMAGE = {
    "missing": lambda array: (array / "c/0").unlink(),
    "cut": lambda array: (array / "c/0").write_bytes((array / "c/0").read_bytes()[:-3]),
    "emptied": lambda array: (array / "c/0").write_bytes(b""),
    "altered": lambda array: alter(array / "c/0"),
    "misplaced": lambda array: shutil.copy(array / "c/1", array / "c/0"),
    "no-metadata": lambda array: (array / "zarr.json").unlink(),
    "cut-metadata": lambda array: (array / "zarr.json").write_text('{"shape": [1'),
}


@pytest.fixture(scope="module")
def named(tmp_path_factory):
    """Two colored stores: one with gaps in its ids, and one with names too."""
    folder = tmp_path_factory.mktemp("named")
    (folder / "e.tsv").write_text("".join(f"{2 * u}\t{2 * v}\n" for u, v in GRAPH.edges))
    (folder / "v.tsv").write_text("".join(f"{2 * v}\thost{v}.example\n" for v in sorted(GRAPH)))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("fastcolor_ooc.base.budget.BLOCK_ENTRIES", 8)
        patch.setattr("fastcolor_ooc.base.budget.POINTER_CHUNK", 16)
        for name, names in (("labels", ()), ("names", folder / "v.tsv")):
            fastcolor_ooc.convert(folder / "e.tsv", folder / name, names=names)
            fastcolor_ooc.run(folder / name)
    return folder


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("array", READERS)
def test_damage_is_found_by_each_command_that_reads_the_array(array, damage, named, tmp_path):
    source = named / ("names" if array.startswith("names") else "labels")
    store = shutil.copytree(source, tmp_path / "g.zarr")
    DAMAGE[damage](next(store.glob(f"{array}*")))
    for command in READERS[array].split():
        output = [tmp_path / "out.csv"] * (command == "export")
        with pytest.raises(CheckError, match=f"array '{array}"):
            getattr(fastcolor_ooc, command)(store, *output)
    assert not (tmp_path / "out.csv").exists()
    if array.startswith("result"):
        fastcolor_ooc.run(store, fresh=True)
        assert fastcolor_ooc.verify(store).optimal


def falsify(store, change):
    opened = Store.open(locate(store))
    coloring, witness, pointer = load_result(opened)
    run = pointer.run
    save_result(opened, *change(coloring, witness), run)


def wrong_color(coloring, witness):
    u, v = next(iter(GRAPH.edges))
    coloring.colors[u] = coloring.colors[v]
    return coloring, witness


def too_few_colors(coloring, witness):
    return coloring._replace(colors=coloring.colors % 4, total=4), witness


def false_clique(coloring, witness):
    stranger = next(v for v in GRAPH if GRAPH.degree(v) < 8)
    return coloring, witness._replace(vertices=np.sort([*witness.vertices[1:], stranger]))


def false_subgraph(coloring, witness):
    return coloring, Witness(9, np.setdiff1d(np.arange(80), witness.vertices[:3]), "subgraph")


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (wrong_color, "improper"),
        (too_few_colors, "improper"),
        (lambda coloring, witness: (coloring._replace(total=10), witness), "exactly 10"),
        (false_clique, "not a clique"),
        (lambda coloring, witness: (coloring, witness._replace(bound=8)), "not a clique"),
        (false_subgraph, "does not need 9"),
    ],
)
def test_a_false_result_is_caught_and_a_fresh_run_replaces_it(change, fault, tmp_path, tiny):
    tiny(entries=64, part=2**20)
    store = make_store(GRAPH, tmp_path / "g.zarr")
    fastcolor_ooc.run(store)
    falsify(store, change)
    for command in (fastcolor_ooc.verify, fastcolor_ooc.run):
        with pytest.raises(CheckError, match=fault):
            command(store)
    fastcolor_ooc.run(store, fresh=True)
    assert assert_saved_result_holds(store, GRAPH) == (9, 9)


def test_a_bound_that_takes_too_long_to_prove_again_is_unconfirmed(tmp_path):
    store = make_store(nx.mycielski_graph(7), tmp_path / "g.zarr")
    fastcolor_ooc.run(store, time_limit=0)
    falsify(store, lambda coloring, _: (coloring, Witness(7, np.arange(95), "subgraph")))
    result = fastcolor_ooc.verify(store, time_limit=0.2)
    assert (result.proper, result.lower_bound_confirmed, result.optimal) == (True, False, False)


def write_foreign(store, change=lambda indptr, indices: None, dtype="int64"):
    matrix = nx.to_scipy_sparse_array(GRAPH, nodelist=range(80), format="csr")
    matrix.sort_indices()
    indptr, indices = matrix.indptr.astype("int32"), matrix.indices.astype(dtype)
    change(indptr, indices)
    encoding = {"encoding-type": "csr_matrix", "encoding-version": "0.1.0", "shape": [80, 80]}
    group = zarr.create_group(store, attributes=encoding)
    group.create_array("indptr", data=indptr, chunks=(30,))
    group.create_array("indices", data=indices, chunks=(50,), shards=(200,))
    return store


@pytest.mark.parametrize("dtype", ["int16", "int32", "uint64"])
def test_a_store_from_other_software_is_colored(dtype, tmp_path, tiny):
    tiny(entries=100, rows=32)
    store = write_foreign(tmp_path / "g.zarr", dtype=dtype)
    assert fastcolor_ooc.run(store, tmp_path / "out.csv", kernel_memory=600).optimal
    assert assert_saved_result_holds(store, GRAPH) == (9, 9)


def swap_across_blocks(indptr, indices):
    at = next(at for at in range(100, len(indices), 100) if at not in indptr)
    indices[[at - 1, at]] = indices[[at, at - 1]]


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda indptr, indices: indices.put(7, 80), "no vertex"),
        (lambda indptr, indices: indices.put(7, -1), "no vertex"),
        (lambda indptr, indices: indices.put(7, 2**32 + 1), "no vertex"),
        (lambda indptr, indices: indices.put(1, indices[0]), "ascending"),
        (lambda indptr, indices: indices.put(0, 0), "self-loop"),
        (swap_across_blocks, "ascending"),
        (lambda indptr, indices: indices.put(indptr[1] - 1, 79), "one direction"),
        (lambda indptr, indices: indptr.put(40, 0), "indptr"),
        (lambda indptr, indices: indptr.put(40, 2**30), "indptr"),
        (lambda indptr, indices: indptr.put(80, 2**30), "indptr"),
    ],
)
def test_a_store_from_other_software_is_checked_first(change, fault, tmp_path, tiny):
    tiny(entries=100, rows=32)
    store = write_foreign(tmp_path / "g.zarr", change)
    for command in (fastcolor_ooc.verify, fastcolor_ooc.run):
        with pytest.raises(CheckError, match=fault):
            command(store)
    assert not (store / "result").exists()


def test_a_neighbor_out_of_range_is_found_under_a_true_digest(tmp_path):
    store = Store.open(locate(make_store(GRAPH, tmp_path / "g.zarr")))
    values, layout = store.indices.read(), indices_layout(store.location, store.size)
    values[7] = len(GRAPH)
    layout.finish(len(values), layout.write_chunks(0, values))
    assert Store.open(store.location).trusted
    with pytest.raises(CheckError, match=f"entry 7 is {len(GRAPH)}, which is no vertex"):
        fastcolor_ooc.run(tmp_path / "g.zarr")


def test_a_newer_format_is_refused(tmp_path):
    store = make_store(GRAPH, tmp_path / "g.zarr")
    edit_json(
        store / "zarr.json", lambda m: m["attributes"]["fastcolor_ooc"].update(format_version=2)
    )
    for command in (fastcolor_ooc.info, fastcolor_ooc.verify, fastcolor_ooc.run):
        with pytest.raises(InputError, match="upgrade"):
            command(store)


def test_an_edited_bound_or_label_is_noticed(tmp_path):
    store = make_store(nx.mycielski_graph(5), tmp_path / "g.zarr")
    fastcolor_ooc.run(store, time_limit=0)
    claim = {"lower_bound": 2, "witness": "subgraph"}
    edit_json(store / "result/zarr.json", lambda m: m["attributes"].update(claim))
    with pytest.raises(CheckError, match="not the witness that was saved"):
        fastcolor_ooc.run(store)
    edit_json(store / "zarr.json", lambda m: m["attributes"]["fastcolor_ooc"].update(first_label=9))
    with pytest.raises(CheckError, match="attributes"):
        fastcolor_ooc.info(store)


def test_a_damaged_witness_does_not_cost_the_saved_coloring(tmp_path):
    graph = shuffled(nx.disjoint_union(nx.grid_2d_graph(20, 20), nx.complete_graph(3)), 0)
    store = make_store(graph, tmp_path / "g.zarr")
    fastcolor_ooc.run(store)
    next(store.glob("result/witness-*/c/0")).unlink()
    own = fastcolor_ooc.run(store, fresh=True, kernel_memory=0, time_limit=0)
    assert own.colors > 3
    assert assert_saved_result_holds(store, graph)[0] == 3


def test_data_of_the_user_under_result_is_never_deleted(tmp_path):
    store = write_foreign(tmp_path / "g.zarr")
    zarr.open_group(store).create_group("result").create_array("rank", data=np.arange(80))
    with pytest.raises(InputError, match="rename"):
        fastcolor_ooc.run(store, fresh=True)
    (store / "result/zarr.json").unlink()
    fastcolor_ooc.run(store)
    assert zarr.open_array(store / "result/rank")[79] == 79
