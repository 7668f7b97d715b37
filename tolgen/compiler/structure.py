"""How results depend on the joints and the deviations, read off the graph.

The search, the proofs and the exact check rely on it.
"""

import functools
import math
from collections.abc import Container, Iterable

import numpy as np

from tolgen.compiler.expansion import Expansion
from tolgen.compiler.graph import Node, inputs_of, ordered

_LINEAR = ("add", "subtract", "negate", "first_order")
_THROUGH_TABLES = ("times", "transposed_times", "entry")  # linear too
PARTIAL_FUNCTIONS = ("divide", "sqrt", "power", "log", "asin", "acos", "if_positive")
_MOST_BRANCHES = 64


def affine_joints(expansion: Expansion, roots: Iterable[Node]) -> tuple[int, ...]:
    """The joints in each of which, taken alone, every root is affine."""
    if expansion.loop:
        return ()
    curved = 0
    for node in ordered(roots):
        if node.operation == "multiply":
            curved |= node.arguments[0].inputs & node.arguments[1].inputs
        elif node.arguments and node.operation not in (*_LINEAR, *_THROUGH_TABLES):
            curved |= node.inputs
    return _joints_outside(expansion, range(len(expansion.names["joints"])), curved)


def idle_joints(expansion: Expansion, roots: Iterable[Node]) -> tuple[int, ...]:
    """The joints on which no root depends."""
    if expansion.loop:
        return ()
    return _joints_outside(expansion, range(len(expansion.names["joints"])), inputs_of(roots))


def periodic_joints(expansion: Expansion, roots: Iterable[Node]) -> tuple[int, ...]:
    """The rotary joints for which a whole turn changes no root."""
    if expansion.loop:
        return ()
    roots = list(roots)
    # For each node, the inputs of which it holds a whole multiple.
    winding: dict[Node, int] = {}
    counted = 0
    for node in ordered(roots):
        winding[node] = node.inputs if node.operation == "input" else 0
        for argument in node.arguments:
            if node.operation in _LINEAR or _is_whole_multiple(node):
                winding[node] |= winding[argument]
            elif node.operation not in ("sin", "cos"):
                counted |= winding[argument]
    for root in roots:
        counted |= winding[root]
    return _joints_outside(expansion, expansion.rotary, counted)


def degrees(expansion: Expansion, roots: Iterable[Node]) -> tuple[float, ...]:
    """The roots' degree as a polynomial in each slide, and their waves a turn in each rotary joint; or infinity."""
    rotary = np.isin(np.arange(len(expansion.names["joints"])), expansion.rotary)
    none, roots = np.zeros(len(rotary)), list(roots)
    if expansion.loop:
        return (math.inf,) * len(rotary)
    # For each node its degrees, and the multiple of each angle that it holds, or NaN.
    found: dict[Node, tuple[np.ndarray, np.ndarray]] = {}
    for node in ordered(roots, inputs_of(expansion.graph.input("q", joint) for joint in range(len(rotary)))):
        (a, a_turns), *rest = [found.get(each, (none, none)) for each in node.arguments] or [(none, none)]
        b, b_turns = rest[0] if rest else (none, none)
        turns = None
        if node.operation == "input":
            own = np.arange(len(rotary)) == node.value[1]
            degree, turns = np.where(own & rotary, math.inf, own), np.where(own & ~rotary, math.nan, own)
        elif node.operation in _LINEAR:
            signs = {"subtract": (1, -1), "negate": (-1, 0)}.get(node.operation, (1, 1))
            degree, turns = np.maximum(a, b), signs[0] * a_turns + signs[1] * b_turns
        elif node.operation in _THROUGH_TABLES:
            degree = np.max([found.get(each, (none,))[0] for each in node.arguments], axis=0)
        elif node.operation == "multiply":
            degree, turns = a + b, node.arguments[0].value * b_turns if node.arguments[0].is_constant else None
        elif node.operation in ("sin", "cos"):
            degree = np.where(a_turns % 1 == 0, np.abs(a_turns), math.inf)
        else:
            degree = np.where(sum(found.get(each, (none,))[0] for each in node.arguments) > 0, math.inf, 0.0)
        found[node] = degree, np.where(degree > 0, math.nan, 0.0) if turns is None else turns
    return tuple(np.max([none, *(found[root][0] for root in roots if root in found)], axis=0).tolist())


def dependence(expansion: Expansion, output: int, as_made: bool = False) -> str:
    """How an output depends on the errors, in the words of `Structure.dependence`. `as_made` leaves out any bonus."""
    loop, moving = expansion.loop, expansion.moving_inputs
    is_linear = functools.partial(_are_linear, but_for={*expansion.bounded, *expansion.gauged * as_made})
    in_loop = bool(loop and expansion.outputs[output].inputs & inputs_of(loop.offsets))
    nodes = ordered([expansion.outputs[output], *(loop.residuals if loop and in_loop else ())], moving)
    if any(node.operation == "gauge" or switch_of(node, moving) for node in nodes):
        return "kinked"
    if not in_loop and is_linear([expansion.outputs[output]], moving):
        return "linear"
    by_ends = expansion.by_ends[output]
    if not is_linear([by_ends], moving | inputs_of(expansion.ends)):
        return "smooth"
    if in_loop:
        return "loop"
    chains = {chain for node, end in expansion.ends.items() if node.inputs & by_ends.inputs for chain in end.chains}
    moves = [node for chain in chains for step in expansion.chains[chain] for node in step.nodes]
    open_chain = not loop or not inputs_of(moves) & inputs_of(loop.offsets)
    return "chain" if open_chain and is_linear(moves, moving) else "smooth"


def is_near_linear(expansion: Expansion, output: int) -> bool:
    return dependence(expansion, output) in ("linear", "chain")


def switch_of(node: Node, inputs: int) -> Node | None:
    """What decides the side of a kink or a step, if the node has one that these inputs can move across."""
    if node.operation not in ("abs", "larger", "if_positive"):
        return None
    switch = node.arguments[0] - node.arguments[1] if node.operation == "larger" else node.arguments[0]
    return switch if switch.inputs & inputs else None


def branches(expansion: Expansion) -> list[Node]:
    """What may peak, or pass zero, for a few poses or parts while the outputs around those stay level."""
    moving, graph = expansion.moving_inputs, expansion.graph
    kinds = enumerate(expansion.outputs)
    found: list[Node] = []
    nodes = ordered((each for k, each in kinds if dependence(expansion, k) in ("smooth", "kinked")), moving)
    # A callout is convex, and the same at every pose, so nothing hides in it.
    in_callouts = (
        set(ordered(node for node in nodes if node.operation in ("gauge", "times"))) if expansion.setup else ()
    )
    for node in (node for node in nodes if node not in in_callouts or node.inputs & moving & ~expansion.table_inputs):
        if node.operation in ("abs", "larger", "if_positive", *PARTIAL_FUNCTIONS):
            found += [*node.arguments, switch_of(node, moving) or graph.zero]
    return [node for node in dict.fromkeys(found) if node.inputs & moving][:_MOST_BRANCHES]


def _are_linear(roots: Iterable[Node], inputs: int, but_for: Container[Node]) -> bool:
    for node in (each for each in ordered(roots, inputs) if each not in but_for):
        varying = [bool(each.inputs & inputs) for each in node.arguments]
        is_scaling = node.operation == "multiply" and not all(varying)
        is_choice = node.operation == "if_positive" and not varying[0]
        if not (is_scaling or is_choice or node.operation in ("add", "subtract", "negate", "input", *_THROUGH_TABLES)):
            return False
    return True


def tolerances_of_nonlinear_outputs(expansion: Expansion) -> set[int]:
    """The tolerances of outputs that may scatter although they have no slope, as a distance of zero does."""
    used = inputs_of(each for k, each in enumerate(expansion.outputs) if not is_near_linear(expansion, k))
    pairs = (pair for site in expansion.sites for pair in zip(site.errors, site.values, strict=True))
    deviations, graph = inputs_of(value for error, value in pairs if error.inputs & used), expansion.graph
    return {
        zone.tolerance
        for zone in expansion.zones
        if deviations & inputs_of(graph.input("delta", index) for index in zone.deviations)
    }


def _is_whole_multiple(node: Node) -> bool:
    return node.operation == "multiply" and node.arguments[0].is_constant and node.arguments[0].value.is_integer()


def _joints_outside(expansion: Expansion, joints: Iterable[int], inputs: int) -> tuple[int, ...]:
    return tuple(joint for joint in joints if not expansion.graph.input("q", joint).inputs & inputs)
