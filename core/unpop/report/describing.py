"""An answer as the command prints it."""

from unpop.comparing import Comparison
from unpop.errors import refusal
from unpop.model.result import Found, Result
from unpop.report.comparison import comparison_lines
from unpop.report.found import found_lines
from unpop.report.text import safe
from unpop.report.wording import result_lines


def describe(answer: Result | Found | Comparison) -> str:
    """An answer in words, as the command prints it. Control codes in names are spelt out."""
    if isinstance(answer, Result):
        lines = result_lines(answer)
    elif isinstance(answer, Found):
        lines = found_lines(answer)
    elif isinstance(answer, Comparison):
        lines = comparison_lines(answer)
    else:
        raise refusal("answer", "must be a Result, a Found or a Comparison")
    return "\n".join(map(safe, lines))
