"""A kernel that keeps its steady part gives the bits of one that does not."""

import numpy as np
import pytest

import tolgen as tg
from tests.support.machines import random_poses


@pytest.mark.parametrize(("name", "dimension"), [("vmc", "heat"), ("delta", "rod")])
@pytest.mark.parametrize("kernel", ["std", "centre"])
def test_a_memo_follows_the_dimensions_and_the_widths(example, name, dimension, kernel):
    case = tg.Case(example(name))
    kernels, q, memo = case.kernels, random_poses(case.machine, 11), case.kernels.new_memo(kernel)
    moved = case.replace(dimensions={dimension: 1.01 * case.dimensions[dimension]}).parameters
    wider, seen = case.t * np.append(np.ones(len(case.t) - 1), 2), set()
    for p, t in [(case.parameters, case.t)] * 2 + [(moved, case.t), (moved, wider), (case.parameters, case.t)]:
        out = np.empty((len(q), len(case.model.outputs)))
        kernels.compiled(kernel)(*(x.ctypes.data for x in (q, p, t, out)), 1, 0, len(q), memo.ctypes.data)
        np.testing.assert_array_equal(out, kernels.evaluate(kernel, q, t, p, None, 1))
        seen.add(out.tobytes())
    assert memo.any() and len(seen) > 1
