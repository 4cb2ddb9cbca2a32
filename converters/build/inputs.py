"""Open the user's input, which is paths or a Python object, as a `Source` of edges.

A *listing* names the files and stores that the paths lead to.
"""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from fastcolor_ooc.base.budget import Budget
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.build.file_source import FileSource
from fastcolor_ooc.converters.build.options import checked
from fastcolor_ooc.converters.containers.files import InMemory
from fastcolor_ooc.converters.containers.listing import Listing
from fastcolor_ooc.converters.containers.versioned import Versions
from fastcolor_ooc.converters.formats.objects import is_object
from fastcolor_ooc.converters.formats.objects.arrays import ArraySource
from fastcolor_ooc.converters.source import ReadOptions, Source
from fastcolor_ooc.files import FileInfo
from fastcolor_ooc.store.graph import watching


def open_source(
    paths: Sequence[str],
    options: ReadOptions,
    budget: Budget | None = None,
    most: int | None = None,
) -> FileSource:
    """Return the files at `paths` as one source, after detecting their formats from their starts.

    With `most`, only about that many files are taken from each folder, glob or archive. The path
    `-` means standard input.
    """
    options = checked(options)
    if not paths:
        raise InputError("no input was given; name a file or folder, or - for standard input")
    if [*paths, *options.names].count("-") > 1:
        raise InputError("standard input can be read only once; give - once")
    return open_listing(list_inputs(paths, options, most), options, budget)


def list_inputs(paths: Sequence[str], options: ReadOptions, most: int | None = None) -> Listing:
    """Return the listing of `paths` and of the vertex files. See `open_source` for `most`."""
    listing = Listing(most, versions=_versions(options))
    listing.add(paths, options.names)
    return listing


def open_listing(listing: Listing, options: ReadOptions, budget: Budget | None) -> FileSource:
    """Return the source for `listing`. If it has stores, adapt `options` to match those stores."""
    if not listing.stores:
        return FileSource(listing, options, budget)
    from fastcolor_ooc.converters.build.stores.matching import options_beside, refuse_implied_level

    stores = list(listing.stores.values())
    with watching(stores):
        options = options_beside(stores, options)
    source = FileSource(listing, options, budget)
    refuse_implied_level(source, options)
    return source


def current_file_infos(paths: Sequence[str], options: ReadOptions) -> dict[str, FileInfo]:
    """List the input files again, and return their present `FileInfo`s.

    A result that differs from `Source.file_infos` shows that the input has changed.
    """
    listing = Listing(unpacks=False, versions=_versions(options))
    listing.add(paths, options.names)
    return listing.file_infos


def _versions(options: ReadOptions) -> Versions:
    return Versions(takes_all=options.format == "parquet")


def object_source(
    value: Any, options: ReadOptions, cleanup: ExitStack, budget: Budget | None = None
) -> Source:
    """Return a source for `value`: a data frame, graph, matrix, or iterable of array pairs."""
    if not is_object(value):
        return array_source(value, options)
    options = checked(options)
    listing = Listing(edges=[InMemory(value, cleanup)], piped=True)
    listing.add([], options.names)
    return FileSource(listing, options, budget)


def array_source(batches: Iterable[tuple[Any, Any]], options: ReadOptions) -> Source:
    """Return a source for `batches`, each of which is an array of sources and an array of targets.

    Raise `InputError` if an option is set that does not apply to arrays.
    """
    options = checked(options)
    others = replace(
        options, labels="auto", skip_bad_lines=False, urls=None, include=(), exclude=()
    )
    if others != ReadOptions():
        raise InputError(
            "of the reading options, arrays take only labels, skip_bad_lines, urls, include and"
            " exclude"
        )
    return ArraySource(batches, options)
