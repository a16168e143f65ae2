"""Printing. Answers go to standard output, all else to standard error, and names stay text."""

import json
import sys
from collections.abc import Iterable
from contextlib import suppress

from unpop.report.text import safe


def say(*lines: str) -> None:
    """Print lines of the answer."""
    print("\n".join(map(safe, lines)))


def note(*lines: str) -> None:
    """Print lines that are not the answer. The work goes on if nobody is reading them."""
    if sys.stderr is None:
        return
    with suppress(OSError):
        print("\n".join(map(safe, lines)), file=sys.stderr, flush=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        note(f"warning: {warning}")


def print_json(value: object) -> None:
    """Print the whole answer as one line of ASCII JSON."""
    print(json.dumps(value))
