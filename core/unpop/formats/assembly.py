"""Putting the parts of a market together: one or two sides' lists, capacities, weights and rules.

Each reader is imported where it is needed, so that reading JSON loads none of them.
"""

from dataclasses import dataclass
from typing import Any

from unpop.errors import quote, refusal
from unpop.formats.detection import format_of
from unpop.formats.dialects.json_document import is_bare_lists, parse_json, plain, read_document
from unpop.formats.draft import TABLES, Amounts, Draft, Side, listed_in, owners_in
from unpop.formats.files.grid import Table
from unpop.formats.files.opening import File
from unpop.formats.options import Options, Remarks
from unpop.formats.rules import add_rules, given_amounts
from unpop.model.document import document_version


@dataclass
class Assembly:
    """One reading of a market. A source is a text file, a table, or Python's own values."""

    sources: dict[str, Any]
    """By role: left, and any of right, capacities, weights, matching and the rules."""
    options: Options
    remarks: Remarks

    def draft(self) -> Draft:
        first, aliases = self._lists("left", None)
        if isinstance(first, Draft):
            draft, sides = first, []
            self._check_whole_market(draft)
        else:
            sides = [first, *self._second_side(first)]
            draft = self._joined(sides, aliases)
        self._add_capacities(draft, sides)
        for at, side in enumerate(sides):
            if side.typed is not None:
                from unpop.formats.tables.choices import settle_typed_names

                settle_typed_names(side, _declared(draft, sides, at), self.options, self.remarks)
        self._add_weights(draft, sides)
        add_rules(draft, self.sources, self.options, self.remarks)
        _add_unchosen_houses(draft)
        return draft

    def _lists(self, role: str, left: Side | None) -> tuple[Draft | Side, dict[str, str]]:
        source, options, remarks = self.sources[role], self.options, self.remarks
        if isinstance(source, Table):
            from unpop.formats.tables.sides import read_table

            others = (s for s in self.sources.values() if isinstance(s, Table) and s is not source)
            mentioned = set().union(*(table.words for table in others))
            return read_table(source, options, mentioned, left, remarks), {}
        if not isinstance(source, File):
            return self._from_json(plain(source), "" if left is None else role, None), {}
        match format_of(source, options.format):
            case "json":
                return self._from_json(parse_json(source), source.origin, source.text), {}
            case "preflib":
                from unpop.formats.dialects.preflib import read_preflib

                side, aliases = read_preflib(source, remarks)
                return side, aliases
            case "graphmatching":
                from unpop.formats.dialects.graphmatching import read_graphmatching

                return read_graphmatching(source, options), {}
            case "srti":
                from unpop.formats.dialects.srti import read_srti

                return read_srti(source, options, remarks), {}
            case _:
                from unpop.formats.dialects.glasgow import read_glasgow

                return read_glasgow(source, options, remarks), {}

    def _from_json(self, value: Any, origin: str, text: str | None) -> Draft | Side:
        if is_bare_lists(value):
            return Side(origin, value)
        return read_document(value, origin, text, self.options.kind)

    def _check_whole_market(self, draft: Draft) -> None:
        if "right" in self.sources:
            raise refusal(draft.origin, "holds a whole market, so it takes no --right")
        kind = draft.document["kind"]
        if self.options.kind not in (None, kind):
            cause = f"its kind is {quote(kind)}, but --kind says {self.options.kind}"
            raise refusal(draft.origin, cause)

    def _second_side(self, first: Side) -> list[Side]:
        if "right" not in self.sources:
            return []
        if self.options.kind not in (None, "marriage"):
            cause = f"a second side's lists make a marriage market, not {self.options.kind}"
            raise refusal("right", cause)
        second, _ = self._lists("right", first)
        if isinstance(second, Draft):
            raise refusal(second.origin, "holds a whole market, where --right needs one side")
        return [second]

    def _joined(self, sides: list[Side], aliases: dict[str, str]) -> Draft:
        from unpop.formats.tables.sides import labels_of, refuse_without_kind

        first = sides[0]
        document: dict[str, Any]
        if sides[1:]:
            document = {"kind": "marriage", "left": first.lists, "right": sides[1].lists}
        else:
            kind = (
                self.options.kind or first.kind or refuse_without_kind(first.origin, _shares(first))
            )
            document = {"kind": kind, "preferences": first.lists}
        labels = labels_of(sides)
        return Draft(first.origin, document, labels=labels, aliases=aliases, offered=first.offered)

    def _add_capacities(self, draft: Draft, sides: list[Side]) -> None:
        source, document = self.sources.get("capacities"), draft.document
        if isinstance(source, Table):
            from unpop.formats.tables.amounts import read_capacities
            from unpop.formats.tables.choices import names_in

            known = {*listed_in(document), *draft.aliases, *(n for s in sides for n in s.offered)}
            typed = (cell for side in sides for cell in side.typed or ())
            known.update(name for cell in typed for name in names_in(cell))
            if document["kind"] != "houses":
                known.update(*(owners_in(document, key) for key in TABLES))
            amounts = read_capacities(source, known, self.remarks)
            amounts = _by_number(amounts, draft.aliases)
        elif source is not None:
            amounts = given_amounts(source, "capacities")
        else:
            beside = [side.capacities for side in sides if side.capacities]
            crowded = [own for own in beside if any(seats > 1 for seats in own.values.values())]
            if not beside:
                return
            if crowded[1:]:
                draft.put("left_capacities", crowded[0])
            amounts = (crowded or beside)[-1]
            if document["kind"] == "houses":
                if crowded and "left_capacities" not in self.sources:
                    cause = (
                        "this capacity stands beside an applicant: give the houses' with "
                        "--capacities FILE, or the applicants' with --left-capacities FILE"
                    )
                    raise refusal(next(iter(amounts.places.values())), cause)
                return
        if sides[1:] and _are_for_the_left(amounts, sides):
            if self.sources.keys() & {"left_capacities", "left_minimums"}:
                if "left_capacities" in self.sources and amounts is not sides[0].capacities:
                    cause = "these are the left side's names, which have --left-capacities too"
                    raise refusal(next(iter(amounts.places.values()), "capacities"), cause)
                draft.put("left_capacities", amounts)
                return
            document["left"], document["right"] = document["right"], document["left"]
            draft.labels = draft.labels[1], draft.labels[0]
            if not sides[0].lists.keys().isdisjoint(sides[1].lists):
                cause = "has the capacities, so it is the right side, and comes second in a pair"
                self.remarks.warn(sides[0].origin, cause)
        draft.put("capacities", amounts)

    def _add_weights(self, draft: Draft, sides: list[Side]) -> None:
        source, document = self.sources.get("weights"), draft.document
        if source is not None:
            document.pop("weights", None)
        if isinstance(source, Table):
            from unpop.formats.tables.amounts import read_weights

            voters = [owners_in(document, key) for key in TABLES if document.get(key) is not None]
            for path, amounts in read_weights(source, voters, draft.labels, self.remarks).items():
                draft.put(path, amounts)
        elif source is not None:
            draft.put("weights", given_amounts(source, "weights"))
        else:
            for side in sides:
                if side.weights:
                    key = "left" if document.get("left") is side.lists else "right"
                    draft.put(f"weights.{key}" if sides[1:] else "weights", side.weights)


def _add_unchosen_houses(draft: Draft) -> None:
    """A house that nobody lists matters only under a rule, and only a capacity declares it."""
    document = draft.document
    if document["kind"] != "houses" or not draft.offered or document_version(document) == 1:
        return
    seated = {name.casefold() for name in owners_in(document, "capacities")}
    if {name for name in draft.offered if name.casefold() not in seated} - listed_in(document):
        seats = {name: 1 for name in draft.offered if name.casefold() not in seated}
        document["capacities"], draft.text = document.get("capacities", {}) | seats, None


def _shares(side: Side) -> bool:
    """Whether anyone who is listed has a list too."""
    document = {"left": side.lists}
    return not listed_in(document).isdisjoint(owners_in(document, "left"))


def _declared(draft: Draft, sides: list[Side], at: int) -> set[str]:
    """The names that a side's lists could rightly hold."""
    document = draft.document
    if sides[1:]:
        return owners_in({"other": sides[1 - at].lists}, "other")
    seated = owners_in(document, "capacities")
    return seated if document["kind"] == "houses" else seated | owners_in(document, "preferences")


def _by_number(amounts: Amounts, aliases: dict[str, str]) -> Amounts:
    renamed = Amounts(heading=amounts.heading)
    for name, value in amounts.values.items():
        number = aliases.get(name, name)
        if number in renamed.values:
            raise refusal(amounts.places[name], f"alternative {number} has two rows: keep one")
        renamed.values[number], renamed.places[number] = value, amounts.places[name]
    return renamed


def _are_for_the_left(amounts: Amounts, sides: list[Side]) -> bool:
    """Whether the hospitals' table was given first. A document has them on the right."""
    if amounts is sides[0].capacities:
        return True
    left, right = ({str(name).casefold() for name in side.lists} for side in sides)
    names = {str(name).casefold() for name in amounts.values}
    if names <= left and not names.isdisjoint(right):  # Both sides are numbered from 1.
        from unpop.formats.tables.headings import subject

        word, first, second = (subject(part.heading) for part in (amounts, sides[0], sides[1]))
        return bool(word) and word == first != second
    return names.isdisjoint(right) and not names.isdisjoint(left)
