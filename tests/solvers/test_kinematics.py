"""Newton's method for poses, on a planar arm whose inverse is known in closed form."""

import numpy as np
import pytest

from tolgen.solvers.kinematics import solve_poses

LINKS = np.array([300.0, 200.0])


def tips(poses):
    headings = np.cumsum(poses, axis=1)
    return np.column_stack([np.cos(headings) @ LINKS, np.sin(headings) @ LINKS])


@pytest.mark.parametrize("cutoff", [None, 1e-6])
def test_the_arm_takes_the_angles_of_the_cosine_rule_or_is_marked_unsolved(cutoff):
    targets = np.array([[400.0, 100.0], [150.0, 250.0], [600.0, 0.0], [np.nan, 0.0]])
    start, limited = np.tile([0.0, 1.0], (4, 1)), lambda steps: steps.clip(-0.5, 0.5)
    poses, solved = solve_poses(tips, start, targets, np.eye(2), 1e-9, probe=1e-6, cutoff=cutoff, limited=limited)
    x, y = targets[:2].T
    elbow = np.arccos((x**2 + y**2 - LINKS @ LINKS) / (2 * LINKS.prod()))
    shoulder = np.arctan2(y, x) - np.arctan2(LINKS[1] * np.sin(elbow), LINKS[0] + LINKS[1] * np.cos(elbow))
    np.testing.assert_allclose(poses[:2], np.column_stack([shoulder, elbow]), atol=1e-10)
    assert solved.tolist() == [True, True, False, False]
    assert (start == [0.0, 1.0]).all()


def test_too_few_joints_stop_at_the_nearest_point():
    calls = []

    def counted(poses):
        calls.append(poses)
        return tips(poses)

    target = 501 * np.array([[np.cos(0.3), np.sin(0.3)]])
    poses, solved = solve_poses(counted, np.zeros((1, 2)), target, np.eye(2)[:1], 1e-6, probe=1e-6)
    np.testing.assert_allclose(poses, [[0.3, 0.0]], atol=1e-8)
    assert not solved.any()
    assert len(calls) < 30
