import itertools
import math

import numpy as np
import pytest

import tolgen as tg
from tests.support.designs import inverse, lever, stack
from tests.support.machines import CENTRES, random_poses
from tolgen.solvers import optimiser as search
from tolgen.solvers.allocation.variables import variables

pytestmark = pytest.mark.filterwarnings("error::tolgen.TolgenWarning")


def widths(design):
    return list(design.tolerances.values())


@pytest.mark.parametrize("name", ["type1", "type2", "type3"])
def test_the_centres_reach_the_reference_optimum(example, name):
    design, expected = tg.design(example(name)), CENTRES[name]
    assert design.cost == pytest.approx(expected["cost"], rel=1e-6)
    assert 0 <= design.optimality_gap < 1e-6
    assert widths(design) == pytest.approx(expected["tolerances"], rel=2e-4)
    assert design.cost == pytest.approx(sum(design.case.sizes**0.34 / widths(design)), rel=1e-12)

    (achieved,), sigma = design.requirements, design.case.module.sigma
    assert 0.05 * (1 - 1e-9) < achieved.high <= 0.05
    assert sigma(random_poses(example(name), 20_000), design.tolerances).max() <= 0.05
    assert [sigma(each.pose, design.tolerances) for each in achieved.poses] == pytest.approx(
        [0.05] * len(achieved.poses)
    )
    assert achieved.saving == pytest.approx(design.cost * (1 - 1 / 1.01), rel=1e-6)  # no cap binds, so cost ∝ 1 / limit


def test_a_looser_limit_never_costs_more(example):
    limits = np.geomspace(0.01, 2, 12)
    designs = [tg.design(tg.Case(example("type2"), requirements=tg.requirements(sigma=each))) for each in limits]
    assert all(looser.cost <= tighter.cost for tighter, looser in itertools.pairwise(designs))
    assert {line.bound for line in designs[-1].lines.values()} == {"max"}
    assert not designs[-1].requirements[0].binding and designs[-1].requirements[0].saving == 0


@pytest.mark.parametrize(
    "options",
    [
        {"balanced": True},
        {"max_cost": 700},
        {"grades": range(1, 10)},
        {"grades": range(1, 10), "balanced": True},
        {"preferred": [0.005, 0.008, 0.012, 0.02, 0.03, 0.05, 0.08, 0.12], "max_cost": 1000},
    ],
)
def test_every_option_holds_over_the_continuous_travel(example, options):
    design = tg.design(example("type2"), **options)
    dense = random_poses(example("type2"), 50_000)
    dense[:, :3] = np.sign(dense[:, :3]) * [400, 300, 250]
    dense[::2, 3] = np.sign(dense[::2, 3]) * math.pi / 2
    reached = design.case.module.sigma(dense, design.tolerances).max()
    assert design.requirements[0].high * (1 - 1e-5) <= reached <= 0.05
    assert design.complete and design.optimality_gap < 1e-6
    assert design.continuous_bound <= design.cost and design.cost > CENTRES["type2"]["cost"]
    assert max(design.costs.values()) <= options.get("max_cost", math.inf) * (1 + 1e-12)


def test_a_toolpath_names_the_lines_that_bind(example):
    poses = tg.Poses(
        np.array([[0, 0, 0, 0, 0], [-400, 300, 250, -1.5, 3], [1, 2, 3, 0, 1.0]]), np.array([10, 20, 30]), "a.nc"
    )
    design = tg.design(tg.Case(example("type2"), poses=poses))
    assert [each["line"] for each in design.to_dict()["requirements"][0]["poses"]] == [20]
    assert "line 20 of a.nc" in str(design)


@pytest.mark.parametrize(
    ("method", "halves", "cost"),
    [
        ("worst_case", [0.002537, 0.001734, 0.002495, 0.001734], 11.078),
        ("rss", [0.008114, 0.006382, 0.007934, 0.006382], 8.054),
    ],
)
def test_the_shaft_and_housing(example, method, halves, cost):
    required = tg.requirements("gap", limits=(0.0049, 0.0349), method=method)
    design = tg.design(tg.Case(example("shaft_housing"), requirements=required))
    assert [design.tolerances[name] / 2 for name in "BDEF"] == pytest.approx(halves, abs=5e-7)
    assert design.cost == pytest.approx(cost, abs=5e-4)
    assert [design.tolerances[name] for name in "ACG"] == [0.003, 0.005, 0.005]
    assert (design.requirements[0].low, design.requirements[0].high) == pytest.approx((0.0049, 0.0349))


def test_a_worst_case_is_shared_as_the_root_of_the_costs():
    design = tg.design(stack(worst_case=0.3))
    assert widths(design) == pytest.approx([0.1, 0.2, 0.3], rel=1e-9)
    assert (design.cost, design.drawn_cost) == pytest.approx((60, 140))


def test_the_nearer_of_two_limits_binds_and_other_requirements_join_it():
    m = stack(limits=(0.7, 2))
    m.require("a", sigma=0.01)
    m.require("gap", sigma=1)
    design = tg.design(m)
    assert widths(design) == pytest.approx([0.06, 0.216, 0.324], rel=1e-8)
    assert [each.binding for each in design.requirements] == [True, True, False]
    assert design.requirements[0].saving == pytest.approx(25 / 0.54 - 25 / 0.546, rel=1e-6)


def test_savings_come_from_multipliers_when_many_requirements_bind(monkeypatch):
    monkeypatch.setattr(search, "_MOST_REDESIGNS", 0)
    assert tg.design(stack(limits=(0.7, 1.3))).requirements[0].saving == pytest.approx(0.01 * 60)


def test_a_mean_shift_helps_against_one_limit_and_hurts_against_the_other():
    from scipy.optimize import minimize

    for limits, sign in (((0.8, None), -1), ((None, 1.2), 1)):
        design = tg.design(stack(a={"cost": inverse(1), "mean_shift": 0.3, "cp": 1}, limits=limits, method="rss"))
        room = {"type": "ineq", "fun": lambda t, sign=sign: 0.2 - sign * 0.15 * t[0] - np.linalg.norm(t) / 2}
        expected = minimize(
            lambda t: np.sum([1, 4, 9] / t), [0.2] * 3, constraints=room, bounds=[(0.01, 1)] * 3, tol=1e-12
        )
        assert design.cost == pytest.approx(expected.fun, rel=1e-7)


def test_inches_give_the_same_parts_as_millimetres():
    def sized(units, scale):
        return stack(*({"size": size / scale} for size in (51, 30, 200)), units=units, worst_case=0.1 / scale)

    for options in ({}, {"grades": True}):
        metric, imperial = tg.design(sized("mm", 1), **options), tg.design(sized("in", 25.4), **options)
        assert np.multiply(widths(imperial), 25.4) == pytest.approx(widths(metric), rel=1e-9)
        assert imperial.cost == pytest.approx(metric.cost, rel=1e-9)
        assert [line.grade for line in imperial.lines.values()] == [line.grade for line in metric.lines.values()]


def test_operations_and_an_angle_share_one_limit():
    design = tg.design(lever())
    b, reach = np.array([1, 4, 100**0.34 / 100]), np.array([0.5, 0.5, 100 * math.cos(math.pi / 6)])
    rough, finish, tilt = 0.2 * np.sqrt(b / reach) / np.sqrt(b * reach).sum()
    assert widths(design) == pytest.approx([rough, finish, rough + finish, tilt], rel=1e-7)
    assert design.to_dict()["tolerances"]["tilt"] == pytest.approx(math.degrees(tilt))
    assert set(design.costs) == {"rough", "finish", "tilt"}
    assert "Inspection tolerances" in str(design) and "rough + finish" in str(design)


def test_a_max_on_a_made_tolerance_limits_its_operations():
    design = tg.design(lever("rss", made={"max": 0.05}))
    shape = np.cbrt([1, 4])
    assert widths(design)[:3] == pytest.approx([*(0.05 * shape / np.linalg.norm(shape)), 0.05], rel=1e-7)
    assert design.lines["whole"].bound == "max"


def test_balance_evens_the_costs_that_compete_and_minimises_the_rest():
    m = stack(worst_case=0.35)
    assert list(tg.design(m, balanced=True).costs.values()) == pytest.approx([20, 20, 20], rel=1e-6)
    m.require("a", worst_case=0.0125)  # ta must cost 40, and the others are free to be cheapest beneath that
    design = tg.design(m, balanced=True)
    assert widths(design) == pytest.approx([0.025, 0.27, 0.405], rel=1e-6)


def test_a_cap_on_cost_moves_the_burden():
    design = tg.design(stack(worst_case=0.3), max_cost=25)
    assert widths(design) == pytest.approx([0.08, 0.16, 0.36], rel=1e-8)
    assert design.lines["tc"].bound == "cost cap"


def test_grades_are_the_cheapest_combination_that_meets_the_limit():
    table = {51: [13, 19, 30, 46, 74, 120, 190, 300], 30: [9, 13, 21, 33, 52, 84, 130, 210]}
    choices = np.array(list(itertools.product(table[51], table[30], table[30]))) / 1000
    for sigma in (0.005, 0.012, 0.03):
        design = tg.design(stack(sigma=sigma), grades=True)
        allowed = choices[np.linalg.norm(choices, axis=1) / 6 <= sigma]
        assert widths(design) == list(allowed[([1, 4, 9] / allowed).sum(axis=1).argmin()])
        assert design.continuous_bound == pytest.approx(tg.design(stack(sigma=sigma)).cost)
        assert design.above_continuous > 0


def test_the_process_changes_with_the_limit_and_with_the_values_allowed():
    turn, grind = (
        tg.Process("turn", inverse(1), min=0.12),
        tg.Process("grind", tg.PowerCost(30, 1, 1), min=0.01, max=0.05),
    )
    fixed = {"fixed": True}
    for limit, options, process, width in [
        (0.2, {}, "turn", 0.2),
        (0.16, {}, "turn", 0.12),  # the limit and the process meet exactly
        (0.15, {}, "grind", 0.05),
        (0.2, {"preferred": [0.04, 0.1, 0.25]}, "grind", 0.04),
    ]:
        design = tg.design(stack({"processes": [grind, turn]}, fixed, fixed, worst_case=limit), **options)
        assert design.processes == {"ta": process} and design.tolerances["ta"] == pytest.approx(width, rel=1e-8)
        assert design.cost == pytest.approx(1 / width + 30 * (process == "grind"), rel=1e-8)


def test_a_held_tolerance_is_paid_for_and_a_measured_one_is_not():
    held = tg.design(stack(worst_case=0.3), hold=["tc"])
    assert widths(held) == pytest.approx([0.5 / 3, 1 / 3, 0.1]) and held.cost == pytest.approx(18 + 90)
    measured = tg.design(tg.Case(stack(limits=(0.7, 1.3)), measured={"c": 20.15}))
    assert widths(measured) == pytest.approx([0.1, 0.2, 0.1]) and measured.cost == pytest.approx(30)


@pytest.mark.parametrize("options", [{}, {"balanced": True}])
def test_a_tolerance_that_nothing_limits_stays_as_drawn(options):
    m = stack(c={"cost": inverse(9), "max": 0.5})
    m.require("a", worst_case=0.01)
    with pytest.warns(tg.TolgenWarning, match="nothing limits 'tb'"):
        design = tg.design(m, **options)
    assert widths(design) == pytest.approx([0.02, 0.1, 0.5], rel=1e-7)
    assert design.cost == pytest.approx(50 + 40 + 18) and design.optimality_gap < 1e-7


def test_a_length_of_no_size_stays_as_drawn():
    with pytest.warns(tg.TolgenWarning, match="size of 'tc' is zero"):
        design = tg.design(tg.Case(stack(c={}, worst_case=0.2), dimensions={"c": 0}))
    assert widths(design) == pytest.approx([0.1, 0.2, 0.1])


def test_a_width_of_zero_is_pointed_out():
    with pytest.warns(tg.TolgenWarning, match="makes 'ta' zero"):
        design = tg.design(stack(a={"cost": tg.ExponentialCost(0, 1, 1)}, worst_case=0.25))
    assert widths(design) == pytest.approx([0, 0.2, 0.3])


def test_a_machine_with_nothing_to_choose_is_only_checked():
    design = tg.design(stack(*[{"fixed": True}] * 3, worst_case=0.15), balanced=True, grades=True)
    assert design.cost == 0 and "as it is" in str(design)


def test_many_configurations_get_the_tables_of_each_alone():
    m = stack({}, {"max": 0.3}, worst_case=0.3)
    many = variables(tg.Case(m), dimensions={"a": np.array([51.0, 80, 0])}, tolerances={"tc": np.array([0.1, 0.2, -1])})
    one = variables(tg.Case(m, dimensions={"a": 80}, tolerances={"tc": 0.2}), hold=["tc"])
    np.testing.assert_array_equal(many.table[1], one.table)
    assert list(many.usable.all(axis=1)) == [True, True, False]


@pytest.mark.parametrize(
    ("subject", "options", "message"),
    [
        (stack, {}, "no requirement"),
        (lambda: lever(tilt={"max": 1}), {}, "'tilt' has no cost"),
        (lever, {"hold": ["whole"]}, "made by operations"),
        (lever, {"hold": ["tlit"]}, "did you mean 'tilt'"),
        (lever, {"grades": [19]}, "no grade 'IT19'"),
        (lever, {"preferred": []}, "empty"),
        (lever, {"preferred": [0.1, -1]}, "positive"),
        (lever, {"preferred": {"rogh": [0.1]}}, "did you mean 'rough'"),
        (lever, {"max_cost": math.nan}, "finite"),
        (lambda: lever(rough={"min": 0.1, "processes": [tg.Process("lap", inverse(1), max=0.01)]}), {}, "no process"),
    ],
)
def test_what_cannot_be_designed_is_refused(subject, options, message):
    with pytest.raises(tg.InputError, match=message):
        tg.design(subject(), **options)


@pytest.mark.parametrize("stacking", ["worst_case", "rss"])
def test_a_made_tolerance_keeps_its_min(stacking):
    assert tg.design(lever(stacking)).tolerances["whole"] < 0.35
    design = tg.design(lever(stacking, made={"min": 0.35}))
    # Half of the bar's width reaches the height, and the tilt gets what is left of 0.2.
    assert design.tolerances["whole"] == pytest.approx(0.35)
    assert design.tolerances["tilt"] == pytest.approx(0.025 / (100 * math.cos(tg.deg(30))))
    assert tg.design(lever(stacking, made={"min": 0.35}), balanced=True).tolerances["whole"] >= 0.35 * (1 - 1e-6)
    with pytest.raises(tg.ImpossibleError, match=r"whole: 0\.5 mm, its min"):
        tg.design(lever(stacking, made={"min": 0.5}))
