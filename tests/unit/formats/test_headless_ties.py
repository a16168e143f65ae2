"""Ties in a table whose columns have no headings."""

import pytest

import unpop

ROWS = "Ann,Maps,{},\nBen,Bees,Maps,Lab 2\nCy,Maps,Bees,\nDee,Bees,Maps,\n"


@pytest.mark.parametrize("cell", ["Bees|", "|Bees", "Bees||Coins"])
def test_a_stray_mark_is_read_as_it_is_under_headings(tmp_path, cell):
    def read(header):
        (path := tmp_path / "wishes.csv").write_text(header + ROWS.format(cell))
        return unpop.read(path, kind="houses").to_dict()

    assert read("") == read("student,1st choice,2nd choice,3rd choice\n")


@pytest.mark.parametrize("capacities", [None, {"Maps": 1, "Bees": 2, "Kelp": 2, "Coins": 1}])
def test_ties_do_not_hide_a_column_that_is_no_choice(tmp_path, capacities):
    (path := tmp_path / "wishes.csv").write_text(
        "a@x.org,Ann,Maps|Bees,Kelp|Coins\nb@x.org,Ben,Kelp|Maps,Bees\n"
        "c@x.org,Cy,Coins|Bees,Maps|Kelp\nd@x.org,Dee,Coins,Bees|Kelp\n"
    )
    with pytest.raises(unpop.InputError, match="'column B' has no heading"):
        unpop.read(path, kind="houses", capacities=capacities)
