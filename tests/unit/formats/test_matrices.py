"""NumPy matrices of ranks and scores."""

import numpy as np
import pytest

import unpop
from tests.support.reading import lists_of


def test_two_matrices_make_a_marriage_market():
    market = unpop.from_matrices(
        np.array([[1, 2], [np.nan, 1], [1, 1]]),
        np.ma.array([[0.1 + 0.2, 9, 0.3], [0, 0.5, 0.7]], mask=[[0, 1, 0], [0, 0, 0]]),
        numbers="ranks",
        right_numbers="scores",
        weights=np.array([1, 2, 3]),
        capacities=[2, 1],
        matching=np.array([[0, 0], [2, 0]]),
    )
    assert market.to_dict() == {
        "version": 1,
        "kind": "marriage",
        "left": {"0": ["0", "1"], "1": ["1"], "2": [["0", "1"]]},
        "right": {"0": [["0", "2"]], "1": ["2", "1"]},
        "weights": {"left": {"0": 1, "1": 2, "2": 3}},
        "capacities": {"0": 2, "1": 1},
        "matching": [["0", "0"], ["2", "0"]],
    }


def test_roommates_ignore_the_diagonal():
    scores = [[9, 1, 2], [3, 9, 0], [1, 1, 9]]
    market = unpop.from_matrices(scores, numbers="scores", kind="roommates", left_names=list("abc"))
    assert lists_of(market) == {"a": ["c", "b"], "b": ["a"], "c": [["a", "b"]]}


def test_ranks_from_zero_and_negative_scores_count_when_asked_for():
    for matrix, numbers in [([[1, 0]], "ranks"), ([[-2.5, 0]], "scores")]:
        market = unpop.from_matrices(matrix, numbers=numbers, kind="houses", count_from=0)
        assert lists_of(market) == {"0": ["1", "0"]}


@pytest.mark.parametrize(
    ("matrices", "arguments", "message"),
    [
        ([[[1]]], {}, "kind="),
        ([[[1]], [[1]]], {"kind": "houses"}, "kind="),
        ([[[1, 0]]], {"kind": "houses"}, "count_from=0"),
        ([[[1, 2]]], {"kind": "roommates"}, "square"),
        ([[[1, 2]], [[1, 1]]], {}, "pass its transpose"),
        ([[[1, 2], [1]]], {"kind": "houses"}, "matrix of numbers"),
        ([[1, 2]], {"kind": "houses"}, "2 dimensions"),
        ([[[1, 2]]], {"kind": "houses", "right_names": ["x", "x"]}, "given twice"),
        ([[[1, 2]]], {"kind": "houses", "right_names": ["x"]}, "2 are needed"),
        ([[[1, 2]]], {"kind": "houses", "capacities": [1]}, "sequence of 2"),
        ([[[1, 2]]], {"kind": "houses", "weights": [0.5]}, "multiply every weight"),
    ],
)
def test_bad_matrices_are_refused(matrices, arguments, message):
    with pytest.raises(unpop.InputError, match=message):
        unpop.from_matrices(*matrices, numbers="ranks", **arguments)
