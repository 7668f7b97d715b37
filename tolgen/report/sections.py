"""The sections of a page, in their order. Each is left out where it does not suit the model."""

import dataclasses

from tolgen.display import Cell, Table
from tolgen.report import model_sections
from tolgen.report.assumptions import assumptions
from tolgen.report.budget_section import budget
from tolgen.report.content import Plot, Section, some_of
from tolgen.report.curve_plots import distance_plot, histogram_plot, limit_scale, tradeoff_plot
from tolgen.report.error_fields import ErrorField, KnownField, SigmaField
from tolgen.report.evidence import Evidence
from tolgen.report.model_sections import short_pose
from tolgen.report.tolerance_section import tolerances
from tolgen.report.workspace_plot import map_plot, path_plot, sequence_plot, stroke_plot
from tolgen.studies.plans.summary import stock_names
from tolgen.views.common import scope
from tolgen.views.exact import exact_table
from tolgen.views.known import known_tables, outputs_with_known_errors
from tolgen.views.requirements import reached
from tolgen.views.simulation import headline, method, moments, yields
from tolgen.views.units import amount, significant

_CURVE_FACTORS = (0.5, 2**-0.5, 1.0, 2**0.5, 2.0)


def sections(evidence: Evidence) -> list[Section]:
    model = [model_sections.mechanism(evidence)]
    if evidence.plan:
        model.append(model_sections.charts(evidence.plan, evidence.for_drawing[0]))
    elif not model[0]:
        model = [model_sections.stack(evidence)]
    makers = (tolerances, budget, _exact, _workspace, _known_errors, _tradeoff, _monte_carlo, assumptions)
    rest = [make(evidence) for make in makers]
    return [each for each in (*model, *rest) if each]


def _exact(evidence: Evidence) -> Section | None:
    case, tables = evidence.case, []
    rows: list[list[Cell]] = [
        [each.requirement.name, state, *(reached(case, each.requirement, x.low, x.high) for x in (each, each.exact))]
        for state, analysis in evidence.states.items()
        for each in analysis.verdicts
        if each.exact
    ]
    for state, analysis in evidence.states.items():
        table = exact_table(case, list(analysis.outputs.values()))
        tables += [dataclasses.replace(table, title=f"{state.capitalize()}, with 95 % intervals")] * bool(table.rows)
    compared = Table("What is reached", ["Requirement", "Tolerances", "To first order", "Exactly"], rows).compact()
    text = (
        "First order is not good enough here, so the verdict and the budget follow the exact model. An extreme is "
        "either proven or the best that a search has found."
    )
    return Section("exact", "Exact against first order", [text], tables=[compared, *tables]) if rows or tables else None


def _workspace(evidence: Evidence) -> Section | None:
    case = evidence.case
    if not case.model.joints or not case.model.zones:
        return None
    key, title = ("workspace", "Error over the workspace") if case.poses is None else ("path", "Error along the path")
    text, plots = _maps(SigmaField(evidence), key)
    first_order = ", to first order" * any(each.exact for each in evidence.analysis.verdicts)
    return Section(key, title, [f"Sigma {evidence.state}{scope(case)}{first_order}. {text}"], plots) if plots else None


def _known_errors(evidence: Evidence) -> Section | None:
    if not outputs_with_known_errors(evidence.analysis):
        return None
    case = evidence.case
    text = "These are the same in every machine that is built, so no tolerance changes them; the scatter comes on top."
    where, plots = _maps(KnownField(evidence), "known") if case.model.joints else ("", [])
    text += f" Their total is mapped{scope(case)}. {where}" * bool(plots)
    return Section("known", "Known errors", [text], plots, tables=known_tables(evidence.analysis))


def _maps(field: ErrorField, key: str) -> tuple[str, list[Plot]]:
    """The plots that suit the poses, and what to say of them."""
    case = field.case
    text = f"It is largest at {short_pose(case, field.pose, field.index)}, which the cross marks."
    if case.poses is not None:
        poses = case.poses.values
        plots = [Plot(key, sequence_plot(field, poses))] if len(poses) > 1 else []
        return text, plots + ([Plot(f"{key}-map", path_plot(field, poses))] if plots and case.model.tool_chain else [])
    if len(field.moving) < 2:
        return text, [Plot(key, stroke_plot(field))] if field.moving else []
    plots, found = [], field.slices()
    for cut in found:
        pose = case.shown_pose(cut.through)
        held = [
            f"{joint.name} = {round(pose[joint.name], 2) + 0.0:g} {case.unit(joint.angle)}"
            for index, joint in enumerate(field.joints)
            if index not in cut.joints
        ]
        name = "-".join([key, *(field.joints[index].name for index in cut.joints)])
        plots.append(Plot(name, map_plot(field, cut), f"At {', '.join(held)}." if held else ""))
    return text + " The blue line is the limit." * any(map(field.crosses_limit, found)), plots


def _tradeoff(evidence: Evidence) -> Section | None:
    curve = evidence.tradeoff
    if curve is None:
        return None
    unit, heading = limit_scale(evidence.case, curve)
    names = some_of([each.name for each in curve.requirements])
    widths = "" if evidence.case.model.accuracy_classes else ", with any width allowed,"
    text = f"The cheapest design{widths} if the limits on {names} were tighter or looser."
    rows: list[list[Cell]] = []
    for factor in _CURVE_FACTORS if (present := curve.costs[1.0]) else ():
        cost = curve.costs[factor]
        change = "" if cost is None else "now" if factor == 1 else f"{100 * (cost / (present or 1) - 1):+.1f} %"
        rows.append([significant(unit * factor), "impossible" if cost is None else amount(cost), change])
    plot = Plot("tradeoff", tradeoff_plot(evidence.case, curve, evidence.design))
    table = Table("", [heading, "Cost", "Change"], rows).compact()
    return Section("tradeoff", "Cost against accuracy", [text], [plot], [table])


def _monte_carlo(evidence: Evidence) -> Section | None:
    if not evidence.case.model.zones:
        return None
    simulation = evidence.simulation
    outputs = [simulation.outputs[each.name] for each in evidence.key_outputs]
    plots = []
    if simulation.unclosed < simulation.samples:
        if simulation.tool:
            plots.append(Plot("histogram", distance_plot(simulation, simulation.tool)))
            widest = max((simulation.outputs[axis] for axis in "xyz"), key=lambda each: each.first_order_sigma_there)
            outputs = outputs[:3] or [widest]
        plots += [Plot(f"histogram-{each.name}", histogram_plot(simulation, each)) for each in outputs]
    stocks = stock_names(evidence.case)
    charted = {each.name for chart in evidence.case.model.charts for each in chart.dimensions}
    minor = (stocks | charted) - {each.name for each in evidence.key_outputs}
    tables = [yields(simulation, stocks), moments(simulation, minor)]
    text = [headline(simulation), f"Built {evidence.state}, and not linearised. {method(simulation)}"]
    return Section("monte-carlo", "Monte Carlo", text, plots, tables=tables)
