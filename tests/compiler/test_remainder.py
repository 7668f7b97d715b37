"""The bound on an open chain's remainder, against remainders that are sought in the exact model."""

import numpy as np
import pytest
import sympy

import tolgen as tg
from tests.support.machines import random_poses
from tolgen.solvers.sampling.sampler import MachineSampler
from tolgen.solvers.sampling.zones import Zones


def random_chain(seed):
    random, m, elements = np.random.default_rng(seed), tg.Machine("chain"), []
    shift, turn = (
        m.tolerance("shift", random.uniform(0.01, 3)),
        m.tolerance("turn", random.uniform(1e-3, 0.02), angle=True),
    )
    for k in range(random.integers(1, 5)):
        errors = {
            each: [turn, random.normal(0, 0.002)] for each in random.choice(list("abc"), 2, replace=False).tolist()
        }
        errors["xyz"[k % 3]] = [tg.Slope(shift, 200), tg.Curve([-4, 0.3, 400], random.normal(0, 0.3, 3))]
        kind, joint = (tg.Revolute, m.rotary(f"q{k}", -2, 3)) if k % 2 else (tg.Prismatic, m.linear(f"q{k}", -90, 310))
        elements += [kind(joint, str(random.choice(list("xyz"))), errors=errors, stiffness={"b": 3e7})]
        elements += [tg.Translate(*random.uniform(-200, 200, 3))]
    tool = m.tool(*elements, orientation=True)
    m.output("tip", 2 * tool.point(0, 40, 90)[1] - tool.x)
    m.load(force=(30, -20, 50))
    if seed % 2:
        m.work_zero(q0=17)
    return tg.Case(m)


@pytest.mark.filterwarnings("ignore::tolgen.TolgenWarning")
@pytest.mark.parametrize("seed", range(8))
def test_no_pose_and_no_parts_pass_the_bound(seed):
    case = random_chain(seed)
    assert set(case.structure.dependence) <= {"chain", "linear"}
    bounds = case.kernels.in_numpy("remainder", np.abs(case.travel).max(axis=1), case.parameters, case.t)
    zones, poses = Zones(case), random_poses(case.machine, 40)

    def remainders(parts):
        exact = case.kernels.in_numpy("exact", poses[:, None], case.parameters, parts)
        centres, slopes = (case.kernels.in_numpy(name, poses, case.parameters) for name in ("centre", "jacobian"))
        return exact - centres[:, None] - parts @ slopes.swapaxes(1, 2)

    worst = np.abs(remainders(zones.probes(1000, np.random.default_rng(0)) * case.reaches)).max(axis=(0, 1))
    usual = np.sqrt(np.mean(remainders(MachineSampler(case).draw(1000)) ** 2, axis=1)).max(axis=0)
    assert (worst <= bounds[:, 0] + 1e-12).all() and (usual <= bounds[:, 1] + 1e-12).all()


def test_the_bound_is_reached_by_a_single_lever():
    m = tg.Machine("lever")
    m.tool(tg.Rotate("z", m.length("a", 0, plus_minus=0.01, angle=True)), tg.Translate(x=100, z=500))
    m.require("y", worst_case=2)
    m.require("y", sigma=1)
    by_zones, by_moments = (each.remainder for each in tg.analyze(m).verdicts)
    assert by_zones == pytest.approx(100 * (1 - np.cos(0.01)), rel=1e-4)
    assert by_moments == pytest.approx(50 * np.sqrt(3) * (0.01 / 3) ** 2)


def test_an_output_is_classed_by_its_form():
    m = tg.Machine("forms")
    x, a, b = m.linear("X", 1, 9), m.length("a", 3, plus_minus=0.1), m.length("b", 4, plus_minus=0.1)
    u = m.unknown("u", guess=5)
    m.close(u**2 - a**2 - b**2)
    end, bent = (m.chain(tg.Rotate("z", a), tg.Translate(x=each)) for each in (b, a * b))
    forms = {
        "linear": [a * sympy.Max(x, 2) - b],
        "chain": [end.x * x + a, end.turn_error[2]],
        "loop": [2 * u + end.y],
        "smooth": [a * b, end.x**2, end.x * a, bent.x, u * a, end.distance_error],
        "kinked": [sympy.Min(a, b), sympy.Abs(u - 5)],
    }
    for number, expression in enumerate(each for own in forms.values() for each in own):
        m.output(f"y{number}", expression)
    assert list(tg.Case(m).structure.dependence) == [form for form, own in forms.items() for _ in own]
