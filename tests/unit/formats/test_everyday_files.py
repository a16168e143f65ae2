"""Tables as people write them, which have one sensible reading and need no further flag."""

from pathlib import Path

import pytest

import unpop
from tests.support.reading import lists_of, read_text, refusal_of, workbook
from unpop.formats import write_matching

LISTS = {"Ann": ["north", "south"], "Bo": ["south"]}
SURVEY = "name,1st,2nd\nAnn,north,south\nBo,south,\n"


def rows(text):
    return [line.split(",") for line in text.splitlines()]


@pytest.mark.parametrize(
    "text",
    [
        'name,preferences\nAnn,"north, south"\nBo,south',
        "name,preferences\nAnn,north > south\nBo,south",
        "ID,Email,Name,Rank the rooms\n1,a@x,Ann,north;south;\n2,b@x,Bo,south;",
        "Ann: north, south\nBo: south",
        "Nom;1er choix;2ème choix\nAnn;north;south\nBo;south;",
        "name,1st,2nd,Your first time in a room?\nAnn,north,south,yes\nBo,south,No preference,no",
        "Time,Name,Rank these [south],Rank these [north]\nx,Ann,2,1\ny,Bo,1,",
        "student,choice_number,room\nAnn,2,south\nAnn,1,north\nBo,1,south",
        "student,room,rank\nAnn,south,2nd\nAnn,north,1st\nBo,south,1st",
        "person1,person2,score\nAnn,south,2\nAnn,north,5\nBo,south,1",
        "rater,ratee,rating,comment\nAnn,south,2,\nAnn,north,5,quiet\nBo,south,1,",
    ],
)
def test_lists(tmp_path, text):
    assert lists_of(read_text(tmp_path, text, "lists.txt", kind="houses")) == LISTS


@pytest.mark.parametrize(
    ("text", "lists"),
    [
        ("student,choice,room\nAnn,2,south\nAnn,1,north\nBo,1,south", LISTS),
        ("student_id,choice,school_id\n1,2,10\n1,1,11\n2,1,10", {"1": ["11", "10"], "2": ["10"]}),
        ("Name,Age,Year,north,south\nAnn,19,1,1,2\nBo,20,2,,1", LISTS),
    ],
)
def test_ranks_among_other_numbers(tmp_path, text, lists):
    assert lists_of(read_text(tmp_path, text, kind="houses", numbers="ranks")) == lists


def test_an_ordinal_in_a_house_name_is_no_choice_column(tmp_path):
    text = "Name,First Street House,2nd Avenue House,Oak Hall\nAnn,3,1,2"
    market = read_text(tmp_path, text, kind="houses", numbers="ranks")
    assert lists_of(market) == {"Ann": ["2nd Avenue House", "Oak Hall", "First Street House"]}


def test_numbered_roommates_who_rate_one_person_each(tmp_path):
    market = read_text(tmp_path, "u,v,w\n1,2,5\n2,1,4", kind="roommates", numbers="scores")
    assert lists_of(market) == {"1": ["2"], "2": ["1"]}


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("Rank [Project 1],Rank [Project 2]", ["Project 2", "Project 1"]),
        ("A rank,B rank", ["B rank", "A rank"]),
    ],
)
def test_a_matrix_whose_headings_speak_of_ranks(tmp_path, header, names):
    numbers = None if "[" in header else "ranks"
    market = read_text(tmp_path, f"Name,{header}\nAnn,2,1\nBo,1,2", kind="houses", numbers=numbers)
    assert lists_of(market) == {"Ann": names, "Bo": names[::-1]}


def test_capacities_follow_their_heading_when_both_sides_are_numbered(tmp_path):
    market = read_text(
        tmp_path,
        "hospital,1st,2nd\n1,1,2\n2,3,1",
        right="resident,1st,2nd\n1,1,2\n2,1,\n3,2,",
        capacities="hospital,capacity\n1,2\n2,1",
        matching="resident,hospital\n1,1\n2,1\n3,2",
    )
    assert market.matching.to_pairs() == [("1", "1"), ("2", "1"), ("3", "2")]
    assert "comes second in a pair" in market.instance.warnings[0]


def test_spaces_part_ids_but_not_the_words_of_a_name(tmp_path):
    ids = read_text(tmp_path, "name,choices\nAnn,h1 h2\nBo,h2", kind="houses")
    assert lists_of(ids) == {"Ann": ["h1", "h2"], "Bo": ["h2"]}
    words = read_text(tmp_path, "name,choice\nAnn,Room 1\nBo,Old Hall", kind="houses")
    assert lists_of(words) == {"Ann": ["Room 1"], "Bo": ["Old Hall"]}


def test_a_known_name_keeps_its_comma_and_its_colon(tmp_path):
    text = 'name,choice\nAnn,"Hall, north"'
    market = read_text(tmp_path, text, kind="houses", capacities='"Hall, north",2')
    assert lists_of(market) == {"Ann": ["Hall, north"]}
    market = read_text(tmp_path, "A: red,x,y\nB: blue,y,x", kind="houses")
    assert list(lists_of(market)) == ["A: red", "B: blue"]


def test_brackets_in_a_list_are_refused(tmp_path):
    text = 'name,preferences\nAnn,"a, (b, c)"\nBo,a'
    assert "'(b' opens a bracket" in refusal_of(tmp_path, text, kind="houses")


def test_first_and_last_names_are_joined_unless_the_matching_uses_one(tmp_path):
    text = "First name,Surname,1st\nAnn,Li,north\nBo,Li,south"
    assert list(lists_of(read_text(tmp_path, text, kind="houses"))) == ["Ann Li", "Bo Li"]
    market = read_text(tmp_path, text, kind="houses", matching="Ann,north\nBo,south")
    assert list(lists_of(market)) == ["Ann", "Bo"]


def test_spelt_choices_go_past_ten(tmp_path):
    header = ",".join([f"choice {n}" for n in range(1, 11)] + ["eleventh choice"])
    market = read_text(tmp_path, f"name,{header}\nAnn,{','.join('abcdefghijk')}", kind="houses")
    assert lists_of(market) == {"Ann": list("abcdefghijk")}


@pytest.mark.parametrize(
    ("text", "numbers", "warning"),
    [
        ("name,1st,2nd\nAnn,NA,EU", None, "read 'NA' as nobody"),
        ("name,Preference [1],Preference [2]\nAnn,2,1", "ranks", "--format matrix"),
        ("name,choice,rank,weight\nAnn,a,1,3", None, "give those with --weights"),
    ],
)
def test_a_doubtful_reading_is_not_silent(tmp_path, text, numbers, warning):
    market = read_text(tmp_path, text, kind="houses", numbers=numbers)
    assert warning in " ".join(market.instance.warnings)


@pytest.mark.parametrize("heading", ["Last choice", "2nd chioce"])
def test_a_column_that_may_be_one_more_choice_is_refused(tmp_path, heading):
    message = refusal_of(tmp_path, f"name,1st,{heading}\nAnn,a,b", kind="houses")
    assert f"'{heading}' may be one more choice" in message


@pytest.mark.parametrize("heading", ["Number of places", "Max students", "Available seats"])
def test_capacities_beside_the_lists(tmp_path, heading):
    right = f"school,{heading},1st,2nd\nnorth,1,Ann,\nsouth,2,Bo,Ann"
    market = read_text(tmp_path, SURVEY, right=right)
    assert market.to_dict()["capacities"] == {"north": 1, "south": 2}


@pytest.mark.parametrize("heading", ["Beds", "Occupancy"])
def test_a_size_is_not_the_capacity_if_another_column_is(tmp_path, heading):
    seats = f"Room,Size,{heading}\nnorth,20,1\nsouth,14,2"
    market = read_text(tmp_path, SURVEY, kind="houses", capacities=seats)
    assert market.to_dict()["capacities"] == {"north": 1, "south": 2}


def test_a_sheet_of_rooms_with_no_header_holds_their_capacities(tmp_path):
    book = workbook(Survey_results=rows(SURVEY), Rooms=rows("north,1\nsouth,2"))
    market = read_text(tmp_path, book, "book.xlsx", kind="houses")
    assert market.to_dict()["capacities"] == {"north": 1, "south": 2}


def test_mentees_and_mentors_are_two_sides(tmp_path):
    book = workbook(Mentors=rows("name,1st\nx,a"), Mentees=rows("name,1st\na,x"))
    assert lists_of(read_text(tmp_path, book, "book.xlsx")) == ({"a": ["x"]}, {"x": ["a"]})


def test_a_matching_with_colons_and_words_for_nobody(tmp_path):
    market = read_text(tmp_path, SURVEY, kind="houses", matching="Ann: north\nBo: Not assigned")
    assert market.matching.to_pairs() == [("Ann", "north")]


def test_a_header_close_to_a_name_is_refused_with_the_way_out(tmp_path):
    message = refusal_of(tmp_path, SURVEY, kind="houses", matching="Mann,Ort\nBo,south")
    assert "line 1: if this row is a header" in message
    market = read_text(tmp_path, SURVEY, kind="houses", matching="left,right\nBo,south")
    assert market.matching.to_pairs() == [("Bo", "south")]


def test_a_failed_write_keeps_the_old_matching(tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "out.csv"
    path.write_text("before")
    monkeypatch.setattr(Path, "replace", fail)
    with pytest.raises(unpop.InputError, match="No space left"):
        write_matching(path, unpop.read(LISTS, kind="houses").instance, [("Ann", "north")])
    assert [file.read_text() for file in tmp_path.iterdir()] == ["before"]
