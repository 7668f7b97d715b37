"""The curved boundary of a workspace region: putting seeds on it, and coordinates in which it is flat.

Distances here are in units of each joint's scale. A row of the tableau holds a condition's unit normal, then that
condition's row of the inverse that `chart` makes, then the distance beyond the boundary and the gradient's length.
"""

import math

from tolgen.solvers.linking import Matrix, routine, run_kernel
from tolgen.solvers.search.state import Configuration, Goal

DISTANCE, LENGTH = -2, -1
NEAR_BOUNDARY = 1e-3  # a boundary this close becomes a coordinate
INSET = 1e-13  # "on the boundary" is this far inside, so that rounding never puts a pose outside
MOST_CORRECTIONS = 60
SLOWEST_CORRECTION = 0.6  # as a share of the one before; at that rate a pose would not reach the boundary
# Each attempt to pull a seed inside overshoots further, in case the boundary curves away or another is in the way.
FIRST_OVERSHOOT, OVERSHOOT_GROWTH, LAST_OVERSHOOT = 1e-6, 1.4, 0.1


@routine
def find_normals(config: Configuration, goal: Goal, tableau: Matrix, spacing: float) -> None:
    """Each condition's normal and distance at the joints' pose, by central differences."""
    parameters, t, joints, poses, _, out = config
    n, conditions = len(joints), goal.conditions
    for i in range(2 * n + 1):
        for j in range(n):
            poses[i, j] = joints[j].pose
    for j in range(n):
        poses[2 * j, j] += spacing * joints[j].scale
        poses[2 * j + 1, j] -= spacing * joints[j].scale
    run_kernel(goal.region, poses, 0, 2 * n + 1, parameters, t, out)
    for c in range(conditions):
        square = 0.0
        for j in range(n):
            tableau[c, j] = (out[2 * j * conditions + c] - out[(2 * j + 1) * conditions + c]) / (2 * spacing)
            square += tableau[c, j] * tableau[c, j]
        length = math.sqrt(square) if 0 < square < math.inf else math.nan
        for j in range(n):
            tableau[c, j] /= length
        tableau[c, DISTANCE], tableau[c, LENGTH] = out[2 * n * conditions + c] / length, length


@routine
def pull_inside(config: Configuration, goal: Goal, tableau: Matrix, seeds: Matrix) -> None:
    """Move the seeds that are outside the region onto its boundary, where the worst pose usually is."""
    joints = config.joints
    for i in range(len(seeds)):
        for j in range(len(joints)):
            joints[j].pose = seeds[i, j]
        overshoot = FIRST_OVERSHOOT
        while overshoot < LAST_OVERSHOOT:
            find_normals(config, goal, tableau, 1e-6)
            worst, distance = 0, 0.0
            for c in range(goal.conditions):
                if tableau[c, DISTANCE] > distance:
                    worst, distance = c, tableau[c, DISTANCE]
            if distance == 0:
                break
            for j in range(len(joints)):
                joint = joints[j]
                moved = joint.pose - (distance + overshoot) * tableau[worst, j] * joint.scale
                seeds[i, j] = joint.pose = min(max(moved, joint.low), joint.high)
            overshoot *= OVERSHOOT_GROWTH


@routine
def chart(config: Configuration, goal: Goal, tableau: Matrix, spacing: float) -> None:
    """For each boundary nearby, trade one joint's coordinate for the distance beyond it, which has a plain ceiling."""
    joints = config.joints
    n, conditions = len(joints), goal.conditions
    find_normals(config, goal, tableau, spacing)
    for c in range(conditions):
        for k in range(conditions):
            tableau[c, n + k] = 1.0 if k == c else 0.0
    for c in range(conditions):
        if not tableau[c, DISTANCE] > -NEAR_BOUNDARY:
            continue
        pivot, most = -1, 1e-6
        for j in range(n):
            joint = joints[j]
            # A joint at the end of its travel cannot follow the boundary, so it is traded only if no other can.
            room = min(joint.pose - joint.low, joint.high - joint.pose) / joint.scale if joint.scale > 0 else 0.0
            merit = abs(tableau[c, j]) * min(1.0, 0.02 + 100 * room)
            if merit > most:
                pivot, most = j, merit
        if pivot < 0:
            continue
        joint = joints[pivot]
        joint.condition, joint.floor = c, -joint.scale
        joint.ceiling = -INSET * (joint.scale + abs(joint.pose))
        depth = tableau[c, DISTANCE] * joint.scale
        joint.at = depth if depth < 2 * joint.ceiling else joint.ceiling
        divisor = tableau[c, pivot]
        for k in range(n + conditions):
            tableau[c, k] /= divisor
        for other in range(conditions):
            multiple = 0.0 if other == c else tableau[other, pivot]
            for k in range(n + conditions):
                tableau[other, k] -= multiple * tableau[c, k]


@routine
def place(config: Configuration, goal: Goal, tableau: Matrix, count: int) -> None:
    """Turn the first rows of `config.poses` from the chart's coordinates into poses, by solving for the traded joints.

    The depths that are wanted wait in as many rows after them.
    """
    parameters, t, joints, poses, _, out = config
    n, conditions, traded = len(joints), goal.conditions, False
    for j in range(n):
        for row in range(count if joints[j].condition >= 0 else 0):
            poses[count + row, j], poses[row, j], traded = poses[row, j] / joints[j].scale, joints[j].pose, True
    largest = math.inf
    for correction in range(MOST_CORRECTIONS if traded else 0):
        run_kernel(goal.region, poses, 0, count, parameters, t, out)
        settled, before, largest = True, largest, 0.0
        for j in range(n):
            joint = joints[j]
            for row in range(count if joint.condition >= 0 else 0):
                change = 0.0
                for k in range(n):
                    c = joints[k].condition
                    if c >= 0:
                        depth = out[row * conditions + c] / tableau[c, LENGTH]
                        change += tableau[joint.condition, n + c] * (poses[count + row, k] - depth)
                if abs(change) < math.inf:
                    moved = min(max(poses[row, j] + change * joint.scale, joint.low), joint.high)
                    settled &= abs(moved - poses[row, j]) < 0.1 * abs(joint.ceiling)
                    largest = max(largest, abs(moved - poses[row, j]) / joint.scale)
                    poses[row, j] = moved
        if settled or (correction > 1 and largest > SLOWEST_CORRECTION * before):
            return
