"""What accuracy costs: the cheapest design again, with more and with less room to every limit."""

import dataclasses
import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from tolgen.case import Case
from tolgen.errors import TolgenError, TolgenWarning
from tolgen.model.requirements import Requirement
from tolgen.solvers.allocation.variables import variables
from tolgen.solvers.envelope import searchable
from tolgen.solvers.optimiser import Optimiser
from tolgen.solvers.search.measures import Measure
from tolgen.solvers.search.worst import PoseSearch
from tolgen.studies.analysis.study import Analysis
from tolgen.studies.analysis.verdicts import Verdict
from tolgen.studies.design.obstacles import needs_zero_width
from tolgen.studies.design.study import allocate

_STEPS_TO_DOUBLE = 6
_STRIDE, _FEWEST_STEPS = 3, 10
_MOST_ROOM = 1024


@dataclass(frozen=True)
class Tradeoff:
    """`costs` by the factor on the room that the `requirements` leave, and None where no design exists.

    The tolerances as drawn need the factor `drawn`.
    """

    requirements: list[Requirement]
    costs: dict[float, float | None]
    drawn: float


def tradeoff(
    drawn: Analysis,
    varied: list[Requirement],
    hold: Iterable[str] = (),
    max_cost: float | None = None,
    exact: bool = False,
) -> Tradeoff | None:
    """The least cost as the `varied` requirements leave from half to twice their room, or None if nothing has a cost.

    Where those are impossible, the curve goes on to looser limits.
    """
    case = searchable(drawn.case)
    centres = {each: _without_room(case, each) for each in varied}
    if not varied or any(each.low >= low or each.high <= high for each, (low, high) in centres.items()):
        return None

    def cost(factor: float) -> float | None:
        scaled = [_scaled(each, centres[each], factor) if each in centres else each for each in case.requirements]
        with warnings.catch_warnings(action="ignore", category=TolgenWarning):  # the real design has said it
            try:
                return _least_cost(case.replace(requirements=scaled), hold, max_cost)
            except TolgenError:
                return None

    costs: dict[float, float | None] = {}
    step = -_STEPS_TO_DOUBLE
    # Skip the impossible limits in long strides, and stop one stride before the first that is possible.
    while costs.setdefault(_factor(step + _STRIDE), cost(_factor(step + _STRIDE))) is None:
        costs[_factor(step)] = None
        step += _STRIDE
        if _factor(step) > _MOST_ROOM:
            return None
    # A design in the exact model takes seconds, so that curve has fewer points.
    stride = _STRIDE if exact else 1
    for each in range(step, max(step + _FEWEST_STEPS, _STEPS_TO_DOUBLE) + 1, stride):
        if _factor(each) not in costs:
            costs[_factor(each)] = cost(_factor(each))
    if not any(costs.values()):
        return None
    needed = max(_needed(each, centres[each.requirement]) for each in drawn.verdicts if each.requirement in centres)
    return Tradeoff(varied, dict(sorted(costs.items())), needed)


def _least_cost(case: Case, hold: Iterable[str], max_cost: float | None) -> float | None:
    """The cost that `design` would give, without its proofs, savings and diagnoses, which take most of its time."""
    if any(each.ppm for each in case.requirements):
        return allocate(case, max_cost=max_cost, hold=hold).cost
    found = variables(case, hold=hold)
    menu, optimiser = found.menu if max_cost is None else found.menu.capped(max_cost), Optimiser(case, found)
    optimum = optimiser.checked(lambda: optimiser.cheapest(menu), menu)
    if optimum is None or needs_zero_width(optimiser, menu):
        return None
    return float(found.settle(optimum.t, optimum.table)[1])


def _factor(step: int) -> float:
    return 2 ** (step / _STEPS_TO_DOUBLE)


def _without_room(case: Case, requirement: Requirement) -> tuple[float, float]:
    """Where the lower and the upper limit would be with no room at all: the output's extreme centres."""
    if requirement.kind != "limits":
        return 0.0, 0.0
    output = list(case.model.outputs).index(str(requirement.output))
    lower, upper = PoseSearch(case, [Measure("std", output, side, factor=0.0) for side in (-1, 1)]).worst()
    return -lower.value, upper.value


def _scaled(requirement: Requirement, centres: tuple[float, float], factor: float) -> Requirement:
    low, high = np.add(centres, factor * np.subtract([requirement.low, requirement.high], centres)).tolist()
    return dataclasses.replace(requirement, low=low, high=high)


def _needed(verdict: Verdict, centres: tuple[float, float]) -> float:
    reach = verdict.exact or verdict
    ends = zip(
        (reach.low or 0.0, reach.high), (verdict.requirement.low, verdict.requirement.high), centres, strict=True
    )
    return max((reached - centre) / (limit - centre) for reached, limit, centre in ends if math.isfinite(limit))
