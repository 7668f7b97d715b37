"""A simulation as paragraphs and tables, the verdict first, and as plain data with angles in degrees."""

import dataclasses
import functools
import math
from collections.abc import Collection, Iterator
from typing import Any

from tolgen.case import Case
from tolgen.display import Block, Cell, Column, ShownText, Table
from tolgen.errors import counted, listed
from tolgen.model.requirements import Requirement
from tolgen.studies.simulation.findings import (
    PERCENTS,
    SIGMA_SLACK,
    Estimate,
    SimulatedOutput,
    SimulatedRequirement,
    SimulatedTool,
    is_sampled_anyway,
)
from tolgen.studies.simulation.gauges import allowance, inspected_limits
from tolgen.studies.simulation.study import Simulation
from tolgen.units import shown
from tolgen.views.assembly import assembly_cautions, assembly_data, assembly_tables
from tolgen.views.cautions import beside_the_verdict, reservations_data
from tolgen.views.common import estimate_data, joined, shown_tolerances, why_unassembled
from tolgen.views.features import is_form
from tolgen.views.requirements import LIMIT_DIGITS, SIZE, is_angular, limit, required
from tolgen.views.units import UNIT, finite, rejects, scale_of

_ENOUGH_TO_JUDGE = 1000  # with fewer, a sigma that is 15 % off may go unnoticed
_MOST_CONDITIONS = 3
_BEYOND_FIRST_ORDER = (
    "Where first order does not hold, a machine's own worst pose may lie between those, and the true yield be lower. "
    "A limit with ppm= counts every pose."
)
MOST_DETAILED = 4  # more outputs than this get their percentiles in one row each


def as_blocks(simulation: Simulation) -> list[Block]:
    case, assembly = simulation.case, simulation.first_order.assembly
    blocks: list[Block] = [
        "\n".join([headline(simulation), *assembly_cautions(case, assembly), *beside_the_verdict(case)])
    ]
    if simulation.inspections:
        blocks.append(yields(simulation))
    blocks.append(moments(simulation))
    if simulation.tool:
        blocks += [_distances(simulation, simulation.tool), *_known_beside_distances(simulation)]
    if detailed := [each for each in simulation.outputs.values() if simulation.first_order.outputs[each.name].detailed]:
        blocks.append(_percentiles(simulation, detailed))
    return [*blocks, *assembly_tables(case, assembly), method(simulation)]


def headline(simulation: Simulation) -> str:
    machine, inspections = simulation.case.model, simulation.inspections
    built = f"{simulation.samples:,} virtual {'machines' if machine.joints else 'assemblies'}"

    def named(some: list[SimulatedRequirement]) -> str:
        return "its requirement" if len(inspections) == 1 else listed(each.requirement.name for each in some)

    if missed := [each for each in inspections if not each.met]:
        text = f"{machine.name} does NOT meet {named(missed)}."
    elif marginal := [each for each in inspections if each.marginal]:
        text = f"{machine.name} is at the limit of {named(marginal)}, as near as this sample can tell."
    elif inspections:
        text = f"{machine.name} meets its requirement{'s' * (len(inspections) > 1)}."
    else:
        text = f"{machine.name} has no requirements to check; {built} were built."
    if inspections:
        value, low, high = (per_cent(each, simulation.samples) for each in simulation.passed)
        text += f" Of {built}, {value} % pass ({low} to {high} %)."
        text += f" One passes if {to_pass(simulation.case)}."
    elif simulation.first_order.assembly.mates:
        text += f" {per_cent(simulation.passed.value, simulation.samples)} % go together."
    if simulation.unclosed:
        text += f" {simulation.unclosed:,} cannot be assembled."
    text += "".join(_missed_rejects(simulation))
    if departing := [name for name, output in simulation.outputs.items() if output.departures]:
        return f"{text} First order is NOT good enough for {listed(departing)}."
    if simulation.unclosed or any(
        is_sampled_anyway(simulation.first_order, x) for x in simulation.outputs if machine.defined
    ):
        return text
    if simulation.samples < _ENOUGH_TO_JUDGE:
        return f"{text} That is too few to judge first order by."
    return f"{text} First order is good enough."


def _missed_rejects(simulation: Simulation) -> Iterator[str]:
    """The verdict on a rate has searched each machine for its own worst pose."""
    for verdict in simulation.first_order.verdicts:
        rate, name = verdict.rejects, verdict.requirement.name
        if rate and rate.low > 1e6 * (1 - simulation.passed.low) and simulation.stations.coverage is not None:
            yield f" The poses inspected miss rejects: over all poses, {name!r} has {rate.value:,.0f} ppm."


def per_cent(share: float, samples: int) -> str:
    """With as many decimals as it takes to show one machine, so that only a perfect yield reads 100."""
    return f"{100 * share:.{max(math.ceil(math.log10(samples)) - 2, 0)}f}"


def cautions(simulation: Simulation) -> list[str]:
    case, found = simulation.case, list[str]()
    if simulation.unclosed:
        found.append(
            f"{simulation.unclosed:,} of {simulation.samples:,} assemblies "
            f"({100 * simulation.unclosed_share.value:.3g} %) have no result, because {why_unassembled(case)}; "
            "they count as failed, and means, sigmas and percentiles are of the others"
        )
    return found + departure_cautions(simulation, simulation.outputs)


def departure_cautions(simulation: Simulation, outputs: Collection[str]) -> list[str]:
    return [
        f"first order is not good enough for {name!r}: {_departure(simulation.case, output)}"
        for name, output in simulation.outputs.items()
        if name in outputs and output.departures
    ]


def _departure(case: Case, output: SimulatedOutput) -> str:
    def figures(*values: float, spec: str = SIZE) -> str:
        return " to ".join(f"{shown(value, output.angle):{spec}}" for value in values) + f" {case.unit(output.angle)}"

    there = " (here at the worst pose)" if case.model.joints else ""
    ends = (PERCENTS[0], PERCENTS[-1])
    reasons = {
        "sigma": f"sigma is {figures(output.sigma.value, spec='.4g')}{there}, "
        f"not {figures(output.first_order_sigma, spec='.4g')}",
        "mean": f"the mean is {figures(output.mean.value)}{there}, not {figures(output.first_order_mean)}",
        "tails": f"the middle 99.73 % lie from {figures(*(output.percentiles[each].value for each in ends))}, "
        f"not from {figures(*map(output.first_order_percentile, ends))}",
    }
    if math.isclose(output.sigma.value, output.first_order_sigma, rel_tol=SIGMA_SLACK):
        reasons["sigma"] = "its largest sigma is right, but not that at every pose"
    return "; ".join(reasons[each] for each in output.departures)


def passing(case: Case, requirement: Requirement) -> ShownText:
    """What one machine must do to pass."""
    scale = scale_of(case, is_angular(case, requirement))
    if requirement.kind == "limits":
        text = f"{requirement.output} is {required(case, requirement)} {scale.size_unit}"
        return ShownText(
            text,
            f"{requirement.output} is {limit(case, dataclasses.replace(requirement, ppm=None)).text}"
            if is_form(case, requirement.output)
            else text,
        )
    why = " (3 × the limit on sigma)" if requirement.kind == "sigma" else ""
    start, most = f"{requirement.output or 'the tool'} is off by ≤", allowance(requirement)
    stored = f"{start} {shown(most, scale.angle):.6g} {scale.size_unit}{why}"
    return ShownText(stored, f"{start} {scale.text(most, LIMIT_DIGITS)}{why}")


def to_pass(case: Case) -> str:
    """What a yield counts, in a few words."""
    return "its parts go together and " * _has_further_gauges(case) + _limits_to_pass(case)


def _has_further_gauges(case: Case) -> bool:
    guarded = {each.output for each in case.requirements if each.kind == "limits" and each.low >= 0}
    return any(each.output not in guarded for each in inspected_limits(case)[len(case.requirements) :])


def _limits_to_pass(case: Case) -> str:
    requirements = case.requirements
    first, *others = requirements
    if others and first.kind != "limits" and len(requirements) <= _MOST_CONDITIONS:
        subjects = [each.output or "the tool" for each in requirements]
        if len({(each.kind, each.high, is_angular(case, each)) for each in requirements}) == 1:
            return f"each of {joined(subjects)}{passing(case, first).text.removeprefix(subjects[0])}"
    if len(requirements) <= _MOST_CONDITIONS:
        return joined([passing(case, each).text for each in requirements])
    by_sigma = any(each.kind == "sigma" for each in requirements)
    return f"it keeps all {len(requirements)} limits" + " (for one on sigma, 3 × the limit)" * by_sigma


def outcome(inspection: SimulatedRequirement) -> str:
    if inspection.marginal:
        return "at the limit"
    return ("met" if inspection.met else "NOT MET") + (" (first order)" if inspection.by_first_order else "")


def yields(simulation: Simulation, minor: Collection[str] = ()) -> Table:
    """Requirements on the `minor` outputs are listed only if they are missed."""

    def figures(passed: Estimate) -> list[Cell]:
        return [*(100 * each for each in passed), rejects(1e6 * (1 - passed.value))]

    rows: list[list[Cell]] = [
        [each.requirement.name, outcome(each), passing(simulation.case, each.requirement), *figures(each.passed)]
        for each in simulation.inspections
        if each.requirement.output not in minor or not each.met
    ]
    if len(simulation.inspections) > 1 or _has_further_gauges(simulation.case):
        unlisted = ", and every limit on stock" * (len(rows) < len(simulation.inspections))
        unlisted += ", and its parts go together" * _has_further_gauges(simulation.case)
        rows.append(["all", None, f"it passes each of these{unlisted}", *figures(simulation.passed)])
    spec = f".{len(per_cent(0, simulation.samples).partition('.')[2])}f"
    shares = [Column(heading, spec) for heading in ("Yield (%)", "From", "To")]
    return Table("Yield", ["Requirement", "Verdict", "One passes if", *shares, "Rejects (ppm)"], rows)


def moments(simulation: Simulation, minor: Collection[str] = ()) -> Table:
    """The `minor` outputs are listed only if first order fails for them."""
    case = simulation.case
    rows: list[list[Cell]] = []
    for each in (each for each in simulation.outputs.values() if each.name not in minor or each.departures):
        scale = scale_of(case, each.angle)
        mean, linear = (scale.size(value, each.sigma.value) for value in (each.mean.value, each.first_order_mean))
        mean = scale.error(each.mean.value) if is_form(case, each.name) else mean
        sigmas = map(scale.error, (*each.sigma, each.first_order_sigma))
        margin = scale.error(each.mean.high - each.mean.value, 2)
        rows.append([each.name, scale.size_unit, mean, margin, linear, *sigmas])
        if is_sampled_anyway(simulation.first_order, each.name):
            rows[-1][4] = rows[-1][-1] = None
    if tool := simulation.tool:
        sigmas = map(scale_of(case).error, (*tool.sigma, tool.first_order_sigma))
        rows.append(["tool point", case.model.units, None, None, None, *sigmas])
    sigma = "Largest sigma" if case.model.joints else "Sigma"
    headings = ("Mean", "±", "First-order mean", sigma, "From", "To", "First-order sigma")
    return Table("Mean and sigma", ["Output", UNIT, *headings], rows)


def _distances(simulation: Simulation, tool: SimulatedTool) -> Table:
    scale = scale_of(simulation.case)
    rows = [
        [percent, *map(scale.error, (*each, *tool.largest_distances[percent]))]
        for percent, each in tool.distances.items()
    ]
    headings = ("At the worst pose", "From", "To", "At each machine's own worst", "From", "To")
    columns = (Column("Percentile", "g"), *headings)
    kept = 7 if len(simulation.stations.poses) > 1 else 4
    title = "How far the tool is off"
    heading = "How far the tool scatters about its known error" if _known_error(simulation) else title
    return Table(f"{title} ({scale.size_unit})", columns[:kept], [row[:kept] for row in rows], read_as=heading)


def _known_error(simulation: Simulation) -> float:
    tool = simulation.first_order.tool
    return tool.volumetric.size if tool and tool.volumetric else 0.0


def _known_beside_distances(simulation: Simulation) -> list[str]:
    if not (known := _known_error(simulation)):
        return []
    return [
        f"The tool's known error, of up to {scale_of(simulation.case).text(known)}, comes on top of those distances. "
        "A limit on its distance, --distance, counts both."
    ]


def _percentiles(simulation: Simulation, outputs: list[SimulatedOutput]) -> Table:
    rows: list[list[Cell]] = []
    for each in outputs:
        scale, sigma = scale_of(simulation.case, each.angle), each.sigma.value
        named: list[Cell] = [each.name, scale.size_unit]
        figure = scale.error if is_form(simulation.case, each.name) else functools.partial(scale.size, scatter=sigma)
        if len(outputs) > MOST_DETAILED:
            rows.append([*named, *(figure(found.value) for found in each.percentiles.values())])
            continue
        for percent, found in each.percentiles.items():
            figures = map(figure, (*found, each.first_order_percentile(percent)))
            rows.append([*named, percent, *figures])
            if is_sampled_anyway(simulation.first_order, each.name):
                rows[-1][-1] = None
    if len(outputs) > MOST_DETAILED:
        headings = [f"{percent:g} %" for percent in PERCENTS]
    else:
        headings = ["Percentile", "Value", "From", "To", "First order, if normal"]
    return Table("Percentiles", ["Output", UNIT, *(Column(each, SIZE) for each in headings)], rows)


def method(simulation: Simulation) -> str:
    """The seed, the intervals, and which poses stand for the workspace."""
    case, stations = simulation.case, simulation.stations
    text = f"Seed {simulation.seed}; intervals are at {100 * simulation.confidence:g} % confidence."
    if len(stations.poses) > 1 or stations.coverage is not None:
        count = len(stations.poses)
        text += " Means and percentiles hold at the worst pose. A machine keeps its deviations, and must pass at"
        if stations.coverage is None:
            return f"{text} all {count:,} poses."
        whole = "the workspace" if case.poses is None else f"all {len(case.poses):,}"
        further = f", and at {len(stations.further)} more if it comes near a limit" * bool(len(stations.further))
        text += f" {counted(count, 'pose')} chosen to stand for {whole}{further}."
        if any(each.exact for each in simulation.first_order.verdicts):
            return f"{text} {_BEYOND_FIRST_ORDER}"
        text += (
            " On average they show "
            f"{100 * stations.coverage:.1f} % of a machine's largest error over {stations.candidates:,} poses"
        )
        text += "; the rest could lower the yield slightly, beyond its interval." if simulation.inspections else "."
    return text


def as_data(simulation: Simulation) -> dict[str, Any]:
    case, tool, stations = simulation.case, simulation.tool, simulation.stations
    data: dict[str, Any] = {"machine": case.model.name, "units": case.model.units, "met": simulation.met}
    data |= {"samples": simulation.samples, "seed": simulation.seed, "confidence": simulation.confidence}
    data |= estimate_data("yield", simulation.passed if simulation.inspections else None)
    data |= {"unclosed": simulation.unclosed, **estimate_data("unclosed_share", simulation.unclosed_share)}
    if tool:
        data |= estimate_data("sigma", tool.sigma) | {
            "first_order_sigma": tool.first_order_sigma,
            "sigma_pose": case.shown_pose(stations.poses[tool.sigma_station]),
            "worst_pose": case.shown_pose(stations.poses[tool.station]),
            "distance_at_worst_pose": _percentile_data(tool.distances),
            "largest_distance": _percentile_data(tool.largest_distances),
            "known_distance": _known_error(simulation),
        }
    return data | {
        "requirements": [_inspection(each) for each in simulation.inspections],
        "outputs": {name: _output(simulation, output) for name, output in simulation.outputs.items()},
        "warnings": simulation.warnings,
        **reservations_data(case),
        "tolerances": shown_tolerances(case),
        **assembly_data(case, simulation.first_order.assembly),
        "pose_coverage": stations.coverage,
        "poses": [case.shown_pose(pose) for pose in stations.poses if len(pose)],
    }


def _percentile_data(found: dict[float, Estimate], angle: bool = False) -> dict[str, Any]:
    return {
        "percentiles": {f"{percent:g}": finite(each.value, angle) for percent, each in found.items()},
        "percentile_intervals": {
            f"{percent:g}": [finite(each.low, angle), finite(each.high, angle)] for percent, each in found.items()
        },
    }


def _inspection(inspection: SimulatedRequirement) -> dict[str, Any]:
    verdict = {"met": inspection.met, "marginal": inspection.marginal, "by_first_order": inspection.by_first_order}
    verdict_and_assurance = verdict | {"assurance": inspection.assurance}
    return {"name": inspection.requirement.name, **estimate_data("yield", inspection.passed), **verdict_and_assurance}


def _output(simulation: Simulation, output: SimulatedOutput) -> dict[str, Any]:
    case, angle, poses = simulation.case, output.angle, simulation.stations.poses
    return {
        "unit": case.unit(angle),
        **estimate_data("mean", output.mean, angle),
        **estimate_data("sigma", output.sigma, angle),
        **_percentile_data(output.percentiles, angle),
        "min": finite(output.centre + output.histogram.least, angle),
        "max": finite(output.centre + output.histogram.greatest, angle),
        "pose": case.shown_pose(poses[output.station]),
        "sigma_pose": case.shown_pose(poses[output.sigma_station]),
        "first_order": {
            "mean": finite(output.first_order_mean, angle),
            "sigma": finite(output.first_order_sigma, angle),
            "departures": list(output.departures),
        },
    }
