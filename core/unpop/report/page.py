"""Gathering what the page says. The template only lays it out, and escapes every value."""

import math
from fractions import Fraction
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from unpop.comparing import rank_profiles
from unpop.errors import quote, refusal
from unpop.model.arrays import Flags, Indexes
from unpop.model.chain import AFTER, BEFORE, NO_TEXT, Chain
from unpop.model.instance import Instance
from unpop.model.matching import Matching, Pairs
from unpop.model.moves import describe_moves
from unpop.model.names import counted, examples
from unpop.model.result import Move, Result
from unpop.model.rival import chain_of
from unpop.model.standing import blocking_pairs, rules_limit_blocking, seats_given_up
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


class RivalView(NamedTuple):
    """A rival's size, and as many of its moves as the page shows."""

    length: int
    removed: int
    added: int
    paths: int
    """0 for a cycle."""
    long: bool
    weighted: bool
    has_reasons: bool
    moves: list[Move]
    strands: list[drawing.Strand]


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
        InputError: The matching was refused, or ``result`` is not an audit of this market.
    """
    matching = Matching.from_pairs(instance, matching)
    if not isinstance(result, Result):
        raise refusal("result", "must be the Result of an audit")
    chain = None if result.rival is None else chain_of(result.rival)
    blocking = blocking_pairs(matching)
    template = _environment().get_template("report.html")
    return template.render(
        source=source,
        summary=summary or _summary(instance),
        kind=instance.kind,
        pairs=len(matching),
        result=result,
        chain=chain,
        rival=None if chain is None else _rival(chain),
        rules=_rules(instance),
        rules_limit_blocking=rules_limit_blocking(instance),
        infinite=result.factor == math.inf,
        headline=_headline(result),
        meaning=_meaning(result, instance),
        sides_share_names=instance.directories[0] is not instance.directories[1],
        is_seat=lambda move: _is_seat(instance, move),
        profiles=_profiles(matching),
        blocking_count=len(blocking),
        blocking=_blocking_rows(matching, blocking[:MOST_BLOCKING_PAIRS]),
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


def _rival(chain: Chain) -> RivalView:
    return RivalView(
        length=len(chain),
        removed=int(chain.leads(BEFORE).sum()),
        added=int(chain.leads(AFTER).sum()),
        paths=len(chain.path_ends()),
        long=len(chain) > _SHORT_CHAIN,
        weighted=bool((chain.weights[~chain.is_house] != 1).any()),
        has_reasons=bool((chain.reasons != NO_TEXT).any()),
        moves=chain[:MOST_MOVES].moves(),
        strands=drawing.lay_out(chain, MOST_MOVES),
    )


def _rules(instance: Instance) -> list[str]:
    """A sentence for each rule in force."""
    rules, left = instance.rules, ~instance.on_right
    bound = np.zeros_like(left) if rules.minimums is None else rules.minimums > 0

    def have(people: Flags, what: str) -> str:
        count = int(people.sum())
        shown = examples((instance.names[at] for at in np.flatnonzero(people)), count)
        return f"{shown} {'has' if count == 1 else 'have'} {what}."

    groups = rules.groups.names if rules.groups else ()
    sentences = {
        "unlisted": "Anyone may be placed off their list. That is worse than any listed choice, "
        "and better than no place.",
        "rivals": "A rival must have at least as many pairs as this matching.",
        "forced": f"Every matching must keep {counted(len(rules.forced), 'forced pair')}.",
        "forbidden": f"The rules forbid {counted(len(rules.forbidden), 'pair')}.",
        "minimums": have(bound & ~left, "a minimum number of partners"),
        "left_capacities": have(
            (instance.capacities > 1) & left, "several seats, each with a vote"
        ),
        "left_minimums": have(bound & left, "a minimum number of partners"),
        "groups": f"Places share a limit in {counted(len(groups), 'group')}: "
        f"{examples(groups, len(groups))}. Groups do not vote.",
    }
    return [sentences[key] for key in instance.rule_keys]


def _summary(instance: Instance) -> str:
    pairs = counted(len(instance.partners) // 2, "acceptable pair")
    return f"{instance.kind}: {counted(len(instance.names), 'name')}, {pairs}"


def _headline(result: Result) -> str:
    if result.factor == math.inf:
        return "Not popular: this matching would lose unopposed"
    if not result.popular:
        return "Not popular: this matching would be outvoted"
    return "Popular: this matching cannot be outvoted"


def _meaning(result: Result, instance: Instance) -> str:
    """What the factor says, for a reader who has never met one."""
    if result.factor == math.inf:
        return "Not Pareto optimal: some can gain at no cost to anyone whose vote counts."
    if result.rival is None:
        allowed = " that the rules allow" if instance.rule_keys else ""
        return f"There is no other matching{allowed} to compare it with."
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
    person = instance.directories[move.side == "right"].exact.get(move.name)
    if person is None:
        raise refusal("result", f"is of another market: this one has no {quote(move.name)}")
    return bool(instance.capacities[person] > 1)


def _profiles(matching: Matching) -> list[Profile]:
    instance = matching.instance
    profiles, (sides, unlisted) = [], rank_profiles(matching)
    for side, (choices, single) in sides.items():
        bars = _choice_bars(choices) + ([Bar("unlisted", unlisted[side])] if unlisted else [])
        seats = bool((instance.capacities[instance.on_right == (side == "right")] > 1).any())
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
        return "Applicants" + ", by seat" * seats if instance.kind == "houses" else "Everyone"
    members = (instance.on_right == (side == "right")).nonzero()[0]
    names = [instance.names[person] for person in members[:2]] + ["…"] * (len(members) > 2)
    title = f"{side.capitalize()} side{', by seat' if seats else ''}"
    return f"{title} ({', '.join(names)})" if names else title


def _blocking_rows(matching: Matching, entries: Indexes) -> list[tuple[Move, Move]]:
    """Each pair as the two moves that would form it."""
    instance = matching.instance
    before = np.column_stack(seats_given_up(matching, entries)).ravel()
    after = np.column_stack([entries, instance.twins[entries]]).ravel()
    moves = describe_moves(instance, before, after)
    return list(zip(moves[::2], moves[1::2], strict=True))
