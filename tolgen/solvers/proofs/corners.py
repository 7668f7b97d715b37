"""A bound on any measure, by branch and bound on its values at the corners of boxes.

A measure is the largest of many smooth functions of the pose, one for each way of filling the zones. If none of them
bends by more than M along a joint, then over a width 2 h the measure passes its ends by at most M h² / 2. Where there
may be a kink, a bound L on their slopes gives L h instead.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tolgen.solvers.proofs.bernstein import Bound

MOST_POSES = 3e6  # a count, so that a machine gets the same bound on every computer
MOST_JOINTS = 10
_MOST_HALVINGS = 40  # of each joint


@dataclass(frozen=True, eq=False)
class MeasureWithBounds:
    """A measure at poses, and how it may vary along each joint. `outside` tells boxes that miss the workspace."""

    values: Callable[[np.ndarray], np.ndarray]
    slopes: np.ndarray
    bends: np.ndarray
    outside: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None

    def slack(self, widths: np.ndarray) -> np.ndarray:
        return np.where(widths > 0, np.fmin(self.bends * widths**2 / 8, self.slopes * widths / 2), 0.0)


def bound_by_corners(
    measure: MeasureWithBounds, starts: np.ndarray, widths: np.ndarray, level: float, effort: float = 1.0
) -> Bound:
    """Try to prove the measure ≤ `level` on the boxes from each of `starts` to that plus `widths`.

    All boxes are halved along the same joint at a time. When there are too many, only the highest are, and the bound
    rises to the others'.
    """
    joints, widths = np.flatnonzero(widths), widths.copy()
    if not np.isfinite(measure.slack(widths)).all():
        return Bound(math.inf)
    corners = np.zeros((2 ** len(joints), len(widths)))
    corners[:, joints] = np.indices((2,) * len(joints)).reshape(len(joints), len(corners)).T
    poses = starts[:, None] + corners * widths
    values = fresh = measure.values(poses.reshape(-1, len(widths))).reshape(poses.shape[:2])
    bound, left, halvings = level, effort * MOST_POSES, _MOST_HALVINGS * len(joints)
    while True:
        if np.isnan(fresh).any():
            return Bound(math.inf)
        if (pose := _highest_inside(measure, poses[fresh > level], fresh[fresh > level])) is not None:
            return Bound(math.inf, pose)
        slack = measure.slack(widths)
        tops = values.max(axis=1) + slack.sum()
        if measure.outside is not None:
            tops[measure.outside(starts, starts + widths)] = -math.inf
        # A fifth of the work that is left may go to one halving.
        room = int(left / 5 / max(len(corners) // 2, 1)) if halvings else 0
        if np.count_nonzero(tops > bound) > room:
            bound = np.partition(tops, len(tops) - room - 1)[len(tops) - room - 1]
        starts, values = starts[tops > bound], values[tops > bound]
        if not len(starts):
            return Bound(float(bound))
        sides = [corners[:, joint] == 0 for joint in joints]
        # At a region's edge, what counts is how fast the measure rises across it.
        rises = [np.abs(values[:, ~side] - values[:, side]).mean() if measure.outside else 0.0 for side in sides]
        axis = int(np.argmax(slack[joints] + rises))
        joint, lower = joints[axis], sides[axis]
        widths[joint] /= 2
        middles = starts.copy()
        middles[:, joint] += widths[joint]
        poses = middles[:, None] + corners[lower] * widths
        fresh = measure.values(poses.reshape(-1, len(widths))).reshape(poses.shape[:2])
        starts, values = np.concatenate([starts, middles]), np.concatenate([values, values])
        values[: len(fresh), ~lower] = values[len(fresh) :, lower] = fresh
        left, halvings = left - fresh.size, halvings - 1


def _highest_inside(measure: MeasureWithBounds, poses: np.ndarray, values: np.ndarray) -> np.ndarray | None:
    if measure.outside is not None and len(poses):
        inside = ~measure.outside(poses, poses)
        poses, values = poses[inside], values[inside]
    return poses[values.argmax()] if len(poses) else None
