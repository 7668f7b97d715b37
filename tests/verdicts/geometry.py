"""Evaluates a recipe with true rotations, from docs/machine-files.md, docs/real-machines.md and docs/method.md.

A pose has a row for each joint, and deviations have one for each of `Parts.rows`. The rows broadcast together.
"""

import functools
import operator
import weakref

import numpy as np
from scipy.linalg import null_space

from tests.support import metrology
from tests.verdicts.fitting import nearest_setting
from tests.verdicts.mates import Mated
from tests.verdicts.parts import DRAWN_EACH_MOVE, PROBED_ANGLES, readings_of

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
MEASURES = {
    **dict.fromkeys(("cylindricity", "flatness", "straightness"), metrology.form),
    **dict.fromkeys(("true_position", "coaxiality"), metrology.position),
    **dict.fromkeys(("angularity", "parallelism", "squareness"), metrology.orientation),
    "roundness": metrology.roundness,
    "size": metrology.diameter,
    "taper": metrology.taper,
}
GRAVITY = 9.80665
NUDGE = 1e-4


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


def _plus(first, second):
    return list(map(operator.add, first, second))


def pose_with(recipe, stated):
    """Joints that are not `stated` are at zero, or at mid-travel if they do not pass it."""
    return [
        stated.get(name, 0.0 if ends["low"] <= 0 <= ends["high"] else (ends["low"] + ends["high"]) / 2)
        for name, ends in recipe["joints"].items()
    ]


def reaching(recipe, places, stated):
    """Rows of the poses at which three slides put the tool at the `places`."""
    start = np.array(pose_with(recipe, stated))
    slides = np.eye(len(start))[[not travel["angle"] for travel in recipe["joints"].values()]]
    here, *moved = (np.array(Assembly(recipe, None, pose)._point) for pose in [start, *(start + slides)])
    return start + np.linalg.solve(np.transpose(moved - here), np.transpose(places - here)).T @ slides


def outline_of(cut):
    centre = np.array(cut["centre"])
    if cut["shape"] == "hole":
        return metrology.drilled(centre)
    if cut["shape"] == "edge":
        return metrology.edge(centre, cut["end"], cut["points"])
    if cut["shape"] == "face":
        return metrology.face(centre, cut["size"], cut["points"])
    length = cut.get("length", 0.0) * (-1 if cut["shape"] == "bore" else 1)
    return metrology.rings(centre, cut["diameter"], length, cut.get("levels", 1), cut["points"])


class Programme:
    """What needs no deviations: the paths over the features, the poses of the readings, and the fits' equations."""

    def __init__(self, recipe):
        self.recipe = recipe
        self.outlines = {name: outline_of(cut) for name, cut in recipe["cuts"].items()}
        self.paths = {
            name: metrology.follow(self.outlines[name], lambda at, _, cut=cut: reaching(recipe, at, cut["joints"]))
            for name, cut in recipe["cuts"].items()
        }
        self.poses = {name: self._measured(fit) for name, fit in recipe["fits"].items()}
        self.gains = {name: self._gain(name) for name in recipe["fits"]}
        self.movable = {name: self._movable(poses) for name, poses in self.poses.items()}

    def _measured(self, fit):
        recipe = self.recipe
        if "poses" in fit:
            return [pose_with(recipe, pose) for pose in fit["poses"]]
        return [
            reaching(recipe, np.array([fit["ball"]]), {joint: (ends["low"] + ends["high"]) / 2 + angle})[0]
            for joint, ends in recipe["joints"].items()
            for angle in min(ends["high"] - ends["low"], 1.6 * np.pi) * np.linspace(-0.5, 0.5, PROBED_ANGLES)
            if ends["angle"]
        ]

    def effects(self, name, pose):
        """How far the tool moves by a unit of each error that the fit seeks."""
        recipe = self.recipe
        pivots = [
            (element["name"], sideways, "pivot")
            for element in recipe["chain"]
            if element["kind"] == "joint" and recipe["joints"][element["name"]]["angle"]
            for sideways in "xyz".replace(element["axis"], "")
        ]
        return [
            [each / (2 * NUDGE) for each in _minus(*(Nudged(recipe, pose, error, x)._point for x in (NUDGE, -NUDGE)))]
            for error in recipe["fits"][name].get("errors", pivots)
        ]

    def _movable(self, poses):
        """A control corrects only in the directions that are open to the tool at every pose. This projects on those."""
        steps, closed = NUDGE * np.eye(len(self.recipe["joints"])), []
        for pose in poses:
            ahead, behind = ([Assembly(self.recipe, None, pose + x)._point for x in each] for each in (steps, -steps))
            closed.append(null_space(np.subtract(ahead, behind), rcond=1e-7).T)
        directions = null_space(np.vstack([np.zeros(3), *closed]), rcond=1e-5)
        return directions @ directions.T

    def _gain(self, name):
        """From the readings to the errors, by least squares. A ball's place is fitted too."""
        slopes = np.vstack([np.transpose(self.effects(name, pose)) for pose in self.poses[name]])
        count = slopes.shape[1]
        if "ball" in self.recipe["fits"][name]:
            slopes = np.hstack([slopes, np.tile(np.eye(3), (len(self.poses[name]), 1))])
        sizes = np.maximum(np.linalg.norm(slopes, axis=0), 1.0)
        return (np.linalg.pinv(slopes / sizes, rcond=1e-6) / sizes[:, None])[:count]

    def resting_as(self, name, joint):
        """The first feature in which the joint, not having moved, stands where it does at the start of this one."""
        column = list(self.recipe["joints"]).index(joint)
        place = self.paths[name][0][0, column]
        starts = {other: (poses[0, column], headings[0, column]) for other, (poses, headings) in self.paths.items()}
        return next(other for other, (at, heading) in starts.items() if abs(at - place) < 1e-7 and not heading)


class Assembly:
    """Machines at poses, which are perfect if there are no `deviations`.

    They are cold and unloaded if the `move` is the "touch" or a reading. At a further pose, `first` is the same
    machines at the present one.
    """

    def __init__(self, recipe, parts, pose, deviations=None, move="cut", programme=None, first=None):
        self.recipe, self.parts, self.pose, self.deviations, self.move = recipe, parts, pose, deviations, move
        self.joints = dict(zip(recipe["joints"], pose, strict=True))
        self.real, self.at_work = deviations is not None, move != "touch" and move[0] != "reading"
        self.programme, self._first = programme, first
        self.trial_settings = None

    @property
    def first(self):
        return self._first or self

    def _after(self, move, pose):
        # A weak link, so that the arrays are freed without waiting for the garbage collector.
        first = self._first or weakref.proxy(self)
        return Assembly(self.recipe, self.parts, pose, self.deviations, move, self.programme, first)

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
        return length["nominal"] + length["centre"] + self.parts.off_centre(name, self.deviations)

    @property
    def _mated(self):
        """The same machines are tried at many poses, and their parts need to be put together only once."""
        if self.parts.last_mated[0] is not self.deviations:
            self.parts.last_mated = self.deviations, Mated(self.recipe, self.parts, self.deviations, self._length)
        return self.parts.last_mated[1]

    def _readings(self, deviations, settings):
        """What the fitter's gauge would read without an error of its own."""
        adjustment = self.recipe["adjustment"]
        trial = Assembly(self.recipe, self.parts, pose_with(self.recipe, adjustment["at"] or {}), deviations)
        trial.trial_settings = dict(zip(self.recipe["adjusters"], settings, strict=True))
        return np.array(np.broadcast_arrays(*map(trial._value, adjustment["readings"])))

    @functools.cached_property
    def _settings(self):
        adjustment, adjusters = self.recipe["adjustment"], self.recipe["adjusters"]
        nominals = np.array([adjuster["nominal"] for adjuster in adjusters.values()])
        readings = self._readings(self.deviations, nominals)
        slopes = [self._readings(self.deviations, nominals + step) - readings for step in np.eye(len(nominals))]
        slopes = np.reshape(slopes, (len(nominals), len(readings), -1)).mean(axis=-1).T
        misses = [
            target - reading - (self._deviation(("gauge", index)) if adjustment["gauge"] else 0.0)
            for index, (target, reading) in enumerate(zip(adjustment["targets"], readings, strict=True))
        ]
        settings = {}
        for (name, adjuster), change in zip(
            adjusters.items(), np.tensordot(np.linalg.inv(slopes), misses, 1), strict=True
        ):
            setting, count = nearest_setting(adjuster, adjuster["nominal"] + change)
            shims = range(adjuster.get("pack", 1) if adjuster["width"] else 0)
            settings[name] = setting + sum(self._deviation((name, shim)) * (shim < count) for shim in shims)
        return settings

    def _adjuster(self, name):
        if not self.real:
            return self.recipe["adjusters"][name]["nominal"]
        return (self.trial_settings or self._settings)[name]

    def _mounted(self, element):
        """The steps by which a mated part is off. The chain passes one under the workpiece backwards."""
        steps = list(zip(DIRECTIONS, self._mated.twist_of(element["holder"]), strict=True)) if self.real else []
        return steps if element["carries"] == "tool" else [(way, -amount) for way, amount in reversed(steps)]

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
            "adjuster": self._adjuster,
            "moved": lambda *reading: self._mated.moved(*reading) if self.real else 0.0,
            "margin": lambda name: self._mated.margin(name),
            "stroke": self._stroke,
            "at": lambda name, node: self._visit(name)._value(node),
            "callout": self._callout,
            "tool": lambda axis: self._tool[DIRECTIONS.index(axis)],
            "error": lambda axis: self._error[DIRECTIONS.index(axis)],
        }
        return leaves[operation](*arguments)

    def _visit(self, name):
        moves = self.recipe["visits"][name]
        moved = {joint: amount + (self.joints[joint] if how == "by" else 0) for joint, (how, amount) in moves.items()}
        return self._after(("visit", name), list((self.joints | moved).values()))

    def _callout(self, characteristic, names):
        surfaces, shape = [], self.deviations.shape[1:] if self.real else ()
        for name in names:
            outline, (poses, _) = self.programme.outlines[name], self.programme.paths[name]
            stops = (self._after(("stop", name, k), pose)._error for k, pose in enumerate(poses))
            errors = np.array([[np.broadcast_to(each, shape) for each in error] for error in stops])
            surfaces.append((outline, np.moveaxis(errors[outline.stops], (0, 1), (-2, -1))))
        nominal = self.recipe["cuts"][names[0]]["diameter"] if characteristic == "size" else 0.0
        return nominal + MEASURES[characteristic](*surfaces)

    def _backlash(self, key):
        """It lies behind the last move along a cut. At another pose it stays, unless its joint has moved."""
        joint = key[0]
        if self.move[0] != "stop":
            return self._deviation((key, self.move if (key, self.move) in self.parts.rows else "cut"))
        _, name, stop = self.move
        if heading := self.programme.paths[name][1][stop, list(self.joints).index(joint)]:
            return -heading * self.parts.deviations[self.parts.rows[key, "cut"]].high
        return self._deviation((key, ("stop", self.programme.resting_as(name, joint), 0)))

    def _term(self, key, term):
        site, direction, _ = key
        kind, place = term["kind"], self.joints.get(site)
        if kind in DRAWN_EACH_MOVE:
            return self._backlash(key) if kind == "backlash" else self._deviation((key, self.move))
        if kind == "drift":
            return term["value"] * (place / term["over"] if "over" in term else 1) if self.at_work else 0.0
        if kind == "known":
            error = term["value"]
        elif kind == "curve":
            error = np.interp(place, term["positions"], term["values"])
        elif kind == "wave":
            phase = 2 * np.pi * place / term["wavelength"]
            error = self._deviation((key, "cos")) * np.cos(phase) + self._deviation((key, "sin")) * np.sin(phase)
        else:
            error = self._deviation(key) * (place / term["over"] if kind == "slope" else 1)
        return self._compensated(error, site, direction, term.get("tolerance"))

    def _compensated(self, error, site, direction, tolerance=None):
        corrected = {site, f"{site}.{direction}", tolerance} & set(self.recipe["compensated"])
        return error * self.recipe["residual"] if corrected else error

    def _terms(self, site, direction, terms):
        return sum(self._term((site, direction, index), term) for index, term in enumerate(terms)) if self.real else 0.0

    def _borne(self, site, direction, force, place, moment=ORIGIN):
        """The force or the moment that a load at this `place` puts on a site of the perfect machine."""
        steps, sites, _ = self._perfect._path
        before, index = steps[: sites[site]], DIRECTIONS.index(direction)
        axis = carry(before, UNIT_VECTORS[index % 3], shifts=False)
        return _dot(axis, force if index < 3 else _plus(_cross(_minus(place, carry(before, ORIGIN)), force), moment))

    def _weight_on(self, element, direction, mass):
        """A joint bears what lies beyond it from the bed. Where a table sinks, the tool rises from the workpiece."""
        steps, _, motions = self._perfect._path
        seats = {each["name"]: each.get("carries", "tool") for each in self.recipe["chain"] if "errors" in each}
        tables, order = [name for name, carries in seats.items() if carries == "workpiece"], [*seats, None]
        site, holder = element["name"], mass["joint"]
        sign = -1 if site in tables else 1
        if sign * (order.index(holder) - order.index(site)) < 0:
            return 0.0
        bed = steps[: motions[tables[-1]] + 1] if tables else []
        down = carry(bed, metrology.unit(self.recipe["gravity"] or (0, 0, -1)), shifts=False)
        place = carry(steps[: motions[holder] + (holder not in tables)] if holder else steps, mass["at"])
        return sign * GRAVITY * mass["kilograms"] * self._borne(site, direction, down, place)

    def _deflection(self, element, direction):
        """A machine's own weight is always there, and can be compensated. Loads and a payload come only at work."""
        site, borne = element["name"], 0.0
        for load in self.recipe["loads"] if self.at_work else ():
            borne = borne + self._borne(site, direction, load["force"], self._perfect._point, load["moment"] or ORIGIN)
        for mass in self.recipe["masses"]:
            weight = self._weight_on(element, direction, mass)
            borne = borne + (self._compensated(weight, site, direction) if mass["joint"] else weight * self.at_work)
        return borne / element["stiffness"][direction]

    def _error_motion(self, element):
        """Shifts, and then turns about x, y and z."""
        site, steps = element["name"], []
        for direction in DIRECTIONS if self.real else ():
            amounts = []
            if direction in element["errors"]:
                amounts.append(self._terms(site, direction, element["errors"][direction]))
            if direction in element["stiffness"]:
                amounts.append(self._deflection(element, direction))
            if amounts:
                steps.append((direction, functools.reduce(operator.add, amounts)))
        return steps

    @functools.cached_property
    def _path(self):
        """The steps from the workpiece to the tool, and how many come before each site's errors and its motion."""
        steps, sites, motions = [], {}, {}
        for element in self.recipe["chain"]:
            if element["kind"] == "translate":
                steps += [(axis, self._value(shift)) for axis, shift in element["shifts"].items()]
                continue
            if element["kind"] == "rotate":
                steps.append((DIRECTIONS[DIRECTIONS.index(element["axis"]) + 3], element["angle"]))
                continue
            if element["kind"] == "part":
                steps += self._mounted(element)
                continue
            before, after, name = [], [], element["name"]
            if element["kind"] == "joint":
                turns = self.recipe["joints"][name]["angle"]
                motion = (DIRECTIONS[DIRECTIONS.index(element["axis"]) + 3 * turns], self.joints[name])
                # Errors act at the moving part's origin, along the base's axes.
                (after if turns == (element["carries"] == "tool") else before).append(motion)
            sites[name] = len(steps) + len(before)
            errors = self._error_motion(element)
            motions[name] = len(steps) + len(errors) * bool(after)
            steps += before + errors + after
        return steps, sites, motions

    @functools.cached_property
    def _perfect(self):
        return Assembly(self.recipe, self.parts, self.pose)

    @functools.cached_property
    def _point(self):
        return carry(self._path[0], ORIGIN)

    def _corrected_error(self, found):
        error = _minus(self._point, self._perfect._point)
        for name, values in found.items():
            for value, effect in zip(values, self.programme.effects(name, self.pose), strict=True):
                error = _minus(error, [value * _dot(row, effect) for row in self.programme.movable[name]])
        return error

    @functools.cached_property
    def _found(self):
        """By each fit, the errors that it finds on a machine that the fits before it have corrected."""
        found = {}
        for name, moves in readings_of(self.recipe).items():
            readings, is_noisy = [], bool(self.recipe["fits"][name]["noise"])
            for move, pose in zip(moves, self.programme.poses[name], strict=True):
                noise = [self._deviation((move, axis)) for axis in "xyz"] if is_noisy else ORIGIN
                readings += _plus(self._after(move, pose)._corrected_error(found), noise)
            found[name] = np.tensordot(self.programme.gains[name], np.broadcast_arrays(*readings), 1)
        return found

    @functools.cached_property
    def _touched_off(self):
        if not self.recipe["work_zero"]:
            return ORIGIN
        return self._after("touch", pose_with(self.recipe, self.recipe["work_zero"]))._corrected_error(self._found)

    @functools.cached_property
    def _tool(self):
        if not (self.real and (self.recipe["work_zero"] or self.recipe["fits"])):
            return self._point
        return _plus(self._perfect._point, _minus(self._corrected_error(self.first._found), self.first._touched_off))

    @functools.cached_property
    def _error(self):
        return _minus(self._tool, self._perfect._point)


class Nudged(Assembly):
    """The perfect machine with a small `amount` of one `error` that a fit seeks."""

    def __init__(self, recipe, pose, error, amount):
        super().__init__(recipe, None, pose)
        self.error, self.amount = error, amount

    def _length(self, name):
        return super()._length(name) + self.amount * (self.error == (name,))

    @functools.cached_property
    def _point(self):
        steps, _, motions = self._path
        if len(self.error) > 1:
            joint, direction, degree = self.error
            k, ends = motions[joint], self.recipe["joints"][joint]
            if degree == "pivot":
                nudged = [steps[k], (direction, self.amount)]
            else:
                along = (2 * self.joints[joint] - ends["low"] - ends["high"]) / (ends["high"] - ends["low"])
                nudged = [(direction, self.amount * along**degree), steps[k]]
            steps = [*steps[:k], *nudged, *steps[k + 1 :]]
        return carry(steps, ORIGIN)
