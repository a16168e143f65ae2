"""Cells that are read all at once, against reading them one by one."""

import random
import re

import numpy as np
import pytest

import unpop
from unpop.formats.files import texts
from unpop.formats.tables import cells
from unpop.formats.tables.lists import ties, typed

ODD_NAMES = ["none", "0", "7.0", "07", "-a", "b-", "(none", "x)", "select", "?", "click to go"]
ODD_NAMES += ["Zoë", "H1", "", "a b", "a,b", "a=b", "a|b", "_" * 100]
MARKS = [" | "] * 12 + ["|", " = ", "=", "; ", ", ", " / ", "||", "  | "]


def table_of_ties(rng, owners, names):
    def cell(chosen):
        written = [rng.choice(ODD_NAMES) if rng.random() < 0.02 else name for name in chosen]
        return '"' + rng.choice(MARKS[: rng.choice([1, 1, 1, 16, 99])]).join(written) + '"'

    rows = [(owner, rng.sample(names, 5)) for owner in owners]
    lines = [f"{owner},{cell(own[:2])},{own[2]},{cell(own[3:])}" for owner, own in rows]
    return "\n".join(["name,choice 1,choice 2,choice 3", *lines])


def outcome_of(path, **options):
    try:
        market = unpop.read(path, **options)
    except unpop.InputError as error:
        return str(error)
    return market.to_dict(), market.instance.warnings


def test_ties_are_split_at_once_as_they_are_one_by_one(tmp_path, monkeypatch):
    path, read = tmp_path / "lists.csv", 0
    for seed in range(200):
        rng = random.Random(seed)
        kind, form = rng.choice(["houses", "roommates"]), rng.choice(["h{}", "{}", "Bo {}"])
        names = [form.format(at + 1) for at in range(60 if seed % 25 == 0 else 7)]
        names[0] = rng.choice([names[0]] * 40 + ["a|b", "a=b", "-a", "select", "none"])
        owners = names if kind == "roommates" else [f"p{at}" for at in range(len(names))]
        path.write_text(table_of_ties(rng, owners, names), encoding="utf-8")
        options = {"kind": kind, "ties": rng.choice([None] * 6 + ["|", "=", ";", "none"])}
        at_once = outcome_of(path, **options)
        with monkeypatch.context() as patch:
            patch.setattr(typed, "plain_ties", lambda *_: None)
            assert outcome_of(path, **options) == at_once, seed
        read += not isinstance(at_once, str)
    assert read > 30


def pairs_of_ties(rng, owners, names):
    rows = (line.split(",", 1) for line in table_of_ties(rng, owners, names).splitlines()[1:])
    lines = [
        f"{owner},{cell},{rank}"
        for owner, rest in rows
        for rank, cell in enumerate(re.findall('"[^"]*"', rest), 1)
    ]
    return "\n".join(["name,choice,rank", *lines])


def test_ties_on_two_sides_are_split_at_once_as_they_are_one_by_one(tmp_path, monkeypatch):
    left, right, read = tmp_path / "left.csv", tmp_path / "right.csv", 0
    for seed in range(100):
        rng = random.Random(seed)
        sides = [[f"{letter}{at}" for at in range(6)] for letter in "ab"]
        for path, (owners, names) in ((left, sides), (right, sides[::-1])):
            write = rng.choice([table_of_ties, pairs_of_ties])
            path.write_text(write(rng, owners, names), encoding="utf-8")
        at_once = outcome_of(left, right=right)
        with monkeypatch.context() as patch:
            patch.setattr(typed, "plain_ties", lambda *_: None)
            assert outcome_of(left, right=right) == at_once, seed
        read += not isinstance(at_once, str)
    assert read > 10


def test_any_cells_are_cut_into_the_parts_that_a_pattern_finds():
    for seed in range(1000):
        rng = random.Random(seed)
        marks = rng.choice(["|", "|=", ";"])
        given = ["".join(rng.choices("aë |=;", k=rng.randrange(6))) for _ in range(4)]
        data = "".join(f"{cell}\0" for cell in given).encode()
        split = [re.split(f"[{marks}]", cell) for cell in given]
        assert ties._split(np.frombuffer(data, np.uint8), marks).lists() == [
            [part.removeprefix(" ").removesuffix(" ") for part in parts if parts[1:]]
            for parts in split
        ]


@pytest.mark.parametrize(
    "cell",
    ["-a | b-", "(none | x)", "select | ?", "click to go | x", "Bitte wählen | ...", "don|t know"],
)
def test_a_placeholder_with_a_bar_is_no_tie(tmp_path, cell):
    path = tmp_path / "lists.csv"
    path.write_text(f"name,choice 1,choice 2\nann,h1 | h2,{cell}\nbo,h2,h1\n")
    document, _ = outcome_of(path, kind="houses")
    assert document["preferences"]["ann"] == [["h1", "h2"]]


def test_every_text_is_tidied_and_keyed_as_it_would_be_alone():
    pieces = [*"aZ017 .,+e|`\t\x1c\x7f\xa0\u0301\u200b\uff11\u00b2\u2019", "1.0", "1e+02"]
    for seed in range(1000):
        rng = random.Random(seed)
        own = rng.sample(pieces, 5) + ["\0"] * (seed % 20 == 0)
        written, _ = texts.coded("".join(rng.choices(own, k=rng.randrange(4))) for _ in range(8))
        found = texts.Texts(written[:])
        for code, text in enumerate(written):
            tidied = code if found.tidied is None else found.tidied[code]
            assert found.strings[tidied] == texts._tidied(text)
            assert found.strings[found.as_ids(tidied)] == texts.as_id(texts._tidied(text))
        assert cells.keys(written) == list(map(cells.key, written))
