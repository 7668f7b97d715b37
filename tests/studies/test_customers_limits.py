"""Limits as reject rates and capabilities, and on the tool's whole distance and its tilt."""

import math
import re

import numpy as np
import pytest
import sympy
from scipy import stats

import tolgen as tg


def stack(middle=0.28, **options):
    m = tg.Machine("stack")
    m.output(
        "gap", m.length("a", 20, plus_minus=0.05, **options) - m.length("b", 20 - middle, plus_minus=0.04, **options)
    )
    return m


def held(machine, **how):
    return tg.Case(machine, requirements=tg.requirements("gap", limits=(0.2, 0.36), **how))


def normal_rejects(widths, middle):
    sigma = math.hypot(*widths.values()) / 6
    return 1e6 * (stats.norm.cdf(0.2, middle, sigma) + stats.norm.sf(0.36, middle, sigma))


@pytest.mark.parametrize("middle", [0.28, 0.27, 0.25])
def test_a_rate_counts_both_tails_wherever_the_mean_is(middle):
    rate = normal_rejects({"a": 0.1, "b": 0.08}, middle)
    assert [tg.analyze(held(stack(middle), ppm=factor * rate)).met for factor in (0.999, 1.001)] == [False, True]
    design = tg.design(held(stack(middle), ppm=100))
    assert 99.5 < normal_rejects(design.tolerances, middle) <= 100 and tg.analyze(design.designed).met
    assert design.to_dict()["requirements"][0]["judged_ppm"] == pytest.approx(normal_rejects(design.tolerances, middle))


def test_a_rate_follows_the_parts_own_distributions():
    a, b = tg.design(held(stack(distribution="uniform"), ppm=1000)).tolerances.values()
    assert 1e6 * ((a + b) / 2 - 0.08) ** 2 / (a * b) == pytest.approx(1000, rel=0.1)


def test_a_sweep_designs_to_the_rate_too():
    rows = tg.sweep(held(stack(), ppm=100), {"b.nominal": [19.72, 19.75]})
    for a, b, middle in zip(rows["a"], rows["b"], (0.28, 0.25), strict=True):
        assert 99.5 < normal_rejects({"a": a, "b": b}, middle) <= 100


def test_a_design_has_the_capability_that_is_asked_for():
    design = tg.design(held(stack(0.27), cpk=1.33))
    assert 0.07 / (math.hypot(*design.tolerances.values()) / 2) == pytest.approx(1.33)
    assert design.requirements[0].requirement.name == "gap.limits.rss(Cpk 1.33)"


def test_limits_that_share_parts_fail_together():
    m = stack()
    m.output("twin", m.outputs["gap"].expression + m.length("c", 0, plus_minus=0.02))
    for name in m.outputs:
        m.require(name, limits=(None, 0.32), method="rss")
    shared = (0.1**2 + 0.08**2) / 36
    passing = stats.multivariate_normal([0, 0], [[shared, shared], [shared, shared + (0.04 / 6) ** 2]]).cdf([0.04] * 2)
    analysis = tg.analyze(m)
    assert analysis.rejects_of_all.value == pytest.approx(1e6 * (1 - passing), rel=0.02)
    assert "All limits together" in str(analysis)


def head():
    m = tg.Machine("head")
    shift, turn = m.tolerance("shift", 0.02, size=100), m.tolerance("turn", 2e-4, size=100, angle=True)
    errors = {"x": [shift, 0.004], "y": shift, "z": shift, "a": turn, "b": turn, "c": turn}
    m.tool(tg.Prismatic(m.linear("X", 0, 300), "x", errors=errors))
    return m


def test_the_worst_distance_and_tilt_are_those_of_a_corner():
    case = tg.Case(head(), requirements=tg.requirements(distance=0.0195, tilt=1.5e-4))
    distance, tilt = tg.analyze(case).verdicts
    assert not distance.met and distance.exact.high == pytest.approx(math.hypot(0.014, 0.01, 0.01))
    assert tilt.met and tilt.exact.high == pytest.approx(1e-4 * math.sqrt(2))


def test_a_distance_counts_from_the_work_zero():
    m = tg.Machine("slide")
    errors = {"x": [tg.Slope(m.tolerance("lead", 0.06), 300), 1.0], "y": tg.Slope(m.tolerance("lean", 0.08), 300)}
    m.tool(tg.Prismatic(m.linear("X", 0, 300), "x", errors=errors))
    m.work_zero(X=60)
    m.require(distance=0.05)
    assert tg.analyze(m).verdicts[0].exact.high == pytest.approx(0.04)


def test_a_statistical_distance_and_tilt_are_designed_to_their_tails():
    m = head()
    m.require(distance=0.015, tilt=1e-4, method="rss")
    widths = tg.design(m).tolerances
    sigma = widths["shift"] / 6
    reached = sigma * np.sqrt(stats.ncx2.ppf(0.99865, 3, (0.004 / sigma) ** 2))
    assert 0.0146 < reached <= 0.015 and 0.97e-4 < stats.rayleigh.ppf(0.99865) * widths["turn"] / 6 <= 1e-4


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"limits": (0, 1), "ppm": 0}, "rejects per million"),
        ({"limits": (0, 1), "ppm": 100, "cpk": 1}, "give one"),
        ({"limits": (0, 1), "ppm": 100, "rss_factor": 1.5}, "give one"),
        ({"limits": (0, 1), "cpk": -1}, "must be positive"),
        ({"limits": (0, 1), "cpk": 1, "method": "worst_case"}, "cpk= applies to limits"),
        ({"sigma": 1, "ppm": 100}, "ppm= applies to limits"),
        ({"distance": 1}, "take no output"),
    ],
)
def test_limits_that_make_no_sense_are_refused(given, message):
    with pytest.raises(tg.InputError, match=message):
        stack().require("gap", **given)


def test_a_distance_needs_a_tool():
    with pytest.raises(tg.InputError, match="needs a tool"):
        stack().require(distance=0.1)


def test_the_command_takes_the_same_limits(run, tmp_path):
    (tmp_path / "stack.csv").write_text("name,nominal,tolerance\na,20,0.05\nb,-19.72,0.04\n")
    rate = normal_rejects({"a": 0.1, "b": 0.08}, 0.28)
    lines = [("--ppm", 1.01 * rate, 0), ("--ppm", 0.99 * rate, 1), ("--cpk", 1.24, 0), ("--cpk", 1.26, 1)]
    for option, value, status in lines:
        assert run("analyze", "stack.csv", "--limits", "0.2:0.36", option, value).status == status
    (tmp_path / "head.py").write_text(
        "import tolgen as tg\nm = tg.Machine('head')\n"
        "m.tool(tg.Offset('nose', x=m.tolerance('t', 0.02), a=m.tolerance('a', tg.deg(0.02), angle=True)))\n"
    )
    found = run("analyze", "head.py", "--distance", "0.011", "--tilt", "0.009", "--prove", "--json").json[
        "requirements"
    ]
    assert [(each["met"], each["exact_reached"][1]) for each in found] == [
        (x, pytest.approx(0.01)) for x in (True, False)
    ]


def probe(px=2.0, **limit):
    """It passes a dowel whose place along the travel is loose, and comes nearest wherever that is."""
    m = tg.Machine("probe")
    along, across = m.length("px", 187.3, plus_minus=px), m.length("py", 3.93, plus_minus=0.24, size=120)
    m.output("gap", sympy.sqrt((m.linear("X", 0, 430) - along) ** 2 + across**2) - 3.5)
    m.require("gap", limits=(0.18, None), **limit)
    return m


@pytest.mark.parametrize("px", [2.0, 150.0])
def test_a_machine_that_fails_at_any_pose_is_a_reject(px):
    rate = 1e6 * stats.norm.sf(0.25 / 0.08)
    analyses = [tg.analyze(probe(px, ppm=factor * rate)) for factor in (0.85, 1.3)]
    missed, met = (each.verdicts[0] for each in analyses)
    assert "Tighten py first" in str(analyses[0])
    assert not missed.met and met.met and met.assurance == "sampled"
    assert met.rejects.value == pytest.approx(rate, rel=0.12)
    assert met.decisive.pose[0] == pytest.approx(187.3, abs=px)


@pytest.mark.parametrize("loose", [4.2, 100.0])
def test_every_obstacle_adds_its_rejects_wherever_it_stands(loose):
    m = tg.Machine("needles")
    slide, gaps = m.linear("S", 0, 1740), []
    for k, place in enumerate([412.3, 1291.7, 133.9]):
        along = m.length(f"x{k}", place, plus_minus=loose, distribution="uniform", fixed=True)
        gaps.append(sympy.sqrt((slide - along) ** 2 + m.length(f"y{k}", 1.85, plus_minus=0.31) ** 2))
    m.output("gap", sympy.Min(*gaps))
    m.require("gap", limits=(1.5, None), ppm=850)
    analysis = tg.analyze(m)
    assert analysis.verdicts[0].rejects.value == pytest.approx(3e6 * stats.norm.sf(0.35 / (0.31 / 3)), rel=0.15)
    assert not analysis.met and re.search(r"Tighten y\d first: it causes 33 %", str(analysis))
    with pytest.warns(tg.TolgenWarning, match="first order is not good enough"):
        assert "The poses inspected miss rejects" in str(tg.simulate(analysis, samples=200_000, threads=1))
    with pytest.warns(tg.TolgenWarning, match="are of first order, which may not hold for 'gap'"):
        tg.sweep(tg.Case(m, requirements=[]), {"y0.nominal": [1.9]}, analyze=True, threads=1)


def test_the_advice_for_a_rate_names_the_part_with_the_long_tail():
    m = tg.Machine("coated")
    coat = m.length("coat", 1, plus_minus=0.024, distribution="lognormal", skew=2.5)
    m.output("height", coat + m.length("block", 20, plus_minus=0.03) * m.linear("X", 0, 100) / 100)
    m.require("height", limits=(None, 21.06), ppm=50)
    assert "Tighten coat first" in str(tg.analyze(m))


def test_a_design_does_not_spread_its_rejects_along_the_travel():
    design = tg.design(probe(ppm=500))
    assert 250 < 1e6 * stats.norm.sf(0.25 / (design.tolerances["py"] / 6)) < 500
    with pytest.warns(tg.TolgenWarning, match="first order is not good enough"):
        assert tg.simulate(design.designed, samples=200_000, threads=1).met


def test_the_rejects_of_a_long_list_are_those_of_its_few_bad_poses():
    places = np.random.default_rng(0).permutation([*np.linspace(0, 180, 700), 187.3])
    (verdict,) = tg.analyze(tg.Case(probe(0.01, ppm=500), poses=places[:, None])).verdicts
    assert not verdict.met and verdict.decisive.pose[0] == 187.3
    assert verdict.rejects.value == pytest.approx(1e6 * stats.norm.sf(0.25 / 0.08), rel=0.12)


def test_both_ends_of_a_slide_add_their_rejects():
    m = tg.Machine("slide")
    share = m.linear("X", 0, 100) / 100
    m.output("height", share * m.length("a", 5, plus_minus=0.03) + (1 - share) * m.length("b", 5, plus_minus=0.03))
    m.require("height", limits=(4.96, 5.04), ppm=100)
    (verdict,) = tg.analyze(m).verdicts
    assert not verdict.met and verdict.rejects.value == pytest.approx(4e6 * stats.norm.sf(4), rel=0.15)


def test_the_advice_is_for_the_pose_that_has_the_rejects():
    m = tg.Machine("clamps")
    x = m.linear("X", 0, 870)
    sawn = m.length("sawn", 25.6, plus_minus=0.42, distribution="uniform")
    milled = m.length("milled", 25.87, plus_minus=0.22)
    m.output(
        "gap", sympy.Min(*(sympy.sqrt((x - at) ** 2 + (31.4 - h) ** 2) for at, h in ((211.7, sawn), (640.2, milled))))
    )
    m.require("gap", limits=(5.3, None), ppm=50)
    analysis = tg.analyze(m)
    assert analysis.verdicts[0].rejects.value == pytest.approx(1e6 * stats.norm.sf(0.23 / (0.22 / 3)), rel=0.12)
    assert "Tighten milled first" in str(analysis)
    output = analysis.outputs["gap"].exact
    assert output.nominal == pytest.approx(31.4 - 25.87, abs=0.01) == output.mean.value


def pinned(pin=7.985):
    m = tg.Machine("pinned")
    hole, pin = m.length("hole", 8.03, plus_minus=0.036, fixed=True), m.length("pin", pin, plus_minus=0.024, fixed=True)
    m.output("side", m.length("edge", 0.2, plus_minus=0.055) + m.fastener_float("float", hole, pin))
    return m


@pytest.mark.parametrize("limit", [{"ppm": 300}, {"cpk": 1.2}])
def test_pins_that_jam_are_named_as_the_cause(limit):
    m = pinned()
    m.require("side", limits=(0, 0.4), **limit)
    assert "Mend the parts that cannot be assembled first" in str(tg.analyze(m))
    with pytest.raises(tg.UnmetError, match="a fastener is larger than its hole"):
        tg.design(m)


def test_a_jam_too_rare_to_be_met_by_chance_is_counted():
    m = pinned(7.955)
    m.require("side", limits=(0, 0.4), ppm=0.05)
    (verdict,) = tg.analyze(m).verdicts
    rate = 1e6 * stats.norm.sf(0.075 / math.hypot(0.012, 0.008))
    assert not verdict.met and verdict.rejects.value == pytest.approx(rate, rel=0.3)


def test_a_jam_counts_against_the_yield_but_not_against_an_output_that_it_does_not_move():
    m = pinned(8.0)
    m.output("rock", sympy.Abs(m.length("a", 23.4, plus_minus=0.07) - m.length("b", 23.4, plus_minus=0.07)))
    m.require("rock", limits=(None, 0.11), ppm=2000)
    with pytest.warns(tg.TolgenWarning):
        simulation = tg.simulate(m, threads=1)
    assert simulation.met and simulation.first_order.met
    assert 1 - simulation.passed.value == pytest.approx(stats.norm.sf(0.03 / math.hypot(0.012, 0.008)), rel=0.12)
    assert [line.sensitivity for line in simulation.first_order.outputs["rock"].exact.budget.tolerances] == [None] * 2


def test_a_clearance_shows_its_digits_near_the_limit_and_what_would_widen_it():
    text = str(tg.analyze(probe()))
    assert "0.19 to 241 mm" in text and "The largest cause is py, with 100 % of the worst case of gap" in text


@pytest.mark.parametrize("zero", [False, True])
def test_a_machine_meets_the_crest_of_its_wave_somewhere(zero):
    m = tg.Machine("screw")
    m.tool(
        tg.Prismatic(m.linear("X", 0, 431.7), "x", errors={"x": tg.Wave(m.tolerance("cyclic", 0.02), wavelength=12)})
    )
    if zero:
        m.work_zero(X=0)
    m.require("x", error=0.018 if zero else 0.01, ppm=5000)
    module, random = tg.kernels(m), np.random.default_rng(0)
    slopes = module.jacobian(np.linspace(0, 12, 97)[:, None])[:, 0]
    errors = random.normal(size=(400_000, 2)) * module.deviation_std([0.02]) @ slopes.T
    rate = 1e6 * np.mean(np.abs(errors).max(axis=1) > (0.018 if zero else 0.01))
    assert rate > 300 and tg.analyze(m).verdicts[0].rejects.value == pytest.approx(rate, rel=0.2)


def test_a_tilt_that_looks_like_degrees_gets_a_warning():
    with pytest.warns(tg.TolgenWarning, match="takes radians"):
        tg.requirements(tilt=0.5)
