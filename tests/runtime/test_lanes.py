"""The runtime by itself, on formulas that are written by hand, and at every width of vector."""

import math

import numpy as np
import pytest
from llvmlite import ir

from tolgen.runtime import library
from tolgen.runtime.control import repeat
from tolgen.runtime.description import Description, Formula, OpenChains, Structure
from tolgen.runtime.elimination import Elimination
from tolgen.runtime.kernels import Kernels
from tolgen.runtime.lanes import if_positive, isolated
from tolgen.runtime.pose_loop import write_kernel
from tolgen.runtime.poses import JointPoses
from tolgen.runtime.sines import sin_cos

LANES = [1, 2, 4, 8, 16]
POSES = np.random.default_rng(0).uniform(-0.9, 0.9, (37, 2))


def described(at_pose, width):
    """Two joints, the dimension 3, and one formula."""
    formula = Formula(lambda p, t: lambda q, delta: dict(enumerate(at_pose(*q, p[0]))), (width,), 1)
    formulas = {"only": formula, "sizes": Formula(lambda p, t: lambda q, delta: {}, (0,), 0)}
    names = ("a", "b"), ("size",), (), ()
    nothing = np.empty(0), np.empty(0), np.empty(0), Structure((), (), ())
    return Description(*names, np.array([3.0]), formulas, (), *nothing, JointPoses(2, ()), OpenChains(), "", "")


def evaluated(at_pose, width, lanes, poses=POSES):
    return Kernels(described(at_pose, width), lanes).evaluate("only", poses, None, None, None, None)


def every_function(a, b, size):
    r = library
    arithmetic = a * b + size, size - a * b, -a / size, abs(a), np.sqrt(size + a), np.maximum(a, b), np.maximum(a, 0.0)
    called = r.power(size, a), r.exp(a), r.log(size), r.asin(a), r.acos(b), r.atan2(a, 1.0), r.sinh(a), r.cosh(b)
    return *arithmetic, *called, r.tanh(a), *sin_cos(size * a), if_positive(a, b, size)


@pytest.mark.parametrize("lanes", LANES)
def test_every_function_agrees_with_pythons_own(lanes):
    def expected(a, b, m=math):
        arithmetic = a * b + 3, 3 - a * b, -a / 3, abs(a), m.sqrt(3 + a), max(a, b), max(a, 0)
        called = 3**a, m.exp(a), m.log(3), m.asin(a), m.acos(b), m.atan(a), m.sinh(a), m.cosh(b)
        return *arithmetic, *called, m.tanh(a), m.sin(3 * a), m.cos(3 * a), b if a > 0 else 3

    np.testing.assert_allclose(evaluated(every_function, 19, lanes), [expected(*x) for x in POSES], 1e-15, 5e-16)


@pytest.mark.parametrize("lanes", [1, 4, 16])
def test_a_wide_result_has_its_zeros_and_writes_nothing_beyond_its_rows(lanes):
    formula = Formula(lambda p, t: lambda q, delta: {3: q[0], 29: q[1] * p[0]}, (30,), 1)
    machine = described(every_function, 19)
    kernels, memory = Kernels(machine._replace(formulas={"wide": formula}), lanes), np.full((39, 30), 7.0)
    kernels.evaluate("wide", POSES, None, None, memory[1:-1], None)
    expected = np.zeros((37, 30))
    expected[:, [3, 29]] = POSES * [1, 3]
    np.testing.assert_array_equal(memory, np.vstack([[7] * 30, expected, [7] * 30]))


@pytest.mark.parametrize("lanes", LANES)
def test_each_lane_leaves_a_loop_in_its_own_time(lanes):
    def doublings(a, _b, size):
        def double(_live, value, count):
            return 2 * value < size, 2 * value, count + 1

        return repeat(double, np.greater(a, 0.0), a, 0.0)[1:]

    expected = [[math.ceil(math.log2(3 / a)) if a > 0 else 0] for a, _ in POSES]
    np.testing.assert_array_equal(evaluated(doublings, 1, lanes), expected)
    np.testing.assert_array_equal(Kernels(described(doublings, 1)).in_numpy("only", POSES, [3.0]), expected)


def test_elimination_agrees_with_lapack_where_it_has_to_swap_rows():
    random, block_ends = np.random.default_rng(1), (3, 3, 3, 5, 5)
    matrices, residuals, slopes = random.normal(size=(50, 5, 5)), random.normal(size=(50, 5)), random.normal(size=5)
    matrices[:, :3, 3:] = matrices[:, 0, 0] = matrices[:, 4, 1] = 0
    columns = np.concatenate([matrices, residuals[..., None]], axis=2).reshape(50, -1).T
    system = Elimination({index: each for index, each in enumerate(columns) if each.any()}, block_ends)
    inverses = np.linalg.inv(matrices)
    np.testing.assert_allclose(np.transpose(system.newton_step()), np.einsum("nij,nj->ni", inverses, residuals), 1e-9)
    np.testing.assert_allclose(np.transpose(system.solve(*slopes)), slopes @ inverses, 1e-9)
    blocks = [np.linalg.det(matrices[:, part, part]) for part in (slice(3), slice(3, 5))]
    np.testing.assert_allclose(system.determinants, blocks, 1e-9)


def test_no_pointer_has_a_type():
    """llvmlite is going to drop those that have."""
    module = ir.Module()
    for lanes in (1, 4):
        isolated(write_kernel, module, described(lambda *x: every_function(*x) * 2, 38), "only", lanes)
    assert " ptr " in str(module) and "*" not in str(module)
