"""A seat as rigid steps: its motion, the errors that its guide-ways give it, and its own error motion."""

from collections.abc import Callable, Sequence

from tolgen.compiler import error_motions, rigid, seating
from tolgen.compiler.graph import Node, Substitution
from tolgen.compiler.lower import Lowering
from tolgen.compiler.rigid import Shift, Step, Turn, Vector
from tolgen.compiler.sites import Sites
from tolgen.model.arguments import Expression
from tolgen.model.declarations import ErrorLine
from tolgen.model.elements import Move, Prismatic, Revolute, Seat, Translate
from tolgen.model.features import Guideway
from tolgen.model.model import Model
from tolgen.model.terms import Curve, Drift, Known, Slope, Wave
from tolgen.model.zones import Zone


class Seats:
    """`nominal` takes the errors out of a node, and `at_defaults` puts in the default dimensions."""

    def __init__(
        self,
        machine: Model,
        sites: Sites,
        lower: Lowering,
        nominal: Callable[[Node], Node],
        at_defaults: Substitution,
    ) -> None:
        self.machine, self.sites, self.graph, self.lower = machine, sites, sites.graph, lower
        self.nominal, self.at_defaults = nominal, at_defaults
        self.index = {deviation.name: index for index, deviation in enumerate(machine.deviations)}
        # What must be positive for a fit to be that of the default dimensions, with the rule in words.
        self.sizes: list[tuple[str, Node]] = []
        # By the name of an enveloped wave whose phase counts at other poses: its seat, and an input for its coordinate.
        self.phases: dict[str, tuple[Seat, Node]] = {}
        # By the name of a seat: each error that gives way, with its stiffness.
        self.springs: dict[str, tuple[tuple[Node, Node], ...]] = {}

    def move(self, move: Move) -> Step:
        if isinstance(move, Translate):
            return Shift(tuple(map(self.lower, move.shift)))
        return Turn(move.direction, self.lower(move.angle))

    def steps(self, seat: Seat) -> list[Step]:
        motion, carries_tool = [self.move(move) for move in seat.own_motion()], seat.carries == "tool"
        driven, own = motion + self._drive_error(seat), self._error_motion(seat)
        # The error motion acts at the moving part's origin, along the base's axes.
        driven = own + driven if isinstance(seat, Revolute) == carries_tool else driven + own
        intended = [step.with_nodes(self.nominal) for step in motion] if seat.groups else []
        to_moving_frame = rigid.inverse(intended) if carries_tool else intended
        if self.machine.seating == "fit":
            moved = rigid.displacement(self.sites.add(self._fitted(seat, to_moving_frame)))
            steps = driven + moved if carries_tool else rigid.inverse(moved) + driven
        else:
            sides = ("base", "moving") if carries_tool else ("moving", "base")
            first, second = (
                rigid.displacement(self.sites.add(self._by_priority(seat, side, to_moving_frame))) for side in sides
            )
            steps = first + driven + rigid.inverse(second)
        slant = [self.move(seat.slant)] if seat.slant else []
        return slant + steps + rigid.inverse(slant)

    def deviations(self, zone: Zone) -> Vector:
        """A zone's deviations, times the share of them that compensation leaves."""
        share = self.graph.one if zone.is_play else self._residual(zone.name, zone.tolerance.name)
        return tuple(share * self.graph.input("delta", self.index[each.name]) for each in zone.deviations)

    def _residual(self, *names: str | None) -> Node:
        share = self.machine.residual_of(*names)
        return self.graph.one if share is None else self.lower(share)

    def _steady(self, expressions: Sequence[Expression]) -> list[Node]:
        return [self.lower(self.machine.nominal_of(each)) for each in expressions]

    def coordinate(self, seat: Seat) -> Node:
        return self.nominal(self.lower(seat.coordinate))

    def _drive_error(self, seat: Seat) -> list[Step]:
        if seat.drive is None:
            return []
        (deviation,) = self.deviations(self.machine.seat_zones[seat, "", "drive"])
        along = tuple(deviation * seat.sign * (component in seat.free) for component in range(6))
        return rigid.displacement(self.sites.add(along))

    def _error_motion(self, seat: Seat) -> list[Step]:
        machine = self.machine
        lines, stiffness = (
            machine.lines.get(seat, ()),
            machine.stiffness_of(seat) if machine.force or machine.masses else {},
        )
        if not lines and not stiffness:
            return []
        scattering = [[self._scattering(seat, each) for each in lines if each.direction == k] for k in range(6)]
        used = frozenset({*stiffness, *(each.direction for each in lines)})
        errors = self.sites.add(tuple(map(self.graph.total, scattering)), used)
        for line in lines:
            if isinstance(line.term, Drift):
                self.sites.drifts.add(line.label)
            if isinstance(line.term, Known | Curve):
                names = line.part_of or line.name, line.term.name
                share = self.graph.one if isinstance(line.term, Drift) else self._residual(*names)
                self.sites.add_known(line.label, errors[line.direction], share * self._known(seat, line.term))
        if stiffness:
            springs = zip((errors[k] for k in stiffness), self._steady(list(stiffness.values())), strict=True)
            self.springs[machine.seats[seat]] = tuple(springs)
        return rigid.displacement(errors)

    def _known(self, seat: Seat, term: Known | Curve) -> Node:
        if isinstance(term, Known):
            return self.lower(term.value)
        return self.graph.apply("curve", self.graph.points(term.positions, term.values), self.coordinate(seat))

    def _scattering(self, seat: Seat, line: ErrorLine) -> Node:
        if line.zone is None:
            return self.graph.zero
        term, deviations = line.term, self.deviations(line.zone)
        if isinstance(term, Wave):
            return self.graph.dot(deviations, self._phase(term, self._along_wave(seat, line.zone)))
        if isinstance(term, Slope):
            return deviations[0] * (self.coordinate(seat) / self._steady([term.over])[0])
        return deviations[0]

    def _along_wave(self, seat: Seat, zone: Zone) -> Node:
        """An envelope has no phase at the present pose."""
        if zone.name not in self.machine.enveloped:
            return self.coordinate(seat)
        if not (self.machine.visited or self.machine.has_tables):
            return self.graph.zero
        return self.phases.setdefault(zone.name, (seat, self.graph.input("phase", len(self.phases))))[1]

    def _phase(self, wave: Wave, at: Node) -> tuple[Node, Node]:
        return error_motions.phase(self._steady([wave.wavelength])[0], at)

    def _at_origin(self, guideway: Guideway, components: dict[int, Node]) -> Vector:
        """A deviation at a guide-way's centre, carried to the joint's origin."""
        columns = [self._steady(guideway.carry(component)) for component in components]
        return tuple(self.graph.dot(row, components.values()) for row in zip(*columns, strict=True))

    def _feature(self, seat: Seat, guideway: Guideway, side: str) -> Vector:
        deviations = self.deviations(self.machine.seat_zones[seat, guideway.name, side])
        return self._at_origin(guideway, dict(zip(guideway.held, deviations, strict=True)))

    def _waves(self, seat: Seat, carriage: Guideway) -> Vector:
        """How a rail's waves displace a carriage, carried to the moving part's origin."""
        total: Vector = (self.graph.zero,) * 6
        for number, wave in enumerate(carriage.base.waves):
            assert isinstance(seat, Prismatic) and carriage.base.axis is not None
            along, normal = seat.index, carriage.base.axis
            zone = self.machine.seat_zones[seat, carriage.name, f"wave {number}"]
            travelled = self._along_wave(seat, zone) * (seat.sign if seat.carries == "tool" else -seat.sign)
            extent = carriage.moving.extents[int(along > 3 - along - normal)]
            wavelength, place, length = self._steady([wave.wavelength, carriage.at[along], extent])
            turned = self._phase(wave, travelled)
            local = error_motions.under_carriage(
                self.graph, self.deviations(zone), turned, wavelength, place, length, (along, normal)
            )
            total = rigid.added(total, self._at_origin(carriage, dict(enumerate(local))))
        return total

    def _by_priority(self, seat: Seat, side: str, to_moving_frame: Sequence[Step]) -> Vector:
        def displacement(guideway: Guideway) -> Vector:
            carriages = seat.carriages(guideway)
            rail: Vector = (self.graph.zero,) * 6
            if side == "moving":
                parts = [self._feature(seat, each, each.side) for each in carriages]
            else:
                parts = [rigid.carried(rigid.inverse(to_moving_frame), self._waves(seat, each)) for each in carriages]
                rail = self._feature(seat, guideway, "base")
            return rigid.added(
                rail, tuple(self.graph.total(each) / len(carriages) for each in zip(*parts, strict=True))
            )

        carried = {guideway: displacement(guideway) for guideway in seat.guideways}
        return seating.by_priority(self.graph, seat.groups, carried.__getitem__)

    def _fitted(self, seat: Seat, to_moving_frame: Sequence[Step]) -> Vector:
        """The moving part's displacement in its own frame, where the shape of its features stays the same."""

        def gaps(guideway: Guideway) -> list[seating.Gap]:
            rail, found = rigid.carried(to_moving_frame, self._feature(seat, guideway, "base")), []
            for carriage in seat.carriages(guideway):
                base = rigid.added(rail, self._waves(seat, carriage))
                mismatch = [a - b for a, b in zip(base, self._feature(seat, carriage, carriage.side), strict=True)]
                terms = (self._steady([weight, *row]) for weight, row in carriage.gaps())
                found += [seating.Gap(weight, row, self.graph.dot(row, mismatch)) for weight, *row in terms]
            return found

        groups = [[gap for guideway in group for gap in gaps(guideway)] for group in seat.groups]
        displacement, valid, _ = seating.by_fit(self.graph, groups, seat.free, self.at_defaults)
        if not valid.is_constant:
            name = self.machine.seats[seat]
            self.sizes.append((f"each group of joint {name!r} must hold what it holds by default", valid))
        return displacement
