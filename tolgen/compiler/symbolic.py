"""The derivatives as mathematics: from the graph back to sympy."""

import collections
import functools
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import sympy

from tolgen.compiler.differentiate import Derivatives, gradient
from tolgen.compiler.expand import expand
from tolgen.compiler.graph import Node, Substitution, bottom_up, inputs_of, ordered
from tolgen.errors import InputError, unknown_name
from tolgen.model.arguments import Expression, Symbol
from tolgen.model.checks import check, require_machine
from tolgen.model.machine import Machine
from tolgen.model.model import frozen
from tolgen.model.on_curve import CurvePoints, as_hinges, bends_of

# A part is named if it is used again and has this many operations, or if it has as many as fit a line.
_WORTH_A_NAME, _FILLS_A_LINE = 4, 12
_MOST_MINORS = 100_000
_FUNCTIONS: dict[str, Callable[..., Expression]] = {
    "add": sympy.Add,
    "subtract": lambda a, b: a - b,
    "multiply": sympy.Mul,
    "divide": lambda a, b: a / b,
    "negate": lambda a: -a,
    "power": sympy.Pow,
    "abs": functools.partial(sympy.Abs, evaluate=False),
    "larger": functools.partial(sympy.Max, evaluate=False),
    "not_negative": lambda a: sympy.Max(a, 0, evaluate=False),
    "if_positive": lambda test, a, b: (
        a if a == b else sympy.Piecewise((a, sympy.Gt(test, 0, evaluate=False)), (b, True))
    ),
    "curve": lambda points, at: as_hinges(points.positions, points.values, at),
    "curve_slope": lambda points, at: sum(
        _FUNCTIONS["if_positive"](at - x, bend, 0) for x, bend in bends_of(points.positions, points.values)
    ),
    "defined": lambda _: sympy.S.Zero,
    "first_order": lambda a: a,
}


class Sensitivities(Mapping[str, Mapping[str, Expression]]):
    """`found[output][deviation]` is a derivative, in the joints, dimensions and unknowns of the `machine`.

    `short[output][deviation]` is the same with names for its long and repeated parts, which `shared` defines in order.
    """

    def __init__(self, machine: Machine) -> None:
        require_machine(machine)
        check(machine)
        if machine.has_tables:
            raise InputError(
                f"machine {machine.name!r} has planned corrections or machined features, whose derivatives are numbers "
                "and no formulas; leave those out, or take the numbers from tg.kernels(machine).jacobian"
            )
        self.machine, expansion = machine, expand(frozen(machine))
        derivatives = _WithExplicitLoops(expansion)
        self._rows = dict(zip(machine.outputs, derivatives.jacobian, strict=True))
        self._columns = {name: index for index, name in enumerate(expansion.names["deviations"])}
        graph, loop = expansion.graph, expansion.loop
        self._inputs = {graph.input("q", n): each.symbol for n, each in enumerate(machine.joints.values())}
        self._inputs |= {graph.input("p", n): sympy.Float(each) for n, each in enumerate(expansion.parameters)}
        self._inputs |= {graph.input("p", n): each.symbol for n, each in enumerate(machine.dimensions.values())}
        self._full = dict(self._inputs)
        for index, unknown in enumerate(machine.unknowns.values()):
            assert loop is not None
            offset = graph.input("offset", index)
            guess = Substitution({offset: graph.zero})(loop.unknowns[index])
            self._inputs[offset] = self._full[offset] = unknown.symbol - _converted(guess, self._full)
            self._inputs[loop.unknowns[index]] = self._full[loop.unknowns[index]] = unknown.symbol
        for index, name in enumerate(loop.names if loop else ()):
            if (offset := graph.input("offset", index)) not in self._inputs:  # in a copy of the loops
                self._inputs[offset] = self._full[offset] = Symbol(f"{name} less its guess", real=True)

    def __getitem__(self, output: str) -> Mapping[str, Expression]:
        return _Row(self._rows[output], self._columns, self._full)

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def __repr__(self) -> str:
        return f"<Sensitivities of machine {self.machine.name!r}>"

    @property
    def short(self) -> dict[str, Mapping[str, Expression]]:
        return {name: _Row(row, self._columns, self._named[0]) for name, row in self._rows.items()}

    @property
    def shared(self) -> dict[Expression, Expression]:
        return self._named[1]

    @functools.cached_property
    def _named(self) -> tuple[dict[Node, Expression], dict[Expression, Expression]]:
        roots = [entry for row in self._rows.values() for entry in row.values()]
        nodes = [node for node in ordered(roots) if node.arguments and node not in self._inputs]
        uses = collections.Counter([*roots, *(each for node in nodes for each in node.arguments)])
        taken = {symbol.name for each in self._inputs.values() for symbol in each.free_symbols}
        names = (name for number in range(1, len(nodes) + len(taken) + 1) if (name := f"s{number}") not in taken)
        known, shared = dict(self._inputs), {}
        for node in nodes:
            expression = _converted(node, known)
            if sympy.count_ops(expression) >= (_WORTH_A_NAME if uses[node] > 1 else _FILLS_A_LINE):
                known[node] = Symbol(next(names), real=True)
                shared[known[node]] = expression
        return known, shared


class _Row(Mapping[str, Expression]):
    """An entry is converted when it is asked for, as a long chain's are large."""

    def __init__(self, entries: dict[int, Node], columns: dict[str, int], known: dict[Node, Expression]) -> None:
        self._entries, self._columns, self._known = entries, columns, known

    def __getitem__(self, deviation: str) -> Expression:
        if deviation not in self._columns:
            raise KeyError(str(unknown_name("deviation", deviation, self._columns)))
        entry = self._entries.get(self._columns[deviation])
        return sympy.S.Zero if entry is None else _converted(entry, self._known)

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __repr__(self) -> str:
        return f"<The derivatives by {len(self)} deviations>"


def sensitivities(machine: Machine) -> Sensitivities:
    """Each output's derivative by each deviation of the `machine`, as a sympy expression: `jacobian` as formulas."""
    return Sensitivities(machine)


def _converted(root: Node, known: dict[Node, Expression]) -> Expression:
    for node in bottom_up(root, known):
        if node.operation == "points":
            known[node] = CurvePoints(*node.value)
            continue
        if node.operation == "pattern":
            raise InputError(
                "this derivative depends on where a load pushes a perfect part, which is a number and no formula; "
                "take it from tg.kernels(machine).jacobian"
            )
        function = _FUNCTIONS.get(node.operation) or getattr(sympy, node.operation, None)
        known[node] = _number(node.value) if node.is_constant else function(*map(known.get, node.arguments))  # type: ignore[misc]
    return known[root]


def _number(value: float) -> Expression:
    """Halves and quarters, as of two rails, are shown as such."""
    return sympy.Rational(value) if math.isfinite(value) and (4 * value).is_integer() else sympy.Float(value, 17)


class _WithExplicitLoops(Derivatives):
    """The kernels solve the loops' linear equations numerically. Here Cramer's rule does, which needs no pivots."""

    def _multipliers(self, slopes: list[Node]) -> list[Node]:
        graph, found = self.graph, [self.graph.zero] * len(slopes)
        ends = sorted({0, *self.expansion.loop.block_ends}) if self.expansion.loop else []
        for start, end in reversed(list(itertools.pairwise(ends))):
            block = tuple(range(start, end))
            rest = [slopes[k] + graph.dot(found, (row[k] for row in self._matrix)) for k in block]
            for place, row in enumerate(block):
                minors = (self._minor(_without(block, row), _without(block, column)) for column in block)
                cofactors = [(-1) ** (place + k) * minor for k, minor in enumerate(minors)]
                found[row] = -graph.dot(cofactors, rest) / self._minor(block, block)
        return found

    @functools.cached_property
    def _matrix(self) -> list[list[Node]]:
        loop = self.expansion.loop
        assert loop is not None
        rows = (gradient(self.perfect(each), inputs_of(loop.offsets)) for each in loop.residuals)
        return [[row.get(offset, self.graph.zero) for offset in loop.offsets] for row in rows]

    @functools.cached_property
    def _minors(self) -> dict[Any, Node]:
        return {((), ()): self.graph.one}

    def _minor(self, rows: tuple[int, ...], columns: tuple[int, ...]) -> Node:
        if (rows, columns) not in self._minors:
            if len(self._minors) > _MOST_MINORS:
                raise InputError(f"the loops of machine {self.expansion.name!r} are too entangled to write out")
            first = self._matrix[rows[0]]
            entries = ((k, each) for k, each in enumerate(columns) if first[each] is not self.graph.zero)
            self._minors[rows, columns] = self.graph.total(
                (-1) ** k * first[each] * self._minor(rows[1:], _without(columns, each)) for k, each in entries
            )
        return self._minors[rows, columns]


def _without(items: Sequence[int], item: int) -> tuple[int, ...]:
    return tuple(each for each in items if each != item)
