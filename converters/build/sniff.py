"""Open one input file in the format that the user names, or else that its content shows.

A *reader* parses one file. A *probe* is an open file whose start can be inspected.
"""

from contextlib import suppress

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.containers.files import Content, InMemory, bare_name
from fastcolor_ooc.converters.containers.reader import Reader
from fastcolor_ooc.converters.containers.zarr_groups import ZarrGroup
from fastcolor_ooc.converters.formats import BY_NAME, FORMATS, TABLES
from fastcolor_ooc.converters.formats.objects import is_frame, is_matrix
from fastcolor_ooc.converters.formats.objects.graphs import open_graph
from fastcolor_ooc.converters.formats.objects.matrices import open_matrix
from fastcolor_ooc.converters.formats.probe import Probe, empty_file, open_probe
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.source.refusal import blaming
from fastcolor_ooc.converters.tables.values import SampledColumn

# A valid file with one of these suffixes has at least a header, so an empty one is an error.
_NEVER_EMPTY = (
    *(".gz", ".gzip", ".bgz", ".bz2", ".xz", ".zst", ".zstd"),
    *(".zip", ".tar", ".tgz", ".tbz", ".tbz2", ".txz"),
    *(suffix for format in FORMATS for suffix in format.suffixes),
)


def open_reader(content: Content, options: ReadOptions, properties: Content | None) -> Reader:
    """Return a reader for the edges in `content`, which is a file or a Python object.

    `properties` is the `.properties` file that belongs to a graph in WebGraph format, if there is
    one.
    """
    if isinstance(content, InMemory):
        return _open_object(content, options)
    if isinstance(content, ZarrGroup):  # a folder, which has no start to look at
        from fastcolor_ooc.converters.formats.matrices.zarr_group import open_zarr_group

        return open_zarr_group(content)
    with blaming(content.name), open_probe(content, options, properties) as probe:
        if content.archive == "tar":
            raise _among_other_files(content)
        if not properties:  # a WebGraph of no vertices is empty
            _refuse_empty(probe)
        format = BY_NAME[options.format] if options.format and not content.archive else None
        format = format or probe.detect()
        reader = format.load().open_edges(probe)
        reader.format = next(iter(format.names), None)
        return _described(reader, probe)


def open_vertices(content: Content, options: ReadOptions) -> Reader:
    """Return a reader for the vertex file `content`.

    Its format is always detected, because `options.format` applies only to the edge files.
    """
    with blaming(content.name), open_probe(content, options) as probe:
        if content.archive:
            raise _among_other_files(content)
        _refuse_empty(probe)
        return _described(probe.detect(TABLES).load().open_vertices(probe), probe)


def may_be_tables(options: ReadOptions) -> bool:
    """Return whether `--format` is absent or names a format of tables."""
    return options.format is None or BY_NAME[options.format].is_table


def sample(content: Content, options: ReadOptions) -> list[SampledColumn]:
    """Return a sample of each column of the table in `content`.

    Return [] for a pipe, for a file that is not a table, and for bad input, which the file's reader
    will report later.
    """
    if content.size is None or isinstance(content, ZarrGroup):
        return []
    with suppress(InputError), open_probe(content, options) as probe:
        if not content.archive and (format := probe.detect()).is_table:
            return format.load().sample(probe)
    return []


def _open_object(content: InMemory, options: ReadOptions) -> Reader:
    if options.format or options.delimiter or options.header is not None:
        raise InputError(f"{content.name} is no file; leave out format, delimiter and header")
    if is_frame(content.value):
        from fastcolor_ooc.converters.formats.objects.frames import open_frame

        return open_frame(content, options)
    if options.columns:
        raise InputError(f"{content.name} is no table; leave out columns")
    return open_matrix(content) if is_matrix(content.value) else open_graph(content)


def _refuse_empty(probe: Probe) -> None:
    """Raise `InputError` if the file is empty, and its suffix names a format that never is."""
    content = probe.content
    name = bare_name(content.file_name) if content.codecs else content.file_name.lower()
    if name.endswith(_NEVER_EMPTY) and not probe.stream.peek(1):
        raise empty_file(content)


def _among_other_files(content: Content) -> InputError:
    return InputError(f"{content.name} is an archive among other files; name it by itself")


def _described(reader: Reader, probe: Probe) -> Reader:
    """Add the file's encoding and compression to the summary of `reader`, and return `reader`."""
    if probe.encoding not in (None, "utf-8"):
        reader.summary += f", in {probe.encoding}"
    if probe.content.containers:
        reader.summary += f" ({', '.join(probe.content.containers)})"
    return reader
