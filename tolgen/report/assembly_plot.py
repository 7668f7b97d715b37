"""Drawings of an assembly, exploded along its mates, and of each of its parts with its datums."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from tolgen.case import Case
from tolgen.model.drawn import Mate
from tolgen.report import style
from tolgen.report.bodies import Body, bodies_of
from tolgen.report.body_shapes import body_shapes
from tolgen.report.exploding import removals, shifts
from tolgen.report.sketch import Callout, SketchItem, sketch, view_from
from tolgen.report.solids import CUT_KINDS, Solid

_COLOURS = (*style.SERIES[:5], "#0e8291", "#8a6414", "#b03a86", "#5c7a1a", style.MUTED)
_AZIMUTHS, _ELEVATION = (-38, -56, -72, -20), 28  # in degrees; the first azimuth that suits is taken
# How much of a direction must point at the eye for its face to be seen, and how much may for it to be seen itself.
_LEAST_FACING, _MOST_FACING = 0.25, 0.85
_ASSEMBLY_HEIGHT, _TILE_HEIGHT = 5.4, 0.72  # in inches, and as a share of the tile's width
_LABEL_WIDTH, _MOST_LETTERS = 0.24, 18  # the first as a share of the figure's width
_INSIDE_EDGE = 0.85  # of a face's size: where a leader ends on it
_MOST_JOINS = 8  # dashed lines for one mate
_JOIN = {"color": style.MUTED, "linewidth": 0.6, "linestyle": (0, (5, 2.5)), "zorder": 3}


def assembly_plot(case: Case, width: float) -> Figure:
    """All parts that have features, to scale and drawn apart. Dashed lines join what each mate puts together."""
    bodies, mates = bodies_of(case), list(case.model.mates.values())
    ways = removals(mates, bodies)
    view = _view([*(x.direction for x in ways.values()), *(_main(body).axis for body in bodies.values())], _ELEVATION)
    moved = shifts(ways, bodies, view)
    shapes, callouts = [], []
    for name in sorted(bodies, key=lambda name: float((bodies[name].points + moved[name]).mean(axis=0) @ view[2])):
        body, colour = bodies[name], _colour_of(case, name)
        shapes += [SketchItem(x.kind, x.points + moved[name], x.look) for x in body_shapes(body, colour, view)]
        callouts.append(Callout(_on_body(body) + moved[name], _fitted(name, width), colour=colour))
    solids = {solid.feature.name: solid for body in bodies.values() for solid in body.solids}
    shapes = _in_this_order(shapes)
    for mate in mates:
        joins = _joins(mate, solids, moved)
        shapes += [SketchItem("line", each, _JOIN) for each in joins]
        callouts.append(Callout(joins.mean(axis=1), _fitted(mate.name, width), "mate"))
    return sketch(_title(case.model.name, width), shapes, callouts, view, width, _ASSEMBLY_HEIGHT)


def part_plot(case: Case, part_name: str, width: float) -> Figure:
    """One part that has features, seen from below if more of those face downward than upward."""
    body, colour = bodies_of(case)[part_name], _colour_of(case, part_name)
    upward = sum(each.axis[2] for each in body.solids if each.kind not in CUT_KINDS)
    is_from_below = bool(upward < -0.5)
    view = _view([_main(body).axis], -_ELEVATION if is_from_below else _ELEVATION)
    datums = {name for callout in case.model.drawn for name in callout.frame}
    callouts = []
    for name, members in _patterns(body.solids, part_name):
        in_frames = [each for each in members if each.feature.name in datums]
        letter = members[0].feature.letter if in_frames else ""
        points = np.vstack([_on_feature(each, body, view) for each in in_frames or members])
        label, count = "" if letter == name else _fitted(name, width), f"{len(members)}×" * (len(members) > 1)
        callouts.append(Callout(points, label, count, colour, _fitted(letter, width)))
    shapes = _in_this_order(body_shapes(body, colour, view))
    title = _title(part_name + ", from below" * is_from_below, width)
    return sketch(title, shapes, callouts, view, width, _TILE_HEIGHT * width)


def _colour_of(case: Case, part_name: str) -> str:
    return _COLOURS[list(case.model.parts).index(part_name) % len(_COLOURS)]


def _main(body: Body) -> Solid:
    return max(body.solids, key=lambda each: each.radius)


def _view(directions: Sequence[np.ndarray], elevation: float) -> np.ndarray:
    """One that sees none of the `directions` end on, and no face that is square to one edge on."""

    def fault(view: np.ndarray) -> float:
        facing = abs(np.array(directions) @ view[2])
        return max(0.0, _LEAST_FACING - facing.min(), facing.max() - _MOST_FACING)

    return min((view_from(azimuth, elevation) for azimuth in _AZIMUTHS), key=fault)


def _in_this_order(shapes: Sequence[SketchItem]) -> list[SketchItem]:
    """A sketch paints by the depth of each shape's middle, which would put a wide face over its own far holes."""
    return [SketchItem(x.kind, x.points, x.look | {"zorder": 2 + k / len(shapes)}) for k, x in enumerate(shapes)]


def _joins(mate: Mate, solids: Mapping[str, Solid], moved: Mapping[str, np.ndarray]) -> np.ndarray:
    """The ends of each line. Two faces need none if pins or balls show where they meet."""
    pairs = [(solids[one.name], solids[other.name]) for one, other in mate.pairs]
    pairs = [pair for pair in pairs if any(each.kind != "plane" for each in pair)] or pairs
    lines = []
    for pair in pairs[:: math.ceil(len(pairs) / _MOST_JOINS)]:
        smaller = min(pair, key=lambda each: (each.kind == "plane", each.radius))
        lines.append([(smaller if x.kind == "plane" else x).centre + moved[x.feature.part.name] for x in pair])
    return np.array(lines)


def _on_body(body: Body) -> np.ndarray:
    """Places for a leader to end: halfway up the sides of the largest piece."""
    if not (pieces := body.bars or body.blocks):
        return np.array([each.centre for each in body.solids])
    largest = max(pieces, key=lambda each: float(np.linalg.norm(np.ptp(each.points, axis=0))))
    return largest.base + largest.rise / 2


def _on_feature(solid: Solid, body: Body, view: np.ndarray) -> np.ndarray:
    """Places for a leader to end, none of which the body hides."""
    is_facing = solid.axis @ view[2] > 0
    if solid.kind == "plane":
        rim = solid.rim(share=_INSIDE_EDGE if is_facing else 1.0)
        places = np.vstack([rim + share * (np.roll(rim, 1, axis=0) - rim) for share in (0.25, 0.5, 0.75)])
        if is_facing:
            return _clear_of(np.vstack([places, (places + solid.centre) / 2]), body, view)
        return places[(places - solid.centre) @ view[2] >= 0]
    if solid.kind in CUT_KINDS:
        return solid.rim(solid.high if is_facing else solid.low)
    if solid.kind == "sphere":
        return solid.centre + solid.radius * np.array([-view[0], view[0]])
    return solid.rim((solid.low + solid.high) / 2)


def _clear_of(places: np.ndarray, body: Body, view: np.ndarray) -> np.ndarray:
    """Those of the `places` on a face that will not be taken for a hole or a pin."""
    others = [each for each in body.solids if each.kind != "plane"]
    if not others:
        return places
    ends = np.array([each.at(height) for each in others for height in (each.low, each.high)])
    room = np.linalg.norm((places[:, None] - ends) @ view[:2].T, axis=2) - np.repeat([x.radius for x in others], 2)
    least = room.min(axis=1)
    return places[least >= min(least.max(), least.max() / 2)]


def _patterns(solids: Iterable[Solid], part_name: str) -> list[tuple[str, list[Solid]]]:
    """The features with their names on the part. A pattern's are numbered after its name, and share its letter."""
    groups: dict[tuple[str, str], list[Solid]] = {}
    for solid in solids:
        groups.setdefault((re.sub(r"\.\d+$", "", solid.feature.name), solid.feature.letter), []).append(solid)
    return [
        ((stem if len(members) > 1 else members[0].feature.name).removeprefix(f"{part_name}."), members)
        for (stem, _), members in groups.items()
    ]


def _fitted(name: str, width: float) -> str:
    return _no_wider(name, _LABEL_WIDTH * width, _MOST_LETTERS)


def _title(name: str, width: float) -> str:
    return _no_wider(name, 0.9 * width, 3 * _MOST_LETTERS)


def _no_wider(name: str, inches: float, most_letters: int) -> str:
    labels = (style.label(name, letters) for letters in range(most_letters, 2, -1))
    return next((each for each in labels if style.text_width(each, weight="bold") <= inches), style.label(name, 2))
