import functools
import math

import numpy as np
import pytest
from scipy import stats

import tolgen as tg
from tolgen.model.features import TILT
from tolgen.solvers.sampling import streams
from tolgen.solvers.sampling.sampler import MachineSampler
from tolgen.solvers.sampling.zones import Zones

COUNT = 40_000
PROCESSES = {
    "normal": {},
    "normal, capable": {"cp": 1.67},
    "screened": {"distribution": "screened"},
    "screened, poor": {"distribution": "screened", "cp": 0.5},
    "screened, hopeless": {"distribution": "screened", "cp": 0.02},
    "uniform": {"distribution": "uniform"},
    "uniform, capable": {"distribution": "uniform", "cp": 1.33},
    "triangular": {"distribution": "triangular"},
    "triangular, capable": {"distribution": "triangular", "cp": 1.33},
}
WIDTH = 0.04


@functools.cache
def drawn():
    """Every kind of zone under every process. Drawing needs none of its kernels."""
    m = tg.Machine("zones")
    ways, total = [], 0
    for label, process in PROCESSES.items():
        t = m.tolerance(label, WIDTH, **process)
        features = [tg.Plane(t, "y", (300, 50)), tg.Sphere(t), *(tg.Cylinder(t, axis, 80) for axis in "xyz")]
        ways += [tg.Guideway(f"{label} {index}", feature) for index, feature in enumerate(features)]
        total += m.length(f"{label} length", 10, t)
        total += m.length(f"{label} shifted", 10, plus_minus=WIDTH / 2, mean_shift=-0.6, **process)
    m.tool(tg.Mount("seat", [ways]), tg.Translate(x=total))
    case = tg.Case(m)
    delta = MachineSampler(case, seed=3).draw(COUNT)
    ends = np.cumsum([len(zone.deviations) for zone in m.zones])
    return case, delta, dict(zip(m.zones, np.split(delta, ends[:-1], axis=1), strict=True))


def use_of_zone(zone, values):
    """How far out each part lies, 1 being the edge, from the geometry of its feature."""
    if zone.feature is None:
        return np.abs(values[:, 0]) / (WIDTH / 2)
    twist = np.zeros((len(values), 6))
    twist[:, [each.component for each in zone.feature.parameters]] = values
    points = {
        "plane": [(x, 0, z) for x in (-150, 150) for z in (-25, 25)],
        "sphere": [(0, 0, 0)],
        "cylinder": [end * np.eye(3)[zone.feature.axis or 0] for end in (-40, 40)],
    }[zone.kind]
    moves = [twist[:, :TILT] + np.cross(twist[:, TILT:], point) for point in points]
    return np.linalg.norm(moves, axis=2).max(axis=0) / (WIDTH / 2)


def test_draws_have_the_moments_that_analysis_uses():
    case, delta, _ = drawn()
    mean, std = case.module.deviation_mean(case.t), case.module.deviation_std(case.t)
    assert (np.abs(delta.mean(axis=0) - mean) < 4.5 * std / math.sqrt(COUNT)).all()
    assert (np.abs(delta.std(axis=0) / std - 1) < 4.5 / math.sqrt(2 * COUNT)).all()
    assert np.count_nonzero(mean) == len(PROCESSES)


def test_deviations_are_uncorrelated_within_and_between_machines():
    _, delta, _ = drawn()
    correlations = np.corrcoef(np.hstack([delta[1:], delta[:-1]]).T)
    assert np.abs(correlations - np.eye(len(correlations))).max() < 6 / math.sqrt(COUNT)


def test_bounded_draws_fill_the_true_zone_and_stay_inside():
    for zone, values in drawn()[2].items():
        tolerance = zone.tolerance
        bounded = tolerance.distribution != "normal" and tolerance.cp is None and not tolerance.mean_shift
        if bounded or tolerance.distribution == "screened":
            assert 0.9 < use_of_zone(zone, values).max() <= 1 + 1e-12, zone.name


def test_uniform_draws_are_even_over_the_zone():
    for zone, values in drawn()[2].items():
        if zone.tolerance.name == "uniform":  # the volume inside a scaled zone grows with its dimension's power
            assert stats.kstest(use_of_zone(zone, values) ** values.shape[1], "uniform").pvalue > 1e-4, zone.name


@pytest.mark.parametrize(("kind", "defective"), [("plane", 0.0030), ("cylinder", 0.0033), ("sphere", 0.0052)])
def test_normal_draws_leave_their_zones_at_the_published_rates(kind, defective):
    zones = {zone: values for zone, values in drawn()[2].items() if zone.tolerance.name == "normal"}
    outside = np.concatenate([use_of_zone(zone, values) > 1 for zone, values in zones.items() if zone.kind == kind])
    assert outside.mean() == pytest.approx(defective, abs=4 * math.sqrt(defective / len(outside)))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("normal, capable shifted", stats.norm(-0.6, 1 / (3 * 1.67))),
        ("screened shifted", stats.truncnorm(-0.4 * 3, 1.6 * 3, -0.6, 1 / 3)),
        ("screened, poor shifted", stats.truncnorm(-0.4 * 1.5, 1.6 * 1.5, -0.6, 1 / 1.5)),
        ("uniform shifted", stats.uniform(-1.6, 2)),
        ("triangular length", stats.triang(0.5, -1, 2)),
    ],
)
def test_lengths_follow_their_distributions(name, expected):
    (values,) = (values for zone, values in drawn()[2].items() if zone.name == name)
    assert stats.kstest(values[:, 0] / (WIDTH / 2), expected.cdf).pvalue > 1e-4


def test_a_machine_depends_on_the_seed_and_its_number_alone():
    case, delta, _ = drawn()
    np.testing.assert_array_equal(MachineSampler(case, seed=3).draw(7, first=1001), delta[1001:1008])
    assert not np.isin(MachineSampler(case, seed=4).draw(100), delta[:200]).any()


def test_the_normal_transform_equals_the_library_one_out_to_its_ends():
    words = [0, 2**64 - 1, 2**24, 2**63, *np.random.default_rng(0).integers(2**64, size=500, dtype=np.uint64).tolist()]
    for word in words:
        radius = math.sqrt(-2 * math.log(((word >> 24) + 0.5) / 2**40))
        angle = math.tau * ((word % 2**24 + 0.5) / 2**24 - 0.5)
        expected = (radius * math.cos(angle), radius * math.sin(angle))
        assert streams.normal_pair(np.uint64(word)) == pytest.approx(expected, abs=1e-9)


def test_normal_numbers_have_normal_tails():
    values = np.empty((400_000, 5))
    streams.fill_normal(streams.keys(0, 1)[0], 0, np.zeros(5), np.ones(5), values)
    edges = np.array([-np.inf, *np.linspace(-4.25, 4.25, 69), np.inf])
    expected = values.size * np.diff(stats.norm.cdf(edges))
    assert stats.chisquare(np.histogram(values, edges)[0], expected).pvalue > 1e-4


@pytest.mark.parametrize("process", [each for each in PROCESSES.values() if "distribution" in each])
def test_a_length_is_the_part_that_the_exact_model_makes_of_the_same_score(process):
    m = tg.Machine("one length")
    m.output("gap", m.length("a", 10, plus_minus=1, mean_shift=0.3, **process))
    case, scores = tg.Case(m), np.empty((COUNT, 1))
    streams.fill_normal(streams.keys(3, 1)[0], 0, np.zeros(1), np.ones(1), scores)
    expected = Zones(case).made(scores, np.random.default_rng(0))
    np.testing.assert_allclose(MachineSampler(case, seed=3).draw(COUNT), expected, rtol=0, atol=1e-6)
