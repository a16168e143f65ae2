"""Glasgow text with three sizes: a line per student, then per project, then per supervisor.

| | project | supervisor |
| algmatch | id, capacity, supervisor | id, capacity, list |
| matchingproblems | id, minimum, capacity, supervisor | id, minimum, target, capacity, list |
"""

from unpop.errors import refusal
from unpop.formats.dialects.numbered import People, check_people, lists_of, tiers_of
from unpop.formats.draft import Draft
from unpop.formats.files.opening import File
from unpop.formats.options import Options, Remarks
from unpop.formats.ranking import flattened
from unpop.formats.supervisors import Project, Supervisor, supervised


def read_projects(file: File, parts: list[People], options: Options, remarks: Remarks) -> Draft:
    students, offers, staff = parts
    check_people(file, students, offers, "the id of a project")
    has_minimums = any(len(groups) > 2 for _, groups in offers.values())
    fields = ["minimum"] * has_minimums + ["capacity", "supervisor"]
    projects = {}
    for name, numbers in _take(file, offers, fields).items():
        line, rest = offers[name]
        if rest:
            raise refusal(file.place(line.number), "a project's line must end with its supervisor")
        if (owner := str(numbers["supervisor"])) not in staff:
            raise refusal(file.place(line.number), f"{owner} is not the id of a supervisor")
        projects[name] = Project(f"supervisor {owner}", numbers["capacity"], numbers["minimum"])
    limits = _take(file, staff, ["minimum", "target"] * has_minimums + ["capacity"])
    if has_minimums:
        remarks.ignored.append("the supervisors' targets")
    if options.kind != "houses":
        _check_they_rank_students(file, students, projects, staff)
    elif any(groups for _, groups in staff.values()):
        remarks.warn(file.origin, "left out the supervisors' lists, as --kind houses says")
    supervisors = {
        f"supervisor {name}": Supervisor(
            [] if options.kind == "houses" else tiers_of(staff[name][1]),
            numbers["capacity"],
            numbers["minimum"],
        )
        for name, numbers in limits.items()
    }
    whole_lists = options.unlisted is not None
    document = supervised(
        file.origin, lists_of(students), projects, supervisors, remarks, whole_lists
    )
    lines = {f"minimums['{name}']": line for name, (line, _) in offers.items()}
    lines |= {f"groups['supervisor {name}']": line for name, (line, _) in staff.items()}
    places = {path: file.place(line.number) for path, line in lines.items()}
    return Draft(file.origin, document, places, labels=("student", "project"))


def _take(file: File, people: People, fields: list[str]) -> dict[str, dict[str, int]]:
    """The numbers that follow each id. They are removed from the lines."""
    taken = {}
    for name, (line, groups) in people.items():
        numbers = [int(group) for group in groups[: len(fields)] if isinstance(group, str)]
        if len(numbers) < len(fields):
            cause = f"the id {name} must be followed by its {', '.join(fields)}"
            raise refusal(file.place(line.number), cause)
        taken[name] = {"minimum": 0} | dict(zip(fields, numbers, strict=True))
        del groups[: len(fields)]
    return taken


def _check_they_rank_students(
    file: File, students: People, projects: dict[str, Project], staff: People
) -> None:
    """A file in which supervisors rank their own projects has the very same shape."""
    listed = {
        (f"supervisor {name}", entry)
        for name, tiers in lists_of(staff).items()
        for entry in flattened(tiers)
    }
    applied = {
        (projects[name].supervisor, student)
        for student, tiers in lists_of(students).items()
        for name in flattened(tiers)
    }
    if listed != applied and listed == {(own.supervisor, name) for name, own in projects.items()}:
        raise refusal(
            file.origin,
            "each supervisor seems to rank their own projects, not students: "
            "give --kind houses to count only the students' votes",
        )
    check_people(file, staff, students, "the id of a student")
