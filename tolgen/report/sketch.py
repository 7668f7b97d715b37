"""A sheet for line drawings: shapes in space, seen from one side, with their names in the margins."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tolgen.report import style

_AZIMUTH, _ELEVATION = math.radians(-52), math.radians(20)
_TOWARDS_EYE = np.array(
    [*math.cos(_ELEVATION) * np.array([math.cos(_AZIMUTH), math.sin(_AZIMUTH)]), math.sin(_ELEVATION)]
)
_RIGHT = np.array([-math.sin(_AZIMUTH), math.cos(_AZIMUTH), 0.0])
# Rows: to the right, upward, and towards the eye.
OBLIQUE = np.array([_RIGHT, np.cross(_TOWARDS_EYE, _RIGHT), _TOWARDS_EYE])
# In inches, as is everything on the sheet.
_LINE, _EDGE, _LEAD = 0.155, 0.05, 0.16


@dataclass(frozen=True, eq=False)
class SketchItem:
    """A "face" is the convex hull of its points, a "line" or an "arrow" joins them, and a "mark" sits on the first."""

    kind: str
    points: np.ndarray
    look: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Callout:
    """Its leader goes to whichever of `points` is nearest to the margin."""

    points: np.ndarray
    name: str
    detail: str = ""
    colour: str = style.INK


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
    pitch = _LINE * (0.35 + max((len(f"{x.name}\n{x.detail}".splitlines()) for x in callouts), default=1))
    tall = max(pitch - 2.35 * _LINE, 0.0)  # what the lowest callout needs beyond two lines
    height = top + bottom + max(scale * spans[1], pitch * len(sides[-1]) + 0.5, 0.6 * (most_height - top - bottom))
    middle = np.array([left + width - right, bottom + height - top]) / 2

    def on_sheet(points: np.ndarray) -> np.ndarray:
        return middle + scale * (points @ view[:2].T - seen.min(axis=0) - spans / 2)

    with style.figure(width, height) as figure:
        figure.set_layout_engine(None)
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(0, height))
        axes.set_axis_off()
        axes.text(_EDGE, height - _EDGE, title, va="top", weight="bold", size=10)
        for shape in sorted(shapes, key=lambda each: float(each.points.mean(axis=0) @ view[2])):
            _draw(axes, shape, on_sheet(shape.points))
        for side, own in sides.items():
            anchors = {each: on_sheet(each.points)[np.argmax(side * each.points @ view[0])] for each in own}
            rising = sorted(own, key=lambda each: anchors[each][1])
            lowest = bottom + (0.65 if side < 0 else 0.15) + tall
            levels = _spaced([anchors[each][1] for each in rising], pitch, lowest, height - top - 0.1)
            edge = middle[0] + side * (scale * spans[0] / 2 + _LEAD)
            for each, level in zip(rising, levels, strict=True):
                _call_out(axes, each, anchors[each], (edge, level), side)
        _draw_axes(axes, view)
    return figure


def _width_of(callout: Callout) -> float:
    return max(style.text_width(callout.name, 9.5, "bold"), style.text_width(callout.detail, 9), 0.35)


def _spaced(wanted: list[float], pitch: float, low: float, high: float) -> np.ndarray:
    """The levels nearest to the rising `wanted` that keep a pitch apart."""
    from scipy.optimize import isotonic_regression

    steps = pitch * np.arange(len(wanted))
    return np.clip(isotonic_regression(wanted - steps).x, low, high - steps[-1]) + steps if wanted else steps


def _draw(axes: Axes, shape: SketchItem, points: np.ndarray) -> None:
    from scipy.spatial import ConvexHull

    if shape.kind == "face":
        outline = points[ConvexHull(points, qhull_options="QJ").vertices]  # joggled, as a face may be seen edge on
        axes.fill(*outline.T, **{"linewidth": 0.7, "zorder": 2, **shape.look})
    elif shape.kind == "arrow":
        arrow = {"arrowstyle": "-|>", "shrinkA": 0, "shrinkB": 0, "mutation_scale": 11, **shape.look}
        axes.annotate("", points[1], points[0], arrowprops=arrow)
    else:
        axes.plot(*points.T, **{"solid_capstyle": "round", "zorder": 3 if shape.kind == "mark" else 2, **shape.look})


def _call_out(axes: Axes, callout: Callout, anchor: np.ndarray, end: tuple[float, float], side: int) -> None:
    x, y = end
    axes.plot([anchor[0], x - side * 0.09, x - side * 0.03], [anchor[1], y, y], color=style.MUTED, lw=0.5, zorder=4)
    axes.plot(*anchor, "o", color=style.INK, ms=1.8, zorder=4)
    align: dict[str, Any] = {"ha": "left" if side > 0 else "right", "va": "center"}
    lines: list[tuple[str, dict[str, Any]]] = [
        *((line, {"color": callout.colour, "weight": "bold"}) for line in callout.name.splitlines()),
        *((line, {"color": style.MUTED, "size": 9}) for line in callout.detail.splitlines()),
    ]
    for row, (line, look) in enumerate(lines):
        axes.text(x, y - row * _LINE, line, **look, **align)


def _draw_axes(axes: Axes, view: np.ndarray) -> None:
    corner = np.array([0.1, 0.16])
    for name, direction in zip("xyz", view[:2].T, strict=True):
        if direction.any():
            axes.plot(*np.transpose([corner, corner + 0.17 * direction]), color=style.FAINT, lw=0.9)
            end = corner + 0.17 * direction + 0.07 * direction / np.linalg.norm(direction)
            axes.text(end[0], end[1], name, color=style.MUTED, size=9, ha="center", va="center")
