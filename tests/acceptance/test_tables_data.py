"""The spreadsheets in ../shared/tables: each as it was saved, and again by flags alone."""

import json
import re
import shlex

import pytest

import unpop
from tests.support.offers import converted, plain, readings
from tests.support.shared import SHARED, needs_shared
from unpop.formats.tables.plan import Plan, Role
from unpop.formats.tables.stated import row_flag, transpose_flag

pytestmark = needs_shared
FOLDER = SHARED / "tables"
NAMES = sorted(path.parent.name for path in FOLDER.glob("*/case.json"))

NEED_FLAGS = {
    "headerless-extra-columns": (
        "--column A=name --column D..F=choice",
        {"Ida": ["K1", "K4", "M2"], "Tom": ["K4", "M2", "K1"], "Una": ["M2", "K1", "M7"]},
    ),
    "lists-without-ids": ("--number-rows", {"1": ["2", "3", "1", "4"], "4": ["4", "1", "3", "2"]}),
    "matrix-without-names": ("--number-rows", {"3": ["Drama", "Brass", "Weaving"]}),
    "matrix-without-names-2": ("--number-rows", {"2": ["Weaving", "Judo", "Drama", "Brass"]}),
    "same-name": ("--column 'Student ID=name'", {"102": ["Robots", "Bees"]}),
}
"""Layouts that come with no document: the flags, and some of the lists that they give."""


def case_of(name):
    return json.loads((FOLDER / name / "case.json").read_text())


@pytest.mark.parametrize("name", NAMES)
def test_a_table_is_read_or_refused_with_its_cause(name):
    case = case_of(name)
    try:
        market = converted(FOLDER / name, case["args"])
    except unpop.InputError as error:
        said = "\n".join([str(error), *getattr(error, "__notes__", ())])
    else:
        assert plain(market.to_dict()) == plain(case["document"])
        return
    assert re.search(case["says"], said, re.IGNORECASE)
    if "document" in case and name != "yaml":  # That is no table.
        meant = plain(case["document"])
        assert any(found == meant for found, _ in readings(FOLDER / name, case["args"]))


@pytest.mark.parametrize("name", NEED_FLAGS)
def test_flags_read_a_layout_that_nothing_else_settles(name):
    flags, lists = NEED_FLAGS[name]
    document = converted(FOLDER / name, [*case_of(name)["args"], *shlex.split(flags)]).to_dict()
    assert lists.items() <= (document.get("preferences") or document["left"]).items()


@pytest.mark.parametrize("name", [n for n in NAMES if "document" in case_of(n) and n != "yaml"])
def test_a_plan_can_be_stated_whole(name, monkeypatch):
    """Every role that a plan gives can be given by a flag, with the same market."""
    case, plans = case_of(name), []
    meant = plain(case["document"])
    pasted = next(flags for found, flags in readings(FOLDER / name, case["args"]) if found == meant)
    with monkeypatch.context() as patch:
        patch.setattr(Plan, "report", lambda plan, _: plans.append(plan))
        converted(FOLDER / name, [*case["args"], *pasted])
    flags = [word for plan in plans for word in shlex.split(stating(plan))]
    assert plain(converted(FOLDER / name, [*case["args"], *pasted, *flags]).to_dict()) == meant


def stating(plan):
    table, part = plan.table, plan.part
    columns = plan.columns | {at: Role.IGNORE for at in table.columns if at not in plan.columns}
    rows = {row.number: plan.rows.get(row.number, Role.DATA) for row in table.rows}
    flags = [transpose_flag(part)] * bool(table.lines)
    flags += [row_flag(table, part, row, Role.IGNORE) for row in table.above]
    flags += [row_flag(table, part, row, rows[row.number]) for row in table.rows]
    flags += [row_flag(table, part, table.header, Role.HEADER)] if table.header else []
    flag = "row" if table.lines else "column"
    flags += [f"--{flag} {part}:{table.column_label(at)}={role}" for at, role in columns.items()]
    return " ".join(flags)
