"""What is said of a rival under rules, in words, in JSON, on the page and over the wire."""

import copy
import dataclasses
import pickle
import re
from fractions import Fraction

import numpy as np
import pytest

import unpop
from tests.support.definition import as_set
from tests.support.ruled import Ruled, random_ruled
from unpop import wire
from unpop.model.moves import describe_moves, describe_rival
from unpop.report.drawing import link
from unpop.wire import chains, results

PROJECTS = {
    "kind": "houses",
    "preferences": {
        "Ann": ["Algebra", "Zoo"],
        "Ben": ["Maps", "Zoo"],
        "Cy": ["Algebra", "Maps"],
        "Di": ["Maps"],
    },
    "capacities": {"Algebra": 2, "Maps": 2, "Zoo": 2},
    "matching": [["Ann", "Algebra"], ["Ben", "Maps"], ["Di", "Maps"]],
}
CY_IN = [("Cy", None, "Algebra"), ("Algebra", None, "Cy")]
BEN_OUT = [("Maps", "Ben", None), ("Ben", "Maps", None)]
BEN_MOVES = [("Maps", "Ben", None), ("Ben", "Maps", "Zoo"), ("Zoo", None, "Ben")]
CY_FOR_BEN = [("Cy", None, "Maps"), ("Maps", "Ben", "Cy"), *BEN_MOVES[1:]]


def ray(*members, **limits):
    return {"Dr Ray": {"members": list(members or ["Algebra", "Maps"]), **limits}}


def result_of(seats, document=PROJECTS, **rules):
    """A result whose rival changes these seats, each an owner and their old and new partner."""
    instance = unpop.Instance.from_dict(document | rules)
    names = instance.names
    entries = {
        (names[owner], names[partner]): at
        for at, (owner, partner) in enumerate(zip(instance.owners, instance.partners, strict=True))
    }
    before, after = np.array([[entries.get((s[0], s[end]), -1) for s in seats] for end in (1, 2)])
    plain = unpop.Rival.from_moves(describe_moves(instance, before, after))
    matching = unpop.Matching.from_pairs(instance, document["matching"])
    rival = describe_rival(matching, before, after, plain.votes_for, plain.votes_against)
    return unpop.Result(Fraction(1), None, rival, [])


FULL = {
    "Algebra": "Cy joins Algebra, which needs one of Dr Ray's 3 places: the one that Ben frees",
    "Maps": "Ben leaves Maps, which frees one of Dr Ray's 3 places",
}
CASES = {
    "a full group": (CY_IN + BEN_MOVES, {"groups": ray(capacity=3)}, FULL),
    "the lowest full group": (
        CY_IN + BEN_MOVES,
        {"groups": ray(capacity=3) | {"Maths": {"members": ["Dr Ray"], "capacity": 3}}},
        FULL,
    ),
    "a full group above one with room": (
        CY_IN + BEN_MOVES,
        {"groups": ray("Lab", capacity=3) | {"Lab": {"members": ["Algebra", "Maps"]}}},
        FULL,
    ),
    "a group with room": (CY_IN + BEN_MOVES, {"groups": ray(capacity=4)}, {}),
    "a move within a full group": (
        BEN_MOVES,
        {"groups": ray("Maps", "Zoo", capacity=2)},
        {
            "Maps": "Ben leaves Maps, which frees one of Dr Ray's 2 places",
            "Zoo": "Ben joins Zoo, which needs one of Dr Ray's 2 places: the one that Ben frees",
        },
    ),
    "a group's minimum": (
        CY_IN + BEN_MOVES,
        {"groups": ray(minimum=3)},
        {
            "Algebra": "Cy joins Algebra, which keeps Dr Ray's minimum of 3 when Ben leaves",
            "Maps": "Ben leaves Maps, which alone would break Dr Ray's minimum of 3",
        },
    ),
    "a place's minimum": (
        CY_FOR_BEN,
        {"minimums": {"Maps": 2}},
        {"Maps": "Cy replaces Ben at Maps, which must keep its minimum of 2"},
    ),
    "a place above its minimum": (CY_FOR_BEN, {"minimums": {"Maps": 1}}, {}),
    "a person's minimum": (
        CY_FOR_BEN,
        {"left_minimums": {"Ben": 1}},
        {"Ben": "Ben takes Zoo in place of Maps, to keep a minimum of 1"},
    ),
    "as many": (
        CY_IN + BEN_OUT,
        {"rivals": "as-many"},
        {
            "Cy": "Cy gains Algebra, which makes up for the pair that Ben loses",
            "Ben": "Ben loses Maps, which alone would leave one pair fewer: "
            "a rival must have as many pairs as the matching",
        },
    ),
    "as many, where a group is the link": (
        CY_IN + BEN_OUT,
        {"rivals": "as-many", "groups": ray(capacity=3)},
        FULL,
    ),
    "as many, on one path": (BEN_MOVES, {"rivals": "as-many"}, {}),
}


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(("seats", "rules", "reasons"), CASES.values(), ids=CASES)
def test_a_move_that_a_rule_forces_says_so(seats, rules, reasons, step):
    result = result_of(seats[::step], **rules)
    text = unpop.describe(result)
    assert ("Why these moves go together" in text) == bool(reasons)
    assert all(f"  {reason}.\n" in text + "\n" for reason in reasons.values())
    moves = result.to_dict()["rival"]["moves"]
    assert {move["name"]: move["reason"] for move in moves if "reason" in move} == reasons


def test_an_empty_line_parts_the_paths():
    lines = unpop.describe(result_of(CY_IN + BEN_MOVES, groups=ray(capacity=3))).splitlines()
    table = lines[lines.index("Why these moves go together:") - 5 :][:4]
    assert [line[:5].strip() for line in table] == ["who", "Cy", "", "Ben"]


OFF_LIST = [("Maps", "Di", None), ("Di", "Maps", "Zoo"), ("Zoo", None, "Di")]


def test_an_unlisted_partner_has_no_number():
    result = result_of(OFF_LIST, unlisted="last")
    assert "Di   Maps (1st choice)  Zoo (unlisted)  would object" in unpop.describe(result)
    assert result.rival.moves[1] == unpop.Move(
        "Di", "left", "Maps", "Zoo", 1, None, -1, 1, unlisted_after=True
    )
    assert ["unlisted_after" in move.to_dict() for move in result.rival.moves] == [0, 1, 0]


def test_someone_between_two_unlisted_partners_is_not_taken_for_a_house():
    document = PROJECTS | {"matching": [["Di", "Algebra"]]}
    seats = [("Algebra", "Di", None), ("Di", "Algebra", "Zoo"), ("Zoo", None, "Di")]
    text = unpop.describe(result_of(seats, document, unlisted="last"))
    assert "Di   Algebra (unlisted)  Zoo (unlisted)  indifferent" in text


@pytest.mark.parametrize("long", [False, True])
def test_a_result_from_a_service_says_the_same(long, monkeypatch):
    if long:
        monkeypatch.setattr(chains, "_SHORT", 0)
        monkeypatch.setattr(results, "_LONG_RIVAL", 0)
    result = result_of(CY_IN + OFF_LIST, unlisted="last", groups=ray(capacity=3))
    received = wire.decode_result(*wire.encode_result(result))
    text = unpop.describe(received)
    assert "(unlisted)" in text
    assert "Di leaves Maps, which frees one of Dr Ray's 3 places." in text
    assert ("moves" in vars(received.rival)) != long
    assert received == result


@pytest.mark.parametrize(
    "use",
    [
        lambda rival: pickle.loads(pickle.dumps(rival)),
        copy.copy,
        dataclasses.replace,
        lambda rival: unpop.Rival.from_moves(rival.moves),
    ],
)
def test_a_rival_is_named_only_when_read_and_is_then_a_plain_dataclass(use):
    result = result_of(CY_IN + BEN_MOVES, groups=ray(capacity=3))
    instance = unpop.Instance.from_dict(PROJECTS | {"groups": ray(capacity=3)})
    unpop.describe(result)
    unpop.render_report(instance, PROJECTS["matching"], result)
    assert "moves" not in vars(result.rival)
    assert use(result.rival) == result.rival
    assert dataclasses.asdict(result.rival)["add"] == [("Cy", "Algebra"), ("Ben", "Zoo")]


def paths_of(moves):
    paths = [[moves[0]]]
    for move in moves[1:]:
        if link(paths[-1][-1], move):
            paths[-1].append(move)
        else:
            paths.append([move])
    return paths


@pytest.mark.parametrize("shape", ["marriage", "houses"])
def test_every_linked_path_of_an_audit_has_a_true_reason(shape):
    linked = 0
    for seed in range(250):
        document = random_ruled(shape, seed)
        market, matching = Ruled(document), as_set(document["matching"])
        rival = unpop.audit(unpop.Instance.from_dict(document), matching).rival
        if rival is None:
            continue
        paths = paths_of(rival.moves)
        linked += len(paths) > 1
        assert len(paths) == 1 or all(path[0].reason or path[-1].reason for path in paths)
        for move in rival.moves:
            if move.name in market.ranks:
                ends = [(move.before, move.unlisted_before), (move.after, move.unlisted_after)]
                assert all(
                    off == bool(to and market.is_unlisted(move.name, to)) for to, off in ends
                )
            if named := re.search(r"(g\d)'s (minimum)?", move.reason or ""):
                limit = market.groups[named[1]]["minimum" if named[2] else "capacity"]
                assert market.total(matching, named[1]) == limit
                assert move.name in market.inside(named[1])
            elif "minimum" in (move.reason or ""):
                assert market.total(matching, move.name) == market.minimums[move.name]
            elif move.reason:
                assert market.as_many
    assert linked


def test_roommates_under_as_many_are_told_which_path_grows_and_which_shrinks():
    lists = {"x": "a", "a": "bx", "b": "ay", "y": "b", "p": "q", "q": "rp", "r": "qs", "s": "r"}
    document = {
        "kind": "roommates",
        "preferences": {name: list(others) for name, others in lists.items()},
        "weights": {"q": 5, "r": 5},
        "rivals": "as-many",
    }
    result = unpop.audit(unpop.Instance.from_dict(document), {"a": "b", "p": "q", "r": "s"})
    assert result.factor == 3
    assert sorted(map(len, paths_of(result.rival.moves))) == [4, 4]
    text = unpop.describe(result)
    loser = re.search(r"([ps]) loses [qr], which alone would leave one pair fewer", text)[1]
    assert re.search(rf"[xy] gains [ab], which makes up for the pair that {loser} loses", text)
