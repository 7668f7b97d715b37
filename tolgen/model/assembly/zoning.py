"""From a feature's callouts to its zones, and to how far those let it be off."""

import dataclasses
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy

from tolgen.errors import InputError, warn
from tolgen.model import arguments, shapes, twists
from tolgen.model.arguments import AXES, Expression
from tolgen.model.assembly.controls import RUN_OUT, ControlFrame, locates
from tolgen.model.assembly.frames import DatumFrames, bonus_zone
from tolgen.model.assembly.freedoms import Tilt, Ways, hand_of, located_by
from tolgen.model.drawn import AXIAL_KINDS, Coordinate, DrawnCallout, Outline, PartFeature
from tolgen.model.narrowing import Narrowing
from tolgen.model.placements import InRoundZone
from tolgen.model.positions import length_behind
from tolgen.model.tolerance import Tolerance, require_tolerance
from tolgen.model.twists import Motion
from tolgen.model.zones import GAUGED, Zone

_ANGLES = {"perpendicularity": "square", "parallelism": "parallel"}


@dataclasses.dataclass(frozen=True)
class _Callout:
    characteristic: str
    frame: ControlFrame
    tolerance: Tolerance

    @property
    def keys(self) -> list[tuple]:
        return [each.key for each in self.frame.datums or ()]


class Zoning:
    """Of the like `features` that go by this `name`, under the same `frames`."""

    def __init__(
        self, datums: DatumFrames, name: str, features: Sequence[PartFeature], frames: Mapping[str, ControlFrame]
    ) -> None:
        self.machine, self.part, self.datums, self.features = datums.machine, datums.part.name, datums, features
        self.name, self.outline = f"{self.part}.{name}", features[0].outline
        callouts = [_Callout(each, frame, self._tolerance(each, frame)) for each, frame in frames.items()]
        self.location = next((x for x in callouts if locates(x.characteristic, self.outline)), None)
        self.orientation = next((x for x in callouts if x is not self.location), None)
        self.drawn = [self._as_drawn(name, each) for each in callouts]
        for each in callouts:
            self._check_datums(each)
        if (
            self.location
            and self.orientation
            and self._refines
            and self.orientation.tolerance.value >= self.location.tolerance.value
        ):
            raise InputError(
                f"the {self.orientation.characteristic} of {self.name} is no narrower than its "
                f"{self.location.characteristic}, which holds its tilt already; leave it out"
            )

    def toleranced(self, feature: PartFeature) -> PartFeature:
        projected = next((x.frame.projected for x in (self.location, self.orientation) if x), None)
        zoned = outline = feature.outline
        if projected is not None:
            mouth = outline.ends[0]
            zoned = dataclasses.replace(
                outline, centre=twists.combined([outline.axis], [-projected / 2], mouth), extents=(projected,)
            )
        narrowed = self._narrowed(zoned) if self.orientation else None
        own: list[Motion] = []
        if self.location:
            own += self.datums.of(self.location.frame.datums or ()).displacement
            for number, ways in enumerate(zones := located_by(zoned)):
                name = f"{feature.name}.{self.location.characteristic}" + f".flank{number + 1}" * (len(zones) > 1)
                own += self._located(feature, name, zoned, ways, narrowed)
        elif narrowed:
            own += self._oriented(feature, zoned, narrowed)[2]
        callouts = (*feature.callouts, *self.drawn)
        return dataclasses.replace(feature, own=(*feature.own, *own), callouts=callouts, projected=projected)

    @property
    def _refines(self) -> bool:
        """Whether the orientation's datums are the first of the location's, so that its zone lies square in that."""
        keys = self.orientation.keys if self.orientation else []
        return self.location is not None and keys == self.location.keys[: len(keys)]

    def _located(
        self, feature: PartFeature, name: str, outline: Outline, ways: Ways, narrowed: Ways | None
    ) -> list[Motion]:
        assert self.location is not None
        taken = (
            [any(twists.is_parallel(x.about, y.about) for y in narrowed.tilts) for x in ways.tilts] if narrowed else []
        )
        kept = [
            k for k in range(ways.shape.size) if k < len(ways.shifts) or not (taken and taken[k - len(ways.shifts)])
        ]

        def motion(amounts: Mapping[int, Expression]) -> Motion:
            return ways.motion(outline.centre, tuple(amounts.get(k, sympy.S.Zero) for k in range(ways.shape.size)))

        zone, amounts = self._zone(name, self.location, ways)
        self._add_coordinates(feature, outline, zone, ways)
        all_amounts = [amounts, self._bonus(feature, name, self.location, ways)]
        own = [motion({k: each[k] for k in kept}) for each in all_amounts if each]
        if narrowed is None:
            return own
        tilts, leans, turns = self._oriented(feature, outline, narrowed)
        if not self._refines:
            return own + turns
        is_of_axis, machine = len(ways.shifts) == 2, self.machine
        shape = shapes.ROUND_ZONE if is_of_axis else shapes.INTERVAL if len(kept) == 1 else shapes.DIAMOND
        room, back = machine._add_zone(f"{tilts.name}.room", self.part, tilts.tolerance, shape, GAUGED)
        if is_of_axis:
            is_on = machine._add_marker(f"{tilts.name}.marker", self.part, tilts.tolerance)
            exactly = (InRoundZone(k, each, amounts[:2], leans, is_on) for k, each in enumerate(back))
            back = tuple(machine._define(room.name, each) for each in exactly)
        machine.narrowings.append(Narrowing(tuple(zone.deviations[k].name for k in kept), tilts, room))
        return [*own, *turns, motion(dict(zip(kept, back, strict=True)))]

    def _oriented(
        self, feature: PartFeature, outline: Outline, ways: Ways
    ) -> tuple[Zone, tuple[Expression, ...], list[Motion]]:
        """Its tilts follow the orientation's frame, in the place of the location's."""
        assert self.orientation is not None
        name = f"{feature.name}.{self.orientation.characteristic}"
        zone, amounts = self._zone(name, self.orientation, ways)
        own = [
            ways.motion(outline.centre, x) for x in (amounts, self._bonus(feature, name, self.orientation, ways)) if x
        ]
        if self._refines:
            return zone, amounts, own
        new, old = (self.datums.of(x.frame.datums or () if x else ()) for x in (self.orientation, self.location))
        rows = [twists.row_about(each.about) for each in ways.tilts]
        angles = [twists.seen_by(row, new.displacement) - twists.seen_by(row, old.displacement) for row in rows]
        return (
            zone,
            amounts,
            [*own, Motion(outline.centre, turn=twists.combined((x.about for x in ways.tilts), angles))],
        )

    def _narrowed(self, outline: Outline) -> Ways:
        """The tilts that the orientation holds. Its zone may turn as far as its datums leave it free to."""
        assert self.orientation is not None
        what, (ways,) = f"the {self.orientation.characteristic} of {self.name}", located_by(outline)
        if not ways.tilts:
            raise InputError(f"{what} needs its {'size= or diameter=' if outline.kind == 'plane' else 'length='}")
        free = [x.direction for x in self.datums.of(self.orientation.frame.datums or ()).open if x.through]
        held = [tilt for tilt in ways.tilts if all(twists.is_square(tilt.about, each) for each in free)]
        if len(held) == 2 and outline.kind in AXIAL_KINDS:  # in the order of the shifts that they give the far end
            (first, second), hand = held, hand_of(outline)
            turned = [(second, hand), (first, -hand)]
            return Ways(shapes.ROUND_ZONE, (), tuple(Tilt(x.about, way * x.lever) for x, way in turned))
        if len(held) == 2:
            return Ways(shapes.DIAMOND if ways.shape is shapes.PLANE else shapes.ROUND_ZONE, (), tuple(held))
        if len(free) > 1 or (len(ways.tilts) == 1 and not held):
            raise InputError(f"{what} holds no tilt, since its datums leave the zone free to turn")
        if self.location and (not held or ways.shape not in (shapes.PLANE, shapes.DIAMOND)):
            raise InputError(
                f"{what} holds only one of its tilts, which within its {self.location.characteristic} is not modelled; "
                "add a second datum"
            )
        if held:
            return Ways(shapes.INTERVAL, (), tuple(held))
        about = twists.unit(np.cross(outline.axis, free[0]))
        widths = (abs(float(np.dot(about, each.about))) * each.lever for each in ways.tilts)
        return Ways(
            shapes.INTERVAL, (), (Tilt(about, sum(widths) if ways.shape is shapes.PLANE else ways.tilts[0].lever),)
        )

    def _zone(self, name: str, callout: _Callout, ways: Ways) -> tuple[Zone, tuple[Expression, ...]]:
        tolerance = callout.tolerance
        if ways.shape.size > 1 and tolerance.mean_shift:
            raise InputError(f"{name} has a mean_shift, which only a size has a direction for")
        if ways.shape is shapes.ROUND_FACE and tolerance.distribution != "normal":
            raise InputError(f"{name}: a round face that is {tolerance.distribution} is not modelled; give it a size=")
        return self.machine._add_zone(name, self.part, tolerance, ways.shape)

    def _bonus(self, feature: PartFeature, name: str, callout: _Callout, ways: Ways) -> tuple[Expression, ...]:
        material = callout.frame.material
        return bonus_zone(self.machine, f"{name}.bonus", feature, material, ways.shape) if material else ()

    def _add_coordinates(self, feature: PartFeature, outline: Outline, zone: Zone, ways: Ways) -> None:
        assert self.location is not None
        material, size = self.location.frame.material, length_behind(self.machine, feature.size)
        grows = (outline.kind in ("hole", "slot")) == (material == "maximum")
        for index, direction in enumerate(ways.shifts if outline.kind != "vee" else ()):
            if (axis := twists.in_words(direction))[-1] in AXES:
                self.machine.coordinates[f"{feature.name}.{axis[-1]}"] = Coordinate(
                    zone.name,
                    index,
                    outline.centre[AXES.index(axis[-1])],
                    -1 if axis[0] == "-" else 1,
                    feature.name,
                    *((size.name, 1 if grows else -1) if material and size else ()),
                )

    def _tolerance(self, characteristic: str, frame: ControlFrame) -> Tolerance:
        name, machine = f"{self.name}.{characteristic}", self.machine
        if isinstance(frame.zone, Tolerance):
            tolerance = machine._own(require_tolerance(frame.zone, f"the {characteristic} of {self.name}"))
        else:
            width = arguments.not_negative(frame.zone, f"the {characteristic} of {self.name}")
            if not width:
                warn(f"{arguments.caller()}: {name} is zero, so only a worst case has any error from it")
            options: dict[str, Any] = {"fixed": not width} | frame.options
            tolerance = machine.tolerance(name, width, **options)
        size = self._size_for_cost(frame, locates(characteristic, self.outline))
        machine.callout_sizes[tolerance.name] = (*machine.callout_sizes.get(tolerance.name, ()), *size)
        return tolerance

    def _size_for_cost(self, frame: ControlFrame, is_location: bool) -> list[Expression]:
        """The feature's own extents, and how far a location reaches: across the pattern, and to its datums."""
        features, nominal = self.features, self.machine.nominal_of
        sizes = [*self.outline.extents, *([] if features[0].size is None else [nominal(features[0].size)])]
        others = [*features, *(each for datum in frame.datums or () for each in datum.features)]
        ways = [twists.between(a.outline.centre, b.outline.centre) for a, b in itertools.product(features, others)]
        if is_location:
            sizes.append(max((sympy.sqrt(twists.dot(x, x)) for x in ways), key=self.machine.at_defaults))
        return [each for each in sizes if each != 0]

    def _check_datums(self, callout: _Callout) -> None:
        what, datums = f"the {callout.characteristic} of {self.name}", callout.frame.datums or ()
        self.datums.of(datums)
        if callout.characteristic == RUN_OUT:
            axes = [x.outline for datum in datums for x in datum.features if x.outline.kind in AXIAL_KINDS]
            if not any(self._is_coaxial(each) for each in axes):
                raise InputError(f"{what} needs a datum axis that it lies about")
        elif angle := _ANGLES.get(callout.characteristic):
            primary = datums[0].features[0].outline
            (own, is_flat), (other, on_flat) = _direction(self.outline), _direction(primary)
            agrees = twists.is_parallel if (is_flat == on_flat) == (angle == "parallel") else twists.is_square
            if not agrees(own, other):
                raise InputError(f"{what}: it is not drawn {angle} to {datums[0]}; for another angle write angularity=")

    def _is_coaxial(self, datum: Outline) -> bool:
        apart = [self.machine.at_defaults(x) for x in twists.between(datum.centre, self.outline.centre)]
        is_on_axis = np.linalg.norm(np.cross(apart, datum.axis)) <= twists.ALIGNED * max(math.hypot(*apart), 1.0)
        return twists.is_parallel(datum.axis, self.outline.axis) and (self.outline.kind == "plane" or bool(is_on_axis))

    def _as_drawn(self, name: str, callout: _Callout) -> DrawnCallout:
        frame, datums = callout.frame, callout.frame.datums or ()
        is_round = self.outline.kind in (*AXIAL_KINDS, "sphere", "cone") and callout.characteristic != RUN_OUT
        if callout is self.orientation and is_round:
            free = [x.direction for x in self.datums.of(datums).open if x.through]
            is_round = all(twists.is_parallel(each, self.outline.axis) for each in free)
        return DrawnCallout(
            self.part,
            name,
            len(self.features),
            callout.characteristic,
            callout.tolerance.name,
            is_round,
            frame.material,
            frame.projected,
            tuple(map(str, datums)),
            frozenset(each.name for datum in datums for each in datum.features),
        )


def _direction(outline: Outline) -> tuple[twists.Direction, bool]:
    """Its axis, or the normal of its plane; and whether it is such a normal."""
    return (outline.across[1], True) if outline.kind == "slot" else (outline.axis, outline.kind == "plane")
