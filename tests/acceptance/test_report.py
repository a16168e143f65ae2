import json
import re
import shutil
import subprocess

import pytest

import unpop as library
from tests.support.browser import chromium, evaluate, needs_chromium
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
from tests.support.definition import Definition
from tests.support.markets import SHAPES, random_document
from tests.support.ruled import RULED_SHAPES, random_ruled
from unpop.report import drawing
from unpop.report.text import safe

INSPECT = """page => {
    const all = (selector, root = page) => [...root.querySelectorAll(selector)];
    const text = node => node.textContent.replace(/\\s+/g, " ").trim();
    const rows = selector => all(selector).map(row => [...row.children].map(text));
    const box = node => node.getBoundingClientRect();
    const spills = card => all("text", card).some(label => {
        const [inner, outer] = [box(label), box(card.querySelector("rect"))];
        return inner.left < outer.left || inner.right > outer.right;
    });
    return {
        title: page.title,
        headline: text(page.querySelector("h1")),
        figures: all(".figure").map(text),
        cards: all(".card").map(card => all("title, text:not(.name, .number)", card).map(text)),
        choices: rows(".profile tr").map(row => [row[0], row[2]]),
        blocking: rows("#blocking tbody tr"),
        strands: all(".chain").map(strand => all(".card title", strand).map(text)),
        reasons: all(".reason").map(text),
        rules: all("#rules li").map(text),
        probes: rows(".bracket tbody tr"),
        movers: all(".moves .name bdi").map(node => node.textContent),
        warnings: all("#warnings li").map(text),
        spilling: all(".card").filter(spills).map(text),
        smallest: Math.min(...all(".card .name, .step b").map(name => box(name).height)
            .filter(Boolean)),
        overflows: page.documentElement.scrollWidth > page.documentElement.clientWidth,
        foreign: all("script, img, link, iframe, [src], [href]:not([href^='#'])").length,
    };
}"""


def report(folder, document, name="market.json"):
    page = folder / "report.html"
    unpop_here("audit", save(folder, document, name), "--report", page)
    return page


def look_at(page, width=900):
    """What the browser shows, having checked that it is self-contained and legible."""
    seen = evaluate(page, INSPECT, width)
    assert (seen["foreign"], seen["spilling"], seen["overflows"]) == (0, [], False)
    assert seen["smallest"] >= 9
    return seen


@needs_chromium
def test_the_example_has_every_part(tmp_path):
    seen = look_at(report(tmp_path, json.loads(DORM.read_bytes())))
    assert seen["headline"].startswith("Not popular")
    assert seen["figures"] == ["5/2", "6", "8"]
    assert sorted(card[2] for card in seen["cards"]) == (
        ["= indifferent"] + ["▲ would switch"] * 5 + ["▼ would object"] * 2
    )
    assert seen["choices"][:3] == [["1st", "11"], ["2nd", "9"], ["3rd", "4"]]
    assert sum(int(count) for _, count in seen["choices"]) == 31
    assert ["Bea", "3rd to 1st choice", "Chloe", "2nd to 1st choice"] in seen["blocking"]
    assert seen["probes"][-1][2] == "exactly 5/2"
    assert "'Bea' lists 'Yara'" in seen["warnings"][0]


@needs_chromium
def test_hospitals_show_seats_and_weights_on_a_phone(tmp_path):
    seen = look_at(report(tmp_path, HOSPITALS), width=400)
    assert sorted(seen["cards"]) == [
        ["Harbour", "4th → 2nd choice", "▲ seat would switch", "weight 1"],
        ["Ines", "2nd → 1st choice", "▲ would switch", "weight 3"],
        ["Joel", "2nd → 1st choice", "▲ would switch", "weight 1"],
        ["Summit", "1st → 2nd choice", "▼ would object", "weight 2"],
    ]
    assert seen["blocking"] == [["Ines", "2nd to 1st choice", "Harbour", "4th to 2nd choice"]]


@needs_chromium
def test_houses_are_drawn_without_a_vote(tmp_path):
    seen = look_at(report(tmp_path, HOUSES))
    assert ["Attic", "changes hands", "has no vote"] in seen["cards"]
    assert sorted(seen["movers"]) == ["Nils", "Orla", "Pia"]


@needs_chromium
def test_linked_paths_are_drawn_apart_with_their_reasons(tmp_path):
    ray = "Dr <b>Ray"
    document = {
        "kind": "houses",
        "preferences": {"Ann": ["Algebra", "Zoo"], "Ben": ["Maps"], "Cy": ["Logic", "Art"]},
        "capacities": {"Algebra": 1, "Maps": 1, "Zoo": 1, "Logic": 0, "Art": 0, "Sport": 1},
        "groups": {ray: {"members": ["Algebra", "Maps"], "capacity": 1}},
        "unlisted": "last",
        "forced": [["Cy", "Sport"]],
        "weights": {"Ann": 3},
        "left_minimums": {"Ben": 1},
        "forbidden": [["Ann", "Maps"], ["Ann", "Zoo"], ["Ben", "Algebra"]],
        "matching": [["Ben", "Maps"], ["Cy", "Sport"]],
    }
    seen = look_at(report(tmp_path, document))
    assert seen["figures"][0] == "3"
    assert sorted(map(sorted, seen["strands"])) == [["Algebra", "Ann"], ["Ben", "Maps", "Zoo"]]
    assert sorted(reason.split("◆ ")[1] for reason in seen["reasons"]) == [
        f"Ann joins Algebra, which needs {ray}'s only place: the one that Ben frees.",
        f"Ben leaves Maps, which frees {ray}'s only place.",
        "Ben takes Zoo in place of Maps, to keep a minimum of 1.",
    ]
    assert ["Ben", "1st → unlisted", "▼ would object", "weight 1"] in seen["cards"]
    assert seen["choices"] == [["1st", "1"], ["unlisted", "1"], ["unmatched", "1"]]
    assert seen["blocking"] == []
    assert len(seen["rules"]) == 5


@needs_chromium
def test_hostile_names_stay_text(tmp_path):
    document = ring(HOSTILE_NAMES)
    document["preferences"]["<b>"].append("<img src=x>")
    seen = look_at(report(tmp_path, document, "<img src=y>.json"))
    assert seen["title"] == "Audit of <img src=y>.json"
    assert sorted(seen["movers"]) == sorted(map(safe, HOSTILE_NAMES))
    assert "<img src=x>" in seen["warnings"][0]


@needs_chromium
def test_a_chain_of_500_is_legible_and_prints_whole(tmp_path):
    page = report(tmp_path, numbered_ring(500))
    seen = look_at(page)
    assert len(seen["cards"]) == len(seen["movers"]) == 500
    if shutil.which("pdftotext") is None:
        pytest.skip("reading the printed pages needs pdftotext")
    chromium(page, f"--print-to-pdf={tmp_path / 'report.pdf'}", "--no-pdf-header-footer")
    printed = subprocess.check_output(["pdftotext", tmp_path / "report.pdf", "-"], text=True)
    assert printed.count("\f") <= 30
    drawn = printed[printed.index("chain in full") : printed.index("Who moves")]
    assert sorted(map(int, re.findall(r"Student (\d+)", drawn))) == list(range(1, 501))


def test_an_endless_chain_is_cut_short_and_says_so(tmp_path):
    page = report(tmp_path, numbered_ring(2_100)).read_text()
    assert page.count('class="card ') == 2_000
    assert "stop after 2,000 of 2,100 moves" in page


def test_sides_are_named_where_they_share_a_name(tmp_path):
    document = {"kind": "marriage", "left": {"1": [1]}, "right": {"1": [1]}, "matching": []}
    page = report(tmp_path, document).read_text()
    assert sorted(re.findall(r'class="number".*· (\w+)<', page)) == ["left", "right"]


def test_late_choices_are_grouped(tmp_path):
    houses = [f"h{number}" for number in range(1, 31)]
    document = {
        "kind": "houses",
        "preferences": {"a": houses, "b": houses, "c": houses},
        "matching": [["a", "h6"], ["b", "h10"], ["c", "h23"]],
    }
    page = report(tmp_path, document).read_text()
    bars = re.findall(r'scope="row">(.*?)<.*?class="count">(\d+)', page, re.DOTALL)
    assert bars[4:8] == [
        ("5th", "0"),
        ("6th to 10th", "2"),
        ("11th to 20th", "0"),
        ("21st to 23rd", "1"),
    ]


@pytest.mark.parametrize("shape", SHAPES)
def test_random_markets_get_a_link_per_changed_pair(shape):
    for seed in range(40):
        document = random_document(shape, seed)
        instance = library.Instance.from_dict(document)
        matching = library.Matching.from_pairs(instance, document["matching"])
        result = library.audit(instance, matching, margin=True)
        page = library.render_report(instance, matching, result)
        factor, margin = Definition(document).factor_and_margin(document["matching"])
        assert f'id="factor">{str(factor).replace("inf", "infinite")}<' in page
        assert f'id="margin">{margin:,}<' in page
        if result.rival:
            moves = result.rival.moves
            following = moves[1:] + moves[:1] * all(m.before and m.after for m in moves)
            links = list(map(drawing.link, moves, following))
            assert links.count("added") == len(result.rival.add)
            assert links.count("removed") == len(result.rival.remove)


def test_a_result_of_another_market_is_refused():
    result = library.audit(library.Instance.from_dict(HOUSES), HOUSES["matching"])
    with pytest.raises(library.InputError, match="result: is of another market"):
        library.render_report(library.Instance.from_dict(HOSPITALS), [], result)


@pytest.mark.parametrize("shape", RULED_SHAPES)
def test_random_markets_with_rules_get_a_card_per_move_and_a_line_per_reason(shape):
    for seed in range(60):
        document = random_ruled(shape, seed)
        instance = library.Instance.from_dict(document)
        result = library.audit(instance, document["matching"])
        page = library.render_report(instance, document["matching"], result)
        moves = result.rival.moves if result.rival else []
        assert page.count('class="card ') == len(moves)
        assert page.count('class="reason"') == sum(bool(move.reason) for move in moves)
        assert page.count("<li>") - len(result.warnings) == len(instance.rule_keys)
