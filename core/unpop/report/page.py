"""Gathering what the page says. The template only lays it out, and escapes every value."""

import math
from fractions import Fraction
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from unpop.comparing import rank_profile
from unpop.errors import refusal
from unpop.model.arrays import NOBODY
from unpop.model.instance import Instance
from unpop.model.matching import Matching, Pairs
from unpop.model.moves import describe_moves
from unpop.model.names import counted
from unpop.model.result import Move, Result
from unpop.model.standing import blocking_pairs, free_seats, held_entries
from unpop.report import drawing, wording
from unpop.report.text import safe

MOST_MOVES = 2_000
MOST_BLOCKING_PAIRS = 50
_MOST_CHOICES = 10
_BANDS = (0, 1, 2, 3, 4, 5, 10, 20, 50, 100, 200, 500)
"""With more than ``_MOST_CHOICES``, a bar holds the choices between two of these."""
_SHORT_CHAIN = 32
"""A longer chain goes to the end of the page, so as not to bury the rest."""
_TICKS = (0, Fraction(1, 4), Fraction(1, 2), 1, 2, 4, 16, math.inf)


class Bar(NamedTuple):
    label: str
    amount: int
    unmatched: bool = False


class Profile(NamedTuple):
    """How one side fared."""

    title: str
    bars: list[Bar]


def render_report(
    instance: Instance,
    matching: Pairs,
    result: Result,
    *,
    source: str = "a matching",
    summary: str = "",
) -> str:
    """An audit as one self-contained HTML page, with no script, to be mailed and printed.

    Args:
        instance: The market.
        matching: The matching that was audited.
        result: Its audit, from :func:`unpop.audit` or from a service.
        source: What the page says it is an audit of, such as a file's name.
        summary: A line on what was read, such as ``Market.summary``.

    Raises:
        InputError: The matching was refused, or ``result`` is not an audit.
    """
    matching = Matching.from_pairs(instance, matching)
    if not isinstance(result, Result):
        raise refusal("result", "must be the Result of an audit")
    moves = result.rival.moves if result.rival else []
    blocking = blocking_pairs(matching)
    template = _environment().get_template("report.html")
    return template.render(
        source=source,
        summary=summary or _summary(instance),
        kind=instance.kind,
        pairs=len(matching),
        result=result,
        rival=result.rival,
        infinite=result.factor == math.inf,
        headline=_headline(result),
        meaning=_meaning(result),
        rows=drawing.lay_out(moves, MOST_MOVES) if moves else [],
        cycle=drawing.is_cycle(moves),
        long_chain=len(moves) > _SHORT_CHAIN,
        most_moves=MOST_MOVES,
        weighted=any(move.weight != 1 for move in moves if not wording.is_house(move)),
        sides_share_names=instance.directories[0] is not instance.directories[1],
        is_seat=lambda move: _is_seat(instance, move),
        profiles=_profiles(matching),
        blocking_count=len(blocking),
        blocking=_blocking_rows(matching, blocking[:MOST_BLOCKING_PAIRS].tolist()),
        ticks=_TICKS,
    )


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("unpop.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        # Markup is the template's own. Any other text has its control codes spelt out.
        finalize=lambda value: safe(value) if type(value) is str else value,
    )
    environment.globals |= {"words": wording, "layout": drawing, "counted": counted}
    environment.filters |= {
        "grouped": "{:,}".format,
        "ratio": lambda ratio: "∞" if ratio == math.inf else str(ratio),
        "position": lambda ratio: round(100 * wording.position(ratio), 2),
    }
    return environment


def _summary(instance: Instance) -> str:
    pairs = counted(len(instance.partners) // 2, "acceptable pair")
    return f"{instance.kind}: {counted(len(instance.names), 'name')}, {pairs}"


def _headline(result: Result) -> str:
    if result.factor == math.inf:
        return "Not popular: this matching would lose unopposed"
    if not result.popular:
        return "Not popular: this matching would be outvoted"
    return "Popular: this matching cannot be outvoted"


def _meaning(result: Result) -> str:
    """What the factor says, for a reader who has never met one."""
    if result.factor == math.inf:
        return "Not Pareto optimal: some can gain at no cost to anyone whose vote counts."
    if result.rival is None:
        return "There is no other matching to compare it with."
    if result.factor == 0:
        return "No other matching would get a single vote."
    if result.factor == 1:
        return "The best that another matching can do is to draw with this one."
    ratio = Fraction(result.factor)
    return (
        "The best odds that another matching gets in a vote against this one: "
        f"{ratio.numerator:,} to {ratio.denominator:,}."
    )


def _is_seat(instance: Instance, move: Move) -> bool:
    """Whether this move is one seat of several."""
    person = instance.directories[move.side == "right"].exact[move.name]
    return bool(instance.capacities[person] > 1)


def _profiles(matching: Matching) -> list[Profile]:
    instance = matching.instance
    profiles = []
    for side, (choices, single) in rank_profile(matching).items():
        bars = _choice_bars(choices)
        seats = side == "right" and bool((instance.capacities > 1).any())
        bars.append(Bar("empty seat" if seats else "unmatched", single, unmatched=True))
        profiles.append(Profile(_side_title(instance, side, seats), bars))
    return profiles


def _choice_bars(choices: list[int]) -> list[Bar]:
    worst = len(choices)
    ends = range(worst) if worst <= _MOST_CHOICES else [end for end in _BANDS if end < worst]
    return [
        Bar(
            wording.ordinal(start + 1) + (f" to {wording.ordinal(end)}" if end > start + 1 else ""),
            sum(choices[start:end]),
        )
        for start, end in pairwise([*ends, worst])
    ]


def _side_title(instance: Instance, side: str, seats: bool) -> str:
    if instance.kind != "marriage":
        return "Applicants" if instance.kind == "houses" else "Everyone"
    members = (instance.on_right == (side == "right")).nonzero()[0]
    names = [instance.names[person] for person in members[:2]] + ["…"] * (len(members) > 2)
    title = f"{side.capitalize()} side{', by seat' if seats else ''}"
    return f"{title} ({', '.join(names)})" if names else title


def _blocking_rows(matching: Matching, entries: list[int]) -> list[tuple[Move, Move]]:
    """Each pair as the two moves that would form it, from the seats that its ends like least."""
    instance, held, free = matching.instance, held_entries(matching), free_seats(matching)

    def worst_seat(entry: int) -> int:
        person = instance.owners[entry]
        start, end = instance.offsets[person : person + 2]
        return NOBODY if free[person] else int(start + np.flatnonzero(held[start:end])[-1])

    ends = [end for entry in entries for end in (entry, int(instance.twins[entry]))]
    moves = describe_moves(instance, np.array([worst_seat(end) for end in ends]), np.array(ends))
    return list(zip(moves[::2], moves[1::2], strict=True))
