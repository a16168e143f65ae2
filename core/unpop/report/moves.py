"""Moves as a table for the terminal, cut to the room that there is."""

from collections.abc import Sequence

from unpop.model.chain import NO_TEXT, Chain, Move
from unpop.model.names import counted
from unpop.report.nouns import Words
from unpop.report.text import height, more, rows_that_fit, table
from unpop.report.wording import VOTES, choice

_ROOM_FOR_A_TABLE = 6


def chain_lines(
    chain: Chain, words: Words, room: int | None, then: str = "in the rival", indent: str = "  "
) -> list[str]:
    """Who moves in a rival, and which rules link the moves. With no ``room``, all of it."""
    bound = chain[chain.reasons != NO_TEXT]
    reasons = [f"  {move.reason}." for move in bound[:room].moves()]
    reasons = ["", "Why these moves go together:", *reasons] if reasons else []
    firsts = chain.path_ends()[1:, 0].tolist()
    if room is None:
        return [*move_table(chain, words, ("now", then), None, firsts, indent), *reasons]
    if reasons and height(reasons) > room - _ROOM_FOR_A_TABLE:
        reasons = ["Rules tie these moves together (--all says how)."]
    most = rows_that_fit(int((~chain.is_house).sum()), room - height(reasons))
    for rows in range(most, -1, -1):  # Long names make a row wrap.
        lines = [*move_table(chain, words, ("now", then), rows, firsts, indent), *reasons]
        if height(lines) <= room:
            break
    return lines


def move_table(
    chain: Chain,
    words: Words,
    headings: tuple[str, str],
    most: int | None,
    breaks: Sequence[int] = (),
    indent: str = "  ",
) -> list[str]:
    """An empty line stands before each of the moves in ``breaks``, if the table is whole."""
    people = chain[~chain.is_house]
    if most == 0:
        return [f"{indent}{counted(len(people), 'move')} (--all lists them)"]
    shown = list(map(words.move, people[:most].moves()))
    weighted = any(move.weight != 1 for move in shown)
    shared = sides_share_names(shown)
    rows = [
        (
            move.name,
            words.noun(move.side).tag if shared else "",
            _partner(move.before, move.rank_before, move.unlisted_before),
            _partner(move.after, move.rank_after, move.unlisted_after),
            VOTES[move.vote],
            f"{move.weight:,}" if weighted else "",
        )
        for move in shown
    ]
    header = ("who", "side" if shared else "", *headings, "vote", "weight" if weighted else "")
    lines = table([header, *rows], indent)
    for at in reversed(breaks if len(shown) == len(people) else ()):
        if (above := int((~chain[:at].is_house).sum())) < len(shown):
            lines.insert(1 + above, "")
    return [*lines, *more(len(people) - len(shown))]


def sides_share_names(moves: Sequence[Move]) -> bool:
    """Whether some name in these moves stands for one on each side."""
    names: dict[str | None, set[str | None]] = {"left": set(), "right": set()}
    for move in moves:
        if move.side:
            names[move.side].add(move.name)
            names["left" if move.side == "right" else "right"] |= {move.before, move.after}
    return bool(names["left"] & names["right"] - {None})


def _partner(name: str | None, rank: int | None, unlisted: bool) -> str:
    place = choice(rank, unlisted) + (" choice" if rank else "")
    return f"{name} ({place})" if place else "(nobody)"
