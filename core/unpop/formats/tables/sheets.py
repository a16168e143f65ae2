"""Which sheet of a workbook holds which part of a market."""

import re

from unpop.errors import quote, refusal
from unpop.formats.files.delimited import read_delimited
from unpop.formats.files.grid import Table
from unpop.formats.files.opening import File
from unpop.formats.tables import headings
from unpop.formats.tables import vocabulary as v
from unpop.formats.tables.limits.columns import limit_hinted, limit_meant
from unpop.formats.tables.plan import Role
from unpop.model.names import close_spelling, examples, tidy

_ROLES = {
    "notes": frozenset({"note", "readme", "info", "about", "instruction", "cover", "legend"}),
    "forbidden": v.FORBIDDEN,
    "forced": v.FORCED,
    "weights": v.WEIGHT - {"vote"},
    "minimums": v.LOWER,
    "capacities": v.SEATS - {"slot", "spot", "bed", "opening"} | {"limit"},
    "preferences": frozenset(
        {"preference", "pref", "choice", "ranking", "rating", "response", "survey"}
    ),
    "matching": frozenset({"matching", "matche", "pair", "pairing", "result"}) | v.PARTNER,
}


def table_for(file: File, role: str) -> Table:
    """The one table of a file, or the sheet that was asked for or is named for its role."""
    if file.sheets is None:
        return read_delimited(file)
    titles = list(file.sheets)
    if file.sheet is not None:
        return file.sheets[_title_asked_for(file, titles)]
    title = titles[0] if len(titles) == 1 else sheet_for(file, role)
    if title is None:
        unnamed = [t for t, sheet in file.sheets.items() if role_of(t, sheet) is None]
        if unnamed[1:] and role == "left":
            unnamed = [t for t in unnamed if not is_unnamed_capacities(t, file.sheets[t])]
        if len(unnamed) != 1:
            raise refusal(file.origin, _which_sheet(role, titles))
        title = unnamed[0]
    return file.sheets[title]


def sheet_for(file: File, role: str) -> str | None:
    """The title of the sheet that is named for a role, if there is one."""
    titles = [t for t, sheet in (file.sheets or {}).items() if role_of(t, sheet) == role]
    if len(titles) > 1:
        raise refusal(file.origin, _which_sheet(role, titles))
    return titles[0] if titles else None


def role_of(title: str, sheet: Table) -> str | None:
    role = next((role for role, names in _ROLES.items() if headings.says(title, names)), None)
    if (
        role in (None, "capacities", "minimums")
        and headings.says(title, v.GROUP)
        and _holds_groups(sheet)
    ):
        return "groups"
    if role == "minimums" and headings.says(title, v.UPPER | {"capacity"}):
        return "capacities"
    if role not in (None, "preferences"):
        return role
    if headings.subject(title) in v.RIGHT:
        return "capacities" if role is None and _only_capacities(sheet) else "right"
    if role or headings.subject(title):
        return "left"
    return "notes" if len(sheet.columns) < 2 else None


def is_unnamed_capacities(title: str, sheet: Table) -> bool:
    """Whether a sheet that is still called ``Sheet2`` has the header of a table of capacities."""
    is_headed = Role.CAPACITY in map(limit_meant, sheet.untitled().rows[0].filled)
    is_unnamed = re.fullmatch(r"(Sheet|Tabelle|Feuil|Hoja|Foglio|Blad|Planilha) ?\d+", title)
    return bool(is_unnamed) and is_headed and _only_capacities(sheet)


def holds_amounts(sheet: Table) -> bool:
    """Whether a sheet has just a name and a number to a row."""
    return len(sheet.columns) == 2 and sheet.is_numeric(sheet.columns[1])


def _only_capacities(sheet: Table) -> bool:
    """A sheet called Projects may hold their capacities rather than their preferences."""
    for at, row in enumerate(sheet.rows[:10]):
        if any(headings.says(cell, v.CAPACITY) for cell in row.cells) and row.filled[1:]:
            body = sheet.below(at)
            ranked = any(headings.choice_number(cell) is not None for cell in row.cells)
            plain = [c for c in body.columns if not limit_hinted(body.heading(c))]
            return not ranked and sum(body.is_numeric(c) for c in plain if body.values(c)) <= 1
    return False


def _holds_groups(sheet: Table) -> bool:
    """Limits, beside supervisors or beside members. A sheet called Groups may hold the houses."""
    top = sheet.untitled().rows[0].filled
    plain = [cell for cell in top if not limit_hinted(cell)]
    is_worded = any(headings.says(cell, v.GROUP - {"group"} | v.RIGHT | {"member"}) for cell in top)
    is_staff = headings.says(sheet.origin.rpartition("sheet")[2], v.SUPERVISOR)
    ranks = any(headings.choice_number(cell) is not None for cell in top)
    return len(plain) < len(top) and (is_worded or is_staff) and not ranks


def _title_asked_for(file: File, titles: list[str]) -> str:
    asked = tidy(file.sheet or "")
    for title in titles:
        if tidy(title).casefold() == asked.casefold():
            return title
    raise refusal(
        file.origin,
        f"has no sheet {quote(asked)}{close_spelling(asked, titles)}; those with anything in "
        f"them are {examples(map(quote, titles), len(titles))}",
    )


def _which_sheet(role: str, titles: list[str]) -> str:
    if not titles:
        return "has no sheet with anything in it"
    what, flag = f"the {role}", f"--{role.replace('_', '-')} "
    if role in ("left", "right"):
        what, flag = f"the {role} side's preferences", "--right " * (role == "right")
    return (
        f"cannot tell which sheet holds {what}, of {examples(map(quote, titles), len(titles))}: "
        f"name it after the file, as in {flag}FILE.xlsx#SHEET"
    )
