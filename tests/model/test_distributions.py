import numpy as np
import pytest
from scipy import optimize, stats

import tolgen as tg
from tolgen.solvers.sampling.sampler import MachineSampler
from tolgen.sweeps.fingerprint import case_fingerprint

PARTS = 10.02 + np.random.default_rng(1).gamma(3, 0.02, 60)
SHARES = np.array([1e-15, 1e-9, 1e-4, 0.2, 0.5, 0.7])


def scatter(**options):
    m = tg.Machine("m")
    m.length("a", 10, upper=0.3, lower=-0.1, **options)
    return m.scatter(m.zones[0])


def lognormal(skew, mean, sigma):
    spread = optimize.brentq(lambda s: stats.lognorm.stats(s, moments="s") - skew, 1e-3, 3, xtol=1e-15)
    scale = sigma / stats.lognorm.std(spread)
    return stats.lognorm(spread, mean - scale * stats.lognorm.mean(spread), scale)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"cp": 2, "mean_shift": 0.25}, stats.norm(0.25, 1 / 6)),
        ({"distribution": "uniform", "mean_shift": 0.1}, stats.uniform(-0.9, 2)),
        ({"distribution": "triangular"}, stats.triang(0.5, -1, 2)),
        ({"distribution": "screened", "mean_shift": 0.5}, stats.truncnorm(-4.5, 1.5, 0.5, 1 / 3)),
        ({"distribution": "screened", "cp": 4}, stats.truncnorm(-12, 12, 0, 1 / 12)),
        ({"distribution": "lognormal", "skew": 1.2, "mean_shift": -0.2}, lognormal(1.2, -0.2, 1 / 3)),
        ({"distribution": "skewed", "skew": 1, "cp": 2}, stats.gamma(4, -1 / 3, 1 / 12)),
    ],
)
def test_quantiles_far_into_both_tails(options, expected):
    found = scatter(**options)
    assert (found.mean, found.std) == pytest.approx((expected.mean(), expected.std()))
    assert found.quantile(SHARES) == pytest.approx(expected.ppf(SHARES), abs=1e-9)
    if options == {"distribution": "screened", "cp": 4}:  # scipy loses this upper tail
        assert found.quantile(1 - SHARES) == pytest.approx(-expected.ppf(1 - (1 - SHARES)), abs=1e-9)
    else:
        assert found.quantile(1 - SHARES) == pytest.approx(expected.isf(1 - (1 - SHARES)), abs=1e-9)
    assert found.quantile([0, 1]) == pytest.approx(expected.support())
    assert found.quantile(0.5) == pytest.approx(expected.median())


@pytest.mark.parametrize("distribution", ["lognormal", "skewed"])
def test_a_negative_skew_is_the_mirror_image(distribution):
    left, right = (scatter(distribution=distribution, skew=skew) for skew in (-2, 2))
    assert left.quantile(1 - SHARES) == pytest.approx(-right.quantile(1 - (1 - SHARES)))


def test_a_measured_distribution_has_the_parts_mean_sigma_and_shape():
    found = scatter(samples=PARTS)
    sizes = 10.1 + 0.2 * found.quantile((np.arange(400_000) + 0.5) / 400_000)
    assert sizes.mean() == pytest.approx(PARTS.mean(), abs=1e-6)
    assert sizes.std() == pytest.approx(PARTS.std(ddof=1), rel=1e-4)
    assert (10.1 + 0.2 * found.mean, 0.2 * found.std) == pytest.approx((PARTS.mean(), PARTS.std(ddof=1)))
    assert stats.ks_2samp(sizes, PARTS).statistic < 0.07
    assert np.all(np.diff(sizes) >= 0)
    assert sizes[0] < PARTS.min() < PARTS.max() < sizes[-1]


def test_sampled_machines_follow_the_lopsided_distributions():
    m = tg.Machine("lopsided")
    lengths = [
        m.length("flat", 0, plus_minus=0.3, distribution="uniform"),
        m.length("log", 5, plus_minus=0.3, distribution="lognormal", skew=1.5, mean_shift=0.2),
        m.length("gamma", 5, plus_minus=0.6, distribution="skewed", skew=-1, cpk=2),
        m.length("parts", 10, plus_minus=0.3, samples=PARTS),
    ]
    m.output("gap", sum(lengths))
    sampler = MachineSampler(tg.Case(m))
    flat, log, gamma, parts = sampler.draw(20_000).T
    assert stats.kstest(flat, stats.uniform(-0.3, 0.6).cdf).pvalue > 0.001
    assert stats.kstest(log, lognormal(1.5, 0.06, 0.1).cdf).pvalue > 0.001
    assert stats.kstest(gamma, stats.pearson3(-1, 0, 0.1).cdf).pvalue > 0.001
    assert (10 + parts.mean(), parts.std()) == pytest.approx((PARTS.mean(), PARTS.std(ddof=1)), abs=1e-3)
    assert sampler.draw(1, first=7)[0, 1:] == pytest.approx([log[7], gamma[7], parts[7]])
    assert m.tolerances["parts"].fixed


@pytest.mark.parametrize(
    ("options", "cp"),
    [
        ({"cpk": 1.33}, 1.33),
        ({"cpk": 1.5, "mean_shift": -0.25}, 2),
        ({"cp": 2, "cpk": 1.5, "mean_shift": 0.25}, 2),
        ({"cp": 1.67, "cpk": 1.33, "mean_shift": 0.2}, 1.6625),
    ],
)
def test_cpk_sets_the_sigma(options, cp):
    assert scatter(**options).std == pytest.approx(1 / (3 * cp))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"distribution": "lognormal"}, "needs a skew"),
        ({"distribution": "skewed", "skew": 0}, "from 0.01 to 10"),
        ({"skew": 1}, "only a 'lognormal' or a 'skewed'"),
        ({"distribution": "measured"}, "as samples"),
        ({"samples": PARTS[:9]}, "at least 10"),
        ({"samples": [10.1] * 10}, "all alike"),
        ({"samples": PARTS - 10}, "outside it"),
        ({"samples": PARTS, "cp": 1}, "leave those out"),
        ({"samples": "parts.csv"}, "list of numbers"),
        ({"cp": 2, "cpk": 1.5}, "which way"),
        ({"cp": 1, "cpk": 1.5}, "above its Cp"),
        ({"cp": 2, "cpk": 1.5, "mean_shift": 0.1}, "Cpk of 1.8, not 1.5"),
    ],
)
def test_a_process_that_is_not_fully_or_consistently_stated_is_refused(options, message):
    with pytest.raises(tg.InputError, match=message):
        scatter(**options)


def test_a_feature_takes_no_lopsided_distribution():
    m = tg.Machine("m")
    face = tg.Plane(m.tolerance("t", 0.1, distribution="skewed", skew=1), "z", (10, 10))
    with pytest.raises(tg.InputError, match="a plane cannot take"):
        m.tool(tg.Mount("seat", [[tg.Guideway("a", face)]]))


def test_a_checkpoint_knows_the_shape_and_the_margin():
    def fingerprint(margin=None, **options):
        m = tg.Machine("m")
        m.output("gap", m.length("a", 10, plus_minus=0.3, **options))
        m.require("gap", limits=(9, 11), method="rss", sigma_level=margin)
        return tuple(case_fingerprint(tg.Case(m)).values())

    skews = [fingerprint(distribution="skewed", skew=skew) for skew in (1, 2)]
    assert len({fingerprint(), fingerprint(3), fingerprint(4), *skews}) == 4
