"""Callouts and mates, against closed forms and published figures."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.stats import norm

import tolgen as tg
from tests.support.drawings import DISC_SIGMAS, FOUR, bolted, coupling, guide, pinned, two_plates

TWO = [(0, 0, 0), (100, 0, 0)]


def test_two_pins_fail_when_their_spacings_differ_by_more_than_the_clearance():
    sigma, clearance = 0.02, 0.1
    found = tg.analyze(pinned(TWO, sigma, 8 + clearance)[0]).assembly.mates["joint"]
    assert found.rejects.low <= 2e6 * norm.cdf(-clearance / (2 * sigma)) <= found.rejects.high
    assert found.worst_margin == pytest.approx(clearance / 2 - sigma * DISC_SIGMAS)


def test_four_pins_go_together_far_more_often_than_if_the_plate_could_not_move():
    m = pinned(FOUR, 0.05, 8.3)[0]
    simulation = tg.simulate(m, samples=400_000)
    assert 1 - simulation.passed.value == pytest.approx(0.0235, abs=0.001)
    assert "do NOT go together at mate 'joint'" in str(simulation)
    held = tg.Machine("held")
    base, cover = held.part("base"), held.part("cover", still=True)
    zone = 0.05 * DISC_SIGMAS
    held.mate("joint", (base.pins("p", FOUR, "z", 8, position=zone), cover.holes("h", FOUR, "z", 8.3, position=zone)))
    one_fits = 1 - math.exp(-(0.15**2) / (4 * 0.05**2))
    assert tg.analyze(held).assembly.mates["joint"].rejects.value == pytest.approx(1e6 * (1 - one_fits**4), rel=0.01)


@pytest.mark.parametrize("options", [{}, {"length": 12}, {"spots": FOUR[:2]}], ids=["thin", "thick", "two"])
def test_floating_fasteners_just_fit_by_the_textbook_formula(options):
    analysis = tg.analyze(bolted(0.4, **options))
    assert analysis.met and analysis.assembly.mates["joint"].worst_margin == 0
    wider = tg.analyze(tg.Case(bolted(0.4, **options), tolerances={"cover.holes.position": 0.41}))
    # In a thick plate, a bolt also leans by half of what the hole's far end is off.
    assert not wider.met and wider.verdicts[0].low == pytest.approx(-0.005 * (1 + ("length" in options) / 2), abs=1e-6)


def test_a_design_finds_the_textbook_formula():
    design = tg.design(bolted(0.1))
    assert [design.tolerances[f"{part}.holes.position"] for part in ("base", "cover")] == pytest.approx(
        [0.4] * 2, rel=1e-3
    )


@pytest.mark.parametrize(("rests", "ends"), [("centred", (48.5, 51.5)), ("anywhere", (47, 53))])
def test_two_supports_on_a_plate_leave_the_published_gap(rests, ends):
    m = tg.Machine("supports")
    plate, faces = m.part("plate"), []
    top = plate.plane("top", (0, 0, 0), "z", (200, 60))
    for name, way in (("left", -1), ("right", 1)):
        support, x = m.part(name), way * 52.5
        spots = [(x, -20, 0), (x, 20, 0)]
        taps = plate.holes(name, spots, "-z", 10, threaded=True, position=0.5, datums=[top])
        under = support.plane("under", (x, 0, 0), "-z", (55, 60))
        holes = support.holes(
            "holes", spots, "z", tg.Size(11.5, upper=0, lower=-0.1), position=1.0, material="least", datums=[under]
        )
        m.mate(name, (top, under), (taps, holes), rests=rests)
        faces.append(support.point(x - way * 27.5, 0, 10).x)
    m.output("gap", faces[1] - faces[0])
    bonus = 0.1 * (rests == "centred")  # the source has holes of one size; with float, what one gains the other loses
    assert tg.analyze(m).outputs["gap"].worst_case_limits == pytest.approx((ends[0] - bonus, ends[1] + bonus), abs=1e-4)


def test_three_vees():
    m, top = coupling(profile=0.06)
    for axis, coordinate in zip("xyz", top.point(), strict=True):
        m.output(axis, coordinate)
    m.output("tilt", top.turn("x"), angle=True)
    sigmas = [each.sigma / 0.01 for each in tg.analyze(m).outputs.values()]
    assert sigmas == pytest.approx([math.sqrt(2 / 3), math.sqrt(2 / 3), math.sqrt(1 / 3), math.sqrt(2 / 3) / 50])


def test_a_coupling_with_made_balls():
    sphere = tg.ControlFrame(0.04, cp=3 / 3.57)  # the sigma of ±0.02 in each coordinate
    m, top = coupling(0.02, sphere, tg.Size(12.7, plus_minus=0.0025))
    m.output("x", top.point(0, 0, 150).x)
    m.output("radial", top.point(0, 0, 150).distance([0, 0, top.point(0, 0, 150).z]))
    outputs = tg.analyze(m).outputs
    assert outputs["x"].sigma == pytest.approx(0.0193, abs=5e-5)
    assert outputs["radial"].rss_limits[1] == pytest.approx(0.0700, abs=5e-4)


def test_a_position_has_one_sigma_in_every_direction_and_a_round_worst_case():
    m = tg.Machine("callout")
    hole = m.part("plate").hole("hole", (10, 20, 0), "z", position=0.05)
    for name, way in {"x": "x", "y": "y", "slant": (1, 1, 0)}.items():
        m.output(name, hole.centre.along(way))
    for output in tg.analyze(m).outputs.values():
        assert (output.sigma, output.worst_case) == pytest.approx((0.05 / DISC_SIGMAS, 0.025))


@pytest.mark.parametrize("exact", [False, True])
def test_an_orientation_narrows_the_tilts_and_the_feature_stays_in_its_location(exact):
    m, base, _, (top, under) = two_plates()
    m.mate("joint", (top, under))
    pad = base.plane("pad", (0, 0, 30), "z", (80, 40), profile=0.1, parallelism=0.02, datums=[top])
    bore = base.hole("bore", (5, 7, 0), "z", length=50, position=0.2, perpendicularity=0.03, datums=[top])
    wanted = {
        "corner": (pad.point(40, 20, 30).z, 0.05),
        "across": (pad.point(40, 20, 30).z - pad.point(-40, -20, 30).z, 0.02),
        "beyond": (pad.point(120, 0, 30).z, 0.05 + 2 * 0.01),
        "end": (bore.point(5, 7, 50).along((3, 4, 0)), 0.1),
        "lean": (bore.point(5, 7, 50).x - bore.point(5, 7, 0).x, 0.03),
        "above": (bore.point(5, 7, 100).y, 0.1 + 0.03),
    }
    for name, (expression, _) in wanted.items():
        m.output(name, expression)
    m.output("mixed", bore.centre.x + 25 * bore.turn("x"))
    *outputs, mixed = tg.analyze(m, exact=exact).outputs.values()
    true = math.sqrt(0.1**2 - 0.015**2) + 0.015
    assert mixed.worst_case >= true and (not exact or mixed.exact.worst_case == pytest.approx(true, rel=1e-5))
    for name, output in zip(wanted, outputs, strict=True):
        assert (output.exact if exact else output).worst_case == pytest.approx(wanted[name][1], rel=1e-6)


def test_a_callout_lies_in_the_frame_of_its_datums_and_so_is_counted_once():
    m = tg.Machine("block")
    block = m.part("block")
    a = block.plane("A", (0, 0, 0), "-z", (100, 60), profile=0.3)
    b = block.plane("B", (0, 0, 20), "z", (100, 60), profile=0.04, datums=[a])
    m.output("thickness", b.point(50, 30, 20).z - a.point(50, 30, 0).z)
    output = tg.analyze(m).outputs["thickness"]
    assert output.worst_case == pytest.approx(0.02) and [x.name for x in output.budget.tolerances if x.share] == [
        "block.B.profile"
    ]


def test_a_bonus_and_a_datum_shift_widen_the_worst_case_and_not_the_scatter():
    m = tg.Machine("flange")
    flange = m.part("flange")
    a = flange.plane("A", (0, 0, 0), "-z", diameter=100)
    b = flange.hole("B", (0, 0, 0), "z", tg.Size(30, upper=0.06, lower=0))
    size = tg.Size(6.6, upper=0.2, lower=0)
    hole = flange.hole(
        "hole", (40, 0, 0), "z", size, position=0.3, material="maximum", datums=[a, tg.Datum(b, material="maximum")]
    )
    m.output("x", hole.centre.x)
    m.output("boundary", hole.centre.x - hole.size / 2 - b.size / 2)
    outputs = tg.analyze(m, exact=True).outputs
    assert outputs["x"].sigma == pytest.approx(0.3 / DISC_SIGMAS)
    assert outputs["x"].worst_case == pytest.approx((0.3 + 0.2 + 0.06) / 2)
    # Towards this side, what the bonus and the shift give, the larger holes take.
    assert outputs["boundary"].exact.high == pytest.approx(40 + 0.15 - 3.3 - 15)


@pytest.mark.parametrize(
    ("rests", "sigma", "mean", "worst"), [("centred", 0, 0, 0), ("anywhere", 0.025, 0, 0.05), ((3, 4, 0), 0, 0.03, 0)]
)
def test_where_a_part_rests_in_a_round_hole(rests, sigma, mean, worst):
    m, base, cover, faces = two_plates()
    pins = base.pins("pins", TWO, "z", 8)
    hole, slot = cover.hole("hole", TWO[0], "z", 8.1), cover.slot("slot", TWO[1], "z", "x", 8.04)
    m.mate(
        "joint",
        faces,
        (pins[0], hole),
        (pins[1], slot),
        rests=rests,
        load_at=None if isinstance(rests, str) else TWO[0],
    )
    m.output("x", cover.point().x)
    m.output("turn", cover.turn("z"), angle=True)
    outputs = tg.analyze(m).outputs
    assert (outputs["x"].sigma, outputs["x"].mean, outputs["x"].worst_case) == pytest.approx(
        (sigma, mean, worst), abs=1e-9
    )
    # A load at the hole leaves the slot's pin anywhere.
    assert outputs["turn"].worst_case == pytest.approx({"centred": 0, "anywhere": 0.07}.get(rests, 0.02) / 100)
    assert outputs["joint.margin"].mean == pytest.approx(0.02)


def test_the_play_that_a_nearly_perfect_pattern_has_left():
    plays = {(x.angle, x.axis): x.mean for x in tg.analyze(pinned(FOUR, 1e-6, 8.3)[0]).assembly.mates["joint"].plays}
    wanted = {(False, "x"): 0.3, (False, "y"): 0.3, (True, "z"): 0.3 / math.hypot(50, 30)}
    assert plays == pytest.approx(wanted, rel=1e-3)


def test_a_design_chooses_the_holes_size_too():
    """Larger holes allow looser positions, and the worst case of the edge holds both back."""
    m, cover, _ = pinned(TWO, 0.005, 8.1, rests="anywhere")
    m.output("middle", cover.point(50, 0, 0).x)
    m.require("joint.margin", limits=(0, None))
    m.require("middle", worst_case=0.24)
    design = tg.design(m, free={"cover.holes.diameter": (8.02, 8.6)})
    assert design.dimensions["cover.holes.diameter"] == pytest.approx(8.24, abs=0.003)
    assert list(design.tolerances.values())[:2] == pytest.approx([0.12, 0.12], rel=0.03)
    assert tg.analyze(design.designed).met


def test_places_that_are_dimensions_can_be_changed():
    def built(span):
        m, base, cover, faces = two_plates()
        spots = [(0, 0, 0), (m.dimension("span", span), 7, 0)]
        pins = base.pins("pins", spots, "z", position=0.04, datums=[faces[0]])
        m.mate("joint", faces, (pins, cover.holes("holes", spots, "z", position=0.06, datums=[faces[1]])))
        m.output("turn", cover.turn("z"), angle=True)
        return m

    sigma = tg.analyze(tg.Case(built(100), dimensions={"span": 43})).outputs["turn"].sigma
    assert sigma == pytest.approx(math.sqrt(2) * math.hypot(0.04, 0.06) / DISC_SIGMAS / math.hypot(43, 7))


def test_a_mated_part_in_a_chain_moves_the_tool_and_needs_no_exact_model_for_its_bonus():
    m, cover, _ = pinned(TWO, 0.01, tg.Size(8.2, upper=0.1, lower=0), material="maximum")
    m.tool(cover, tg.Prismatic(m.linear("X", 0, 400), "x"))
    m.require(sigma=0.1)
    analysis = tg.analyze(m)
    along, across = 0.01, math.sqrt(2) * 0.01 * math.hypot(3, 4)
    assert analysis.sigma == pytest.approx(math.hypot(along, across))
    assert analysis.verdicts[0].assurance == "proven" and analysis.verdicts[0].remainder is not None
    assert np.isclose(tg.simulate(m, samples=50_000).tool.sigma.value, analysis.sigma, rtol=0.02)


def four_loose_pins():
    """With the largest turn that it can have: both positions and the largest clearance, all tangential."""
    m, cover, _ = pinned(FOUR, 0.04 / DISC_SIGMAS, tg.Size(8.1, plus_minus=0.02), rests="anywhere")
    m.output("turn", cover.turn("z"), angle=True)
    return m, lambda positions: (positions / 2 + 0.06) / math.hypot(50, 30)


def test_the_worst_turn_on_four_pins_lies_in_a_corner_of_the_clearance():
    m, largest_turn = four_loose_pins()
    m.require("turn", worst_case=0.95 * largest_turn(0.08))
    analysis = tg.analyze(m)
    assert not analysis.met and analysis.outputs["turn"].exact.high == pytest.approx(largest_turn(0.08), rel=1e-3)


def test_a_design_keeps_the_worst_turn_on_four_pins():
    m, largest_turn = four_loose_pins()
    m.require("turn", worst_case=0.0015)
    widths = tg.design(m).tolerances
    assert largest_turn(widths["base.pins.position"] + widths["cover.holes.position"]) == pytest.approx(
        0.0015, rel=1e-3
    )


def test_least_material_protects_a_wall():
    m = tg.Machine("wall")
    hole = m.part("p").hole("h", (0, 0, 0), "z", tg.Size(6, upper=0.2, lower=0), position=0.1, material="least")
    m.output("wall", 5 - hole.centre.x - hole.size / 2)
    m.require("wall", limits=(1.849, None))  # 5 - 3.1 - 0.05 at every size
    assert tg.analyze(m).met
    assert not tg.analyze(tg.Case(m, requirements=tg.requirements("wall", limits=(1.851, None)))).met


def test_the_distance_of_slanted_shafts_does_not_move_with_their_free_slides():
    m, points = tg.Machine("slanted"), []
    housing, (side, _, up) = m.part("housing"), Rotation.from_rotvec([0.43, -0.71, 0.29]).as_matrix()
    for k in range(2):
        *ends, gear = (tuple((80 * k * side + z * up).tolist()) for z in (0, 120, 30))
        bores, shaft = housing.holes(f"bores{k}", ends, tuple(up.tolist()), position=0.05), m.part(f"shaft{k}")
        m.mate(f"seat{k}", (bores, shaft.pins("journals", ends, tuple(up.tolist()))))
        points.append(shaft.point(*gear))
    m.output("centres", points[0].distance(points[1]))
    expected = 0.05 / DISC_SIGMAS * math.sqrt(2 * (0.25**2 + 0.75**2))
    assert tg.analyze(m).outputs["centres"].sigma == pytest.approx(expected, rel=1e-3)


def test_a_single_floating_fastener_always_fits_by_the_textbook_formula():
    m, size = tg.Machine("one bolt"), tg.Size(6.4, upper=0.2, lower=0)
    plates = (m.part(name, still=True) for name in "AB")
    holes = (each.hole("hole", (0, 0, 0), "z", size, position=0.4, material="maximum") for each in plates)
    m.mate("bolt", tg.Pair(*holes, fastener=6))
    m.require("bolt.margin", limits=(0, None))
    analysis = tg.analyze(m)
    assert analysis.met and analysis.assembly.mates["bolt"].worst_margin == 0


def nest(**options):
    """A perfect block against a wall and a stop, which are 18 high and have a profile of 0.1."""
    m = tg.Machine("nest")
    base, block = m.part("base"), m.part("block")
    floor, bottom = base.plane("floor", (47, 31, 0), "z", (130, 90)), block.plane("A", (47, 31, 0), "-z", (94, 62))
    wall, side = (
        base.plane("wall", (47, 0, 9), "y", (94, 18), profile=0.1),
        block.plane("B", (47, 0, 18), "-y", (99, 36)),
    )
    stop, end = (
        base.plane("stop", (0, 31, 9), "x", (62, 18), profile=0.1),
        block.plane("C", (0, 31, 18), "-x", (70, 36)),
    )
    m.mate("nest", (floor, bottom), (wall, side), (stop, end), **options)
    m.output("x", block.point(94, 31, 9).x)
    m.output("y", block.point(47, 0, 9).y)
    return m


def test_a_block_touches_the_high_points_of_its_nest_and_least_squares_says_that_it_does_not():
    random, count = np.random.default_rng(0), 400_000
    (wall, along_wall, up_wall), (stop, along_stop, up_stop) = random.normal(0, 0.05 / 5.83, (2, 3, count))
    turn = along_wall / 47
    x = np.max([stop + a * (along_stop + turn * 31) + b * up_stop for a in (-1, 1) for b in (-1, 1)], axis=0)
    y = wall + abs(up_wall)
    touching, fitted = tg.analyze(nest(high_points=True)), tg.analyze(nest())
    for name, values in ("x", 94 + x), ("y", y):
        assert touching.outputs[name].mean == pytest.approx(values.mean(), abs=1e-4)
        assert touching.outputs[name].sigma == pytest.approx(values.std(), rel=0.01)
    assert touching.outputs["y"].worst_case_limits == pytest.approx((-0.05, 0.05))
    assert fitted.assembly.overlaps["nest"][0] == pytest.approx(np.maximum(x - stop, y - wall).mean(), rel=0.02)
    assert "high_points=True" in str(fitted) and "high_points=True" not in str(touching)


@pytest.mark.parametrize("rests", ["centred", "anywhere"])
def test_a_shoulder_touches_at_its_edge_when_its_shaft_tilts_in_the_bore(rests):
    m = tg.Machine("shoulder")
    housing, shaft = m.part("housing"), m.part("shaft")
    bore, face = (
        housing.hole("bore", (0, 0, 0), "-z", 20.04, length=40),
        housing.plane("A", (0, 0, 0), "z", diameter=90),
    )
    journal = shaft.pin("journal", (0, 0, 0), "-z", 20, length=40)
    shoulder = shaft.plane("shoulder", (0, 0, 0), "-z", diameter=60, runout=0.01, datums=[journal])
    m.mate("seat", (bore, journal), (face, shoulder), rests=rests, high_points=True)
    m.output("z", shaft.point().z)
    highest = 0.01 / 2 + (rests == "anywhere") * 30 * 0.04 / 40
    assert tg.analyze(m).outputs["z"].worst_case_limits == pytest.approx((0, highest), abs=1e-6)


def test_a_design_keeps_a_callout_that_moves_nothing_as_it_is_drawn():
    m = guide(("size = tg", 'base.plane("side", (0, 40, -5), "y", (160, 10), profile=0.1)\nsize = tg'))
    with pytest.warns(tg.TolgenWarning, match="nothing limits .*'base.side.profile'"):
        assert tg.design(m).tolerances["base.side.profile"] == 0.1


@pytest.mark.parametrize("hole", [8.4, tg.Size(8.4, plus_minus=1e-4)])
def test_the_nominal_of_a_plate_that_is_pushed_off_centre(hole):
    """A load near the middle only slides it."""
    m, base, cover, faces = two_plates()
    pair = base.pins("pins", FOUR, "z", 8), cover.holes("holes", FOUR, "z", hole)
    m.mate("joint", faces, pair, rests="-y", load_at=(20, 0, 0))
    m.output("y", cover.point(90, 0, 0).y)
    assert tg.analyze(m).outputs["y"].nominal == pytest.approx(-0.2, abs=1e-4)


@pytest.mark.parametrize("length", [90, 600])
@pytest.mark.parametrize(
    ("high_points", "ends"), [(True, (-0.09 * 58 / 70, 0.09)), (False, (-0.09 * 64 / 70, 0.09 * 64 / 70))]
)
def test_a_tall_side_touches_a_low_fence_only_where_that_is(length, high_points, ends):
    m, base, block, faces = two_plates()
    fence = base.plane("fence", (0, 0, 6), "y", (length, 12))
    side = block.plane("side", (0, 0, 35), "-y", (83, 70), perpendicularity=0.09, datums=[faces[1]])
    m.mate("seat", faces, (fence, side), high_points=high_points)
    m.output("top edge", side.point(0, 0, 70).y)
    assert tg.analyze(m).outputs["top edge"].worst_case_limits == pytest.approx(ends, abs=1e-6)
