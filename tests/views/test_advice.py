import tolgen as tg
from tests.support.designs import inverse, stack


def advice(subject, **changes):
    return tg.analyze(tg.Case(subject, **changes)).blocks()[0].splitlines()[1]


def test_the_culprit_is_named_with_its_label(example):
    assert advice(example("type1")).startswith("Tighten t3 (A bearings) first: it causes 39 % of the tool's variance.")


def test_the_shares_are_those_that_the_requirement_is_judged_by():
    widths = {"ta": 0.1, "tb": 0.3, "tc": 0.1}
    assert "tb first: it causes 60 % of the worst case of gap" in advice(stack(worst_case=0.1), tolerances=widths)
    assert "tb first: it causes 82 % of the variance of gap" in advice(stack(sigma=0.01), tolerances=widths)


def test_a_fixed_tolerance_is_not_to_be_tightened():
    text = advice(stack(b={"fixed": True}, worst_case=0.2), tolerances={"ta": 0.1, "tb": 0.3, "tc": 0.2})
    assert text.startswith("Tighten tc first") and text.endswith("The largest cause, tb with 50 %, is fixed.")


def test_no_tolerance_mends_a_nominal():
    assert advice(stack(limits=(2, 3))).startswith("No tolerance can mend that")


def test_a_plan_is_advised_on_its_product_before_its_stock(example):
    assert advice(example("piston")).endswith("of the worst case of deck_clearance.")


def test_a_design_says_what_changes():
    """The widths go as the roots of the prices, 1 : 2 : 3, and add up to 0.24."""
    m = stack(a={"cost": inverse(1), "label": "housing"}, worst_case=0.12)
    line = tg.design(m).blocks()[0].splitlines()[1]
    assert line == "Tighten ta (housing) from 0.1 to 0.04 mm and tb from 0.1 to 0.08 mm. Loosen 1 other."
