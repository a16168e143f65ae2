"""The matching, the weights and the capacities, in files of their own."""

import csv
import json

import openpyxl
import pytest

import unpop
from tests.support.reading import read_text, refusal_of
from unpop.formats import read_matching, write_matching

NAMED = {
    "kind": "marriage",
    "preferences": {
        **{name: ["north", "south"] for name in ("ann", "Zoë", "cy")},
        "north": ["ann", "Zoë", "cy"],
        "south": ["ann", "Zoë"],
    },
    "capacities": {"north": 2},
}
NUMBERED = {
    "kind": "marriage",
    "left": {name: [1, 2] for name in (1, 2, 3)},
    "right": {name: [1, 2, 3] for name in (1, 2)},
    "capacities": {1: 2},
}


@pytest.mark.parametrize(
    "content",
    [
        "ann,north\nZoë,north\n",
        "ann north\nZoë north\n",
        "north,ann\nZoë,north\nann,north\n",
        "Student,Project\nann,north\nZoë,north\ncy,\n",
        "person1;person2\r\nann ; north\r\n\r\nZoe\u0308;NORTH\r\ncy;NA\r\n;south",
        "Final allocation\n\nWer,Wo\nann,north\nZoë,north\ncy,-\n",
        "ann,north\nZoë,north\ncy,0\ncy\n".encode("cp1252"),
        "ann\tnorth\nZoë\tnorth\n".encode("utf-16"),
        "ann,north,1\nZoë,north,1\n",
        ",name,email,assigned,rank\n0,ann,a@x,north,1\n1,Zoë,z@x,north,1\n",
        "name,1st choice,allocated\nann,south,north\nZoë,north,north\n",
        "north,ann,Zoë\nsouth,,\n",
        'hospital,residents\nnorth,"ann, Zoë"\n',
        "a,b\nann,north\nZoë,north\nTotal,2\n",
        '[["ann", "north"], ["north", "Zoë"]]',
        '{"ann": "north", "Zoë": "north", "cy": null}',
        '{"north": ["ann", "Zoë"]}',
        '{"goal": "stable", "factor": "1", "matching": [["ann", "north"], ["Zoë", "north"]]}',
    ],
)
def test_a_matching_reads_the_same_however_it_is_saved(tmp_path, content):
    market = read_text(tmp_path, NAMED, matching=content)
    assert market.matching.to_pairs() == [("ann", "north"), ("Zoë", "north")]


@pytest.mark.parametrize(
    "content",
    [
        "1,2\n2,1\n3,1\n",
        "StudentID,ProjectID\n1.0,2\n2.0,1\n3.0,1\n",
        "left,right\n1,2\n2,1\n3,1\n",
        "reviewer,paper\n1,2\n2,1\n3,1\n",
        "id,candidate\n1,2\n2,1\n3,1\n",
        "a,b,rank\n1,2,2\n2,1,1\n3,1,1\n",
        "1,2,2\n2,1,1\n3,1,1\n",
        "project,student\n2,1\n1,2\n1,3\n",
        "hospital,resident 1,resident 2\n1,2,3\n2,1,\n",
        ",student,project\n0,1,2\n1,2,1\n2,3,1\n",
        '{"resident_sided": {"r1": "h2", "r2": "h1", "r3": "h1"}}',
    ],
)
def test_a_matching_where_the_sides_share_names(tmp_path, content):
    market = read_text(tmp_path, NUMBERED, matching=content)
    assert market.matching.to_pairs() == [("1", "2"), ("2", "1"), ("3", "1")]


@pytest.mark.parametrize("content", ["", "student,project\n", "[]", "ann,\ncy,-\n"])
def test_an_empty_matching(tmp_path, content):
    assert read_text(tmp_path, NAMED, matching=content).matching.to_pairs() == []


def test_an_unusual_header_is_reported(tmp_path):
    (warning,) = read_text(tmp_path, NAMED, matching="Wer,Wo\nann,north\n").matching.warnings
    assert "line 1: read 'Wer, Wo' as a header" in warning


@pytest.mark.parametrize(
    ("market", "content", "message"),
    [
        (NAMED, "a,b\nann,nrth\n", "line 2: 'nrth' is not in the market (did you mean 'north'?)"),
        (NAMED, "anne,nrth\ncy,north\n", "line 1: 'anne' is not in the market"),
        (NAMED, "zed,yan\n", "line 1: 'zed' is not in the market"),
        (NAMED, "student,project\nzed,yan\nann,north\n", "line 2: 'zed' is not in the market"),
        (NAMED, "ann,north\ncy,south\n", "line 2: 'cy' and 'south' are not an acceptable pair"),
        (NAMED, "ann,south\ncy,north\nZoë,south\n", "line 3: 'south' is over capacity"),
        (NAMED, "ann,north\nann,\n", "line 2: 'ann' has no partner here"),
        (NAMED, "student\nann\n", "has only one column"),
        (NAMED, "ann,north,south\n", "cannot tell which two columns"),
        (NAMED, '{"goal": "stable", "matching": null}', "there is no matching to read"),
        (NAMED, json.dumps(NAMED), "this document has no 'matching'"),
        (NUMBERED, "98,99\n1,1\n", "line 1: '98' is not on the left side"),
        (NUMBERED, "0,1\n1,0\n2,1\n", "--count-from 1"),
    ],
)
def test_a_bad_matching_is_refused_with_its_place(tmp_path, market, content, message):
    assert message in refusal_of(tmp_path, market, matching=content)


@pytest.mark.parametrize(
    "content",
    [
        "north,2\nsouth,0\n",
        "north 2\nsouth 0\n",
        "ProjectID,Capacity\nnorth,2.0\nsouth,0\n",
        "Ort;Anzahl\nnorth;2,0\nsouth;0\n",
        "Seats for 2026\n\nseats,room\n2,north\n0,south\nTotal,2\n",
        "2,north\n0,south\n",
        "Rows,2\ncode,floor,capacity,supervisor\nnorth,7,2,x\nsouth,8,0,y\n",
        "name,min,max\nnorth,0,2\nsouth,,0\n",
        '{"north": 2, "south": 0}',
    ],
)
def test_capacities_read_the_same_however_they_are_saved(tmp_path, content):
    market = read_text(tmp_path, NAMED, capacities=content)
    assert market.to_dict()["capacities"] == {"north": 2, "south": 0}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("student,weight\n1,5\n", {"left": {"1": 5}}),
        ("right,weight\n1,5\n", {"right": {"1": 5}}),
        ("3,5\n", {"left": {"3": 5}}),
        ("side,name,weight\nleft,1,5\nRight,1,7\n", {"left": {"1": 5}, "right": {"1": 7}}),
        ("left,1,5\nright,1,7\n", {"left": {"1": 5}, "right": {"1": 7}}),
    ],
)
def test_weights_where_the_sides_share_names(tmp_path, content, expected):
    assert read_text(tmp_path, NUMBERED, weights=content).to_dict()["weights"] == expected


@pytest.mark.parametrize(
    ("market", "part", "content", "message"),
    [
        (
            NAMED,
            "weights",
            "ann;1,5\n",
            "line 1, column B: the weight 1.5 is not a whole number: mul",
        ),
        (NAMED, "weights", "name,w\nann,-1\n", "line 2, column B: the weight -1 is"),
        (NAMED, "weights", "ann,2\ncy,\n", "line 2, column B: is blank, but needs a number"),
        (NAMED, "weights", "ann,two\ncy,1\n", "line 1, column B: 'two' is not a number"),
        (NAMED, "weights", "anne,2\n", "'anne' is not in the market (did you mean 'ann'?)"),
        (NAMED, "weights", "ann,2\nann,3\n", "line 2, column A: 'ann' has two rows"),
        (NAMED, "weights", "ann;1.000\n", "decimals or thousands"),
        (NUMBERED, "weights", "1,2\n", "line 1: '1' could be on either side"),
        (NAMED, "capacities", "north,2\nann,2\n", "many-to-many"),
        (
            NAMED,
            "capacities",
            "name,min,max\nnorth,3,2\n",
            "line 2, column B: 'north' has a minimum",
        ),
        (NAMED, "capacities", "N,2\nS,3\n", "only 0 of the 2 names"),
        (NAMED, "capacities", "name,capacity\n", "has no rows"),
        (NUMBERED, "capacities", "0,2\n1,1\n", "ids here run from 0"),
    ],
)
def test_bad_amounts_are_refused_with_their_place(tmp_path, market, part, content, message):
    assert message in refusal_of(tmp_path, market, **{part: content})


AWKWARD = [
    "=1+1",
    "'=1+1",
    "+a",
    "-",
    "@b",
    "007",
    "7",
    "1.0",
    "1",
    "1-2",
    "0",
    "NA",
    " ann",
    "ann",
]
AWKWARD += [
    "Ann",
    "a,b",
    'say "hi"',
    "x;=y",
    "two\nlines",
    "\tt",
    "person",
    "partner",
    "Total",
    "rank",
]
AWKWARD += ["é", "e\u0301", "#REF!", "TRUE", "note:", "<b>", "sep=;", "[1"]


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".json", ".xlsx", ""])
def test_a_written_matching_reads_back_to_the_same_names(tmp_path, suffix):
    market = unpop.read(dict.fromkeys(AWKWARD, AWKWARD), kind="roommates")
    path = tmp_path / f"out{suffix}"
    everyone = list(zip(AWKWARD[::2], AWKWARD[1::2], strict=True))
    for pairs in [everyone, [], *([pair] for pair in everyone)]:
        write_matching(path, market.instance, pairs)
        read = read_matching(path, market)
        assert read.to_pairs() == pairs
        is_only_a_header = not pairs and suffix != ".json"
        assert ["has no pairs under its header" in w for w in read.warnings] == [
            True
        ] * is_only_a_header


def test_written_names_stay_text_in_a_spreadsheet(tmp_path):
    pairs = [("=cmd()", "007"), ("ann", "12"), ("@x", "1-2")]
    instance = unpop.read({name: [house] for name, house in pairs}, kind="houses").instance
    write_matching(tmp_path / "out.csv", instance, pairs)
    assert list(csv.reader((tmp_path / "out.csv").read_text().splitlines())) == [
        ["applicant", "house"],
        ["'=cmd()", "'007"],
        ["ann", "12"],
        ["'@x", "'1-2"],
    ]
    write_matching(tmp_path / "out.xlsx", instance, pairs)
    rows = openpyxl.load_workbook(tmp_path / "out.xlsx").active.iter_rows()
    assert {cell.data_type for row in rows for cell in row} == {"s"}


def test_an_unwritable_path_is_refused(tmp_path):
    with pytest.raises(unpop.InputError, match="cannot be written"):
        write_matching(tmp_path / "missing" / "out.csv", unpop.read(NAMED).instance, [])


@pytest.mark.parametrize(
    ("content", "arguments", "words"),
    [
        ("Students,1st project\nAnn,Maps\n", {}, ("student", "project")),
        ("Name,1st choice\nAnn,Maps\n", {}, (None, None)),
        ("Name,1st\nAnn,Maps\n", {"matching": "Club,Pupil\nMaps,Ann\n"}, ("pupil", "club")),
        (
            "Schüler,Wahl 1\nAnn,Chor\n",
            {"capacities": "Kurs,Plätze\nChor,2\n"},
            ("schüler", "kurs"),
        ),
        ("Name,Rank the clubs [Room 2],Rank the clubs [Art]\nAnn,1,2\n", {}, (None, "club")),
        ("Name,Room 1,Room 2\nAnn,1,2\n", {"numbers": "ranks"}, (None, None)),
        (
            "Hospital,Capacity,1st\nMercy,2,Ann\n",
            {"kind": "marriage", "right": "Resident,1st\nAnn,Mercy\n"},
            ("resident", "hospital"),
        ),
    ],
)
def test_a_market_has_its_headings_words_for_the_sides(tmp_path, content, arguments, words):
    assert read_text(tmp_path, content, **{"kind": "houses"} | arguments).side_words == words
