"""An assembly's module on every target."""

import importlib.util

import numba
import numpy as np
import pytest

import tolgen as tg
from tests.support.drawings import with_everything
from tests.support.targets import check_agreement, check_same_simulation, in_c
from tolgen.solvers.sampling.sampler import MachineSampler

pytestmark = pytest.mark.filterwarnings("ignore::tolgen.TolgenWarning")
MACHINE = with_everything()


def test_c_agrees_with_numba(tmp_path):
    check_agreement(tg.Case(MACHINE), in_c(MACHINE, tmp_path))


def test_a_gpu_builds_the_processors_machines(cupy):
    check_same_simulation(tg.Case(MACHINE), samples=2003, seed=3, max_poses=3)


def test_the_built_module_stands_alone_and_agrees_with_numpy_and_with_nopython_code(tmp_path):
    spec = importlib.util.spec_from_file_location("everything", tg.build(MACHINE, tmp_path).path)
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    case, exact = tg.Case(MACHINE), module.exact
    delta, q = MachineSampler(case).draw(37), np.linspace(0, 300, 37)[:, None]
    wanted = case.kernels.in_numpy("exact", q, case.parameters, delta)
    assert np.isfinite(wanted).all()
    assert exact(q, delta) == pytest.approx(wanted, abs=1e-6)
    assert numba.njit(lambda q, delta: exact(q, delta))(q, delta) == pytest.approx(wanted, abs=1e-6)
