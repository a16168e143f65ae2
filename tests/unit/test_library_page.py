"""docs/library.md is true: its examples run, and it names everything that is public."""

import re

import unpop
from tests.support.pages import page, run_python

PAGE = page("library.md")


def test_the_examples_print_what_the_page_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_python(PAGE)


def test_every_public_name_is_on_the_page():
    assert [name for name in unpop.__all__ if not re.search(rf"[`.]{name}\b", PAGE)] == []
