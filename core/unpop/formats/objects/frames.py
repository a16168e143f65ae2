"""pandas DataFrames and Series, as tables or plain values. pandas is never imported."""

import re
from typing import Any

import numpy as np

from unpop.errors import quote, refusal
from unpop.formats.dialects.json_document import plain
from unpop.formats.files.grid import Table, check_cell_count
from unpop.formats.files.spreadsheet_text import cell_text
from unpop.formats.objects.roles import LISTS, PAIRS
from unpop.formats.options import Options

_SEVERAL = (list, tuple, set, frozenset, np.ndarray)


def from_series(series: Any, role: str, options: Options) -> Any:
    """Each label is a name, and its value a list, a partner or a number."""
    values = values_of(series)
    has_lists = any(isinstance(value, _SEVERAL) for value in values)
    if series.index.nlevels > 1 or role == "groups" or (role in LISTS and not has_lists):
        return from_frame(series.to_frame(series.name or ""), role, options)
    names = values_of(series.index)
    if role in PAIRS:
        if is_default(series.index) and all(isinstance(value, tuple) for value in values):
            return values
        return [
            (name, partner)
            for name, value in zip(names, values, strict=True)
            for partner in (plain(value) if isinstance(value, _SEVERAL) else [value])
            if partner is not None or role == "matching"
        ]
    if not series.index.is_unique:
        twice = values_of(series.index[series.index.duplicated()])[0]
        raise refusal(_argument(role), f"{quote(twice)} is given twice")
    if role in LISTS:
        values = [[] if value is None else value for value in values]
    return dict(zip(names, values, strict=True))


def from_frame(frame: Any, role: str, options: Options) -> Any:
    """The table that the frame would be in a spreadsheet, with its labels in row 1."""
    origin = f"{_argument(role)} (a DataFrame)"
    check_cell_count(origin, frame.size)
    columns = [values_of(frame.iloc[:, at]) for at in range(frame.shape[1])]
    labels = _headings(frame.columns)
    if role not in (*LISTS, *PAIRS, "groups") and len(columns) == 1:
        return from_series(frame.iloc[:, 0], role, options)
    if role in LISTS and columns and any(isinstance(value, _SEVERAL) for value in columns[-1]):
        if len(columns) == 1:
            return from_series(frame.iloc[:, 0], role, options)
        if len(columns) == 2 and frame.index.names == [None]:
            return from_series(frame.iloc[:, 1].set_axis(frame.iloc[:, 0]), role, options)
    is_numeric = all(dtype.kind in "iufb" for dtype in frame.dtypes)
    is_headed = not is_default(frame.columns) or (role in LISTS and options.numbers is not None)
    # Beside nothing but numbers, even 0, 1, 2 may be the names: the table's reader decides.
    if not is_default(frame.index) or (role in LISTS and is_numeric and is_headed):
        levels = range(frame.index.nlevels)
        if is_headed or not _numbers_rows(frame, role):
            columns = [*(values_of(frame.index.get_level_values(at)) for at in levels), *columns]
            labels = [*map(cell_text, frame.index.names), *labels]
    rows = [[_cell(origin, value) for value in row] for row in zip(*columns, strict=True)]
    return Table.of(origin, list(enumerate([labels] * is_headed + rows, 1)), None)


def _numbers_rows(frame: Any, role: str) -> bool:
    """Whether an index is just what a filter or a sort left of the row numbers."""
    index = frame.index
    if index.names != [None] or index.dtype.kind not in "iu":
        return False
    if role in LISTS:
        raise refusal(
            _argument(role),
            "has no headings, and its index could be the names or just row numbers: "
            "call reset_index() if it is the names, or reset_index(drop=True) if not",
        )
    return bool(frame.shape[1] > 1)


def is_default(labels: Any) -> bool:
    """Whether an axis has only the 0, 1, 2 that pandas gives one without labels."""
    if labels.names != [None] or labels.dtype.kind not in "iu":
        return False
    return np.array_equal(labels, np.arange(len(labels)))


def _argument(role: str) -> str:
    return "path" if role == "left" else role


def values_of(column: Any) -> list[Any]:
    """None for what is missing. One gap turns a column of ids into floats, which is undone."""
    values: list[Any] = column.tolist()
    if column.dtype == np.float32:  # Widening would show digits that it never had.
        values = [float(str(value)) for value in column.to_numpy()]
    return [
        None if missing else int(value) if type(value) is float and value.is_integer() else value
        for value, missing in zip(values, column.isna().tolist(), strict=True)
    ]


def _headings(columns: Any) -> list[str]:
    """The headings as the file had them, before pandas filled in the blank ones."""
    if columns.nlevels > 1:  # A pivot table has the name of its values above all its labels.
        levels = [columns.get_level_values(at) for at in range(columns.nlevels)]
        varied = [_headings(level) for level in levels if level.nunique() > 1]
        return [" ".join(filter(None, parts)) for parts in zip(*varied, strict=True)] or _headings(
            levels[-1]
        )
    labels = [cell_text(label) for label in values_of(columns)]
    return [re.sub(r"^Unnamed: \d+(_level_\d+)?$", "", label) for label in labels]


def _cell(origin: str, value: Any) -> str:
    if not isinstance(value, _SEVERAL):
        return cell_text(value)
    names = plain(value)
    if any(isinstance(name, list) or re.search("[;,|]", str(name)) for name in names):
        raise refusal(origin, f"cannot hold {quote(value)} in a cell: pass a Series of such lists")
    return "; ".join(map(cell_text, names))
