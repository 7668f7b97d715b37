"""The two rules that turn the deviations of guide-ways into the displacement of a part."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from tolgen.compiler.graph import Graph, Node
from tolgen.compiler.rigid import Vector
from tolgen.model.features import Guideway

# A pivot this far below its component's whole stiffness is rounding error.
_NEGLIGIBLE = 1e-10


def by_priority(
    graph: Graph, groups: Sequence[Sequence[Guideway]], displacement_of: Callable[[Guideway], Vector]
) -> Vector:
    """Each component comes from the first group that holds it, averaged over the guide-ways that do."""
    components = []
    for component in range(6):
        holders = ([guideway for guideway in group if component in guideway.held] for group in groups)
        first = next(filter(None, holders), [])
        components.append(graph.total(displacement_of(guideway)[component] / len(first) for guideway in first))
    return tuple(components)


@dataclass
class Gap:
    """One term of a mean squared gap: `weight · (row · displacement − target)²`."""

    weight: Node
    row: list[Node]
    target: Node


class Fitted(NamedTuple):
    """`valid` is 1 for dimensions that give the default pivots. For others it is NaN, as is the `displacement`."""

    displacement: Vector
    valid: Node
    taken: list[list[int]]  # the components, by each group


def by_fit(
    graph: Graph,
    groups: Sequence[Sequence[Gap]],
    own_motion: Sequence[int],
    at_defaults: Callable[[Node], Node],
    nudged: int | None = None,
) -> Fitted:
    """Least squares group by group: each takes the freedom that those before it have left.

    This is Gaussian elimination of each group's normal equations, with the pivots that the default dimensions give.
    The component that is `nudged` is moved by a unit when its turn comes, and the later ones follow.
    """
    groups = [[Gap(gap.weight, list(gap.row), gap.target) for gap in group] for group in groups]
    gaps = [gap for group in groups for gap in group]
    count, taken = len(gaps[0].row) if gaps else 6, [list[int]() for _ in groups]
    free = [component for component in range(count) if component not in own_motion]
    stiffness = {each: graph.total(gap.weight * gap.row[each] * gap.row[each] for gap in gaps) for each in free}
    eliminated = []
    valid = graph.one
    for group, own in zip(groups, taken, strict=True):
        for component in list(free):
            weighted = [gap.weight * gap.row[component] for gap in group]
            pivot = graph.dot(weighted, (gap.row[component] for gap in group))
            margin = pivot - _NEGLIGIBLE * stiffness[component]
            holds = at_defaults(margin).value > 0
            if pivot is not graph.zero:
                valid *= graph.apply("if_positive", margin, *((1, math.nan) if holds else (math.nan, 1)))
            if not holds:
                continue
            free.remove(component)
            own.append(component)
            # component = alone − Σ coupling · other
            alone = graph.dot((each / pivot for each in weighted), (gap.target for gap in group))
            alone += float(component == nudged)
            couplings = {other: graph.dot(weighted, (gap.row[other] for gap in group)) / pivot for other in free}
            eliminated.append((component, alone, couplings))
            for gap in gaps:
                gap.target -= gap.row[component] * alone
                for other, coupling in couplings.items():
                    gap.row[other] -= gap.row[component] * coupling
    result = [graph.zero] * count
    for component, alone, couplings in reversed(eliminated):
        result[component] = alone - graph.dot(couplings.values(), (result[other] for other in couplings))
    return Fitted(tuple(valid * each for each in result), valid, taken)
