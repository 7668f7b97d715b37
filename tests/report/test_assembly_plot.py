"""The drawings of an assembly and of its parts."""

import functools
import itertools

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.patches import Polygon
from matplotlib.text import Text

import tolgen as tg
from tests.report.test_layout import complaints
from tests.support.drawn_assemblies import ASSEMBLIES, ODD_NAMES
from tolgen.case import Case
from tolgen.report import style
from tolgen.report.assembly_plot import assembly_plot, part_plot
from tolgen.report.bodies import bodies_of
from tolgen.report.exploding import removals, shifts
from tolgen.report.sketch import OBLIQUE

WIDE = 5.7


@functools.cache
def case_of(name):
    return Case(ASSEMBLIES[name]())


def labels(figure):
    """Without the title before them, and the key to the axes after."""
    return [each for each in figure.artists if isinstance(each, Text)][1:-3]


def words(figure):
    return sorted(each.get_text() for each in labels(figure))


def polygons(figure):
    return [each for each in figure.artists if isinstance(each, Polygon)]


def boxed(figure):
    boxes = [each.get_path() for each in polygons(figure) if not each.get_fill()]
    return sorted(x.get_text() for x in labels(figure) if any(box.contains_point(x.get_position()) for box in boxes))


def outlines_by_part(figure, names):
    colours = {x.get_text(): to_hex(x.get_color()) for x in labels(figure) if x.get_text() in names}
    return {
        name: [x.get_path() for x in polygons(figure) if to_hex(x.get_edgecolor()) == colours[name]] for name in names
    }


def moves(case):
    bodies = bodies_of(case)
    return shifts(removals(list(case.model.mates.values()), bodies), bodies, OBLIQUE)


@pytest.mark.parametrize("width", [WIDE, style.PANEL])
@pytest.mark.parametrize("name", ASSEMBLIES)
def test_nothing_is_cut_off_or_covered(name, width):
    case = case_of(name)
    for figure in (assembly_plot(case, width), *(part_plot(case, part, width) for part in bodies_of(case))):
        assert complaints(figure) == []
        corners = np.vstack([each.get_xy() for each in polygons(figure) if each.get_fill()])
        assert (corners > 0).all() and (corners < figure.get_size_inches()).all()
        assert np.ptp(corners, axis=0).max() > 0.35 * width


def test_each_part_and_mate_is_named_once():
    shafts = ["input", "middle", "output"]
    names = ["housing", "cover", *(f"{each} shaft" for each in shafts), "lid", *shafts, *["mate"] * 4]
    assert words(assembly_plot(case_of("gearbox"), WIDE)) == sorted(names)


@pytest.mark.parametrize("name", ["gearbox", "flange", "maxwell", "kelvin", "fixture", "spindle"])
def test_each_part_has_its_own_colour_and_hides_no_other(name):
    case = case_of(name)
    outlines = outlines_by_part(assembly_plot(case, WIDE), case.model.parts)
    assert all(outlines.values())
    for one, other in itertools.combinations(outlines.values(), 2):
        assert not any(a.intersects_path(b) for a, b in itertools.product(one, other))


def test_the_shafts_come_out_level_between_the_housing_and_its_cover():
    moved = moves(case_of("gearbox"))
    assert not np.array(list(moved.values()))[:, :2].any()
    assert moved["housing"][2] == 0 < moved["input shaft"][2] == moved["output shaft"][2] < moved["cover"][2]


def test_a_part_that_hangs_below_its_seat_comes_off_downward():
    m = tg.Machine("hanging")
    roof, lamp = m.part("roof"), m.part("lamp")
    ceiling, back = roof.plane("under", (0, 0, 0), "-z", (90, 90)), lamp.plane("back", (0, 0, 0), "z", diameter=40)
    m.mate("fixing", (back, ceiling))
    m.output("z", lamp.point(0, 0, 0).z)
    assert moves(Case(m))["lamp"][2] < 0


def test_a_pattern_is_named_once_and_only_datums_in_use_are_boxed():
    figure = part_plot(case_of("flange"), "plate", style.PANEL)
    assert words(figure) == sorted(["under", "A", "bore", "B", "holes", "24×", "spare"])
    assert boxed(figure) == ["A", "B"]


def test_a_datum_that_is_named_by_its_letter_shows_it_once():
    figure = part_plot(case_of("gearbox"), "cover", style.PANEL)
    assert words(figure) == ["A", "B", "C", "input", "middle", "output"]
    assert boxed(figure) == ["A", "B", "C"]


def test_a_dollar_sign_stays_text():
    case, formula = case_of("odd_names"), r"$\nope{$"
    for figure in (assembly_plot(case, WIDE), part_plot(case, ODD_NAMES[0], WIDE)):
        assert formula in style.svg(figure)


def test_inches_give_the_picture_that_millimetres_do():
    def boxes(name):
        found = polygons(assembly_plot(case_of(name), WIDE))
        return np.sort([each.get_path().get_extents().extents for each in found], axis=0)

    assert boxes("inches") == pytest.approx(boxes("flange"), abs=1e-6)


def test_journals_alone_make_a_shaft_that_fits_its_bores():
    shaft = bodies_of(case_of("gearbox"))["input shaft"]
    (bar,), (low, high) = shaft.bars, shaft.solids
    assert not shaft.blocks
    assert (bar.points[:, 2].min(), bar.points[:, 2].max()) == pytest.approx((8, 112))
    assert np.ptp(bar.points[:, 0]) < 2 * low.radius == 2 * high.radius < 47


def test_the_body_of_an_inside_corner_leaves_the_corner_open():
    bodies = bodies_of(case_of("fixture"))

    def holds(part, place):
        return any(((x.points.min(axis=0) < place) & (place < x.points.max(axis=0))).all() for x in bodies[part].blocks)

    assert holds("block", (40, 55, 15)) and not holds("corner", (40, 55, 15)) and holds("corner", (40, 55, -1))


def test_sizes_are_those_of_the_case():
    m = tg.Machine("plate")
    plate, reach = m.part("plate"), m.dimension("reach", 40)
    m.output("x", plate.hole("hole", (reach, 0, 0), "z", tg.Size(8, plus_minus=0.1), length=5).centre.x)
    (hole,) = bodies_of(Case(m, dimensions={"reach": 70}))["plate"].solids
    assert (*hole.centre, hole.radius, hole.high - hole.low) == pytest.approx((70, 0, 2.5, 4, 5))
