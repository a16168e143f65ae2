"""Random markets written in each layout, among the clutter of real spreadsheets."""

import csv
import io
import random


def listed(text):
    return text.split(",")


GIVEN = listed(
    "Ada,Ben,Cleo,Dev,Esra,Finn,Gus,Hana,Ivo,Jun,Kira,Leo,Max,Min,Noor,Otto,Pia,Mark,Zoë"
)
FAMILY = listed("Abara,Berg,Costa,Dahl,Eze,Faro,Gill,Holm,Ito,Jung,Key,Lund,Mora,Nagy,Oak,Park")
PLAIN = listed("Kiln,Loom,Forge,Rowing,Chess,Drama,Robots,Old Maps,Bees,Choir,Judo,Film Club")
AWKWARD = listed(
    "First Aid,1st floor front,Second Life,Time,Space,Project X,Room 2,Third World Studies,"
    "Student Radio,Name Design,Total Theatre,Age of Sail,Rank Theory,Choice Theory,Year Book,"
    "Max Planck Lab,Art & Design,Grade School,Data,Score Writing,Top Gear,Notes from Home"
)
NAMES = ["Name", "Student", "Your name", "Full name", "Pupil", "Nom", "Nombre", "Naam", "Camper"]
SPLIT_NAMES = [("First name", "Last name"), ("Vorname", "Nachname"), ("Prénom", "Nom")]
CHOICES = ["Choice {n}", "{th} choice", "Preference #{n}", "Wunsch {n}", "Vœu {n}", "Opción {n}"]
CHOICES += ["pref_{n}", "Your {th} project", "Keuze {n}", "Tercih {n}", "Pick these [{th} choice]"]
NOTES = ["Exported on 3 September 2026", "* late entry", "Please do not edit this sheet."]
NOTES += ["Stand: 12.09.2026", "1 = best", "Checked by the office", "Mis à jour en mai"]
TOTALS = ["Total", "Average", "Sum", "Mean rank", "Summe", "Moyenne", "Yhteensä", "Popularity"]
LAYOUTS = ("choices", "one cell", "ranks", "scores", "grid", "long", "once", "turned")
MATCHINGS = ("pairs", "reversed", "once", "one cell", "row", "column", "grid")


def extra_columns(rng, people):
    """Headings, each with a cell for everyone."""
    kinds = {
        "Timestamp": lambda at: f"2026-03-02 10:{at:02}:00",
        "Email": lambda at: f"u{at}@example.org",
        "Age": lambda _: rng.randint(17, 25),
        "Year": lambda _: rng.randint(1, 4),
        "Semester": lambda _: rng.randint(1, 6),
        "Average mark": lambda _: rng.randint(50, 90),
        "GPA": lambda _: round(rng.uniform(2, 4), 2),
        "Siblings": lambda _: rng.randint(0, 3),
        "Distance (km)": lambda _: rng.randint(1, 40),
        "Fachsemester": lambda _: rng.randint(1, 9),
        "Postcode": lambda _: rng.randint(10000, 99999),
        "Comments": lambda _: rng.choice(["", "", "no stairs, please", "my first choice matters"]),
        "Tutor name": lambda _: f"Dr {rng.choice(FAMILY)}",
        "Class": lambda _: rng.choice(["7a", "7b", "8a"]),
        "Vegetarian?": lambda _: rng.choice(["Yes", "No"]),
        "Town": lambda _: rng.choice(["Leeds", "York", "Hull", "Bath", "Ely", "Wells"]),
    }
    chosen = rng.sample(list(kinds), rng.choice([0, 1, 1, 2, 3]))
    return [[heading, *map(kinds[heading], range(len(people)))] for heading in chosen]


def random_lists(rng):
    people = rng.sample([f"{a} {b}" for a in GIVEN for b in FAMILY], rng.randint(4, 14))
    if rng.random() < 0.3:
        people = rng.sample(GIVEN, len(people))
    options = rng.sample(PLAIN + AWKWARD * rng.randint(0, 1), rng.randint(3, 6))
    longest = rng.choice([len(options), 3])
    shortest = rng.choice([longest, 2])
    return {p: rng.sample(options, rng.randint(shortest, longest)) for p in people}, options


def as_text(rng, rows):
    stream = io.StringIO()
    csv.writer(stream, delimiter=rng.choice(",,;\t")).writerows(rows)
    return stream.getvalue()


def name_columns(rng, people):
    if " " in people[0] and rng.random() < 0.3:
        return [
            [h, *(p.split()[at] for p in people)] for at, h in enumerate(rng.choice(SPLIT_NAMES))
        ]
    return [[rng.choice(NAMES), *people]]


def as_rows(rng, names, answers, extras):
    """The columns shuffled, or with the extra ones at either end."""
    columns = names + answers + extras
    if rng.random() < 0.3:
        rng.shuffle(columns)
    elif rng.random() < 0.6:
        columns = names + extras + answers
    return [list(row) for row in zip(*columns, strict=True)], columns.index(names[0])


def with_furniture(rng, rows, names_at, summed=()):
    def lone(text):
        return [text, *[""] * (len(rows[0]) - 1)]

    if summed and rng.random() < 0.3:
        label, row = rng.choice(TOTALS), lone("")
        for at in (at for at, heading in enumerate(rows[0]) if heading in summed):
            numbers = [other[at] for other in rows[1:] if other[at] != ""]
            is_mean = label in ("Average", "Mean rank", "Moyenne") and numbers
            row[at] = round(sum(numbers) / len(numbers), 2) if is_mean else sum(numbers)
        row[names_at] = label
        rows = [*rows, *[[]] * rng.randint(0, 1), row]
    if rng.random() < 0.2:
        rows = [*rows, *[[]] * rng.randint(0, 1), lone(rng.choice(NOTES))]
    if rng.random() < 0.2:
        rows = [lone("Options for the spring term"), *[[]] * rng.randint(0, 1), *rows]
    return rows


def lists_table(rng, layout, lists, options):
    """The rows, and the arguments that anyone would give."""
    people, arguments, summed = list(lists), {}, ()
    longest = max(map(len, lists.values()))
    form, ends = rng.choice(CHOICES), ["st", "nd", "rd", "th", "th", "th"]
    places = [form.format(n=n + 1, th=f"{n + 1}{ends[n]}") for n in range(longest)]
    choices = [[h, *([*own, *[""] * 6][n] for own in lists.values())] for n, h in enumerate(places)]
    if layout == "turned":
        return [
            ["Choice", *people],
            *([f"{n + 1}{ends[n]}", *c[1:]] for n, c in enumerate(choices)),
        ], {}
    if layout in ("long", "once"):
        return long_table(rng, lists, layout == "once")
    if layout == "choices":
        answers = choices
    elif layout == "one cell":
        heading = rng.choice(["Preferences", "Rank the clubs", "Your ranking"])
        answers = [[heading, *map(rng.choice([";", ", ", " > "]).join, lists.values())]]
    else:
        question = (
            rng.choice(["Rank these [{}]", "Rank the clubs - {}"]) if layout == "grid" else "{}"
        )
        marks = [10, 8, 7, 5, 3, 2] if layout == "scores" else range(1, 7)
        answers = [
            [
                question.format(o),
                *(marks[own.index(o)] if o in own else "" for own in lists.values()),
            ]
            for o in options
        ]
        summed = [column[0] for column in answers]
        if layout != "grid":
            arguments = {"numbers": layout}
    rows, names_at = as_rows(rng, name_columns(rng, people), answers, extra_columns(rng, people))
    return with_furniture(rng, rows, names_at, summed), arguments


def long_table(rng, lists, is_written_once):
    header = rng.choice(
        [
            ["Student", "Project", "Rank"],
            ["Name", "Option", "Position"],
            ["Schüler", "Kurs", "Rang"],
        ]
    )
    extras = extra_columns(rng, lists)
    rows = [header + [column[0] for column in extras]]
    for at, (person, own) in enumerate(lists.items(), 1):
        for rank, option in enumerate(own, 1):
            shown = rank == 1 or not is_written_once
            rows.append([person * shown, option, rank, *(c[at] if shown else "" for c in extras)])
    return with_furniture(rng, rows, 0), {}


def capacities_table(rng, seats):
    heading = rng.choice(
        ["Capacity", "Places", "Max students", "Plätze", "Number of seats", "Plazas"]
    )
    extras = {
        "Floor": [rng.randint(1, 4) for _ in seats],
        "Room size (m2)": [rng.randint(20, 60) for _ in seats],
        "Teacher": [f"Dr {rng.choice(FAMILY)}" for _ in seats],
        "Places taken": [rng.randint(0, 2) for _ in seats],
        "Fee": [rng.randint(5, 30) for _ in seats],
    }
    others = [[name, *extras[name]] for name in rng.sample(list(extras), rng.randint(0, 2))]
    names = [[rng.choice(["Project", "Club", "Title", "Kurs"]), *seats]]
    rows, names_at = as_rows(rng, names, [[heading, *seats.values()]], others)
    return with_furniture(rng, rows, names_at, [heading])


def matching_table(rng, layout, lists, placed):
    held = {o: [p for p in placed if placed[p] == o] for o in dict.fromkeys(placed.values())}
    most = max(map(len, held.values()))
    if layout in ("pairs", "reversed"):
        people, nobody = list(lists), rng.choice(["", "-", "Not placed", "unassigned"])
        places = [
            rng.choice(["Project", "Assigned to", "Zuteilung"]),
            *(placed.get(p, nobody) for p in people),
        ]
        extras = extra_columns(rng, people)
        if rng.random() < 0.4:
            got = (lists[p].index(placed[p]) + 1 if p in placed else "" for p in people)
            extras.append([rng.choice(["Rank", "Choice no.", "Got"]), *got])
        if rng.random() < 0.2:
            extras.append(["1st choice", *(own[0] for own in lists.values())])
        ends = name_columns(rng, people), [places]
        rows, _ = as_rows(rng, *(ends if layout == "pairs" else ends[::-1]), extras)
    elif layout == "once":
        rows = [
            ["Project", "Student"],
            *([o * (not n), p] for o in held for n, p in enumerate(held[o])),
        ]
    elif layout == "one cell":
        join = rng.choice([", ", "; ", "\n", " & "]).join
        rows = [["Project", "Count", "Students"], *([o, len(held[o]), join(held[o])] for o in held)]
    elif layout == "row":
        rows = [
            ["Project", *(f"Student {n + 1}" for n in range(most))],
            *([o, *held[o]] for o in held),
        ]
    elif layout == "column":
        rows = [
            list(held),
            *([[*own, *[""] * most][n] for own in held.values()] for n in range(most)),
        ]
    else:
        yes, no = rng.choice([(1, 0), ("x", ""), ("TRUE", "FALSE")])
        rows = [
            ["Student", *held],
            *([p, *(yes if placed.get(p) == o else no for o in held)] for p in lists),
        ]
    return with_furniture(rng, rows, 0)


def cluttered(layout, seed):
    """The content, the arguments of ``read_text``, and the parts of the document that is meant."""
    rng = random.Random(f"{layout} {seed}")
    lists, options = random_lists(rng)
    rows, arguments = lists_table(rng, layout, lists, options)
    meant = {"preferences": lists, "capacities": None, "matching": None}
    if rng.random() < 0.5:
        meant["capacities"] = seats = {option: rng.randint(2, 4) for option in options}
        arguments["capacities"] = as_text(rng, capacities_table(rng, seats))
        placed = {}
        for person, own in lists.items():
            free = [o for o in own if list(placed.values()).count(o) < seats[o]]
            if free and (len(set(placed.values())) < 2 or rng.random() < 0.9):
                placed[person] = rng.choice(free)
        meant["matching"] = sorted(map(list, placed.items()))
        arguments["matching"] = as_text(
            rng, matching_table(rng, rng.choice(MATCHINGS), lists, placed)
        )
    return as_text(rng, rows), arguments, meant
