"""Plain text in which names stay text, and columns line up."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

# Control codes, line separators, and the marks that reorder the text around them.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def safe(text: str) -> str:
    """``text`` on one line, with whatever a terminal would obey spelt out as an escape."""
    return _UNSAFE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def table(rows: Iterable[Sequence[str]], indent: str = "") -> list[str]:
    """Rows of cells as aligned lines. Columns that are empty throughout are left out."""
    cells = [[safe(cell) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]

    def line(row: list[str]) -> str:
        sized = zip(row, widths, strict=True)
        return "  ".join(cell + " " * (width - _width(cell)) for cell, width in sized if width)

    return [(indent + line(row)).rstrip() for row in cells]


def _width(text: str) -> int:
    return sum(
        2 if unicodedata.east_asian_width(char) in "WF" else 1
        for char in text
        if not unicodedata.combining(char)
    )
