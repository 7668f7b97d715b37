"""A plot of the page, with margins that are added up from the widths of its labels.

matplotlib's constrained layout finds much the same margins, but takes several times as long as the drawing itself.
"""

import contextlib
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation, Transform

from tolgen.report import style
from tolgen.report.style import LINE

# In inches, as is every length here.
EDGE = 0.06
_TICK = 3.5 / 72  # a tick's length, and the gap between it and its label
_LABEL_GAP = 0.04
_TITLE_GAP = 6 / 72
_LEGEND_ROW, _LEGEND_GAP = 0.2, 0.05
_BAR_GAP, _BAR_WIDTH = 0.17, 0.13
_NARROWEST = 0.6  # of the axes: the figure grows before its labels squeeze them further
_MOST_PASSES = 5


class _Margins(NamedTuple):
    left: float
    bottom: float
    right: float
    top: float


class _TickLabel(NamedTuple):
    text: str
    along: float  # its place, as a share of the axis


class Panel:
    """A figure and its one pair of axes. `left`, `right` and `top` keep room for what is written beside those."""

    def __init__(self, figure: Figure) -> None:
        self.figure, self.axes = figure, figure.add_axes((0.15, 0.2, 0.8, 0.7))
        self.left = self.right = self.top = 0.0
        self._legend_height = 0.0
        self._title_gap = _TITLE_GAP
        self._bar: Axes | None = None

    def title(self, text: str, gap: float = _TITLE_GAP) -> None:
        self._title_gap = gap
        self.top = gap + LINE * (text.count("\n") + 0.8)
        self._set_title(text, gap)

    def legend(self, entries: Mapping[str, Artist] | None = None, columns: int = 3, **look: Any) -> None:
        """Below everything else. Without `entries` it lists what has been drawn with a label."""
        handles, labels = (list(entries.values()), list(entries)) if entries else self.axes.get_legend_handles_labels()
        self.figure.legend(handles, labels, loc="lower center", ncols=columns, borderpad=0, **look)
        self._legend_height = _LEGEND_GAP + _LEGEND_ROW * math.ceil(len(labels) / columns)

    def colour_bar(self, colours: ScalarMappable) -> Axes:
        """To the right of the axes, and as tall as they are."""
        self._bar = self.figure.add_axes((0.9, 0.2, 0.03, 0.7))
        self.figure.colorbar(colours, cax=self._bar).outline.set_visible(False)
        # A label that has been given no place is placed by measuring the ticks, even if it is empty.
        self._bar.xaxis.set_visible(False)
        self._bar.yaxis.set_label_coords(1, 0.5)
        return self._bar

    def shifted(self, transform: Transform, right: float = 0.0, up: float = 0.0) -> Transform:
        return transform + ScaledTranslation(right, up, self.figure.dpi_scale_trans)

    def fit(self, axes_height: float | None = None) -> None:
        """Give the axes all the room that the labels leave. With an `axes_height`, the figure's height follows it."""
        margins = np.zeros(4)
        # The ticks can depend on the axes' size in turn. Margins only grow, so that the two settle.
        for _ in range(_MOST_PASSES):
            needed = self._place_labels()
            if (needed <= margins + 0.01).all():
                break
            margins = np.maximum(margins, needed)
            self._place_axes(_Margins(*margins), axes_height)

    def _set_title(self, text: str, gap: float) -> None:
        # Without a `y`, matplotlib measures all the ticks to find one.
        self.axes.set_title(text, y=1, pad=72 * gap)

    def _place_labels(self) -> _Margins:
        """Put the title and the axes' labels clear of the ticks, and return the margins that all of them need."""
        axes = self.axes
        width, height = axes.get_position().size * self.figure.get_size_inches()
        across, upward = _tick_labels(axes.xaxis), _tick_labels(axes.yaxis)

        left = _LABEL_GAP + _room_beside(upward)
        axes.yaxis.set_label_coords(0, 0.5, self.shifted(axes.transAxes, right=-left))
        left = left + _height(axes.get_ylabel()) if axes.get_ylabel() else _room_beside(upward)

        is_turned = bool(across) and axes.xaxis.get_major_ticks(1)[0].label1.get_rotation() == 90
        breadth, depth = (_height, style.text_width) if is_turned else (style.text_width, _height)
        bottom = max((2 * _TICK + depth(each.text) for each in across), default=0.0)
        axes.xaxis.set_label_coords(0.5, 0, self.shifted(axes.transAxes, up=-bottom - _LABEL_GAP))
        if below := max(_height(axes.get_xlabel()), _height(_multiplier(axes.xaxis))):
            bottom += _LABEL_GAP + below

        top = self.top
        if _multiplier(axes.yaxis):  # it stands where the title would
            self._set_title(axes.get_title("left"), self._title_gap + LINE)
            top += LINE

        right = _BAR_GAP + _BAR_WIDTH + _room_beside(_tick_labels(self._bar.yaxis)) if self._bar else 0.0
        for each in across:
            left = max(left, breadth(each.text) / 2 - width * each.along)
            right = max(right, breadth(each.text) / 2 - width * (1 - each.along))
        top = max([top, *(LINE / 2 - height * (1 - each.along) for each in upward)])
        inner = (max(left, self.left), bottom + self._legend_height, max(right, self.right), top)
        return _Margins(*(EDGE + each for each in inner))

    def _place_axes(self, margins: _Margins, axes_height: float | None) -> None:
        left, bottom, right, top = margins
        width = max(style.PANEL, left + _NARROWEST + right)
        height = self.figure.get_figheight() if axes_height is None else bottom + axes_height + top
        self.figure.set_size_inches(width, height)
        self.axes.set_position((left / width, bottom / height, 1 - (left + right) / width, 1 - (bottom + top) / height))
        if self._bar:
            box = self.axes.get_position()  # smaller than was asked for, if both axes are to one scale
            self._bar.set_position((box.x1 + _BAR_GAP / width, box.y0, _BAR_WIDTH / width, box.height))


@contextlib.contextmanager
def plot_panel(height: float) -> Iterator[tuple[Panel, Axes]]:
    """A panel as wide as one of the page, and its axes. It is laid out at the end of the block."""
    with style.figure(style.PANEL, height, constrained=False) as figure:
        made = Panel(figure)
        yield made, made.axes
        made.fit()


def _tick_labels(axis: Axis) -> list[_TickLabel]:
    """Those that will be drawn. Asking the axis for them would make a tick, with its five artists, for each."""
    if not axis.get_visible():
        return []
    places = axis.get_majorticklocs()
    texts = axis.get_major_formatter().format_ticks(list(places))
    start, end, *scaled = axis.get_transform().transform(np.array([*axis.get_view_interval(), *places]))
    labels = (_TickLabel(text, (each - start) / (end - start)) for text, each in zip(texts, scaled, strict=True))
    return [each for each in labels if -1e-9 <= each.along <= 1 + 1e-9]


def _multiplier(axis: Axis) -> str:
    """The power of ten that stands at the end of an axis, if its last formatted ticks have one."""
    return axis.get_major_formatter().get_offset() if axis.get_visible() else ""


def _room_beside(labels: Sequence[_TickLabel]) -> float:
    return max((2 * _TICK + style.text_width(each.text) for each in labels), default=0.0)


def _height(text: str) -> float:
    return LINE * (text.count("\n") + 0.9) if text else 0.0
