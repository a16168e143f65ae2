"""Showing a search's bracket on standard error: drawn on a terminal, as plain lines in a pipe."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from unpop.report.found import just_below
from unpop.report.wording import position
from unpop_cli.terminal import note

if TYPE_CHECKING:
    from unpop.model.result import Progress

_LEAST_BAR, _MOST_BAR = 11, 41
_TEXT_WIDTH = 56


@contextmanager
def show_bracket(subject: str = "factor") -> Iterator[Callable[[Progress], None]]:
    """Yield a function, safe to call from any thread, that shows one more step of a search."""
    if sys.stderr is None or not sys.stderr.isatty() or os.environ.get("TERM") == "dumb":
        yield lambda progress: note(progress_line(progress, subject))
    else:
        with _drawn(subject) as draw:
            yield draw


def progress_line(progress: Progress, subject: str = "factor") -> str:
    """``probe 2: above 3? no; 2 <= factor <= 3 (0.01 s)``"""
    asked = f"{_question(progress)}; " if progress.k is not None else ""
    return f"{_step(progress)}: {asked}{bounds(progress, subject)} ({progress.seconds:.2f} s)"


def bounds(progress: Progress, subject: str = "factor") -> str:
    if progress.lower == progress.upper:
        return f"{subject} = {progress.lower}"
    if progress.k is None and (below := just_below(progress.lower)) is not None:
        return f"{below} < {subject} <= {progress.upper}"
    return f"{progress.lower} <= {subject} <= {progress.upper}"


def _step(progress: Progress) -> str:
    return f"{'step' if progress.k is None else 'probe'} {progress.step}"


def _question(progress: Progress) -> str:
    return "" if progress.k is None else f"above {progress.k}? {'yes' if progress.above else 'no'}"


@contextmanager
def _drawn(subject: str) -> Iterator[Callable[[Progress], None]]:
    """A bar per step, so that the bracket is seen to narrow, above a spinner and a clock."""
    from rich import progress as live
    from rich.console import Console
    from rich.text import Text

    console = Console(stderr=True, highlight=False)
    plain = console.options.ascii_only
    outside, inside, point = ".=*" if plain else "·━●"
    width = min(_MOST_BAR, max(_LEAST_BAR, console.width - _TEXT_WIDTH)) | 1
    half = width // 2
    axis_drawn = False

    def draw(progress: Progress) -> None:
        nonlocal axis_drawn
        if not axis_drawn:
            console.print(Text(f"{'':9}{'0':<{half}}1{'inf':>{half}}", "dim"))
            axis_drawn = True
        low, high = (round(position(end) * (width - 1)) for end in (progress.lower, progress.upper))
        closed = progress.lower == progress.upper
        row = Text.assemble(
            (f"{_step(progress):9}", "dim"),
            (outside * low, "dim"),
            (point, "bold green") if closed else (inside * (high - low + 1), "cyan"),
            (outside * (width - 1 - high), "dim"),
            (f"  {bounds(progress, subject):20}", "bold" if closed else ""),
            (f"  {_question(progress)}", "dim"),
        )
        console.print(row, soft_wrap=True)

    with live.Progress(
        live.SpinnerColumn("line" if plain else "dots"),
        live.TextColumn("searching"),
        live.TimeElapsedColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
    ) as spinner:
        spinner.add_task("", total=None)
        yield draw
    if axis_drawn:
        console.line()
