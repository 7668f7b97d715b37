"""The map from scores to parts, against moments in closed form."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

from tolgen.model.shapes import DISC, INTERVAL, PLANE, SPHERE, Shape, cylinder
from tolgen.model.zones import Scatter
from tolgen.solvers.sampling.zones import ZoneGroup

COUNT = 200_000
# Each shape, with its number of ends, their dimension and the p of their norm.
SHAPES = {
    "length": (INTERVAL, 1, 1, 2),
    "wave": (DISC, 1, 2, 2),
    "sphere": (SPHERE, 1, 3, 2),
    "plane": (PLANE, 1, 3, 1),
    "cylinder": (cylinder(1), 2, 2, 2),
    "left-handed cylinder": (cylinder(-1), 2, 2, 2),
    "ball in five dimensions": (Shape("ball", 4.0, (tuple(map(tuple, np.eye(5, dtype=int))),)), 1, 5, 2),
    "octahedron in six": (Shape("octahedron", 9.0, (tuple(map(tuple, np.eye(6, dtype=int))),), round=False), 1, 6, 1),
}


def made(shape, distribution, scale, offset=0.0, skew=0.0):
    random = np.random.default_rng(0)
    group = ZoneGroup(shape, Scatter(distribution, offset, scale, math.nan, math.nan, skew), np.empty(0))
    return group.made(random.normal(size=(COUNT, shape.size)), random)


def assert_mean(values, expected):
    assert (np.abs(values.mean(axis=0) - expected) <= 4.5 * values.std(axis=0) / math.sqrt(COUNT) + 1e-12).all()


def assert_moments(points, second, fourth):
    assert_mean(points, 0.0)
    assert_mean(points**2, second)
    assert_mean(points**4, fourth)
    for first, other in itertools.combinations(points.T, 2):
        assert_mean(first * other, 0.0)


def mean_of(count, second, fourth):
    """The moments of the mean of so many independent, symmetric numbers."""
    return second / count, (fourth + 3 * (count - 1) * second**2) / count**3


@pytest.mark.parametrize(("distribution", "averaged"), [("uniform", 1), ("triangular", 2)])
@pytest.mark.parametrize("name", SHAPES)
def test_uniform_and_triangular_parts_have_the_moments_of_their_zone(name, distribution, averaged):
    shape, ends, axes, p = SHAPES[name]
    # Dirichlet's integral gives a coordinate's moments in the unit ball. A parameter is the mean over the ends.
    second, fourth = (
        math.gamma((k + 1) / p) / math.gamma(1 / p) * math.gamma(axes / p + 1) / math.gamma((axes + k) / p + 1)
        for k in (2, 4)
    )
    points = made(shape, distribution, 0.8) / 0.8
    assert_moments(points, *mean_of(ends * averaged, second, fourth))
    assert shape.contains(points * (1 - 1e-12)).all()


@pytest.mark.parametrize("name", SHAPES)
def test_normal_parts_have_normal_moments(name):
    assert_moments(made(SHAPES[name][0], "normal", 0.3), 0.3**2, 3 * 0.3**4)


@pytest.mark.parametrize("sigma", [0.25, 0.6, 0.8, 10.0])
@pytest.mark.parametrize("name", [name for name, (*_, p) in SHAPES.items() if p == 2])
def test_screened_parts_in_round_zones_have_the_moments_of_a_cut_off_normal(name, sigma):
    shape, ends, axes, _ = SHAPES[name]
    variance = ends * sigma**2  # of a coordinate of an end, before screening
    kept, with_second, with_fourth = stats.chi2.cdf(1 / variance, [axes, axes + 2, axes + 4])
    moments = variance * with_second / kept, 3 * variance**2 * with_fourth / kept
    assert_moments(made(shape, "screened", sigma), *mean_of(ends, *moments))


@pytest.mark.parametrize("sigma", [0.25, 0.6, 0.8, 10.0])
def test_screened_planes_have_the_moments_of_a_cut_off_normal(sigma):
    # Gauss-Legendre quadrature over one eighth of the octahedron, as a collapsed cube.
    nodes, weights = np.polynomial.legendre.leggauss(20)
    x, v, w = np.meshgrid(*[(nodes + 1) / 2] * 3, indexing="ij")
    y, z = (1 - x) * v, (1 - x) * (1 - v) * w
    volumes = np.einsum("i,j,k->ijk", weights, weights, weights) * (1 - x) ** 2 * (1 - v)
    density = volumes * np.exp(-(x**2 + y**2 + z**2) / (2 * sigma**2))
    assert_moments(made(PLANE, "screened", sigma), *(np.average(x**k, weights=density) for k in (2, 4)))


@pytest.mark.parametrize(("distribution", "skew"), [("lognormal", 0.8), ("skewed", -1.0), ("either side", 0.0)])
def test_other_lengths_have_their_mean_sigma_and_skew(distribution, skew):
    standard = (made(INTERVAL, distribution, 0.3, 0.2, skew) - 0.2) / 0.3
    assert_mean(standard ** np.arange(1, 4), [0.0, 1.0, skew])


@pytest.mark.parametrize("name", SHAPES)
def test_scores_along_a_ray_move_a_uniform_part_from_the_centre_to_the_edge(name):
    shape = SHAPES[name][0]
    scores = np.linspace(0, 9, 50)[:, None] * np.resize([1.0, -0.8], shape.size)
    points = ZoneGroup(shape, Scatter("uniform", 0.0, 1.0, 0.0, math.nan), np.empty(0)).made(scores, None)
    assert not points[0].any()
    assert (np.diff(np.linalg.norm(points[:25], axis=1)) > 0).all()
    assert list(shape.contains(np.outer([0.999, 1.001], points[-1]))) == [True, False]
