"""Assemblies of every kind of feature, to be drawn."""

import math
import runpy
from pathlib import Path

import tolgen as tg

ODD_NAMES = ("W" * 30, r"cost $\nope{$ 5", "a very long name for what is only a small lid of cast iron")


def ring(count, radius, z=0):
    return [(radius * math.cos(k * math.tau / count), radius * math.sin(k * math.tau / count), z) for k in range(count)]


def gearbox():
    return runpy.run_path(str(Path(__file__).parents[2] / "examples" / "gearbox.py"))["m"]


def flange(units="mm", mm=1.0):
    m = tg.Machine("flange", units=units)
    base, plate = m.part("base"), m.part("plate")
    top = base.plane("top", (0, 0, 0), "z", diameter=240 * mm, datum="A")
    under = plate.plane("under", (0, 0, 0), "-z", size=(230 * mm, 230 * mm), datum="A")
    spots = ring(24, 100 * mm)
    taps = base.holes("taps", spots, "-z", 8 * mm, length=14 * mm, threaded=True, position=0.1 * mm, datums=[top])
    bore = plate.hole("bore", (0, 0, 0), "z", 70 * mm, length=12 * mm, datum="B")
    holes = plate.holes("holes", spots, "z", 9 * mm, position=0.1 * mm, datums=[under, bore])
    plate.hole("spare", (95 * mm, 95 * mm, 0), "z", 12 * mm, datum="Z")
    m.mate("joint", (top, under), (taps, holes))
    m.output("x", plate.point(0, 0, 0).x)
    return m


def coupling(kelvin=False):
    m = tg.Machine("coupling")
    base, table = m.part("base"), m.part("table")
    spots = ring(3, 50)
    balls = table.spheres("balls", spots, 12, position=0.02)
    if kelvin:
        seats = base.cone("cone", spots[0], "z"), base.vee("vee", spots[1], "z", along=(3, -math.sqrt(3), 0))
        flat = base.plane("flat", (*spots[2][:2], -6), "z")
        m.mate("seat", list(zip((*seats, flat), balls, strict=True)))
    else:
        m.mate("seat", (base.vees("vees", spots, "z", profile=0.01), balls))
    m.output("x", table.point(0, 0, 0).x)
    return m


def fixture():
    m = tg.Machine("fixture")
    corner, block = m.part("corner"), m.part("block")
    floor = corner.plane("floor", (60, 40, 0), "z", (120, 80))
    wall = corner.plane("wall", (60, 80, 20), "-y", (120, 40), perpendicularity=0.02, datums=[floor])
    stop = corner.plane("stop", (0, 40, 20), "x", (80, 40))
    bottom = block.plane("bottom", (40, 55, 0), "-z", (80, 50))
    side, end = block.plane("side", (40, 80, 15), "y", (80, 30)), block.plane("end", (0, 55, 15), "-x", (50, 30))
    m.mate("nest", (floor, bottom), (wall, side), (stop, end))
    m.output("x", block.point(80, 55, 30).x)
    return m


def spindle():
    m = tg.Machine("spindle")
    housing, shaft = m.part("housing"), m.part("shaft")
    bores = housing.holes("bores", [(0, 0, 0), (130, 0, 0)], "x", tg.Size(62, "H6"), length=20, position=0.02)
    journals = shaft.pins("journals", [(0, 0, 0), (130, 0, 0)], "x", length=20, datum="A")
    nose = shaft.pin("nose", (175, 0, 0), "x", 24, length=35, runout=0.01, datums=[journals])
    bearing = tg.Bearing(outer=tg.Size(62, upper=0, lower=-0.011), clearance=(0.005, 0.02))
    m.mate("bearings", tg.Pair(bores, journals, bearing=bearing))
    m.output("y", nose.point(210, 0, 0).y)
    return m


def odd_names():
    """No pin or hole of it has a size."""
    wide, dollars, long = ODD_NAMES
    m = tg.Machine(f"{long} {dollars}")
    base, lid = m.part(wide), m.part(long)
    top, under = base.plane(dollars, (50, 0, 0), "z", (140, 80)), lid.plane(long, (50, 0, 0), "-z", (140, 80))
    pins = base.pins(wide, [(0, 0, 0), (100, 0, 0)], "z", position=0.1, datums=[top])
    hole = lid.hole(dollars, (0, 0, 0), "z", datum=wide)
    slot = lid.slot(wide, (100, 0, 0), "z", along="x", position=0.1, datums=[under, hole])
    m.mate(dollars, (top, under), (pins[0], hole), (pins[1], slot))
    m.output("x", lid.point(0, 0, 0).x)
    return m


def lone_hole():
    m = tg.Machine("lone hole")
    m.output("x", m.part("washer").hole("hole", (0, 0, 0), "z", position=0.1).centre.x)
    m.part("bare", still=True)
    return m


ASSEMBLIES = {
    "gearbox": gearbox,
    "flange": flange,
    "inches": lambda: flange("in", 1 / 25.4),
    "maxwell": coupling,
    "kelvin": lambda: coupling(kelvin=True),
    "fixture": fixture,
    "spindle": spindle,
    "odd_names": odd_names,
    "lone_hole": lone_hole,
}
