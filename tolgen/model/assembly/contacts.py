"""Two features that bear on each other: the gaps by which they hold a part, and the clearance that they leave it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from tolgen.errors import InputError
from tolgen.model import arguments, twists
from tolgen.model.arguments import Expression, Value
from tolgen.model.assembly.areas import shared_area
from tolgen.model.assembly.freedoms import flanks_of, rows_of
from tolgen.model.assembly.sizes import Bearing, Size, made_sizes
from tolgen.model.drawn import DrawnPart, Outline, PartFeature, features_in
from tolgen.model.placements import Clearance, Gap, Six
from tolgen.model.sizing import Sizing
from tolgen.model.twists import Displacement, Point


class Pair:
    """Two features or patterns that are mated, the `first` with the `second`, and what lies between them.

    That is a `fastener` of some size through two clearance holes, or a `bearing` between a bore and a journal, or a
    `spacer` of some thickness between two faces. With `press_fit`, a pin that is tight is driven in, and is no reject.
    """

    def __init__(
        self,
        first: Any,
        second: Any,
        *,
        fastener: Size | Value | None = None,
        bearing: Bearing | None = None,
        spacer: Value | None = None,
        press_fit: bool = False,
    ) -> None:
        ones, others = (features_in(each, "the two sides of a pair") for each in (first, second))
        if len(ones) != len(others):
            if not any(len(side) == 1 and side[0].outline.kind == "plane" for side in (ones, others)):
                raise InputError(f"{len(ones)} of {ones[0]} cannot be mated with {len(others)} of {others[0]}")
            ones, others = (side * (max(len(ones), len(others)) // len(side)) for side in (ones, others))
        if bearing is not None and not isinstance(bearing, Bearing):
            raise InputError(f"bearing= must be a tg.Bearing, not {bearing!r}")
        self.features = list(zip(ones, others, strict=True))
        self.fastener, self.bearing, self.spacer, self.press_fit = fastener, bearing, spacer, press_fit


@dataclass(frozen=True)
class Contact:
    """Of two features, about a `centre`. `plays` name what each radius of its `clearances` is the play of.

    Two faces that bear on each other touch over an `area`.
    """

    gaps: tuple[Gap, ...]
    centre: Point
    clearances: tuple[Clearance, ...] = ()
    plays: tuple[str, ...] = ()
    area: Outline | None = None


class Contacts:
    """Those of the mate `name`, which places the part `moving`; or which only checks parts that are placed."""

    def __init__(self, machine: Sizing, name: str, moving: DrawnPart, only_checks: bool) -> None:
        self.machine, self.name, self.moving, self.only_checks = machine, name, moving, only_checks

    def of(self, pair: Pair) -> list[Contact]:
        count, bearing = len(pair.features), pair.bearing or Bearing()
        bought = zip(
            self._bought(pair.fastener, "fastener", count),
            self._bought(bearing.outer, "bearing", count),
            self._bought(bearing.clearance, "bearing", count, "clearance"),
            strict=True,
        )
        return [self._contact(pair, *each, *sizes) for each, sizes in zip(pair.features, bought, strict=True)]

    def _bought(self, given: Any, stem: str, count: int, word: str = "diameter") -> list[Expression | None]:
        machine, taken = self.machine, self.machine.dimensions.keys() | self.machine.tolerances.keys()
        names = (f"{stem}{k + 1 if k else ''}" for k in range(len(taken) + 1))
        name = next(each for each in names if f"{self.name}.{each}.{word}" not in taken)
        members = [f"{self.name}.{name}" + f".{k + 1}" * (count > 1) for k in range(count)]
        sizes, drawn = made_sizes(machine, given, self.name, name, members, word)
        machine.drawn += drawn
        return sizes

    def _contact(self, pair: Pair, one: PartFeature, other: PartFeature, *bought: Expression | None) -> Contact:
        order = ("sphere", "pin", "screw", "hole", "slot", "plane", "vee", "cone")
        first, second = sorted((one, other), key=lambda each: order.index(_role(each)))
        kinds, what = (_role(first), _role(second)), f"in mate {self.name!r}, {one} and {other}"
        takes = {
            "fastener": kinds[0] in ("hole", "slot") and kinds[1] in ("hole", "slot"),
            "bearing": kinds == ("pin", "hole"),
            "spacer": kinds == ("plane", "plane"),
            "press_fit": kinds[0] == "pin",
        }
        if wrong := [name for name, fits in takes.items() if not fits and getattr(pair, name) not in (None, False)]:
            raise InputError(f"{what} take no {wrong[0]}=")
        if kinds == ("plane", "plane"):
            return self._of_faces(what, first, second, pair.spacer)
        if kinds[0] == "sphere" and kinds[1] in ("plane", "vee", "cone"):
            return self._of_ball(what, first, second)
        if takes["fastener"] and pair.fastener is None:
            raise InputError(f"{what} need something through them: tg.Pair(a, b, fastener=6), or threaded=True on one")
        if kinds[0] in ("pin", "screw", "hole") and kinds[1] in ("hole", "slot"):
            return self._of_pin(what, first, second, pair, *bought)
        raise InputError(f"{what} cannot be mated: a {kinds[0]} on a {kinds[1]} is not modelled")

    def _gap(self, row: Six, weight: Any, first: PartFeature, second: PartFeature, apart: Expression) -> Gap:
        """It is closed when the `first` is further along the `row` than the `second`, by `apart`."""
        return self._sum_of([(1, first, row), (-1, second, row)], apart, weight)

    def _sum_of(self, terms: Sequence[tuple[Any, PartFeature, Six]], value: Expression, weight: Any) -> Gap:
        """It is closed when some features' displacements, each along its row and times its factor, have this sum."""
        known = twists.dot((x for x, _, _ in terms), (twists.seen_by(row, self._known(x)) for _, x, row in terms))
        factors, rows = zip(*((x, row) for x, feature, row in terms if feature.part is self.moving), strict=True)
        return Gap(tuple(twists.dot(factors, each) for each in zip(*rows, strict=True)), value - known, weight)

    def _known(self, feature: PartFeature) -> Displacement:
        return feature.own if feature.part is self.moving and not self.only_checks else feature.displacement

    def _of_faces(self, what: str, first: PartFeature, second: PartFeature, spacer: Value | None) -> Contact:
        if not twists.is_parallel(first.outline.axis, second.outline.axis):
            raise InputError(f"{what} are not drawn parallel")
        first, second = sorted((first, second), key=lambda each: (self._area(each), each.part is not self.moving))
        are_flush = np.dot(first.outline.axis, second.outline.axis) > 0
        area = (
            first.outline if are_flush else shared_area(what, first.outline, second.outline, self.machine.at_defaults)
        )
        normal, centre = area.axis, area.centre
        distance = twists.dot(normal, twists.between(centre, second.outline.centre))
        thickness = sympy.S.Zero if spacer is None else arguments.expression(spacer, f"the spacer between {what}")
        self.machine._own_symbols(thickness, f"the spacer {what}", ("dimension",))
        if are_flush and spacer is not None:
            raise InputError(f"{what} must face each other, to have a spacer between them")
        if spacer is None:
            self._must_meet(what, [distance], centre, "; give what lies between them as tg.Pair(a, b, spacer=...)")
        (along, weight), *tilts = rows_of(area)
        gaps = [self._gap(along, weight, first, second, distance - thickness)]
        gaps += [self._gap(*each, first, second, sympy.S.Zero) for each in tilts]
        return Contact(tuple(gaps), centre, area=None if are_flush else area)

    def _area(self, feature: PartFeature) -> float:
        sides = [self.machine.at_defaults(each) for each in feature.outline.extents] or [0.0]
        return sides[0] * sides[-1] * (1 if len(sides) == 2 else math.pi / 4)

    def _of_ball(self, what: str, ball: PartFeature, seat: PartFeature) -> Contact:
        outline, centre, size = seat.outline, ball.outline.centre, sympy.S.Zero if ball.size is None else ball.size
        way, growth = twists.between(centre, outline.centre), (size - self.machine.nominal_of(size)) / 2
        if outline.kind == "plane":
            normals, rises = [outline.axis], [size / 2 if ball.size is not None else -twists.dot(outline.axis, way)]
        elif outline.kind == "vee":
            normals, rises = flanks_of(outline), [growth] * 2
        else:
            normals, rises = [outline.axis, *outline.across], [growth / math.sin(outline.angle / 2), 0, 0]
        aparts = [twists.dot(normal, way) + rise for normal, rise in zip(normals, rises, strict=True)]
        self._must_meet(what, aparts, centre)
        rows = (twists.row_along(each, centre) for each in normals)
        return Contact(
            tuple(self._gap(row, sympy.S.One, ball, seat, x) for row, x in zip(rows, aparts, strict=True)), centre
        )

    def _of_pin(
        self, what: str, pin: PartFeature, hole: PartFeature, pair: Pair, *bought: Expression | None
    ) -> Contact:
        if not twists.is_parallel(pin.outline.axis, hole.outline.axis):
            raise InputError(f"{what} are not drawn parallel")
        directions = hole.outline.across[hole.outline.kind == "slot" :]
        aparts = [twists.dot(each, twists.between(pin.outline.centre, hole.outline.centre)) for each in directions]
        self._must_meet(what, aparts, hole.outline.centre, "; patterns are paired in the order of their places")
        ends = self._engaged(what, pin, hole, pair)
        centre = twists.middle_of(ends)

        def gaps(at: Point, weight: Expression = sympy.S.One) -> tuple[Gap, ...]:
            rows = (twists.row_along(each, at) for each in directions)
            return tuple(self._gap(row, weight, pin, hole, x) for row, x in zip(rows, aparts, strict=True))

        # These two points of a line have its mean square.
        inner = [twists.combined([twists.between(centre, each)], [1 / math.sqrt(3)], centre) for each in ends]
        seating = tuple(gap for at in inner for gap in gaps(at, sympy.Rational(1, len(inner))))
        radii = self._radii(what, pin, hole, pair, *bought)
        if not radii:
            return Contact(seating, centre)
        presses, rolls = pair.press_fit and not pair.bearing, pair.bearing is not None
        usual = self._usual(what, list(radii.values()), presses or rolls)
        clearances = [Clearance(gaps(each), tuple(radii.values()), usual, presses, rolls) for each in ends]
        if pair.fastener is not None and pin.outline.extents and hole.outline.extents:
            clearances += self._straight_through(what, (pin, hole), bought[0], directions)
        return Contact(seating, centre, tuple(clearances), tuple(radii))

    def _straight_through(
        self, what: str, holes: Sequence[PartFeature], fastener: Expression, directions: Sequence[twists.Direction]
    ) -> list[Clearance]:
        """A fastener may lean. Each hole's inner end must let it pass on its way between the two outer ends."""
        axis, at_defaults = holes[0].outline.axis, self.machine.at_defaults
        ends = [(each, end) for each in holes for end in each.outline.ends]
        first, *inner, last = sorted(ends, key=lambda each: at_defaults(twists.dot(axis, each[1])))
        if first[0] is last[0]:
            raise InputError(f"{what} overlap; each runs from its place along its axis, for its length")
        found = []
        for each in inner:
            way, whole = (twists.dot(axis, twists.between(first[1], x[1])) for x in (each, last))
            shares = [(1, each), (way / whole - 1, first), (-way / whole, last)]
            gaps = []
            for direction in directions:
                terms = [(share, hole, twists.row_along(direction, at)) for share, (hole, at) in shares]
                drawn = sum(share * twists.dot(direction, twists.between(at, each[1])) for share, (_, at) in shares)
                gaps.append(self._sum_of(terms, drawn, sympy.S.One))
            radius = twists.dot((1, 1 - way / whole, way / whole), ((x[0].size - fastener) / 2 for _, x in shares))
            found.append(Clearance(tuple(gaps), (radius,), self._usual(what, [radius], False)))
        return found

    def _engaged(self, what: str, pin: PartFeature, hole: PartFeature, pair: Pair) -> list[Point]:
        """The ends of the stretch over which the two meet, on the hole's axis; or its one point."""
        outline, at_defaults = hole.outline, self.machine.at_defaults

        def heights(points: Sequence[Point]) -> list[Expression]:
            return sorted(
                (twists.dot(outline.axis, twists.between(outline.centre, x)) for x in points), key=at_defaults
            )

        own, other = heights(outline.ends), heights(pin.outline.ends)
        if pair.bearing:  # a rolling bearing is a pivot
            return [outline.centre]
        if pair.fastener is not None:  # where the two holes come nearest
            nearest = min(((a, b) for a in own for b in other), key=lambda x: abs(at_defaults(x[0] - x[1])))
            return [outline.on_axis(nearest[0])]
        if pin.outline.threaded:
            mouth = heights(pin.outline.ends[:1])[0]
            way = at_defaults(mouth) * float(np.dot(outline.axis, pin.outline.axis))
            if (pin.outline.extents or pin.projected is not None) and way < -twists.ALIGNED:
                raise InputError(
                    f"{what}: the axis of a threaded hole must lead into its own part, away from the other"
                )
            return outline.ends
        if len(own) == 1 or len(other) == 1:
            return outline.ends
        low, high = max(own[0], other[0], key=at_defaults), min(own[1], other[1], key=at_defaults)
        if at_defaults(high - low) <= 0:
            raise InputError(f"{what} do not reach each other; each runs from its place along its axis, for its length")
        return [outline.on_axis(low), outline.on_axis(high)]

    def _radii(
        self, what: str, pin: PartFeature, hole: PartFeature, pair: Pair, *bought: Expression | None
    ) -> dict[str, Expression]:
        """The radial clearances that add up, by what each is the play of."""
        fastener, ring, internal = bought
        if hole.size is None and (fastener is not None or ring is not None):
            raise InputError(f"{what}: {hole} needs a size")
        if pair.bearing:
            fit = {} if ring is None else {"fit": (hole.size - ring) / 2}
            return fit | ({} if internal is None else {"bearing": internal / 2})
        if (pin.size is None) != (hole.size is None) or (fastener is not None and pin.size is None):
            raise InputError(f"{what} need a size each to have a clearance, or none to have no play")
        if pin.size is None:
            return {}
        return {"": (hole.size - pin.size) / 2 if fastener is None else (hole.size + pin.size) / 2 - fastener}

    def _usual(self, what: str, radii: Sequence[Expression], may_be_tight: bool) -> float:
        """With all sizes mid-way in their zones. Where that is tight, any positive number will do."""
        middles = {each.deviation: sympy.Float(each.centre) for each in self.machine.lengths.values()}
        each = [self.machine.at_defaults(radius.xreplace(middles)) for radius in radii]
        usual = sum(max(x, 0.0) if may_be_tight else x for x in each)
        if usual <= 0 and not may_be_tight:
            raise InputError(
                f"{what} have no play: with all sizes mid-way in their zones, the clearance is {2 * usual:g}; for a "
                "pin that is driven in, write tg.Pair(a, b, press_fit=True)"
            )
        return usual if usual > 0 else 1e-3 / self.machine.mm_per_unit

    def _must_meet(self, what: str, aparts: Sequence[Expression], near: Point, advice: str = "") -> None:
        at_defaults = self.machine.at_defaults
        distance, size = (math.hypot(*map(at_defaults, each)) for each in (aparts, near))
        if distance > twists.ALIGNED * max(size, 1.0):
            raise InputError(f"{what} are drawn {distance:.6g} apart, and all places are the assembly's{advice}")


def _role(feature: PartFeature) -> str:
    return "screw" if feature.outline.threaded else feature.outline.kind
