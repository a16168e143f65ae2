"""A market from a table of preferences for each side."""

from collections.abc import Container, Iterable, Mapping
from dataclasses import replace
from itertools import chain
from typing import Any, NoReturn

from unpop.errors import refusal
from unpop.formats.draft import Side
from unpop.formats.files.grid import Table
from unpop.formats.options import Options, Remarks
from unpop.formats.tables import cells, headings
from unpop.formats.tables.evidence import Known, Together
from unpop.formats.tables.lists.planner import plan_lists
from unpop.formats.tables.lists.reading import read_lists
from unpop.formats.tables.rows import names_in, totals_in
from unpop.formats.tables.stated import for_part
from unpop.model.names import tidy

_OF_THE_OTHER_SIDE = ("right", "capacities", "minimums", "groups")


def read_table(
    sources: dict[str, Any], options: Options, left: Side | None, remarks: Remarks
) -> Side:
    """One side's lists. ``left`` is the first side, when this table is the second's."""
    table = sources["left" if left is None else "right"]
    if left is not None:
        options = _for_second_table(table, options)
    plan = plan_lists(table, options, _known(sources, table, left), left, remarks)
    return read_lists(plan, options, remarks)


def _known(sources: dict[str, Any], table: Table, left: Side | None) -> Known:
    found: dict[str, list[str]] = {}
    totals: set[str] = set()
    for part, source in sources.items():
        if isinstance(source, Table) and source.origin != table.origin and part != "left":
            found[part] = names_in(source)
            totals |= totals_in(source)
        elif isinstance(source, Mapping) and part in ("capacities", "right"):
            found[part] = list(map(str, source))
    placed = set(found.get("matching", ()))
    if placed:
        placed.difference_update(sources["matching"].untitled().rows[0].cells)
    own: list[Iterable[str]] = [found[part] for part in _OF_THE_OTHER_SIDE if part in found]
    others: list[Iterable[str]] = [found[part] for part in found if part not in _OF_THE_OTHER_SIDE]
    if left is not None:
        own = [list(map(str, left.lists))]
        others = [*found.values(), left.offered, left.typed or ()]
    mentioned: Container[str]
    keys = _keys(chain.from_iterable(own))
    if totals:
        mentioned = _keys(set().union(*own, *others) - totals)
    else:
        mentioned = Together(keys, _keys(chain.from_iterable(others)))
    return Known(keys, mentioned, _keys(placed))


def _keys(names: Iterable[str]) -> frozenset[str]:
    return frozenset(cells.keys(list(names)))


def refuse_without_kind(origin: str, list_each_other: bool) -> NoReturn:
    """One table never settles the kind: it may be all there is, or half of a market."""
    ways = "--kind houses if only these people have preferences, "
    ways += "or --right FILE if the other side has lists too"
    if list_each_other:
        ways = (
            "--kind roommates if anyone may pair with anyone, "
            f"--kind marriage if both sides are here, {ways}"
        )
    raise refusal(origin, f"lists alone do not say which kind of market this is: give {ways}")


def labels_of(sides: list[Side]) -> tuple[str, str]:
    first, second = [*(headings.subject(side.heading) for side in sides), ""][:2]
    return first, second


def side_words_of(sides: list[Side], kind: str) -> tuple[str | None, str | None]:
    first, last = sides[0], sides[-1]
    own, chosen = headings.side_word(first.heading), headings.side_word(first.chosen_heading)
    if sides[1:]:
        own = own or headings.side_word(last.chosen_heading)
        chosen = headings.side_word(last.heading) or chosen
    elif kind == "marriage":  # Both sides are under one heading.
        return None, None
    return own, None if kind == "roommates" or chosen == own else chosen


def _for_second_table(table: Table, options: Options) -> Options:
    """Flags that name columns apply to the second table only where it has those columns too."""
    top = {cell.casefold() for row in table.rows[:30] for cell in row.cells}

    def has(*names: str) -> bool:
        return all(tidy(name).casefold() in top for name in names)

    options = replace(
        options,
        numbers=options.right_numbers or options.numbers,
        where=(
            *options.where,
            *((f"right:{at}", value) for at, value in for_part(options.where, "left") if has(at)),
        ),
    )
    if has(*(name for name, _ in options.shorthands)):
        return options
    return replace(options, name_column=None, choice_columns=(), number_column=None)
