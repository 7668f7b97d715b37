"""Measured curves and long waves have more peaks than a coarse grid can see. Here the search visits their landmarks."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from tolgen.case import Case
from tolgen.model.elements import Seat
from tolgen.model.terms import Curve, Wave
from tolgen.solvers.formulas import in_region
from tolgen.solvers.search.seeds import spread_points

MOST_WAVES = 2.0  # in a joint's travel, for a wave to be followed and not taken at its envelope
_EVEN_POINTS, _MOST_POSES, _STARTS, _MOST_PASSES = 33, 200_000, 16, 8
_CLOSER = 0.25 ** np.arange(12) / (_EVEN_POINTS - 1)  # shares of the travel, for peaks between the landmarks


def spanned(case: Case, seat: Seat) -> tuple[int, float, float] | None:
    """The joint that alone moves a seat, and the seat's coordinate at the ends of its travel; if it follows in step."""
    coordinate, joints = case.machine.nominal_of(seat.coordinate), list(case.machine.joints.values())
    dimensions = {each.symbol for each in case.machine.dimensions.values()}
    for column, joint in enumerate(joints):
        if coordinate.free_symbols - dimensions == {joint.symbol} and not coordinate.diff(joint.symbol).has(
            joint.symbol
        ):
            low, high = case.evaluate(
                [coordinate.xreplace({joint.symbol: end}) for end in case.travel[column].tolist()]
            )
            return column, float(low), float(high)
    return None


def is_rough(case: Case) -> bool:
    lines = (line for lines in case.machine.lines.values() for line in lines)
    waves = (zone for _, zone, _ in case.machine.waves if zone.name not in case.machine.enveloped)
    return any(isinstance(line.term, Curve) for line in lines) or any(waves)


def short_waves(case: Case) -> Iterator[str]:
    """The zones of those that a search could not follow."""
    wave: Wave
    for seat, zone, wave in case.machine.waves:
        span = spanned(case, seat)
        if (
            span is None
            or abs(span[2] - span[1])
            > MOST_WAVES * (1 + 1e-9) * case.evaluate([case.machine.nominal_of(wave.wavelength)])[0]
        ):
            yield zone.name


def kinks(case: Case) -> np.ndarray:
    """For each joint a row of the places, also beyond its travel, where a curve on it has a point; then NaN."""
    found: list[set[float]] = [set() for _ in case.travel]
    for seat, lines in case.machine.lines.items():
        points = np.array([at for line in lines if isinstance(line.term, Curve) for at in line.term.positions])
        if len(points) and (span := spanned(case, seat)) and span[1] != span[2]:
            (column, start, end), (low, high) = span, case.travel[span[0]]
            found[column].update(low + (points - start) / (end - start) * (high - low))
    table = np.full((len(found), max(map(len, found), default=0)), np.nan)
    for row, places in zip(table, found, strict=True):
        row[: len(places)] = sorted(places)
    return table


def landmarks(case: Case) -> list[np.ndarray]:
    """For each joint: even steps, and the points of the curves on it."""
    return [
        np.union1d(np.linspace(low, high, _EVEN_POINTS), places[(low < places) & (places < high)])
        for (low, high), places in zip(case.travel, kinks(case), strict=True)
    ]


def highest_poses(case: Case, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """The peaks of a function over the workspace, the highest first: from the best of many poses, joint by joint."""
    if case.poses is not None or not case.machine.joints:
        poses = np.empty((1, 0)) if case.poses is None else case.poses.values
        return poses[[np.nanargmax(np.nan_to_num(function(poses), nan=-math.inf))]]

    def values(poses: np.ndarray) -> np.ndarray:
        flat = poses.reshape(-1, len(marks))
        return np.where(in_region(case, flat), np.nan_to_num(function(flat), nan=-math.inf), -math.inf).reshape(
            poses.shape[:-1]
        )

    marks = landmarks(case)
    sizes = np.array([len(each) for each in marks])
    if math.prod(sizes.tolist()) <= _MOST_POSES:
        picks = np.indices(tuple(sizes)).reshape(len(sizes), -1).T
    else:
        picks = np.rint(spread_points(_MOST_POSES // 4, len(sizes)) * (sizes - 1)).astype(int)
    poses = np.column_stack([each[column] for each, column in zip(marks, picks.T, strict=True)])
    depths, last = -values(poses), min(_STARTS, len(poses)) - 1
    high_enough = np.flatnonzero(depths <= np.partition(depths, last)[last])
    poses = poses[high_enough[np.argsort(depths[high_enough], kind="stable")[:_STARTS]]]
    for _ in range(_MOST_PASSES):
        before = poses
        for joint, (low, high) in enumerate(case.travel):
            near = np.clip(poses[:, joint, None] + (high - low) * np.concatenate([[0], _CLOSER, -_CLOSER]), low, high)
            along = np.hstack([near, np.broadcast_to(marks[joint], (len(poses), sizes[joint]))])
            trials = np.repeat(poses[:, None], along.shape[1], axis=1)
            trials[..., joint] = along
            poses = trials[np.arange(len(poses)), values(trials).argmax(axis=1)]
        if (poses == before).all():
            break
    poses = np.unique(poses, axis=0)
    return poses[np.argsort(-values(poses), kind="stable")]
