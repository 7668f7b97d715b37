"""The area over which two faces touch."""

import dataclasses
import math
from collections.abc import Callable

import numpy as np
import sympy

from tolgen.errors import InputError, warn
from tolgen.model import twists
from tolgen.model.arguments import Expression
from tolgen.model.drawn import Outline

_NOTICED_OVERHANG = 0.1  # of the smaller face's size
_POINTS_OF_A_RIM = 24


def shared_area(what: str, smaller: Outline, larger: Outline, at_defaults: Callable[[Expression], float]) -> Outline:
    """The `smaller`, less what overhangs the `larger` if both are rectangles that lie square to each other."""
    if not smaller.extents:
        return smaller
    overhang = _overhang(smaller, larger, at_defaults) / max(map(at_defaults, smaller.extents))
    if overhang < twists.ALIGNED:
        return smaller
    sides = [k for own in smaller.across for k, other in enumerate(larger.across) if twists.is_parallel(own, other)]
    if not len(smaller.extents) == len(larger.extents) == len(sides) == 2:
        if overhang > _NOTICED_OVERHANG:
            warn(f"{what} are taken to touch over all of the smaller, but it overhangs; draw only what touches")
        return smaller
    middles, extents = [], []
    for way, own, side in zip(smaller.across, smaller.extents, sides, strict=True):
        offset, half = twists.dot(way, twists.between(smaller.centre, larger.centre)), larger.extents[side] / 2
        low, high = sympy.Max(-own / 2, offset - half), sympy.Min(own / 2, offset + half)
        if at_defaults(high - low) <= 0:
            raise InputError(f"{what} lie beside each other, and do not touch; the place of a face is its middle")
        middles.append((low + high) / 2)
        extents.append(high - low)
    centre = twists.combined(smaller.across, middles, smaller.centre)
    return dataclasses.replace(smaller, centre=centre, extents=tuple(extents))


def _overhang(face: Outline, other: Outline, at_defaults: Callable[[Expression], float]) -> float:
    """How far the rim of a `face` reaches beyond the `other`."""
    halves, others = (np.array([at_defaults(x) / 2 for x in each.extents]) for each in (face, other))
    if len(halves) == 2:
        rim = halves * [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    else:
        angles = np.linspace(0, math.tau, _POINTS_OF_A_RIM, endpoint=False)
        rim = halves * np.column_stack([np.cos(angles), np.sin(angles)])
    offset = [at_defaults(each) for each in twists.between(other.centre, face.centre)]
    places = (rim @ np.array(face.across) + offset) @ np.array(other.across).T
    reaches = np.abs(places) if len(others) == 2 else np.linalg.norm(places, axis=1)
    return float((reaches - others).max())
