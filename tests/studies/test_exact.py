"""Verdicts and designs where first order does not hold, against brute force and closed forms."""

import math

import numpy as np
import pytest
import sympy
from scipy import stats

import tolgen as tg
from tests.support import nonlinear
from tests.support.marks import slow
from tests.support.nonlinear import brute_range, random_expression

LIMITED = [nonlinear.true_position, nonlinear.eccentricity, nonlinear.stud_in_hole, nonlinear.cosine]


def only(analysis):
    (output,) = analysis.outputs.values()
    return output


@pytest.mark.parametrize("made", [*LIMITED, nonlinear.bolt_float])
def test_the_verdict_and_the_range_are_those_of_the_exact_model(made):
    machine, function = made()
    analysis, (low, high) = tg.analyze(machine), brute_range(tg.Case(machine), function)
    exact = only(analysis).exact
    assert not analysis.met and not only(analysis).first_order_holds
    assert exact.high == pytest.approx(high, abs=1e-7)
    assert low - 0.02 * (high - low) <= exact.low <= low + 1e-7
    assert "irst order does not hold" in str(analysis)


@pytest.mark.parametrize("made", [*LIMITED, nonlinear.taller_of_two])
def test_a_design_holds_and_uses_its_room(made):
    machine, function = made()
    result, (requirement,) = tg.design(machine), machine.requirements
    low, high = brute_range(result.designed, function)
    left = min(low - float(requirement.low), float(requirement.high) - high)
    assert -1e-9 <= left < 1e-3 * (high - low)
    assert tg.analyze(result.designed).met and "best found" in str(result)


@pytest.mark.parametrize("made", [nonlinear.true_position, nonlinear.eccentricity])
def test_the_mean_sigma_and_rejects_are_those_of_sampled_parts(made):
    machine, function = made()
    case, random = tg.Case(machine), np.random.default_rng(1)
    values = function(*(random.normal(case.dimensions[x], case.tolerances[x] / 6, 10**6) for x in machine.lengths))
    exact = only(tg.analyze(machine)).exact
    assert (exact.mean.value, exact.sigma.value) == pytest.approx((values.mean(), values.std()), rel=0.01)
    assert exact.reject_ppm.value == pytest.approx(np.sum(values > float(machine.requirements[0].high)), rel=0.03)


def test_a_rare_reject_rate_is_that_of_rayleighs_distribution():
    machine, _ = nonlinear.stud_in_hole()
    width = 0.3
    rejects = only(tg.analyze(tg.Case(machine, tolerances={"dx": width, "dy": width}))).exact.reject_ppm
    expected = 1e6 * math.exp(-0.5 * (0.25 / (width / 6)) ** 2)
    assert expected < 4 and rejects.low <= expected <= rejects.high < 2.5 * expected


@pytest.mark.parametrize("limit", [0.25, 0.29, 0.35])
def test_rejects_of_flat_distributions_are_those_of_their_sum(limit):
    m = tg.Machine("flat")
    m.output("sum", sum(m.length(name, 10, plus_minus=0.1, distribution="uniform") for name in "abc"))
    m.require("sum", limits=(30 - limit, 30 + limit))
    expected = 2e6 * (max(0.3 - limit, 0) / 0.2) ** 3 / 6
    assert only(tg.analyze(m)).reject_ppm == pytest.approx(expected, rel=0.01, abs=1e-9)


def test_an_output_with_no_slope_has_a_budget_that_says_what_to_tighten():
    machine, _ = nonlinear.stud_in_hole()
    budget = only(tg.analyze(tg.Case(machine, tolerances={"dx": 0.2, "dy": 0.4}))).exact.budget
    assert [(each.name, round(each.share, 1)) for each in budget.tolerances] == [("dy", 0.8), ("dx", 0.2)]


def test_a_root_of_nothing_is_zero_and_does_not_scatter():
    m = tg.Machine("chord")
    r, h = m.length("r", 3, plus_minus=0.01), m.length("h", 5, plus_minus=0.01)
    m.output("half_chord", sympy.sqrt(sympy.Max(0, r**2 - h**2)))
    output = only(tg.analyze(m, exact=True))
    assert (output.nominal, output.sigma, output.exact.low, output.exact.high) == (0, 0, 0, 0)


def test_angles_are_compared_across_a_half_turn():
    m = tg.Machine("bearing")
    y, x = m.length("y", 0, plus_minus=0.03), m.length("x", 20, plus_minus=0.03)
    m.output("angle", sympy.atan2(y, -x), angle=True)
    m.require("angle", sigma=tg.deg(0.1))
    assert only(tg.analyze(m, exact=True)).exact.sigma.value == pytest.approx(0.01 / 20, rel=1e-3)
    simulation = tg.simulate(m, samples=4000)
    assert simulation.met and simulation.outputs["angle"].sigma.value == pytest.approx(0.01 / 20, rel=0.05)


def test_a_linkage_near_its_toggle_is_further_off_and_may_not_assemble():
    m = tg.Machine("four_bar")
    crank = m.rotary("crank_angle", 0, tg.deg(360))
    m.home(crank_angle=tg.deg(90))
    swing = m.unknown("phi", guess=tg.deg(80), angle=True)
    sizes = {"ground": 100, "crank": 40, "coupler": 80, "rocker": 60.05}
    g, a, b, c = (m.length(name, size, plus_minus=0.02) for name, size in sizes.items())
    across, up = g + c * sympy.cos(swing) - a * sympy.cos(crank), c * sympy.sin(swing) - a * sympy.sin(crank)
    m.close(across**2 + up**2 - b**2)
    m.output("swing", swing, angle=True)
    m.require("swing", worst_case=tg.deg(1.5))
    analysis = tg.analyze(m)
    output = only(analysis)
    assert math.degrees(output.worst_case) == pytest.approx(1.41, abs=0.01)
    assert math.degrees(output.exact.worst_case) >= 1.97 and output.exact.unassembled and not analysis.met


def test_simulate_believes_its_own_samples():
    machine, _ = nonlinear.bolt_float()
    with pytest.warns(tg.TolgenWarning, match="first order is not good enough"):
        assert not tg.simulate(machine, samples=20_000).met


def test_a_sweep_agrees_with_design():
    machine, _ = nonlinear.cosine()
    rows = tg.sweep(machine, tg.Listed({"L.nominal": [200.0]}))
    assert rows["cost"][0] == pytest.approx(tg.design(machine).cost, rel=1e-3)


def test_the_rss_limits_of_a_skewed_output_leave_no_more_outside_than_three_sigma_do():
    machine, function = nonlinear.stud_in_hole()
    case = tg.Case(machine, requirements=tg.requirements("clearance", limits=(0, None), method="rss"))
    widths = tg.design(case).tolerances
    assert widths["dx"] == pytest.approx(widths["dy"], rel=0.1)
    parts = np.random.default_rng(2).normal(size=(2, 10**6)) * [[widths["dx"] / 6], [widths["dy"] / 6]]
    assert np.mean(function(*parts) < 0) < 1.15 * stats.norm.sf(3)


@pytest.mark.parametrize("seed", [*range(4), *map(slow, range(4, 12))])
def test_brute_force_contradicts_no_verdict_on_a_random_expression(seed):
    machine, function = random_expression(seed)
    low, high = brute_range(tg.Case(machine), function)
    for spare, expected in [((-0.02, 0.5), False), ((0.5, -0.02), False), ((0.05, 0.05), True)]:
        limits = low - spare[0] * (high - low), high + spare[1] * (high - low)
        assert tg.analyze(tg.Case(machine, requirements=tg.requirements("y", limits=limits))).met == expected
    exact = only(tg.analyze(machine, exact=True)).exact
    assert exact.low <= low + 1e-7 and exact.high >= high - 1e-7
    centre = function(1.0, 1.0, 0.0)
    limits = centre - (high - low) / 4, centre + (high - low) / 4
    designed = tg.design(tg.Case(machine, requirements=tg.requirements("y", limits=limits))).designed
    reached = brute_range(designed, function)
    assert limits[0] - 1e-9 <= reached[0] and reached[1] <= limits[1] + 1e-9


@pytest.mark.parametrize(("limit", "met"), [(0.0997, True), (0.0993, False)])
def test_the_exact_model_decides_where_first_order_only_just_misses(limit, met):
    """First order gives 0.1 and the truth is 0.0995, which is too near for the ordinary check to object."""
    m = tg.Machine("bent")
    a = m.length("a", 0, plus_minus=0.1)
    m.output("y", a - 0.05 * a**2)
    m.require("y", limits=(None, limit))
    assert tg.analyze(m).met == met


def test_widths_that_have_no_slope_open_up_to_a_roomy_limit():
    m = tg.Machine("stud")
    dx, dy = (m.length(axis, 0, plus_minus=0.2, size=100) for axis in ("dx", "dy"))
    m.output("clearance", m.dimension("gap", 0.3) - (dx**2 + dy**2) ** 0.5)
    m.require("clearance", limits=(0, None), method="rss")
    gaps = [0.3, 2.0]
    designs = [tg.design(tg.Case(m, dimensions={"gap": gap})) for gap in gaps]
    for gap, design in zip(gaps, designs, strict=True):
        assert design.designed.t == pytest.approx([6 * gap / stats.rayleigh.isf(stats.norm.sf(3))] * 2, rel=0.03)
    assert tg.sweep(m, {"gap": gaps})["cost"] == pytest.approx([each.cost for each in designs], rel=1e-6)
