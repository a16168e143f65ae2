"""A certificate of version 2 proves nothing false, however it is damaged or moved."""

import random

import pytest

import unpop
from tests.support.proofs import altered, certified, places, wrong_values
from tests.support.ruled import RULED_SHAPES, Ruled, random_ruled
from unpop.model.rules import RULE_KEYS

PROJECTS = {
    "kind": "houses",
    "preferences": {"Ann": ["Maps", "Ferns"], "Ben": ["Coins", "Bees"], "Cy": ["Maps", "Ferns"]},
    "groups": {"Dr Ray": {"members": ["Maps", "Coins"], "capacity": 1}},
    "matching": [["Ann", "Ferns"], ["Ben", "Coins"]],
}


def holds(document, certificate):
    """Whether the certificate is accepted. If it is, brute force must agree with it."""
    instance, pairs = unpop.Instance.from_dict(document), document["matching"]
    try:
        verified = unpop.verify(instance, pairs, certificate)
    except unpop.CertificateError:
        return False
    assert (verified.factor, verified.margin) == Ruled(document).factor_and_margin(pairs)
    return True


def neighbours(document):
    """Each market that differs by one rule, or by one step of one limit, and that rule's key."""
    for key in document.keys() & RULE_KEYS:
        yield key, {other: value for other, value in document.items() if other != key}
    for key, value in (("rivals", "as-many"), ("unlisted", "last")):
        if key not in document:
            yield key, document | {key: value}
    for pair in document["matching"]:
        yield "forced", document | {"forced": [*document.get("forced", []), pair]}
    for pair in sorted(map(sorted, Ruled(document).acceptable)):
        yield "forbidden", document | {"forbidden": [*document.get("forbidden", []), pair]}
    for path, value in places(document):
        if type(value) is int and path[0] in RULE_KEYS:
            for step in (1, -1):
                yield path[0], altered(document, path, max(0, value + step))


def test_the_version_says_whether_the_market_has_rules():
    plain = {key: value for key, value in PROJECTS.items() if key != "groups"}
    assert [certified(each)[1]["version"] for each in (plain, PROJECTS)] == [1, 2]
    for ours, theirs in ((plain, PROJECTS), (PROJECTS, plain)):
        with pytest.raises(unpop.CertificateError, match="is for a market with"):
            unpop.verify(unpop.Instance.from_dict(ours), ours["matching"], certified(theirs)[1])


@pytest.mark.parametrize("shape", RULED_SHAPES)
def test_no_false_claim_passes_in_a_market_that_differs_by_one_rule(shape):
    rejected, accepted = set(), 0
    for seed in range(45):
        document = random_ruled(shape, seed)
        _, certificate = certified(document)
        for key, other in neighbours(document):
            try:
                _, theirs = certified(other)
            except unpop.InputError:  # The matching breaks the new rule.
                continue
            for market, proof in ((other, certificate), (document, theirs)):
                if holds(market, proof):
                    accepted += 1
                elif certificate["version"] == theirs["version"]:
                    rejected.add(key)
    assert rejected == set(RULE_KEYS[:4] if shape == "roommates" else RULE_KEYS)
    assert accepted


@pytest.mark.parametrize("shape", RULED_SHAPES)
def test_a_field_of_the_wrong_type_is_rejected(shape):
    touched = set()
    for seed in range(20):
        document = random_ruled(shape, seed)
        instance, certificate = certified(document)
        matching = unpop.Matching.from_pairs(instance, document["matching"])
        for path, value in list(places(certificate))[1:]:
            touched.update(path)
            for change in wrong_values(value):
                if type(change) is not int or change == 2**70:
                    with pytest.raises(unpop.CertificateError):
                        unpop.verify(instance, matching, altered(certificate, path, change))
    assert touched >= {"add", "remove", "pair_price"}
    assert ("group_prices" in touched) == (shape != "roommates")


@pytest.mark.parametrize("shape", RULED_SHAPES)
def test_no_shifting_of_duals_proves_a_factor_that_is_too_low(shape):
    """A stricter market's proof, for a market where it is false, with pairs of duals moved."""
    tried = 0
    for seed in range(150):
        document, rng = random_ruled(shape, seed), random.Random(seed)
        strict, low = certified(document)
        del low["margin"]
        numbers = {path: value for path, value in places(low) if type(value) is int and path[1:]}
        for key in strict.rule_keys if len(numbers) > 1 else ():
            loose = {other: value for other, value in document.items() if other != key}
            if key in ("unlisted", "left_capacities"):
                continue
            instance, own = certified(loose)
            if own["version"] == 1 or own["factor"]["value"] == low["factor"]["value"]:
                continue
            for _ in range(20):
                shifted, step = low, rng.choice([1, 2, 4])
                for path, sign in zip(rng.sample(list(numbers), 2), (1, -1), strict=True):
                    shifted = altered(shifted, path, numbers[path] + sign * step)
                with pytest.raises(unpop.CertificateError):
                    unpop.verify(instance, document["matching"], shifted)
                tried += 1
    assert tried > 100


@pytest.mark.parametrize(
    ("rules", "add", "remove", "cause"),
    [
        ({}, [["Cy", "Maps", None, None]], [], "limit of the group 'Dr Ray'"),
        ({"minimums": {"Ferns": 1}}, [], [["Ann", "Ferns"]], "minimum of 'Ferns'"),
        ({"left_minimums": {"Ann": 1}}, [], [["Ann", "Ferns"]], "minimum of 'Ann'"),
        ({"rivals": "as-many"}, [], [["Ann", "Ferns"]], "fewer pairs"),
        ({"forced": [["Ann", "Ferns"]]}, [], [["Ann", "Ferns"]], "is forced"),
        ({"forbidden": [["Cy", "Maps"]]}, [["Cy", "Maps", None, None]], [], "not an acceptable"),
        ({}, [["Ben", "Bees", None, None]], [], "over capacity"),
        ({}, [["Ben", "Bees", None, "Coins"]], [], "not free"),
    ],
)
def test_a_rival_must_keep_the_rules(rules, add, remove, cause):
    instance, certificate = certified(PROJECTS | rules)
    broken = altered(certificate, ("factor", "rival"), {"add": add, "remove": remove})
    with pytest.raises(unpop.CertificateError, match=cause):
        unpop.verify(instance, PROJECTS["matching"], broken)
