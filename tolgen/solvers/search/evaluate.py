"""A measure's value at poses, from the generated kernels."""

import math

from tolgen.solvers.linking import Vector, routine, run_kernel
from tolgen.solvers.search.state import OPTIMAL, SIGMA, UNREACHABLE, Configuration, Goal, Poses


@routine
def evaluate(config: Configuration, goal: Goal, poses: Poses, first: int, count: int, values: Vector) -> None:
    """Fill `values` for `count` poses from row `first`, with minus infinity outside the region.

    Inside it, a value that is not finite marks the goal unreachable and its pose is kept.
    """
    parameters, t, joints, _, _, out = config
    width = 1 if goal.kind == SIGMA else goal.outputs
    output, factor, side, conditions = goal.output, goal.factor, goal.side, goal.conditions
    as_it_is = width == 1 and factor == 1
    done = 0
    while done < count:
        size = min(goal.batch, count - done)
        row = first + done
        some = values[done:]
        run_kernel(goal.spread, poses, row, size, parameters, t, some if as_it_is else out)
        for i in range(0 if as_it_is else size):
            some[i] = factor * out[i * width + output]
        if goal.centre:
            run_kernel(goal.centre, poses, row, size, parameters, t, out)
            for i in range(size):
                some[i] += side * out[i * width + output]
        if goal.drift:
            run_kernel(goal.drift, poses, row, size, parameters, t, out)
            for i in range(size):
                for k in range(len(t)):
                    some[i] += side * out[(i * width + output) * len(t) + k] * t[k]
        if conditions:
            run_kernel(goal.region, poses, row, size, parameters, t, out)
        finite = True
        for i in range(size):
            finite &= abs(some[i]) < math.inf
        for i in range(size if conditions or not finite else 0):
            inside = True
            for c in range(conditions):
                inside &= out[i * conditions + c] <= 0
            if not inside:
                some[i] = -math.inf
            elif not abs(some[i]) < math.inf:
                some[i] = -math.inf
                if goal.status == OPTIMAL:
                    goal.status, goal.fault = UNREACHABLE, row + i
                    for j in range(len(joints)):
                        joints[j].fault = poses[row + i, j]
        done += size
