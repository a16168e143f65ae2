"""The check of the public surface tells a break from an addition."""

import runpy
import sys
from pathlib import Path

import pytest

import unpop

SURFACE = runpy.run_path(str(Path(__file__).parents[2] / "scripts/surface.py"))


@pytest.fixture
def check(tmp_path, monkeypatch, capsys):
    """Records `audit(a, b=1)` as public, then runs the check with another `audit` in its place."""

    def check(audit, mode="--check"):
        monkeypatch.setitem(vars(unpop), "audit", audit)
        monkeypatch.setattr(sys, "argv", ["surface.py", mode, str(tmp_path / "surface.txt")])
        return SURFACE["main"](), capsys.readouterr().out

    assert check(lambda a, b=1: None, "--write") == check(lambda a, b=1: None) == (0, "")
    return check


@pytest.mark.parametrize(
    "audit",
    [
        lambda a: None,
        lambda a, c=1: None,
        lambda a, b=2: None,
        lambda a, *, b=1: None,
        lambda a, c=0, b=1: None,
        lambda a, b=1, *, c: None,
    ],
)
def test_a_break_cannot_be_recorded(check, audit):
    for mode in ("--check", "--write"):
        status, output = check(audit, mode)
        assert status == 1
        assert "breaks callers:\n  unpop.audit(" in output


def test_an_addition_must_be_recorded(check):
    def audit(a, b=1, *, c=None): ...

    status, output = check(audit)
    assert (status, output.splitlines()[1:]) == (1, ["  unpop.audit(keyword c=None)"])
    assert check(audit, "--write") == check(audit) == (0, "")
