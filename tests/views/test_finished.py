"""Results are finished data: every kind can be shown and read when no kernel and no search can run."""

import dataclasses
import inspect
import json
from pathlib import Path

import pytest

import tolgen as tg
from tests.support.calibration import Mill, measure, random_poses
from tests.support.designs import lever, stack
from tests.support.machines import example
from tests.support.reports import report_of
from tolgen.display import Result
from tolgen.report.assumptions import assumptions
from tolgen.report.verdict import verdict
from tolgen.solvers.optimiser import Optimiser
from tolgen.solvers.search.worst import PoseSearch
from tolgen.studies.design import finished


def designed_in_the_exact_model():
    """The square has no slope at its nominal size."""
    m = stack()
    m.output("square", (m.outputs["a"].expression - 51) ** 2)
    m.require("square", worst_case=0.001)
    m.require("gap", worst_case=0.2)
    design = tg.design(m)
    assert design.requirements[0].exact
    return design


def calibration():
    real = Mill(3)
    return tg.calibrate(real.machine(), measure(real, random_poses(real, 60, 1)))


def sweep_with_a_failure():
    sweep = tg.sweep(stack(a={"fixed": True}, worst_case=0.1), {"ta": [0.1, 0.5]})
    assert sweep.counts == {"ok": 1, "infeasible": 1}
    return sweep


STUDIES = {
    "Analysis": lambda: tg.analyze(example("mill")),
    "AxisFigures": lambda: tg.axis_figures(example("type1")),
    "BallbarIdentification": lambda: tg.identify_ballbar(example("type1"), STUDIES["BallbarSimulation"]().readings()),
    "BallbarSimulation": lambda: tg.simulate_ballbar(example("type1")),
    "Build": lambda: tg.build(stack(), Path("stack.py")),
    "Calibration": calibration,
    "CalibrationPlan": lambda: tg.plan_calibration(Mill.machine(), 40, Mill.noise),
    "Control": lambda: tg.control(tg.Case(example("piston"), measured={"piston.finish_skirt": 79.966})),
    "Design": lambda: tg.design(example("mill")),
    "Design, exact": designed_in_the_exact_model,
    "Plan": lambda: tg.plan(example("piston")),
    "SequentialComparison": lambda: tg.sequential(lever()),
    "Simulation": lambda: tg.simulate(example("type1"), samples=100),
    "Sweep": sweep_with_a_failure,
}


@pytest.fixture
def forbid_computing(monkeypatch):
    """Gives a function after whose call every kernel and every search fails."""

    def fail(*_, **__):
        pytest.fail("a finished result computes")

    def forbid():
        monkeypatch.setattr(tg.Case, "module", property(fail))
        monkeypatch.setattr(PoseSearch, "__init__", fail)
        monkeypatch.setattr(Optimiser, "__init__", fail)

    return forbid


def test_every_public_kind_of_result_is_tried():
    kinds = {name for name in tg.__all__ if inspect.isclass(kind := getattr(tg, name)) and issubclass(kind, Result)}
    assert kinds <= STUDIES.keys()


def test_a_study_fails_while_computing_is_forbidden(forbid_computing):
    forbid_computing()
    with pytest.raises(pytest.fail.Exception):
        tg.analyze(stack())


@pytest.mark.parametrize("name", STUDIES)
def test_a_result_is_shown_without_computing(name, forbid_computing, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    result = STUDIES[name]()
    forbid_computing()
    assert result.blocks() and str(result) and repr(result) and json.dumps(result.to_dict())
    assert "<table" in result._repr_html_()
    for attribute in dir(result):
        getattr(result, attribute)


def test_a_sweep_and_control_finish_only_the_designs_that_they_show(monkeypatch):
    roundings, rounded = [], finished.rounded
    monkeypatch.setattr(finished, "rounded", lambda *given: roundings.append(given) or rounded(*given))
    assert tg.sweep(stack(worst_case=0.1), {"ta": [0.02, 0.03]}, balanced=True, threads=1).solved == 2
    assert not roundings
    controlled = tg.control(tg.Case(stack(limits=(0.9, 1.1)), measured={"a": 51.05}), scrap_cost=1e6)
    assert [each.verdict for each in controlled.decisions] == ["keep"] and len(roundings) == 1


def test_the_reason_for_no_design_is_shown_without_computing(forbid_computing):
    with pytest.raises(tg.ImpossibleError) as caught:
        tg.design(stack(a={"fixed": True}, error=0.01))
    forbid_computing()
    assert caught.value.to_dict()["obstacles"][0]["in_the_way"][0]["name"] == "ta"


def test_a_page_is_worded_and_rendered_without_computing(forbid_computing):
    report = dataclasses.replace(report_of("type1"))  # a copy that has not been rendered
    forbid_computing()
    assert verdict(report.evidence).headline in report.html
    assert "times sigma" in assumptions(report.evidence).terms["Model"]
