"""Evaluates a recipe with true rotations, from docs/machine-files.md, docs/real-machines.md and docs/method.md.

A pose has a row for each joint, and deviations have one for each of `Parts.rows`. The rows broadcast together.
"""

import functools
import operator

import numpy as np

from tests.verdicts.parts import DRAWN_EACH_MOVE

DIRECTIONS = "xyzabc"
ORIGIN, UNIT_VECTORS = (0.0, 0.0, 0.0), ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
FOLDS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "min": np.minimum,
    "max": np.maximum,
    "hypot": lambda first, second: np.sqrt(first * first + second * second),
}
FUNCTIONS = {"abs": np.abs, "cos": np.cos}


def carry(steps, vector, shifts=True):
    """A vector at the end of `steps`, seen from their start. A step is one of the DIRECTIONS and an amount."""
    vector = list(vector)
    for direction, amount in reversed(steps):
        axis = DIRECTIONS.index(direction)
        if axis >= 3:
            first, second, cos, sin = (axis + 1) % 3, (axis + 2) % 3, np.cos(amount), np.sin(amount)
            vector[first], vector[second] = (
                cos * vector[first] - sin * vector[second],
                sin * vector[first] + cos * vector[second],
            )
        elif shifts:
            vector[axis] = vector[axis] + amount
    return vector


def _cross(first, second):
    return [first[i - 2] * second[i - 1] - first[i - 1] * second[i - 2] for i in range(3)]


def _dot(first, second):
    return sum(map(operator.mul, first, second))


def _minus(first, second):
    return list(map(operator.sub, first, second))


def work_zero_pose(recipe):
    """Joints that the work zero leaves out are at zero, or at mid-travel if they do not pass it."""
    return [
        recipe["work_zero"].get(name, 0.0 if ends["low"] <= 0 <= ends["high"] else (ends["low"] + ends["high"]) / 2)
        for name, ends in recipe["joints"].items()
    ]


class Assembly:
    """Machines at poses: perfect if there are no `deviations`, and cold and unloaded if the `move` is the "touch"."""

    def __init__(self, recipe, parts, pose, deviations=None, move="cut"):
        self.recipe, self.parts, self.pose, self.deviations, self.move = recipe, parts, pose, deviations, move
        self.joints = dict(zip(recipe["joints"], pose, strict=True))
        self.real = deviations is not None

    def results(self):
        """The quantities that the requirement is about."""
        kind = self.recipe["requirement"]["kind"]
        if self.recipe["output"]:
            return [self._value(self.recipe["output"])]
        if kind.startswith("distance"):
            return [np.sqrt(_dot(self._error, self._error))]
        if kind.startswith("tilt"):
            real, perfect = (carry(each._path[0], UNIT_VECTORS[2], shifts=False) for each in (self, self._perfect))
            normal = _cross(real, perfect)
            return [np.arctan2(np.sqrt(_dot(normal, normal)), _dot(real, perfect))]
        return self._tool

    def _deviation(self, key):
        return self.deviations[self.parts.rows[key]] if self.real else 0.0

    def _length(self, name):
        length = self.recipe["lengths"][name]
        if not self.real:
            return length["nominal"]
        if name in self.recipe["measured"]:
            return self.recipe["measured"][name]
        return length["nominal"] + length["centre"] + self._deviation(name)

    def _float(self, name):
        fit = self.recipe["floats"][name]
        play = self._length(fit["hole"]) - self._length(fit["pin"])
        return self._deviation(name) * np.where(play >= 0, play / 2, 0.0 if fit["press_fit"] else np.nan)

    def _stroke(self):
        loop = self.recipe["loop"]
        crank, rod, beside = (self._value(loop[key]) for key in ("crank", "rod", "beside"))
        turn = self.joints[loop["joint"]] + self._terms(loop["joint"], "c", loop["errors"].get("c", []))
        return crank * np.cos(turn) + np.sqrt(rod**2 - (crank * np.sin(turn) - beside) ** 2)

    def _value(self, node):
        if not isinstance(node, tuple):
            return node
        operation, *arguments = node
        if operation in FOLDS:
            return functools.reduce(FOLDS[operation], map(self._value, arguments))
        if operation in FUNCTIONS:
            return FUNCTIONS[operation](self._value(*arguments))
        leaves = {
            "mm": float,
            "dimension": self.recipe["dimensions"].__getitem__,
            "joint": self.joints.__getitem__,
            "length": self._length,
            "float": self._float,
            "stroke": self._stroke,
            "tool": lambda axis: self._tool[DIRECTIONS.index(axis)],
            "error": lambda axis: self._error[DIRECTIONS.index(axis)],
        }
        return leaves[operation](*arguments)

    def _term(self, key, term):
        site, direction, _ = key
        kind, place = term["kind"], self.joints.get(site)
        if kind in DRAWN_EACH_MOVE:
            return self._deviation((key, self.move))
        if kind == "drift":
            return term["value"] * (place / term["over"] if "over" in term else 1) if self.move == "cut" else 0.0
        if kind == "known":
            error = term["value"]
        elif kind == "curve":
            error = np.interp(place, term["positions"], term["values"])
        elif kind == "wave":
            phase = 2 * np.pi * place / term["wavelength"]
            error = self._deviation((key, "cos")) * np.cos(phase) + self._deviation((key, "sin")) * np.sin(phase)
        else:
            error = self._deviation(key) * (place / term["over"] if kind == "slope" else 1)
        corrected = {site, f"{site}.{direction}", term.get("tolerance")} & set(self.recipe["compensated"])
        return error * self.recipe["residual"] if corrected else error

    def _terms(self, site, direction, terms):
        return sum(self._term((site, direction, index), term) for index, term in enumerate(terms)) if self.real else 0.0

    def _deflection(self, site, direction, stiffness):
        """The force or the moment that the loads put on a site of the perfect machine, over its stiffness."""
        steps, sites = self._perfect._path
        before, index = steps[: sites[site]], DIRECTIONS.index(direction)
        force = np.sum([load["force"] for load in self.recipe["loads"]], axis=0)
        moment = np.sum([load["moment"] or ORIGIN for load in self.recipe["loads"]], axis=0)
        axis = carry(before, UNIT_VECTORS[index % 3], shifts=False)
        if index < 3:
            return _dot(axis, force) / stiffness
        lever = _minus(self._perfect._point, carry(before, ORIGIN))
        return (_dot(axis, _cross(lever, force)) + _dot(axis, moment)) / stiffness

    def _error_motion(self, element):
        """Shifts, and then turns about x, y and z."""
        site, steps = element["name"], []
        for direction in DIRECTIONS if self.real else ():
            amounts = []
            if direction in element["errors"]:
                amounts.append(self._terms(site, direction, element["errors"][direction]))
            if direction in element["stiffness"] and self.move == "cut":
                amounts.append(self._deflection(site, direction, element["stiffness"][direction]))
            if amounts:
                steps.append((direction, functools.reduce(operator.add, amounts)))
        return steps

    @functools.cached_property
    def _path(self):
        """The steps from the workpiece to the tool, and how many of them come before each site's errors."""
        steps, sites = [], {}
        for element in self.recipe["chain"]:
            if element["kind"] == "translate":
                steps += [(axis, self._value(shift)) for axis, shift in element["shifts"].items()]
                continue
            if element["kind"] == "rotate":
                steps.append((DIRECTIONS[DIRECTIONS.index(element["axis"]) + 3], element["angle"]))
                continue
            before, after, name = [], [], element["name"]
            if element["kind"] == "joint":
                turns = self.recipe["joints"][name]["angle"]
                motion = (DIRECTIONS[DIRECTIONS.index(element["axis"]) + 3 * turns], self.joints[name])
                # Errors act at the moving part's origin, along the base's axes.
                (after if turns == (element["carries"] == "tool") else before).append(motion)
            sites[name] = len(steps) + len(before)
            steps += before + self._error_motion(element) + after
        return steps, sites

    @functools.cached_property
    def _perfect(self):
        return Assembly(self.recipe, self.parts, self.pose)

    @functools.cached_property
    def _point(self):
        return carry(self._path[0], ORIGIN)

    @functools.cached_property
    def _tool(self):
        if not (self.real and self.recipe["work_zero"]):
            return self._point
        touch = Assembly(self.recipe, self.parts, work_zero_pose(self.recipe), self.deviations, "touch")
        return _minus(self._point, _minus(touch._point, touch._perfect._point))

    @functools.cached_property
    def _error(self):
        return _minus(self._tool, self._perfect._point)
