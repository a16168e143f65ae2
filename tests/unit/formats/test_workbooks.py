"""Workbooks: finding each part's sheet, and refusing what is too large or damaged."""

import io
import zipfile

import pytest

import unpop
from tests.support.reading import lists_of, read_text, refusal_of, workbook
from unpop.formats.files import grid

STUDENTS = [["Survey"], [], [None, "name", "1st", "2nd"], [None, 1, "x", "y"], [None, "2", "x"]]
PROJECTS = [["project", "1st", "2nd"], ["x", 2.0, "1"], ["y", 1]]
LISTS = {"1": ["x", "y"], "2": ["x"]}


def with_sheet_xml(data, change):
    stream = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(data)) as old,
        zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "sheet1" in name else old.read(name))
    return stream.getvalue()


def test_one_workbook_holds_a_whole_market(tmp_path):
    book = workbook(
        Notes=[["Filled in by the office", "in May"]],
        Project_preferences=PROJECTS,
        Students=STUDENTS,
        Capacities=[["x", "2"]],
        Weights=[["name", "weight"], [1, 3]],
        Matching=[["student", "project"], [1, "x"], [2, None]],
    )
    market = read_text(tmp_path, book, "book.xlsx")
    assert market.to_dict() == {
        "version": 1,
        "kind": "marriage",
        "left": LISTS,
        "right": {"x": ["2", "1"], "y": ["1"]},
        "weights": {"1": 3},
        "capacities": {"x": 2},
        "matching": [["1", "x"]],
    }
    assert market.summary.endswith("ignored 1 sheet ('Notes'), 1 row ('Survey')")


def test_a_sheet_of_projects_may_hold_just_their_capacities(tmp_path):
    book = workbook(Sheet1=STUDENTS, Projects=[["code", "capacity"], ["x", 2], ["y", 1]])
    market = read_text(tmp_path, book, "book.xlsx", kind="houses")
    assert market.to_dict()["capacities"] == {"x": 2, "y": 1}


def test_unnamed_sheets_are_picked_by_hand(tmp_path):
    book = workbook(Sheet1=STUDENTS, Sheet2=PROJECTS)
    assert "FILE.xlsx#SHEET" in refusal_of(tmp_path, book, "book.xlsx")
    path = tmp_path / "book.xlsx"
    assert lists_of(unpop.read(f"{path}#sheet1", right=f"{path}#Sheet2"))[0] == LISTS
    with pytest.raises(unpop.InputError, match=r"no sheet 'Shet1' \(did you mean 'Sheet1'"):
        unpop.read(f"{path}#Shet1")


def test_a_sheet_that_was_not_read_gets_a_warning(tmp_path):
    book = workbook(Students=STUDENTS, Sheet2=[[1, 5]])
    (warning,) = read_text(tmp_path, book, "book.xlsx", kind="houses").instance.warnings
    assert "sheet 'Sheet2': was not read" in warning


def test_an_error_names_the_sheet_and_the_cell(tmp_path):
    book = workbook(Students=STUDENTS, Weights=[[1, 2], [2, 0.5]])
    message = refusal_of(tmp_path, book, "book.xlsx", kind="houses")
    assert message.startswith("book.xlsx, sheet 'Weights', cell B2: the weight 0.5")


def test_thousands_typed_as_text_are_not_read_as_decimals(tmp_path):
    book = workbook(Students=STUDENTS, Weights=[[1, "2.000"]])
    assert "decimals or thousands" in refusal_of(tmp_path, book, "book.xlsx", kind="houses")


def test_a_formula_counts_as_its_saved_value(tmp_path):
    book = workbook(Sheet=[["name", "1st"], ["ann", "=3+4"]])
    message = refusal_of(tmp_path, book, "book.xlsx", kind="houses")
    assert "cell B2: its formula has no saved value" in message
    saved = with_sheet_xml(book, lambda xml: xml.replace(b"<v />", b"<v>7</v>"))
    assert lists_of(read_text(tmp_path, saved, "book.xlsx", kind="houses")) == {"ann": ["7"]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda xml: xml + b" " * (129 * 2**20), "128 MiB unpacked"),
        (lambda xml: xml.replace(b'<row r="5"', b'<row r="999999999"'), "is too large"),
        (lambda xml: xml.replace(b'r="C5"', b'r="XFD5"'), "10,000 cells"),
        (lambda xml: b'<!DOCTYPE a [<!ENTITY e "x">]>' + xml, "not a readable .xlsx"),
        (lambda xml: xml[: len(xml) // 2], "not a readable .xlsx"),
    ],
    ids=["unpacked size", "far row", "far column", "entities", "cut short"],
)
def test_an_oversized_or_damaged_workbook_is_refused(tmp_path, monkeypatch, change, message):
    monkeypatch.setattr(grid, "MAX_CELLS", 10_000)
    book = with_sheet_xml(workbook(Sheet=STUDENTS), change)
    assert message in refusal_of(tmp_path, book, "book.xlsx", kind="houses")
