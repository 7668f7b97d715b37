"""The graph's rewriting, derivatives and printing, against sympy's own evaluation."""

import math
import random
import types

import numpy as np
import pytest
import sympy

import tolgen as tg
from tests.support.machines import example
from tolgen.compiler.differentiate import gradient
from tolgen.compiler.driver import generate
from tolgen.compiler.expand import expand
from tolgen.compiler.graph import Graph
from tolgen.compiler.identifiers import Identifiers
from tolgen.compiler.kernels import Kernel
from tolgen.compiler.lower import Lowering
from tolgen.compiler.python_printer import RESERVED, python_line
from tolgen.compiler.simplify import simplify
from tolgen.runtime import lanes, library, sines

UNARY = [
    *(sympy.sin, sympy.cos, sympy.tan, sympy.atan, sympy.tanh, sympy.Abs, lambda a: -a, lambda a: a**3),
    lambda a: sympy.asin(a / (2 + a**2)),
    lambda a: sympy.cos(sympy.acos(a / (2 + a**2)) - sympy.atan2(a, 0.7)),
    lambda a: sympy.log(1 + a**2) ** sympy.Rational(3, 2),
    lambda a: sympy.exp(sympy.sin(a)) + sympy.sinh(sympy.cos(a)) * sympy.cosh(sympy.sin(a)),
]
BINARY = [
    *(lambda a, b: a + b, lambda a, b: a - 2.5 * b, lambda a, b: a * b, lambda a, b: a / (1 + b**2)),
    lambda a, b: (1.5 + sympy.sin(a)) ** sympy.cos(b),
    lambda a, b: sympy.Max(a, b, 0.1, evaluate=False) - sympy.Min(a, b + 0.3, evaluate=False),
]


def random_expression(rng, symbols, depth):
    if depth == 0:
        return rng.choice(symbols)
    operation = rng.choice(rng.choice([UNARY, BINARY]))
    return operation(*(random_expression(rng, symbols, depth - 1) for _ in range(1 + (operation in BINARY))))


@pytest.mark.parametrize("seed", range(60))
def test_printed_values_and_derivatives_match_sympy(seed):
    symbols = sympy.symbols("a b c", real=True)
    expression = random_expression(random.Random(seed), symbols, 3)
    graph = Graph()
    inputs = dict(zip(symbols, (graph.input("q", 0), graph.input("q", 1), graph.input("p", 2)), strict=True))
    root = Lowering(graph, inputs.__getitem__)(expression)
    slopes = gradient(root, root.inputs)
    roots = [root, *(slopes.get(each, graph.zero) for each in inputs.values())]
    point = np.array([0.43, -1.27, 0.81])

    names = {"joints": ("a", "b"), "dimensions": ("", "", "c"), "tolerances": (), "deviations": (), "unknowns": ()}
    expansion = types.SimpleNamespace(graph=graph, names=names, loop=None, centring=graph.zero, curves={}, patterns={})
    routine = simplify(Kernel("k", (), dict(enumerate(roots))), Identifiers(expansion, RESERVED))
    scope = {**vars(lanes), **vars(sines), **vars(library), "math": math, "q": point, "p": point, "result": {}}
    for statement in routine.hoisted + routine.per_pose:
        exec(python_line(statement, 120), scope)
    value, *found = scope["result"].values()

    function = sympy.lambdify(symbols, expression, "math")
    differences = [(function(*(point + step)) - function(*(point - step))) / 2e-6 for step in 1e-6 * np.eye(3)]
    assert value == pytest.approx(function(*point), rel=1e-12, abs=1e-13)
    assert found == pytest.approx(differences, rel=1e-6, abs=1e-8)


def test_kinks_and_branches_compile(tmp_path):
    m = tg.Machine("kinks")
    x, a = m.linear("x", -2, 2), m.length("a", 1, plus_minus=0.1)
    m.output("kink", sympy.Abs(a - x))
    m.output(
        "steps", sympy.Piecewise((3 * a, (x > 0) & (x <= 1)), (-a, (x < -1) | (x >= 2)), (sympy.sign(x) * a**2, True))
    )
    m.output("root", a * sympy.sqrt(x))
    with pytest.warns(tg.TolgenWarning, match="decides the side of 'Abs'. First-order"):
        tg.build(m, tmp_path)
    slopes = tg.kernels(m).jacobian([[-2], [-1], [0], [1], [2]])[:, :, 0].T
    slopes[0, 3] = abs(slopes[0, 3])  # exactly at the kink, either side's slope is right
    np.testing.assert_array_equal(slopes, [[1, 1, 1, 1, -1], [-1, -2, 0, 3, -1], [np.nan, np.nan, 0, 1, np.sqrt(2)]])


@pytest.mark.parametrize("function", [sympy.gamma, sympy.floor, sympy.Function("sin")])
def test_an_operation_that_cannot_be_compiled_is_named(function):
    m = tg.Machine("odd")
    m.output("out", function(m.length("a", 3, plus_minus=0.1)))
    with pytest.raises(tg.InputError, match=f"cannot compile {function.__name__}, in"):
        expand(m)


@pytest.mark.filterwarnings("ignore::tolgen.TolgenWarning")
def test_a_branch_that_is_not_taken_may_be_undefined_but_an_output_may_not():
    m = tg.Machine("guarded")
    x, r = m.linear("X", -20, 20), m.length("r", 10, plus_minus=0.3)
    m.output("guarded", sympy.Piecewise((sympy.sqrt(r**2 - x**2), x < 8), (2 * r, True)))
    m.output("root", r + sympy.sqrt(x))
    np.testing.assert_allclose(tg.kernels(m).std([[6], [15], [-6]], [0.6]), [[0.125, 0.1], [0.2, 0.1], [0.125, np.nan]])


def test_a_distance_that_is_nominally_zero_has_no_slope_but_is_exact():
    m = tg.Machine("radial")
    x, y = (m.length(name, 0, plus_minus=0.1) - m.dimensions[name].symbol for name in "xy")
    m.output("r", m.dimension("k", 2) * sympy.sqrt(x**2 + y**2))
    module = tg.kernels(m)
    assert not module.IDLE_TOLERANCES and not module.jacobian().any()
    assert module.exact(None, [0.03, 0.04]).item() == pytest.approx(0.1)


def test_the_loop_of_type_1_stays_short():
    counts = generate(expand(example("type1"))).counts
    assert counts["sigma"].per_pose <= 31
    assert counts["jacobian"].per_pose <= 210


def test_work_grows_linearly_with_the_chain():
    from benchmarks.compiler import chain

    short, long = (generate(expand(chain(joints))).counts for joints in (10, 30))
    for name in ("centre", "sigma", "std", "jacobian", "exact"):
        assert long[name].per_pose <= 4.2 * short[name].per_pose


def test_the_search_is_told_which_joints_are_convex():
    m = tg.Machine("bent")
    x, y, z = (m.linear(name, -1, 1) for name in "XYZ")
    m.output("out", m.length("a", 1, plus_minus=0.1) * (x * y + z * z))
    assert tg.kernels(m).CONVEX_JOINTS == (0, 1)
    assert tg.kernels(example("type2")).CONVEX_JOINTS == (0, 1, 2)


def test_an_angle_that_also_counts_turns_is_never_folded():
    m = tg.Machine("screw")
    turn = m.rotary("C", 0, 3)
    m.tool(tg.Revolute(turn, "z"), tg.Translate(x=m.length("r", 1, plus_minus=0.1), z=2 * turn))
    found = tg.kernels(m).nominal([[1e6], [1e12]])
    np.testing.assert_allclose(found, [[np.cos(1e6), np.sin(1e6), 2e6], [np.nan, np.nan, 2e12]], rtol=1e-15)
