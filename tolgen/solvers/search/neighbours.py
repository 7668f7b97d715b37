"""Starting a design from those of the configurations before it, whose optima and peaks lie close by.

It is a predictor-corrector continuation: the tolerances are extrapolated, and `follow` corrects them.
"""

import math

from tolgen.solvers.linking import Matrix, routine
from tolgen.solvers.search.evaluate import evaluate
from tolgen.solvers.search.region import pull_inside
from tolgen.solvers.search.state import Goal, Joints, Peaks, Scene, Scratch

SURE_SHARE, SURE_DISTANCE = 0.1, 0.005  # of a start's distance from a known peak; and in scales
STEADY_CHANGE = (
    0.02  # of a width or a joint's scale; a larger change from one design to the next says nothing of the one after
)
SAME_HEIGHT, SAME_SHAPE = 1e-9, 1e-6  # a peak's pose is known less well than its height
GOLDEN_SHARE = 0.6180339887498949


@routine
def predict(scene: Scene, designs: Matrix, c: int, known: int) -> None:
    """Set `scene.t` by the trend of the `known` designs before number c: geometric, and bent if there are three."""
    for k in range(len(scene.t)):
        last = designs[c - 1, k]
        trend = last / designs[c - 2, k] if known > 1 else 1.0
        bend = trend * designs[c - 3, k] / designs[c - 2, k] if known > 2 else 1.0
        trend *= bend if abs(bend - 1) < STEADY_CHANGE * STEADY_CHANGE else 1.0
        scene.t[k] = last * trend if abs(trend - 1) < STEADY_CHANGE else last


@routine
def predict_poses(
    scene: Scene, scratch: Scratch, goal: Goal, poses: Matrix, earlier: Matrix, count: int, known: int
) -> None:
    """Move the first poses on as they moved from the `earlier` ones, unless those belong to other peaks."""
    joints = scene.joints
    for k in range(len(earlier) if known == 1 else 0):
        for j in range(len(joints)):
            earlier[k, j] = math.nan
    for k in range(count):
        steady = True
        for j in range(len(joints)):
            steady &= abs(poses[k, j] - earlier[k, j]) <= STEADY_CHANGE * joints[j].scale
        for j in range(len(joints)):
            pose, step = poses[k, j], poses[k, j] - earlier[k, j] if steady else 0.0
            poses[k, j], earlier[k, j] = min(max(pose + step, joints[j].low), joints[j].high), pose
    if goal.conditions:
        pull_inside(scene, goal, scratch.tableau, poses[:count])


@routine
def expect_known_peak(joints: Joints, goal: Goal, peaks: Peaks) -> float:
    """Set `expected` to the peak nearest the joints' pose. Returns how near to it a climb need go to be sure of it."""
    tops, least = peaks.poses[goal.number], math.inf
    for k in range(goal.found):
        distance = 0.0
        for j in range(len(joints)):
            distance = max(distance, abs(tops[k, j] - joints[j].pose) / (joints[j].scale + 1e-300))
        if distance < least:
            least = distance
            for j in range(len(joints)):
                joints[j].expected = tops[k, j]
    return min(SURE_SHARE * least, SURE_DISTANCE) if goal.found else 0.0


@routine
def mirrors_an_explored_peak(scene: Scene, scratch: Scratch, goal: Goal, peaks: Peaks, peak: int, probed: int) -> bool:
    """Whether one is as high, as far from the middle of each travel, and falls away as the `probed` values do.

    A design can level two peaks, but only a symmetry gives them the same shape, and then the same surroundings too.
    """
    joints, g, shape = scene.joints, goal.number, 0.0
    for i in range(probed):
        shape += scene.values[i]
    scratch.shapes[peak] = shape
    for other in range(goal.found):
        same = other != peak and scratch.explored[other] != 0
        same = same and abs(peaks.values[g, other] - peaks.values[g, peak]) <= SAME_HEIGHT * goal.range
        same = same and abs(scratch.shapes[other] - shape) <= SAME_SHAPE * goal.range
        for j in range(len(joints) if same else 0):
            joint, there, here = joints[j], peaks.poses[g, other, j], peaks.poses[g, peak, j]
            same &= min(abs(there - here), abs(there + here - joint.low - joint.high)) <= SAME_SHAPE * joint.scale
        if same:
            return True
    return False


@routine
def drop_mirror_images(scene: Scene, goal: Goal, peaks: Peaks) -> None:
    """Keep one of the peaks that were equally high, and still are in this configuration with the widths stirred.

    Such peaks are equal by symmetry. Those that a design has only levelled come apart. It spoils `scene.t`.
    """
    poses, values, g, stirred = peaks.poses, peaks.values, goal.number, scene.values
    for k in range(len(scene.t)):
        scene.t[k] *= 1.0 + (k + 1) * GOLDEN_SHARE % 1.0
    evaluate(scene, goal, poses[g], 0, goal.found, stirred)
    kept = 0
    for k in range(goal.found):
        for other in range(kept):
            same = abs(values[g, other] - values[g, k]) <= SAME_HEIGHT * goal.range
            if same and abs(stirred[other] - stirred[k]) <= SAME_SHAPE * goal.range:
                break
        else:
            values[g, kept], stirred[kept] = values[g, k], stirred[k]
            for j in range(len(scene.joints)):
                poses[g, kept, j] = poses[g, k, j]
            kept += 1
    goal.found = kept
