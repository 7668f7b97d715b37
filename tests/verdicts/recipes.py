"""Draws an ordinary model from a seed, as plain data in millimetres and radians.

An expression is a bare number, or a tuple of an operation and its arguments. `("mm", 3.0)` is a length, so that a
reader can change the unit. Every output is a length.
"""

import random

AXES, TURNS = "xyz", "abc"
MOST_DEVIATIONS = 12
WORST_CASE_KINDS = ("worst_case", "error", "limits", "distance", "tilt")
OUTPUT_KINDS = ("sigma", "worst_case", "error", "error.rss", *["limits", "limits.rss"] * 3, "ppm", "ppm", "cpk")
TOOL_KINDS = ("sigma", "worst_case", "error", "error", "error.rss", "distance", "distance.rss", "tilt", "tilt.rss")
LIMIT_KINDS = ("limits", "limits.rss", "ppm", "cpk")
UNCORRECTED = ("play", "backlash", "drift")
VARIATIONS = ("shuffled", "inches", "set")


def draw_recipe(seed):
    return _Draw(seed).recipe


class _Draw:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.deviations = 0
        self.recipe = {
            "seed": seed,
            **{key: {} for key in ("joints", "dimensions", "tolerances", "lengths", "floats", "measured", "landmarks")},
            **{key: [] for key in ("chain", "loads", "compensated")},
            **dict.fromkeys(("loop", "work_zero", "region", "poses", "output")),
        }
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
        self.recipe["variations"] = self.random.sample(VARIATIONS, self.pick(1, 2, 3)) if self.chance(0.25) else []
        self.recipe["all_studies"] = self.chance(0.08)  # these take ten times as long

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
        if scatters and joint and self.touches_off:  # a work zero would take a mere offset away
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
        if self.recipe["loads"]:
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

    def chain(self, joints):
        recipe, chain = self.recipe, self.recipe["chain"]
        for _ in range(self.pick(0, 0, 0, 0, 1, 1, 2)):
            moment = [self.between(-9e4, 9e4) for _ in AXES] if self.chance(0.4) else None
            recipe["loads"].append({"force": [self.between(-900, 900) for _ in AXES], "moment": moment})
        recipe["residual"] = self.pick(0.0, self.between(0.05, 0.4))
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
