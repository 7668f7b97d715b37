"""Draws a base and a cover with callouts and a mate, and perhaps a shaft in bearings, as plain data.

They are laid out about the faces that meet, which are at z = 0, and then turned and moved as a whole.
"""

import numpy as np
from scipy.spatial.transform import Rotation

X, Y, Z = np.eye(3)
FACE_SIZE = 150.0


class DrawMated:
    """Adds to the recipe of `draw`. `style` is that of the cover's mate, and `rests` may also be "pushed"."""

    def __init__(self, draw, style, rests, *, long_pins=False, tight=False):
        self.draw, self.recipe, self.features = draw, draw.recipe, draw.recipe["features"]
        self.chance, self.pick, self.between, self.signed = draw.chance, draw.pick, draw.between, draw.signed
        self.long_pins, self.tight, self.height = long_pins, tight, {"base": 0.0, "cover": 0.0}
        quarter_turns = [90 * self.pick(0, 1, 2, 3) for _ in range(3)]
        self.turned = Rotation.from_euler("xyz", quarter_turns, degrees=True).as_matrix().round() + 0.0
        if self.chance(0.25):
            self.turned = Rotation.from_rotvec([self.signed(0.2, 1.2) for _ in range(3)]).as_matrix()
        self.origin = np.array([self.between(-60, 60) for _ in range(3)])
        self.mate = self.recipe["mates"]["joint"] = {"part": "cover", "style": style, "rests": rests, "pairs": []}
        self.frames = {"base": [], "cover": []}
        if style == "coupling":
            self.coupling()
        else:
            self.faces()
            {"planes": self.side_faces, "slot": self.hole_and_slot, "pattern": self.pattern}[style]()

    def place(self, point):
        return (self.origin + self.turned @ point).tolist()

    def way(self, direction):
        return (self.turned @ direction / np.linalg.norm(direction) + 0.0).tolist()

    def sideways(self):
        return self.way(self.pick(X, Y, *[[self.signed(0.2, 1), self.signed(0.2, 1), 0]] * 2))

    def feature(self, name, shape, points, axis=Z, along=X, **entries):
        places = [self.place(point) for point in points]
        self.features[name] = {"shape": shape, "places": places, "axis": self.way(axis), "along": self.way(along)}
        self.features[name] |= {key: entry for key, entry in entries.items() if entry}
        return name

    def call_out(self, name, kind, callout, datums=(), widths=(0.015, 0.06)):
        """`kind` is "location" or "orientation". The tolerance is the callout's own, or declared by itself."""
        tolerance = {"width": self.between(*widths), "angle": False, "scatter": {}}
        if self.chance(0.2):
            self.features[name][kind] = self.draw.add("tolerances", "t", tolerance)
        else:
            self.recipe["tolerances"][f"{name}.{callout}"] = tolerance | {"of_callout": True}
            self.features[name][kind] = f"{name}.{callout}"
        self.features[name].setdefault("callouts", {})[kind] = callout
        self.features[name]["datums"] = tuple(datums)

    def sizes(self, nominal, centre, width, count=1):
        """The diameter of each member of a feature."""
        scatter = self.draw.scatter(False) if self.chance(0.3) else {}
        size = {"nominal": nominal, "centre": centre, "width": width, "scatter": scatter, "fixed": True}
        return [self.draw.add("lengths", "l", size | {"of_feature": True}) for _ in range(count)]

    def plane(self, name, point, normal, along, size, profiled=0.6):
        self.feature(name, "plane", [point], normal, along, size=size)
        if self.chance(profiled):
            self.call_out(name, "location", "profile")
        return name

    def pair(self, on, *members, **entries):
        self.mate["pairs"].append({"on": on, "members": list(members), **entries})

    def faces(self):
        spacer = self.draw.length(self.between(0.5, 4))[1] if self.chance(0.2) else None
        self.height["cover"] = self.recipe["lengths"][spacer]["nominal"] if spacer else 0.0
        size = np.array([FACE_SIZE * self.between(0.9, 1.3), FACE_SIZE * self.between(0.7, 1)])
        for part, normal in (("base", Z), ("cover", -Z)):
            own = (size * self.between(0.9, 1.2)).tolist()
            face = self.plane(f"{part}.A", self.height[part] * Z, normal, X, own)
            self.frames[part].append(self.datums(part, (face, None), -normal))
        self.pair("faces", (("base.A", 0), ("cover.A", 0)), spacer=spacer)

    def datums(self, part, face, inward):
        """None, the face alone, three planes, or the face with a bore and a slot."""
        style, level = self.pick("none", "face", "planes", "bore", "bore"), self.height[part] * Z
        if style == "planes":
            depth = self.between(15, 40)
            side, end = (
                self.plane(f"{part}.{name}", level + inward * depth / 2 - 70 * way, -way, along, [120.3, depth], 0.8)
                for name, way, along in (("B", Y, X), ("C", X, Y))
            )
            return [face, (side, None), (end, None)]
        if style != "bore":
            return [face] * (style == "face")
        spot, apart = level + np.array([-self.between(20, 50), self.between(-20, 20), 0]), self.between(50, 90)
        width, length = self.between(0.015, 0.04), self.pick(0, self.between(10, 30))
        diameters = self.sizes(self.between(10, 25), width / 2, width)
        bore = self.feature(f"{part}.B", "hole", [spot], inward, diameters=diameters, length=length)
        if length:
            self.call_out(bore, "orientation", "perpendicularity", [face], (0.008, 0.02))
        elif self.chance(0.5):
            self.call_out(bore, "location", "position")
        slot = self.feature(f"{part}.C", "slot", [spot + apart * X], inward, diameters=self.sizes(8.0, 0.01, 0.02))
        self.call_out(slot, "location", "position", [face, (bore, None)])
        return [face, (bore, self.pick(None, "maximum")), (slot, None)]

    def side_faces(self):
        for name, way, along in (("side", Y, X), ("end", X, Y)):
            point = way * self.between(60, 90) + along * self.between(-20, 20) + Z * self.between(12, 25)
            size = np.array([self.between(50, 110), self.between(10, 20)])
            for part, normal in (("base", -way), ("cover", way)):
                own = (size * self.between(0.8, 1.2)).tolist()
                face = self.feature(f"{part}.{name}", "plane", [point], normal, along, size=own)
                self.call_out(face, "location", "profile", self.full_frame(part))
            self.pair("faces", ((f"base.{name}", 0), (f"cover.{name}", 0)))

    def full_frame(self, part):
        return self.pick(*[frame for frame in self.frames[part] if len(frame) > 1] or [[]])

    def pins_and_holes(self, suffix, spots, shape="hole", along=X, screws=False):
        """The pins stand in the base. Returns the names of both features."""
        count, nominal, level = len(spots), self.between(5, 12), self.height["cover"]
        lengths = [self.between(8, 16) if self.long_pins else 0, self.between(6, 14) * self.long_pins]
        if shape == "slot":  # the manual gives no scatter for the tilt of a deep slot
            lengths[1] = 0
        if screws:
            entries = {"threaded": True, "length": self.between(8, 16), "projected": self.pick(0, self.between(8, 16))}
            pins = self.feature(f"base.pins{suffix}", "hole", spots, -Z, **entries)
        else:
            points = [spot + level * Z * (not lengths[0]) for spot in spots]
            pins = self.feature(f"base.pins{suffix}", "pin", points, length=lengths[0])
        points = [spot + level * Z for spot in spots]
        holes = self.feature(f"cover.holes{suffix}", shape, points, along=along, length=lengths[1])
        pin_width, hole_width, needed = self.between(0.005, 0.02), self.between(0.015, 0.05), 0.0
        for name, width in ((pins, pin_width), (holes, hole_width)):
            feature = self.features[name]
            self.call_out(name, "location", "position", self.frames[name.partition(".")[0]][0])
            if not feature.get("threaded"):
                feature["material"] = self.pick(None, None, "maximum", "maximum", "least")
            if feature.get("length") and not screws:
                self.refine(name, "perpendicularity")
            leaning = 5 if feature.get("threaded") else 1
            needed += leaning * self.recipe["tolerances"][feature["location"]]["width"]
            needed += width * (feature.get("material") == "least")
        clearance = needed * self.between(0.3, 1) if self.tight else needed * self.between(1.1, 1.4) + 0.02
        self.features[pins]["diameters"] = self.sizes(nominal, -pin_width / 2, pin_width, count)
        self.features[holes]["diameters"] = self.sizes(nominal + clearance, hole_width / 2, hole_width, count)
        return pins, holes

    def refine(self, name, callout):
        """The manual leaves the scatter of an orientation within a location open, so it is for worst cases only."""
        feature = self.features[name]
        if self.recipe["as_gauged"] and feature["datums"] and self.chance(0.5):
            located = self.recipe["tolerances"][feature["location"]]["width"]
            self.call_out(name, "orientation", callout, feature["datums"], (0.2 * located, 0.7 * located))

    def hole_and_slot(self):
        first = np.array([-self.between(30, 60), self.between(-30, 30), 0])
        second = np.array([self.between(30, 60), self.between(-30, 30), 0])
        names = [self.pins_and_holes("1", [first]), self.pins_and_holes("2", [second], "slot", second - first)]
        for pins, holes in names:
            self.pair("pins", ((pins, 0), (holes, 0)))
        self.frames["cover"].append([("cover.A", None), *[(holes, None) for _, holes in names]])
        self.push([first, second])

    def pattern(self):
        count, screws = self.pick(2, 3, 4, 4, 6), self.chance(0.3)
        angles = 2 * np.pi * (np.arange(count) + [self.between(-0.25, 0.25) for _ in range(count)]) / count
        spots = [np.array([np.cos(x) * self.between(40, 65), np.sin(x) * self.between(25, 45), 0]) for x in angles]
        pins, holes = self.pins_and_holes("", spots, screws=screws)
        self.pair("pins", *[((pins, index), (holes, index)) for index in range(count)])
        stretch = (self.draw.dimension(self.between(10, 30))[1], self.way(spots[-1]))
        for name in (pins, holes):
            self.features[name]["stretch"] = stretch
        self.frames["cover"].append([("cover.A", None), (holes, None)])
        self.push(spots)

    def push(self, spots):
        if self.mate["rests"] == "pushed":
            self.mate["load_given"] = self.chance(0.5)
            off = np.array([self.between(-25, 25), self.between(-25, 25), 0]) * self.mate["load_given"]
            way = self.way([self.signed(0.3, 1), self.signed(0.3, 1), 0])
            self.mate["load"] = (self.place(np.mean(spots, axis=0) + off), way)

    def coupling(self):
        """Three balls in vees, which run roughly towards their middle; or in a cone, in a vee and on a pad."""
        angles = 2 * np.pi * (np.arange(3) + [self.between(-0.12, 0.12) for _ in range(3)]) / 3
        spots = [np.array([np.cos(x), np.sin(x), 0]) * self.between(45, 80) for x in angles]
        diameters = self.sizes(self.between(8, 16), 0.0, self.between(0.005, 0.03), 3)
        balls = self.feature("cover.balls", "sphere", spots, diameters=diameters)
        self.call_out(balls, "location", "position")
        members, shapes = [], self.pick(["vee"] * 3, ["cone", "vee", "pad"])
        for index, (spot, shape) in enumerate(zip(spots, shapes, strict=True)):
            name, run = f"base.{shape}{index}", spot - spots[0] * (shapes[0] == "cone")
            if shape == "pad":
                self.feature(name, shape, [spot - Z * self.recipe["lengths"][diameters[0]]["nominal"] / 2])
            else:
                along = run + np.cross(Z, run) * self.between(-0.3, 0.3) if shape == "vee" else X
                self.feature(name, shape, [spot], along=along, opening=self.pick(90, self.between(60, 120)))
            if self.chance(0.8):
                self.call_out(name, "location", "position" if shape == "cone" else "profile")
            members.append(((name, 0), (balls, index)))
        self.pair("balls", *members)
        self.frames = {"base": [[]], "cover": [[]]}

    def somewhere(self, low=5, high=70):
        return np.array([self.between(-90, 90), self.between(-70, 70), self.between(low, high)])

    def target(self, part):
        """A further feature, and a point and a direction in which it is held."""
        name, spot, frame = f"{part}.f{len(self.features)}", self.somewhere(), self.pick(*self.frames[part])
        if self.chance(0.4):
            size = [self.between(30, 80), self.between(20, 60)]
            self.feature(name, "plane", [spot], size=size)
            if frame and self.chance(0.2):
                self.call_out(name, "orientation", "parallelism", frame[:1])
            else:
                self.call_out(name, "location", "profile", frame)
                self.refine(name, "parallelism")
            off = np.array([size[0] * self.between(-0.9, 0.9), size[1] * self.between(-0.9, 0.9), 0])
            return name, self.place(spot + off), self.way(Z)
        width, length = self.between(0.01, 0.04), self.pick(0, *[self.between(10, 30)] * 3)
        shape, diameters = self.pick("hole", "pin"), self.sizes(self.between(6, 20), self.signed(0, 0.02), width)
        self.feature(name, shape, [spot], length=length, diameters=diameters)
        self.call_out(name, "location", "position", frame)
        self.features[name]["material"] = self.pick(None, "maximum", "least")
        if length and shape == "hole" and self.chance(0.4):
            self.features[name]["projected"] = self.between(8, 25)
        elif length:
            self.refine(name, "perpendicularity")
        return name, self.place(spot + Z * self.between(-25, 45)), self.sideways()

    def shaft(self):
        """It runs in two bearings, of which the second may be in the cover. Returns readings of its axis."""
        spot, members = self.somewhere(-50, -25), []
        nominal, low, span = self.between(30, 60), self.between(0.004, 0.01), self.between(0.008, 0.02)
        starts = [spot, spot + Z * self.between(60, 130)]
        lengths = [self.between(10, 20), self.between(10, 20)]
        middles = [start + Z * length / 2 for start, length in zip(starts, lengths, strict=True)]
        journals = self.feature("shaft.journals", "pin", middles)
        if self.chance(0.5):
            self.call_out(journals, "location", "position", widths=(0.005, 0.02))
        for index, part in enumerate(("base", self.pick("base", "cover", "cover"))):
            width = self.between(0.012, 0.03)
            diameters = self.sizes(nominal, width * self.between(-0.3, 0.9), width)
            bore = self.feature(f"{part}.bore{index}", "hole", [starts[index]], length=lengths[index])
            self.features[bore]["diameters"] = diameters
            self.call_out(bore, "location", "position", self.pick(*self.frames[part]))
            members.append(((bore, 0), (journals, index)))
        inside = {"nominal": low, "centre": span / 2, "width": span, "scatter": {}, "fixed": True, "of_feature": True}
        pair = {"on": "bearings", "members": members, "rings": self.sizes(nominal, -0.0055, 0.011, 2)}
        pair["clearances"] = [self.draw.add("lengths", "l", dict(inside)) for _ in members]
        rests = self.pick("centred", "anywhere", "anywhere")
        self.recipe["mates"]["bearings"] = {"part": "shaft", "style": "bearings", "rests": rests, "pairs": [pair]}
        point = self.place(spot + Z * self.between(-40, 170))
        return [("moved", "shaft", point, self.way(way)) for way in (X, Y)]

    def reading(self):
        """How far the cover or a feature of it is off, perhaps against a feature of the base."""
        if self.chance(0.3):
            way = self.pick(self.sideways(), self.way([self.signed(0.2, 1) for _ in range(3)]))
            return ("moved", "cover", self.place(self.somewhere()), way)
        reading = ("moved", *self.target("cover"))
        return ("-", reading, ("moved", *self.target("base"))) if self.chance(0.3) else reading

    def reading_of_play(self):
        """One reading across the pins. The cover's furthest places are those to which a load there pushes it."""
        point, way = self.place(self.somewhere()), self.sideways()
        self.mate["load"] = (point, way)
        return ("moved", "cover", point, way)
