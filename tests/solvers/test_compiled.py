"""The search and the solver give the same results interpreted and compiled, and without numba's private parts."""

import sys

import numpy as np
import pytest

import tolgen as tg
from tests.compiler.test_build import python
from tests.support.machines import example
from tolgen.solvers import assistant, compiled
from tolgen.solvers.allocation.variables import variables
from tolgen.solvers.search import engine, rounds
from tolgen.solvers.search.cutting import TravelDesigner


@pytest.mark.parametrize("name", ["type2", "delta", "piston"])
def test_interpreting_changes_no_digit(name, monkeypatch):
    case = tg.Case(example(name))
    found = variables(case)
    monkeypatch.setattr(engine, "LONG_BATCH", 1)
    fast = TravelDesigner(case).solve(found.table, *found.link_rows)
    assert rounds.run.dispatcher.signatures
    monkeypatch.setattr(engine, "load", lambda *routines: False)
    slow = TravelDesigner(case).solve(found.table, *found.link_rows)
    assert (slow.status, slow.rounds, slow.cost) == (fast.status, fast.rounds, fast.cost)
    np.testing.assert_array_equal(slow.t, fast.t)


@compiled.jit
def _doubles_then_takes_a_root(values):
    values[0] *= 2
    return (1 / float(values[1])) ** 0.5


def test_what_python_cannot_compute_is_compiled_from_the_original_arguments():
    patient = compiled.Patient(_doubles_then_takes_a_root)
    fine, singular = np.array([1.0, 4.0]), np.array([1.0, 0.0])
    assert (patient(fine), fine[0], patient.dispatcher.signatures) == (0.5, 2, [])
    assert (patient(singular), singular[0]) == (np.inf, 2)


@pytest.mark.parametrize("change", ["del caching.CompileResultCacheImpl", "caching.FunctionCache.__init__ = None"])
def test_results_do_not_depend_on_numbas_private_classes(tmp_path, change):
    code = f"""
        import numba.core.dispatcher
        from numba.core import caching
        {change}
        import tolgen as tg
        from tolgen.solvers.sampling.streams import bits
        m = tg.Machine("lever")
        m.output("end", 2 * m.length("a", 10, plus_minus=0.1))
        m.require("end", worst_case=0.5)
        tg.build(m, ".")
        import lever
        print(lever.nominal(), round(tg.design(m).tolerances["a"], 6), hex(bits(0, 1)))
    """
    # The last is SplitMix64's first output for the seed 0.
    assert python(code, tmp_path, NUMBA_CACHE_DIR=str(tmp_path)) == "[20.] 0.5 0xe220a8397b1dcdaf"
    assert not list(tmp_path.rglob("*.nbc"))


def test_a_second_process_leaves_routines_in_the_cache_and_is_not_missed(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(assistant, "cores", lambda: 2)
    with assistant.assisted(["set_margin"] * 6):
        pass
    assert [each.name.startswith("rounds.set_margin") for each in tmp_path.rglob("*.nbc")] == [True]
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python that is gone"))
    with assistant.assisted(["set_caution"] * 6):
        pass
    assert len(list(tmp_path.rglob("*.nbc"))) == 1
