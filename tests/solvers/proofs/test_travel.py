"""Bounds over the whole travel, against a separately written global search."""

import functools

import numpy as np
import pytest

import tolgen as tg
from tests.support.arms import highest, random_arm
from tests.support.marks import slow


@functools.cache
def family(joints):
    """A chain of turns and slides about the axes in turn, whose every offset and twist is a dimension."""
    m, chain = tg.Machine(f"chain_{joints}"), []
    for n, (kind, axis) in enumerate(zip(joints, "zxyzx", strict=False)):
        face, bore = m.tolerance(f"face{n}", 0.01, size=100), m.tolerance(f"bore{n}", 0.01, size=50)
        if kind == "R":
            chain.append(tg.VerticalRotaryTable(m.rotary(f"q{n}", -1, 1), axis, face, bore, face=200, bore=50))
        else:
            slide, normal = m.linear(f"q{n}", -1, 1), "x" if axis == "z" else "z"
            chain.append(tg.LinearTable(slide, axis, (face, bore) * 2, normal=normal, rail=900, table=300, span=200))
        chain.append(tg.Translate(*(m.dimension(f"{each}{n}", 100) for each in "xyz")))
        chain.append(tg.Rotate("y", m.dimension(f"twist{n}", 0.3, angle=True)))
    m.tool(*chain)
    return m


def random_chain(joints, seed):
    machine, random = family(joints), np.random.default_rng(seed)
    dimensions = {name: random.uniform(-1, 1) * (2 if x.angle else 300) for name, x in machine.dimensions.items()}
    ends = {name: random.uniform(0.2, 1, 2) * (3.1 if x.angle else 300) for name, x in machine.joints.items()}
    return tg.Case(machine, dimensions=dimensions, travel={name: (-low, high) for name, (low, high) in ends.items()})


def peak(case, kind, **effort):
    kernel = getattr(case.module, kind)
    return highest(lambda poses: kernel(poses, case.t, case.parameters), case.travel, **effort).max()


def verdict(case, **limit):
    return tg.analyze(case.replace(requirements=tg.requirements(**limit))).verdicts


@pytest.mark.parametrize("seed", [0, slow(1), slow(2)])
@pytest.mark.parametrize(("joints", "kind"), [("RPRRP", "sigma"), ("PRPR", "sigma"), ("PRPR", "worst_case")])
def test_a_bound_is_close_and_never_exceeded(joints, kind, seed):
    case = random_chain(joints, seed)
    found = peak(case, kind, samples=20_000, kept=150)
    above = verdict(case, **{kind: found * (1 + 2e-6)})
    assert all(each.proof.proven for each in above)
    assert found <= max(each.proof.bound for each in above) <= found * (1 + 2e-6)
    below = verdict(case, **{kind: found * (1 - 1e-8)})
    assert not all(each.proof.proven for each in below) and not all(each.met for each in below)


def test_sigma_is_proven_for_seven_turns():
    case = random_arm(3, sigma=1.0)
    found, (judged,) = peak(case, "sigma", samples=20_000, kept=60), verdict(case, sigma=1.0)
    assert judged.proof.proven and found <= judged.proof.bound <= judged.high * (1 + 1e-6)


def test_a_sigma_that_is_only_searched_closes_on_request():
    case = random_arm(4, sigma=1.0)
    found = peak(case, "sigma", samples=20_000, kept=60)
    tight = case.replace(requirements=tg.requirements(sigma=1.0001 * found))
    (usual,), (asked,) = (tg.analyze(tight, prove=each).verdicts for each in (False, True))
    assert usual.assurance == "searched" and found < usual.proof.bound < 2 * found
    assert asked.assurance == "proven" and found <= asked.proof.bound <= asked.high * (1 + 1e-6)


def test_the_trunnions_design_is_proven_on_request(example):
    design, random = tg.design(example("trunnion"), prove=True), np.random.default_rng(0)
    case = design.designed
    poses = random.uniform(*case.travel.T, size=(400_000, 5))
    poses = poses[(case.module.region(poses) <= 0).all(axis=1)]
    errors = np.abs(case.module.systematic(poses)) + 3 * case.module.std(poses, case.t)
    assert [each.assurance for each in design.requirements] == ["proven"] * 3
    assert (errors.max(axis=0)[:3] <= [each.proof.bound for each in design.requirements]).all()


@pytest.mark.parametrize("seed", [1, slow(2), slow(3)])
def test_a_worst_case_design_of_seven_joints_is_not_broken(seed):
    result = tg.design(random_arm(seed, worst_case=0.3))
    assert 0.299 < peak(result.designed, "worst_case", samples=50_000, kept=90) <= 0.3 * (1 + 1e-9)
    assert "searched" in str(result)


def test_a_needle_that_the_search_steps_over_goes_back_into_the_design():
    m = tg.Machine("needle")
    q = m.linear("q", 0, 100)
    m.output("y", m.length("a", 0, plus_minus=0.1, size=10) * (1 + q / 1000 + 1 / (1 + ((q - 37.123) / 0.01) ** 2)))
    m.require("y", worst_case=0.1)
    assert tg.design(m).tolerances["a"] == pytest.approx(0.2 / 2.037123, rel=1e-5)


def test_a_region_is_proven_and_a_closed_loop_is_not(example):
    machine = family("PRPR").copy()
    machine.restrict(machine.joints["q0"].symbol ** 2 + machine.joints["q2"].symbol ** 2 <= 0.5)
    (judged,) = verdict(tg.Case(machine), sigma=1.0)
    assert judged.proof.proven and judged.high <= judged.proof.bound
    analysis = tg.analyze(example("delta"))
    (verdict_on_loop,) = analysis.verdicts
    assert (verdict_on_loop.proof.bound, verdict_on_loop.assurance) == (None, "sampled") and "not proven" in str(
        analysis
    )
