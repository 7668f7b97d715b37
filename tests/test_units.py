"""Units against the definitions in scipy."""

import math

import numpy as np
import pytest
from scipy import constants

from tolgen import units

METRES = {"mm": 1e-3, "µm": constants.micron, "cm": 1e-2, "m": 1, "in": constants.inch, "thou": constants.mil}
METRES |= {"ft": constants.foot, "µin": 1e-6 * constants.inch}
RADIANS = {"deg": constants.degree, "rad": 1, "mrad": 1e-3, "µrad": 1e-6}
RADIANS |= {"arcmin": constants.arcmin, "arcsec": constants.arcsec}


def test_every_pair_of_units_converts_as_scipy_defines_them():
    assert set(units.SPELLINGS.values()) == {*METRES, *RADIANS}
    for sizes in (METRES, RADIANS):
        for written in sizes:
            for wanted in sizes:
                assert units.factor(written, wanted) == pytest.approx(sizes[written] / sizes[wanted], rel=1e-14, abs=0)


def test_a_fine_unit_is_an_exact_power_of_ten():
    assert [units.factor(unit, fine) for unit, fine in units.FINE_UNIT.items()] == [1e3, 1e6, 1e6]


@pytest.mark.parametrize(("written", "wanted", "words"), [("mm", "deg", "an angle"), ("rad", "in", "a length")])
def test_a_length_does_not_convert_to_an_angle(written, wanted, words):
    with pytest.raises(ValueError, match=words):
        units.factor(written, wanted)


def test_only_angles_change_when_they_are_shown_to_the_last_bit():
    poses = np.random.default_rng(0).normal(size=(100, 2))
    shown = poses * units.shown_factors([False, True])
    assert shown.tolist() == [[length, math.degrees(angle)] for length, angle in poses]
    assert units.from_shown(poses, True).tolist() == np.radians(poses).tolist()
    assert units.shown(2.5, False) == units.from_shown(2.5, False) == 2.5
