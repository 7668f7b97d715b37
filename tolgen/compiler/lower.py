"""From sympy's expressions to the graph's operations."""

import functools
import math
from collections.abc import Callable
from typing import Any

import sympy

from tolgen.compiler.graph import Graph, Node, inputs_of
from tolgen.errors import InputError
from tolgen.model.arguments import Expression, number
from tolgen.model.on_curve import OnCurve

_SAME_NAME = ("sin", "cos", "asin", "acos", "atan2", "sinh", "cosh", "tanh", "exp", "log")
_LONGEST_PRODUCT = 16

_REWRITTEN: dict[type, Any] = {
    sympy.Abs: lambda g, a: g.apply("abs", a),
    sympy.sign: lambda g, a: g.apply("if_positive", a, 1, g.apply("if_positive", -a, -1, 0)),
    sympy.tan: lambda g, a: g.apply("sin", a) / g.apply("cos", a),
    sympy.cot: lambda g, a: g.apply("cos", a) / g.apply("sin", a),
    sympy.sec: lambda g, a: 1 / g.apply("cos", a),
    sympy.csc: lambda g, a: 1 / g.apply("sin", a),
    sympy.atan: lambda g, a: g.apply("atan2", a, 1),
    sympy.Max: lambda g, *values: g.largest(values),
    sympy.Min: lambda g, *values: g.smallest(values),
}


class Lowering:
    """Call it with an expression. `resolve` gives the node of a symbol."""

    def __init__(self, graph: Graph, resolve: Callable[[Expression], Node]) -> None:
        self._graph = graph
        self._resolve = resolve
        self._lowered: dict[Expression, Node] = {}
        # Each function with a kink or a step that has been met, and the inputs that decide its side.
        self.switches: list[tuple[str, int]] = []

    def __call__(self, expression: Expression) -> Node:
        if expression not in self._lowered:
            self._lowered[expression] = self._lower(expression)
        return self._lowered[expression]

    def _lower(self, expression: Expression) -> Node:
        graph, kind = self._graph, type(expression)
        if expression.is_Symbol:
            return self._resolve(expression)
        if kind is OnCurve:
            points, at = expression.args
            return graph.apply("curve", graph.points(points.positions, points.values), self(at))
        if expression.is_number:
            return graph.constant(number(expression, "a constant in an expression"))
        if expression.is_Pow:
            return self._power(self(expression.base), self(expression.exp))
        if kind is sympy.Piecewise:
            result = graph.constant(math.nan)
            for value, condition in reversed(expression.args):
                result = self._choose(condition, self(value), result)
            return result
        if expression.is_Add:
            return graph.total(map(self, expression.args))
        if expression.is_Mul:
            return functools.reduce(Node.__mul__, sorted(map(self, expression.args), key=lambda node: node.varies))
        if kind in (sympy.Abs, sympy.sign, sympy.Max, sympy.Min):
            self.switches.append((kind.__name__, inputs_of(map(self, expression.args))))
        if kind in _REWRITTEN:
            return _REWRITTEN[kind](graph, *map(self, expression.args))
        if kind.__name__ in _SAME_NAME and kind is getattr(sympy, kind.__name__):
            return graph.apply(kind.__name__, *map(self, expression.args))
        raise _refusal(expression)

    def _power(self, base: Node, exponent: Node) -> Node:
        power = exponent.value if exponent.is_constant else math.nan
        # A product with a root in it would have no derivative at zero, where a power above one has.
        as_product = power.is_integer() or (power < 1 and (2 * power).is_integer())
        if not as_product or abs(power) > _LONGEST_PRODUCT:
            return self._graph.apply("power", base, exponent)
        whole, half = divmod(int(2 * abs(power)), 2)
        result = self._graph.apply("sqrt", base) if half else self._graph.one
        for _ in range(whole):
            result *= base
        return result if power >= 0 else 1 / result

    def _choose(self, condition: Expression, chosen: Node, otherwise: Node) -> Node:
        if condition in (sympy.true, sympy.false):
            return chosen if condition else otherwise
        if isinstance(condition, sympy.And):
            return functools.reduce(lambda rest, each: self._choose(each, rest, otherwise), condition.args, chosen)
        if isinstance(condition, sympy.Or):
            return functools.reduce(lambda rest, each: self._choose(each, chosen, rest), condition.args, otherwise)
        if getattr(condition, "rel_op", None) not in ("<", ">", "<=", ">="):
            raise _refusal(condition)
        margin = self(condition.gts - condition.lts)
        self.switches.append(("Piecewise", margin.inputs))
        if condition.rel_op in ("<", ">"):
            return self._graph.apply("if_positive", margin, chosen, otherwise)
        return self._graph.apply("if_positive", -margin, otherwise, chosen)


def _refusal(expression: Expression) -> InputError:
    known = sorted([*_SAME_NAME, *(kind.__name__ for kind in _REWRITTEN), "Piecewise", "sqrt"], key=str.lower)
    return InputError(
        f"cannot compile {type(expression).__name__}, in {str(expression)[:200]}; "
        f"beside arithmetic, powers and inequalities these work: {', '.join(known)}"
    )
