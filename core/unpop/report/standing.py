"""A matching's standing in sentences: who has a place, what is empty, and how people fared."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from unpop.report.nouns import Words
from unpop.report.text import WIDTH, apart, listing
from unpop.report.wording import ordinal

if TYPE_CHECKING:
    from unpop.model.facts import Standing

_CHOICES_IN_A_LINE = 4


def placed_sentence(standing: Standing, words: Words) -> str:
    """``30 of 31 people``, or ``all 8 students``."""
    total = standing.people[words.first]
    everyone = words.count(total, words.first)
    text = f"{standing.placed:,} of {everyone}"
    if standing.placed == total > 1:
        text = f"both {words.noun(words.first).many}" if total == 2 else f"all {everyone}"
    return f"{text}, in {standing.size:,} pairs" if "left" in words.seated else text


def room_sentence(standing: Standing, words: Words) -> str:
    """Whether more could be placed; nothing if nobody is left to place."""
    most, by_seat = standing.largest_size, "left" in words.seated
    if most > standing.size:
        if by_seat:
            return f"Up to {most:,} pairs could be made."
        return f"Up to {most * (1 + (words.kind == 'roommates')):,} could be placed."
    if by_seat and standing.rank_profile["left"].single:
        return "No matching has more pairs."
    return "No matching places more." if standing.unmatched else ""


def unplaced_names(standing: Standing, words: Words) -> Iterator[str]:
    return (apart(words.name(name, words.first)) for name in standing.unmatched)


def empty_names(standing: Standing, words: Words) -> Iterator[str]:
    """``Bees (2)``, or just ``Maps`` for one seat."""
    for name, seats in standing.empty_seats.items():
        yield apart(words.name(name, "right")) + (f" ({seats:,})" if seats > 1 else "")


def place_lines(standing: Standing, words: Words, whole: bool) -> list[str]:
    """Who is placed, who is not, and which seats are empty."""
    placed = f"Placed: {placed_sentence(standing, words)}. {room_sentence(standing, words)}"
    return [placed.rstrip(), *gap_lines(standing, words, whole)]


def gap_lines(standing: Standing, words: Words, whole: bool) -> list[str]:
    """Who has no place, and which seats are empty."""

    def line(opening: str, names: Iterable[str], total: int) -> str:
        return f"{opening}{listing(names, total, None if whole else WIDTH - 1 - len(opening))}."

    lines = []
    if standing.unmatched:
        opening = "No partner: " if words.kind == "roommates" else "No place: "
        lines.append(line(opening, unplaced_names(standing, words), len(standing.unmatched)))
    if empty := standing.empty_seats:
        opening = f"Empty seats: {sum(empty.values()):,}, at "
        lines.append(line(opening, empty_names(standing, words), len(empty)))
    elif words.kind != "roommates":
        lines.append("Empty seats: none.")
    return lines


def fare_lines(standing: Standing, words: Words, whole: bool) -> list[str]:
    """Who got which choice, and the blocking pairs."""
    choices = standing.rank_profile[words.first].choices
    most = len(choices) if whole or len(choices) == _CHOICES_IN_A_LINE + 1 else _CHOICES_IN_A_LINE
    counts = {f"got {ordinal(rank)}": count for rank, count in enumerate(choices[:most], 1)}
    counts |= {
        "lower": sum(choices[most:]),
        "unlisted": (standing.unlisted or {}).get(words.first, 0),
    }
    shown = ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)
    lines = [f"Choices: {shown}."] if shown else []
    if not (total := standing.blocking_pairs):
        return [*lines, "Blocking pairs: none."]
    if whole or total == 1:
        pairs = listing(map(words.pair, standing.blocking), total, None)
        return [*lines, f"Blocking pairs: {total:,} ({pairs})."]
    return [*lines, f"Blocking pairs: {total:,}, such as {words.pair(standing.blocking[0])}."]
