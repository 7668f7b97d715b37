"""Drawings of the mechanism, and of each kind of joint with its guide-ways."""

import math
import re
from collections.abc import Hashable, Iterable
from typing import TypeVar

import numpy as np
from matplotlib.figure import Figure

from tolgen.case import Case
from tolgen.errors import counted
from tolgen.model.elements import Mount, Prismatic, Revolute, Seat
from tolgen.model.features import Feature, Guideway
from tolgen.report import style
from tolgen.report.content import some_of
from tolgen.report.skeleton import Frame, Link, Skeleton
from tolgen.report.sketch import OBLIQUE, Callout, SketchItem, sketch, view_of
from tolgen.units import shown

Item = TypeVar("Item")

MOST_CALLOUTS = 20
_DETAIL_LETTERS = 16
_COLOURS = style.SERIES[:5]
# The model gives a cylinder no radius, so it is drawn with this share of its length.
_RADIUS = {"base": 0.42, "moving": 0.3}
_VECTOR = {"color": style.BLUE, "linewidth": 1.4}
_PIVOT = {"marker": "o", "ms": 5, "mfc": "white", "mew": 1.4}
_LINKS = {
    "frame": {"color": style.MUTED, "linewidth": 2.2},
    "tool": {"color": style.MUTED, "linewidth": 2.2},
    "strut": {"color": style.INK, "linewidth": 1.3},
    "travel": {"color": style.MUTED, "linewidth": 1.0, "linestyle": (0, (2, 2))},
}


def kind_of(seat: Seat) -> str:
    kinds = {Prismatic: "slide", Revolute: "rotary joint", Mount: "mount"}
    return next((word for kind, word in kinds.items() if isinstance(seat, kind)), "ball joint")


def alike_joints(case: Case) -> list[list[Seat]]:
    """The joints that have guide-ways, those with the same shapes and tolerances together."""

    def shape(seat: Seat) -> Hashable:
        return kind_of(seat), *(
            (way.name, rank, tuple(way.at), side.kind, side.axis, side.extents, side.tolerance.name)
            for rank, group in enumerate(seat.groups)
            for way in group
            for side in way.sides.values()
        )

    return _grouped((shape(seat), seat) for seat in case.model.seats if seat.guideways)


def mechanism_plot(case: Case, skeleton: Skeleton, width: float) -> Figure:
    """Links and guide-ways to scale. Of parts that repeat, such as a delta robot's legs, one is named."""
    machine = case.model
    is_loop = bool(machine.closures) and not machine.joints
    shapes = [*_plates(skeleton), *(_link(link, is_loop) for link in skeleton.links)]
    if not machine.seats and not is_loop:  # a linkage: its links meet at pins
        pins = (end for link in skeleton.links for end in (link.start, link.end))
        shapes += [SketchItem("mark", pin[None], _PIVOT | {"mec": style.INK}) for pin in pins]
    colours = {seat: _COLOURS[k % len(_COLOURS)] for k, alike in enumerate(alike_joints(case)) for seat in alike}
    callouts = []
    ends = {"tool": (skeleton.tool, "v")} if skeleton.tool is not None else {}
    if ends and not machine.closures and not any(link.kind == "frame" for link in skeleton.links):
        ends["origin"] = (np.zeros(3), "s")
    for name, (point, marker) in ends.items():
        shapes.append(SketchItem("mark", point[None], {"marker": marker, "ms": 8, "color": style.INK, "zorder": 3.5}))
        callouts.append(Callout(point[None], name))
    for alike in _grouped(((_stem(machine.seats[seat]), colours.get(seat)), seat) for seat in skeleton.seats):
        colour, anchors = colours.get(alike[0], style.INK), []
        for seat in alike:
            base, moving = skeleton.seats[seat]
            faces = [face for way in seat.guideways for face in _faces(case, seat, way, (base, moving), colour)]
            anchors += [each.points.mean(axis=0) for each in faces] or [moving.origin]
            shapes += [*faces, SketchItem("mark", moving.origin[None], _PIVOT | {"mec": colour})]
        ways = sorted(way.name for way in alike[0].guideways)
        detail = ", ".join(ways) or kind_of(alike[0])
        detail = counted(len(ways), "guide-way") if len(detail) > _DETAIL_LETTERS else detail
        name = _named_once([machine.seats[seat] for seat in alike])
        callouts.append(Callout(np.array(anchors), name, style.label(detail, _DETAIL_LETTERS), colour))
    callouts += _size_callouts(case, skeleton)
    view = OBLIQUE if machine.seats else view_of(np.concatenate([shape.points for shape in shapes]))
    return sketch(style.label(machine.name), shapes, callouts[:MOST_CALLOUTS], view, width, 3.6 if is_loop else 4.6)


def joint_plot(case: Case, alike: list[Seat]) -> Figure:
    """One joint in its own frame: the base's features pale, the moving part's dark."""
    seat, frame = alike[0], Frame(np.zeros(3), np.eye(3))
    shapes, callouts = [], []
    for index, way in enumerate(sorted(seat.guideways, key=lambda way: way.name)):
        colour = _COLOURS[index % len(_COLOURS)]
        faces = _faces(case, seat, way, (frame, frame), colour) or _ball(case, way, colour)
        shapes += faces
        outline = faces[0].points
        centre = outline.mean(axis=0)
        callouts.append(Callout(centre + 0.93 * (outline - centre), style.label(way.name, 10), colour=colour))
    stems = _grouped((_stem(name), name) for name in map(case.model.seats.__getitem__, alike))
    title = style.label(some_of([_named_once(each) for each in stems], 8), 26)
    return sketch(title, shapes, callouts[:MOST_CALLOUTS], OBLIQUE, 2.85, 1.65)


def _grouped(keyed: Iterable[tuple[Hashable, Item]]) -> list[list[Item]]:
    groups: dict[Hashable, list[Item]] = {}
    for key, item in keyed:
        groups.setdefault(key, []).append(item)
    return list(groups.values())


def _stem(name: str) -> str:
    """A name without the number that tells it from its like, as in leg1, leg2. Joints q1, q2 are not alike."""
    return re.sub(r"(?<=[^\W\d]{2})_?\d+$", "", name)


def _named_once(names: list[str]) -> str:
    return style.label(names[0] if len(names) == 1 else f"{_stem(names[0])} ×{len(names)}", 14)


def _size_callouts(case: Case, skeleton: Skeleton) -> list[Callout]:
    """For the toleranced lengths and angles, and the unknowns of a vector loop."""
    machine = case.model
    places = {name: (link.start + link.end) / 2 for link in skeleton.links for name in link.names} | skeleton.turns
    nominals = case.evaluate([length.nominal for length in machine.lengths.values()]).tolist()
    values = dict(zip(machine.lengths, nominals, strict=True)) | skeleton.unknowns

    def size(name: str) -> str:
        angle = (machine.lengths.get(name) or machine.unknowns[name]).angle
        return f"{shown(values[name], angle):.5g} {case.unit(angle)}" if values[name] else ""

    return [
        Callout(np.array([places[name] for name in alike]), _named_once(alike), size(alike[0]))
        for alike in _grouped(((_stem(name), size(name)), name) for name in places)
    ]


def _link(link: Link, as_vector: bool) -> SketchItem:
    ends = np.array([link.start, link.end])
    return SketchItem("arrow", ends, _VECTOR) if as_vector else SketchItem("line", ends, _LINKS[link.kind])


def _plates(skeleton: Skeleton) -> list[SketchItem]:
    """Three or more links from one point are a base or a platform."""
    hubs = _grouped((tuple(link.start.round(6)), link) for link in skeleton.links if link.kind == "frame")
    look = {"facecolor": style.GRID, "edgecolor": style.FAINT, "alpha": 0.8, "zorder": 1}
    return [SketchItem("face", np.array([link.end for link in spokes]), look) for spokes in hubs if len(spokes) > 2]


def _faces(case: Case, seat: Seat, way: Guideway, frames: tuple[Frame, Frame], colour: str) -> list[SketchItem]:
    """The base's first, then the moving part's, once for each carriage."""
    shapes = []
    for (side, feature), frame in zip(way.sides.items(), frames, strict=True):
        for placed in [way] if side == "base" else seat.carriages(way):
            centre = case.evaluate(placed.at)
            shapes += [_face(frame.place(centre + each), side, colour) for each in _outlines(case, feature, side)]
    return shapes


def _outlines(case: Case, feature: Feature, side: str) -> list[np.ndarray]:
    """About the feature's centre. A sphere is too small to show in a whole machine."""
    if feature.axis is None:
        return []
    sizes = case.evaluate(feature.extents)
    along, across = np.eye(3)[feature.axis], np.delete(np.eye(3), feature.axis, 0)
    if feature.kind == "plane":
        return [np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * sizes / 2 @ across]
    ring, near = _RADIUS[side] * sizes[0] * _circle() @ across, math.copysign(sizes[0] / 2, along @ OBLIQUE[2]) * along
    return [np.concatenate([ring - near, ring + near]), ring + near]


def _ball(case: Case, way: Guideway, colour: str) -> list[SketchItem]:
    centre = case.evaluate(way.at)
    radius = float(case.evaluate(way.base.extents or [20 / case.model.mm_per_unit])[0]) / 2
    sizes = {"base": 1.25, "moving": 1.0}
    return [_face(centre + size * radius * _circle() @ OBLIQUE[:2], side, colour) for side, size in sizes.items()]


def _face(points: np.ndarray, side: str, colour: str) -> SketchItem:
    """Pale on the base, and dark on the moving part."""
    return SketchItem("face", points, {"facecolor": (colour, 0.16 if side == "base" else 0.45), "edgecolor": colour})


def _circle() -> np.ndarray:
    turns = np.linspace(0, math.tau, 36, endpoint=False)
    return np.column_stack([np.cos(turns), np.sin(turns)])
