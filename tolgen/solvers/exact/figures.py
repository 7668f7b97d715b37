"""A limit's measure in the exact model, at its worst over the poses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tolgen.model.requirements import RSS_SIGMAS
from tolgen.solvers.exact.extremes import Climber, Extreme, offsets
from tolgen.solvers.exact.model import ExactModel
from tolgen.solvers.formulas import at_pose, in_region
from tolgen.solvers.search.measures import Measure, values_at

TAIL = math.erfc(RSS_SIGMAS / math.sqrt(2)) / 2  # what a normal distribution leaves beyond three sigma, on one side
_SPREAD_POSES, _PARTS_FOR_SLOPES = 32, 2**14
_PARTS_TO_CHOOSE_BY, _POSE_STEPS = 1024, 0.25 * 0.5 ** np.arange(7)


@dataclass(frozen=True, eq=False)
class Figure:
    """A measure's largest value and where it is. A worst case also has its `extreme`.

    It is `unassembled` if parts within their zones give no result or, for a statistic, more than its tail's share do.
    """

    value: float
    pose: np.ndarray
    unassembled: bool
    extreme: Extreme | None = None
    sign: int = 0


def figures(
    model: ExactModel,
    measure: Measure,
    t: np.ndarray,
    poses: np.ndarray,
    known: Sequence[Figure] = (),
    prove: bool = False,
) -> list[Figure]:
    """The peaks that `poses` and the `known` ones lead to, the highest first. A worst case ± has one on each side."""
    poses = np.unique(np.vstack([poses, model.spread_poses(_SPREAD_POSES)[0]]), axis=0) if poses.size else poses[:1]
    if measure.spread != "worst_case":
        pose = _worst_pose(model, measure, t, np.vstack([poses, *(each.pose for each in known)]))
        return [Figure(*_checked(statistic(model, measure, t, pose), pose))]
    found = []
    for sign in [measure.side] if measure.side else [1, -1]:
        climber = Climber(model, measure, sign, t, poses_are_free=True)
        extreme = climber.highest(poses, [each.extreme for each in known if each.extreme and each.sign == sign])
        extreme = climber.proven(extreme) if prove else extreme
        found.append(Figure(extreme.value, extreme.pose, extreme.unassembled, extreme, sign))
    return sorted(found, key=lambda each: -each.value)


def _checked(found: tuple[float, float], pose: np.ndarray) -> tuple[float, np.ndarray, bool]:
    return found[0], pose, found[1] > TAIL


def value_at(model: ExactModel, measure: Measure, figure: Figure, t: np.ndarray) -> np.ndarray:
    """A figure for each row of other widths, with its pose and its parts' places held. It serves for differences."""
    if figure.extreme is None:
        return np.array([statistic(model, measure, each, figure.pose, _PARTS_FOR_SLOPES)[0] for each in t])
    errors = model.errors(figure.pose, figure.extreme.point * model.zones.reaches(t))[:, measure.output]
    return figure.sign * (errors + offsets(model, measure, figure.pose[None]))


def statistic(
    model: ExactModel, measure: Measure, t: np.ndarray, pose: np.ndarray, most: int | None = None
) -> tuple[float, float]:
    """A sigma or an RSS limit at a pose, from at `most` so many parts, and the share that cannot be assembled.

    Where first order explains most of the scatter, only the difference from it is sampled, which is far more precise.
    """
    points, weights = (each[:most] for each in model.population)
    columns = model.columns(measure)
    errors = model.errors_of(pose, points, t, columns)
    assembled = np.isfinite(errors).all(axis=1)
    lost = float(weights[~assembled].sum() / weights.sum())
    if not assembled.any():
        return math.inf, lost
    linear = points[assembled] @ (at_pose(model.case, "jacobian", pose)[columns] * model.zones.reaches(t)).T
    errors, weights = errors[assembled], weights[assembled] / weights[assembled].sum()
    value = _reach(measure, errors, weights)
    if not lost and _sigma(errors - linear, weights) < 0.3 * _sigma(errors, weights):
        return float(values_at(model.case, measure, pose[None], t)[0]) + value - _reach(measure, linear, weights), lost
    return value + measure.side * float(offsets(model, measure, pose[None])[0]), lost


def _sigma(errors: np.ndarray, weights: np.ndarray) -> float:
    return math.sqrt(np.sum(weights @ (errors - weights @ errors) ** 2))


def _reach(measure: Measure, errors: np.ndarray, weights: np.ndarray) -> float:
    """So many sigmas beyond the mean; or further, if a long tail would leave more parts outside than a normal one."""
    if not measure.side:
        return measure.factor * _sigma(errors, weights)
    outward = measure.side * errors[:, 0]
    mean, first = weights @ outward, np.argpartition(-outward, len(outward) // 8)[: len(outward) // 8]
    first = first[np.argsort(-outward[first])]
    # An average over a band of shares, so that it changes smoothly with the widths.
    tail = np.interp(
        TAIL * 2 ** np.linspace(-0.3, 0.3, 9), np.cumsum(weights[first]) - weights[first] / 2, outward[first]
    ).mean()
    if outward.max() <= 0:  # a one-sided output, such as a distance, cannot pass its centre however large its sigma
        return float(tail)
    return float(mean + measure.factor * max(_sigma(errors, weights), (tail - mean) / RSS_SIGMAS))


def _worst_pose(model: ExactModel, measure: Measure, t: np.ndarray, poses: np.ndarray) -> np.ndarray:
    """By a compass search from the worst of these, on few parts."""

    def worst_of(poses: np.ndarray) -> np.ndarray:
        poses = poses[in_region(model.case, poses)]
        found = (statistic(model, measure, t, pose, _PARTS_TO_CHOOSE_BY) for pose in poses)
        return poses[max(enumerate(found), key=lambda each: (each[1][1] * (each[1][1] > TAIL), each[1][0]))[0]]

    pose = worst_of(poses) if len(poses) > 1 else poses[0]
    low, high = model.case.travel.T
    for step in _POSE_STEPS if model.poses_are_free else ():
        moves = step * (high - low) * np.vstack([np.eye(len(low)), -np.eye(len(low))])
        pose = worst_of(np.unique(np.clip(np.vstack([pose, pose + moves]), low, high), axis=0))
    return pose
