"""Makes a recipe's parts to their callouts and puts them together, from docs/assemblies.md.

A twist is a small displacement: three rows of shifts at the assembly's origin and three of turns, with a column for
each assembly. A feature is named `PART.FEATURE`, and a member of one is that name with an index into its places.
"""

import functools

import numpy as np
from scipy.linalg import null_space

from tests.verdicts import clearances

LEVER = 100.0  # makes turns and shifts alike in size, to tell which freedoms a contact holds
# A search takes slopes by differences, and a pushed place is only as close as the root of this.
WITHIN_FOR_A_SEARCH, WITHIN_FOR_A_SAMPLE = 1e-13, 1e-7


def gauge(point, direction):
    """The row that reads from a twist how far the point moves in that direction."""
    return np.concatenate([direction, np.cross(point, direction)])


def _twist(point, shift, turn):
    return np.vstack([shift + np.cross(point, turn, axis=0), turn])


def _sides(feature):
    """Two directions across its axis, of which the first is along a slot or a face's first side."""
    return np.array([feature["along"], np.cross(feature["axis"], feature["along"])])


def _at(feature, index, distance=None):
    """A point of the axis, by default its middle."""
    distance = feature.get("length", 0.0) / 2 if distance is None else distance
    return np.array(feature["places"][index]) + distance * np.array(feature["axis"])


def _held_ways(feature):
    return _sides(feature)[1:] if feature["shape"] == "slot" else _sides(feature)


def _gauges(feature, index):
    """Rows whose sum of squares is in proportion to the mean squared gap over a face, or at the middle of an axis."""
    if feature["shape"] != "plane":
        return np.array([gauge(_at(feature, index), way) for way in _held_ways(feature)])
    reaches = _sides(feature) * np.array(feature["size"])[:, None] / np.sqrt(12)
    points = [_at(feature, 0) + np.array([a, b]) @ reaches for a in (-1, 1) for b in (-1, 1)]
    return np.array([gauge(point, feature["axis"]) for point in points])


def seat(groups):
    """The twist with which each group of rows in turn is nearest to its values, and the freedoms left after each."""
    twist, free, left = np.zeros((6, 1)), np.diag([1, 1, 1, *[1 / LEVER] * 3]), []
    for rows, values in groups:
        if free.size and np.abs(rows @ free).max() > 1e-9:
            twist = twist + free @ np.linalg.pinv(rows @ free, rcond=1e-8) @ (values - rows @ twist)
            free = free @ null_space(rows @ free, rcond=1e-8)
        left.append(free)
    return twist, left


class Mated:
    """Assemblies with these `deviations`. `made` gives the size of a length in each of them."""

    def __init__(self, recipe, parts, deviations, made):
        self.recipe, self.parts, self.features = recipe, parts, recipe["features"]
        self.deviations, self.shape = deviations.reshape(len(deviations), -1), deviations.shape[1:]
        self.made = lambda name: np.broadcast_to(made(name), self.shape).ravel()
        self.still = np.zeros((6, self.deviations.shape[1]))
        self.within = WITHIN_FOR_A_SEARCH if recipe["as_gauged"] else WITHIN_FOR_A_SAMPLE
        self._twists = {}

    def moved(self, holder, point, direction):
        """How far a point of a part or of a feature is from where it is drawn."""
        return (gauge(point, direction) @ self._placed(holder)).reshape(self.shape)

    def twist_of(self, holder):
        return self._placed(holder).reshape(6, *self.shape)

    def margin(self, name):
        _, _, contacts = self._contacts(self.recipe["mates"][name])
        return clearances.best_margin(*contacts, self.within).reshape(self.shape)

    def _once(self, key, find):
        if key not in self._twists:
            self._twists[key] = find()
        return self._twists[key]

    def _zone(self, *key):
        return self.deviations[self.parts.zones[key]]

    def _placed(self, holder, index=0):
        part = holder.partition(".")[0]
        mates = [name for name, mate in self.recipe["mates"].items() if mate["part"] == part]
        twist = self._once(part, lambda: self._seated(*mates)) if mates else self.still
        return twist if holder == part else twist + self._in_part(holder, index)

    def _in_part(self, name, index):
        return self._once((name, index), functools.partial(self._called_out, name, index))

    def _bonus(self, name, index, material):
        """A gauge accepts it, but no process scatters more for it."""
        if not (material and self.recipe["as_gauged"]):
            return 0.0
        feature = self.features[name]
        size = self.recipe["lengths"][feature["diameters"][index]]
        outward = 1 if (feature["shape"] == "pin") == (material == "maximum") else -1
        limit = size["nominal"] + size["centre"] + outward * size["width"] / 2
        return np.maximum(outward * (limit - self.made(feature["diameters"][index])), 0)

    def _frame(self, datums):
        """What the datums leave free is as drawn."""
        if not datums:
            return self.still
        groups = []
        for name, material in datums:
            feature = self.features[name]
            rows = [_gauges(feature, index) for index in range(len(feature["places"]))]
            values = np.vstack([own @ self._in_part(name, index) for index, own in enumerate(rows)])
            if material and self.recipe["as_gauged"]:
                values = values + self._zone("shift", *datums) * self._play_on_gauge(name, material)
            groups.append((np.vstack(rows), values))
        middle = _at(self.features[datums[0][0]], 0)
        as_drawn = [LEVER * np.eye(6)[3:], np.array([gauge(middle, way) for way in np.eye(3)])]
        return seat([*groups, *[(rows, 0.0) for rows in as_drawn]])[0]

    def _play_on_gauge(self, name, material):
        """A datum hole's gauge pin is smaller by its perpendicularity, of which the hole's own tilt uses some."""
        orientation, spare = self.features[name].get("orientation"), 0.0
        if orientation:
            spare = self.parts.widths[orientation] * (1 - np.hypot(*self._zone(name, 0, "tilt")))
        return (self._bonus(name, 0, material) + spare) / 2

    def _called_out(self, name, index):
        feature = self.features[name]
        if feature["shape"] in ("vee", "pad") or not (feature.get("location") or feature.get("orientation")):
            return self.still
        frame = self._once(feature["datums"], lambda: self._frame(feature["datums"]))
        if not feature.get("location"):  # it follows its datums' tilts, about its own middle
            across = _sides(feature).T @ _sides(feature)
            frame = _twist(_at(feature, index), self.still[:3], across @ frame[3:])
        if feature["shape"] == "plane":
            return frame + self._face_in_zone(name)
        if feature.get("length") and feature["shape"] != "slot":
            return frame + self._axis_in_zone(name, index)
        ways = np.eye(3) if feature["shape"] in ("sphere", "cone") else _held_ways(feature)
        shift = ways.T @ self._zone(name, index, "place") * self._radius(name, index)
        return frame + np.vstack([shift, self.still[3:]])

    def _radius(self, name, index):
        feature = self.features[name]
        return (self.parts.widths[feature["location"]] + self._bonus(name, index, feature.get("material"))) / 2

    def _narrowed(self, name, index, shift, rises, order):
        """An orientation cuts the `rises` at the edges down, and the feature may shift by what that sets free."""
        rise, most = np.linalg.norm(rises, order, axis=0), self.parts.widths[self.features[name]["orientation"]] / 2
        spare = np.maximum(rise - most, 0)
        return shift + spare * self._zone(name, index, "spare"), rises * most / np.maximum(rise, most)

    def _face_in_zone(self, name):
        feature = self.features[name]
        if feature.get("location"):
            shift, rises = np.split(self._zone(name, 0, "place") * self._radius(name, 0), [1])
            if feature.get("orientation"):
                shift, rises = self._narrowed(name, 0, shift, rises, 1)
        else:
            shift, rises = self.still[:1], self._zone(name, 0, "tilt") * self.parts.widths[feature["orientation"]] / 2
        slope = _sides(feature).T @ (2 * rises / np.array(feature["size"])[:, None])
        return _twist(_at(feature, 0), np.outer(feature["axis"], shift), np.cross(slope, feature["axis"], axis=0))

    def _axis_in_zone(self, name, index):
        feature = self.features[name]
        length = -feature["projected"] if feature.get("projected") else feature["length"]
        if feature.get("location"):
            radius = self._radius(name, index)
            start, end = (self._zone(name, index, each) * radius for each in ("start", "end"))
            shift, rises = (start + end) / 2, (end - start) / 2
            if feature.get("orientation"):
                shift, rises = self._narrowed(name, index, shift, rises, 2)
                scale = radius / np.maximum(np.maximum(np.hypot(*(shift + rises)), np.hypot(*(shift - rises))), radius)
                shift, rises = shift * scale, rises * scale
        else:
            shift = self.still[:2]
            rises = self._zone(name, index, "tilt") * self.parts.widths[feature["orientation"]] / 2
        turn = np.cross(feature["axis"], _sides(feature).T @ rises * 2 / length, axis=0)
        return _twist(_at(feature, index, length / 2), _sides(feature).T @ shift, turn)

    def _gaps(self, rows, fixed, moving):
        """What the moving part must read on these rows, for its member to coincide with the fixed one."""
        return rows @ (self._placed(*fixed) - self._in_part(*moving))

    def _clearance(self, *members):
        """Radial, between a pin and a hole in either order."""
        signs = [1 if self._takes_pin(name) else -1 for name, _ in members]
        sizes = [self.made(self.features[name]["diameters"][index]) for name, index in members]
        return sum(sign * size for sign, size in zip(signs, sizes, strict=True)) / 2

    def _takes_pin(self, name):
        return self.features[name]["shape"] != "pin" and not self.features[name].get("threaded")

    def _on_faces(self, pair):
        ((fixed, moving),) = pair["members"]
        rows = _gauges(min(self.features[fixed[0]], self.features[moving[0]], key=lambda face: face["size"]), 0)
        rows = rows * np.sign(rows[0, :3] @ self.features[fixed[0]]["axis"])
        spacer = pair.get("spacer")
        thicker = self.made(spacer) - self.recipe["lengths"][spacer]["nominal"] if spacer else 0.0
        return rows, self._gaps(rows, fixed, moving) + thicker

    def _meeting(self, *members):
        """The hole's feature, and the ends of the stretch where the pin is in it. A screw passes through all of it."""
        (pin, pin_index), (hole, index) = sorted(members, key=lambda member: self._takes_pin(member[0]))
        pin, hole = self.features[pin], self.features[hole]
        ends = [0.0, hole.get("length", 0.0)]
        if not pin.get("threaded"):
            own = [(_at(pin, pin_index, x) - _at(hole, index, 0)) @ hole["axis"] for x in (0, pin.get("length", 0.0))]
            ends = np.clip(own, *ends)
        return hole, [_at(hole, index, end) for end in dict.fromkeys(ends)]

    def _on_pins(self, mate_name, pair):
        rows, values = [], []
        for fixed, moving in pair["members"]:
            hole, ends = self._meeting(fixed, moving)
            rows.append(np.array([gauge(np.mean(ends, axis=0), way) for way in _held_ways(hole)]))
            values.append(self._gaps(rows[-1], fixed, moving))
            if (key := (mate_name, "play", fixed)) in self.parts.zones:
                values[-1] = values[-1] + self._zone(*key) * np.maximum(self._clearance(fixed, moving), 0)
        return np.vstack(rows), np.vstack(values)

    def _in_bearings(self, mate_name, pair):
        rows, values = [], []
        for (fixed, moving), ring, inside in zip(pair["members"], pair["rings"], pair["clearances"], strict=True):
            bore = self.features[fixed[0]]
            rows.append(_gauges(bore, fixed[1]))
            values.append(self._gaps(rows[-1], fixed, moving))
            if (mate_name, "play", fixed) in self.parts.zones:
                around = np.maximum(self.made(bore["diameters"][fixed[1]]) - self.made(ring), 0)
                values[-1] = values[-1] + self._zone(mate_name, "play", fixed) * around / 2
                values[-1] = values[-1] + self._zone(mate_name, "own play", fixed) * self.made(inside) / 2
        return np.vstack(rows), np.vstack(values)

    def _on_balls(self, pair):
        """A vee touches its ball on two flanks, a pad on one, and a cone all round, which three flanks stand for."""
        rows, values = [], []
        for (name, index), ball in pair["members"]:
            socket, diameter = self.features[name], self.features[ball[0]]["diameters"][ball[1]]
            centre, half = _at(self.features[ball[0]], ball[1]), np.radians(socket.get("opening", 180)) / 2
            larger = (self.made(diameter) - self.recipe["lengths"][diameter]["nominal"]) / 2
            rounds = {"vee": (0.25, 0.75), "cone": (0, 1 / 3, 2 / 3), "pad": (0,)}[socket["shape"]]
            for flank, angle in enumerate(2 * np.pi * np.array(rounds)):
                across = np.array([np.cos(angle), np.sin(angle)]) @ _sides(socket)
                rows.append(gauge(centre, np.sin(half) * np.array(socket["axis"]) + np.cos(half) * across))
                values.append(self._gaps(rows[-1], (name, index), ball) + larger)
                if socket["shape"] != "cone" and socket.get("location"):
                    values[-1] = values[-1] + self._zone(name, index, flank)[0] * self._radius(name, index)
        return np.array(rows), np.array(values)

    def _contacts(self, mate):
        """The part on its face, the freedoms which that leaves, and the contacts as `clearances` takes them."""
        face, *pairs = mate["pairs"]
        twist, (free,) = seat([self._on_faces(face)])
        offsets, slopes, radial = [], [], []
        for fixed, moving in (members for pair in pairs for members in pair["members"]):
            hole, ends = self._meeting(fixed, moving)
            for end in ends:
                rows = np.array([gauge(end, way) for way in _sides(hole)])
                rows[0] *= hole["shape"] != "slot"
                offsets.append(rows @ twist - self._gaps(rows, fixed, moving))
                slopes.append(rows @ free)
                radial.append(self._clearance(fixed, moving))
        return twist, free, (np.array(offsets), np.array(slopes), np.array(radial))

    def _seated(self, name):
        mate = self.recipe["mates"][name]
        if "load" not in mate:
            ways = {
                "faces": self._on_faces,
                "pins": functools.partial(self._on_pins, name),
                "bearings": functools.partial(self._in_bearings, name),
                "balls": self._on_balls,
            }
            return seat([ways[pair["on"]](pair) for pair in mate["pairs"]])[0]
        twist, free, contacts = self._contacts(mate)
        load = gauge(*mate["load"]) @ free
        place = clearances.pushed_place(*contacts, load, self.within)
        if mate["rests"] == "anywhere":  # of all its places, the output sees only those between these two
            opposite = clearances.pushed_place(*contacts, -load, self.within)
            place = (place + opposite) / 2 + (place - opposite) / 2 * self._zone(name, "between")
        return twist + free @ place
