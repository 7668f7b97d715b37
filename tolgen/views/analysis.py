"""An analysis as paragraphs and tables, the verdict first, and as plain data with angles in degrees."""

import math
from collections.abc import Sequence
from typing import Any

from tolgen.case import Case
from tolgen.display import Block, Cell, Column, ShownNumber, Table
from tolgen.errors import listed
from tolgen.model.model import Model
from tolgen.studies.analysis.budget import Budget, Contribution
from tolgen.studies.analysis.exact import ExactOutput
from tolgen.studies.analysis.study import Analysis, OutputAnalysis, ToolAnalysis
from tolgen.studies.analysis.verdicts import Verdict, Worst
from tolgen.units import from_shown
from tolgen.views.advice import governing_budget, what_to_tighten
from tolgen.views.assembly import assembly_cautions, assembly_data, assembly_tables, callouts_table
from tolgen.views.assumptions import left_out, model_data, model_notes
from tolgen.views.cautions import beside_the_verdict
from tolgen.views.common import (
    LABEL,
    all_requirements,
    estimate_data,
    labels,
    place_of,
    pose_cells,
    pose_columns,
    pose_data,
    rejects_column,
    scope,
    shown_tolerances,
)
from tolgen.views.exact import departures, exact_data, exact_table
from tolgen.views.features import features_table, has_no_pose, is_by_form, is_form
from tolgen.views.known import known_tables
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
from tolgen.views.units import UNIT, finite, rejects, scale_of, units_of_options

MOST_BUDGETS = 3  # more outputs than this share one table of their main contributors
MOST_CONTRIBUTORS = 4
MOST_TIES = 3
VISIBLE_SHARE = 1e-12
PERCENT = ".1f"
_UNSEEN_SHARE = 0.02
_SHARES = (Column("Variance (%)", PERCENT), Column("Worst case (%)", PERCENT))
_OF_REJECTS = Column("Rejects' error (%)", PERCENT)
_ELASTICITY, _IMPROVEMENT = Column("Elasticity", stored_only=True), Column("Improvement (%)", PERCENT)


def as_blocks(analysis: Analysis) -> list[Block]:
    case, tool = analysis.case, analysis.tool
    detailed = [output for output in analysis.outputs.values() if output.detailed]
    blocks: list[Block] = [_headline(analysis)]
    if analysis.verdicts:
        blocks.append(_requirements(case, analysis.verdicts))
    if tool and case.tolerances:
        blocks.append(_tool(analysis, tool))
    if own := [output for output in detailed if not output.of_tool and not is_form(case, output.name)]:
        blocks.append(_outputs(case, own))
    tables = features_table(case, detailed), exact_table(case, list(analysis.outputs.values()))
    blocks += [table for table in tables if table.rows]
    blocks += assembly_tables(case, analysis.assembly) + [callouts_table(case)] * bool(case.model.drawn)
    blocks += known_tables(analysis)
    if case.model.joints:
        blocks.append(_poses(analysis, detailed))
    if tool:
        blocks += _budgets(case, "the tool's sigma", tool.budget, False)
    if len(detailed) + bool(tool) > MOST_BUDGETS:
        others = [each for each in detailed if not is_form(case, each.name)]  # a form's are in its own table
        blocks += [_main_contributors(case, others)] if others else []
    else:
        for each in detailed:
            blocks += _budgets(case, *governing_budget(each), each.angle, is_by_form(case, each))
    notes = model_notes(case, analysis.assumptions) + [_improvement_note(analysis)] * bool(case.tolerances)
    return [*blocks, "\n".join(notes + units_of_options(case))]


def _percent(ratio: float | None) -> float | None:
    return None if ratio is None else 100 * ratio


def _headline(analysis: Analysis) -> str:
    case, count = analysis.case, len(analysis.verdicts)
    where = scope(case)
    if missed := [verdict.requirement.name for verdict in analysis.verdicts if not verdict.met]:
        verdict = "does NOT meet its requirement" if count == 1 else f"does NOT meet {listed(missed)}"
    elif count:
        verdict = f"meets {all_requirements(count)}"
    else:
        verdict, where = "has no requirements to check", where and f"; it is analysed{where}"
    text, scale, tool = f"{case.model.name} {verdict}{where}.", scale_of(case), analysis.tool
    known = tool.volumetric if tool and tool.volumetric and tool.volumetric.lines else None
    if tool and (tool.sigma or not known):
        text += f" The tool's sigma reaches {_tool_sigma(analysis, tool)}."
    if known:
        text += f" The tool's known error reaches {scale.text(known.size)}."
    return "\n".join(
        [
            text,
            *assembly_cautions(case, analysis.assembly),
            *what_to_tighten(analysis),
            *proofs(analysis),
            *_yield_of_all(analysis),
            *caveats(analysis),
            *beside_the_verdict(case),
        ]
    )


def _tool_sigma(analysis: Analysis, tool: ToolAnalysis) -> str:
    own = next((each for each in analysis.verdicts if each.requirement.output is None), None)
    return reached_by(analysis.case, own).text if own else scale_of(analysis.case).text(tool.sigma)


def proofs(analysis: Analysis) -> list[str]:
    """Notes on how sure it is that the requirements are met."""
    return proof_notes(analysis.case, [each for each in analysis.verdicts if each.met], analysis.met)


def _yield_of_all(analysis: Analysis) -> list[str]:
    if (found := analysis.rejects_of_all) is None or (rate := rejects(found.value)) is None:
        return []
    margin = rejects(found.high - found.value) if found.high - found.low > _UNSEEN_SHARE * found.value > 0 else None
    return [f"All limits together reject {rate.text}{f' ±{margin.text}' if margin is not None else ''} ppm."]


def caveats(analysis: Analysis) -> list[str]:
    """Where first order does not hold, and the known errors that the verdict leaves out."""
    known = {name: each.systematic for name, each in analysis.outputs.items()}
    return departures(analysis) + left_out(analysis.case, known)


def _requirements(case: Case, verdicts: Sequence[Verdict]) -> Table:
    rows: list[list[Cell]] = []
    for verdict in verdicts:
        requirement, outcome = verdict.requirement, "met" if verdict.met else "NOT MET"
        row: list[Cell] = [requirement.name, limit(case, requirement), reached_by(case, verdict)]
        row += [case.unit(is_angular(case, requirement)), outcome, how_judged(verdict)]
        rows.append([*row, *([None, None] if verdict.exact else [finite(verdict.cpk), rejects(verdict.reject_ppm)])])
    headings = (
        "Requirement",
        "Required",
        "Reached",
        UNIT,
        "Verdict",
        "How",
        Column("Cpk", ".2f"),
        rejects_column(case),
    )
    return Table("Requirements", headings, rows).compact()


def _tool(analysis: Analysis, tool: ToolAnalysis) -> Table:
    case = analysis.case
    rows: list[list[Cell]] = []
    for each in (each for each in analysis.outputs.values() if each.of_tool):
        scale = scale_of(case, each.angle)
        errors = map(scale.error, ((each.rss_limits[1] - each.mean) / 3, each.sigma, each.worst_case))
        rows.append([each.name, scale.size_unit, scale.size(each.nominal, each.worst_case), *errors])
    total = scale_of(case).error(tool.sigma)
    rows.insert(len(tool.by_direction), ["total", case.model.units, None, total, total, None])
    headings = ("Nominal at the worst pose", "Sigma there", "Largest sigma", "Largest worst case (±)")
    doubtful = any(not (x.confirmed and x.first_order_holds) for x in analysis.outputs.values() if x.of_tool)
    return Table("Tool" + ", to first order" * doubtful, ["Direction", UNIT, *headings], rows)


def _outputs(case: Case, outputs: Sequence[OutputAnalysis]) -> Table:
    rows: list[list[Cell]] = []
    for each in outputs:
        scale = scale_of(case, each.angle)
        sizes = (each.nominal, each.mean, *each.worst_case_limits, *each.rss_limits)
        sigma, worst = each.sigma, each.worst_case
        if (found := each.exact) and not each.first_order_holds:
            sizes = (found.nominal, found.mean.value, found.low, found.high, *found.rss_limits)
            sigma, worst = found.largest_sigma, found.worst_case
        nominal, mean, *limits = (scale.size(size, sigma) for size in sizes)
        errors = map(scale.error, (sigma, worst))
        rows.append([each.name, scale.size_unit, nominal, mean, *errors, *limits])
    worst_case = "Largest worst case (±)" if case.model.joints else "Worst case (±)"
    largest = Column("Sigma", read_as="Largest sigma" * bool(case.model.joints))
    headings = ("Nominal", "Mean", largest, worst_case, "Worst low", "Worst high", "RSS low", "RSS high")
    where = "its largest sigma" + " or of its exact figures" * any(not each.first_order_holds for each in outputs)
    title = "Outputs" + f", each at the pose of {where}" * (
        bool(case.model.joints) and not all(has_no_pose(case, each.name) for each in outputs)
    )
    return Table(title, ["Output", UNIT, *headings], rows)


def _poses(analysis: Analysis, detailed: Sequence[OutputAnalysis]) -> Table:
    case, tool = analysis.case, analysis.tool
    found: dict[str, Worst] = {"sigma": tool.worst} if tool else {}
    for output in detailed:
        if not output.first_order_holds or has_no_pose(case, output.name):  # its first-order peaks say nothing
            continue
        found |= {f"{output.name}.sigma": output.sigma_peak, f"{output.name}.worst_case": output.worst_case_peak}
    found |= {x.requirement.name: x.decisive for x in analysis.verdicts if not has_no_pose(case, x.requirement.output)}
    rows: list[list[Cell]] = []
    for name, worst in found.items() if case.tolerances or analysis.verdicts else ():
        place = place_of(case, worst.index)
        ties = worst.ties[: MOST_TIES if name == "sigma" and case.poses is None else 0]
        for label, pose in [(name, worst.pose), *(("  as bad", tie) for tie in ties)]:
            rows.append([label, *pose_cells(case, pose), place])
    if tool and tool.volumetric:
        rows.append(["known error", *pose_cells(case, tool.volumetric.pose), None])
    return Table("Worst poses", ["Worst for", *pose_columns(case), "Where"], rows).compact()


def _budgets(case: Case, subject: str, budget: Budget, angle: bool, by_form: bool = False) -> list[Table]:
    machine, meanings = case.model, labels(case)
    scales = {each: scale_of(case, each) for each in (False, True)}
    angular_parts = _angular_lines(machine)[1]

    def table(kind: str, lines: list[Contribution], has_width: bool) -> Table:
        rows: list[list[Cell]] = []
        for line in lines:
            if max(abs(line.share), line.worst_case_share or 0.0) > VISIBLE_SHARE or line.reject_share:
                is_angle = machine.tolerances[line.name].angle if has_width else line.name in angular_parts
                slope = _shown_sensitivity(line, angle, is_angle)
                unit = case.unit(is_angle) if has_width or slope is not None else None
                gains = (line.improvement_at_pose if machine.joints else None, line.improvement)
                row: list[Cell] = [line.name, None, None]
                if has_width and line.name in machine.floats:
                    row[1], slope, unit = meanings[line.name], None, None
                elif has_width and line.name not in machine.plays:  # a float has the width of its play
                    row[1:] = meanings[line.name], scales[is_angle].width(case.tolerances[line.name])
                ratio = f" {case.unit(angle)}/{unit}" * (is_angle != angle)
                row += [unit, None if slope is None else ShownNumber(slope, f"{slope:.4g}{ratio}")]
                row += [_percent(line.share), _percent(line.worst_case_share), _percent(line.reject_share)]
                row += [line.elasticity, *map(_percent, gains)]
                rows.append(row)
        sensitivity = Column(f"Sensitivity ({case.unit(angle)}/unit)", read_as="Sensitivity")
        # People read the improvement at the pose only where some line lacks the one over the whole workspace.
        overall = all(row[-1] is not None for row in rows)
        at_pose = Column("Improvement at the pose (%)", PERCENT, stored_only=overall)
        columns = (
            kind.capitalize(),
            LABEL,
            "Width",
            UNIT,
            sensitivity,
            Column("Share (%)", PERCENT) if by_form else _SHARES[0],
            _SHARES[1],
            _OF_REJECTS,
            _ELASTICITY,
            at_pose,
            _IMPROVEMENT,
        )
        return Table(f"Budget of {subject}, by {kind}", columns, rows).compact()

    tables = [table("tolerance", budget.tolerances, has_width=True)]
    pairs = {(zone.part, zone.tolerance.name) for zone in machine.zones}
    is_the_same = len(pairs) == len(budget.parts) == len(budget.tolerances) or bool(machine.adjusters)
    if machine.seats or machine.parts or not is_the_same:
        kind = "joint or length" if machine.seats and machine.length_zones else "joint" if machine.seats else "length"
        tables.append(table("part" if machine.parts else kind, budget.parts, has_width=False))
    tables.append(table("operation", budget.operations, has_width=True))
    return [each for each in tables if each.rows]


def _main_contributors(case: Case, outputs: Sequence[OutputAnalysis]) -> Table:
    meanings = labels(case)
    rows: list[list[Cell]] = []
    for output in outputs:
        lines = [line for line in governing_budget(output)[1].tolerances if abs(line.share) > VISIBLE_SHARE]
        for line in lines[:MOST_CONTRIBUTORS]:
            ratios = map(_percent, (line.share, line.worst_case_share, line.improvement))
            rows.append([output.name, line.name, meanings[line.name], *ratios])
        if rest := lines[MOST_CONTRIBUTORS:]:
            spans = math.fsum(line.worst_case_share or 0.0 for line in rest)
            share = math.fsum(line.share for line in rest)
            rows.append([output.name, f"{len(rest)} more", None, 100 * share, 100 * spans or None, None])
    return Table("Main contributors", ["Output", "Tolerance", LABEL, *_SHARES, _IMPROVEMENT], rows).compact()


def _improvement_note(analysis: Analysis) -> str:
    tightened = "halved" if analysis.tighten == 0.5 else f"multiplied by {analysis.tighten:g}"
    if not analysis.case.model.joints:
        return f"Improvement: how far sigma falls if that alone is {tightened}."
    return f"Improvement: how far the largest sigma falls if that alone is {tightened}; the worst pose may then move."


def as_data(analysis: Analysis) -> dict[str, Any]:
    case, tool = analysis.case, analysis.tool
    data: dict[str, Any] = {"machine": case.model.name, "units": case.model.units, "met": analysis.met}
    if tool:
        data |= {"sigma": tool.sigma, "sigma_by_direction": tool.by_direction}
        data |= pose_data(case, tool.pose, tool.worst.index, "worst_")
        data["tied_poses"] = [case.shown_pose(pose) for pose in tool.worst.ties]
        data["budget"] = _budget_data(case.model, tool.budget, False)
        if found := tool.volumetric:
            data |= {"volumetric_error": found.size, "volumetric_pose": case.shown_pose(found.pose)}
    return data | {
        "requirements": [_verdict_data(case, verdict) for verdict in analysis.verdicts],
        "outputs": {name: _output_data(case, output) for name, output in analysis.outputs.items()},
        "tolerances": shown_tolerances(case),
        "tighten": analysis.tighten,
        **(estimate_data("reject_ppm", analysis.rejects_of_all) if analysis.rejects_of_all else {}),
        **model_data(case, analysis.assumptions),
        **assembly_data(case, analysis.assembly),
    }


def _shown_sensitivity(line: Contribution, of_angle: bool, to_angle: bool) -> float | None:
    """In the output's printed unit for each printed unit of the length."""
    value = finite(line.sensitivity, of_angle)
    return None if value is None else from_shown(value, to_angle)


def _angular_lines(machine: Model) -> tuple[set[str], set[str]]:
    """The tolerances, and the parts, that deviate by an angle."""
    zones = [zone for zone in machine.zones if zone.tolerance.angle]
    return {zone.tolerance.name for zone in zones}, {zone.part for zone in zones}


def _verdict_data(case: Case, verdict: Verdict) -> dict[str, Any]:
    requirement = verdict.requirement
    data = requirement_data(case, requirement) | {"reached": span_data(case, requirement, verdict.low, verdict.high)}
    if requirement.kind == "limits":
        data |= {"cpk": finite(verdict.cpk), "reject_ppm": verdict.reject_ppm}
    data |= {"proof": proof_data(case, requirement, verdict.proof), "first_order_holds": verdict.exact is None}
    data |= assurance_data(case, verdict)
    if verdict.exact:
        data["exact_reached"] = span_data(case, requirement, verdict.exact.low, verdict.exact.high)
        data |= pose_data(case, verdict.decisive.pose, verdict.decisive.index, "exact_")
    return data | {"met": verdict.met, **pose_data(case, verdict.worst.pose, verdict.worst.index)}


def _output_data(case: Case, output: OutputAnalysis) -> dict[str, Any]:
    angle = output.angle
    return {
        "unit": case.unit(angle),
        "nominal": finite(output.nominal, angle),
        "mean": finite(output.mean, angle),
        "sigma": finite(output.sigma, angle),
        "worst_case": finite(output.worst_case, angle),
        "worst_case_limits": [finite(end, angle) for end in output.worst_case_limits],
        "rss_limits": [finite(end, angle) for end in output.rss_limits],
        "cpk": finite(output.cpk),
        "reject_ppm": output.reject_ppm,
        "pose": case.shown_pose(output.pose),
        **pose_data(case, output.sigma_peak.pose, output.sigma_peak.index, "sigma_"),
        **pose_data(case, output.worst_case_peak.pose, output.worst_case_peak.index, "worst_case_"),
        "budget": _budget_data(case.model, output.budget, angle),
        "systematic": [finite(end, angle) for end in (output.systematic.low, output.systematic.high)],
        "systematic_pose": case.shown_pose(output.systematic.pose),
        "known_errors": {name: finite(value, angle) for name, value in output.systematic.lines.items()},
        "first_order_holds": output.first_order_holds,
        **exact_figures(case, output.exact, angle),
    }


def exact_figures(case: Case, found: ExactOutput | None, angle: bool) -> dict[str, Any]:
    if found is None:
        return {}
    return {"exact": exact_data(case, found, angle) | {"budget": _budget_data(case.model, found.budget, angle)}}


def _budget_data(machine: Model, budget: Budget, angle: bool) -> dict[str, Any]:
    def lines(contributions: list[Contribution], angular: set[str]) -> dict[str, Any]:
        return {
            line.name: {key: value for key, value in vars(line).items() if key != "name"}
            | {"sensitivity": _shown_sensitivity(line, angle, line.name in angular)}
            for line in contributions
        }

    tolerances, parts = _angular_lines(machine)
    return {
        "tolerances": lines(budget.tolerances, tolerances),
        "parts": lines(budget.parts, parts),
        "operations": lines(budget.operations, tolerances),
    }
