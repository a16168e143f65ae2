"""Laying out the rival's chain of swaps.

Each path, or the one cycle, snakes down the page, a card per move. Each row is a drawing of its
own, so that a printer can break the page between any two.
"""

import textwrap
import unicodedata
from collections.abc import Sequence
from typing import Literal, NamedTuple

from unpop.model.chain import Chain, Move
from unpop.report.text import safe

WIDTH, ROW_HEIGHT = 760, 92
CARD_WIDTH, CARD_HEIGHT = 152, 66
_MOST_COLUMNS, _GAP = 4, 40
_TOP = (ROW_HEIGHT - CARD_HEIGHT) // 2
_MIDDLE = ROW_HEIGHT // 2
_RETURN_X = 2
"""A cycle's last link runs up the left edge."""
_NAME_WIDTH = CARD_WIDTH - 16
_FONT_SIZES = (15, 13, 11)

Change = Literal["added", "removed"]


class Label(NamedTuple):
    """A name made to fit a card."""

    lines: list[str]
    size: int


class Card(NamedTuple):
    number: int
    x: int
    y: int
    label: Label
    move: Move


class Link(NamedTuple):
    change: Change
    path: str


class Row(NamedTuple):
    cards: list[Card]
    links: list[Link]


class Strand(NamedTuple):
    """One path or cycle."""

    rows: list[Row]
    reasons: list[Card]
    """The cards whose moves a rule ties to others."""
    closed: bool


def link(one: Move, other: Move) -> Change | None:
    """What the rival does to the pair of these two, if anything."""
    if one.side is not None and one.side == other.side:
        return None
    if (one.after, other.after) == (other.name, one.name):
        return "added"
    if (one.before, other.before) == (other.name, one.name):
        return "removed"
    return None


def lay_out(chain: Chain, moves: Sequence[Move]) -> list[Strand]:
    """The strands that draw ``moves``, which are the chain's first."""
    paths = chain[: len(moves)].path_ends().tolist()
    closed = not paths and len(chain) == len(moves)
    strands = []
    for first, last in paths or [(0, len(moves) - 1)]:
        rows = _rows(moves[first : last + 1], first + 1, closed)
        reasons = [card for row in rows for card in row.cards if card.move.reason]
        strands.append(Strand(rows, reasons, closed))
    return strands


def _rows(shown: Sequence[Move], first_number: int, closed: bool) -> list[Row]:
    ring = closed and len(shown) <= 2 * _MOST_COLUMNS
    columns = len(shown) // 2 if ring else min(len(shown), _MOST_COLUMNS)
    left = (WIDTH - columns * (CARD_WIDTH + _GAP) + _GAP) // 2
    rows = [Row([], []) for _ in range(0, len(shown), columns)]

    def place(index: int) -> tuple[int, int]:
        """A card's row and the x of its centre."""
        row, column = divmod(index, columns)
        if row % 2:
            column = columns - 1 - column
        return row, left + column * (CARD_WIDTH + _GAP) + CARD_WIDTH // 2

    def join(upper: int, lower: int) -> None:
        (row, x), (next_row, next_x) = place(upper), place(lower)
        if (change := link(shown[upper], shown[lower])) is None:
            return
        if row == next_row:
            rows[row].links.append(Link(change, f"M{x} {_MIDDLE}H{next_x}"))
        elif ring or lower == upper + 1:
            rows[row].links.append(Link(change, f"M{x} {_MIDDLE}V{ROW_HEIGHT}"))
            rows[next_row].links.append(Link(change, f"M{x} 0V{_MIDDLE}"))
        else:
            rows[0].links.append(Link(change, f"M{x} {_MIDDLE}H{_RETURN_X}V{ROW_HEIGHT}"))
            for between in rows[1:-1]:
                between.links.append(Link(change, f"M{_RETURN_X} 0V{ROW_HEIGHT}"))
            path = f"M{_RETURN_X} 0V{ROW_HEIGHT - 2}H{next_x}V{_MIDDLE}"
            rows[-1].links.append(Link(change, path))

    for index, move in enumerate(shown):
        row, x = place(index)
        card = Card(first_number + index, x - CARD_WIDTH // 2, _TOP, _label(move.name), move)
        rows[row].cards.append(card)
        if index:
            join(index - 1, index)
    if closed:
        join(0, len(shown) - 1)
    return rows


def _label(name: str) -> Label:
    """SVG does not wrap text, so shrink the name, then fold it, then cut it short."""
    text = " ".join(safe(name).split())
    ems = sum(map(_ems, text)) or 1.0
    for size in _FONT_SIZES:
        if ems * size <= _NAME_WIDTH:
            return Label([text], size)
    size = _FONT_SIZES[-1]
    room = max(2, int(len(text) * _NAME_WIDTH / (ems * size)))
    first, *rest = textwrap.wrap(text, room)
    second = " ".join(rest)
    return Label([first, second if len(second) <= room else second[: room - 1] + "…"], size)


def _ems(char: str) -> float:
    """A generous guess at a bold character's width."""
    if unicodedata.combining(char):
        return 0.0
    if unicodedata.east_asian_width(char) in "WF" or char in "MWmw@%":
        return 1.0
    return 0.75 if char.isupper() else 0.35 if char in " .,'ijl" else 0.62
