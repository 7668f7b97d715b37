"""The solver's rows: each is one goal at one pose."""

from tolgen.solvers.linking import Vector, routine, run_kernel
from tolgen.solvers.search.state import SIGMA, STD, Configuration, Cuts, Goal

SAME, NEARLY_SAME = 1e-12, 1e-5  # the relative difference between two rows


@routine
def write_row(config: Configuration, goal: Goal, cuts: Cuts, row: int) -> None:
    """Fill in the row for the pose that it holds: linear·t + sqrt(squares·t²) ≤ limit."""
    parameters, t, _, _, _, out = config
    linear, squares, poses, ones = cuts.linear, cuts.squares, cuts.poses, cuts.ones
    n = len(ones)
    first = n * goal.output
    run_kernel(goal.weights, poses, row, 1, parameters, ones, out)
    # Sigma is homogeneous, so at t = 1 it is the sum of its gradient, and its weights are the gradient times that sum.
    sigma = 0.0
    for k in range(n):
        sigma += out[k]
    for k in range(n):
        linear[row, k] = squares[row, k] = 0.0
        if goal.kind == SIGMA:
            squares[row, k] = goal.factor * goal.factor * out[k] * sigma if sigma > 0 else 0.0
        elif goal.kind == STD:
            squares[row, k] = goal.factor * goal.factor * out[first + k]
        else:
            linear[row, k] = goal.factor * out[first + k]
    if goal.tangent:  # tied parts have no weights that hold at all widths
        run_kernel(goal.tangent, poses, row, 1, parameters, t, out)
        for k in range(n):
            linear[row, k] = goal.factor * out[2 * first + k]
            squares[row, k] = goal.factor * goal.factor * out[2 * first + n + k]
    if goal.drift:
        run_kernel(goal.drift, poses, row, 1, parameters, ones, out)
        for k in range(n):
            linear[row, k] += goal.side * out[first + k]
    cuts.goals[row], cuts.limits[row] = goal.number, goal.bound
    if goal.centre:
        run_kernel(goal.centre, poses, row, 1, parameters, ones, out)
        cuts.limits[row] -= goal.side * out[goal.output]


@routine
def is_repeated(cuts: Cuts, t: Vector, row: int, fresh: int) -> bool:
    """Whether an earlier row says the same near `t`. For this round's, from `fresh` on, nearly the same will do."""
    linear, squares = cuts.linear, cuts.squares
    for other in range(row):
        if cuts.goals[other] == cuts.goals[row] and cuts.limits[other] == cuts.limits[row]:
            straight = curved = straight_gap = curved_gap = 0.0
            for k in range(len(t)):
                straight += abs(linear[row, k]) * t[k]
                curved += squares[row, k] * t[k] * t[k]
                straight_gap += abs(linear[row, k] - linear[other, k]) * t[k]
                curved_gap += abs(squares[row, k] - squares[other, k]) * t[k] * t[k]
            tolerance = SAME if other < fresh else NEARLY_SAME
            if straight_gap <= tolerance * straight and curved_gap <= tolerance * curved:
                return True
    return False


@routine
def drop_slack_rows(cuts: Cuts, given: int, rows: int) -> int:
    """Make room by forgetting the rows after the given ones that do not bind. Returns how many are left."""
    kept = given
    for row in range(given, rows):
        if cuts.multipliers[row] > 0:
            for k in range(len(cuts.ones)):
                cuts.linear[kept, k], cuts.squares[kept, k] = cuts.linear[row, k], cuts.squares[row, k]
            for j in range(cuts.poses.shape[1]):
                cuts.poses[kept, j] = cuts.poses[row, j]
            cuts.limits[kept], cuts.multipliers[kept] = cuts.limits[row], cuts.multipliers[row]
            cuts.goals[kept], cuts.indices[kept] = cuts.goals[row], cuts.indices[row]
            kept += 1
    return kept
