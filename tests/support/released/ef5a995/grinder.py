"""A slide on pads and a rotary table, with every kind of error term, a work zero, a load and compensation."""

import tolgen as tg

m = tg.Machine("grinder", seating="fit")
X = m.linear("X", 0, 400)
C = m.rotary("C", tg.deg(-90), tg.deg(90))
reach = m.dimension("reach", 250)
heat = m.dimension("heat", 1)

flat = m.tolerance("flat", 0.01, size=700, max=0.1)
wave = m.tolerance("wave", 0.004, size=700, max=0.1)
lead = m.tolerance("lead", 0.02, max=0.1)
lash = m.tolerance("lash", 0.002, fixed=True)
play = m.tolerance("play", 0.002, fixed=True)
index = m.tolerance("index", 4e-5, angle=True, size=200, max=4e-4)
square = m.tolerance("square", 4e-5, angle=True, size=300, max=4e-4, distribution="uniform")

rail = tg.Plane(flat, "z", (700, 200), waves=[tg.Wave(wave, 350)])
way = tg.Guideway("way", base=rail, moving=tg.Plane(flat, "z", (80, 200)), at=(200, 0, 0), pads=(-300, -100))
side = tg.Guideway("side", tg.Plane(flat, "y", (300, 40)), at=(0, -100, 0))
sag = tg.Curve([0, 150, 400], [0, -0.003, 0.001], name="sag")
m.tool(
    tg.Revolute(C, "z", carries="workpiece", errors={"c": tg.Wave(index, tg.deg(360)), "x": tg.Play(play)}),
    tg.Offset("column", b=square, y=tg.Known(0.001, name="shim")),
    tg.Prismatic(
        X,
        "x",
        [[way], [side]],
        errors={"x": [tg.Slope(lead, 400), tg.Backlash(lash), tg.Drift(1e-5 * heat * X)], "z": sag},
        stiffness={"x": 2e5, "b": 5e10},
    ),
    tg.Translate(x=-150, z=reach),
)
m.work_zero(X=100, C=0)
m.load(force=(200, 0, 0))
m.compensate("lead", residual=0.25)
m.require(error=0.025, method="rss")
