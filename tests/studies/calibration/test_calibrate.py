import dataclasses

import numpy as np
import pytest

import tolgen as tg
from tests.support.calibration import Hexapod, Mill, far_away, measure, random_poses, trials


@pytest.mark.parametrize("kind", [Mill, Hexapod])
def test_intervals_hold_and_the_planned_remainder_is_achieved(kind):
    plan = tg.plan_calibration(kind.machine(), 40, kind.noise)
    held, left = trials(kind, plan.poses, 5)
    assert 0.88 < held < 0.995
    assert left == pytest.approx(plan.remainder.rms, rel=0.2)
    assert left < 0.8 * plan.at_random.rms


def test_errors_of_a_millimetre_and_a_far_reflector_are_found_in_a_closed_loop():
    real, offset = Hexapod(1), (40, -25, 90)
    readings, test = (measure(real, random_poses(real, 60, seed), reflector=offset) for seed in (1, 2))
    found = tg.calibrate(real.machine(), readings, test=test, confidence=0.999)
    assert found.test.before > 0.1
    assert found.test.after < 1e-5
    assert found.measurement.placed(found.solution.setup, 0)[1] == pytest.approx(offset, abs=2)


def test_the_calibrated_machine_and_its_commands_are_those_of_the_real_one():
    real = Hexapod(2)
    poses, others = random_poses(real, 60, 1), 0.9 * random_poses(real, 10, 2) + 0.1 * real.travel.mean(axis=1)
    found = tg.calibrate(real.machine(), tg.Readings(poses, real.points(poses)), same_frame=True, at_tool=True)
    module = tg.kernels(found.machine)
    assert module.exact(others, np.zeros(len(module.DEVIATIONS)))[:, :3] == pytest.approx(real.points(others), abs=1e-4)
    assert found.machine.calibration.readings == 60
    assert real.machine().calibration is None
    wanted = np.add(others[:, :3], [0, 0, 120])
    commands = found.correction.commands(others, wanted)
    assert real.points(commands.poses) == pytest.approx(wanted, abs=1e-4)
    assert (commands.poses[:, 3:] == others[:, 3:]).all()


def test_distances_from_three_unknown_points_give_the_errors():
    real = Mill(3)
    poses = random_poses(real, 300, 1)
    anchors = np.repeat([[-300, -400, 0], [1300, -350, 50], [500, 600, 700]], 100, axis=0)
    distances = np.linalg.norm(real.points(poses) - anchors, axis=1) - 150
    noisy = np.random.default_rng(0).normal(distances, 2e-4)
    found = tg.calibrate(real.machine(), tg.Readings(poses, noisy, np.repeat(list("abc"), 100)), confidence=0.9999)
    assert found.test.after == pytest.approx(2e-4, rel=0.25)
    assert found.measurement.placed(found.solution.setup, 1)[0] == pytest.approx([1300, -350, 50, -150], abs=0.5)
    assert all(abs(each.value - real.planted.of(each)) < each.margin for each in found.errors.values())
    assert found.errors["X.x.p1"].margin < 0.01


def test_a_stated_reflector_is_not_taken_for_the_tool_point():
    real, offset = Mill(4), (200, 0, -150)
    poses = random_poses(real, 80, 1)
    found = tg.calibrate(real.machine(), measure(real, poses, reflector=offset), reflector=offset)
    assert found.measurement.placed(found.solution.setup, 0)[1] == pytest.approx(offset)
    assert all(each.value == pytest.approx(real.planted.of(each), abs=2e-5) for each in found.errors.values())


def test_the_base_takes_no_part_of_the_instruments_frame():
    real = Mill(5)
    readings = measure(real, random_poses(real, 400, 1), 1)
    readings.values[:] += np.outer((readings.poses[:, 0] / 400) ** 2, [1, 0, 2])
    correction = tg.calibrate(real.machine(), readings).correction
    found = {term.name: value for term, value in zip(correction.model.terms, correction.values, strict=True)}
    assert abs(found["X.a"]) + abs(found["X.b"]) + abs(found["X.c"]) < 1e-8


def test_errors_that_the_machine_file_knows_are_not_found_again():
    machine = Mill.machine().copy()
    machine.add_errors("X", {"x": tg.Curve([0, 300, 800], [0, 0.05, 0])})
    poses = random_poses(Mill, 40, 1)
    points = np.add(poses, [150, 0, 480]) + np.outer(np.interp(poses[:, 0], [0, 300, 800], [0, 0.05, 0]), [1, 0, 0])
    assert tg.calibrate(machine, tg.Readings(poses, far_away(points)), order=0).fit.before < 1e-9


def test_cross_validation_shows_what_the_fit_hides():
    real = Mill(5)
    found = tg.calibrate(real.machine(), measure(real, random_poses(real, 25, 1), 1))
    assert found.fit.after < 3**0.5 * real.noise < found.test.after
    assert not found.outliers
    assert not found.patterned


def test_errors_that_the_model_lacks_show_as_a_pattern():
    real = Mill(5)
    poses = random_poses(real, 300, 1)
    assert tg.calibrate(real.machine(), measure(real, poses[poses[:, 0].argsort()], 1), order=0).patterned


@pytest.mark.parametrize("drop", [False, True])
def test_outliers_are_named_and_are_dropped_only_when_asked(drop):
    real = Mill(6)
    readings = measure(real, random_poses(real, 100, 1), 1)
    readings.values[[16, 70], [0, 2]] += 3.0, 0.05
    with pytest.warns(tg.TolgenWarning, match="line 17"):
        found = tg.calibrate(real.machine(), readings, drop_outliers=drop)
    assert [each.line for each in found.outliers] == [17, 71]
    assert len(found.readings) == 100 - 2 * drop
    assert (found.scatter < 1.2 * real.noise) == drop


def _radians(poses):
    return np.column_stack([poses[:, :3], np.radians(poses[:, 3:])])


@pytest.mark.parametrize(
    ("field", "mistake", "cause"),
    [
        ("values", lambda values: values / 1000, "measured values were in m "),
        ("values", lambda values: values[:, [0, 2, 1]], "measured columns were swapped"),
        ("poses", lambda poses: poses[:, [0, 1, 2, 4, 3, 5]], "columns 'A' and 'B' were swapped"),
        ("poses", lambda poses: poses * [1, 1, 1, -1, 1, 1], "joint 'A' had the opposite sign"),
        ("poses", _radians, "angles were in radians"),
        ("values", lambda values: values[::-1], "values belong to their poses"),
    ],
)
def test_a_mistake_in_the_table_is_named(field, mistake, cause):
    real = Hexapod(1)
    readings = measure(real, random_poses(real, 40, 1), 1)
    with pytest.raises(tg.InputError, match=cause):
        tg.calibrate(real.machine(), dataclasses.replace(readings, **{field: mistake(getattr(readings, field))}))


def test_too_few_readings_are_refused_with_the_number_that_will_do():
    real = Mill(0)
    with pytest.raises(tg.InputError, match=r"too few readings.*31 unknowns.*at least 12,"):
        tg.calibrate(real.machine(), measure(real, random_poses(real, 8, 1), 1))
    assert tg.calibrate(real.machine(), measure(real, random_poses(real, 12, 1), 1)).fit.after < 0.01


@pytest.mark.parametrize(
    ("poses", "values", "message"),
    [
        (np.zeros((3, 3)), np.zeros((3, 2)), "a position or a distance"),
        (np.zeros((3, 3)), [1, np.nan, 2], "pose 2 is not all finite"),
        (np.zeros((3, 2)), [1, 2, 3], "a column for each of 'X', 'Y', 'Z'"),
    ],
)
def test_readings_of_the_wrong_shape_are_refused(poses, values, message):
    with pytest.raises(tg.InputError, match=message):
        tg.calibrate(Mill.machine(), tg.Readings(poses, values))
