"""JSON, PrefLib, the Glasgow dialects, SRTI and GraphMatching."""

import gc
import json

import pytest

import unpop
from tests.support.markets import SHAPES, random_document
from tests.support.reading import lists_of, read_text, refusal_of

GRAPH = """# a comment
@PartitionA a1, a2 {} ; @End
@PartitionB b1 {}, b2 ; @End
@PreferenceListsA
a1 : b2, b1 ;
a2 : (b1, b2) ;
@End
@PreferenceListsB b1 : a1, a2 ; @End
"""
PREFLIB = "# NUMBER ALTERNATIVES: 2\n# NUMBER VOTERS: 2\n# ALTERNATIVE NAME 1: Art\n"
PREFLIB += "# ALTERNATIVE NAME 2: Law\n"
PAIRS = {"1": [["1", "2"]], "2": ["1"]}, {"1": ["2", "1"], "2": ["1"]}
TRIANGLE = {"1": ["2", "3"], "2": [["3", "1"]], "3": ["1", "2"]}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_document_converts_to_itself(tmp_path, shape):
    for seed in range(20):
        document = random_document(shape, seed)
        converted = read_text(tmp_path, json.dumps(document), "market.json").to_dict()
        pairs = [set(map(frozenset, each.pop("matching"))) for each in (document, converted)]
        assert (converted, pairs[0]) == ({"version": 1, **document}, pairs[1])


def test_the_summary_counts_what_was_dropped():
    lists = {"a": ["a", ["b", "c"], "b", "d"], "b": ["a"], "c": ["a"], "d": []}
    assert unpop.read(lists, kind="roommates", weights={"a": 2}, matching=[]).summary == (
        "roommates: 4 people, 2 acceptable pairs, 1 tie, total weight 5, a matching of 0 pairs; "
        "dropped 1 one-way entry, 1 repeated entry, 1 self entry"
    )


def test_reading_changes_neither_its_arguments_nor_the_collector():
    document = {"preferences": {"a": ("x",)}, "weights": {"a": "2"}}
    assert unpop.read(document, kind="houses", capacities={"x": 2}).to_dict()["weights"] == {"a": 2}
    assert document == {"preferences": {"a": ("x",)}, "weights": {"a": "2"}}
    with pytest.raises(unpop.InputError, match="give kind="):
        unpop.read(document)
    assert gc.isenabled()


@pytest.mark.parametrize(
    ("content", "expected", "capacities"),
    [
        (
            '{"hospitals": {"1": [2, 1], "2": [1]}, "residents": {"1": [[1, 2]], "2": [1]}}',
            PAIRS,
            None,
        ),
        (
            '{"residents": {"1": [[1, 2]], "2": [1]}, "hospitals": {"1": {"capacity": 2, '
            '"preferences": [2, 1]}, "2": {"capacity": 1, "preferences": [1]}}}',
            PAIRS,
            {"1": 2, "2": 1},
        ),
        ("2 2\n1 (1 2)\n2 1\n1 2 1\n2 1\n", PAIRS, None),
        ("0\r\n2\r\n2\r\n1 (1 2) \r\n2 (1) \r\n1 (2) (1) \r\n2 (1) \r\n", PAIRS, None),
        ("2\n2\n1: (1 2)\n2: 1\n\n1: 2 1\n2: 1", PAIRS, None),
        ("2 2\n1 (1 2)\n2 1\n1 2 2 1\n2 1 1\n", PAIRS, {"1": 2, "2": 1}),
        ("2 2\n1: (1 2)\n2: 1\n1: 0: 2: 2 1\n2: 0: 0: 1\n", PAIRS, {"1": 2, "2": 0}),
        ("3\n1 2 3\n2 (3 1)\n3 1 2\n", TRIANGLE, None),
        ("3\n2 3\n{3,1}\n1 2\n\n", TRIANGLE, None),
        ("3\n2 3\n3 1\n1 2\n", TRIANGLE | {"2": ["3", "1"]}, None),
        ("3\n3\n\n1\n", {"1": ["3"], "2": [], "3": ["1"]}, None),
        ("3\n1 2\n0\n0\n", {"0": ["1", "2"], "1": ["0"], "2": ["0"]}, None),
        (PREFLIB + "1: {},{1, 2}\n1: 1,{}\n", PAIRS[0], None),
        (PREFLIB + "2: 2,1\n", {"1": ["2", "1"], "2": ["2", "1"]}, None),
        (
            GRAPH.format("", "(0, 2)"),
            ({"a1": ["b2", "b1"], "a2": [["b1", "b2"]]}, {"b1": ["a1", "a2"], "b2": []}),
            {"b1": 2},
        ),
        (
            GRAPH.format("(2)", ""),
            ({"b1": ["a1", "a2"], "b2": []}, {"a1": ["b2", "b1"], "a2": [["b1", "b2"]]}),
            {"a2": 2},
        ),
    ],
)
def test_the_format_is_told_from_the_content(tmp_path, content, expected, capacities):
    market = read_text(tmp_path, content, "market.txt")
    lists = json.loads(json.dumps(lists_of(market)), parse_int=str)
    assert lists == (list(expected) if isinstance(expected, tuple) else expected)
    assert market.to_dict().get("capacities") == capacities


def test_glasgow_houses(tmp_path):
    content = "2 2\n1 (1 2)\n2 1\n"
    assert "--kind houses" in refusal_of(tmp_path, content, "market.txt")
    market = read_text(tmp_path, content + "1 2\n2 1\n", "market.txt", kind="houses")
    assert (lists_of(market), market.to_dict()["capacities"]) == (PAIRS[0], {"1": 2, "2": 1})


def test_preflib_alternatives_may_go_by_name(tmp_path):
    parts = {"matching": "1,Law\n2,2\n", "capacities": "Art,1\nLaw,2\n"}
    market = read_text(tmp_path, PREFLIB + "2: 2,1\n", "a.soc", **parts)
    assert market.matching.to_pairs() == [("1", "2"), ("2", "2")]


@pytest.mark.parametrize(
    ("content", "flag", "settled", "expected"),
    [
        ("3 1\n1 1\n2\n3\n1 2 1 3\n", "--format glasgow-hr", {"format": "glasgow-hr"}, ["1", "3"]),
        (
            "3 1\n1 1\n2\n3\n1 2 1 3\n",
            "--format glasgow-sm",
            {"format": "glasgow-sm"},
            ["2", "1", "3"],
        ),
        ("3\n2 3\n3\n1 2\n", "--format srti", {"format": "srti"}, ["2", "3"]),
        ("3\n2 3\n3\n1 2\n", "--format glasgow-sr", {"format": "glasgow-sr"}, ["2"]),
        ("3\n2\n1\n1 2\n", "--count-from", {"count_from": 1}, ["2"]),
        ("3\n2\n1\n1 2\n", "--count-from", {"count_from": 0}, ["1"]),
    ],
)
def test_an_ambiguous_dialect_names_the_flag(tmp_path, content, flag, settled, expected):
    assert flag in refusal_of(tmp_path, content, "market.txt")
    document = read_text(tmp_path, content, "market.txt", **settled).to_dict()
    assert (document.get("right") or document["preferences"])["1"] == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"a": [], "b": {"a": "{",\n"\\u0061": 2}}', "line 2: the key 'a' is given twice"),
        ('{"kind": "houses",\n}', "line 2, column 1: not valid JSON"),
        ('{"kind": "houses"', "the file ends too soon"),
        pytest.param("[" * 200_000, "nested too deeply", id="deep"),
        pytest.param('{"kind": ' + "9" * 5000 + "}", "thousands of digits", id="long number"),
        ("[[1, 2]]", "must be an object"),
        ('{"kind": "houses", "preferences": {"a": 1}}', "market.txt, preferences['a']: must be"),
        ("2 2\n1 1\n2 1\n1 1 2\n", "promise 2 + 2 lines, but 3 follow"),
        ("2 1\n1 1\n1 1\n1 1 2\n", "line 3: 1 has two lines, this and 2"),
        ("1 1\n1 7\n1 1\n", "line 2: 7 is not an id of the second side"),
        ("1 1\n1 (1\n1 1\n", "line 2: a tie is not closed"),
        ("1 1\n1 ((1))\n1 1\n", "line 2: a tie cannot hold another tie"),
        ("1 1\n1 1.5\n1 1\n", "line 2: '.5' is not an id"),
        ("1 1\n1: 1\n1: 3: 2: 1\n", "'1' has a minimum of 3"),
        ("1 1 1\n", "promise 3 lines, but 0 follow"),
        ("999999999999\n2\n", "promises 999,999,999,999 lines"),
        ("3\n3 4\n3\n1 2\n", "line 2: 4 is not an id from 1 to 3"),
        (PREFLIB + "1: 1\n", "promises 2 voters, but the lines hold 1"),
        (PREFLIB + "2: 1,3\n", "line 5: 3 is not one of the 2 alternatives"),
        (PREFLIB + "99999999999: 1\n", "is too large"),
        (PREFLIB + "# DATA TYPE: wmd\n", "type 'wmd' is not read"),
        (GRAPH.format("(2)", "(3, 2)"), "a minimum of 3, above the capacity of 2"),
        (GRAPH.format("", "").replace("b2, b1", "b2, b3"), "line 5: 'b3' is not in the other"),
        (GRAPH.format("", "").replace("b1 ;", "b1"), "line 6: expected ';', but found 'a2'"),
        (GRAPH.format("", "").replace("a2 :", "a1 :"), "line 6: 'a1' has two lists"),
    ],
)
def test_a_bad_file_is_refused_with_its_place(tmp_path, content, message):
    assert message in refusal_of(tmp_path, content, "market.txt")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"kind": "houses"}, "its kind is 'roommates', but --kind says houses"),
        ({"right": {"a": []}}, "takes no --right"),
        ({"format": "preflip"}, "did you mean 'preflib'"),
        ({"encoding": "klingon"}, "not a known text encoding"),
    ],
)
def test_arguments_that_do_not_fit_are_refused(tmp_path, arguments, message):
    content = '{"kind": "roommates", "preferences": {}}'
    assert message in refusal_of(tmp_path, content, "market.json", **arguments)


@pytest.mark.parametrize(("start", "mebibytes"), [(b"{", 513), (b"name,", 129)])
def test_a_file_past_the_size_limit_is_refused(tmp_path, start, mebibytes):
    with (tmp_path / "large").open("wb") as file:
        file.write(start)
        file.truncate(mebibytes * 2**20)
    with pytest.raises(unpop.InputError, match="is too large"):
        unpop.read(tmp_path / "large")


def test_a_missing_file_or_a_folder_is_refused(tmp_path):
    for path in (tmp_path / "missing.csv", tmp_path):
        with pytest.raises(unpop.InputError, match="cannot be read"):
            unpop.read(path)
