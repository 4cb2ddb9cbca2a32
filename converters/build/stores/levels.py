"""Choose the URL level for a join of stores, and convert each store's labels to that level.

The *level* says what a vertex is: a URL as written, a page, a host or a domain, from finest to
coarsest. To *fold* a label is to convert it to a coarser level. A *source* is the page that a link
was found on.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from fastcolor_ooc.base.errors import InputError, excerpt
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.converters.build.stores.graph import JoinInput
from fastcolor_ooc.converters.source import AS_WRITTEN, URL_LEVELS
from fastcolor_ooc.extsort.labels.collect import KeyReader, cut
from fastcolor_ooc.extsort.labels.keys import concatenate

_FINEST_FIRST = (AS_WRITTEN, *URL_LEVELS)
# The bytes of labels folded at once. It is small because percent-escaping triples non-ASCII text,
# and several copies are held.
_SLICE_BYTES = 1 << 19
_SOME_PAGE = "source.invalid/folder/page"


def choose_level(graphs: Sequence[JoinInput], asked: str | None) -> str | None:
    """Return the level `asked` for, or else the common level of `graphs` (None if as written).

    Raise `InputError` if the levels differ and none is asked for, or if a graph cannot be folded to
    the level that is asked for.
    """
    by_level = sorted(graphs, key=lambda graph: _FINEST_FIRST.index(graph.level))
    finest, coarsest = by_level[0], by_level[-1]
    if asked is None and finest.level != coarsest.level:
        raise InputError(
            f"the URLs of {finest.name} are at the level {finest.level}, and those of "
            f"{coarsest.name} at {coarsest.level}; pass --urls {coarsest.level} to join them"
        )
    if asked is None:
        return None if coarsest.level == AS_WRITTEN else coarsest.level
    if _FINEST_FIRST.index(asked) < _FINEST_FIRST.index(coarsest.level):
        raise InputError(
            f"{coarsest.name} has a vertex for each {coarsest.level}, which --urls {asked} cannot "
            "take apart again; leave out --urls, or convert the files that it was made from"
        )
    if asked in URL_LEVELS:
        for graph in graphs:
            if graph.reader.vertices and not graph.reader.gives_text:
                raise _unfit(graph, asked, "its labels are numbers")
    return asked


def keys_at_level(graph: JoinInput, level: str) -> KeyReader:
    """Return a function that yields the labels of a range of `graph`'s vertices, folded to `level`.

    A vertex that is not a web page gets an empty label.
    """
    if graph.level == level or not graph.reader.vertices:
        return graph.text_batches
    if graph.level == AS_WRITTEN:
        return partial(_fold_as_written, graph, level, _likely_source(graph, level))
    return partial(_fold, graph, level)


def _fold(graph: JoinInput, level: str, start: int, stop: int) -> Iterator[Text]:
    """Yield the labels of vertices `start` to `stop`, pages or hosts, folded to `level`."""
    from fastcolor_ooc.converters.urls.labeler import Labeler

    labeler = Labeler(level)
    scheme = "http://" if graph.level == "host" else ""  # `localhost` alone would be no page
    for labels in _slices(graph, start, stop):
        yield labeler.labels(concatenate(_beside_each(labels, scheme), labels))


def _likely_source(graph: JoinInput, level: str) -> str:
    """Return a made-up page URL in the style of `graph`'s labels: with a scheme or without.

    Raise `InputError` if the labels do not look like URLs.
    """
    from fastcolor_ooc.converters.urls import sample, standard

    labels = [label.decode(errors="replace") for label in graph.sample()]
    pages = list(filter(standard.page, labels))
    if any(map(standard.has_scheme, pages)):
        return f"https://{_SOME_PAGE}"
    if reason := sample.obstacle([(label, label) for label in labels]):
        raise _unfit(graph, level, reason)
    if not pages:
        raise _unfit(graph, level, f"its labels are no pages, such as {excerpt(labels[0])}")
    return _SOME_PAGE


def _fold_as_written(
    graph: JoinInput, level: str, source: str, start: int, stop: int
) -> Iterator[Text]:
    """Yield the raw URLs of vertices `start` to `stop`, folded to `level`.

    Raise `InputError` for a relative link, since the store does not know its page. A link is
    relative if resolving it against the made-up page `source` changes its label.
    """
    from fastcolor_ooc.converters.urls.labeler import Labeler

    labeler = Labeler(level)
    for urls in _slices(graph, start, stop):
        alone, linked = labeler.labels(urls), labeler.labels(urls, _beside_each(urls, source))
        if not all(map(np.array_equal, alone, linked)):
            rows = zip(urls.tolist(), alone.tolist(), linked.tolist(), strict=True)
            relative = next(url for url, one, other in rows if one != other)
            raise InputError(
                f"{graph.name} holds relative links, such as {excerpt(relative)}, and no longer "
                f"knows their pages; convert the files that it was made from with --urls {level}"
            )
        yield alone


def _slices(graph: JoinInput, start: int, stop: int) -> Iterator[Text]:
    batches = graph.text_batches(start, stop)
    return (piece for batch in batches for (piece,) in cut([batch], _SLICE_BYTES))


def _beside_each(labels: Text, text: str) -> Text:
    """Return a column that repeats `text` once for each row of `labels`."""
    rows, data = len(labels.offsets) - 1, np.frombuffer(text.encode(), np.uint8)
    return Text(np.arange(rows + 1) * len(data), np.tile(data, rows))


def _unfit(graph: JoinInput, level: str, reason: str) -> InputError:
    return InputError(f"--urls {level} cannot fold {graph.name}, since {reason}; leave out --urls")
