"""What the figures of a page rest on."""

from collections.abc import Mapping

from tolgen.case import Case
from tolgen.model.costs import SizeCost
from tolgen.model.tolerance import Tolerance
from tolgen.report.content import Section, some_of
from tolgen.report.evidence import Evidence
from tolgen.units import shown
from tolgen.views.assumptions import calibration_notes, model_notes
from tolgen.views.common import parts_by_tolerance

_SHAPES = {"screened": "normal, with parts outside the zone screened out", "measured": "like the measured parts"}
_TERMS = {"either side": "at either end of the backlash", "uniform": "anywhere within the play"}


def assumptions(evidence: Evidence) -> Section:
    case = evidence.case
    machine = case.model
    method = (
        "Sigma, worst cases and the budget are of first order in the deviations. Each requirement is checked against "
        "the exact model, whose figures count where the two differ. Monte Carlo is not linearised."
    )
    if machine.unknowns:
        method += " Loops are closed numerically, on the branch that the guesses pick."
    if machine.joints and case.poses is None:
        method += " A proven verdict holds at every pose; a searched one holds at the worst pose that was found."
    calibration, notes = calibration_notes(case), model_notes(case, evidence.analysis.assumptions)
    own = (name for name in case.dimensions if not (name.endswith(".measured") or name.startswith("work_zero.")))
    dimensions = {name: case.dimensions[name] for name in own}
    grades = "An IT grade is that of ISO 286 for the width and the tolerance's size."
    grades += " For a guide-way it is only a guide to the difficulty." * bool(machine.seats)
    terms = {
        "Left out": _left_out(case),
        "Scatter": _scatter(case),
        "Calibration": "\n".join(calibration),
        "Model": "\n".join(note for note in notes if note not in calibration),
        "Method": method,
        "Costs": _costs(evidence),
        "Grades": grades if case.tolerances.keys() - parts_by_tolerance(case).keys() else "",
        "Dimensions": "" if machine.charts else _values(case, dimensions, machine.dimensions),
        "Measured": _values(case, case.measured, machine.lengths),
        "Input": "\n".join([*machine.notes, *(case.poses.notes if case.poses else ())]),
    }
    return Section("assumptions", "Assumptions", terms={name: text for name, text in terms.items() if text})


def _left_out(case: Case) -> str:
    if case.model.lines or case.model.force or case.model.waves:
        return "Play, load, heat and form count only as far as the model has terms for them. Wear is not modelled."
    return "Parts are rigid and have no play. Load, heat, wear and form within a zone are not modelled."


def _scatter(case: Case) -> str:
    machine = case.model
    groups: dict[str, dict[str, None]] = {}
    for zone in machine.zones:
        process = _TERMS[zone.distribution] if zone.distribution else _process(zone.tolerance)
        groups.setdefault(process, {})[zone.tolerance.name] = None
    if not groups:
        return ""
    usual = max(groups, key=lambda process: len(groups[process]))
    others = [f"{some_of(list(names), 8)}: {process}" for process, names in groups.items() if process != usual]
    text = f"All deviations are independent, and {usual}" + (f", but for {'; '.join(others)}." if others else ".")
    bell_shaped = (x for x in machine.zones if (x.distribution or x.tolerance.distribution) in ("normal", "screened"))
    kinds = {zone.kind: zone.shape.constant for zone in bell_shaped if not zone.tolerance.cp}
    if machine.defect_rate is None:
        constants = ", ".join(f"{constant:.3g} for a {kind}" for kind, constant in kinds.items())
        rule = f"a normal deviation's sigma is its reach to the zone's edge over {constants}"
    else:
        rule = f"{100 * machine.defect_rate:g} % of normal parts are made outside their zones"
    return f"{text} Unless a Cp is stated, {rule}." if kinds else text


def _process(tolerance: Tolerance) -> str:
    text = _SHAPES.get(tolerance.distribution, tolerance.distribution)
    text += f" (skewness {tolerance.skew:g})" if tolerance.skew else ""
    text += f" with Cp {tolerance.cp:g}" if tolerance.cp else ""
    return text + (f", off centre by {tolerance.mean_shift:g} half-widths" if tolerance.mean_shift else "")


def _costs(evidence: Evidence) -> str:
    if evidence.design is None:
        return ""
    priced = [evidence.case.model.tolerances[name] for name in evidence.design.costs]
    default = [each.name for each in priced if not each.processes and isinstance(each.cost or SizeCost(), SizeCost)]
    relative = "size^0.34 / width in mm, a measure of difficulty and not of money"
    if len(default) == len(priced):
        return f"A tolerance costs {relative}."
    text = "Costs follow the curves and prices given in the model, and fixed tolerances cost nothing."
    return f"{text} For {some_of(default, 8)} there is none, so they cost {relative}." if default else text


def _values(case: Case, values: dict[str, float], declared: Mapping) -> str:
    """A dimension may as well be a force or a temperature, so only angles are given a unit."""
    angles = {name: declared[name].angle for name in values}
    text = ", ".join(f"{name} = {shown(values[name], angle):.7g}{' deg' * angle}" for name, angle in angles.items())
    return text if all(angles.values()) else f"{text}; lengths are in {case.model.units}"
