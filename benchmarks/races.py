"""The fast method beside its peers, family by family."""

import statistics

from benchmarks import markets, tables
from benchmarks.checks import check_against_peers
from benchmarks.contestants import PEERS, run_fast, run_lemon

_PEOPLE = 100_000
_SMALL_FAMILIES = [
    "roommates-stable-weighted",
    "marriage-serial",
    "marriage-stable-weighted",
    "hospitals-serial-small",
    "houses-serial",
]


def families(options):
    """The factor beside LEMON, on the spread-out and clustered families."""
    names = options.families or markets.SPREAD_OUT + markets.CLUSTERED
    ratios = _beside_lemon("The factor", names, "factor", options, timeout=60)
    clustered = [ratio for name, ratio in ratios.items() if "clustered" in name]
    spread = [ratio for name, ratio in ratios.items() if "clustered" not in name]
    tables.targets(
        *_at_least("spread-out, geometric mean", statistics.geometric_mean, spread, 20),
        *_at_least("spread-out, lowest", min, spread, 8),
        *_at_least("clustered, lowest", min, clustered, 3),
    )


def margin(options):
    """The factor and the margin together, beside LEMON's margin alone."""
    names = options.families or markets.SPREAD_OUT + markets.CLUSTERED
    ratios = list(_beside_lemon("The margin", names, "margin", options, timeout=60).values())
    tables.targets(*_at_least("geometric mean", statistics.geometric_mean, ratios, 1))


def shapes(options):
    """The factor beside LEMON, on markets built to be hard."""
    names = options.families or markets.HARD
    ratios = list(_beside_lemon("Hard shapes", names, "factor", options, timeout=10).values())
    tables.targets(*_at_least("lowest", min, ratios, 1))


def peers(options):
    """Small markets of every kind, beside LEMON, rustworkx and the paper method."""
    people, timeout = options.people or 150, options.timeout or 60
    tables.heading(f"Every peer, at {people:,} people")
    tables.header("family", "factor", "unpop", *PEERS)
    for family in options.families or _SMALL_FAMILIES:
        market = markets.make(family, people, options.seed)
        ours = run_fast(market, "factor", timeout)
        runs = {name: run(market, "factor", timeout) for name, run in PEERS.items()}
        check_against_peers(family, market, "factor", ours, runs)
        tables.row(family, ours.answer, *map(tables.duration, [ours, *runs.values()]))


def _beside_lemon(title, names, question, options, timeout):
    """Print a table, and return each family's speed-up. It is 0 where we ran out of time."""
    people, timeout = options.people or _PEOPLE, options.timeout or timeout
    tables.heading(f"{title}, at {people:,} people")
    tables.header("family", question, "unpop", "LEMON", "speed-up")
    ratios = {}
    for family in names:
        market = markets.make(family, people, options.seed)
        ours, theirs = run_fast(market, question, timeout), run_lemon(market, question, timeout)
        check_against_peers(family, market, question, ours, {"LEMON": theirs})
        answer = theirs.answer if ours.answer is None else ours.answer
        durations = map(tables.duration, (ours, theirs))
        tables.row(
            family, "" if answer is None else answer, *durations, tables.speedup(ours, theirs)
        )
        if ours.answer is None:
            ratios[family] = 0
        elif theirs.seconds is not None:
            ratios[family] = theirs.seconds / ours.seconds
    return ratios


def _at_least(what, summary, ratios, target):
    """A row for `tables.targets`, or no row if none of its families were run."""
    if 0 in ratios:
        yield what, "out of time", f"{target}x or more", False
    elif ratios:
        yield what, tables.times(summary(ratios)), f"{target}x or more", summary(ratios) >= target
