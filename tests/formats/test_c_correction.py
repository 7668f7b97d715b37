"""A calibration as C: it must put the tool of a separately written machine where it is wanted."""

import ctypes
from pathlib import Path

import numpy as np
import pytest

import tolgen as tg
from tests.support import measured_arms
from tests.support.calibration import MILL_SOURCE, Hexapod, Mill, random_poses
from tests.support.targets import compiled, pointer

CORRECTED, EXTRAPOLATED, MISSED, FAILED = range(4)


class Controller:
    def __init__(self, correction, folder, **options):
        _, source = tg.write_c_correction(correction, folder, **options)
        self.library, self.name = compiled(source, "-O1"), source.stem.removesuffix("_correction")

    def call(self, function, width, *tables):
        """Its results for each row, and what it returned."""
        results, function = np.empty((len(tables[0]), width)), getattr(self.library, f"{self.name}_{function}")
        rows = zip(*(np.array(each, dtype=float) for each in tables), results, strict=True)
        return results, [function(*map(pointer, row)) for row in rows]


@pytest.mark.parametrize("kind", [Mill, Hexapod])
def test_it_corrects_the_real_machine_as_python_does(kind, tmp_path):
    real, poses, q = (
        kind(0),
        random_poses(kind, 80, 0),
        0.9 * random_poses(kind, 12, 1) + 0.1 * kind.travel.mean(axis=1),
    )
    correction = tg.calibrate(
        kind.machine(), tg.Readings(poses, real.points(poses)), same_frame=True, at_tool=True
    ).correction
    controller, wanted = Controller(correction, tmp_path), tg.kernels(kind.machine()).nominal(q)[:, :3]
    corrected, statuses = controller.call("correct", q.shape[1], q)
    assert set(statuses) == {CORRECTED}
    assert np.abs(real.points(corrected) - wanted).max() < 1e-2 * np.abs(real.points(q) - wanted).max()
    assert corrected == pytest.approx(correction.commands(q).poses, abs=1e-8)
    assert controller.call("real_position", 3, q)[0] == pytest.approx(correction.positions(q), abs=1e-9)
    elsewhere = controller.call("correct_to", q.shape[1], q, wanted + 3)[0]
    assert elsewhere == pytest.approx(correction.commands(q, wanted + 3).poses, abs=1e-7)

    odd = np.array([q[0], q[0]])
    odd[0, 0], odd[1, 1] = kind.travel[0, 1] + 5, np.nan
    corrected, statuses = controller.call("correct", q.shape[1], odd)
    assert statuses == [EXTRAPOLATED, FAILED] and np.array_equal(corrected[1], odd[1], equal_nan=True)
    assert 0 < np.abs(corrected[0] - odd[0]).max() < 2


def test_an_arm_with_harmonics_and_sag_and_a_point_beyond_its_reach(tmp_path):
    random = np.random.default_rng(3)
    poses, real = random.uniform(*measured_arms.WIDE.T, (200, 6)), measured_arms.planted(random)
    seen = measured_arms.frames(real, poses)[0]
    found = tg.calibrate(
        measured_arms.machine(), tg.Readings(poses, seen), same_frame=True, at_tool=True, harmonics=1, sag=True
    )
    controller, q = Controller(found.correction, tmp_path), poses[:30]
    corrected, statuses = controller.call("correct", 6, q)
    assert corrected == pytest.approx(found.correction.commands(q).poses, abs=1e-8)
    reached = np.equal(statuses, CORRECTED)
    wanted = measured_arms.frames(measured_arms.DRAWN, q)[0]
    assert reached.sum() > 25 and np.abs(measured_arms.frames(real, corrected)[0] - wanted)[reached].max() < 0.01
    assert controller.call("correct_to", 6, q[:1], [[9000, 0, 0]])[1] == [MISSED]


def test_the_command_corrects_only_what_was_read_and_refuses_what_may_do_harm(run):
    Path("mill.py").write_text(MILL_SOURCE + "m.restrict(X + Y <= 900)\n")
    poses = random_poses(Mill, 90, 0)
    for name, some in (("wide", poses), ("narrow", poses / 20)):
        seen = np.random.default_rng(0).normal(Mill(0).points(some)[:, :2], 1e-3)
        np.savetxt(
            f"{name}.csv", np.hstack([some, seen]), delimiter=",", header="X,Y,Z,measured_x,measured_y", comments=""
        )
    refused = run("calibrate", "mill.py", "narrow.csv", "--c", "out")
    assert refused.status == 2 and "the correction is refused" in refused.err and not Path("out").exists()
    assert run("calibrate", "mill.py", "narrow.csv", "--c", "out", "--force").status == 0

    run("calibrate", "mill.py", "wide.csv", "-o", "mill.json")
    assert "only x and y is corrected" in run("calibrate", "mill.py", "--calibration", "mill.json", "--c", "out").err
    assert "where the workpiece is, so teach that again" in Path("out/gantry_correction.h").read_text()
    library, q = compiled(Path("out/gantry_correction.c").resolve()), np.array([100.0, 50.0, -300.0])
    with pytest.warns(tg.TolgenWarning, match="only x and y"):
        (expected,) = tg.read_calibration("mill.json", tg.load("mill.py")).commands([q]).poses
    assert library.gantry_correct(pointer(q), pointer(q)) == CORRECTED  # in place
    assert q == pytest.approx(expected, abs=1e-8) and abs(q[2] + 300) < 1e-4 < abs(q[0] - 100)
    assert library.gantry_correct((ctypes.c_double * 3)(790, 240, -10), pointer(q)) == EXTRAPOLATED


def test_a_table_is_corrected_in_its_plane_and_the_status_is_that_of_the_result(tmp_path):
    m = tg.Machine("table")
    X, Y = m.linear("X", 0, 613), m.linear("Y", 0, 387)
    m.tool(tg.Prismatic(X, "x"), tg.Prismatic(Y, "y"), tg.Translate(z=-m.dimension("tool", 91.5)))
    random = np.random.default_rng(0)
    poses = random.uniform(0, [613, 387], (80, 2))
    seen = random.normal(poses @ [[0.9998, 0, 0], [0, 1, 0]] + [0, 0, -91.5], 1e-3)
    controller = Controller(
        tg.calibrate(m, tg.Readings(poses, seen), same_frame=True, at_tool=True).correction, tmp_path
    )
    corrected, statuses = controller.call("correct", 2, [*poses, [613, 387]])
    assert set(statuses) == {CORRECTED} and corrected[-1] == pytest.approx([613 / 0.9998, 387], abs=3e-3)

    starts, wanted = [[300, 200], [300, -9], [300, 200]], [[300, 900, -91.5], [300, 200, -91.5], [300, 200, -90]]
    assert controller.call("correct_to", 2, starts, wanted)[1] == [EXTRAPOLATED, CORRECTED, MISSED]
    header = (tmp_path / "table_correction.h").read_text()
    assert "error in z is not corrected" in header and "only with tool = 91.5." in header
