"""A machine's records: what has been declared, under which names, and what each symbol stands for."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import sympy

from tolgen.errors import InputError
from tolgen.model import arguments
from tolgen.model.arguments import Expression, Value
from tolgen.model.chain_ends import symbols_in
from tolgen.model.classes import Classes
from tolgen.model.elements import Chain, Prismatic, Seat, expressions_of, flatten
from tolgen.model.features import COMPONENTS, TILT
from tolgen.model.quantities import Closure, Dimension, Joint, Length, Output, Unknown
from tolgen.model.requirements import Requirement
from tolgen.model.terms import DIRECTIONS, Drift, Known, Slope, Term, Toleranced, Wave
from tolgen.model.tolerance import Tolerance
from tolgen.model.zones import Deviation, Scatter, Zone, scatter
from tolgen.units import factor

if TYPE_CHECKING:
    from tolgen.model.chart import Chart


@dataclass(frozen=True, eq=False)
class Line:
    """A term of a joint's error motion, under a name such as "X.x.slope". It has a zone if it scatters."""

    name: str
    direction: int
    term: Term
    zone: Zone | None

    @property
    def label(self) -> str:
        return self.term.name or self.name


@dataclass(frozen=True)
class CalibrationRecord:
    """Where a calibrated machine comes from. `before` and `after` are RMS errors, on the poses `judged_on`."""

    source: str
    readings: int
    before: float
    after: float
    judged_on: str


class Declarations:
    """The part of `Machine` that the compiler and the studies read. All is in the order of declaration."""

    def __init__(self, name: str, units: str, seating: str, defect_rate: float | None) -> None:
        self.name = name
        self.origin = arguments.caller()
        self.units = units
        self.seating = seating
        self.defect_rate = defect_rate
        self.joints: dict[str, Joint] = {}
        self.dimensions: dict[str, Dimension] = {}
        self.tolerances: dict[str, Tolerance] = {}
        self.lengths: dict[str, Length] = {}
        self.unknowns: dict[str, Unknown] = {}
        self.outputs: dict[str, Output] = {}
        self.closures: list[Closure] = []
        self.requirements: list[Requirement] = []
        self.chains: list[Chain] = []
        self.charts: list[Chart] = []
        self.tool_chain: Chain | None = None
        self.home_pose: dict[str, float] = {}
        # Expressions that are not positive inside the workspace.
        self.region: list[Expression] = []
        # Expressions of dimensions that must be positive, with what each one is.
        self.positive_sizes: dict[Expression, str] = {}
        self.seats: dict[Seat, str] = {}
        self.zones: list[Zone] = []
        self.length_zones: dict[str, Zone] = {}
        # By seat, guide-way and side; a drive is under (seat, "", "drive").
        self.seat_zones: dict[tuple[Seat, str, str], Zone] = {}
        self.lines: dict[Seat, tuple[Line, ...]] = {}
        self.waves: list[tuple[Seat, Zone, Wave]] = []
        self.accuracy_classes: dict[str, Classes] = {}
        self.zero_pose: dict[str, Expression] = {}
        self.force: tuple[Expression, ...] = ()
        self.compensated: dict[str, Expression] = {}
        # The tolerances whose drawn limits a position's bonus counts from.
        self.bonus_givers: set[str] = set()
        self.calibration: CalibrationRecord | None = None
        # The waves whose phase is left out, by the names of their zones.
        self.enveloped: frozenset[str] = frozenset()
        # For each zone that was otherwise when the work zero was taken, by name: the zone that stands for it then.
        self.twins: dict[str, Zone] = {}
        # What a user should be told about how this machine was read or what it assumes.
        self.notes: list[str] = []
        self._roles: dict[Expression, str] = {}

    def __repr__(self) -> str:
        counts = (f"{len(getattr(self, kind))} {kind}" for kind in ("joints", "tolerances", "outputs"))
        return f"<Machine {self.name!r}: {', '.join(counts)}>"

    @property
    def mm_per_unit(self) -> float:
        return factor(self.units, "mm")

    @property
    def deviations(self) -> list[Deviation]:
        return [deviation for zone in self.zones for deviation in zone.deviations]

    def scatter(self, zone: Zone) -> Scatter:
        return scatter(zone, self.defect_rate)

    def size_of(self, tolerance: Tolerance) -> Expression | None:
        """The size for the default cost and the IT grade: as stated, or else the largest of what it applies to."""
        if tolerance.size is not None or tolerance.angle:
            return tolerance.size
        sizes = [abs(length.nominal) for length in self.lengths.values() if length.tolerance is tolerance]
        for zone in self.zones:
            if zone.feature and zone.tolerance is tolerance:
                sizes += map(self.nominal_of, zone.feature.extents)
        for term in (line.term for lines in self.lines.values() for line in lines):
            if isinstance(term, Slope) and term.tolerance is tolerance:
                sizes.append(self.nominal_of(term.over))
        if not sizes:  # an operation works on the size of what it makes
            made = (self.size_of(each) for each in self.tolerances.values() if tolerance in each.made_by)
            sizes = [size for size in made if size is not None]
        return sympy.Max(*dict.fromkeys(sizes), evaluate=False) if sizes else None

    def nominal_of(self, expression: Expression) -> Expression:
        """The expression with every length at its nominal."""
        roles = self._roles
        if expression.is_Number:
            return expression
        return expression.xreplace(
            {x: sympy.S.Zero if roles.get(x) == "deviation" else x for x in symbols_in(expression)}
        )

    def at_defaults(self, expression: Expression) -> float:
        """The value of an expression of dimensions."""
        if not expression.is_number:
            named = (self.dimensions[each.name] for each in expression.free_symbols if self._roles[each] == "dimension")
            value = self.nominal_of(expression).xreplace({each.symbol: sympy.Float(each.default) for each in named})
            return arguments.number(value, str(expression))
        return arguments.number(expression, "a size")

    def _symbol(self, name: str, role: str) -> Expression:
        symbol = arguments.Symbol(name, real=True)
        self._roles[symbol] = role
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

    def _known(self, expression: Expression, what: str, roles: Sequence[str] = ()) -> Expression:
        for symbol in sorted(symbols_in(expression), key=str):
            role = self._roles.get(symbol)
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
        result = self._known(arguments.expression(value, what), what, ("joint", "dimension"))
        if result != self.nominal_of(result):
            raise InputError(f"{what} holds a toleranced length, so it is not known; give the tolerance as a term")
        return result

    def _of_dimensions(self, value: Value, what: str, positive: bool = False) -> Expression:
        result = self.nominal_of(self._known(arguments.expression(value, what), what, ("dimension",)))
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

    def _add_interval(self, name: str, part: str, tolerance: Tolerance) -> Zone:
        self.zones.append(Zone(name, part, tolerance, (Deviation(name, sympy.Integer(2), tolerance.angle),)))
        return self.zones[-1]

    def _add_chain(self, name: str, elements: Sequence[Any]) -> Chain:
        chain = Chain(name, flatten(elements))
        for element in chain.elements:
            for expression in expressions_of(element):
                self._known(expression, f"an element of the chain {name!r}")
            if isinstance(element, Seat) and element not in self.seats:
                self._add_seat(element)
        self._roles.update(dict.fromkeys(chain.symbols, "chain end"))
        self.chains.append(chain)
        return chain

    def _add_seat(self, seat: Seat) -> None:
        name = self._name_seat(seat)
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

    def _add_terms(self, seat: Seat, terms: Sequence[tuple[int, Term]]) -> None:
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
            self.lines[seat] = (*self.lines.get(seat, ()), Line(name, direction, term, zone))
        self._add_twins()

    def _lines_named(self, label: str) -> list[Line]:
        return [line for lines in self.lines.values() for line in lines if line.label == label]

    def _add_term_zone(self, seat: Seat, name: str, term: Toleranced) -> Zone:
        names = [f"{name}.cos", f"{name}.sin"] if isinstance(term, Wave) else [name]
        deviations = tuple(Deviation(each, sympy.Integer(2), term.tolerance.angle) for each in names)
        zone = Zone(name, self.seats[seat], self._own(term.tolerance), deviations, None, term.shape, term.distribution)
        self.zones.append(zone)
        if isinstance(term, Wave | Slope):
            self._of_dimensions(
                term.over if isinstance(term, Slope) else term.wavelength, f"the length of {name!r}", True
            )
        if isinstance(term, Wave):
            self.waves.append((seat, zone, term))
        return zone

    def _add_twins(self) -> None:
        """Backlash and play settle anew after the work zero is taken, and an envelope forgets the phase there."""
        for zone in list(self.zones) if self.zero_pose else ():
            anew = zone.distribution is not None or zone.name in self.enveloped
            if anew and zone.name not in self.twins and zone not in self.twins.values():
                deviations = tuple(dataclasses.replace(x, name=f"{x.name}.at_zero") for x in zone.deviations)
                self.twins[zone.name] = dataclasses.replace(zone, name=f"{zone.name}.at_zero", deviations=deviations)
                self.zones.append(self.twins[zone.name])

    def _name_seat(self, seat: Seat) -> str:
        """Its own name, or else that of the joint or unknown that moves it."""
        taken = set(self.seats.values())
        if seat.name is not None:
            if seat.name in taken:
                raise InputError(f"duplicate name {seat.name!r}: two joints of the chains have it")
            return seat.name
        symbols = symbols_in(seat.coordinate) if seat.coordinate is not None else ()
        movers = [symbol for symbol in symbols if self._roles[symbol] in ("joint", "unknown")]
        stem = movers[0].name if len(movers) == 1 else f"joint{len(self.seats) + 1}"
        joint = self.joints.get(stem)
        if joint is not None and seat.coordinate == joint.symbol and joint.angle != (seat.free[0] >= TILT):
            declared, fitting = ("rotary", "Revolute") if joint.angle else ("linear", "Prismatic")
            raise InputError(f"joint {stem!r} is declared {declared}, so it belongs in a tg.{fitting}")
        candidates = (stem if count == 1 else f"{stem}#{count}" for count in range(1, len(taken) + 2))
        return next(candidate for candidate in candidates if candidate not in taken)
