"""Rows with classes, grades and regions stay in the compiled loop, and are the cheapest by trying every combination."""

import itertools

import numpy as np
import pytest

import tolgen as tg
from tolgen.sweeps.designs import DesignJob

# A price, a tilt and a shift. The two slides have the same classes, so many combinations cost the same.
CLASSES = {"coarse": (100, 9e-5, 0.021), "fine": (260, 5e-5, 0.017), "finest": (420, 2e-5, 0.004)}
SHIM_COST, LIMIT = 1.7, 0.0066


@pytest.fixture(autouse=True)
def no_row_goes_alone(monkeypatch):
    monkeypatch.setattr(DesignJob, "_solve_alone", lambda *_: pytest.fail("a row left the compiled loop"))


def gantry():
    m = tg.Machine("gantry")
    x, y, reach = m.linear("X", -310, 450), m.linear("Y", -280, 390), m.dimension("reach", 300)
    table = {name: {"price": price, "tilt": tilt, "shift": shift} for name, (price, tilt, shift) in CLASSES.items()}
    first, second = (m.classes(name, table, "fine", angles=["tilt"]) for name in ("first", "second"))
    shim = m.tolerance("shim", 0.02, max=0.2, cost=tg.PowerCost(a=0, b=SHIM_COST, k=1))
    m.tool(
        tg.Offset("base", b=first["tilt"], z=first["shift"]),
        tg.Offset("beam", a=second["tilt"], z=second["shift"]),
        tg.Prismatic(x, "x"),
        tg.Prismatic(y, "y"),
        tg.Offset("head", z=shim),
    )
    m.restrict(x**2 + y**2 <= reach**2)
    m.require("z", sigma=LIMIT)
    return m


def cheapest(reach):
    """Its cost and its classes. The worst pose lies on the circle, or where that meets the end of a travel."""
    angles = np.linspace(0, np.pi / 2, 200_001)
    x, y = np.minimum(reach * np.cos(angles), 450), np.minimum(reach * np.sin(angles), 390)
    found = []
    for names in itertools.product(CLASSES, repeat=2):
        (price, tilt, shift), (other_price, other_tilt, other_shift) = (CLASSES[name] for name in names)
        room = (6 * LIMIT) ** 2 - shift**2 - other_shift**2 - ((tilt * x) ** 2 + (other_tilt * y) ** 2).max()
        found += [(price + other_price + SHIM_COST / np.sqrt(room), names)] if room > 0 else []
    return min(found, key=lambda each: round(each[0], 4))


def test_rows_of_classes_in_a_region_that_moves_are_the_cheapest_combinations():
    machine, reaches = gantry(), np.linspace(200, 590, 150)
    result = tg.sweep(machine, {"reach": reaches}, threads=1)
    costs, names = zip(*map(cheapest, reaches), strict=True)
    np.testing.assert_allclose(result["cost"], costs, rtol=1e-5)
    assert list(zip(result["first.tilt.process"], result["second.tilt.process"], strict=True)) == list(names)
    assert len(set(names)) > 2 and result.counts == {"ok": len(reaches)}
    np.testing.assert_equal(tg.sweep(machine, {"reach": reaches}, threads=2).rows, result.rows)


@pytest.mark.parametrize("options", [{"grades": True}, {"grades": True, "max_cost": 150}, {"max_cost": 110}])
def test_rows_follow_the_grades_of_a_size_that_varies(options):
    m = tg.Machine("stack")
    sizes = [m.dimension("size", 20), 47, 8]
    m.output(
        "gap", sum(m.length(f"part{k}", size, m.tolerance(f"t{k}", 0.05, size=size)) for k, size in enumerate(sizes))
    )
    m.require("gap", worst_case=0.06)
    result = tg.sweep(m, {"size": [17.9, 18, 18.1, 29, 31, 55]}, **options)
    for row, size in enumerate(result["size"]):
        design = tg.design(tg.Case(m, dimensions={"size": size}), **options)
        assert result["cost"][row] == pytest.approx(design.cost, rel=1e-9)
        assert [result[name][row] for name in design.tolerances] == pytest.approx(list(design.tolerances.values()))


def test_a_cap_that_leaves_a_tolerance_no_grade_makes_its_row_infeasible():
    m = tg.Machine("stack")
    size = m.dimension("size", 20)
    m.output(
        "gap", m.length("a", size, m.tolerance("ta", 0.05, size=size, max=0.05)) + m.length("b", 5, plus_minus=0.02)
    )
    m.require("gap", worst_case=0.2)
    # At its max the first part costs size^0.34 / 0.05, which passes the cap from a size of 113 on.
    assert list(tg.sweep(m, {"size": [20, 200, 21]}, grades=True, max_cost=100)["status"]) == ["ok", "infeasible", "ok"]


def test_the_clutchs_rows_keep_their_limit_at_next_to_the_least_cost(example):
    """The pressure angle is acos((a + c) / (e - c)), so its 0.135 % point lies on a plane of the three lengths."""
    from scipy import optimize

    machine, low = example("clutch"), np.cos(tg.deg(6))
    result = tg.sweep(machine, {"a.nominal": [27.645, 27.655, 27.67]})
    for a, cost, ta, te in zip(*(result[name] for name in ("a.nominal", "cost", "ta", "te")), strict=True):
        room, of_roller = low * (50.8 - 11.43) - a - 11.43, (1 + low) * 0.02
        assert 0.997 < np.sqrt(ta**2 + (low * te) ** 2 + of_roller**2) / 2 / room < 1.0002
        left = np.sqrt(4 * room**2 - of_roller**2)
        best = optimize.minimize_scalar(
            lambda turn, a=a, left=left: (a**0.34 / np.cos(turn) + 50.8**0.34 * low / np.sin(turn)) / left,
            bounds=(0.1, 1.4),
        )
        assert cost == pytest.approx(best.fun, rel=3e-3)
