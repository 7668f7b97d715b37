"""A part of an assembly, and the features that are drawn on it."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tolgen.errors import InputError, warn
from tolgen.model import arguments, twists
from tolgen.model.arguments import Value
from tolgen.model.assembly.controls import frames_of
from tolgen.model.assembly.frames import DatumFrames
from tolgen.model.assembly.sizes import Size, made_sizes
from tolgen.model.assembly.zoning import Zoning
from tolgen.model.drawn import Displaced, DrawnPart, Outline, PartFeature, Pattern
from tolgen.model.sizing import Sizing
from tolgen.model.twists import Direction, Displacement, Motion, Point

Axis = str | Sequence[float]
_RIGHT_ANGLE = math.pi / 2


class Part(Displaced):
    """What `Machine.part` gives. All places are the assembly's nominal ones, and a feature with no callout is perfect.

    Each method that makes a feature also takes its `callouts`: `position`, `profile`, `perpendicularity`,
    `parallelism`, `angularity` or `runout`, as a width or as a `ControlFrame`; with `datums` in their order, a
    `material` condition and a `projected` length. `datum` gives the feature the letter that results call it by.
    """

    def __init__(self, machine: Sizing, record: DrawnPart) -> None:
        self._machine, self._record, self._frames = machine, record, DatumFrames(machine, record)
        self.name = record.name

    def __repr__(self) -> str:
        return f"<Part {self.name!r}>"

    @property
    def displacement(self) -> Displacement:
        return self._record.displacement

    def plane(
        self,
        name: str,
        at: Sequence[Value],
        normal: Axis,
        size: Sequence[Value] | None = None,
        *,
        diameter: Value | None = None,
        along: Axis | None = None,
        **callouts: Any,
    ) -> PartFeature:
        """The flat face `name`, centred `at` a place, with an outward `normal`. It takes `callouts`.

        It is a rectangle of a `size`, or is round with a `diameter`, or else is a small pad that touches at one point.
        The first side runs `along` a direction; by default the sides follow the other two axes in x, y, z order.
        """
        if size is not None and diameter is not None:
            raise InputError(f"plane {name!r} takes a size or a diameter, not both")
        extents = [diameter] if size is None else arguments.items(size, 2, f"the size of plane {name!r}")
        return self._add("plane", name, [at], normal, callouts, extents, along=along)[0]

    def hole(self, name: str, at: Sequence[Value], axis: Axis, diameter: Any = None, **options: Any) -> PartFeature:
        """One hole `name`, `at` a place, along an `axis` and with a `diameter`. The `options` are those of `holes`."""
        return self.holes(name, [at], axis, diameter, **options)[0]

    def holes(
        self,
        name: str,
        at: Sequence[Sequence[Value]],
        axis: Axis,
        diameter: Size | Value | None = None,
        *,
        length: Value | None = None,
        threaded: bool = False,
        **callouts: Any,
    ) -> Pattern:
        """The pattern `name` of holes with a `diameter`, each from a place `at` along the `axis`. It takes `callouts`.

        With no `length` the zone is a disc. A hole that is `threaded` holds a screw of that diameter without play.
        """
        return self._add("hole", name, at, axis, callouts, [length], diameter, threaded=bool(threaded))

    def pin(self, name: str, at: Sequence[Value], axis: Axis, diameter: Any = None, **options: Any) -> PartFeature:
        """One pin `name`, `at` a place, along an `axis` and with a `diameter`. The `options` are those of `pins`."""
        return self.pins(name, [at], axis, diameter, **options)[0]

    def pins(
        self,
        name: str,
        at: Sequence[Sequence[Value]],
        axis: Axis,
        diameter: Size | Value | None = None,
        *,
        length: Value | None = None,
        **callouts: Any,
    ) -> Pattern:
        """The pattern `name` of pins or journals with a `diameter`, each from a place `at` along the `axis`.

        With no `length` the zone is a disc. It takes `callouts`.
        """
        return self._add("pin", name, at, axis, callouts, [length], diameter)

    def slot(
        self,
        name: str,
        at: Sequence[Value],
        axis: Axis,
        along: Axis,
        width: Size | Value | None = None,
        *,
        length: Value | None = None,
        **callouts: Any,
    ) -> PartFeature:
        """The slot `name` of a `width`, for a pin that stands `at` a place and is free `along` a direction.

        Like a hole, it goes through the part along the `axis` for a `length`. It takes `callouts`.
        """
        return self._add("slot", name, [at], axis, callouts, [length], width, along)[0]

    def sphere(self, name: str, at: Sequence[Value], diameter: Any = None, **callouts: Any) -> PartFeature:
        """The ball `name` of a `diameter`, with its centre `at` a place. It takes `callouts`."""
        return self.spheres(name, [at], diameter, **callouts)[0]

    def spheres(self, name: str, at: Sequence[Sequence[Value]], diameter: Any = None, **callouts: Any) -> Pattern:
        """The pattern `name` of balls of a `diameter`, with their centres `at` these places. It takes `callouts`."""
        return self._add("sphere", name, at, "z", callouts, [], diameter)

    def vee(self, name: str, at: Sequence[Value], axis: Axis, along: Axis, **options: Any) -> PartFeature:
        """One groove `name`, for a ball `at` a place. It has an `axis`, runs `along`, and takes `vees`' `options`."""
        return self.vees(name, [at], axis, along=along, **options)[0]

    def vees(
        self,
        name: str,
        at: Sequence[Sequence[Value]],
        axis: Axis,
        *,
        along: Axis | None = None,
        angle: float = _RIGHT_ANGLE,
        **callouts: Any,
    ) -> Pattern:
        """The grooves `name`, for balls whose centres lie `at` these places. They open by an `angle` along the `axis`.

        They run `along` a direction, or by default towards their common middle. Their `callouts` apply to each flank.
        """
        return self._add("vee", name, at, axis, callouts, [], None, along, angle=self._angle(name, angle))

    def cone(
        self, name: str, at: Sequence[Value], axis: Axis, *, angle: float = _RIGHT_ANGLE, **callouts: Any
    ) -> PartFeature:
        """The socket `name`, for a ball `at` a place. It opens by an `angle` along the `axis`, and takes `callouts`."""
        return self._add("cone", name, [at], axis, callouts, [], angle=self._angle(name, angle))[0]

    def _angle(self, name: str, angle: float) -> float:
        if not 0 < arguments.number(angle, f"the angle of {name!r}") < math.pi:
            raise InputError(
                f"the angle of {name!r} must lie between 0 and π, not {angle:g}; for degrees write tg.deg(...)"
            )
        return float(angle)

    def _add(
        self,
        kind: str,
        name: str,
        places: Any,
        direction: Axis,
        callouts: Mapping[str, Any],
        extents: Sequence[Value | None],
        size: Any = None,
        along: Axis | None = None,
        **details: Any,
    ) -> Pattern:
        machine, whole = self._machine, f"{self.name}.{arguments.valid_name(name, kind)}"
        what, callouts = f"{kind} {whole!r}", dict(callouts)
        letter = arguments.valid_name(callouts.pop("datum", name), "datum")
        made = self._places(places, what)
        members = [f"{whole}.{k + 1}" for k in range(len(made))] if len(made) > 1 else [whole]
        if not machine.features.keys().isdisjoint([whole, f"{whole}.1", *members]):
            raise InputError(f"duplicate name {name!r}: part {self.name!r} has a feature of that name already")
        drawn, axis = [tuple(map(machine.nominal_of, each)) for each in made], twists.unit(direction)
        sides = tuple(
            machine._of_dimensions(
                arguments.size(each, f"the extent of {what}"), f"the extent of {what}", positive=True
            )
            for each in extents
            if each is not None
        )
        outlines = []
        for place in drawn:
            runs = self._towards(twists.middle_of(drawn), place, axis) if kind == "vee" and along is None else along
            centre = twists.combined([axis], [sides[0] / 2], place) if sides and kind != "plane" else place
            outlines.append(Outline(kind, centre, axis, self._across(what, axis, runs), sides, **details))
        frames = frames_of(what, outlines[0], callouts)
        if outlines[0].threaded and isinstance(size, Size) and any(each.material for each in frames.values()):
            raise InputError(
                f"{what}: the bonus of a thread is not modelled; give the screw's largest diameter as a number"
            )
        if (
            isinstance(size, Size)
            and size.fit
            and not outlines[0].threaded
            and size.fit.isupper() != (kind in ("hole", "slot"))
        ):
            warn(f"{what} has the fit {size.fit}; that of a hole has a capital letter, and that of a shaft a small one")
        sizes, of_size = made_sizes(machine, size, self.name, name, members, "width" if kind == "slot" else "diameter")
        features = []
        for member, outline, own, ends in zip(members, outlines, sizes, zip(drawn, made, strict=True), strict=True):
            off = (Motion(outline.centre, twists.between(*ends)),) if ends[0] != ends[1] else ()
            features.append(PartFeature(self._record, member, letter, outline, own, off, tuple(of_size)))
        zoning = Zoning(self._frames, name, features, frames)
        pattern = Pattern(map(zoning.toleranced, features))
        machine.features.update({each.name: each for each in pattern})
        machine.drawn += [*of_size, *zoning.drawn]
        return pattern

    def _places(self, given: Any, what: str) -> list[Point]:
        """A coordinate may be a toleranced length, as on a drawing that has ± dimensions."""
        rows = list(given) if isinstance(given, list | tuple | np.ndarray) else []
        if not rows or not all(isinstance(each, list | tuple | np.ndarray) for each in rows):
            raise InputError(f"at= of {what} must be (x, y, z), and for a pattern a list of those; not {given!r}")
        places = [arguments.vector(each, f"the place of {what}") for each in rows]
        for coordinate in (each for place in places for each in place):
            self._machine._own_symbols(coordinate, f"the place of {what}", ("dimension",))
        return places

    def _towards(self, middle: Point, place: Point, axis: Direction) -> list[float]:
        way = np.array([self._machine.at_defaults(each) for each in twists.between(place, middle)])
        way -= (way @ axis) * np.array(axis)
        if np.linalg.norm(way) < twists.ALIGNED:
            raise InputError("a vee in the middle of its pattern needs along=")
        return list(way.tolist())

    def _across(self, what: str, axis: Direction, along: Axis | None) -> tuple[Direction, Direction]:
        if along is not None and not twists.is_square(axis, twists.unit(along)):
            raise InputError(f"{what} must run along a direction that is square to its own")
        return twists.across(axis, None if along is None else twists.unit(along))
