"""Fractions, progress, rivals and answers, to and from messages that hold them whole."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import cache
from typing import Any, TypeAlias

from google.protobuf.message import Message

from unpop.collector import collector_paused
from unpop.model.chain import SIDE_CODES, UNLISTED, Chain
from unpop.model.result import Found, Move, Pair, Progress, Ratio, Result, Rival, Summary
from unpop.model.rival import rival_along
from unpop.v1 import instance_pb2, result_pb2
from unpop.wire.durations import decode_duration, put_duration
from unpop.wire.enums import GOALS, OUTCOMES, SIDES
from unpop.wire.facts import decode_standing, decode_vote, standing_fields

Fields: TypeAlias = Any
"""A message as a dict, None for unset. Constructors take these nested, which is the fastest way."""
_LONG_RIVAL = 10_000
"""Past this many moves, a rival's lists are made on first use, as the solver's own are."""


def _optional(message: Message, field: str) -> Any:
    return getattr(message, field) if message.HasField(field) else None


def encode_ratio(ratio: Ratio) -> result_pb2.Fraction:
    message = result_pb2.Fraction()
    _put_ratio(message, ratio)
    return message


def _put_ratio(message: result_pb2.Fraction, ratio: Ratio) -> None:
    if type(ratio) is not Fraction and ratio == math.inf:
        message.numerator, message.text = 1, "inf"
        return
    exact = ratio if type(ratio) is Fraction else Fraction(ratio)
    message.numerator, message.denominator = exact.as_integer_ratio()
    message.text = str(exact)


def decode_ratio(message: result_pb2.Fraction) -> Ratio:
    return Fraction(message.numerator, message.denominator) if message.denominator else math.inf


def encode_progress(progress: Progress) -> result_pb2.Progress:
    message = result_pb2.Progress()
    message.step = progress.step
    _put_ratio(message.lower, progress.lower)
    _put_ratio(message.upper, progress.upper)
    put_duration(message.elapsed, progress.seconds)
    if progress.k is not None:
        _put_ratio(message.k, progress.k)
    if progress.above is not None:
        message.above = bool(progress.above)
    return message


def decode_progress(message: result_pb2.Progress) -> Progress:
    k = message.k
    return Progress(
        step=message.step,
        lower=decode_ratio(message.lower),
        upper=decode_ratio(message.upper),
        seconds=decode_duration(message.elapsed),
        k=Fraction(k.numerator, k.denominator) if k.denominator else None,
        above=_optional(message, "above"),
    )


def pair_fields(pairs: Iterable[Pair]) -> Iterator[Fields]:
    return ({"left": left, "right": right} for left, right in pairs)


def decode_pairs(pairs: Iterable[instance_pb2.Pair]) -> list[Pair]:
    return [(pair.left, pair.right) for pair in pairs]


def _move_fields(moves: Iterable[Move]) -> Iterator[Fields]:
    return (vars(move) | {"side": SIDES.encode(move.side)} for move in moves)


def _decode_moves(moves: Iterable[result_pb2.Move]) -> list[Move]:
    # No name is empty and no rank is 0, so the zero value can only mean unset.
    with collector_paused():
        return [
            Move(
                move.name,
                SIDES.decode(move.side, "side"),
                move.before or None,
                move.after or None,
                move.rank_before or None,
                move.rank_after or None,
                move.vote,
                move.weight,
                move.unlisted_before,
                move.unlisted_after,
                move.reason or None,
            )
            for move in moves
        ]


def _decode_chain(moves: Iterable[result_pb2.Move]) -> Chain:
    """The same, with no :class:`Move` made."""
    side_code = cache(lambda side: SIDE_CODES.index(SIDES.decode(side, "side")))
    rows = (
        (
            move.name,
            side_code(move.side),
            move.before or None,
            move.after or None,
            UNLISTED if move.unlisted_before else move.rank_before,
            UNLISTED if move.unlisted_after else move.rank_after,
            move.vote,
            move.weight,
            move.reason or None,
        )
        for move in moves
    )
    with collector_paused():
        return Chain.from_rows(rows)


def rival_fields(rival: Rival) -> Fields:
    return {
        "votes_for": rival.votes_for,
        "votes_against": rival.votes_against,
        "add": pair_fields(rival.add),
        "remove": pair_fields(rival.remove),
        "better_off": rival.better_off,
        "worse_off": rival.worse_off,
        "moves": _move_fields(rival.moves),
    }


def decode_rival(message: result_pb2.Rival) -> Rival:
    if len(message.moves) > _LONG_RIVAL:
        votes = message.votes_for, message.votes_against
        return rival_along(lambda: _decode_chain(message.moves), *votes)
    return Rival(
        add=decode_pairs(message.add[:]),
        remove=decode_pairs(message.remove[:]),
        better_off=message.better_off[:],
        worse_off=message.worse_off[:],
        votes_for=message.votes_for,
        votes_against=message.votes_against,
        moves=_decode_moves(message.moves[:]),
    )


def audit_fields(result: Result) -> Fields:
    return {
        "factor": encode_ratio(result.factor),
        "popular": result.popular,
        "margin": result.margin,
        "rival": result.rival and rival_fields(result.rival),
        "warnings": result.warnings,
        "probes": map(encode_progress, result.probes),
        "standing": result.standing and standing_fields(result.standing),
    }


def decode_audit(message: result_pb2.AuditResult, certificate: dict[str, Any] | None) -> Result:
    return Result(
        factor=decode_ratio(message.factor),
        margin=_optional(message, "margin"),
        rival=decode_rival(message.rival) if message.HasField("rival") else None,
        warnings=message.warnings[:],
        certificate=certificate,
        probes=list(map(decode_progress, message.probes[:])),
        standing=decode_standing(message.standing) if message.HasField("standing") else None,
    )


def found_fields(found: Found) -> Fields:
    return {
        "goal": GOALS.encode(found.goal),
        "outcome": OUTCOMES.encode(found.outcome),
        "matching_size": None if found.matching is None else len(found.matching),
        "audit": found.audit and audit_fields(found.audit),
        "proven": bool(found.proven),
        "lower_bound": None if found.lower_bound is None else encode_ratio(found.lower_bound),
        "moves": _move_fields(found.moves),
        "lottery_seed": found.lottery_seed,
        "warnings": found.warnings,
        "clashes": found.clashes,
        "before": found.before and _summary_fields(found.before),
        "vote": found.vote and found.vote.to_dict(),
    }


def _summary_fields(summary: Summary) -> Fields:
    return {
        "factor": encode_ratio(summary.factor),
        "margin": summary.margin,
        "standing": summary.standing and standing_fields(summary.standing),
    }


def _decode_summary(message: result_pb2.Summary) -> Summary:
    factor, standing = decode_ratio(message.factor), decode_standing(message.standing)
    return Summary.of(factor, message.margin, standing)


def decode_found(
    message: result_pb2.FindResult, matching: list[Pair], certificate: dict[str, Any] | None
) -> Found:
    return Found(
        goal=GOALS.decode(message.goal, "goal"),
        outcome=OUTCOMES.decode(message.outcome, "outcome"),
        matching=matching if message.HasField("matching_size") else None,
        audit=decode_audit(message.audit, certificate) if message.HasField("audit") else None,
        proven=message.proven,
        lower_bound=decode_ratio(message.lower_bound) if message.HasField("lower_bound") else None,
        moves=_decode_moves(message.moves),
        lottery_seed=_optional(message, "lottery_seed"),
        warnings=list(message.warnings),
        clashes=list(message.clashes),
        before=_decode_summary(message.before) if message.HasField("before") else None,
        vote=decode_vote(message.vote) if message.HasField("vote") else None,
    )
