"""The brute force of mates and of tied lengths, against CVXPY and closed forms."""

import cvxpy as cp
import numpy as np
import pytest

from tests.verdicts import clearances
from tests.verdicts.mates import gauge, seat
from tests.verdicts.parts import Parts
from tests.verdicts.recipes import empty_recipe
from tests.verdicts.test_brute_force import length
from tests.verdicts.zones import AXIS_END, BALL, DISC, FACE, INTERVAL, TILTS


def contacts(pins, with_slot, count=4):
    random = np.random.default_rng(pins)
    slopes = np.array([[[1, 0, -y], [0, 1, x]] for x, y in random.uniform(-60, 60, (pins, 2))])
    offsets = random.uniform(-0.03, 0.03, (pins, 2, count))
    if with_slot:
        slopes[-1, 0], offsets[-1, 0] = 0, 0
    return offsets, slopes, random.uniform(0.045, 0.07, (pins, count))


@pytest.mark.parametrize(("pins", "with_slot"), [(2, True), (2, False), (3, False), (8, False)])
def test_the_margin_and_a_pushed_place_are_those_of_cvxpy(pins, with_slot):
    offsets, slopes, radial = contacts(pins, with_slot)
    load = np.array([0.6, -0.8, 17.0])
    margins = clearances.best_margin(offsets, slopes, radial - 0.04, 1e-13)
    places = clearances.pushed_place(offsets, slopes, radial, load, 1e-13)
    for k, (margin, pushed) in enumerate(zip(margins, places.T, strict=True)):
        place = cp.Variable(3)
        left = cp.hstack([radial[i, k] - cp.norm(offsets[i, :, k] + slopes[i] @ place) for i in range(pins)])
        assert margin == pytest.approx(cp.Problem(cp.Maximize(cp.min(left) - 0.04)).solve(), abs=1e-7)
        assert load @ pushed == pytest.approx(cp.Problem(cp.Maximize(load @ place), [left >= 0]).solve(), abs=1e-7)
        place.value = pushed
        assert left.value.min() > -1e-12


def test_a_later_contact_takes_only_what_the_earlier_ones_leave():
    x, y, z = np.eye(3)
    floor = np.array([gauge(point, z) for point in (0 * x, 100 * x, 100 * y)]), np.array([[0], [0], [0.1]])
    wall = np.array([gauge(point + 20 * z, y) for point in (0 * x, 100 * x)]), np.zeros((2, 1))
    twist, free = seat([floor, wall])
    assert twist.ravel() == pytest.approx([0, 0.02, 0, 0.001, 0, 0], abs=1e-12)
    assert [each.shape[1] for each in free] == [3, 1]


@pytest.mark.parametrize(
    ("zone", "outside"),
    [(INTERVAL, 0.0027), (DISC, 0.0027), (TILTS, 0.0027), (FACE, 0.003), (BALL, 0.0052), (AXIS_END, 0.0033 / 2)],
)
def test_a_zone_leaves_out_the_share_that_the_manual_states(zone, outside):
    values = zone.sample(np.random.default_rng(0), 10**6)
    assert np.mean((zone.nearby(values) != values).any(axis=0)) == pytest.approx(outside, rel=0.08)


def tied(**entries):
    lengths = {name: length(10, 0.06, **entries.get("scatter", {})) for name in "ab"}
    parts = Parts(empty_recipe(0) | {"lengths": lengths} | entries, {})
    sample = parts.sample(np.random.default_rng(0), 200_000)
    return parts.off_centre("a", sample) - parts.off_centre("b", sample)


def test_matched_parts_differ_by_one_group_at_most():
    differences = tied(matches=[{"lengths": ["a", "b"], "groups": 3}], scatter={"distribution": "uniform"})
    assert (np.abs(differences).max(), differences.std()) == pytest.approx((0.02, 0.02 / np.sqrt(6)), rel=0.01)


def test_correlated_lengths_partly_cancel():
    assert tied(correlations=[("a", "b", 0.8)]).std() == pytest.approx(0.01 * np.sqrt(2 - 2 * 0.8), rel=0.01)
