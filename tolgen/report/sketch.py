"""A sheet for line drawings: shapes in space, seen from one side, with their names in the margins."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, Polygon
from matplotlib.text import Text
from matplotlib.transforms import Affine2D

from tolgen.report import style


def view_from(azimuth_degrees: float, elevation_degrees: float) -> np.ndarray:
    """Rows: to the right, upward, and towards the eye."""
    azimuth, elevation = math.radians(azimuth_degrees), math.radians(elevation_degrees)
    eye = np.array([*math.cos(elevation) * np.array([math.cos(azimuth), math.sin(azimuth)]), math.sin(elevation)])
    right = np.array([-math.sin(azimuth), math.cos(azimuth), 0.0])
    return np.array([right, np.cross(eye, right), eye])


OBLIQUE = view_from(-52, 20)
# In inches, as is everything on the sheet.
_LINE, _EDGE, _LEAD = style.LINE, 0.05, 0.16
_BOX_PAD, _TRIANGLE = 0.045, 0.085


@dataclass(frozen=True, eq=False)
class SketchItem:
    """A "face" is the convex hull of its points, a "line" or an "arrow" joins them, and a "mark" sits on the first."""

    kind: str
    points: np.ndarray
    look: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Callout:
    """Its leader goes to whichever of `points` is nearest to the margin. A `datum` stands in a box above the name."""

    points: np.ndarray
    name: str
    detail: str = ""
    colour: str = style.INK
    datum: str = ""


def view_of(points: np.ndarray) -> np.ndarray:
    """Face on if the points lie in a plane of two axes, and otherwise from above one corner."""
    spans = np.ptp(points, axis=0)
    for across, rows in ((2, [0, 1, 2]), (1, [0, 2, 1]), (0, [1, 2, 0])):
        if spans[across] <= 1e-9 * spans.max():
            return np.eye(3)[rows]
    return OBLIQUE


def sketch(
    title: str,
    shapes: Sequence[SketchItem],
    callouts: Sequence[Callout],
    view: np.ndarray,
    width: float,
    most_height: float,
) -> Figure:
    seen = np.concatenate([shape.points for shape in shapes]) @ view[:2].T
    by_side = sorted(callouts, key=lambda each: round(float((each.points @ view[0]).mean()), 6))
    sides = {-1: by_side[: (len(by_side) + 1) // 2], 1: by_side[(len(by_side) + 1) // 2 :]}
    left, right = (_EDGE + _LEAD + max(map(_width_of, each), default=0.0) for each in sides.values())
    top, bottom, spans = 0.34 + _LINE * title.count("\n"), 0.12, np.maximum(np.ptp(seen, axis=0), 1e-9)
    scale = min((width - left - right) / spans[0], (most_height - top - bottom) / spans[1])
    pitch = _LINE * (0.35 + max(map(_lines_in, callouts), default=1))
    tall = max(pitch - 2.35 * _LINE, 0.0)  # what the lowest callout needs beyond two lines
    height = top + bottom + max(scale * spans[1], pitch * len(sides[-1]) + 0.5, 0.6 * (most_height - top - bottom))
    middle = np.array([left + width - right, bottom + height - top]) / 2

    def on_sheet(points: np.ndarray) -> np.ndarray:
        return middle + scale * (points @ view[:2].T - seen.min(axis=0) - spans / 2)

    with style.figure(width, height, constrained=False) as figure:
        artists: list[Artist] = [Text(_EDGE, height - _EDGE, title, va="top", weight="bold", size=10)]
        for shape in sorted(shapes, key=lambda each: float(each.points.mean(axis=0) @ view[2])):
            artists.append(_artist(shape, on_sheet(shape.points)))
        for side, own in sides.items():
            anchors = {each: on_sheet(each.points)[np.argmax(side * each.points @ view[0])] for each in own}
            rising = sorted(own, key=lambda each: anchors[each][1])
            lowest = bottom + (0.65 if side < 0 else 0.15) + tall
            levels = _spaced([anchors[each][1] for each in rising], pitch, lowest, height - top - 0.1)
            edge = middle[0] + side * (scale * spans[0] / 2 + _LEAD)
            for each, level in zip(rising, levels, strict=True):
                artists += _called_out(each, anchors[each], (edge, level), side)
        # Straight on the figure, since a pair of axes would take longer to make than a small drawing does.
        inches = Affine2D().scale(1 / width, 1 / height) + figure.transFigure
        for artist in (*artists, *_axes_key(view)):
            artist.set_transform(inches)
            figure.add_artist(artist)
    return figure


def _width_of(callout: Callout) -> float:
    boxed = style.text_width(callout.datum, weight="bold") + 2 * _BOX_PAD
    return max(style.text_width(callout.name, weight="bold"), style.text_width(callout.detail, 9), boxed, 0.35)


def _lines_in(callout: Callout) -> float:
    apart = 0.5 * bool(callout.datum and callout.name)  # so that a name is not read with the box below it
    return apart + _box_height(callout) / _LINE + len(f"{callout.name}\n{callout.detail}".splitlines())


def _box_height(callout: Callout) -> float:
    return _LINE * len(callout.datum.splitlines()) + _BOX_PAD * bool(callout.datum)


def _spaced(wanted: list[float], pitch: float, low: float, high: float) -> np.ndarray:
    """The levels nearest to the rising `wanted` that keep a pitch apart."""
    steps = pitch * np.arange(len(wanted))
    # Isotonic regression, by pooling neighbours that are out of order. scipy's takes a fifth of a second to import.
    pools: list[list[float]] = []
    for level in wanted - steps:
        pools.append([level])
        while len(pools) > 1 and fmean(pools[-2]) > fmean(pools[-1]):
            pools[-2:] = [pools[-2] + pools[-1]]
    pooled = [fmean(pool) for pool in pools for _ in pool]
    return np.clip(pooled, low, high - steps[-1]) + steps if wanted else steps


def _hull(points: np.ndarray) -> list[complex]:
    """The corners of the convex hull, anticlockwise. Of points on one line, they are its two ends."""
    ordered = [complex(x, y) for x, y in sorted(points.round(9).tolist())]

    def side(along: list[complex]) -> list[complex]:
        kept: list[complex] = []
        for point in along:
            while len(kept) > 1 and ((kept[-1] - kept[-2]).conjugate() * (point - kept[-1])).imag <= 0:
                kept.pop()
            kept.append(point)
        return kept[:-1]

    return side(ordered) + side(ordered[::-1])


def _artist(shape: SketchItem, points: np.ndarray) -> Artist:
    if shape.kind == "face":
        corners = [(each.real, each.imag) for each in _hull(points)]
        return Polygon(corners, **{"linewidth": 0.7, "joinstyle": "round", "zorder": 2, **shape.look})
    if shape.kind == "arrow":
        arrow = {"arrowstyle": "-|>", "shrinkA": 0, "shrinkB": 0, "mutation_scale": 11, "zorder": 3, **shape.look}
        return FancyArrowPatch(tuple(points[0]), tuple(points[1]), **arrow)
    return Line2D(*points.T, **{"solid_capstyle": "round", "zorder": 3 if shape.kind == "mark" else 2, **shape.look})


def _called_out(callout: Callout, anchor: np.ndarray, end: tuple[float, float], side: int) -> Iterator[Artist]:
    x, y = end
    dot: dict[str, Any] = {"marker": "o", "markevery": [0], "ms": 1.8, "mfc": style.INK, "mec": style.INK}
    leader = [anchor[0], x - side * 0.09, x - side * 0.03], [anchor[1], y, y]
    yield Line2D(*leader, color=style.MUTED, linewidth=0.5, zorder=4, **({} if callout.datum else dot))
    align: dict[str, Any] = {"ha": "left" if side > 0 else "right", "va": "center"}
    if callout.datum:
        yield from _datum_symbol(callout, anchor, end, side)
        y -= _box_height(callout)
    lines: list[tuple[str, dict[str, Any]]] = [
        *((line, {"color": callout.colour, "weight": "bold"}) for line in callout.name.splitlines()),
        *((line, {"color": style.MUTED, "size": 9}) for line in callout.detail.splitlines()),
    ]
    for row, (line, look) in enumerate(lines):
        yield Text(x, y - row * _LINE, line, **look, **align)


def _datum_symbol(callout: Callout, anchor: np.ndarray, end: tuple[float, float], side: int) -> Iterator[Artist]:
    """A filled triangle on the feature, and a box at the leader's other end."""
    x, y = end
    way = np.array([x - side * 0.09, y]) - anchor
    way *= _TRIANGLE / np.linalg.norm(way)
    half_base = 0.55 * np.array([-way[1], way[0]])
    yield Polygon([anchor - half_base, anchor + half_base, anchor + way], color=style.INK, linewidth=0, zorder=4)
    near, top = x - side * 0.03, y + (_LINE + _BOX_PAD) / 2 + 0.01  # capitals stand a little above a line's middle
    far, bottom = (
        near + side * (style.text_width(callout.datum, weight="bold") + 2 * _BOX_PAD),
        top - _box_height(callout),
    )
    corners = [(near, top), (far, top), (far, bottom), (near, bottom)]
    yield Polygon(corners, fill=False, edgecolor=style.INK, linewidth=0.8)
    for row, line in enumerate(callout.datum.splitlines()):
        yield Text((near + far) / 2, y - row * _LINE, line, weight="bold", ha="center", va="center")


def _axes_key(view: np.ndarray) -> Iterator[Artist]:
    corner = np.array([0.1, max(0.16, 0.08 - 0.27 * view[1].min())])  # higher if an axis points far down
    for name, direction in zip("xyz", view[:2].T, strict=True):
        if direction.any():
            yield Line2D(*np.transpose([corner, corner + 0.17 * direction]), color=style.FAINT, linewidth=0.9)
            end = corner + 0.17 * direction + 0.07 * direction / np.linalg.norm(direction)
            yield Text(end[0], end[1], name, color=style.MUTED, size=9, ha="center", va="center")
