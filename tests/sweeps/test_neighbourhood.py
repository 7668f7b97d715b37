"""A row that starts from its neighbour must be the row that starts afresh, and hold at poses that no search chose."""

import itertools

import numpy as np
import pytest

import tolgen as tg
from tests.support.marks import slow
from tolgen.sweeps import designs
from tolgen.sweeps.neighbourhood import chains_of


def widths(result, machine):
    return np.column_stack([result[name] for name in machine.tolerances])


@pytest.mark.parametrize(
    ("name", "vary"),
    [
        ("type1", {"d5": [100, 900], "Y.low": tg.Range(-100, -600, 101)}),  # a slide's end moves away
        ("type2", {"A.low": [-1.5, -0.5], "X.high": tg.Range(200, 800, 101)}),
        ("type2", {"d3": [500, 810], "d5": tg.Range(-600, -420, 80)}),  # designs overshoot on a flat peak
        ("type2", {"d4": [-200, 29], "d5": tg.Range(40, 100, 120)}),  # peaks come and go on a ridge
        ("type2", tg.Sobol({"d3": (500, 1500), "d4": (-500, 300), "d5": (-600, 100)}, 128)),
        ("delta", {"arm": [530], "rod": tg.Range(1240, 1260, 34)}),  # and on a ring
        slow("type2", {"d3": tg.Range(500, 1500, 30), "d5": tg.Range(-600, 100, 300)}),
        slow("type3", {"d2": tg.Range(-400, 200, 30), "d4": tg.Range(100, 1200, 200)}),
        slow("delta", {"arm": tg.Range(500, 560, 25), "rod": tg.Range(1200, 1300, 150)}),
        slow("arm", {"elbow_offset.nominal": [0, 90], "forearm.nominal": tg.Range(200, 600, 130)}),
    ],
)
def test_rows_do_not_depend_on_their_neighbours(example, monkeypatch, name, vary):
    case = tg.Case(example(name))
    chained = tg.sweep(case, vary)
    monkeypatch.setattr(designs, "chains_of", lambda values, _: np.arange(len(values)))
    afresh = tg.sweep(case, vary)
    np.testing.assert_allclose(chained["cost"], afresh["cost"], rtol=1e-9, equal_nan=False)
    np.testing.assert_allclose(widths(chained, case.machine), widths(afresh, case.machine), rtol=1e-6)


def test_a_design_holds_at_the_end_of_a_travel_that_grows_row_by_row(example):
    case = tg.Case(example("type1"))
    result = tg.sweep(case, {"Y.low": tg.Range(-300, -600, 101)})
    for low, t in zip(result["Y.low"], widths(result, case.machine), strict=True):
        axes = (case.travel[0], (low, 300), case.travel[2], np.linspace(*case.travel[3], 181), [0])
        assert case.module.sigma(np.array([*itertools.product(*axes)]), t).max() == pytest.approx(0.05, rel=1e-4)


def test_the_points_of_a_curve_are_visited_whatever_the_travel():
    at, errors = np.linspace(0, 1000, 81), np.random.default_rng(0).normal(size=81) * 0.004
    m = tg.Machine("bumpy")
    lead = tg.Slope(m.tolerance("lead", 0.02, size=800), over=800)
    m.tool(tg.Prismatic(m.linear("X", 0, 500), "x", errors={"x": [lead, tg.Curve(at, errors)]}))
    m.require("x", error=0.02)
    ends = {"X.high": tg.Range(300, 1000, 60)}
    analysed, designed = tg.sweep(m, ends, analyze=True), tg.sweep(m, ends)
    for end, highest, width in zip(analysed["X.high"], analysed["x.error.max"], designed["lead"], strict=True):
        x = np.append(at[at < end], end)
        known = np.interp(x, at, errors)
        assert highest == pytest.approx((known + 0.01 * x / 800).max(), rel=1e-9)
        assert width == pytest.approx((1600 * (0.02 - abs(known[1:])) / x[1:]).min(), rel=1e-8)


def test_a_chain_ends_at_a_long_step_and_with_its_block():
    values = np.array([[100, 1], [101, 1], [102, 1], [103, 1], [104, 1], [104, 2], [104.5, 2.01], [-104.5, 2.01]])
    assert chains_of(values, block=4).tolist() == [1, 1, 1, 1, 2, 3, 3, 4]
