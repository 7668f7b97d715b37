"""The arithmetic that both of the solver's methods use: cost curves, rows, and Newton's system in the row space."""

import math

from tolgen.model.costs import POWER
from tolgen.solvers.allocation import layout as at
from tolgen.solvers.allocation.layout import Array, internal

# Keeps Newton's system solvable when rows repeat, and still tells apart rows at an angle of 1e-7.
_RIDGE = 1e-14


@internal
def variable_cost(kind: float, b: float, k: float, t: float) -> float:
    """The part of a cost that depends on the tolerance."""
    if b == 0.0:
        return 0.0
    if kind != POWER:
        return b * math.exp(-k * t)
    return b / t if k == 1.0 else b * t**-k


@internal
def best_width(kind: float, b: float, k: float, low: float, high: float, alpha: float, beta: float) -> float:
    """The t in [low, high] that minimises cost(t) + alpha·t + beta·t²/2, for beta ≥ 0."""
    if low == high or (b == 0.0 and alpha >= 0.0):
        return low
    if alpha + (beta * high if beta > 0.0 else 0.0) <= 0.0:
        return high
    if b == 0.0:
        t = -alpha / beta
    elif beta <= 0.0:
        ratio = k * b / alpha
        t = math.log(ratio) / k if kind != POWER else math.sqrt(ratio) if k == 1.0 else ratio ** (1.0 / (k + 1.0))
    elif kind != POWER and alpha >= k * b:
        return low
    else:
        left = max(0.0, -alpha / beta)
        t = left + ((k * b / beta) ** (1.0 / (k + 2.0)) if kind == POWER else 1.0 / k)
        # Newton's method on log(price / slope), which is concave and close to linear in log t.
        for _ in range(0 if kind == POWER and alpha == 0.0 else 100):
            price = alpha + beta * t
            if price <= 0.0:
                break
            excess = math.log(price / (k * b)) + ((k + 1.0) * math.log(t) if kind == POWER else k * t)
            step = min(excess / (beta / price + ((k + 1.0) / t if kind == POWER else k)), 0.9 * (t - left))
            t -= step
            if abs(step) <= 1e-9 * (t - left):
                break
    return min(max(t, low), high)


@internal
def evaluate(linear: Array, squares: Array, rows: int, t: Array, by_row: Array) -> None:
    """Each row's value at t, its square root alone, and the size of its terms, against which rounding is judged."""
    for j in range(rows):
        total = size = square = 0.0
        for i in range(t.size):
            width = t[i]
            term = linear[j, i] * width
            total += term
            size += abs(term)
            square += squares[j, i] * width * width
        norm = math.sqrt(square)
        by_row[at.VALUE, j] = total + norm
        by_row[at.NORM, j] = norm
        by_row[at.SCALE, j] = size + norm


@internal
def newton_step(by_width: Array, by_row: Array, size: int) -> None:
    """Solve (Gᵀ·diag(COMPLIANCE)·G + diag(DAMPING))·STEP = TARGET, where G is the first `size` gradients.

    An infinite damping takes its row out. Rows with a negative damping must come last: they are eliminated first.
    """
    first = at.GRADIENT + by_width.shape[1]
    step = by_row[at.STEP]
    for j in range(size):
        line = by_row[first + j]
        for other in range(j + 1):
            line[other] = 0.0
        if by_row[at.DAMPING, j] < math.inf:
            for i in range(by_width.shape[1]):
                gradient = by_row[at.GRADIENT + i]
                weight = gradient[j] * by_width[at.COMPLIANCE, i]
                if weight != 0.0:
                    for other in range(j + 1):
                        line[other] += weight * gradient[other]
        line[j] += by_row[at.DAMPING, j] + _RIDGE * abs(line[j] + by_row[at.DAMPING, j])
        step[j] = by_row[at.TARGET, j]
    for last in range(size - 1, -1, -1):
        pivot = by_row[first + last]
        if pivot[last] == 0.0:
            pivot[last] = math.inf
        for j in range(last):
            ratio = pivot[j] / pivot[last]
            if ratio != 0.0:
                line = by_row[first + j]
                step[j] -= ratio * step[last]
                for other in range(j + 1):
                    line[other] -= ratio * pivot[other]
    for j in range(size):
        line = by_row[first + j]
        rest = step[j]
        for other in range(j):
            rest -= line[other] * step[other]
        step[j] = rest / line[j]
