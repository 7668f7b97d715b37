"""Assemblies against a separate model of made parts, and their clearances and worst cases against CVXPY."""

import dataclasses

import cvxpy as cp
import numpy as np
import pytest

import tolgen as tg
from tests.support import gearboxes
from tests.support.assemblies import (
    STILL,
    Axis,
    Face,
    Motion,
    OneFaultShop,
    Plane,
    Shop,
    X,
    Y,
    Z,
    across,
    dot,
    face_on,
    norm,
    seat,
    times,
    unit,
)
from tests.support.marks import slow
from tests.support.plates import (
    LEVER,
    Batch,
    Fit,
    Plate,
    furthest_move,
    movement,
    placed_evenly,
    worst_margin,
)

pytestmark = pytest.mark.filterwarnings("ignore:first order is not good enough")

ERRORS = 4  # standard errors that two samples may differ by
SOLVER = 2e-7  # mm
SECOND_ORDER = 1e-4  # share of a sigma by which true rotations may differ from small ones
SPOTS = [(0, 0), (100, 0), (90, 60), (7, 55)]
RECTANGLE = [(0, 0), (100, 0), (100, 60), (0, 60)]


def standard_error(estimate):
    return (estimate.high - estimate.low) / 2 / 1.96


def assert_sampled_alike(figures, values):
    sigma, count = values.std(), len(values)
    of_sigma = np.std((values - values.mean()) ** 2) / (2 * sigma * count**0.5)
    for found, expected, error in (figures.mean, values.mean(), sigma / count**0.5), (figures.sigma, sigma, of_sigma):
        assert found.value == pytest.approx(expected, abs=ERRORS * np.hypot(error, standard_error(found)))


def assert_share_alike(share, error, failed):
    assert failed.sum() > 50
    assert share == pytest.approx(failed.mean(), abs=ERRORS * np.hypot(error, failed.std() / len(failed) ** 0.5))


def assert_sigmas(machine, outputs):
    """The outputs are those of a OneFaultShop's parts."""
    analysis = tg.analyze(machine)
    for name, values in outputs.items():
        sigma = OneFaultShop.sigma(values)
        assert analysis.outputs[name].sigma == pytest.approx(sigma, rel=SECOND_ORDER), name
        assert analysis.outputs[name].mean == pytest.approx(values[-1], abs=1e-6 * sigma), name


def extremes(output):
    return (output.exact.low, output.exact.high) if output.exact else output.worst_case_limits


# Gearboxes


def sampled_gearboxes(box, case):
    return gearboxes.build(box, dict(case.tolerances), Shop(200_000, seed=1))


def test_the_gearbox_scatters_and_jams_as_sampled_ones_do(example):
    case = tg.Case(example("gearbox"))
    sampled, analysis = sampled_gearboxes(gearboxes.Gearbox(), case), tg.analyze(case)
    simulation = tg.simulate(analysis, samples=200_000)
    for name, values in sampled.items():
        assert_sampled_alike(analysis.outputs[name].exact, values)
        assert_sampled_alike(simulation.outputs[name], values)
    failed = sampled["lid.margin"] < 0
    for each in case.model.requirements:
        failed |= (sampled[each.output] < float(each.low)) | (sampled[each.output] > float(each.high))
    assert_share_alike(1 - simulation.passed.value, standard_error(simulation.passed), failed)


def test_a_designed_gearbox_keeps_its_limits_and_uses_them(example):
    machine = example("gearbox")
    sampled, used = sampled_gearboxes(gearboxes.Gearbox(), tg.design(machine).designed), []
    for each in machine.requirements:
        values, low, high = sampled[each.output], float(each.low), float(each.high)
        used.append((abs(values.mean() - (low + high) / 2) + 3 * values.std()) / ((high - low) / 2))
    assert max(used) == pytest.approx(1, abs=ERRORS * np.sqrt((1 / 2 + 1 / 9) / len(values)))


def test_a_slanted_gearbox_with_imperfect_datums_and_loaded_shafts():
    box = gearboxes.UNTIDY
    machine = gearboxes.draw_with_callouts_on_the_datums(box)
    machine.require("lid.margin", limits=(0, None), ppm=10_000)
    case = tg.Case(machine)
    sampled, simulation = sampled_gearboxes(box, case), tg.simulate(case)
    for name, values in sampled.items():
        assert_sampled_alike(simulation.outputs[name], values)
    rejects = tg.analyze(case).outputs["lid.margin"].exact.reject_ppm
    assert_share_alike(rejects.value / 1e6, standard_error(rejects) / 1e6, sampled["lid.margin"] < 0)


# Margins and places of the same parts


def pins(clearances, position, *options, spots=SPOTS, **named):
    return [Fit("pin", at, each, position, *options, **named) for at, each in zip(spots, clearances, strict=False)]


BOLTS = [Fit("bolt", at, 0.04, 0.3) for at in SPOTS[2:]]
PLATES = {
    "unequal clearances": Plate(pins((0.03, 0.05, 0.08, 0.04), 0.15)),
    "dowels and bolts": Plate(pins((0.03, 0.03), 0.08) + BOLTS),
    "hole, slot and bolts": Plate([*pins([0.02], 0.08), Fit("slot", SPOTS[1], 0.02, 0.08), *BOLTS], in_turn=True),
    "long pins": Plate(pins((0.03, 0.05, 0.04), 0.15, (20, 12))),
    "long pins first": Plate(pins((0.03, 0.05, 0.04), 0.15, (20, 12)), pins_first=True),
    "tapped holes": Plate([Fit("tap", at, 0.12, 0.15, (12, 20)) for at in SPOTS]),
    "projected zones": Plate([Fit("tap", at, 0.06, 0.15, (12, 20), projected=15) for at in SPOTS]),
}


@pytest.mark.parametrize("name", PLATES)
def test_the_margin_is_that_of_the_best_placement(name):
    batch = Batch(PLATES[name], 200)
    margins = batch.margins()
    assert 0.1 < np.mean(margins < 0) < 0.9
    assert batch.outputs["joint.margin"] == pytest.approx(margins, abs=SOLVER)


def test_bolts_through_long_holes_are_judged_as_straight_lines_but_for_a_hair():
    clearance = 0.03
    batch = Batch(Plate([Fit("bolt", at, clearance, 0.14, (20, 12)) for at in SPOTS]), 1000)
    margins, passed = batch.margins(), batch.outputs["joint.margin"] >= 0
    assert np.mean(margins < 0) > 0.05
    assert passed[margins > SOLVER].all()
    assert margins[passed].min() > -clearance / 10


@pytest.mark.parametrize("name", ["unequal clearances", "hole, slot and bolts", slow("long pins")])
def test_a_pushed_plate_goes_as_far_as_it_can_and_has_the_play_that_is_left(name):
    load, at = (3, -4, 0), (140, 20, 0)
    plate = dataclasses.replace(PLATES[name], resting={"rests": load, "load_at": at})
    batch = Batch(plate, 60, scatter=0.6, plays=True)
    travel, moves = batch.pushed(unit(load), at)
    fitting = np.isfinite(travel)
    assert fitting.mean() > 0.8
    assert (unit(load) @ movement(at, batch.moves.T))[fitting] == pytest.approx(travel[fitting], abs=SOLVER)
    # The travel is flat at its best, so the place is known only to the root of the solver's error.
    scale = [1, 1, LEVER, LEVER, LEVER]
    assert batch.moves[fitting] * scale == pytest.approx(moves[fitting] * scale, abs=np.sqrt(SOLVER * 0.05))
    for output, way in ("play x", X), ("play y", Y):
        play = batch.pushed(way, batch.middle)[0] + batch.pushed(-way, batch.middle)[0]
        assert batch.outputs[output][fitting] == pytest.approx(play[fitting], abs=SOLVER)
    turn = batch.turned(1) + batch.turned(-1)
    assert batch.outputs["play about z"][fitting] == pytest.approx(turn[fitting], abs=SOLVER / LEVER)


# Resting anywhere

ANYWHERE = {"rests": "anywhere"}
TWO_PINS = Plate(pins((0.05, 0.05), 0.04), resting=ANYWHERE)
FOUR_PINS = Plate(pins([0.05] * 4, 0.04, spots=RECTANGLE), resting=ANYWHERE)


@pytest.mark.parametrize("plate", [TWO_PINS, FOUR_PINS], ids=["two pins", "four pins"])
def test_a_plate_that_rests_anywhere_clears_its_pins_and_scatters_about_evenly(plate):
    unevenness = 0.025  # the manual promises only about equal chances; the samples add 0.5 %
    batch = Batch(plate, 40_000)
    # A true rotation differs from a small one by half the angle squared times the lever.
    allowed = batch.moves[:, 4] ** 2 * LEVER + SOLVER
    assert (batch.clearance_left(batch.moves) > -allowed).all()
    even = placed_evenly(batch)
    shifts, even_shifts = (movement(batch.middle, moves.T)[:2] for moves in (batch.moves, even))
    assert shifts.std(axis=1) == pytest.approx(even_shifts.std(axis=1), rel=unevenness)
    assert batch.moves[:, 4].std() == pytest.approx(even[:, 4].std(), rel=unevenness)


def test_the_worst_shift_on_two_pins_is_the_furthest_place():
    analysis = tg.analyze(TWO_PINS.machine())
    for name in "shift x", "shift y":
        furthest = furthest_move(TWO_PINS, name)
        assert extremes(analysis.outputs[name]) == pytest.approx((-furthest, furthest), rel=1e-4)


# Seatings, by true rigid motions


def report(machine, thing, point):
    for way in "xyz":
        machine.output(f"along {way}", thing.point(*point).along(way))
        machine.output(f"about {way}", thing.turn(way), angle=True)


def reported(motion, point):
    place = motion(np.array(point, float))
    return {f"along {name}": place @ way for name, way in zip("xyz", (X, Y, Z), strict=True)} | {
        f"about {name}": motion.turn_about(way) for name, way in zip("xyz", (X, Y, Z), strict=True)
    }


def test_three_two_one_on_slanted_planes_and_a_ball_that_is_located_from_them():
    def face(at, normal, size):
        return Face(at, normal, size, tuple(across(normal)[0].tolist()))

    seats = [
        face((40.3, 31.7, -2.9), (0.11, -0.23, 1), (120, 80)),
        face((37.1, -19.3, 17.7), (0.31, 1, 0.19), (30, 20)),
        face((-23.9, 27.1, 11.3), (1, -0.17, 0.37), (50, 24)),
    ]
    sizes = [(90, 60), (100, 35), (20, 12)]
    feet = [
        Face(each.at, tuple(-np.array(each.normal)), size, each.along) for each, size in zip(seats, sizes, strict=True)
    ]
    widths, far = [(0.02, 0.03), (0.05, 0.04), (0.06, 0.09)], (133.1, 71.9, 88.3)

    m = tg.Machine("corner")
    base, block = m.part("base"), m.part("block")
    pairs = [
        (base.plane(name, profile=width[0], **low.drawing), block.plane(name, profile=width[1], **top.drawing))
        for name, low, top, width in zip("ABC", seats, feet, widths, strict=True)
    ]
    m.mate("corner", *pairs)
    report(m, block, far)
    m.output("ball", block.sphere("ball", far, 10, position=0.03, datums=[pair[1] for pair in pairs]).centre.y)

    shop, touching, gauging = OneFaultShop(), [], []
    for taken, low, top, width in zip((3, 2, 1), seats, feet, widths, strict=True):
        fixed, moving = shop.plane(low, width[0]), shop.plane(top, width[1])
        touching.append((taken, face_on(fixed, moving, min(low, top, key=lambda each: np.prod(each.size)))))
        gauging.append((taken, face_on(moving, top.perfect, top)))
    placed = seat(*touching)
    ball = placed(seat(*gauging)(shop.ball(np.array(far), 0.03)))
    assert_sigmas(m, reported(placed, far) | {"ball": ball[:, 1]})


BALLS = np.array([(61.3, 4.1, 0), (-37.9, 52.7, 0), (-28.1, -66.1, 0)])
BALL_LIMITS = (11.99, 12.01)


def in_vee(shop, centre, radius, at, along, angle):
    """The gaps between a made ball and the two made flanks of a groove that opens along z."""
    half, side = np.radians(angle / 2), unit(np.cross(along, Z))
    normals = [np.sin(half) * Z + sense * np.cos(half) * side for sense in (1, -1)]
    flanks = [Plane(at + times(shop.within(0.02) - 6, normal), normal) for normal in normals]
    return lambda motion: [flank.height(motion(centre)) - radius for flank in flanks]


@pytest.mark.parametrize("kind", ["Maxwell", "Kelvin"])
def test_a_kinematic_coupling(kind):
    m, shop, far = tg.Machine(kind), OneFaultShop(), (20, -30, 150)
    base, top = m.part("base"), m.part("top")
    places = [tuple(at) for at in BALLS.tolist()]
    balls = top.spheres("balls", places, tg.Size(12, plus_minus=0.01), position=0.03)
    made = [(shop.ball(at, 0.03), shop.size(*BALL_LIMITS) / 2, at) for at in BALLS]
    if kind == "Maxwell":
        m.mate("coupling", (base.vees("vees", places, "z", angle=tg.deg(70), profile=0.02), balls))
        contacts = [in_vee(shop, *ball, BALLS.mean(axis=0) - ball[2], 70) for ball in made]
    else:
        cone = base.cone("cone", places[0], "z", angle=tg.deg(100), position=0.04)
        vee = base.vee("vee", places[1], "z", along=(2, -1, 0), profile=0.02)
        flat = base.plane("flat", tuple((BALLS[2] - 6 * Z).tolist()), "z", profile=0.05)
        m.mate("coupling", [(cone, balls[0]), (vee, balls[1]), (flat, balls[2])])
        sine = np.sin(np.radians(50))
        apex, pad = shop.ball(BALLS[0] - 6 / sine * Z, 0.04), BALLS[2, 2] - 6 + shop.within(0.05)
        contacts = [
            lambda motion: list((motion(made[0][0]) - apex - times(made[0][1] / sine, Z)).T),
            in_vee(shop, *made[1], (2, -1, 0), 90),
            lambda motion: [motion(made[2][0])[:, 2] - made[2][1] - pad],
        ]
    report(m, top, far)
    assert_sigmas(m, reported(seat((6, lambda motion: [gap for each in contacts for gap in each(motion)])), far))


def test_runout_to_a_common_datum_on_a_shaft_in_bearings():
    journals, m = {"A": (0, 30, 0.02), "B": (170, 14, 0.05)}, tg.Machine("shaft")
    housing, shaft = m.part("housing"), m.part("shaft")
    datums = [shaft.pin(name, (z, 0, 0), "x", length=long, position=zone) for name, (z, long, zone) in journals.items()]
    bores = [housing.hole(name, (z, 0, 0), "x", length=long, position=0.01) for name, (z, long, _) in journals.items()]
    gear = shaft.pin("gear", (210, 0, 0), "x", length=40, runout=0.015, datums=[tuple(datums)])
    shoulder = shaft.plane("shoulder", (210, 0, 0), "x", diameter=50, runout=0.004, datums=[tuple(datums)])
    m.mate("bearings", tg.Pair(bores, datums, bearing=tg.Bearing()))
    m.output("gear end", gear.point(250, 0, 0).y)
    m.output("gear tilt", gear.turn("z"), angle=True)
    m.output("wobble", shoulder.turn("y"), angle=True)

    shop = OneFaultShop()
    made = [shop.axis(z * X, X, long, zone) for z, long, zone in journals.values()]
    pivots = [shop.axis(z * X, X, long, 0.01).at(0.5) for z, long, _ in journals.values()]

    def off_the_common_axis(motion):
        """At Gauss's points of each journal, so that a short one counts as much as a long one."""
        common = Axis(np.zeros(3), X).moved(motion)
        return [
            gap
            for axis in made
            for share in (0.5 - 12**-0.5, 0.5 + 12**-0.5)
            for gap in common.offset(axis.at(share)).T[1:]
        ]

    def off_the_pivots(motion):
        return [gap for axis, pivot in zip(made, pivots, strict=True) for gap in (motion(axis.at(0.5)) - pivot).T[1:]]

    placed = seat((4, off_the_pivots)) @ seat((4, off_the_common_axis))
    axis = shop.axis(210 * X, X, 40, 0.015).moved(placed)
    normal = shop.tilted_disc(210 * X, X, 50, 0.004).moved(placed).normal
    assert_sigmas(m, {"gear end": axis.end[:, 1], "gear tilt": axis.direction[:, 1], "wobble": -normal[:, 2]})


@pytest.mark.parametrize("carries", ["tool", "workpiece"])
def test_a_mated_part_moves_all_that_follows_it_in_a_chain(carries):
    m, before, after, zone = tg.Machine("chain"), (11, -23, 37), (40, 70, -220), 0.03
    base, top = m.part("base"), m.part("top")
    places = [tuple(at) for at in BALLS.tolist()]
    m.mate("coupling", (base.vees("vees", places, "z"), top.spheres("balls", places, 12, position=zone)))
    link = top if carries == "tool" else top.link(carries="workpiece")
    swivel = tg.Revolute(m.rotary("A", -1, 1), "x")
    m.tool(tg.Translate(*before), swivel, link, tg.Rotate("y", 0.4), tg.Translate(*after), orientation=True)
    kernels, angle = tg.kernels(m), 0.7
    rows = np.random.default_rng(0).normal(size=(50, len(kernels.DEVIATIONS))) * zone / 7
    deviations = dict(zip(kernels.DEVIATIONS, rows.T, strict=True))

    def gaps(motion):
        for number, at in enumerate(BALLS, 1):
            centre = at + np.transpose([deviations[f"top.balls.{number}.position.{k}"] for k in (1, 2, 3)])
            yield from (dot(motion(centre) - at, way) for way in (Z, unit(np.cross(Z, BALLS.mean(axis=0) - at))))

    def tool(mounted):
        ends = Motion.of(angle * X, np.array(before)), Motion.of(0.4 * Y, np.zeros(3)) @ Motion.of(0 * X, after)
        return ends[0] @ mounted @ ends[1]

    placed = seat((6, lambda motion: list(gaps(motion))))
    actual = tool(placed if carries == "tool" else placed.inverse())
    turned = actual @ tool(STILL).inverse()
    found = dict(zip(kernels.OUTPUTS, kernels.exact([angle], rows).T, strict=True))
    largest = norm(np.stack([turned.turn_about(way) for way in (X, Y, Z)], axis=-1)).max()
    for name, way in zip("xyz", (X, Y, Z), strict=True):
        assert found[name] == pytest.approx(actual.shift @ way, abs=largest**2 * norm(after))
        assert found[f"r{name}"] == pytest.approx(turned.turn_about(way), abs=2 * largest**2)


# Worst cases, as a gauge sees the zones

WORST_PLATES = {
    "unequal": Plate([Fit("pin", *each) for each in zip(SPOTS, (0.03, 0.05, 0.08), (0.02, 0.07, 0.11), strict=False)]),
    "bonus at least material": Plate(pins((0.03, 0.05), 0.04, material="least")),
    "tapped": Plate([Fit("tap", at, 0.1, 0.05, (12, 20)) for at in SPOTS[:2]]),
    "projected, with a bonus": Plate([Fit("tap", at, 0.1, 0.05, (12, 20), 20, "maximum") for at in SPOTS[:2]]),
    "long pins first": Plate(pins((0.05, 0.06), 0.04, (20, 12)), pins_first=True),
    "bolts": Plate([Fit("bolt", at, 0.05, 0.07) for at in SPOTS[:3]]),
}


@pytest.mark.parametrize("name", [*list(WORST_PLATES)[:3], *map(slow, list(WORST_PLATES)[3:])])
def test_the_worst_margin_is_that_of_the_worst_parts_which_a_gauge_accepts(name):
    low, _ = extremes(tg.analyze(WORST_PLATES[name].machine()).outputs["joint.margin"])
    assert low == pytest.approx(worst_margin(WORST_PLATES[name]), abs=1e-5)


def axis_at(ends, start, end, z):
    """Where an axis is at a height, from its offsets at the two heights that it runs between."""
    return ends[0] + (ends[1] - ends[0]) * (z - start) / (end - start)


def in_cylinder(ends, diameter):
    return [cp.norm(end) <= diameter / 2 for end in ends]


def between_planes(heights, width):
    return [cp.max(cp.hstack(heights)) - cp.min(cp.hstack(heights)) <= width]


def bracket():
    """tolgen's analysis of a bracket, and the true lowest and highest value of each output."""
    m, holds, true = tg.Machine("bracket"), [], {}
    part = m.part("bracket")

    def output(name, expression, value):
        m.output(name, expression)
        true[name] = value

    a = part.plane("A", (0, 0, 0), "-z", size=(120, 80))
    b = part.hole("B", (0, 0, 0), "z", tg.Size(30, upper=0.03, lower=0), length=20, perpendicularity=0.02, datums=[a])
    c = part.slot("C", (50, 0, 0), "z", along="x", width=tg.Size(8, upper=0.04, lower=0), position=0.1, datums=[a, b])
    lean, slot, bore, width = cp.Variable(2), cp.Variable(), cp.Variable(nonneg=True), cp.Variable(nonneg=True)
    bore_ends = [-lean, lean]
    holds += [*in_cylinder(bore_ends, 0.02), cp.abs(slot) <= 0.05, bore <= 0.03, width <= 0.04]

    def hole(name, x, y, datums, gauge_at, material=None, squareness=None):
        """A hole whose zone moves with a gauge. Its outputs lie on its axis, above its mouth."""
        size, ends = cp.Variable(nonneg=True), cp.Variable((2, 2))
        limits = tg.Size(6, upper=0.05, lower=0)
        square = {"perpendicularity": tg.ControlFrame(squareness, datums=[a])} if squareness else {}
        drawn = part.hole(
            name, (x, y, 0), "z", limits, length=12, position=0.2, material=material, datums=datums, **square
        )
        bonus = {None: 0, "maximum": size, "least": 0.05 - size}[material]
        holds.extend([size <= 0.05, *in_cylinder([end - gauge_at(x, y) for end in ends], 0.2 + bonus)])
        if squareness:
            holds.append(cp.norm(ends[1] - ends[0]) <= squareness)
        place = axis_at(ends, 0, 12, 30)
        output(f"{name} x", drawn.point(x, y, 30).x - x, place[0])
        output(f"{name} slanted", (drawn.point(x, y, 30) - part.point(x, y, 30)).along((3, 4, 0)), place @ [0.6, 0.8])
        output(
            f"{name} edge",
            drawn.point(x, y, 6).y - y + (drawn.size - 6.025) / 2,
            axis_at(ends, 0, 12, 6)[1] + (size - 0.025) / 2,
        )
        return drawn, ends

    def gauge(shift, at_slot):
        return lambda x, y: shift + (at_slot - shift[1]) / 50 * np.array([-y, x])

    fixed = gauge(np.zeros(2), slot)
    hole("plain", -40, 25, [a, b, c], fixed)
    hole("bonus", -40, -25, [a, b, c], fixed, "maximum")
    hole("least", -20, -25, [a, b, c], fixed, "least")
    hole("square", 20, 25, [a, b, c], fixed, squareness=0.03)
    hole("square with a bonus", 20, -25, [a, b, c], fixed, "maximum", squareness=0.03)

    # The gauge's pin has the size of B at maximum material less its perpendicularity, and must pass through B.
    shift = cp.Variable(2)
    holds += in_cylinder([end - shift for end in bore_ends], 0.02 + bore)
    loose = [a, tg.Datum(b, material="maximum"), c]
    first, first_ends = hole("shifted", -40, 10, loose, gauge(shift, slot), "maximum")
    second, second_ends = hole("shifted too", 30, 10, loose, gauge(shift, slot))
    output("pitch", (second.point(30, 10, 0) - first.point(-40, 10, 0)).x - 70, (second_ends - first_ends)[0, 0])
    output("from B", (second.point(30, 10, 0) - b.point(0, 0, 0)).x - 30, second_ends[0, 0] - bore_ends[0][0])

    both, key = cp.Variable(2), cp.Variable()
    holds += [*in_cylinder([end - both for end in bore_ends], 0.02 + bore), cp.abs(key - slot) <= (0.1 + width) / 2]
    hole("shifted twice", -30, 35, [a, *(tg.Datum(each, material="maximum") for each in (b, c))], gauge(both, key))

    def pad(name, parallelism, slopes_of_datum=(0, 0)):
        drawn = part.plane(name, (0, 0, 20), "z", size=(30, 60), profile=0.1, parallelism=parallelism, datums=[a])
        lift, slopes = cp.Variable(), cp.Variable(2)
        corners = [np.array([x, y]) for x in (-15, 15) for y in (-30, 30)]
        holds.extend(cp.abs(lift + slopes @ corner) <= 0.05 for corner in corners)
        holds.extend(between_planes([(slopes - slopes_of_datum) @ corner for corner in corners], 0.02))
        output(f"{name} corner", drawn.point(15, 30, 20).z - 20, lift + slopes @ [15, 30])
        output(f"{name} beyond", drawn.point(70, -40, 20).z - 20, lift + slopes @ [70, -40])
        output(f"{name} slope", (drawn.point(15, 30, 20) - drawn.point(-15, 0, 20)).z, slopes @ [30, 30])
        return drawn, slopes

    level, slopes = pad("pad", 0.02)
    pad("other pad", tg.ControlFrame(0.02, datums=[level]), slopes)
    return tg.analyze(m), {
        name: [cp.Problem(goal(value), holds).solve(solver=cp.CLARABEL) for goal in (cp.Minimize, cp.Maximize)]
        for name, value in true.items()
    }


def test_no_worst_case_is_below_a_gauge_s_and_only_those_that_the_manual_names_are_above():
    analysis, true = bracket()
    without_credit, added_zones = ["from B"], ["other pad corner", "other pad beyond"]
    for name, (low, high) in true.items():
        found_low, found_high = extremes(analysis.outputs[name])
        assert found_low <= low + SOLVER and found_high >= high - SOLVER, name
        if name not in without_credit + added_zones:
            # An edge that moves with its own bonus is lopsided, and its worse side is given for both.
            assert max(-found_low, found_high) == pytest.approx(max(-low, high), abs=SOLVER), name
