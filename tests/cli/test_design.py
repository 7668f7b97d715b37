import numpy as np
import pytest

import tolgen as tg
from tests.support.machines import random_poses
from tolgen.resources import EXAMPLES

SHAFT = EXAMPLES / "shaft_housing.py"
TYPE2 = EXAMPLES / "type2.py"


@pytest.mark.parametrize(("option", "name"), [("-o", "design.json"), ("-o", "design.csv"), ("--export", "tables.csv")])
def test_a_saved_design_meets_the_limit_exactly(run, option, name):
    designed = run("design", TYPE2, "--json", option, name)
    assert designed.status == 0 and designed.json["optimality_gap"] < 1e-6 and f"Wrote {name}" in designed.err
    analysed = run("analyze", TYPE2, "--tolerances", name, "--json")
    assert analysed.status == 0 and analysed.json["tolerances"] == designed.json["tolerances"]
    assert 0.05 * (1 - 1e-9) < analysed.json["sigma"] <= 0.05


def test_the_shaft_by_both_methods(run):
    assert "at a cost of 8.054 " in run("design", SHAFT).out
    assert run("design", SHAFT, "--method", "worst_case", "--json").json["cost"] == pytest.approx(11.078, abs=5e-4)


def test_an_impossible_limit_exits_1_and_still_prints_json(run, tmp_path):
    outcome = run("design", SHAFT, "--worst-case", "0.006", "--json", "-o", "design.json")
    assert outcome.status == 1 and outcome.json["status"] == "infeasible"
    (obstacle,) = outcome.json["obstacles"]
    assert obstacle["best_reachable"] == pytest.approx(0.0065)
    assert [each["name"] for each in obstacle["in_the_way"]] == ["C", "G", "A"]
    assert "the best reachable is ±0.0065 in" in outcome.err and not (tmp_path / "design.json").exists()


def test_setting_a_tolerance_holds_it(run):
    found = run(
        "design", SHAFT, "--set", "B.tolerance=0.01", "--set", "A.tolerance=0.001", "--hold", "D", "--json"
    ).json
    assert [found["tolerances"][name] for name in "ABD"] == [0.001, 0.01, 0.004]
    assert [found["details"][name]["role"] for name in "ABDE"] == ["fixed", "held", "held", "chosen"]


def test_values_for_a_drawing(run):
    found = run("design", SHAFT, "--preferred", "0.005,0.01,0.02", "--preferred", "E=0.013", "--json").json
    assert [found["tolerances"][name] for name in "BDEF"] == [0.02, 0.01, 0.013, 0.01]
    found = run("design", SHAFT, "--grade-range", "IT6:IT9", "--balanced", "--json").json
    assert [found["tolerances"][name] * 25.4 for name in "BD"] == pytest.approx([0.115, 0.043])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-o", "design.txt"], "must end in"),
        (["--grade-range", "9:6"], "finest and the coarsest"),
        (["--grade-range", "0:6"], "no grade 'IT0'"),
        (["--preferred", "0.1,x"], "'x' is not a finite number"),
        (["--preferred", "H=0.1"], "unknown tolerance 'H'"),
    ],
)
def test_bad_options_exit_2(run, arguments, message):
    outcome = run("design", SHAFT, *arguments)
    assert outcome.status == 2 and message in outcome.err and not outcome.out


def test_the_trunnion_is_designed_on_vectorised_kernels(run):
    """Its carriages' spacings are dimensions, and its Z travel puts them at fractions of a millimetre."""
    assert run("new", "trunnion").status == 0
    outcome, machine = run("design", "machine.py", "-o", "design.json"), tg.load("machine.py")
    assert outcome.status == 0
    case = tg.Case(machine, tolerances=tg.read_tolerances("design.json", machine))
    assert {"x_spacing", "y_spacing", "z_spacing"} <= case.dimensions.keys() and np.ptp(case.travel[2]) == 475
    assert min(case.kernels.lanes_for(name) for name in ("std", "systematic", "region")) >= 4
    poses = random_poses(machine, 200_000)
    poses = poses[(case.module.region(poses) <= 0).all(axis=1)]
    errors = (np.abs(case.module.systematic(poses)) + 3 * case.module.std(poses, case.t))[:, :3]
    assert 0.05 < errors.max() <= 0.06
