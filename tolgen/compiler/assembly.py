"""The symbols that an assembly has defined, as nodes."""

import functools

from tolgen.compiler.graph import Node, with_exact_form
from tolgen.compiler.mating import Seated
from tolgen.compiler.seats import Seats
from tolgen.model.model import Model
from tolgen.model.placements import (
    Definition,
    Deviating,
    InRoundZone,
    Needed,
    Seating,
    Written,
)


class Assembly:
    """It adds to the `exact_forms`. `gauged`, `bounded` and `sizes` are as in an `Expansion`."""

    def __init__(self, machine: Model, seats: Seats, exact_forms: dict[Node, Node]) -> None:
        self.machine, self.seats, self.graph, self.lower = machine, seats, seats.graph, seats.lower
        self.exact_forms, self.gauged, self.sizes = exact_forms, list[Node](), list[tuple[str, Node]]()
        self.bounded: list[Node] = []
        zones = {zone.name: zone for zone in machine.zones}
        self._errors = functools.cache(lambda name: seats.sites.add(seats.deviations(zones[name])))
        self._seated = functools.cache(self._seat)

    def node_of(self, definition: Definition) -> Node:
        if isinstance(definition, Deviating):
            return self._errors(definition.zone)[definition.index]
        if isinstance(definition, Needed):  # `Adjusting` puts the true node in its place
            return needed_input(self.machine, self.seats, definition)
        if isinstance(definition, InRoundZone):
            return self._in_round_zone(definition)
        if isinstance(definition, Written):
            whole = self.lower(definition.expression)
            if definition.share is None or whole.is_constant:
                return whole
            self.gauged.append(with_exact_form(self.exact_forms, whole, whole * self.lower(definition.share)))
            return self.gauged[-1]
        seated, row = self._seated(definition.seating), tuple(map(self.lower, definition.row))
        if definition.figure == "twist":
            return self.graph.dot(row, seated.twist)
        if definition.figure == "play":
            return seated.play(row)
        return seated.margin() if definition.figure == "margin" else seated.overlap()

    def _seat(self, own: Seating) -> Seated:
        seated = Seated(own, self.seats, self.exact_forms)
        if not seated.valid.is_constant:
            self.sizes.append((f"each pair of {own.name} must hold what it holds by default", seated.valid))
        return seated

    def _in_round_zone(self, own: InRoundZone) -> Node:
        graph, room = self.graph, self.lower(own.room)
        placed, tilts = (list(map(self.lower, each)) for each in (own.placed, own.tilts))
        squared = graph.dot(placed, placed) + 1e-100
        across = (placed[0] * tilts[1] - placed[1] * tilts[0]) / squared
        kept = graph.apply("sqrt", graph.apply("larger", 1 - across * across, 0))
        less = graph.apply("if_positive", self.lower(own.is_worst_case), (kept - 1) * placed[own.component], 0)
        self.bounded.append(with_exact_form(self.exact_forms, room, room + less))
        return self.bounded[-1]


def needed_input(machine: Model, seats: Seats, needed: Needed) -> Node:
    return seats.graph.input("needed", list(machine.adjusters).index(needed.adjuster), needed.with_gauge)
