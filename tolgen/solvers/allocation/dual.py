"""The solver's quick method: Newton's method on the dual, for problems that separate by tolerance.

With a row of squares written as (Σ w t² − limit²) / (2·limit) ≤ 0, each tolerance has a best width at the rows' prices,
in closed form for the usual costs, and exactly at a bound when it meets one. Only the prices are iterated. The method
gives up rather than struggle: it returns a result only when that result is proven optimal. It is a projected Newton
method in the manner of Bertsekas, "Projected Newton methods for optimization problems with simple constraints", 1982.
"""

import math

from tolgen.model.costs import POWER
from tolgen.solvers.allocation import layout as at
from tolgen.solvers.allocation.arithmetic import best_width, evaluate, newton_step, variable_cost
from tolgen.solvers.allocation.layout import HIGH, KIND, LOW, Array, B, K, internal

# How far inside a row the answer stays, relative to the row's terms, so that any order of summation meets it.
_MARGIN = 1e-13
_MOST_STEPS = 40
# Far from the answer a tolerance at a bound keeps this share of its slope, or a row of only such would have none.
_WEIGHT_AT_BOUND = 0.1
# The ratios of a row's value to its limit between which Newton's target is corrected for the row's curvature.
_LEAST_RATIO, _MOST_RATIO = 0.3, 3.0
_BACKTRACK = 0.3  # the share of a step that is kept when it has lowered the bound


@internal
def guess_prices(table: Array, linear: Array, squares: Array, limits: Array, rows: int, by_row: Array) -> None:
    """Prices of the right size: each tolerance takes an equal share of its tightest row, and pays that row."""
    n = table.shape[0]
    for j in range(rows):
        by_row[at.PRICE, j] = 0.0
    for i in range(n):
        tightest, share = 0, math.inf
        for j in range(rows):
            width = limits[j] / (n * abs(linear[j, i]) + math.sqrt(n * squares[j, i]))
            if width < share:
                tightest, share = j, width
        kind, k = table[i, KIND], table[i, K]
        if share < math.inf and table[i, LOW] < table[i, HIGH]:
            width = min(max(share, table[i, LOW]), table[i, HIGH])
            spend = variable_cost(kind, table[i, B], k, width) * k * (1.0 if kind == POWER else width)
            by_row[at.PRICE, tightest] += spend / limits[tightest]


@internal
def _best_widths(
    table: Array, linear: Array, squares: Array, limits: Array, rows: int, by_width: Array, by_row: Array, error: float
) -> float:
    """Set each tolerance's best width at these prices, its COMPLIANCE and the rows' gradients. Returns the cost."""
    total = 0.0
    for i in range(len(table)):
        alpha = beta = 0.0
        for j in range(rows):
            alpha += by_row[at.PRICE, j] * linear[j, i]
            beta += by_row[at.PRICE, j] * squares[j, i] / limits[j]
        kind, b, k, low, high = table[i, KIND], table[i, B], table[i, K], table[i, LOW], table[i, HIGH]
        by_width[at.TRIAL, i] = width = best_width(kind, b, k, low, high, alpha, beta)
        cost = variable_cost(kind, b, k, width)
        total += cost
        curvature = beta + k * cost * ((k + 1.0) / (width * width) if kind == POWER else k)
        weight = 1.0 if low < width < high else _WEIGHT_AT_BOUND * error if low < high else 0.0
        by_width[at.COMPLIANCE, i] = weight / curvature if curvature > 0.0 else 0.0
        for j in range(rows):
            by_row[at.GRADIENT + i, j] = linear[j, i] + squares[j, i] * width / limits[j]
    return total


@internal
def _step_prices(rows: int, by_width: Array, by_row: Array) -> None:
    """Take Newton's step, and each time that it brings a price to zero, go on without that row."""
    price, step, length = by_row[at.PRICE], by_row[at.STEP], 0.0
    while length < 1.0:
        newton_step(by_width, by_row, rows)
        length = 1.0
        for j in range(rows):
            if step[j] < 0.0:
                length = min(length, -price[j] / step[j])
        for j in range(rows):
            if step[j] < 0.0 and -price[j] / step[j] <= length:
                price[j], by_row[at.DAMPING, j] = 0.0, math.inf
            else:
                price[j] += length * step[j]
            by_row[at.TARGET, j] *= 1.0 - length


@internal
def dual_newton(
    table: Array, linear: Array, squares: Array, limits: Array, rows: int, by_width: Array, by_row: Array
) -> float:
    """Improve PRICE until the answer TRIAL is optimal. Returns the dual bound of the variable costs, or NaN."""
    price, last_price, target = by_row[at.PRICE], by_row[at.LAST_PRICE], by_row[at.TARGET]
    best, error = -math.inf, 1.0
    for _ in range(_MOST_STEPS):
        bound = _best_widths(table, linear, squares, limits, rows, by_width, by_row, error)
        evaluate(linear, squares, rows, by_width[at.TRIAL], by_row)
        size, settled, error = bound, True, 0.0
        for j in range(rows):
            limit, value, scale = limits[j], by_row[at.VALUE, j], by_row[at.SCALE, j]
            excess = value - limit + _MARGIN * scale
            # With the default cost a row falls as the square root or the cube root of its price. Correcting
            # Newton's target by that law makes one step exact for one row.
            ratio = min(max(value / limit, _LEAST_RATIO), _MOST_RATIO)
            if by_row[at.NORM, j] > 0.0:
                bound += price[j] * (value - limit) * (value + limit) / (2.0 * limit)
                target[j] = excess * ratio * ratio * (ratio * ratio + ratio + 1.0) / 3.0
            else:
                bound += price[j] * (value - limit)
                target[j] = excess * ratio * (ratio + 1.0) / 2.0
            size += price[j] * scale
            open_row = price[j] > 0.0 or excess > 0.5 * _MARGIN * scale
            by_row[at.DAMPING, j] = 0.0 if open_row else math.inf
            if open_row:
                settled = settled and abs(excess) <= 0.5 * _MARGIN * scale
                error = min(max(error, abs(excess) / limit), 1.0)
        if not abs(bound) < math.inf:
            break
        if settled:
            return bound
        if bound < best - 10 * _MARGIN * size:
            for j in range(rows):
                price[j] = (1 - _BACKTRACK) * last_price[j] + _BACKTRACK * price[j]
            continue
        best = bound
        for j in range(rows):
            last_price[j] = price[j]
        _step_prices(rows, by_width, by_row)
    return math.nan
