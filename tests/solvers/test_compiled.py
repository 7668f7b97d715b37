"""The search and the solver give the same results interpreted and compiled, and without numba's private parts."""

import math
import sys
import time
from pathlib import Path

import numba
import numpy as np
import pytest

import tolgen as tg
from tests.compiler.test_build import python, start
from tests.support.machines import example
from tolgen import resources
from tolgen.solvers import assistant, compiled, linking
from tolgen.solvers.allocation.variables import variables
from tolgen.solvers.search import engine, exchange
from tolgen.solvers.search.designer import TravelDesigner


@pytest.mark.parametrize("name", ["type2", "delta", "piston"])
def test_interpreting_changes_no_digit(name, monkeypatch):
    case = tg.Case(example(name))
    found = variables(case)
    monkeypatch.setattr(engine, "LONG_BATCH", 1)
    monkeypatch.setattr(run := exchange.run, "trial_seconds", 1e-9)
    fast = TravelDesigner(case).solve(found.table, *found.link_rows)
    assert run.dispatcher.signatures
    monkeypatch.setattr(exchange, "run", lambda *given, long: compiled.Interpretation().run(run.dispatcher, given))
    slow = TravelDesigner(case).solve(found.table, *found.link_rows)
    assert (slow.status, slow.rounds, slow.cost) == (fast.status, fast.rounds, fast.cost)
    np.testing.assert_array_equal(slow.t, fast.t)


@compiled.jit
def _doubles_then_takes_a_root(values):
    values[0] *= 2
    return (1 / float(values[1])) ** 0.5


def test_what_python_cannot_compute_is_compiled_from_the_original_arguments():
    function = compiled.InterpretedFirst(_doubles_then_takes_a_root)
    fine, singular = np.array([1.0, 4.0]), np.array([1.0, 0.0])
    assert (function(fine), fine[0], function.dispatcher.signatures) == (0.5, 2, [])
    assert (function(singular), singular[0]) == (np.inf, 2)


@compiled.jit
def _root(values):
    if values[0] > 10:
        raise ValueError("a real mistake")
    return math.sqrt(values[0])


def test_a_real_mistake_is_not_taken_for_the_root_of_a_negative_number():
    function = compiled.InterpretedFirst(_root)
    with pytest.raises(ValueError, match="a real mistake"):
        function(np.array([11.0]))
    assert not function.dispatcher.signatures
    assert np.isnan(function(np.array([-1.0])))


@linking.routine
def _halved(value: float) -> float:
    return value / 2


@linking.routine
def _does_not_compile(value: float) -> float:
    return value.no_such_attribute


@linking.routine
def _never_called(value: float) -> float:
    return value


@linking.Entry
def _chooses(which, value):
    return _halved(value) if which == 0 else _does_not_compile(value) if which == 1 else _never_called(value)


def test_a_routine_is_linked_when_it_is_first_called_and_a_failure_is_raised():
    """Nothing lists what an entry calls, so no list can be wrong."""
    _chooses.dispatcher.compile((numba.int64, numba.float64))
    assert _chooses(0, 3.0) == 1.5
    with pytest.raises(numba.TypingError, match="no_such_attribute"):
        _chooses(1, 3.0)
    assert _chooses(0, 5.0) == 2.5
    assert not compiled.INTERPRETED_AS[_never_called].signatures


def _doubles_by_halving(value):
    return value / _halved(1.0)


def test_an_entry_is_interpreted_if_numba_does_not_tell_where_its_code_is(monkeypatch):
    entry = linking.Entry(_doubles_by_halving)
    monkeypatch.setattr(entry, "trial_seconds", 1e-9)
    monkeypatch.setattr(linking._Link, "fill", lambda link: link.dispatcher.library)
    assert (entry(4.0, long=True), entry.dispatcher.signatures) == (8.0, [])


def test_a_cache_key_follows_imports_however_remote(tmp_path, monkeypatch):
    def digest():
        resources.digest_of_code.cache_clear()
        resources._source_and_imports.cache_clear()
        return resources.digest_of_code("tolgen.top")

    (tmp_path / "folder").mkdir()
    sources = {"top": "from tolgen.folder import (\n    near,\n)", "folder/near": "from tolgen.far import LIMIT"}
    for name, text in {**sources, "far": "LIMIT = 1", "apart": "LIMIT = 1"}.items():
        (tmp_path / f"{name}.py").write_text(text)
    with monkeypatch.context() as patch:
        patch.setattr(resources, "PACKAGE", tmp_path)
        before = digest()
        (tmp_path / "apart.py").write_text("LIMIT = 2")
        assert digest() == before
        (tmp_path / "far.py").write_text("LIMIT = 2")
        assert digest() != before
    digest()


def test_compiled_solvers_lie_in_tolgens_cache_apart_for_each_processor(tmp_path):
    code = "from tolgen.solvers.sampling.streams import bits; print(bits(0, 1), len(bits.stats.cache_hits))"
    runs = [python(code, tmp_path, **each).split() for each in ({}, {"NUMBA_CPU_NAME": "generic"}, {})]
    assert [hits for _, hits in runs] == ["0", "0", "1"] and len({value for value, _ in runs}) == 1
    assert len({each.parent for each in (tmp_path / "cache" / "solvers").rglob("*.nbc")}) == 2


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
    monkeypatch.setenv("TOLGEN_CACHE", str(tmp_path))
    monkeypatch.setattr(assistant, "cores", lambda: 2)
    with assistant.assisted(exchange.__name__, [f"{exchange.__name__}.set_margin"] * 6):
        pass
    assert [each.name.startswith("exchange.set_margin") for each in tmp_path.rglob("*.nbc")] == [True]
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python that is gone"))
    with assistant.assisted(exchange.__name__, [f"{exchange.__name__}.set_margins_kept"] * 6):
        pass
    assert len(list(tmp_path.rglob("*.nbc"))) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_the_second_process_ends_when_the_first_is_killed(tmp_path):
    (tmp_path / "endless.py").write_text("import os, time\nopen('pid', 'w').write(f'{os.getpid()} ')\ntime.sleep(600)")
    code = """
        from tolgen.solvers import assistant
        assistant.cores = lambda: 2
        with assistant.assisted("endless", ["routine"] * 6):
            pass
    """

    def wait_for(condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.05)

    def has_ended():
        try:
            return (Path("/proc") / pid.read_text().strip() / "stat").read_text().split()[2] == "Z"
        except OSError:
            return True

    with start(code, tmp_path) as first:
        pid = tmp_path / "pid"
        wait_for(lambda: pid.exists() and pid.read_text())
        assert not has_ended()
        first.kill()
    wait_for(has_ended)
