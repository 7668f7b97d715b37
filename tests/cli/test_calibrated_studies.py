"""What the studies say of a calibration that is combined with other features, or used where it was not made."""

from pathlib import Path

import numpy as np
import pytest

import tolgen as tg
from tests.support.calibration import MILL_SOURCE, Mill, random_poses

LASER = "X (mm),EXX (µm)\n0,0\n800,60\n"  # three quarters of the true error
FIT = ("calibrate", "mill.py", "readings.csv", "--at-tool")
STUDY = ("mill.py", "--calibration", "mill.json")


@pytest.fixture(autouse=True)
def mill(run):
    """Its X runs 80 µm long."""
    Path("mill.py").write_text(MILL_SOURCE + "m.require(error=0.09)\n")
    Path("laser.csv").write_text(LASER, encoding="utf-8")
    poses = random_poses(Mill, 80, 0)
    seen = np.random.default_rng(1).normal(poses * [1.0001, 1, 1] + [150, 0, 480], 2e-4)
    headings = "X,Y,Z,measured_x,measured_y,measured_z"
    np.savetxt("readings.csv", np.hstack([poses, seen]), delimiter=",", header=headings, comments="")


def words(outcome):
    return " ".join((outcome.out + outcome.err).split())


def test_a_table_is_not_added_to_a_calibration_that_holds_its_errors(run):
    run(*FIT, "--same-frame", "-o", "mill.json")
    calibrated = tg.read_calibration("mill.json", tg.load("mill.py")).machine
    with pytest.raises(tg.InputError, match="would count twice"):
        tg.read_errors("laser.csv", calibrated)
    assert "made without 'EXX'" in words(run("analyze", *STUDY, "--errors", "laser.csv"))

    Path("play.csv").write_text("Backlash X, 8, µm\n", encoding="utf-8")  # which no calibration holds
    assert "EXX.reversal" in tg.read_errors("play.csv", calibrated).tolerances


def test_a_calibration_on_top_of_a_table_needs_that_table(run):
    run(*FIT, "--same-frame", "--errors", "laser.csv", "-o", "mill.json")
    assert "made with 'EXX' known, so give the same --errors" in words(run("analyze", *STUDY))
    found = run("analyze", *STUDY, "--errors", "laser.csv", "--json").json
    assert found["outputs"]["x"]["systematic"][1] == pytest.approx(0.08, abs=1e-3)
    assert found["calibration_cautions"] == []


@pytest.mark.parametrize(
    ("arguments", "made_with"),
    [
        (("analyze", "--travel", "X=0:1500"), "X from 0 to 800 mm"),
        (("simulate", "--samples", 100, "--set", "tool=250"), "tool = 120 mm"),
        (("design", "--travel", "Y=-300:0", "--hold", "drive"), "Y from -250 to 250 mm"),
        (("sweep", "--analyze", "--vary", "tool=250,400"), "tool = 120 mm"),
    ],
)
def test_every_study_says_where_a_calibration_is_extrapolated(run, arguments, made_with):
    run(*FIT, "--same-frame", "-o", "mill.json")
    command, *options = arguments
    assert f"was made with {made_with}. Beyond that it is extrapolated" in words(run(command, *STUDY, *options))
    assert any(made_with in each for each in run(command, *STUDY, *options, "--json").json["calibration_cautions"])


def test_the_same_is_said_in_python_and_nothing_of_a_narrower_travel(run):
    run(*FIT, "--same-frame", "-o", "mill.json")
    calibrated = tg.read_calibration("mill.json", tg.load("mill.py")).machine
    assert tg.analyze(tg.Case(calibrated, travel={"X": (100, 700)})).to_dict()["calibration_cautions"] == []
    (caution,) = tg.analyze(tg.Case(calibrated, dimensions={"tool": 300})).to_dict()["calibration_cautions"]
    assert "tool = 120 mm" in caution


def test_readings_in_their_own_frame_leave_the_machines_place_open(run):
    run(*FIT, "-o", "mill.json")
    assert "hold once the workpiece has been aligned" in words(run("analyze", *STUDY))


def test_a_compensation_counts_as_switched_on_during_the_readings(run):
    Path("plain.py").write_text(Path("mill.py").read_text())
    Path("mill.py").write_text(Path("plain.py").read_text() + 'm.compensate("EXX")\n')
    table = ("--errors", "laser.csv")
    assert "compensation of 'EXX' switched on" in words(run(*FIT, "--same-frame", *table, "-o", "mill.json"))
    assert run("analyze", *STUDY, *table, "--json").json["calibration_cautions"] == []
    assert "No calibrated error is compensated" in words(run("analyze", *STUDY, *table))
    assert "which is now otherwise" in words(run("analyze", "plain.py", *STUDY[1:], *table))

    # As the warning advises: measured with the table off, which then takes out 60 of the 80 µm.
    run("calibrate", "plain.py", *FIT[2:], "--same-frame", *table, "-o", "mill.json")
    found = run("analyze", *STUDY, *table, "--json").json
    assert found["outputs"]["x"]["systematic"][1] == pytest.approx(0.02, abs=1e-3)


def test_a_simulation_says_that_its_distances_leave_out_the_known_error(run):
    command = ("simulate", "mill.py", "--errors", "laser.csv", "--samples", 1000)
    assert run(*command, "--json").json["known_distance"] == pytest.approx(0.06)
    assert "known error, of up to 60 µm, comes on top" in words(run(*command))
    assert "How far the tool is off" not in words(run(*command))
