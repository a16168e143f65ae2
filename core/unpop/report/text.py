"""Plain text in which names stay text, and columns line up."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

WIDTH, SCREEN = 80, 23
"""Of the smallest usual terminal, less a line for the prompt."""
SHORT_TABLE = 12
"""Rows that are worth showing whole, where one screen is not promised."""
_FEWEST_ROWS = 3

# Control codes, line separators, the marks that reorder the text around them, and stray bytes.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_LEFT_TO_RIGHT_MARK = "\u200e"


def safe(text: str) -> str:
    """``text`` on one line, with whatever a terminal would obey spelt out as an escape."""
    return _UNSAFE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def apart(name: str) -> str:
    """A name that will not change places with the next name or number, if it runs right to left."""
    if name.isascii() or {"R", "AL", "AN"}.isdisjoint(map(unicodedata.bidirectional, name)):
        return name
    return name + _LEFT_TO_RIGHT_MARK


class Row(str):
    """A line of a table, which keeps its cells for a notebook."""

    cells: list[str]


def table(rows: Iterable[Sequence[str]], indent: str = "") -> list[str]:
    """Rows of cells as aligned lines. Columns that are empty throughout are left out."""
    cells = [[apart(safe(cell)) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]

    def line(row: list[str]) -> Row:
        sized = [(cell, width) for cell, width in zip(row, widths, strict=True) if width]
        text = "  ".join(cell + " " * (width - _width(cell)) for cell, width in sized)
        made = Row((indent + text).rstrip())
        made.cells = [cell for cell, _ in sized]
        return made

    return [line(row) for row in cells]


def listing(names: Iterable[str], total: int, room: int | None) -> str:
    """``a, b and 7 more``: the first of ``total`` names, and as many as fit ``room`` characters."""
    shown: list[str] = []
    used = 0
    for name in names:
        used += _width(safe(name)) + 2
        rest = total - len(shown) - 1
        if shown and room is not None and used - 2 + len(f" and {rest:,} more") * bool(rest) > room:
            break
        shown.append(name)
    return ", ".join(shown) + (f" and {total - len(shown):,} more" if total > len(shown) else "")


def height(lines: Iterable[str]) -> int:
    """The rows of a screen that these lines take."""
    return sum(max(1, -(-_width(safe(line)) // WIDTH)) for line in lines)


def room_below(lines: Iterable[str]) -> int:
    """How many rows of a screen these lines leave, and at least one."""
    return max(1, SCREEN - height(lines))


def rows_that_fit(rows: int, room: int | None) -> int:
    """How many to show between a heading and :func:`more`."""
    if room is None or rows <= max(_FEWEST_ROWS + 1, room - 1):
        return rows
    return max(_FEWEST_ROWS, room - 2)


def more(hidden: int) -> list[str]:
    return [f"  and {hidden:,} more (--all lists them)"] if hidden > 0 else []


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(
        2 if unicodedata.east_asian_width(char) in "WF" else 1
        for char in text
        if unicodedata.category(char) not in ("Mn", "Me", "Cf")
    )
