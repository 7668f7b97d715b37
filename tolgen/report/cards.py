"""The few figures that a reader wants first."""

import math

from tolgen.report.content import Card
from tolgen.report.evidence import Evidence
from tolgen.studies.analysis.study import Analysis
from tolgen.views.advice import causes
from tolgen.views.common import labels
from tolgen.views.known import outputs_with_known_errors
from tolgen.views.simulation import per_cent, to_pass
from tolgen.views.units import amount, scale_of


def cards(evidence: Evidence) -> list[Card]:
    made = (make(evidence) for make in (_sigma, _known_error, _calibration, _cost, _yield, _largest_cause))
    return [card for card in made if card]


def _sigma(evidence: Evidence) -> Card | None:
    case = evidence.case
    if not case.model.zones:
        return None
    name = None if evidence.analysis.tool else evidence.key_outputs[0].name

    def sigma(analysis: Analysis) -> str:
        if name is None:
            return scale_of(case).text(analysis.sigma or 0.0)
        output = analysis.outputs[name]
        value = output.exact.sigma.value if output.exact and not output.first_order_holds else output.sigma
        return scale_of(case, output.angle).text(value) if math.isfinite(value) else "none"

    label = f"{'Largest sigma' if case.model.joints else 'Sigma'} of {name or 'the tool'}"
    return Card(label, sigma(evidence.analysis), f"as drawn {sigma(evidence.drawn)}" if evidence.design else "as drawn")


def _known_error(evidence: Evidence) -> Card | None:
    outputs, tool = outputs_with_known_errors(evidence.analysis), evidence.analysis.tool
    if not outputs:
        return None
    if tool and (found := tool.volumetric) and found.size:
        name, size, lines = "the tool", scale_of(evidence.case).text(found.size), list(found.lines)
    else:
        name, known = outputs[0].name, outputs[0].systematic
        size, lines = scale_of(evidence.case, outputs[0].angle).text(known.size), list(known.lines)
    return Card(f"Known error of {name}", size, f"at its worst; the largest part is {lines[0]}")


def _calibration(evidence: Evidence) -> Card | None:
    if (record := evidence.case.model.calibration) is None:
        return None
    before, after = map(scale_of(evidence.case).text, (record.before, record.after))
    return Card("RMS error after calibration", after, f"before it {before}")


def _cost(evidence: Evidence) -> Card | None:
    if (design := evidence.design) is None:
        return None
    drawn = f"as drawn {amount(design.drawn_cost)}" if math.isfinite(design.drawn_cost) else "as designed"
    return Card("Cost", amount(design.cost), drawn)


def _yield(evidence: Evidence) -> Card | None:
    case, simulation = evidence.case, evidence.simulation
    if not (case.requirements and case.model.zones):
        return None
    share = per_cent(simulation.passed.value, simulation.samples)
    return Card(f"Yield {evidence.state}", f"{share} %", f"One passes if {to_pass(case)}.")


def _largest_cause(evidence: Evidence) -> Card | None:
    found = causes(evidence.drawn)
    if not found.shares:
        return None
    line, share = found.shares[0]
    label = labels(evidence.case)[line.name]
    return Card(
        "Largest cause as drawn", line.name, f"{f'{label}: ' if label else ''}{100 * share:.0f} % of {found.of}"
    )
