"""A bound on how far the end of an open chain lies from first order, over a whole travel.

A turn by the error `a` of a lever `L`, whose end is already `d` out of place to first order, adds at most
`a² L / 2 + a d` to the remainder. That is quadratic in the errors' sizes. So their largest sizes give a worst case, and
by Hölder's inequality the roots of their fourth moments give a root mean square. There the scatter of different sites
is independent, and adds up in `d` as a root-sum-square.
"""

import functools
import math
from collections import defaultdict
from collections.abc import Callable
from typing import TypeAlias

from tolgen.compiler.differentiate import DeviationPath, gradient
from tolgen.compiler.expansion import ExpandedZone
from tolgen.compiler.graph import Node, inputs_of, ordered
from tolgen.compiler.known import KnownErrors
from tolgen.compiler.rigid import Turn, Vector, added, cross

KINDS = ("worst case", "root mean square")
_RANGES = {"sin": 1.0, "cos": 1.0, "tanh": 1.0, "asin": math.pi / 2, "acos": math.pi, "atan2": math.pi}
_RISING = ("multiply", "sqrt", "exp", "sinh", "cosh", "larger")  # with the sizes of their arguments
_NO_LARGER = ("add", "subtract", "negate", "abs", "not_negative", "first_order")  # than the sum of those
# The sizes of the scatter of each site, and under None of what simply adds up.
_BySite: TypeAlias = dict[int | None, Node]


class Remainders:
    """The input `q` stands for each joint's largest size. What cannot be bounded is NaN."""

    def __init__(self, known: KnownErrors) -> None:
        self.known, self.derivatives = known, known.derivatives
        self.expansion, self.graph = known.expansion, known.graph
        self._sizes: dict[Node, Node] = {}
        self._zones = {
            deviation: (zone, span)
            for zone in self.expansion.zones
            for deviation, span in zip(zone.deviations, zone.spans, strict=True)
        }
        self._of_chain = functools.cache(self._of_chain_anew)
        self._errors = functools.cache(self._error_sizes)

    def of_output(self, output: int, kind: str) -> Node:
        """For an output that is a linear form of chains' ends."""
        ends, graph = self.expansion.ends, self.graph
        factors: dict[tuple[tuple[int, ...], bool, int], list[Node]] = defaultdict(list)
        for node, factor in gradient(self.expansion.by_ends[output], inputs_of(ends)).items():
            end = ends[node]
            factors[end.chains, end.is_position, end.vector].append(self.size(factor))
        return graph.total(
            graph.norm(sizes) * self._of_chain(chain, is_position, kind)
            for (chains, is_position, _), sizes in factors.items()
            for chain in chains
        )

    def _of_chain_anew(self, chain: int, is_position: bool, kind: str) -> Node:
        """An axis of the end, or its error of attitude, is a lever of unit length that no shift moves."""
        graph, perfect = self.graph, self.derivatives.perfect
        # The lever is the shifts since the last nominal turn, which may cancel; and the length of all that is beyond.
        straight: Vector = (graph.zero,) * 3
        beyond = graph.zero if is_position else graph.one
        moved: _BySite = {}
        remainder = graph.zero

        def move(by_site: _BySite, lever: Node) -> None:
            moved.update({site: moved.get(site, graph.zero) + size * lever for site, size in by_site.items()})

        for step in reversed(self.expansion.chains[chain]):
            if isinstance(step, Turn):
                parts, lever = self._error_in(step.angle, kind), beyond + self._length(cross(step.axis, straight))
                turn = self._together(parts)
                remainder += turn * (0.5 * turn * lever + self._together(moved))
                move(parts, lever)
                if perfect(step.angle) is not graph.zero:
                    straight, beyond = (graph.zero,) * 3, beyond + self._length(straight)
            elif is_position:
                straight = added(straight, tuple(map(perfect, step.by)))
                along = [self._error_in(each, kind) for each in step.by]
                sites = dict.fromkeys(site for each in along for site in each)
                move({site: graph.norm(x.get(site, graph.zero) for x in along) for site in sites}, graph.one)
        return remainder

    def _together(self, by_site: _BySite) -> Node:
        scatter = self.graph.norm(size for site, size in by_site.items() if site is not None)
        return by_site.get(None, self.graph.zero) + scatter

    def _length(self, vector: Vector) -> Node:
        return self.graph.norm(map(self.size, vector))

    def _error_in(self, node: Node, kind: str) -> _BySite:
        errors, terms = self._errors(kind), defaultdict[int | None, list[Node]](list)
        for error, slope in gradient(node, self.expansion.error_inputs).items():
            for site, size in errors[error].items():
                terms[site].append(self.size(slope) * size)
        return {site: self.graph.total(sizes) for site, sizes in terms.items()}

    def _error_sizes(self, kind: str) -> dict[Node, _BySite]:
        terms: dict[Node, dict[int | None, list[Node]]] = defaultdict(lambda: defaultdict(list))
        for site, paths in enumerate(self.derivatives.paths):
            for path in (each for each in paths if not each.routes[0][0].inputs & self.expansion.table_inputs):
                scatter, bias = self._scatter(path, kind)
                for error, factor in path.routes:
                    terms[error][site].append(self.size(factor) * scatter)
                    terms[error][None].append(self.size(factor) * bias)
        for error, size in (each for line in self.known.sizes.values() for each in line.items()):
            terms[error][None].append(self.size(self.derivatives.perfect(size)))
        errors = (error for site in self.expansion.sites for error in site.errors)
        return {error: {site: self.graph.total(sizes) for site, sizes in terms[error].items()} for error in errors}

    def _scatter(self, path: DeviationPath, kind: str) -> tuple[Node, Node]:
        """The size of what has a mean of zero, and of the rest."""
        graph = self.graph

        def parts(share: Callable[[ExpandedZone], float]) -> list[Node]:
            places = ((self._zones[deviation], each) for deviation, each in path.coefficients.items())
            return [
                share(zone) * graph.apply("abs", each / span) * graph.input("t", zone.tolerance)
                for (zone, span), each in places
            ]

        if kind == KINDS[0]:
            return graph.zero, graph.total(parts(lambda zone: zone.extent))
        scatter = graph.norm(parts(lambda zone: max(zone.stds) * zone.kurtosis**0.25))
        return scatter, graph.total(parts(lambda zone: max(map(abs, zone.means))))

    def size(self, root: Node) -> Node:
        """No less than the root's absolute value, anywhere in the travel."""
        for node in ordered([root]) if root.varies and root not in self._sizes else ():
            if node.varies and node not in self._sizes:
                self._sizes[node] = self._size_from_arguments(node)
        return self._sizes[root] if root.varies else self.graph.apply("abs", root)

    def _size_from_arguments(self, node: Node) -> Node:
        graph, operation = self.graph, node.operation
        if operation == "curve":
            return graph.constant(max(map(abs, node.arguments[0].value[1])))
        sizes = list(map(self.size, node.arguments))
        if operation == "input" and node.value[0] == "q":
            return node
        if operation in _NO_LARGER:
            return graph.total(sizes)
        if operation in _RISING:
            return graph.apply(operation, *sizes)
        if operation == "if_positive":
            return graph.largest(sizes[1:])
        return graph.constant(_RANGES.get(operation, math.nan))
