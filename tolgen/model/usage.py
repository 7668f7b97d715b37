"""How a machine is used: where parts lie and are touched off, what loads the tool, and what the control corrects."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any

import sympy

from tolgen.errors import InputError, unknown_name, warn
from tolgen.model import arguments
from tolgen.model.arguments import Expression, Value
from tolgen.model.declarations import Load, Mass, WorkVolume
from tolgen.model.elements import Chain, Seat
from tolgen.model.sealing import FrozenDict
from tolgen.model.sizing import Sizing
from tolgen.model.terms import DIRECTIONS, Backlash, stiffness_of, terms_of
from tolgen.model.tolerance import Tolerance


class Usage(Sizing):
    """The methods of `Machine` that say how it is used."""

    def work_zero(self, pose: Mapping[str, Value] | None = None, /, **joints: Value) -> None:
        """Where the operator touches off, as a mapping `pose` or by `joints`. The tool's error counts from there.

        A joint left out is at home. Each number becomes the dimension `work_zero.JOINT`.
        """
        self._tool("a work zero")
        given = {**(pose or {}), **joints}
        for name in given.keys() - self.joints.keys():
            raise unknown_name("joint", name, self.joints)
        self.zero_pose, self.unstated_at_zero = {}, self.joints.keys() - given.keys()
        for name, joint in self.joints.items():
            what, own = f"the work zero of joint {name!r}", f"work_zero.{name}"
            value = self._exact(given.get(name, self.home_of(name)), what, "use a dimension")
            low, at, high = (self.at_defaults(each) for each in (joint.low, value, joint.high))
            if joint.angle and abs(at) > math.tau and not low - 1e-9 <= at <= high + 1e-9:
                hint = "angles are in radians here, so write tg.deg(...)"
                raise InputError(f"{what}, {at:g}, lies outside its travel, {low:g} to {high:g}; {hint}")
            if value.is_number and own in self.dimensions:
                self.dimensions[own] = dataclasses.replace(self.dimensions[own], default=at)
            elif value.is_number:
                self._refuse_taken(own, "dimension")
                self._dimension(own, at, joint.angle)
            self.zero_pose[name] = self.dimensions[own].symbol if value.is_number else value
        self._add_zone_copies()

    def work_box(self, x: Any = None, y: Any = None, z: Any = None) -> None:
        """Narrow the workspace to a box on the table. Each of `x`, `y` and `z` is (low, high), or left out."""
        self._add_work_volume(self._box(x, y, z))

    def work_cylinder(self, diameter: Value, z: Any = None, *, centre: Sequence[Value] = (0, 0)) -> None:
        """Like `work_box`, for an upright cylinder of this `diameter` and range `z`, about the point `centre`."""
        tool, radius = (
            self._tool("a work cylinder"),
            self._of_dimensions(diameter, "the work cylinder's diameter", True) / 2,
        )
        x, y = (
            self._of_dimensions(each, "the work cylinder's centre") for each in arguments.items(centre, 2, "a centre")
        )
        wall, box = (tool.x - x) ** 2 + (tool.y - y) ** 2 - radius**2, self._box(None, None, z)
        self._add_work_volume(WorkVolume(box.point, (wall, *box.conditions), box.ranges, 2 * radius, (x, y)))

    def load(
        self, force: Sequence[Value] | None = None, *, moment: Sequence[Value] | None = None, name: str | None = None
    ) -> None:
        """A `force` and a `moment` on the tool point, in the workpiece's frame. Joints give way by their `stiffness`.

        Loads add up if each has a `name` of its own.
        """
        self._tool("a load")
        if force is None and moment is None:
            raise InputError("a load needs force= or moment=")
        key, parts = "" if name is None else arguments.valid_name(name, "load"), []
        for given, what in ((force, "the force of the load"), (moment, "the moment of the load")):
            vector = arguments.vector((0, 0, 0) if given is None else given, what)
            parts.append(tuple(self._of_pose(each, what) for each in vector))
        if key in self.loads:
            earlier = f"the earlier load {key!r}" if key else "the earlier one"
            warn(f"{arguments.caller()}: this load replaces {earlier}; to add them up, give each a name= of its own")
        self.loads[key] = Load(*parts)
        totals = [sympy.Add(*each) for each in zip(*((*x.force, *x.moment) for x in self.loads.values()), strict=True)]
        self.force, self.moment = tuple(totals[:3]), () if all(x.is_zero for x in totals[3:]) else tuple(totals[3:])

    def compensate(self, *names: str, residual: Value = 0) -> None:
        """The control corrects these errors, and the share `residual` of each remains. Drift, load and play remain.

        The `names` are of tolerances, joints or offsets, or of a line or a direction of one, such as "X.x".
        """
        share = self._exact(residual, "the residual of a compensation", "use a dimension")
        if not names or not 0 <= self.at_defaults(share) <= 1:
            raise InputError("compensate takes names, and as residual= the share that remains, from 0 to 1")
        self.compensated |= {arguments.valid_name(name, "compensated error"): share for name in names}

    def add_errors(self, joint: str, errors: Mapping[str, Any]) -> None:
        """Further terms for the `joint` or offset of this name, as its own `errors` takes them."""
        self._add_terms(self._seat_named(joint), terms_of(errors, f"joint {joint!r}"))

    def add_stiffness(self, joint: str, stiffness: Value | Mapping[str, Value]) -> None:
        """The `stiffness` of the `joint` or offset of this name: by direction, or one for its drive.

        That is a force per length, or a moment per radian. It takes the place of any that the joint has there.
        """
        seat, what = self._seat_named(joint), f"joint {joint!r}"
        given = stiffness_of(stiffness if isinstance(stiffness, Mapping) else {self._own_way(seat): stiffness}, what)
        for each in given.values():
            self._of_dimensions(each, f"the stiffness of {what}", positive=True)
        self.added_stiffness[joint] = FrozenDict({**self.added_stiffness.get(joint, {}), **given})

    def add_backlash(self, joint: str, backlash: float | Tolerance) -> None:
        """The `backlash` in the drive of this `joint`: a tolerance, or a number for the fixed one `JOINT.backlash`."""
        way = self._own_way(self._seat_named(joint))
        if not isinstance(backlash, Tolerance):
            backlash = self.tolerance(f"{joint}.backlash", backlash, angle=way in "abc", fixed=True)
        self.add_errors(joint, {way: Backlash(backlash)})

    def mass(self, joint: str, kilograms: Value, at: Sequence[Value] = (0, 0, 0)) -> None:
        """The link that this `joint` moves has so many `kilograms`, with their centre `at` this point of its frame.

        Joints give way to them by their stiffness, whose forces must then be newtons.
        """
        seat = self._seat_named(joint)
        chain = next(each for each in (self.tool_chain, *self.chains) if each and seat in each.elements)
        self._add_mass(kilograms, at, chain, joint)

    def payload(self, kilograms: Value, at: Sequence[Value] = (0, 0, 0)) -> None:
        """The tool carries so many `kilograms`, with their centre `at` this point of its frame. This is a load."""
        self._add_mass(kilograms, at, self._tool("a payload"), None)

    def set_gravity(self, direction: str | Sequence[float]) -> None:
        """The `direction` in which masses pull, in the frame of the machine's bed. It is "-z" unless it is set."""
        self.gravity = arguments.direction(direction)

    def _add_mass(self, kilograms: Value, at: Sequence[Value], chain: Chain, seat: str | None) -> None:
        what = f"the mass on joint {seat!r}" if seat else "the payload"
        amount = self._exact(kilograms, what, "use a dimension")
        arguments.not_negative(self.at_defaults(amount), what)
        place = tuple(self._of_dimensions(each, f"the place of {what}") for each in arguments.vector(at, what))
        self.masses.append(Mass(amount, place, self.chains.index(chain), seat))

    def _seat_named(self, name: str) -> Seat:
        seats = {each: seat for seat, each in self.seats.items()}
        if name not in seats:
            raise unknown_name("joint of the chains", name, seats)
        return seats[name]

    def _own_way(self, seat: Seat) -> str:
        if seat.coordinate is None:
            raise InputError(f"{self.seats[seat]!r} does not move along one axis, so it has no drive; name a direction")
        return DIRECTIONS[seat.free[0]]

    def _box(self, *ends_by_axis: Any) -> WorkVolume:
        point, conditions, ranges = tuple(self._tool("a work box").position), list[Expression](), []
        for ends, coordinate, axis in zip(ends_by_axis, point, "xyz", strict=True):
            if ends is not None:
                what = f"the work box in {axis}"
                low, high = (self._of_dimensions(each, what) for each in arguments.items(ends, 2, what))
                self._of_dimensions(high - low, f"the size of {what}", positive=True)
                conditions += [low - coordinate, coordinate - high]
                ranges.append((axis, low, high))
        return WorkVolume(point, tuple(conditions), tuple(ranges))

    def _add_work_volume(self, volume: WorkVolume) -> None:
        if volume.conditions:
            self.region += volume.conditions
            self.work_volumes.append(volume)

    def _tool(self, what: str) -> Chain:
        if self.tool_chain is None:
            raise InputError(f"{what} needs a tool; declare m.tool(...) first")
        return self.tool_chain
