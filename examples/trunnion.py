"""A five-axis centre with a trunnion table, 650 x 520 x 475 mm, touched off on the part, warm and under load.

The C table turns in an A cradle on the Y saddle, and X and Z carry the spindle. The catalogue figures and the prices
are illustrative. Units are millimetres, newtons and kelvin.
Try: tolgen analyze machine.py, or tolgen design machine.py --set x_spacing=500
"""

import tolgen as tg

m = tg.Machine("trunnion", seating="fit")

X = m.linear("X", -325, 325)
Y = m.linear("Y", -260, 260)
Z = m.linear("Z", 0, 475)
A = m.rotary("A", tg.deg(-120), tg.deg(30))
C = m.rotary("C", tg.deg(-180), tg.deg(180))
heat = m.dimension("heat", 1)  # how much the screws have warmed since the touch-off
force = m.dimension("force", 300)  # of a finishing cut

a_span = m.dimension("a_span", 700)  # between the cradle's bearings
cradle = m.dimension("cradle", 300)  # from the A axis down to the Y rails
column = m.dimension("column", 900)  # from the Y rails up to the X rails
throat = m.dimension("throat", 450)  # from the Z rails out to the spindle

face = m.tolerance("C_face", 0.008, size=400, max=0.1, label="C thrust face")
bore = m.tolerance("C_bore", 0.008, size=200, max=0.1, label="C bore")
bearings = m.tolerance("A_bearings", 0.012, size=160, max=0.1, label="A bearing seats")
collars = m.tolerance("A_collars", 0.008, size=200, max=0.1, label="A collars")
crossing = m.tolerance("EY0C", 0.01, size=300, max=0.1, label="C axis meets A axis")
backlash = m.tolerance("C_lash", 1e-5, angle=True, fixed=True, label="C backlash")


def squareness(name, label):
    """Within ±10 µm in 500 mm."""
    return m.tolerance(name, 0.02 / 500, angle=True, size=500, max=4e-4, label=label)


def encoder(joint):
    """The error of a rotary axis's encoder, which repeats once a turn."""
    index = m.tolerance(f"{joint}_index", 5e-5, angle=True, size=250, max=4e-4, label=f"{joint} encoder, once a turn")
    return tg.Wave(index, tg.deg(360))


def axis(joint, along, span, spacing, **layout):
    """Class P rails with four carriages, driven by a class C3 screw. The span and the spacing become dimensions."""
    span, spacing = m.dimension(f"{along}_span", span), m.dimension(f"{along}_spacing", spacing)
    screw = tg.BallScrew(m, joint, "C3", lead=12, stiffness=2e5, warming=heat)
    return tg.ProfileRails(m, joint, along, "P", span=span, spacing=spacing, screw=screw, stiffness=7e5, **layout)


table = tg.VerticalRotaryTable(
    C,
    "z",
    face,
    bore,
    face=400,
    bore=80,
    carries="workpiece",
    errors={"c": [encoder("C"), tg.Backlash(backlash)]},
    stiffness={"a": 4e10, "b": 4e10, "c": 1e10},
)
trunnion = tg.HorizontalRotaryTable(
    A,
    "x",
    bearings,
    collars,
    spacing=a_span,
    bearing=80,
    collar=200,
    carries="workpiece",
    errors={"a": encoder("A")},
    stiffness={"a": 1e10},
)

m.tool(  # from the table's top down to the bed, then up the column to the tool
    tg.Translate(z=-80),
    table,
    tg.Offset("EY0C", y=crossing),
    tg.Translate(z=130),  # the A axis lies 50 mm above the table's top
    trunnion,
    tg.Translate(z=-cradle),
    axis(Y, "y", normal="z", length=1200, span=600, spacing=450, carries="workpiece"),
    tg.Translate(y=throat + 150, z=column),
    tg.Offset("EC0X", c=squareness("EC0X", "X square to Y")),
    axis(X, "x", normal="y", length=1300, span=400, spacing=400),
    tg.Translate(y=-150),
    tg.Offset("EA0Z", a=squareness("EA0Z", "Z square to Y")),
    tg.Offset("EB0Z", b=squareness("EB0Z", "Z square to X")),
    axis(Z, "z", normal="y", length=1100, span=300, spacing=350),
    tg.Translate(y=-throat, z=cradle - column + 100),
    tg.Spindle(m, "precision", growth=0.004 * heat, stiffness={"x": 2.5e5, "y": 2.5e5, "z": 5e5}),
    tg.Translate(z=-150),
    orientation=True,
)
m.work_zero(X=0, Y=0, Z=100, A=0, C=0)  # the middle of the table, 100 mm above it
m.load(force=(force, 0, 0))
m.work_cylinder(400, z=(0, 300))  # the largest part
m.require(error=0.06, method="rss")  # heat, load and 3 sigma together, in each direction
