"""The sheet to send out: everyone, placed or not, with their place and which choice it was."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from unpop.formats.files.grid import Table
from unpop.formats.options import Options
from unpop.formats.tables.headings import side_meant
from unpop.formats.tables.stated import for_part
from unpop.model.captions import ordinal
from unpop.model.matching import Matching
from unpop.model.standing import held_entries

_CHOICE = "which choice"


def with_handout_roles(table: Table, options: Options) -> Options:
    """If the table is such a sheet, its columns need no guessing, whatever words head them."""
    heading = table.rows[0].cells if table.rows else []
    if len(heading) != 3 or not heading[2].startswith(_CHOICE):
        return options
    if for_part(options.columns, "matching") or for_part(options.rows, "matching"):
        return options
    roles = (("matching:A", "name"), ("matching:B", "partner"), ("matching:C", "ignore"))
    header = (f"matching:{table.rows[0].number}", "header")
    return replace(options, columns=(*options.columns, *roles), rows=(*options.rows, header))


def handout_header(matching: Matching, usual: Sequence[str]) -> list[str]:
    """The user's words, unless a reader would take one for the other side's."""
    instance = matching.instance
    given = (word and word.partition("/")[0] for word in instance.captions.words)
    own, other = (word or plain for word, plain in zip(given, usual, strict=True))
    if instance.kind == "roommates":
        other = usual[1]
    sides = [side_meant(word, ("", "")) for word in (own, other)]
    is_shared = instance.directories[0] is not instance.directories[1]
    if is_shared and (sides[0] == "right" or sides[1] == "left"):
        own, other = f"left: {own}", f"right: {other}"
    return [own, other, _CHOICE]


def handout_rows(matching: Matching) -> list[Sequence[str]]:
    """A row for each roommate or each on the left, in the market's order; or one per partner."""
    instance, rows = matching.instance, list[Sequence[str]]()
    held = np.flatnonzero(held_entries(matching))
    bounds = np.searchsorted(held, instance.offsets).tolist()
    partners, ranks = instance.partners[held].tolist(), instance.ranks[held].tolist()
    for person in np.flatnonzero(~instance.on_right).tolist():
        name, own = instance.names[person], range(bounds[person], bounds[person + 1])
        for at in own:
            place = instance.names[partners[at]]
            is_listed = ranks[at] != instance.unlisted_ranks[0]
            choice = f"{ordinal(ranks[at] + 1)} choice" if is_listed else "not on their list"
            rows.append((name, instance.captions.names.get(place, place), choice))
        if not own:
            rows.append((name, "", "no place"))
    return rows
