"""What the figures of a page rest on."""

from collections.abc import Mapping

from tolgen.case import Case
from tolgen.model.tolerance import Tolerance
from tolgen.model.zones import MADE
from tolgen.report.content import Section, some_of
from tolgen.report.evidence import Evidence
from tolgen.report.prices import by_difficulty, illustrative_parts
from tolgen.solvers.exact.check import SHARE_ALLOWED
from tolgen.units import shown
from tolgen.views.assumptions import error_notes
from tolgen.views.cautions import calibration_notes
from tolgen.views.common import parts_by_tolerance

_SHAPES = {"screened": "normal, with parts outside the zone screened out", "measured": "like the measured parts"}
_TERMS = {"either side": "at either end of the backlash", "uniform": "anywhere within the play"}


def assumptions(evidence: Evidence) -> Section:
    case = evidence.case
    machine = case.model
    own = (name for name in case.dimensions if not (name.endswith(".measured") or name.startswith("work_zero.")))
    dimensions = {name: case.dimensions[name] for name in own}
    grades = "An IT grade is that of ISO 286 for the width and the tolerance's size."
    grades += " For a guide-way it is only a guide to the difficulty." * bool(machine.seats)
    terms = {
        "Left out": _left_out(case),
        "Scatter": _scatter(case),
        "Calibration": "\n".join(calibration_notes(case)),
        "Model": "\n".join(error_notes(case, evidence.analysis.assumptions)),
        "Method": _method(case),
        "Costs": _costs(evidence),
        "Grades": grades if case.tolerances.keys() - parts_by_tolerance(case).keys() else "",
        "Dimensions": "" if machine.charts else _values(case, dimensions, machine.dimensions),
        "Measured": _values(case, case.measured, machine.lengths),
        "Input": "\n".join([*machine.notes, *(case.poses.notes if case.poses else ())]),
    }
    return Section("assumptions", "Assumptions", terms={name: text for name, text in terms.items() if text})


def _method(case: Case) -> str:
    where = " at every pose" * bool(case.model.joints)
    text = (
        "First order stands alone only for a linear output, or where a bound on its remainder is under "
        f"{100 * SHARE_ALLOWED:g} % of the room that the limit gives. Everything else is searched in the exact model. "
        "Where the two differ, the exact figures count, and the verdict is marked “exact”. Other sigmas, worst cases "
        "and budgets are of first order. Monte Carlo is not linearised.\n"
        f"A “proven” verdict is certain: the limit holds{where}, or a case that breaks it is known. A “searched” one "
        "rests on the worst that a search has found, and a “sampled” one on the outer end of a 95 % interval from "
        "random parts."
    )
    return text + "\nLoops are closed numerically, on the branch that the guesses pick." * bool(case.model.unknowns)


def _left_out(case: Case) -> str:
    if (
        case.model.lines
        or case.model.force
        or case.model.weighs
        or case.model.has_tables
        or case.model.waves
        or case.model.plays
        or case.model.mates
    ):
        return "Play, load, heat and form count only as far as the model has terms for them. Wear is not modelled."
    return "Parts are rigid and have no play. Load, heat, wear and form within a zone are not modelled."


def _scatter(case: Case) -> str:
    machine = case.model
    groups: dict[str, dict[str, None]] = {}
    zones, measured = [each for each in machine.zones if each.use == MADE], machine.of_measured_parts
    for zone in zones:
        process = _TERMS[zone.distribution] if zone.distribution else _process(zone.tolerance)
        process = _TERMS["uniform"] if zone.tolerance.name in machine.floats else process
        process = _SHAPES["measured"] if zone.tolerance.name in measured else process
        groups.setdefault(process, {})[zone.tolerance.name] = None
    if not groups:
        return ""
    usual = max(groups, key=lambda process: len(groups[process]))
    others = [f"{some_of(list(names), 8)}: {process}" for process, names in groups.items() if process != usual]
    tied = machine.correlations or machine.matches or machine.batches
    subject = "Deviations that are not correlated, matched or of one measured part" if tied else "All deviations"
    text = f"{subject} are independent, and {usual}" + (f", but for {'; '.join(others)}." if others else ".")
    bell_shaped = (x for x in zones if (x.distribution or x.tolerance.distribution) in ("normal", "screened"))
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
    priced, kinds = evidence.design.costs, by_difficulty(evidence.case)
    default = [name for name in priced if kinds.get(name)]
    relative = "size^0.34 / width in mm, a measure of difficulty and not of money"
    if len(default) == len(priced):
        return f"A tolerance costs {relative}."
    text = "Costs follow the curves and prices given in the model, and fixed tolerances cost nothing."
    if parts := illustrative_parts(evidence.case):
        text += f" The prices of {some_of(parts, 8)} are illustrative, so a saving on them is no quotation."
    return f"{text} For {some_of(default, 8)} there is none, so they cost {relative}." if default else text


def _values(case: Case, values: dict[str, float], declared: Mapping) -> str:
    """A dimension may as well be a force or a temperature, so only angles are given a unit."""
    angles = {name: declared[name].angle for name in values}
    text = ", ".join(f"{name} = {shown(values[name], angle):.7g}{' deg' * angle}" for name, angle in angles.items())
    return text if all(angles.values()) else f"{text}; lengths are in {case.model.units}"
