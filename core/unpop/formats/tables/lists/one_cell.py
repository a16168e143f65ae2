"""Whole lists in one cell: what parts the names, and the names."""

import re
from collections import Counter
from itertools import combinations

from unpop.errors import quote, refusal
from unpop.flags import flag
from unpop.formats.files.texts import as_id
from unpop.formats.tables import cells, headings, vocabulary
from unpop.formats.tables.evidence import Column, Evidence, Together, most
from unpop.formats.tables.plan import Role
from unpop.formats.tables.stated import doubt
from unpop.model.names import tidy

NUMBERED = "1. 2."
"""The separator of ``1. North 2. South``."""
MIXED = ", or ; or >"
"""Each cell has its own."""
_SAMPLE = 1000
_IN_NAMES_TOO = ("|", "<", " / ", " - ", " \u2013 ", "/", " ")
_BACKWARDS = re.compile(
    r"(?i)\b(worst|least|lowest|last)\b[^,;]* to (the )?(best|most|highest|first)"
)
_SEPARATORS = ("\n", "->", "\u2192", ">", ";", ",")
_NUMBER = re.compile(r"(?:^|(?<=[\s,;]))#?(\d{1,3})(?:\)|[.:](?!\d)|(?:st|nd|rd|th)[:.)]) ?")
_TRAILING_NUMBER = re.compile(r".+(?: ?[:=] ?| \()\d{1,3}\)?")


def names_in(written: str, separator: str | None) -> list[str]:
    """The names in a cell as it was written, best first."""
    if separator == NUMBERED:
        first, *pieces = _NUMBER.split(written.strip())
        numbered = sorted(zip(map(int, pieces[::2]), pieces[1::2], strict=True), key=lambda p: p[0])
        tiers: dict[int, list[str]] = {0: [first]}
        for number, name in numbered:
            tiers.setdefault(number, []).append(tidy(name).rstrip(",; "))
        parts = ["|".join(tier) for tier in tiers.values()]
    elif separator == MIXED:
        parts = re.split("[,;>]", written)
    else:
        text = written if separator == "\n" else cells.unbracketed(tidy(written))
        parts = text.split(separator) if separator else [text]
    return [as_id(name.removeprefix("then ")) for name in map(tidy, parts) if name]


def are_orders(lists: list[list[str]]) -> bool:
    """Whether most names stand in different places in different lists."""
    places: dict[str, set[int]] = {}
    for names in lists:
        for at, name in enumerate(filter(None, names)):
            places.setdefault(name, set()).add(at)
    return most(len(found) > 1 for found in places.values())


def separator_of(evidence: Evidence, column: Column, owners: list[Column]) -> str | None:
    """None if each cell is one name."""
    if _BACKWARDS.search(column.heading[:300]):
        cause = f"{evidence.name(column)} says that its lists start with the worst"
        raise refusal(evidence.place(column), f"{cause}: write them best first, and head them so")
    if (stated := evidence.options.split) is not None:
        return {"none": None, "newline": "\n", "numbered": NUMBERED}.get(stated, stated)
    is_stated = evidence.stated.get(column.at) is Role.LIST
    if headings.choice_number(column.heading) is not None and not is_stated:
        return None
    rows = evidence.table.rows
    written = dict.fromkeys(map(str.strip, rows.texts.spelt(rows.written[:, column.at])))
    known = Together(evidence.known.mentioned, *(owner.keys for owner in owners))
    named = [cell for cell in written if not cells.says_nobody(cell)]
    separator = _separator(named, known, is_stated) or _by_agreement(named, known, is_stated)
    if separator is None or separator == evidence.options.ties:
        return None
    if separator == "<":
        cause = f"under {evidence.name(column)}, < could put the best first or last"
        raise doubt(evidence.place(column), cause, {flag("split", "<"): "if it comes first"})
    if separator == "|" and not is_stated:
        ways = {flag("split", "|"): "if they are in order", flag("ties", "|"): "if they tie"}
        cause = f"under {evidence.name(column)}, names with | between them come in many orders"
        raise doubt(evidence.place(column), cause, ways)
    bracketed = (cell for cell in named[_SAMPLE:] if re.search(r"[(\[{]", cell))
    lists = [names_in(cell, separator) for cell in (*named[:_SAMPLE], *bracketed)]
    _check_names(evidence, column, lists, separator)
    if not is_stated:
        _check_order(evidence, column, lists, separator)
        example = min((cell for cell in written if separator in cell), default=named[0])
        cause = f"read each cell such as {quote(example)} as a list, best first"
        evidence.remarks.warn(evidence.table.origin, cause)
    return separator


def _separator(named: list[str], known: Together, is_stated: bool) -> str | None:
    if all(_NUMBER.match(c) for c in named) and any(_NUMBER.findall(c)[1:] for c in named):
        return NUMBERED
    marks = [set(re.findall("[,;>]", cell)) for cell in named if "->" not in cell]
    if len(set().union(*marks)) > 1 and max(map(len, marks)) == 1:
        is_one_name = any(cells.key(tidy(c)) in known for c in named if re.search("[,;>]", c))
        if not is_one_name and are_orders([names_in(cell, MIXED) for cell in named[:1000]]):
            return MIXED
    for separator in _SEPARATORS:
        lists = [cell for cell in named if separator in cell]
        if not lists:
            continue
        if not is_stated and any(cells.key(tidy(cell)) in known for cell in lists):
            return None
        return separator if any(names_in(cell, separator)[1:] for cell in lists) else None
    return None


def _by_agreement(named: list[str], known: Together, is_stated: bool) -> str | None:
    """A sign that names may have in them parts a list only if the parts behave as names do."""
    for separator in _IN_NAMES_TOO:
        whole = [cell for cell in named if separator in cell]
        if not whole or (not is_stated and any(cells.key(tidy(c)) in known for c in whole)):
            continue
        lists = [names_in(cell, separator) for cell in named]
        names = {name for cell in whole for name in names_in(cell, separator)}
        are_ids = all(
            cells.key(name) in known or (separator == " " and re.search(r"\d", name))
            for name in names
        )
        if is_stated or are_orders(lists) or (are_ids and separator != "|"):
            return separator
        if separator == "|":
            break
    return None


def _check_names(
    evidence: Evidence, column: Column, lists: list[list[str]], separator: str
) -> None:
    names = {name for names in lists for name in names}
    place = evidence.table.origin
    if broken := sorted(n for n in names if sum(map(n.count, "([{")) > sum(map(n.count, ")]}"))):
        raise refusal(
            place,
            f"under {evidence.name(column)}, {quote(broken[0])} opens a bracket: write each list "
            "with no brackets, and a tie with | between the names",
        )
    settled = flag("split", "newline" if separator == "\n" else separator)
    if all(_TRAILING_NUMBER.fullmatch(n) and not evidence.known.offers(n) for n in names):
        cause = f"under {evidence.name(column)}, names such as {quote(min(names))} end in a number"
        ways = {settled: "if that is part of the name; a rank or score needs a column of its own"}
        raise doubt(place, cause, ways)
    if separator == " " and (joined := _inseparable(lists)):
        cause = f"{quote(joined)} may be one name, but spaces also part the names"
        raise doubt(place, cause, {settled: "if it is two, or else save the lists with commas"})
    for first, second in zip(*_neighbours(lists), strict=True):
        whole = f"{first}{separator} {second}"
        if evidence.known.offers(whole) and separator != " ":
            cause = f"{quote(whole)} is one name, but {quote(separator)} also parts the names"
            raise doubt(place, cause, {"--split SEPARATOR": "after saving the lists with another"})


def _inseparable(lists: list[list[str]]) -> str | None:
    """Two words, of which each of several lists has both in a row, and no list has one alone."""
    uses = Counter(name for names in lists[:1000] for name in names)
    for (one, other), count in Counter(zip(*_neighbours(lists), strict=True)).items():
        if 2 < count == uses[other] and not (re.search(r"\d", one) and re.search(r"\d", other)):
            return f"{one} {other}"
    return None


def _neighbours(lists: list[list[str]]) -> tuple[list[str], list[str]]:
    sample = lists[:1000]
    return [n for names in sample for n in names[:-1]], [n for names in sample for n in names[1:]]


def _check_order(
    evidence: Evidence, column: Column, lists: list[list[str]], separator: str
) -> None:
    """A form writes ticked boxes in its own order, so no two such lists ever disagree."""
    if not column.heading or column.says(vocabulary.RANK):
        return
    lists = lists[:200]
    pairs = {pair for names in lists for pair in combinations(names[:30], 2)}
    is_asked = re.search(r"(?i)\b(tick|check|select|all that|any)\b", column.heading)
    is_worded = column.says(vocabulary.CHOICE) and not is_asked
    if not any((b, a) in pairs for a, b in pairs) and (
        not is_worded or len(lists) > 7 < len(pairs) < 2 * len(lists)
    ):
        ways = {evidence.flags({column.at: Role.LIST}): "if each is in order, best first"}
        ways[f"--split none {flag('ties', separator)}"] = "if the names in a cell tie"
        cause = f"the lists under {evidence.name(column)} all keep one order, as ticked boxes do"
        raise doubt(evidence.place(column), cause, ways)
