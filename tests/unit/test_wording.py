import math
from fractions import Fraction

import pytest

import unpop
from tests.support.command import HOSPITALS, HOUSES, numbered_ring
from unpop.report.text import safe, table
from unpop.report.wording import factor_text, ordinal, position
from unpop_cli.bracket import progress_line


def words(document):
    instance = unpop.Instance.from_dict(document)
    return unpop.describe(unpop.audit(instance, document["matching"], True, "paper"))


def roommates(preferences, matching, **more):
    return {"kind": "roommates", "preferences": preferences, "matching": matching, **more}


COUPLE = {"a": ["b"], "b": ["a"]}
TRIANGLE = {"a": ["b", "c"], "b": ["c", "a"], "c": ["a", "b"]}


@pytest.mark.parametrize(
    ("document", "sentences"),
    [
        (
            numbered_ring(4),
            [
                "Factor 3: the matching is not popular.",
                "The strongest rival wins by 3 votes to 1: 3 would switch, 1 would object.",
                "Margin 2: the most votes",
                "Student 2  Student 1 (2nd choice)  Student 3 (1st choice)  would switch",
                "Next: look for a lower factor",
            ],
        ),
        (
            HOSPITALS,
            ["Factor 5/2 (2.5)", "5 votes to 2: 3 would switch, 1 would object", "are weighted"],
        ),
        (
            roommates(COUPLE, []),
            [
                "Factor infinite",
                "not Pareto optimal",
                "a swap that harms nobody exists",
                "2 would switch, nobody would object",
            ],
        ),
        (
            roommates(TRIANGLE, [["a", "b"]], weights={"a": 0}),
            [
                "Factor infinite",
                "2 votes to 0: 2 would switch, 1 would object",
                "only those of weight 0",
            ],
        ),
        (
            roommates(COUPLE, [["a", "b"]]),
            ["Factor 0: the matching is popular.", "Every rival loses", "nobody would switch"],
        ),
        (
            roommates({"a": ["b", "c"], "b": ["a"], "c": ["a"]}, [["a", "b"]]),
            [
                "Factor 1/2 (0.5): the matching is popular.",
                "gets 1 vote to 2",
                "Margin 0: no rival",
            ],
        ),
        (
            roommates({"a": [["b", "c"]], "b": ["a"], "c": ["a"]}, [["a", "b"]]),
            ["Factor 1: the matching is popular.", "draws, 1 vote to 1", "indifferent"],
        ),
        (
            roommates(COUPLE, [], weights={"a": 0, "b": 0}),
            ["Factor 1: the matching is popular.", "no vote either way"],
        ),
        (roommates({"a": [], "b": []}, []), ["Factor 0", "it has no rival"]),
    ],
)
def test_a_result_in_words(document, sentences):
    text = words(document)
    assert [sentence for sentence in sentences if sentence not in text] == []


def test_houses_do_not_vote():
    text = words(HOUSES)
    assert "Orla  Barn (2nd choice)    Attic (1st choice)" in text
    assert "2 would switch, 1 would object" in text
    assert "indifferent" not in text
    assert "weight" not in text


def test_a_hospital_that_votes_twice_is_explained():
    seat = unpop.Move("h", "right", "a", "b", 2, 1, 1, 1)
    rival = unpop.Rival.from_moves([seat, unpop.Move("h", "right", "c", "d", 4, 3, 1, 1)])
    assert "once per seat" in unpop.describe(unpop.Result(math.inf, None, rival, []))


def test_sides_are_shown_where_they_share_a_name():
    text = words({"kind": "marriage", "left": {"1": [1]}, "right": {"1": [1]}, "matching": []})
    assert "1    left" in text
    assert "1    right" in text


def test_a_long_rival_is_cut_to_one_screen_and_says_so():
    lines = words(numbered_ring(50)).splitlines()
    assert len(lines) == 23
    shown = sum("choice)" in line for line in lines)
    assert lines[-1] == f"  and {50 - shown} more (--all lists them)"


@pytest.mark.parametrize(
    ("factor", "text"),
    [
        (Fraction(3), "3"),
        (Fraction(1, 3), "1/3 (about 0.333)"),
        (Fraction(100_001, 100_000), "100001/100000 (1.00001)"),
        (Fraction(1, 30_000), "1/30000 (about 0.00003)"),
        (Fraction(200_001, 10_000), "200001/10000 (about 20)"),
        (math.inf, "infinite"),
    ],
)
def test_a_decimal_never_misleads(factor, text):
    assert factor_text(factor) == text


def test_ordinals():
    numbers = [1, 2, 3, 4, 11, 12, 13, 21, 102, 111]
    assert " ".join(map(ordinal, numbers)) == "1st 2nd 3rd 4th 11th 12th 13th 21st 102nd 111th"


def test_progress_lines():
    probe = unpop.Progress(2, Fraction(3, 2), math.inf, 0.25, Fraction(1), True)
    assert progress_line(probe) == "probe 2: above 1? yes; 3/2 <= factor <= inf (0.25 s)"
    step = unpop.Progress(1, Fraction(2), Fraction(2), 0)
    assert progress_line(step, "least factor") == "step 1: least factor = 2 (0.00 s)"


def test_the_axis_runs_from_zero_to_infinity():
    assert [position(ratio) for ratio in (Fraction(0), Fraction(1), math.inf)] == [0, 0.5, 1]


def test_control_codes_are_spelt_out():
    assert safe("a\x1b[2J\n\x9b\u202eé") == r"a\x1b[2J\n\x9b\u202eé"


def test_tables_align_wide_characters():
    assert table([("山田", "", "x"), ("abcde", "", "y")]) == ["山田   x", "abcde  y"]


def test_any_answer_can_be_described_and_nothing_else():
    found = unpop.Found("popular", "none-exists", None, None, True)
    assert unpop.describe(found).startswith("No popular matching exists. This is proven.")
    with pytest.raises(unpop.InputError, match="answer: must be a Result"):
        unpop.describe({"factor": "2"})
