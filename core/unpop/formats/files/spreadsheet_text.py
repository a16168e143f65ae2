"""Keeping a name as text in a spreadsheet, which would run a formula and rewrite 007 or 1-2."""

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
