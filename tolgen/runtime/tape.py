"""Differentiating a formula as it is run: each operation is noted, and the chain rule is written out from the end.

The values are whatever the formula is run on. So on `Lanes` or `CTerm`s this gives the derivative's own instructions.
"""

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from tolgen.runtime.lanes import Number, Numbers

TAPE_ORDER = itertools.count()


class Taped(np.lib.mixins.NDArrayOperatorsMixin):
    """A `value` that was made from `operands`. Each has a rule that gives its partial from the result and all of them.

    Only a variable, and what depends on one, is differentiated.
    """

    __hash__, __eq__ = object.__hash__, object.__eq__

    def __init__(
        self, value: Number, operands: Numbers = (), rules: Sequence[Any] = (), is_variable: bool = False
    ) -> None:
        self.value, self.operands, self.rules, self.order = value, operands, rules, next(TAPE_ORDER)
        self.varies: bool = is_variable or any(rule and varies(x) for x, rule in zip(operands, rules, strict=False))

    def __array_ufunc__(self, ufunc: np.ufunc, _method: str, *operands: Number, **_options: Any) -> "Taped":
        return Taped(ufunc(*map(untaped, operands)), operands, PARTIALS.get(ufunc, ()))

    def __array_function__(self, function: Any, _types: Any, operands: Numbers, _options: Any) -> "Taped":
        return Taped(function(*map(untaped, operands)), operands, PARTIALS[function])


def untaped(number: Number) -> Number:
    return number.value if isinstance(number, Taped) else number


def varies(number: Number) -> bool:
    return isinstance(number, Taped) and number.varies


def slopes_of(weights: Mapping[Number, Number]) -> dict[Taped, Number]:
    """The derivatives of the sum of these numbers, each times its weight, by all that they depend on."""
    slopes = {number: weight for number, weight in weights.items() if varies(number)}
    needed, waiting = set(slopes), list(slopes)
    while waiting:
        found = {each for each in waiting.pop().operands if varies(each)} - needed
        needed |= found
        waiting += found
    # Any other number lies only in branches, and may be NaN where they are not taken.
    always_used = set(slopes)
    for number in sorted(needed, key=lambda each: -each.order):
        slope, values = slopes.get(number), list(map(untaped, number.operands))
        for operand, rule in zip(number.operands, number.rules if slope is not None else (), strict=False):
            if rule and varies(operand):
                part = chained(slope, rule(number.value, *values), number in always_used)
                slopes[operand] = slopes[operand] + part if operand in slopes else part
                if number in always_used and number.rules is not PARTIALS[np.where]:
                    always_used.add(operand)
    return slopes


def chained(slope: Number, partial: Number, is_always_used: bool) -> Number:
    if type(partial) is int:
        return slope if partial > 0 else -slope
    if is_always_used or type(partial) is float:
        return slope * partial
    return np.where(abs(slope) <= 0.0, 0.0, slope * partial)


def one_where(test: Number) -> Number:
    return np.where(test, 1.0, 0.0)


# A size or a length has a kink at zero. Its slope there is zero, which lies between those of the two sides.
PARTIALS: dict[Any, tuple[Callable[..., Number] | None, ...]] = {
    np.add: (lambda r, a, b: 1, lambda r, a, b: 1),
    np.subtract: (lambda r, a, b: 1, lambda r, a, b: -1),
    np.multiply: (lambda r, a, b: b, lambda r, a, b: a),
    np.divide: (lambda r, a, b: 1.0 / b, lambda r, a, b: -r / b),
    np.positive: (lambda r, a: 1,),
    np.negative: (lambda r, a: -1,),
    np.absolute: (lambda r, a: np.where(a < 0.0, -1.0, one_where(a > 0.0)),),
    np.sqrt: (lambda r, a: np.where(r > 0.0, 0.5 / r, 0.0),),
    np.maximum: (lambda r, a, b: one_where(a >= b), lambda r, a, b: one_where(a < b)),
    np.where: (None, lambda r, test, a, b: one_where(test), lambda r, test, a, b: one_where(~test)),
    np.sin: (lambda r, a: np.cos(a),),
    np.cos: (lambda r, a: -np.sin(a),),
    np.power: (lambda r, a, b: b * np.power(a, b - 1.0), lambda r, a, b: r * np.log(a)),
    np.exp: (lambda r, a: r,),
    np.log: (lambda r, a: 1.0 / a,),
    np.arcsin: (lambda r, a: 1.0 / np.sqrt((1.0 - a) * (1.0 + a)),),
    np.arccos: (lambda r, a: -1.0 / np.sqrt((1.0 - a) * (1.0 + a)),),
    np.arctan2: (lambda r, y, x: x / (x * x + y * y), lambda r, y, x: -y / (x * x + y * y)),
    np.sinh: (lambda r, a: np.cosh(a),),
    np.cosh: (lambda r, a: np.sinh(a),),
    np.tanh: (lambda r, a: 1.0 - r * r,),
}
