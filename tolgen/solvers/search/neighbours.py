"""Starting a design from those of the configurations before it, whose optima and peaks lie close by.

It is a predictor-corrector continuation: the tolerances are extrapolated, and `follow` corrects them.
"""

import math

from tolgen.solvers.linking import Indices, Matrix, routine
from tolgen.solvers.search.region import pull_inside
from tolgen.solvers.search.state import Configuration, Goal, Joints, Peaks, Scratch

# Of a width or a joint's scale. A larger change from one design to the next says nothing of the one after.
STEADY_CHANGE = 0.02
SAME_HEIGHT, SAME_SHAPE = 1e-9, 1e-6  # a peak's pose is known less well than its height


@routine
def predict(config: Configuration, designs: Matrix, c: int, known: int) -> None:
    """Set `config.t` by the trend of the `known` designs before number c: geometric, and bent if there are three."""
    for k in range(len(config.t)):
        last = designs[c - 1, k]
        trend = last / designs[c - 2, k] if known > 1 else 1.0
        bend = trend * designs[c - 3, k] / designs[c - 2, k] if known > 2 else 1.0
        trend *= bend if abs(bend - 1) < STEADY_CHANGE * STEADY_CHANGE else 1.0
        config.t[k] = last * trend if abs(trend - 1) < STEADY_CHANGE else last


@routine
def predict_poses(
    config: Configuration, scratch: Scratch, goal: Goal, poses: Matrix, earlier: Matrix, count: int, known: int
) -> None:
    """Move the first poses on as they moved from the `earlier` ones, unless those belong to other peaks.

    No climb moves a convex joint, so here it follows the end of its travel.
    """
    joints = config.joints
    for k in range(len(earlier) if known == 1 else 0):
        for j in range(len(joints)):
            earlier[k, j] = math.nan
    for k in range(count):
        steady = True
        for j in range(len(joints)):
            steady &= abs(poses[k, j] - earlier[k, j]) <= STEADY_CHANGE * joints[j].scale
        for j in range(len(joints)):
            pose, low, high = poses[k, j], joints[j].low, joints[j].high
            next_pose = 2 * pose - earlier[k, j] if steady else pose
            if joints[j].convex:
                next_pose = low if pose - low < high - pose else high
            poses[k, j], earlier[k, j] = min(max(next_pose, low), high), pose
    if goal.conditions:
        pull_inside(config, goal, scratch.tableau, poses[:count])


@routine
def list_peaks_above(goal: Goal, peaks: Peaks, lowest: float, listed: Matrix) -> int:
    """Put in `listed` the poses of the peaks that are not below `lowest`. Returns how many."""
    count = 0
    for k in range(goal.found):
        if peaks.values[goal.number, k] >= lowest:
            for j in range(listed.shape[1]):
                listed[count, j] = peaks.poses[goal.number, k, j]
            count += 1
    return count


@routine
def mirrors_an_explored_peak(joints: Joints, explored: Indices, goal: Goal, peaks: Peaks, peak: int) -> bool:
    """Whether another is as high, as far from the middle of each travel, and of the same shape.

    A design can level two peaks, but only a symmetry gives them the same shape, and then the same surroundings too.
    """
    poses, values, shapes, g = peaks.poses, peaks.values, peaks.shapes, goal.number
    for other in range(goal.found):
        same = other != peak and explored[other] != 0
        same = same and abs(values[g, other] - values[g, peak]) <= SAME_HEIGHT * goal.range
        same = same and abs(shapes[g, other] - shapes[g, peak]) < SAME_SHAPE * shapes[g, peak]
        for j in range(len(joints) if same else 0):
            joint, there, here = joints[j], poses[g, other, j], poses[g, peak, j]
            same &= min(abs(there - here), abs(there + here - joint.low - joint.high)) <= SAME_SHAPE * joint.scale
        if same:
            return True
    return False
