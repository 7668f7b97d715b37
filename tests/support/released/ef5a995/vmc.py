"""A vertical machining centre of bought parts, 800 x 500 x 500 mm, touched off on the part, warm and under load.

The catalogue figures and the prices are illustrative. Units are millimetres, newtons and kelvin.
Try: tolgen analyze machine.py --axes, tolgen design machine.py, or either with --set heat=0
"""

import tolgen as tg

m = tg.Machine("vmc", seating="fit")

X = m.linear("X", -400, 400)
Y = m.linear("Y", -250, 250)
Z = m.linear("Z", -250, 250)
heat = m.dimension("heat", 1)  # how much the screws have warmed since the touch-off
force = m.dimension("force", 300)  # of a finishing cut

# How well the axes are squared is one choice too: within ±15, ±10 or ±5 µm in 500 mm.
fitting = {"milled": (200, 0.030), "ground": (500, 0.020), "scraped": (1400, 0.010)}
table = {name: {"price": price, "squareness": width / 500} for name, (price, width) in fitting.items()}
saddle = m.classes("saddle", table, "ground", angles=["squareness"], label="Y square to X")
column = m.classes("column", table, "ground", angles=["squareness"], label="Z square to the table")


def axis(joint, along, **layout):
    """Class P rails with four carriages, driven by a class C3 screw."""
    screw = tg.BallScrew(m, joint, "C3", lead=12, stiffness=2e5, warming=heat)
    return tg.ProfileRails(m, joint, along, "P", screw=screw, stiffness=7e5, **layout)


m.tool(  # from the table's top down to the bed, then up the column to the tool
    tg.Translate(z=-150),
    axis(X, "x", normal="z", length=1400, span=350, spacing=490, carries="workpiece"),
    tg.Translate(z=-150),
    tg.Offset("EC0Y", c=saddle["squareness"]),
    axis(Y, "y", normal="z", length=1000, span=600, spacing=340, carries="workpiece"),
    tg.Translate(y=550, z=1000),
    tg.Offset("EA0Z", a=column["squareness"]),
    tg.Offset("EB0Z", b=column["squareness"]),
    axis(Z, "z", normal="y", length=1000, span=350, spacing=340),
    tg.Translate(y=-550, z=-300),
    tg.Spindle(m, "precision", growth=0.004 * heat, stiffness={"x": 2.5e5, "y": 2.5e5, "z": 5e5}),
    tg.Translate(z=-150),
    orientation=True,
)
m.work_zero(X=0, Y=0, Z=-150)  # the middle of the table, 100 mm above it
m.load(force=(force, 0, 0))
m.require(error=0.05, method="rss")  # heat, load and 3 sigma together, in each direction
