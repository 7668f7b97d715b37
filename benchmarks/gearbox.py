"""A gearbox of three shafts, whose bearings float in a housing and in a cover that floats on two dowels.

Each float is a clearance times a place within it, so the outputs are not linear and it is designed in the exact model.
"""

import sympy

import tolgen as tg

m = tg.Machine("gearbox", seating="fit")

BEARING_SPAN, DOWEL_SPAN = 120, 260
SHAFTS = {1: (50, 30, 47), 2: (130, 30, 52), 3: (210, 90, 72)}  # x, y and the bearings' diameter

positions = {part: m.tolerance(f"{part} bores", 0.05, size=230) for part in ("housing", "cover")}
perfect = m.tolerance("perfect", 1e-9, fixed=True, size=1)


def bore(name, part, x, y):
    """Its centre, within a round zone."""
    seat = tg.Guideway("b", base=tg.Cylinder(positions[part], "z", 16), moving=tg.Cylinder(perfect, "z", 16))
    end = m.chain(tg.Translate(x=x, y=y), tg.Mount(name, [[seat]]))
    return sympy.Matrix([end.x, end.y])


def floating(name, hole, pin):
    return sympy.Matrix([m.fastener_float(f"{name} {axis}", hole, pin) for axis in "xy"])


dowels = [m.length(f"dowel {k}", 8, fit="m6", fixed=True) for k in (1, 2)]
hole, slot = (m.length(name, 8, fit="F7", fixed=True) for name in ("cover hole", "cover slot"))
shift = floating("at the hole", hole, dowels[0])
turn = (m.fastener_float("at the slot", slot, dowels[1]) - shift[1]) / DOWEL_SPAN

centres = {}
for shaft, (x, y, diameter) in SHAFTS.items():
    for part in positions:
        name = f"{part} {shaft}"
        seat = m.length(f"{name} seat", diameter, fit="H6", fixed=True)
        ring = m.length(f"{name} ring", diameter, upper=0, lower=-0.011, fixed=True)
        play = m.length(f"{name} clearance", 0.0125, plus_minus=0.0075, fixed=True)
        centre = bore(name, part, x, y) + floating(f"{name} fit", seat, ring) + floating(f"{name} play", play, 0)
        centres[part, shaft] = centre + shift + turn * sympy.Matrix([-y, x]) if part == "cover" else centre

for first, second, height, distance in ((1, 2, 35, 80), (2, 3, 85, 100)):
    low, high = (centres[part, second] - centres[part, first] for part in positions)
    between, tilt = low + sympy.Rational(height, BEARING_SPAN) * (high - low), (high - low) / BEARING_SPAN
    along = (sympy.Matrix(SHAFTS[second][:2]) - sympy.Matrix(SHAFTS[first][:2])) / distance
    mesh = f"{first}{second}"
    m.output(f"distance{mesh}", sympy.sqrt(between.dot(between)))
    m.output(f"inclination{mesh}", tilt.dot(along), angle=True)
    m.output(f"skew{mesh}", tilt[1] * along[0] - tilt[0] * along[1], angle=True)
    m.require(f"distance{mesh}", limits=(distance - 0.035, distance + 0.035), method="rss")
    m.require(f"skew{mesh}", limits=(-5e-4, 5e-4), method="rss")
