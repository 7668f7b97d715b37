"""From a pose to the local maximum above it, by projected Newton steps on finite differences.

A worst case is a sum of norms, so its kinks are valleys: its peaks are smooth, like those of a sigma.
"""

import math

from tolgen.solvers.linking import Matrix, routine
from tolgen.solvers.search.evaluate import evaluate
from tolgen.solvers.search.newton import differentiate, learn_hessian, newton_step
from tolgen.solvers.search.region import chart, place
from tolgen.solvers.search.state import MANY_JOINTS, OPTIMAL, UNREACHABLE, Configuration, Goal, Joints, Scratch

NEGLIGIBLE = 1e-13  # a gain, relative to the value
# Why a climb is made: for a new peak, to a known one, or after one that has moved with the widths.
SEEKING, RETURNING, FOLLOWING = range(3)
# For each of those: the least gain for which a step is taken, and the gain below which that step is the last.
LEAST_GAIN, LAST_GAIN = (NEGLIGIBLE, NEGLIGIBLE, 1e-15), (0.0, 1e-10, 1e-6)
FIRST_SPACING, LAST_SPACING, SHRINK = 1e-4, 1e-9, 0.03  # of the stencil
BACKTRACK, SHORTEST_SHARE = 0.4, 1e-5  # of Newton's step
# A stencil is too wide for its peak if it drops by both of these: a share of the value, and of the seeds' range.
STEEP_OF_VALUE, STEEP_OF_RANGE = 0.2, 0.01
POLE = 30  # ranges of the seeds; no real peak drops so far within the smallest stencil


@routine
def climb(config: Configuration, scratch: Scratch, goal: Goal, purpose: int, known: Matrix, near: float) -> float:
    """Move the joints' pose uphill until nothing is left to gain, and return the value there.

    RETURNING to a known peak, a tiny step is the last. When FOLLOWING one that has moved, the pose matters more than
    the value, and another climb comes next. So it takes even the smallest step, but stops after a short one.

    It gives up, and returns NaN, once it is less than `near` scales from a `known` peak.
    """
    _, _, joints, poses, values, _ = config
    n, count = len(joints), 0
    for j in range(n):
        # A peak that is carried over from another configuration may lie beyond this one's travel.
        joints[j].pose = min(max(joints[j].pose, joints[j].low), joints[j].high)
        if joints[j].scale > 0 and not joints[j].convex:
            scratch.free[count] = j
            count += 1
    value, spacing = -math.inf, FIRST_SPACING
    least, enough = LEAST_GAIN[purpose], LAST_GAIN[purpose]
    # A full stencil grows with the square of the joints, so with many the Hessian is learned while that works.
    learning = count > MANY_JOINTS and not goal.conditions
    for iteration in range(200 + 10 * count):
        for j in range(n):
            joint = joints[j]
            joint.condition, joint.at, joint.floor, joint.ceiling = -1, joint.pose, joint.low, joint.high
            joint.step = joint.slope = joint.bend = 0.0
        if goal.conditions:
            chart(config, goal, scratch.tableau, spacing)
        gain, stuck = 0.0, True
        lowest = differentiate(config, scratch, goal, count, spacing, not learning)
        value, drop = values[0], values[0] - lowest
        if drop < math.inf:
            if learning:
                learn_hessian(joints, scratch, count, iteration == 0)
            gain = newton_step(joints, scratch, count, spacing, value)
            stuck = gain > 1e3 * NEGLIGIBLE * abs(value)
            if drop > max(STEEP_OF_VALUE * abs(value), STEEP_OF_RANGE * goal.range):
                # The peak is narrower than the stencil. One that stays so, and towers over the seeds, is a pole.
                gain, stuck = 0.0, True
                if spacing * SHRINK < LAST_SPACING and drop > POLE * goal.range and goal.status == OPTIMAL:
                    goal.status = UNREACHABLE
                    for j in range(n):
                        joints[j].fault = joints[j].pose
        share = 1.0
        while share * gain > least * abs(value) and share > SHORTEST_SHARE:
            for j in range(n):
                joint = joints[j]
                poses[0, j] = min(max(joint.at + share * joint.step, joint.floor), joint.ceiling)
            if goal.conditions:
                place(config, goal, scratch.tableau, 1)
            evaluate(config, goal, poses, 0, 1, values)
            if values[0] > value:
                value = values[0]
                for j in range(n):
                    joints[j].pose = poses[0, j]
                if near > 0 and distance_to_nearest(joints, known) <= near:
                    return math.nan
                if gain < enough * abs(value):
                    return value
                break
            share *= BACKTRACK
        else:
            if learning and stuck:
                learning = False
                continue
            # A promised gain that no step finds means that the stencil lies across a corner; try a smaller one.
            # A tightly curved boundary biases the stencil too, so a region always gets a second one.
            stuck |= goal.conditions > 0 and spacing == FIRST_SPACING
            spacing *= SHRINK
            if not stuck or spacing < LAST_SPACING:
                break
    return value


@routine
def distance_to_nearest(joints: Joints, poses: Matrix) -> float:
    """From the joints' own pose, in scales."""
    least = math.inf
    for k in range(len(poses)):
        distance = 0.0
        for j in range(len(joints)):
            distance = max(distance, abs(poses[k, j] - joints[j].pose) / (joints[j].scale + 1e-300))
            if distance >= least:
                break
        least = min(least, distance)
    return least
