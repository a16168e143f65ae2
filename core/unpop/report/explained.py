"""An explanation in words."""

from unpop.model.explanation import Choice, Explanation, Option, Partner
from unpop.model.facts import Vote
from unpop.model.names import counted
from unpop.model.rival import chain_of
from unpop.report.moves import chain_lines
from unpop.report.nouns import Words, capital
from unpop.report.text import SCREEN, Row, listing
from unpop.report.wording import ordinal

_MOST_OPTIONS, _MOST_HOLDERS = 10, 6


def explanation_lines(answer: Explanation, whole: bool = False) -> list[str]:
    """What the person has, then a paragraph for each option that they would rather have."""
    words = Words(answer.kind, answer._captions)
    person = words.name(answer.person, answer.side)
    held = (f"{words.partner(p.name, answer.side)} ({_choice(p.rank)})" for p in answer.partners)
    has = listing(held, len(answer.partners), None) or "no place"
    rather = counted(len(answer.options), "other") if answer.options else "nothing else"
    if not answer.partners and answer.options:
        rather = f"any of {len(answer.options):,}" if answer.options[1:] else "this"
    lines = [f"{person} has {has}, and would rather have {rather}."]
    ranks = {
        each.rank for each in (*answer.partners, *answer.options) if isinstance(each.rank, int)
    }
    if ranks and len(ranks) < max(ranks):
        lines.append("The other choices above that were dropped in reading: see the warnings.")
    shown = answer.options[: None if whole else _MOST_OPTIONS]
    for option in shown:
        name = words.partner(option.name, answer.side)
        lines += ["", f"{capital(_choice(option.rank))}: {name}"]
        said = _option_lines(answer, option, words, whole)
        lines += [line and (line if isinstance(line, Row) else f"  {line}") for line in said]
    if hidden := len(answer.options) - len(shown):
        lines += ["", f"And {counted(hidden, 'more option')} (--all lists them)."]
    return lines


def _option_lines(answer: Explanation, option: Option, words: Words, whole: bool) -> list[str]:
    person, name = words.name(answer.person, answer.side), words.partner(option.name, answer.side)
    lines = [f"{each.reason}." for each in option.obstacles]
    if not lines:
        lines = [f"{name} has room, and no rule stands in the way."]
    if option.their_rank is not None:
        lines.append(f"For {name}, {person} is {_choice(option.their_rank)}.")
    shown = option.holders[0 if whole else -_MOST_HOLDERS :]
    if shown:
        hidden = len(option.holders) - len(shown)
        lines.append(f"Held by {hidden:,} others, and by:" if hidden else "Held by:")
        lines += [f"  {_holder(each, name, words, answer.side)}" for each in shown]
    if option.chain is None:
        return [*lines, f"No chain of moves can give it to {person}."]
    chain = chain_of(option.chain)
    vote = Vote.of(chain)
    objections = counted(vote.votes_against, "objection") if vote.votes_against else "no objection"
    if (chain.weights[chain.votes < 0] != 1).any():
        objections += f" by weight, from {sum(vote.worse_off.values()):,} who would be worse off"
    lines.append(f"The gentlest chain of moves that gives it to {person} has {objections}:")
    return lines + chain_lines(chain, words, None if whole else SCREEN, "then", "    ")


def _holder(holder: Partner, option: str, words: Words, side: str | None) -> str:
    text = f"{words.name(holder.name, side)}: "
    views = []
    if holder.their_rank is not None:
        views.append(
            "not on their list"
            if holder.their_rank == "unlisted"
            else f"their {_choice(holder.their_rank)}"
        )
    if holder.rank is not None:
        views.append(f"{_choice(holder.rank)} for {option}")
    return text + ", and ".join(views)


def _choice(rank: Choice) -> str:
    return f"{ordinal(rank)} choice" if isinstance(rank, int) else "unlisted"
