"""The files of Rawat's GraphMatching: two partitions with their quotas, then each one's lists."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from unpop.errors import InputError, Problems, quote, refusal
from unpop.formats.dialects.numbered import content_lines
from unpop.formats.draft import Draft
from unpop.formats.files.grid import is_whole
from unpop.formats.files.opening import File
from unpop.formats.ranking import Tiers, as_tiers
from unpop.model.names import Directory, close_spelling

_SECTIONS = ("@PartitionA", "@PartitionB", "@PreferenceListsA", "@PreferenceListsB")
_PUNCTUATION = "(),:;"


class _Token(NamedTuple):
    text: str
    line: int


class _Quota(NamedTuple):
    lower: int
    upper: int
    line: int


class _Section:
    """The tokens of one section, ending with its ``@End``."""

    def __init__(self, file: File, tokens: list[_Token]) -> None:
        self.file, self.tokens, self.at = file, tokens, 0

    @property
    def ended(self) -> bool:
        return self.at == len(self.tokens) - 1

    @property
    def line(self) -> int:
        return self.tokens[self.at].line

    def skip(self, mark: str) -> bool:
        found = self.tokens[self.at].text == mark
        self.at += found
        return found

    def expect(self, mark: str) -> None:
        if not self.skip(mark):
            raise self.unexpected(quote(mark))

    def name(self) -> str:
        if self.ended or self.tokens[self.at].text in _PUNCTUATION:
            raise self.unexpected("a name")
        self.at += 1
        return self.tokens[self.at - 1].text

    def number(self) -> int:
        if not is_whole(self.tokens[self.at].text):
            raise self.unexpected("a whole number")
        return int(self.name())

    def items(self, closing: str) -> Iterator[None]:
        """Yield before each item of a list that is separated by commas."""
        while not self.skip(closing):
            yield
            if not self.skip(","):
                self.expect(closing)
                return

    def unexpected(self, wanted: str) -> InputError:
        found = quote(self.tokens[self.at].text)
        return refusal(self.file.place(self.line), f"expected {wanted}, but found {found}")


def read_graphmatching(file: File) -> Draft:
    sections = _sections(file)
    a, b = _partition(sections[0]), _partition(sections[1])
    _check_quotas(file, a, b)
    sides = [(_lists(sections[2], a, b), a), (_lists(sections[3], b, a), b)]
    if any(quota.upper > 1 for quota in a.values()):
        if not a.keys().isdisjoint(b):
            raise refusal(file.origin, "where the partitions share names, only B may have quotas")
        sides.reverse()  # Capacities are the right side's.
    (left, left_quotas), (right, right_quotas) = sides
    left |= {name: [] for name, quota in left_quotas.items() if not quota.upper}
    document: dict[str, Any] = {"kind": "marriage", "left": left, "right": right}
    if capacities := {name: q.upper for name, q in right_quotas.items() if q.upper != 1}:
        document["capacities"] = capacities
    return Draft(file.origin, document)


def _sections(file: File) -> list[_Section]:
    titles = {title.casefold(): title for title in _SECTIONS}
    found: dict[str, list[_Token]] = {}
    tokens = None
    for number, text in content_lines(file):
        for word in re.findall(r"[(),:;]|[^\s(),:;]+", text):
            if tokens is not None and (word[0] != "@" or word.casefold() == "@end"):
                tokens.append(_Token(word, number))
                tokens = None if word[0] == "@" else tokens
            elif tokens is not None:
                raise refusal(file.place(number), f"expected '@End', but found {quote(word)}")
            elif (title := titles.get(word.casefold())) is None:
                hint = close_spelling(word, _SECTIONS)
                raise refusal(file.place(number), f"{quote(word)} does not open a section{hint}")
            elif title in found:
                raise refusal(file.place(number), f"{title} is given twice")
            else:
                tokens = found[title] = []
    if tokens is not None:
        raise refusal(file.origin, "the last section has no @End")
    if missing := [title for title in _SECTIONS if title not in found]:
        raise refusal(file.origin, f"has no {' and no '.join(missing)}")
    return [_Section(file, found[title]) for title in _SECTIONS]


def _partition(section: _Section) -> dict[str, _Quota]:
    quotas: dict[str, _Quota] = {}
    for _ in section.items(";"):
        line, name = section.line, section.name()
        bounds = [section.number() for _ in section.items(")")] if section.skip("(") else [1]
        if name in quotas or len(bounds) not in (1, 2):
            cause = "is given twice" if name in quotas else "needs (upper) or (lower, upper)"
            raise refusal(section.file.place(line), f"{quote(name)} {cause}")
        quotas[name] = _Quota(bounds[0] if bounds[1:] else 0, bounds[-1], line)
    if not section.ended:
        raise section.unexpected("'@End'")
    return quotas


def _check_quotas(file: File, a: dict[str, _Quota], b: dict[str, _Quota]) -> None:
    problems = Problems()
    many = [next(((n, q) for n, q in side.items() if q.upper > 1), None) for side in (a, b)]
    if many[0] and many[1]:
        problems.add(
            file.place(many[0][1].line),
            f"{quote(many[0][0])} and {quote(many[1][0])}, on opposite sides, both have quotas "
            "above 1: many-to-many markets are not supported",
        )
    if lower := [(name, q) for side in (a, b) for name, q in side.items() if q.lower]:
        name, quota = lower[0]
        problems.add(
            file.place(quota.line),
            f"{quote(name)} has a lower quota of {quota.lower}"
            + f", and {len(lower) - 1:,} more have one" * (len(lower) > 1)
            + ": lower quotas are not supported, as a rival may leave any seat empty",
        )
    problems.raise_if_any()


def _lists(section: _Section, own: dict[str, _Quota], other: dict[str, _Quota]) -> dict[str, Tiers]:
    owners, listed = (Directory(list(side), range(len(side))) for side in (own, other))
    names = list(own)

    def member(directory: Directory, whose: str) -> tuple[str, int]:
        line, name = section.line, section.name()
        if (index := directory.find(name, {})) is None:
            hint = close_spelling(name, directory.exact)
            raise refusal(section.file.place(line), f"{quote(name)} is not in {whose}{hint}")
        return name, index

    lists: dict[str, Tiers] = {}
    while not section.ended:
        line, owner = section.line, names[member(owners, "this section's partition")[1]]
        if owner in lists:
            raise refusal(section.file.place(line), f"{quote(owner)} has two lists: keep one")
        section.expect(":")
        lists[owner] = as_tiers(
            [
                member(listed, "the other partition")[0]
                for _ in (section.items(")") if section.skip("(") else [None])
            ]
            for _ in section.items(";")
        )
    return {name: lists.get(name, []) for name in own}
