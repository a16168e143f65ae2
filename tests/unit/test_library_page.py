"""docs/library.md is true: its examples run, and it names everything that is public."""

import doctest
import re
from pathlib import Path

import unpop

PAGE = (Path(__file__).parents[2] / "docs" / "library.md").read_text(encoding="utf-8")


def test_the_examples_print_what_the_page_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = "\n".join(re.findall(r"```pycon\n(.*?)```", PAGE, re.DOTALL))
    test = doctest.DocTestParser().get_doctest(examples, {}, "library.md", None, 0)
    outcome = doctest.DocTestRunner().run(test)
    assert outcome.failed == 0
    assert outcome.attempted == PAGE.count(">>> ")


def test_every_public_name_is_on_the_page():
    assert [name for name in unpop.__all__ if not re.search(rf"[`.]{name}\b", PAGE)] == []
