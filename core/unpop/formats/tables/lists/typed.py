"""Names as people typed them: words for nobody, ties within a cell, and other spellings."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cached_property
from itertools import compress, filterfalse

import numpy as np

from unpop.errors import quote, refusal
from unpop.flags import flag
from unpop.formats.draft import Side
from unpop.formats.files.grid import Table, is_whole, means_nobody
from unpop.formats.files.texts import as_id
from unpop.formats.lists import Listed, flattened
from unpop.formats.options import Options, Remarks
from unpop.formats.tables import cells, headings
from unpop.formats.tables.lists.ties import plain_ties
from unpop.formats.tables.people import warn_of_lookalikes
from unpop.formats.tables.stated import doubt
from unpop.model.arrays import Integers
from unpop.model.names import counted, examples, respelling_warnings

_MAYBE_TIES = (" / ", " or ", " oder ", " ou ", "/", " & ", " and ", " und ", " et ", "+")
_LIKELY_TIES = _MAYBE_TIES[:4]
_NO_TIES = {"--ties none": "if it is one name"}


class FirstCells(Mapping[str, str]):
    """The place of the first cell that holds each name, put into words only when asked for."""

    def __init__(self, table: Table, names: list[str], rows: Integers, columns: Integers) -> None:
        self.table, self.names, self.rows, self.columns = table, names, rows, columns

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: at for at, name in enumerate(self.names)}

    def __getitem__(self, name: str) -> str:
        at = self._positions[name]
        return self.table.place_at(int(self.rows[at]), int(self.columns[at]))

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)


def settle_typed_names(
    side: Side, declared: Collection[str], options: Options, remarks: Remarks
) -> None:
    """Once it is known who can be listed: drop the nobodies, and split the ties.

    Houses with no capacities are not ``declared`` anywhere, so only the lists vouch for them.
    """
    if side.typed is None:
        return
    if declared and all(map(declared.__contains__, side.typed)):
        return
    known = set(map(str.casefold, declared or side.typed))
    written = _listed(side).entries.names
    untied: Iterable[str] = side.typed
    if (ties := plain_ties(written, declared, known, options)) is not None:
        # Every typed name is written, and the few that are no ties make the smaller set.
        is_left = np.bincount(ties.owners, minlength=len(written)) == 0
        untied = filter(set(compress(written, is_left.tobytes())).__contains__, untied)
    strangers = list(filterfalse(declared.__contains__, untied))
    nobody = set(map(cells.key, options.nobody))
    meanings = {
        name: [meant]
        for name, meant in respellings(strangers, declared, side.origin, remarks).items()
    }
    for name in strangers:
        if name in meanings:
            continue
        if name.isalnum() and not nobody and not cells.says_nobody(name):
            continue
        place = side.typed[name]
        if nobody and cells.key(name) in nobody:
            meanings[name] = []
        elif means_nobody(name):
            if name != "0" or not _zero_is_a_name(side, declared, options, remarks):
                meanings[name] = []
            if not declared and name.isalpha() and _precedes_a_name(name, side):
                cause = f"read {quote(name)} as nobody; if it is a house, give it a capacity"
                remarks.warn(place, cause)
        elif cells.says_nobody(name) and name.casefold() not in (known if declared else ()):
            meanings[name] = []
            remarks.warn(place, f"read {quote(name)} as nobody")
        elif tie := _tie(name, place, known, bool(declared), options.ties):
            meanings[name] = tie
    if meanings or ties is not None:
        _listed(side).rewrite(meanings, ties)
    if not declared:
        warn_of_lookalikes(side.origin, _unify_case(side, remarks), "houses", remarks)


def respellings(
    names: Collection[str], declared: Collection[str], origin: str, remarks: Remarks
) -> dict[str, str]:
    """Those that differ from one declared name only by leading zeros or a kind of apostrophe."""
    strangers = [name for name in names if name not in declared and name != "0"]
    if not (strangers and declared):
        return {}
    alike: dict[str, list[str]] = {}
    for name, key in zip(declared, cells.keys(list(declared)), strict=True):
        alike.setdefault(key, []).append(name)
    found = {
        name: meant[0]
        for name in strangers
        if len(meant := alike.get(cells.key(name), [])) == 1
        and meant[0].casefold() != name.casefold()
    }
    if found:
        shown = examples((f"{quote(a)} as {quote(b)}" for a, b in found.items()), len(found))
        remarks.warn(origin, f"read {counted(len(found), 'name')} as spelt elsewhere: {shown}")
    return found


def _precedes_a_name(word: str, side: Side) -> bool:
    """Padding comes at the end of a list. Further up, the same word could be a name."""
    entries = _listed(side).entries
    is_name = entries.are_in({name for name in entries.listed() if not means_nobody(name)})
    last = np.full(entries.length, -1)
    np.maximum.at(last, entries.owners[is_name], np.flatnonzero(is_name))
    places = np.flatnonzero(entries.are_in({word}))
    return bool((places <= last[entries.owners[places]]).any())


def tied_in(cell: str, separator: str | None = None) -> list[str]:
    """The names that a cell holds if it is a tie."""
    parts = cell.split(separator) if separator else re.split(r"[|=,;]", cell)
    return [as_id(part.strip()) for part in parts if part.strip()]


def _zero_is_a_name(
    side: Side, declared: Collection[str], options: Options, remarks: Remarks
) -> bool:
    assert side.typed is not None
    if options.count_from is not None:
        return options.count_from == 0 and not declared
    if declared:
        _check_ids_from_zero(side, declared)
    if declared or not all(is_whole(name) or means_nobody(name) for name in side.typed):
        return False
    if _precedes_a_name("0", side):
        raise refusal(
            side.typed["0"],
            "0 could be an id or mean nobody: give --count-from 0 if ids start at 0, "
            "or --count-from 1 if it means nobody",
        )
    remarks.warn(side.typed["0"], "read 0 as nobody; if ids start at 0, give --count-from 0")
    return False


def _check_ids_from_zero(side: Side, declared: Collection[str]) -> None:
    assert side.typed is not None
    if (
        all(map(is_whole, declared))
        and _precedes_a_name("0", side)
        and (last := max(declared, key=int)) not in side.typed
    ):
        raise refusal(
            side.typed["0"],
            f"the lists have 0 and never {last}, so they may count from 0 while the ids count "
            "from 1: renumber them, or give --count-from 1 if 0 means nobody",
        )


def _tie(cell: str, place: str, known: set[str], declared: bool, stated: str | None) -> list[str]:
    """The names in a cell such as ``ann | bo`` or ``ann = bo``, if it is not itself a name."""
    if cell.isalnum() or stated == "none" or (declared and cell.casefold() in known):
        return []
    parts = tied_in(cell, stated)
    if stated:
        return parts if parts[1:] else []
    if len(parts) < 2:
        for separator in (separator for separator in _MAYBE_TIES if separator in cell):
            found = [part.casefold() in known for part in tied_in(cell, separator)]
            if found[1:] and (all(found) or (any(found) and separator in _LIKELY_TIES)):
                ways = {flag("ties", separator): "if it is a tie"} | _NO_TIES
                raise doubt(place, f"{quote(cell)} could be a tie or one name", ways)
        return []
    found = [part.casefold() in known for part in parts]
    if mark := re.search("[,;]", cell):
        if all(found) or (not declared and ";" in cell):
            ways = {flag("ties", mark[0]): "if it is a tie"} | _NO_TIES
            cause = f"{quote(cell)} could be a tie or an order, which needs one name to a cell"
            raise doubt(place, cause, ways)
        return []
    if not any(found) and not declared and "|" not in cell and not _look_like_names(parts, known):
        ways = {flag("ties", "="): "if it is a tie"} | _NO_TIES
        raise doubt(place, f"{quote(cell)} could be a tie or one name", ways)
    return parts if any(found) or not declared else []


def _look_like_names(parts: list[str], known: set[str]) -> bool:
    """Plain words, or ids of one shape, or names that other ties have too."""
    if len(set(map(headings.shape, parts))) == 1 or all(p.isalpha() and p[2:] for p in parts):
        return True
    tied = Counter(part for cell in known for part in tied_in(cell))
    return any(tied[part.casefold()] > 1 for part in parts) or all(len(p) == 1 for p in parts)


def _unify_case(side: Side, remarks: Remarks) -> list[str]:
    """Read a house typed in several ways as its commonest spelling, unless a list has both.

    Returns the houses.
    """
    entries = _listed(side).entries
    mentioned = entries.mentioned()
    houses = list(map(entries.names.__getitem__, mentioned.tolist()))
    if len(set(cells.keys(houses))) == len(houses):
        return houses
    uses = Counter(dict(zip(houses, np.bincount(entries.codes)[mentioned].tolist(), strict=True)))
    usual: dict[str, str] = {}
    respelled = {
        name: other
        for name, _ in uses.most_common()
        if (other := usual.setdefault(name if name.isdigit() else cells.key(name), name)) != name
    }
    for names in map(set, map(flattened, side.lists.values())) if respelled else ():
        for name in names:
            if respelled.get(name) in names:
                del respelled[name]
    if respelled:
        _listed(side).rewrite({name: [meant] for name, meant in respelled.items()})
        remarks.warnings += respelling_warnings(respelled)
    return [name for name in uses if name not in respelled]


def _listed(side: Side) -> Listed:
    assert isinstance(side.lists, Listed)  # Only a table's names are typed.
    return side.lists
