"""The loop over machines and stations against the kernel `exact`, which takes one pose and one machine at a time."""

import ctypes

import numpy as np
import pytest

import tolgen as tg
from tests.support.machines import random_poses
from tolgen.solvers.sampling.station_kernel import MOST_LANES, station_kernel


@pytest.mark.parametrize("name", ["type1", "vmc", "delta", "clutch"])
def test_it_gives_what_exact_gives(example, name):
    case, machines = tg.Case(example(name)), MOST_LANES + 3
    poses = random_poses(case.machine, 5) if case.model.joints else np.empty((1, 0))
    # So wide that some clutches do not close.
    delta = 60 * np.random.default_rng(0).normal(size=(machines, len(case.reaches))) * case.reaches / 3
    out = np.zeros((len(poses), len(case.model.outputs), 2 * MOST_LANES))
    kernel = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 7)(station_kernel(case.kernels))
    kernel(*(each.ctypes.data for each in (poses, case.parameters, delta, out)), len(poses), machines, out.shape[2])
    expected = np.array([case.module.exact(pose, delta).T for pose in poses])
    np.testing.assert_allclose(out[..., :machines], expected, rtol=1e-12, atol=1e-11)
    assert np.isnan(expected).any() == (name == "clutch")
