"""Moving the binding rows along with their peaks.

A peak inside the travel moves with the tolerances, away from the pose that they were designed for. Adding a row at each
new place only halves the distance to the answer. Moving the row makes each design a smooth function of the tolerances
that the peaks were climbed at, and the secant method finds where the two agree.
"""

from tolgen.solvers.linking import routine
from tolgen.solvers.search.climb import FOLLOWING, climb
from tolgen.solvers.search.rows import write_row
from tolgen.solvers.search.state import CLIMBED_AT, LAST_CHANGE, LAST_DESIGN, OPTIMAL, Cuts, Goals, Scene, Scratch

SETTLED = 1e-7  # the relative change in the tolerances that is not worth following


@routine
def follow(scene: Scene, scratch: Scratch, goals: Goals, cuts: Cuts, given: int, rows: int, step: int) -> bool:
    """Move the rows that bind the design `scene.t`. False if that has settled, or a climb has failed."""
    t, trail = scene.t, cuts.trail
    size = along = turn = 0.0
    for k in range(len(t)):
        change = (t[k] - trail[CLIMBED_AT, k]) / (t[k] + 1e-300)
        difference = change - trail[LAST_CHANGE, k]
        size += change * change
        along += change * difference
        turn += difference * difference
        trail[LAST_CHANGE, k] = change
    if not size > SETTLED * SETTLED:
        return False
    # Designs overshoot, so the answer lies between the last two.
    back = along / turn if step and 0 < along < turn else 0.0
    for k in range(len(t)):
        design = t[k]
        t[k] += back * (trail[LAST_DESIGN, k] - design)
        trail[LAST_DESIGN, k] = design
    return move_rows(scene, scratch, goals, cuts, given, rows)


@routine
def move_rows(scene: Scene, scratch: Scratch, goals: Goals, cuts: Cuts, given: int, rows: int) -> bool:
    """Move each binding row to the top of its peak at `scene.t`. False if a climb has failed."""
    joints = scene.joints
    for row in range(given, rows):
        if cuts.multipliers[row] > 0:
            goal = goals[cuts.goals[row]]
            for j in range(len(joints)):
                joints[j].pose = cuts.poses[row, j]
            climb(scene, scratch, goal, FOLLOWING, 0.0)
            if goal.status != OPTIMAL:
                return False
            for j in range(len(joints)):
                cuts.poses[row, j] = joints[j].pose
            write_row(scene, goal, cuts, row)
    return True
