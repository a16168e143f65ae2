"""Adding the rules that were given apart from the market: in tables, JSON or Python's values."""

from collections.abc import Mapping
from typing import Any

from unpop.errors import quote, refusal
from unpop.formats.dialects.json_document import parse_json, plain
from unpop.formats.draft import Amounts, Draft, PairRow
from unpop.formats.files.grid import Table
from unpop.formats.files.opening import File
from unpop.formats.options import Options, Remarks
from unpop.model.matching import pair_rows

PAIR_RULES = ("forced", "forbidden")
RULE_PARTS = (*PAIR_RULES, "minimums", "left_capacities", "left_minimums", "groups")
"""The rules that take a file. Each is a role among a market's sources, and a document's key."""


def add_rules(draft: Draft, sources: dict[str, Any], options: Options, remarks: Remarks) -> None:
    """Each rule that is given replaces the market's own."""
    for key, value in (("unlisted", options.unlisted), ("rivals", options.rivals)):
        if value is not None:
            draft.document[key], draft.text = value, None
    for key in filter(sources.__contains__, RULE_PARTS):
        source = sources[key]
        if isinstance(source, Table):
            _add_table(draft, key, source, options, remarks)
        elif key in PAIR_RULES:
            pairs = _value(source, key)
            draft.document[key] = pair_rows(pairs) if isinstance(pairs, Mapping) else pairs
            draft.text = None
        else:
            draft.put(key, given_amounts(source, key))
        draft.origins[key] = source.origin if isinstance(source, Table | File) else ""


def given_amounts(source: Any, key: str) -> Amounts:
    """A part that is keyed by name, from JSON or a dict."""
    value, is_file = _value(source, key), isinstance(source, File)
    if not isinstance(value, dict):
        what = "groups" if key == "groups" else "numbers"
        cause = f"{key} must be an object from names to {what}, not {quote(value)}"
        raise refusal(source.origin if is_file else key, cause)
    return Amounts(value, {name: f"{source.origin}, {quote(name)}" for name in value if is_file})


def _value(source: Any, key: str) -> Any:
    """The part itself, or that of a document which has it."""
    value = parse_json(source) if isinstance(source, File) else plain(source)
    inner = value.get(key) if isinstance(value, dict) else None
    return inner if isinstance(inner, list if key in PAIR_RULES else dict) else value


def _add_table(draft: Draft, key: str, table: Table, options: Options, remarks: Remarks) -> None:
    from unpop.formats.tables.limits.reading import read_groups, read_rule_limits
    from unpop.formats.tables.limits.side import OtherSide
    from unpop.formats.tables.pairs.reading import read_rule_pairs
    from unpop.formats.tables.pairs.roll import Roll

    (left, right), aliases = draft.names(), draft.aliases
    has_sides = draft.document["kind"] == "houses" or draft.document.get("right") is not None
    if key in PAIR_RULES:
        roll = Roll.of_sides(left, right, draft.labels, aliases)
        _put_pairs(draft, key, read_rule_pairs(table, key, roll, options, remarks))
    elif key == "groups":
        draft.put(key, read_groups(table, right, aliases, draft.memberships, options, remarks))
    elif key == "minimums":
        other = OtherSide(left, draft.labels) if has_sides else None
        amounts = read_rule_limits(table, key, right | aliases.keys(), other, options, remarks)
        draft.put(key, amounts.renamed(lambda name: aliases.get(name, name)))
    else:
        other = OtherSide(right, draft.labels) if has_sides else None
        draft.put(key, read_rule_limits(table, key, left, other, options, remarks))
    if not draft.document[key]:
        remarks.warn(table.origin, "has no rows, so it sets no rule")


def _put_pairs(draft: Draft, key: str, rows: list[PairRow]) -> None:
    draft.document[key], draft.text = [list(row.names) for row in rows], None
    draft.places |= {f"{key}[{at}]": row.place for at, row in enumerate(rows)}
