"""The ways in which a feature can be off, and the gaps by which it holds a part."""

import math
from dataclasses import dataclass

import numpy as np
import sympy

from tolgen.model import shapes, twists
from tolgen.model.arguments import Expression
from tolgen.model.drawn import AXIAL_KINDS, Outline
from tolgen.model.placements import Six
from tolgen.model.shapes import Shape
from tolgen.model.twists import Direction, Motion


@dataclass(frozen=True)
class Tilt:
    """A turn `about` a direction, which moves the feature's edge or end by so much for its `lever`."""

    about: Direction
    lever: Expression


@dataclass(frozen=True)
class Ways:
    """The parameters of a zone of this `shape`: `shifts` along directions, and then `tilts`."""

    shape: Shape
    shifts: tuple[Direction, ...] = ()
    tilts: tuple[Tilt, ...] = ()

    def motion(self, at: twists.Point, amounts: tuple[Expression, ...]) -> Motion:
        along, about = amounts[: len(self.shifts)], amounts[len(self.shifts) :]
        angles = [amount / tilt.lever for amount, tilt in zip(about, self.tilts, strict=True)]
        return Motion(at, twists.combined(self.shifts, along), twists.combined((x.about for x in self.tilts), angles))


def located_by(outline: Outline) -> list[Ways]:
    """The zones of a location: one, or for a vee one for each flank."""
    axis, (first, second), levers = outline.axis, outline.across, [each / 2 for each in outline.extents]
    if outline.kind in ("sphere", "cone"):
        return [Ways(shapes.SPHERE, tuple(map(twists.unit, "xyz")))]
    if outline.kind == "vee":
        # Each flank moves the ball along the other one.
        moves = np.linalg.pinv(flanks_of(outline)).T.round(15)
        return [Ways(shapes.INTERVAL, (tuple(each.tolist()),)) for each in moves]
    if outline.kind == "slot":
        tilts = tuple(Tilt(first, each) for each in levers)
        return [Ways(shapes.DIAMOND if tilts else shapes.INTERVAL, (second,), tilts)]
    if not levers:
        return [
            Ways(shapes.ROUND_ZONE, outline.across) if outline.kind in AXIAL_KINDS else Ways(shapes.INTERVAL, (axis,))
        ]
    tilts = (Tilt(first, levers[-1]), Tilt(second, levers[0]))
    if outline.kind in AXIAL_KINDS:
        return [Ways(shapes.cylinder(hand_of(outline)), outline.across, tilts)]
    return [Ways(shapes.PLANE if len(levers) == 2 else shapes.ROUND_FACE, (axis,), tilts)]


def hand_of(outline: Outline) -> int:
    """1 if the two directions across it and its axis are right-handed, and otherwise -1."""
    return 1 if np.linalg.det([*outline.across, outline.axis]) > 0 else -1


def flanks_of(outline: Outline) -> list[Direction]:
    """The normals of a vee, which point at the ball."""
    up, aside = math.sin(outline.angle / 2) * np.array(outline.axis), math.cos(outline.angle / 2)
    return [twists.unit(up + way * aside * np.array(outline.across[1])) for way in (1, -1)]


def rows_of(outline: Outline) -> list[tuple[Six, Expression]]:
    """The mean squared gap over a feature, as rows with their weights. It is that of a guide-way."""
    zones = located_by(outline)
    directions = flanks_of(outline) if outline.kind == "vee" else zones[0].shifts
    share = sympy.Rational(1, len(zones[0].shifts))
    is_disc = zones[0].shape is shapes.ROUND_FACE
    return [
        *((twists.row_along(each, outline.centre), share) for each in directions),
        *((twists.row_about(x.about), share * x.lever**2 / (4 if is_disc else 3)) for x in zones[0].tilts),
    ]
