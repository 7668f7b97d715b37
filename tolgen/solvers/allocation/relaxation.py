"""Lower bounds on the cost of every choice from a menu at once, by Lagrangian relaxation: prices on the rows.

At any prices, each alternative has a least cost plus charge. Whatever the choice, its cost is at least the sum of
those, less the limits times their prices. At the best prices that is the bound of the costs' convex envelopes, and at
a choice's own multipliers it is that choice's cost.
"""

import math

from tolgen.solvers.allocation.arithmetic import best_width, variable_cost
from tolgen.solvers.allocation.layout import HIGH, KIND, LOW, A, B, K
from tolgen.solvers.allocation.pricing import made_by
from tolgen.solvers.allocation.problem import ROUNDING
from tolgen.solvers.allocation.selector import Constraints, Pricing, Relaxation, Standing
from tolgen.solvers.linking import Vector, routine

# The rows of `Relaxation.prices`: those that `charge` takes, the best for the whole menu, and two for `improve_prices`.
PRICES, ROOT_PRICES, BEST_PRICES, DIRECTION = range(4)


@routine
def relax(standing: Standing, pricing: Pricing, rows: Constraints, relaxation: Relaxation, t: Vector) -> None:
    """Write the rows as `linear·t + squares·t² ≤ limits`, without roots, and without the tolerances that links make.

    Every design meets these rows, and at the widths `t` they agree with the true ones in value and slope. A link's own
    row becomes the upper bound of what it makes.
    """
    linear, squares, limits = relaxation.rows
    for row in range(standing.rows):
        is_link, is_pure, square = row < standing.links, rows.limits[row] > 0, 0.0
        for i in range(len(t)):
            is_pure &= rows.linear[row, i] == 0
            square += rows.squares[row, i] * t[i] * t[i]
        limit = pricing.lines[made_by(rows, row), 0, HIGH] if is_link else rows.limits[row]
        limit += ROUNDING * abs(limit)
        per_norm = 1 / math.sqrt(square) if square > 0 else 0.0
        for i in range(len(t)):
            tangent = rows.linear[row, i] + rows.squares[row, i] * t[i] * per_norm
            linear[row, i] = max(-rows.linear[row, i], 0.0) if is_link else 0.0 if is_pure else tangent
            squares[row, i] = rows.squares[row, i] / (2 * limit) if is_pure else 0.0
        limits[row], size = limit / 2 if is_pure else limit, 0.0
        for link in range(standing.links - 1, -1, -1):
            eliminate(rows, link, relaxation.rows, row, t)
        for i in range(len(t)):
            size += (abs(linear[row, i]) + squares[row, i] * t[i]) * t[i]
        relaxation.scales[row] = max(size, abs(limits[row])) + 1e-300


@routine
def eliminate(rows: Constraints, link: int, relaxed: Constraints, row: int, t: Vector) -> None:
    """Put a link's operations in the place of the tolerance that they make."""
    linear, squares, limits = relaxed
    made, width, square = made_by(rows, link), 0.0, 0.0
    slope, weight = linear[row, made], squares[row, made]
    for i in range(len(t)):
        width += max(rows.linear[link, i], 0.0) * t[i]
        square += rows.squares[link, i] * t[i] * t[i]
    for i in range(len(t)):
        linear[row, i] += rows.linear[link, i] * (slope + 2 * width * weight)
        linear[row, i] += rows.squares[link, i] * slope * t[i] / math.sqrt(square) if square > 0 else 0.0
        squares[row, i] += rows.squares[link, i] * weight
    linear[row, made] = squares[row, made] = 0.0
    limits[row] += weight * width * width


@routine
def take_multipliers(standing: Standing, rows: Constraints, t: Vector, multipliers: Vector, prices: Vector) -> None:
    """The solver's as prices. That of a made tolerance's upper bound is what its link's exceeds the other rows' by."""
    for row in range(standing.rows):
        prices[row] = multipliers[row]
    for link in range(standing.links):
        made, slope = made_by(rows, link), 0.0
        for row in range(standing.rows):
            square = 0.0
            for i in range(len(t) if rows.squares[row, made] else 0):
                square += rows.squares[row, i] * t[i] * t[i]
            curved = rows.squares[row, made] * t[made] / math.sqrt(square) if square > 0 else 0.0
            slope += multipliers[row] * (rows.linear[row, made] + curved)
        prices[link] = max(-slope, 0.0)


@routine
def charge(standing: Standing, pricing: Pricing, relaxation: Relaxation, with_costs: bool) -> float:
    """Make the cut at the PRICES, and return its bound. The trial choice becomes the one that it favours.

    Any choice costs at least that bound, plus the `values` of its alternatives, which are taken at their `widths`. The
    values of an accuracy class stand with its first tolerance. Without costs, a positive sum rules a choice out.
    """
    (linear, squares, limits), values, widths = relaxation.rows, relaxation.values, relaxation.widths
    lines, prices, bound = pricing.lines, relaxation.prices[PRICES], 0.0
    for row in range(standing.rows):
        bound -= prices[row] * limits[row]
    alphas, betas = relaxation.charges[0], relaxation.charges[1]
    alphas[:], betas[:] = 0.0, 0.0
    for row in range(standing.rows):
        for i in range(len(lines) if prices[row] else 0):
            alphas[i] += prices[row] * linear[row, i]
            betas[i] += prices[row] * squares[row, i]
    values[:] = 0.0
    for i in range(len(lines)):
        alpha, beta, sums, single_costs = alphas[i], betas[i], values[pricing.groups[i]], pricing.single_costs[i]
        for p in range(len(sums)):
            low, high, cost = lines[i, p, LOW], lines[i, p, HIGH], single_costs[p] if with_costs else 0.0
            if low < high:
                kind, b, k = lines[i, p, KIND], lines[i, p, B] * with_costs, lines[i, p, K]
                low = best_width(kind, b, k, low, high, alpha, 2.0 * beta)
                cost = lines[i, p, A] * with_costs + variable_cost(kind, b, k, low)
            elif low > high:
                low, cost = 0.0, math.inf
            widths[i, p] = low
            sums[p] += cost + (alpha + beta * low) * low
    for i in range(len(lines)):
        place = pricing.trial.choice[pricing.groups[i]] if pricing.groups[i] < i else 0
        for p in range(lines.shape[1] if pricing.groups[i] == i else 0):
            place = p if values[i, p] < values[i, place] else place
        pricing.trial.choice[i], pricing.trial.t[i], least = place, widths[i, place], values[i, place]
        bound += least
        for p in range(lines.shape[1] if least else 0):
            values[i, p] -= least
    return bound


@routine
def charge_one_row(standing: Standing, pricing: Pricing, relaxation: Relaxation, priced: int) -> float:
    for row in range(standing.rows):
        relaxation.prices[PRICES, row] = (row == priced) / relaxation.scales[row]
    return charge(standing, pricing, relaxation, False)


@routine
def excess(relaxation: Relaxation, row: int, t: Vector) -> float:
    """By how much `t` passes a row, as a share of the row's size."""
    linear, squares, limits = relaxation.rows
    value = -limits[row]
    for i in range(len(t)):
        value += (linear[row, i] + squares[row, i] * t[i]) * t[i]
    return value / relaxation.scales[row]


@routine
def improve_prices(standing: Standing, pricing: Pricing, relaxation: Relaxation, steps: int) -> float:
    """Move the PRICES by deflected subgradient steps towards the best cost. Returns the highest bound."""
    prices, best, direction = relaxation.prices[PRICES], relaxation.prices[BEST_PRICES], relaxation.prices[DIRECTION]
    highest, reach, idle = -math.inf, 1.0, 0
    for step in range(steps):
        bound, length = charge(standing, pricing, relaxation, True), 0.0
        standing.effort -= (20 * pricing.lines.shape[1] + standing.rows) * len(pricing.lines)
        idle = 0 if bound > highest else idle + 1
        if idle > steps // 25 + 1:
            reach, idle = reach / 2, 0
        for row in range(standing.rows):
            best[row] = prices[row] if bound > highest or not step else best[row]
            way = excess(relaxation, row, pricing.trial.t) + (0.5 * direction[row] if step else 0.0)
            direction[row] = 0.0 if prices[row] == 0 and way < 0 else way
            length += direction[row] * direction[row]
        highest = max(highest, bound)
        if highest >= standing.cost or not length:
            break
        stride = reach * (1.1 * (standing.cost - highest) + highest - bound) / length
        for row in range(standing.rows):
            prices[row] = max(prices[row] + stride * direction[row] / relaxation.scales[row], 0.0)
    for row in range(standing.rows):
        prices[row] = best[row]
    return highest
