"""Students, projects and supervisors, as a market with a group for each supervisor."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from unpop.formats.options import Remarks
from unpop.formats.ranking import Tiers, as_tiers, flattened, groups_of


class Project(NamedTuple):
    supervisor: str
    capacity: int
    minimum: int = 0


class Supervisor(NamedTuple):
    students: Tiers
    capacity: int
    minimum: int = 0


def supervised(
    origin: str,
    students: Mapping[str, Tiers],
    projects: Mapping[str, Project],
    supervisors: Mapping[str, Supervisor],
    remarks: Remarks,
    whole_lists: bool = False,
) -> dict[str, Any]:
    """The document. If no supervisor has a list, the projects are houses.

    A project's list is its supervisor's, less those who did not choose it unless ``whole_lists``.
    """
    document: dict[str, Any] = {"kind": "houses", "preferences": dict(students)}
    if any(supervisor.students for supervisor in supervisors.values()):
        right = {name: supervisors[own.supervisor].students for name, own in projects.items()}
        if not whole_lists:
            right = _among_applicants(students, projects, supervisors)
        document = {"kind": "marriage", "left": dict(students), "right": right}
        remarks.warn(origin, "supervisors do not vote: each of their projects votes by their list")
    document["capacities"] = {name: project.capacity for name, project in projects.items()}
    if minimums := {name: project.minimum for name, project in projects.items() if project.minimum}:
        document["minimums"] = minimums
    groups: dict[str, dict[str, Any]] = {
        name: {"members": [], "capacity": own.capacity}
        | ({"minimum": own.minimum} if own.minimum else {})
        for name, own in supervisors.items()
    }
    for name, project in projects.items():
        groups[project.supervisor]["members"].append(name)
    # A member that is named like a group could mean either.
    prefix = "" if projects.keys().isdisjoint(groups) else "supervisor "
    return document | {"groups": {prefix + name: group for name, group in groups.items()}}


def _among_applicants(
    students: Mapping[str, Tiers],
    projects: Mapping[str, Project],
    supervisors: Mapping[str, Supervisor],
) -> dict[str, Tiers]:
    chosen: dict[tuple[str, str], list[str]] = {}
    for student, tiers in students.items():
        for name in filter(projects.__contains__, dict.fromkeys(flattened(tiers))):
            chosen.setdefault((projects[name].supervisor, student), []).append(name)
    ranked: dict[str, dict[int, list[str]]] = {name: {} for name in projects}
    for supervisor, own in supervisors.items():
        for rank, tie in enumerate(groups_of(own.students)):
            for student in tie:
                for name in chosen.get((supervisor, student), ()):
                    ranked[name].setdefault(rank, []).append(student)
    return {name: as_tiers(ties.values()) for name, ties in ranked.items()}
