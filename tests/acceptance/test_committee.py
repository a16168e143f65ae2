"""The command as a coordinator meets it: their words, the sheet, suggestions and warnings."""

import json
import re

import pytest

import unpop as library
from tests.support.command import (
    DORM,
    HOSPITALS,
    HOSTILE_NAMES,
    HOUSES,
    numbered_ring,
    ring,
    save,
    unpop_here,
)
from tests.support.ruled import RULED_SHAPES, large_ruled, random_ruled
from unpop.formats import read_matching, write_matching
from unpop.model.captions import one_and_many, read_words
from unpop_cli.main import COMMANDS

SHARED_NAMES = {
    "kind": "marriage",
    "left": {"1": [2, 1], "2": [2], "3": [2]},
    "right": {"1": [1], "2": [2, 1, 3]},
    "matching": [[1, 2]],
}
PREFLIB = "# NUMBER ALTERNATIVES: 2\n# ALTERNATIVE NAME 1: Art\n# ALTERNATIVE NAME 2: Law\n2: 2,1\n"


def test_the_headings_words_are_used_and_a_flag_overrides_them(tmp_path):
    (tmp_path / "a.csv").write_text("Pupil,1st choice,2nd choice\nAnn,North,South\nBo,North,\n")
    (tmp_path / "b.csv").write_text("School,Seats\nNorth,1\nSouth,2\n")
    (tmp_path / "m.csv").write_text("Ann,North\n")
    flags = ["a.csv", "--kind", "houses", "--capacities", "b.csv", "--matching", "m.csv"]
    said = unpop_here("audit", *flags, "--report", "r.html", cwd=tmp_path).stdout
    assert "Placed: 1 of 2 pupils. Up to 2 could be placed.\nNo place: Bo." in said
    assert "Empty seats: 2, at South (2)." in said
    page = (tmp_path / "r.html").read_text().partition("<body>")[2]
    assert "2 pupils, and 2 schools with 3 seats" in page
    assert not re.search(
        r"applicant|house|marriage|(left|right)( side|\))", re.sub("<.*?>", "", page)
    )
    said = unpop_here("audit", *flags, "--words", "families,flats", cwd=tmp_path).stdout
    assert "1 of 2 families" in said


def test_a_number_says_what_it_is_in_words_but_not_in_json(tmp_path):
    flags = [save(tmp_path, SHARED_NAMES), "--words", "resident,hospital"]
    assert "No place: resident 2, resident 3." in unpop_here("audit", *flags).stdout
    answer = json.loads(unpop_here("audit", *flags, "--json").stdout)
    assert (answer["unmatched"], answer["empty_seats"]) == (["2", "3"], {"1": 1})


def test_preflib_is_shown_by_name_and_still_goes_by_number(tmp_path):
    (tmp_path / "a.soc").write_text(PREFLIB)
    (tmp_path / "m.csv").write_text("1,1\n")
    flags = ["a.soc", "--matching", "m.csv"]
    assert "Empty seats: 1, at Law." in unpop_here("audit", *flags, cwd=tmp_path).stdout
    said = unpop_here("explain", *flags, "--person", "1", cwd=tmp_path).stdout
    assert said.startswith("voter 1 has Art (2nd choice)")
    for more, header, places in [
        ([], '"applicant","house"', "12"),
        (["--everyone"], '"voter","alternative","which choice"', ["Art", "Law"]),
    ]:
        done = unpop_here("find", *flags, "--output", "o.csv", "--json", *more, cwd=tmp_path)
        assert sorted(pair[1] for pair in json.loads(done.stdout)["matching"]) == ["1", "2"]
        first, *rows = (tmp_path / "o.csv").read_text().splitlines()
        assert (first, sorted(row.split('"')[3] for row in rows)) == (header, list(places))
        assert len(library.read(tmp_path / "a.soc", matching=tmp_path / "o.csv").matching) == 2


@pytest.mark.parametrize(
    ("given", "many"),
    [
        ("student", "students"),
        ("students", "students"),
        ("class", "classes"),
        ("classes", "classes"),
        ("courses", "courses"),
        ("family", "families"),
        ("people", "people"),
        ("bus", "buses"),
        ("Kind/Kinder", "Kinder"),
    ],
)
def test_a_word_may_be_given_as_one_or_as_many(given, many):
    one, plural = one_and_many(read_words(given)[0])
    assert plural == many != one


@pytest.mark.parametrize("words", ["", "a,b,c", "a,", 7, ["a", None], "x" * 100])
def test_bad_words_are_refused(words):
    with pytest.raises(library.InputError, match=r"words: .* such as 'student,project'"):
        library.read(HOUSES, words=words)


def test_the_sheet_has_everyone_and_which_choice(tmp_path):
    document = {
        "kind": "houses",
        "preferences": {"=Ann": ["Zoo", "Art"], "Bo": ["Zoo"], "Cy": ["Zoo"], "Di": ["Zoo"]},
        "capacities": {"Law": 1},
        "unlisted": "last",
    }
    market, path = library.read(document, words="student,project"), tmp_path / "sheet.csv"
    write_matching(path, market.instance, {"=Ann": "Art", "Bo": "Zoo", "Cy": "Law"}, everyone=True)
    assert path.read_text().replace('"', "").splitlines() == [
        "student,project,which choice",
        "'=Ann,Art,2nd choice",
        "Bo,Zoo,1st choice",
        "Cy,Law,not on their list",
        "Di,,no place",
    ]


WORDS = [None, "student,project", "project,student", "mentor,mentee", "team,rank", "time,room"]


@pytest.mark.parametrize("shape", RULED_SHAPES)
def test_the_sheet_reads_back(tmp_path, shape):
    special = {
        "roommates": ring(["007", "=1+1", "NA", "choice", *HOSTILE_NAMES[:2]]),
        "marriage": SHARED_NAMES,
        "houses": {
            "kind": "houses",
            "preferences": {1: [2, 1], 2: [1], 3: []},
            "matching": [[1, 2]],
        },
    }[shape]
    documents = [special] * len(WORDS) + [random_ruled(shape, seed) for seed in range(24)]
    for at, document in enumerate([*documents, special | {"matching": []}]):
        market = library.read(document, words=WORDS[at % len(WORDS)])
        path = tmp_path / f"sheet.{('csv', 'tsv', 'csv', 'csv', 'xlsx')[at % 5]}"
        write_matching(path, market.instance, market.matching, everyone=True)
        assert list(read_matching(path, market)) == list(market.matching), (at, path.read_bytes())


@pytest.mark.parametrize("shape", RULED_SHAPES)
def test_a_large_audit_fits_one_screen_with_its_verdict_first(shape):
    for seed in range(6):
        text = library.describe(
            library.audit(library.read(large_ruled(shape, seed, 200)), None, True)
        )
        assert text.startswith("Factor ")
        assert sum(-(-max(len(line), 1) // 80) for line in text.splitlines()) <= 24, text


@pytest.mark.parametrize("name", ["Coastal erosion, by drone", "沿岸" * 12, "\x1b" * 12, "W" * 70])
def test_long_names_do_not_push_the_verdict_off_the_screen(name):
    market = library.read(ring([f"{name} {number}" for number in range(60)]))
    text = library.describe(library.audit(market, margin=True))
    widths = [len(line) + len(re.findall("[沿岸]", line)) for line in text.splitlines()]
    assert sum(-(-max(width, 1) // 80) for width in widths) <= 24
    assert text.endswith("(--all lists them)")


def test_all_lists_everything_and_brief_skips_the_standing(tmp_path):
    market = save(tmp_path, numbered_ring(60))
    assert unpop_here("audit", market, "--all").stdout.count("choice)") == 2 * 60
    assert "Placed" not in unpop_here("audit", market, "--brief").stdout
    answer = json.loads(unpop_here("audit", market, "--brief", "--json").stdout)
    assert (answer["unmatched"], answer["blocking_pairs"], answer["factor"]) == ([], None, "59")


def test_find_shows_before_and_after_and_a_search_its_limit(tmp_path):
    goal = ["--goal", "least-unpopular", "--time-limit", "30"]
    done = unpop_here("find", save(tmp_path, HOSPITALS), *goal)
    assert "up to 30 s (--time-limit). Ctrl-C keeps the best matching so far." in done.stderr
    rows = [re.split("  +", line.strip()) for line in done.stdout.splitlines()]
    assert ["before", "after"] in rows
    assert [row[:2] for row in rows if row[0] in ("factor", "margin", "placed")] == [
        ["factor", "5/2 (2.5)"],
        ["margin", "3"],
        ["placed", "5 of 5"],
    ]
    assert "The pairs" not in done.stdout


def test_explain_prints_json(tmp_path):
    done = unpop_here("explain", save(tmp_path, HOSPITALS), "--person", "Ines", "--json")
    (option,) = json.loads(done.stdout)["options"]
    assert (option["name"], option["their_rank"], option["objections"]) == ("Harbour", 2, 2)
    assert option["holders"][-1] == {"name": "Joel", "rank": 4, "their_rank": 2}


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [
        (["explian"], "did you mean explain?"),
        (["--verison"], "did you mean --version?"),
        (["audit", "dorm.json", "--reprot", "x"], "did you mean --report?"),
        (["explain", "dorm.json", "--persn=Bea"], "did you mean --person?"),
        (["find", "dorm.json", "--goal", "stabel"], "did you mean stable?"),
        (["audit", "drom.json"], "did you mean 'dorm.json'?"),
        (["audit", "dorm"], "did you mean 'dorm.json'?"),
        (["audit", "dorm.json", "--matching", "tutorial/placd.csv"], "'tutorial/placed.csv'?"),
        (["explain", "dorm.json", "--person", "Hugi"], "did you mean 'Hugo'?"),
        (["audit", "dorm.json", "-report", "x"], "did you mean --report?"),
        (["audit", "dorm.json", "--output", "x"], "it is a flag of find"),
        (["find", "dorm.json", "--everyone"], "give --output OUT.csv"),
    ],
)
def test_a_slip_gets_a_suggestion(arguments, hint):
    assert hint in unpop_here(*arguments, status=2, cwd=DORM.parent).stderr


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example_that_parses(command):
    from unpop_cli.main import build_parser

    example = re.search(r"example:\n  unpop ([^>\n]*)", unpop_here(command, "--help").stdout)[1]
    assert build_parser().parse_args(example.split()).command == command


@pytest.mark.parametrize(
    ("flag", "name", "warning"),
    [
        ("--report", "out.pdf", "'out.pdf' is an HTML page, not a .pdf file"),
        ("--output", "x.xls", "'x.xls' is CSV, not a .xls file"),
        ("--output", "x.XLSX", None),
        ("--report", "out", None),
    ],
)
def test_a_misleading_extension_gets_a_warning(tmp_path, flag, name, warning):
    done = unpop_here(
        "find", save(tmp_path, HOSPITALS), "--goal", "stable", flag, name, cwd=tmp_path
    )
    assert (tmp_path / name).exists()
    assert warning in done.stderr if warning else "warning" not in done.stderr


def test_help_wins_over_a_later_slip():
    assert "example:" in unpop_here("audit", "--help", "--zzz").stdout


@pytest.mark.parametrize("command", [["audit"], ["find"], ["compare", "market.json"]])
def test_warnings_are_in_the_users_words_and_names_are_not(tmp_path, command):
    lists = {"Ann": ["Art", "a house boat", "Law"]}
    document = {"kind": "houses", "preferences": lists, "capacities": {"Art": 1, "Law": 1}}
    market = save(tmp_path, document | {"matching": [["Ann", "Art"]]})
    flags = ["--words", "student,project", "--report", "r.html", "--json"]
    done = unpop_here(*command, market.name, *flags, cwd=tmp_path)
    assert "1 project with no capacity: 'a house boat'" in done.stderr
    assert "1 project with no capacity" in (tmp_path / "r.html").read_text()
    assert "1 house with no capacity" in json.loads(done.stdout)["warnings"][0]


def test_explain_takes_a_name_as_it_is_shown():
    market = library.read(SHARED_NAMES, words="resident,hospital")
    for shown, side in (("resident 2", "left"), ("hospital 2", "right")):
        assert library.explain(market, shown) == library.explain(market, "2", side=side)


@pytest.mark.parametrize(
    ("asked", "hint"),
    [("zoe", "'Zoë Li'?"), ("Li", "'Zoë Li', 'Li, Bo'?"), ("Bo Li", "mean 'Li, Bo'?")],
)
def test_explain_suggests_the_whole_of_a_name(asked, hint):
    market = library.read({"Zoë Li": ["Art"], "Li, Bo": ["Art"], "Lia": []}, kind="houses")
    with pytest.raises(library.InputError, match=re.escape(hint)):
        library.explain(market, asked, [])


def test_a_sheet_that_cannot_be_written_does_not_cost_the_report(tmp_path):
    market = save(tmp_path, {"kind": "houses", "preferences": {"\x1b": ["Art"]}})
    flags = ["--output", "o.xlsx", "--report", "r.html"]
    done = unpop_here("find", market, *flags, cwd=tmp_path, status=2)
    assert "write CSV" in done.stderr
    assert "Popular" in (tmp_path / "r.html").read_text()


def test_blocking_pairs_are_headed_in_the_users_words():
    market = library.read({"Ann": ["Art"]}, kind="houses", words="pupil,club")
    page = library.render_report(market, [], library.audit(market, []))
    table = page.partition('id="blocking"')[2].partition("</table>")[0].partition("<table>")[2]
    cells = re.sub("<.*?>", " ", table).split()
    assert " ".join(cells) == "Pupil would go from Club Ann unmatched to 1st choice Art"


def test_seats_are_told_from_people_though_a_closed_place_evens_the_total():
    lists = {"a": ["H"], "b": ["H"], "H": ["a", "b"], "Shut": []}
    market = library.read(
        {"kind": "marriage", "preferences": lists, "capacities": {"H": 2, "Shut": 0}}
    )
    text = library.describe(library.compare(market, {"old": [], "new": [("a", "H"), ("b", "H")]}))
    assert "Better off: 2 applicants and 2 host seats." in text
    assert "left" not in text


def one_hospital(ranking, seats):
    """Its residents weigh nothing, so only its seats vote."""
    residents = {name: ["H"] for tier in ranking for name in tier}
    document = {"kind": "marriage", "preferences": residents | {"H": ranking}}
    return library.read(
        document | {"capacities": {"H": seats}, "weights": dict.fromkeys(residents, 0)}
    )


def test_a_comparison_says_why_a_change_and_its_reverse_both_win(tmp_path):
    market = one_hospital([["a", "x"], ["b", "y"], ["c", "z"]], 3)
    comparison = library.compare(market, {2025: {"H": list("abc")}, 2026: {"H": list("xyz")}})
    assert comparison.votes == {2025: {2026: (2, 1)}, 2026: {2025: (2, 1)}}
    library.write_report(page := tmp_path / "r.html", comparison, time_limit=0)
    for text in (library.describe(comparison), comparison._repr_html_(), page.read_text()):
        assert "both can win" in text


def test_a_page_names_files_without_their_folders_unless_it_must(tmp_path):
    for path in (tmp_path / "a" / "m.json", tmp_path / "b" / "m.json", tmp_path / "b" / "n.json"):
        path.parent.mkdir(exist_ok=True)
        path.write_text('{"matching": []}')
    market, page = save(tmp_path, HOUSES | {"matching": None}), tmp_path / "r.html"
    for other, title in (("b/n.json", "m.json to n.json"), ("b/m.json", "a/m.json to b/m.json")):
        unpop_here("compare", market, "a/m.json", other, "--report", page, cwd=tmp_path)
        assert re.search(rf"From {title}</h3>\s*<p>Nobody moves", page.read_text())


def test_right_to_left_names_keep_their_places_and_stray_bytes_are_spelt_out(tmp_path):
    lists = {"שרה": ["רון", "אלון"], "علي": ["רון"], "عمر": ["רון"]}
    document = {"kind": "houses", "preferences": lists, "capacities": {"רון": 2, "אלון": 1}}
    result = library.audit(library.read(document, words="\udce9"), {"שרה": "אלון"})
    library.write_report(page := tmp_path / "r.html", result)
    for text in (library.describe(result), result._repr_html_(), page.read_text()):
        assert "علي\u200e, عمر\u200e." in text
        assert "רון\u200e (2)" in text
        assert "3 \\udce9s" in text


def test_a_notebook_shows_every_answer_with_names_as_text():
    market = library.read(ring(HOSTILE_NAMES), words="<i>")
    labelled = {"<u>old": market.matching, "none": []}
    for answer in (
        library.audit(market),
        library.find(market, "least-rank"),
        library.compare(market, labelled),
        library.explain(market, HOSTILE_NAMES[1]),
    ):
        html = answer._repr_html_()
        assert set(re.findall(r"</?(\w+)", html)) <= {
            "div",
            "p",
            "strong",
            "br",
            "table",
            "tr",
            "th",
            "td",
        }
        assert "<table>" in html
        assert "\x1b" not in html
    assert library.__version__ == unpop_here("--version").stdout.split()[1]
