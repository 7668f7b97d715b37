"""The maps, the cards, the tables and the simulation of a page all show the verdict that the analysis gives."""

import math
import warnings

import numpy as np
import pytest
import sympy

import tolgen as tg
from tests.support.reports import Page


def as_drawn(subject):
    with warnings.catch_warnings(action="ignore", category=tg.TolgenWarning):
        return tg.make_report(subject, as_drawn=True, samples=2000)


def crosses(figure):
    return [tuple(line.get_xydata()[0]) for line in figure.axes[0].lines if line.get_marker() == "X"]


def drill(**limits):
    m = tg.Machine("drill")
    x, y = m.linear("X", 0, 400), m.linear("Y", 0, 400)
    lead = m.tolerance("s", 0.04, size=400)
    m.tool(*(tg.Prismatic(q, k, errors={k: tg.Slope(lead, over=400)}) for q, k in ((x, "x"), (y, "y"))))
    m.require(**limits)
    return m


def test_a_map_passes_through_a_worst_pose_at_the_tip_of_the_workspace():
    """Each plane through the cone's tip that holds X is nearly all outside."""
    m = tg.Machine("cone")
    x, y, z = m.linear("X", -100, 100), m.linear("Y", -100, 100), m.linear("Z", 0, 400)
    lead = m.tolerance("lead", 0.04, size=400)
    m.tool(tg.Prismatic(x, "x"), tg.Prismatic(y, "y"), tg.Prismatic(z, "z", errors={"z": tg.Slope(lead, over=400)}))
    m.restrict(x**2 + (y - z / 5) ** 2 <= (110 - z / 4) ** 2)
    m.require(sigma=0.01)
    report = as_drawn(m)
    pose = report.evidence.case.shown_pose(report.evidence.analysis.verdicts[0].decisive.pose)
    first, *others = next(each for each in report.sections if each.key == "workspace").plots
    assert pose["Z"] == pytest.approx(400) and "through the marked pose" in first.caption
    assert crosses(first.figure) == [pytest.approx([pose[name] for name in first.name.split("-")[1:]])]
    assert all(bool(crosses(each.figure)) != ("no cross" in each.caption) for each in others)


def test_the_pose_of_an_exact_verdict_is_given_and_marked_and_its_flat_sigma_is_not_shown():
    m = tg.Machine("pass")
    x = m.linear("X", 0, 1000)
    floor, post = m.length("floor", 0.5, plus_minus=0.05), m.length("post", 20.6, plus_minus=0.9)
    m.output("clearance", sympy.Min(floor, sympy.sqrt((x - 430) ** 2 + post**2) - 20))
    m.require("clearance", limits=(0, None), method="rss")
    report = as_drawn(m)
    page, (plot,) = Page(report.html), next(each for each in report.sections if each.key == "workspace").plots
    assert "is X = 430 mm." in page.text("verdict") and "rests on the pose X = 430 mm" in page.text("workspace")
    assert crosses(plot.figure) == [(pytest.approx(430, abs=0.1), pytest.approx(0.6 - 0.9, abs=0.03))]
    assert plot.figure.axes[0].lines[0].get_ydata()[0] == pytest.approx(0.45, abs=0.003)
    assert "clearance (exact) | 0.141 mm | 0.8 mm" in page.text("model")
    assert "at its worst pose" not in report.html and "hold at the worst pose" not in report.html


@pytest.mark.parametrize(
    ("method", "reached"),
    [("worst_case", 20 * math.sqrt(2)), ("rss", 20 / 3 * math.sqrt(-2 * math.log(0.00135)))],
)
def test_the_map_of_a_distance_follows_its_closed_form(method, reached):
    """At the far corner both slides are off by ±20 µm, and the distance has Rayleigh's distribution."""
    report = as_drawn(tg.Case(drill(distance=0.015, method=method), travel={"Y": (400, 400)}))
    figure = next(figure for name, figure in report.plots.items() if name.startswith("requirement"))
    assert crosses(figure) == [(pytest.approx(400), pytest.approx(15 - reached, abs=0.03 * reached))]


def test_a_total_error_is_mapped_where_its_verdict_rests_and_not_where_sigma_peaks():
    m = tg.Machine("warm")
    x = m.linear("X", 0, 800)
    errors = [tg.Slope(m.tolerance("lead", 0.02, size=800), over=800), tg.Drift(5e-5 * (800 - x))]
    m.tool(tg.Prismatic(x, "x", errors={"x": errors}))
    m.require("x", error=0.03)
    plots = as_drawn(m).plots
    np.testing.assert_allclose(crosses(plots["requirement-x_error"]), [(0, 40)], atol=1e-6)
    assert crosses(plots["workspace"])[0][0] == pytest.approx(800)


def test_first_order_is_not_both_good_enough_and_not():
    m = tg.Machine("bracket")
    hole, bolt = m.length("hole", 6.6, upper=0.2, lower=0, fixed=True), m.length("bolt", 6, fit="h13", fixed=True)
    m.output("gap", m.length("edge", 30, plus_minus=0.5) + m.fastener_float("float", hole, bolt))
    m.require("gap", limits=(29, 31), method="rss")
    report = as_drawn(m)
    page = Page(report.html)
    assert "First order is not good enough for gap" in page.text("exact")
    assert "First order is good enough" not in report.html and "have no play" not in report.html
    assert "gap (exact) | 30 mm | 30 mm | 0.283 mm | 0.99 mm" in page.text("model")
    assert "a bound on its remainder is under 1 % of the room that the limit gives" in page.text("assumptions")


def test_the_rejects_of_all_limits_are_those_of_the_analysis():
    m = tg.Machine("rates")
    a, b = (m.length(name, 10, plus_minus=0.05) for name in "ab")
    m.output("a_alone", a)
    m.output("b_alone", b)
    m.require("a_alone", limits=(9.95, 10.05), ppm=3000)
    m.require("b_alone", limits=(9.95, 10.05), cpk=0.9)
    report = as_drawn(m)
    card = next(each for each in report.verdict.cards if each.label == "Rejects as drawn")
    assert float(card.value.removesuffix(" ppm").replace(",", "")) == pytest.approx(1e6 * (1 - 0.9973**2), rel=0.02)
    assert "a_alone, by its rejects | 9.95 to 10.05 mm, but for 3000 ppm | 2,700 ppm ✓" in Page(report.html).text(
        "verdict"
    )
