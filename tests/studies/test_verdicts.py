"""Models on which first order, or a few trial parts, would pass parts that fail. The right values are closed forms."""

import math

import numpy as np
import pytest
import sympy
from scipy import stats

import tolgen as tg

pytestmark = pytest.mark.filterwarnings("ignore:first order is not good enough")


def verdict_of(subject, **case):
    (verdict,) = tg.analyze(tg.Case(subject, **case)).verdicts
    return verdict


def stud(*limits, **how):
    m = tg.Machine("stud")
    dx, dy = (m.length(name, 0, plus_minus=0.2, size=100) for name in ("dx", "dy"))
    m.output("clearance", 0.25 - sympy.sqrt(dx**2 + dy**2))
    m.require("clearance", limits=limits, **how)
    return m


def past_a_post(**how):
    """In three joints, so that no even spread of poses comes near the post."""
    m = tg.Machine("gantry")
    x, y, z = m.linear("X", 0, 1000), m.linear("Y", 0, 800), m.linear("Z", 0, 600)
    floor, post = m.length("floor", 0.5, plus_minus=0.05), m.length("post", 20.6, plus_minus=0.9)
    apart = (x - 430) ** 2 + (y - 217.3) ** 2 + (z - 111) ** 2
    m.output("clearance", sympy.Min(floor, sympy.sqrt(apart + post**2) - 20))
    m.require("clearance", limits=(0, None), **how)
    return m


@pytest.mark.parametrize("other", [None, 0.3, 30])
def test_a_limit_is_judged_whatever_the_other_side_is(other):
    verdict = verdict_of(stud(0, other))
    assert not verdict.met and verdict.exact.low == pytest.approx(0.25 - 0.2 * math.sqrt(2))


@pytest.mark.parametrize("seed", range(3))
def test_every_listed_pose_counts_in_any_order(seed):
    m = tg.Machine("drill")
    x, y, s = m.linear("X", 0, 400), m.linear("Y", 0, 400), m.tolerance("s", 0.04, size=400)
    tool = m.tool(*(tg.Prismatic(q, axis, errors={axis: tg.Slope(s, 400)}) for q, axis in ((x, "x"), (y, "y"))))
    m.output("radial", sympy.sqrt((tool.x - x) ** 2 + (tool.y - y) ** 2))
    m.require("radial", limits=(None, 0.015))
    random = np.random.default_rng(seed)
    poses = random.permutation(np.vstack([random.uniform(10, 100, (300, 2)), [400, 400]]))
    verdict = verdict_of(m, poses=poses)
    assert not verdict.met and verdict.exact.high == pytest.approx(0.02 * math.sqrt(2))
    assert poses[verdict.decisive.index].tolist() == [400, 400]
    if not seed:
        design = tg.design(tg.Case(m, poses=poses))
        assert design.tolerances["s"] == pytest.approx(0.03 / math.sqrt(2), rel=1e-4)
        assert design.requirements[0].assurance == "proven"


@pytest.mark.parametrize("method", ["rss", "worst_case"])
def test_a_branch_that_binds_in_a_narrow_place_is_found(method):
    verdict = verdict_of(past_a_post(method=method))
    assert not verdict.met and verdict.exact.low == pytest.approx(-0.3, abs=0.004)
    assert verdict.decisive.pose == pytest.approx([430, 217.3, 111], abs=0.3)


def test_simulate_inspects_the_pose_that_the_exact_search_found():
    simulation = tg.simulate(past_a_post(method="rss"), samples=40_000)
    assert not simulation.met and simulation.passed.value == pytest.approx(stats.norm.cdf(2), abs=0.003)


def test_a_rate_sees_a_branch_that_lies_beyond_three_sigma():
    case = {"dimensions": {"post": 21.05}}
    assert verdict_of(past_a_post(cpk=1.33), **case).met
    verdict = verdict_of(past_a_post(ppm=100), **case)
    assert not verdict.met and verdict.rejects.value == pytest.approx(1e6 * stats.norm.sf(3.5), rel=0.25)


def test_a_load_passes_through_a_kink():
    m = tg.Machine("bar")
    z, t = m.linear("Z", 0, 300), m.tolerance("t", 0.004, size=300)
    tool = m.tool(tg.Prismatic(z, "z", errors={"x": t}, stiffness={"x": 1e4}))
    m.load(force=(-800, 0, 0))
    m.output("clearance", sympy.Min(0.05 - tool.x, 0.06 + tool.x))
    m.require("clearance", limits=(0, None))
    output = (analysis := tg.analyze(m, exact=True)).outputs["clearance"]
    assert not analysis.met and (output.exact.low, output.exact.high) == pytest.approx((-0.022, -0.018))
    assert tg.simulate(m, samples=100).passed.value == 0


def test_a_load_passes_through_a_kink_behind_a_closed_loop():
    m = tg.Machine("strut")
    u = m.unknown("u", guess=100)
    strut = tg.Prismatic(0, "x", name="strut", stiffness={"x": 1e4})
    m.close(2 * u - m.chain(tg.Translate(x=m.length("a", 200, plus_minus=0.004)), strut).x)
    tool = m.tool(tg.Translate(x=u))
    m.load(force=(-3200, 0, 0))
    m.output("clearance", sympy.Min(100.05 - tool.x, tool.x - 99.94))
    m.require("clearance", limits=(0, None))
    reach = verdict_of(m).exact
    assert (reach.low, reach.high) == pytest.approx((-0.022, -0.018))


def test_known_errors_alone_are_judged_exactly():
    m = tg.Machine("built")
    x = m.linear("X", 0, 400)
    tool = m.tool(tg.Prismatic(x, "x", errors={"x": tg.Curve([0, 137, 400], [0, 0.05, 0.01])}))
    m.output("square", (tool.x - x) ** 2)
    m.require("square", limits=(None, 1e-4))
    verdict = verdict_of(m)
    assert not verdict.met and verdict.high == pytest.approx(0.0025)


@pytest.mark.parametrize("limit", [{"output": "z", "error": 0.03}, {"distance": 0.03}])
def test_a_measured_length_is_a_known_error(limit):
    m = tg.Machine("ram")
    slide = tg.Prismatic(m.linear("Z", -300, 0), "z", errors={"z": m.tolerance("drive", 0.01, size=300)})
    m.tool(slide, tg.Translate(z=-m.length("holder", 120, plus_minus=0.1)))
    m.require(**limit)
    case = tg.Case(m, measured={"holder": 120.09})
    (verdict,) = tg.analyze(case).verdicts
    assert not verdict.met and (verdict.exact or verdict).high == pytest.approx(0.095)
    assert tg.simulate(case, samples=100).passed.value == 0


@pytest.mark.parametrize(
    ("corrected", "travel", "left"), [("X.x", (0, 100), 0.02), ("X.x", (500, 500), 0), ("X.c", (0, 100), 0.01)]
)
def test_compensating_a_direction_leaves_the_abbe_error(tmp_path, corrected, travel, left):
    m = tg.Machine("mill")
    m.tool(tg.Prismatic(m.linear("X", 0, 800), "x"), tg.Prismatic(m.linear("Y", 0, 500), "y"))
    m.require("x", error=0.005)
    m.compensate(corrected)
    (tmp_path / "laser.csv").write_text("X (mm),EXX (um),ECX (urad)\n0,0,0\n800,10,40\n")
    measured = tg.read_errors(tmp_path / "laser.csv", m, measured_at={"X": 0, "Y": 500})
    assert verdict_of(measured, travel={"Y": travel}).high == pytest.approx(left, abs=1e-9)


@pytest.mark.parametrize(("term", "sigma"), [(tg.Play, 0.05 / math.sqrt(12)), (tg.Backlash, 0.025)])
def test_no_control_corrects_play(term, sigma):
    m = tg.Machine("slide")
    errors = {"x": tg.Slope(m.tolerance("lead", 0.03), over=800), "y": term(m.tolerance("play", 0.05))}
    m.tool(tg.Prismatic(m.linear("X", 0, 800), "x", errors=errors))
    m.compensate("X", residual=0.1)
    with pytest.warns(tg.TolgenWarning, match="no control corrects play"):
        assert tg.analyze(m).sigma == pytest.approx(math.hypot(sigma, 0.0005))


def cantilever():
    m = tg.Machine("arm")
    m.tool(tg.Revolute(m.rotary("a", 0, 0), "y", stiffness={"b": 1e9}), tg.Translate(x=1500))
    return m


def test_named_loads_and_their_moments_add_up():
    m = cantilever()
    m.load(force=(0, 0, -250), name="payload")
    m.load(moment=(0, 4e4, 0), name="offset")
    m.load(force=(100, 0, 0))
    assert tg.analyze(m).outputs["z"].systematic.low == pytest.approx(-1500 * (250 * 1500 + 4e4) / 1e9)


def test_a_second_unnamed_load_warns_that_it_replaces_the_first():
    m = cantilever()
    m.load(force=(0, 0, -250))
    with pytest.warns(tg.TolgenWarning, match="give each a name="):
        m.load(force=(100, 0, 0))
    assert m.force == (100, 0, 0)
    with pytest.raises(tg.InputError, match="needs force= or moment="):
        m.load(name="nothing")


def test_a_skewed_sum_follows_the_rule_for_long_tails():
    m = tg.Machine("coat")
    coat = m.length("coat", 1, plus_minus=0.06, distribution="lognormal", skew=2)
    m.output("h", m.length("base", 30, plus_minus=0.01) + coat)
    m.require("h", limits=(30.938, 31.062), method="rss")
    shape = stats.lognorm(0.55138)  # whose skewness is 2
    random = np.random.default_rng(0)
    parts = (
        31 + 0.02 * (shape.rvs(4 * 10**6, random) - shape.mean()) / shape.std() + random.normal(0, 0.01 / 3, 4 * 10**6)
    )
    verdict = verdict_of(m)
    assert not verdict.met and verdict.exact.high == pytest.approx(np.quantile(parts, 0.99865), abs=0.001)
    designed = tg.design(m)
    assert tg.analyze(designed.designed).verdicts[0].reject_ppm < 2700 and designed.requirements[0].binding


def test_measured_parts_outside_their_zone_widen_the_worst_case_on_their_side():
    m = tg.Machine("spacer")
    sizes = [9.99, 10, 10, 10.01, 10.01, 10.015, 10.02, 10.035, 10.04, 10.05]
    m.output("gap", 10.1 - m.length("spacer", 10, plus_minus=0.02, samples=sizes))
    for limits, met in [((0.07, 0.13), False), ((0.05, 0.121), True)]:
        verdict = verdict_of(m, requirements=tg.requirements("gap", limits=limits))
        assert verdict.met == met and (verdict.exact.low, verdict.exact.high) == pytest.approx((0.05, 0.12))


def pinned(pin, **how):
    m = tg.Machine("pin")
    hole = m.length("hole", 6, upper=0.2, lower=0, fixed=True)
    m.output("shift", m.fastener_float("float", hole, m.length("pin", pin, plus_minus=0.05, fixed=True), **how))
    m.require("shift", limits=(-0.2, 0.2))
    return m


def test_a_pin_that_does_not_enter_is_a_reject():
    with pytest.warns(tg.TolgenWarning, match="larger than its hole"):
        simulation = tg.simulate(pinned(6.08), samples=40_000)
    expected = stats.norm.cdf(-0.02 / math.hypot(0.2 / 6, 0.1 / 6))
    assert not simulation.met and simulation.unclosed_share.value == pytest.approx(expected, abs=0.008)
    assert not verdict_of(pinned(5.96)).met and verdict_of(pinned(5.95)).met


def test_a_press_fit_has_no_play_and_is_no_reject():
    with pytest.raises(tg.InputError, match="press_fit=True"):
        pinned(6.12)
    verdict = verdict_of(m := pinned(6.12, press_fit=True))
    assert verdict.met and verdict.exact.high == pytest.approx(0.065)
    assert tg.simulate(m, samples=2000).unclosed == 0


@pytest.mark.parametrize("required", [{"limits": (29, 31), "method": "rss"}, {"sigma": 1}, None])
def test_a_printed_worst_case_is_true_whatever_is_required(required):
    m = tg.Machine("bracket")
    hole, bolt = m.length("hole", 6.6, upper=0.2, lower=0, fixed=True), m.length("bolt", 6, fit="h13", fixed=True)
    m.output("gap", m.length("edge", 30, plus_minus=0.5) + m.fastener_float("float", hole, bolt))
    analysis = tg.analyze(tg.Case(m, requirements=tg.requirements("gap", **required) if required else []))
    assert analysis.to_dict()["outputs"]["gap"]["exact"]["worst_case"] == pytest.approx(0.99)
    assert "0.99 mm" in str(analysis) and "0.895" not in str(analysis)


def test_alike_parts_get_alike_shares_and_no_useless_advice():
    m = tg.Machine("shim")
    need = m.length("a", 5, plus_minus=0.08) + m.length("b", 5, plus_minus=0.08) - 9.7
    steps = [(0.14 + 0.02 * k, need < 0.15 + 0.02 * k) for k in range(16)]
    m.output("rest", sympy.Piecewise(*steps, (0.46, True)) - need)
    m.require("rest", limits=(-0.011, 0.011), method="rss")
    lines = (analysis := tg.analyze(m)).outputs["rest"].exact.budget.tolerances
    assert [(each.share, each.improvement) for each in lines] == [(0.5, 0), (0.5, 0)]
    assert "Tighten " not in str(analysis) and "would not lessen" in str(analysis)


def test_no_advice_to_tighten_where_the_fixed_tolerances_alone_fail():
    m = tg.Machine("stack")
    m.output("gap", m.length("bought", 5, plus_minus=0.1, fixed=True) + m.length("made", 5, plus_minus=0.05))
    texts = [str(tg.analyze(tg.Case(m, requirements=tg.requirements("gap", worst_case=x)))) for x in (0.09, 0.11)]
    assert ["Tighten made" in each for each in texts] == [False, True]


def scale(length, **zero):
    m = tg.Machine("scale")
    x, y = m.linear("X", 0, 300), m.linear("Y", 100, m.dimension("L", length))
    m.tool(tg.Prismatic(x, "x"), tg.Prismatic(y, "y", errors={"y": tg.Slope(m.tolerance("s", 0.02), over=500)}))
    m.work_zero(X=0, **zero)
    m.require("y", error=0.009)
    return m


def test_setting_a_dimension_is_the_same_as_editing_it():
    assert verdict_of(scale(500), dimensions={"L": 900}).high == verdict_of(scale(900)).high == pytest.approx(0.008)
    assert verdict_of(scale(500), dimensions={"L": 900, "work_zero.Y": 300}).high == pytest.approx(0.012)
    assert verdict_of(scale(500), travel={"Y": (400, 500)}).high == pytest.approx(0.004)
    rows = tg.sweep(scale(500), {"L": [500, 900]}, analyze=True)
    assert rows["y.error.max"] == pytest.approx([0.004, 0.008])


@pytest.mark.parametrize(("length", "given"), [(500, {"L": 300}), (300, {})])
def test_a_work_zero_outside_the_travel_gets_a_warning(length, given):
    with pytest.warns(tg.TolgenWarning, match="work zero of joint 'Y', 400, lies outside its travel, 100 to 300"):
        tg.Case(scale(length, Y=400), dimensions=given)


@pytest.mark.parametrize(("method", "assurance"), [("worst_case", "proven"), ("rss", "sampled")])
def test_every_study_gives_the_same_verdict(method, assurance):
    machine = stud(0, None, method=method)
    design = tg.design(machine)
    studies = [design, tg.analyze(design.designed), tg.simulate(design.designed, samples=5000)]
    studies.append(tg.sweep(machine, tg.Listed({"dx.nominal": [0.0]})))
    for study in studies:
        (found,) = study.to_dict()["requirements"]
        assert found["assurance"] == assurance and found.get("met", True)


@pytest.mark.parametrize(("limit", "met"), [(0.99999, True), (0.99997, False)])
def test_the_exact_model_decides_where_a_chain_misses_by_less_than_its_remainder(limit, met):
    """First order puts the lever's end off by 1, and the truth is 100 sin(0.01) = 0.999983."""
    m = tg.Machine("lever")
    m.output("y", m.chain(tg.Rotate("z", m.length("a", 0, plus_minus=0.01, angle=True)), tg.Translate(x=100)).y)
    verdict = verdict_of(m, requirements=tg.requirements("y", worst_case=limit))
    assert verdict.high == pytest.approx(1) and verdict.met == met
