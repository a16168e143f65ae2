"""The columnar form, and round trips through both forms."""

import json
import random

import networkx as nx
import numpy as np
import pytest

from tests.support.definition import Definition, as_set
from tests.support.markets import SHAPES, random_document
from unpop import InputError, Instance, Matching

COLUMNS = {
    "kind": "marriage",
    "names": ["a", "b", "x"],
    "offsets": [0, 1, 2, 4],
    "partners": [2, 2, 1, 0],
}
ARRAYS = "offsets partners ranks twins back_ranks weights capacities on_right".split()  # noqa: SIM905


def test_defaults_are_strict_lists_unit_amounts_and_inferred_sides():
    instance = Instance.from_columns(**COLUMNS)
    assert instance.to_dict()["preferences"] == {"a": ["x"], "b": ["x"], "x": ["b", "a"]}
    assert instance.on_right.tolist() == [False, False, True]
    assert instance.weights.tolist() == instance.capacities.tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    "dtype", [np.uint8, np.int16, np.int32, np.uint32, ">i4", np.int64, np.uint64]
)
def test_arrays_of_any_width_are_copied_and_left_writable(dtype):
    given = {
        "offsets": [0, 1, 2, 4],
        "partners": [2, 2, 1, 0],
        "ranks": [0, 3, 1, 1],
        "weights": [1, 2, 3],
        "capacities": [1, 1, 2],
        "on_right": [0, 0, 1],
    }
    arrays = {name: np.array(values, dtype) for name, values in given.items()}
    instance = Instance.from_columns("marriage", np.array(["a", "b", "x"]), **arrays)
    for array in arrays.values():
        array[:] = 0
    assert {name: getattr(instance, name).tolist() for name in given} == given
    assert not any(getattr(instance, name).flags.writeable for name in ARRAYS)


@pytest.mark.parametrize("partners", [[2, 2, 1, 0], [2, 2, 1, 1], [2, 0, 1, 0]])
@pytest.mark.parametrize("rules", [{}, {"unlisted": "last"}, {"forbidden": [[1, 2]]}])
@pytest.mark.parametrize("step", [1, 2])
def test_no_array_is_the_callers_whatever_is_dropped_or_added(partners, rules, step):
    whole = np.array([partners, [0, 0, 0, 1]], np.int32).repeat(step, axis=1)
    given = {"kind": "roommates", "partners": whole[0, ::step], "ranks": whole[1, ::step]}
    instance = Instance.from_columns(**COLUMNS | given | rules)
    for array in (*instance.written, *(getattr(instance, name) for name in ARRAYS)):
        assert not np.shares_memory(array, whole)
    assert given["partners"].flags.writeable


@pytest.mark.parametrize(
    ("change", "field", "cause"),
    [
        ({"kind": "hospitals"}, "kind", "is not 'roommates'"),
        *[
            ({"names": names}, "names", "must be a sequence")
            for names in ("abx", b"abx", {"a", "b", "x"}, 3, np.array(3))
        ],
        ({"names": ["a", None, "x"]}, "names[1]", "not a name"),
        ({"names": ["a", 7, "7"]}, "names", "'7' is given more than once"),
        ({"names": ["a", "a", "x"], "on_right": [0, 0, 1]}, "names", "more than once"),
        ({"offsets": [0, 1, 4]}, "offsets", "has 3 values, where 4 are needed"),
        ({"offsets": [1, 1, 2, 4]}, "offsets", "must start at 0"),
        ({"offsets": [0, 1, 2, 3]}, "offsets", "end at 4"),
        ({"offsets": [0, 2, 1, 4]}, "offsets[2]", "lower than"),
        ({"offsets": [0, 2**40, 2, 4]}, "offsets[1]", "outside 0 to 4"),
        ({"partners": [2, 2, 1, 3]}, "partners[3]", "outside 0 to 2"),
        ({"partners": [2, 2, 1, -1]}, "partners[3]", "outside 0 to 2"),
        ({"partners": [2, 2, 1, 2**32]}, "partners[3]", "outside 0 to 2"),
        ({"partners": [2, 2, 1, 2**70]}, "partners", "at most 64 bits"),
        ({"partners": [2, 2, 1, 0.5]}, "partners", "integers"),
        ({"partners": [[2], [2], [1, 0]]}, "partners", "flat"),
        ({"ranks": [0, 0, 1, 0]}, "ranks[3]", "best first"),
        ({"ranks": [0, 0, 0]}, "ranks", "where 4 are needed"),
        ({"weights": [1, -1, 1]}, "weights[1]", "outside"),
        ({"weights": [2 * 10**8] * 3}, "weights", "total weight is 600,000,000"),
        ({"capacities": [2, 1, 2]}, "capacities['a']", "many-to-many"),
        ({"on_right": [0, 0, 2]}, "on_right[2]", "outside 0 to 1"),
        ({"on_right": [0, 1, 1]}, "partners[1]", "'b' lists 'x', who is on the same side"),
        ({"kind": "roommates", "on_right": [0, 0, 1]}, "on_right", "no sides"),
        ({"kind": "houses"}, "on_right", "must mark the houses"),
        ({"kind": "houses", "on_right": [0, 0, 1]}, "offsets[2]", "house 'x' has a list"),
        *[({"warnings": bad}, "warnings", "sequence of strings") for bad in ("oops", None, [1])],
    ],
)
def test_bad_columns_are_refused_with_their_place(change, field, cause):
    with pytest.raises(InputError) as caught:
        Instance.from_columns(**COLUMNS | change)
    assert caught.value.violations[0].field == field
    assert cause in caught.value.violations[0].description


def test_an_applicant_listing_themself_is_counted_once():
    instance = Instance.from_columns("houses", ["a", "x"], [0, 2, 2], [0, 1], on_right=[0, 1])
    assert instance.dropped == (1, 0, 0)


def test_houses_that_look_alike_stay_apart_in_a_document():
    instance = Instance.from_columns(
        "houses", ["a", "x", "x "], [0, 2, 2, 2], [1, 2], on_right=[0, 1, 1]
    )
    assert Instance.from_dict(instance.to_dict()).names == instance.names


def untidy_document(shape, seed):
    """A random document, with repeats and its owners' own names slipped into the lists."""
    document, rng = random_document(shape, seed), random.Random(seed)
    for person, tiers in document["preferences"].items():
        extras = [*tiers, *([] if shape == "houses" else [person])]
        for extra in rng.sample(extras, min(len(extras), rng.randint(0, 2))):
            tiers.insert(rng.randint(0, len(tiers)), extra)
    return document


@pytest.mark.parametrize("shape", SHAPES)
def test_the_arrays_hold_what_the_definition_says(shape):
    for seed in range(150):
        document = untidy_document(shape, seed)
        instance, definition = Instance.from_dict(document), Definition(document)
        names = np.array(instance.names, object)
        entries = list(zip(names[instance.owners], names[instance.partners], strict=True))
        assert as_set(entries) == definition.acceptable, seed
        assert len(entries) == 2 * len(definition.acceptable)
        assert [entries[twin] for twin in instance.twins] == [(b, a) for a, b in entries]
        assert instance.ranks.tolist() == [
            definition.ranks.get(a, {}).get(b, 0) for a, b in entries
        ]
        assert np.array_equal(instance.back_ranks, instance.ranks[instance.twins])
        if shape != "roommates":
            assert all(instance.on_right[instance.owners] != instance.on_right[instance.partners])


@pytest.mark.parametrize("shape", SHAPES)
def test_columns_round_trip_exactly(shape):
    for seed in range(60):
        instance = Instance.from_dict(untidy_document(shape, seed))
        again = Instance.from_columns(**instance.to_columns())
        assert (again.kind, again.names) == (instance.kind, instance.names)
        assert again.warnings == instance.warnings
        for name in ARRAYS:
            assert np.array_equal(getattr(again, name), getattr(instance, name)), (seed, name)
            assert getattr(again, name).dtype == getattr(instance, name).dtype


@pytest.mark.parametrize("shape", SHAPES)
def test_a_written_document_is_the_same_market(shape):
    for seed in range(60):
        document = untidy_document(shape, seed)
        instance, pairs = Instance.from_dict(document), document["matching"]
        written = json.loads(json.dumps(instance.to_dict()))
        expected = Definition(document).factor_and_margin(pairs)
        assert Definition(written).factor_and_margin(pairs) == expected, seed
        again = Instance.from_dict(written)
        assert sum(again.dropped) == 0
        if shape != "roommates":  # The sides have not been swapped.
            matching = Matching.from_pairs(instance, pairs)
            assert Matching.from_pairs(again, pairs).to_pairs() == matching.to_pairs()


@pytest.mark.parametrize("seed", range(40))
def test_sides_are_inferred_exactly_when_the_graph_is_bipartite(seed):
    graph = nx.gnm_random_graph(60, 20 + seed, seed=seed)
    document = {"kind": "marriage", "preferences": nx.to_dict_of_lists(graph)}
    if nx.is_bipartite(graph):
        on_right = Instance.from_dict(document).on_right
        assert all(on_right[a] != on_right[b] for a, b in graph.edges)
    else:
        with pytest.raises(InputError, match="cannot be split in two sides"):
            Instance.from_dict(document)


def test_sides_of_a_long_shuffled_path():
    order = np.random.default_rng(0).permutation(20_000).tolist()
    lists = nx.to_dict_of_lists(nx.path_graph(order), nodelist=range(len(order)))
    on_right = Instance.from_dict({"kind": "marriage", "preferences": lists}).on_right[order]
    assert all(on_right[1:] != on_right[:-1])
