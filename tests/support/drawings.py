"""Small assemblies whose figures are known in closed form."""

import math

import tolgen as tg

DISC_SIGMAS = 2 * 3.4393  # in the diameter of a round zone
FOUR = [(50, 30, 0), (-50, 30, 0), (-50, -30, 0), (50, -30, 0)]


def two_plates(name="plates"):
    m = tg.Machine(name)
    base, cover = m.part("base"), m.part("cover")
    top = base.plane("top", at=(0, 0, 0), normal="z", size=(140, 100), datum="A")
    under = cover.plane("under", at=(0, 0, 0), normal="-z", size=(140, 100), datum="A")
    return m, base, cover, (top, under)


def pinned(spots, sigma, hole, rests="centred", **of_both):
    """Pins of Ø8, with this sigma in each coordinate of every pin and every hole."""
    m, base, cover, faces = two_plates()
    zone = sigma * DISC_SIGMAS
    pins = base.pins("pins", spots, "z", 8, position=zone, datums=[faces[0]], **of_both)
    holes = cover.holes("holes", spots, "z", hole, position=zone, datums=[faces[1]], **of_both)
    return m, cover, m.mate("joint", faces, (pins, holes), rests=rests)


def bolted(zone, spots=FOUR, **of_both):
    """Bolts of Ø6 through holes of Ø6.4 +0.2/0 in both plates, at maximum material."""
    m, base, cover, faces = two_plates()
    size, callout = tg.Size(6.4, upper=0.2, lower=0), {"position": zone, "material": "maximum", **of_both}
    below = base.holes("holes", spots, "-z", size, datums=[faces[0]], **callout)
    above = cover.holes("holes", spots, "z", size, datums=[faces[1]], **callout)
    m.mate("joint", faces, tg.Pair(below, above, fastener=6))
    m.require("joint.margin", limits=(0, None))
    return m


def coupling(profile, position=None, diameter=12.7):
    """Three balls in radial vees, on a radius of 50."""
    m = tg.Machine("coupling")
    base, top = m.part("base"), m.part("top")
    spots = [(50 * math.cos(a), 50 * math.sin(a), 0) for a in map(math.radians, (90, 210, 330))]
    m.mate(
        "seat",
        (base.vees("vees", spots, "z", profile=profile), top.spheres("balls", spots, diameter, position=position)),
    )
    return m, top


def laser(sizes, **options):
    m = tg.Machine("laser")
    barrel, seat = m.length("barrel", 12, plus_minus=0.03), m.length("seat", 3, plus_minus=0.02)
    emitter, focus = (
        m.length(name, size, plus_minus=0.08, fixed=True) for name, size in (("emitter", 1.35), ("focus", 7.95))
    )
    shim = m.adjuster("shim", sizes=sizes, plus_minus=0.003, **options)
    m.output("defocus", barrel + shim - seat - emitter - focus)
    m.adjust(shim, to={"defocus": 0}, gauge=0.001)
    return m


def with_everything():
    """A slide that carries a bolted bracket and a shim, with correlated, matched and measured lengths."""
    m, base, cover, faces = two_plates("everything")
    spots = [(47.3, 31, 0), (-52, 28.5, 0), (3, -33, 0)]
    size = tg.Size(8.13, upper=0.07, lower=0)
    pins = base.pins("pins", spots, "z", 8, length=9, position=0.05, perpendicularity=0.02, datums=[faces[0]])
    holes = cover.holes("holes", spots, "z", size, position=0.06, material="maximum", datums=[faces[1]])
    pad = cover.plane("pad", (5, 0, 21), "z", diameter=60, profile=0.04, parallelism=0.015, datums=[faces[1]])
    joint = m.mate("joint", faces, (pins, holes), rests=(1, 0.4, 0))
    a, b, c, d, e, f = (m.length(name, 20, plus_minus=0.011 + 0.002 * k) for k, name in enumerate("abcdef"))
    m.correlate(a, b, 0.7)
    m.match(c, d, groups=3)
    off = [0.004 * math.sin(1.7 * k) for k in range(12)]
    m.measured_parts({e: [20 + x for x in off], f: [20.001 + x / 2 + 30 * x * x for x in off]})
    shim = m.adjuster("shim", sizes=[0.02, 0.05, 0.1], pack=3, plus_minus=0.001)
    X = m.linear("X", 0, 300)
    slide = tg.Prismatic(X, "x", errors={"b": m.tolerance("pitch", 4e-5, angle=True, fixed=True)})
    m.tool(slide, pad, tg.Translate(30 + a - b, 10 + c - d + e - f, 150 + shim))
    m.adjust(shim, to={"z": 150.15}, gauge=0.001, at={"X": 120})
    m.output("turn left", joint.play_about("z"), angle=True)
    return m


GUIDE = """
import tolgen as tg

m = tg.Machine("guide")
spots = [(-40, 0, 0), (40, 0, 0)]
base, bracket = m.part("base"), m.part("bracket")
top = base.plane("top", at=(0, 0, 0), normal="z", size=(160, 80), datum="A")
dowels = base.pins("dowels", spots, "z", tg.Size(8, "m6"), length=10, position=0.03, datums=[top])
foot = bracket.plane("foot", at=(0, 0, 0), normal="-z", size=(110, 40), datum="A")
size = tg.Size(8, "E8")
holes = bracket.holes("holes", spots, "z", size, length=12, position=0.03, material="maximum", datums=[foot], datum="B")
bore = bracket.hole("bore", (0, -20, 50), "y", tg.Size(20, "H7"), length=40, position=0.05, datums=[foot, holes])
m.mate("joint", (top, foot), (dowels, holes), rests="anywhere")
m.output("sideways", bore.point(0, 80, 50).x)
a, b = m.length("a", 10, plus_minus=0.02), m.length("b", 20, plus_minus=0.03)
m.correlate(a, b, 0.5)
shim = m.adjuster("shim", sizes=[0.1, 0.2, 0.3])
m.output("height", bore.point(0, 80, 50).z + a + b + shim)
m.adjust(shim, to={"height": 80.2}, gauge=0.002)
m.require("joint.margin", limits=(0, None), ppm=100)
"""


def guide(*edits):
    """A bracket on two dowels, with a shim. Each edit is a piece of its file and what takes its place."""
    text, scope = GUIDE, {}
    for old, new in edits:
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    exec(text, scope)
    return scope["m"]
