import math

import numpy as np
import pytest
from scipy import stats

from tolgen.solvers.sampling.estimates import ConfidenceIntervals, Moments
from tolgen.solvers.sampling.histogram import Histogram


def histogram_of(values):
    histogram = Histogram()
    for part in np.array_split(values, 7):
        histogram.add(part)
    return histogram


@pytest.mark.parametrize("source", [stats.norm(1e3, 1e-3), stats.uniform(), stats.lognorm(1), stats.cauchy()])
def test_percentiles_equal_those_of_the_sorted_values(source):
    values = source.rvs(200_000, random_state=0)
    histogram = histogram_of(values)
    for share in (0, 0.00135, 0.025, 0.5, 0.975, 0.99865, 1):
        exact, median = np.quantile(values, [share, 0.5])
        allowed = 2e-3 * (abs(exact - median) + 0.1 * stats.iqr(values))
        assert histogram.quantile(share) == pytest.approx(exact, abs=allowed)
    edges = np.quantile(values, [0.01, 0.2, 0.7, 0.99])
    np.testing.assert_allclose(histogram.between(edges), np.histogram(values, edges)[0], atol=15)


def test_a_percentile_of_a_few_values_lies_between_its_neighbours():
    values = np.array([1.0, 2.0, 7.0, 9.0])
    histogram = Histogram()
    histogram.add(values)
    found = [histogram.quantile(share) for share in (0.1, 0.5, 0.9)]
    assert found == pytest.approx(np.quantile(values, [0.1, 0.5, 0.9]), abs=0.01)


@pytest.mark.parametrize("count", [2, 5, 20])
def test_the_sigma_of_a_small_sample_has_an_honest_interval(count):
    hits = 0
    for values in np.random.default_rng(0).normal(size=(1000, count)):
        sums = np.array([[[np.sum(values**power) for power in range(1, 5)], np.zeros(4)]])
        sigma, _ = ConfidenceIntervals(0.95).largest_sigma(Moments(sums, count, np.array([], dtype=int)), 0)
        hits += sigma.low <= 1 <= sigma.high
    assert 930 < hits < 980


def test_a_constant_has_that_value_as_every_percentile():
    assert ConfidenceIntervals(0.95).percentile(histogram_of(np.full(5000, 2.5)), 2.5) == (2.5, 2.5, 2.5)


def test_percentile_intervals_are_the_binomial_ones():
    values = np.random.default_rng(0).normal(size=3000)
    expected = stats.quantile_test(values, p=0.975).confidence_interval(0.95)
    assert ConfidenceIntervals(0.95).percentile(histogram_of(values), 97.5)[1:] == pytest.approx(expected, abs=1e-3)
    assert ConfidenceIntervals(0.95).percentile(histogram_of(values[:100]), 99.865).high == math.inf


@pytest.mark.parametrize("hits", [0, 3, 999, 1000])
def test_shares_have_exact_intervals(hits):
    assert ConfidenceIntervals(0.9).share(hits, 1000)[1:] == pytest.approx(
        stats.binomtest(hits, 1000).proportion_ci(0.9)
    )


@pytest.mark.parametrize("source", [stats.norm(0.3), stats.uniform(), stats.gamma(4)])
@pytest.mark.parametrize("stations", [1, 8])
def test_intervals_hold_the_truth_at_their_stated_rate(source, stations):
    """Eight stations with one true sigma are the worst case for the largest of them."""
    estimator, trials, hits = ConfidenceIntervals(0.9), 600, np.zeros(2)
    for values in source.rvs((trials, stations, 1000), random_state=0):
        sums = np.zeros((stations, 2, 4))
        sums[:, 0] = np.transpose(
            [values.sum(1), (values**2).sum(1), (values**2 * values).sum(1), ((values**2) ** 2).sum(1)]
        )
        moments = Moments(sums, 1000, np.array([], dtype=int))
        mean, (sigma, _) = estimator.mean(moments, 0, 0), estimator.largest_sigma(moments, 0)
        hits += [mean.low <= source.mean() <= mean.high, sigma.low <= source.std() <= sigma.high]
    assert 0.86 < hits[0] / trials < 0.94
    assert 0.86 < hits[1] / trials < (0.94 if stations == 1 else 0.995)
