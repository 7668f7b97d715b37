"""One step of a climb: derivatives from a stencil of poses, and the step that they suggest.

The modified Cholesky factorisation and the BFGS update are in Gill, Murray and Wright, Practical Optimization.
"""

from tolgen.solvers.linking import routine
from tolgen.solvers.search.evaluate import evaluate
from tolgen.solvers.search.region import place
from tolgen.solvers.search.state import Configuration, Goal, Joints, Scratch

LONGEST_STEP = 0.2  # in scales
ROUNDING = 4e-15  # of a kernel's value
NEAR_STOP = 1e-3  # in scales; a joint this near the end that it is heading for is pinned
SADDLE, PUSH = 1e-5, 200  # the curvature, relative to the largest, that marks a saddle; and the spacings to move off it


@routine
def differentiate(
    config: Configuration, scratch: Scratch, goal: Goal, count: int, spacing: float, mixed: bool
) -> float:
    """The slopes and the Hessian in the `count` free coordinates, per scale; only its diagonal unless `mixed`.

    Returns the lowest value of the stencil, which is minus infinity if that does not fit the region. The value at the
    joints' own pose comes at no cost, and is left in `config.values[0]`.
    """
    _, _, joints, poses, values, _ = config
    free, hessian, tableau = scratch.free, scratch.hessian, scratch.tableau
    for j in range(len(joints)):
        joint = joints[j]
        # The stencil stays inside the travel, beyond which a pose may be out of reach.
        reach = 0.0 if joint.convex else 1.001 * spacing * joint.scale
        poses[0, j] = joint.middle = min(max(joint.at, joint.floor + reach), joint.ceiling - reach)
    # Two rows for each pair a ≥ b of free coordinates: both moved up, then both down.
    size = 1
    for a in range(count):
        for b in range(a, -1 if mixed else a - 1, -1):
            for j in range(len(joints)):
                poses[size, j] = poses[size + 1, j] = poses[0, j]
            for j in (free[a], free[b]):
                joint = joints[j]
                poses[size, j] = joint.middle + spacing * joint.scale
                poses[size + 1, j] = joint.middle - spacing * joint.scale
            size += 2
    if goal.conditions:
        place(config, goal, tableau, size)
    for j in range(len(joints)):
        poses[size, j] = joints[j].pose
    evaluate(config, goal, poses, 0, size + 1, values)
    row, lowest = 1, values[0]
    for a in range(count):
        joints[free[a]].slope = (values[row] - values[row + 1]) / (2 * spacing)
        for b in range(a, -1 if mixed else a - 1, -1):
            bend = (values[row] + values[row + 1] - 2 * values[0]) / (spacing * spacing)
            hessian[a, b] = hessian[b, a] = bend if a == b else (bend - hessian[a, a] - hessian[b, b]) / 2
            lowest = min(lowest, values[row], values[row + 1])
            row += 2
    for b in range(count):
        joint = joints[free[b]]
        joint.bend, shift = hessian[b, b], (joint.at - joint.middle) / joint.scale
        for a in range(0 if mixed else b, count if mixed else b + 1):
            joints[free[a]].slope += hessian[a, b] * shift
    values[0] = values[size]
    return lowest


@routine
def learn_hessian(joints: Joints, scratch: Scratch, count: int, afresh: bool) -> None:
    """Replace the Hessian's diagonal by the BFGS estimate, from how the slopes changed over the last step."""
    free, hessian, learned = scratch.free, scratch.hessian, scratch.learned
    mean = along = learned_along = 0.0
    for a in range(count):
        joint = joints[free[a]]
        joint.last_at = (joint.at - joint.last_at) / joint.scale
        joint.last_slope = joint.slope - joint.last_slope
        along += joint.last_at * joint.last_slope
        mean += abs(hessian[a, a]) / count
    for a in range(count):
        joint = joints[free[a]]
        joint.step = 0.0
        for b in range(count):
            if afresh:
                learned[a, b] = -abs(hessian[a, a]) - 0.01 * mean if a == b else 0.0
            joint.step += learned[a, b] * joints[free[b]].last_at
        learned_along += joint.step * joint.last_at
    usable = not afresh and along < 0 and learned_along < 0
    for a in range(count):
        joint = joints[free[a]]
        gained, lost = (joint.last_slope / along, joint.step / learned_along) if usable else (0.0, 0.0)
        for b in range(count):
            other = joints[free[b]]
            learned[a, b] += gained * other.last_slope - lost * other.step
            hessian[a, b] = learned[a, b]
    for a in range(count):
        joint = joints[free[a]]
        joint.last_at, joint.last_slope = joint.at, joint.slope


@routine
def newton_step(joints: Joints, scratch: Scratch, count: int, spacing: float, value: float) -> float:
    """Set each free joint's step, and return the gain that it promises.

    The Hessian is factored as -L D Lᵀ with D made positive (Gill and Murray), so the step always leads uphill.
    """
    free, hessian = scratch.free, scratch.hessian
    largest = noise = ROUNDING * abs(value) / (spacing * spacing) + 1e-300
    push = PUSH * spacing
    for a in range(count):
        joint = joints[free[a]]
        room = joint.ceiling - joint.at if joint.slope > 0 else joint.at - joint.floor
        joint.pinned = room < NEAR_STOP * joint.scale
        joint.step = joint.slope
        for b in range(a + 1):
            if b < a and (joint.pinned or joints[free[b]].pinned):
                hessian[a, b] = 0.0  # a joint against its stop moves on its own
            largest = max(largest, abs(hessian[a, b]))
    gain = 0.0
    for a in range(count):
        joint = joints[free[a]]
        bend = -hessian[a, a]
        pivot = max(abs(bend), abs(joint.step) / LONGEST_STEP, noise)
        for b in range(a + 1, count):
            pivot = max(pivot, hessian[b, a] * hessian[b, a] / largest)
        for b in range(a + 1, count):
            multiple = hessian[a, b] = -hessian[b, a] / pivot
            joints[free[b]].step -= multiple * joint.step
            for c in range(a + 1, b + 1):
                hessian[b, c] -= multiple * hessian[c, a]
        joint.step /= pivot
        if bend < -noise - SADDLE * largest and not joint.pinned:
            # A saddle has no slope to follow, so push off it.
            joint.step += push if joint.step > 0 else -push
            gain -= bend * push * push / 2
    longest = LONGEST_STEP
    for a in range(count - 1, -1, -1):
        joint = joints[free[a]]
        for b in range(a + 1, count):
            joint.step -= hessian[a, b] * joints[free[b]].step
        if not joint.pinned:
            longest = max(longest, abs(joint.step))
    for a in range(count):
        joint = joints[free[a]]
        step = joint.step * joint.scale
        if joint.pinned:
            step = min(max(step, joint.floor - joint.at), joint.ceiling - joint.at)
        else:
            step *= LONGEST_STEP / longest
        joint.step = step
        gain += joint.slope * step / joint.scale
    return gain
