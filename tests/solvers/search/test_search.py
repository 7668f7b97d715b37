import itertools
import math
import tracemalloc

import numpy as np
import pytest
import sympy

import tolgen as tg
from tests.support.travel import bowl, crank, crank_by_hand, evolved_maximum, sampled_poses
from tolgen.case import UnreachablePose
from tolgen.solvers.search.measures import Measure, extreme
from tolgen.solvers.search.state import Status
from tolgen.solvers.search.worst import PoseSearch

SIGMA = Measure("sigma")


def worst(case, measure, t=None):
    return PoseSearch(case, [measure]).worst(t)[0]


def random_tolerances(case, seed):
    return case.t * np.exp(np.random.default_rng(seed).uniform(-2, 2, len(case.t)))


@pytest.mark.parametrize("name", ["type1", "type2", "arm"])
@pytest.mark.parametrize("seed", range(3))
def test_no_optimiser_finds_a_larger_sigma(example, name, seed):
    case = tg.Case(example(name))
    t = random_tolerances(case, seed)
    found = worst(case, SIGMA, t)
    assert found.value == pytest.approx(case.module.sigma(found.pose, t), rel=1e-13)
    assert np.all((case.travel[:, 0] <= found.pose) & (found.pose <= case.travel[:, 1]))
    assert evolved_maximum(lambda q: case.module.sigma(q, t), case, seed) <= found.value * (1 + 1e-11)


@pytest.mark.parametrize("seed", range(6))
def test_no_optimiser_finds_a_larger_worst_case(example, seed):
    case, output = tg.Case(example("type2")), seed % 3
    t = random_tolerances(case, seed)
    found = worst(case, Measure("worst_case", output), t)
    assert found.value == pytest.approx(case.module.worst_case(found.pose, t)[output], rel=1e-13)
    assert evolved_maximum(lambda q: case.module.worst_case(q, t)[:, output], case, seed) <= found.value * (1 + 1e-11)


def test_the_worst_pose_of_type2_lies_between_grid_points(example):
    case = tg.Case(example("type2"))
    grid = np.array(list(itertools.product(*np.linspace(*case.travel.T, 5).T)))
    found = worst(case, SIGMA)
    assert found.value > case.module.sigma(grid, case.t).max() * (1 + 1e-7)
    assert len(found.ties) == 7
    assert case.module.sigma(found.ties, case.t) == pytest.approx(found.value, rel=1e-9)


@pytest.mark.parametrize("apart", [0.001, 0.004, 0.02])
def test_a_twin_peak_nearer_than_the_seeds_is_found(apart):
    # Two humps, `apart` radians from each other, on either side of a kink.
    m = tg.Machine("twins")
    C = m.rotary("C", -math.pi, math.pi)
    a, b = m.length("a", 1, plus_minus=1), m.length("b", 1, plus_minus=1)
    m.output("out", a * (2 + sympy.cos(C - m.dimension("top", 0))) + b * sympy.sin(C - m.dimension("kink", 0)))
    case, turns = tg.Case(m, tolerances={"b": apart}), np.linspace(-0.05, 0.05, 100_001)
    for top in np.linspace(0, 0.016, 9):
        for kink in (top - apart / 20, top + apart / 20):
            found = worst(case.replace(dimensions={"top": top, "kink": kink}), Measure("worst_case"))
            assert found.value == pytest.approx(
                (2 + np.cos(turns - top) + apart / 2 * abs(np.sin(turns - kink))).max(), rel=1e-11
            )


def test_a_joint_that_makes_no_difference_is_held_at_zero(example):
    case = tg.Case(example("type1"))
    found = worst(case, SIGMA)
    assert found.pose[4] == 0
    turned = np.column_stack([np.tile(found.pose[:4], (50, 1)), np.linspace(-3, 3, 50)])
    assert case.module.sigma(turned, case.t) == pytest.approx(found.value, rel=1e-13)


def test_a_few_peaks_stand_for_a_level_ridge(example):
    """With its wrist straight, the stretched arm is as far off at any roll of its forearm."""
    case = tg.Case(example("arm"))
    found = worst(case, SIGMA)
    rolled = np.tile(found.pose, (50, 1))
    rolled[:, 4] = np.linspace(*case.travel[4], 50)
    assert case.module.sigma(rolled, case.t) == pytest.approx(found.value, rel=1e-10)
    assert found.value >= case.module.sigma(sampled_poses(case, 100_000), case.t).max()
    assert len(found.peaks) < 40


def test_many_turns_of_a_joint_are_no_worse_than_one(example):
    case = tg.Case(example("type2"))
    for turns in (3, 200):
        wound = case.replace(travel={"C": (-turns * math.pi, turns * math.pi)})
        assert worst(wound, SIGMA).value == pytest.approx(worst(case, SIGMA).value, rel=1e-11)


def test_joints_without_travel_stay_put(example):
    case = tg.Case(example("type2"))
    pose = dict(zip(case.machine.joints, [10, -20, 30, 0.4, 0.5], strict=True))
    still = case.replace(travel={name: (value, value) for name, value in pose.items()})
    assert worst(still, SIGMA).pose.tolist() == list(pose.values())
    turning = still.replace(travel={"C": (-3, 3)})
    line = np.linspace(*turning.travel.T, 200_001)
    assert worst(turning, SIGMA).value == pytest.approx(case.module.sigma(line, case.t).max(), rel=1e-9)


def test_tolerances_of_zero_give_zero(example):
    case = tg.Case(example("type2"))
    assert worst(case, SIGMA, 0 * case.t).value == 0


def test_a_chain_of_thirty_joints_is_worst_when_stretched_out():
    m = tg.Machine("snake")
    drive = m.tolerance("drive", 6e-4, angle=True)
    bends = np.random.default_rng(0).uniform(-2, 2, 30)
    joints = [tg.Revolute(m.rotary(f"q{k}", -3, 3), "z", drive=drive) for k in range(30)]
    m.tool(*([joint, tg.Rotate("z", bend), tg.Translate(x=10)] for joint, bend in zip(joints, bends, strict=True)))
    with pytest.warns(tg.TolgenWarning, match="30 joints"):
        found = worst(tg.Case(m), SIGMA)
        again = PoseSearch(tg.Case(m), [SIGMA], near=found).worst(np.array([3e-4]))[0]
    assert again.value == pytest.approx(found.value / 2, rel=1e-11)
    assert found.value == pytest.approx(1e-4 * 10 * math.sqrt(sum(k * k for k in range(31))), rel=1e-11)
    assert found.pose[1:] == pytest.approx(-bends[1:], abs=1e-4)


@pytest.mark.parametrize(
    ("dimensions", "gain"),
    [
        pytest.param({"a": 1, "b": -2, "c": 2}, 5, id="corner of the box"),
        pytest.param({"bend": 1, "focus": 0.13}, 0, id="inside"),
        pytest.param({"a": 1, "b": -2, "c": 2, "ball": 0.7}, 2.1, id="on the ball"),
        pytest.param({"a": 1, "b": 0.01, "ball": 1}, math.hypot(1, 0.01), id="near where the ball touches the box"),
        pytest.param({"a": 3, "b": 0.4, "c": 0.3, "ball": 1.2}, 3 + 0.5 * math.sqrt(0.44), id="ball and face"),
        pytest.param({"a": 3, "b": 3, "c": 0.3, "ball": 1.5}, 6 + 0.3 * 0.5, id="ball and edge"),
        pytest.param({"a": 2, "b": 1, "c": 1, "ball": 0.9, "plane": -9}, 0.9 * math.sqrt(1.5), id="ball and plane"),
        pytest.param({"bend": 1, "focus": 0.1, "hole": 0.8}, -0.25, id="rim of the hole"),
        pytest.param({"a": 1, "b": -2, "c": 2, "ball": 0.5001, "hole": 0.5}, 1.5003, id="thin shell"),
        pytest.param({"a": 1, "b": -2, "c": 2, "ball": 0.02}, 0.06, id="smaller than a cell of the grid"),
    ],
)
def test_a_region_s_maximum_matches_its_closed_form(dimensions, gain):
    case = tg.Case(bowl(), dimensions=dimensions, travel={"Z": (-1, 1.0 if dimensions.get("ball") != 0.02 else 0.87)})
    found = worst(case, Measure("std"))
    assert found.value == pytest.approx(10 + gain, abs=1e-10)
    assert np.all(case.module.region(found.pose, dimensions=dimensions) <= 0)


def test_an_empty_region_is_an_error():
    with pytest.raises(tg.InputError, match="workspace is empty"):
        worst(tg.Case(bowl(), dimensions={"hole": 2}), Measure("std"))


def test_the_delta_is_worst_on_the_rim_of_its_cylinder(example):
    case = tg.Case(example("delta"))
    found = worst(case, SIGMA)
    assert math.hypot(*found.pose[:2]) == pytest.approx(500, abs=1e-8)
    bearing = math.atan2(found.pose[1], found.pose[0]) + np.append(
        np.linspace(0, math.tau, 2000), np.linspace(-0.01, 0.01, 2000)
    )
    rim = np.column_stack([500 * np.cos(bearing), 500 * np.sin(bearing), np.full(4000, -1250)])
    assert case.module.sigma(rim, case.t).max() == pytest.approx(found.value, rel=1e-10)
    inside = (poses := sampled_poses(case, 20_000))[np.hypot(*poses[:, :2].T) <= 500]
    assert case.module.sigma(inside, case.t).max() < found.value


def test_an_unreachable_pose_of_the_workspace_is_named(example):
    case = tg.Case(example("delta"), travel={"Z": (-1800, -950)})
    with pytest.raises(UnreachablePose, match=r"cannot close at X = .* mm, Y = .* mm, Z = -1\d+") as caught:
        worst(case, SIGMA)
    assert np.isnan(case.module.sigma(caught.value.pose, case.t))
    assert math.hypot(*caught.value.pose[:2]) <= 500


@pytest.mark.parametrize("curve", [0, 0.3])
def test_a_pole_is_singular_although_no_pose_gives_nan(curve):
    m = tg.Machine("lever")
    X, Y = m.linear("X", -1, 1), m.linear("Y", -1, 1)
    m.output("ratio", m.length("arm", 1, plus_minus=0.1) / (X + m.dimension("curve", 0) * Y**2 - 0.12345))
    case = tg.Case(m, dimensions={"curve": curve})
    with pytest.raises(UnreachablePose) as caught:
        worst(case, Measure("std"))
    assert caught.value.pose[0] + curve * caught.value.pose[1] ** 2 == pytest.approx(0.12345, abs=1e-7)
    beside = worst(case.replace(travel={"X": (0.12346, 1)}), Measure("std"))
    assert beside.value == pytest.approx(0.1 / 3 / 1e-5, rel=1e-8)


def test_an_unreachable_stretch_between_the_seeds_is_found():
    # The rod is too short over about a hundredth of a degree.
    case = tg.Case(crank(), dimensions={"rod": 30.02 - 1e-7})
    with pytest.raises(UnreachablePose, match=r"turn = (78\.5|-101\.4)"):
        worst(case, Measure("std"))


@pytest.mark.parametrize("method", ["worst_case", "rss"])
@pytest.mark.parametrize("side", [1, -1])
def test_extremes_include_the_centre_and_its_drift(method, side):
    case = tg.Case(crank())
    centre, mean, sigma, reach = crank_by_hand(np.linspace(-np.pi, np.pi, 1_000_001), case.t)
    expected = side * mean + 3 * sigma if method == "rss" else side * centre + reach
    assert worst(case, extreme(0, side, tg.Requirement("y", "limits", 1, method=method))).value == pytest.approx(
        expected.max(), abs=1e-9
    )


def test_given_poses_are_all_searched_without_a_copy(example, monkeypatch):
    monkeypatch.setattr("tolgen.solvers.search.engine.LONG_BATCH", 1)  # so the first search loads the compiled code
    case = tg.Case(example("type2"))
    case = case.replace(poses=sampled_poses(case, 500_003))
    search, sigmas = PoseSearch(case, [SIGMA]), case.module.sigma(case.poses.values, case.t)
    search.worst()
    tracemalloc.start()
    (found,) = search.worst()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.value == pytest.approx(sigmas.max(), rel=1e-14)
    assert found.pose.tolist() == case.poses.values[found.index].tolist()
    assert sigmas[found.index] == pytest.approx(found.value, rel=1e-14)
    assert peak < 100_000


def test_the_first_unreachable_pose_of_a_toolpath_is_named_by_its_line():
    turns = np.zeros((1000, 1))
    turns[[700, 900]] = 1.4
    poses = tg.Poses(turns, np.arange(1000) + 11, "part.nc")
    with pytest.raises(UnreachablePose, match=r"turn = 80\.2141 deg \(line 711 of part\.nc\)"):
        worst(tg.Case(crank(), dimensions={"rod": 20}, poses=poses), Measure("std"))


def test_a_batch_gives_each_configuration_its_own_status():
    case = tg.Case(crank())
    cases = [case.replace(dimensions={"rod": rod}) for rod in (80, 20, 50)]
    status, values, poses = PoseSearch(case, [Measure("std")]).worst_many(np.array([each.parameters for each in cases]))
    assert status.tolist() == [Status.OPTIMAL, Status.UNREACHABLE, Status.OPTIMAL]
    assert values[[0, 2], 0].tolist() == [worst(cases[k], Measure("std")).value for k in (0, 2)]
    assert np.isnan(values[1, 0])
    assert 30 * abs(math.sin(poses[1, 0, 0] + 0.2)) > 20


def test_arrays_of_the_wrong_shape_are_refused():
    with pytest.raises(tg.InputError, match=r"t must have the shape \(3,\)"):
        worst(tg.Case(crank()), Measure("std"), np.ones(2))
