"""The few figures that a reader wants first."""

import math
from collections.abc import Iterator

from tolgen.model.arguments import AXES
from tolgen.report.content import Card
from tolgen.report.evidence import Evidence
from tolgen.report.prices import price_label
from tolgen.studies.analysis.study import Analysis, OutputAnalysis
from tolgen.views.advice import causes
from tolgen.views.common import labels
from tolgen.views.known import known_error_of_tool, outputs_with_known_errors
from tolgen.views.simulation import per_cent, to_pass
from tolgen.views.units import amount, rejects, scale_of


def cards(evidence: Evidence) -> Iterator[Card]:
    case, design, simulation = evidence.case, evidence.design, evidence.simulation
    first = evidence.first_state
    if case.model.zones:
        yield _sigma(evidence)
    if outputs := outputs_with_known_errors(evidence.analysis):
        yield _known_error(evidence.analysis, outputs[0])
    if record := case.model.calibration:
        before, after = map(scale_of(case).text, (record.before, record.after))
        yield Card("RMS error after calibration", after, f"before it {before}")
    if design:
        drawn = f"{first} {amount(design.drawn_cost)}" if math.isfinite(design.drawn_cost) else "as designed"
        yield Card("Cost", amount(design.cost), ", ".join(filter(None, (drawn, price_label(case)))))
    if case.requirements and case.model.zones:
        passed = per_cent(simulation.passed.value, simulation.samples)
        sample = f"From a sample of {simulation.samples:,}."
        yield Card(f"Yield {evidence.state}", f"{passed} %", f"One passes if {to_pass(case)}. {sample}")
    if (together := evidence.analysis.rejects_of_all) and (rate := rejects(together.value)):
        margin = rejects(together.high - together.value) if together.high > together.low else None
        note = "of all limits together, as the analysis finds them" + (f", to ±{margin.text} ppm" if margin else "")
        yield Card(f"Rejects {evidence.state}", f"{rate.text} ppm", note)
    if (found := causes(evidence.drawn)).shares:
        line, share = found.shares[0]
        label, part = labels(evidence.drawn.case)[line.name], f"{100 * share:.0f} % of {found.of}"
        yield Card(f"Largest cause {first}", line.name, f"{label}: {part}" if label else part)


def _sigma(evidence: Evidence) -> Card:
    case = evidence.case
    name = None if evidence.analysis.tool else evidence.key_outputs[0].name

    def sigma(analysis: Analysis) -> str:
        if name is None:
            exact = [each.exact.high for each in analysis.verdicts if each.exact and each.requirement.output is None]
            is_doubtful = not exact and not all(analysis.outputs[axis].first_order_holds for axis in AXES)
            return scale_of(case).text(max(exact, default=analysis.sigma or 0.0)) + " to first order" * is_doubtful
        output = analysis.outputs[name]
        value = output.exact.largest_sigma if output.exact and not output.first_order_holds else output.sigma
        return scale_of(case, output.angle).text(value) if math.isfinite(value) else "none"

    label, first = f"{'Largest sigma' if case.model.joints else 'Sigma'} of {name or 'the tool'}", evidence.first_state
    return Card(label, sigma(evidence.analysis), f"{first} {sigma(evidence.drawn)}" if evidence.design else first)


def _known_error(analysis: Analysis, output: OutputAnalysis) -> Card:
    """The tool's, or if it has none that of the `output`."""
    of_tool = known_error_of_tool(analysis)
    name, angle = ("the tool", False) if of_tool else (output.name, output.angle)
    known = of_tool or output.systematic
    size = scale_of(analysis.case, angle).text(known.size)
    return Card(f"Known error of {name}", size, f"at its worst; the largest part is {next(iter(known.lines))}")
