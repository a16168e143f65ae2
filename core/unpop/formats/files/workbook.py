"""Excel workbooks, through openpyxl: each visible sheet becomes a table."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import Any

import openpyxl

from unpop.errors import InputError, quote, refusal
from unpop.formats.files.grid import UNCALCULATED, Table, check_cell_count

MAX_UNPACKED_BYTES = 128 * 2**20
_MAX_ROWS = 2**20
"""Excel's own limit."""

_Sheets = dict[str, dict[int, list[str]]]


def read_workbook(data: bytes, origin: str) -> dict[str, Table]:
    try:
        _check_archive(data, origin)
        with warnings.catch_warnings(action="ignore"):  # Of styles and extensions, not of values.
            sheets = _values(data, origin)
    except InputError:
        raise
    except Exception as error:  # A damaged file makes openpyxl raise almost anything.
        raise refusal(origin, f"is not a readable .xlsx workbook: {quote(str(error))}") from None
    tables = {
        title: Table.of(f"{origin}, sheet {quote(title)}", list(rows.items()), None)
        for title, rows in sheets.items()
    }
    return {title: table for title, table in tables.items() if table.rows}


def _check_archive(data: bytes, origin: str) -> None:
    """A member is never unpacked past its declared size, so those sizes bound the work."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            limit = f"{MAX_UNPACKED_BYTES >> 20} MiB"
            raise refusal(origin, f"is too large: the limit for a workbook is {limit} unpacked")
        if "[Content_Types].xml" not in archive.namelist():
            raise refusal(origin, "is an archive but not an .xlsx workbook: save it as one, or CSV")


def _values(data: bytes, origin: str) -> _Sheets:
    """Each sheet's rows by number. Formulas take a second pass, for the values saved with them."""
    sheets: _Sheets = {}
    has_formulas = False
    for title, number, cells in _rows(data, origin, data_only=False):
        texts = [UNCALCULATED if cell.data_type == "f" else _text(cell.value) for cell in cells]
        has_formulas |= UNCALCULATED in texts
        while texts and not texts[-1]:
            texts.pop()
        sheets.setdefault(title, {})[number] = texts
    if has_formulas:
        for title, number, cells in _rows(data, origin, data_only=True):
            texts = sheets[title][number]
            for column, cell in enumerate(cells[: len(texts)]):
                if cell.value is not None or cell.data_type != "n":
                    texts[column] = _text(cell.value)
    return sheets


def _rows(data: bytes, origin: str, data_only: bool) -> Iterator[tuple[str, int, tuple[Any, ...]]]:
    count = 0
    book: Any = openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=data_only, keep_links=False
    )
    with closing(book):
        for sheet in book.worksheets:
            if sheet.sheet_state != "visible":
                continue
            sheet.reset_dimensions()  # The declared size is often wrong.
            for number, cells in enumerate(sheet.iter_rows(), 1):
                count += len(cells) or 1
                check_cell_count(origin, count)
                if number > _MAX_ROWS:
                    raise refusal(origin, f"is too large: a sheet has over {_MAX_ROWS:,} rows")
                if cells:
                    yield sheet.title, number, cells


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value)


def workbook_of(title: str, rows: list[Sequence[str]]) -> bytes:
    """A workbook of one sheet in which every cell is text, never a formula."""
    book = openpyxl.Workbook()
    sheet = book.worksheets[0]
    sheet.title = title
    for number, row in enumerate(rows, 1):
        for column, text in enumerate(row, 1):
            if re.search(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|x005F_", text) or len(text) > 32_767:
                raise refusal("", f"a workbook cannot hold the name {quote(text)}: write CSV")
            sheet.cell(number, column, text).data_type = "s"
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()
