"""A charted spacer in a stack with lopsided and measured distributions, a fit and a position with a bonus."""

import tolgen as tg

m = tg.Machine("spacer")
turn = tg.Process("turn", tg.PowerCost(a=0.8, b=0.04, k=1), min=0.03, max=0.3)
grind = tg.Process("grind", tg.ExponentialCost(a=2, b=3, k=40), min=0.004, max=0.05)

spacer = tg.Chart(m, "spacer", {"left": "left", "right": "right"})
spacer.blank("left", "right", 43, plus_minus=0.3)
spacer.cut("face", "left", 41.5, datum="right", plus_minus=0.05, stock=(0.9, 2.1), processes=[turn])
spacer.cut("finish", "right", 40, datum="left", plus_minus=0.02, stock=(1.2, 1.8), processes=[turn, grind])

housing = m.length("housing", 60.3, plus_minus=0.05, distribution="lognormal", skew=0.6, cpk=1.33, max=0.4)
washer = m.length("washer", 2, upper=0.04, lower=0, distribution="triangular", mean_shift=0.2, max=0.2)
parts = [17.99, 18.004, 18.01, 17.996, 18.002, 17.985, 18.007, 18.0, 18.013, 17.994, 18.003, 17.998]
bearing = m.length("bearing", 18, plus_minus=0.03, samples=parts)
hole = m.length("hole", 8, fit="H7", fixed=True)
pin = m.position("pin", 0.04, hole=hole, max=0.2)

m.output("gap", housing + pin - washer - bearing - spacer.dimension("length", "left", "right"))
m.require("gap", limits=(0.15, 0.42), sigma_level=3.5)
