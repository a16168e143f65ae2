"""Tables of preferences: each layout, as people really save it, and each ambiguity."""

import random
import unicodedata

import pytest

from tests.support.markets import random_document
from tests.support.reading import as_sets, lists_of, read_text, refusal_of

CLEAN = "name,1st choice,2nd choice\nZoë,Café,south\nbo,south,\ncy,,\n"
LISTS = {"Zoë": ["Café", "south"], "bo": ["south"], "cy": []}


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("utf-32"),
        CLEAN.encode("cp1252"),
        CLEAN.replace(",", ";").replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\n\n,,\n"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("south", '"south" '),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("name,1st choice", "NAME,1ST CHOICE"),
        CLEAN.replace(",,", ",NA,0").replace("south,\n", "south,-\n"),
        CLEAN.replace("south,\n", "South,\n").replace("cy,,", "cy"),
        unicodedata.normalize("NFD", CLEAN),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Housing survey, autumn\n\n" + CLEAN,
        "Housing survey, autumn\n" + CLEAN.replace(",", ";"),
        "Exported:,2026-01-01\nRows:,3\n" + CLEAN,
        "Who,Preferences,\n" + CLEAN,
        CLEAN + "Total,2,1\n",
        f"```csv\n{CLEAN}```\n",
        "2nd choice,1st choice,name\nsouth,Café,Zoë\n,south,bo\n,,cy\n",
        "student,choice_1,choice_2,notes\nZoë,Café,south,hi\nbo,south,,\ncy,,,\n",
        "Name,First,Second\nZoë,Café,south\nbo,south\ncy\n",
        "Name,Preferences\nZoë,Café,south\nbo,south\ncy\n",
        "Schüler,1,2\nZoë,Café,south\nbo,south,\ncy,,\n",
        "name,0,1,2,3,4,5\nZoë,Café,south,,,,\nbo,south,,,,,\ncy,,,,,,\n",
        "name,rank,0,1\nZoë,3,Café,south\nbo,1,south,\ncy,2,,\n",
        "Name,Wunsch 1,Wunsch 2\nZoë,Café,south\nbo,,south\ncy,,\n",
        "id,Project 1,Project 2\nZoë,Café,south\nbo,south,\ncy,,\n",
        "Timestamp,Email Address,Your name,What is your first choice?,And your second choice?,"
        "Why is it your first choice?\n1/2/26,z@x,Zoë,Café,south,\n1/2/26,b@x,bo,south,,near\n"
        "1/3/26,c@x,cy,,,\n",
        "Zoë,Café,south\nbo,south\ncy\n",
        "name,choices\nZoë,Café,south,-,-\nbo,south\ncy\n",
        "name,Option 1,Option 2,note\nZoë,Café,south,\nbo,south,,my first choice\ncy,,,\n",
        "student,project,rank\nZoë,south,2\nZoë,Café,1\nbo,south,1\ncy,,\n",
        "rank,project,student\n2,south,Zoë\n1,Café,Zoë\n1,south,bo\n,,cy\n",
        "name;choice;score\nZoë;south;0,25\nzoë;Café;0,5\nbo;south;1\ncy;NA;NA\n",
        "Name,Rank [Café],Rank [south]\nZoë,1st choice,2nd choice\nbo,,1st choice\ncy,,\n",
    ],
)
def test_a_table_reads_the_same_however_it_is_saved(tmp_path, content):
    assert lists_of(read_text(tmp_path, content, kind="houses")) == LISTS


@pytest.mark.parametrize(
    ("content", "numbers"),
    [
        (",Café,south\nZoë,1,2\nbo,0,1\ncy,-,NA\n", "ranks"),
        ("Scores, 2026\n\nwho;Café;south\nZoë;0,9;0,125\nbo;;1\ncy;0;0\n", "scores"),
        ("south,Café,student\n2,1,Zoë\n1,,bo\n,,cy\n", "ranks"),
        (
            "Timestamp,name,Café,south,notes\n1/2,Zoë,90%,5e-1,hi\n1/2,bo,0,1,\n1/3,cy,0,0,\n",
            "scores",
        ),
        ("Who,Ranks,\nname,Café,south\nZoë,1,2\nbo,0,1\ncy,0,0\n", "ranks"),
        ("Schüler,Café,south\nZoë,1,2\nbo,0,1\ncy,0,0\n", "ranks"),
        ("Zoë,Café,1\nZoë,south,2\nbo,south,1\ncy,,\n", "ranks"),
        ("a,b,c\nZoë,Café,1\nZoë,south,2\nbo,south,1\ncy,,\n", "ranks"),
    ],
)
def test_tables_of_numbers(tmp_path, content, numbers):
    assert lists_of(read_text(tmp_path, content, kind="houses", numbers=numbers)) == LISTS


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("Zoë", "cp1252"),
        ("Łukasz Żak", "cp1250"),
        ("Мария", "cp1251"),
        ("山田", "cp932"),
        ("é", "mac_roman"),
    ],
)
def test_a_code_page_is_told_from_the_names_in_the_other_files(tmp_path, name, page):
    content, pairs = f"name,choice 1\n{name},north\n", f"{name},north\n"
    for market, matching in [(content.encode(page), pairs), (content, pairs.encode(page))]:
        read = read_text(tmp_path, market, kind="houses", matching=matching)
        assert read.matching.to_pairs() == [(name, "north")]
        assert "--encoding" in read.instance.warnings[0]
    named = read_text(tmp_path, content.encode(page), kind="houses", encoding=page)
    assert (lists_of(named), named.instance.warnings) == ({name: ["north"]}, ())


@pytest.mark.parametrize(
    ("names", "page"),
    [
        (["Müller", "João"], "cp1252"),
        (["Мария Иванова", "Пётр"], "cp1251"),
        (["やまだ", "さとう"], "cp932"),
    ],
)
def test_a_code_page_is_told_from_the_file_alone(tmp_path, names, page):
    padding = "".join(f"{number},x\n" for number in range(300))
    content = f"name,1st\n{padding}" + "".join(f"{name},x\n" for name in names)
    assert list(lists_of(read_text(tmp_path, content.encode(page), kind="houses")))[300:] == names


def test_someone_may_have_a_name_that_means_nobody(tmp_path):
    content = "name,choice 1,choice 2\n0,NA,-\nNA,0,bo\nbo,-,NA\n"
    expected = {"0": ["NA"], "NA": ["0", "bo"], "bo": ["NA"]}
    assert lists_of(read_text(tmp_path, content, kind="roommates")) == expected


def test_house_zero(tmp_path):
    content = "name,choice 1,choice 2\nann,0,1\nbo,1,0\n"
    assert "--count-from" in refusal_of(tmp_path, content, kind="houses")
    both = {"ann": ["0", "1"], "bo": ["1", "0"]}
    assert lists_of(read_text(tmp_path, content, kind="houses", count_from=0)) == both
    assert lists_of(read_text(tmp_path, content, kind="houses", capacities="0,1\n1,1")) == both
    one = {"ann": ["1"], "bo": ["1"]}
    assert lists_of(read_text(tmp_path, content, kind="houses", count_from=1)) == one


def test_scores_equal_to_nine_decimals_tie(tmp_path):
    content = "id,a,b,c\n1.0,0.8300000000000001,0.83,0.83000001\n"
    market = read_text(tmp_path, content, kind="houses", numbers="scores")
    assert lists_of(market) == {"1": ["c", ["a", "b"]]}


def test_a_score_of_zero_in_a_row_of_its_own_is_acceptable(tmp_path):
    content = "name,choice,score\nann,x,0\nann,y,3\n"
    market = read_text(tmp_path, content, kind="houses")
    assert lists_of(market) == {"ann": ["y", "x"]}
    assert "--count-from 1" in market.instance.warnings[0]
    assert lists_of(read_text(tmp_path, content, kind="houses", count_from=1)) == {"ann": ["y"]}


def test_a_name_in_another_case_is_that_person_with_a_warning(tmp_path):
    market = read_text(tmp_path, "name,choice 1\nAnn,BO\nBo,Ann\n", kind="roommates")
    assert "1 acceptable pair" in market.summary
    assert market.instance.warnings == ("read 1 name differing only by case: 'BO' as 'Bo'",)


@pytest.mark.parametrize("typed", ["Cafe", "café.", "\uff23afé"])
def test_a_house_that_looks_like_another_gets_a_warning(tmp_path, typed):
    (warning,) = read_text(tmp_path, f"{CLEAN}di,{typed}", kind="houses").instance.warnings
    assert f"read similar names as different houses: 'Café' and '{typed}'" in warning


def test_headings_that_only_count_up_are_refused_beside_other_columns(tmp_path):
    content = "name,Address 1,Address 2,favourite\nann,High St,Leeds,north\n"
    assert "start at 'Address 1'" in refusal_of(tmp_path, content, kind="houses")


def test_the_names_are_in_the_column_that_the_other_files_use(tmp_path):
    content = "Student ID,Name,1st choice\n501,Ann,x\n502,Bo,y\n"
    for pairs in ([("501", "x"), ("502", "y")], [("Ann", "x"), ("Bo", "y")]):
        rows = "\n".join(map(",".join, pairs))
        assert (
            read_text(tmp_path, content, kind="houses", matching=rows).matching.to_pairs() == pairs
        )


def test_weight_and_capacity_columns_are_read(tmp_path):
    hospitals = "hospital,capacity,1st,2nd\nh,2,ann,bo\n"
    residents = "resident,weight,1st\nann,3,h\nbo,1,h\n"
    for first, second in [(residents, hospitals), (hospitals, residents)]:
        document = read_text(tmp_path, first, right=second).to_dict()
        assert document["right"] == {"h": ["ann", "bo"]}
        assert document["capacities"] == {"h": 2}
        assert document["weights"] == {"left": {"ann": 3, "bo": 1}}


SQUARE = "{},1,2\n1,1,2\n2,1,2\n"
BY_ROW, BY_COLUMN = {"1": ["1", "2"], "2": ["1", "2"]}, {"1": [["1", "2"]], "2": [["1", "2"]]}


@pytest.mark.parametrize(
    ("corners", "flag", "expected"),
    [
        (("man", "woman"), None, BY_ROW),
        (("woman", "man"), None, BY_ROW),
        (("student \\ project", "student \\ project"), None, BY_COLUMN),
        (("student \\ project", "project \\ student"), None, BY_ROW),
        (("id", "id"), "left", BY_COLUMN),
        (("", ""), "right", BY_ROW),
    ],
)
def test_whose_rows_a_square_second_matrix_has(tmp_path, corners, flag, expected):
    left, right = map(SQUARE.format, corners)
    market = read_text(tmp_path, left, right=right, numbers="ranks", right_rows=flag)
    assert lists_of(market) == (BY_ROW, expected)
    if flag:
        assert "--right-rows" in refusal_of(tmp_path, left, right=right, numbers="ranks")


@pytest.mark.parametrize(
    "right",
    [
        "student,project,score\n1,1,5\n2,1,9\n",
        "project,student,score\n1,1,5\n1,2,9\n",
        "from,to,score\n1,1,5\n1,2,9\n",
    ],
)
def test_the_second_sides_ratings_may_have_either_column_first(tmp_path, right):
    market = read_text(tmp_path, "student,project,rank\n1,1,1\n2,1,1\n", right=right)
    assert lists_of(market)[1] == {"1": ["2", "1"]}


def test_the_first_column_chooses_even_if_it_is_hospitals(tmp_path):
    hospitals = "hospital,resident,rank\nh,a,2\nh,b,1\n"
    market = read_text(tmp_path, hospitals, right="resident,hospital,rank\na,h,1\nb,h,1\n")
    assert lists_of(market) == ({"h": ["b", "a"]}, {"a": ["h"], "b": ["h"]})
    assert "--right-rows" in refusal_of(tmp_path, hospitals, right=hospitals)


def test_columns_called_option_1_may_be_a_matrix(tmp_path):
    content = "name,Option 1,Option 2\nann,2,1\n"
    assert "--numbers" in refusal_of(tmp_path, content, kind="houses")
    market = read_text(tmp_path, content, kind="houses", numbers="ranks")
    assert lists_of(market) == {"ann": ["Option 2", "Option 1"]}


def test_a_cross_means_nobody_only_on_the_diagonal(tmp_path):
    flags = {"kind": "roommates", "numbers": "ranks"}
    market = read_text(tmp_path, ",a,b\na,x,1\nb,1,x\n", **flags)
    assert lists_of(market) == {"a": ["b"], "b": ["a"]}
    assert "'x' is not a number" in refusal_of(tmp_path, ",a,b\na,0,x\nb,1,2\n", **flags)


def test_one_side_may_rank_and_the_other_score(tmp_path):
    left, right = ",x,y\na,1,2\nb,2,1\n", ",a,b\nx,1,2\ny,2,1\n"
    market = read_text(tmp_path, left, right=right, numbers="ranks", right_numbers="scores")
    assert lists_of(market) == (
        {"a": ["x", "y"], "b": ["y", "x"]},
        {"x": ["b", "a"], "y": ["a", "b"]},
    )


@pytest.mark.parametrize(
    ("content", "flag", "settled", "expected"),
    [
        ("id,x,y\na,2,1\n", "--numbers", {"numbers": "scores"}, ["x", "y"]),
        ("id,1,2\na,7,5\n", "--format choices", {"format": "choices"}, ["7", "5"]),
        ("p,q,r\na,x,y\n", "--header-row", {"header_row": 0}, ["x", "y"]),
        (
            "name,top,next\na,x,y\n",
            "--choice-column",
            {"choice_columns": ["next", "B"]},
            ["y", "x"],
        ),
        (
            "name,1st,3rd\na,x,y\n",
            "--choice-column",
            {"choice_columns": ["1st", "3rd"]},
            ["x", "y"],
        ),
        (
            "first name,user name,1st\na,b,x\n",
            "--name-column",
            {"name_column": "First Name"},
            ["x"],
        ),
        ("name,choice,rank\na,x,0\na,y,1\n", "--count-from", {"count_from": 0}, ["x", "y"]),
        (
            "u,v,w,score\nk,a,x,1\nk,a,y,2\n",
            "=name",
            {"name_column": "v", "choice_columns": ["w"]},
            ["y", "x"],
        ),
    ],
)
def test_an_ambiguous_table_names_the_flag_that_settles_it(
    tmp_path, content, flag, settled, expected
):
    assert flag in refusal_of(tmp_path, content, kind="houses")
    assert lists_of(read_text(tmp_path, content, kind="houses", **settled))["a"] == expected


def test_a_grid_with_no_names_is_numbered_from_one(tmp_path):
    content = "0,2,1\n1,0,2\n1,2,0\n"
    assert "--format matrix" in refusal_of(tmp_path, content, kind="roommates", numbers="ranks")
    market = read_text(tmp_path, content, kind="roommates", numbers="ranks", format="matrix")
    assert lists_of(market) == {"1": ["3", "2"], "2": ["1", "3"], "3": ["1", "2"]}


def test_one_table_needs_a_kind(tmp_path):
    assert "--kind houses" in refusal_of(tmp_path, CLEAN)
    assert "--kind roommates" in refusal_of(tmp_path, "name,1st\na,b\nb,a\n")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "market.csv: is empty"),
        ("name,1st\n", "no rows under it"),
        ("name,1st\nann,x\n\nann ,y\n", "line 4, column A: 'ann' has two rows, this and 2"),
        ("name,1st\n1,x\n1.0,y\n", "line 3, column A: '1' has two rows"),
        ("name,1st\nann,x\n,y\n", "line 3, column A: this row has no name"),
        ("name,1st\nann,#REF!\n", "line 2, column B: holds the spreadsheet error #REF!"),
        ('name,1st\nann,"x\nbo,y\n', "line 2: a quotation mark is not closed"),
        ("name,1st\nann,x;y;z\nbo,x\n", "line 2, column B: 'x;y;z' could be a tie or an order"),
        ("name,choice,rank\na,x,1\na,x,2\n", "line 3: 'a' rates 'x' twice, here and in row 2"),
        ("id,x,y\na,1,2\nb,l,3\nc,2,3\n", "line 3, column B: 'l' is not a number"),
        ("id,x,y\na,1,2\nb,1e999,3\n", "line 3, column B: '1e999' is not a number"),
        ("x,y\n0.5,1\n0.25,1\n", "no column holds the names"),
        ("id,x,x\na,1,2\n", "line 1, column C: 'x' has two columns"),
        ('id,x,y\na,"1,250",980\n', "could mark decimals or thousands"),
        ("name,1st\nZoë,é\n".encode() + b"b\xe9,x\n", "line 3: holds bytes that are not utf-8"),
        (b"\xd0\xcf\x11\xe0rest", "save it as .xlsx or CSV"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(tmp_path, content, message):
    assert message in refusal_of(tmp_path, content, kind="houses", numbers="ranks")


def test_a_misspelt_column_gets_a_close_spelling(tmp_path):
    message = refusal_of(tmp_path, CLEAN, kind="houses", name_column="nmae")
    assert "has no column 'nmae' (did you mean 'name'?)" in message


def as_table(layout, lists, everyone, rng):
    places = {
        person: {name: place for place, tier in enumerate(tiers, 1) for name in sorted(tier)}
        for person, tiers in as_sets(lists).items()
    }
    if layout == "choices":
        rows = [["name", *(f"choice {n + 1}" for n in range(len(everyone)))]]
        rows += [[p, *("|".join(sorted(t)) for t in tiers)] for p, tiers in as_sets(lists).items()]
    elif layout == "ratings":
        rows = [[p, n, place] for p in lists for n, place in places[p].items() or [("", "")]]
        rows = [["name", "choice", "rank"], *rng.sample(rows, len(rows))]
    else:
        rows = [[rng.choice(["", "name", "id"]), *everyone]]
        rows += [[p, *(places[p].get(n, rng.choice(["", "-"])) for n in everyone)] for p in lists]
    rows = rng.choice([[], [["A title"]], [["A title"], []]]) + rows
    separator = rng.choice(",;\t")
    return "\n".join(separator.join(map(str, row)) for row in rows)


@pytest.mark.parametrize("layout", ["choices", "ratings", "matrix"])
@pytest.mark.parametrize("prefix", ["p", "", "Person "])
@pytest.mark.parametrize("shape", ["roommates", "marriage", "houses"])
def test_random_markets_survive_every_layout(tmp_path, shape, prefix, layout):
    def rename(name):
        return f"{prefix}{int(name[1:]) + 1}"

    for seed in range(30):
        document = random_document(shape, seed)
        expected = as_sets(document["preferences"], rename)
        lists = {person: list(map(sorted, tiers)) for person, tiers in expected.items()}
        everyone = list(map(rename, document.get("capacities") or document["preferences"]))
        content = as_table(layout, lists, everyone, random.Random(seed))
        market = read_text(tmp_path, content, kind=document["kind"], numbers="ranks")
        assert as_sets(lists_of(market)) == expected, content
