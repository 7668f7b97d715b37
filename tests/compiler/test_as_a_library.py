"""A module in other people's programs: many configurations at once, derivatives, types and other processes."""

import functools
import importlib.util
import multiprocessing
import pickle
import subprocess
import sys

import cloudpickle
import numba
import numpy as np
import pytest
import sympy

import tolgen as tg
from tests.support.machines import example, random_poses
from tests.support.targets import functions_of

ROWS = 19


def configurations(name):
    case, random = tg.Case(example(name)), np.random.default_rng(0)
    module, q = case.module, random_poses(case.machine, ROWS) if case.model.joints else np.empty((ROWS, 0))
    dimensions = case.parameters[: len(module.DIMENSIONS)] * random.uniform(
        0.999, 1.001, (ROWS, len(module.DIMENSIONS))
    )
    return module, q, case.t * random.uniform(0.5, 2, (ROWS, len(case.t))), dimensions


def assert_alike(found, expected, share=1e-12):
    np.testing.assert_allclose(found, expected, rtol=0, atol=share * np.abs(expected).max(initial=0.0))


@pytest.mark.parametrize("name", ["mill", "delta", "clutch"])
def test_every_function_takes_a_configuration_for_each_pose(name):
    module, q, T, D = configurations(name)
    delta = np.random.default_rng(1).normal(size=(ROWS, len(module.DEVIATIONS))) * module.deviation_std(T, D)
    for kernel, takes in functions_of(module).items():
        function, given = getattr(module, kernel), {"": [], "t": [T], "delta": [delta]}[takes]
        assert_alike(function(q, *given, D), np.array([function(*row) for row in zip(q, *given, D, strict=True)]))
    for function in (module.deviation_std, module.deviation_mean):
        assert_alike(function(T, D), np.array(list(map(function, T, D))))
    assert np.array_equal(module.parameters(D), list(map(module.parameters, D)))


@pytest.mark.parametrize("name", ["vmc", "delta"])
def test_one_row_of_anything_serves_all(name):
    module, q, T, D = configurations(name)
    first, last = module.DIMENSIONS[0], module.DIMENSIONS[-1]

    def one_by_one(poses, widths, dimensions):
        return np.array([module.sigma(*row) for row in zip(poses, widths, dimensions, strict=True)])

    assert_alike(module.sigma(q[0], T), one_by_one([q[0]] * ROWS, T, [None] * ROWS))
    assert_alike(module.sigma(q[:1], T[:1], D), one_by_one([q[0]] * ROWS, [T[0]] * ROWS, D))
    named = [{last: row[-1], first: D[0, 0]} for row in D]
    assert_alike(module.sigma(q, T[0], {last: D[:, -1], first: D[0, 0]}), one_by_one(q, [T[0]] * ROWS, named))
    widths = dict(zip(module.TOLERANCES, T[0], strict=True)) | {module.TOLERANCES[2]: list(T[:, 2])}
    T = np.where(np.arange(T.shape[1]) == 2, T, T[0])
    assert_alike(module.sigma(q, widths, np.asfortranarray(D)), one_by_one(q, T, D))
    assert_alike(module.nominal(q, module.parameters(D)), module.nominal(q, D))
    assert module.sigma(q[0], T[:1]).shape == (1,) and module.sigma(q[0], T[:0], D[:0]).shape == (0,)


def test_many_configurations_on_threads_with_unusual_poses():
    module, q, T, D = configurations("arm")
    q[3, 1], q[5, 0] = np.nan, 3e9
    q, T, D = (np.tile(each, (4000, 1)) for each in (q, T, D))
    found = module.std(q, T, D, threads=2)
    assert np.array_equal(found, module.std(q, T, D, threads=1), equal_nan=True)
    assert np.isnan(found[3]).all() and np.isnan(found).any(axis=1).sum() == 4000
    assert_alike(found[-ROWS + 5], module.std(q[5], T[5], D[5]))


def test_a_bad_row_is_named():
    module, q, T, D = configurations("mill")
    size = next(name for name in module.DIMENSIONS if "spacing" in name or "span" in name)

    def with_entry(rows, column, value):
        rows = rows.copy()
        rows[17, column] = value
        return rows

    for arguments, message in [
        ((with_entry(T, 1, -0.1), D), f"in row 17, tolerance {module.TOLERANCES[1]!r} must be finite and not neg"),
        ((T, with_entry(D, -1, np.nan)), f"in row 17, dimension {module.DIMENSIONS[-1]!r} must be finite"),
        ((T[0], {size: with_entry(D, 0, -5.0)[:, 0]}), "must be positive"),
        ((T[:5], None), "q has 19 rows and t has 5"),
        ((T, {size: D[:4, 0], module.DIMENSIONS[-1]: D[:3, 0]}), "has 4 rows and .* has 3"),
        ((T[None], None), "or have a row for each pose"),
    ]:
        with pytest.raises(ValueError, match=message):
            module.sigma(q, *arguments)
    with pytest.raises(ValueError, match="in row 17"):
        module.deviation_std(with_entry(T, 0, np.inf))
    with pytest.raises(numba.TypingError, match="loop over their rows"):
        numba.njit(lambda q, T: module.sigma(q, T))(q, T)


@pytest.mark.parametrize("name", ["trunnion", "delta_centroid", "clutch"])
def test_the_covariance_is_that_of_sampled_machines(name):
    module, q, T, D = configurations(name)
    t, count = 1e-2 * T[0], 200_000  # so narrow that first order holds
    delta = np.random.default_rng(2).normal(size=(count, len(module.DEVIATIONS))) * module.deviation_std(t, D[0])
    found, std = module.covariance(q[0], t, D[0]), module.std(q[0], t, D[0])
    assert np.abs((np.cov(module.exact(q[0], delta, D[0]).T) - found) / np.outer(std, std)).max() < 6 / np.sqrt(count)
    assert_alike(np.sqrt(np.diag(found)), std)


def assert_slopes_match_differences(module, function, q, t, dimensions, share=1e-5):
    steps = np.diag(2e-6 * np.maximum(np.abs(dimensions), 0.1))
    values = getattr(module, function)
    slopes = [(values(q, t, dimensions + x) - values(q, t, dimensions - x)) / (2 * x.sum()) for x in steps]
    assert_alike(getattr(module, f"{function}_by_dimensions")(q, t, dimensions), np.stack(slopes, axis=-1), share)


@pytest.mark.parametrize("name", ["type1", "vmc", "delta", "delta_centroid"])
@pytest.mark.parametrize("function", ["sigma", "std", "worst_case"])
def test_derivatives_by_the_dimensions_match_differences(name, function):
    module, q, T, D = configurations(name)
    assert_slopes_match_differences(module, function, q, T[0], D[0])


def test_a_closed_loops_derivative_is_that_of_its_closed_form():
    """The guess holds no dimension, so the whole derivative comes through the loop."""
    m = tg.Machine("ladder")
    X, size = m.linear("X", 100, 300), m.dimension("size", 500)
    height, ladder = m.unknown("height", 450), m.length("ladder", size, plus_minus=0.3)
    m.close(X**2 + height**2 - ladder**2)
    m.output("top", height)
    x = np.array([100.0, 217.3, 300.0])
    expected = -0.1 * x**2 / (500**2 - x**2) ** 1.5  # of std = 0.1 L / √(L² − X²)
    assert tg.kernels(m).std_by_dimensions(x[:, None], [0.6])[:, 0, 0] == pytest.approx(expected, rel=1e-12)


def test_derivatives_of_every_operation_and_of_a_branch_that_is_undefined_where_it_is_not_taken():
    m = tg.Machine("all")
    X, size, other = m.linear("X", 0.1, 0.9), m.dimension("size", 0.7), m.dimension("other", 0.3)
    a = m.length("a", size, plus_minus=0.005)
    for number, each in enumerate([sympy.exp, sympy.log, sympy.asin, sympy.acos, sympy.sinh, sympy.cosh, sympy.tanh]):
        m.output(f"f{number}", a * each(a * X))
    m.output("others", a * (sympy.atan2(X, a) + a**other + abs(X - a) + sympy.Max(X, a * other) + sympy.tan(a * X)))
    m.output("branch", a * sympy.Piecewise((sympy.sqrt(X - other), X > other + 0.1), (other, True)))  # noqa: SIM300
    module, q = tg.kernels(m), np.array([[0.13], [0.35], [0.87]])
    assert np.isfinite(module.std_by_dimensions(q, [0.01])).all()
    assert_slopes_match_differences(module, "std", q, [0.01], np.array([0.7, 0.3]), 1e-8)
    beyond = module.std_by_dimensions([2.0], [0.01]), module.covariance([2.0], [0.01])
    assert np.isnan(beyond[0]).all(axis=1).tolist() == np.isnan(module.std([2.0], [0.01])).tolist()
    assert np.isnan(np.diag(beyond[1])).tolist() == np.isnan(module.std([2.0], [0.01])).tolist()


def test_a_work_zero_follows_a_dimension_as_a_formula_and_otherwise_a_warning_says_so(recwarn):
    def slide(zero):
        m = tg.Machine("slide")
        length = m.dimension("length", 600)
        m.tool(
            tg.Prismatic(m.linear("X", 50, length), "x", errors={"x": tg.Slope(m.tolerance("lead", 0.03), over=500)})
        )
        m.work_zero(**zero(length))
        return m

    module = tg.kernels(slide(lambda length: {"X": (50 + length) / 2}))
    assert module.worst_case([50], [0.03], {"length": 1000})[0] == pytest.approx(0.015 * 475 / 500)
    assert not recwarn
    with pytest.warns(tg.TolgenWarning, match="stays at the dimension 'work_zero.X'"):
        tg.kernels(slide(lambda length: {}))


def test_functions_work_in_a_spawned_pool():
    module, q, T, _ = configurations("type1")
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.starmap(module.sigma, zip(q, T, strict=True)) == list(map(module.sigma, q, T))
        assert pool.map(functools.partial(module.sigma, t=T[0]), q) == module.sigma(q, T[0]).tolist()
    assert pickle.loads(pickle.dumps(module.sigma)) is module.sigma and pickle.loads(pickle.dumps(module)) is module


def test_a_pickle_needs_neither_tolgen_nor_the_modules_file(tmp_path):
    path = tg.build(example("clutch"), tmp_path).path
    specification = importlib.util.spec_from_file_location("by_another_name", path)
    specification.loader.exec_module(module := importlib.util.module_from_spec(specification))
    t, pickled = [0.05, 0.02, 0.025], pickle.dumps(module.std)
    path.unlink()
    script = "import pickle, sys; sys.modules['tolgen'] = None; print(*pickle.loads(sys.stdin.buffer.read())({}))"
    printed = subprocess.check_output([sys.executable, "-c", script.format(t)], input=pickled, cwd=tmp_path)
    assert list(map(float, printed.split())) == module.std(t).tolist()

    cached = tg.kernels(example("clutch"))
    script = script.replace("sys.modules['tolgen'] = None; ", "")
    pickled = cloudpickle.dumps(lambda t: cached.std(t))  # as joblib sends a notebook's function
    assert subprocess.check_output([sys.executable, "-c", script.format(t)], input=pickled) == printed


def test_modules_pass_mypy_and_tell_it_their_types(tmp_path):
    for name in ("stackup", "delta", "mill"):
        tg.build(example(name), tmp_path)
    (tmp_path / "program.py").write_text(
        "import delta, mill, stackup\n"
        "reveal_type(mill.sigma([[0.0] * 5], {'a': [1.0]}, dimensions={'b': 2.0}))\n"
        "delta.std(threads='two')\n"
    )
    command = [sys.executable, "-m", "mypy", "--strict", "--config-file=", "program.py"]
    revealed, mistake, summary = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True
    ).stdout.splitlines()
    assert "ndarray" in revealed and "float64" in revealed
    assert mistake.startswith("program.py:3: error") and summary.startswith("Found 1 error in 1 file")


def test_a_machine_shows_itself_in_a_notebook():
    m = tg.Machine("<b>")
    assert "Machine &#x27;&lt;b&gt;&#x27; has 0 joints" in m._repr_html_()
    m.rotary("A", 0, tg.deg(1) * m.dimension("turns", 90))
    m.output("gap", m.length("a", 10, plus_minus=0.0625))
    m.require("gap", limits=(None, 10.5))
    cells = [each.rpartition(">")[2] for each in m._repr_html_().split("</td>")[:-1]]
    assert cells[:4] == ["A", "0", "90", "deg"] and {"0.125", "10.5", "gap"} <= set(cells)
    assert "Y_screw" in example("trunnion")._repr_html_()
