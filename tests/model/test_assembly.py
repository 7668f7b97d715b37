"""What an assembly refuses, and that it says why."""

import pytest

import tolgen as tg
from tests.support.drawings import guide
from tolgen.sweeps.fingerprint import case_fingerprint, digest

BORE = "position=0.05"
MATE = 'm.mate("joint", (top, foot), (dowels, holes), rests="anywhere")'
CORRELATE = "m.correlate(a, b, 0.5)"
ADJUST = 'm.adjust(shim, to={"height": 80.2}, gauge=0.002)'


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (BORE, "cylindricity=0.01", "cylindricity .*form"),
        (BORE, "concentricity=0.01", "concentricity .*position"),
        (BORE, "positon=0.05", "positon.*position"),
        (BORE, "profile=0.05", "the profile of a hole is not modelled"),
        (BORE, "position=0.05, parallelism=0.06", "no narrower than its position"),
        (BORE, "position=0.05, runout=0.02", "together with"),
        (BORE, "position=-0.05", "-0.05"),
        (BORE, "perpendicularity=0.02", "not drawn (square|perpendicular)"),
        ("datums=[foot, holes]", "datums=[top, holes]", "not a feature of part 'bracket'"),
        ("datums=[foot, holes]", "datums=[foot, foot]", "holds nothing that is still free"),
        ("datums=[foot, holes]", 'datums=[tg.Datum(foot, material="maximum")]', "has no size"),
        ('"bore", (0, -20', '"holes", (0, -20', "duplicate name 'holes'"),
        ('normal="-z"', 'normal="x"', "not drawn parallel"),
        ('"foot", at=(0, 0, 0)', '"foot", at=(0, 0, 2)', "drawn 2 apart.*spacer="),
        ('"foot", at=(0, 0, 0)', '"foot", at=(0, 70, 0)', "lie beside each other"),
        ('"holes", spots', '"holes", [(-40, 0, 0), (41, 0, 0)]', "drawn 1 apart"),
        ('"E8"', '"P7"', "press_fit=True"),
        ("(dowels, holes)", "(dowels, holes[0])", "2 of .* cannot be mated with 1 of"),
        ("(dowels, holes)", "(dowels[0], holes[0])", "free to turn about z.*'sideways'"),
        ("(dowels, holes)", "(top, holes[0])", "is not modelled"),
        ('"anywhere"', '"anywere"', "anywhere"),
        ('rests="anywhere"', "load_at=(0, 0, 0)", "the direction of that load"),
        ('m.output("sideways"', 'm.part("lid")\nm.output("sideways"', "no mate places part 'lid'"),
        (MATE, f"{MATE}\n{MATE}", "duplicate name 'joint'"),
        (ADJUST, "", "adjuster 'shim' is never set"),
        (ADJUST, f"{ADJUST}\n{ADJUST}", "is set already"),
        ('to={"height"', 'to={"sideways"', "does not appear in 'sideways'"),
        ("[0.1, 0.2, 0.3]", "[0.1]", "at least two sizes"),
        ("[0.1, 0.2, 0.3]", "[0.1, 0.2], travel=(0, 1)", "either the sizes="),
        (CORRELATE, "m.correlate(a, b, 1.5)", "between -1 and 1"),
        (CORRELATE, "m.correlate(a, a, 0.5)", "with itself"),
        (CORRELATE, "m.correlate(a + 1, b, 0.5)", "only a length"),
        (CORRELATE, f"{CORRELATE}\nm.match(a, b, groups=3)", "is correlated already"),
        ("plus_minus=0.02", 'plus_minus=0.02, distribution="uniform"', "only normal lengths"),
        (
            CORRELATE,
            'c = m.length("c", 5, plus_minus=0.01)\nm.correlate(a, b, 0.9)\nm.correlate(b, c, 0.9)',
            "no parts can have the correlations",
        ),
        (CORRELATE, 'm.measured_parts({"a": [10, 10.01]})', "at least 10"),
        (CORRELATE, 'm.measured_parts({"a": [0.001 * k for k in range(10)]})', "give the values themselves"),
        (CORRELATE, 'm.measured_parts({"a": [10.0] * 10})', "all alike"),
    ],
)
def test_refusals(old, new, message):
    with pytest.raises(tg.InputError, match=message):
        tg.Case(guide((old, new))).kernels  # noqa: B018


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"anywhere"', '"centred"'),
        ('"anywhere"', '"-y"'),
        ('"E8"', '"D8"'),
        ('rests="anywhere"', 'rests="anywhere", high_points=True'),
        ('material="maximum"', 'material="least"'),
        ("datums=[foot, holes]", "datums=[foot]"),
        ("length=12", "length=7"),
        ("0.2, 0.3]", "0.2, 0.35]"),
        ("gauge=0.002", "gauge=0.003"),
        ("80.2}", "80.21}"),
        ("a, b, 0.5", "a, b, 0.6"),
        (CORRELATE, "m.match(a, b, groups=2)"),
    ],
)
def test_a_sweeps_checkpoint_notices_each_edit(old, new):
    original = case_fingerprint(tg.Case(guide()))
    assert case_fingerprint(tg.Case(guide())) == original != case_fingerprint(tg.Case(guide((old, new))))


def test_a_shafts_fit_on_a_hole_is_noticed():
    with pytest.warns(tg.TolgenWarning, match="has the fit h7"):
        guide(('"H7"', '"h7"'))


def test_a_design_says_how_callouts_get_a_size_for_their_cost():
    m = tg.Machine("pads")
    pad = m.part("plate").plane("pad", (0, 0, 0), "z", profile=0.02)
    base = m.part("base", still=True)
    cone = base.cone("cone", (50, 0, 0), "z", position=0.03)
    m.output("z", pad.centre.z - cone.centre.z)
    m.require("z", sigma=0.001)
    with pytest.raises(tg.InputError, match=r"profile=tg.ControlFrame\(0.02, size=.*'base.cone.position'"):
        tg.design(m)
    base.plane("flat", (50, 40, 30), "z")
    assert tg.Case(m).sizes[1] == 50


def test_an_assemblys_fingerprint_is_the_same_in_every_release():
    """Users' checkpoints hold these digests, and they cover every field of the records in `placements.py`."""
    assert digest(sorted(case_fingerprint(tg.Case(guide())).items())) == "8f3e2cfd72b30ffcda427393a329331c"


def test_a_round_face_that_overhangs_is_noticed():
    with pytest.warns(tg.TolgenWarning, match="it overhangs"):
        guide(("size=(110, 40)", "diameter=120"))
