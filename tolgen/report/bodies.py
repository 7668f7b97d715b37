"""A schematic body for each part of an assembly. A model knows only a part's features, so the body just holds those."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from tolgen.case import Case
from tolgen.report.solids import CUT_KINDS, SAME, Solid, are_parallel, circle, rectangle, solids_of, span_of

_WALL = 0.04  # of the part's span
_BAR = 0.75  # of the thinner journal's radius
_THICKEST_PLATE = 3  # walls: a hole without a length goes through no more
_SEAT_MARGIN = 2.2  # radii of body about a feature, where no face says how far it reaches


@dataclass(frozen=True, eq=False)
class Block:
    """The convex outline `base`, drawn out by the vector `rise`."""

    base: np.ndarray
    rise: np.ndarray

    @property
    def points(self) -> np.ndarray:
        return np.vstack([self.base, self.base + self.rise])


@dataclass(frozen=True, eq=False)
class Body:
    """A part's features, the `blocks` that carry them, and the `bars` that join its journals."""

    solids: list[Solid]
    blocks: list[Block]
    bars: list[Block]

    @property
    def points(self) -> np.ndarray:
        rims = [each.rim(height) for each in self.solids for height in (each.low, each.high)]
        return np.vstack([*rims, *(each.points for each in self.blocks)])


def bodies_of(case: Case) -> dict[str, Body]:
    """By the names of the parts that have features."""
    of_part: dict[str, list[Solid]] = {name: [] for name in case.model.parts}
    for solid in solids_of(case).values() if case.model.features else ():
        of_part[solid.feature.part.name].append(solid)
    return {name: _body(solids) for name, solids in of_part.items() if solids}


def _body(solids: list[Solid]) -> Body:
    wall, pins = _WALL * span_of(solids), [each for each in solids if each.kind == "pin"]
    rows = {tuple(other for other in pins if pin.is_coaxial(other)): None for pin in pins}
    shafts = [row for row in rows if len(row) > 1 or len(solids) == 1]
    journals = {each for row in shafts for each in row}
    blocks, through = [], dict[Solid, Solid]()
    for group in _groups([each for each in solids if each not in journals], wall):
        blocks.append(_block(group, wall))
        through |= {x: _through(x, blocks[-1], wall) for x in group if x.kind in CUT_KINDS and not x.high}
    return Body([through.get(each, each) for each in solids], blocks, [bar for row in shafts for bar in _bars(row)])


def _bars(journals: tuple[Solid, ...]) -> list[Block]:
    axis = journals[0].axis
    ordered = sorted(journals, key=lambda each: float(each.centre @ axis))
    bars = []
    for one, other in itertools.pairwise(ordered):
        start = max(one.at(one.low), one.at(one.high), key=lambda end: float(end @ axis))
        length = min(other.at(other.low) @ axis, other.at(other.high) @ axis) - start @ axis
        if length > 0:
            bars.append(Block(start + _BAR * min(one.radius, other.radius) * circle() @ one.frame[:2], length * axis))
    return bars


def _footprint(solid: Solid) -> np.ndarray:
    """What the body must reach: all of a face or a hole, and the root of what stands out."""
    return np.vstack([solid.rim(solid.low), solid.rim(solid.high)]) if solid.kind in CUT_KINDS else solid.rim(solid.low)


def _groups(solids: list[Solid], wall: float) -> list[list[Solid]]:
    """Features share a block unless one would then be buried, as the floor of an angle plate would by its wall."""

    def buries(one: Solid, other: Solid, slack: float) -> bool:
        return other.kind not in CUT_KINDS and ((_footprint(one) - other.at(other.low)) @ other.axis).max() > slack

    def fits(solid: Solid, group: list[Solid]) -> bool:
        faces = [each for each in group if each.kind == "plane"] or group[:1]
        if solid.kind == "plane":
            return not any(buries(solid, x, SAME * wall) or buries(x, solid, SAME * wall) for x in faces)
        return not any(buries(solid, each, wall) for each in faces)

    groups: list[list[Solid]] = []
    for solid in sorted(solids, key=lambda x: (x.kind != "plane", x.kind in CUT_KINDS, -x.radius)):
        if group := next((each for each in groups if fits(solid, each)), None):
            group.append(solid)
        else:
            groups.append([solid])
    return groups


def _block(group: list[Solid], wall: float) -> Block:
    """A box or a disc around the `group`, square to its first feature."""
    first, points = group[0], np.vstack([_footprint(each) for each in group])
    frame = first.frame if first.kind == "plane" else _upright(first.axis)
    local = (points - first.centre) @ frame.T
    low, high = local.min(axis=0), local.max(axis=0)
    if first.kind not in CUT_KINDS:
        high[2] = first.low
    low[2] = min(low[2], high[2] - wall)
    centres = np.array([each.centre - first.centre for each in group]) @ frame[:2].T
    middle = np.zeros(2) if first.kind == "plane" else centres.mean(axis=0)
    reach = np.linalg.norm(local[:, :2] - middle, axis=1).max()
    if first.kind == "plane":
        margin, is_round = 0.0, not first.sides and reach <= first.radius + wall
    else:
        margin = min((_SEAT_MARGIN - 1) * first.radius, 2 * wall)
        # The corners of a rectangle lie on a circle too, and so do any two places.
        is_round = len(group) not in (2, 4) and np.ptp(np.linalg.norm(centres - middle, axis=1)) < wall
    box = (low + high)[:2] / 2 + rectangle(*((high - low)[:2] / 2 + margin))
    flat = middle + (reach + margin) * circle() if is_round else box
    return Block(first.at(low[2]) + flat @ frame[:2], (high[2] - low[2]) * first.axis)


def _upright(axis: np.ndarray) -> np.ndarray:
    """A frame about the `axis` that follows the assembly's own, whichever way a vee or a slot runs."""
    side = np.cross(axis, np.eye(3)[np.argmin(abs(axis))])
    side /= np.linalg.norm(side)
    return np.array([side, np.cross(axis, side), axis])


def _through(hole: Solid, block: Block, wall: float) -> Solid:
    heights = (block.points - hole.centre) @ hole.axis
    deepest = wall * (_THICKEST_PLATE if are_parallel(hole.axis, block.rise / np.linalg.norm(block.rise)) else 1)
    return replace(hole, low=max(heights.min(), -deepest), high=min(heights.max(), deepest))
