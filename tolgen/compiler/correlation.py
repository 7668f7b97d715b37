"""What correlated deviations add to a variance. It has products of two widths, so no weight can hold it."""

import functools
from collections.abc import Sequence

from tolgen.compiler.differentiate import Derivatives, gradient
from tolgen.compiler.graph import Node, inputs_of
from tolgen.compiler.variance import Variance

_ROUNDING = 1e-14  # of the independent variance: where the cross terms cancel it, no more is left


class WholeVariance:
    """That of independent deviations, and the `cross` terms between those of the `tied` tolerances."""

    def __init__(self, independent: Variance, cross: Node, tied: frozenset[int], count: int) -> None:
        self.graph, self.cross, self.tied, self._independent = cross.graph, cross, tied, independent
        self.weight = functools.cache(independent.weight)
        self.widths = [self.graph.input("t", index) for index in range(count)]

    def total(self) -> Node:
        total = self._independent.total()
        if self.cross is self.graph.zero:
            return total
        return self.graph.apply("if_positive", (1 - _ROUNDING) * total + self.cross, total + self.cross, 0)

    def half_slopes(self) -> list[Node]:
        """By the widths."""
        slopes, zero = gradient(self.cross, inputs_of(self.widths)), self.graph.zero
        return [width * self.weight(k) + 0.5 * slopes.get(width, zero) for k, width in enumerate(self.widths)]

    def tangent(self) -> dict[int, Node]:
        """A row for the allocation: each width's factor, and then each square's.

        The sigma is a norm of the widths, so it never lies below this. The row is straight only in the tied ones.
        """
        graph, slopes, count = self.graph, self.half_slopes(), len(self.widths)
        if self.cross is graph.zero:
            return {count + k: self.weight(k) for k in range(count)}
        whole, others = self.total(), [k for k in range(count) if k not in self.tied]
        per_sigma = graph.apply("if_positive", whole, 1 / graph.apply("sqrt", whole), 0)
        own = graph.total(slopes[k] * self.widths[k] for k in others)
        share = graph.apply("if_positive", whole - own, own / whole, 1)
        return {k: slopes[k] * per_sigma for k in self.tied} | {count + k: share * self.weight(k) for k in others}


class Correlated:
    def __init__(self, derivatives: Derivatives) -> None:
        self.derivatives, self.graph, expansion = derivatives, derivatives.graph, derivatives.expansion
        self.correlations, self.count = expansion.ties.correlations, len(expansion.names["tolerances"])
        self._scatter = {
            deviation: (zone.tolerance, std, span)
            for zone in expansion.zones
            for deviation, span, std in zip(zone.deviations, zone.spans, zone.stds, strict=True)
        }

    def with_cross_terms(self, independent: Variance, outputs: Sequence[int]) -> WholeVariance:
        """Of the sum of these outputs' variances."""
        graph, terms, tied = self.graph, [], set[int]()
        for slopes in (self.derivatives.jacobian[output] for output in outputs) if self.correlations else ():
            for *pair, coefficient in (each for each in self.correlations if each[0] in slopes and each[1] in slopes):
                first, second = (self._sigma(int(each)) * slopes[int(each)] for each in pair)
                terms.append(2 * coefficient * first * second)
                tied.update(self._scatter[int(each)][0] for each in pair)
        return WholeVariance(independent, graph.total(terms), frozenset(tied), self.count)

    def _sigma(self, deviation: int) -> Node:
        tolerance, std, span = self._scatter[deviation]
        return std / span * self.graph.input("t", tolerance)
