"""Every size of a ready-made or bought part may be a fraction, a numpy number, an inch figure or a dimension."""

import inspect
import itertools
import operator
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import Phase, given, settings, strategies as st

import tolgen as tg
from tests.support.machines import assert_close


class Size(NamedTuple):
    """From `low` to `high` times `scale`, in millimetres, newtons and kelvin. Its unit has length to this `power`."""

    low: int
    high: int
    power: int = 1
    scale: Fraction = Fraction(1)


SHORT, MEDIUM, LONG, OFFSET = Size(20, 120), Size(150, 400), Size(1100, 1480), Size(-90, 90)
STIFFNESS = Size(100_000, 900_000, -1)
SIZES = {
    tg.LinearTable: {"rail": LONG, "table": MEDIUM, "span": MEDIUM, "width": SHORT, "side": SHORT},
    tg.VerticalRotaryTable: {"face": MEDIUM, "bore": SHORT},
    tg.HorizontalRotaryTable: {"spacing": MEDIUM, "bearing": SHORT, "collar": SHORT},
    tg.Motor: {"length": SHORT, "face": SHORT, "bearing_at": OFFSET, "thrust_at": OFFSET},
    tg.BallJoint: {"diameter": SHORT},
    tg.ProfileRails: {"length": LONG, "span": MEDIUM, "spacing": MEDIUM, "stiffness": STIFFNESS}
    | {"carriage": SHORT, "width": SHORT, "wavelength": MEDIUM},
    tg.BallScrew: {"lead": Size(4, 40), "travel": LONG, "stiffness": STIFFNESS, "anchor": OFFSET}
    | {"warming": Size(1, 9, 0), "expansion": Size(1, 30, 0, Fraction(1, 10**6))},
    tg.Spindle: {"growth": Size(1, 20, 1, Fraction(1, 1000))},
    tg.Guideway: {"at": OFFSET, "pads": OFFSET},
}
ENTRIES = {"at": 3, "pads": 2}
NOT_SIZES = {"machine", "name", "joint", "coordinate", "axis", "normal", "drawn", "classes", "screw", "options"}
NOT_SIZES |= {"tolerances", "face_tolerance", "bore_tolerance", "bearing_tolerance", "collar_tolerance"}
OWN_NOT_SIZES = {
    tg.Motor: {"shaft", "bearing", "thrust"},
    tg.BallJoint: {"ball", "socket"},
    tg.Guideway: {"feature", "base", "moving"},
}
FORMS = ("dimension", "fraction", "numpy", "float")


def elements(part, m, x, c, mm, sizes):
    """`x` is a linear joint, `c` a rotary one, and `mm` a millimetre in the machine's unit."""
    t, u = m.tolerance("t", 0.02 * mm), m.tolerance("u", 0.03 * mm)
    match part:
        case tg.LinearTable:
            return part(x, "x", [t, u, u, t], normal="z", **sizes)
        case tg.VerticalRotaryTable | tg.HorizontalRotaryTable:
            return part(c, "z", t, u, **sizes)
        case tg.Motor:
            return part(c, "z", shaft=t, bearing=u, thrust=t, **sizes)
        case tg.BallJoint:
            return part("ball", ball=t, socket=u, **sizes)
        case tg.ProfileRails:
            return part(m, x, "-x", "P", normal="z", **sizes)
        case tg.BallScrew:
            screw = part(m, x, "C3", **sizes)
            return tg.ProfileRails(
                m, x, "x", "P", normal="z", length=1400 * mm, span=300 * mm, spacing=350 * mm, screw=screw
            )
        case tg.Spindle:
            return part(m, "precision", joint=c, **sizes)
    rail = tg.Plane(t, "z", (900 * mm, 50 * mm), waves=[tg.Wave(u, 300 * mm)])
    return tg.Prismatic(x, "x", [[part("way", base=rail, moving=tg.Plane(u, "z", (60 * mm, 50 * mm)), **sizes)]])


def as_numpy(value):
    """In the narrowest type that holds it exactly, which for a whole number may be one without a sign."""
    if value.denominator == 1:
        return np.min_scalar_type(int(value)).type(int(value))
    return np.float32(value) if Fraction(float(np.float32(value))) == value else np.float64(value)


def figures(part, exact, forms, units="mm"):
    """Each direction's sigma, worst case and known error in millimetres. The sizes take the `forms` in turn."""
    m, mm = tg.Machine("sizes", units, seating="fit"), Fraction(1) if units == "mm" else Fraction(10, 254)
    forms = itertools.cycle(forms)

    def written(name, value):
        if (form := next(forms)) == "dimension":
            return m.dimension(name, value)
        return {"fraction": Fraction, "numpy": as_numpy, "float": float}[form](value)

    sizes = {}
    for name, size in SIZES[part].items():
        entries = [written(f"{name}{k}", each * size.scale * mm**size.power) for k, each in enumerate(exact[name])]
        sizes[name] = entries if name in ENTRIES else entries[0]
    x, c = m.linear("X", 0, written("high", 475 * mm)), m.rotary("C", 0, 1)
    frame = tg.Offset("frame", stiffness={"x": 1e6 / mm})
    m.tool(frame, elements(part, m, x, c, float(mm), sizes), tg.Translate(70 * mm, 130 * mm, 210 * mm))
    m.load((100, 200, 300))
    outputs = tg.analyze(tg.Case(m, poses=[[float(310 * mm), 0.7]])).to_dict()["outputs"].values()
    return np.array([[each["sigma"], each["worst_case"], *each["systematic"]] for each in outputs]) / float(mm)


def values_of(name, size):
    """Whole numbers, and thirds and eighths beside them. The simplest that hypothesis draws has a third."""
    parts = st.sampled_from([Fraction(1, 3), Fraction(3, 8), Fraction(0)])
    count = ENTRIES.get(name, 1)
    return st.lists(st.builds(operator.add, st.integers(size.low, size.high), parts), min_size=count, max_size=count)


@pytest.mark.parametrize("part", SIZES, ids=lambda part: part.__name__)
def test_every_argument_is_known_to_be_a_size_or_not(part):
    assert set(inspect.signature(part).parameters) - NOT_SIZES - OWN_NOT_SIZES.get(part, set()) == set(SIZES[part])


@pytest.mark.filterwarnings("ignore:.*taken to be perfect", "ignore:.*affect no output")
@pytest.mark.parametrize("examples", [2, pytest.param(20, marks=pytest.mark.slow)])
@pytest.mark.parametrize("part", SIZES, ids=lambda part: part.__name__)
def test_the_form_of_a_size_changes_no_figure(part, examples):
    @settings(max_examples=examples, derandomize=True, database=None, deadline=None, phases=[Phase.generate])
    @given(
        st.fixed_dictionaries({name: values_of(name, size) for name, size in SIZES[part].items()}),
        st.permutations(FORMS),
    )
    def check(exact, mixed):
        expected = figures(part, exact, ["float"])
        assert expected[:, 0].any() and expected[:, 2].any()
        for forms, units in ((["fraction"], "mm"), (["numpy"], "mm"), (["dimension"], "mm"), (mixed, "in")):
            assert_close(figures(part, exact, forms, units), expected, 1e-9)

    check()


@pytest.mark.parametrize(("part", "name"), [(part, name) for part in SIZES for name in SIZES[part]])
def test_a_size_that_is_no_number_is_refused(part, name):
    m = tg.Machine("sizes", seating="fit")
    sizes = {each: [size.high] * ENTRIES[each] if each in ENTRIES else size.high for each, size in SIZES[part].items()}
    sizes[name] = ["wide"] * ENTRIES[name] if name in ENTRIES else "wide"
    with pytest.raises(tg.InputError, match="'wide'"):
        elements(part, m, m.linear("X", 0, 475), m.rotary("C", 0, 1), 1, sizes)


def test_the_longest_rail_of_the_catalogue_may_be_given_in_inches():
    just_over = np.nextafter(4000 / 25.4, np.inf)
    assert tg.ProfileRails.illustrative(just_over, "in")["P"]["parallelism"] == pytest.approx(0.021 / 25.4)


def test_a_numpy_number_without_a_sign_can_be_negated():
    m = tg.Machine("sizes")
    table = elements(tg.VerticalRotaryTable, m, None, m.rotary("C", 0, 1), 1, {"face": 200, "bore": np.uint8(80)})
    assert table.guideways[1].at == (0, 0, -40)
