"""The allocation solver. It is compiled, and other compiled code can call it.

    minimise Σ cost_i(t_i)   subject to   linear[j]·t + sqrt(squares[j]·t²) ≤ limits[j],   low ≤ t ≤ high

It tries Newton's method on the dual, which takes microseconds, and turns to an interior point where that does not apply
or does not settle. Either way an answer counts as optimal only when it meets every row and a dual bound confirms it.
"""

import math

import numpy as np

from tolgen.solvers.allocation import layout as at
from tolgen.solvers.allocation.arithmetic import variable_cost
from tolgen.solvers.allocation.dual import dual_newton, guess_prices
from tolgen.solvers.allocation.interior import FAR, interior_point
from tolgen.solvers.allocation.layout import INFEASIBLE, NOT_CONVERGED, OPTIMAL, UNBOUNDED, Array
from tolgen.solvers.compiled import jit

_WARM, _COLD, _GENERAL = range(3)


def workspace(n: int, capacity: int) -> Array:
    """Scratch space for n tolerances and up to `capacity` rows. Each thread needs its own."""
    return np.zeros(at.WIDTH_VECTORS * n + (at.GRADIENT + n + 2 * capacity) * 2 * capacity)


@jit(no_cfunc_wrapper=True)
def solve(
    table: Array, linear: Array, squares: Array, limits: Array, rows: int, t: Array, multipliers: Array, work: Array
) -> tuple[int, float, float]:
    """Solve for the first `rows` rows, into `t` and `multipliers`. Returns the status, the cost and the dual bound.

    A multiplier is the cost saved by a unit more of its limit. Those given are a warm start; zeros mean none.
    """
    n = table.shape[0]
    split = at.WIDTH_VECTORS * n
    height = at.GRADIENT + n + 2 * rows
    by_width = work[:split].reshape(at.WIDTH_VECTORS, n)
    by_row = work[split : split + height * 2 * rows].reshape(height, 2 * rows)

    separable, first = True, _COLD
    for i in range(n):
        if table[i, at.LOW] > table[i, at.HIGH]:
            return INFEASIBLE, math.nan, math.inf
        separable = separable and (table[i, at.B] > 0.0 or table[i, at.LOW] == table[i, at.HIGH])
    for j in range(rows):
        straight = curved = False
        least = square = 0.0
        for i in range(n):
            slope, weight, low = linear[j, i], squares[j, i], table[i, at.LOW]
            straight, curved = straight or slope != 0.0, curved or weight != 0.0
            least += slope * (low if slope >= 0.0 else table[i, at.HIGH])
            square += weight * low * low
        if least + math.sqrt(square) > limits[j]:
            return INFEASIBLE, math.nan, math.inf
        separable = separable and limits[j] > 0.0 and not (straight and curved)
        if multipliers[j] > 0.0:
            first = _WARM

    status, bound = NOT_CONVERGED, -math.inf
    for attempt in range(first if separable else _GENERAL, _GENERAL + 1):
        if attempt == _GENERAL:
            status, bound = interior_point(table, linear, squares, limits, rows, t, multipliers, by_width, by_row)
            if status != OPTIMAL or not separable:
                break
        # After the interior point, the dual method sharpens the answer if it can.
        if attempt == _COLD:
            guess_prices(table, linear, squares, limits, rows, by_row)
        else:
            for j in range(rows):
                by_row[at.PRICE, j] = multipliers[j] if multipliers[j] > 0.0 else 0.0
        proven = dual_newton(table, linear, squares, limits, rows, by_width, by_row)
        if not math.isnan(proven):
            status, bound = OPTIMAL, proven
            for i in range(n):
                t[i] = by_width[at.TRIAL, i]
            for j in range(rows):
                multipliers[j] = by_row[at.PRICE, j]
            break
    if status != OPTIMAL:
        return status, math.nan, math.inf if status == INFEASIBLE else -math.inf

    cost = 0.0
    for i in range(n):
        cost += table[i, at.A] + variable_cost(table[i, at.KIND], table[i, at.B], table[i, at.K], t[i])
        bound += table[i, at.A]
        if table[i, at.HIGH] > FAR and t[i] > 1e-3 * FAR and table[i, at.B] > 0.0:
            status = UNBOUNDED
    return status, cost, min(bound, cost)
