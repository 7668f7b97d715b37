"""The known errors of an output: their range over the poses, and what each line adds where they are largest."""

from dataclasses import dataclass

import numpy as np

from tolgen.case import Case
from tolgen.compiler.expansion import UNEQUAL_LIMITS
from tolgen.solvers.formulas import at_pose
from tolgen.solvers.search.curves_and_waves import highest_poses


@dataclass(frozen=True, eq=False)
class Systematic:
    """`lines` hold at `pose`, where the known error is largest; the largest line comes first."""

    low: float
    high: float
    pose: np.ndarray
    lines: dict[str, float]

    @property
    def size(self) -> float:
        return max(-self.low, self.high)

    @property
    def only_unequal_limits(self) -> bool:
        return set(self.lines) == {UNEQUAL_LIMITS}


@dataclass(frozen=True, eq=False)
class Volumetric:
    """The tool point's largest known error, as a distance; and there, it and each line as x, y and z."""

    size: float
    pose: np.ndarray
    vector: np.ndarray
    lines: dict[str, np.ndarray]


def systematic(case: Case, row: int, pose: np.ndarray) -> Systematic:
    """The known error of the output `row`. If the machine has none, `pose` is reported as its place."""
    if not case.module.KNOWN_ERRORS:
        return Systematic(0.0, 0.0, pose, {})

    def values(poses: np.ndarray) -> np.ndarray:
        return case.module.systematic(poses, case.parameters)[..., row]

    poses = [highest_poses(case, lambda poses, side=side: side * values(poses))[0] for side in (-1, 1)]  # type: ignore[misc]
    low, high = (float(values(each)) for each in poses)
    pose = poses[high >= -low]
    lines = zip(case.module.KNOWN_ERRORS, at_pose(case, "known_errors", pose)[row].tolist(), strict=True)
    return Systematic(
        low, high, pose, {name: value for name, value in sorted(lines, key=lambda each: -abs(each[1])) if value}
    )


def volumetric(case: Case, rows: list[int]) -> Volumetric | None:
    if not case.module.KNOWN_ERRORS:
        return None
    pose = highest_poses(
        case, lambda poses: np.linalg.norm(case.module.systematic(poses, case.parameters)[:, rows], axis=1)
    )[0]
    vector = case.module.systematic(pose, case.parameters)[rows]
    lines = zip(case.module.KNOWN_ERRORS, at_pose(case, "known_errors", pose)[rows].T, strict=True)
    ranked = sorted(lines, key=lambda each: -np.linalg.norm(each[1]))
    return Volumetric(float(np.linalg.norm(vector)), pose, vector, {name: each for name, each in ranked if each.any()})
