"""The margins of a plot are worked out from its labels, so these ask matplotlib where the labels really are."""

import itertools

import numpy as np
import pytest
from matplotlib.backends.backend_agg import RendererAgg
from scipy.optimize import isotonic_regression
from scipy.spatial import ConvexHull

from tests.support.reports import report_of
from tolgen.report import style
from tolgen.report.panel import plot_panel
from tolgen.report.row_plots import bars, rows_panel, write_right
from tolgen.report.sketch import Callout, SketchItem, sketch


class Ink(RendererAgg):
    """Keeps each line of text that is drawn, with its left, bottom, right and top in pixels."""

    def __init__(self, figure):
        super().__init__(*figure.bbox.size, figure.dpi)
        self.lines = []

    def draw_text(self, gc, x, y, s, prop, angle, ismath=False, mtext=None):
        width, height, descent = self.get_text_width_height_descent(s, prop, ismath)
        along, ascent, y = np.array([0, width]), np.array([-descent, height - descent]), self.height - y
        xs, ys = (x + along, y + ascent) if angle == 0 else (x - ascent, y + along)
        self.lines.append((s, np.array([xs.min(), ys.min(), xs.max(), ys.max()])))


def complaints(figure):
    with style.styled():
        figure.draw(ink := Ink(figure))
    assert ink.lines
    cut = [text for text, box in ink.lines if box.min() < 0 or (box[2:] > figure.bbox.size).any()]
    pairs = itertools.combinations(ink.lines, 2)
    return cut + [(s, t) for (s, a), (t, b) in pairs if (np.minimum(a[2:], b[2:]) > np.maximum(a[:2], b[:2])).all()]


@pytest.mark.parametrize("name", ["type1", "delta", "piston", "odd_names"])
def test_no_label_of_a_page_is_cut_off_or_covered(name):
    assert {key: found for key, figure in report_of(name).plots.items() if (found := complaints(figure))} == {}


@pytest.mark.parametrize("size", [1e-9, 1e-4, 1, 9e5, 1e9])
@pytest.mark.parametrize("with_bar", [False, True])
def test_a_panel_has_room_for_any_figures(size, with_bar):
    """The outer ticks lie at the axes' very ends, and the smallest and largest come with a power of ten."""
    ends = [-size, size]
    with plot_panel(3.3) as (panel, axes):
        panel.title("A title\nof two lines")
        dots = axes.scatter(ends, ends, c=ends)
        for name in "abc":
            axes.plot(ends, ends, label=name)
        axes.set(xlim=ends, ylim=ends, xlabel="across\n(mm)", ylabel="upward\n(mm)")
        axes.locator_params(nbins=2)
        if with_bar:
            panel.colour_bar(dots)
            axes.set_aspect("equal", anchor="N")
        panel.legend(columns=2)
    assert complaints(panel.figure) == []


def test_rows_keep_their_room_between_wide_names_and_above_turned_ones():
    with rows_panel("A long title " * 6, ["W" * 90, "m", ""]) as (panel, axes):
        key = bars(axes, [1, 2, 0], 0.7, [style.SKY])
        write_right(panel, ["100.0 %  (−50.0 %)", "", "1"])
        axes.set_xticks([0, 2], ["W" * 10, "two\nlines"], rotation=90)
        panel.legend({"share": key})
    assert complaints(panel.figure) == []
    assert axes.get_xlim() == pytest.approx((0, 2.1)) and axes.bbox.width > 0.5 * panel.figure.dpi


def test_a_sketch_outlines_its_faces_and_spaces_its_names_as_scipy_would():
    points = np.random.default_rng(0).normal(size=(40, 3))
    callouts = [Callout(np.array([[k - 20, y, 0]]), "name") for k, y in enumerate([0, 0.01, 0.02, 0.5, 0.51] * 2)]
    figure = sketch("", [SketchItem("face", points)], callouts, np.eye(3), 5, 5)
    face, *leaders = (each for each in figure.artists if not hasattr(each, "get_text"))
    corners, expected = face.get_xy()[:-1], points[ConvexHull(points[:, :2]).vertices, :2]
    expected = np.roll(expected, -expected[:, 0].argmin(), axis=0)
    np.testing.assert_allclose(
        (corners - corners[0]) / np.ptp(corners[:, 0]), (expected - expected[0]) / np.ptp(points[:, 0]), atol=1e-8
    )
    wanted, levels, _ = np.transpose([each.get_ydata() for each in leaders[:5]])
    steps = np.diff(levels).min() * np.arange(5)
    np.testing.assert_allclose(levels, isotonic_regression(wanted - steps).x + steps)
    assert not np.allclose(levels, wanted)
