"""The solver's general method: a primal-dual interior point, with Newton's system solved in the row space.

It is the infeasible path-following method of Nocedal and Wright, Numerical Optimization, chapter 19. It takes what the
dual method cannot: tolerances without a cost, rows with both a linear part and a square root, and problems that are
infeasible or nearly so. Neither the steps, the start nor the tests depend on units, so nothing needs scaling.

A tolerance whose PUSH_UP is zero is settled: it has no room, or no row pushes it down.
"""

import math

from tolgen.model.costs import POWER
from tolgen.solvers.allocation import layout as at
from tolgen.solvers.allocation.arithmetic import best_width, evaluate, newton_step, variable_cost
from tolgen.solvers.allocation.layout import HIGH, INFEASIBLE, KIND, LOW, NOT_CONVERGED, OPTIMAL, Array, B, K, internal

FAR = 1e12  # stands in for a bound that neither the table nor the rows give

_MARGIN = 1e-12  # how far inside a row the iteration aims, relative to the row's terms
_AIMED_GAP = 1e-12
_ACCEPTED_GAP = 1e-8
_MOST_STEPS = 300
_MOST_POLISHING_STEPS = 8  # once the gap is acceptable
_ON_BOUND = 1e-10  # a width this near a bound, relatively, is on it
_TO_BOUNDARY = 0.99  # the share of the way to the nearest boundary that a step may go
_FASTEST_SHRINK = 0.02  # the least share of the barrier that a step keeps; less would leave the central path
_LEAST_PAID = 0.3  # the least share of a cost's slope taken as paid; with less, the curvature would vanish
_STIFFENING = 1e-4  # the share of the prices paid that is added as curvature, for tolerances without a cost
_ROUNDING = 4e-16  # the relative rounding error of the dual bound's terms
_TINY = 1e-300


@internal
def _bound_by_rows(table: Array, linear: Array, squares: Array, limits: Array, rows: int, by_width: Array) -> bool:
    """Set FLOOR and CEILING to bounds that the rows imply. False if they leave no room at all."""
    n = table.shape[0]
    floor, ceiling = by_width[at.FLOOR], by_width[at.CEILING]
    for i in range(n):
        floor[i], ceiling[i] = table[i, LOW], table[i, HIGH]
    for _ in range(4):  # a bound passes through one linking row each time
        for j in range(rows):
            room, size, square, relief = limits[j], abs(limits[j]), 0.0, 0.0
            for i in range(n):
                slope, low = linear[j, i], floor[i]
                if slope < 0.0:
                    relief += slope * slope / squares[j, i]
                least = slope * (low if slope >= 0.0 else ceiling[i])
                room -= least
                size += abs(least)
                square += squares[j, i] * low * low
            norm = math.sqrt(square)
            room += 1e-14 * size - norm
            if room < 0.0:
                return False
            for i in range(n):
                slope, weight, low = linear[j, i], squares[j, i], floor[i]
                if slope > 0.0:
                    ceiling[i] = min(ceiling[i], low + room / slope)
                elif slope < 0.0 and weight == 0.0 and room < math.inf:
                    floor[i] = max(low, ceiling[i] + room / slope)
                if weight > 0.0:
                    ceiling[i] = min(ceiling[i], math.sqrt(low * low + room * (room + 2.0 * norm) / weight))
                    if 0.0 < relief < 1.0:  # by Cauchy and Schwarz, negative slopes offset only part of the root
                        ceiling[i] = min(ceiling[i], abs(limits[j]) / ((1.0 - math.sqrt(relief)) * math.sqrt(weight)))
    return True


@internal
def _start(
    table: Array, linear: Array, squares: Array, limits: Array, rows: int, by_width: Array, by_row: Array
) -> int:
    """Put the iterate on the central path of a barrier as large as the costs. Returns the complementary pairs.

    The barrier's box is wider than the rows imply, so that the rows, and not the box, get the multipliers.
    """
    t, bottom, top = by_width[at.TRIAL], by_width[at.FLOOR], by_width[at.TOP]
    up, down = by_width[at.PUSH_UP], by_width[at.PUSH_DOWN]
    n, pairs, mu = len(t), rows, 0.0
    for i in range(n):
        kind, k, low, ceiling = table[i, KIND], table[i, K], bottom[i], min(by_width[at.CEILING, i], FAR)
        pushed = False
        for j in range(rows):
            pushed = pushed or linear[j, i] > 0.0 or squares[j, i] > 0.0
        bottom[i], top[i] = max(table[i, LOW], 2.0 * low - ceiling), min(table[i, HIGH], 2.0 * ceiling - low)
        up[i] = down[i] = 0.0
        if not pushed:
            t[i] = top[i]
        elif ceiling - low <= _ON_BOUND * low:
            t[i] = low if low == table[i, LOW] else 0.5 * (low + ceiling)
        else:
            t[i], up[i] = low + (ceiling - low) / (1.0 + math.sqrt(n)), 1.0
            pairs += 2
            mu += variable_cost(kind, table[i, B], k, t[i]) * k * (1.0 if kind == POWER else t[i])
    mu = mu / pairs if mu > 0.0 else 1.0
    for i in range(n):
        if up[i] > 0.0:
            up[i], down[i] = mu / (t[i] - bottom[i]), mu / (top[i] - t[i])
    evaluate(linear, squares, rows, t, by_row)
    for j in range(rows):
        reach = 0.0
        for i in range(n):
            if up[i] > 0.0:
                reach += (abs(linear[j, i]) + squares[j, i] * t[i] / (by_row[at.NORM, j] + _TINY)) * (t[i] - bottom[i])
        room = abs(limits[j] - by_row[at.VALUE, j])
        by_row[at.SLACK, j] = max(room, 0.1 * reach) if reach > 0.0 else by_row[at.SCALE, j] + 1.0
        by_row[at.PRICE, j] = mu / by_row[at.SLACK, j]
    return pairs


@internal
def _propose(table: Array, by_width: Array, near: float) -> float:
    """Make the iterate the CANDIDATE, with what is `near` a bound put on it. Returns its variable cost."""
    cost = 0.0
    for i in range(len(table)):
        kind, b, low, high, width = table[i, KIND], table[i, B], table[i, LOW], table[i, HIGH], by_width[at.TRIAL, i]
        if high - width < near * width:
            width = high
        elif width - low < near * (low if kind == POWER and b > 0.0 else min(by_width[at.TOP, i], 1.0)):
            width = low
        by_width[at.CANDIDATE, i] = width
        cost += variable_cost(kind, b, table[i, K], width)
    return cost


@internal
def _linearise(linear: Array, squares: Array, limits: Array, rows: int, by_width: Array, by_row: Array) -> int:
    """Set the evaluated rows' gradients and residuals, and invert their NORM. Returns the size of Newton's system.

    The Hessian of a square root is a diagonal less a rank-one term. Where that term is not the row's own gradient, it
    enters the system as one more row.
    """
    t, size = by_width[at.TRIAL], rows
    for j in range(rows):
        norm = by_row[at.NORM, j]
        inverse = by_row[at.NORM, j] = 1.0 / norm if norm > 0.0 else 0.0
        mixed, reach = 0.0 < norm < by_row[at.SCALE, j], 0.0
        for i in range(len(t)):
            curved = squares[j, i] * t[i] * inverse
            by_row[at.GRADIENT + i, j] = linear[j, i] + curved
            if mixed:
                by_row[at.GRADIENT + i, size] = curved
            if by_width[at.PUSH_UP, i] > 0.0:  # a width close to its floor can give up little of the margin
                reach += abs(linear[j, i] + curved) * min(t[i], 1e3 * (t[i] - by_width[at.FLOOR, i]) + 3e-3 * t[i])
        if mixed:
            by_row[at.DAMPING, size], by_row[at.TARGET, size] = -norm / by_row[at.PRICE, j], 0.0
            size += 1
        # A row that no free tolerance reaches is a constant, which the check of the candidate judges.
        residual = by_row[at.VALUE, j] + by_row[at.SLACK, j] - limits[j]
        by_row[at.TARGET, j] = residual + _MARGIN * reach if reach > 0.0 else 0.0
    return size


@internal
def _secant_curvature(kind: float, b: float, k: float, width: float, slope: float, paid: float) -> float:
    """A curvature with which Newton's step leads to the width where the cost's `slope` equals the price `paid`."""
    if kind == POWER or b == 0.0:
        return max(paid, _LEAST_PAID * slope) * (k + 1.0) / width if b > 0.0 else 0.0
    if paid > 2.0 * slope:
        return k * (paid - slope) / (math.log(paid / (k * b)) + k * width)
    return k * max(paid, _LEAST_PAID * slope)


@internal
def _assess(
    table: Array, squares: Array, limits: Array, rows: int, by_width: Array, by_row: Array
) -> tuple[float, float, float]:
    """Set each COMPLIANCE and MOVE. Returns the dual bound, the complementarity and the residuals, all as costs.

    The bound comes from the rows' tangents. It is infinite if they cannot be met at any cost.
    """
    price, up, down = by_row[at.PRICE], by_width[at.PUSH_UP], by_width[at.PUSH_DOWN]
    charged = complement = error = 0.0
    for j in range(rows):
        charged += price[j] * limits[j]
        complement += price[j] * by_row[at.SLACK, j]
        error += price[j] * abs(by_row[at.TARGET, j])
    dual, without_costs, magnitude = -charged, -charged, abs(charged)
    for i in range(len(table)):
        kind, b, k, width = table[i, KIND], table[i, B], table[i, K], by_width[at.TRIAL, i]
        low, ceiling, top = by_width[at.FLOOR, i], by_width[at.CEILING, i], by_width[at.TOP, i]
        alpha = beta = gross = 0.0
        for j in range(rows):
            alpha += price[j] * by_row[at.GRADIENT + i, j]
            gross += abs(price[j] * by_row[at.GRADIENT + i, j])
            beta += price[j] * squares[j, i] * by_row[at.NORM, j]
        best = best_width(kind, b, k, low, ceiling, alpha, 0.0)
        dual += variable_cost(kind, b, k, best) + (alpha * best if alpha != 0.0 else 0.0)
        without_costs += alpha * (low if alpha >= 0.0 else ceiling)
        magnitude += gross * width
        by_width[at.COMPLIANCE, i] = by_width[at.MOVE, i] = 0.0
        if up[i] > 0.0:
            below, above, paid = width - low, top - width, alpha - up[i] + down[i]
            slope = variable_cost(kind, b, k, width) * k / (width if kind == POWER else 1.0)
            curvature = _secant_curvature(kind, b, k, width, slope, paid) + beta + up[i] / below + down[i] / above
            by_width[at.COMPLIANCE, i] = 1.0 / (curvature + _STIFFENING * gross / width)
            by_width[at.MOVE, i] = slope - alpha
            complement += up[i] * below + down[i] * above
            error += abs(paid - slope) * min(width, top - low)
    infeasible = without_costs > 250 * _ROUNDING * magnitude
    return math.inf if infeasible else dual - _ROUNDING * magnitude, complement, error


@internal
def _step(rows: int, size: int, mu: float, by_width: Array, by_row: Array) -> float:
    """Newton's step towards the point of the central path at `mu`. Returns the share of it that could be taken."""
    t, bottom, top, move = by_width[at.TRIAL], by_width[at.FLOOR], by_width[at.TOP], by_width[at.MOVE]
    up, down, compliance = by_width[at.PUSH_UP], by_width[at.PUSH_DOWN], by_width[at.COMPLIANCE]
    price, slack, price_step, slack_step = by_row[at.PRICE], by_row[at.SLACK], by_row[at.STEP], by_row[at.SLACK_STEP]
    for j in range(rows):
        by_row[at.DAMPING, j] = slack[j] / price[j]
        by_row[at.TARGET, j] += mu / price[j] - slack[j]
    for i in range(len(t)):
        if up[i] > 0.0:
            move[i] += mu / (t[i] - bottom[i]) - mu / (top[i] - t[i])
            for j in range(size):
                by_row[at.TARGET, j] += by_row[at.GRADIENT + i, j] * compliance[i] * move[i]
    newton_step(by_width, by_row, size)

    overshoot = 0.0  # the largest share of a positive quantity that the whole step would use up
    for j in range(rows):
        slack_step[j] = (mu - slack[j] * price_step[j]) / price[j] - slack[j]
        overshoot = max(overshoot, -price_step[j] / price[j], -slack_step[j] / slack[j])
    for i in range(len(t)):
        if up[i] > 0.0:
            for j in range(size):
                move[i] -= by_row[at.GRADIENT + i, j] * price_step[j]
            move[i] = change = move[i] * compliance[i]
            below, above = t[i] - bottom[i], top[i] - t[i]
            overshoot = max(overshoot, -change / below, change / above)
            overshoot = max(overshoot, 1.0 + (change - mu / up[i]) / below, 1.0 - (change + mu / down[i]) / above)
    length = _TO_BOUNDARY / max(overshoot, _TO_BOUNDARY)
    for j in range(rows):
        price[j] += length * price_step[j]
        slack[j] += length * slack_step[j]
    for i in range(len(t)):
        if up[i] > 0.0:
            up[i] += length * ((mu - up[i] * move[i]) / (t[i] - bottom[i]) - up[i])
            down[i] += length * ((mu + down[i] * move[i]) / (top[i] - t[i]) - down[i])
            t[i] += length * move[i]
    return length


@internal
def interior_point(
    table: Array,
    linear: Array,
    squares: Array,
    limits: Array,
    rows: int,
    answer: Array,
    multipliers: Array,
    by_width: Array,
    by_row: Array,
) -> tuple[int, float]:
    """Returns the status and the dual bound of the variable costs. `answer` is the cheapest feasible iterate."""
    if not _bound_by_rows(table, linear, squares, limits, rows, by_width):
        return INFEASIBLE, math.inf
    pairs = _start(table, linear, squares, limits, rows, by_width, by_row)
    best_cost, bound, length, polished = math.inf, 0.0, 0.0, 0
    for _ in range(_MOST_STEPS):
        kept = False
        for near in (_ON_BOUND, 0.0):  # the last pass leaves the rows evaluated at the iterate itself
            cost = _propose(table, by_width, near)
            evaluate(linear, squares, rows, by_width[at.CANDIDATE], by_row)
            better = not kept and cost <= best_cost
            for j in range(rows):
                better = better and by_row[at.VALUE, j] <= limits[j]
            if better:
                kept, best_cost = True, cost
                for i in range(len(table)):
                    answer[i] = by_width[at.CANDIDATE, i]
        size = _linearise(linear, squares, limits, rows, by_width, by_row)
        dual, complement, error = _assess(table, squares, limits, rows, by_width, by_row)
        if not complement + error < math.inf:  # a distance to a bound has fallen below rounding
            break
        if dual == math.inf:
            return INFEASIBLE, math.inf
        bound = dual if dual > bound else bound
        if best_cost - bound <= _ACCEPTED_GAP * best_cost < math.inf:
            for j in range(rows):  # a row binds if its share of the cost clearly exceeds its relative slack
                binding = by_row[at.PRICE, j] * by_row[at.SCALE, j] ** 2 > 10.0 * by_row[at.SLACK, j] * best_cost > 0.0
                multipliers[j] = by_row[at.PRICE, j] if binding else 0.0
            polished += 1
            done = kept and complement + error <= _AIMED_GAP * best_cost
            if done or best_cost == 0.0 or polished > _MOST_POLISHING_STEPS:
                break
        # The barrier falls quickly after a long step, but not far below the residuals or the gap that is aimed at.
        shrink = max(0.5 * (1.0 - length) ** 2, _FASTEST_SHRINK)
        mu = max(shrink * complement, min(max(0.1 * error, 0.3 * _AIMED_GAP * cost), complement)) / pairs
        length = _step(rows, size, mu, by_width, by_row)
    return (OPTIMAL if polished else NOT_CONVERGED), bound
