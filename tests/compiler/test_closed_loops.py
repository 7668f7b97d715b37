"""Closed loops against the reference values and separately written solvers."""

import numpy as np
import pytest
import sympy
from scipy.optimize import fsolve
from scipy.spatial.transform import Rotation

import tolgen as tg
from tests.support.machines import DELTA, EXAMPLES, assert_close, example, random_poses
from tolgen.compiler.expand import expand


@pytest.mark.parametrize("name", ["delta", "delta_centroid"])
def test_deltas_match_the_reference(name):
    module, t = tg.kernels(example(name)), np.full(7, 0.02)
    for expected in DELTA:
        np.testing.assert_allclose(module.std(expected["pose"], t), expected[name], rtol=1e-8)
        np.testing.assert_allclose(module.sigma(expected["pose"], t), np.linalg.norm(expected[name]), rtol=1e-8)


def test_a_pose_out_of_reach_gives_nan_and_spares_its_neighbours():
    module = tg.kernels(example("delta"))
    found = module.std([DELTA[0]["pose"], [0, 0, -2500], [np.nan, 0, -1000], DELTA[1]["pose"]], np.full(7, 0.02))
    assert np.isnan(found[1:3]).all()
    np.testing.assert_allclose(found[[0, 3]], [DELTA[0]["delta"], DELTA[1]["delta"]], rtol=1e-8)


@pytest.mark.parametrize("scale", [0.4, 3])
def test_dimensions_may_move_the_whole_workspace(scale):
    module, t = tg.kernels(example("delta")), np.full(7, 0.02)
    t[:3] = 0  # the motors' own sizes do not scale
    q = random_poses(example("delta"), 20)
    scaled = {name: scale * value for name, value in module.DEFAULTS.items()}
    np.testing.assert_allclose(module.std(scale * q, t, scaled), module.std(q, t), rtol=1e-11, equal_nan=False)


def test_the_clutch_matches_the_textbook_and_its_closed_form():
    module, t = tg.kernels(example("clutch")), [0.025, 0.02, 0.1]
    assert np.degrees(module.nominal()[0]) == pytest.approx(7.01839, abs=5e-6)
    assert module.jacobian()[0] == pytest.approx([-0.207877, -0.414196, 0.206319], abs=5e-7)
    assert np.degrees(module.worst_case(t)[0]) == pytest.approx(0.97726, abs=5e-6)
    assert np.degrees(3 * module.std(t=t)[0]) == pytest.approx(0.65409, abs=5e-6)
    delta = np.random.default_rng(0).normal(size=(500, 3)) * 0.1
    a, c, e = (delta + np.array([27.645, 11.43, 50.8])).T
    with np.errstate(invalid="ignore"):
        expected = np.arccos((a + c) / (e - c))
    assert 0 < np.isnan(expected).sum() < 100
    np.testing.assert_allclose(module.exact(delta)[:, 0], expected, rtol=1e-10)


def hexapod_forward(q, delta):
    """The tool's position and turn error, by a general root finder on the six strut lengths."""

    def ring(radius, degrees):
        turns = Rotation.from_euler("z", np.reshape(degrees, (-1, 1)), degrees=True)
        return turns, turns.apply([radius, 0, 0])

    def ball_errors(joint):
        return np.array(
            [
                [delta.get(f"{joint}{n}.ball.base.{a}", 0) - delta.get(f"{joint}{n}.ball.moving.{a}", 0) for a in "xyz"]
                for n in range(1, 7)
            ]
        )

    def attitude(pose):
        return Rotation.from_euler("xyz", pose[3:])

    def struts(pose, feet, heads):
        return np.linalg.norm(attitude(pose).apply(heads) + pose[:3] - feet, axis=1)

    foot_frames, feet = ring(450, [-10, 10, 110, 130, 230, 250])
    head_frames, heads = ring(250, [-50, 50, 70, 170, 190, 290])
    lengths = struts(q, feet, heads) + [delta.get(f"strut{n}", 0) for n in range(1, 7)]
    feet, heads = feet + foot_frames.apply(ball_errors("foot")), heads + head_frames.apply(ball_errors("head"))
    real = (
        q
        + fsolve(lambda offset: struts(q + offset, feet, heads) - lengths, np.zeros(6), xtol=1e-13, full_output=True)[0]
    )
    return np.concatenate(
        [real[:3] + attitude(real).apply([0, 0, 120]), (attitude(real) * attitude(q).inv()).as_rotvec()]
    )


def test_the_hexapod_matches_a_separate_forward_solve():
    module = tg.kernels(example("hexapod"))
    (q,) = random_poses(example("hexapod"), 1)
    step = 0.01
    slopes = [(hexapod_forward(q, {n: step}) - hexapod_forward(q, {n: -step})) / (2 * step) for n in module.DEVIATIONS]
    assert_close(module.jacobian(q)[:3], np.transpose(slopes)[:3], 1e-8)
    assert_close(module.jacobian(q)[3:], np.transpose(slopes)[3:], 1e-8)
    delta = np.random.default_rng(1).normal(size=len(module.DEVIATIONS))
    expected = hexapod_forward(q, dict(zip(module.DEVIATIONS, delta, strict=True)))
    np.testing.assert_allclose(module.exact(q, delta), expected, atol=1e-10)


@pytest.fixture(scope="module")
def four_bars():
    """Two four-bar loops on one crank, alike but for their guesses, which pick opposite branches."""
    m = tg.Machine("four_bars")
    crank = m.rotary("crank", 0, tg.deg(360))
    ground = m.dimension("ground", 100)
    a, b, c = (m.length(name, size, plus_minus=0.03) for name, size in {"a": 40, "b": 120, "c": 80}.items())
    for name, side in {"open": 1, "crossed": -1}.items():
        coupler = m.unknown(f"{name} coupler", side * 0.5, angle=True)
        rocker = m.unknown(f"{name} rocker", side * 1.3, angle=True)
        for part, offset in ((sympy.cos, ground), (sympy.sin, 0)):
            m.close(sympy.Eq(a * part(crank) + b * part(coupler), offset + c * part(rocker)))
        m.output(name, rocker, angle=True)
    return tg.kernels(m)


def rocker_angles(crank, ground=100, a=40, b=120, c=80):
    pin = a * np.exp(1j * crank) - ground
    with np.errstate(invalid="ignore"):
        opening = np.arccos((abs(pin) ** 2 + c**2 - b**2) / (2 * abs(pin) * c))
    return np.exp(1j * np.stack([np.angle(pin) - opening, np.angle(pin) + opening], axis=1))


@pytest.mark.parametrize("ground", [100, 81, 159, 20])
def test_each_loop_stays_on_its_branch_all_the_way_round(four_bars, ground):
    crank = np.random.default_rng(0).uniform(-7, 14, 2000)
    dimensions = {"ground": ground} | ({"a": 90} if ground == 20 else {})
    found = four_bars.nominal(crank[:, None], dimensions)
    np.testing.assert_allclose(np.exp(1j * found), rocker_angles(crank, **dimensions), atol=1e-11, equal_nan=False)


def test_a_crank_that_cannot_turn_fully_gives_nan_beyond_its_limit(four_bars):
    limit = np.arccos((170**2 + 40**2 - 200**2) / (2 * 170 * 40))
    crank = np.array([0.3, limit - 1e-5, limit, limit + 1e-5, 3])
    found = four_bars.nominal(crank[:, None], {"ground": 170})
    np.testing.assert_allclose(np.exp(1j * found[:2]), rocker_angles(crank[:2], 170), atol=1e-9)
    assert np.isnan(found[2:]).all()


def test_a_crank_at_a_million_radians(four_bars):
    np.testing.assert_allclose(np.exp(1j * four_bars.nominal([[1e6]])), rocker_angles(np.array([1e6])), atol=1e-9)


def test_a_hole_in_the_workspace_is_walked_around():
    """The usual home lies in the hole, so only the guesses can say which way the elbow bends."""
    m = tg.Machine("two_links")
    x, y = m.linear("X", -400, 400), m.linear("Y", -400, 400)
    shoulder, elbow = m.unknown("shoulder", 0.3, angle=True), m.unknown("elbow", 1.2, angle=True)
    hand = m.chain(
        tg.Rotate("z", shoulder),
        tg.Translate(300),
        tg.Rotate("z", elbow),
        tg.Translate(m.length("a", 150, plus_minus=0.1)),
    )
    m.close(hand.position - sympy.Matrix([x, y, 0]))
    m.output("elbow", elbow, angle=True)
    q = random_poses(m, 1000)
    with np.errstate(invalid="ignore"):
        expected = np.arccos(((q**2).sum(axis=1) - 300**2 - 150**2) / (2 * 300 * 150))
    np.testing.assert_allclose(tg.kernels(m).nominal(q)[:, 0], expected, atol=1e-10)


def loop_with(unknowns, equations):
    m = tg.Machine("loop")
    a = m.length("a", 10, plus_minus=0.1)
    symbols = [m.unknown(name, 1) for name in unknowns]
    for index, equation in enumerate(equations(a, *symbols)):
        m.close(equation, name=f"e{index}")
    m.output("out", a)
    return m


@pytest.mark.parametrize(
    ("unknowns", "equations", "message"),
    [
        ("uv", lambda a, u, v: [u + v - a], "2 unknowns: 'u', 'v'; and 1 equation: 'e0'"),
        ("u", lambda a, u: [u - a, u + a], "1 unknown: 'u'; and 2 equations: 'e0', 'e1'"),
        ("", lambda a: [a - 10], "0 unknowns; and 1 equation: 'e0'"),
        ("uv", lambda a, u, v: [u - a, u + a], "unknown 'v' appears in no closure equation"),
        ("uv", lambda a, u, v: [u + v, a - 10], "closure equation 'e1' has none of 'u', 'v'"),
        (
            "uvw",
            lambda a, u, v, w: [u - a, u + 1, v + w],
            "unknowns 'v', 'w' appear only in the closure equations 'e2'",
        ),
    ],
)
def test_equations_that_cannot_determine_the_unknowns_are_named(unknowns, equations, message):
    with pytest.raises(tg.InputError, match=rf"test_closed_loops.py:\d+: .*{message}"):
        expand(loop_with(unknowns, equations))


@pytest.mark.parametrize("zero", [None, {"X": 37.0, "Z": 580.0, "B": 0.1}])
def test_a_measured_strut_moves_and_tilts_the_platform_from_where_it_was_drawn(zero):
    machine = tg.load(EXAMPLES / "hexapod.py")
    if zero:
        machine.work_zero(**zero)
    limits = [*tg.requirements(distance=0.1), *tg.requirements(tilt=1e-4)]
    case = tg.Case(machine, measured={"strut1": 0.37}, requirements=limits)
    (q,) = random_poses(machine, 1)
    delta = 0.05 * np.random.default_rng(2).normal(size=len(case.module.DEVIATIONS))
    errors = {"strut1": 0.37, **dict(zip(case.module.DEVIATIONS, delta, strict=True))}
    expected, drawn = hexapod_forward(q, errors), hexapod_forward(q, {})
    if zero:
        touched = np.array([37, 0, 580, 0, 0.1, 0])
        expected[:3] -= (hexapod_forward(touched, errors) - hexapod_forward(touched, {}))[:3]
    axis = Rotation.from_euler("xyz", q[3:]).apply([0, 0, 1])
    tilt = np.arccos(axis @ Rotation.from_rotvec(expected[3:]).apply(axis))
    expected = [*expected, np.linalg.norm(expected[:3] - drawn[:3]), tilt]
    np.testing.assert_allclose(case.module.exact(q, delta, case.parameters), expected, atol=1e-9)
    assert tilt > 3e-4 and not tg.analyze(case.replace(poses=[q])).verdicts[1].met


def test_a_loop_that_cannot_close_is_named(run, tmp_path):
    run("new", "clutch")
    outcome = run("analyze", "machine.py", "--set", "e=40")
    assert outcome.status == 2
    assert "cannot close" in outcome.err
    assert "'b', 'phi'" in outcome.err and "'loop[0]', 'loop[1]'" in outcome.err
