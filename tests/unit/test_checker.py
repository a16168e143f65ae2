"""The checker must reject every certificate that is not a proof."""

import copy
import random
from fractions import Fraction

import pytest

import unpop
from tests.support.definition import Definition
from tests.support.markets import SHAPES, random_document
from tests.support.proofs import altered, certified, places, wrong_values

TRIANGLE = {
    "kind": "roommates",
    "preferences": {"a": ["b", "c"], "b": ["c", "a"], "c": ["a", "b"]},
    "matching": [["a", "b"]],
}
# Written by the first release. It must verify, unchanged, in every later one.
VERSION_1 = {
    "format": "unpop-certificate",
    "version": 1,
    "factor": {
        "value": "2",
        "rival": {"add": [["c", "b"]], "remove": [["a", "b"]]},
        "duals": {
            "people": {"a": -4, "b": -2},
            "sets": [{"dual": 6, "parent": None, "people": ["a", "b", "c"]}],
        },
    },
    "margin": {
        "value": 1,
        "rival": {"add": [["c", "b"]], "remove": [["a", "b"]]},
        "duals": {
            "people": {"a": -2},
            "sets": [{"dual": 4, "parent": None, "people": ["a", "b", "c"]}],
        },
    },
}


def test_a_version_1_certificate_verifies():
    instance = unpop.Instance.from_dict(TRIANGLE)
    assert unpop.verify(instance, [("a", "b")], VERSION_1) == unpop.Verified(Fraction(2), 1)


@pytest.mark.parametrize("shape", SHAPES)
def test_every_altered_field_is_rejected(shape):
    touched = set()
    for document in [TRIANGLE, *(random_document(shape, seed) for seed in range(25))]:
        instance, certificate = certified(document)
        matching = unpop.Matching.from_pairs(instance, document["matching"])
        for path, value in list(places(certificate))[1:]:
            touched.update(path)
            optional = path == ("margin",) or path[-2:-1] in [("add",), ("remove",)]
            for change in [*wrong_values(value), *([] if optional else ["delete"])]:
                with pytest.raises(unpop.CertificateError):
                    unpop.verify(instance, matching, altered(certificate, path, change))
    assert touched >= {"value", "add", "remove", "duals", "neutral_duals", "dual", "parent"}


@pytest.mark.parametrize("shape", SHAPES)
def test_no_false_claim_passes_for_another_matching_or_market(shape):
    rejected = 0
    for seed in range(60):
        document, rng = random_document(shape, seed, most=6), random.Random(seed)
        _, certificate = certified(document)
        for _ in range(12):
            other = copy.deepcopy(document)
            name = rng.choice(list(other["preferences"]))
            rng.shuffle(other["preferences"][name])
            if rng.random() < 0.3:
                other["weights"][name] = rng.choice([0, 1, 2])
            market, pairs = Definition(other), document["matching"]
            if rng.random() < 0.3:
                pairs = rng.choice(market.matchings())
            try:
                verified = unpop.verify(unpop.Instance.from_dict(other), pairs, certificate)
            except unpop.CertificateError:
                rejected += 1
            else:
                assert (verified.factor, verified.margin) == market.factor_and_margin(pairs)
    assert rejected > 100


def test_moving_weight_between_duals_uncovers_a_pair():
    certificate = altered(VERSION_1, ("factor", "duals", "people"), {"a": -2, "b": -4})
    with pytest.raises(unpop.CertificateError, match="pair of 'b' and 'c' is not covered"):
        unpop.verify(unpop.Instance.from_dict(TRIANGLE), [("a", "b")], certificate)


def test_a_weaker_rival_cannot_be_passed_off_as_the_best():
    weaker = VERSION_1["factor"] | {"value": "1/2"}
    weaker |= {"rival": {"add": [["a", "c"]], "remove": [["a", "b"]]}}
    weaker |= {"neutral_duals": {"people": {}, "sets": []}}
    with pytest.raises(unpop.CertificateError, match=r"factor\.duals"):
        unpop.verify(
            unpop.Instance.from_dict(TRIANGLE), [("a", "b")], VERSION_1 | {"factor": weaker}
        )


@pytest.mark.parametrize(
    ("add", "remove", "cause"),
    [
        ([], [], "changes nothing"),
        ([["b", "c"]], [], "over capacity"),
        ([["b", "c"], ["a", "c"]], [["a", "b"]], "over capacity"),
        ([["a", "b"]], [["a", "b"]], "matched already"),
        ([], [["a", "c"]], "not matched"),
        ([], [["a", "b"], ["b", "a"]], "repeated"),
        ([["c", "c"]], [], "not an acceptable pair"),
    ],
)
def test_a_rival_must_be_another_matching(add, remove, cause):
    certificate = altered(VERSION_1, ("factor", "rival"), {"add": add, "remove": remove})
    with pytest.raises(unpop.CertificateError, match=cause):
        unpop.verify(unpop.Instance.from_dict(TRIANGLE), [("a", "b")], certificate)


def test_sides_may_share_names():
    document = {
        "kind": "marriage",
        "left": {1: [1, 2], 2: [1, 2], 3: [1]},
        "right": {1: [3, 2, 1], 2: [1, 2]},
        "capacities": {1: 2},
        "matching": [[1, 1], [2, 1]],
    }
    instance, certificate = certified(document)
    assert unpop.verify(instance, document["matching"], certificate) == unpop.Verified(3, 2)
