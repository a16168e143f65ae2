"""Rules given beside a market, and those that a text format holds."""

import json

import pytest

import unpop
from tests.support.reading import read_text, refusal_of
from unpop_cli.main import main

LISTS = "student,1st choice,2nd choice\nAnn,Maps,Old Coins\nBen,Maps,Ferns\nCy,Ferns,\n"
RAY = {"Dr Ray": {"members": ["Maps", "Old Coins"], "capacity": 1}}


def rules_of(folder, content=LISTS, **arguments):
    document = read_text(folder, content, kind="houses", **arguments).to_dict()
    return {key: document.get(key) for key in arguments}


@pytest.mark.parametrize(
    ("key", "table", "value"),
    [
        ("forced", "Ann,Maps\n", [["Ann", "Maps"]]),
        ("forced", "project,student,why\nMaps,Ann,asked\n", [["Ann", "Maps"]]),
        ("forbidden", "student,project\nBen,Maps; Ferns\n", [["Ben", "Maps"], ["Ben", "Ferns"]]),
        ("minimums", "Maps,1\n", {"Maps": 1}),
        ("minimums", "Limits\nproject,max,min\nMaps,4,1\nFerns,4,\n", {"Maps": 1}),
        ("left_capacities", "student,courses\nAnn,2\n", {"Ann": 2}),
        ("left_minimums", "Ann 1\nBen 0\n", {"Ann": 1, "Ben": 0}),
        ("groups", "group,capacity,members\nDr Ray,1,Maps; Old Coins\n", RAY),
        ("groups", "group,capacity,members,\nDr Ray,1,Maps,Old Coins\n", RAY),
        ("groups", "name,max,project 1,project 2\nDr Ray,1,Maps,Old Coins\n", RAY),
        ("groups", "supervisor,project,capacity\nDr Ray,Maps,1\nDr Ray,Old Coins,\n", RAY),
        (
            "groups",
            "title,capacity,supervisor,supervisor capacity\nMaps,3,Dr Ray,1\nOld Coins,2,Dr Ray,1",
            RAY,
        ),
        (
            "groups",
            'group,members,capacity,minimum\nDr Ray,"Maps, Old Coins",1,\nArts,Dr Ray|Ferns,,2',
            RAY | {"Arts": {"members": ["Dr Ray", "Ferns"], "minimum": 2}},
        ),
    ],
)
def test_a_rule_is_the_same_from_a_table_json_or_python(tmp_path, key, table, value):
    for given in (table, json.dumps(value), json.dumps({key: value}), value):
        assert rules_of(tmp_path, **{key: given}) == {key: value}


def test_groups_take_their_members_from_the_capacities(tmp_path):
    seats = "code,capacity,supervisor\nMaps,1,Dr Ray\nOld Coins,1,dr ray\nFerns,1,\n"
    assert rules_of(tmp_path, capacities=seats, groups="name,capacity\nDr Ray,1")["groups"] == RAY


def test_numbered_groups_are_told_from_numbered_members(tmp_path):
    groups = rules_of(tmp_path, {"a": [1, 2]}, groups="lecturer,capacity,projects\n1,1,1 2\n")
    assert groups == {"groups": {"lecturer 1": {"members": ["1", "2"], "capacity": 1}}}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"forced": "Ann,Maps\nBenn,Ferns\n"}, "forced.txt, line 2: 'Benn' is not in the market"),
        ({"forced": "Ann,Maps\nCy,Maps\n"}, "forced.txt, line 2: 'Cy' and 'Maps' are not an"),
        ({"forced": "Anne,Mapz\nCy,Ferns\n"}, "forced.txt, line 1: 'Anne' is not in the market"),
        ({"forced": "Ann,Maps\nBen,\n"}, "forced.txt, line 2, column B: is blank"),
        ({"forced": '[["Ann"]]'}, "forced.txt, forced[0]: ['Ann'] is not a pair"),
        ({"forced": "Cy,Ferns", "forbidden": "Cy,Ferns"}, "forced.txt, line 1: 'Cy' and 'Ferns'"),
        ({"minimums": "Ferns,0\nMaps,2\n"}, "minimums.txt, line 2, column B: 'Maps' has a minimum"),
        ({"minimums": "Maps,few\n"}, "minimums.txt, line 1, column B: 'few' is not a number"),
        ({"minimums": "project,capacity\nMaps,1\n"}, "minimums.txt: needs a column of names"),
        ({"minimums": {"Maps": -1}}, "minimums['Maps']: the minimum -1 is negative"),
        ({"left_capacities": "Maps,2\n"}, "left_capacities.txt, line 1, column A: this column"),
        ({"groups": "group,max,members\nA,1,Maps\nB,1,Maps\n"}, "groups.txt, line 3: 'Maps' is in"),
        ({"groups": "group,max,member\nA,1,Maps\nA,2,Ferns"}, "groups.txt, line 3, column B: 'A'"),
        ({"groups": "code,capacity,supervisor\nMaps,1,A\n"}, "groups.txt: 'capacity' could be"),
        ({"groups": "name,capacity\nA,1\n"}, "groups.txt: does not say who is in each group"),
        ({"groups": "A,1,Maps\n"}, "groups.txt: needs a header"),
        ({"unlisted": "first"}, "unlisted: 'first' is not one of last"),
    ],
)
def test_a_bad_rule_is_refused_at_its_place(tmp_path, arguments, message):
    assert refusal_of(tmp_path, LISTS, kind="houses", **arguments).startswith(message)


def test_convert_writes_every_rule_and_the_summary_names_it(tmp_path, capsys):
    files = {
        "forced": "Cy,Ferns",
        "forbidden": "Ann,Ferns",
        "minimums": "Maps,1",
        "left-capacities": "Ann,2",
        "left-minimums": "Ben,1",
        "groups": "group,capacity,members\nDr Ray,1,Maps;Old Coins",
    }
    for name, text in (files | {"lists": LISTS}).items():
        (tmp_path / name).write_text(text)
    command = ["convert", str(tmp_path / "lists"), "--kind", "houses"]
    assert main(command) == 0
    assert json.loads(capsys.readouterr().out)["version"] == 1
    command += [word for name in files for word in (f"--{name}", str(tmp_path / name))]
    assert main([*command, "--unlisted", "last", "--rivals", "as-many"]) == 0
    printed = capsys.readouterr()
    assert (
        "no ties; rules: unlisted last, rivals with as many pairs, 1 forced pair, 1 forbidden pair,"
        " 1 minimum, 1 left capacity, 1 left minimum, 1 group;"
    ) in printed.err
    document = json.loads(printed.out)
    assert document["version"] == 2
    assert len(unpop.Instance.from_dict(document).rule_keys) == 8


def test_a_rule_replaces_the_documents_own():
    document = {"kind": "houses", "preferences": {"a": ["x"]}, "forbidden": [["a", "x"]]}
    assert unpop.read(document).to_dict() == {"version": 2, **document}
    assert unpop.read(document, forbidden=[]).to_dict()["version"] == 1


def test_capacities_beside_both_sides_make_many_to_many(tmp_path):
    left, right = "name,capacity,1st choice\nann,2,x\n", "name,capacity,1st choice\nx,3,ann\n"
    document = read_text(tmp_path, left, right=right).to_dict()
    assert (document["left_capacities"], document["capacities"]) == ({"ann": 2}, {"x": 3})


@pytest.mark.parametrize(
    ("content", "name", "arguments"),
    [
        ("# NUMBER ALTERNATIVES: 3\n1: 1\n", "votes.soi", {}),
        ("1 3\n1 1\n", "houses.txt", {"kind": "houses"}),
        ("name,x,y,z\nann,1,,\n", "ranks.csv", {"kind": "houses", "numbers": "ranks"}),
    ],
)
def test_houses_that_nobody_lists_are_there_when_unlisted(tmp_path, content, name, arguments):
    assert "1 house," in read_text(tmp_path, content, name, **arguments).summary
    assert "3 houses" in read_text(tmp_path, content, name, unlisted="last", **arguments).summary


@pytest.mark.parametrize(
    "matching",
    [
        "Ann,Maps\nDmitri,Ferns\nBen,Whales\n",
        "Maps,Ann\nFerns,Dmitri\nWhales,Ben\n",
        {"Ann": "Maps", "Dmitri": "Ferns", "Ben": "Whales"},
    ],
)
def test_someone_whom_only_the_matching_names_has_an_empty_list(tmp_path, matching):
    assert "'Dmitri' is not in" in refusal_of(tmp_path, LISTS, kind="houses", matching=matching)
    market = read_text(tmp_path, LISTS, kind="houses", matching=matching, unlisted="last")
    assert market.to_dict()["preferences"]["Dmitri"] == []
    assert set(market.matching.to_pairs()) >= {("Dmitri", "Ferns"), ("Ben", "Whales")}
    (warning,) = market.instance.warnings
    assert "only the matching has: 'Dmitri', 'Whales'" in warning


def test_a_newcomer_joins_the_side_opposite_their_partner():
    lists = {"ann": ["north"], "north": ["ann", "bo"], "bo": ["north"]}
    market = unpop.read(lists, kind="marriage", unlisted="last", matching=[("north", "dmitri")])
    assert list(market.to_dict()["left"]) == ["ann", "bo", "dmitri"]


def test_a_name_close_to_a_known_one_is_no_newcomer():
    def read(matching):
        lists = {"Annie": ["x"], "s101": ["y"]}
        return unpop.read(lists, kind="houses", unlisted="last", matching=matching)

    for slip, meant in (("Anie", "Annie"), ("s102", "s101")):
        with pytest.raises(unpop.InputError, match=f"did you mean '{meant}'"):
            read({slip: "x"})
    assert "s102" in read({"s101": "y", "s102": "x"}).instance.names


SUPERVISED = "3 2 2\n1: 1 2\n2: (1 2)\n3: 2\n1: 1: 2: 1\n2: 0: 1: 1\n1: 1: 1: 2: {}\n2: 0: 0: 1:\n"


def test_each_project_votes_by_its_supervisors_list(tmp_path):
    market = read_text(tmp_path, SUPERVISED.format("(3 1) 2"), "spa.txt")
    document = market.to_dict()
    assert document["right"] == {"1": ["1", "2"], "2": [["3", "1"], "2"]}
    assert (document["capacities"], document["minimums"]) == ({"1": 2, "2": 1}, {"1": 1})
    assert document["groups"]["supervisor 1"] == {
        "members": ["1", "2"],
        "capacity": 2,
        "minimum": 1,
    }
    assert "votes by their list" in market.instance.warnings[0]
    market = read_text(tmp_path, SUPERVISED.format("(3 1) 2"), "spa.txt", unlisted="last")
    assert market.to_dict()["right"]["1"] == [["3", "1"], "2"]


def test_supervisors_without_lists_of_students_make_houses(tmp_path):
    assert read_text(tmp_path, SUPERVISED.format(""), "spa.txt").instance.kind == "houses"
    assert "rank their own projects" in refusal_of(tmp_path, SUPERVISED.format("2 1"), "spa.txt")
    market = read_text(tmp_path, SUPERVISED.format("2 1"), "spa.txt", kind="houses")
    assert market.instance.rule_keys == ("minimums", "groups")


def test_graphmatching_quotas_become_rules(tmp_path):
    text = (
        "@PartitionA a1 (1, 2), a2 (0); @End @PartitionB b1 (2, 3), b2; @End "
        "@PreferenceListsA a1: b1, b2; a2: b1; @End @PreferenceListsB b1: a1, a2; b2: a1; @End"
    )
    document = read_text(tmp_path, text, "graph.txt").to_dict()
    assert document["left"] == {"a1": ["b1", "b2"], "a2": []}
    assert (document["capacities"], document["minimums"]) == ({"b1": 3}, {"b1": 2})
    assert (document["left_capacities"], document["left_minimums"]) == ({"a1": 2}, {"a1": 1})
    document = read_text(tmp_path, text, "graph.txt", unlisted="last").to_dict()
    assert document["left_capacities"] == {"a1": 2, "a2": 0}
