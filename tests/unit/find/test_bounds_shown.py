"""How a search's lower bound is put into words."""

import math
from fractions import Fraction

import pytest

import unpop
from unpop.report.found import bound_text, found_lines
from unpop_cli.bracket import bounds


@pytest.mark.parametrize(
    ("bound", "text"),
    [
        (Fraction(100, 99), "above 1"),
        (Fraction(401, 200), "above 2"),
        (Fraction(152, 101), "above 3/2"),
        (Fraction(2), "of at least 2"),
        (Fraction(7, 5), "of at least 7/5 (1.4)"),
        (math.inf, "of at least infinite"),
    ],
)
def test_a_bound_that_barely_clears_a_simple_fraction_is_shown_as_above_it(bound, text):
    assert bound_text(bound) == text


def test_every_place_that_shows_a_bound():
    bound = Fraction(100, 99)
    none = unpop.Found("popular", "none-exists", None, None, True, bound)
    assert "Every matching has a factor above 1." in found_lines(none)
    unproven = unpop.Found("least-unpopular", "found", [], None, False, bound)
    assert found_lines(unproven)[0].endswith("the least factor is above 1.")
    assert bounds(unpop.Progress(2, bound, Fraction(3), 0.1)) == "1 < factor <= 3"
