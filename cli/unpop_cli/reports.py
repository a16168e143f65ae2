"""What the commands that answer a committee have in common: their flags, facts and report."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from unpop_cli.local import announce_compile, search
from unpop_cli.outputs import announce_output, write_output

if TYPE_CHECKING:
    from unpop import Comparison, Found, Market, Result


def add_all_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--all", action="store_true", help="print long lists whole")


def add_report_argument(parser: argparse.ArgumentParser, more: str = "") -> None:
    parser.add_argument("--report", metavar="OUT.html", help=f"write a page for a committee{more}")


def write_report(
    path: str, market: Market, answer: Result | Found | Comparison, may_search: bool = True
) -> Found | None:
    """With ``may_search``, a small market gets a moment to prove that its factor is the least.

    Returns what that search found, if there was one.
    """
    from unpop.report import page

    least = None
    if may_search and (start := page.worth_searching_from(answer)) is not None:
        from unpop.solver import find as solver

        announce_compile(solver)
        least = search(lambda _, stop: page.search_briefly(start, page.SEARCH_SECONDS, stop))
    write_output(path, page.page_of(answer, least, summary=market.summary))
    announce_output(path, "an HTML page", ".html", ".htm")
    return least
