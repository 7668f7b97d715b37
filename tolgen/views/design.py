"""A design as paragraphs and tables, and as plain data with angles in degrees."""

import math
from typing import Any

from tolgen.case import Case
from tolgen.display import Block, Cell, Column, Table
from tolgen.errors import listed
from tolgen.studies.design.allocation import Achieved, AllocatedTolerance, Role
from tolgen.studies.design.finished import Design
from tolgen.units import shown
from tolgen.views.advice import what_changes
from tolgen.views.analysis import exact_figures
from tolgen.views.assembly import assembly_cautions, assembly_data, assembly_tables
from tolgen.views.assumptions import left_out, model_data, model_notes
from tolgen.views.cautions import beside_the_verdict
from tolgen.views.common import all_requirements, labels, place_of, pose_cells, pose_columns, pose_data, scope
from tolgen.views.dimensions import (
    centring_advice,
    chosen_table,
    dimensions_data,
    savings_notes,
    savings_table,
    what_was_chosen,
)
from tolgen.views.features import has_no_pose, is_only_exact
from tolgen.views.requirements import (
    assurance_data,
    how_judged,
    is_angular,
    limit,
    proof_data,
    proof_notes,
    reached_by,
    requirement_data,
    span_data,
)
from tolgen.views.units import UNIT, amount, finite, rejects, units_of_options
from tolgen.views.widths import classes_table, designed_table, inspection_table, rounding_notes

_SPENT = 5e-3  # of a budget: less than this that is left is not mentioned


def as_blocks(design: Design) -> list[Block]:
    case = design.case
    tables = [designed_table(design, labels(case)), inspection_table(design), _requirements(design)]
    tables = [classes_table(design), *tables, *([_poses(design)] if case.model.joints else [])]
    # A table of widths is read from the top of an export, so no new one comes before it.
    tables[2:2] = [chosen_table(design)]
    tables += [*assembly_tables(case, design.assembly), savings_table(design)]
    notes = [
        *savings_notes(design),
        *rounding_notes(design),
        *model_notes(case, design.assumptions),
        *units_of_options(case),
    ]
    blocks: list[Block] = [_headline(design), *(table for table in tables if table.rows)]
    return blocks + (design.plan.blocks() if design.plan else []) + ["\n".join(notes)] * bool(notes)


def _headline(design: Design) -> str:
    case, count = design.case, len(design.requirements)
    met = all_requirements(count) + scope(case)
    notes = proof_notes(case, design.requirements)
    if exact := [
        each.requirement.name
        for each in design.requirements
        if each.exact and not is_only_exact(case, each.requirement.output)
    ]:
        notes.append(f"First order does not hold for {listed(exact)}, so the design is made in the exact model.")
    notes += left_out(case, design.systematic) + beside_the_verdict(case)
    cautions = assembly_cautions(design.designed, design.assembly)
    if not design.costs and not design.free:
        verdict = f"{case.model.name} meets {met} as it is; none of its tolerances is left to choose."
        return "\n".join([verdict, *cautions, *notes])
    drawn = f" (as drawn: {amount(design.drawn_cost)})" if math.isfinite(design.drawn_cost) else ""
    verdict = f"{case.model.name} meets {met} at a cost of {amount(design.cost)}{drawn}."
    if not design.met:
        missed = "its requirement" + "s" * (count > 1)
        verdict = f"{case.model.name} does NOT meet {missed} at a cost of {amount(design.cost)}{drawn}."
    return "\n".join([verdict, *cautions, *what_to_do(design), *notes, *optimality(design)])


def what_to_do(design: Design) -> list[str]:
    return [*centring_advice(design), *_what_it_buys(design), *what_was_chosen(design), *what_changes(design)]


def _what_it_buys(design: Design) -> list[str]:
    """Of a design to a budget, or one that weighs its rejects."""
    if design.reject_cost is not None and (found := design.rejects):
        rate = "about " * (found.low < found.high) + getattr(rejects(found.value), "text", "no")
        total = amount(design.total_cost)
        return [f"With {rate} rejects in a million at {design.reject_cost:g} each, the total cost is {total}."]
    if design.budget is None:
        return []
    if design.met:
        lines = [f"A budget of {design.budget:g} buys limits that leave {100 * design.room:.3g} % of the stated room."]
    else:
        lines = [f"For a budget of {design.budget:g}, the limits must leave {design.room:.4g} times the stated room."]
    if (left := design.budget - design.cost) > _SPENT * design.budget:
        lines.append(f"The remaining {amount(left)} buys no more accuracy.")
    return [" ".join(lines)]


def optimality(design: Design) -> list[str]:
    options, exact, lines = design.options, any(x.exact or x.rejects for x in design.requirements), []
    chosen = {name: cost for name, cost in design.costs.items() if design.lines[name].role == Role.CHOSEN}
    largest = max(chosen.values(), default=0.0)
    if options.balanced:
        lines.append(f"It is balanced: the largest single cost, {amount(largest)}, is the least there can be.")
    elif options.max_cost is not None:
        lines.append(f"The largest single cost is {amount(largest)}, under a cap of {options.max_cost:g}.")
    if options.source_of_values:
        lines.append(f"The widths are {options.source_of_values}.")
    is_searched = bool(design.free) or design.reject_cost is not None
    exact = exact or (is_searched and not design.complete)
    if (options.balanced or options.source_of_values) and not exact:
        bound = amount(design.continuous_bound)
        lines.append(f"That is {design.above_continuous:.2%} above the continuous bound, {bound}.")
    if exact:
        lines.append("It is the best found; that no design is cheaper is not proven.")
    elif design.free:
        lines.append("It is optimal: the problem is convex, so no other dimensions within the bounds are cheaper.")
    elif design.centring and design.complete:
        lines.append("Only for the nominals as they are is it optimal.")
    elif design.complete:
        lines.append(f"It is optimal, with a gap of {design.optimality_gap:.1e} to the dual bound.")
    else:
        lines.append(
            f"It is the cheapest found; the search stopped at most {design.optimality_gap:.2%} above the best."
        )
    return lines


def _requirements(design: Design) -> Table:
    case, rows = design.case, list[list[Cell]]()
    for each, stated in zip(design.requirements, case.requirements, strict=True):
        requirement = each.requirement
        reach = reached_by(case, each)
        row: list[Cell] = [requirement.name, limit(case, requirement), reach, case.unit(is_angular(case, requirement))]
        row[1:1] = [limit(case, stated)] * bool(design.budget)
        rows.append([*row, how_judged(each), "yes" if each.binding else "no", each.saving])
    saving = "1 % looser saves" + " (continuous)" * bool(design.options.balanced or design.options.source_of_values)
    limits = ("Required", "Bought") if design.budget else ("Required",)
    columns = ("Requirement", *limits, "Reached", UNIT, "How", "Binds", Column(saving, ".4g"))
    return Table("Requirements", columns, rows)


def _poses(design: Design) -> Table:
    case, rows = design.case, list[list[Cell]]()
    at_poses = [each for each in design.requirements if not has_no_pose(case, each.requirement.output)]
    binding = [each for each in at_poses if each.binding]
    for each in binding or at_poses:
        for found in each.poses:
            joints, place = pose_cells(case, found.pose, 4), place_of(case, found.index)
            rows.append([each.requirement.name, *joints, None if found.share is None else 100 * found.share, place])
    title, weight = "Binding poses" if binding else "Worst poses", Column("Weight (%)", ".1f")
    return Table(title, ["Requirement", *pose_columns(case), weight, "Where"], rows).compact()


def as_data(design: Design) -> dict[str, Any]:
    case, lines = design.case, [each for each in design.lines.values() if each.name not in design.case.model.floats]
    return {
        "machine": case.model.name,
        "units": case.model.units,
        "status": "optimal" if design.complete else "best found",
        "cost": design.cost,
        "optimality_gap": design.optimality_gap,
        "dual_bound": design.dual_bound,
        "continuous_bound": design.continuous_bound,
        "drawn_cost": finite(design.drawn_cost),
        "tolerances": {line.name: shown(line.width, line.angle) for line in lines},
        "details": {line.name: _details(case, line) for line in lines},
        "requirements": [_achieved(case, each) for each in design.requirements],
        "options": vars(design.options) | {"grades": list(design.options.grades)},
        "dimensions": {
            name: shown(value, case.model.dimensions[name].angle) for name, value in case.dimensions.items()
        },
        "classes": design.classes,
        **dimensions_data(design),
        **({"budget": design.budget, "room": design.room, "met": design.met} if design.budget else {}),
        **_rejects_data(design),
        "outputs": {name: _output(design, name) for name in design.systematic},
        **model_data(case, design.assumptions),
        **assembly_data(design.rounded.case if design.rounded else design.designed, design.assembly),
        **({"plan": design.plan.to_dict()} if design.plan else {}),
    }


def _rejects_data(design: Design) -> dict[str, Any]:
    if not (found := design.rejects):
        return {}
    data = {"reject_cost": design.reject_cost, "total_cost": design.total_cost}
    return data | {"reject_ppm": found.value, "reject_ppm_interval": [found.low, found.high]}


def _output(design: Design, name: str) -> dict[str, Any]:
    known, angle = design.systematic[name], design.case.model.outputs[name].angle
    ends = [finite(end, angle) for end in (known.low, known.high)]
    return {"systematic": ends} | exact_figures(design.case, design.exact_outputs.get(name), angle)


def _details(case: Case, line: AllocatedTolerance) -> dict[str, Any]:
    details = {"unit": case.unit(line.angle), "drawn": shown(line.drawn, line.angle), "role": line.role.value}
    return details | {"cost": line.cost, "grade": line.grade, "process": line.process, "bound": line.bound}


def _achieved(case: Case, achieved: Achieved) -> dict[str, Any]:
    requirement = achieved.requirement
    poses = [pose_data(case, x.pose, x.index) | {"weight": x.share} for x in achieved.poses]
    return requirement_data(case, requirement) | {
        "reached": span_data(case, requirement, achieved.low, achieved.high),
        **({"exact_reached": span_data(case, requirement, *achieved.exact)} if achieved.exact else {}),
        "first_order_holds": achieved.exact is None,
        "proof": proof_data(case, requirement, achieved.proof),
        **assurance_data(case, achieved),
        "binding": achieved.binding,
        "saving_if_1_percent_looser": achieved.saving,
        "poses": poses if case.model.joints else [],
    }
