"""xlsx, ods and xls give the same cells, and none hides a fault."""

import datetime
import io
import random
import zipfile

import openpyxl
import pytest
import xlwt
from odf import opendocument, table, text

import unpop
from tests.support.reading import lists_of, read_text, refusal_of
from unpop.formats.files.workbook import read_workbook, workbook_of

MOMENT = datetime.datetime(2024, 3, 1, 9, 30)
ROWS = [["name", "1st choice"], ["Zoë", "x"], [7, 2.5]]


def saved(save):
    stream = io.BytesIO()
    save(stream)
    return stream.getvalue()


def xlsx(rows, merged=0):
    """Each writer adds a hidden sheet, and merges the first `merged` rows of column A."""
    book = openpyxl.Workbook()
    book.active.title = "Students"
    for row in rows:
        book.active.append(row)
    if merged:
        book.active.merge_cells(f"A1:A{merged}")
    book.create_sheet("Old").append(["stale"])
    book["Old"].sheet_state = "hidden"
    return saved(book.save)


def xls(rows, merged=0):
    book = xlwt.Workbook()
    sheet, old = book.add_sheet("Students", cell_overwrite_ok=True), book.add_sheet("Old")
    for at, row in enumerate(rows):
        for column, value in enumerate(row):
            if value == "#REF!":
                sheet.row(at).set_cell_error(column, value)
            elif value is not None:
                style = xlwt.easyxf(num_format_str="M/D/YY" if value == MOMENT else "general")
                sheet.write(at, column, value, style)
    if merged:
        sheet.merge(0, merged - 1, 0, 0)
    old.write(0, 0, "stale")
    old.visibility = 1
    return saved(book.save)


def ods(rows, merged=0):
    def cell(value):
        if isinstance(value, int | float):
            return table.TableCell(valuetype="float", value=value)
        if value == MOMENT:
            return table.TableCell(valuetype="date", datevalue=value.isoformat())
        if value is None or value.startswith("="):
            return table.TableCell(formula=f"of:{value}") if value else table.TableCell()
        made = table.TableCell(valuetype="string")
        for line in value.split("\n"):
            made.addElement(text.P(text=line))
        return made

    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Students")
    for row in rows:
        sheet.addElement(made := table.TableRow())
        for value in row:
            made.addElement(cell(value))
        made.addElement(table.TableCell(numbercolumnsrepeated=1000))  # As LibreOffice pads.
    sheet.addElement(padding := table.TableRow(numberrowsrepeated=1_000_000))
    padding.addElement(table.TableCell(numbercolumnsrepeated=1024))
    if merged:
        sheet.firstChild.firstChild.setAttribute("numberrowsspanned", merged)
    book.spreadsheet.addElement(sheet)
    error = b'office:string-value="" calcext:value-type="error"><text:p>#REF!'
    return changed(saved(book.write), b"><text:p>#REF!", b" " + error)


def changed(data, old, new):
    def save(stream):
        with zipfile.ZipFile(io.BytesIO(data)) as before, zipfile.ZipFile(stream, "w") as after:
            for name in before.namelist():
                after.writestr(name, before.read(name).replace(old, new))

    return saved(save)


def cells(data):
    (sheet,) = read_workbook(data, "book").values()
    return {row.number: row.written for row in sheet.rows}


kinds = pytest.mark.parametrize("write", [xlsx, ods, xls])


@kinds
def test_a_market_is_read_and_a_sheet_can_be_named(tmp_path, write):
    name = f"book.{write.__name__}"
    lists = {"Zoë": ["x"], "7": ["2.5"]}
    assert lists_of(read_text(tmp_path, write(ROWS), name, kind="houses")) == lists
    assert lists_of(unpop.read(f"{tmp_path / name}#students", kind="houses")) == lists


@kinds
def test_cells_keep_their_place_and_their_text(write):
    rows = [[], [None, "007", "a\nb", MOMENT], [], [None, 0, "<&>", "#REF!"]]
    assert cells(write(rows)) == {
        2: ["", "007", "a\nb", "2024-03-01 09:30:00"],
        4: ["", "0", "<&>", "#REF!"],
    }


@kinds
def test_a_cell_merged_downwards_stands_in_each_row(write):
    rows = [["Maps", "Ann"], [None, "Bo"], [], [None, "Cy"]]
    assert cells(write(rows, merged=3)) == {1: ["Maps", "Ann"], 2: ["Maps", "Bo"], 4: ["", "Cy"]}


@pytest.mark.parametrize("write", [xlsx, ods])
def test_a_formula_with_no_value_is_no_blank(tmp_path, write):
    message = refusal_of(tmp_path, write([*ROWS, ["Bo", "=B2"]]), "book", kind="houses")
    assert "cell B4: its formula has no saved value" in message


def test_a_formula_may_give_an_empty_text():
    book = changed(xlsx([["a", '=""', "b"]]), b'<c r="B1">', b'<c r="B1" t="str">')
    assert cells(book) == {1: ["a", "", "b"]}


def test_a_long_id_keeps_every_digit():
    book = changed(xlsx([[77]]), b"<v>77</v>", b"<v>9007199254740993</v>")
    assert cells(book) == {1: ["9007199254740993"]}


def test_a_name_like_an_escape_comes_back():
    names = ["a_x0041_b", "_x005F_", " spaced "]
    assert cells(workbook_of("Matching", [names])) == {1: names}


def test_a_small_file_cannot_fill_the_memory():
    far = changed(xlsx([["a", "b"]]), b'r="B1"', b'r="ZZ100000"')
    repeated = changed(
        ods([["a"]]),
        b"<table:table-row>",
        b'<table:table-row table:number-rows-repeated="30000000">',
    )
    long = changed(
        ods([["a" * 30_000]]),
        b"<table:table-row>",
        b'<table:table-row table:number-rows-repeated="90000">',
    )
    for book in (far, repeated, long):
        with pytest.raises(unpop.InputError, match="is too large"):
            read_workbook(book, "book")


@kinds
def test_a_file_that_is_cut_short_is_refused(write):
    data, rng = write(ROWS), random.Random(0)
    for _ in range(10):
        with pytest.raises(unpop.InputError, match="not a readable"):
            read_workbook(data[: rng.randrange(8, len(data) // 3)], "book")
