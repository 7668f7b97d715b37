"""A generated module as something to read: the machine first, under its own names, and only the runtime it needs."""

import ast
import builtins
import collections
import re

import numpy as np
import pytest
import sympy
from hypothesis import given, settings, strategies as st

import tolgen as tg
from tests.support.machines import example, random_poses
from tolgen.compiler import python_printer, symbolic
from tolgen.compiler.operations import OPERATIONS
from tolgen.compiler.statements import Apply, Assign
from tolgen.resources import RUNTIME


@pytest.fixture(scope="module")
def texts(tmp_path_factory):
    folder = tmp_path_factory.mktemp("built")
    return {name: tg.build(example(name), folder).text for name in ("stackup", "type1", "mill", "delta")}


def test_a_module_opens_with_the_mathematics_under_the_users_names(texts):
    text = texts["mill"]
    assert "X = q[0]" in "".join(text.splitlines()[:50])
    assert re.search(r"sin_A, cos_A = sin_cos\(A\).*throat = p\[4\].*y_load = t\[6\]", text, re.DOTALL)
    assert text.rindex("_formula(p: Number, t: Number)") < text.index("\ndef sigma(") < text.index("import llvmlite")


def test_a_module_holds_only_the_runtime_that_it_uses(texts):
    for helper in ("def sin_cos", "folded", "LARGEST_ANGLE", "np.isfinite", "class JointPoses"):
        assert helper in texts["type1"] and helper not in texts["stackup"]
    for helper in ("class Elimination", "def repeat"):
        assert helper in texts["delta"] and helper not in texts["type1"]
    assert "library_function" not in texts["type1"]


def test_no_name_is_defined_twice_in_the_one_namespace_of_a_module(texts):
    def defined(text):
        statements = ast.parse(text).body
        targets = [x for each in statements for x in getattr(each, "targets", [getattr(each, "target", None)]) if x]
        names = [node.id for target in targets for node in ast.walk(target) if isinstance(node, ast.Name)]
        return names + [each.name for each in statements if hasattr(each, "name")]

    in_runtime = [name for file in RUNTIME.glob("*.py") for name in defined(file.read_text(encoding="utf-8"))]
    for text in texts.values():
        counts = collections.Counter([*defined(text.partition("\n# ---- ")[0]), *in_runtime])
        assert len(counts) > 100 and max(counts.values()) == 1 and not counts.keys() & set(dir(builtins))


@pytest.mark.parametrize("name", ["type1", "delta"])
def test_a_module_that_stands_alone_gives_the_same_bits_as_the_studies_own(name, tmp_path):
    case, alone = tg.Case(example(name)), tg.build(example(name), tmp_path).module
    q = random_poses(case.machine, 19)
    assert alone.Kernels is not type(case.kernels)
    np.testing.assert_array_equal(alone.sigma(q, case.t), case.module.sigma(q, case.t))
    assert all(hasattr(alone, each) for each in alone.__all__) and "repeat" not in alone.__all__


@pytest.mark.parametrize("operation", sorted(OPERATIONS))
def test_each_operation_can_be_printed_and_written_as_mathematics(operation):
    """This fails for a new operation until it is in the other tables too."""
    if operation not in ("sin", "cos"):  # those are a statement of their own
        ast.parse(python_printer.python_line(Assign("v", Apply(operation, ("a", "b"))), 120))
    only_numbers = ("solve", "entry", "times", "transposed_times", "times_deviations", "gauge")
    only_numbers += ("best_placement", "furthest_placement")
    assert operation in only_numbers or operation in symbolic._FUNCTIONS or hasattr(sympy, operation)


AWKWARD = [
    *sorted(python_printer.RESERVED),
    "k0",
    "v0",
    "sin_X",
    "X",
    "ﬁ",
    "fi",
    "__debug__",
    "a.b",
    "a_b",
    "a_b_",
    "9",
]
NAMES = st.one_of(st.sampled_from(AWKWARD), st.text(min_size=1, max_size=40).filter(str.strip))


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.lists(NAMES, min_size=5, max_size=5, unique=True))
def test_no_name_hides_another_or_becomes_code(names):
    joint, turn, dimension, length, unknown = names
    m = tg.Machine("names")
    x, turn, size = m.linear(joint, 0, 1), m.rotary(turn, 0, 1), m.dimension(dimension, 7)
    made, u = m.length(length, 2, plus_minus=0.3), m.unknown(unknown, 1)
    m.close(u - x * made)
    m.output(joint, sympy.exp(x) * size + sympy.sin(turn) * sympy.Abs(u) + sympy.sqrt(size) * u)
    kernels, q = tg.Case(m).kernels, np.array([0.5, 0.25])
    slope, p = np.sin(0.25) + 7**0.5, kernels.parameters(None)
    assert kernels.in_numpy("exact", q, p, np.array([0.1])) == pytest.approx([7 * np.exp(0.5) + 1.05 * slope])
    assert kernels.in_numpy("worst_case", q, p, np.array([0.6])) == pytest.approx([0.15 * slope])
