"""Workbooks: reading each visible sheet of an xlsx, ods or xls file as a table, and writing one."""

import io
import re
from collections.abc import Iterator, Sequence

from unpop.errors import InputError, quote, refusal
from unpop.formats.files.grid import Table, check_cell_count
from unpop.formats.files.sheet import Sheet

_ZIP = b"PK\x03\x04"
SIGNATURES = (_ZIP, b"\xd0\xcf\x11\xe0")


def read_workbook(data: bytes, origin: str) -> dict[str, Table]:
    tables, cells = {}, 0
    try:
        for sheet in _sheets(data, origin):
            cells += sum(map(len, sheet.rows))
            check_cell_count(origin, cells)
            tables[sheet.title] = sheet.table(origin)
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except (
        BaseException
    ) as error:  # Damage raises almost anything, and a Rust panic is no Exception.
        cause = f"is not a readable .xlsx, .ods or .xls workbook ({quote(str(error))})"
        raise refusal(origin, f"{cause}: save it as .xlsx or CSV, with no password") from None
    return {title: table for title, table in tables.items() if table.rows}


def _sheets(data: bytes, origin: str) -> Iterator[Sheet]:
    if data.startswith(_ZIP):
        from unpop.formats.files.archives import read_archive

        return read_archive(data, origin)
    from unpop.formats.files.xls import read_xls

    return read_xls(data)


def workbook_of(title: str, rows: list[Sequence[str]]) -> bytes:
    """A workbook of one sheet in which every cell is text, never a formula."""
    import openpyxl

    book = openpyxl.Workbook()
    sheet = book.worksheets[0]
    sheet.title = title
    for number, row in enumerate(rows, 1):
        for column, text in enumerate(row, 1):
            escaped = re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", text)  # _x0041_ would be A.
            if re.search(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]", text) or len(escaped) > 32_767:
                raise refusal("", f"a workbook cannot hold the name {quote(text)}: write CSV")
            sheet.cell(number, column, escaped).data_type = "s"
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()
