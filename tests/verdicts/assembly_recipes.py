"""Draws models with mated parts, adjusters and tied lengths: by themselves, or in the chain of a machine."""

import numpy as np

from tests.verdicts.geometry import Assembly, pose_with
from tests.verdicts.mate_recipes import DrawMated
from tests.verdicts.parts import Parts
from tests.verdicts.recipes import AXES, TOOL_KINDS, UNCORRECTED, WORST_CASE_KINDS, Draw

KINDS = ("limits", "limits", "limits.rss", "ppm")
SIZING_SAMPLES = 2000


class DrawAssembled(Draw):
    def model(self):
        self.kind, self.touches_off, self.shimmed = self.pick(*KINDS), False, False
        self.quantities = []
        self.recipe["family"] = self.pick(*["margin"] * 2, *["mated"] * 4, *["stack"] * 3, *["machine"] * 3)
        self.recipe["as_gauged"] = self.kind in WORST_CASE_KINDS
        families = {"margin": self.margin, "mated": self.mated, "stack": self.stack, "machine": self.machine}
        families[self.recipe["family"]]()

    def small_quantities(self):
        return (self.quantities + super().small_quantities())[:3] if len(self.quantities) < 3 else self.quantities

    def margin(self):
        self.requirement()
        style, rests = self.pick("slot", *["pattern"] * 6), self.pick("centred", "anywhere")
        DrawMated(self, style, rests, long_pins=self.chance(0.5), tight=True)
        self.dimension(self.between(0.1, 30))  # for a sweep to name
        self.recipe |= {"form": "margin", "output": ("margin", "joint")}
        self.recipe["requirement"]["sides"] = ["low"]
        self.recipe["requirement"].pop("other_side_in_rooms", None)

    def cover(self, may_push=True):
        """A cover whose place has one right distribution."""
        style = self.pick("planes", "coupling", "slot", "slot", "pattern", "pattern")
        choices = {"slot": ["anywhere", "anywhere"], "pattern": ["centred"]}.get(style)
        rests = self.pick("centred", *choices, *["pushed"] * may_push) if choices else "centred"
        long_pins, tight = rests != "anywhere" and self.chance(0.5), rests == "centred" and self.chance(0.3)
        return DrawMated(self, style, rests, long_pins=long_pins, tight=tight)

    def mated(self):
        self.requirement()
        if self.recipe["as_gauged"] and self.chance(0.3):
            drawn = DrawMated(self, self.pick("slot", "pattern", "pattern"), "anywhere", long_pins=self.chance(0.5))
            output = ("+", self.dimension(self.between(0.1, 30)), drawn.reading_of_play())
            self.recipe |= {"form": "play", "output": output}
            return
        drawn = self.cover()
        self.quantities = drawn.shaft() if self.chance(0.25) else [drawn.reading() for _ in range(self.pick(1, 2))]
        if drawn.mate["style"] == "slot" and drawn.mate["rests"] != "centred" and self.chance(0.4):
            sizes = [self.recipe["features"][name]["diameters"][0] for name in ("cover.holes1", "base.pins1")]
            self.recipe["matches"].append({"lengths": sizes, "groups": self.pick(2, 3, 4)})
        if self.chance(0.2):
            self.quantities[:1] = self.adjusted(self.quantities[:1])
        self.output()

    def offsets(self, count):
        """New lengths: their names, and how far each is from its nominal. They are not measured."""
        nodes = []
        for _ in range(count):
            nominal = self.between(5, 120)
            nodes.append(("-", self.length(nominal), ("mm", nominal)))
            self.as_planned(nodes[-1][1][1])
        return [node[1][1] for node in nodes], nodes

    def as_planned(self, name):
        self.recipe["measured"].pop(name, None)
        if self.recipe["lengths"][name].pop("samples", None):
            self.recipe["lengths"][name]["fixed"] = False

    def weighted(self, nodes):
        return ("+", *[("*", self.pick(1, -1, self.signed(0.5, 1.5)), node) for node in nodes])

    def stack(self):
        ties = self.random.sample(["correlated", "matched", "sheet"], self.pick(0, 1, 1, 1, 2))
        # The manual leaves the tails of measured parts open, so only a worst case and a sum's sigma are one figure.
        by_sigma = "sheet" in ties and not self.recipe["as_gauged"]
        self.kind = "sigma" if by_sigma else self.kind
        self.requirement()
        nodes = self.offsets(self.pick(1, 2))[1]
        for tie in ties:
            names, tied = self.offsets(2 if tie == "matched" else self.pick(2, 3))
            {"correlated": self.correlate, "matched": self.match, "sheet": self.measure}[tie](names)
            nodes += tied
        if by_sigma:
            self.recipe |= {"form": "sum", "output": ("+", self.dimension(self.between(0.1, 30)), self.weighted(nodes))}
            return
        self.quantities = [self.weighted(nodes), self.weighted(self.random.sample(nodes, min(len(nodes), 2)))]
        if not ties or self.chance(0.4):
            count = self.pick(1, 1, 1, 2)
            self.quantities = self.adjusted([self.quantities[0], self.weighted(self.offsets(2)[1])][:count])
        self.output()

    def correlate(self, names):
        for name in names:
            self.as_planned(name)
            scatter = self.recipe["lengths"][name]["scatter"]
            scatter["distribution"] = "normal"
            scatter.pop("skew", None)
        # Two coefficients below the root of a half always make a valid matrix.
        most = 0.97 if len(names) == 2 else 0.7
        self.recipe["correlations"] += [(names[0], other, self.signed(0.4, most)) for other in names[1:]]

    def match(self, names):
        self.recipe["matches"].append({"lengths": names, "groups": self.pick(2, 3, 4, 5)})

    def measure(self, names):
        """A sheet whose columns drift together, with some parts outside their zones."""
        drifts = [self.random.gauss(0, 1) for _ in range(self.pick(120, 200))]
        for name in names:
            length = self.recipe["lengths"][name]
            length.update(scatter={}, fixed=True)
            off, shared, own = self.between(-0.2, 0.2), self.signed(0.05, 0.2), self.between(0.03, 0.1)
            shares = [off + shared * drift + own * self.random.gauss(0, 1) for drift in drifts]
            self.recipe["sheet"][name] = [length["nominal"] + length["centre"] + length["width"] * x for x in shares]

    def scatter_of(self, node, pose):
        recipe = self.recipe | {"output": node}
        parts = Parts(recipe, {})
        machines = parts.sample(np.random.default_rng(recipe["seed"]), SIZING_SAMPLES)
        (values,) = Assembly(recipe, parts, pose, machines).results()
        return float(f"{np.mean(values):.4g}"), max(float(f"{np.std(values):.3g}"), 1e-3)

    def adjuster(self, sigma):
        """For a needed setting with that sigma. It may run out at either end, and its steps may be uneven."""
        style = self.pick("screw", "notches", "shims", "shims", "uneven", "pack")
        step, reaches = sigma * self.between(0.3, 1.3), [sigma * self.between(2, 7) for _ in range(2)]
        count, low = 2 + int(sum(reaches) / step), self.between(0.5, 3)
        if style == "pack":
            sizes = [step * factor for factor in self.pick((1, 2, 4, 8), (1, 2, 5, 10), (1, 3, 4, 7))]
            adjuster = {"sizes": sizes, "pack": self.pick(2, 3)}
            adjuster["nominal"] = adjuster["pack"] * sizes[-1] * self.between(0.35, 0.5)
        elif style in ("shims", "uneven"):
            sizes = [low + step * (k + (style == "uneven") * self.between(-0.3, 0.3)) for k in range(count)]
            adjuster = {"sizes": sizes, "nominal": low + reaches[0]}
        else:
            adjuster = {"travel": (low, low + step * (count - 1)), "nominal": low + reaches[0]}
            adjuster |= {"step": step} if style == "notches" else {}
        adjuster |= {"style": style, "width": self.pick(0, *[sigma * self.between(0.3, 1.5)] * 3)}
        return self.add("adjusters", "shim", adjuster)

    def set_by_gauge(self, readings, targets, sigma, at=None):
        gauge = self.pick(0, sigma * self.between(0.05, 0.3))
        self.recipe["adjustment"] = {"readings": readings, "targets": targets, "gauge": gauge, "at": at}
        return [("-", reading, ("mm", target)) for reading, target in zip(readings, targets, strict=True)]

    def adjusted(self, quantities):
        """What is left of the quantities when as many adjusters are set together. Each moves all of them."""
        means, sigmas = zip(*(self.scatter_of(quantity, []) for quantity in quantities), strict=True)
        names, readings = [self.adjuster(sigma) for sigma in sigmas], []
        for own, quantity in zip(names, quantities, strict=True):
            moves = [
                (
                    "*",
                    self.pick(1, -1, self.signed(0.7, 1.4)) if name == own else self.signed(0.1, 0.3),
                    ("-", ("adjuster", name), ("mm", self.recipe["adjusters"][name]["nominal"])),
                )
                for name in names
            ]
            readings.append(("+", quantity, *moves))
        return self.set_by_gauge(readings, list(means), min(sigmas))

    def term(self, direction, joint, scatters=False):
        """The manual does not say whether the reading that sets a shim sees play, drift or a load."""
        tolerances = dict(self.recipe["tolerances"])
        while (term := super().term(direction, joint, scatters))["kind"] in UNCORRECTED and self.shimmed:
            self.recipe["tolerances"] = dict(tolerances)
        return term

    def usage(self):
        super().usage()
        if self.shimmed:
            self.recipe["loads"].clear()

    def machine(self):
        recipe = self.recipe
        extras = self.random.sample(["part", "part", "shim", "correlated"], self.pick(1, 1, 2))
        self.shimmed = "shim" in extras
        on_tool = not self.shimmed and self.chance(0.3)
        self.kind = self.pick(*TOOL_KINDS) if on_tool else self.kind
        recipe["as_gauged"] = self.kind in WORST_CASE_KINDS
        self.touches_off = not self.shimmed and self.chance(0.3)
        self.requirement()
        self.chain(self.pick(1, 2, 2, 3))
        if "correlated" in extras:
            axis, names = self.pick(*AXES), self.offsets(2)[0]
            self.correlate(names)
            for name in names:
                self.insert({"kind": "translate", "shifts": {self.pick(axis, axis, *AXES): ("length", name)}})
        if "part" in extras:
            self.mount(may_push=not on_tool)
        if self.shimmed:
            self.shim_the_chain()
        if not on_tool:
            self.output()
        self.workspace()

    def insert(self, element):
        """Behind the joint that carries the workpiece, which comes first."""
        chain = self.recipe["chain"]
        chain.insert(self.random.randrange(chain[0].get("carries") == "workpiece", len(chain)), element)

    def mount(self, may_push):
        drawn = self.cover(may_push)
        if self.chance(0.3):
            self.recipe["chain"].insert(0, {"kind": "part", "holder": "cover", "carries": "workpiece"})
        else:
            holder = drawn.target("cover")[0] if self.chance(0.3) else "cover"
            self.insert({"kind": "part", "holder": holder, "carries": "tool"})

    def shim_the_chain(self):
        """The shim lies under the workpiece, and takes the tool's error away at one pose."""
        recipe = self.recipe
        axis = next(axis for element in recipe["chain"] for axis in element.get("errors", ()) if axis in AXES)
        at = {joint: self.within(joint) for joint in recipe["joints"]}
        mean, sigma = self.scatter_of(("error", axis), pose_with(recipe, at))
        name = self.adjuster(sigma)
        recipe["chain"].insert(0, {"kind": "translate", "shifts": {axis: ("adjuster", name)}})
        self.set_by_gauge([("error", axis)], [mean], sigma, at)
