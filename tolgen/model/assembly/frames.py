"""The frame of some datums, which is seated on their features in order."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy

from tolgen.errors import InputError
from tolgen.model import twists
from tolgen.model.arguments import Expression
from tolgen.model.assembly.controls import LOCATIONS, Datum
from tolgen.model.assembly.freedoms import located_by, rows_of
from tolgen.model.drawn import DrawnPart, PartFeature
from tolgen.model.features import COMPONENTS
from tolgen.model.placements import Gap, OfSeating, Seating, Six, Written
from tolgen.model.positions import bonus_giver, bonus_of
from tolgen.model.shapes import Shape
from tolgen.model.sizing import Sizing
from tolgen.model.twists import NOWHERE, Displacement, Freedom, Hold, Motion
from tolgen.model.zones import GAUGED


@dataclass(frozen=True)
class DatumFrame:
    """It is off by this `displacement` within its part. In the freedoms that it leaves `open`, it lies as drawn."""

    displacement: Displacement
    open: tuple[Freedom, ...]


class DatumFrames:
    """Those of one part. Callouts with the same datums share a frame, and so shift together."""

    def __init__(self, machine: Sizing, part: DrawnPart) -> None:
        self.machine, self.part, self._frames = machine, part, dict[tuple, DatumFrame]()

    def of(self, datums: Sequence[Datum]) -> DatumFrame:
        if (key := tuple(each.key for each in datums)) not in self._frames:
            self._frames[key] = self._anew(datums) if datums else DatumFrame((), ())
        return self._frames[key]

    def _anew(self, datums: Sequence[Datum]) -> DatumFrame:
        machine, name = self.machine, f"{self.part.name}.{'|'.join(map(str, datums))}"
        for feature in (each for datum in datums for each in datum.features):
            if feature.part is not self.part:
                raise InputError(f"the datum {feature} is not a feature of part {self.part.name!r}")
        groups = [self._gaps(datums, place) for place in range(len(datums))]
        centre = twists.middle_of([each.outline.centre for each in datums[0].features])
        hold = Hold(groups, centre, machine.at_defaults)
        if 0 in hold.takes:
            raise InputError(f"in the frame {name!r}, {datums[hold.takes.index(0)]} holds nothing that is still free")
        if all(gap.target == 0 for group in groups for gap in group):
            return DatumFrame((), tuple(hold.open))
        seating = Seating(f"the datums {name}", (*groups, tuple(each.held_at(centre) for each in hold.open)))
        twist = [
            machine._define(f"{name}.{x}", OfSeating(seating, "twist", unit_row(k))) for k, x in enumerate(COMPONENTS)
        ]
        return DatumFrame((Motion(NOWHERE, tuple(twist[:3]), tuple(twist[3:])),), tuple(hold.open))

    def _gaps(self, datums: Sequence[Datum], place: int) -> tuple[Gap, ...]:
        gaps = []
        for feature in datums[place].features:
            off = (*feature.own, *self._shift(feature, datums, place))
            gaps += [Gap(row, twists.seen_by(row, off), weight) for row, weight in rows_of(feature.outline)]
        return tuple(gaps)

    def _shift(self, feature: PartFeature, datums: Sequence[Datum], place: int) -> Displacement:
        """A gauge has the size of the boundary: the limit of size, and the feature's own callout to earlier datums."""
        machine, material = self.machine, datums[place].material
        if material is None:
            return ()
        name, (ways,) = f"{feature.name}.shift{len(self._frames) + 1}", located_by(feature.outline)
        amounts = [bonus_zone(machine, name, feature, material, ways.shape)]
        earlier = {each.name for datum in datums[:place] for each in datum.features}
        applying = [x for x in feature.callouts if not x.length and x.frame <= earlier]
        if callout := next((x for x in applying if x.characteristic in LOCATIONS), None) or next(iter(applying), None):
            tolerance = machine.tolerances[callout.tolerance]
            amounts.append(machine._add_zone(f"{name}.boundary", self.part.name, tolerance, ways.shape, GAUGED)[1])
        return tuple(ways.motion(feature.outline.centre, each) for each in amounts if each)


def bonus_zone(machine: Sizing, name: str, feature: PartFeature, material: str, shape: Shape) -> tuple[Expression, ...]:
    """How much further a gauge lets a feature be off, for its made size. An exact size gives nothing."""
    if (size := feature.size) is None:
        raise InputError(f"{feature} is at {material} material, so it needs a size")
    if size == machine.nominal_of(size):
        return ()
    what, is_outside = f"the callout of {feature}", feature.outline.kind in ("pin", "sphere")
    bonus: Expression = bonus_of(machine, what, None if is_outside else size, size if is_outside else None, material)
    tolerance = bonus_giver(machine, size, what).tolerance
    if not tolerance.value:
        return ()
    _, whole = machine._add_zone(name, feature.part.name, tolerance, shape, GAUGED)
    return tuple(machine._define(f"{each.name}.given", Written(each, bonus / tolerance.value)) for each in whole)


def unit_row(component: int) -> Six:
    return tuple(sympy.Integer(k == component) for k in range(6))
