"""The features of an assembly in numbers. A size that the model leaves out is schematic."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tolgen.case import Case
from tolgen.model.drawn import PartFeature

_SCHEMATIC_RADIUS = 0.03  # of the assembly's span
_LONGEST_PIN = 0.1  # of its part's span, so that a wide spigot is a low one
_NARROWEST_HALF_ANGLE = math.radians(15)
_SPAN_OF_A_POINT_MM = 100
# As multiples of a radius.
_PIN_LENGTH, _SLOT_RUN, _JOURNAL_IN_BORE = 3.5, 1.4, 0.55
_BALL_SUNK, _SEAT_DEPTH, _FLANK_PAST_BALL = 0.7, 2.0, 0.8
_ARC_POINTS = 60
SAME = 1e-6
CUT_KINDS = ("hole", "slot")


@dataclass(frozen=True, eq=False)
class Solid:
    """A feature, where a plane without a size is a "pad". The rows of `frame` are two directions across, and the axis.

    It reaches from `low` to `high` along the axis, from its `centre`. The axis of a pin or a ball points away from
    its part. A rectangle has half `sides`.
    """

    feature: PartFeature
    kind: str
    centre: np.ndarray
    frame: np.ndarray
    radius: float
    low: float = 0.0
    high: float = 0.0
    sides: tuple[float, ...] = ()

    @property
    def axis(self) -> np.ndarray:
        return self.frame[2]

    def at(self, height: float) -> np.ndarray:
        return self.centre + height * self.axis

    def rim(self, height: float = 0.0, share: float = 1.0) -> np.ndarray:
        """Its outline at a `height` along the axis, enlarged to a `share` of its size."""
        flat = rectangle(*self.sides) if self.sides else self.radius * circle()
        if self.kind == "slot":
            flat[:, 0] += np.sign(flat[:, 0]) * _SLOT_RUN * self.radius
        return self.at(height) + share * flat @ self.frame[:2]

    def is_coaxial(self, other: "Solid") -> bool:
        off = np.linalg.norm(self.frame[:2] @ (other.centre - self.centre))
        return are_parallel(self.axis, other.axis) and bool(off <= SAME * self.radius)


def circle() -> np.ndarray:
    turns = (np.arange(_ARC_POINTS) + 0.5) * math.tau / _ARC_POINTS
    return np.column_stack([np.cos(turns), np.sin(turns)])


def rectangle(half_length: float, half_width: float) -> np.ndarray:
    return np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * [half_length, half_width]


def are_parallel(one: np.ndarray, other: np.ndarray) -> bool:
    return bool(abs(one @ other) > 1 - SAME)


def solids_of(case: Case) -> dict[str, Solid]:
    """By the features' names."""
    drawn = {name: _as_drawn(case, feature) for name, feature in case.model.features.items()}
    span = span_of(list(drawn.values())) or _SPAN_OF_A_POINT_MM / case.model.mm_per_unit
    pairs = [pair[::way] for mate in case.model.mates.values() for pair in mate.pairs for way in (1, -1)]
    mated = {own.name: drawn[other.name] for own, other in pairs}
    sized = {name: _with_radius(each, mated.get(name), span) for name, each in drawn.items()}
    return {
        name: _with_length(each, mated.get(name), [x for x in sized.values() if x.feature.part is each.feature.part])
        for name, each in sized.items()
    }


def span_of(solids: Sequence[Solid]) -> float:
    """The diagonal of the box around them."""
    rims = [each.rim(height) for each in solids for height in (each.low, each.high)]
    return float(np.linalg.norm(np.ptp(np.vstack(rims), axis=0)))


def _as_drawn(case: Case, feature: PartFeature) -> Solid:
    outline = feature.outline
    centre, halves = case.evaluate(outline.centre), (case.evaluate(outline.extents) / 2).tolist()
    frame = np.array([*outline.across, outline.axis], dtype=float)
    if outline.kind == "plane":
        sides = tuple(halves) if len(halves) == 2 else ()
        return Solid(feature, "plane" if halves else "pad", centre, frame, max(halves, default=0.0), sides=sides)
    size = 0.0 if feature.size is None else float(case.evaluate([case.model.nominal_of(feature.size)])[0])
    return Solid(feature, outline.kind, centre, frame, size / 2, -sum(halves), sum(halves))


def _with_radius(solid: Solid, mate: Solid | None, span: float) -> Solid:
    """What has no size takes that of its mate. A pin without one in a bore that has one stands in a bearing."""
    borrowed = mate.radius if mate and mate.kind != "plane" else 0.0
    if solid.kind == "pin":
        borrowed *= _JOURNAL_IN_BORE
    return replace(solid, radius=solid.radius or borrowed or _SCHEMATIC_RADIUS * span)


def _with_length(solid: Solid, mate: Solid | None, of_part: list[Solid]) -> Solid:
    """A hole without a length is left flat, since it goes through whatever body its part is given."""
    radius = solid.radius
    if solid.kind == "pin":
        return _standing(solid, mate, of_part)
    if solid.kind == "sphere":
        frame = solid.frame if mate is None or mate.kind == "sphere" else mate.frame * [[1], [-1], [-1]]
        return replace(solid, frame=frame, low=-_BALL_SUNK * radius, high=radius)
    if solid.kind == "pad":
        return replace(solid, low=-(_SEAT_DEPTH - 1) * radius)
    if solid.kind in ("vee", "cone"):
        apex, half_width, top = groove(solid)
        sides = (half_width + radius, half_width + radius / 3) if solid.kind == "vee" else ()
        return replace(solid, low=min(-_SEAT_DEPTH * radius, apex - radius / 3), high=top, sides=sides)
    return solid


def groove(seat: Solid) -> tuple[float, float, float]:
    """Of a vee or a cone about its ball: the height of its apex, and its mouth's half width and height."""
    half = max(seat.feature.outline.angle / 2, _NARROWEST_HALF_ANGLE)
    apex, flank = -seat.radius / math.sin(half), seat.radius * (1 / math.tan(half) + _FLANK_PAST_BALL)
    return apex, flank * math.sin(half), apex + flank * math.cos(half)


def _standing(pin: Solid, mate: Solid | None, of_part: list[Solid]) -> Solid:
    """A pin points the way of the nearest face that is square to it. Without a length it stands on that, if it can."""
    faces = [each for each in of_part if each.kind == "plane" and are_parallel(each.axis, pin.axis)]
    face = min(faces, key=lambda each: abs((pin.centre - each.centre) @ each.axis), default=None)
    if face and face.axis @ pin.axis < 0:
        pin = replace(pin, frame=pin.frame * [[1], [-1], [-1]])
    if pin.high:
        return pin
    length = (2 * mate.high if mate else 0.0) or min(_PIN_LENGTH * pin.radius, _LONGEST_PIN * span_of(of_part))
    if face and abs((pin.centre - face.centre) @ face.axis) <= SAME * pin.radius:
        return replace(pin, high=length)
    return replace(pin, low=-length / 2, high=length / 2)
