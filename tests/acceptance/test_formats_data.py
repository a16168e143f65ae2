"""Published data, read from the files as they were published."""

import json

import pytest

import unpop
from tests.support.reading import as_sets, lists_of
from tests.support.shared import SHARED, cases, needs_shared
from unpop_cli.main import main

pytestmark = needs_shared
DATA = SHARED / "data"
LOWER_QUOTAS = {"critical_rsm", "hrlq_m6", "many_many_popular_lq_fig1", "mp_lq", "figure1"}
LOWER_QUOTAS |= {"yokoi_and_max_envy", "yokoi_diff_R_H"}


def number(name):
    """The known answers put a letter before each id."""
    return name[1:]


def wpi_arguments(year):
    folder = DATA / "wpi" / f"IQP{year}"
    return [
        *(folder / "student_preference.csv", "--right", folder / "project_preference.csv"),
        *("--capacities", folder / "project_capacity.csv", "--numbers", "scores"),
    ]


@pytest.mark.parametrize(
    ("prefix", "arguments"),
    [
        ("wpi-2017-2018", wpi_arguments("2017-2018")),
        ("00038-00000001.soi", [DATA / "preflib/00038-00000001.soi"]),
        ("00039-00000001.cat", [DATA / "preflib/00039-00000001.cat"]),
    ],
)
def test_the_command_gives_the_known_answers(tmp_path, capsys, prefix, arguments):
    known = [case for case in cases("real") if case["name"].startswith(prefix)]
    assert len(known) == 2
    for case in known:
        document = case["document"]
        tables = {
            "matching": [map(number, sorted(pair, reverse=True)) for pair in document["matching"]],
            "weights": [(number(p), str(w)) for p, w in document.get("weights", {}).items()],
        }
        command = ["audit", *map(str, arguments), "--margin", "--json"]
        for part, rows in tables.items():
            if rows:
                (tmp_path / part).write_text("\n".join(map(",".join, rows)))
                command += [f"--{part}", str(tmp_path / part)]
        assert main(command) == 0
        answer = json.loads(capsys.readouterr().out)
        assert (answer["factor"], answer["margin"]) == (str(case["factor"]), case["margin"])


def test_wpi_gives_the_known_lists():
    folder = DATA / "wpi/IQP2017-2018"
    left, right = folder / "student_preference.csv", folder / "project_preference.csv"
    read = unpop.read(left, right=right, numbers="scores").instance.to_dict()
    known = next(case for case in cases("real") if case["name"] == "wpi-2017-2018 serial")
    for side, letter in [("left", "s"), ("right", "c")]:
        lists = {
            p: tiers for p, tiers in known["document"]["preferences"].items() if p[0] == letter
        }
        assert as_sets(read[side]) == as_sets(lists, number)


@pytest.mark.parametrize("year", ["2018-2019", "2019-2020"])
def test_the_other_years_of_wpi(capsys, year):
    assert main(["convert", *map(str, wpi_arguments(year))]) == 0
    sizes = {
        "2018-2019": "927 students, 47 projects with 927",
        "2019-2020": "1,126 students, 57 projects with 1,208",
    }
    assert f"{sizes[year]} seats" in capsys.readouterr().err


@pytest.mark.parametrize("wave", range(1, 8))
def test_speed_dating_gives_the_known_lists(wave):
    path = DATA / "speed-dating/speed_dating_like.csv"
    market = unpop.read(path, kind="marriage", numbers="scores", where={"wave": wave})
    known = next(c for c in cases("real") if c["name"] == f"speed-dating-wave-{wave} serial")
    expected = unpop.Instance.from_dict(known["document"]).to_dict()["preferences"]
    read = {p: tiers for p, tiers in market.instance.to_dict()["preferences"].items() if tiers}
    assert as_sets(read) == as_sets({p: t for p, t in expected.items() if t}, number)


def test_the_tutorial_tables_of_the_matching_package():
    folder = DATA / "daffidwilde"
    market = unpop.read(folder / "students.csv", kind="houses", capacities=folder / "projects.csv")
    lists = lists_of(market)
    assert lists["190000"][:3] == ["G2", "P1", "V2"]
    assert (len(lists), sum(not names for names in lists.values())) == (100, 3)
    assert sum(len(set(names)) < len(names) for names in lists.values()) == 71


@pytest.mark.parametrize(
    ("market", "capacities"),
    [
        ("daffidwilde/students.csv", "daffidwilde/supervisors.csv"),
        ("preflib/00038-00000007.soi", "preflib/00038-00000007.dat"),
    ],
)
def test_supervisors_capacities_are_refused(market, capacities):
    with pytest.raises(unpop.InputError, match=r"supervisor's projects|right capacities"):
        unpop.read(DATA / market, kind="houses", capacities=DATA / capacities)


@pytest.mark.parametrize(
    ("pattern", "kind"),
    [
        ("algmatch/*1.txt", "marriage"),
        ("daffidwilde/issue_159.json", "marriage"),
        ("erdem-smti/input*", "marriage"),
        ("erdem-srti/*/*.txt", "roommates"),
        ("graphmatching/[!S]*.txt", "marriage"),
        ("graphmatching/sea-2018/figure1.txt", "marriage"),
        ("preflib/*.so?", "houses"),
    ],
)
def test_every_file_is_read_with_no_flags(pattern, kind):
    paths = list(DATA.glob(pattern))
    assert paths
    for path in paths:
        market = unpop.read(path)
        assert market.instance.kind == kind
        has_minimums = market.instance.rules.minimums is not None
        assert has_minimums == (path.stem in LOWER_QUOTAS)
        assert unpop.read(market.to_dict()).instance.to_dict() == market.instance.to_dict()


def test_published_stable_matchings_are_popular():
    paths = list(DATA.glob("erdem-srti/SRI/*.stable.csv"))
    assert len(paths) == 15
    for path in paths:
        market = unpop.read(str(path).replace(".stable.csv", ".txt"), matching=path)
        assert len(market.matching) == len(path.read_text().split())
        assert unpop.audit(market.instance, market.matching).popular


@pytest.mark.parametrize("pattern", ["sociometry/[!S]*", "sociometry/SA*", "powers-popular/ex*"])
def test_other_formats_are_refused_by_name(pattern):
    for path in DATA.glob(pattern):
        with pytest.raises(unpop.InputError, match="which is not read"):
            unpop.read(path)
