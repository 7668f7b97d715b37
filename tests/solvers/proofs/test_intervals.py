"""Enclosures hold the values, slopes and bends that differences give."""

import numpy as np
import pytest

from tolgen.solvers.proofs.intervals import variables

FUNCTIONS = {
    "polynomial": lambda x, y: x * x * y - 3.0 * x + y,
    "quotient": lambda x, y: x / (3.0 + y) + 1.0 / (2.5 + x),
    "waves": lambda x, y: np.sin(5.0 * x) * np.cos(4.0 * y + x),
    "root": lambda x, y: np.sqrt(x * x + y * y + 0.1),
    "growth": lambda x, y: np.exp(x) * np.log(2.5 + y) + np.power(2.5 + x, y),
    "hyperbolic": lambda x, y: np.sinh(x) + np.cosh(y) * np.tanh(x - y),
    "arcs": lambda x, y: np.arcsin(0.4 * x) - np.arccos(0.4 * y) + np.arctan2(y, 2.5 + x),
    "kinks": lambda x, y: np.maximum(x, y) + np.absolute(x + y),
    "curve": lambda x, y: np.interp(x + 0.2 * y * y, [-0.9, -0.2, -0.1, 0.6, 1.2], [0.3, -1.0, 2.0, 0.5, 0.9]) * y,
    "step": lambda x, y: np.where(x > y, x, 2.0 + y),
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_an_enclosure_holds_every_point_of_its_box(name):
    function, random, step = FUNCTIONS[name], np.random.default_rng(0), 1e-4
    low = random.uniform(-1, 1, (200, 2))
    high = low + random.uniform(0.01, 0.8, (200, 2))
    with np.errstate(all="ignore"):
        jet = function(*variables(low, high, bent=True))
    points = low + step + random.random((50, 200, 2)) * (high - low - 2 * step)
    values = function(*points.T).T
    assert np.all((jet.value.low - 1e-12 <= values) & (values <= jet.value.high + 1e-12))
    for axis, move in enumerate(step * np.eye(2)):
        before, after = (function(*(points + way * move).T).T for way in (-1, 1))
        slopes, bends = (after - before) / (2 * step), (after - 2 * values + before) / step**2
        for enclosure, found in [(jet.slope, slopes), (jet.bend, bends)]:
            least, most = (np.broadcast_to(end, (2, 200))[axis] for end in (enclosure.low, enclosure.high))
            assert not np.any((found < least - 1e-5) | (found > most + 1e-5))
    assert np.isfinite(jet.slope.size).mean() > 0.4
