"""PrefLib's soc, soi, toc, toi and cat files: ``count: a,b,{c,d}`` under a header of comments.

Voters are anonymous, so they are numbered from 1 in file order. Alternatives go by their numbers.
"""

import re

from unpop.errors import quote, refusal
from unpop.formats.dialects.numbered import (
    Line,
    check_listed,
    numbered_from_one,
    parse_groups,
    tiers_of,
)
from unpop.formats.draft import Side
from unpop.formats.files.grid import is_whole
from unpop.formats.files.opening import File
from unpop.formats.options import PREFLIB_TYPES
from unpop.formats.ranking import Tiers, flattened
from unpop.model.names import tidy

MAX_VOTERS = 2_000_000
MAX_ENTRIES = 50_000_000
"""One short line can stand for any number of voters, so the size of the file bounds neither."""


def read_preflib(file: File) -> tuple[Side, dict[str, str]]:
    """The voters' lists, and the number of each alternative by its name."""
    lines = [Line(n, text.strip()) for n, text in enumerate(file.lines(), 1) if text.strip()]
    header = {
        tidy(key).upper(): tidy(value)
        for line in lines
        if line.text.startswith("#")
        for key, _, value in [line.text[1:].partition(":")]
    }
    if (data_type := header.get("DATA TYPE", "soc").lower()) not in PREFLIB_TYPES:
        cause = f"PrefLib's type {quote(data_type)} is not read: only soc, soi, toc, toi and cat"
        raise refusal(file.origin, cause)
    orders = [_order(file, line) for line in lines if not line.text.startswith("#")]
    _check_counts(file, orders, header.get("NUMBER VOTERS", ""))

    names = {
        key.split()[-1]: name for key, name in header.items() if key.startswith("ALTERNATIVE NAME ")
    }
    listed = {name for _, _, tiers in orders for name in flattened(tiers)}
    if is_whole(size := header.get("NUMBER ALTERNATIVES", "")):
        known = {name for name in listed if name in names or 1 <= int(name) <= int(size)}
        what = f"one of the {size} alternatives"
        check_listed(file, ((line, tiers) for line, _, tiers in orders), known, what)

    lists = (tiers for _, count, tiers in orders for _ in range(count))
    voters = {str(voter): tiers for voter, tiers in enumerate(lists, 1)}
    side = Side(file.origin, voters, offered=list(names) or numbered_from_one(size), kind="houses")
    side.unchosen = [name for name in side.offered if name not in listed]
    aliases = {name: number for number, name in names.items() if name and not is_whole(name)}
    return side, aliases if len(aliases) == len(names) else {}


def _order(file: File, line: Line) -> tuple[Line, int, Tiers]:
    match = re.fullmatch(r"([0-9]{1,18})\s*:([^:]*)", line.text)
    if not match:
        raise refusal(
            file.place(line.number),
            f"{quote(line.text)} is not 'count: a,b,c' as in PrefLib's current format",
        )
    return line, int(match[1]), tiers_of(parse_groups(file, Line(line.number, match[2])))


def _check_counts(file: File, orders: list[tuple[Line, int, Tiers]], promised: str) -> None:
    voters = sum(count for _, count, _ in orders)
    entries = sum(count * len(flattened(tiers)) for _, count, tiers in orders)
    if voters > MAX_VOTERS or entries > MAX_ENTRIES:
        limit = f"{MAX_VOTERS:,} voters and {MAX_ENTRIES:,} entries"
        raise refusal(file.origin, f"is too large: the limit is {limit}")
    if is_whole(promised) and int(promised) != voters:
        cause = f"the header promises {int(promised):,} voters, but the lines hold {voters:,}"
        raise refusal(file.origin, cause)
    if not voters:
        raise refusal(file.origin, "holds no voters")
