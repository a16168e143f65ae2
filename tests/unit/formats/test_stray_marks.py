"""A tie's mark with no name beside it, in a table whose columns have no headings."""

import pytest

import unpop

ROWS = "Ann,Maps,{},\nBen,Bees,Maps,Lab 2\nCy,Maps,Bees,\nDee,Bees,Maps,\n"


@pytest.mark.parametrize("cell", ["Bees|", "|Bees", "Bees||Coins"])
def test_it_is_read_as_it_is_under_headings(tmp_path, cell):
    def read(header):
        (path := tmp_path / "wishes.csv").write_text(header + ROWS.format(cell))
        return unpop.read(path, kind="houses").to_dict()

    assert read("") == read("student,1st choice,2nd choice,3rd choice\n")
