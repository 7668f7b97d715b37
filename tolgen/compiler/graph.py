"""The compiler's form of an expression: a graph in which equal subexpressions are one node."""

import functools
import math
from collections.abc import Container, Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np

from tolgen.compiler.operations import OPERATIONS

Operand: TypeAlias = "Node | float"

# A node is "steady" if it depends on these inputs alone, the dimensions and tolerances. It then needs no pose.
STEADY_ARRAYS = ("p", "t")
_INVERSE_TRIGONOMETRY = ("asin", "acos", "atan2")


class Node:
    """A constant, an input, a curve's points, a table, a pattern or an operation. `inputs` has a bit for each input."""

    __slots__ = ("arguments", "graph", "inputs", "number", "operation", "value", "varies")

    def __init__(self, graph: "Graph", operation: str, arguments: tuple["Node", ...], value: Any) -> None:
        self.graph = graph
        self.operation = operation
        self.arguments = arguments
        self.value = value
        self.number = len(graph.nodes)
        self.inputs = 0
        self.varies = False
        for argument in arguments:
            self.inputs |= argument.inputs
            self.varies |= argument.varies

    @property
    def is_constant(self) -> bool:
        return self.operation == "constant"

    def __hash__(self) -> int:
        return self.number

    def __repr__(self) -> str:
        return f"n{self.number}"

    def __add__(self, other: Operand) -> "Node":
        return self.graph.apply("add", self, other)

    def __sub__(self, other: Operand) -> "Node":
        return self.graph.apply("subtract", self, other)

    def __rsub__(self, other: Operand) -> "Node":
        return self.graph.apply("subtract", other, self)

    def __mul__(self, other: Operand) -> "Node":
        return self.graph.apply("multiply", self, other)

    def __truediv__(self, other: Operand) -> "Node":
        return self.graph.apply("divide", self, other)

    def __rtruediv__(self, other: Operand) -> "Node":
        return self.graph.apply("divide", other, self)

    def __neg__(self) -> "Node":
        return self.graph.apply("negate", self)

    __radd__ = __add__
    __rmul__ = __mul__


class Graph:
    """Makes nodes. Constants are folded and signs moved outward as it goes, so that equal values meet."""

    def __init__(self) -> None:
        self.nodes: dict[tuple[Any, ...], Node] = {}
        self._input_count = 0
        self.zero = self.constant(0)
        self.one = self.constant(1)

    def constant(self, value: float) -> Node:
        return self._node("constant", (), math.nan if math.isnan(value) else float(value) + 0.0)

    def input(self, array: str, *index: int) -> Node:
        node = self._node("input", (), (array, *index))
        if not node.inputs:
            node.inputs = 1 << self._input_count
            node.varies = array not in STEADY_ARRAYS
            self._input_count += 1
        return node

    def points(self, positions: tuple[float, ...], values: tuple[float, ...]) -> Node:
        """Those of a measured curve, as the first argument of the operations `curve` and `curve_slope`."""
        return self._node("points", (), (positions, values))

    def table(self, name: str, rows: int, columns: int) -> Node:
        """A matrix that the module has under this name, as the first argument of the operations that apply it."""
        return self._node("table", (), (name, rows, columns))

    def pattern(self, sizes: tuple[int, ...], freedoms: int) -> Node:
        """The form of some clearances, as the first argument of the operations that place a part within them."""
        return self._node("pattern", (), (sizes, freedoms))

    def apply(self, operation: str, *operands: Operand) -> Node:
        arguments = tuple(each if isinstance(each, Node) else self.constant(each) for each in operands)
        if all(each.is_constant for each in arguments):
            try:
                return self.constant(OPERATIONS[operation].value(*(each.value for each in arguments)))
            except (ArithmeticError, ValueError):
                return self.constant(math.nan)
        # An operation's rewriting rule, if it has one, is the method of its name.
        rule = getattr(self, f"_{operation}", None)
        return (rule and rule(*arguments)) or self._node(operation, arguments)

    def total(self, terms: Iterable[Node]) -> Node:
        """The sum, with like terms collected and the steady ones first, so that they can be hoisted."""
        factors: dict[Node, float] = {}
        for term in terms:
            factor, rest = self._numeric_factor(term)
            factors[rest] = factors.get(rest, 0.0) + factor
        result = self.zero
        for rest in sorted(factors, key=lambda node: node.varies):
            result += factors[rest] * rest
        return result

    def dot(self, left: Iterable[Operand], right: Iterable[Operand]) -> Node:
        return self.total(self.apply("multiply", a, b) for a, b in zip(left, right, strict=True))

    def norm(self, vector: Iterable[Node]) -> Node:
        parts = [part for part in vector if part is not self.zero]
        return self.apply("abs", parts[0]) if len(parts) == 1 else self.apply("sqrt", self.dot(parts, parts))

    def largest(self, values: Iterable[Node]) -> Node:
        return functools.reduce(lambda a, b: self.apply("larger", a, b), values)

    def smallest(self, values: Iterable[Node]) -> Node:
        return -self.largest([-each for each in values])

    def largest_size(self, values: Iterable[Node]) -> Node:
        return self.largest([self.apply("abs", each) for each in values if each is not self.zero] or [self.zero])

    def split(self, node: Node) -> tuple[Node, Node]:
        """The node as a steady factor times one that varies."""
        if not node.varies:
            return node, self.one
        sign, node = self._unsigned(node)
        if node.operation == "multiply" and not node.arguments[0].varies:
            return sign * node.arguments[0], node.arguments[1]
        return self.constant(sign), node

    def _node(self, operation: str, arguments: tuple[Node, ...], value: Any = None) -> Node:
        key = (operation, arguments, value)
        node = self.nodes.get(key)
        if node is None:
            node = self.nodes[key] = Node(self, operation, arguments, value)
        return node

    def _unsigned(self, node: Node) -> tuple[int, Node]:
        if node.operation == "negate":
            return -1, node.arguments[0]
        return (-1, self.constant(-node.value)) if node.is_constant and node.value < 0 else (1, node)

    def _signed(self, sign: int, node: Node) -> Node:
        return node if sign > 0 else -node

    def _numeric_factor(self, node: Node) -> tuple[float, Node]:
        if node.is_constant:
            return node.value, self.one
        sign, node = self._unsigned(node)
        if node.operation == "multiply" and node.arguments[0].is_constant:
            return sign * node.arguments[0].value, node.arguments[1]
        return sign, node

    def _negate(self, a: Node) -> Node | None:
        return a.arguments[0] if a.operation == "negate" else None

    def _add(self, a: Node, b: Node, b_sign: int = 1) -> Node:
        if b is self.zero or a is self.zero:
            return a if b is self.zero else self._signed(b_sign, b)
        (first_sign, first), (second_sign, second) = self._unsigned(a), self._unsigned(b)
        second_sign *= b_sign
        if first.varies != second.varies:
            signed = sorted([(first_sign, first), (second_sign, second)], key=lambda each: each[1].varies)
            if regrouped := self._with_steady_terms_first(self._signed(*signed[0]), *signed[1]):
                return regrouped
        if (first.is_constant, first.number) > (second.is_constant, second.number):
            first_sign, first, second_sign, second = second_sign, second, first_sign, first
        if first_sign == second_sign:
            return self._signed(first_sign, self._node("add", (first, second)))
        return self.zero if first is second else self._signed(first_sign, self._node("subtract", (first, second)))

    def _with_steady_terms_first(self, steady: Node, sign: int, varying: Node) -> Node | None:
        """`steady + sign · varying`, if that is a sum with a steady term too: those are added before the loop."""
        if varying.operation not in ("add", "subtract") or all(each.varies for each in varying.arguments):
            return None
        first, second = varying.arguments
        terms = (self._signed(sign, first), self._signed(sign if varying.operation == "add" else -sign, second))
        other, rest = sorted(terms, key=lambda node: node.varies)
        return rest + (steady + other)

    def _subtract(self, a: Node, b: Node) -> Node:
        return self._add(a, b, -1)

    def _multiply(self, a: Node, b: Node) -> Node:
        if a is self.zero or b is self.zero:
            return self.zero
        (a_sign, a), (b_sign, b) = self._unsigned(a), self._unsigned(b)
        if (a.varies, not a.is_constant, a.number) > (b.varies, not b.is_constant, b.number):
            a, b = b, a
        if a is self.one:
            product = b
        elif b.operation == "multiply" and self._gather(a, b.arguments[0], b):
            product = (a * b.arguments[0]) * b.arguments[1]
        else:
            product = self._node("multiply", (a, b))
        return self._signed(a_sign * b_sign, product)

    def _gather(self, outer: Node, inner: Node, product: Node) -> bool:
        """Whether two factors are better multiplied first: now, or before the loop."""
        return (outer.is_constant and inner.is_constant) or (product.varies and not outer.varies and not inner.varies)

    def _divide(self, a: Node, b: Node) -> Node:
        # One reciprocal serves every quotient by the same number.
        sign, b = self._unsigned(b)
        reciprocal = self.apply("divide", 1, b) if b.is_constant else self._node("divide", (self.one, b))
        return self._signed(sign, a * reciprocal)

    def _abs(self, a: Node) -> Node:
        factor, rest = self._numeric_factor(a)
        return abs(factor) * (rest if rest.operation in ("abs", "sqrt") else self._node("abs", (rest,)))

    def _larger(self, a: Node, b: Node) -> Node | None:
        return a if a is b else None

    def _if_positive(self, test: Node, a: Node, b: Node) -> Node | None:
        return (a if test.value > 0 else b) if test.is_constant and not math.isnan(test.value) else None

    def _curve(self, points: Node, at: Node) -> Node | None:
        positions, values = points.value
        if min(values) == max(values):
            return self.constant(values[0])
        return self.constant(float(np.interp(at.value, positions, values))) if at.is_constant else None

    def _times(self, _table: Node, *vector: Node) -> Node | None:
        """Zero stands for a row of zeros."""
        return self.zero if all(each is self.zero for each in vector) else None

    _transposed_times = _times

    def _sin(self, angle: Node) -> Node:
        return self._sine_and_cosine(angle)[0]

    def _cos(self, angle: Node) -> Node:
        return self._sine_and_cosine(angle)[1]

    def _sine_and_cosine(self, angle: Node) -> tuple[Node, Node]:
        """An angle from inverse kinematics is mostly needed for its sine and cosine, which take no trigonometry."""
        if angle.operation == "negate":
            sine, cosine = self._sine_and_cosine(angle.arguments[0])
            return -sine, cosine
        if angle.operation in ("asin", "acos"):
            (known,) = angle.arguments
            other = self.apply("sqrt", (1 - known) * (1 + known))
            known = self.apply("if_positive", other, known, known)  # NaN where the angle does not exist
            return (known, other) if angle.operation == "asin" else (other, known)
        if angle.operation == "atan2":
            y, x = angle.arguments
            radius = self.norm((x, y))
            return self.apply("if_positive", radius, y / radius, 0), self.apply("if_positive", radius, x / radius, 1)
        if angle.operation in ("add", "subtract") and all(map(_is_solved_angle, angle.arguments)):
            (s1, c1), (s2, c2) = ((self.apply("sin", each), self.apply("cos", each)) for each in angle.arguments)
            s2 = s2 if angle.operation == "add" else -s2
            return s1 * c2 + c1 * s2, c1 * c2 - s1 * s2
        return self._node("sin", (angle,)), self._node("cos", (angle,))


def _is_solved_angle(node: Node) -> bool:
    return node.operation in _INVERSE_TRIGONOMETRY or node.is_constant


def ordered(roots: Iterable[Node], within: int | None = None) -> list[Node]:
    """What the roots are computed from, arguments first; `within` keeps to the nodes that depend on those inputs."""
    seen = set()
    pending = list(roots)
    while pending:
        node = pending.pop()
        if node not in seen and (within is None or node.inputs & within):
            seen.add(node)
            pending += node.arguments
    return sorted(seen, key=lambda node: node.number)


def bottom_up(root: Node, done: Container[Node]) -> Iterator[Node]:
    """The nodes that `root` still needs, depth first, and then itself. The caller adds each one to `done`."""
    pending = [root]
    while pending:
        node = pending[-1]
        if node not in done and (waiting := [each for each in reversed(node.arguments) if each not in done]):
            pending += waiting
        elif pending.pop() not in done:
            yield node


def inputs_of(nodes: Iterable[Node]) -> int:
    inputs = 0
    for node in nodes:
        inputs |= node.inputs
    return inputs


class Substitution:
    """Rebuilds nodes with some replaced by others, and remembers what it has rebuilt."""

    def __init__(self, replacements: Mapping[Node, Node]) -> None:
        self._rebuilt = dict(replacements)
        self._inputs = inputs_of(replacements)

    def __call__(self, root: Node) -> Node:
        rebuilt = self._rebuilt
        pending = [root]
        while pending:
            node = pending[-1]
            if node not in rebuilt and node.inputs & self._inputs and node.arguments:
                waiting = [each for each in node.arguments if each not in rebuilt and each.inputs & self._inputs]
                if waiting:
                    pending += waiting
                    continue
                rebuilt[node] = node.graph.apply(node.operation, *(rebuilt.get(each, each) for each in node.arguments))
            else:
                rebuilt.setdefault(node, node)
            pending.pop()
        return rebuilt[root]


def with_exact_form(forms: dict[Node, Node], rough: Node, true: Node) -> Node:
    """A node that is `rough` to first order, and `true` in the exact model."""
    node = rough.graph.apply("first_order", rough)
    forms[node] = Substitution(forms)(true)
    return node
