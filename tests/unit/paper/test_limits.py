"""Which sizes the paper's method takes on."""

import pytest

import unpop
from unpop.model.limits import check_paper_size


def ring(kind, people, weight=1):
    """Everyone lists 20 others, at odd distances so that the market has two sides."""
    lists = {a: [(a + step) % people for step in range(-19, 20, 2)] for a in range(people)}
    weights = dict.fromkeys(lists, weight)
    return unpop.Instance.from_dict({"kind": kind, "preferences": lists, "weights": weights})


@pytest.mark.parametrize(
    ("kind", "accepted", "refused"), [("roommates", 380, 500), ("marriage", 900, 1500)]
)
def test_hundreds_of_people_are_accepted_and_more_are_refused(kind, accepted, refused):
    check_paper_size(ring(kind, accepted))
    with pytest.raises(unpop.InputError, match=f"{refused:,} people.*Use the 'fast' method"):
        check_paper_size(ring(kind, refused))


def test_large_weights_count_because_they_need_more_probes():
    check_paper_size(ring("roommates", 300, weight=50))
    with pytest.raises(unpop.InputError, match="searched up to 89 times"):
        check_paper_size(ring("roommates", 300, weight=1_000_000))


def test_seats_count_only_if_they_could_be_filled():
    def one_house(applicants):
        lists = {a: ["hall"] for a in range(applicants)}
        document = {"kind": "houses", "preferences": lists, "capacities": {"hall": 10**15}}
        return unpop.Instance.from_dict(document)

    check_paper_size(one_house(50))
    with pytest.raises(unpop.InputError, match=r"1,000 people.*each seat counts as a person"):
        check_paper_size(one_house(500))
