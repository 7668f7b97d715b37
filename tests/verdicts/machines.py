"""Reads a recipe into tolgen, as written or with variations that must not change a verdict."""

import functools
import operator
import random

import numpy as np
import sympy

import tolgen as tg
from tests.verdicts.assembly_machines import MatedSubject

MM_PER_INCH = 25.4
WIDEST_DESIGN = 2.5  # times the width as drawn
OPERATIONS = {
    "+": sympy.Add,
    "*": sympy.Mul,
    "-": operator.sub,
    "/": operator.truediv,
    "min": sympy.Min,
    "max": sympy.Max,
    "abs": sympy.Abs,
    "cos": sympy.cos,
    "hypot": lambda first, second: sympy.sqrt(first**2 + second**2),
}
FEATURES = {"circle": tg.Circle, "shaft": tg.Shaft, "bore": tg.Bore, "hole": tg.Bore, "face": tg.Face, "edge": tg.Edge}


class Subject:
    """A recipe's machine, and the options of its cases.

    It may be `"shuffled"` in its rows and declarations, in `"inches"`, or have other defaults that are then `"set"`.
    """

    def __init__(self, recipe, variations=()):
        self.recipe, self.variations = recipe, variations
        self.random = random.Random(recipe["seed"])
        self.mm = 1 / MM_PER_INCH if "inches" in variations else 1.0
        self.machine = tg.Machine(f"seed_{recipe['seed']}", units="in" if "inches" in variations else "mm")
        self.options = {"dimensions": {}, "tolerances": {}}
        self.declared, self.joint_order = {}, []
        self._declare()
        self.mated = MatedSubject(self) if recipe["mates"] else None
        self._tie_lengths()
        if recipe["loop"]:
            self._close_loop(**recipe["loop"])
        if recipe["chain"]:
            self._add_tool()
        self.output = "result" if recipe["output"] else None
        if recipe.get("form") == "margin":
            self.output = f"{recipe['output'][1]}.margin"
        elif recipe["output"]:
            self.machine.output("result", self._expression(recipe["output"]))
        if recipe["adjustment"]:
            self._adjust(**recipe["adjustment"])
        self._narrow_workspace()

    def case(self, limit):
        """The case that requires `limit`, which has a "low" or a "high" in millimetres or radians, or both."""
        kind, _, method = self.recipe["requirement"]["kind"].partition(".")
        level = self.recipe["requirement"].get("level", 3)
        low, high = (limit[side] * self.result_unit if side in limit else None for side in ("low", "high"))
        if kind == "ppm":
            arguments = {"limits": (low, high), "ppm": 1e6 * limit["rejects"]}
        elif kind == "cpk":
            arguments = {"limits": (low, high), "cpk": level / 3}
        else:
            arguments = {kind: (low, high) if kind == "limits" else high}
        if method:
            arguments |= {"method": method} if level == 3 else {"sigma_level": level}
        requirements = tg.requirements(self.output, **arguments)
        return tg.Case(self.machine, requirements=requirements, **self.options)

    @property
    def result_unit(self):
        return self._unit(self.recipe["requirement"]["kind"].startswith("tilt"))

    def _unit(self, angle):
        return 1.0 if angle else self.mm

    def _joint_unit(self, joint):
        return self._unit(self.recipe["joints"][joint]["angle"])

    def ordered(self, items):
        items = list(items)
        return self.random.sample(items, len(items)) if "shuffled" in self.variations else items

    def _default(self, table, name, value, start=0.0):
        """What the file says for a `value`: itself, or one further from `start` that the case sets right."""
        if "set" not in self.variations:
            return value
        self.options[table][name] = value
        return start + (value - start) * self.random.uniform(1.1, 1.5)

    def _declare(self):
        tables = {
            "joints": self._joint,
            "dimensions": self._dimension,
            "tolerances": self._tolerance,
            "lengths": self._length,
            "adjusters": self._adjuster,
        }
        declarations = [(table, name) for table in tables for name in self.recipe[table]]
        for table, name in self.ordered(declarations):
            self.declared[name] = tables[table](name, self.recipe[table][name])
        for name, fit in self.recipe["floats"].items():
            options = {"press_fit": True} if fit["press_fit"] else {}
            hole, pin = self.declared[fit["hole"]], self.declared[fit["pin"]]
            self.declared[name] = self.machine.fastener_float(name, hole, pin, **options)
        self.options["measured"] = {name: size * self.mm for name, size in self.recipe["measured"].items()}

    def _joint(self, name, travel):
        self.joint_order.append(name)
        low, high = (travel[end] * self._joint_unit(name) for end in ("low", "high"))
        if travel["angle"]:
            return self.machine.rotary(name, low, high)
        end = self.machine.dimension(f"{name}_end", self._default("dimensions", f"{name}_end", high, low))
        return self.machine.linear(name, low, end)

    def _dimension(self, name, value):
        return self.machine.dimension(name, self._default("dimensions", name, value * self.mm))

    def _tolerance(self, name, tolerance):
        width = tolerance["width"] * self._unit(tolerance["angle"])
        if tolerance.get("of_callout"):  # what its control frame takes
            return self._default("tolerances", name, width), {"max": WIDEST_DESIGN * width}
        options = {"angle": tolerance["angle"], "size": 300 * self.mm, "max": WIDEST_DESIGN * width}
        return self.machine.tolerance(name, self._default("tolerances", name, width), **options, **tolerance["scatter"])

    def _length(self, name, length):
        nominal, centre, width = (length[key] * self.mm for key in ("nominal", "centre", "width"))
        options = {"fixed": True} if length["fixed"] else {"max": WIDEST_DESIGN * width}
        if "samples" in length:
            options["samples"] = [size * self.mm for size in self.ordered(length["samples"])]
        zone = {"upper": centre + width / 2, "lower": centre - width / 2} if centre else {"plus_minus": width / 2}
        if length.get("of_feature"):
            return tg.Size(nominal, **zone, **length["scatter"])
        return self.machine.length(name, nominal, **zone, **options, **length["scatter"])

    def _adjuster(self, name, adjuster):
        options = {
            key: np.multiply(adjuster[key], self.mm).tolist() for key in ("sizes", "travel", "step") if key in adjuster
        }
        if "sizes" in options:
            options |= {"sizes": self.ordered(options["sizes"]), "pack": adjuster.get("pack", 1)}
        if adjuster["width"]:
            options["plus_minus"] = adjuster["width"] * self.mm / 2
        return self.machine.adjuster(name, **options)

    def _adjust(self, readings, targets, gauge, at):
        to = {}
        for index, (reading, target) in self.ordered(enumerate(zip(readings, targets, strict=True))):
            self.machine.output(f"reading{index}", self._expression(reading))
            to[f"reading{index}"] = target * self.mm
        options = {"at": {joint: place * self._joint_unit(joint) for joint, place in at.items()}} if at else {}
        adjusters = [self.declared[name] for name in self.ordered(self.recipe["adjusters"])]
        self.machine.adjust(adjusters, to=to, gauge=gauge * self.mm, **options)

    def _tie_lengths(self):
        for *pair, coefficient in self.ordered(self.recipe["correlations"]):
            self.machine.correlate(*(self.declared[name] for name in self.ordered(pair)), coefficient)
        for match in self.recipe["matches"]:
            sized = [
                (self.mated and self.mated.sized_by(x)) or self.declared[x] for x in self.ordered(match["lengths"])
            ]
            self.machine.match(*sized, groups=match["groups"])
        if sheet := self.recipe["sheet"]:
            names = self.ordered(sheet)
            rows = self.mm * np.array(self.ordered(zip(*(sheet[name] for name in names), strict=True)))
            self.machine.measured_parts(dict(zip(names, rows.T.tolist(), strict=True)))

    def _expression(self, node, visit=None):
        if not isinstance(node, tuple):
            return sympy.Float(node)
        operation, *arguments = node
        if operation in OPERATIONS:
            return OPERATIONS[operation](*map(self._expression, arguments))
        if operation == "mm":
            return sympy.Float(arguments[0] * self.mm)
        if operation == "stroke":
            return self.stroke
        if operation == "moved":
            return self.mated.moved(*arguments)
        if operation == "at":
            return self._expression(arguments[1], visit=arguments[0])
        if operation == "callout":
            feature, *datums = map(self._feature, arguments[1])
            return getattr(tg, arguments[0])(feature, *(datums if len(datums) < 2 else [datums]))
        if operation not in ("tool", "error"):
            return self.declared[arguments[0]]
        moves = {
            joint: amount * self._joint_unit(joint) + (self.declared[joint] if how == "by" else sympy.S.Zero)
            for joint, (how, amount) in self.recipe["visits"].get(visit, {}).items()
        }
        place = getattr(self.tool.at(moves) if moves else self.tool, arguments[0])
        if operation == "tool":
            return place
        return place - self._commanded["xyz".index(arguments[0])].xreplace({self.declared[x]: moves[x] for x in moves})

    def _feature(self, name):
        cut = self.recipe["cuts"][name]
        keys = [key for key in ("centre", "end", "size", "diameter", "length") if key in cut]
        sizes = [np.multiply(cut[key], self.mm).tolist() for key in keys]
        return FEATURES[cut["shape"]](*sizes, **{key: cut[key] for key in ("points", "levels", "joints") if key in cut})

    @functools.cached_property
    def _commanded(self):
        """The tool point of the perfect machine, as a user would write it out."""
        point = sympy.zeros(3, 1)
        for element in reversed(self.recipe["chain"]):
            if element["kind"] == "translate":
                for axis, (kind, name) in element["shifts"].items():
                    made = kind != "dimension"
                    shift = self.recipe[f"{kind}s"][name]["nominal"] * self.mm if made else self.declared[name]
                    point["xyz".index(axis)] += shift
            elif element["kind"] not in ("offset", "part"):
                axis = "xyz".index(element["axis"])
                amount = element["angle"] if element["kind"] == "rotate" else self.declared[element["name"]]
                if element["kind"] == "rotate" or self.recipe["joints"][element["name"]]["angle"]:
                    point = (sympy.rot_axis1, sympy.rot_axis2, sympy.rot_axis3)[axis](amount).T * point
                else:
                    point[axis] += amount
        return point

    def _term(self, term, direction, joint):
        kind, unit = term["kind"], self._unit(direction in "abc")
        along = self._joint_unit(joint) if joint else None
        if kind == "known":
            return term["value"] * unit
        if kind == "drift":
            return tg.Drift(term["value"] * unit * (self.declared[joint] / (term["over"] * along) if joint else 1))
        if kind == "curve":
            return tg.Curve([place * along for place in term["positions"]], [value * unit for value in term["values"]])
        tolerance = self.declared[term["tolerance"]]
        if kind == "slope":
            return tg.Slope(tolerance, over=term["over"] * along)
        if kind == "wave":
            return tg.Wave(tolerance, wavelength=term["wavelength"] * along)
        return tolerance if kind == "offset" else {"play": tg.Play, "backlash": tg.Backlash}[kind](tolerance)

    def _errors(self, errors, joint):
        return {
            direction: [self._term(term, direction, joint) for term in self.ordered(terms)]
            for direction, terms in self.ordered(errors.items())
        }

    def _close_loop(self, joint, crank, rod, beside, errors):
        turn, lean = self.declared[joint], self.machine.unknown("lean", guess=0, angle=True)
        pin = self.machine.chain(
            tg.Revolute(turn, "z", errors=self._errors(errors, joint)),
            tg.Translate(x=self._expression(crank)),
            tg.Rotate("z", lean - turn),
            tg.Translate(x=self._expression(rod)),
        )
        self.machine.close(pin.y - self._expression(beside))
        self.stroke = pin.x

    def _element(self, element):
        if element["kind"] == "translate":
            return tg.Translate(**{axis: self._expression(shift) for axis, shift in element["shifts"].items()})
        if element["kind"] == "rotate":
            return tg.Rotate(element["axis"], element["angle"])
        if element["kind"] == "part":
            holder = self.mated.holders[element["holder"]]
            return holder.link(carries="workpiece") if element["carries"] == "workpiece" else holder
        name = element["name"]
        stiffness = {
            direction: value * self.mm if direction in "abc" else value / self.mm
            for direction, value in self.ordered(element["stiffness"].items())
        }
        if element["kind"] == "offset":
            return tg.Offset(name, **self._errors(element["errors"], None), stiffness=stiffness)
        joint = tg.Revolute if self.recipe["joints"][name]["angle"] else tg.Prismatic
        options = {"carries": element["carries"], "errors": self._errors(element["errors"], name)}
        return joint(self.declared[name], element["axis"], stiffness=stiffness, **options)

    def _add_tool(self):
        recipe, machine = self.recipe, self.machine
        self.tool = machine.tool(*map(self._element, recipe["chain"]))
        for index, load in self.ordered(enumerate(recipe["loads"])):
            options = {"name": f"load{index}"} if index else {}
            if load["moment"]:
                options["moment"] = [moment * self.mm for moment in load["moment"]]
            machine.load(force=load["force"], **options)
        for mass in self.ordered(recipe["masses"]):
            add = functools.partial(machine.mass, mass["joint"]) if mass["joint"] else machine.payload
            add(mass["kilograms"], at=[each * self.mm for each in mass["at"]])
        if recipe["gravity"]:
            machine.set_gravity(recipe["gravity"])
        if recipe["compensated"]:
            machine.compensate(*self.ordered(recipe["compensated"]), residual=recipe["residual"])
        if recipe["work_zero"]:
            places = self.ordered(recipe["work_zero"].items())
            machine.work_zero({joint: place * self._joint_unit(joint) for joint, place in places})
        for fit in recipe["fits"].values():
            if "ball" in fit:
                machine.probe_pivots([each * self.mm for each in fit["ball"]], noise=fit["noise"] * self.mm)
            else:
                errors = [self._error_name(*error) for error in self.ordered(fit["errors"])]
                machine.corrected(errors, poses=self._rows(fit["poses"]), noise=fit["noise"] * self.mm)

    def _error_name(self, name, direction=None, degree=0):
        """As a calibration names it."""
        if direction is None or degree:
            return f"{name}.{direction}.p{degree}" if degree else name
        (axis,) = (element["axis"] for element in self.recipe["chain"] if element.get("name") == name)
        own = "abc"["xyz".index(axis)] if self.recipe["joints"][name]["angle"] else axis
        return f"{name}.{'zero' if direction == own else direction}"

    def _rows(self, poses):
        return [[row[joint] * self._joint_unit(joint) for joint in self.joint_order] for row in self.ordered(poses)]

    def _narrow_workspace(self):
        if self.recipe["region"]:
            shares = [
                (self.declared[joint] / self._joint_unit(joint) - ellipse["centre"]) / ellipse["radius"]
                for joint, ellipse in self.recipe["region"].items()
            ]
            self.machine.restrict(sum(share**2 for share in shares) <= 1)
        if self.recipe["poses"]:
            self.options["poses"] = np.array(self._rows(self.recipe["poses"]))
