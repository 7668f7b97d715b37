"""The generated functions as a caller meets them: shapes, types, bad arguments, threads and numba."""

import concurrent.futures
import multiprocessing

import numba
import numpy as np
import pytest

import tolgen as tg
from tests.support.machines import example, random_poses

T = np.full(16, 0.02)


@pytest.fixture(scope="module")
def module():
    return tg.kernels(example("type1"))


@pytest.fixture(scope="module")
def q():
    return random_poses(example("type1"), 37)


def test_shapes_for_a_batch_one_pose_and_none(module, q):
    calls = {"nominal": (3,), "jacobian": (3, 114), "weights": (3, 16)}
    calls |= {"std": (3,), "sigma": (), "sigma_gradient": (16,), "worst_case": (3,)}
    for name, shape in calls.items():
        function, given = getattr(module, name), () if name in ("nominal", "jacobian", "weights") else (T,)
        batch = function(q, *given)
        assert batch.shape == (37, *shape)
        assert function(q[:0], *given).shape == (0, *shape)
        assert np.shape(function(q[5], *given)) == shape
        np.testing.assert_allclose(function(q[5], *given), batch[5], rtol=1e-13, atol=1e-13)
    assert module.DEVIATIONS[:3] == ("C.a.base.z", "C.a.base.tilt_x", "C.a.base.tilt_y")
    assert module.deviation_std(T)[:2] == pytest.approx([0.01 / 5.83, 0.02 / 400 / 5.83])


def test_exact_pairs_poses_with_deviations(module, q):
    delta = np.random.default_rng(0).normal(size=(37, 114)) * 1e-3
    paired = module.exact(q, delta)
    np.testing.assert_allclose(module.exact(q[3], delta)[3], paired[3], rtol=1e-13)
    np.testing.assert_allclose(module.exact(q, delta[3])[3], paired[3], rtol=1e-13)
    np.testing.assert_allclose(module.exact(q[3], delta[3]), paired[3], rtol=1e-13)
    with pytest.raises(ValueError, match="37 rows and delta has 2"):
        module.exact(q, delta[:2])


def test_any_layout_and_real_type_is_taken(module, q):
    whole = np.round(q)
    expected = module.sigma(whole, T)
    frozen = whole.copy()
    frozen.flags.writeable = False
    unaligned = np.frombuffer(b"\0" + whole.tobytes(), offset=1).reshape(whole.shape)
    strided = np.repeat(whole, 2, axis=1)[:, ::2]
    forms = [whole.tolist(), np.asfortranarray(whole), frozen, unaligned, strided]
    for form in forms + [whole.astype(kind) for kind in (np.int32, np.float32, ">f8")]:
        np.testing.assert_array_equal(module.sigma(form, T), expected)
    np.testing.assert_array_equal(module.sigma(whole, dict(zip(module.TOLERANCES, T, strict=True))), expected)


def test_dimensions_change_at_run_time(module):
    assert module.nominal(np.zeros(5), dimensions={"d5": 900}).tolist() == [0, 0, 300]
    assert module.nominal(np.zeros(5)).tolist() == [0, 0, 200]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"q": np.zeros((3, 4))}, r"shape \(n, 5\) or \(5,\) for the joints X, Y, Z, A, C, not \(3, 4\)"),
        ({"q": np.zeros((2, 3, 5))}, "q must have shape"),
        ({"q": [[1, 2, 3, 4, 5], [1]]}, "differ in length"),
        ({"q": np.zeros(5, complex)}, "real numbers"),
        ({"q": ["1"] * 5}, "real numbers"),
        ({"q": None}, "q is missing"),
        ({"q": np.ma.masked_equal(np.arange(5.0), 1)}, "masked"),
        ({"t": T[:15]}, "15 entries, but there are 16"),
        ({"t": 0.02}, "vector or a mapping"),
        ({"t": -T}, "'t1' must be finite and not negative"),
        ({"t": [0.02] * 15 + [np.nan]}, "'t16' must be finite"),
        ({"t": {"t1": 0.02}}, "no value for 't2'"),
        ({"t": {"tt3": 0.02}}, "did you mean 't3'"),
        ({"dimensions": {"dd2": 1}}, "did you mean 'd2'"),
        ({"dimensions": {"d2": np.nan}}, "'d2' must be finite"),
        ({"threads": 0}, "positive whole number"),
    ],
)
def test_bad_arguments_are_named(module, arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        module.sigma(**{"q": np.zeros(5), "t": T, **arguments})


@pytest.mark.parametrize("span", [0, -350])
def test_a_size_set_at_run_time_must_stay_positive(span):
    with pytest.raises(ValueError, match=r"span of joint 'X' must be positive.*'x_span'"):
        tg.kernels(example("mill")).nominal(np.zeros(5), dimensions={"x_span": span})


def test_out_is_filled_whatever_its_layout(module, q):
    expected = module.nominal(q)
    for out in (np.empty((37, 3)), np.empty((3, 37)).T, np.empty((37, 6))[:, ::2]):
        assert module.nominal(q, out=out) is out
        np.testing.assert_array_equal(out, expected)
    shared = q.copy()
    np.testing.assert_array_equal(module.nominal(shared, out=shared.ravel()[20:131].reshape(37, 3)), expected)


def test_a_wrong_out_is_refused_untouched(module, q):
    memory = np.zeros(200)
    frozen = memory[:37].view()
    frozen.flags.writeable = False
    for out in (memory[:36], memory[:38], memory[:37, None], memory.view(np.float32)[:37], frozen, [0.0] * 37):
        with pytest.raises((TypeError, ValueError), match="out must be"):
            module.sigma(q, T, out=out)
    with pytest.raises(ValueError, match="do not match"):
        module.kernel("sigma")(q, module.parameters(), T, memory[:36, None])
    assert not memory.any()


@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize("joint", range(5))
def test_a_pose_that_is_not_finite_gives_nan_in_its_row_alone(module, q, joint, bad):
    spoilt = q.copy()
    spoilt[9, joint] = bad
    for function in (lambda poses: module.sigma(poses, T), module.weights):
        found = function(spoilt)
        assert np.isnan(found[9]).all()
        np.testing.assert_array_equal(np.delete(found, 9, axis=0), np.delete(function(q), 9, axis=0))


def test_sines_are_right_for_angles_of_any_size(module):
    rng = np.random.default_rng(0)
    angles = np.concatenate([rng.uniform(-1, 1, 3000) * 10.0**power for power in (1, 6, 8, 12, 300)])
    q = np.zeros((len(angles), 5))
    q[:, 0], q[:, 4] = 1, angles
    np.testing.assert_allclose(module.nominal(q)[:, :2].T, [np.cos(angles), np.sin(angles)], rtol=0, atol=7e-16)


def test_a_long_batch_gives_the_same_bits_as_short_ones(module):
    q = random_poses(example("type1"), 100_013)
    q[77, 0], q[90_001, 3], q[-1, 3] = np.nan, 1e15, np.inf
    pieces = [module.sigma(each, T) for each in np.array_split(q, 101)]
    np.testing.assert_array_equal(module.sigma(q, T), np.concatenate(pieces))
    assert np.flatnonzero(np.isnan(module.sigma(q, T))).tolist() == [77, 100_012]


def test_threads_give_the_same_numbers(module):
    q = random_poses(example("type1"), 1_000_003)
    expected = module.sigma(q, T, threads=1)
    np.testing.assert_array_equal(module.sigma(q, T, threads=3), expected)
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        for found in pool.map(lambda _: module.sigma(q, T, threads=2), range(4)):
            np.testing.assert_array_equal(found, expected)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_kernels_work_after_a_fork(module):
    q = random_poses(example("type1"), 1_000_000)
    expected = module.sigma(q, T, threads=2).sum()
    context = multiprocessing.get_context("fork")
    found = context.Value("d")
    child = context.Process(target=lambda: setattr(found, "value", module.sigma(q, T, threads=2).sum()))
    child.start()
    child.join(120)
    assert (child.exitcode, found.value) == (0, expected)


def test_functions_can_be_called_from_numba(module, q):
    @numba.njit
    def both(q, t, dimensions):
        return module.sigma(q[2], t), module.nominal(q, dimensions=dimensions)

    sigma, positions = both(q, T, module.parameters({"d1": 7}))
    assert sigma == module.sigma(q[2], T)
    np.testing.assert_array_equal(positions, module.nominal(q, {"d1": 7}))
    with pytest.raises(ValueError, match="wrong shape"):
        both(q, T[:3], module.parameters({"d1": 7}))


def test_a_model_without_joints_needs_no_pose():
    module, t = tg.kernels(example("stackup")), tg.Case(example("stackup")).t
    assert module.nominal() == pytest.approx([0.0615], abs=1e-14)
    assert module.worst_case(t) == module.worst_case(t=t) == module.worst_case(None, t) == pytest.approx([0.0955])
    assert 3 * module.std(t) == pytest.approx([0.03808], abs=5e-6)


def test_unequal_limits_move_the_centre_and_not_the_nominal():
    m = tg.Machine("uneven")
    m.output("square", m.length("a", 10, upper=0.3, lower=0.1, mean_shift=0.5) ** 2)
    module = tg.kernels(m)
    assert [module.nominal()[0], module.centre()[0]] == pytest.approx([100, 10.2**2], rel=1e-15)
    assert module.drift_weights()[0] == pytest.approx([2 * 10.2 / 4], rel=1e-15)
    assert module.deviation_mean([0.2]) == pytest.approx([0.05])
