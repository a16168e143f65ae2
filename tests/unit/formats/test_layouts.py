"""A spreadsheet is read as the market that it holds, or refused with the flags that read it."""

import re
from collections import Counter

import pytest

import unpop
from tests.support.clutter import LAYOUTS, cluttered
from tests.support.layouts import layouts
from tests.support.offers import converted, plain, readings
from tests.support.plain_tables import SHAPES, plain_table
from tests.support.reading import read_text, workbook

SEEDS = 40


@pytest.mark.parametrize("layout", list(layouts()), ids=lambda layout: layout.title)
def test_a_layout_is_read_or_its_refusal_gives_the_flags(tmp_path, layout):
    layout.save(tmp_path)
    if not layout.title.endswith(("?", "!")):
        assert plain(converted(tmp_path, layout.arguments).to_dict()) == layout.meant
        return
    with pytest.raises(unpop.InputError, match="|".join(map(re.escape, layout.files))):
        converted(tmp_path, layout.arguments)
    if layout.title.endswith("?"):
        assert any(found == layout.meant for found, _ in readings(tmp_path, layout.arguments))


def test_clutter_never_makes_another_market(tmp_path):
    """`pytest -s` prints how often each layout is refused."""
    refused = Counter()
    for layout in LAYOUTS:
        for seed in range(SEEDS):
            content, arguments, meant = cluttered(layout, seed)
            meant = plain({"kind": "houses"} | {key: part for key, part in meant.items() if part})
            try:
                market = read_text(tmp_path, content, kind="houses", **arguments)
            except unpop.InputError:
                refused[layout] += 1
                flags = ["market.csv", "--kind", "houses"]
                for name, value in arguments.items():
                    flags += [f"--{name}", value if name == "numbers" else f"{name}.txt"]
                assert any(found == meant for found, _ in readings(tmp_path, flags)), (layout, seed)
            else:
                assert plain(market.to_dict()) == meant, (layout, seed)
    rate = refused.total() / (SEEDS * len(LAYOUTS))
    print(f"refused {rate:.1%}: {dict(refused)}")
    assert rate < 0.1


@pytest.mark.parametrize("shape", SHAPES)
def test_a_plain_table_is_read_whatever_its_ties_and_blanks(tmp_path, shape):
    """As the first release read them. Only a matrix with no ``--numbers`` is refused."""
    for seed in range(150):
        content, arguments, meant = plain_table(shape, seed)
        if shape in ("ranks", "scores") and "numbers" not in arguments:
            with pytest.raises(unpop.InputError):
                read_text(tmp_path, content, kind="houses", **arguments)
        else:
            market = read_text(tmp_path, content, kind="houses", **arguments)
            assert plain(market.to_dict()) == meant, seed


LISTS = "Name,1st,2nd\nAnn,Maps,Bees\nBo,Bees,Maps\n"


@pytest.mark.parametrize(
    ("content", "arguments", "warning"),
    [
        (LISTS, {"left_capacities": "Student,Min,Max\nAnn,1,2"}, "with --left-minimums FILE"),
        (LISTS, {"left_minimums": "Student,Min,Max\nAnn,1,2"}, "with --left-capacities FILE"),
        (LISTS, {"capacities": "Club,Places,Runs with\nMaps,3,2\nBees,3,2"}, "'Runs with' was not"),
        (LISTS, {"capacities": "Club,Places,Min\nMaps,3,two\nBees,3,one"}, "'Min' was not read"),
        (LISTS, {"capacities": "Club,Places,Notes\nMaps,3,at least 2\nBees,3,"}, "'Notes' was not"),
        (LISTS, {"capacities": "Club,Stalls\nMaps,3\nBees,3"}, "read 'Stalls' as the capacities"),
        (LISTS, {"capacities": "Club,Beds,Free beds\nMaps,3,2\nBees,3,3"}, "'Free beds' was not"),
        (LISTS, {"groups": "group,members,capacity\nRay,Maps,1\nOz,Bees,n/a"}, "'n/a' under"),
        (LISTS, {"capacities": "Club,Max,Tutor,Tutor max\nMaps,2,Ray,tbd"}, "'Tutor max' was not"),
        ("ID,Wer?,1st\n1,Nkem,Maps\n2,Tove,Bees", {}, 'give --name-column "Wer?"'),
        (
            "Name,Bees,Owls,Maps,Remarks\nJo,2,2,2,late\nTove,3,5,3\nNkem,2,1,2",
            {"numbers": "scores"},
            "read 'Owls' as an option, though it is on another scale",
        ),
        (
            "Name,Maps,Ferns,Coins\nAnn,3,2,3\nBo,2,1,1\nCy,1,2,2",
            {"numbers": "ranks"},
            "read 'Ann' as someone, though its numbers are no ranking",
        ),
        (LISTS, {"matching": "Club,Capacity,Pupils\nMaps,3,Ann"}, "with --capacities FILE"),
        (
            "id,1st\n1,2\n2,1",
            {"capacities": "doctor,capacity\n1,2\n2,1"},
            "--left-capacities FILE",
        ),
        (",Nkem,Tove\nMaps,1,5\nBees,4,3", {"numbers": "scores"}, "give --transpose"),
        (
            LISTS,
            {"capacities": "Club,Places,Extra places\nMaps,1,1\nBees,2,0"},
            "'Extra places' was",
        ),
        (LISTS, {"matching": "Club,Waiting list\nMaps,Ann"}, "'Waiting list' as those who are"),
        ("Name,Clubs wanted,1st\nAnn,2,Maps\nBo,1,Bees", {}, "'Clubs wanted' was not read"),
        (",Nkem,Tove,Aroha\nMaps,1,2,3\nBees,4,3,3", {"numbers": "scores"}, "give --transpose"),
        (
            ",Nkem,Tove\nMaps,1,2\nBees,4,3",
            {"numbers": "scores", "matching": "Student,Project\nNkem,Maps"},
            "each project chooses a student",
        ),
        (
            "Name,Age,Grit,Maps,Bees\nAnn,19,3,5,2\nBo,20,4,1,4",
            {"numbers": "scores"},
            "read 'Grit' as an option, though it stands beside facts",
        ),
        (
            LISTS,
            {"capacities": "Project,Max,Offered by,Total for them\nMaps,2,Ray,3\nBees,2,Ray,3\n"},
            "'Total for them' was not read",
        ),
        (
            LISTS,
            {"capacities": "Club,Places\nMaps,2\nBees,2\nJudo,3\nYhteensä,7\n"},
            "'Yhteensä' sums up the rows above it, and was left out",
        ),
        (
            LISTS,
            {"kind": None, "right": "Club,Stalls,1st,2nd\nMaps,2,Ann,Bo\nBees,2,Bo,Ann\n"},
            "'Stalls' was not read: if it is a capacity, give --column \"right:Stalls=capacity\"",
        ),
    ],
)
def test_what_could_change_the_market_is_not_passed_over(tmp_path, content, arguments, warning):
    market = read_text(tmp_path, content, **{"kind": "houses"} | arguments)
    warnings = [*market.instance.warnings, *(market.matching.warnings if market.matching else ())]
    assert any(warning in said for said in warnings), warnings


def test_a_workbook_holds_every_part_in_its_own_layout(tmp_path):
    book = workbook(
        Form_responses=[
            ["Timestamp", "First name", "Last name", "Rank them [Maps]", "Rank them [Bees]"],
            ["2026-03-02 10:00", "Ann", "Lee", 1, 2],
            ["2026-03-02 10:01", "Bo", "Park", 1, 2],
        ],
        Projects=[
            ["Title", "Min", "Max", "Supervisor"],
            ["Maps", 1, 2, "Ray"],
            ["Bees", 0, 1, "Ray"],
        ],
        Supervisors=[["Supervisor", "Max students"], ["Ray", 2]],
        Forbidden=[["Student", "Project", "Why"], ["Bo Park", "Bees", "allergy"]],
        Allocation=[["Project", "Student"], ["Maps", "Ann Lee"], [None, "Bo Park"], ["Bees"]],
    )
    assert read_text(tmp_path, book, "all.xlsx", kind="houses").to_dict() == {
        "version": 2,
        "kind": "houses",
        "preferences": {"Ann Lee": ["Maps", "Bees"], "Bo Park": ["Maps", "Bees"]},
        "capacities": {"Maps": 2, "Bees": 1},
        "minimums": {"Maps": 1},
        "groups": {"Ray": {"members": ["Maps", "Bees"], "capacity": 2}},
        "forbidden": [["Bo Park", "Bees"]],
        "matching": [["Ann Lee", "Maps"], ["Bo Park", "Maps"]],
    }


def test_python_sets_and_sees_the_plan(tmp_path):
    path = tmp_path / "form.csv"
    path.write_text("Who,Ann,Bo\nJunk,9,9\nMaps,Keen,Never\nBees,Fine,Keen\n")
    arguments = {"kind": "houses", "transpose": True, "rows": {2: "ignore"}, "format": "matrix"}
    with pytest.raises(unpop.InputError, match=r"answers=\[") as caught:
        unpop.read(path, **arguments)
    assert "turned" in caught.value.plan
    market = unpop.read(path, **arguments, answers=["Keen", "Fine"], nobody=["Never"])
    assert market.to_dict()["preferences"] == {"Ann": ["Maps", "Bees"], "Bo": ["Bees"]}
    assert re.search(r"row 2 +'Junk' +ignore", market.plan)


def test_two_stated_header_rows_join(tmp_path):
    content = "Who,Rank these,\n,Maps,Bees\nAnn,2,1\n"
    market = read_text(tmp_path, content, kind="houses", rows={"1..2": "header"})
    assert market.to_dict()["preferences"] == {"Ann": ["Bees", "Maps"]}


def test_places_that_are_written_once_after_the_names_are_not_taken_for_blanks(tmp_path):
    lists = "Name,1st\n" + "".join(f"{name},Maps\n" for name in ("Ann", "Bo", "Cy", "Di"))
    files = {"capacities": "Maps,4\n", "matching": "Student,Project\nAnn,Maps\nBo,\nCy,\nDi,\n"}
    with pytest.raises(unpop.InputError, match="this blank could mean two things"):
        read_text(tmp_path, lists, kind="houses", **files)
    flags = "market.csv --kind houses --capacities capacities.txt --matching matching.txt"
    assert [len(found["matching"]) for found, _ in readings(tmp_path, flags.split())] == [4, 1]


def test_a_list_of_names_that_sound_like_places_is_no_rank(tmp_path):
    content = "Name,Town,Ranking\nAnn,Ayr,First Aid > Rank Theory\nBo,Ely,Rank Theory > First Aid\n"
    assert read_text(tmp_path, content, kind="houses").to_dict()["preferences"] == {
        "Ann": ["First Aid", "Rank Theory"],
        "Bo": ["Rank Theory", "First Aid"],
    }


def test_a_sheet_with_no_name_of_its_own_may_hold_the_capacities(tmp_path):
    lists, seats = [["Name", "1st"], ["Ann", "Maps"]], [["Project", "Places"], ["Maps", 2]]
    market = read_text(tmp_path, workbook(Sheet1=lists, Sheet2=seats), "all.xlsx", kind="houses")
    assert market.to_dict()["capacities"] == {"Maps": 2}


def test_many_who_have_withdrawn_are_left_out_by_one_flag(tmp_path):
    rows = (f"s{n},{'Withdrawn (March)' if n % 2 else 'Active'},Maps\n" for n in range(14))
    (tmp_path / "it.csv").write_text("Name,Status,1st\n" + "".join(rows))
    found, flags = next(readings(tmp_path, ["it.csv", "--kind", "houses"]))
    assert flags == ["--where", "Status=Active"]
    assert list(found["preferences"]) == [f"s{n}" for n in range(0, 14, 2)]


@pytest.mark.parametrize(
    "arguments", [{"unlisted": "last"}, {"groups": "group,capacity,members\ng,1,1;3"}]
)
def test_an_alternative_that_a_rule_brings_in_is_not_called_ignored(tmp_path, arguments):
    content = "# NUMBER ALTERNATIVES: 3\n1: 1,2\n"
    assert "ignored 1 alternative" in read_text(tmp_path, content, "it.soi").summary
    market = read_text(tmp_path, content, "it.soi", **arguments)
    assert "ignored" not in market.summary
    assert not market.instance.warnings
