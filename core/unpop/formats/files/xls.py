"""Excel's old workbooks, read by xlrd: calamine would make a blank of each error in them."""

import io
from collections.abc import Iterator
from typing import Any

import xlrd

from unpop.formats.files.sheet import Sheet


def read_xls(data: bytes) -> Iterator[Sheet]:
    with xlrd.open_workbook(
        file_contents=data,
        logfile=io.StringIO(),
        formatting_info=True,  # For the merged cells.
        on_demand=True,
        ragged_rows=True,
    ) as book:
        for at in range(book.nsheets):
            sheet = book.sheet_by_index(at)
            if not sheet.visibility:
                rows = [[_value(cell, book.datemode) for cell in row] for row in sheet.get_rows()]
                merges = [((a, c), (b - 1, d - 1)) for a, b, c, d in sheet.merged_cells]
                yield Sheet(sheet.name, rows, merges)
            book.unload_sheet(at)


def _value(cell: Any, date_mode: Any) -> object:
    match cell.ctype:
        case xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        case xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        case xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, date_mode)
            return moment.time() if 0 <= cell.value < 1 else moment
    return cell.value
