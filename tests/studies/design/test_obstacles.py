import dataclasses
import pickle

import numpy as np
import pytest

import tolgen as tg
from tests.support.designs import inverse, lever, stack
from tests.support.machines import random_poses
from tolgen.solvers import optimiser
from tolgen.solvers.allocation.problem import NotConvergedError

FIXED = {"fixed": True}


def refusal(subject, **options):
    with pytest.raises(tg.ImpossibleError) as caught:
        tg.design(subject, **options)
    return caught.value


def test_the_best_reachable_value_and_what_is_in_the_way():
    error = refusal(stack(FIXED, {"cost": inverse(1), "min": 0.3}, worst_case=0.15))
    (obstacle,) = error.obstacles
    assert obstacle.high == pytest.approx(0.2)
    assert [(each.name, each.reason) for each in obstacle.blockers] == [("tb", "its min"), ("ta", "fixed")]
    assert [each.share for each in obstacle.blockers] == pytest.approx([0.75, 0.25])
    assert "the best reachable is ±0.2 mm" in str(error) and error.exit_status == 1
    assert pickle.loads(pickle.dumps(error)).to_dict() == error.to_dict()


def test_the_best_reachable_value_is_over_the_whole_travel(example):
    case = tg.Case(example("type2"))
    (obstacle,) = refusal(case, max_cost=600).obstacles
    tightest = case.sizes**0.34 / 600
    assert case.module.sigma(obstacle.pose, tightest) == pytest.approx(obstacle.high)
    assert case.module.sigma(random_poses(case.machine, 20_000), tightest).max() <= obstacle.high
    assert obstacle.blockers[0].reason == "the cap on its cost"


def test_every_requirement_that_fails_is_named_and_no_other():
    m = stack(FIXED, sigma=0.01)
    m.require("a", worst_case=0.04)
    m.require("gap", worst_case=1)
    assert [each.requirement.name for each in refusal(m).obstacles] == ["gap.sigma", "a.worst_case"]


def test_limits_that_contradict_each_other_are_both_named():
    m = stack(limits=(0.8, 1.2))
    m.require("gap", limits=(1.3, None), method="rss")
    error = refusal(m)
    assert "'gap.limits' (0.8 to 1.2 mm) and 'gap.limits.rss' (≥ 1.3 mm) conflict" in str(error)
    assert "With no scatter at all 'gap' is 1 mm" in str(error)


def test_requirements_that_only_fail_together_are_named():
    # Only a wide ta drifts the gap above its lower limit, and only a narrow one keeps a.
    m = stack({"cost": inverse(1), "max": 2, "mean_shift": 0.9, "cp": 2}, limits=(1.1, None), method="rss")
    assert tg.design(m).requirements[0].low == pytest.approx(1.1)
    m.require("gap", sigma=10)
    m.require("a", worst_case=0.1)
    assert [[each.name for each in both] for both in refusal(m).conflicts] == [["gap.limits.rss", "a.worst_case"]]


@pytest.mark.parametrize("requirement", [{"worst_case": 0.1}, {"sigma": np.sqrt(0.02) / 6}, {"limits": (0.9, 2)}])
def test_a_limit_that_fixed_parts_use_up_is_impossible(requirement):
    assert "zero, at no finite cost" in str(refusal(stack(FIXED, FIXED, **requirement)))


def test_operations_that_overfill_what_they_make():
    error = refusal(lever(made={"max": 0.05}, rough={"cost": inverse(1), "min": 0.08}))
    assert "make 'whole' at least 0.08 mm wide, but its max is 0.05 mm" in str(error)


def test_an_operation_is_blamed_for_the_tolerance_that_it_makes():
    (obstacle,) = refusal(lever(rough={"processes": [tg.Process("saw", inverse(1), min=0.5)]})).obstacles
    assert [(each.name, each.reason) for each in obstacle.blockers] == [("rough", "the min of process 'saw'")]


def test_values_that_are_too_coarse_or_out_of_range():
    (obstacle,) = refusal(stack(worst_case=0.01), grades=True).obstacles
    assert obstacle.high == pytest.approx((0.013 + 0.009 + 0.009) / 2)
    error = refusal(stack({"cost": inverse(1), "max": 0.05}, worst_case=1), preferred=[0.1])
    assert "leaves 'ta' no width" in str(error)


def test_a_search_that_does_not_settle_is_no_optimum(monkeypatch):
    solve = optimiser.TravelDesigner.solve

    def unsettled(*given, **named):
        return dataclasses.replace(solve(*given, **named), status=optimiser.Status.NOT_CONVERGED)

    monkeypatch.setattr(optimiser.TravelDesigner, "solve", unsettled)
    monkeypatch.setattr(optimiser, "MOST_ROUNDS", 0)
    with pytest.raises(NotConvergedError, match="did not converge"):
        tg.design(stack(worst_case=0.3), grades=True)
