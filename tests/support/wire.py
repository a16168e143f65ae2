"""Messages in the readable form, written from documents as a user of another language would."""

from unpop import wire
from unpop.v1 import instance_pb2, job_pb2

LIMITS = wire.Limits(people=1_000, entries=10_000, name_bytes=100)


def readable_task(document, **fields):
    """A `Task` for a document with `preferences`."""
    weights, capacities = document.get("weights", {}), document.get("capacities", {})
    preferences = document["preferences"]
    people = []
    for name in dict.fromkeys([*preferences, *capacities]):
        tiers = [t if isinstance(t, list) else [t] for t in preferences.get(name, [])]
        ranks = [rank for rank, tier in enumerate(tiers, 1) for _ in tier]
        person = instance_pb2.Person(
            name=name,
            choices=[choice for tier in tiers for choice in tier],
            ranks=ranks if len(ranks) > len(tiers) else [],
            weight=weights.get(name),
            capacity=capacities.get(name),
        )
        people.append(person)
    return job_pb2.Task(
        instance={"kind": f"KIND_{document['kind'].upper()}", "people": people},
        matching={"pairs": [{"left": a, "right": b} for a, b in document["matching"]]},
        **fields,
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
