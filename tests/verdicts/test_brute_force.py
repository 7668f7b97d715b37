"""The brute force against closed forms, since it judges everything else here."""

import math

import numpy as np
import pytest
from scipy import stats

from tests.verdicts.parts import Parts
from tests.verdicts.witnesses import RSS_TAIL, find_reach


def recipe_of(kind, **entries):
    return {
        "seed": 0,
        "requirement": {"kind": kind, "level": 3},
        **{key: {} for key in ("joints", "dimensions", "tolerances", "lengths", "floats", "measured", "landmarks")},
        **{key: [] for key in ("chain", "loads", "compensated")},
        **dict.fromkeys(("loop", "work_zero", "region", "poses", "output")),
        **entries,
    }


def length(nominal, width, **scatter):
    return {"nominal": nominal, "centre": 0.0, "width": width, "scatter": scatter}


def slide(kind, errors, stiffness=(), **entries):
    """A slide along x with the tolerance `t`, and a tool 200 above it."""
    joint = {"kind": "joint", "name": "X", "axis": "x", "carries": "tool", "errors": errors, "stiffness": stiffness}
    return recipe_of(
        kind,
        joints={"X": {"angle": False, "low": 0.0, "high": 500.0}},
        tolerances={"t": {"width": 0.02, "scatter": {}}},
        chain=[joint, {"kind": "translate", "shifts": {"z": ("mm", 200.0)}}],
        **entries,
    )


@pytest.mark.parametrize(("distribution", "skew"), [("lognormal", 1.5), ("lognormal", -0.7), ("skewed", -1.5)])
def test_lopsided_parts_have_their_mean_sigma_and_skew(distribution, skew):
    lengths = {"a": length(10, 0.06, distribution=distribution, skew=skew, cp=1.25, mean_shift=0.2)}
    (sample,) = Parts(recipe_of("sigma", lengths=lengths), {}).sample(np.random.default_rng(0), 400_000)
    assert (sample.mean(), sample.std(), stats.skew(sample)) == pytest.approx((0.006, 0.008, skew), rel=0.03)


def test_a_distance_reaches_the_points_of_rayleighs_distribution():
    lengths = {"a": length(0, 0.6), "b": length(0, 0.6)}
    sides = find_reach(
        recipe_of("limits.rss", lengths=lengths, output=("hypot", ("length", "a"), ("length", "b")))
    ).sides
    assert sides["high"].witness < stats.rayleigh.isf(RSS_TAIL, scale=0.1) < sides["high"].ceiling
    assert sides["low"].witness < -stats.rayleigh.ppf(RSS_TAIL, scale=0.1) < sides["low"].ceiling
    assert sides["high"].ceiling - sides["high"].witness < 0.05 * sides["high"].room


def test_a_wave_is_worst_half_a_wavelength_from_the_work_zero():
    wave = {"kind": "wave", "tolerance": "t", "wavelength": 613.0}
    side = find_reach(slide("worst_case", {"y": [wave]}, work_zero={"X": 37.0})).sides["high"]
    assert side.witness == pytest.approx(0.02, rel=1e-4)
    assert side.pose == pytest.approx([37 + 613 / 2], abs=3)


def test_a_load_bends_a_slide_by_its_lever_and_compensation_leaves_that_and_play():
    errors = {"x": [{"kind": "play", "tolerance": "t"}, {"kind": "known", "value": 0.05}]}
    loads = [{"force": [1000, 0, 0], "moment": [0, 1e5, 0]}]
    recipe = slide("error", errors, {"b": 4e9}, loads=loads, compensated=["X"], residual=0.1)
    bend = 200 * math.sin((1000 * 200 + 1e5) / 4e9)
    assert find_reach(recipe).sides["high"].witness == pytest.approx(0.01 + 0.005 + bend)
