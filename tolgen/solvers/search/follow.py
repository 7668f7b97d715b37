"""Moving the binding rows along with their peaks.

A peak inside the travel moves with the tolerances, away from the pose that they were designed for. Adding a row at each
new place only halves the distance to the answer. Moving the row makes each design a smooth function of the tolerances
that the peaks were climbed at, and Anderson's secant method finds where the two agree.
"""

import math

from tolgen.solvers.linking import routine
from tolgen.solvers.search import state
from tolgen.solvers.search.climb import FOLLOWING, climb
from tolgen.solvers.search.rows import write_row
from tolgen.solvers.search.state import Configuration, Cuts, Goals, Scratch

SETTLED_CHANGE = 1e-7  # the relative change in the tolerances that is not worth following
SMALL_CHANGE = 0.01  # and one that is small enough for the last three designs to tell where they lead
LEAST_SQUARED_SINE = 1e-8  # between two steps
LARGEST_WEIGHT = 3.0  # of an earlier design


@routine
def follow(config: Configuration, scratch: Scratch, goals: Goals, cuts: Cuts, given: int, rows: int, step: int) -> bool:
    """Move the rows that bind the design `config.t`. False if that has settled, or a climb has failed."""
    t, history = config.t, cuts.history
    size = along = turn = along_older = turn_older = both = 0.0
    for k in range(len(t)):
        change = (t[k] - history[state.CLIMBED_AT, k]) / (t[k] + 1e-300)
        since_last, since_older = change - history[state.LAST_CHANGE, k], change - history[state.OLDER_CHANGE, k]
        size += change * change
        along, along_older = along + change * since_last, along_older + change * since_older
        turn, turn_older = turn + since_last * since_last, turn_older + since_older * since_older
        both += since_last * since_older
        history[state.OLDER_CHANGE, k], history[state.LAST_CHANGE, k] = history[state.LAST_CHANGE, k], change
    if not size > SETTLED_CHANGE * SETTLED_CHANGE:
        return False
    # Designs overshoot, so the answer lies between the last two; or near the last three, if two peaks pull apart.
    back, further = along / turn if step and 0 < along < turn else 0.0, 0.0
    determinant = turn * turn_older - both * both
    if step > 1 and size < SMALL_CHANGE * SMALL_CHANGE and determinant > LEAST_SQUARED_SINE * turn * turn_older:
        first, second = along * turn_older - along_older * both, along_older * turn - along * both
        if max(abs(first), abs(second)) < LARGEST_WEIGHT * determinant:
            back, further = first / determinant, second / determinant
    for k in range(len(t)):
        design, last, older = t[k], history[state.LAST_DESIGN, k], history[state.OLDER_DESIGN, k]
        t[k] += back * (last - design) + (further * (older - design) if further else 0.0)
        history[state.OLDER_DESIGN, k], history[state.LAST_DESIGN, k] = last, design
    return move_rows(config, scratch, goals, cuts, given, rows)


@routine
def move_rows(config: Configuration, scratch: Scratch, goals: Goals, cuts: Cuts, given: int, rows: int) -> bool:
    """Move each binding row to the top of its peak at `config.t`. False if a climb has failed."""
    joints = config.joints
    for row in range(given, rows):
        if cuts.multipliers[row] > 0:
            goal = goals[cuts.goals[row]]
            for j in range(len(joints)):
                joints[j].pose = cuts.poses[row, j]
            value = climb(config, scratch, goal, FOLLOWING, scratch.known, 0.0)
            if goal.status != state.OPTIMAL or value == -math.inf:  # a region may have moved away from the row
                return False
            for j in range(len(joints)):
                cuts.poses[row, j] = joints[j].pose
            write_row(config, goal, cuts, row)
    return True
