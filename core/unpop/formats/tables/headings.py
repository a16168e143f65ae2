"""What the wording of a column heading, or of a sheet's name, says that it holds."""

import re
from typing import Literal

from unpop.formats.options import Numbers

_ORDINALS = "first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth"
_ORDINALS += (
    " thirteenth fourteenth fifteenth sixteenth seventeenth eighteenth nineteenth twentieth"
)
_CARDINALS = "one two three four five six seven eight nine ten"
_SPELT = {w: n for run in (_ORDINALS, _CARDINALS) for n, w in enumerate(run.split(), 1)}


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


LEFT = _set(
    "left student applicant resident man suitor doctor pupil candidate voter proposer mentee"
)
RIGHT = _set(
    "right project hospital house woman school college course room centre center programme "
    "program alternative topic reviewer mentor"
)
EITHER_SIDE = _set("man woman candidate reviewer mentor")
PLACES = RIGHT - EITHER_SIDE
PERSON = _set("name person id iid agent participant respondent member who from chooser rater")
PARTNER = _set("partner assigned allocated matched assignment allocation match placement")
CHOSEN = _set("choice pid to target option item other chosen rated ratee") | PARTNER
CHOICE = _set("choice preference pref pick wish rank ranked priority wahl wunsch choix")
RANK = _set("rank ranking position order")
SCORE = _set("score rating point utility grade")
NUMBER = RANK | SCORE | _set("value like preference priority")
WEIGHT = _set("weight vote")
CAPACITY = _set(
    "capacity cap seat place quota slot spot space bed vacancy occupancy size max maximum upper"
)
LOWER = _set("min minimum lower")
TIME = _set("timestamp time date submitted zeitstempel horodateur")
TOTAL = _set("total sum subtotal average mean")
ANY = (
    LEFT
    | RIGHT
    | PERSON
    | CHOSEN
    | NUMBER
    | WEIGHT
    | CAPACITY
    | TIME
    | _set("side code email roommate")
)

_ORDINAL_ENDINGS = _set("st nd rd th er re ère e ème eme")
_FONDNESS = _set("most best favourite favorite preferred desired")
_IRREGULAR = {"men": "man", "women": "woman", "people": "person", "wishes": "wish"}


def words(heading: str) -> list[str]:
    """``StudentIDs`` is student, id; ``1st_choice`` is 1, st, choice."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][A-Za-z])", " ", heading[:300]).casefold()
    found = re.findall(r"[0-9]+|[^\W\d_]+", spaced)
    return [_IRREGULAR.get(w) or re.sub(r"(?<=..)s$", "", re.sub("ies$", "y", w)) for w in found]


def says(heading: str, vocabulary: frozenset[str]) -> bool:
    """Whether a heading has one of these words. ``STUDENTID`` counts as two."""
    return any(w in vocabulary or w.removesuffix("id") in vocabulary for w in words(heading))


def says_only(heading: str, vocabulary: frozenset[str]) -> bool:
    found = words(heading)
    return bool(found) and all(w in vocabulary or w.removesuffix("id") in vocabulary for w in found)


def choice_number(heading: str) -> int | None:
    """2 for ``2nd choice``, ``Preference #2``, ``second`` or ``Your second project?``."""
    found = words(heading)
    if {"name", "why", "reason", "comment"} & set(found) and not says(heading, CHOICE):
        return None
    if {"why", "reason", "comment", "explain"} & set(found):
        return None
    numbered = [
        (at, _SPELT.get(word) or int(word))
        for at, word in enumerate(found)
        if word in _SPELT or re.fullmatch("[0-9]{1,6}", word)
    ]
    ordinals = [
        (at, number)
        for at, number in numbered
        if (found[at] in _ORDINALS.split() or _ORDINAL_ENDINGS & set(found[at + 1 : at + 2]))
        and not {"time", "year"} & set(found[at + 1 : at + 2])
    ]
    beside_choice = [
        (at, number)
        for at, number in numbered
        if CHOICE.intersection(found[max(at - 1, 0) : at + 2])
    ]
    if ordinals and (says(heading, CHOICE) or _counts_choices(found, ordinals[-1][0])):
        return ordinals[-1][1]
    if beside_choice:
        return beside_choice[-1][1]
    return 1 if found[-2:] == ["top", "choice"] else None


def _counts_choices(found: list[str], at: int) -> bool:
    """``2nd`` and ``Your second project`` do. ``Second Street House`` is a name."""
    after = found[at + 1 + found[at].isdigit() :]
    things = RIGHT | CHOSEN | {"roommate"}
    if not after:
        return at == 0 or bool(things.intersection(found))
    return after[0] in things | _FONDNESS and bool(things.intersection(found))


def is_choice_number(heading: str) -> bool:
    """Whether a heading such as ``Choice no.`` is over the place that a choice has in its list."""
    found = words(heading)
    return len(found) == 2 and found[0] in CHOICE and found[1] in ("number", "no", "num", "nr")


def numbers_meant(heading: str) -> Numbers | None:
    """Whether a heading promises ranks or scores."""
    ranks, scores = says(heading, RANK) or is_choice_number(heading), says(heading, SCORE)
    return None if ranks == scores else "ranks" if ranks else "scores"


def subject(heading: str) -> str:
    """Who a column is about: student for ``Student name`` and ``StudentID \\ ProjectID``."""
    found = (word.removesuffix("id") for word in words(heading))
    return next((word for word in found if word in LEFT | RIGHT), "")


def side_meant(heading: str, labels: tuple[str, str]) -> Literal["left", "right"] | None:
    """The side that a heading names. ``labels`` are the market's own words for its two sides."""
    word = subject(heading)
    if word and word in labels and labels[0] != labels[1]:
        return "left" if word == labels[0] else "right"
    if word in ("man", "woman") and {"man", "woman"} & set(labels):
        return "right" if labels[0] in ("man", "woman") else "left"
    if word in ("left", "right"):
        return "left" if word == "left" else "right"
    if not word or word in EITHER_SIDE:
        return None
    return "left" if (word in LEFT) == (labels[0] not in PLACES) else "right"
