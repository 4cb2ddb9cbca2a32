"""`report`: the saved result as a web page."""

from dataclasses import dataclass

from fastcolor_ooc.api.export import require_result
from fastcolor_ooc.api.start import PathLike, Size, start_job
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.files import locate
from fastcolor_ooc.outputs.page import render_page
from fastcolor_ooc.outputs.target import check_writable, replacing
from fastcolor_ooc.store.graph import reading


@dataclass(frozen=True)
class ReportResult:
    output: str
    colors: int
    lower_bound: int
    optimal: bool


def report(
    store: PathLike, output: PathLike, *, memory: Size | None = None, quiet: bool = True
) -> ReportResult:
    """Write one self-contained HTML page about the saved result and the run that made it."""
    with (
        start_job([store, output], memory=memory, quiet=quiet) as job,
        reading(locate(store)) as opened,
    ):
        file = locate(output)
        check_writable(file)
        if not file.name.lower().endswith((".html", ".htm")):
            raise InputError(f"the report is a web page, and {file} is not; end it in .html")
        saved = require_result(job, opened)
        page = render_page(opened, saved)
        job.disk_need = len(page)
        with replacing(file) as stream:
            stream.write(page)
    colors, bound = saved.coloring.total, saved.witness.bound
    return ReportResult(str(file), colors, bound, colors == bound)
