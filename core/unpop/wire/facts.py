"""A standing and a vote, to and from messages."""

from typing import Any

from unpop.model.facts import RankProfile, Standing, Vote
from unpop.v1 import result_pb2 as pb


def standing_fields(standing: Standing) -> dict[str, Any]:
    fields: dict[str, Any] = {
        "size": standing.size,
        "largest_size": standing.largest_size,
        "placed": standing.placed,
        "blocking_pairs": standing.blocking_pairs,
        "unmatched": standing.unmatched,
        "empty_seats": ({"name": name, "seats": n} for name, n in standing.empty_seats.items()),
        "blocking": ({"left": left, "right": right} for left, right in standing.blocking),
    }
    for side, people in standing.people.items():
        profile = standing.rank_profile.get(side)
        fields["right" if side == "right" else "left"] = {
            "people": people,
            "unlisted": (standing.unlisted or {}).get(side),
            **(profile._asdict() if profile else {}),
        }
    return fields


def decode_standing(message: pb.Standing) -> Standing:
    sides = {"left": message.left, "right": message.right}
    if not message.HasField("right"):
        sides = {"everyone": message.left}
    voting = {side: each for side, each in sides.items() if each.HasField("single")}
    return Standing(
        size=message.size,
        largest_size=message.largest_size,
        people={side: each.people for side, each in sides.items()},
        unmatched=list(message.unmatched),
        empty_seats={each.name: each.seats for each in message.empty_seats},
        rank_profile={side: RankProfile(list(s.choices), s.single) for side, s in voting.items()},
        unlisted={side: each.unlisted for side, each in voting.items()}
        if message.left.HasField("unlisted")
        else None,
        blocking_pairs=message.blocking_pairs,
        blocking=[(pair.left, pair.right) for pair in message.blocking],
    )


def decode_vote(message: pb.Vote) -> Vote:
    def heads(counts: pb.Heads) -> dict[str, int]:
        return {field.name: count for field, count in counts.ListFields()}

    better, worse = heads(message.better_off), heads(message.worse_off)
    return Vote(message.votes_for, message.votes_against, better, worse)
