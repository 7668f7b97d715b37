"""An assembly as it is drawn: its parts, their features and callouts, and the mates between them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import sympy

from tolgen.errors import InputError
from tolgen.model import arguments, twists
from tolgen.model.arguments import AXES, Expression, Value
from tolgen.model.elements import Composite, Element, Rotate, Translate
from tolgen.model.placements import Seating, Six
from tolgen.model.twists import NOWHERE, Direction, Displacement, Freedom, Motion, Point

AXIAL_KINDS = ("hole", "pin")


class Place:
    """Where a point of a part lies in the assembly. Its `x`, `y` and `z` can be used in expressions."""

    def __init__(self, coordinates: Point) -> None:
        self.x, self.y, self.z = coordinates

    def __iter__(self) -> Iterator[Expression]:
        return iter((self.x, self.y, self.z))

    def __getitem__(self, index: int) -> Expression:
        return tuple(self)[index]

    def __sub__(self, other: Any) -> "Place":
        return Place(twists.between(arguments.vector(other, "a point"), tuple(self)))

    def along(self, direction: str | Sequence[float]) -> Expression:
        """Its coordinate in a `direction`: "x", "-z", or three numbers."""
        return twists.dot(twists.unit(direction), self)

    def distance(self, other: Any) -> Expression:
        """To the `other`, which is a place or three numbers."""
        return sympy.sqrt(sum(each**2 for each in self - other))


class Displaced(Composite):
    """What is a little off its place in the assembly. In a chain, it stands for that displacement."""

    @property
    def displacement(self) -> Displacement:
        raise NotImplementedError

    def point(self, x: Value = 0, y: Value = 0, z: Value = 0) -> Place:
        """Where its point lies that is drawn at `x`, `y`, `z`."""
        at = arguments.vector((x, y, z), "a point")
        rows = (twists.row_along(twists.unit(axis), at) for axis in AXES)
        return Place(tuple(own + twists.seen_by(row, self.displacement) for own, row in zip(at, rows, strict=True)))

    def turn(self, about: str | Sequence[float]) -> Expression:
        """By what angle it is turned `about` an axis: "x", "-z", or three numbers."""
        return twists.seen_by(twists.row_about(twists.unit(about)), self.displacement)

    def link(self, carries: str = "tool") -> list[Element]:
        """For a chain, from the part that stands still to this; or back, if it `carries` the "workpiece"."""
        way = 1 if arguments.choice(carries, ("tool", "workpiece"), "value of carries") == "tool" else -1
        turns = [Rotate(axis, way * self.turn(axis)) for axis in AXES]
        shift: Element = Translate(*(way * each for each in self.point()))
        return [shift, *turns][::way]

    @property
    def elements(self) -> list[Element]:
        return self.link()


@dataclass(frozen=True, eq=False)
class DrawnPart:
    """The symbols of its `twist` are defined by its mate, unless it stands `still`."""

    name: str
    twist: Six
    still: bool
    origin: str

    @property
    def displacement(self) -> Displacement:
        return (Motion(NOWHERE, self.twist[:3], self.twist[3:]),)


@dataclass(frozen=True)
class Outline:
    """A feature's nominal shape: a "plane", "hole", "pin", "slot", "sphere", "cone" or "vee".

    It lies about its `centre`, with an `axis` or an outward normal, and two directions `across` that. A slot or a vee
    runs along the first. Its `extents` are a plane's sides or diameter, or the length along the axis, if it has any. A
    vee and a cone have a whole `angle`. A hole that is `threaded` holds a screw, which stands out against its axis.
    """

    kind: str
    centre: Point
    axis: Direction
    across: tuple[Direction, Direction]
    extents: tuple[Expression, ...] = ()
    angle: float = 0.0
    threaded: bool = False

    def on_axis(self, offset: Expression) -> Point:
        return twists.combined([self.axis], [offset], self.centre)

    @property
    def ends(self) -> list[Point]:
        return [self.on_axis(way * self.extents[0] / 2) for way in (-1, 1)] if self.extents else [self.centre]


@dataclass(frozen=True, eq=False)
class DrawnCallout:
    """A callout on so many features, which goes by the `tolerance` of this name.

    Its `characteristic` is "size", or one such as "position". A size has the `length` of that name for each feature,
    and perhaps the `fit` that it was drawn with. `datums` are as they are written, and `frame` has their features.
    """

    part: str
    feature: str
    count: int
    characteristic: str
    tolerance: str
    is_round: bool
    material: str | None = None
    projected: Expression | None = None
    datums: tuple[str, ...] = ()
    frame: frozenset[str] = frozenset()
    length: str = ""
    fit: str = ""


@dataclass(frozen=True, eq=False)
class PartFeature(Displaced):
    """A feature `name` of a `part`, such as a plane or one hole of a pattern. `size` is its made diameter or width.

    It is off by its `own` displacement within the part, as its `callouts` allow. As a datum it has a `letter`. Its zone
    may be `projected` so far out of a hole.
    """

    part: DrawnPart
    name: str
    letter: str
    outline: Outline
    size: Expression | None = None
    own: Displacement = ()
    callouts: tuple[DrawnCallout, ...] = ()
    projected: Expression | None = None

    def __repr__(self) -> str:
        return f"{self.outline.kind} {self.name!r}"

    @property
    def displacement(self) -> Displacement:
        return (*self.part.displacement, *self.own)

    @property
    def centre(self) -> Place:
        """Where its middle lies in the assembly."""
        return self.point(*self.outline.centre)


class Pattern(tuple[PartFeature, ...]):
    """Like features under one callout. An index or a slice picks some of them."""

    def __getitem__(self, index: Any, /) -> Any:
        return Pattern(super().__getitem__(index)) if isinstance(index, slice) else super().__getitem__(index)


def features_in(given: Any, what: str) -> list[PartFeature]:
    """Of a feature, a pattern, or a list of those."""
    if isinstance(given, PartFeature):
        return [given]
    if isinstance(given, list | tuple) and given:
        return [feature for each in given for feature in features_in(each, what)]
    raise InputError(f"{what} must be features of parts, such as what part.plane or part.holes return; not {given!r}")


@dataclass(frozen=True)
class Coordinate:
    """What a measuring machine reads of a feature: its `nominal`, and the deviation with this `index` in the `zone`.

    That has a `sign`. The length `size` gives a bonus, which grows with it if `bonus` is 1, and shrinks if it is -1.
    """

    zone: str
    index: int
    nominal: Expression
    sign: int
    feature: str
    size: str = ""
    bonus: int = 0


@dataclass(frozen=True, eq=False)
class Mate(Displaced):
    """The mate `name`, which places the `part` on the parts that it `stands_on`, by these `pairs` of features.

    It leaves the freedoms that are `open`. `margin` is the least radial clearance at the best placement, if it has any
    clearance. `centre` is the middle of that. A mate between parts that are all placed already `only_checks` them.
    """

    name: str
    part: DrawnPart
    stands_on: frozenset[str]
    pairs: tuple[tuple[PartFeature, PartFeature], ...]
    seating: Seating
    open: tuple[Freedom, ...]
    centre: Point
    margin: Expression | None
    plays: tuple[Expression, ...]  # that remain, along and about each axis
    only_checks: bool
    origin: str

    def __repr__(self) -> str:
        return f"<Mate {self.name!r} of part {self.part.name!r}>"

    @property
    def displacement(self) -> Displacement:
        return self.part.displacement

    def play_along(self, axis: str) -> Expression:
        """How far the middle of the pins can still be shifted, from end to end, along the `axis` "x", "y" or "z"."""
        return self.plays[AXES.index(arguments.choice(axis, AXES, "axis"))]

    def play_about(self, axis: str) -> Expression:
        """By what angle the part can still be turned, from end to end, about the `axis` "x", "y" or "z"."""
        return self.plays[3 + AXES.index(arguments.choice(axis, AXES, "axis"))]
