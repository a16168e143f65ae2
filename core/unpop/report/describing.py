"""An answer as the command prints it."""

from typing import TypeAlias

from unpop.comparing import Comparison
from unpop.errors import refusal
from unpop.model.explanation import Explanation
from unpop.model.result import Found, Result
from unpop.report.audited import result_lines
from unpop.report.comparison import comparison_lines
from unpop.report.explained import explanation_lines
from unpop.report.found import found_lines
from unpop.report.text import safe

Answer: TypeAlias = Result | Found | Comparison | Explanation


def describe(answer: Answer, *, whole: bool = False) -> str:
    """An answer in words, as the command prints it. Control codes in names are spelt out.

    Long lists are cut short, unless ``whole``.
    """
    return "\n".join(map(safe, lines_of(answer, whole)))


def lines_of(answer: Answer, whole: bool = False) -> list[str]:
    if isinstance(answer, Result):
        return result_lines(answer, whole)
    if isinstance(answer, Found):
        return found_lines(answer, whole)
    if isinstance(answer, Comparison):
        return comparison_lines(answer, whole)
    if isinstance(answer, Explanation):
        return explanation_lines(answer, whole)
    raise refusal("answer", "must be a Result, a Found, a Comparison or an Explanation")
