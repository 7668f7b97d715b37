"""The cheapest widths for one choice from a menu, and the best choice so far."""

import math

from numba import types

from tolgen.solvers.allocation import solver
from tolgen.solvers.allocation.arithmetic import variable_cost
from tolgen.solvers.allocation.layout import HIGH, INFEASIBLE, KIND, LOW, OPTIMAL, A, B, K
from tolgen.solvers.allocation.problem import ROUNDING
from tolgen.solvers.allocation.selector import Constraints, Pricing, Standing
from tolgen.solvers.linking import Vector, linked, routine

TIE = 1e-9  # a choice must be cheaper by this share to count as cheaper
# Effort is counted in cuts applied, not in seconds, so that a problem has the same answer on every computer.
EFFORT_OF_A_SOLVE, EFFORT_OF_FIXED_WIDTHS = 2e5, 2e4

_VECTOR, _MATRIX = types.float64[::1], types.float64[:, ::1]
_OUTCOME = types.Tuple((types.int64, types.float64, types.float64))
solve = linked(solver.solve, lambda: _OUTCOME(_MATRIX, _MATRIX, _MATRIX, _VECTOR, types.int64, *[_VECTOR] * 3))


@routine
def made_by(rows: Constraints, link: int) -> int:
    """The tolerance that a link makes."""
    made = 0
    while rows.linear[link, made] >= 0:
        made += 1
    return made


@routine
def row_value(rows: Constraints, row: int, t: Vector) -> float:
    straight = square = 0.0
    for i in range(len(t)):
        straight += rows.linear[row, i] * t[i]
        square += rows.squares[row, i] * t[i] * t[i]
    return straight + math.sqrt(square)


@routine
def add_up(standing: Standing, pricing: Pricing, rows: Constraints, t: Vector) -> None:
    """Work out the tolerances that others make."""
    for link in range(standing.links):
        made = made_by(rows, link)
        t[made] = 0.0
        t[made] = max(row_value(rows, link, t), pricing.lines[made, 0, LOW])


@routine
def is_broken(standing: Standing, pricing: Pricing, rows: Constraints, row: int, t: Vector) -> bool:
    """By more than rounding. A link is broken if it makes a tolerance wider than that may be."""
    if row < standing.links:
        made = made_by(rows, row)
        return t[made] > pricing.lines[made, 0, HIGH] * (1 + ROUNDING)
    return row_value(rows, row, t) > rows.limits[row] + ROUNDING * abs(rows.limits[row])


@routine
def admits(standing: Standing, pricing: Pricing, rows: Constraints, t: Vector) -> bool:
    add_up(standing, pricing, rows, t)
    row = 0
    while row < standing.rows and not is_broken(standing, pricing, rows, row, t):
        row += 1
    return row == standing.rows


@routine
def price(standing: Standing, pricing: Pricing, rows: Constraints) -> int:
    """Solve for the trial choice, and keep it if it is the best so far. Returns the solver's status.

    If the choice is infeasible, its widths are left at their tightest.
    """
    table, count, (choice, t, multipliers) = pricing.table, standing.rows, pricing.trial
    free, cost = 0, 0.0
    for i in range(len(t)):
        for column in range(table.shape[1]):
            table[i, column] = pricing.lines[i, choice[i], column]
        t[i], free = table[i, LOW], free + (table[i, LOW] < table[i, HIGH])
    monotone = True
    for row in range(count):
        multipliers[row] = pricing.best.multipliers[row] if standing.cost < math.inf else 0.0
        if row < standing.links:
            made = made_by(rows, row)
            free -= table[made, LOW] < table[made, HIGH]
        for i in range(len(t) if row >= standing.links else 0):
            monotone &= rows.linear[row, i] >= 0
    reachable = admits(standing, pricing, rows, t)
    standing.effort -= EFFORT_OF_FIXED_WIDTHS
    if not reachable and (monotone or not free):
        return INFEASIBLE
    if free:
        standing.effort -= EFFORT_OF_A_SOLVE
        status, cost, bound = solve(table, rows.linear, rows.squares, rows.limits, count, t, multipliers, pricing.work)
        if status != OPTIMAL and reachable:  # widths that add up to a limit on paper meet it
            for row in range(count):
                pricing.eased[row] = rows.limits[row] + ROUNDING / 2 * abs(rows.limits[row])
                if row < standing.links:
                    table[made_by(rows, row), HIGH] *= 1 + ROUNDING / 2
            limits = pricing.eased
            status, cost, bound = solve(table, rows.linear, rows.squares, limits, count, t, multipliers, pricing.work)
        for i in range(len(t) if status != OPTIMAL else 0):
            t[i] = table[i, LOW]
        add_up(standing, pricing, rows, t)
        if status != OPTIMAL:
            return status
    else:
        for i in range(len(t)):
            cost += table[i, A] + variable_cost(table[i, KIND], table[i, B], table[i, K], t[i])
        for row in range(count):
            multipliers[row] = 0.0
        bound = cost
    keep_if_best(standing, pricing, cost, bound)
    return OPTIMAL


@routine
def keep_if_best(standing: Standing, pricing: Pricing, cost: float, dual_bound: float) -> None:
    """Of choices that cost the same, the first in the menu's order is kept, so that it matters not which came first."""
    trial, best, first = pricing.trial, pricing.best, 0
    if abs(cost - standing.cost) <= TIE * abs(cost):
        standing.ties -= 1
        while first < len(best.choice) - 1 and trial.choice[first] == best.choice[first]:
            first += 1
        if trial.choice[first] >= best.choice[first]:
            return
    elif cost > standing.cost:
        return
    standing.cost, standing.dual_bound = cost, dual_bound
    for i in range(len(best.t)):
        best.choice[i], best.t[i] = trial.choice[i], trial.t[i]
    for row in range(standing.rows):
        best.multipliers[row] = trial.multipliers[row]
