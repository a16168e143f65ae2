"""Seeded damage to every format: the outcome is a market that converts, or an InputError."""

import json
import random
import re

import pytest

import unpop
from tests.support.reading import PARTS, read_text, workbook

ROUNDS = 150
CHOICES = "Time,name,1st choice,2nd choice,weight\n1/2,ann,x,y|z,2\n1/3,bo,x,0,1\n"
GRAPH = "@PartitionA a, b ; @End\n@PartitionB x (0, 2) ; @End\n"
GRAPH += "@PreferenceListsA a : x ;\nb : (x) ; @End\n@PreferenceListsB x : (a, b) ; @End\n"
SAMPLES = {
    "choices": {
        "content": CHOICES,
        "kind": "houses",
        "matching": "student,project,rank\nann,x,1\nbo,,\n",
        "capacities": "code,min,capacity\nx,0,2\ny,0,1\nz,0,1\n",
    },
    "ratings": {
        "content": "student;project;score\n1;1;0,5\n1;2;1\n2;1;3\n",
        "right": "student,project,rank\n1,1,1\n2,1,2\n1,2,1\n",
        "weights": "side,name,weight\nleft,1,2\nright,1,3\n",
        "matching": "1,2,1\n2,1,1\n",
    },
    "matrix": {
        "content": "id \\ p,1,2\n1.0,0.5,1\n2.0,0,1\n3.0,1,1\n",
        "right": ",1,2,3\n1,1,2,3\n2,3,2,1\n",
        "numbers": "scores",
        "capacities": "1,2\n2,1\n",
    },
    "bare": {"content": "a,b,c\nb,a\nc,a\n", "kind": "roommates", "matching": "a b\nc\n"},
    "json": {
        "content": '{"kind": "marriage", "left": {"1": [[1, 2]]}, "right": {"1": [1], "2": [1]}, '
        '"weights": {"left": {"1": 2}}, "capacities": {"1": 2}, "matching": [[1, 2]]}',
    },
    "json parts": {
        "content": '{"a": ["x", ["y"]]}',
        "right": '{"x": ["a"], "y": []}',
        "weights": "a,2\n",
        "capacities": '{"x": 2}',
        "matching": '{"matching": [["a", "x"]]}',
    },
    "preflib": {
        "content": "# NUMBER ALTERNATIVES: 3\n# ALTERNATIVE NAME 1: A\n2: 1,{2,3}\n1: {},3\n",
        "capacities": "A,2\n",
    },
    "glasgow": {"content": "3 2\n1 1 2\n2 (2 1)\n3 1\n1 2 3 2 1\n2 1 1 2\n", "matching": "1,1\n"},
    "smti": {"content": "0\n2\n1\n1 (1)\n2 (1)\n1 (1 2)\n"},
    "srti": {"content": "4\n{2,3} 4\n1\n1 4\n3 1\n"},
    "graphmatching": {"content": GRAPH, "matching": "a,x,1\n"},
}
PIECES = [*",;|\t\n\r \"'(){}[]:#=-.\\0129\0\u200b\xb2\u0663é", "\n\n", "NA", "1e999", "9" * 30]
PIECES += ["9" * 5000, "null", "true", "{}", "[]", '"\\ud800"', "@End", "rank", "name", "Total"]
PIECES += ["2nd", "capacity", "weight", "left", "#REF!"]
FLAGS = {
    "kind": [None, "roommates", "marriage", "houses"],
    "numbers": ["ranks", "scores"],
    "format": ["json", "choices", "ratings", "matrix", "preflib", "hr", "sm", "glasgow-sr", "srti"],
    "count_from": [0, 1],
    "header_row": [0, 1, 2],
    "right_rows": ["left", "right"],
    "name_column": ["A", "B", "name"],
    "choice_columns": [["B"], ["C", "A"]],
    "number_column": ["C"],
    "where": [{"A": 1}],
}


def damaged(text, rng):
    tokens = re.findall(rng.choice([r'"\w*"|\w+|\W', r".*\n?", r"[^,\n]+|[,\n]"]), text)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(tokens) + 1)
        new = rng.choice([[], [rng.choice(PIECES)], rng.sample(tokens, min(1, len(tokens)))])
        tokens[at : at + rng.choice([0, 1, 1, 3, 99])] = new
    data = "".join(tokens).encode(rng.choice(["utf-8"] * 8 + ["utf-16", "cp1252"]), "replace")
    return data[: rng.randrange(len(data) + 1)] if rng.random() < 0.05 else data


def is_read(folder, **arguments):
    try:
        market = read_text(folder, name="market.txt", **arguments)
    except unpop.InputError as error:
        assert str(error)  # noqa: PT017
        return False
    again = unpop.read(json.loads(json.dumps(market.to_dict())))
    assert again.summary == market.summary.partition("; ignored")[0]
    return True


@pytest.mark.parametrize("sample", SAMPLES)
def test_damaged_text(tmp_path, sample):
    assert is_read(tmp_path, **SAMPLES[sample])
    outcomes = set()
    for seed in range(ROUNDS):
        rng, arguments = random.Random(f"{sample} {seed}"), dict(SAMPLES[sample])
        part = rng.choice([part for part in ("content", *PARTS) if part in arguments])
        arguments[part] = damaged(arguments[part], rng)
        for flag in rng.sample(list(FLAGS), rng.choice([0, 0, 1, 2])):
            arguments[flag] = rng.choice(FLAGS[flag])
        outcomes.add(is_read(tmp_path, **arguments))
    assert outcomes == {True, False}


def test_damaged_workbooks(tmp_path):
    book = workbook(Students=[line.split(",") for line in CHOICES.splitlines()])
    outcomes = set()
    for seed in range(ROUNDS // 4):
        rng, data = random.Random(seed), bytearray(book)
        data[rng.randrange(len(data))] ^= 1 << rng.randrange(8)
        outcomes.add(is_read(tmp_path, content=bytes(data), kind="houses"))
    assert outcomes == {True, False}
