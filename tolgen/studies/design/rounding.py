"""A design's widths as round numbers for a drawing, checked against the requirements as an analysis would."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tolgen.case import Case
from tolgen.model.ties import may_gain_by_width
from tolgen.solvers.allocation.layout import HIGH, LOW
from tolgen.solvers.allocation.problem import costs
from tolgen.solvers.allocation.variables import Role, variables
from tolgen.solvers.envelope import searchable
from tolgen.solvers.exact.figures import ExactSearch
from tolgen.solvers.exact.model import ExactModel
from tolgen.solvers.proofs.travel import Proof, prove_all
from tolgen.solvers.search.measures import Measure, measures_for, values_at
from tolgen.solvers.search.worst import TIE, Worst, maxima
from tolgen.studies.analysis.verdicts import Verdict, judge_requirements, judged_measures
from tolgen.studies.design.allocation import AllocatedTolerance, Allocation
from tolgen.units import shown

# Steps to round down to, as shares of a number's leading place. The coarsest that loses at most _MOST_LOST is taken.
_STEPS, _MOST_LOST = (1, 0.5, 0.1, 0.01, 0.001), 0.1
# A design stays this share inside its limits, so a width that near to 0.12 counts as 0.12. An analysis forgives more.
DESIGN_MARGIN = 5e-10
_MARGIN_IF_EXACT = 1e-5  # there a design backs off further


@dataclass(frozen=True, eq=False)
class Rounded:
    """`case` has the rounded widths, and `verdicts`, which are all met, are of those.

    There are no verdicts if every width was round already: then the design's own stand.
    """

    case: Case
    cost: float
    verdicts: list[Verdict]


def rounded(design: Allocation, prove: bool = False) -> Rounded | None:
    """The roundest widths that meet the requirements, or None.

    They are checked although they are narrower, because a process that runs off centre moves the mean with its width.
    With `prove` they get proofs of their own, which may succeed where the design's did not.
    """
    for widths, cost in _roundings(design):
        if all(math.isclose(width, design.lines[name].width, rel_tol=1e-14) for name, width in widths.items()):
            return Rounded(design.designed, design.cost, [])
        case = design.case.replace(tolerances=widths)
        judged = searchable(case)
        worst = maxima(judged, judged_measures(judged))
        proofs = _inherited_proofs(design, judged, worst)
        if prove and proofs:
            pairs = zip(prove_all(judged, worst, 1.0), proofs, strict=True)
            proofs = [inherited if inherited.proven and not own.proven else own for own, inherited in pairs]
        verdicts = judge_requirements(ExactSearch(ExactModel(judged), judged.t), worst, proofs)
        if all(each.met for each in verdicts):
            return Rounded(case, cost, verdicts)
    return None


def _inherited_proofs(design: Allocation, narrower: Case, worst: dict[Measure, Worst]) -> list[Proof] | None:
    """The design's proofs, unless a mean shifts or the search has missed a pose at which the design is worst."""
    if may_gain_by_width(narrower.model):
        return None
    for achieved in design.requirements:
        poses = np.array([each.pose for each in achieved.poses])
        for measure in measures_for(narrower, achieved.requirement):
            if values_at(narrower, measure, poses).max() > worst[measure].value + TIE * abs(worst[measure].value):
                return None
    return [each.proof for each in design.requirements]


def plus_minus(case: Case) -> set[str]:
    """The tolerances that a drawing gives as ± beside a size. It gives the others as the width of a zone."""
    return {length.tolerance.name for length in case.model.lengths.values()}


def _roundings(design: Allocation) -> Iterator[tuple[dict[str, float], float]]:
    """The roundest first. The finer ones are seldom needed."""
    roundest = _round_widths(design, _STEPS, DESIGN_MARGIN)
    # Only verdicts of the exact model are reached anew, as they must be for a width that has grown.
    is_judged_anew = all(each.exact for each in design.requirements)
    if is_judged_anew and (bolder := _round_widths(design, _STEPS, _MARGIN_IF_EXACT)) != roundest:
        yield bolder
    yield roundest
    yield from (_round_widths(design, steps, DESIGN_MARGIN) for steps in (_STEPS[2:], _STEPS[3:]))


def _round_widths(design: Allocation, steps: Sequence[float], margin: float) -> tuple[dict[str, float], float]:
    """The widths rounded down, and their cost. Each stays within its min, its process and any cap on its cost."""
    case, cost, cap = design.case, design.cost, design.options.max_cost
    held = [line.name for line in design.lines.values() if line.role in (Role.HELD, Role.FIXED)]
    curves, halved = variables(case, hold=held).lines, plus_minus(case)
    widths = {line.name: line.width for line in design.lines.values() if line.role != Role.MADE}
    for index, line in enumerate(design.lines.values()):
        if line.role != Role.CHOSEN or line.cost is None or _is_given(design, line):
            continue
        tolerance = case.model.tolerances[line.name]
        processes = [each.name for each in tolerance.processes]
        curve = curves[index, processes.index(line.process) if line.process else 0]
        # A ± angle is written in degrees. A zone's angle is written in µrad, which are round if its radians are.
        written = shown(0.5, line.angle) if line.name in halved else 1.0
        for width in (each / written for each in _round_numbers(written * line.width, steps, margin)):
            price = float(costs(curve, np.array(width)))
            if max(curve[LOW], tolerance.min) <= width <= curve[HIGH] * (1 + DESIGN_MARGIN) and (
                cap is None or price <= cap
            ):
                widths[line.name], cost = width, cost + price - line.cost
                break
    return widths, cost


def _is_given(design: Allocation, line: AllocatedTolerance) -> bool:
    """Whether the width is a figure of the user's, a catalogue's or a standard's already."""
    if line.bound not in (None, "cost cap") or not line.width:
        return True
    forms = (line.width, shown(line.width, True) if line.angle else line.width * design.case.model.mm_per_unit)
    is_short = any(math.isclose(float(f"{each:.4g}"), each, rel_tol=1e-12) for each in forms)
    return is_short and bool(design.options.source_of_values)


def _round_numbers(value: float, steps: Sequence[float], margin: float) -> Iterator[float]:
    """Round numbers at or just below the value, the roundest first."""
    reach = value * (1 + margin)
    place = 10.0 ** math.floor(math.log10(reach))
    for step in steps:
        number = float(f"{math.floor(reach / (step * place)) * step * place:.6g}")
        if number >= (1 - _MOST_LOST) * value:
            yield number
