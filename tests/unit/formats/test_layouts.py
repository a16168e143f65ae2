"""A spreadsheet is read as the market that it holds, or refused with the flags that read it."""

from collections import Counter

import pytest

import unpop
from tests.support.clutter import LAYOUTS, cluttered
from tests.support.layouts import layouts
from tests.support.offers import converted, plain, readings
from tests.support.reading import read_text

SEEDS = 40


@pytest.mark.parametrize("layout", list(layouts()), ids=lambda layout: layout.title)
def test_a_layout_is_read_or_its_refusal_gives_the_flags(tmp_path, layout):
    layout.save(tmp_path)
    if not layout.title.endswith(("?", "!")):
        assert plain(converted(tmp_path, layout.arguments).to_dict()) == layout.meant
        return
    with pytest.raises(unpop.InputError, match=r"it\.csv"):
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
