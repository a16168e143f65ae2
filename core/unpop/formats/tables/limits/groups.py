"""The plan for a table of groups: a row per group or per member, with the group's limits."""

from unpop.formats.tables import headings
from unpop.formats.tables import vocabulary as v
from unpop.formats.tables.evidence import Column, Evidence, most
from unpop.formats.tables.limits.columns import OF_A_GROUP, goes_with, limit_hinted
from unpop.formats.tables.plan import Plan, Role
from unpop.formats.tables.stated import doubt, listing

_MEMBER = v.RIGHT | {"member"}


def plan_groups(evidence: Evidence, plan: Plan) -> None:
    plain = [column for column in evidence.free if not limit_hinted(column.heading)]
    headed = [column for column in plain if column.heading]
    owners = [c for c in headed if c.says(v.GROUP) and not c.says(_MEMBER) and not c.is_email]
    owners = evidence.having(Role.GROUP) or owners or headed[:1]
    is_first = not headed or (bool(owners) and owners[0].at <= headed[0].at)
    leads = is_first or not any(c.says(_MEMBER) and c.at < owners[0].at for c in headed)
    limits = _limits(evidence, is_first or (leads and bool(evidence.having(Role.GROUP))))
    if not owners or not limits:
        raise _incomplete(evidence, owners)
    owner = _owner(evidence, owners, [evidence.columns[at] for at in limits])
    others = [column for column in headed if column not in owners]
    members = [column for column in others if column.says(_MEMBER) and not column.says(v.COUNT)]
    members = members or [c for c in others if most(map(evidence.known.offers, c.values))]
    members = [] if evidence.having(Role.MEMBER) else members or ([] if leads else headed[:1])
    if members and not any(c.heading for c in evidence.columns.values() if c.at > members[-1].at):
        members += [column for column in plain if column.at > members[-1].at]  # The list runs on.
    plan.layout = "groups"
    plan.columns = evidence.stated | {owner.at: Role.GROUP} | limits
    plan.columns |= {column.at: Role.MEMBER for column in members}


def _limits(evidence: Evidence, leads: bool) -> dict[int, Role]:
    """``leads`` says that the groups come before their members."""
    roles: dict[int, Role] = {}
    for own, shared in OF_A_GROUP.items():
        columns = [column for column in evidence.free if limit_hinted(column.heading) is own]
        found = evidence.having(shared) or evidence.having(own)
        found = found or [column for column in columns if column.says(v.GROUP)]
        if not found and leads:  # "Project capacity" is a member's; "Max projects" is the group's.
            found = [c for c in columns if _MEMBER.isdisjoint(headings.words(c.heading)[:1])]
        elif columns and not found:
            cause = f"{evidence.name(columns[0])} could be each member's limit or the group's"
            ways = {
                evidence.flags({columns[0].at: shared}): "if it is the group's",
                evidence.flags({columns[0].at: Role.IGNORE}): "to leave it out",
            }
            raise doubt(evidence.table.origin, cause, ways)
        if found[1:]:
            raise evidence.one_of(found, shared, f"has two columns for a group's {own}")
        roles |= {column.at: shared for column in found}
    return roles


def _owner(evidence: Evidence, owners: list[Column], limits: list[Column]) -> Column:
    """Of a supervisor and a department, the one whose limits these are."""
    said = v.GROUP.intersection(word for limit in limits for word in headings.words(limit.heading))
    named = [owner for owner in owners if owner.says(said)] or owners
    fitting = [o for o in named if all(goes_with(limit, o) for limit in limits)] or named
    if len({tuple(map(owner.cells.index, owner.cells)) for owner in fitting}) > 1:
        raise evidence.one_of(fitting, Role.GROUP, "more than one column could name the groups")
    return next((owner for owner in fitting if owner.says(v.SUPERVISOR)), fitting[0])


def _incomplete(evidence: Evidence, owners: list[Column]) -> Exception:
    cause = "needs a header with 'group', 'members', and 'capacity' or 'minimum'"
    rest = [column for column in evidence.free if column not in owners and column.values]
    counts = [column for column in rest if column.is_numeric and not column.says(_MEMBER)]
    if owners:
        cause = "sets no limit on its groups, since no column is headed 'capacity' or 'minimum'"
        roles = [{column.at: Role.GROUP_CAPACITY} for column in counts[:4]]
    else:
        roles = [
            {first.at: Role.GROUP}
            | {c.at: Role.GROUP_CAPACITY if c is count else Role.MEMBER for c in rest[1:]}
            for first in rest[:1]
            for count in [column for column in counts if column is not first][:2]
        ]
    ways = dict.fromkeys(map(evidence.flags, roles), "")
    return doubt(evidence.table.origin, f"{cause}; {listing(evidence.table)}", ways)
