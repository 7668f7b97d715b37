"""Draws an ordinary model from a seed, as plain data in millimetres and radians.

An expression is a bare number, or a tuple of an operation and its arguments. `("mm", 3.0)` is a length, so that a
reader can change the unit. Every output is a length.
"""

import random

from tests.verdicts.geometry import Programme

AXES, TURNS = "xyz", "abc"
MOST_DEVIATIONS = 12
WORST_CASE_KINDS = ("worst_case", "error", "limits", "distance", "tilt")
OUTPUT_KINDS = ("sigma", "worst_case", "error", "error.rss", *["limits", "limits.rss"] * 3, "ppm", "ppm", "cpk")
TOOL_KINDS = ("sigma", "worst_case", "error", "error", "error.rss", "distance", "distance.rss", "tilt", "tilt.rss")
LIMIT_KINDS = ("limits", "limits.rss", "ppm", "cpk")
UNCORRECTED = ("play", "backlash", "drift")
VARIATIONS = ("shuffled", "inches", "set")
# Seeds from here on also draw other poses, machined features, planned corrections and masses.
FIRST_SHOP_SEED = 100_000
# Those from here on draw mated parts, adjusters and tied lengths instead.
FIRST_ASSEMBLY_SEED = 200_000
# By each callout, the shapes of its feature and of its datums.
CALLOUTS = (
    ("roundness", "circle"),
    ("cylindricity", "shaft"),
    ("size", "circle"),
    ("taper", "shaft"),
    ("flatness", "face"),
    ("straightness", "edge"),
    ("true_position", "hole"),
    ("true_position", "hole", "circle"),
    ("true_position", "hole", "bore", "edge"),
    ("coaxiality", "hole", "hole"),
    ("coaxiality", "circle", "bore"),
    ("angularity", "edge", "edge"),
    ("parallelism", "face", "face"),
    ("squareness", "bore", "face"),
)
SIGNED_CALLOUTS = ("size", "taper")


def empty_recipe(seed):
    return {
        "seed": seed,
        **{key: {} for key in ("joints", "dimensions", "tolerances", "lengths", "floats", "measured", "landmarks")},
        **{key: {} for key in ("visits", "cuts", "fits", "features", "mates", "adjusters", "sheet")},
        **{key: [] for key in ("chain", "loads", "compensated", "masses", "correlations", "matches")},
        **dict.fromkeys(("loop", "work_zero", "region", "poses", "output", "gravity", "adjustment")),
    }


class Draw:
    def __init__(self, seed):
        self.random, self.deviations, self.recipe = random.Random(seed), 0, empty_recipe(seed)
        self.built = self.weighs = self.cuts = False
        self.model()
        self.recipe["variations"] = self.random.sample(VARIATIONS, self.pick(1, 2, 3)) if self.chance(0.25) else []
        self.recipe["all_studies"] = self.chance(0.08)  # these take ten times as long

    def model(self):
        joints = self.pick(0, 0, 1, 1, 1, 2, 2, 2, 3, 3)
        looped = joints > 0 and self.chance(0.15)
        on_tool = joints > 0 and self.chance(0.3)
        self.kind = self.pick(*(TOOL_KINDS if on_tool else OUTPUT_KINDS))
        # A built machine has known errors and no tolerances.
        self.built = joints > 0 and not looped and self.kind in ("error", "limits", "distance") and self.chance(0.12)
        self.touches_off = self.chance(0.4)
        if looped:
            self.loop()
        if joints and (on_tool or self.built or self.chance(0.8)):
            self.chain(joints - looped)
        else:
            for _ in range(joints - looped):
                self.joint()
        if not on_tool:
            self.output()
        if joints:
            self.workspace()
        self.requirement()

    def chance(self, share):
        return self.random.random() < share

    def pick(self, *choices):
        return self.random.choice(choices)

    def between(self, low, high):
        return float(f"{self.random.uniform(low, high):.5g}")

    def signed(self, low, high):
        return self.pick(-1, 1) * self.between(low, high)

    def add(self, table, prefix, entry):
        name = f"{prefix}{len(self.recipe[table])}"
        self.recipe[table][name] = entry
        return name

    def dimension(self, value):
        return ("dimension", self.add("dimensions", "d", value))

    def scatter(self, of_length):
        shapes = ["normal", "normal", "uniform", "triangular", "screened"] + ["lognormal", "skewed"] * of_length
        options = {"distribution": self.pick(*shapes)}
        if options["distribution"] in ("lognormal", "skewed"):
            options["skew"] = self.signed(0.4, 2)
        if options["distribution"] not in ("uniform", "triangular") and self.chance(0.25):
            options["cp"] = self.between(0.8, 1.7)
        if of_length and options["distribution"] != "screened" and self.chance(0.2):
            options["mean_shift"] = self.signed(0.1, 0.4)
        return options

    def length(self, nominal):
        """A made length. Its zone has the `width`, about the nominal plus `centre`."""
        self.deviations += 1
        width = self.between(0.01, 0.07)
        centre = self.signed(0.2, 0.9) * width if self.chance(0.3) else 0.0
        length = {"nominal": nominal, "centre": centre, "width": width, "scatter": self.scatter(True), "fixed": False}
        name = self.add("lengths", "l", length)
        # The manual leaves the tails of measured parts open, so only their worst case has one right answer.
        if self.kind in WORST_CASE_KINDS and self.chance(0.15):
            sizes = [nominal + centre + width * self.between(-0.55, most) for most in [0.85] * 4 + [0.3] * 8]
            length.update(scatter={}, samples=sizes, fixed=True)
        elif self.deviations > 1 and self.chance(0.12):
            self.recipe["measured"][name] = nominal + centre + width * self.between(-0.5, 0.5)
        return ("length", name)

    def joint(self, angle=None):
        angle = self.chance(0.3) if angle is None else angle
        span = self.between(1, 6.2) if angle else self.between(150, 900)
        low = self.pick(0.0, -span * self.between(0.1, 0.9), span * self.between(0.05, 0.3))
        return self.add("joints", "Q", {"angle": angle, "low": low, "high": low + span})

    def within(self, joint):
        travel = self.recipe["joints"][joint]
        return travel["low"] + self.between(0.02, 0.98) * (travel["high"] - travel["low"])

    def tolerance(self, angle, size, scatter):
        """A tolerance of an error term. Terms may share one, and each still deviates on its own."""
        alike = [
            name
            for name, other in self.recipe["tolerances"].items()
            if other["angle"] == angle and (scatter or not other["scatter"])
        ]
        if alike and self.chance(0.2):
            return self.pick(*alike)
        return self.add("tolerances", "t", {"width": size, "angle": angle, "scatter": scatter})

    def term(self, direction, joint, scatters=False):
        angle = direction in TURNS
        size = self.between(0.006, 0.04) / (300 if angle else 1)
        known = ["known", "drift"] + ["curve", "curve"] * bool(joint)
        scattering = ["offset", "offset", "play"] + ["slope", "slope", "wave", "wave", "backlash"] * bool(joint)
        if scatters and joint and (self.touches_off or self.cuts):  # a work zero or a fit would take an offset away
            scattering = scattering[2:]
        if self.built or (self.deviations >= MOST_DEVIATIONS - 3 and not scatters):
            scattering = []
        kind = self.pick(*scattering, *([] if scatters and scattering else known))
        term = {"kind": kind}
        if joint:
            travel = self.recipe["joints"][joint]
            span = travel["high"] - travel["low"]
        if kind in scattering:
            self.deviations += 2 if kind == "wave" else 1
            scatter = self.scatter(False) if kind in ("offset", "slope") else {}
            term["tolerance"] = self.tolerance(angle, size / (2 if kind in ("play", "backlash") else 1), scatter)
        if kind in ("known", "drift"):
            term["value"] = self.pick(-0.5, 0.5) * size
        if joint and kind in ("slope", "drift"):
            term["over"] = span * self.between(0.6, 1.2)
        if kind == "wave":
            term["wavelength"] = span * (self.between(0.15, 0.45) if self.chance(0.2) else self.between(0.55, 1.6))
        if kind == "curve":
            term["positions"] = sorted({self.within(joint) for _ in range(self.pick(3, 4, 7))})
            term["values"] = [size * self.between(-0.7, 0.7) for _ in term["positions"]]
            self.recipe["landmarks"].setdefault(joint, []).extend(term["positions"])
        return term

    def site(self, name, joint):
        """The errors and the stiffness of a joint or an offset."""
        errors, stiffness = {}, {}
        for index in range(self.pick(1, 2, 2, 3) if joint else self.pick(1, 2)):
            first_directions = "ab" if self.kind.startswith("tilt") else AXES
            direction = self.pick(*(AXES + TURNS if index else first_directions))
            errors.setdefault(direction, []).append(self.term(direction, joint, scatters=index == 0))
        if self.recipe["loads"] or self.weighs:
            for direction in self.random.sample(AXES + TURNS, 2):
                stiffness[direction] = self.between(3e4, 2e5) * (1e5 if direction in TURNS else 1)
        # tolgen refuses to compensate what has nothing that a control could correct.
        correctable = [name for name, terms in errors.items() if any(term["kind"] not in UNCORRECTED for term in terms)]
        if self.chance(0.15) and correctable:
            direction = self.pick(*correctable)
            tolerances = [
                term["tolerance"] for term in errors[direction] if term["kind"] in ("offset", "slope", "wave")
            ]
            self.recipe["compensated"].append(self.pick(name, f"{name}.{direction}", *tolerances))
        return {"name": name, "errors": errors, "stiffness": stiffness}

    def translation(self):
        shifts = {}
        for axis in self.random.sample(AXES, self.pick(1, 2)):
            made = not self.built and self.chance(0.3)
            shifts[axis] = self.length(self.between(40, 300)) if made else self.dimension(self.signed(40, 300))
        return {"kind": "translate", "shifts": shifts}

    def loop(self):
        """A slider-crank whose slide runs beside the crank's centre."""
        joint = self.joint(angle=True)
        self.recipe["loop"] = {
            "joint": joint,
            "crank": self.length(self.between(25, 50)),
            "rod": self.length(self.between(90, 180)),
            "beside": self.dimension(self.signed(2, 20)),
            "errors": {"c": [self.term("c", joint)]} if self.chance(0.5) else {},
        }

    def usage(self):
        recipe = self.recipe
        for _ in range(self.pick(0, 0, 0, 0, 1, 1, 2)):
            moment = [self.between(-9e4, 9e4) for _ in AXES] if self.chance(0.4) else None
            recipe["loads"].append({"force": [self.between(-900, 900) for _ in AXES], "moment": moment})
        recipe["residual"] = self.pick(0.0, self.between(0.05, 0.4))

    def chain(self, joints):
        recipe, chain = self.recipe, self.recipe["chain"]
        self.usage()
        if recipe["loop"]:
            chain.append({"kind": "translate", "shifts": {"x": ("stroke",)}})
        for index in range(joints):
            joint = self.joint()
            moves = {"axis": self.pick(*AXES), "carries": "workpiece" if index == 0 and self.chance(0.3) else "tool"}
            chain.append({"kind": "joint", **moves, **self.site(joint, joint)})
            if self.chance(0.4):
                chain.append(self.translation())
            if self.chance(0.15):
                chain.append({"kind": "rotate", "axis": self.pick(*AXES), "angle": self.signed(0.2, 1.4)})
        if not joints or self.chance(0.3):
            chain.append({"kind": "offset", **self.site("mount", None)})
        chain.append(self.translation())
        self.work_zero()

    def work_zero(self):
        recipe = self.recipe
        if self.touches_off:
            touched = self.random.sample(list(recipe["joints"]), self.random.randint(1, len(recipe["joints"])))
            recipe["work_zero"] = {joint: self.within(joint) for joint in touched}

    def small_quantities(self):
        """Three quantities that are zero on the perfect machine, and some hundredths of a millimetre on a real one."""
        recipe, quantities = self.recipe, []
        if recipe["chain"] and not recipe["loop"]:
            erring = [name for element in recipe["chain"] for name in element.get("errors", ()) if name in AXES]
            axes = list(dict.fromkeys(erring + self.random.sample(AXES, 3)))
            quantities = [("error", axis) for axis in axes[: 3 if self.built else len(set(erring))]]
        while len(quantities) < 3:
            nominals = [self.between(5, 120) for _ in range(self.pick(1, 1, 2))]
            offsets = [("-", self.length(nominal), ("mm", nominal)) for nominal in nominals]
            quantities.append(("+", *[("*", self.signed(0.5, 1.5), offset) for offset in offsets]))
        return quantities

    def narrow_gap(self, gap):
        """The `gap` at an end stop or at a post beside the path, which is far wider over the rest of the travel."""
        joint = self.pick(*self.recipe["joints"])
        travel = self.recipe["joints"][joint]
        at_stop = self.chance(0.4)
        place = travel["high"] if at_stop else self.within(joint)
        self.recipe["landmarks"].setdefault(joint, []).append(place)
        if travel["angle"]:
            ahead = ("*", ("mm", self.between(80, 250)), ("-", place, ("joint", joint)))
        else:
            ahead = ("-", ("mm", place), ("joint", joint))
        radius = ("mm", self.between(4, 30))
        return ("+", ahead, gap) if at_stop else ("-", ("hypot", ahead, ("+", radius, gap)), radius)

    def fastener_float(self):
        may_jam = ["jams"] if self.kind in LIMIT_KINDS else []
        fit, size = self.pick("clear", "clear", "press", *may_jam), self.between(5, 16)
        play = self.between(0.09, 0.2) if fit == "clear" else self.between(0.003, 0.008)
        hole, pin = (
            {"nominal": nominal, "centre": 0.0, "width": self.between(0.03, 0.06), "scatter": {}, "fixed": True}
            for nominal in (size + play, size)
        )
        sizes = {"hole": self.add("lengths", "l", hole), "pin": self.add("lengths", "l", pin)}
        return ("float", self.add("floats", "f", {**sizes, "press_fit": fit == "press"}))

    def output(self):
        recipe = self.recipe
        first, second, third = self.small_quantities()
        gap, other_gap = (("mm", self.between(0.02, 0.06)) for _ in range(2))
        forms = ["sum", "sum", "walls", "abs", "taller", "radial", "radial", "product", "cosine"]
        form = self.pick(*forms, *["float"] * 2 * (not self.built), *["narrow"] * 4 * bool(recipe["joints"]))
        if form == "sum":
            shape = ("+", first, ("*", self.signed(0.3, 2), second), third)
        elif form == "walls":
            shape = ("min", ("-", gap, first), ("+", other_gap, first, ("*", 0.3, second)))
        elif form == "abs":
            shape = ("abs", ("+", first, second, ("mm", self.between(-0.02, 0.02))))
        elif form == "taller":
            shape = ("max", first, ("+", second, ("mm", self.between(-0.02, 0.02))), third)
        elif form == "radial":
            shape = ("hypot", first, second)
        elif form == "product":
            shape = ("+", ("/", ("*", first, second), gap), ("*", self.between(0, 0.3), third))
        elif form == "cosine":
            lean = ("/", ("+", first, second), ("mm", self.between(0.6, 2)))
            shape = ("+", ("*", ("mm", self.between(60, 200)), ("cos", lean)), ("*", self.between(0, 0.5), third))
        elif form == "float":
            shape = ("+", first, self.fastener_float())
        else:
            narrow = self.narrow_gap(("+", gap, ("mm", self.between(0, 0.03)), ("*", self.between(3, 9), first)))
            shape = ("min", ("+", gap, ("*", self.between(0.2, 1), second)), narrow)
        if recipe["loop"]:
            shape = ("+", shape, ("tool", "x") if recipe["chain"] else ("stroke",))
        recipe["form"] = form
        recipe["output"] = (self.pick("+", "-"), self.dimension(self.between(0.1, 30)), shape)

    def workspace(self):
        recipe, joints = self.recipe, self.recipe["joints"]
        if self.chance(0.2):
            rows = [{joint: self.within(joint) for joint in joints} for _ in range(self.pick(2, 9, 40, 130))]
            for joint, places in recipe["landmarks"].items():
                self.pick(*rows)[joint] = places[-1]
            recipe["poses"] = rows
        elif len(joints) > 1 and self.chance(0.3):
            recipe["region"] = {
                joint: {"centre": self.within(joint), "radius": self.between(0.35, 0.8) * (ends["high"] - ends["low"])}
                for joint, ends in self.random.sample(list(joints.items()), 2)
            }

    def requirement(self):
        """All of the requirement but its limits, which the checks set about what brute force finds."""
        requirement = self.recipe["requirement"] = {"kind": self.kind}
        if self.kind in LIMIT_KINDS:
            requirement["sides"] = self.pick(["low"], ["high"], ["low", "high"], ["low", "high"])
            if len(requirement["sides"]) == 1 and self.chance(0.5):
                requirement["other_side_in_rooms"] = self.pick(5, 60, 1000)
        if self.kind == "cpk":
            requirement["level"] = 3 * self.between(0.9, 1.7)
        elif self.kind.endswith(".rss"):
            requirement["level"] = self.between(2.5, 4.5) if self.chance(0.2) else 3
        elif self.kind == "ppm":
            requirement["tail"] = self.between(0.001, 0.01)


class DrawInShop(Draw):
    """A machine that is prepared before it works, and is judged by several poses together or by what it cuts."""

    def model(self):
        self.cuts, probed = self.chance(0.4), self.chance(0.25)
        on_tool = not self.cuts and self.chance(0.3)
        looped = not (self.cuts or probed) and self.chance(0.3)
        self.kind = self.pick(*(LIMIT_KINDS[:3] if self.cuts else TOOL_KINDS if on_tool else OUTPUT_KINDS))
        self.touches_off, self.weighs = self.chance(0.4), self.chance(0.35)
        if looped:
            self.loop()
        if self.cuts or probed:
            self.mill(rotaries=self.pick(1, 1, 2) if probed and self.cuts else probed or self.chance(0.3))
        else:
            self.chain(self.pick(1, 2, 2, 3) - looped)
        if self.weighs:
            self.masses()
        if self.chance(0.7 if on_tool and not probed else 0.25):
            self.calibration()
        if probed:
            ball = [self.signed(30, 70) for _ in AXES]
            self.recipe["fits"]["probing"] = {"ball": ball, "noise": self.pick(0, self.between(3e-4, 2e-3))}
        self.requirement()
        if self.cuts:
            self.callout()
        elif not on_tool:
            self.visit()
            self.output()
        if not self.cuts:
            self.workspace()

    def term(self, direction, joint, scatters=False):
        term = super().term(direction, joint, scatters)
        if term["kind"] == "wave" and self.chance(0.4):
            term["wavelength"] = float(f"{term['wavelength'] * self.between(0.03, 0.2):.5g}")
        return term

    def site(self, name, joint):
        site = super().site(name, joint)
        if self.weighs:  # only a tilt makes the sag differ from pose to pose
            site["stiffness"] |= {direction: self.between(2e9, 9e9) for direction in TURNS}
        return site

    def mill(self, rotaries):
        """Three slides that reach all round the table's middle, with a table or a head that turns, or both."""
        recipe, chain = self.recipe, self.recipe["chain"]
        self.usage()
        links = [self.translation(), self.translation()]
        turning = self.random.sample(["workpiece", "tool"], rotaries)
        if "workpiece" in turning:
            chain += [self.rotary("workpiece"), {"kind": "translate", "shifts": {"z": self.dimension(-43.7)}}]
        for index, axis in enumerate(self.random.sample(AXES, 3)):
            shifts = [link["shifts"][axis] for link in links if axis in link["shifts"]]
            sizes = (recipe["lengths"][x]["nominal"] if k == "length" else recipe["dimensions"][x] for k, x in shifts)
            middle = -sum(sizes)
            travel = {"angle": False, "low": middle - self.between(300, 400), "high": middle + self.between(300, 400)}
            joint = self.add("joints", "Q", travel)
            carries = "workpiece" if index == 0 and self.chance(0.4) else "tool"
            chain += [
                {"kind": "joint", "axis": axis, "carries": carries, **self.site(joint, joint)},
                *links[index:][:1],
            ]
        if "tool" in turning:
            chain += [self.rotary("tool"), {"kind": "translate", "shifts": {"z": self.dimension(-71.3)}}]
        self.work_zero()

    def rotary(self, carries):
        joint = self.joint(angle=True)
        if self.cuts and (travel := self.recipe["joints"][joint])["low"] > 0:
            travel["low"] = -travel["low"]  # so that a hole can be drilled upright
        axis = self.pick(*("xyzz" if carries == "workpiece" else "xy"))
        site = self.site(joint, joint)
        sideways = self.pick(*AXES.replace(axis, ""))
        self.deviations += 1
        site["errors"].setdefault(sideways, []).append({"kind": "offset", "tolerance": self.tolerance(False, 0.03, {})})
        return {"kind": "joint", "axis": axis, "carries": carries, **site}

    def masses(self):
        """A payload is on no joint."""
        holders = [None, *(element["name"] for element in self.recipe["chain"] if element["kind"] == "joint")]
        for joint in self.random.sample(holders, self.random.randint(1, len(holders))):
            place = [self.between(-150, 150) for _ in AXES]
            self.recipe["masses"].append({"joint": joint, "kilograms": self.between(40, 160), "at": place})
        self.recipe["gravity"] = [self.signed(0.2, 1) for _ in AXES] if self.chance(0.4) else None

    def calibration(self):
        """It seeks a few errors, each a joint and a direction with any degree; or in a loop, a length."""
        recipe, errors = self.recipe, []
        joints = [element for element in recipe["chain"] if element["kind"] == "joint"]
        if recipe["loop"]:
            lengths = [recipe["loop"][link][1] for link in ("crank", "rod")]
            errors = [(name,) for name in lengths if name not in recipe["measured"]]
        for element in self.random.sample(joints, min(len(joints), 2)) * (not recipe["loop"]):
            name, turns = element["name"], recipe["joints"][element["name"]]["angle"]
            own = TURNS[AXES.index(element["axis"])] if turns else element["axis"]
            errors += [(name, own, degree) for degree in range(1 if turns else self.pick(1, 2, 3))]
            errors.append((name, self.pick(*(AXES + TURNS).replace(own, "")), 0))
        poses = [{joint: self.within(joint) for joint in recipe["joints"]} for _ in range(self.pick(7, 8, 10))]
        noise = self.pick(0, self.between(3e-4, 2e-3), self.between(3e-4, 2e-3))
        recipe["fits"]["calibration"] = {"errors": errors, "poses": poses, "noise": noise}
        if not Programme(recipe).movable["calibration"].any():  # which tolgen refuses
            del recipe["fits"]["calibration"]

    def visit(self):
        """Each joint that moves goes on by a step, or to a place."""
        joints, moves = self.recipe["joints"], {}
        for joint in self.random.sample(list(joints), self.pick(1, 1, min(len(joints), 2))):
            step = self.signed(0.05, 0.4) * (joints[joint]["high"] - joints[joint]["low"])
            moves[joint] = ("by", step) if self.chance(0.7) else ("to", self.within(joint))
        self.add("visits", "v", moves)

    def small_quantities(self):
        quantities = super().small_quantities()
        return [("-", ("at", "v0", x), ("*", self.pick(1, 1, 0.6), x)) if x[0] == "error" else x for x in quantities]

    def output(self):
        super().output()
        if self.recipe["loop"]:
            stroke = ("tool", "x")
            self.recipe["output"] = ("-", self.recipe["output"], ("at", "v0", stroke))

    def feature(self, shape, centre):
        cut = {"shape": shape, "centre": centre, "joints": {}}
        if shape in ("circle", "shaft", "bore"):
            cut |= {"diameter": self.between(30, 130), "points": 16 if shape == "circle" else 8}
        if shape in ("shaft", "bore"):
            cut |= {"length": self.between(20, 70), "levels": self.pick(2, 3)}
        if shape == "face":
            cut |= {"size": [self.between(50, 140), self.between(50, 140)], "points": self.pick(3, 4)}
        if shape == "edge":
            run = self.pick(*[[self.signed(40, 90), self.signed(40, 90)]] * 2, [self.signed(50, 90), 0], [0, 80.3])
            cut |= {"end": [centre[0] + run[0], centre[1] + run[1], centre[2]], "points": self.pick(5, 9)}
        for element in self.recipe["chain"]:
            turns = element["kind"] == "joint" and self.recipe["joints"][element["name"]]["angle"]
            if turns and (shape != "hole" or element["axis"] == "z") and self.chance(0.5):
                cut["joints"][element["name"]] = self.within(element["name"])
        return self.add("cuts", "c", cut)

    def callout(self):
        characteristic, *shapes = self.pick(*CALLOUTS)
        x, y = self.between(-50, 50), self.between(-50, 50)
        features = []
        for shape in shapes:
            features.append(self.feature(shape, [x, y, self.between(-30, 30)]))
            if characteristic != "coaxiality":
                x, y = self.pick(x, self.between(-50, 50)), self.between(-50, 50)
        output, side = ("callout", characteristic, features), "high"
        if self.chance(0.25):
            output, side = ("-", self.dimension(self.between(0.1, 30)), output), "low"
        self.recipe |= {"form": characteristic, "output": output}
        if characteristic not in SIGNED_CALLOUTS:
            self.recipe["requirement"]["sides"] = [side]
