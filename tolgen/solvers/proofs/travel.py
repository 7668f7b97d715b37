"""Proving that no pose passes a measure's highest known value, by the method that suits the machine."""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tolgen.case import Case
from tolgen.model.arguments import AXES
from tolgen.solvers.formulas import formula
from tolgen.solvers.proofs import corners
from tolgen.solvers.proofs.bernstein import Bound, JointRange, bound_root
from tolgen.solvers.proofs.intervals import Interval, Jet, enclosed, variables
from tolgen.solvers.search.measures import Limit, Measure, values_at
from tolgen.solvers.search.worst import PoseSearch, Worst

PRECISION = 5e-7  # of the scatter: how near to the highest value a bound is brought
ROUNDING = 1e-9  # of the scatter: by so little a limit may be missed and still count as kept
_LEAST_GAP = 9e-11  # of the scatter: a little less than a design leaves
_ALLOWANCE = 1e-14  # of a kernel's value, for its rounding
_MOST_SLIDES = 12
_MOST_SUBDIVIDED = 5  # turns; with more, a plain grid gives a closer bound for the same work
_MOST_CELLS = 256
_MOST_NEW_PEAKS = 6
EFFORT_ON_REQUEST = 30.0  # times the usual work, when the user asks for a proof


@dataclass(frozen=True)
class Proof:
    """Whether a limit is `proven` to hold at every pose, to first order. No pose passes `bound`, if there is one."""

    proven: bool = False
    bound: float | None = None


def prove(case: Case, limit: Limit, worst: Worst, effort: float = 1.0) -> tuple[Proof, Worst]:
    """The proof of a limit, given the search's `worst` pose; and the worst pose, as a proof may turn up a worse one.

    `effort` multiplies the work that it may take.
    """
    measure, search = limit.measure, None
    if not case.model.joints or case.poses is not None:  # every pose has been evaluated
        allowance = _ALLOWANCE * abs(worst.value)
        return _judged(limit, worst.value + allowance, _scatter(case, measure, worst)), worst
    for _ in range(_MOST_NEW_PEAKS):
        scatter = _scatter(case, measure, worst)
        # Up to the limit if that is nearer, but with a gap left: no box is ever proven to lie below its own peak.
        level, nearest = (worst.value + share * scatter for share in (PRECISION, _LEAST_GAP))
        level = max(min(level, limit.bound), nearest) if worst.value <= limit.bound + ROUNDING * scatter else level
        outcome = _bound(case, measure, level + _ALLOWANCE * abs(level) * bool(measure.side), effort)
        if outcome.pose is None:
            return _judged(limit, outcome.bound + _ALLOWANCE * abs(outcome.bound), scatter), worst
        search = search or PoseSearch(case, [measure])
        search.hint(outcome.pose)
        worst = max(worst, search.worst()[0], key=lambda each: each.value)
    return Proof(), worst


def together(proofs: Sequence[Proof], with_bound: bool) -> Proof:
    """Of a requirement, from those of its limits."""
    bounds = [each.bound for each in proofs if each.bound is not None]
    return Proof(
        all(each.proven for each in proofs), max(bounds) if with_bound and len(bounds) == len(proofs) else None
    )


def _judged(limit: Limit, bound: float, scatter: float) -> Proof:
    slack = ROUNDING * scatter + 3 * _ALLOWANCE * abs(limit.bound)
    return Proof(bool(bound <= limit.bound + slack), float(bound)) if bound < math.inf else Proof()


def _scatter(case: Case, measure: Measure, worst: Worst) -> float:
    """What a measure's precision is judged by. An output's centre is no part of it."""
    if measure.about != "centre" or not measure.side:
        return abs(worst.value)
    return float(values_at(case, Measure(measure.spread, measure.output, factor=measure.factor), worst.pose[None])[0])


def _bound(case: Case, measure: Measure, level: float, effort: float) -> Bound:
    if case.model.unknowns:
        return Bound(math.inf)
    low, high = case.travel.T
    degrees = np.array(case.structure.centre_degrees if measure.side else case.structure.jacobian_degrees, dtype=float)
    degrees[list(case.module.SIGMA_IDLE_JOINTS) if measure.spread == "sigma" else []] = 0
    degrees[low == high] = 0
    rotary = np.array([joint.angle for joint in case.model.joints.values()])
    waves = rotary & (degrees > 0) & (degrees < math.inf)
    straight = ~waves & (degrees == 1)
    curved = (degrees > 0) & ~straight
    if np.count_nonzero(straight) > _MOST_SLIDES or np.count_nonzero(curved) > corners.MOST_JOINTS:
        return Bound(math.inf)
    values = functools.partial(values_at, case, measure)
    ends = [pair if is_straight else pair[:1] for pair, is_straight in zip(case.travel, straight, strict=True)]
    starts, plain = np.array(list(itertools.product(*ends))), not (curved & ~waves).any()
    is_variance = measure.spread != "worst_case" and not measure.side
    if is_variance and (degrees <= 2).all() and not case.model.region:
        axes = [
            JointRange(j, low[j], high[j], int(2 * degrees[j] * rotary[j])) for j in np.flatnonzero(curved).tolist()
        ]
        if outcome := bound_root(values, starts, axes, level, effort):
            return outcome
    overall = (
        _over_whole_turns(values, starts, np.where(waves, degrees, 0), effort)
        if plain and waves.any() and not measure.side
        else math.inf
    )
    if waves.sum() > _MOST_SUBDIVIDED and overall < math.inf:
        return Bound(overall)
    slopes, bends = _steepest(case, measure, degrees > 0) if curved.any() else np.zeros((2, len(low)))
    bends[waves] = np.fmin(bends[waves], degrees[waves] ** 2 * overall)
    bends[~curved], widths = 0.0, np.where(rotary & waves, np.minimum(high - low, math.tau), high - low)
    if not case.model.region:
        return corners.bound_by_corners(
            corners.MeasureWithBounds(values, slopes, bends), starts, widths * curved, level, effort
        )
    if np.count_nonzero(high - low) > corners.MOST_JOINTS:
        return Bound(math.inf)
    bounded = corners.MeasureWithBounds(values, slopes, bends, functools.partial(misses_region, case))
    return corners.bound_by_corners(bounded, low[None], high - low, level, effort)


def misses_region(case: Case, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Which boxes of the joints surely lie outside the region."""
    with np.errstate(all="ignore"):
        conditions = formula(case, "region")([Interval(*ends) for ends in zip(low.T, high.T, strict=True)], ())
    return functools.reduce(np.logical_or, (enclosed(x).low > 0 for x in conditions.values()), np.zeros(len(low), bool))


def _over_whole_turns(values: functools.partial, starts: np.ndarray, degrees: np.ndarray, effort: float = 1.0) -> float:
    """A bound from a grid. By Bernstein's inequality, n waves a turn bend by at most n² times their height."""
    turns = np.flatnonzero(degrees)
    most = effort * corners.MOST_POSES / (1 if len(turns) > _MOST_SUBDIVIDED else 30)
    points = min(int((most / len(starts)) ** (1 / len(turns))), 16)
    loss = np.cos(degrees[turns] * math.pi / points)
    if points <= 2 * degrees.max():
        return math.inf
    angles, highest = np.arange(points) * math.tau / points, 0.0
    poses = np.empty((points ** (len(turns) - 1), starts.shape[1]))
    grid = angles[np.indices((points,) * (len(turns) - 1), dtype=int).reshape(len(turns) - 1, len(poses)).T]
    for start, angle in itertools.product(starts, angles):
        poses[:], poses[:, turns[1:]], poses[:, turns[0]] = start, grid, angle
        highest = np.maximum(highest, values(poses).max())
    return float(highest / loss.prod()) if highest < math.inf else math.inf


def _steepest(case: Case, measure: Measure, moving: np.ndarray) -> np.ndarray:
    """Bounds on the slope and the bend along each joint, by interval arithmetic on cells of the travel. NaN if none."""
    counts = np.where(moving, int(_MOST_CELLS ** (1 / moving.sum())), 1)
    size = np.ptp(case.travel, axis=1) / counts
    low = case.travel[:, 0] + size * np.indices(tuple(counts)).reshape(len(counts), -1).T
    pose, names, columns = (
        variables(low, low + size, bent=True),
        list(case.model.outputs),
        len(case.model.deviations),
    )

    def sizes(entry: object) -> np.ndarray:
        parts = (entry.slope.size, entry.bend.size) if isinstance(entry, Jet) else (0.0, 0.0)
        return np.array([np.broadcast_to(each, low.T.shape) for each in parts])

    with np.errstate(all="ignore"):
        jacobian = formula(case, "jacobian")(pose, ())
        total = sizes(formula(case, measure.about)(pose, ()).get(measure.output) if measure.side else None)
        rows = [names.index(axis) for axis in AXES] if measure.spread == "sigma" else [measure.output]
        entries = [(index % columns, sizes(entry)) for index, entry in jacobian.items() if index // columns in rows]
        if measure.spread == "worst_case":  # every zone lies within the box of its reaches
            return (total + sum(measure.factor * case.reaches[column] * each for column, each in entries)).max(axis=2)
        std, mean = (each(case.t, case.parameters) for each in (case.module.deviation_std, case.module.deviation_mean))
        total += abs(measure.factor) * np.sqrt(sum((std[column] * each) ** 2 for column, each in entries))
        return (total + sum(measure.drift * abs(mean[column]) * each for column, each in entries)).max(axis=2)
