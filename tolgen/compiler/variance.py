"""Variances as short quadratic forms in the pose.

A site's many deviations act through its few errors. Their covariances depend on dimensions and tolerances only, so
they are summed before the loop, which is left with a few products for each joint.
"""

import functools
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from tolgen.compiler.differentiate import Derivatives
from tolgen.compiler.graph import Graph, Node

Pair = tuple[Node, Node]
# With more paths, as waves give a site, squaring each deviation's slope takes less than pairing them all.
_MOST_PAIRED_PATHS = 24


class QuadraticForm:
    """`Σ coefficient · t² · first · second`, by tolerance and by pair of varying factors."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.terms: dict[int, dict[Pair, list[Node]]] = defaultdict(lambda: defaultdict(list))

    def add(self, tolerance: int, covariance: Node, first: Node, second: Node) -> None:
        (first_steady, first), (second_steady, second) = self.graph.split(first), self.graph.split(second)
        pair = (first, second) if first.number >= second.number else (second, first)
        self.terms[tolerance][pair].append(first_steady * second_steady * covariance)

    def unturn(self, turned: Sequence[Node], unturned: Sequence[Node]) -> None:
        """A turn keeps `u² + v²`, so a bearing that is the same all round has no need of the turn's sine."""
        graph = self.graph
        (u_sign, u), (v_sign, v) = map(graph.split, turned)
        if u is v or u_sign * u_sign is not graph.one or v_sign * v_sign is not graph.one:
            return
        for tolerance, terms in self.terms.items():
            if (u, u) in terms and (v, v) in terms and graph.total(terms[u, u]) is graph.total(terms[v, v]):
                del terms[u, u]
                coefficient = graph.total(terms.pop((v, v)))
                for each in unturned:
                    self.add(tolerance, coefficient, each, each)

    def weight(self, tolerance: int) -> Node:
        """The factor of one squared tolerance."""
        return self._evaluated(self.terms.get(tolerance, {}))

    def total(self) -> Node:
        merged = defaultdict(list)
        for tolerance, terms in self.terms.items():
            width = self.graph.input("t", tolerance)
            for pair, coefficients in terms.items():
                merged[pair].append(self.graph.total(coefficients) * (width * width))
        self._complete_squares(merged)
        return self._evaluated(merged)

    def _complete_squares(self, terms: dict[Pair, list[Node]]) -> None:
        """Lever arms that differ by steady offsets need one square: `Σ k (v + d)² = K (v + mean)² + Σ k (d − mean)²`.

        No k is negative, so nothing cancels.
        """
        graph = self.graph
        families: dict[Node, dict[Node, Node]] = defaultdict(dict)
        for first, second in terms:
            if first is second and first.varies:
                base, offset = _without_offset(first)
                families[base][first] = offset
        for base, offsets in families.items():
            if len(offsets) > 1:
                factors = [graph.total(terms.pop((lever, lever))) for lever in offsets]
                whole = graph.total(factors)
                mean = graph.apply("if_positive", whole, graph.dot(factors, offsets.values()) / whole, 0)
                spread = graph.dot(factors, ((offset - mean) * (offset - mean) for offset in offsets.values()))
                terms.setdefault((base + mean, base + mean), []).append(whole)
                terms.setdefault((graph.one, graph.one), []).append(spread)

    def _evaluated(self, terms: dict[Pair, list[Node]]) -> Node:
        graph = self.graph
        rows = defaultdict(list)
        crossed = False
        for (first, second), coefficients in terms.items():
            coefficient = graph.total(coefficients)
            rows[first].append(coefficient * second)
            crossed |= first is not second and coefficient is not graph.zero
        value = graph.total(first * graph.total(row) for first, row in rows.items())
        # Cross terms can round a zero to just below it.
        return graph.apply("not_negative", value) if crossed else value


def _without_offset(node: Node) -> tuple[Node, Node]:
    """A base and a steady offset whose sum is the node, or its negative."""
    sign, offset = 1, node.graph.zero  # so far, the node that was given is `sign · node + offset`
    while node.operation in ("add", "subtract") and not all(each.varies for each in node.arguments):
        first, second = node.arguments
        second_sign = sign if node.operation == "add" else -sign
        if first.varies:
            node, offset = first, offset + second_sign * second
        else:
            node, offset, sign = second, offset + sign * first, second_sign
    return node, sign * offset


class Variance:
    """A sum of quadratic forms, each with a factor."""

    def __init__(self, graph: Graph, parts: Iterable[tuple[Node, QuadraticForm]]) -> None:
        self.graph = graph
        self.parts = list(parts)

    def weight(self, tolerance: int) -> Node:
        having = ((factor, form) for factor, form in self.parts if tolerance in form.terms)
        return self.graph.total(factor * form.weight(tolerance) for factor, form in having)

    def total(self) -> Node:
        return self.graph.total(factor * form.total() for factor, form in self.parts)


class Variances:
    def __init__(self, derivatives: Derivatives) -> None:
        self.derivatives = derivatives
        self.graph = graph = derivatives.graph
        self.expansion = expansion = derivatives.expansion
        self._deviations = {
            deviation: (zone.tolerance, (std / span) * (std / span))
            for zone in expansion.zones
            for deviation, span, std in zip(zone.deviations, zone.spans, zone.stds, strict=True)
        }
        self._covariances = functools.cache(self._covariance)
        # A site that only one equation sees adds to that equation's variance, which all outputs then share.
        self._of_equation = [QuadraticForm(graph) for _ in derivatives.equations]
        self._shared = set()
        gradients = [*derivatives.equations, *derivatives.direct]
        for index, site in enumerate(expansion.sites if expansion.loop else ()):
            seen_by = [number for number, each in enumerate(gradients) if any(error in each for error in site.errors)]
            if len(seen_by) == 1 and seen_by[0] < len(self._of_equation):
                self._add(self._of_equation[seen_by[0]], index, gradients[seen_by[0]].get)
                self._shared.add(index)

    def of_outputs(self, outputs: Sequence[int]) -> Variance:
        """The sum of these outputs' variances."""
        graph, derivatives = self.graph, self.derivatives
        form = QuadraticForm(graph)
        if any(self.expansion.outputs[output].inputs & self.expansion.table_inputs for output in outputs):
            # A table joins the deviations of all sites, so each one's whole slope is squared.
            for deviation, slope in (each for output in outputs for each in derivatives.jacobian[output].items()):
                form.add(*self._deviations[deviation], slope, slope)
            return Variance(graph, [(graph.one, form)])
        for output in outputs:
            for site in derivatives.reached(output):
                if site not in self._shared:
                    errors = self.expansion.sites[site].errors
                    self._add(form, site, {error: derivatives.of_output(output, error) for error in errors}.get)
        columns = zip(*(derivatives.multipliers[output] for output in outputs), strict=True)
        gains = [graph.dot(column, column) for column in columns]
        return Variance(graph, [(graph.one, form), *zip(gains, self._of_equation, strict=True)])

    def of_tool(self) -> Variance:
        if self.expansion.loop or self.expansion.is_corrected:
            return self.of_outputs(self.expansion.tool)
        form = QuadraticForm(self.graph)
        for index, site in enumerate(self.expansion.sites):
            for along_axis in self.derivatives.in_own_frame(site):
                self._add(form, index, along_axis.get)
        for pair in self.expansion.tool_turns:
            turned, unturned = ([self.derivatives.perfect(each) for each in point] for point in pair)
            if turned != unturned:
                form.unturn(turned, unturned)
        return Variance(self.graph, [(self.graph.one, form)])

    def _covariance(self, site: int) -> list[tuple[int, int, int, Node]]:
        """For each pair of a site's paths and each tolerance, the covariance over the squared tolerance."""
        found = []
        paths = enumerate(self.derivatives.paths[site])
        for (a, first), (b, second) in itertools.combinations_with_replacement(paths, 2):
            terms = defaultdict(list)
            for deviation, coefficient in first.coefficients.items():
                if deviation in second.coefficients:
                    tolerance, variance = self._deviations[deviation]
                    terms[tolerance].append(coefficient * second.coefficients[deviation] * variance)
            found += [(a, b, each, (1 if a == b else 2) * self.graph.total(terms[each])) for each in terms]
        return [entry for entry in found if entry[-1] is not self.graph.zero]

    def _add(self, form: QuadraticForm, site: int, sensitivity_to: Callable[[Node], Node | None]) -> None:
        zero = self.graph.zero
        paths = self.derivatives.paths[site]
        signals = [path.signal(sensitivity_to) for path in paths]
        if len(paths) > _MOST_PAIRED_PATHS:
            terms = defaultdict(list)
            for path, signal in zip(paths, signals, strict=True):
                for deviation, coefficient in path.coefficients.items():
                    terms[deviation].append(coefficient * signal)
            for deviation, parts in terms.items():
                if (slope := self.graph.total(parts)) is not zero:
                    form.add(*self._deviations[deviation], slope, slope)
            return
        for a, b, tolerance, covariance in self._covariances(site):
            if signals[a] is not zero and signals[b] is not zero:
                form.add(tolerance, covariance, signals[a], signals[b])
