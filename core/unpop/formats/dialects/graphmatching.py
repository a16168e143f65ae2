"""The files of Rawat's GraphMatching: two partitions with their quotas, then each one's lists."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from unpop.errors import InputError, quote, refusal
from unpop.formats.dialects.numbered import content_lines
from unpop.formats.draft import Amounts, Draft
from unpop.formats.files.grid import is_whole
from unpop.formats.files.opening import File
from unpop.formats.options import Options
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


def read_graphmatching(file: File, options: Options) -> Draft:
    sections = _sections(file)
    a, b = _partition(sections[0]), _partition(sections[1])
    sides = [(_lists(sections[2], a, b), a), (_lists(sections[3], b, a), b)]
    several = [any(quota.upper > 1 for quota in side.values()) for side in (a, b)]
    if several == [True, False] and a.keys().isdisjoint(b):
        sides.reverse()  # Capacities are the right side's, and then need no rule.
    (left, left_quotas), (right, right_quotas) = sides
    if options.unlisted is None:  # Nor does someone with no place, whose list can be emptied.
        absent = [name for name, quota in left_quotas.items() if quota[:2] == (0, 0)]
        left |= {name: [] for name in absent}
        left_quotas |= {name: left_quotas[name]._replace(upper=1) for name in absent}
    draft = Draft(file.origin, {"kind": "marriage", "left": left, "right": right})
    for prefix, quotas in (("", right_quotas), ("left_", left_quotas)):
        uppers = {name: quota.upper for name, quota in quotas.items() if quota.upper != 1}
        lowers = {name: quota.lower for name, quota in quotas.items() if quota.lower}
        for key, values in (("capacities", uppers), ("minimums", lowers)):
            if values:
                places = {name: file.place(quotas[name].line) for name in values}
                draft.put(prefix + key, Amounts(values, places))
    return draft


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
