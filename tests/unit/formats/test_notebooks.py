"""Frames, series, open files and graphs in place of files."""

import gzip
import io
import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import unpop
from tests.support.reading import lists_of, workbook

CSV = "student,1st choice,2nd choice\nAnn,Maps,Bees\nBo,Bees,\n"
LISTS = {"Ann": ["Maps", "Bees"], "Bo": ["Bees"]}
SURVEY = pd.read_csv(io.StringIO(CSV))
LONG = pd.DataFrame(
    [("Ann", "Maps", 1), ("Ann", "Bees", 2), ("Bo", "Bees", 1)],
    columns=["student", "project", "rank"],
)


@pytest.mark.parametrize(
    ("part", "numbers"),
    [
        (SURVEY, None),
        (SURVEY.set_index("student"), None),
        (SURVEY.convert_dtypes(), None),
        (SURVEY.sort_values("student", ascending=False), None),
        (SURVEY.set_axis([7, 3]), None),
        (pd.read_csv(io.StringIO(CSV), header=None, skiprows=1), None),
        (pd.DataFrame([["Maps", "Bees"], ["Bees", None]], list(LISTS)), None),
        (pd.DataFrame({"who": list(LISTS), "list": list(LISTS.values())}), None),
        (pd.Series(LISTS), None),
        (LONG, None),
        (LONG.set_index(["student", "project"])["rank"], None),
        (LONG.pivot(index="student", columns="project", values="rank"), "ranks"),
        (LONG.pivot(index="student", columns="project"), "ranks"),
        (nx.from_pandas_edgelist(LONG, "student", "project", "rank", nx.DiGraph), None),
    ],
)
def test_lists_in_any_shape(part, numbers):
    assert lists_of(unpop.read(part, kind="houses", numbers=numbers)) == LISTS


def test_ids_survive_a_column_of_floats():
    frame = pd.DataFrame({"id": [1, 2], "1st choice": [11, 12], "2nd choice": [12, np.nan]})
    market = unpop.read(frame, kind="houses", matching=pd.Series({1: 12, 2: np.nan}))
    assert lists_of(market) == {"1": ["11", "12"], "2": ["12"]}
    assert market.matching.to_pairs() == [("1", "12")]


def test_a_matrix_with_no_row_labels_keeps_its_first_column():
    frame = pd.DataFrame({"Maps": [1, 2], "Bees": [2, 1]})
    market = unpop.read(frame, kind="houses", numbers="ranks")
    assert lists_of(market) == {"0": ["Maps", "Bees"], "1": ["Bees", "Maps"]}


def seats_graph():
    graph = nx.Graph()
    graph.add_node("Bees", capacity=2)
    return graph


@pytest.mark.parametrize(
    ("key", "part", "expected"),
    [
        ("capacities", pd.Series({"Bees": 2}), {"Bees": 2}),
        ("capacities", pd.DataFrame({"project": ["Bees"], "capacity": [2]}), {"Bees": 2}),
        ("capacities", seats_graph(), {"Bees": 2}),
        ("weights", pd.Series({"Bo": 3.0}), {"Bo": 3}),
        ("minimums", pd.DataFrame({"minimum": {"Bees": 1}}), {"Bees": 1}),
        ("matching", pd.Series({"Ann": None, "Bo": "Bees"}), [["Bo", "Bees"]]),
        ("matching", pd.Series([("Bo", "Bees")]), [["Bo", "Bees"]]),
        ("matching", LONG.iloc[2:, :2], [["Bo", "Bees"]]),
        ("matching", pd.DataFrame([("Ann", "Maps"), ("Bo", "Bees")])[1:], [["Bo", "Bees"]]),
        ("matching", nx.Graph([("Bees", "Bo")]), [["Bo", "Bees"]]),
        ("forbidden", pd.Series({"Ann": ["Bees"]}), [["Ann", "Bees"]]),
        (
            "groups",
            pd.DataFrame({"group": ["Ray"], "capacity": [1], "members": [["Maps", "Bees"]]}),
            {"Ray": {"members": ["Maps", "Bees"], "capacity": 1}},
        ),
        ("groups", nx.DiGraph([("Ray", "Maps")]), {"Ray": {"members": ["Maps"]}}),
    ],
)
def test_any_other_part(key, part, expected):
    assert unpop.read(LISTS, kind="houses", **{key: part}).to_dict()[key] == expected


def test_open_files(tmp_path):
    (tmp_path / "a.csv").write_text(CSV)
    book = workbook(Students=[line.split(",") for line in CSV.splitlines()])
    with (tmp_path / "a.csv").open() as opened:
        packed = gzip.open(io.BytesIO(gzip.compress(CSV.encode())))  # noqa: SIM115
        for stream in (opened, io.BytesIO(CSV.encode("utf-16")), io.BytesIO(book), packed):
            market = unpop.read(stream, kind="houses", matching=io.StringIO('{"Bo": "Bees"}'))
            assert (lists_of(market), len(market.matching), stream.closed) == (LISTS, 1, False)
        with pytest.raises(unpop.InputError, match=r"a\.csv: cannot be read: it is at its end"):
            unpop.read(opened, kind="houses")
    with pytest.raises(unpop.InputError, match="closed file"):
        unpop.read(opened, kind="houses")


def test_a_bipartite_graph_is_a_whole_market():
    graph = nx.Graph()
    graph.add_nodes_from(["Ann", "Bo"], bipartite=0)
    graph.add_nodes_from(["Maps", ("Bees", {"capacity": 2})], bipartite=1)
    graph.add_weighted_edges_from([("Ann", "Maps", 0.9), ("Ann", "Bees", 0), ("Bees", "Bo", 0)])
    assert unpop.read(graph, numbers="scores").to_dict() == {
        "version": 1,
        "kind": "marriage",
        "left": LISTS,
        "right": {"Maps": ["Ann"], "Bees": [["Ann", "Bo"]]},
        "capacities": {"Bees": 2},
    }


def test_a_graph_for_each_side():
    left, right = nx.DiGraph(), nx.DiGraph()
    left.add_weighted_edges_from([("a", "x", 1), ("a", "y", 0)], "rank")
    right.add_weighted_edges_from([("x", "a", 5), ("y", "a", 5)], "score")
    assert lists_of(unpop.read(left, right=right)) == ({"a": ["y", "x"]}, {"x": ["a"], "y": ["a"]})


@pytest.mark.parametrize(
    ("part", "message"),
    [
        (pd.Series([["x"], ["y"]], ["a", "a"]), "path: 'a' is given twice"),
        (pd.DataFrame([["x", "y"]], [5]), "its index could be the names"),
        (pd.concat([SURVEY, SURVEY], ignore_index=True), r"path \(a DataFrame\), cell A4"),
        (nx.DiGraph([("a", "x", {"weight": 1})]), "give numbers='ranks' or numbers='scores'"),
        (nx.DiGraph([("a", "x", {"cost": 1})]), "its edges have 'cost', but no 'rank'"),
        (nx.DiGraph([("a", "x", {"rank": 1}), ("a", "y")]), "to 'y' needs a number"),
        (nx.Graph([("a", "x")]), "nothing says who chooses"),
        (nx.MultiGraph([("a", "x")]), "only one edge"),
    ],
)
def test_doubt_is_refused(part, message):
    with pytest.raises(unpop.InputError, match=message):
        unpop.read(part, kind="houses")


@pytest.mark.parametrize("people", [list("abcd"), [0, 1, 2, 3], [3, 1, 0, 2], [10, 20, 30, 40]])
@pytest.mark.parametrize("seed", range(3))
def test_matrices_are_aligned_by_label(people, seed):
    rng, places = np.random.default_rng(seed), list("wxyz")
    left, right, amounts = rng.random((4, 4)), rng.random((4, 4)), rng.permutation(4) + 1
    expected = unpop.from_matrices(
        left,
        right,
        numbers="scores",
        left_names=people,
        right_names=places,
        weights=amounts,
        capacities=amounts,
    )
    market = unpop.from_matrices(
        pd.DataFrame(left, people, places),
        pd.DataFrame(right, places, people).iloc[rng.permutation(4), rng.permutation(4)],
        numbers="scores",
        weights=pd.Series(amounts, people).sort_index(),
        capacities=pd.Series(amounts, places).iloc[::-1],
    )
    assert market.to_dict() == expected.to_dict()


def test_labels_that_a_sort_left_as_0_1_2_are_still_labels():
    left = pd.DataFrame({"x": [1, 1]}, [1, 0])
    market = unpop.from_matrices(left, pd.DataFrame([[1, 2]], ["x"], [0, 1]), numbers="ranks")
    assert lists_of(market)[1] == {"x": ["0", "1"]}


def test_roommates_columns_are_aligned_with_their_rows():
    frame = pd.DataFrame([[2, 1, None], [1, None, 2], [None, 2, 1]], [1, 2, 3], ["3", "2", "1"])
    market = unpop.from_matrices(frame.convert_dtypes(), numbers="ranks", kind="roommates")
    assert lists_of(market) == {"1": ["2", "3"], "2": ["3", "1"], "3": ["1", "2"]}


def test_given_names_replace_labels_by_position():
    left = pd.DataFrame({"x": [1, 1]}, ["a", "b"])
    right = pd.DataFrame({"b": [1], "a": [2]}, ["x"])
    market = unpop.from_matrices(left, right, numbers="ranks", left_names=["Ann", "Bo"])
    assert lists_of(market)[1] == {"x": ["Bo", "Ann"]}


def test_labels_that_disagree_are_refused():
    left = pd.DataFrame(np.ones((2, 2)), ["Anna", "Bo"], ["x", "y"])
    with pytest.raises(unpop.InputError, match="pass its transpose"):
        unpop.from_matrices(left, left, numbers="ranks")
    with pytest.raises(unpop.InputError, match=r"right\.columns: .*'Ana'.*did you mean 'Anna'"):
        unpop.from_matrices(left, left.T.rename(columns={"Anna": "Ana"}), numbers="ranks")


def test_neither_package_is_imported():
    code = (
        "import sys, unpop; unpop.read({'a': ['x']}, kind='houses');"
        "unpop.from_matrices([[1]], numbers='ranks', kind='houses');"
        "assert not {'pandas', 'networkx'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
