"""The sections that say what is modelled: the mechanism, a stack-up's loop, or a plan's charts."""

import math

import numpy as np

from tolgen.case import Case
from tolgen.display import Cell, Table
from tolgen.model.elements import Seat
from tolgen.model.features import Guideway
from tolgen.report import style
from tolgen.report.chart_plot import chart_plot, loop_plot, toleranced
from tolgen.report.content import Plot, Section
from tolgen.report.evidence import Evidence
from tolgen.report.mechanism_plot import alike_joints, joint_plot, kind_of, mechanism_plot
from tolgen.report.skeleton import skeleton
from tolgen.studies.plans.summary import Plan
from tolgen.units import shown, shown_factors
from tolgen.views.common import METHOD_WORDS, named
from tolgen.views.units import scale_of

_MOST_TILES, _TILE_LETTERS = 12, 28
WIDE = 5.7


def mechanism(evidence: Evidence) -> Section | None:
    case = evidence.case
    machine = case.model
    found = skeleton(case, next(iter(evidence.analysis.outputs.values())).pose)
    if found is None:
        return None
    caption = f"To scale, at {short_pose(case, found.pose)}." if machine.joints else "To scale, at nominal size."
    if any(seat.guideways for seat in machine.seats):
        caption += " Guide-ways are pale on the base and dark on the moving part. Bearings' diameters are schematic."
    tiles = [
        Plot(f"joint-{machine.seats[alike[0]]}", joint_plot(case, alike), _guideways(case, alike[0]))
        for alike in alike_joints(case)[:_MOST_TILES]
    ]
    drawing = Plot("mechanism", mechanism_plot(case, found, WIDE), caption, mechanism_plot(case, found, style.PANEL))
    return Section(
        "mechanism", "Mechanism", plots=[drawing], beside=[_joints(case), outputs_table(evidence)], tiles=tiles
    )


def stack(evidence: Evidence) -> Section:
    """For a model that is formulas alone."""
    state, case = evidence.for_drawing
    # What an adjuster leaves is no sum of lengths, so the loop is that of the setting which it needs.
    outputs = [each for each in evidence.key_outputs if not evidence.is_only_exact(each.name)]
    outputs += [evidence.analysis.outputs[f"{name}.needed"] for name in case.model.adjusters]
    loops = [(each, None if case.model.joints else loop_plot(case, each)) for each in dict.fromkeys(outputs)]
    caption = f"Lengths {state}. Blue adds to the result and orange takes away."
    doubt = " This sum is of first order, which does not hold here; the table has the exact figures."
    plots = [
        Plot(f"loop-{x.name}", figure, caption + doubt * (not x.first_order_holds)) for x, figure in loops if figure
    ]
    return Section(
        "model", "Stack-up" if plots else "Model", plots=plots, beside=[_joints(case), outputs_table(evidence)]
    )


def charts(made: Plan, state: str, case: Case) -> Section:
    scale = scale_of(case)
    plots = [Plot(f"chart-{part.name}", chart_plot(part, scale)) for part in made.parts if part.steps]
    text = (
        f"Operations {state}, in order, each from a dot on its datum to the surface that it cuts. The blank "
        "is grey. Below the rule are the drawing's dimensions that result. The charts are not to scale."
    )
    stocks = [
        [step.name, stock.equation, _between(stock.low, stock.high), _between(*stock.limits)]
        for part in made.parts
        for step in part.steps
        if (stock := step.stock)
    ]
    # A callout is copied to the drawing, so it stays in the machine's unit, as in the table of tolerances.
    drawing: list[list[Cell]] = [
        [x.name, x.equation, scale.width(x.tolerance), toleranced(x.centre, x.tolerance), METHOD_WORDS[part.method]]
        for part in made.parts
        for x in part.inspections
    ]
    headings = ["Dimension", "Made by", "Whole width", f"Size ({made.units})", "Stacked by"]
    tables = [
        Table("Dimensions for the drawing", headings, drawing),
        Table(f"Stock removal ({made.units})", ["Cut", "Stock", "Removes", "Allowed"], stocks).compact(),
    ]
    return Section("plan", "Process plan", [text], plots, tables=tables)


def short_pose(case: Case, pose: np.ndarray, index: int | None = None) -> str:
    """A pose in words, with two decimals at most."""
    scales = shown_factors(joint.angle for joint in case.model.joints.values())
    return case.describe(np.round(pose * scales, 2) / scales, index)


def _between(*ends: float | None) -> str | None:
    low, high = (None if end is None or math.isinf(end) else f"{round(end, 12) + 0.0:.3g}" for end in ends)
    return f"{low} to {high}" if low and high else f"≥ {low}" if low else high and f"≤ {high}"


def _joints(case: Case) -> Table:
    rows = [
        [joint.name, f"{shown(low, joint.angle):.5g} to {shown(high, joint.angle):.5g} {case.unit(joint.angle)}"]
        for joint, (low, high) in zip(case.model.joints.values(), case.travel, strict=True)
    ]
    return Table("", ["Axis", "Travel"], rows)


def outputs_table(evidence: Evidence) -> Table:
    case, rows = evidence.case, list[list[Cell]]()
    listed = [each for each in evidence.analysis.outputs.values() if each.of_tool or not case.model.charts]
    listed = [each for each in listed if not evidence.is_callout(each.name)]
    compared = [each for each in listed if not evidence.is_only_exact(each.name)]
    is_doubtful = not all(each.first_order_holds and each.confirmed for each in compared)
    for each in listed if case.model.zones else ():
        scale = scale_of(case, each.angle)
        exact = None if each.first_order_holds else each.exact
        mean, sigma, worst_case = each.mean, each.sigma, each.worst_case
        if exact:
            mean, sigma, worst_case = exact.mean.value, exact.largest_sigma, exact.worst_case
        sizes = [] if case.model.joints else [scale.size(size, sigma) for size in (each.nominal, mean)]
        nominal, off_nominal = sizes or (None, None)
        row: list[Cell] = [
            each.name + " (exact)" * bool(exact and is_doubtful),
            nominal,
            None if mean == each.nominal else off_nominal,
        ]
        rows.append([*row, *map(scale.error, (sigma, worst_case))])
    title = f"{'Largest scatter' if case.model.joints else 'Outputs'} {evidence.state}"
    title += ", to first order" * is_doubtful + " unless marked" * (
        is_doubtful and not all(x.first_order_holds for x in listed)
    )
    return Table(title, ["Output", "Nominal", "Mean", "Sigma", "Worst case ±"], rows).compact()


def _guideways(case: Case, seat: Seat) -> str:
    """A line for each guide-way, and one for their priority."""

    def described(way: Guideway) -> str:
        sizes = " × ".join(f"{each:.5g}" for each in case.evaluate(way.base.extents))
        names = dict.fromkeys(each.tolerance.name for each in way.sides.values())
        # Long labels would bury the drawing, and the table of tolerances has them.
        tolerances = " and ".join(text if len(text := named(case, x)) <= _TILE_LETTERS else x for x in names)
        return f"{way.name}: {way.base.kind}{f' {sizes}' if sizes else ''}, {tolerances}"

    lines = [f"{kind_of(seat).capitalize()}: sizes in {case.model.units}, and tolerances"]
    lines += [described(way) for way in sorted(seat.guideways, key=lambda way: way.name)]
    if len(seat.groups) > 1:
        lines.append("Priority: " + " before ".join(", ".join(way.name for way in group) for group in seat.groups))
    return "\n".join(lines)
