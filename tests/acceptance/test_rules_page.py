"""docs/rules.md is true."""

from tests.support.command import ROOT
from tests.support.pages import page, run_commands, run_python


def test_its_commands_print_what_it_shows():
    assert run_commands(page("rules.md"), ROOT / "examples" / "projects") == 5


def test_its_python_prints_what_it_shows():
    run_python(page("rules.md"))
