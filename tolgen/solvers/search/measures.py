"""What a search maximises, and requirements as upper bounds on such measures."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from tolgen.case import Case
from tolgen.model.model import Model, once_per_model
from tolgen.model.requirements import Requirement
from tolgen.model.ties import has_mean_shifts


@dataclass(frozen=True)
class Measure:
    """`side · centre + factor · spread` of one output. With `drift`, the centre moves by the processes' mean shifts.

    The spread "sigma" is the tool point's, and has neither an output nor a side. For a total error, what the side
    takes is not the centre but only the systematic part that it is `about`. One that is `by_share` stands for a reject
    rate: its exact figure is the value that as few machines pass as a normal distribution has beyond `factor` sigmas.
    """

    spread: Literal["sigma", "std", "worst_case"]
    output: int = 0
    side: int = 0
    factor: float = 1.0
    drift: bool = False
    about: Literal["centre", "systematic"] = "centre"
    by_share: bool = False


@dataclass(frozen=True)
class Limit:
    """A measure stays at or below `bound` at every pose. For a lower limit, both are negated."""

    requirement: int
    measure: Measure
    bound: float


def extreme(output: int, side: int, requirement: Requirement) -> Measure:
    """An output's upper (side 1) or negated lower (side -1) extreme, by the requirement's method."""
    about: Any = "systematic" if requirement.kind == "error" else "centre"
    if requirement.method == "rss":
        bound = requirement.low if requirement.kind == "limits" and side < 0 else requirement.high
        by_share = requirement.ppm is not None and bound != side * math.inf
        return Measure("std", output, side, requirement.sigmas, drift=True, about=about, by_share=by_share)
    return Measure("worst_case", output, side, about=about)


def stands_still(case: Case, measure: Measure) -> bool:
    """Whether it is the same at every pose, as of machined features or of a mate, so that there is none to search."""
    return measure.spread != "sigma" and measure.output in still_outputs(case.model)


@once_per_model
def still_outputs(machine: Model) -> frozenset[int]:
    if not machine.callouts and not (machine.defined and machine.joints):
        return frozenset()
    return frozenset(row for row, name in enumerate(machine.outputs) if machine.is_same_at_every_pose(name))


def tangent_kernel(case: Case, measure: Measure) -> str:
    """The name of the one that gives a measure's rows, if tied parts keep its weights from doing so."""
    name = f"{measure.spread}_tangent"
    return name if name in case.kernels.machine.formulas else ""


def kinds_of(measures: Iterable[Measure]) -> list[list[Measure]]:
    """The distinct measures in groups that are best searched together, since they allow the same shortcuts."""
    kinds: dict[tuple[bool, str], list[Measure]] = {}
    for measure in dict.fromkeys(measures):
        kinds.setdefault((measure.side != 0, measure.spread), []).append(measure)
    return list(kinds.values())


def limits_of(case: Case) -> list[Limit]:
    """The requirements in order, one limit for each side that is not open, the upper first."""
    sides = (bounds_of(case, requirement).items() for requirement in case.requirements)
    return [Limit(index, *side) for index, own in enumerate(sides) for side in own if math.isfinite(side[1])]


def bounds_of(case: Case, requirement: Requirement) -> dict[Measure, float]:
    """A requirement's sides, the upper first, each with its bound. That of an open side is infinite."""
    high = float(requirement.high)
    bounds = (high, -float(requirement.low) if requirement.kind == "limits" else high)
    return dict(zip(measures_for(case, requirement), bounds, strict=False))


def measures_for(case: Case, requirement: Requirement) -> list[Measure]:
    if requirement.output is None:
        return [Measure("sigma")]
    output = list(case.model.outputs).index(requirement.output)
    if requirement.kind == "limits":
        return [extreme(output, 1, requirement), extreme(output, -1, requirement), Measure("std", output)]
    if requirement.kind == "error":
        return [extreme(output, side, requirement) for side in (1, -1)]
    return [Measure("std" if requirement.kind == "sigma" else "worst_case", output)]


def values_at(case: Case, measure: Measure, poses: np.ndarray, t: np.ndarray | None = None) -> np.ndarray:
    """A measure at these poses, for the case's widths unless others are given."""
    return values_of_all(case, [measure], poses, t)[0]


def values_of_all(
    case: Case, measures: Sequence[Measure], poses: np.ndarray, t: np.ndarray | None = None
) -> list[np.ndarray]:
    """The same for several measures, which share the kernels' results."""
    t, results, found = case.t if t is None else t, dict[str, np.ndarray](), []
    shifted = has_mean_shifts(case.model)

    def result(kernel: str, widths: np.ndarray | None = None) -> np.ndarray:
        if kernel not in results:
            results[kernel] = case.kernels.evaluate(kernel, poses, widths, case.parameters, None, 1)
        return results[kernel]

    for measure in measures:
        spread = result(measure.spread, t)
        values = measure.factor * (spread if measure.spread == "sigma" else spread[:, measure.output])
        if measure.side:
            values += measure.side * result(measure.about)[:, measure.output]
        if measure.drift and shifted:
            values += measure.side * result("drift_weights")[:, measure.output] @ t
        found.append(values)
    return found
