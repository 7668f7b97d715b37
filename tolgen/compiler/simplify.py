"""The third stage: each common subexpression gets one name, and what does not depend on the pose leaves the loop."""

import collections
import functools
import itertools

from tolgen.compiler.graph import Node, bottom_up, ordered
from tolgen.compiler.identifiers import Identifiers
from tolgen.compiler.kernels import Kernel
from tolgen.compiler.statements import Apply, Assign, AssignSineAndCosine, Counts, Expression, Routine, Statement, Store

# Roughly in characters, so that a statement fits a line in any language.
_LONGEST_EXPRESSION, _OPERATOR_LENGTH, _CALL_LENGTH = 72, 4, 14
_GIVEN_WHOLE = {"loop": "loop", "deviations": "delta"}  # the loops' solver, and the array of all deviations
_OPERATORS = ("add", "subtract", "multiply", "divide", "negate", "entry")


def simplify(kernel: Kernel, identifiers: Identifiers) -> Routine:
    nodes = ordered(kernel.entries.values())
    writer = _StatementWriter(kernel, nodes, identifiers)
    joints = (node for node in nodes if node.operation == "input" and node.value[0] == "q")
    for joint in sorted(joints, key=lambda node: node.value):
        writer.compute(joint)
    for index, root in kernel.entries.items():
        writer.compute(root)
        writer.per_pose.append(Store(index, writer.expressions[root], kernel.label(index)))
    return Routine(kernel, writer.hoisted, writer.per_pose, _counts(kernel, nodes))


def _counts(kernel: Kernel, nodes: list[Node]) -> Counts:
    tree_size: dict[Node, int] = {}
    for node in nodes:
        tree_size[node] = bool(node.arguments) + sum(tree_size[argument] for argument in node.arguments)
    varying = [node.varies for node in nodes if node.arguments]
    return Counts(sum(tree_size[root] for root in kernel.entries.values()), varying.count(False), varying.count(True))


class _StatementWriter:
    """Writes a node into the expression that uses it, unless it is used again or that would grow too long."""

    def __init__(self, kernel: Kernel, nodes: list[Node], identifiers: Identifiers) -> None:
        self.identifiers, roots = identifiers, kernel.entries.values()
        self.hoisted: list[Statement] = []
        self.per_pose: list[Statement] = []
        self.expressions: dict[Node, Expression] = {}
        self.lengths: dict[Node, int] = {}
        self.uses = collections.Counter([*roots, *(each for node in nodes for each in node.arguments)])
        self.needed_in_loop = {*roots, *(each for node in nodes if node.varies for each in node.arguments)}
        self._sine_and_cosine = functools.cache(self._write_sine_and_cosine)
        self.counters: dict[str, itertools.count] = collections.defaultdict(itertools.count)

    def compute(self, root: Node) -> None:
        for node in bottom_up(root, self.expressions):
            self._write(node)

    def _write(self, node: Node) -> None:
        if node.is_constant:
            self.expressions[node], self.lengths[node] = node.value, len(repr(node.value))
        elif node.operation == "input":
            self._load(node)
        elif node.operation == "table":
            self._set_variable(node, node.value[0])
        elif node.operation in ("points", "pattern"):
            self._set_variable(node, self.identifiers.variables[node])
        elif node.operation in ("sin", "cos"):
            self._set_variable(node, self._sine_and_cosine(node.arguments[0])[node.operation == "cos"])
        else:
            while (length := self._length(node)) > _LONGEST_EXPRESSION and self._name_longest(node.arguments):
                pass
            arguments = tuple(self.expressions[each] for each in node.arguments)
            self.expressions[node], self.lengths[node] = Apply(node.operation, arguments), length
            is_only_a_sign = node.operation == "negate" and isinstance(arguments[0], str)
            wanted_again = self.uses[node] > 1 or (not node.varies and node in self.needed_in_loop)
            if node in self.identifiers.variables or (wanted_again and not is_only_a_sign):
                self._name(node)

    def _load(self, node: Node) -> None:
        if node.value[0] in _GIVEN_WHOLE:
            self._set_variable(node, _GIVEN_WHOLE[node.value[0]])
        else:
            self._block(node).append(load := self.identifiers.load(node))
            self._set_variable(node, load.variable)

    def _length(self, node: Node) -> int:
        own = _OPERATOR_LENGTH if node.operation in _OPERATORS else _CALL_LENGTH + 2 * len(node.arguments)
        return own + sum(self.lengths[each] for each in node.arguments)

    def _name_longest(self, nodes: tuple[Node, ...]) -> bool:
        unnamed = [node for node in nodes if isinstance(self.expressions[node], Apply)]
        if unnamed:
            self._name(max(unnamed, key=self.lengths.__getitem__))
        return bool(unnamed)

    def _name(self, node: Node) -> None:
        variable = self.identifiers.variables.get(node) or self._numbered("v" if node.varies else "k")
        self._block(node).append(Assign(variable, self.expressions[node]))
        self._set_variable(node, variable)

    def _set_variable(self, node: Node, variable: str) -> None:
        self.expressions[node], self.lengths[node] = variable, len(variable)

    def _write_sine_and_cosine(self, angle: Node) -> tuple[str, str]:
        if not isinstance(self.expressions[angle], str):
            self._name(angle)
        variable = str(self.expressions[angle])
        names = f"sin_{variable}", f"cos_{variable}"
        if not self.identifiers.taken.isdisjoint(names):
            names = self._numbered("sin"), self._numbered("cos")
        self._block(angle).append(AssignSineAndCosine(*names, variable))
        return names

    def _numbered(self, stem: str) -> str:
        """A variable that none of the user's names has taken."""
        return next(name for count in self.counters[stem] if (name := f"{stem}{count}") not in self.identifiers.taken)

    def _block(self, node: Node) -> list[Statement]:
        return self.per_pose if node.varies else self.hoisted
