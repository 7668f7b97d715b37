import math

import numpy as np
import pytest
from scipy.optimize import minimize

import tolgen as tg
from tests.support.machines import CENTRES
from tests.support.travel import cost_table, crank, crank_by_hand, evolved_maximum, sampled_poses
from tolgen.case import UnreachablePose
from tolgen.solvers.allocation import layout
from tolgen.solvers.search.designer import TravelDesigner
from tolgen.solvers.search.measures import Measure
from tolgen.solvers.search.state import Status
from tolgen.solvers.search.worst import PoseSearch


def solved(case, scale=1.0, **options):
    solution = TravelDesigner(case).solve(cost_table(case, scale), **options)
    assert solution.status == Status.OPTIMAL
    assert 0 <= solution.cost - solution.bound < 1e-7 * solution.cost
    return solution


@pytest.mark.parametrize("name", ["type1", "type2", "type3"])
def test_the_reference_optimum_holds_at_a_million_poses(example, name):
    case = tg.Case(example(name))
    solution = solved(case)
    assert solution.cost == pytest.approx(CENTRES[name]["cost"], rel=1e-7)
    assert solution.t == pytest.approx(CENTRES[name]["tolerances"], rel=5e-5)  # given to five digits
    assert case.module.sigma(sampled_poses(case, 1_000_000), solution.t).max() <= 0.05
    assert 0.05 * (1 - 1e-9) < solution.values[0] <= 0.05


@pytest.mark.parametrize("name", ["type2", "arm", "delta"])
def test_tolerances_do_not_depend_on_where_the_loop_starts(example, name):
    case = tg.Case(example(name))
    drawn = case.t * np.exp(np.random.default_rng(0).uniform(-2, 2, len(case.t)))
    first = solved(case)
    second = solved(case.replace(tolerances=dict(zip(case.tolerances, drawn, strict=True))))
    assert second.t == pytest.approx(first.t, rel=1e-6)
    assert solved(case, start=first.rows).t == pytest.approx(first.t, rel=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_a_peak_that_moves_with_the_design_is_followed_to_the_optimum(example, seed):
    case, rng = tg.Case(example("type2")), np.random.default_rng(seed)
    case = case.replace(dimensions={name: each * rng.uniform(0.6, 1.4) for name, each in case.dimensions.items()})
    scale = np.exp(rng.uniform(-1, 1, len(case.t)))
    solution = solved(case, scale)
    assert solution.rounds <= 6  # adding rows alone takes two or three times as many
    assert evolved_maximum(lambda q: case.module.sigma(q, solution.t, dimensions=case.dimensions), case, seed) <= 0.05
    # What is cheapest for a few poses and holds at all of them is cheapest for all.
    few = solved(case.replace(poses=solution.rows.poses), scale)
    assert few.t == pytest.approx(solution.t, rel=1e-8)


@pytest.mark.parametrize("ends", [(-400, 400.01), (-400.01, 400)])
def test_the_ends_of_a_slide_count_as_mirrored_only_if_they_are(example, ends):
    centred, longer, lopsided = (
        solved(tg.Case(example("type1"), travel={"X": each})) for each in [(-400, 400), (-400.01, 400.01), ends]
    )
    assert lopsided.cost == pytest.approx(longer.cost, rel=1e-10)
    assert lopsided.cost > centred.cost * (1 + 1e-7)


def test_the_binding_rows_are_those_of_their_poses_and_price_the_limit(example):
    case = tg.Case(example("type2"))
    solution = solved(case)
    rows = solution.rows
    assert np.sqrt(rows.squares @ solution.t**2) == pytest.approx(case.module.sigma(rows.poses, solution.t), rel=1e-12)
    assert case.module.sigma(rows.poses[rows.multipliers > 0], solution.t) == pytest.approx(0.05, rel=1e-8)
    looser = solved(case.replace(requirements=tg.requirements(sigma=0.05 + 1e-6)))
    assert (solution.cost - looser.cost) / 1e-6 == pytest.approx(rows.multipliers.sum(), rel=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_a_worst_case_design_hides_no_twin_peak(example, seed):
    # Each of x, y and z is limited, together with the sigma.
    case = tg.Case(example("type2"), requirements=tg.requirements(sigma=0.03, worst_case=0.4))
    solution = solved(case, np.exp(np.random.default_rng(seed).uniform(-3, 3, len(case.t))))
    assert evolved_maximum(lambda q: case.module.worst_case(q, solution.t).max(axis=1), case, seed) <= 0.4
    assert evolved_maximum(lambda q: case.module.sigma(q, solution.t), case, seed) <= 0.03
    afresh = [each.value for each in PoseSearch.for_limits(case).worst(solution.t)]
    assert afresh == pytest.approx(solution.values, rel=1e-10)


def test_a_mix_of_requirements_agrees_with_slsqp_on_a_model_written_by_hand():
    required = [
        *tg.requirements("slider", limits=(49.93, None), method="rss"),
        *tg.requirements("slider", limits=(40, 110.14)),
        *tg.requirements("slider", sigma=0.04),
    ]
    case = tg.Case(crank(), requirements=required)
    solution = solved(case)

    def room(t, turns):
        centre, mean, sigma, reach = crank_by_hand(turns, t)
        return np.array([min(mean - 3 * sigma) - 49.93, 110.14 - max(centre + reach), 0.04 - max(sigma)])

    turns, prices = np.linspace(-np.pi, np.pi, 40_001), case.sizes**0.34
    limits = {"type": "ineq", "fun": lambda x: 100 * room(x * case.t, turns)}
    other = minimize(
        lambda x: prices @ (1 / (x * case.t)) / 100,
        np.full(3, 0.5),
        constraints=limits,
        bounds=[(0.1, 9)] * 3,
        tol=1e-10,
    )
    assert solution.cost == pytest.approx(100 * other.fun, rel=1e-6)
    assert room(solution.t, np.linspace(-np.pi, np.pi, 1_000_001)).min() >= 0
    assert len(set(solution.rows.limit[solution.rows.multipliers > 0])) > 1


def test_a_design_for_given_poses_binds_on_them_alone(example):
    case = tg.Case(example("type2"))
    poses = sampled_poses(case, 50_000) / 2
    solution = solved(case.replace(poses=poses))
    assert 0.05 * (1 - 1e-9) < case.module.sigma(poses, solution.t).max() <= 0.05
    assert solution.rows.poses.tolist() == poses[solution.rows.indices].tolist()
    assert solution.cost < 0.9 * solved(case).cost


def test_links_hold_and_come_first(example):
    case = tg.Case(example("type2"))
    link = np.zeros((1, len(case.t)))
    link[0, [0, 2]] = 1, -1  # t1 ≤ t3, which the free optimum breaks
    solution = solved(case, link_linear=link, link_squares=0 * link)
    assert solution.t[0] == pytest.approx(solution.t[2], rel=1e-8)
    assert solution.rows.limit[0] == -1
    assert solution.rows.multipliers[0] > 0


def test_fixed_tolerances_may_meet_a_limit_exactly_but_not_exceed_it():
    case = tg.Case(crank(), poses=[[0.3]])
    table = cost_table(case)
    table[:, layout.LOW] = table[:, layout.HIGH] = case.t
    reached = PoseSearch(case, [Measure("worst_case")]).worst()[0].value
    for limit, status in ((reached * (1 + 1e-14), Status.OPTIMAL), (reached * (1 - 1e-8), Status.INFEASIBLE)):
        solution = TravelDesigner(case.replace(requirements=tg.requirements("slider", worst_case=limit))).solve(table)
        assert solution.status == status
        assert solution.rows.limits.tolist() == [limit]


def test_nothing_is_designed_from_an_unreachable_workspace():
    case = tg.Case(crank(), dimensions={"rod": 20}, requirements=tg.requirements("slider", sigma=0.04))
    with pytest.raises(UnreachablePose, match="turn = "):
        TravelDesigner(case).solve(cost_table(case))


def test_a_row_of_a_batch_does_not_depend_on_the_others(example):
    case = tg.Case(example("type2"))
    rng, count = np.random.default_rng(0), 24
    cases = [
        case.replace(
            dimensions={"d5": rng.uniform(-400, -100)},
            travel={"C": (-math.pi, rng.uniform(-1, 3))},
            requirements=tg.requirements(sigma=1e-9 if k == 5 else rng.uniform(0.02, 0.1)),
        )
        for k in range(count)
    ]
    tables = np.array([cost_table(case, rng.uniform(0.5, 2, len(case.t))) for _ in cases])
    tables[:, :, layout.LOW] = 1e-4
    parameters, travel = np.array([each.parameters for each in cases]), np.array([each.travel for each in cases])
    bounds = np.array([[each.requirements[0].high] for each in cases])
    designer, order = TravelDesigner(case), rng.permutation(count)
    together = designer.solve_many(tables, parameters, travel, bounds)
    shuffled = designer.solve_many(tables[order], parameters[order], travel[order], bounds[order])
    np.testing.assert_array_equal(shuffled.t, together.t[order])
    assert together.status.tolist() == [Status.INFEASIBLE if k == 5 else Status.OPTIMAL for k in range(count)]
    assert np.isnan(together.t[5]).all()
    for k in (0, 6, 23):
        np.testing.assert_array_equal(TravelDesigner(cases[k]).solve(tables[k]).t, together.t[k])
