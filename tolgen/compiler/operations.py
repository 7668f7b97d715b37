"""The closed set of operations: each one's value and its derivative."""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Primitive:
    """`partials(graph, result, *arguments)` gives the derivative with respect to each argument."""

    value: Callable[..., float]
    partials: Callable[..., Sequence[Any]]
    # Takes what `partials` does, and gives zero where those are infinite or undefined, as at the tip of a cone.
    regular: Callable[..., Any] | None = None


def _snapped(function: Callable[[float], float]) -> Callable[[float], float]:
    """A right angle typed as tg.deg(90) gives an exact zero, which removes work from every kernel."""
    return lambda angle: 0.0 if abs(value := function(angle)) < 4e-16 * min(abs(angle), 8) else value


def _cosine_of(graph: Any, _angle: Any, sine: Any) -> Any:
    return graph.apply("sqrt", (1 - sine) * (1 + sine))


def _chosen(graph: Any, test: Any) -> tuple[Any, Any]:
    return graph.apply("if_positive", test, 1, 0), graph.apply("if_positive", test, 0, 1)


OPERATIONS = {
    "add": Primitive(operator.add, lambda g, r, a, b: (1, 1)),
    "subtract": Primitive(operator.sub, lambda g, r, a, b: (1, -1)),
    "multiply": Primitive(operator.mul, lambda g, r, a, b: (b, a)),
    "divide": Primitive(operator.truediv, lambda g, r, a, b: (1 / b, -r / b)),
    "negate": Primitive(operator.neg, lambda g, r, a: (-1,)),
    "sqrt": Primitive(math.sqrt, lambda g, r, a: (0.5 / r,), regular=lambda g, r, a: r),
    "power": Primitive(math.pow, lambda g, r, a, b: (b * g.apply("power", a, b - 1), r * g.apply("log", a))),
    "exp": Primitive(math.exp, lambda g, r, a: (r,)),
    "log": Primitive(math.log, lambda g, r, a: (1 / a,)),
    "sin": Primitive(_snapped(math.sin), lambda g, r, a: (g.apply("cos", a),)),
    "cos": Primitive(_snapped(math.cos), lambda g, r, a: (-g.apply("sin", a),)),
    "asin": Primitive(math.asin, lambda g, r, a: (1 / _cosine_of(g, r, a),), regular=_cosine_of),
    "acos": Primitive(math.acos, lambda g, r, a: (-(1 / _cosine_of(g, r, a)),), regular=_cosine_of),
    "atan2": Primitive(
        math.atan2,
        lambda g, r, y, x: (x / (x * x + y * y), -y / (x * x + y * y)),
        regular=lambda g, r, y, x: x * x + y * y,
    ),
    "sinh": Primitive(math.sinh, lambda g, r, a: (g.apply("cosh", a),)),
    "cosh": Primitive(math.cosh, lambda g, r, a: (g.apply("sinh", a),)),
    "tanh": Primitive(math.tanh, lambda g, r, a: (1 - r * r,)),
    # At a kink the slope of one side is taken: a zero would hide the deviation.
    "abs": Primitive(abs, lambda g, r, a: (g.apply("if_positive", -a, -1, 1),)),
    "larger": Primitive(lambda a, b: b if a < b or math.isnan(b) else a, lambda g, r, a, b: _chosen(g, a - b)),
    "not_negative": Primitive(lambda a: max(a, 0.0), lambda g, r, a: _chosen(g, a)[:1]),
    "if_positive": Primitive(
        lambda test, a, b: a if test > 0 else b if test <= 0 else math.nan,
        lambda g, r, test, a, b: (0, *_chosen(g, test)),
    ),
    # A measured curve, given its points and a position.
    "curve": Primitive(math.nan.__add__, lambda g, r, points, at: (0, g.apply("curve_slope", points, at))),
    "curve_slope": Primitive(math.nan.__add__, lambda g, r, points, at: (0, 0)),
    # Zero, or NaN where the argument is not finite.
    "defined": Primitive(lambda a: 0.0 * a, lambda g, r, a: (0,)),
    # Slopes by a loop's unknowns times the inverse of its equations' Jacobian, and one entry of that row.
    "solve": Primitive(math.nan.__add__, lambda g, r, *_: ()),
    "entry": Primitive(lambda row, index: row, lambda g, r, *_: ()),
    # A table times a vector, or times all the deviations. That is a row too, and `gradient` has its rule.
    "times": Primitive(math.nan.__add__, lambda g, r, *_: ()),
    "transposed_times": Primitive(math.nan.__add__, lambda g, r, *_: ()),
    "times_deviations": Primitive(math.nan.__add__, lambda g, r, *_: ()),
    # Where pins lie in their holes. These are rows too, and have no derivatives.
    "best_placement": Primitive(math.nan.__add__, lambda g, r, *_: ()),
    "furthest_placement": Primitive(math.nan.__add__, lambda g, r, *_: ()),
    # A roundness or the like, which rises in every direction from zero, so that no slope stands for it.
    "gauge": Primitive(float, lambda g, r, a: (0,)),
    # A value that is right to first order only; the exact kernel puts the true one in its place.
    "first_order": Primitive(float, lambda g, r, a: (1,)),
}
