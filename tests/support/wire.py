"""Messages in the readable form, written from documents as a user of another language would."""

from unpop import wire
from unpop.v1 import instance_pb2, job_pb2

LIMITS = wire.Limits(people=1_000, entries=10_000, name_bytes=100)


def readable_task(document, **fields):
    """A `Task` for a document, its rules included."""
    instance = {
        "kind": f"KIND_{document['kind'].upper()}",
        "people": list(_people(document)),
        "unlisted": "UNLISTED_LAST" if document.get("unlisted") else None,
        "rivals": "RIVALS_AS_MANY" if document.get("rivals") else None,
        "groups": [{"name": name} | group for name, group in document.get("groups", {}).items()],
        **{key: _pairs(document[key]) for key in ("forced", "forbidden") if key in document},
    }
    return job_pb2.Task(instance=instance, matching=_pairs(document["matching"]), **fields)


def _pairs(pairs):
    return {"pairs": [{"left": a, "right": b} for a, b in pairs]}


def _people(document):
    weights = document.get("weights", {})
    right = [document.get(key, {}) for key in ("capacities", "minimums")]
    left = [document.get(key, {}) for key in ("left_capacities", "left_minimums")]
    if "right" in document:
        yield from _side(document["left"], weights.get("left", {}), *left, "SIDE_LEFT")
        yield from _side(document["right"], weights.get("right", {}), *right, "SIDE_RIGHT")
    elif document["kind"] == "houses":
        yield from _side(
            document["preferences"], weights, *left, "SIDE_LEFT" if any(left) else None
        )
        yield from _side({}, {}, *right)
    else:
        assert not any(left), "the readable form needs these sides stated"
        yield from _side(document["preferences"], weights, *right)


def _side(preferences, weights, capacities, minimums, side=None):
    for name in dict.fromkeys([*preferences, *capacities, *minimums]):
        tiers = [t if isinstance(t, list) else [t] for t in preferences.get(name, [])]
        ranks = [rank for rank, tier in enumerate(tiers, 1) for _ in tier]
        yield instance_pb2.Person(
            name=name,
            choices=[choice for tier in tiers for choice in tier],
            ranks=ranks if len(ranks) > len(tiers) else [],
            weight=weights.get(name),
            capacity=capacities.get(name),
            minimum=minimums.get(name),
            side=side,
        )


def long_chain(people):
    """An even row of roommates, the two ends single. Shifting every pair along pleases all but
    one person, so the factor is `people - 1` and the rival moves everyone."""
    names = [f"person-{at:07}" for at in range(people)]
    preferences = {names[0]: [names[1]], names[-1]: [names[-2]]}
    for at in range(1, people - 1):
        preferences[names[at]] = [names[at ^ 1], names[((at + 1) ^ 1) - 1]]
    preferences[names[1]].reverse()
    matching = [names[at : at + 2] for at in range(1, people - 1, 2)]
    return {"kind": "roommates", "preferences": preferences, "matching": matching}
