"""Measured errors under their ISO 230-1 names, as known terms of a machine's joints.

Each is of the tool against the workpiece, along or right-handed about the workpiece's axes with every joint at zero.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import sympy

from tolgen.errors import InputError, unknown_name
from tolgen.model.arguments import Expression
from tolgen.model.declarations import Declarations
from tolgen.model.elements import Seat
from tolgen.model.features import TILT
from tolgen.model.layout import Placed, is_serial, layout, lettered_axes, seats_of
from tolgen.model.machine import Machine
from tolgen.model.on_curve import CurvePoints, OnCurve
from tolgen.model.terms import DIRECTIONS, Backlash, Curve, Known, Term

LETTERS = "XYZABC"


@dataclass(frozen=True)
class Component:
    """An error of `joint` in one of six directions: a `location` error is one number, and any other a curve."""

    joint: str
    direction: int
    location: bool = False

    @property
    def name(self) -> str:
        joint = self.joint if len(self.joint) == 1 else f"({self.joint})"
        return f"E{LETTERS[self.direction]}{'0' * self.location}{joint}"

    @property
    def is_angle(self) -> bool:
        return self.direction >= TILT


def with_measured_errors(
    machine: Machine,
    curves: Mapping[Component, Curve],
    locations: Mapping[Component, float],
    measured_at: Mapping[str, float] | None = None,
    reversals: Mapping[Component, float] | None = None,
) -> Machine:
    """A copy with these errors. The curves are against their joints' values, and `reversals` become backlash.

    A slide's shifts are those of its moving part's origin; or with `measured_at`, those of the tool point while the
    other joints stood at that pose, and its turns count from there.
    """
    if machine.calibration and (curves or locations):
        raise InputError(
            f"machine {machine.name!r} is calibrated, and its calibrated errors hold the measured ones already, which "
            "would count twice; read the table into the machine as it is drawn, and calibrate that"
        )
    measured, places = machine.copy(), _places(machine)
    taken = {line.label for lines in machine.lines.values() for line in lines if line.zone is None}

    def add(component: Component, place: Placed, terms: Sequence[tuple[int, Term]], part_of: str = "") -> None:
        if component.name in taken:
            raise InputError(f"machine {machine.name!r} already has a known error {component.name!r}; keep one of them")
        measured._add_terms(place.seat, terms, part_of)

    for component, curve in curves.items():
        place = _place(machine, places.values(), component)
        shares = _in_frame(place, component)
        if measured_at is not None and component.is_angle and not place.seat.turns:
            # A turn at that pose would tilt the other slides' lines, whose own measurements hold it already.
            there = np.interp(measured_at[component.joint], curve.positions, curve.values)
            curve = Curve(curve.positions, [each - there for each in curve.values])
            turn = f"{machine.seats[place.seat]}.{DIRECTIONS[np.abs(shares).argmax()]}.curve"
            add(component, place, _moved_to_tool_point(machine, place, component, curve, measured_at), turn)
        for direction in np.flatnonzero(shares).tolist():
            add(component, place, [(direction, _along(machine, place, component, curve, shares[direction]))])
    for component, value in locations.items():
        place = _place(machine, places.values(), component)
        later = list(places.values())[list(places).index(place.seat) + 1 :]
        error = value * _in_frame(place, component)
        if place.seat.turns:
            sizes = _displaced_axis(machine, place, component, error)
        else:
            sizes = _turned_slide(machine, place, component, error, later)
            if measured_at is not None:  # the measured lines hold the swing of the tool's overhang already
                placed = layout(machine, {**measured_at, component.joint: 0.0})[place.seat]
                swing = np.cross(np.array(sizes[TILT:], dtype=float), placed.frame.T @ (placed.tool - placed.origin))
                sizes[:TILT] = [size - each for size, each in zip(sizes, swing.round(15).tolist(), strict=False)]
        terms = [(k, Known(size, name=component.name)) for k, size in enumerate(sizes)]
        add(component, place, [(k, term) for k, term in terms if not term.value.is_zero])
    for component, size in (reversals or {}).items():
        place = _place(machine, places.values(), component)
        shares = _in_frame(place, component)
        for direction in np.flatnonzero(shares).tolist():
            name = f"{component.name}.reversal" + f".{DIRECTIONS[direction]}" * int(np.count_nonzero(shares) > 1)
            width, label = size * abs(shares[direction]), f"measured reversal of {component.joint}"
            lash = measured.tolerance(name, width, fixed=True, angle=component.is_angle, label=label)
            measured._add_terms(place.seat, [(direction, Backlash(lash))])
            measured.measured_widths.add(name)
    return measured


def positioning_of(machine: Machine, joint: str) -> Component:
    """A joint's error along its own travel, such as EXX or ECC."""
    place = _place(machine, _places(machine).values(), Component(joint, 0))
    return Component(joint, place.nearest + TILT * place.seat.turns)


def squareness_of(machine: Machine, *joints: str) -> tuple[Component, int] | None:
    """The error between two slides, such as EC0Y, and the sign with which it opens the angle between them.

    None unless they are slides at an angle.
    """
    if any(machine.joints[name].angle for name in joints):
        return None
    places = _places(machine).values()
    slides = [(name, _place(machine, places, Component(name, 0))) for name in joints]
    (_, datum), (joint, turned) = sorted(slides, key=lambda each: each[1].nearest)
    if datum.nearest == turned.nearest:
        return None
    about = 3 - datum.nearest - turned.nearest
    sign = int(np.sign(np.cross(datum.direction, turned.direction)[about]))
    return Component(joint, TILT + about, location=True), sign


def checked_pose(machine: Declarations, pose: Mapping[str, float]) -> dict[str, float]:
    """The pose, with the joints that it leaves out at home."""
    for name in pose.keys() - machine.joints.keys():
        raise unknown_name("joint", name, machine.joints)
    return {name: pose.get(name, machine.home_of(name)) for name in machine.joints}


def _places(machine: Machine) -> dict[Seat, Placed]:
    if not is_serial(machine):
        raise InputError(f"errors with ISO 230-1 names need a serial m.tool(...), which {machine.name!r} does not have")
    return layout(machine, {})


def _place(machine: Machine, places: Iterable[Placed], component: Component) -> Placed:
    seats, joint = seats_of(machine, component.joint), machine.joints[component.joint]
    others = {each.symbol for each in machine.joints.values()} - {joint.symbol}
    if len(seats) != 1 or seats[0].turns != joint.angle or seats[0].coordinate.free_symbols & others:
        raise InputError(
            f"{component.name} needs joint {joint.name!r} to move exactly one "
            f"tg.{'Revolute' if joint.angle else 'Prismatic'} of the tool chain, by itself"
        )
    return next(each for each in places if each.seat is seats[0])


def _in_frame(place: Placed, component: Component) -> np.ndarray:
    """A unit of this error in the six directions of the joint's own terms."""
    shares, letter = np.zeros((2, 3)), component.direction % TILT
    # A line's place and tilt are stated in the workpiece's own axes, even if it is slanted.
    axes = np.eye(3) if component.location and letter != place.nearest else lettered_axes(place.direction)
    shares[int(component.is_angle)] = axes[letter] @ place.frame
    return shares.ravel().round(15)


def _along(machine: Machine, place: Placed, component: Component, curve: Curve, share: float) -> Term:
    """A `Curve` goes by the seat's coordinate, which need not be the joint's value."""
    joint, coordinate = machine.joints[component.joint].symbol, machine.nominal_of(place.seat.coordinate)
    if coordinate.free_symbols == {joint} and coordinate.diff(joint).is_number:
        values = [float(share * each) for each in curve.values]
        at_zero, rate = float(coordinate.subs(joint, 0)), float(coordinate.diff(joint))
        return Curve([at_zero + rate * each for each in curve.positions], values, name=component.name)
    return Known(float(share) * _of_joint(joint, curve), name=component.name)


def _moved_to_tool_point(
    machine: Machine, place: Placed, component: Component, curve: Curve, pose: Mapping[str, float]
) -> list[tuple[int, Term]]:
    """Shifts that cancel a slide's turn on the line of measurement, where the measured shifts hold it already."""
    joint = machine.joints[component.joint].symbol
    about = _in_frame(place, component)[TILT:]
    start, end = (layout(machine, {**pose, component.joint: at})[place.seat] for at in (0.0, 1.0))
    first, second = (np.cross(each.frame.T @ (each.tool - each.origin), about) for each in (start, end))
    terms: list[tuple[int, Term]] = []
    for direction, (arm, growth) in enumerate(zip(first.round(9), (second - first).round(9), strict=True)):
        if growth:  # a moving table's origin draws away from the tool
            turn = _of_joint(joint, curve)
            terms.append((direction, Known((arm + growth * joint) * turn, name=component.name)))
        elif arm:
            terms.append((direction, _along(machine, place, component, curve, arm)))
    return terms


def _of_joint(joint: Expression, curve: Curve) -> Expression:
    return OnCurve(CurvePoints(curve.positions, curve.values), joint)


def _turned_slide(
    machine: Machine, place: Placed, component: Component, error: np.ndarray, later: Sequence[Placed]
) -> list[Expression]:
    """A squareness turns the slide's line. It turns what follows too, unless that would move a later joint's line."""
    along, about = place.frame.T @ place.direction, np.eye(3)[component.direction % TILT]
    if (component.direction % TILT == place.nearest) == component.is_angle:
        raise InputError(
            f"{component.name} is no error of a slide, whose line has only two turns across it, and a zero along it"
        )
    if not component.is_angle:
        return error.tolist()
    sideways = [each * machine.nominal_of(place.seat.coordinate) for each in np.cross(error[TILT:], along).tolist()]
    if any(np.linalg.norm(np.cross(each.direction, about)) > 1e-9 for each in later if each.seat.coordinate != 0):
        return [*sideways, 0, 0, 0]
    # The terms of a slide that carries the workpiece come before its motion, so there the turn alone moves its line.
    return [*sideways, *error[TILT:].tolist()] if place.seat.carries == "tool" else error.tolist()


def _displaced_axis(machine: Machine, place: Placed, component: Component, error: np.ndarray) -> list[Expression]:
    """The error motion of a turn about a shifted or tilted line, which is none with the joint at zero."""
    if component.direction % TILT == place.nearest and component.is_angle:
        return error.tolist()
    coordinate = machine.nominal_of(place.seat.coordinate)
    angle = coordinate - coordinate.subs(machine.joints[component.joint].symbol, 0)
    axis, sense = place.frame.T @ place.direction, 1 if place.seat.carries == "tool" else -1
    sizes = []
    for part in (error[:TILT], error[TILT:]):
        across, ahead = (part - axis * (axis @ part)).round(18).tolist(), np.cross(axis, part).round(18).tolist()
        sizes += [
            sense * out * (1 - sympy.cos(angle)) - on * sympy.sin(angle) for out, on in zip(across, ahead, strict=True)
        ]
    return sizes
