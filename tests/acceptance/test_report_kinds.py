"""Each kind of report in a real browser: at desktop and phone width, and in print."""

import pickle
import re
import shutil
import subprocess
from datetime import date

import pytest

import unpop as library
from tests.support.browser import chromium, evaluate, needs_chromium
from tests.support.command import HOSPITALS, HOSTILE_NAMES, HOUSES, ring, save, unpop_here
from tests.support.ruled import RULED_SHAPES, random_ruled, tightened
from tests.support.shared import SHARED, needs_shared

# The page is laid out at each width in turn, by resizing the frame that holds it.
INSPECT = """page => [900, 390].map(width => {
    page.defaultView.frameElement.width = width;
    page.defaultView.frameElement.getBoundingClientRect();
    const all = selector => [...page.querySelectorAll(selector)];
    const text = node => node.textContent.replace(/\\s+/g, " ").trim();
    const box = node => node.getBoundingClientRect();
    return {
        width: page.defaultView.innerWidth,
        opening: all("header > :is(p, h1)").map(text),
        sections: all("h2").map(text),
        cut: all("body *").filter(node => box(node).right > width + 1).map(text),
        cards: all(".card, .step").filter(node => box(node).height).length,
        foreign: all("script, img, link, iframe, [src], [href]:not([href^='#'])").length,
    };
})"""
SUPERVISED = {
    "kind": "houses",
    "preferences": {"Ann": ["Algebra", "Zoo"], "Ben": ["Maps", "Zoo"]},
    "groups": {"Dr Ray": {"members": ["Algebra", "Maps"], "capacity": 1}},
    "weights": {"Ann": 3},
    "matching": [["Ann", "Zoo"], ["Ben", "Maps"]],
}
POPULAR = HOUSES | {"preferences": {"Nils": ["Attic"], "Orla": ["Attic", "Barn"]}}
POPULAR["matching"] = HOUSES["matching"][:2]


def seen_in(page):
    """The opening and the headings, having checked both widths and the print."""
    wide, narrow = evaluate(page, INSPECT)
    assert (wide["width"], narrow["width"]) == (900, 390)
    assert (wide["cut"], narrow["cut"], wide["foreign"]) == ([], [], 0)
    assert wide["cards"] == narrow["cards"]
    assert date.today().isoformat() in wide["opening"][0]
    if shutil.which("pdftotext"):
        chromium(page, f"--print-to-pdf={page}.pdf", "--no-pdf-header-footer")
        printed = " ".join(
            subprocess.check_output(["pdftotext", f"{page}.pdf", "-"], text=True).split()
        )
        assert all(heading in printed for heading in wide["sections"])
        assert printed.index("Next step") < printed.index(wide["sections"][0])
    return wide["opening"], wide["sections"]


@needs_chromium
@pytest.mark.parametrize(
    ("command", "document", "headline", "step"),
    [
        (["audit"], POPULAR, "Popular", "keep it"),
        (["audit"], HOUSES | {"matching": []}, "Not popular", "a swap that harms nobody exists"),
        (["audit"], HOUSES, "Proven best", "keep it"),
        (["audit"], HOSPITALS, "Not popular", "a popular matching exists"),
        (["audit"], SUPERVISED, "Not popular", "least-unpopular"),
        (["find", "--goal", "least-unpopular"], HOUSES, "Proven best", "use it"),
    ],
    ids=["popular", "infinite", "proven best", "weighted", "supervisors", "search"],
)
def test_a_report_leads_with_its_verdict_and_next_step(tmp_path, command, document, headline, step):
    unpop_here(*command, save(tmp_path, document), "--report", page := tmp_path / "r.html")
    (source, verdict, _, advice), sections = seen_in(page)
    assert "market.json" in source
    assert verdict.startswith(headline)
    assert step in advice
    assert "Who has a place" in sections[:2]
    assert sections[-1] == "How the factor was found"


@needs_chromium
def test_a_comparison_keeps_names_as_text(tmp_path):
    market = save(tmp_path, ring(HOSTILE_NAMES))
    other = save(tmp_path, {"matching": [HOSTILE_NAMES[1:3]]}, "<img src=x>.json")
    flags = ["--report", "r.html", "--words", "<script>"]
    unpop_here("compare", market.name, other.name, *flags, cwd=tmp_path)
    (source, verdict, *_), sections = seen_in(tmp_path / "r.html")
    assert "market.json, with <img src=x>.json" in source
    assert verdict == "None is popular. The hardest to outvote: market.json"
    assert sections[:5] == [
        "Side by side",
        "Who has a place",
        "The vote between every two",
        "Who moves",
        "What is proven",
    ]


@needs_chromium
@needs_shared
def test_wpi_speaks_of_students_and_projects(tmp_path):
    folder = SHARED / "data/wpi/IQP2017-2018"
    parts = {"right": "project_preference.csv", "capacities": "project_capacity.csv"}
    files = {part: folder / name for part, name in parts.items()}
    market = library.read(folder / "student_preference.csv", numbers="scores", **files)
    result = library.audit(market, library.find(market, "stable").matching, margin=True)
    library.write_report(page := tmp_path / "r.html", result)
    (source, *_), _ = seen_in(page)
    assert all(name in source for name in ("student_preference.csv", *parts.values()))
    text = re.sub("<.*?>", "", page.read_text().partition("<body>")[2])
    assert "928 students, and 46 projects with 928 seats" in text
    assert not re.search(r"\((left|right)\)|marriage", text, re.IGNORECASE)


@pytest.mark.parametrize("shape", RULED_SHAPES)
def test_every_outcome_has_a_page(tmp_path, shape):
    page, headlines = tmp_path / "r.html", set()
    for seed in range(40):
        document = random_ruled(shape, seed)
        market = library.read(tightened(document, seed) if seed % 2 else document)
        answers = [found := library.find(market, "least-rank")]
        if market.matching is not None:
            answers.append(library.compare(market, {"old": market.matching, "new": found.matching}))
        for answer in answers:
            library.write_report(page, answer, time_limit=0)
            headlines.add(re.search(r"<h1.*?>(\w+ ?\w*)", page.read_text())[1])
            assert page.read_text().count("Next step:") == 1
    assert headlines >= {"Popular", "The most"}
    assert "No matching" in headlines or shape == "roommates"


def test_an_answer_without_its_market_or_a_bad_path_is_refused(tmp_path):
    result = library.audit(library.read(HOUSES))
    with pytest.raises(library.InputError, match="use render_report"):
        library.write_report(tmp_path / "r.html", pickle.loads(pickle.dumps(result)))
    with pytest.raises(library.InputError, match="cannot be written"):
        library.write_report(tmp_path / "nowhere" / "r.html", result, time_limit=0)
