"""A market on its way in: the parts that readers return, and their validation as a whole."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from unpop.errors import InputError, Violation, quote
from unpop.formats.market import Market
from unpop.formats.options import Remarks
from unpop.model.instance import Instance


class PairRow(NamedTuple):
    """A pair of a matching, and the row that it came from."""

    names: tuple[str | None, str | None]
    """None for nobody."""
    place: str
    may_be_header: bool = False
    """It comes first and names nobody in the market, so it will be refused."""


@dataclass
class Amounts:
    """Weights or capacities by name, with the cell that each came from."""

    values: dict[str, Any] = field(default_factory=dict)
    places: dict[str, str] = field(default_factory=dict)
    heading: str = ""
    """Of the column of names."""


@dataclass
class Side:
    """The lists of one table."""

    origin: str
    lists: dict[str, Any]
    heading: str = ""
    """Of the column of names."""
    offered: list[str] = field(default_factory=list)
    """Names that a matrix vouches for, by having a column for each."""
    typed: dict[str, str] | None = None
    """Where people typed their choices: the first cell that holds each. Some may mean nobody."""
    kind: str | None = None
    """What the format implies if these are the only lists."""
    weights: Amounts | None = None
    capacities: Amounts | None = None


@dataclass
class Draft:
    """A JSON document that has yet to be validated, and where its parts came from."""

    origin: str
    document: dict[str, Any]
    places: dict[str, str] = field(default_factory=dict)
    """For a path in the document, such as ``weights['ann']``, its file and line or cell."""
    labels: tuple[str, str] = ("", "")
    """The files' own words for the two sides, such as student and project."""
    aliases: dict[str, str] = field(default_factory=dict)
    """Other names for the right side, such as those of PrefLib's numbered alternatives."""
    text: str | None = None
    """The document as JSON, if it was read as such and has not been changed since."""

    def put(self, path: str, amounts: Amounts) -> None:
        """Set ``capacities``, ``weights``, or one side's weights such as ``weights.left``."""
        key, _, side = path.partition(".")
        if side:
            self.document.setdefault(key, {})[side] = amounts.values
        else:
            self.document[key] = amounts.values
        self.places |= {f"{path}[{quote(name)}]": at for name, at in amounts.places.items()}
        self.text = None

    def validated(self, remarks: Remarks) -> Market:
        """The market, as yet with no matching."""
        with located(self.origin, self.places):
            instance = Instance.from_dict(self.document)
        if remarks.warnings:
            instance = replace(instance, warnings=(*remarks.warnings, *instance.warnings))
        text = self.text or json.dumps(self.document, skipkeys=True, default=str)
        return Market(instance, None, text, tuple(remarks.ignored), self.labels, self.aliases)


@contextmanager
def located(origin: str, places: dict[str, str]) -> Iterator[None]:
    """Turn a refusal's paths in the document into places in the files."""
    try:
        yield
    except InputError as error:
        violations = [
            Violation(
                places.get(violation.field) or ", ".join(filter(None, (origin, violation.field))),
                violation.description,
            )
            for violation in error.violations
        ]
        raise InputError(violations, error.omitted) from None
