"""The parts that the pages share, as plain values. A template only lays them out."""

from typing import NamedTuple

import numpy as np

from unpop.errors import quote, refusal
from unpop.model.arrays import Flags
from unpop.model.chain import AFTER, BEFORE, NO_TEXT, Chain, Move, Side
from unpop.model.facts import Standing
from unpop.model.instance import Instance
from unpop.model.matching import Matching
from unpop.model.moves import describe_moves
from unpop.model.names import counted, examples
from unpop.model.standing import blocking_pairs, seats_given_up
from unpop.report import drawing
from unpop.report.moves import sides_share_names
from unpop.report.nouns import Words, capital
from unpop.report.standing import empty_names, placed_sentence, room_sentence, unplaced_names
from unpop.report.text import apart, listing
from unpop.report.wording import bands

MOST_MOVES = 2_000
MOST_BLOCKING_PAIRS = 50
_SHORT_CHAIN = 32
"""A longer chain goes to the end of the page, so as not to bury the rest."""
_ROOM_FOR_NAMES = 6_000


class Bar(NamedTuple):
    label: str
    amount: int
    unmatched: bool = False


class Profile(NamedTuple):
    """How one side fared."""

    title: str
    bars: list[Bar]


class Places(NamedTuple):
    """Who has a place."""

    placed: str
    unplaced: str
    empty: str


class Moves(NamedTuple):
    """As many moves as a page shows, with their names as they are shown."""

    shown: list[Move]
    length: int
    weighted: bool
    tagged: bool
    """Whether a name needs its side beside it."""
    seats: set[tuple[str, Side | None]]
    """The name and side of each who has several seats."""

    def is_seat(self, move: Move) -> bool:
        return (move.name, move.side) in self.seats


class RivalView(NamedTuple):
    moves: Moves
    removed: int
    added: int
    paths: int
    """0 for a cycle."""
    long: bool
    has_reasons: bool
    strands: list[drawing.Strand]


def places(standing: Standing, words: Words) -> Places:
    empty = standing.empty_seats
    seats = listing(empty_names(standing, words), len(empty), _ROOM_FOR_NAMES)
    return Places(
        f"{placed_sentence(standing, words)}. {room_sentence(standing, words)}".rstrip(),
        listing(unplaced_names(standing, words), len(standing.unmatched), _ROOM_FOR_NAMES),
        seats and f"{sum(empty.values()):,}, at {seats}",
    )


def moves_view(moves: list[Move], length: int, instance: Instance, words: Words) -> Moves:
    def has_seats(move: Move) -> bool:
        person = instance.directories[move.side == "right"].exact.get(move.name)
        if person is None:
            raise refusal("result", f"is of another market: this one has no {quote(move.name)}")
        return bool(instance.capacities[person] > 1)

    shown = list(map(words.move, moves))
    seats = {(words.name(m.name, m.side), m.side) for m in moves if has_seats(m)}
    voters = (m for m in moves if instance.kind != "houses" or m.side == "left")
    weighted = any(move.weight != 1 for move in voters)
    return Moves(shown, length, weighted, sides_share_names(shown), seats)


def rival_view(chain: Chain, instance: Instance, words: Words) -> RivalView:
    moves = moves_view(chain[:MOST_MOVES].moves(), len(chain), instance, words)
    return RivalView(
        moves,
        removed=int(chain.leads(BEFORE).sum()),
        added=int(chain.leads(AFTER).sum()),
        paths=len(chain.path_ends()),
        long=len(chain) > _SHORT_CHAIN,
        has_reasons=bool((chain.reasons != NO_TEXT).any()),
        strands=drawing.lay_out(chain, moves.shown),
    )


def blocking_view(matching: Matching, words: Words) -> Moves:
    """The first blocking pairs, each as the two moves that would form it."""
    instance, entries = matching.instance, blocking_pairs(matching)[:MOST_BLOCKING_PAIRS]
    before = np.column_stack(seats_given_up(matching, entries)).ravel()
    after = np.column_stack([entries, instance.twins[entries]]).ravel()
    return moves_view(describe_moves(instance, before, after), len(after), instance, words)


def rules(instance: Instance) -> list[str]:
    """A sentence for each rule in force."""
    given, left = instance.rules, ~instance.on_right
    bound = np.zeros_like(left) if given.minimums is None else given.minimums > 0

    def have(people: Flags, what: str) -> str:
        count = int(people.sum())
        shown = examples((apart(instance.shown_names[at]) for at in np.flatnonzero(people)), count)
        return f"{shown} {'has' if count == 1 else 'have'} {what}."

    groups = given.groups.names if given.groups else ()
    sentences = {
        "unlisted": "Anyone may be placed off their list. That is worse than any listed choice, "
        "and better than no place.",
        "rivals": "A rival must have at least as many pairs as the matching.",
        "forced": f"Every matching must keep {counted(len(given.forced), 'forced pair')}.",
        "forbidden": f"The rules forbid {counted(len(given.forbidden), 'pair')}.",
        "minimums": have(bound & ~left, "a minimum number of partners"),
        "left_capacities": have((instance.capacities > 1) & left, "several seats"),
        "left_minimums": have(bound & left, "a minimum number of partners"),
        "groups": f"Places share a limit in {counted(len(groups), 'group')}: "
        f"{examples(map(apart, groups), len(groups))}. Groups do not vote.",
    }
    return [sentences[key] for key in instance.rule_keys]


def market_sentence(instance: Instance, words: Words) -> str:
    """``928 students, and 46 projects with 928 seats: 14,359 acceptable pairs``"""
    right = int(instance.on_right.sum())
    text = words.count(len(instance.names) - right, words.first)
    if instance.kind != "roommates":
        capacities = instance.capacities[instance.on_right]
        text += f", and {words.count(right, 'right')}"
        text += f" with {counted(sum(capacities.tolist()), 'seat')}" * bool((capacities != 1).any())
    return f"{text}: {counted(len(instance.partners) // 2, 'acceptable pair')}"


def profiles(standing: Standing, words: Words) -> list[Profile]:
    found = []
    for side, (choices, single) in standing.rank_profile.items():
        bars = [Bar(name, sum(choices[band])) for name, band in bands(len(choices))]
        seats = side in words.seated
        bars += [Bar("unlisted", standing.unlisted[side])] if standing.unlisted else []
        bars.append(Bar("empty seat" if seats else "unmatched", single, unmatched=True))
        found.append(Profile(capital(words.noun(side).many) + ", by seat" * seats, bars))
    return found
