"""The zones and the distributions of a recipe's deviations, from docs/method.md and docs/stack-ups.md."""

import dataclasses
import itertools

import numpy as np

from tests.verdicts import fitting
from tests.verdicts.zones import zones_of

WAVE_WIDTH_IN_SIGMAS = 6.879
DRAWN_EACH_MOVE = ("play", "backlash")
PROBED_ANGLES = 5


@dataclasses.dataclass
class Deviation:
    """It runs from `low` to `high`, about the centre of a zone of this `width`."""

    width: float
    scatter: dict
    low: float
    high: float


def error_terms(recipe):
    """Every term of the recipe, by the name of its site, its direction and its place in the list there."""
    sites = [(element["name"], element["errors"]) for element in recipe["chain"] if "errors" in element]
    if recipe["loop"]:
        sites.append((recipe["loop"]["joint"], recipe["loop"]["errors"]))
    return {
        (site, direction, index): term
        for site, errors in sites
        for direction, terms in errors.items()
        for index, term in enumerate(terms)
    }


def stops_of(cut):
    """At how many poses a feature is cut. A ring has both sides of each quarter."""
    points = cut.get("points", 1)
    return points**2 if cut["shape"] == "face" else (points + 4 * ("diameter" in cut)) * cut.get("levels", 1)


def readings_of(recipe):
    """The move of each reading, by the name of its fit."""
    probed = PROBED_ANGLES * sum(travel["angle"] for travel in recipe["joints"].values())
    counts = {name: len(fit["poses"]) if "poses" in fit else probed for name, fit in recipe["fits"].items()}
    return {name: [("reading", name, k) for k in range(count)] for name, count in counts.items()}


def moves_of(recipe, site, kind):
    """Those after which a play or a backlash has settled anew."""
    moves = ["cut", "touch"] if recipe["work_zero"] else ["cut"]
    moves += [move for own in readings_of(recipe).values() for move in own]
    moves += [("visit", name) for name, moved in recipe["visits"].items() if kind == "play" or site in moved]
    for name, cut in recipe["cuts"].items():
        moves += [("stop", name, k) for k in range(stops_of(cut) if kind == "play" else 1)]
    return moves


class Parts:
    """A machine's deviations are a column of numbers, and `rows` finds each. `widths` replace those as drawn."""

    def __init__(self, recipe, widths):
        self.recipe, self.rows, self.deviations, self.discs = recipe, {}, [], []
        self.last_mated = (None, None)
        self.widths = {name: tolerance["width"] for name, tolerance in recipe["tolerances"].items()} | widths
        for name, length in recipe["lengths"].items():
            if name not in recipe["measured"]:
                sizes = recipe["sheet"].get(name, length.get("samples", ()))
                offsets = [size - length["nominal"] - length["centre"] for size in sizes]
                self._add(name, widths.get(name, length["width"]), length["scatter"], offsets)
        for name in recipe["floats"]:
            self._add(name, 2.0, {"distribution": "uniform"})
        for key, term in error_terms(recipe).items():
            if "tolerance" not in term:
                continue
            tolerance = recipe["tolerances"][term["tolerance"]]
            width = widths.get(term["tolerance"], tolerance["width"])
            if term["kind"] == "wave":
                self.discs.append(len(self.deviations))
                for phase in ("cos", "sin"):
                    self._add((key, phase), width, {"cp": WAVE_WIDTH_IN_SIGMAS / 6})
            elif term["kind"] in DRAWN_EACH_MOVE:
                for move in moves_of(recipe, key[0], term["kind"]):
                    self._add((key, move), width, {"distribution": "uniform" if term["kind"] == "play" else "ends"})
            else:
                self._add(key, width, tolerance["scatter"])
        for name, moves in readings_of(recipe).items():
            for key in itertools.product(moves, "xyz") if recipe["fits"][name]["noise"] else ():
                self._add(key, 6 * recipe["fits"][name]["noise"], {})
        self._add_fitting(widths)
        self.zones, self.shapes = {}, zones_of(recipe)
        for key, zone in self.shapes.items():
            self.zones[key] = slice(len(self.deviations), len(self.deviations) + zone.count)
            for index in range(zone.count):
                self._add((key, index), 2.0, {})
        self.low = np.array([each.low for each in self.deviations]).reshape(-1, 1)
        self.high = np.array([each.high for each in self.deviations]).reshape(-1, 1)

    def _add(self, key, width, scatter, measured=()):
        self.rows[key] = len(self.deviations)
        self.deviations.append(Deviation(width, scatter, min([-width / 2, *measured]), max([width / 2, *measured])))

    def _add_fitting(self, widths):
        recipe = self.recipe
        for name, adjuster in recipe["adjusters"].items():
            for shim in range(adjuster.get("pack", 1) if adjuster["width"] else 0):
                self._add((name, shim), widths.get(name, adjuster["width"]), {})
        if recipe["adjustment"] and recipe["adjustment"]["gauge"]:
            for index in range(len(recipe["adjustment"]["readings"])):
                self._add(("gauge", index), 6 * recipe["adjustment"]["gauge"], {})
        for match in recipe["matches"]:
            self._add(("group", *match["lengths"]), 1.0, {})

    def off_centre(self, name, deviations):
        """How far a length is from the middle of its zone. A matched length's own row only places it in its group."""
        own = deviations[self.rows[name]]
        for match in self.recipe["matches"]:
            if name in match["lengths"]:
                groups, share = match["groups"], deviations[self.rows["group", *match["lengths"]]] + 0.5
                group = np.clip(np.floor(share * groups), 0, groups - 1)
                return (own + (group - (groups - 1) / 2) * self.deviations[self.rows[name]].width) / groups
        return own

    def into_zones(self, values):
        """Moves each column to a place within the zones: a disc for a wave, and otherwise an interval."""
        inside = np.clip(values, self.low, self.high)
        for row in self.discs:
            radius = self.deviations[row].high
            inside[row : row + 2] = (
                values[row : row + 2] * radius / np.maximum(np.hypot(*values[row : row + 2]), radius)
            )
        for key, rows in self.zones.items():
            inside[rows] = self.shapes[key].nearby(values[rows])
        return inside

    def furthest_along(self, slopes):
        """The place within the zones that lies furthest in the direction of each column."""
        ends = np.where(slopes > 0, self.high, self.low)
        for row in self.discs:
            angle = np.arctan2(slopes[row + 1], slopes[row])
            ends[row : row + 2] = self.deviations[row].high * np.array([np.cos(angle), np.sin(angle)])
        for key, rows in self.zones.items():
            ends[rows] = self.shapes[key].furthest_along(slopes[rows])
        return ends

    def sample(self, random, count):
        columns = [_sample(random, count, each.width, **each.scatter) for each in self.deviations]
        values = np.array(columns).reshape(-1, count)
        for key, rows in self.zones.items():
            values[rows] = self.shapes[key].sample(random, count)
        self._correlate(random, values)
        for match in self.recipe["matches"]:
            self._match(random, values, **match)
        if sheet := self.recipe["sheet"]:
            chosen = random.integers(len(next(iter(sheet.values()))), size=count)
            for name, sizes in sheet.items():
                length = self.recipe["lengths"][name]
                values[self.rows[name]] = np.array(sizes)[chosen] - length["nominal"] - length["centre"]
        return values

    def _correlate(self, random, values):
        correlations = self.recipe["correlations"]
        if names := list(dict.fromkeys(name for *pair, _ in correlations for name in pair)):
            mixed = fitting.correlated(random.standard_normal((len(names), values.shape[1])), names, correlations)
            for name, standard in zip(names, mixed, strict=True):
                own = self.deviations[self.rows[name]]
                shares = standard / (6 * own.scatter.get("cp", 1.0)) + own.scatter.get("mean_shift", 0.0) / 2
                values[self.rows[name]] = own.width * shares

    def _match(self, random, values, lengths, groups):
        count, made = values.shape[1], [self.deviations[self.rows[name]] for name in lengths]
        pools = np.array([_sample(random, fitting.POOL * count, 1.0, **each.scatter) + 0.5 for each in made])
        group, *shares = fitting.sorted_into_pairs(random, pools, groups, count)
        values[self.rows["group", *lengths]] = (group + 0.5) / groups - 0.5
        for name, each, share in zip(lengths, made, shares, strict=True):
            values[self.rows[name]] = (share - 0.5) * each.width


def _sample(random, count, width, distribution="normal", cp=1.0, mean_shift=0.0, skew=0.0):
    sigma = width / (6 * cp)
    if distribution == "uniform":
        values = random.uniform(-width / 2, width / 2, count)
    elif distribution == "triangular":
        values = random.uniform(-width / 2, width / 2, (2, count)).mean(axis=0)
    elif distribution == "ends":
        values = width * (random.integers(0, 2, count) - 0.5)
    elif distribution == "skewed":
        shape = 4 / skew**2
        values = np.sign(skew) * sigma * (random.standard_gamma(shape, count) - shape) / np.sqrt(shape)
    elif distribution == "lognormal":
        # A lognormal whose sigma is v times its mean has a skewness of v³ + 3v.
        variation = 2 * np.sinh(np.arcsinh(abs(skew) / 2) / 3)
        log_variance = np.log1p(variation**2)
        unit_mean = random.lognormal(-log_variance / 2, np.sqrt(log_variance), count)
        values = np.sign(skew) * sigma * (unit_mean - 1) / variation
    else:
        values = sigma * random.standard_normal(count)
        while distribution == "screened" and (outside := np.abs(values) > width / 2).any():
            values[outside] = sigma * random.standard_normal(outside.sum())
    return values + mean_shift * width / 2
