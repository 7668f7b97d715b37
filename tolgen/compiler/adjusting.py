"""Adjusters: the outputs as they are once each has been set from its readings."""

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np

from tolgen.compiler import seating
from tolgen.compiler.assembly import needed_input
from tolgen.compiler.differentiate import gradient
from tolgen.compiler.graph import Node, Substitution, inputs_of, with_exact_form
from tolgen.compiler.rigid import Vector
from tolgen.compiler.seats import Seats
from tolgen.errors import InputError, listed
from tolgen.model.arguments import Expression
from tolgen.model.model import Model
from tolgen.model.placements import Adjuster, Adjustment, Needed

_TRIES = 5  # where an output is not in proportion to its adjuster, the fitter reads it again


def readings_of(machine: Model) -> list[Expression]:
    return [reading for each in machine.adjustments for reading in each.readings]


class Adjusting:
    """An adjuster is a length in the middle of its travel, and its setting is added to that length's error.

    `errors` has each length's, once the readings have been lowered.
    """

    def __init__(self, machine: Model, seats: Seats, exact_forms: dict[Node, Node], errors: Mapping[str, Node]) -> None:
        self.machine, self.seats, self.graph, self.lower = machine, seats, seats.graph, seats.lower
        self.exact_forms, self.errors = exact_forms, errors

    def adjusted(self, nodes: Vector) -> Vector:
        """The outputs, from those and the `readings_of` the machine."""
        first = len(self.machine.outputs)
        for adjustment in self.machine.adjustments:
            end = first + len(adjustment.readings)
            nodes = self._replaced((*nodes[:first], *nodes[end:]), self._settings(adjustment, nodes[first:end]))
        return nodes

    def _settings(self, adjustment: Adjustment, readings: Vector) -> dict[Node, Node]:
        adjusters, rule = [self.machine.adjusters[name] for name in adjustment.adjusters], {}
        noise = list(map(self.lower, adjustment.noise))
        needed, wanted = (self._moves(adjustment, readings, each) for each in ([self.graph.zero] * len(noise), noise))
        for adjuster, *moves in zip(adjusters, needed, wanted, strict=True):
            middle, error = self.lower(self.machine.lengths[adjuster.name].nominal), self.errors[adjuster.name]
            rule[error] = error + (self._set(adjuster, middle + moves[1]) - middle)
            for with_gauge, move in zip((False, True), moves, strict=True):
                rule[needed_input(self.machine, self.seats, Needed(adjuster.name, with_gauge))] = middle + move
        return rule

    def _moves(self, adjustment: Adjustment, readings: Vector, noise: Sequence[Node]) -> Vector:
        """Those that put the readings on target, by least squares. The adjusters' own errors are not seen."""
        graph, own = self.graph, [self.errors[name] for name in adjustment.adjusters]
        unset = (
            x
            for name in self.machine.adjusters
            if name in adjustment.adjusters
            for x in self.machine.adjusters[name].own
        )
        unseen = {self.errors[name]: graph.zero for name in unset}
        slopes = [gradient(each, inputs_of(own), lenient=True) for each in readings]
        rows = [[each.get(error, graph.zero) for error in own] for each in slopes]
        is_linear = not inputs_of(x for row in rows for x in row) & inputs_of(self.seats.sites.errors)
        rows, moves = [list(map(self._perfect, row)) for row in rows], (graph.zero,) * len(own)
        for _ in range(1 if is_linear else _TRIES):
            read = self._replaced(readings, unseen | dict(zip(own, moves, strict=True)))
            misses = (self.lower(target) - x - y for target, x, y in zip(adjustment.targets, read, noise, strict=True))
            gaps = [seating.Gap(graph.one, row, miss) for row, miss in zip(rows, misses, strict=True)]
            found = seating.by_fit(graph, [gaps], (), self._at_defaults)
            if len(found.taken[0]) < len(own):
                raise InputError(
                    f"{listed(adjustment.adjusters)} cannot set {listed(adjustment.outputs)}: "
                    "some way of moving them changes nothing there"
                )
            moves = tuple(a + b for a, b in zip(moves, found.displacement, strict=True))
        return moves

    def _at_defaults(self, node: Node) -> Node:
        """What depends on a loop's solution is taken to hold."""
        found = self.seats.at_defaults(node)
        return found if found.is_constant else self.graph.one

    def _set(self, adjuster: Adjuster, wanted: Node) -> Node:
        graph = self.graph
        self.lower.switches.append((f"the stops of {adjuster.name}", wanted.inputs))

        def stopped(setting: Node) -> Node:
            return graph.smallest(
                [graph.largest([setting, graph.constant(adjuster.low)]), graph.constant(adjuster.high)]
            )

        if not adjuster.step:
            return stopped(wanted)
        evenly, rounds, within = self.lower(adjuster.evenly), self.lower(adjuster.rounds), stopped(wanted)
        spread = stopped(wanted + evenly * self._share_of_the_largest_step(adjuster, wanted))
        true = graph.apply("if_positive", rounds - 0.5, within + rounds * self._to_nearest(adjuster, within), spread)
        return with_exact_form(self.exact_forms, stopped(wanted + evenly), true)

    def _share_of_the_largest_step(self, adjuster: Adjuster, wanted: Node) -> Node:
        """Of what that leaves: the most that rounding leaves from the setting of perfect parts up to the `wanted` one.

        So a wide step that no assembly comes to does not count.
        """
        graph = self.graph
        if _is_even(adjuster):
            return graph.one
        ends = [wanted, self._perfect(wanted)]
        low, high = graph.smallest(ends), graph.largest(ends)
        left = (
            graph.smallest([high - lower, higher - low, graph.constant((higher - lower) / 2)])
            for lower, higher in itertools.pairwise(adjuster.settings)
        )
        return graph.largest([graph.zero, *left]) * (2 / adjuster.step)

    def _perfect(self, node: Node) -> Node:
        return Substitution(dict.fromkeys(self.seats.sites.errors, self.graph.zero))(node)

    def _to_nearest(self, adjuster: Adjuster, wanted: Node) -> Node:
        graph, settings, step = self.graph, adjuster.settings, adjuster.step
        if _is_even(adjuster):
            left = wanted - (adjuster.low - step / 2)
            for power in reversed(range(math.ceil(math.log2(len(settings))))):
                left = graph.apply("if_positive", less := left - 2**power * step, less, left)
            return step / 2 - left
        nearest = graph.constant(settings[0])
        for lower, higher in itertools.pairwise(settings):
            nearest = graph.apply("if_positive", wanted - (lower + higher) / 2, higher, nearest)
        return nearest - wanted

    def _replaced(self, nodes: Vector, rule: Mapping[Node, Node]) -> Vector:
        """The exact forms follow."""
        replace, inputs, forms = Substitution(rule), inputs_of(rule), self.exact_forms
        exactly = Substitution(forms)
        truly = Substitution({old: exactly(new) for old, new in rule.items()})
        for rough, true in list(forms.items()):
            if rough.inputs & inputs and not replace(rough).is_constant:
                forms[replace(rough)] = truly(true)
        return tuple(map(replace, nodes))


def _is_even(adjuster: Adjuster) -> bool:
    return np.allclose(np.diff(adjuster.settings), adjuster.step, rtol=1e-9, atol=0)
