"""Pages of machines with known errors, classes and a work zero, and of outputs for which first order fails."""

import math

import numpy as np
import pytest
import sympy

import tolgen as tg
from tests.support.reports import Page
from tolgen.model.declarations import CalibrationRecord
from tolgen.report import style


def test_known_errors_alone_are_mapped():
    m = tg.Machine("measured")
    x, y = m.linear("X", 0, 800), m.linear("Y", 0, 500)
    m.tool(tg.Prismatic(x, "x", errors={"z": tg.Drift(1e-5 * x)}), tg.Offset("EC0Y", c=3e-5), tg.Prismatic(y, "y"))
    m.calibration = CalibrationRecord("/jobs/secret/tracker.csv", 120, 0.31, 0.021, "the poses held back")
    report = tg.make_report(m, samples=100)
    page = Page(report.html)
    assert list(page.sections) == ["verdict", "mechanism", "known", "assumptions"] and not report.verdict.cautions
    assert "all together | -15 µm | 0 µm | 8 µm | 17 µm" in page.text("known")
    assert "21 µm | before it 310 µm" in page.text("verdict")
    assert "120 readings in tracker.csv" in page.text("assumptions") and "secret" not in report.html
    filled = report.plots["known-X-Y"].axes[0].collections[0]
    along, across = filled.get_paths()[3].vertices.T
    inside = (along % 800 > 0) & (across % 500 > 0)
    sizes = np.hypot(0.01 * along, 0.03 * across)[inside]
    assert len(sizes) > 50 and np.abs(sizes[:, None] / filled.levels[3:5] - 1).min(axis=1).max() < 1e-3


def test_a_slide_with_a_work_zero_a_class_and_heat():
    m = tg.Machine("slide")
    x = m.linear("X", 0, 800)
    screw = m.classes("screw", {"C3": {"price": 900, "lead": 0.02}, "C5": {"price": 400, "lead": 0.06}}, "C5")
    tilt = m.tolerance("tilt", 4e-5, angle=True, size=500, max=1e-4)
    errors = {"x": [tg.Slope(screw["lead"], over=800), tg.Drift(5e-5 * x)]}
    m.tool(tg.Prismatic(x, "x", errors=errors), tg.Offset("head", c=tilt))
    m.work_zero(X=0)
    m.require("x", error=0.055)
    with pytest.warns(tg.TolgenWarning, match="tilt"):
        report = tg.make_report(m, samples=1000)
    page = Page(report.html)
    assert "Change the class of screw from C5 to C3." in page.text("verdict")
    assert "≤ ±55 µm | ±70 µm ✗ | ±50 µm ✓" in page.text("verdict")
    assert "screw | C3 | 900 | C5 | 400" in page.text("tolerances")
    assert "Whole widths of angles (µrad)" in page.text("tolerances")
    assert "Worst case of x as drawn" in page.text("budget") and "work zero, at X = 0 mm" in page.text("assumptions")
    # The limit is on the total, so the heat's 40 µm must stand between zero and the histogram.
    axes = report.plots["histogram-x"].axes[0]
    assert axes.patches[0].get_data().edges.mean() == pytest.approx(40, abs=3)
    assert [line.get_xdata()[0] for line in axes.lines if line.get_linestyle() == "--"] == [pytest.approx(55)]


def test_the_verdict_follows_the_exact_model():
    """To first order the stud never moves; really it goes to the corner of its square zone."""
    m = tg.Machine("stud")
    dx, dy = (m.length(name, 0, plus_minus=0.2, size=100) for name in ("dx", "dy"))
    m.output("clearance", 0.25 - sympy.sqrt(dx**2 + dy**2))
    m.require("clearance", limits=(0, None))
    with pytest.warns(tg.TolgenWarning):
        report = tg.make_report(m, as_drawn=True, samples=1000)
    page, lowest = Page(report.html), f"{0.25 - 0.2 * math.sqrt(2):.4f}"
    assert not report.met and f"{lowest} to 0.25 mm ✗ | exact, proven" in page.text("verdict")
    assert f"0.25 to 0.25 mm | {lowest} to 0.25 mm" in page.text("exact")


def test_a_long_name_is_wrapped_between_its_words():
    assert style.label("face, front, rear", 12) == "face, front,\nrear"
    assert style.label("piston.finish_crown", 14) == "piston.finish_\ncrown"
