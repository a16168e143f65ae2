"""An answer as a fragment of HTML, for a notebook. It has no style sheet that could leak out."""

from collections.abc import Iterable, Sequence
from html import escape
from itertools import groupby

from unpop.report.describing import Answer, lines_of
from unpop.report.text import Row, safe

_CELL = "text-align:left;padding:2px 14px 2px 0"


def fragment(answer: Answer) -> str:
    """What the command prints, with its verdict in bold and its tables as tables."""
    verdict, *lines = lines_of(answer)
    parts = []
    if isinstance(verdict, Row):
        lines.insert(0, verdict)
    else:
        parts.append(f"<p><strong>{_text(verdict)}</strong></p>")
    for is_table, run in groupby(lines, lambda line: isinstance(line, Row)):
        if is_table:
            parts.append(_table(row.cells for row in run if isinstance(row, Row)))
        else:
            paragraphs = (each for filled, each in groupby(run, bool) if filled)
            parts += (f"<p>{'<br>'.join(map(_text, each))}</p>" for each in paragraphs)
    # The classes keep MathJax from reading a name between dollar signs as a formula.
    return f'<div class="unpop tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _table(rows: Iterable[Sequence[str]]) -> str:
    def row(at: int, cells: Sequence[str]) -> str:
        tag = "td" if at else "th"
        return "".join(f'<{tag} style="{_CELL}">{_text(cell)}</{tag}>' for cell in cells)

    return f"<table>{''.join(f'<tr>{row(*each)}</tr>' for each in enumerate(rows))}</table>"


def _text(line: str) -> str:
    return escape(safe(line.strip()).replace("(--all lists", "(to_dict() has"))
