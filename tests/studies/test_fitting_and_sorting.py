"""Adjusters, and correlated, matched and measured parts, against closed forms and plain numpy."""

import math

import numpy as np
import pytest
import sympy
from scipy.optimize import minimize
from scipy.stats import norm

import tolgen as tg
from tests.support.drawings import laser

ELEVEN, SEVENTEEN = 0.2 + 0.02 * np.arange(11), 0.14 + 0.02 * np.arange(17)
NEED = math.hypot(0.03, 0.02, 0.08, 0.08) / 3


def shares(output):
    return {line.name: line.share for line in (output.exact or output).budget.tolerances}


def test_the_laser_runs_out_of_eleven_shims():
    m = laser(ELEVEN)
    m.require("defocus", limits=(-0.015, 0.015), ppm=100)
    analysis = tg.analyze(m)
    shim, rejects = analysis.assembly.adjusters["shim"], analysis.verdicts[0].rejects
    assert not analysis.met and rejects.low < 3700 < rejects.high
    assert analysis.outputs["defocus"].sigma == pytest.approx(0.0062, abs=3e-5)
    assert shim.worst_case == pytest.approx((0.09, 0.51))
    asked = norm(0.3, math.hypot(NEED, 0.001))
    assert (shim.too_little, shim.too_much) == pytest.approx([1e6 * asked.cdf(0.19)] * 2)
    assert list(shim.stock.values()) == pytest.approx(np.diff([0, *asked.cdf(ELEVEN[:-1] + 0.01), 1]))
    assert shares(analysis.outputs["defocus"])["emitter"] == shares(analysis.outputs["defocus"])["focus"]


def test_enough_shims_leave_the_step_the_gauge_and_their_own_error():
    m = laser(SEVENTEEN)
    m.require("defocus", limits=(-0.015, 0.015), ppm=100)
    analysis = tg.analyze(m)
    variances = {"shim.step": 0.02**2 / 12, "shim.gauge": 0.001**2, "shim": 0.001**2}
    whole, output = sum(variances.values()), analysis.outputs["defocus"]
    assert analysis.met and analysis.verdicts[0].rejects.value == pytest.approx(18, rel=0.35)
    assert output.sigma == pytest.approx(math.sqrt(whole), rel=0.005)
    assert {name: shares(output)[name] for name in variances} == pytest.approx(
        {k: x / whole for k, x in variances.items()}, abs=0.01
    )


def test_packs_of_uneven_shims_against_a_fitter():
    random, sizes = np.random.default_rng(1), [0.03, 0.07, 0.2]
    m = laser(sizes, pack=3)
    packs = {
        round(sum(each), 9): each
        for count in (3, 2, 1)
        for each in np.array(np.meshgrid(*[sizes] * count)).reshape(count, -1).T.tolist()
    }
    totals, need = np.array(sorted(packs)), random.normal(0.3, NEED, 400_000)
    picked = totals[np.abs(need + random.normal(0, 0.001, len(need)) - totals[:, None]).argmin(axis=0)]
    analysis = tg.analyze(m)
    assert analysis.outputs["defocus"].sigma == pytest.approx(math.sqrt(np.var(picked - need) + 3e-6), rel=0.005)
    used = {size: sum(np.mean(picked == total) * pack.count(size) for total, pack in packs.items()) for size in sizes}
    assert analysis.assembly.adjusters["shim"].stock == pytest.approx(used, abs=0.005)


def test_parts_that_scatter_less_than_a_step_all_get_the_same_shim():
    m = tg.Machine("steady")
    shim = m.adjuster("shim", travel=(0, 1), step=0.1)
    m.output("gap", m.length("depth", 10.52, plus_minus=0.003) - 10 - shim)
    m.adjust(shim, to={"gap": 0})
    output = tg.analyze(m).outputs["gap"]
    assert (output.mean, output.sigma) == pytest.approx((0.02, 0.001), rel=0.005)


def test_two_screws_level_a_beam_and_an_angle_is_read_again():
    m = tg.Machine("beam")
    errors = [m.length(name, 0, plus_minus=2) for name in ("left", "right")]
    left, right = (each + m.adjuster(f"screw {k}", travel=(-5, 5), plus_minus=0.003) for k, each in enumerate(errors))
    m.output("height", (left + right) / 2)
    m.output("slope", sympy.atan((right - left) / 40), angle=True)
    m.adjust(["screw 0", "screw 1"], to={"height": 1, "slope": 0.02}, gauge={"height": 0.002})
    outputs = tg.analyze(m).outputs
    assert (outputs["height"].mean, outputs["slope"].mean) == pytest.approx((1, 0.02), rel=1e-4)
    assert outputs["height"].sigma == pytest.approx(math.sqrt(0.002**2 + 0.001**2 / 2), rel=0.005)
    assert outputs["slope"].sigma == pytest.approx(math.sqrt(2) * 0.001 / 40, rel=0.005)


def test_a_shim_is_set_at_one_pose_and_holds_at_the_others():
    m = tg.Machine("slide")
    shim, slope = m.adjuster("shim", travel=(0, 1)), m.length("slope", 0, plus_minus=3e-4, angle=True)
    m.tool(
        tg.Rotate("y", slope),
        tg.Prismatic(m.linear("X", 0, 500), "x"),
        tg.Translate(z=m.length("post", 80, plus_minus=0.2) + shim),
    )
    m.adjust(shim, to={"z": 80.5}, at={"X": 100})
    m.require("z", sigma=1)
    verdict = tg.analyze(m).verdicts[0]
    assert verdict.high == pytest.approx(400 * 1e-4, rel=0.005) and verdict.decisive.pose == pytest.approx([500])


def steps(rho, **options):
    m = tg.Machine("steps")
    a, b = m.length("a", 40, plus_minus=0.05, **options), m.length("b", 5, plus_minus=0.03, **options)
    m.correlate(a, b, rho)
    m.output("step", a - b + m.length("c", 20, plus_minus=0.02))
    m.output("sum", a + 2 * b)
    return m


def sigmas_of_steps(t, rho):
    a, b, c = np.asarray(t) / 6
    return np.sqrt([a * a + b * b - 2 * rho * a * b + c * c, a * a + 4 * b * b + 4 * rho * a * b])


def test_correlation_counts_in_every_sigma_and_not_in_the_worst_case():
    m, t = steps(0.8), [0.1, 0.06, 0.04]
    wanted, k, analysis = sigmas_of_steps(t, 0.8), tg.kernels(m), tg.analyze(m)
    assert [each.sigma for each in analysis.outputs.values()] == pytest.approx(wanted)
    assert analysis.outputs["step"].worst_case == pytest.approx(0.1)
    assert k.weights()[0] @ np.square(t) == pytest.approx(sigmas_of_steps(t, 0)[0] ** 2)
    assert k.weights() @ np.square(t) + k.correlated_variance(None, t) == pytest.approx(wanted**2)
    assert k.covariance(None, t).diagonal() == pytest.approx(wanted**2)
    assert [each.sigma.value for each in tg.simulate(m).outputs.values()] == pytest.approx(wanted, rel=0.01)
    gains = {line.name: line.improvement for line in analysis.outputs["step"].budget.tolerances}
    assert gains["b"] == pytest.approx(1 - sigmas_of_steps([0.1, 0.03, 0.04], 0.8)[0] / wanted[0]) and gains["b"] < 0


@pytest.mark.parametrize("rho", [0.8, -0.6, 0.99])
def test_a_design_with_correlation_is_the_cheapest_alone_and_in_a_sweep(rho):
    m, prices, limits = steps(rho), np.array([40, 5, 20]) ** 0.34, np.array([0.008, 0.04])
    m.require("step", sigma=limits[0])
    m.require("sum", sigma=limits[1])
    best = minimize(
        lambda x: np.log(prices @ np.exp(-x)),
        np.log([0.01] * 3),
        constraints={"type": "ineq", "fun": lambda x: 1 - sigmas_of_steps(np.exp(x), rho) / limits},
        tol=1e-13,
    )
    design = tg.design(m)
    assert design.cost == pytest.approx(math.exp(best.fun), rel=1e-6) and tg.analyze(design.designed).met
    assert tg.sweep(m, {"c.nominal": [20, 25]}).best[0]["cost"] == pytest.approx(design.cost, rel=1e-6)


def engine(groups, batch=None, **of_piston):
    m = tg.Machine("engine")
    bore, piston = m.length("bore", 80.04, plus_minus=0.015), m.length("piston", 80, plus_minus=0.015, **of_piston)
    m.match(bore, piston, groups=groups, batch=batch)
    m.output("clearance", bore - piston)
    return m


@pytest.mark.parametrize(("groups", "sigma"), [(2, 0.8336), (3, 0.7127), (4, 0.5620)])
def test_selective_assembly_of_two_normal_parts(groups, sigma):
    analysis = tg.analyze(engine(groups), exact=True)
    output = analysis.outputs["clearance"]
    assert output.sigma == pytest.approx(0.005 * sigma, rel=2e-4)
    assert (output.worst_case, output.exact.worst_case) == pytest.approx([0.03 / groups] * 2)
    assert analysis.assembly.matches[0].unmatched == 0


def test_parts_of_unlike_processes_against_a_sorter():
    random, count = np.random.default_rng(2), 200
    made = np.array([random.normal(0, 1 / 3, (2000, count)), random.normal(0.3, 1 / 4.5, (2000, count))])
    groups = np.where(abs(made) <= 1, np.floor((made + 1) * 2), -1)
    counts = np.array([(groups == k).sum(axis=2) for k in range(4)])
    pairs = [(made[0][groups[0] == k], made[1][groups[1] == k]) for k in range(4)]
    clearances = 0.04 + 0.015 * np.concatenate([a[: len(b)] - b[: len(a)] for a, b in pairs])
    m = engine(4, count, mean_shift=0.3, cp=1.5)
    m.require("clearance", limits=(0.034, 0.045), ppm=50_000)
    analysis, simulated = tg.analyze(m), tg.simulate(m).outputs["clearance"]
    match, output = analysis.assembly.matches[0], analysis.outputs["clearance"]
    assert match.unmatched == pytest.approx(1 - 2 * len(clearances) / counts.sum(), abs=0.003)
    assert match.in_a_batch == pytest.approx(1 - 2 * counts.min(axis=1).sum() / counts.sum(), abs=0.003)
    for mean, sigma in ((output.mean, output.sigma), (simulated.mean.value, simulated.sigma.value)):
        assert mean == pytest.approx(clearances.mean(), abs=3e-5) and sigma == pytest.approx(
            clearances.std(), rel=0.008
        )
    outside = 1e6 * np.mean((clearances < 0.034) | (clearances > 0.045))
    assert analysis.verdicts[0].rejects.value == pytest.approx(outside, rel=0.05)


def test_sorting_lets_a_design_open_both_widths_by_the_number_of_groups():
    m = engine(3)
    m.require("clearance", limits=(0.035, 0.045))
    assert list(tg.design(m).tolerances.values()) == pytest.approx([0.015] * 2, rel=1e-6)


def test_measured_parts_keep_their_rows():
    random = np.random.default_rng(3)
    shared, own = random.gamma(2, 0.01, 60), random.normal(0, 0.003, (2, 60))
    rows = {"a": 39.99 + shared + own[0], "b": 4.98 + shared + own[1], "c": 45 + own[0] - own[1]}
    m = tg.Machine("batch")
    a, b, c = (m.length(name, size, plus_minus=0.04) for name, size in zip("abc", (40, 5, 45), strict=True))
    wanted = {
        "step": rows["a"] - rows["b"],
        "sum": rows["a"] + 3 * rows["b"],
        "nothing": rows["a"] - rows["b"] - rows["c"],
    }
    for name, expression in zip(wanted, (a - b, a + 3 * b, a - b - c), strict=True):
        m.output(name, expression)
    m.measured_parts(rows, labels=[f"S{k}" for k in range(60)])
    analysis, simulation = tg.analyze(m), tg.simulate(m)
    for name, values in wanted.items():
        found, sampled = analysis.outputs[name], simulation.outputs[name]
        assert (found.mean, found.sigma) == pytest.approx((values.mean(), values.std(ddof=1)), abs=1e-9)
        assert sampled.sigma.value == pytest.approx(found.sigma, rel=0.02, abs=1e-9)
    figures, values = analysis.assembly.measured[0], rows["a"]
    assert figures.cpk == pytest.approx((40.04 - values.mean()) / (3 * values.std(ddof=1)))
    assert figures.outside == [f"S{k}" for k in np.flatnonzero(values > 40.04)] != []


def test_measured_positions_are_held_against_their_own_bonus():
    m = tg.Machine("plate")
    size = tg.Size(6, upper=0.2, lower=0)
    hole = m.part("plate").hole("hole", (30, 20, 0), "z", size, position=0.1, material="maximum")
    m.output("x", hole.centre.x)
    x, y = 30 + np.linspace(-0.02, 0.09, 12), 20 + 0.01 * np.cos(np.arange(12))
    sizes = np.array([6.1] * 10 + [6.059, 6.085])  # whose zones are Ø0.159 and Ø0.185
    m.measured_parts({"plate.hole.x": x, "plate.hole.y": y, "plate.hole.diameter": sizes})
    analysis = tg.analyze(m)
    assert analysis.assembly.measured[0].outside == ["11"]
    used = 2 * np.hypot(x - 30, y - 20) / (0.1 + sizes - 6)
    assert analysis.assembly.measured[0].cpk == pytest.approx((1 - used.mean()) / (3 * used.std(ddof=1)))
    assert (analysis.outputs["x"].mean, analysis.outputs["x"].sigma) == pytest.approx((x.mean(), x.std(ddof=1)))


@pytest.mark.parametrize(("scatter", "step"), [(0.02, 0.1), (0.12, 0.14), (0.2, 0.2), (0.45, 0.3)])
def test_a_worst_case_counts_only_the_steps_that_are_reached(scatter, step):
    """A gap of 0.57 is left 0.07 short by the nearest shim."""
    m = tg.Machine("bevel")
    shim = m.adjuster("shim", sizes=[0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.7, 1.0])
    m.output("left", shim - m.length("gap", 0.45, plus_minus=scatter))
    m.adjust(shim, to={"left": 0})
    m.require("left", limits=(-0.51 * step, 0.51 * step))
    analysis = tg.analyze(m)
    assert analysis.met and analysis.outputs["left"].worst_case == pytest.approx(step / 2)
    assert analysis.verdicts[0].cpk is None


def test_the_improvement_of_a_part_that_makes_a_screw_run_out():
    def sigma_and_gain(scatter):
        m = tg.Machine("screw")
        screw = m.adjuster("screw", travel=(-0.06, 0.06), plus_minus=0.0004)
        m.output("left", screw - m.length("a", 5, plus_minus=scatter) - m.length("b", 5, plus_minus=0.04))
        m.adjust(screw, to={"left": -10})
        output = tg.analyze(m).outputs["left"]
        return output.sigma, {each.name: each.improvement for each in output.budget.tolerances}.get("a")

    (before, gain), (after, _) = sigma_and_gain(0.057), sigma_and_gain(0.0285)
    assert gain == pytest.approx(1 - after / before, abs=0.05)


def test_a_design_opens_the_parts_until_a_screw_runs_out_as_often_as_it_may():
    m = tg.Machine("screw")
    screw = m.adjuster("screw", travel=(-0.06, 0.06), plus_minus=0.0002)
    m.output("left", screw - sum(m.length(name, 5, plus_minus=0.05) for name in "abc"))
    m.adjust(screw, to={"left": -15})
    m.require("left", limits=(-15.0005, -14.9995), ppm=500)
    widths = tg.design(m).tolerances
    sigma = math.hypot(*(widths[name] for name in "abc")) / 6
    assert 0.92 < sigma * norm.isf(250e-6) / 0.0605 <= 1


def test_a_step_that_falls_only_one_way_proves_no_failure():
    m = tg.Machine("one way")
    shim = m.adjuster("shim", sizes=[0.21, 0.23, 0.26, 0.29, 0.31, 0.34, 0.53])
    m.output("gap", m.length("a", 0.31, plus_minus=0.09) - shim)  # from -0.015 to 0.06
    m.adjust(shim, to={"gap": 0})
    m.require("gap", limits=(-0.02, 0.07))
    (verdict,) = tg.analyze(m).verdicts
    assert verdict.high == pytest.approx(0.06) and (verdict.met or verdict.assurance != "proven")
