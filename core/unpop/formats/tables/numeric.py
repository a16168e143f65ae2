"""What tables of ranks or scores share: which of the two they are, and whose."""

import math
from collections.abc import Collection
from typing import Any, TypeAlias

from unpop.errors import InputError, quote, refusal
from unpop.formats.draft import Side
from unpop.formats.files.grid import Row, Table, is_number
from unpop.formats.options import Numbers, Options, Remarks
from unpop.formats.ranking import DECIMALS, may_count_from_zero, ranked
from unpop.formats.tables import headings
from unpop.model.names import counted

Values: TypeAlias = dict[str, dict[str, float]]
"""For each person, the number that they give each name."""


def numbers_of(origin: str, heading: str, options: Options, remarks: Remarks) -> Numbers:
    """Ranks or scores, from the flag or else from the heading, never from the numbers."""
    meant = headings.numbers_meant(heading)
    if options.numbers is None:
        if meant is None:
            raise refusal(
                origin,
                "the numbers could be ranks (1 is best) or scores (the highest is best): "
                "give --numbers ranks or --numbers scores",
            )
        return meant
    if meant not in (None, options.numbers):
        remarks.warn(origin, f"read {quote(heading)} as {options.numbers}, as --numbers says")
    return "ranks" if options.numbers == "ranks" else "scores"


def number_in(table: Table, row: Row, column: int) -> float:
    """A rank or score. A rank may be written as ``2nd`` or ``Second choice``."""
    cell = row.cells[column]
    if not is_number(cell) and (place := headings.choice_number(cell)) is not None:
        return place
    return table.number(row, column)


def to_lists(
    origin: str,
    values: Values,
    numbers: Numbers,
    options: Options,
    remarks: Remarks,
    every_pair: bool,
) -> dict[str, Any]:
    """Everyone's list. ``every_pair`` says that the table has a cell even for unwanted pairs."""
    same_side = options.kind == "roommates"
    if numbers == "ranks" and options.count_from is None and may_count_from_zero(values, same_side):
        settle = "give --count-from 0 if it is the best rank, or --count-from 1 if it means nobody"
        if not every_pair:
            raise refusal(origin, f"everyone has one rank of 0: {settle}")
        remarks.warn(origin, f"everyone has one rank of 0, read as unacceptable: {settle}")
    # Someone who is given a row of their own has been considered, however low the score.
    by_default = numbers == "scores" and not every_pair
    keep_zero = by_default if options.count_from is None else options.count_from == 0
    least = (-math.inf if numbers == "scores" else 0) if keep_zero else 1 / 10**DECIMALS
    if options.count_from is None:
        low = [value for given in values.values() for value in given.values() if value <= 0]
        if keep_zero and low:
            what = counted(len(low), "score")
            remarks.warn(
                origin, f"read {what} of 0 or less as acceptable; --count-from 1 drops them"
            )
        elif negative := sum(value < 0 for value in low):
            remarks.warn(origin, f"read {counted(negative, 'negative number')} as unacceptable")
    return {person: ranked(given, numbers, least) for person, given in values.items()}


def names_settle_rows(rows: Collection[str], others: Collection[str], left: Side) -> bool | None:
    """Whether the rows of the second side's table are the first side, if the names alone tell."""
    first = {name.casefold() for name in left.lists}
    in_rows, in_others = (any(n.casefold() in first for n in names) for names in (rows, others))
    return None if in_rows == in_others else in_rows


def check_first_side_chooses(left: Side, options: Options) -> None:
    """Both tables start their rows with the left side. If that is projects, whose is which?"""
    word = headings.subject(left.heading)
    if word in headings.PLACES and not (options.right_rows or options.name_column):
        raise refusal(
            left.origin,
            f"the rows of both tables start with a {word}, so either could hold the {word}s' "
            "own numbers: give the one that does as FILE, with --right-rows left",
        )


def unsure_rows(origin: str) -> InputError:
    return refusal(
        origin,
        "both sides have the same names, so each row could start with someone from either: "
        "give --right-rows right if it is the chooser, or --right-rows left if the chosen",
    )
