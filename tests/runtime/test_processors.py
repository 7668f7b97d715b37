"""Whole machines at each width of vector and for other processors, whatever this one has."""

import ast

import numpy as np
import pytest

import tolgen as tg
from tests.compiler.test_build import python
from tests.support.machines import example, random_poses
from tolgen.runtime.kernels import Kernels


@pytest.mark.parametrize("lanes", [1, 4, 8, 16])
@pytest.mark.parametrize("name", ["type2", "delta", "clutch"])
def test_every_width_gives_the_same_bits_and_agrees_with_numpy(name, lanes):
    case = tg.Case(example(name))
    kernels, p = Kernels(case.kernels.machine, lanes), case.parameters
    q = random_poses(case.machine, 37) if case.machine.joints else np.empty((37, 0))
    q[5:6, :1], q[20:21, :1] = np.nan, 1e5  # the second is beyond a delta's reach
    delta = np.random.default_rng(0).normal(size=(37, len(case.module.DEVIATIONS))) * case.module.deviation_std(case.t)
    for function, given in {"std": case.t, "exact": delta, "weights": None}.items():
        found = kernels.evaluate(function, q, given, None, None, None)
        assert kernels.lanes_for(function) == lanes
        np.testing.assert_array_equal(found, case.kernels.evaluate(function, q, given, None, None, None))
        expected = kernels.in_numpy(
            function, q[6:], p, *([] if given is None else [given[6:] if given is delta else given])
        )
        np.testing.assert_allclose(found[6:], expected, 1e-9, 1e-11 * np.nanmax(np.abs(expected)))


def test_kernels_are_compiled_for_the_processor_that_numba_is_told_of(tmp_path):
    module = tg.build(example("type2"), tmp_path).module
    code = """
        import type2
        print([type2.processor(), type2.KERNELS.lanes_for("sigma", 10**6), type2.sigma([9, 8, 7, 0.6, 5], [0.02] * 16)])
    """
    own, generic = (python(code, tmp_path, **each) for each in ({}, {"NUMBA_CPU_NAME": "generic"}))
    processor, lanes, sigma = ast.literal_eval(generic.replace("np.float64", ""))
    assert (processor, lanes) == (("generic", ""), 8) and "generic" not in own
    assert sigma == pytest.approx(module.sigma([9, 8, 7, 0.6, 5], [0.02] * 16), rel=1e-14)
    assert len(list(tmp_path.rglob("type2.sigma*.kernel"))) == 2


def test_llvmlites_table_of_escapes_is_full_before_any_thread_compiles(tmp_path):
    """It fills that without a lock, so a second thread could meet it half full."""
    tg.build(example("stackup"), tmp_path)
    code = """
        from llvmlite.ir.values import _escape_string
        (table,) = _escape_string.__defaults__
        import numba
        table.clear()
        import stackup
        print(len(table))
    """
    assert python(code, tmp_path) == "256"
