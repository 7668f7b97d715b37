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
    assert found["reservations"] == []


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
    assert any(made_with in each for each in run(command, *STUDY, *options, "--json").json["reservations"])


def test_the_same_is_said_in_python_and_nothing_of_a_narrower_travel(run):
    run(*FIT, "--same-frame", "-o", "mill.json")
    calibrated = tg.read_calibration("mill.json", tg.load("mill.py")).machine
    assert tg.analyze(tg.Case(calibrated, travel={"X": (100, 700)})).to_dict()["reservations"] == []
    (caution,) = tg.analyze(tg.Case(calibrated, dimensions={"tool": 300})).to_dict()["reservations"]
    assert "tool = 120 mm" in caution


@pytest.mark.parametrize(
    ("options", "unplaced"),
    [
        (["--at-tool"], "the workpiece is"),
        (["--same-frame"], "the tool point is"),
        ([], "the workpiece and the tool point are"),
    ],
)
def test_what_the_readings_cannot_place_is_named(run, options, unplaced):
    assert run(*FIT[:3], *options, "-o", "mill.json", "--json").json["trust"]["uncertainty"] < 1e-3
    assert f"do not show where {unplaced}." in words(run("analyze", *STUDY))


def test_a_programs_tool_is_not_the_one_that_was_measured(run):
    run(*FIT, "--same-frame", "-o", "mill.json")
    Path("box.nc").write_text("G90 G1 X200 Y0 Z100 F100\nX600 Y100\n")
    found = run("analyze", *STUDY, "--poses", "box.nc", "--tool-length", 80, "--json").json
    assert any("tool_length = 0 mm" in each for each in found["reservations"])


def test_what_the_fit_leaves_is_said_if_it_matters_to_a_limit(run):
    readings = np.loadtxt("readings.csv", delimiter=",", skiprows=1)
    readings[:, 3] += 0.02 * np.sin(readings[:, 0] / 40)  # far beyond a polynomial of order 2
    headings = Path("readings.csv").read_text().splitlines()[0]
    np.savetxt("readings.csv", readings, delimiter=",", header=headings, comments="")
    assert "or along a joint" in words(run(*FIT, "--same-frame", "-o", "mill.json"))
    assert "leave out what the calibration did not find" in words(run("analyze", *STUDY))
    assert "did not find" not in words(run("analyze", *STUDY, "--error", 1))


def test_a_coordinate_that_was_not_read_is_not_corrected_by_chance():
    poses, wanted = random_poses(Mill, 90, 0), random_poses(Mill, 20, 1)
    for seed in range(4):
        seen = np.random.default_rng(seed).normal(Mill(seed).points(poses)[:, :2], 1e-3)
        found = tg.calibrate(tg.load("mill.py"), tg.Readings(poses, seen, coordinates="xy"))
        assert found.correction.trust.axes == "xy" and "only in x and y" in found.machine.notes[-1]
        with pytest.warns(tg.TolgenWarning, match="only x and y is corrected"):
            moves = found.correction.commands(wanted, force=True).poses - wanted
        assert np.abs(moves[:, 2]).max() < 1e-4 < np.abs(moves[:, :2]).max()


def test_a_reversal_that_was_measured_since_outlives_a_saved_design(run):
    for name, size in (("old", 10), ("new", 30)):
        Path(f"{name}.csv").write_text(f"{LASER}Backlash X, {size}, µm\n", encoding="utf-8")
    assert run("design", "mill.py", "--errors", "old.csv", "--hold", "drive", "-o", "design.json").status == 0
    outcome = run("analyze", "mill.py", "--errors", "new.csv", "--tolerances", "design.json", "--json")
    assert outcome.json["outputs"]["x"]["worst_case"] == pytest.approx(0.015 + 0.001)
    assert "it is measured as 0.03, which is used" in words(outcome)


@pytest.mark.parametrize("carries", ["tool", "workpiece"])
def test_a_squareness_leaves_the_measured_line_as_it_was_measured(carries):
    m = tg.Machine("overhung")
    Y, Z = m.linear("Y", 0, 400), m.linear("Z", -400, 0)
    m.tool(
        tg.Prismatic(Y, "y"),
        tg.Translate(y=410, z=700),
        tg.Prismatic(Z, "z", carries=carries),
        tg.Translate(y=-410, z=-137),
    )
    Path("z.csv").write_text("measured at Y=17 Z=-250\nZ (mm),EZZ (µm)\n-400,35\n0,0\nEA0Z,50,µrad\n", encoding="utf-8")
    errors = tg.kernels(tg.read_errors("z.csv", m)).systematic([[17, -400], [17, 0]])
    assert errors == pytest.approx(np.array([[0, 400 * 50e-6, 0.035], [0, 0, 0]]), abs=1e-9)


def test_a_curve_that_ends_within_the_travel_is_named_beside_the_verdict(run):
    said, table = "EXX is known only for X from 0 to 800 mm, and taken as level beyond.", ("--errors", "laser.csv")
    assert run("analyze", "mill.py", *table, "--json").json["reservations"] == []
    assert said in " ".join(run("analyze", "mill.py", *table, "--travel", "X=0:1400").out.split())
    assert run("sweep", "mill.py", *table, "--analyze", "--vary", "X.high=800,1400", "--json").json["reservations"] == [
        said
    ]


def test_a_compensation_counts_as_switched_on_during_the_readings(run):
    Path("plain.py").write_text(Path("mill.py").read_text())
    Path("mill.py").write_text(Path("plain.py").read_text() + 'm.compensate("EXX")\n')
    table = ("--errors", "laser.csv")
    assert "compensation of 'EXX' switched on" in words(run(*FIT, "--same-frame", *table, "-o", "mill.json"))
    assert run("analyze", *STUDY, *table, "--json").json["reservations"] == []
    assert "No calibrated error is compensated" in words(run("analyze", *STUDY, *table))
    assert "hold only what that leaves" in words(run("calibrate", *STUDY, *table, "--linuxcnc", "comp"))
    assert not Path("comp").exists()
    assert run("calibrate", "plain.py", *STUDY[1:], *table, "--linuxcnc", "comp").status == 0
    assert np.loadtxt("comp/X.comp")[-1, 1] == pytest.approx(-0.08 - 0.06, abs=2e-3)  # the rest, and the old table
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
