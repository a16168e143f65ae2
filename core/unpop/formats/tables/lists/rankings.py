"""How far rows of numbers are from being rankings, and which columns spoil them."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import TypeAlias

Cells: TypeAlias = Sequence[float | None]
"""One column's numbers, row by row. None and 0 are blank."""


def is_ranking(numbers: Iterable[float | None], strict: bool = False) -> bool:
    """Whether they run from 1, as 1, 2, 3 does or, with ties, 1, 1, 2 and 1, 1, 3."""
    ranks = sorted(filter(None, numbers))
    before = 0.0
    for place, rank in enumerate(ranks, 1):
        if rank != place and (strict or rank not in (before, before + 1)):
            return False
        before = rank
    return True


def share_ranked(columns: Sequence[Cells], strict: bool = False) -> float:
    """Of the rows that hold any number, the share that are rankings."""
    rows = [row for row in zip(*columns, strict=True) if any(row)]
    return sum(is_ranking(row, strict) for row in rows) / len(rows) if rows else 0


def run_down(columns: Sequence[Cells]) -> bool:
    """Whether the columns are strict rankings, and the rows are not."""
    rows = list(zip(*columns, strict=True))
    is_across = share_ranked(columns, strict=True) >= 0.5
    return len(rows) > 1 and not is_across and share_ranked(rows, strict=True) > 0.8


def faults(columns: Sequence[Cells]) -> int:
    """How many numbers stand in the way of strict rankings: repeats, and those past a gap."""
    return sum(_faults(Counter(filter(None, row))) for row in zip(*columns, strict=True))


def relief(columns: Sequence[Cells]) -> list[int]:
    """For each column, by how much :func:`faults` falls without it."""
    gains = [0] * len(columns)
    for row in zip(*columns, strict=True):
        counts = Counter(filter(None, row))
        reach = _reach(counts)
        for at, number in enumerate(row):
            if number:
                is_needed = counts[number] == 1 and 1 <= number <= reach and number == int(number)
                gains[at] += int(number) - reach if is_needed else 1
    return gains


def spoilers(columns: Sequence[Cells]) -> list[int]:
    """The columns without which the rest are strict rankings, in most rows; none if none are."""
    kept, out = list(range(len(columns))), list[int]()
    while len(kept) > 2 and len(out) < 12:
        gains = relief([columns[at] for at in kept])
        best = max(range(len(kept)), key=gains.__getitem__)
        if 2 * gains[best] < sum(map(bool, columns[kept[best]])) or gains[best] <= 0:
            break
        out.append(kept.pop(best))
    return out if share_ranked([columns[at] for at in kept], strict=True) >= 0.7 else []


def chance_of_ties(column: Cells, others: Sequence[Cells]) -> float:
    """How likely a column is to tie so often, if each row's numbers fell in any order."""
    spread, seen = [1.0], 0  # The chance of each count of ties so far.
    for own, *rest in islice(zip(column, *others, strict=True), 200):
        if own:
            counts = Counter(filter(None, [own, *rest]))
            share = sum(count for count in counts.values() if count > 1) / counts.total()
            spread = [
                a * (1 - share) + b * share for a, b in zip([*spread, 0], [0, *spread], strict=True)
            ]
            seen += counts[own] > 1
    return sum(spread[seen:])


def share_marks(columns: Sequence[Cells]) -> bool:
    """Whether four or more rows, and all, hand out the same marks from the highest down."""
    rows = [sorted(filter(None, row))[::-1] for row in zip(*columns, strict=True) if any(row)]
    marks = sorted(set().union(*rows))[::-1]
    is_telling = len(marks) > 2 and sum(len(row) > 1 for row in rows) > 3
    return is_telling and all(row == marks[: len(row)] for row in rows)


def has_ties(columns: Sequence[Cells]) -> bool:
    rows = (list(filter(None, row)) for row in zip(*columns, strict=True))
    return any(len(set(row)) < len(row) for row in rows)


def _reach(counts: Counter[float]) -> int:
    reach = 0
    while reach + 1 in counts:
        reach += 1
    return reach


def _faults(counts: Counter[float]) -> int:
    return counts.total() - _reach(counts)
