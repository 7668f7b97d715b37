"""An output without linearising: its extremes over the true zones, its mean, sigma and rejects, and what to tighten."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tolgen.solvers.exact.extremes import Climber
from tolgen.solvers.exact.model import ExactModel
from tolgen.solvers.exact.tails import linear_rejects, rare_share
from tolgen.solvers.formulas import at_pose, mean_at
from tolgen.solvers.sampling.estimates import Estimate
from tolgen.solvers.search.measures import Measure
from tolgen.studies.analysis.budget import Budget, Contribution, largest_first

_BATCHES, _STUDENTS_T = 16, 2.131  # for a 95 % interval from that many batches
_PARTS_FOR_A_BUDGET, _SLIGHTLY_TIGHTER = 8192, 0.98


@dataclass(frozen=True, eq=False)
class ExactOutput:
    """`low` and `high` are the extremes over the true zones, each proven at its pose or only the best found.

    `worst_case` is the further of them from the centre there.

    The estimates hold at `pose`, with 95 % intervals. They leave out the parts that cannot be assembled, which count as
    rejects; `unassembled` says that some within their zones cannot. `budget` is of the root mean square error.
    """

    low: float
    high: float
    worst_case: float
    low_proven: bool
    high_proven: bool
    unassembled: bool
    pose: np.ndarray
    mean: Estimate
    sigma: Estimate
    reject_ppm: Estimate | None
    budget: Budget


def exact_output(
    model: ExactModel,
    row: int,
    poses: list[np.ndarray],
    passing: tuple[float, float] | None,
    tighten: float,
    linear: Budget,
) -> ExactOutput:
    """`poses` are those of the lowest value, of the highest, and of the estimates. A part passes between `passing`."""
    case, pose = model.case, poses[-1]
    centre = float(model.centres(pose)[row])
    room = None if passing is None else (passing[0] - centre, passing[1] - centre)

    def furthest(low: float, high: float) -> float:
        return float(max(model.centres(poses[0])[row] - low, high - model.centres(poses[1])[row]))

    if model.is_linear(Measure("std", row)) or not model.zones.count:
        ends = [
            model.centres(at)[row] + side * case.module.worst_case(at, case.t, case.parameters)[row]
            for side, at in zip((-1, 1), poses, strict=False)
        ]
        figures = (mean_at(case, pose)[row], case.module.std(pose, case.t, case.parameters)[row])
        share = room and 1e6 * linear_rejects(case, at_pose(case, "jacobian", pose)[row], *room)
        mean, sigma = (Estimate(*[float(each)] * 3) for each in figures)
        rejects = None if room is None else Estimate(share, share, share)  # type: ignore[arg-type]
        return ExactOutput(
            float(ends[0]), float(ends[1]), furthest(*ends), True, True, False, pose, mean, sigma, rejects, linear
        )
    climbers = [
        Climber(model, Measure("worst_case", row, side), side, case.t, poses_are_free=False) for side in (-1, 1)
    ]
    low, high = (each.proven(each.highest(at[None])) for each, at in zip(climbers, poses, strict=False))

    def errors(points: np.ndarray) -> np.ndarray:
        return model.errors_of(pose, points, case.t, [row])[:, 0]

    rejects = None
    if room is not None:
        rounding = 4 * math.ulp(centre)
        shares = rare_share(
            lambda x: np.maximum((found := errors(x)) - room[1], room[0] - found) - rounding, model.zones
        )
        rejects = Estimate(*(1e6 * each for each in shares))
    mean, sigma = _moments(model, row, pose, errors)
    unassembled, budget = low.unassembled or high.unassembled, _budget(model, pose, errors, tighten, linear)
    extremes = (-low.value, high.value, furthest(-low.value, high.value), low.proven, high.proven)
    return ExactOutput(*extremes, unassembled, pose, mean.moved(centre), sigma, rejects, budget)


def _moments(
    model: ExactModel, row: int, pose: np.ndarray, errors: Callable[[np.ndarray], np.ndarray]
) -> list[Estimate]:
    """The error's mean and sigma. Where first order is close, it is the control variate of the sample."""
    case, (points, weights) = model.case, model.population
    found = errors(points)
    linear = points @ (at_pose(case, "jacobian", pose)[row] * model.zones.reaches(case.t))
    assembled = np.isfinite(found)
    if np.count_nonzero(assembled) < 2 * _BATCHES:
        return [Estimate(math.nan, -math.inf, math.inf)] * 2
    helps = assembled.all() and np.std(found - linear) < 0.5 * np.std(found)
    known = [(mean_at(case, pose) - model.centres(pose))[row], case.module.std(pose, case.t, case.parameters)[row]]

    def moments(some: np.ndarray) -> np.ndarray:
        def of(values: np.ndarray) -> np.ndarray:
            mean = np.average(values[some], weights=weights[some])
            return np.array([mean, math.sqrt(np.average((values[some] - mean) ** 2, weights=weights[some]))])

        return of(found) + (known - of(linear) if helps else 0.0)

    whole, batches = moments(np.flatnonzero(assembled)), np.array_split(np.flatnonzero(assembled), _BATCHES)
    margins = _STUDENTS_T * np.std([moments(each) for each in batches], axis=0, ddof=1) / math.sqrt(_BATCHES)
    return [
        Estimate(value, value - margin, value + margin)
        for value, margin in zip(whole.tolist(), margins.tolist(), strict=True)
    ]


def _budget(
    model: ExactModel, pose: np.ndarray, errors: Callable[[np.ndarray], np.ndarray], tighten: float, linear: Budget
) -> Budget:
    """The exact budget. A share is the elasticity of the root mean square error, scaled to add up to one."""
    points, weights = (each[:_PARTS_FOR_A_BUDGET] for each in model.population)
    assembled = np.isfinite(errors(points))
    points, weights = points[assembled], weights[assembled]
    zones = [zone for zone in model.case.model.zones for _ in zone.deviations]

    def size(scales: np.ndarray | float) -> float:
        return math.sqrt(np.nansum(weights * errors(points * scales) ** 2))

    def gain(own: np.ndarray, factor: float) -> float:
        return 1 - size(np.where(own, factor, 1.0)) / whole

    def lines(names: list[str], old: list[Contribution]) -> list[Contribution]:
        owns = {name: np.array(names) == name for name in dict.fromkeys(names) if whole}
        slopes = {name: max(gain(own, _SLIGHTLY_TIGHTER), 0.0) / (1 - _SLIGHTLY_TIGHTER) for name, own in owns.items()}
        gains = {name: gain(own, tighten) for name, own in owns.items() if slopes[name] > 1e-9}
        total, sensitivities = sum(slopes.values()), {line.name: line.sensitivity for line in old}
        return largest_first(
            Contribution(name, slopes[name] / total, slopes[name], each, each, None, sensitivities.get(name))
            for name, each in gains.items()
        )

    whole = size(1.0) if len(points) else 0.0
    by_tolerance = lines([zone.tolerance.name for zone in zones], linear.tolerances)
    return Budget(pose, by_tolerance, lines([zone.part for zone in zones], linear.parts), [])
