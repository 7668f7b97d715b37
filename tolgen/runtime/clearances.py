"""Placing a part whose pins must all go into their holes: a small cone problem, solved in all lanes at once.

Each condition asks that `‖error − slopes · x‖ ≤ radius`, where x are the freedoms that the clearance leaves. The method
is a primal-dual interior-point one, with Mehrotra's corrector and the HKM direction, which needs no square root.
"""

import functools
import math
import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from tolgen.runtime.c_terms import CTerm
from tolgen.runtime.control import Subroutine, chosen_where, repeat
from tolgen.runtime.lanes import Lanes, Number, Numbers

MOST_PLACING_STEPS = 40.0
PLACING_PRECISION = 1e-9  # of the errors and the least radius
SHORT_OF_THE_EDGE = 0.995  # of the longest step that stays within the cones
LEAST_PIVOT = 1e-15  # of its diagonal entry: where many placements are as good, the equations become singular


class Condition(NamedTuple):
    """A pin's end in a hole, with two `errors`, or in a slot, with one. `slopes` has a row for each."""

    radius: Number
    errors: Numbers
    slopes: Sequence[Numbers]

    def left_at(self, x: Numbers) -> list[Number]:
        return [error - inner(row, x) for error, row in zip(self.errors, self.slopes, strict=True)]


class Clearances:
    """Conditions with so many errors each, on so many `freedoms`.

    Its methods take each condition's radius, errors and slopes, one after the other.
    """

    def __init__(self, sizes: tuple[int, ...], freedoms: int) -> None:
        self.sizes, self.freedoms = sizes, freedoms
        count, name = sum(1 + size * (1 + freedoms) for size in sizes), f"{freedoms}_{''.join(map(str, sizes))}"
        self._best = Subroutine(self._best_anew, count, 1 + freedoms, f"best_placement_{name}")
        self._furthest = Subroutine(self._furthest_anew, count + 1 + 2 * freedoms, freedoms, f"furthest_{name}")

    def best_placement(self, *numbers: Number) -> Numbers:
        """The margin, which is the least clearance that is left at the best placement; and then that placement."""
        return solved_by(self._best, numbers)

    def furthest_placement(self, *numbers: Number) -> Numbers:
        """The one that goes furthest in a direction. The results of `best_placement` and the direction come last."""
        return solved_by(self._furthest, numbers)

    def _conditions(self, numbers: Numbers) -> list[Condition]:
        rest = iter(numbers)
        return [
            Condition(
                next(rest),
                [next(rest) for _ in range(size)],
                [[next(rest) for _ in range(self.freedoms)] for _ in range(size)],
            )
            for size in self.sizes
        ]

    def _best_anew(self, numbers: Numbers) -> Numbers:
        """A further unknown widens every hole, and is made as small as it can be."""
        conditions = self._conditions(numbers)
        least = -greatest(-each.radius for each in conditions)
        squares = greatest(inner(each.errors, each.errors) for each in conditions)
        size = np.sqrt(squares) + 1e-6 * abs(least) + 1e-30
        widening = 2.0 * size - least
        shares = [1.0 / (each.radius + widening) for each in conditions]
        per_whole = 1.0 / summed(shares)
        duals = [[share * per_whole, *[0.0] * count] for share, count in zip(shares, self.sizes, strict=True)]
        start, costs = [*[0.0] * self.freedoms, widening], [*[0.0] * self.freedoms, 1.0]
        enough = PLACING_PRECISION * (size + abs(least))
        (*x, widening), gap = minimised(conditions, costs, start, duals, enough, np.True_)
        # The true margin lies within the gap. By taking its upper end, parts that are line to line go together.
        return [np.where(gap < 1e3 * enough, gap, 0.0) - widening, *x]

    def _furthest_anew(self, numbers: Numbers) -> Numbers:
        conditions, count = self._conditions(numbers), self.freedoms
        margin, start, direction = numbers[-2 * count - 1], numbers[-2 * count : -count], numbers[-count:]
        least = -greatest(-each.radius for each in conditions)
        way = np.sqrt(inner(direction, direction) / greatest(inner(x, x) for each in conditions for x in each.slopes))
        duals = [[way * margin / each.radius, *[0.0] * len(each.errors)] for each in conditions]
        has_room = np.greater(margin, 1e3 * PLACING_PRECISION * abs(least))
        enough = PLACING_PRECISION * way * least
        return minimised(conditions, [-each for each in direction], start, duals, enough, has_room)[0]


def solved_by(subroutine: Subroutine, numbers: Numbers) -> Numbers:
    """Intervals cannot follow the iterations, so they get NaN, and nothing is proven."""
    if all(isinstance(each, float | np.ndarray | Lanes | CTerm) for each in numbers):
        return subroutine([np.float64(each) if type(each) is float else each for each in numbers])
    return [math.nan] * subroutine.gives


def minimised(
    conditions: list[Condition], costs: Numbers, start: Numbers, duals: list[list[Number]], enough: Number, live: Number
) -> tuple[Numbers, Number]:
    """The unknowns with the least `costs · x`, from a `start` inside all the cones; and the duality gap that is left.

    An unknown beyond the freedoms adds to every radius. Without one, the `duals` do not balance the costs at first.
    """
    count, cones = len(start), [Cone(each, len(start)) for each in conditions]

    def step(_live: Number, steps: Number, unbalanced: Number, _gap: Number, *state: Number) -> Numbers:
        x, rest = state[:count], iter(state[count:])
        points = [ConePoint(cone, x, [next(rest) for _ in range(1 + len(cone.condition.errors))]) for cone in cones]
        gap, solve = summed(each.gap for each in points), factorised(normal_matrix(points, count))
        guess = solve([-each for each in costs])
        guesses = [each.direction(guess, [0.0] * len(each.dual)) for each in points]
        shorter = 1.0 - 1.0 / np.maximum(greatest(longest_steps(points, guesses)), 1.0)
        aim = gap * (shorter * shorter + 1e-4) / len(points)
        wishes = [each.corrected(aim, *own) for each, own in zip(points, guesses, strict=True)]
        pulls = zip(*(each.cone.back(wish) for each, wish in zip(points, wishes, strict=True)), strict=True)
        change = solve([summed(pull) - cost for pull, cost in zip(pulls, costs, strict=True)])
        moves = [each.direction(change, wish) for each, wish in zip(points, wishes, strict=True)]
        length = 1.0 / np.maximum(greatest(longest_steps(points, moves)) / SHORT_OF_THE_EDGE, 1.0)
        new = [each + length * by for each, by in zip(x, change, strict=True)]
        gaps = []
        for point, (of_primal, of_dual) in zip(points, moves, strict=True):
            new += (dual := [each + length * by for each, by in zip(point.dual, of_dual, strict=True)])
            gaps.append(inner(dual, [each + length * by for each, by in zip(point.primal, of_primal, strict=True)]))
        left, unbalanced = summed(gaps), unbalanced * (1.0 - length)
        is_sound = np.greater(left, 0.0)  # or else rounding has taken over, and the last step stands
        goes_on = is_sound & np.less(steps, MOST_PLACING_STEPS) & (np.greater(left, enough) | (unbalanced > 1e-9))
        return goes_on, steps + 1.0, unbalanced, *chosen_where(is_sound, [left, *new], [gap, *state])

    is_unbalanced = float(count == len(conditions[0].slopes[0]))
    _, _, gap, *state = repeat(step, live, 1.0, is_unbalanced, 0.0, *start, *(x for dual in duals for x in dual))
    return state[:count], gap


class Cone:
    """A condition as a linear map from so many unknowns to a radius and the errors that are left."""

    def __init__(self, condition: Condition, unknowns: int) -> None:
        self.condition, self.columns = condition, list(zip(*condition.slopes, strict=True))
        self.widens = unknowns > len(self.columns)
        self.products = [[inner(a, b) for b in self.columns[: k + 1]] for k, a in enumerate(self.columns)]

    def at(self, x: Numbers) -> list[Number]:
        radius = self.condition.radius
        return [radius + x[-1] if self.widens else radius, *self.condition.left_at(x)]

    def moved_by(self, change: Numbers) -> list[Number]:
        return [change[-1] if self.widens else 0.0, *(-inner(row, change) for row in self.condition.slopes)]

    def back(self, vector: Numbers) -> list[Number]:
        """The transpose of `moved_by`."""
        return [*(-inner(column, vector[1:]) for column in self.columns), *vector[: self.widens]]


class ConePoint:
    """One condition's `primal` and `dual` vectors, which both lie inside the cone."""

    def __init__(self, cone: Cone, x: Numbers, dual: Numbers) -> None:
        self.cone, self.primal, self.dual = cone, cone.at(x), dual
        self.per_primal, self.per_dual = (1.0 / hyperbolic(each, each) for each in (self.primal, dual))
        self.inverse = [self.primal[0] * self.per_primal, *(-each * self.per_primal for each in self.primal[1:])]
        self.gap = inner(self.primal, dual)

    def direction(self, change: Numbers, wish: Numbers) -> tuple[Numbers, Numbers]:
        """How both vectors move for this `change` of the unknowns."""
        moved = self.cone.moved_by(change)
        answer = triple_product(self.dual, moved, self.inverse)
        return moved, [a - b - c for a, b, c in zip(wish, self.dual, answer, strict=True)]

    def corrected(self, aim: Number, of_primal: Numbers, of_dual: Numbers) -> Numbers:
        """The dual vector on the central path, less the second-order term of a guessed direction."""
        second_order = triple_product(of_dual, of_primal, self.inverse)
        return [aim * each - term for each, term in zip(self.inverse, second_order, strict=True)]


def normal_matrix(points: Sequence[ConePoint], count: int) -> list[list[Number]]:
    """Its lower triangle."""
    terms: list[list[list[Number]]] = [[[] for _ in range(row + 1)] for row in range(count)]
    for point in points:
        cone, factor = point.cone, point.gap * point.per_primal
        first, second = cone.back(point.inverse), cone.back(point.dual)
        for row, own in enumerate(terms):
            for column, each in enumerate(own):
                each += [first[row] * second[column], second[row] * first[column]]
                each += (
                    [factor * cone.products[row][column]] if row < len(cone.products) else [-factor] * (row == column)
                )
    return [list(map(summed, row)) for row in terms]


def factorised(matrix: list[list[Number]]) -> Callable[[Numbers], list[Number]]:
    """What solves equations with this symmetric matrix."""
    factors: list[list[Number]] = []
    per_pivot: list[Number] = []
    for row in matrix:
        scaled: list[Number] = []
        for column, entry in enumerate(row[:-1]):
            scaled.append(less_products(entry, scaled, factors[column]))
        factors.append([each * per for each, per in zip(scaled, per_pivot, strict=True)])
        per_pivot.append(1.0 / np.maximum(less_products(row[-1], scaled, factors[-1]), LEAST_PIVOT * abs(row[-1])))

    def solve(right: Numbers) -> list[Number]:
        found: list[Number] = []
        for entry, own in zip(right, factors, strict=True):
            found.append(less_products(entry, own, found))
        for k in reversed(range(len(found))):
            found[k] = less_products(found[k] * per_pivot[k], [own[k] for own in factors[k + 1 :]], found[k + 1 :])
        return found

    return solve


def longest_steps(points: Sequence[ConePoint], moves: Sequence[tuple[Numbers, Numbers]]) -> Iterable[Number]:
    """The reciprocals of the steps that reach the cones' edges."""
    for point, (of_primal, of_dual) in zip(points, moves, strict=True):
        for vector, move, per in ((point.primal, of_primal, point.per_primal), (point.dual, of_dual, point.per_dual)):
            along = hyperbolic(vector, move) * per
            yield np.sqrt(abs(along * along - hyperbolic(move, move) * per)) - along


def triple_product(a: Numbers, b: Numbers, c: Numbers) -> list[Number]:
    """That of the cone's Jordan algebra. For matrices it would be (a b c + c b a) / 2."""
    of_c, of_a, of_b = inner(a, b), inner(c, b), hyperbolic(a, c)
    sums = [of_c * x + of_a * y for x, y in zip(c, a, strict=True)]
    return [sums[0] - of_b * b[0], *(each + of_b * x for each, x in zip(sums[1:], b[1:], strict=True))]


def hyperbolic(a: Numbers, b: Numbers) -> Number:
    return less_products(a[0] * b[0], a[1:], b[1:])


def less_products(value: Number, a: Numbers, b: Numbers) -> Number:
    return functools.reduce(operator.sub, map(operator.mul, a, b), value)


def inner(a: Numbers, b: Numbers) -> Number:
    """Over the length of the shorter."""
    return summed(map(operator.mul, a, b))


def summed(numbers: Iterable[Number]) -> Number:
    return functools.reduce(operator.add, numbers)


def greatest(numbers: Iterable[Number]) -> Any:
    return functools.reduce(np.maximum, numbers)
