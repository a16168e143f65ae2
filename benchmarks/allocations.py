"""Seeded markets shaped like real allocations, for the search. They hold no matching."""

import numpy as np

import unpop


def projects(students, seed, weights=(1,)):
    """Each student lists six projects of four seats. A fifth of the seats are to spare."""
    rng = np.random.default_rng(seed)
    count = students * 6 // 20
    lists = {
        f"s{at}": [f"p{p}" for p in row]
        for at, row in enumerate(_draw(rng, students, count, 6, 0.8))
    }
    return unpop.Instance.from_dict(
        {
            "kind": "houses",
            "preferences": lists,
            "capacities": dict.fromkeys(sorted({p for row in lists.values() for p in row}), 4),
            "weights": dict(zip(lists, rng.choice(weights, students).tolist(), strict=True)),
        }
    )


def hospitals(residents, seed, seats=10, bands=5):
    """Each resident lists eight hospitals, which sort them into bands, mostly by a shared merit."""
    rng = np.random.default_rng(seed)
    count = residents // seats
    choices = _draw(rng, residents, count, 8, 0.5)
    grades = (bands * (0.6 * rng.random((residents, 1)) + 0.4 * rng.random(choices.shape))) // 1
    right = {
        at: [
            np.flatnonzero(in_band.any(axis=1)).tolist()
            for band in range(bands)
            if (in_band := (choices == at) & (grades == band)).any()
        ]
        for at in range(count)
    }
    left, capacities = dict(enumerate(choices.tolist())), dict.fromkeys(right, seats)
    document = {"kind": "marriage", "left": left, "right": right, "capacities": capacities}
    return unpop.Instance.from_dict(document)


def schools(pupils, seed):
    """Twenty schools, with four bands."""
    return hospitals(pupils, seed, seats=pupils // 20, bands=4)


def friends_apart(people, seed):
    """Roommates in circles of three to nine, who list only each other, partly by a shared charm."""
    rng = np.random.default_rng(seed)
    ends = np.cumsum(rng.integers(3, 10, people))
    charm, lists = rng.random(people) / 2, {}
    for circle in np.split(np.arange(people), ends[ends < people]):
        for person in circle.tolist():
            others = circle[circle != person]
            lists[person] = others[np.argsort(-charm[others] - rng.random(len(others)))].tolist()
    return unpop.Instance.from_dict({"kind": "roommates", "preferences": lists})


def _draw(rng, people, places, length, skew):
    """A row of different places for each person, drawn in proportion to 1 / place ** skew."""
    waits = rng.exponential(size=(people, places)) * np.arange(1, places + 1) ** skew
    return np.argsort(waits, axis=1)[:, :length]
