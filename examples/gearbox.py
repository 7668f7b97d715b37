"""A two-stage gearbox: three shafts between a housing and a dowelled cover, and how well their gears mesh."""

import tolgen as tg

m = tg.Machine("gearbox")
housing, cover = m.part("housing"), m.part("cover")
flange = housing.plane("A", at=(130, 60, 112), normal="z", size=(300, 160))
dowels = housing.pins("B", [(0, 0, 112), (260, 0, 112)], "z", tg.Size(8, "m6"))
face = cover.plane("A", at=(130, 60, 112), normal="-z", size=(300, 160))
hole = cover.hole("B", (0, 0, 112), "z", tg.Size(8, "F7"))
slot = cover.slot("C", (260, 0, 112), "z", along="x", width=tg.Size(8, "F7"))
m.mate("lid", (flange, face), (dowels[0], hole), (dowels[1], slot), rests="anywhere")

shafts, places = [], [(50, 30), (130, 30), (210, 90)]
for name, (x, y), size in zip(("input", "middle", "output"), places, (47, 52, 72), strict=True):
    low = housing.hole(name, (x, y, -8), "z", tg.Size(size, "H6"), length=16, position=0.05, datums=[flange, dowels])
    top = cover.hole(name, (x, y, 112), "z", tg.Size(size, "H6"), length=16, position=0.05, datums=[face, hole, slot])
    shafts.append(m.part(f"{name} shaft"))
    journals = shafts[-1].pins("journals", [(x, y, 0), (x, y, 120)], "z")
    bearing = tg.Bearing(outer=tg.Size(size, upper=0, lower=-0.011), clearance=(0.005, 0.02))
    m.mate(name, tg.Pair([low, top], journals, bearing=bearing), rests="anywhere")

for k, (stage, z, apart, way) in enumerate([("first", 35, 80, (1, 0, 0)), ("second", 85, 100, (4, 3, 0))]):
    m.output(f"{stage} centres", shafts[k].point(*places[k], z).distance(shafts[k + 1].point(*places[k + 1], z)))
    m.output(f"{stage} skew", shafts[k + 1].turn(way) - shafts[k].turn(way), angle=True)
    m.require(f"{stage} centres", limits=(apart - 0.035, apart + 0.035), method="rss")
    m.require(f"{stage} skew", limits=(-5e-4, 5e-4), method="rss")
