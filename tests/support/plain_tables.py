"""Random tables with no clutter, in the layouts of the first release, with ties and blanks."""

import random

from tests.support.clutter import listed
from tests.support.offers import plain

PEOPLE = listed(
    "Ann,Bo,Cy,Di,Ed,Flo,Gus,Hal,Ivy,Jo,Kit,Lu,Nkem,Tove,Aroha,Bram,Csilla,Dov,Efua,Goran,Hoa,Ines,"
    "Jarl,Kofi,Lior,Mele,Nuno,Oona,Pax,Rui"
)
OPTIONS = listed("Maps,Ferns,Coins,Owls,Kites,Looms,Tides,Bees")
SHAPES = ("ranks", "scores", "long", "choices")


def _text(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def _marks(rng, people, options, numbers):
    """Each person's number for some of the options, in one of the ways that people fill them in."""
    style, blank = rng.choice(["strict", "free", "dense", "shared"]), rng.choice([0, 0, 0.2, 0.4])
    top = rng.choice([2, 3, len(options)] if numbers == "ranks" else [3, 5, 10, 100])
    marks = {}
    for person in people:
        own = [o for o in options if rng.random() >= blank] or [rng.choice(options)]
        drawn = [rng.randint(1, top) for _ in own]
        if style == "strict":
            drawn = rng.sample(range(1, len(own) + 1), len(own))
        elif style != "free" and numbers == "ranks":
            pool = set(drawn) if style == "dense" else drawn
            drawn = [1 + sum(other < mark for other in pool) for mark in drawn]
        marks[person] = dict(zip(own, drawn, strict=True))
    return marks


def _ranked(own, numbers):
    levels = sorted(set(own.values()), reverse=numbers == "scores")
    return [[o for o in own if own[o] == level] for level in levels]


def _numbered(rng, shape, people, options):
    numbers = rng.choice(["ranks", "scores"]) if shape == "long" else shape
    marks = _marks(rng, people, options, numbers)
    if shape == "long":
        rows = [[p, o, mark] for p, own in marks.items() for o, mark in own.items()]
        if rng.random() < 0.3:
            rng.shuffle(rows)
        rows.insert(0, ["student", "project", numbers[:-1]])
    else:
        rows = [[rng.choice(["name", "student", ""]), *options]]
        rows += [[p, *(own.get(o, "") for o in options)] for p, own in marks.items()]
    lists = {person: _ranked(own, numbers) for person, own in marks.items()}
    return rows, {"numbers": numbers} if rng.random() < 0.75 else {}, lists


def _chosen(rng, people, options):
    lists = {p: rng.sample(options, rng.randint(1, len(options))) for p in people}
    if rng.random() < 0.2:
        lists = {p: list(dict.fromkeys([options[0], *own])) for p, own in lists.items()}
    longest = max(map(len, lists.values()))
    rows = [[p, *own, *[""] * (longest - len(own))] for p, own in lists.items()]
    if rng.random() < 0.7:
        rows.insert(0, ["name", *(f"choice {n + 1}" for n in range(longest))])
    return rows, {}, {p: [[option] for option in own] for p, own in lists.items()}


def _placed(rng, chosen, seats):
    placed = {}
    for person, own in chosen.items():
        free = [o for o in own if list(placed.values()).count(o) < seats.get(o, 1)]
        if free and (not placed or rng.random() < 0.9):
            placed[person] = rng.choice(free)
    return placed


def plain_table(shape, seed):
    """The content, the arguments of ``read_text``, and the document that is meant."""
    rng = random.Random(f"{shape} {seed}")
    people = rng.sample(PEOPLE, rng.randint(2, rng.choice([5, 12, 30])))
    options = rng.sample(OPTIONS, rng.randint(2, 8))
    if rng.random() < 0.2:
        people = [f"s{n}" for n in range(1, len(people) + 1)]
        options = [f"P{n}" for n in range(1, len(options) + 1)]
    rows, arguments, lists = (
        _chosen(rng, people, options)
        if shape == "choices"
        else _numbered(rng, shape, people, options)
    )
    chosen = {person: [o for tier in tiers for o in tier] for person, tiers in lists.items()}
    meant = {"kind": "houses", "preferences": lists}
    if rng.random() < 0.5:
        seats = {o: rng.randint(1, 4) for o in options if any(o in own for own in chosen.values())}
        if rng.random() < 0.3:  # A single seat goes without saying.
            seats = {option: count for option, count in seats.items() if count > 1} or seats
        header = [["project", "capacity"]] * rng.randint(0, 1)
        arguments["capacities"] = _text([*header, *seats.items()])
        meant["capacities"] = seats
    if rng.random() < 0.4:
        placed = _placed(rng, chosen, meant.get("capacities", {}))
        header, shown = [["student", "project"]] * rng.randint(0, 1), rng.choice([placed, people])
        arguments["matching"] = _text([*header, *([p, placed.get(p, "")] for p in shown)])
        meant["matching"] = list(placed.items())
    return _text(rows), arguments, plain(meant)
