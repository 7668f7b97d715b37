import functools
import itertools
import math
import tracemalloc

import numpy as np
import pytest
import sympy
from scipy import stats

import tolgen as tg
from tests.support.machines import random_poses
from tolgen.solvers.sampling.sampler import MachineSampler
from tolgen.studies.simulation.study import simulate

pytestmark = pytest.mark.filterwarnings("error::tolgen.errors.TolgenWarning")
SURE = 0.9999


def holds(estimate, truth):
    return estimate.low <= truth <= estimate.high


@functools.cache
def dial():
    """`reading` errs by a·cos + b·sin, so its largest error over a turn is the length of (a, b). Each sigma is 0.1."""
    m = tg.Machine("dial")
    turn = m.rotary("turn", 0, math.tau)
    a, b = m.length("a", 0, plus_minus=0.3), m.length("b", 0, plus_minus=0.3)
    m.output("reading", a * sympy.cos(turn) + b * sympy.sin(turn))
    m.require("reading", limits=(-0.2, 0.2))
    return m


@functools.cache
def odd_parts():
    m = tg.Machine("odd_parts")
    m.output("square", m.length("a", 0, plus_minus=3) ** 2)
    m.output("even", m.length("b", 5, plus_minus=1, distribution="uniform"))
    m.output("shifted", m.length("c", 10, upper=0.6, lower=0, mean_shift=0.5))
    m.output("constant", m.dimension("d", 7))
    return m


def test_the_clutch_gives_the_values_that_are_not_linearised(example):
    angle = simulate(example("clutch"), samples=2_000_000, confidence=SURE).outputs["angle"]
    assert holds(angle.mean, math.radians(7.01492)) and not holds(angle.mean, math.radians(7.01839))
    assert holds(angle.sigma, math.radians(0.21841))
    assert math.degrees(angle.first_order_mean) == pytest.approx(7.01839, abs=1e-5)
    assert math.degrees(angle.first_order_sigma) == pytest.approx(0.65409 / 3, abs=1e-5)


@pytest.mark.parametrize("name", ["type1", "type2", "type3"])
def test_the_centres_agree_with_first_order(example, name):
    simulation = simulate(example(name), samples=50_000, confidence=0.999, max_poses=8)
    assert holds(simulation.tool.sigma, simulation.first_order.sigma)
    for output in simulation.outputs.values():
        assert holds(output.sigma, output.first_order_sigma) and holds(output.mean, output.first_order_mean)
        assert output.sigma.high < 1.03 * output.sigma.low


def test_every_figure_equals_that_of_the_machines_kept_in_memory(example):
    poses = random_poses(example("type1"), 5)
    case = tg.Case(example("type1"), poses=poses, requirements=tg.requirements(sigma=0.025, worst_case=0.06))
    simulation = simulate(case, samples=20_001, seed=5)
    delta = MachineSampler(case, seed=5).draw(20_001)
    points = np.array([case.module.exact(pose, delta) for pose in poses])
    errors = points - case.module.nominal(poses)[:, None]
    distances = np.linalg.norm(errors, axis=2).max(axis=0)
    passes = [distances <= 0.075, *(np.abs(errors).max(axis=0) <= 0.06).T]
    assert [each.passed.value for each in simulation.inspections] == [each.mean() for each in passes]
    assert 0.1 < simulation.passed.value == np.all(passes, axis=0).mean() < 0.9
    variances = points.var(axis=1, ddof=1)
    assert simulation.tool.sigma.value == pytest.approx(np.sqrt(variances.sum(axis=1).max()), rel=1e-9)
    assert simulation.tool.largest_distances[99].value == pytest.approx(np.percentile(distances, 99), rel=1e-3)
    for column, output in enumerate(simulation.outputs.values()):
        there = points[output.station, :, column]
        assert output.sigma.value == pytest.approx(np.sqrt(variances[:, column].max()), rel=1e-9)
        assert output.mean.value == pytest.approx(there.mean(), abs=1e-9)
        assert output.percentiles[2.5].value == pytest.approx(np.percentile(there, 2.5), abs=5e-5)


def test_yield_counts_whole_machines():
    at_one_pose = 2 * stats.norm.cdf(2) - 1
    for poses, expected in [
        ([[0]], at_one_pose),
        ([[0], [math.pi]], at_one_pose),
        ([[0], [math.pi / 2]], at_one_pose**2),
    ]:
        assert holds(simulate(tg.Case(dial(), poses=poses), confidence=SURE).passed, expected)


@pytest.mark.parametrize("poses", [None, np.linspace(0, math.tau, 50_000)[:, None]])
def test_a_few_poses_stand_for_the_travel_or_a_long_path(poses):
    simulation = simulate(tg.Case(dial(), poses=poses), confidence=SURE)
    assert holds(simulation.passed, stats.rayleigh.cdf(2))
    assert len(simulation.stations.poses) <= 48 and simulation.stations.coverage > 0.999


def test_machines_near_a_limit_are_inspected_between_the_stations():
    simulation = simulate(dial(), max_poses=3, confidence=SURE)
    assert len(simulation.stations.poses) <= 3 and holds(simulation.passed, stats.rayleigh.cdf(2))


def test_coverage_tells_what_too_few_poses_miss():
    stations = simulate(tg.Case(dial(), requirements=[]), samples=100, max_poses=1).stations
    turns = np.linspace(0, math.tau, 1000)
    expected = np.abs(np.cos(turns - stations.poses)).max(axis=0).mean()
    assert stations.coverage == pytest.approx(expected, abs=0.06) and stations.coverage < 0.95


def test_assemblies_that_cannot_close_are_counted(example):
    case = tg.Case(example("clutch"), tolerances={"te": 2.0}, requirements=tg.requirements("angle", limits=(-1, 1)))
    with pytest.warns(tg.TolgenWarning) as said:
        simulation = simulate(case, samples=5000, seed=2)
    a, c, e = (MachineSampler(case, seed=2).draw(5000) + np.array([27.645, 11.43, 50.8])).T
    cosines = (a + c) / (e - c)
    assert simulation.unclosed == np.count_nonzero(cosines > 1) > 500
    assert simulation.passed.value == np.mean(cosines <= 1)
    assert simulation.first_order.verdicts[0].exact.unassembled and not simulation.met
    assert simulation.outputs["angle"].mean.value == pytest.approx(np.arccos(cosines[cosines <= 1]).mean(), rel=1e-9)
    assert f"{simulation.unclosed:,} of 5,000 assemblies" in str(said[0].message)
    assert f"{simulation.unclosed:,} cannot be assembled" in str(simulation)


def test_it_warns_where_first_order_is_not_good_enough():
    with pytest.warns(tg.TolgenWarning, match="first order is not good enough") as said:
        outputs = simulate(odd_parts(), confidence=SURE).outputs
    assert len(said) == 2
    assert {name: each.departures for name, each in outputs.items()} == {
        "square": ("sigma", "mean", "tails"),
        "even": ("tails",),
        "shifted": (),
        "constant": (),
    }
    assert holds(outputs["square"].mean, 1) and holds(outputs["square"].sigma, math.sqrt(2))
    assert holds(outputs["square"].percentiles[97.5], stats.chi2.ppf(0.975, 1))
    assert holds(outputs["shifted"].mean, 10.45) and holds(outputs["shifted"].sigma, 0.1)
    assert outputs["constant"].mean == (7, 7, 7) and outputs["constant"].sigma == (0, 0, 0)


@pytest.mark.parametrize(
    ("output", "required", "met", "marginal"),
    [
        ("shifted", {"sigma": 0.11}, True, False),
        ("shifted", {"sigma": 0.1}, True, True),
        ("shifted", {"sigma": 0.095}, False, False),
        ("shifted", {"limits": (10.1, 10.8), "method": "rss"}, True, False),
        ("shifted", {"limits": (10.15, None), "method": "rss"}, True, True),
        ("shifted", {"limits": (None, 10.7), "method": "rss"}, False, False),
        ("shifted", {"limits": (10, 10.8)}, True, False),
        ("shifted", {"limits": (10, 10.6)}, False, False),  # it holds the zone, but 7 % of the parts leave that
        ("shifted", {"worst_case": 0.29}, False, False),
        ("square", {"sigma": 1}, False, False),  # first order says 0
        ("square", {"worst_case": 1}, False, False),
        ("square", {"worst_case": 20}, True, False),
    ],
)
def test_verdicts(output, required, met, marginal):
    with pytest.warns(tg.TolgenWarning):
        simulation = simulate(tg.Case(odd_parts(), requirements=tg.requirements(output, **required)), samples=50_000)
    assert (simulation.met, simulation.inspections[0].marginal) == (met, marginal)


@pytest.mark.parametrize("samples", [2, 5, 200])
def test_first_order_decides_where_the_sample_is_too_small(samples):
    for limit, seed in itertools.product((0.09, 0.11), range(5)):
        case = tg.Case(dial(), poses=[[0.0]], requirements=tg.requirements("reading", sigma=limit))
        simulation = simulate(case, samples=samples, seed=seed)
        assert simulation.met == (limit > 0.1) and "too few to judge first order" in str(simulation)


def test_a_seed_gives_the_same_result_on_any_number_of_threads(example):
    first, *others = (simulate(example("type1"), samples=70_003, seed=9, threads=n, max_poses=6) for n in (1, 2, 5))
    assert all(other.to_dict() == first.to_dict() for other in others)
    assert simulate(example("type1"), samples=70_003, seed=8, max_poses=6).tool.sigma != first.tool.sigma


def test_memory_does_not_grow_with_the_samples():
    case, peaks = tg.Case(dial(), poses=[[1.0]]), []
    for samples in (100, 100_000, 3_000_000):
        tracemalloc.start()
        simulate(case, samples=samples, threads=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1] < 4e6


def test_the_smallest_sample_gives_a_result():
    simulation = simulate(dial(), samples=2)
    assert simulation.to_dict()["outputs"]["reading"]["percentile_intervals"]["50"] == [None, None]
    assert "Of 2 virtual machines" in str(simulation)


@pytest.mark.parametrize(
    "option",
    [
        {"samples": 1},
        {"samples": 10.5},
        {"samples": "9"},
        {"samples": math.nan},
        {"seed": -1},
        {"threads": 0},
        {"confidence": 95},
        {"max_poses": 0},
    ],
)
def test_bad_options_are_named(option):
    with pytest.raises(tg.InputError, match=next(iter(option))):
        simulate(dial(), **option)
