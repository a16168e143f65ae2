"""An answer as one page for a committee. The templates lay it out, and escape every value."""

import math
import os
from dataclasses import replace
from datetime import date
from fractions import Fraction
from functools import cache
from pathlib import PurePath
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from unpop.atomic import write_whole
from unpop.comparing import Comparison
from unpop.errors import refusal
from unpop.finding import find
from unpop.model.instance import Instance
from unpop.model.matching import HasInstance, Matching, Pairs, unpacked
from unpop.model.names import counted
from unpop.model.result import Found, Result, Summary
from unpop.model.rival import chain_of
from unpop.model.standing import rules_limit_blocking
from unpop.model.stop import Stop
from unpop.report import advice, drawing, nouns, options, views, wording
from unpop.report.nouns import Words
from unpop.report.text import safe
from unpop.surveying import instance_of, matching_of, standing_of

SEARCH_SECONDS = 2.0
_MOST_PAIRS_TO_SEARCH = 2_000
_TICKS = (0, Fraction(1, 4), Fraction(1, 2), 1, 2, 4, 16, math.inf)


def render_report(
    instance: Instance | HasInstance,
    matching: "Pairs | None",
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
    checked = Matching.from_pairs(*unpacked(instance, matching))
    if not isinstance(result, Result):
        raise refusal("result", "must be the Result of an audit")
    standing = standing_of(checked.instance, lambda: checked)
    return page_of(replace(result, standing=standing), None, source, summary)


def write_report(
    path: str | os.PathLike[str],
    answer: Result | Found | Comparison,
    *,
    source: str = "",
    time_limit: float = SEARCH_SECONDS,
) -> None:
    """Write the page that goes to a committee: one HTML file, with no script.

    Args:
        path: The file. An older one is replaced only by a complete new one.
        answer: From :func:`unpop.audit`, :func:`unpop.find` or :func:`unpop.compare`.
        source: What the page says it is about. By default, the file that the market came from.
        time_limit: In a small market, the seconds to spend on proving that a factor is the least.

    Raises:
        InputError: The file cannot be written, or the answer has been parted from its market.
    """
    if not isinstance(answer, Result | Found | Comparison):
        raise refusal("answer", "must be a Result, a Found or a Comparison")
    search = None
    if time_limit and (start := worth_searching_from(answer)) is not None:
        search = search_briefly(start, time_limit)
    try:
        write_whole(path, page_of(answer, search, source).encode())
    except OSError as error:
        raise refusal(os.fspath(path), f"cannot be written: {error.strerror}") from None


def worth_searching_from(answer: Result | Found | Comparison) -> Matching | None:
    """The answer's best matching, if a short search might prove that none has a lower factor."""
    if isinstance(answer, Found) and answer.lower_bound is not None and answer.audit:
        return None
    best = min(_audits(answer), key=lambda audit: audit.factor, default=None)
    if best is None or not 1 < best.factor < math.inf or best.standing is None:
        return None
    matching = matching_of(best.standing)
    if matching is None or len(matching.instance.partners) > 2 * _MOST_PAIRS_TO_SEARCH:
        return None
    # Under `as-many` a search speaks only of the largest matchings.
    is_covered = not matching.instance.rules.as_many or len(matching) == best.standing.largest_size
    return matching if is_covered else None


def search_briefly(start: Matching, seconds: float, stop: Stop | None = None) -> Found:
    return find(start.instance, "least-unpopular", start, time_limit=seconds, stop=stop)


def page_of(
    answer: Result | Found | Comparison, search: Found | None, source: str = "", summary: str = ""
) -> str:
    """The page. ``search`` is what is known of the least factor, beyond what the answer says."""
    matchings = [m for each in _audits(answer) if (m := matching_of(each.standing)) is not None]
    instance = instance_of(answer) if isinstance(answer, Found) else None
    if (instance := matchings[0].instance if matchings else instance) is None:
        cause = "has been copied or fetched without its market: use render_report for an audit"
        raise refusal("answer", cause)
    if isinstance(answer, Result):
        template, values = "audit.html", _of_audit(answer, matchings[0], search)
    elif isinstance(answer, Found):
        template, values = "options.html", options.of_found(answer, instance, search or answer)
    else:
        template, values = "options.html", options.of_comparison(answer, instance, search)
    paths = (*instance.captions.files, *(each.origin for each in matchings))
    files = list(dict.fromkeys(PurePath(path).name for path in paths if path))
    words = values["words"] if matchings else Words(instance.kind, instance.captions)
    # A summary opens with the kind and the sizes, which the page gives in the user's words.
    is_ours = summary.startswith(f"{instance.kind}: ")
    return (
        environment()
        .get_template(template)
        .render(
            values,
            source=source or next(iter(files), "a market"),
            files=files,
            today=date.today().isoformat(),
            market=views.market_sentence(instance, words),
            summary=summary.partition(" acceptable pair")[2].lstrip("s, ") if is_ours else summary,
            rules=views.rules(instance),
            warnings=list(map(instance.captions.reword, answer.warnings)),
        )
    )


def _audits(answer: Result | Found | Comparison) -> list[Result | Summary]:
    if isinstance(answer, Found):
        return [each for each in (answer.audit, answer.before) if each]
    return [answer] if isinstance(answer, Result) else list(answer.matchings.values())


def _of_audit(result: Result, matching: Matching, search: Found | None) -> dict[str, Any]:
    instance, standing, factor = matching.instance, result.standing, result.factor
    assert standing is not None
    words = Words.of(standing)
    chain = None if result.rival is None else chain_of(result.rival)
    allowed = " that the rules allow" if instance.rule_keys else ""
    lead = [wording.vote_sentence(chain), *wording.vote_notes(chain, words)]
    if advice.is_least(factor, search):
        lead.insert(0, f"No {advice.searched(search)} is popular.")
    return {
        "title": "Audit of",
        "words": words,
        "result": result,
        "standing": standing,
        "headline": advice.headline(factor, search),
        "is_good": result.popular or advice.is_least(factor, search),
        "lead": " ".join(lead),
        "step": advice.next_step(factor, chain, standing, search),
        "meaning": wording.factor_meaning(factor)
        if result.rival
        else f"There is no other matching{allowed} to compare it with.",
        "places": views.places(standing, words),
        "chain": chain,
        "rival": None if chain is None else views.rival_view(chain, instance, words),
        "profiles": views.profiles(standing, words),
        "blocking": views.blocking_view(matching, words),
        "rules_limit_blocking": rules_limit_blocking(instance),
        "probes": result.probes,
    }


@cache
def environment() -> Environment:
    made = Environment(
        loader=PackageLoader("unpop.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        # Markup is the template's own. Any other text has its control codes spelt out.
        finalize=lambda value: safe(value) if type(value) is str else value,
    )
    made.globals |= {"say": wording, "layout": drawing, "counted": counted, "ticks": _TICKS}
    made.filters |= {
        "grouped": "{:,}".format,
        "ratio": lambda ratio: "∞" if ratio == math.inf else str(ratio),
        "position": lambda ratio: round(100 * wording.position(ratio), 2),
        "capital": nouns.capital,
        "one_of": nouns.one_of,
    }
    return made
