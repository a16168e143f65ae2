"""The arguments with which every command reads a market."""

import argparse
from typing import TYPE_CHECKING

from unpop_cli.terminal import note

if TYPE_CHECKING:
    from unpop import Market

_FORMATS = (
    "json, table, choices, ratings, matrix, preflib, glasgow-sm, glasgow-hr, glasgow-sr, srti "
    "or graphmatching"
)
_OPTIONS = (
    "right",
    "weights",
    "capacities",
    "kind",
    "numbers",
    "format",
    "right_numbers",
    "right_rows",
    "count_from",
    "encoding",
    "header_row",
    "name_column",
    "number_column",
    "words",
    "number_rows",
    "split",
    "ties",
    "latest",
)


def add_market_arguments(parser: argparse.ArgumentParser, matching: bool = True) -> None:
    """Add FILE and the flags that say how to read it."""
    parser.add_argument(
        "file",
        metavar="FILE",
        help="the market: JSON, CSV, TSV, xlsx, ods, xls (book.xlsx#Sheet for one sheet), "
        "PrefLib, Glasgow, SRTI or GraphMatching; - for standard input",
    )
    add = parser.add_argument_group("other parts of the market").add_argument
    if matching:
        add("--matching", metavar="FILE", help="the matching: a pair to a row, or JSON")
    add("--right", metavar="FILE", help="the second side's lists")
    add("--weights", metavar="FILE", help="a name and a whole number to a row")
    add("--capacities", metavar="FILE", help="a name and its seats to a row")
    add("--words", metavar="ONE,OTHER", help="what to call the two sides: student,project")

    add = parser.add_argument_group("rules that the matching and its rivals keep").add_argument
    add("--unlisted", choices=("last",), help="those not on a list come after it, as acceptable")
    add("--rivals", choices=("as-many",), help="a rival needs at least as many pairs")
    add("--forced", metavar="FILE", help="pairs that must stay: a pair to a row")
    add("--forbidden", metavar="FILE", help="pairs that may not form: a pair to a row")
    add("--minimums", metavar="FILE", help="a right-side name and its fewest partners to a row")
    add("--left-capacities", metavar="FILE", help="a left-side name and its most partners")
    add("--left-minimums", metavar="FILE", help="a left-side name and its fewest partners")
    add("--groups", metavar="FILE", help="a group, its members, and their capacity or minimum")

    add = parser.add_argument_group("where the files leave it open").add_argument
    numbers = ("ranks", "scores")
    add("--kind", choices=("roommates", "marriage", "houses"), help="the kind of market")
    add("--numbers", choices=numbers, help="whether 1 is best, or the highest")
    add("--format", help=_FORMATS)
    add("--right-numbers", choices=numbers, help="--numbers for --right, if they differ")
    add("--right-rows", choices=("left", "right"), help="whose name starts each row of --right")
    add(
        "--count-from", type=int, choices=(0, 1), help="0 if 0 is an id, rank or score; 1 if nobody"
    )
    add("--encoding", metavar="NAME", help="the code page of files that are not Unicode")
    add("--header-row", type=int, metavar="N", help="the line or row of the header; 0 for none")
    add("--name-column", metavar="COLUMN", help="who chooses: a heading, or a letter")
    add(
        "--choice-column",
        action="append",
        metavar="COLUMN",
        help="whom they choose; repeat it for the 2nd, 3rd and later choices",
    )
    add("--number-column", metavar="COLUMN", help="the rank or score, with a row per choice")
    add(
        "--where",
        action="append",
        type=_condition,
        metavar="COLUMN=VALUE",
        help="read only the rows with this value",
    )

    add = parser.add_argument_group("a table's plan, which `convert --plan` shows").add_argument
    add(
        "--column",
        action="append",
        type=_role,
        metavar="COLUMN=ROLE",
        help="name, choice, option, capacity, ignore and so on; for another file, start with "
        "its part, as in matching:Room=room",
    )
    add(
        "--row",
        action="append",
        type=_role,
        metavar="ROW=ROLE",
        help="header, data, capacity, minimum or ignore; ROW is a number, 2..5 or a first cell",
    )
    add("--transpose", action="store_true", help="FILE has a column per person")
    add("--transpose-part", action="append", metavar="PART", help="turn another file's table")
    add("--number-rows", action="store_true", help="the lists have no names: number them from 1")
    add("--answer", action="append", metavar="TEXT", help="a worded answer; repeat it, best first")
    add("--nobody", action="append", metavar="TEXT", help="a word for nobody, or unacceptable")
    add("--split", metavar="SEPARATOR", help="what parts a whole list in one cell, or none")
    add("--ties", metavar="SEPARATOR", help="what parts tied names in one cell, or none")
    add("--latest", action="store_true", help="of a person's several rows, keep the latest")


def read_market(args: argparse.Namespace) -> "Market":
    """Read the market that the arguments name, and say on standard error what was read."""
    import unpop
    from unpop.formats.market import summary_of
    from unpop.model.rules import RULE_KEYS

    try:
        market = unpop.read(
            args.file,
            matching=getattr(args, "matching", None),
            choice_columns=args.choice_column or (),
            where=dict(args.where or ()),
            columns=dict(args.column or ()),
            rows=dict(args.row or ()),
            transpose=["left"] * args.transpose
            + [p.replace("-", "_") for p in args.transpose_part or ()],
            answers=[answer.split("|") for answer in args.answer or ()],
            nobody=args.nobody or (),
            **{name: getattr(args, name) for name in (*_OPTIONS, *RULE_KEYS)},
        )
    except unpop.InputError as error:
        for line in getattr(error, "__notes__", ()):  # The market, if only its matching failed.
            note(line)
        raise
    note(f"read {summary_of(market, market.instance.captions.words)}")
    return market


def _role(text: str) -> tuple[str, str]:
    target, equals, role = text.rpartition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} needs =ROLE, as in 'Age=ignore'")
    return target, role


def _condition(text: str) -> tuple[str, str]:
    column, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not COLUMN=VALUE")
    return column, value
