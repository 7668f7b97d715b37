"""The bounds themselves, on functions whose peak lies between the points that they evaluate."""

import math

import numpy as np
import pytest

from tolgen.solvers.proofs.corners import MeasureWithBounds, bound_by_corners
from tolgen.solvers.proofs.travel import _over_whole_turns


@pytest.mark.parametrize(
    ("values", "slope", "bend"),
    [(lambda x: 1 - 8 * (x[:, 0] - 0.37) ** 2, math.nan, 16), (lambda x: 1 - 3 * abs(x[:, 0] - 0.37), 3, math.nan)],
)
def test_a_peak_between_the_corners_is_found_or_bounded(values, slope, bend):
    measure, box = MeasureWithBounds(values, np.array([slope]), np.array([bend])), (np.zeros((1, 1)), np.ones(1))
    passed = bound_by_corners(measure, *box, level=0.999)
    assert passed.bound == math.inf and values(passed.pose[None]) > 0.999
    held = bound_by_corners(measure, *box, level=1.001)
    assert (held.bound, held.pose) == (1.001, None)


def test_a_crest_between_the_points_of_a_grid_is_bounded():
    """Sixteen points a turn, with each joint's crest half way between two, is the worst that can happen."""

    def waves(poses):
        return np.cos(2 * (poses[:, 0] - math.pi / 16)) * np.cos(poses[:, 1] - math.pi / 16)

    assert _over_whole_turns(waves, np.zeros((1, 2)), np.array([2, 1])) == pytest.approx(1, rel=1e-12)
