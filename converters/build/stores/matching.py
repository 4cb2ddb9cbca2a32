"""Check that the vertices of the graphs in a join can be matched with each other.

Vertices are matched by name (from a vertex file) if any graph has names, and otherwise by label,
which is also called id. A URL *level* is as written, page, host or domain.
"""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import product

from fastcolor_ooc.base.errors import InputError, excerpt
from fastcolor_ooc.converters.build.stores.graph import JoinInput, without_empty
from fastcolor_ooc.converters.build.stores.levels import choose_level
from fastcolor_ooc.converters.source import FOUND_TEXT, ReadOptions, Source
from fastcolor_ooc.extsort.labels.keys import as_keys, key_at
from fastcolor_ooc.store.graph import Store


def options_beside(stores: Sequence[Store], options: ReadOptions) -> ReadOptions:
    """Return `options` adjusted so that labels in files mean the same as labels in `stores`."""
    graphs = without_empty([JoinInput.of(store) for store in stores])
    options = replace(options, urls=choose_level(graphs, options.urls))
    refuse_mismatch(graphs)
    has_text = any(graph.reader.text for graph in graphs)
    has_names = any(graph.reader.names for graph in graphs)
    if options.labels == "auto" and has_text and not has_names:
        return replace(options, labels=FOUND_TEXT)
    return options


def refuse_implied_level(source: Source, options: ReadOptions) -> None:
    """Raise `InputError` if web archives would change a store's URL level without `--urls`.

    Web archives imply a level, but a store's labels change only when the user asks.
    """
    if source.urls != options.urls and any(store.size.vertices for store in source.stores):
        raise InputError(
            f"the labels of {source.stores[0].location} are as written, which the links of web "
            f"archives cannot be; pass --urls {source.urls} to bring both to that level"
        )


def refuse_mismatch(graphs: Sequence[JoinInput]) -> None:
    """Raise `InputError` if the metadata of `graphs` shows that they cannot be matched.

    That is so if only some are two-mode, or if one has names and another has only numbers.
    """
    two_mode = [graph for graph in graphs if graph.reader.two_mode]
    one_mode = [graph for graph in graphs if not graph.reader.two_mode]
    if two_mode and one_mode:
        raise InputError(
            f"{two_mode[0].name} is a two-mode graph and {one_mode[0].name} is not, so their "
            "vertices cannot be matched; convert each by itself"
        )
    named = [graph for graph in graphs if graph.reader.names]
    numbered = [graph for graph in graphs if not graph.reader.gives_text]
    if named and numbered:
        raise _bare_ids(named[0], numbered[0], "only numbers")


def refuse_text_ids(graphs: Sequence[JoinInput]) -> None:
    """Raise `InputError` if a graph without names uses the text ids of a graph with names.

    Its labels would be matched against the other graph's names, so vertices that are the same would
    stay apart. Only a sample of the labels is checked.
    """
    named = [graph for graph in graphs if graph.reader.names and graph.reader.text]
    unnamed = [graph for graph in graphs if graph.reader.text and not graph.reader.names]
    for one, other in product(named, unnamed):
        if (label := _find_id(one, other.sample())) is not None:
            raise _bare_ids(one, other, f"only ids, such as {excerpt(label)}")


def _bare_ids(named: JoinInput, bare: JoinInput, what: str) -> InputError:
    return InputError(
        f"the vertices of {named.name} go by names, but {bare.name} has {what}, so they cannot be "
        "matched; convert the edges of the latter with their vertex file, given by --names"
    )


def _find_id(graph: JoinInput, labels: list[bytes]) -> bytes | None:
    """Return one of the sorted `labels` that is a vertex's id in `graph` but not its name.

    Return None if there is no such label.
    """
    for ids, names in graph.reader.named_batches():
        id_at, rows = partial(key_at, as_keys(ids)), range(len(names.offsets) - 1)
        for label in labels[bisect_left(labels, id_at(0)) :]:
            row = bisect_left(rows, label, key=id_at)
            if row == len(rows):
                break
            if id_at(row) == label and key_at(names, row) != label:
                return label
    return None
