"""The known errors' effect on the outputs: measured curves, drift, the load, and limits that are unequal."""

import functools

from tolgen.compiler.differentiate import Derivatives
from tolgen.compiler.expansion import UNEQUAL_LIMITS
from tolgen.compiler.graph import Node, Substitution
from tolgen.compiler.structure import dependence


class KnownErrors:
    """`lines` has each named one's effect on each output, to first order."""

    def __init__(self, derivatives: Derivatives) -> None:
        self.derivatives, self.expansion, self.graph = derivatives, derivatives.expansion, derivatives.graph
        expansion, graph = self.expansion, self.graph
        sizes = {name: dict(terms) for name, terms in expansion.known}
        for name, springs in expansion.springs:
            sizes[name] = {error: self._force_on(error) / stiffness for error, stiffness in springs}
        self.lines = {
            name: [
                graph.total(
                    derivatives.of_output(output, error) * derivatives.perfect(size) for error, size in terms.items()
                )
                for output in range(len(expansion.outputs))
            ]
            for name, terms in sizes.items()
        }

    def _force_on(self, error: Node) -> Node:
        slopes = (self.derivatives.of_output(output, error) for output in self.expansion.tool)
        return self.graph.dot(slopes, self.expansion.force)

    def _total(self, output: int, names: list[str]) -> Node:
        return self.graph.total(self.lines[name][output] for name in names)

    @functools.cached_property
    def of_errors(self) -> dict[Node, Node]:
        """What the sites' errors are known to be. Unequal limits are in the outputs already, and the load is apart."""
        total: dict[Node, Node] = {}
        for error, size in (each for name, terms in self.expansion.known if name != UNEQUAL_LIMITS for each in terms):
            total[error] = total.get(error, self.graph.zero) + size
        return total

    def deflection(self, output: int) -> Node:
        return self._total(output, [name for name, _ in self.expansion.springs])

    def beyond_centres(self, output: int) -> Node:
        """How far the known errors, other than unequal limits, move an output.

        An output that may have no slope, such as a distance, is evaluated with them and not linearised.
        """
        expansion, derivatives = self.expansion, self.derivatives
        if (
            self.of_errors
            and not expansion.loop
            and dependence(expansion, expansion.outputs[output]) in ("smooth", "kinked")
        ):
            moved = derivatives.perfect(Substitution(self.of_errors)(expansion.outputs[output]))
            return moved - derivatives.values[output] + self.deflection(output)
        return self._total(output, [name for name in self.lines if name != UNEQUAL_LIMITS])

    def systematic(self, output: int) -> Node:
        return self.beyond_centres(output) + self._total(
            output, [name for name in self.lines if name == UNEQUAL_LIMITS]
        )
