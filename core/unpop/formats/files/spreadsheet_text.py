"""Cells as text, and keeping a name so: a spreadsheet would run a formula and rewrite 007."""

import re

_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_FORMULA = re.compile(r"[\t\r\n]|\s*['=+\-@\uff1d\uff0b\uff0d\uff20]")
_VALUE = re.compile(
    rf"[$(]?[.,]?\d[\d.,/:% )-]*(e[+-]?\d+)?|true|false|{_MONTH}[ -]?\d+|\d+[ -]?{_MONTH}", re.I
)
_KEPT_AS_IT_IS = re.compile(r"0|[1-9][0-9]{0,10}")


def escaped(name: str) -> str:
    """The name, after an apostrophe if a spreadsheet would otherwise change it."""
    changes = _VALUE.fullmatch(name.strip()) and not _KEPT_AS_IT_IS.fullmatch(name)
    return f"'{name}" if changes or _FORMULA.match(name) else name


def unescaped(cell: str) -> str:
    """The inverse of :func:`escaped`."""
    return cell[1:] if cell.startswith("'") and escaped(cell[1:]) == cell else cell


def cell_text(value: object) -> str:
    """A cell's value as text: a whole number without its decimals, a date in ISO form."""
    if type(value) is str:
        return value
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value)
