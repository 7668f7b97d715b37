"""Why there is no design, in words and as plain data. Angles are in degrees in both."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from tolgen.case import Case
from tolgen.errors import listed
from tolgen.model.requirements import Requirement
from tolgen.studies.design.obstacles import ImpossibleError, Obstacle
from tolgen.units import shown
from tolgen.views.cautions import beside_the_verdict, reservations_data
from tolgen.views.common import named, why_unassembled
from tolgen.views.requirements import is_angular, required, requirement_data, span, span_data

MOST_NAMED = 8


def message(
    case: Case,
    restriction: str,
    overfull: Mapping[str, float] | None = None,
    conflicts: Sequence[list[Requirement]] = (),
    obstacles: Sequence[Obstacle] = (),
    exhausted: Sequence[str] = (),
) -> str:
    """`overfull` has the least widths of made tolerances that exceed their max; the `exhausted` have no width left."""
    opening = f"{case.model.name} has no design{f' {restriction}' if restriction else ''}"
    if exhausted:
        return f"{opening}: that leaves {listed(exhausted)} no width within the min, max and processes given"
    lines = [f"{opening}."]
    for name, least in (overfull or {}).items():
        made = case.model.tolerances[name]
        lines.append(
            f"The operations {listed(each.name for each in made.made_by)} make {name!r} at least "
            f"{_width(case, name, least)} wide, but its max is {_width(case, name, made.max)}."
        )
    lines += [f"{' and '.join(_stated(case, each) for each in both)} conflict." for both in conflicts]
    return "\n".join(lines + [line for each in obstacles for line in _obstacle(case, each)] + beside_the_verdict(case))


def _stated(case: Case, requirement: Requirement) -> str:
    return f"{requirement.name!r} ({required(case, requirement)} {case.unit(is_angular(case, requirement))})"


def _width(case: Case, name: str, width: float) -> str:
    angle = case.model.tolerances[name].angle
    return f"{shown(width, angle):.5g} {case.unit(angle)}"


def _obstacle(case: Case, obstacle: Obstacle) -> Iterator[str]:
    requirement, angle = obstacle.requirement, is_angular(case, obstacle.requirement)
    unit = case.unit(angle)
    where = f", at {case.describe(obstacle.pose, obstacle.index)}" if case.model.joints else ""
    if obstacle.unassembled:
        yield f"{_stated(case, requirement)} cannot be met: too many parts cannot be assembled{where}."
        yield f"  Even with the tightest tolerances allowed, {why_unassembled(case)}."
        return
    best = span(case, requirement, obstacle.low, obstacle.high).lstrip("≤≥ ")
    yield f"{_stated(case, requirement)} cannot be met: the best reachable is {best} {unit}{where}."
    if obstacle.known_error:
        yield f"  Of that, {shown(obstacle.known_error, angle):.3g} {unit} is known error, which no tolerance mends."
        if obstacle.centre is not None:
            return
    if obstacle.centre is not None:
        centre = f"{shown(obstacle.centre, angle):.7g} {unit}"
        yield f"  With no scatter at all {requirement.output!r} is {centre}: a nominal or the limit must move."
        return
    if obstacle.needs_zero:
        yield "  That needs the other tolerances to be zero, at no finite cost."
    yield f"  In the way, with their shares of {'the' if requirement.kind == 'error' else 'that'} scatter:"
    for each in obstacle.blockers[:MOST_NAMED]:
        yield f"    {named(case, each.name)}: {_width(case, each.name, each.width)}, {each.reason} ({each.share:.1%})"
    if rest := obstacle.blockers[MOST_NAMED:]:
        yield f"    {listed(each.name for each in rest)} ({math.fsum(each.share for each in rest):.1%})"
    if case.model.adjusters:
        yield "  If an adjuster runs out, more range will help; an analysis says how much is needed."


def as_data(error: ImpossibleError) -> dict[str, Any]:
    conflicts = [[requirement_data(error.case, each) for each in conflict] for conflict in error.conflicts]
    obstacles = [_obstacle_data(error.case, each) for each in error.obstacles]
    return {"obstacles": obstacles, "conflicts": conflicts, **reservations_data(error.case)}


def _obstacle_data(case: Case, obstacle: Obstacle) -> dict[str, Any]:
    tolerances = case.model.tolerances
    blockers = [vars(each) | {"width": shown(each.width, tolerances[each.name].angle)} for each in obstacle.blockers]
    return requirement_data(case, obstacle.requirement) | {
        "best_reachable": span_data(case, obstacle.requirement, obstacle.low, obstacle.high),
        "pose": case.shown_pose(obstacle.pose),
        "in_the_way": blockers,
        "unassembled": obstacle.unassembled,
    }
