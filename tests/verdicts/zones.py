"""The zones of an assembly's callouts and plays, each scaled to a radius of 1, from docs/assemblies.md."""

import dataclasses

import numpy as np
from scipy import stats

OUTSIDE = 0.0027


@dataclasses.dataclass(frozen=True)
class Zone:
    """A ball in `count` dimensions, in the norm of that `order`. It is so many `sigmas` large, or filled evenly."""

    count: int
    order: int = 2
    sigmas: float | None = None

    def sample(self, random, count):
        values = random.standard_normal((self.count, count))
        if self.sigmas:
            return values / self.sigmas
        return values / np.linalg.norm(values, axis=0) * random.random(count) ** (1 / self.count)

    def nearby(self, values):
        return values / np.maximum(np.linalg.norm(values, self.order, axis=0), 1)

    def furthest_along(self, slopes):
        if self.order == 1:
            return np.sign(slopes) * (np.arange(self.count)[:, None] == np.abs(slopes).argmax(axis=0))
        return slopes / np.maximum(np.linalg.norm(slopes, axis=0), 1e-150)


INTERVAL, DISC, BALL, FACE = Zone(1, 2, 3.0), Zone(2, 2, 6.88 / 2), Zone(3, 2, 3.57), Zone(3, 1, 5.83)
AXIS_END = Zone(2, 2, 7.16 / 2)
# The sum and the difference of a face's two tilts are independent, and the zone limits each by itself.
TILTS = Zone(2, 1, np.sqrt(2) * stats.norm.isf((1 - np.sqrt(1 - OUTSIDE)) / 2))


def _of_callouts(feature):
    shape, located, oriented = feature["shape"], feature.get("location"), feature.get("orientation")
    if not located:
        return {"tilt": TILTS if shape == "plane" else DISC} if oriented else {}
    if shape in ("vee", "pad"):
        return dict.fromkeys(range(2 if shape == "vee" else 1), INTERVAL)
    spare = {"spare": Zone(1 if shape == "plane" else 2)} if oriented else {}
    if feature.get("length") and shape != "slot":
        return {"start": AXIS_END, "end": AXIS_END} | spare
    return {"place": {"plane": FACE, "slot": INTERVAL, "sphere": BALL, "cone": BALL}.get(shape, DISC)} | spare


def zones_of(recipe):
    zones, features = {}, recipe["features"]
    for name, feature in features.items():
        for index in range(len(feature["places"])):
            zones |= {(name, index, key): zone for key, zone in _of_callouts(feature).items()}
        if any(material for _, material in feature.get("datums", ())):
            zones["shift", *feature["datums"]] = Zone(2)
    for name, mate in recipe["mates"].items():
        if mate["rests"] == "anywhere" and "load" in mate:
            zones[name, "between"] = Zone(1)
        elif mate["rests"] == "anywhere":
            for pair in (pair for pair in mate["pairs"] if pair["on"] != "faces"):
                for fixed, moving in pair["members"]:
                    in_slot = "slot" in (features[fixed[0]]["shape"], features[moving[0]]["shape"])
                    plays = ("play", "own play") if pair["on"] == "bearings" else ("play",)
                    zones |= {(name, play, fixed): Zone(1 if in_slot else 2) for play in plays}
    return zones
