from dataclasses import replace

import pytest

import tolgen as tg
from tests.support.designs import inverse, stack
from tolgen.solvers.search.worst import maxima
from tolgen.studies.design.rounding import rounded


def test_the_half_widths_are_round_and_hold():
    """The designed half-widths are 0.0161, 0.0322 and 0.0483."""
    found = tg.design(stack(worst_case=0.0966)).rounded
    assert found.case.tolerances == {"ta": 0.03, "tb": 0.06, "tc": 0.09}
    assert found.verdicts[0].high == pytest.approx(0.09) and found.cost == pytest.approx(1 / 0.03 + 4 / 0.06 + 9 / 0.09)


def test_a_width_stays_within_its_min_and_the_cap_on_its_cost():
    assert tg.design(stack(a={"cost": inverse(1), "min": 0.031}, worst_case=0.0966)).rounded.case.t[0] == 0.032
    assert tg.design(stack(worst_case=0.0966), max_cost=95).rounded.case.t[2] == 0.096


def test_narrower_widths_keep_the_designs_proof_unless_the_search_misses_its_worst_pose(example, monkeypatch):
    design = tg.design(example("type1"))
    (inherited,), (own,) = design.rounded.verdicts, rounded(design, prove=True).verdicts
    assert inherited.proof is design.requirements[0].proof and own.proof.bound < inherited.proof.bound
    assert inherited.high == own.high

    def too_low(case, measures):
        return {key: replace(each, value=0.9 * each.value) for key, each in maxima(case, measures).items()}

    monkeypatch.setattr("tolgen.studies.design.rounding.maxima", too_low)
    assert rounded(design).verdicts[0].high == pytest.approx(own.high)


def test_grades_are_left_alone():
    design = tg.design(stack(worst_case=0.0966), grades=True)
    assert design.rounded.case.tolerances == design.tolerances


def test_widths_that_would_break_a_limit_are_not_offered():
    """The mean of `a` is off centre, and keeps the gap above its limit only while `ta` stays near its max."""
    m = stack(a={"cost": inverse(1), "mean_shift": 0.9, "cp": 20, "max": 0.4}, b={"fixed": True}, c={"fixed": True})
    m.require("a", worst_case=0.1612)
    m.require("gap", limits=(1.0693, None), method="rss")
    design = tg.design(m)
    assert design.tolerances["ta"] == pytest.approx(0.3224)
    assert not tg.analyze(design.designed.replace(tolerances={"ta": 0.3})).met
    found = design.rounded
    assert found.case.tolerances["ta"] == 0.32 and tg.analyze(found.case).met
