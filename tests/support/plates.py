"""A cover on the pins and bolts of a base: the machine for tolgen, and its clearances as a problem for CVXPY."""

import re
from dataclasses import dataclass, field

import cvxpy as cp
import numpy as np

import tolgen as tg
from tests.support.assemblies import Motion, X, Y, Z, norm, times, unit

SIZE_LIMIT = 0.01
MOVES = ("shift x", "shift y", "turn x", "turn y", "turn z")
LEVER = 100  # turns are solved for as movements at this distance, which keeps the problem well scaled


@dataclass
class Fit:
    """A "pin" in a hole, a pin in a "slot" along x, a "bolt" through two holes, or the screw of a "tap"."""

    kind: str
    at: tuple
    clearance: float  # radial, at the middle of the sizes' limits
    position: float
    lengths: tuple = (None, None)  # in the base and in the cover
    projected: float | None = None
    material: str | None = None  # of the hole in the cover

    def draw(self, name, base, cover):
        pin, hole = (tg.Size(8 + extra, plus_minus=SIZE_LIMIT) for extra in (0, 2 * self.clearance))
        at = (*self.at, 0)
        low, top = ({"length": length, "position": self.position} for length in self.lengths)
        if self.kind == "slot":
            return base.pin(name, at, "z", pin, **low), cover.slot(name, at, "z", along="x", width=hole, **top)
        upper = cover.hole(name, at, "z", hole, material=self.material, **top)
        if self.kind == "bolt":
            return tg.Pair(base.hole(name, at, "-z", hole, **low), upper, fastener=pin)
        if self.kind == "tap":
            return base.hole(name, at, "-z", 8, threaded=True, projected=self.projected, **low), upper
        return base.pin(name, at, "z", pin, **low), upper

    @property
    def middle_in_base(self):
        length = self.lengths[0] or 0
        return self.projected / 2 if self.projected else (-length if self.kind in ("bolt", "tap") else length) / 2


@dataclass
class Ring:
    """Where a pin must clear its hole, for each made pair of parts."""

    at: np.ndarray
    miss: np.ndarray  # from the pin to the middle of the hole, with the cover where it is drawn
    clearance: np.ndarray
    directions: tuple = (X, Y)
    bolt: str | None = None  # a bolt that is a free straight line, and so adds its own place to the miss
    in_cover: bool = True


@dataclass
class Plate:
    fits: list
    pins_first: bool = False
    in_turn: bool = False  # whether each fit has its own place in the mate's order
    resting: dict = field(default_factory=dict)

    def machine(self, plays=False):
        m = tg.Machine("plate")
        base, cover = m.part("base"), m.part("cover")
        faces = [part.plane("face", (50, 30, 0), way, size=(140, 100)) for part, way in ((base, "z"), (cover, "-z"))]
        pairs = [fit.draw(f"fit{index}", base, cover) for index, fit in enumerate(self.fits)]
        pairs = pairs if self.in_turn else [pairs]
        order = [*pairs, tuple(faces)] if self.pins_first else [tuple(faces), *pairs]
        joint = m.mate("joint", *order, **self.resting)
        for way in "xy":
            m.output(f"shift {way}", cover.point(0, 0, 0).along(way))
        for way in "xyz":
            m.output(f"turn {way}", cover.turn(way), angle=True)
        if plays:
            m.output("play x", joint.play_along("x"))
            m.output("play y", joint.play_along("y"))
            m.output("play about z", joint.play_about("z"), angle=True)
        return m


class MadeParts:
    """Pairs of parts with the given deviations, under tolgen's names."""

    def __init__(self, plate, deviations):
        self.plate, self.deviations, self.count = plate, deviations, len(next(iter(deviations.values())))
        self.rings = [ring for index, fit in enumerate(plate.fits) for ring in self._rings(f"fit{index}", fit)]
        self.middle = np.mean([ring.at for ring in self.rings], axis=0)

    def _axis(self, feature, middle, length, height):
        """How far a feature's axis is off at a height."""
        shift = sum(times(self.deviations[f"{feature}.position.{k}"], way) for k, way in ((1, X), (2, Y)))
        if not length:
            return shift
        tilt = sum(times(self.deviations[f"{feature}.position.{k}"], way) for k, way in ((3, X), (4, Y)))
        return shift + np.cross(tilt / (length / 2), (height - middle) * Z)

    def _rings(self, name, fit):
        made, (low, top) = self.deviations, fit.lengths

        def in_base(height):
            return self._axis(f"base.{name}", fit.middle_in_base, fit.projected or low, height)

        def in_cover(height):
            return self._axis(f"cover.{name}", (top or 0) / 2, top, height)

        def place(height):
            return np.array([*fit.at, height], float)

        if fit.kind == "slot":
            clearance = fit.clearance + (made[f"cover.{name}.width"] - made[f"base.{name}.diameter"]) / 2
            return [Ring(place(0), times(made[f"cover.{name}.position"], Y) - in_base(0), clearance, (Y,))]
        if fit.kind == "bolt":
            bolts = [each for each in self.plate.fits if each.kind == "bolt"]
            bolt = made[[each for each in made if ".fastener" in each][bolts.index(fit)]]
            lower, upper = (fit.clearance + (made[f"{part}.{name}.diameter"] - bolt) / 2 for part in ("base", "cover"))
            if not low:
                return [Ring(place(0), in_cover(0) - in_base(0), lower + upper)]
            return [Ring(place(z), in_base(z), lower, bolt=name, in_cover=False) for z in (-low, 0)] + [
                Ring(place(z), in_cover(z), upper, bolt=name) for z in (0, top)
            ]
        pin = 0 if fit.kind == "tap" else made[f"base.{name}.diameter"]
        clearance = fit.clearance + (made[f"cover.{name}.diameter"] - pin) / 2
        heights = (0, top if fit.kind == "tap" else min(low, top)) if top else (0,)
        return [Ring(place(z), in_cover(z) - in_base(z), clearance) for z in heights]

    def clearance_left(self, moves, row=slice(None)):
        """The least at any pin, after true rigid motions of the cover."""
        motion = Motion.of(turn=moves[:, 2:], shift=np.pad(moves[:, :2], [(0, 0), (0, 1)]))
        misses = [(motion(ring.at + ring.miss[row]) - ring.at) @ np.transpose(ring.directions) for ring in self.rings]
        return np.min([ring.clearance[row] - norm(miss) for ring, miss in zip(self.rings, misses, strict=True)], axis=0)

    def _largest(self, objective, margin=0):
        """For each pair of parts, the largest objective of the cover's moves, and those moves; NaN if it jams."""
        scaled = cp.Variable(5)
        moves = cp.multiply(scaled, [1, 1, *[1 / LEVER] * 3])
        bolts = {ring.bolt: cp.Variable((2, 2)) for ring in self.rings if ring.bolt}
        misses, clearances = cp.Parameter((len(self.rings), 3)), cp.Parameter(len(self.rings))
        holds = [] if self.plate.pins_first else [scaled[2:4] == 0]
        for index, ring in enumerate(self.rings):
            miss = misses[index] + ring.in_cover * movement(ring.at, moves)
            if ring.bolt:
                miss = miss - np.eye(3, 2) @ bolts[ring.bolt] @ np.array([1, ring.at[2] / LEVER])
            holds.append(cp.norm(np.array(ring.directions) @ miss) + margin <= clearances[index])
        problem, found = cp.Problem(cp.Maximize(objective(moves)), holds), np.full((self.count, 6), np.nan)
        for row in range(self.count):
            misses.value = np.array([ring.miss[row] for ring in self.rings])
            clearances.value = np.array([ring.clearance[row] for ring in self.rings])
            problem.solve(solver=cp.CLARABEL)
            if problem.status.startswith(cp.OPTIMAL):
                found[row] = problem.value, *moves.value
        return found[:, 0], found[:, 1:]

    def margins(self):
        margin = cp.Variable()
        return self._largest(lambda _: margin, margin)[0]

    def pushed(self, direction, at):
        return self._largest(lambda moves: movement(at, moves) @ np.asarray(direction, float))

    def turned(self, sense):
        return self._largest(lambda moves: sense * LEVER * moves[4])[0] / LEVER


class Batch(MadeParts):
    """Sampled parts, with tolgen's outputs for them and the moves by which it has placed each cover."""

    def __init__(self, plate, count, seed=0, scatter=1.0, plays=False):
        self.machine, random = plate.machine(plays), np.random.default_rng(seed)
        kernels = tg.kernels(self.machine)
        sigmas = kernels.deviation_std(tg.Case(self.machine).t)
        rows = random.normal(size=(count, len(sigmas))) * sigmas * scatter
        zones = [re.match(r".*\.play\d+|", name)[0] for name in kernels.DEVIATIONS]
        for play in sorted(set(zones) - {""}):  # each is even over a unit ball
            own = [zone == play for zone in zones]
            ways = random.normal(size=(count, sum(own)))
            rows[:, own] = times(random.random(count) ** (1 / sum(own)), unit(ways))
        super().__init__(plate, dict(zip(kernels.DEVIATIONS, rows.T, strict=True)))
        self.outputs = dict(zip(kernels.OUTPUTS, kernels.exact(None, rows).T, strict=True))
        self.moves = np.stack([self.outputs[name] for name in MOVES], axis=-1)


def movement(point, moves):
    """Of a point of the cover, for turns that are small."""
    return np.column_stack([X, Y, *np.cross(np.eye(3), point)]) @ moves


def placed_evenly(batch, seed=0, rounds=1000):
    """Moves that are even over all that each cover can make, by rejection; NaN for one that found no place.

    The first two pins must lie on the x axis, the first at the origin.
    """
    random, (first, second, *_) = np.random.default_rng(seed), batch.rings
    moves, waiting = np.full((batch.count, 5), np.nan), np.arange(batch.count)
    for _ in range(rounds):
        tried, (x, y, far_y) = np.zeros((len(waiting), 5)), random.uniform(-1, 1, (3, len(waiting)))
        tried[:, :2] = times(first.clearance[waiting], np.stack([x, y], axis=-1)) - first.miss[waiting, :2]
        tried[:, 4] = (far_y * second.clearance[waiting] - second.miss[waiting, 1] - tried[:, 1]) / second.at[0]
        fitting = batch.clearance_left(tried, waiting) >= 0
        moves[waiting[fitting]], waiting = tried[fitting], waiting[~fitting]
        if not len(waiting):
            break
    return moves


def furthest_move(plate, name):
    """The largest move of a cover on short pins, over all parts that a gauge accepts and that go together."""
    moves, holds = cp.Variable(5), []
    for fit in plate.fits:
        pin, hole = cp.Variable(2), cp.Variable(2)
        miss = movement((*fit.at, 0), moves)[:2] + hole - pin
        holds += [cp.norm(each) <= fit.position / 2 for each in (pin, hole)]
        holds.append(cp.norm(miss) <= fit.clearance + SIZE_LIMIT)
    return cp.Problem(cp.Maximize(LEVER * moves[MOVES.index(name)]), holds).solve(solver=cp.CLARABEL) / LEVER


def worst_margin(plate, starts=16, seed=0):
    """The least margin of parts that a gauge accepts. It is concave, so each step goes to the zones' edges."""
    random, features, sizes = np.random.default_rng(seed), [], {}
    loosened = np.where(np.arange(starts) % 4 == 3, 1, -1) * SIZE_LIMIT  # most start at maximum material
    for index, fit in enumerate(plate.fits):
        bonus = {None: 0, "maximum": SIZE_LIMIT + loosened, "least": SIZE_LIMIT - loosened}[fit.material]
        features += [(f"base.fit{index}", fit.position + 0 * loosened), (f"cover.fit{index}", fit.position + bonus)]
        sizes[f"cover.fit{index}.diameter"] = loosened
        sizes[f"base.fit{index}.diameter"] = loosened if fit.kind == "bolt" else -loosened
        if fit.kind == "bolt":
            sizes[f"joint.fastener.{index}"] = -loosened
    radii = np.stack([np.broadcast_to(zone / 2, starts) for _, zone in features], axis=1)[..., None, None]
    end_count = 2 if plate.fits[0].lengths[0] else 1

    def margins(ends):
        made = {name: np.tile(size, len(ends)) for name, size in sizes.items()}
        for (name, _), feature in zip(features, np.concatenate(ends).swapaxes(0, 1), strict=True):
            middle, lean = feature.mean(axis=1), (feature[:, -1] - feature[:, 0]) / 2
            made |= {f"{name}.position.{k}": each for k, each in enumerate([*middle.T, -lean[:, 1], lean[:, 0]], 1)}
        return MadeParts(plate, made).margins().reshape(len(ends), starts)

    ends = radii * unit(random.normal(size=(starts, len(features), end_count, 2)))
    nudges = 1e-4 * np.eye(ends[0].size).reshape(-1, 1, *ends[0].shape)
    for _ in range(4):
        here, *nudged = margins([ends, *(ends + nudges)])
        slopes = (np.array(nudged) - here).T.reshape(ends.shape)
        ends = np.where(norm(slopes)[..., None] > 1e-7, -radii * unit(slopes + 1e-15), ends)
    return margins([ends]).min()
