"""The bookkeeping behind `Machine`: it names what is declared, checks it, and gives each feature and term its zone."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy

from tolgen.errors import InputError, warn
from tolgen.model import arguments
from tolgen.model.arguments import Expression, Value
from tolgen.model.callouts import Callout, CalloutSymbol
from tolgen.model.chain_ends import VisitedSymbol, symbols_in
from tolgen.model.classes import Classes
from tolgen.model.cuts import cut_of
from tolgen.model.declarations import Declarations, ErrorLine, Load, Mass, WorkVolume
from tolgen.model.drawn import Coordinate, DrawnCallout, DrawnPart, Mate, PartFeature
from tolgen.model.elements import Chain, Prismatic, Seat, expressions_of, flatten
from tolgen.model.features import COMPONENTS, TILT
from tolgen.model.machining import ProcessPlan
from tolgen.model.narrowing import Narrowing
from tolgen.model.occasions import Cut, Fit, Visit
from tolgen.model.placements import Adjuster, Adjustment, Definition, Deviating
from tolgen.model.quantities import Closure, Constraint, Dimension, Joint, Length, Output, Unknown
from tolgen.model.requirements import Requirement
from tolgen.model.shapes import INTERVAL, Shape
from tolgen.model.supply import Batch, Match
from tolgen.model.terms import DIRECTIONS, Drift, Known, Term, Toleranced, Wave
from tolgen.model.tolerance import Tolerance
from tolgen.model.visits import wanted_copies
from tolgen.model.workpiece import Machined
from tolgen.model.zones import MADE, MARKER, Deviation, Zone


class Builder(Declarations):
    """Declarations that can be added to."""

    def __init__(self, name: str, units: str, seating: str, defect_rate: float | None) -> None:
        self.name, self.origin, self.units = name, arguments.caller(), units
        self.seating, self.defect_rate = seating, defect_rate
        self.tool_chain, self.force, self.calibration, self.enveloped = None, (), None, frozenset()
        self.moment = ()
        self.loads: dict[str, Load] = {}
        self.plays: dict[str, Expression] = {}
        self.unstated_at_zero: set[str] = set()
        self.joints: dict[str, Joint] = {}
        self.dimensions: dict[str, Dimension] = {}
        self.tolerances: dict[str, Tolerance] = {}
        self.lengths: dict[str, Length] = {}
        self.unknowns: dict[str, Unknown] = {}
        self.outputs: dict[str, Output] = {}
        self.closures: list[Closure] = []
        self.requirements: list[Requirement] = []
        self.chains: list[Chain] = []
        self.charts: list[ProcessPlan] = []
        self.home_pose: dict[str, float] = {}
        self.region: list[Expression] = []
        self.work_volumes: list[WorkVolume] = []
        self.positive_sizes: dict[Expression, str] = {}
        self.cautions: dict[Expression, str] = {}
        self.constraints: list[Constraint] = []
        self.prices: dict[str, Expression] = {}
        self.seats: dict[Seat, str] = {}
        self.zones: list[Zone] = []
        self.length_zones: dict[str, Zone] = {}
        self.seat_zones: dict[tuple[Seat, str, str], Zone] = {}
        self.lines: dict[Seat, tuple[ErrorLine, ...]] = {}
        self.waves: list[tuple[Seat, Zone, Wave]] = []
        self.accuracy_classes: dict[str, Classes] = {}
        self.zero_pose: dict[str, Expression] = {}
        self.compensated: dict[str, Expression] = {}
        self.bonus_givers: set[str] = set()
        self.measured_widths: set[str] = set()
        self.zone_copies: dict[tuple[str, str], Zone] = {}
        self.visited: dict[Expression, tuple[Expression, Visit]] = {}
        self.fits: list[Fit] = []
        self.cuts: dict[Machined, Cut] = {}
        self.callouts: dict[Expression, Callout] = {}
        self.parts: dict[str, DrawnPart] = {}
        self.features: dict[str, PartFeature] = {}
        self.drawn: list[DrawnCallout] = []
        self.callout_sizes: dict[str, tuple[Expression, ...]] = {}
        self.mates: dict[str, Mate] = {}
        self.defined: dict[Expression, Definition] = {}
        self.narrowings: list[Narrowing] = []
        self.floats: set[str] = set()
        self.adjusters: dict[str, Adjuster] = {}
        self.adjustments: list[Adjustment] = []
        self.coordinates: dict[str, Coordinate] = {}
        self.correlations: dict[tuple[str, str], float] = {}
        self.matches: list[Match] = []
        self.batches: list[Batch] = []
        self.masses: list[Mass] = []
        self.gravity = (0.0, 0.0, -1.0)
        self.added_stiffness: dict[str, Mapping[int, Expression]] = {}
        self.notes: list[str] = []
        self.unused: list[str] = []
        self.as_tabled = ()
        self.roles: dict[Expression, str] = {}

    def _symbol(self, name: str, role: str) -> Expression:
        symbol = arguments.Symbol(name, real=True)
        self.roles[symbol] = role
        return symbol

    def _refuse_taken(self, name: str, kind: str, shared_with: Tolerance | None = None) -> None:
        arguments.valid_name(name, kind)
        kinds: dict[str, dict[str, Any]] = {
            "a joint": self.joints,
            "a length": self.lengths,
            "a dimension": self.dimensions,
            "a tolerance": self.tolerances,
            "an unknown": self.unknowns,
        }
        for other, declared in kinds.items():
            if name in declared and declared[name] is not shared_with:
                raise InputError(f"duplicate name {name!r}: there is already {other} of that name")

    def _own(self, tolerance: Tolerance) -> Tolerance:
        if self.tolerances.get(tolerance.name) is not tolerance:
            raise InputError(f"tolerance {tolerance.name!r} belongs to another machine than {self.name!r}")
        return tolerance

    def _own_symbols(
        self, expression: Expression, what: str, roles: Sequence[str] = (), in_output: bool = False
    ) -> Expression:
        """The expression, if its symbols are this machine's. With `roles`, only those and deviations are allowed."""
        for symbol in sorted(symbols_in(expression), key=str):
            role = self.roles.get(symbol)
            if isinstance(symbol, VisitedSymbol | CalloutSymbol) and not in_output:
                raise InputError(f"{what} uses {symbol.name!r}, which can stand only in an output")
            if role is None:
                raise InputError(
                    f"{what} uses the symbol {getattr(symbol, 'name', symbol)!r}, which does not belong to machine "
                    f"{self.name!r}; use what m.dimension, m.length, m.linear, m.rotary or m.unknown return"
                )
            if roles and role not in (*roles, "deviation"):
                allowed = " and ".join(f"{each}s" for each in roles)
                raise InputError(f"{what} may depend on {allowed} only, not on the {role} {symbol.name!r}")
        return expression

    def _dimension(self, name: str, value: float, angle: bool) -> Dimension:
        default = arguments.number(value, f"the value of dimension {name!r}")
        if angle:
            arguments.suspect_degrees(default, f"the angle {name!r}")
        self.dimensions[name] = Dimension(name, self._symbol(name, "dimension"), default, angle)
        return self.dimensions[name]

    def _of_pose(self, value: Value, what: str) -> Expression:
        """An expression of joints and dimensions, which is known exactly."""
        result = self._own_symbols(arguments.expression(value, what), what, ("joint", "dimension"))
        if result != self.nominal_of(result):
            raise InputError(f"{what} holds a toleranced length, so it is not known; give the tolerance as a term")
        return result

    def _of_dimensions(self, value: Value, what: str, positive: bool = False) -> Expression:
        """An expression of dimensions, with any lengths in it at their nominals."""
        result = self.nominal_of(self._own_symbols(arguments.expression(value, what), what, ("dimension",)))
        if positive:
            arguments.positive(self.at_defaults(result), what)
            if not result.is_number:
                self.positive_sizes.setdefault(result, what)
        return result

    def _exact(self, value: Value, what: str, advice: str) -> Expression:
        """An expression of dimensions, in a place where dropping a length's deviation would change the result."""
        result = self._of_dimensions(value, what)
        if result != arguments.expression(value, what):
            raise InputError(f"{what} holds a toleranced length, whose deviation would be lost; {advice}")
        return result

    def _add_length(self, length: Length) -> None:
        self.lengths[length.name] = length
        self.length_zones[length.name] = self._add_interval(length.name, length.name, length.tolerance)

    def _add_like(self, length: Length, name: str) -> Expression:
        """Another made size with the same nominal and tolerance."""
        self._refuse_taken(name, "length")
        self._add_length(dataclasses.replace(length, name=name, deviation=self._symbol(f"Δ{name}", "deviation")))
        return length.nominal + self.lengths[name].deviation

    def _remove_length(self, name: str) -> None:
        del self.roles[self.lengths.pop(name).deviation]
        self.zones.remove(self.length_zones.pop(name))

    def _change_zone(self, name: str, **changes: Any) -> None:
        place = next(k for k, zone in enumerate(self.zones) if zone.name == name)
        self.zones[place] = dataclasses.replace(self.zones[place], **changes)
        if name in self.length_zones:
            self.length_zones[name] = self.zones[place]

    def _add_interval(self, name: str, part: str, tolerance: Tolerance) -> Zone:
        self.zones.append(Zone(name, part, tolerance, (Deviation(name, sympy.Integer(2), tolerance.angle),)))
        return self.zones[-1]

    def _define(self, name: str, definition: Definition) -> Expression:
        symbol = self._symbol(name, "figure of an assembly")
        self.defined[symbol] = definition
        return symbol

    def _add_zone(
        self, name: str, part: str, tolerance: Tolerance, shape: Shape, use: str = MADE
    ) -> tuple[Zone, tuple[Expression, ...]]:
        """With a symbol for each of its deviations, which alone reaches half the width."""
        names = [f"{name}.{k + 1}" for k in range(shape.size)] if shape.size > 1 else [name]
        deviations = tuple(Deviation(each, sympy.Integer(2), tolerance.angle) for each in names)
        self.zones.append(Zone(name, part, tolerance, deviations, shape=shape, use=use))
        return self.zones[-1], tuple(self._define(each, Deviating(name, k)) for k, each in enumerate(names))

    def _add_marker(self, name: str, part: str, tolerance: Tolerance) -> Expression:
        """It is positive in a worst case, and zero in made parts."""
        return self._add_zone(name, part, tolerance, INTERVAL, MARKER)[1][0]

    def _add_chain(self, name: str, elements: Sequence[Any]) -> Chain:
        chain = Chain(name, flatten(elements))
        for element in chain.elements:
            for expression in expressions_of(element):
                self._own_symbols(expression, f"an element of the chain {name!r}")
            if isinstance(element, Seat) and element not in self.seats:
                self._add_seat(element)
        self.roles.update(dict.fromkeys(chain.symbols, "chain end"))
        self.chains.append(chain)
        return chain

    def _add_seat(self, seat: Seat) -> None:
        name = self._name_seat(seat)
        self._suspect_second_machine(seat)
        self.seats[seat] = name
        for guideway in seat.guideways:
            what = f"guide-way {guideway.name!r} of joint {name!r}"
            for coordinate in (*guideway.at, *guideway.pads):
                self._of_dimensions(coordinate, f"the position of {what}")
            if (guideway.pads or guideway.base.waves) and not isinstance(seat, Prismatic):
                raise InputError(f"{what} has pads or waves, which need a slide; give a rotary joint errors= instead")
            if guideway.base.waves and guideway.base.axis in seat.free:
                raise InputError(f"{what} faces along the travel, so it cannot have waves along it")
            sides = {"base": guideway.base} | {each.side: guideway.moving for each in seat.carriages(guideway)}
            for side, feature in sides.items():
                for extent in feature.extents:
                    self._of_dimensions(extent, f"the size of {what}", positive=True)
                label = f"{name}.{guideway.name}.{side}"
                deviations = tuple(
                    Deviation(
                        f"{label}.{COMPONENTS[each.component]}", self.nominal_of(each.span), each.component >= TILT
                    )
                    for each in feature.parameters
                )
                self.zones.append(Zone(label, name, self._own(feature.tolerance), deviations, feature, feature.shape))
                self.seat_zones[seat, guideway.name, side] = self.zones[-1]
            for number, wave in enumerate(guideway.base.waves):
                label = f"{name}.{guideway.name}.wave{number + 1 if number else ''}"
                self.seat_zones[seat, guideway.name, f"wave {number}"] = self._add_term_zone(seat, label, wave)
        for stiffness in seat.stiffness.values():
            self._of_dimensions(stiffness, f"the stiffness of joint {name!r}", positive=True)
        for size, what in seat.sizes.items():
            self._of_dimensions(size, f"{what} of joint {name!r}", positive=True)
        if seat.drive is not None:
            self.seat_zones[seat, "", "drive"] = self._add_interval(f"{name}.drive", name, self._own(seat.drive))
        self._add_terms(seat, seat.terms)

    def _suspect_second_machine(self, seat: Seat) -> None:
        """A joint that is written again, further along its travel, is mostly meant to be the same one."""
        for other, name in self.seats.items():
            is_again = name in self.joints and not seat.name and _is_further_on(seat, other, self.joints[name].symbol)
            if is_again and _tolerances_of(other) & _tolerances_of(seat):
                warn(
                    f"{seat.origin}: this joint has errors of its own, apart from those of joint {name!r}. For the "
                    f"same machine at another pose, write chain.at({name}=...); for another part, give it a name="
                )

    def _add_terms(self, seat: Seat, terms: Sequence[tuple[int, Term]], part_of: str = "") -> None:
        for direction, term in terms:
            stem = ".".join(filter(None, (self.seats[seat], DIRECTIONS[direction], term.kind)))
            taken = {line.name for line in self.lines.get(seat, ())}
            name = next(
                each for count in range(len(taken) + 1) if (each := f"{stem}{count + 1 if count else ''}") not in taken
            )
            if term.travels and seat.coordinate is None:
                raise InputError(f"{name!r} varies along a travel, so it belongs in the errors of a one-axis joint")
            if isinstance(term, Known):
                self._of_pose(term.value, f"the known error {name!r}")
            if term.name and any(
                isinstance(x.term, Drift) != isinstance(term, Drift) for x in self._lines_named(term.name)
            ):
                raise InputError(f"a drift and another known error are both named {term.name!r}; name them apart")
            zone = self._add_term_zone(seat, name, term) if isinstance(term, Toleranced) else None
            self.lines[seat] = (*self.lines.get(seat, ()), ErrorLine(name, direction, term, zone, part_of))
        # The new terms may need more points.
        self.cuts.update({feature: cut_of(self, feature, cut.label) for feature, cut in self.cuts.items()})
        self._add_zone_copies()

    def _lines_named(self, label: str) -> list[ErrorLine]:
        return [line for lines in self.lines.values() for line in lines if line.label == label]

    def _add_term_zone(self, seat: Seat, name: str, term: Toleranced) -> Zone:
        names = [f"{name}.cos", f"{name}.sin"] if isinstance(term, Wave) else [name]
        deviations = tuple(Deviation(each, sympy.Integer(2), term.tolerance.angle) for each in names)
        zone = Zone(name, self.seats[seat], self._own(term.tolerance), deviations, None, term.shape, term.distribution)
        self.zones.append(zone)
        for size in term.sizes:
            self._of_dimensions(size, f"the length of {name!r}", positive=True)
        if isinstance(term, Wave):
            self.waves.append((seat, zone, term))
        return zone

    def _add_zone_copies(self, wanted: Iterable[tuple[str, str]] | None = None) -> None:
        """Backlash and play settle anew at each other pose, and a wave's envelope has no phase there."""
        originals = {zone.name: zone for zone in self.zones}
        for name, label in wanted_copies(self) if wanted is None else wanted:
            if (name, label) not in self.zone_copies:
                zone = originals[name]
                deviations = tuple(dataclasses.replace(x, name=f"{x.name}.{label}") for x in zone.deviations)
                self.zones.append(dataclasses.replace(zone, name=f"{name}.{label}", deviations=deviations))
                self.zone_copies[name, label] = self.zones[-1]

    def _name_seat(self, seat: Seat) -> str:
        """Its own name, or else that of the joint or unknown that moves it."""
        taken = set(self.seats.values())
        if seat.name is not None:
            if seat.name in taken:
                raise InputError(f"duplicate name {seat.name!r}: two joints of the chains have it")
            return seat.name
        symbols = symbols_in(seat.coordinate) if seat.coordinate is not None else ()
        movers = [symbol for symbol in symbols if self.roles[symbol] in ("joint", "unknown")]
        stem = movers[0].name if len(movers) == 1 else f"joint{len(self.seats) + 1}"
        joint = self.joints.get(stem)
        if joint is not None and seat.coordinate == joint.symbol and joint.angle != (seat.free[0] >= TILT):
            declared, fitting = ("rotary", "Revolute") if joint.angle else ("linear", "Prismatic")
            raise InputError(f"joint {stem!r} is declared {declared}, so it belongs in a tg.{fitting}")
        candidates = (stem if count == 1 else f"{stem}#{count}" for count in range(1, len(taken) + 2))
        return next(candidate for candidate in candidates if candidate not in taken)


def _tolerances_of(seat: Seat) -> set[Tolerance | None]:
    of_terms = (term.tolerance for _, term in seat.terms if isinstance(term, Toleranced))
    return {seat.drive, *of_terms, *(guideway.base.tolerance for guideway in seat.guideways)} - {None}


def _is_further_on(seat: Seat, other: Seat, joint: Expression) -> bool:
    """Whether the two follow this joint alike, a fixed way apart."""
    if type(seat) is not type(other) or seat.coordinate is None or other.coordinate is None:
        return False
    way = seat.coordinate - other.coordinate
    return way != 0 and joint in symbols_in(other.coordinate) and joint not in symbols_in(way)
