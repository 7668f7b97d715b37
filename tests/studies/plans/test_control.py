import dataclasses
import math

import pytest

import tolgen as tg
from tests.support.plans import BLOCK, PISTON, block_stock, cheapest, deck, piston_stock, product
from tolgen.studies import control as control_module


def stack(**requirement):
    """Three lengths with the costs 1/t, 4/t and 9/t. Within ±0.3 by worst case, the plan is 0.1, 0.2 and 0.3."""
    m = tg.Machine("three_lengths")
    a, b, c = (
        m.length(name, size, plus_minus=0.01, cost=tg.PowerCost(0, weight, 1), min=0.01)
        for name, size, weight in (("a", 10, 1), ("b", 20, 4), ("c", 29, 9))
    )
    m.output("gap", a + b - c)
    m.require("gap", **(requirement or {"limits": (0.7, 1.3)}))
    return m


def controlled(machine, measured, **options):
    return tg.control(tg.Case(machine, measured=measured), **options)


def rest_after_a(offset):
    return 25 / (0.6 - 2 * abs(offset))


def test_a_good_part_frees_tolerance_for_the_rest():
    result = controlled(stack(), {"a": 10.02})
    assert result.planned_cost == pytest.approx(50)
    assert [result.design.tolerances[name] for name in "bc"] == pytest.approx([0.56 * 0.4, 0.56 * 0.6])
    assert result.gain == pytest.approx(50 - rest_after_a(0.02))
    assert (result.decisions, result.unseen, result.plan_source) == ([], [], "optimum")
    assert "The plan is the optimum without measurements" in str(result)


def test_a_part_at_its_limit_is_in_tolerance():
    result = controlled(stack(), {"a": 9.95})
    assert result.decisions == []
    assert result.gain == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("offset", "scrap_cost", "verdict"),
    [(0.09, None, "keep"), (-0.095, None, "scrap"), (0.2, 76, "keep"), (0.2, 74, "scrap")],
)
def test_a_part_is_kept_while_that_adds_less_than_its_scrap_cost(offset, scrap_cost, verdict):
    result = controlled(stack(), {"a": 10 + offset}, scrap_cost=scrap_cost)
    (decision,) = result.decisions
    assert decision.keep_cost == pytest.approx(rest_after_a(offset) - 50)
    assert decision.scrap_cost == pytest.approx(scrap_cost or 10)
    assert decision.verdict == verdict
    assert (result.after_scrapping is None) == (verdict == "keep")


def test_a_part_that_cannot_be_kept():
    result = controlled(stack(), {"a": 10.295}, scrap_cost={"a": 1e9})
    (decision,) = result.decisions
    assert (decision.verdict, decision.keep_cost, result.design, result.gain) == ("scrap", None, None, None)
    assert [result.after_scrapping.tolerances[name] for name in "bc"] == pytest.approx([0.2, 0.3])
    assert "no tolerances for the rest make up for it" in str(result)
    assert result.to_dict()["status"] == "infeasible"


def test_parts_are_judged_against_the_plan_that_is_given():
    result = controlled(stack(), {"a": 10.04}, planned={"a": 0.05, "b": 0.25, "c": 0.3})
    (decision,) = result.decisions
    assert (result.plan_source, decision.verdict) == ("given", "keep")
    assert result.planned_cost == pytest.approx(4 / 0.25 + 9 / 0.3)
    assert (decision.scrap_cost, decision.keep_cost) == pytest.approx((20, rest_after_a(0.04) - 25 / 0.55))


def test_statistical_limits():
    # The widths go with the cube roots of the weights, and their root-sum-square fills what is left.
    result = controlled(stack(limits=(0.7, 1.3), method="rss"), {"a": 10.05})
    assert result.design.cost == pytest.approx((4 ** (2 / 3) + 9 ** (2 / 3)) ** 1.5 / 0.5)


@pytest.mark.parametrize("most_combined", [4, 1])
@pytest.mark.parametrize(
    ("measured", "verdicts", "keep_costs"),
    [
        # Errors that cancel: either part alone would be scrapped.
        ({"a": 10.2, "b": 19.8}, ["keep", "keep"], [15 - 9 / 0.1, 15 - math.inf]),
        ({"a": 10.15, "b": 20.11}, ["scrap", "keep"], [9 / 0.08 - 9 / 0.28, 9 / 0.28 - 30]),
    ],
)
def test_several_bad_parts_are_decided_together(monkeypatch, most_combined, measured, verdicts, keep_costs):
    monkeypatch.setattr(control_module, "MOST_COMBINED", most_combined)
    result = controlled(stack(), measured)
    assert [each.verdict for each in result.decisions] == verdicts
    assert [-math.inf if each.keep_cost is None else each.keep_cost for each in result.decisions] == pytest.approx(
        keep_costs
    )
    assert ("not every combination" in str(result)) == (most_combined == 1)


def test_a_shift_that_a_requirement_does_not_count_is_pointed_out():
    result = controlled(stack(worst_case=0.3), {"a": 10.25})
    assert result.to_dict()["control"]["uncounted_shifts"] == pytest.approx({"gap.worst_case": 0.25})
    assert "move 'gap' by 0.25 mm" in str(result)


def test_measurements_can_allow_what_no_plan_could():
    result = controlled(stack(limits=(0.988, 1.012)), {"a": 10})
    assert result.plan_source == "drawn"
    assert [result.design.tolerances[name] for name in "bc"] == pytest.approx([0.01, 0.014])


def test_neither_keeping_nor_scrapping_may_help():
    result = controlled(stack(limits=(0.988, 1.012)), {"a": 10.1})
    assert [each.verdict for each in result.decisions] == ["neither"]


@pytest.fixture(scope="module")
def piston_plan():
    return cheapest(PISTON | BLOCK, lambda t: piston_stock(t) + block_stock(t) + product(t))


def test_an_oversize_piston_agrees_with_cvxpy(example, piston_plan):
    total, planned = piston_plan
    earlier = {name: planned[name] for name in PISTON}
    kept, _ = cheapest(BLOCK, lambda t: [*block_stock(t), deck(earlier | t), t["hone"] <= 2 * (0.034 - 0.03)])
    as_planned, _ = cheapest(BLOCK, lambda t: block_stock(t) + product(earlier | t))

    result = controlled(example("piston"), {"piston.finish_skirt": 79.966})
    (decision,) = result.decisions
    assert (decision.part, decision.verdict) == ("piston", "keep")
    found = (decision.rest_if_kept, decision.rest_if_scrapped, decision.scrap_cost)
    assert found == pytest.approx((kept, as_planned, total - as_planned), rel=1e-5)
    assert set(result.remaining) == {f"block.{name}" for name in BLOCK}
    assert result.design.tolerances["piston.bore_pin"] == pytest.approx(planned["bore_pin"], rel=1e-4)


def test_only_the_stock_of_cuts_still_to_come_is_limited(example):
    # This bore may have taken less than its least stock, which no longer matters; but it leaves much to hone.
    m = example("piston")
    result = controlled(m, {"block.fine_bore": 79.925})
    assert result.design.tolerances["block.hone"] == pytest.approx(2 * (0.08 - 0.075))
    assert "block.fine_bore.stock_per_side" not in [each.requirement.output for each in result.design.requirements]
    (stock,) = result.doubtful_stock
    least = (79.925 - 79.4) / 2 - result.planned.tolerances["block.rough_bore"] / 4
    assert (stock.name, stock.low) == ("block.fine_bore.stock_per_side", pytest.approx(least))
    assert "check the surface" in str(result)
    assert controlled(m, {"block.fine_bore": 79.94}).doubtful_stock == []
    assert (result.decisions[0].scrap_cost, result.decisions[0].scrap_cost_source) == (45, "its chart")
    assert controlled(m, {"block.fine_bore": 79.97}).decisions[0].verdict == "scrap"


def test_bad_arguments():
    with pytest.raises(tg.InputError, match="needs measurements"):
        tg.control(stack())
    with pytest.raises(tg.InputError, match="unknown part 'aa'; did you mean 'a'"):
        controlled(stack(), {"a": 10}, scrap_cost={"aa": 1})
    with pytest.raises(tg.InputError, match="scrap cost of 'a' must not be negative"):
        controlled(stack(), {"a": 10}, scrap_cost=-1)
    with pytest.raises(tg.InputError, match="planned must be a design"):
        controlled(stack(), {"a": 10}, planned="design.json")


def test_a_tolerance_without_a_cost_can_be_held_or_measured():
    m = stack()
    m.tolerances["b"] = dataclasses.replace(m.tolerances["b"], cost=None)  # no length has this record, so no size
    found = controlled(m, {"a": 10.05}, hold=["b"])
    assert found.design.tolerances["c"] == pytest.approx(0.48)
    assert list(found.remaining) == ["c"] and "For the drawing" in str(found)
    assert controlled(m, {"b": 20.1}).design.tolerances == pytest.approx({"a": 0.1, "b": 0.02, "c": 0.3})


def test_design_warns_of_operations_that_are_made_already(example):
    case = tg.Case(example("piston"), measured={"piston.finish_skirt": 79.966})
    with pytest.warns(tg.TolgenWarning, match=r"'piston\.turn_skirt'.* made already.*tg\.control"):
        tg.design(case)
