"""Yardsticks that need no peer: the whole command, a million people, seats, the first compile."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import unpop
from benchmarks import columnar, markets, tables
from benchmarks.checks import check_by_certificate, require_equal
from benchmarks.contestants import run_fast
from benchmarks.graphs import LIST_LENGTH

_FAMILIES = ["roommates-serial", "marriage-stable-weighted", "roommates-serial-clustered"]
_JSON_LOAD = "import json, sys; json.load(open(sys.argv[1]))"
_WARM_UP = "from unpop.solver import {0}; {0}.warm_up()"


def command(options):
    """The whole of `unpop audit FILE`, beside a process that only parses the file."""
    people = options.people or 100_000
    tables.heading(f"The whole command, at {people:,} people")
    tables.header("family", "file", "`json.load`", "`unpop audit`", "ratio")
    ratios = []
    for family in options.families or [*_FAMILIES, "marriage-greedy-ties"]:
        market = markets.make(family, people, options.seed)
        factor = unpop.audit(*market).factor
        text = json.dumps(market.instance.to_dict() | {"matching": market.matching.to_pairs()})
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "market.json"
            path.write_text(text)
            parses, audits = [], []
            for _ in range(3):
                parses.append(_python("-c", _JSON_LOAD, path)[0])
                seconds, printed = _python("-m", "unpop_cli", "audit", path, "--json")
                require_equal(
                    f"{family}, by the command", json.loads(printed)["factor"], str(factor)
                )
                audits.append(seconds)
        parsing, auditing = statistics.median(parses), statistics.median(audits)
        ratios.append(auditing / parsing)
        durations = map(tables.seconds, (parsing, auditing))
        tables.row(family, f"{len(text) / 1e6:.0f} MB", *durations, tables.times(ratios[-1]))
    tables.targets(tables.at_most("highest ratio", max(ratios), 8))


def million(options):
    """A million people from columns, beside a tenth as many: time and peak memory."""
    people = options.people or 1_000_000
    tables.heading(f"{people:,} people beside {people // 10:,}")
    tables.header("family", "people", "factor", "reading", "audit", "ratio", "peak memory")
    ratios, peaks = [], []
    for family in options.families or _FAMILIES:
        small, large = (
            _from_columns(family, size, options.seed) for size in (people // 10, people)
        )
        ratios.append(large["audit"] / small["audit"])
        peaks.append(large["peak"] / 1e9)
        for size, run, ratio in [
            (people // 10, small, ""),
            (people, large, tables.times(ratios[-1])),
        ]:
            durations = map(tables.seconds, (run["reading"], run["audit"]))
            tables.row(
                family, f"{size:,}", run["factor"], *durations, ratio, f"{run['peak'] / 1e9:.2f} GB"
            )
    tables.targets(
        tables.at_most("highest ratio", max(ratios), 20),
        ("highest peak memory", f"{max(peaks):.2f} GB", "under 2 GB", max(peaks) < 2),
    )


def _from_columns(family, people, seed):
    market = markets.make(family, people, seed)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "market.npz"
        columnar.save(market, path)
        run = json.loads(_python("-m", "benchmarks.columnar", path)[1])
    check_by_certificate(family, market, "factor", run["factor"])
    return run


def national(options):
    """60,000 residents and 3,500 hospitals, beside a one-to-one market with as many entries."""
    people, timeout = options.people or 63_500, options.timeout or 60
    tables.heading(f"Residents and hospitals, {people:,} in all")
    tables.header("family", "entries", "factor", "with seats", "one-to-one", "ratio")
    ratios = []
    chosen = [family for family in options.families if family.startswith("hospitals-")]
    rests = ["serial", "serial-correlated", "stable", "stable-correlated", "stable-weighted"]
    for family in chosen or [f"hospitals-{rest}" for rest in rests]:
        market = markets.make(family, people, options.seed)
        entries = len(market.instance.partners)
        plain_recipe = markets.recipe_of(family)._replace(kind="marriage", graph=None)
        plain_family = "-".join(filter(None, plain_recipe))
        plain = markets.make(plain_family, entries // LIST_LENGTH, options.seed)
        runs = [run_fast(each, "factor", timeout) for each in (market, plain)]
        for each, run in zip((market, plain), runs, strict=True):
            if run.answer is not None:
                check_by_certificate(family, each, "factor", run.answer)
        ratios.append(runs[0].seconds / runs[1].seconds)
        durations = map(tables.duration, runs)
        tables.row(family, f"{entries:,}", runs[0].answer, *durations, tables.times(ratios[-1]))
    tables.targets(tables.at_most("highest ratio", max(ratios), 3))


def first_compile(options):
    """Compiling every kernel into an empty cache, then loading them from it."""
    tables.heading("The first compile")
    tables.header("kernels", "empty cache", "warm cache")
    total = 0
    with tempfile.TemporaryDirectory() as cache:
        for package, purpose in [("fast", "audit"), ("find", "find")]:
            cold, warm = (
                _python("-c", _WARM_UP.format(package), NUMBA_CACHE_DIR=cache)[0] for _ in range(2)
            )
            total += cold
            tables.row(purpose, tables.seconds(cold), tables.seconds(warm))
    tables.targets(("all kernels", tables.seconds(total), "under 60 s", total < 60))


def _python(*arguments, **environment):
    """The seconds that a new Python process takes, and what it prints."""
    started = time.perf_counter()
    process = subprocess.run(
        [sys.executable, *arguments],
        cwd=Path(__file__).parents[1],
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    if process.returncode:
        raise RuntimeError(f"{process.args} failed:\n{process.stderr}")
    return time.perf_counter() - started, process.stdout
