"""An exploded view: which way each part of an assembly comes off, and how far it must go to hide no other."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from tolgen.model.drawn import Mate
from tolgen.report.bodies import Body
from tolgen.report.solids import SAME, Solid, circle

_GAP = 0.035  # of the assembly's span, as it is seen
_SEATING_KINDS = ("plane", "pad", "vee", "cone")


class Removal(NamedTuple):
    """A part comes off its `support` in a `direction`."""

    support: str
    direction: np.ndarray


def removals(mates: list[Mate], bodies: Mapping[str, Body]) -> dict[str, Removal]:
    """For each part that a mate places, in the order of the mates."""
    solids = {solid.feature.name: solid for body in bodies.values() for solid in body.solids}
    found: dict[str, Removal] = {}
    for mate in (each for each in mates if not each.only_checks):
        name = mate.part.name
        # Of several supports the first to be placed, so that a shaft comes out between a housing and its cover.
        support = min(mate.stands_on, key=lambda each: (list(found).index(each) if each in found else -1, each))
        pairs = [
            sorted((solids[x.name] for x in pair), key=lambda x: x.feature.part.name == name) for pair in mate.pairs
        ]
        on_support = [pair for pair in pairs if pair[0].feature.part.name == support]
        found[name] = Removal(support, _direction(on_support, bodies[name]))
    return found


def _direction(pairs: list[list[Solid]], body: Body) -> np.ndarray:
    """Out of the first bore, which a part can leave in no other way, or else off the first seat."""
    fixed, moving = next((pair for pair in pairs if pair[0].kind in ("hole", "pin", "slot")), pairs[0])
    seats = [way * x.axis for pair in pairs for x, way in zip(pair, (1, -1), strict=True) if x.kind in _SEATING_KINDS]
    axis = moving.axis if fixed.kind == "sphere" else fixed.axis
    points = body.points @ axis
    middle = np.mean([each.centre @ axis for each, _ in pairs])
    overhang = ((points.min() + points.max()) / 2 - middle) / np.ptp(points)
    hints = [*(each @ axis for each in seats), overhang, axis.sum(), 1.0]
    return axis * np.sign(next(each for each in hints if abs(each) > SAME))


def shifts(ways: Mapping[str, Removal], bodies: Mapping[str, Body], view: np.ndarray) -> dict[str, np.ndarray]:
    """Each part's move from its place. Those that come off one support side by side stay level with each other."""
    points = {name: body.points for name, body in bodies.items()}
    gap = _GAP * float(np.linalg.norm(np.ptp(np.vstack(list(points.values())), axis=0)))
    moved = {name: np.zeros(3) for name in bodies if name not in ways}

    def distance(name: str) -> float:
        support, direction = ways[name]
        start = points[name] + moved[support]
        return max(0.0, *(_to_clear(start, points[x] + moved[x], direction, view, gap) for x in moved))

    def is_beside(name: str, other: str) -> bool:
        (support, direction), (its_support, its_direction) = ways[name], ways[other]
        apart = all(_to_clear(points[a], points[b], direction, view, 0) <= 0 for a, b in ((name, other), (other, name)))
        return support == its_support and direction @ its_direction > 1 - SAME and apart

    while ready := [name for name, way in ways.items() if name not in moved and way.support in moved]:
        ready.sort(key=lambda name: float((points[name] @ ways[name].direction).min()))
        level: list[str] = []
        for name in ready:
            if all(is_beside(name, other) for other in level):
                level.append(name)
        far = max(map(distance, level))
        moved |= {name: moved[ways[name].support] + far * ways[name].direction for name in level}
    return moved


def _to_clear(moving: np.ndarray, still: np.ndarray, direction: np.ndarray, view: np.ndarray, gap: float) -> float:
    """How far the `moving` points must go until a straight `gap` is seen between them and the `still` ones."""
    ahead = view[:2] @ direction @ view[:2]
    ahead /= np.linalg.norm(ahead)
    beside = np.cross(ahead, view[2])
    if min((moving @ beside).max(), (still @ beside).max()) < max((moving @ beside).min(), (still @ beside).min()):
        return 0.0
    normals = circle() @ np.array([ahead, beside])
    normals = normals[normals @ direction > 0]
    overlaps = (still @ normals.T).max(axis=0) - (moving @ normals.T).min(axis=0)
    return float(((overlaps + gap) / (normals @ direction)).min())
