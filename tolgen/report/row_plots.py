"""The frame of a plot with a named row for each tolerance, part or operation."""

import contextlib
import functools
from collections.abc import Iterator, Sequence

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch
from matplotlib.text import Text
from matplotlib.transforms import Transform

from tolgen.case import Case
from tolgen.report import style
from tolgen.report.panel import EDGE, Panel

MOST_ROWS = 20
_LETTERS = 24
# In inches.
_PITCH, _LINE, _GAP = 0.205, 0.15, 0.05
_BASELINE = 0.038  # below the middle of a line of text


@contextlib.contextmanager
def rows_panel(title: str, names: Sequence[str]) -> Iterator[tuple[Panel, Axes]]:
    """Row k, from the top, is at y = k. The figure is as tall as its rows need."""
    title, labels = style.label(title, 46), [style.label(name, _LETTERS) for name in names]
    pitch = _PITCH + _LINE * max((each.count("\n") for each in labels), default=0)
    with style.figure(style.PANEL, constrained=False) as figure:
        panel = Panel(figure)
        axes, corner = panel.axes, panel.shifted(figure.transFigure, right=EDGE, up=-EDGE)
        figure.suptitle(title, x=0, y=1, transform=corner, ha="left", size=10, weight="bold")
        panel.top = style.LINE * title.count("\n") + 0.26
        panel.left = _write_column(panel, labels, -1, style.INK)
        axes.yaxis.set_visible(False)
        axes.spines[["left", "bottom"]].set_visible(False)
        axes.set_ylim(len(names) - 0.4, -0.6)
        yield panel, axes
        panel.fit(axes_height=pitch * len(names) + 0.15)


def write_right(panel: Panel, texts: Sequence[str]) -> None:
    """A column of text beside the rows."""
    panel.right = _write_column(panel, texts, 1, style.MUTED)


def bars(axes: Axes, lengths: Sequence[float], thickness: float, colours: Sequence[str]) -> Patch:
    """A bar from zero in each row. Returns what stands for the first in a legend."""
    half = thickness / 2
    corners = [[(0, y - half), (x, y - half), (x, y + half), (0, y + half)] for y, x in enumerate(lengths)]
    drawn = PolyCollection(corners, facecolors=colours, linewidths=0)
    drawn.sticky_edges.x.append(0)
    axes.add_collection(drawn)
    axes.autoscale(axis="x")
    return Patch(facecolor=colours[0], linewidth=0)


def _write_column(panel: Panel, texts: Sequence[str], side: int, colour: str) -> float:
    """To the left of the axes if `side` is -1, and to their right if it is 1. Returns the width that it takes.

    As ticks' labels they would cost five artists each. Each line is a text of its own, because only a single line
    keeps its alignment in an SVG whose viewer has another font.
    """
    axes = panel.axes
    edge, align = (1, "left") if side > 0 else (0, "right")

    @functools.cache
    def raised_by(lines: float) -> Transform:
        return panel.shifted(axes.get_yaxis_transform(), right=side * _GAP, up=_LINE * lines - _BASELINE)

    for row, text in enumerate(texts):
        lines = text.splitlines()
        for index, line in enumerate(lines):
            place = raised_by((len(lines) - 1) / 2 - index)
            axes.add_artist(Text(edge, row, line, color=colour, ha=align, transform=place, clip_on=False))
    return max((_GAP + style.text_width(text) for text in texts if text), default=0.0)


def row_name(case: Case, tolerance: str) -> str:
    """A tolerance's name and label; or its label alone, if that is unique and both are too long for a line."""
    label = case.model.tolerances[tolerance].label
    if not label:
        return tolerance
    both = f"{tolerance}: {label}"
    unique = sum(each.label == label for each in case.model.tolerances.values()) == 1
    return label if unique and len(both) > _LETTERS else both
