import datetime
import io
import re
import sys
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlsxwriter

from fastcolor_ooc import ResourceError, convert
from fastcolor_ooc.base.extras import install_command
from tests.converters.reading import read, refusal, save

PAGES = [f"https://a.example/é/{number}" for number in range(12)]
ARCS = [(u, v) for at, u in enumerate(PAGES) for v in PAGES[at + 1 : at + 3]]
LINKS = [("Source", "Destination"), *ARCS]
SHEET = "xl/worksheets/sheet1.xml"


def workbook(path, **sheets):
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def altered(path, part, change):
    """Return the bytes of the workbook at `path`, with `change` applied to its zip entry `part`."""
    data = io.BytesIO()
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == part else old.read(name))
    return data.getvalue()


@pytest.mark.parametrize("engine", ["openpyxl", "xlsxwriter"])
@pytest.mark.parametrize("place", [{}, {"index": False, "startrow": 2, "startcol": 1}])
def test_a_frame_as_pandas_writes_it(engine, place, tmp_path):
    frame = pd.DataFrame(ARCS, columns=["page", "link"]).assign(seen=datetime.date(2026, 1, 2))
    frame.to_excel(tmp_path / "g.xlsx", engine=engine, **place)
    assert read(tmp_path / "g.xlsx").arcs == read(tmp_path, whole_files=True).arcs == ARCS


def test_the_sheet_of_links_is_found_below_its_title(tmp_path):
    header = "Type", "Source", "Destination", "Status Code"
    path = workbook(
        tmp_path / "audit",
        Summary=[("Pages", 12), ("Links", 21)],
        Empty=[],
        Internal=[("Address", "Status Code"), *((url, 200) for url in PAGES)],
        Report=[("All Inlinks",), (), header, *(("Hyperlink", *arc, 200) for arc in ARCS), ()],
    )
    graph = read(path)
    assert graph.arcs == ARCS
    assert "sheet 'Report'" in graph.source.description[0]


def test_a_sheet_that_declares_one_cell_is_read_whole(tmp_path):
    pd.DataFrame(ARCS, columns=LINKS[0]).to_excel(path := tmp_path / "g.xlsx", index=False)
    data = altered(path, SHEET, lambda xml: re.sub(rb'ref="A1:B\d+"', b'ref="A1"', xml, count=1))
    assert read(save(tmp_path, data)).arcs == ARCS


def test_numbers_and_the_results_of_formulas(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "g.xlsx", {"constant_memory": True}) as book:
        sheet = book.add_worksheet()
        for row, values in enumerate([("from", "to"), (1, 2.0), ("2", 10**12)]):
            sheet.write_row(row, 0, values)
        sheet.write(3, 0, 5)
        sheet.write_formula(3, 1, "=A4+1", None, 6)
        book.add_chartsheet().set_chart(chart := book.add_chart({"type": "bar"}))
        chart.add_series({"values": "=Sheet1!A2:A4"})
    assert read(path).arcs == [(1, 2), (2, 10**12), (5, 6)]


def test_two_sheets_of_links_are_a_tie(tmp_path):
    path = workbook(tmp_path / "g.xlsx", **{"May 1": LINKS[:9], "May 2": LINKS})
    assert "--columns 'May 2.Source,May 2.Destination'" in refusal(path)
    assert read(path, columns=("May 2.Source", "May 2.Destination")).arcs == ARCS


def test_a_bad_row_has_the_number_that_excel_shows(tmp_path):
    path = workbook(tmp_path / "g.xlsx", Links=[*LINKS, (), (), ("#N/A", PAGES[0])])
    assert f"row {len(LINKS) + 3}" in refusal(path)
    assert read(path, skip_bad_lines=True).arcs == ARCS


@pytest.mark.parametrize(
    ("part", "change", "words"),
    [
        (SHEET, lambda xml: xml[: len(xml) // 2], "damaged"),
        (SHEET, lambda xml: xml.replace(b'<row r="3"', b'<row r="99999999999"'), "damaged"),
        (SHEET, lambda xml: xml.replace(b"</row>", b" " * 2**21 + b"</row>", 1), "past the limit"),
        ("xl/workbook.xml", lambda xml: b"", "damaged"),
        ("[Content_Types].xml", lambda xml: b"<Types/>", "cannot read"),
    ],
)
def test_damage_is_refused(part, change, words, tmp_path):
    path = workbook(tmp_path / "g.xlsx", Links=LINKS)
    assert words in refusal(save(tmp_path, altered(path, part, change)))


def test_shared_strings_that_do_not_fit_are_refused_before_they_are_loaded(tmp_path, monkeypatch):
    pd.DataFrame(ARCS).to_excel(path := tmp_path / "g.xlsx", engine="xlsxwriter")
    more = b"<si><t>a</t></si>" * 2_000_000 + b"</sst>"
    data = altered(path, "xl/sharedStrings.xml", lambda xml: xml.replace(b"</sst>", more))
    monkeypatch.delattr("openpyxl.reader.excel.read_string_table")
    with pytest.raises(ResourceError, match="use --memory"):
        convert(save(tmp_path, data), tmp_path / "g.zarr", memory="512MiB")


def test_the_budget_that_a_refusal_names_is_enough(tmp_path):
    frame = pd.DataFrame({"source": [f"a{n}" for n in range(8000)], "target": "b"})
    frame.to_excel(path := tmp_path / "g.xlsx", engine="xlsxwriter", index=False)
    with pytest.raises(ResourceError) as refused:
        convert(path, tmp_path / "g.zarr", memory="256MiB")
    assert convert(path, tmp_path / "g.zarr", memory=str(refused.value).split()[-1]).edges == 8000


def test_without_the_extra_only_a_workbook_is_refused(tmp_path, monkeypatch):
    path = workbook(tmp_path / "g.xlsx", Links=LINKS)
    for name in list(sys.modules):
        if name.startswith("openpyxl") or ".formats.excel." in name:
            monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert install_command("excel") in refusal(path)
    assert read(save(tmp_path, "1 2\n")).arcs == [(1, 2)]
