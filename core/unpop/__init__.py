"""Audit a matching: how badly could it lose a vote?

>>> import unpop
>>> instance = unpop.Instance.from_dict({
...     "kind": "roommates",
...     "preferences": {"a": ["b", "c"], "b": ["c", "a"], "c": ["a", "b"]},
... })
>>> unpop.audit(instance, [("a", "b")]).factor
Fraction(2, 1)

The names in ``__all__`` are the public surface; every submodule is private. Each name loads on
first use, so importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from unpop.auditing import audit
    from unpop.checker import Verified, verify
    from unpop.comparing import Comparison, compare
    from unpop.errors import CertificateError, InputError, UnpopError, Violation
    from unpop.explaining import explain
    from unpop.finding import find
    from unpop.formats import Market, from_game, from_matrices, read
    from unpop.model.explanation import Explanation
    from unpop.model.facts import Standing, Vote
    from unpop.model.instance import Instance
    from unpop.model.matching import Matching
    from unpop.model.result import Found, Move, Progress, Result, Rival
    from unpop.model.stop import Stop, Stopped
    from unpop.report.describing import describe
    from unpop.report.page import render_report, write_report

    __version__: str

__all__ = [
    "CertificateError",
    "Comparison",
    "Explanation",
    "Found",
    "InputError",
    "Instance",
    "Market",
    "Matching",
    "Move",
    "Progress",
    "Result",
    "Rival",
    "Standing",
    "Stop",
    "Stopped",
    "UnpopError",
    "Verified",
    "Violation",
    "Vote",
    "audit",
    "compare",
    "describe",
    "explain",
    "find",
    "from_game",
    "from_matrices",
    "read",
    "render_report",
    "verify",
    "write_report",
]

_HOMES = {
    "auditing": ["audit"],
    "checker": ["Verified", "verify"],
    "comparing": ["Comparison", "compare"],
    "errors": ["CertificateError", "InputError", "UnpopError", "Violation"],
    "explaining": ["explain"],
    "finding": ["find"],
    "formats": ["Market", "from_game", "from_matrices", "read"],
    "model.explanation": ["Explanation"],
    "model.facts": ["Standing", "Vote"],
    "model.instance": ["Instance"],
    "model.matching": ["Matching"],
    "model.result": ["Found", "Move", "Progress", "Result", "Rival"],
    "model.stop": ["Stop", "Stopped"],
    "report.describing": ["describe"],
    "report.page": ["render_report", "write_report"],
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version("unpop")
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"unpop.{home}"), name)
        raise AttributeError(f"module 'unpop' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
