"""The report: one self-contained page, with no script, that a committee can read and print."""

from unpop_cli.report.page import render_report

__all__ = ["render_report"]
