"""Reads a recipe's parts, callouts and mates into tolgen."""

import math

import sympy

import tolgen as tg


class MatedSubject:
    """Declares them on the machine of a `machines.Subject`. `holders` has the parts and the features by name."""

    def __init__(self, subject):
        self.subject, self.recipe, self.mm, self.holders = subject, subject.recipe, subject.mm, {}
        for name in ("base", *(mate["part"] for mate in self.recipe["mates"].values())):
            self.holders[name] = subject.machine.part(name)
        for name in subject.ordered(self.recipe["features"]):
            self._feature(name)
        for name, mate in self.recipe["mates"].items():
            self._mate(name, mate)

    def moved(self, holder, point, direction):
        drawn = sum(place * share for place, share in zip(self._place(point), direction, strict=True))
        return self.holders[holder].point(*self._place(point)).along(direction) - drawn

    def sized_by(self, length):
        """The feature that has this length for its diameter, if any."""
        names = [name for name, feature in self.recipe["features"].items() if length in feature.get("diameters", ())]
        return self.holders[names[0]] if names else None

    def _place(self, point):
        return tuple(each * self.mm for each in point)

    def _places(self, feature):
        """A dimension may move the last of them."""
        places = list(map(self._place, feature["places"]))
        if "stretch" in feature:
            name, way = feature["stretch"]
            further = self.subject.declared[name] - self.recipe["dimensions"][name] * self.mm
            places[-1] = tuple(x + sympy.Float(share) * further for x, share in zip(places[-1], way, strict=True))
        return places

    def _callouts(self, feature):
        """An orientation within a location is to the first datum alone."""
        datums = [
            tg.Datum(self._feature(name), material=material) if material else self._feature(name)
            for name, material in feature.get("datums", ())
        ]
        options = {}
        for kind, callout in feature.get("callouts", {}).items():
            own = {"datums": datums[:1] if kind == "orientation" else datums} if datums else {}
            own |= {"material": feature["material"]} if kind == "location" and feature.get("material") else {}
            own |= {"projected": feature["projected"] * self.mm} if feature.get("projected") else {}
            zone, bounds = self.subject.declared[feature[kind]], {}
            if self.recipe["tolerances"][feature[kind]].get("of_callout"):
                zone, bounds = zone
            options[callout] = tg.ControlFrame(zone, **own, **bounds)
        return options

    def _feature(self, name):
        if name in self.holders:
            return self.holders[name]
        feature, (part, _, own_name) = self.recipe["features"][name], name.partition(".")
        shape, options, places = feature["shape"], self._callouts(feature), self._places(feature)
        if shape != "sphere":
            options["normal" if shape in ("plane", "pad") else "axis"] = feature["axis"]
        if shape in ("plane", "slot", "vee"):
            options["along"] = feature["along"]
        if "size" in feature:
            options["size"] = self._place(feature["size"])
        if "diameters" in feature:
            options["width" if shape == "slot" else "diameter"] = self.subject.declared[feature["diameters"][0]]
        if "length" in feature:
            options["length"] = feature["length"] * self.mm
        if "threaded" in feature:
            options["threaded"] = True
        if "opening" in feature:
            options["angle"] = math.radians(feature["opening"])
        declare = getattr(self.holders[part], shape.replace("pad", "plane") + "s" * (len(places) > 1))
        self.holders[name] = declare(own_name, at=places if len(places) > 1 else places[0], **options)
        return self.holders[name]

    def _member(self, name, index):
        return self.holders[name][index] if len(self.recipe["features"][name]["places"]) > 1 else self.holders[name]

    def _pair(self, pair):
        (fixed, _), (moving, _) = pair["members"][0]
        if pair["on"] == "balls":
            return [tuple(self._member(*each) for each in members) for members in self.subject.ordered(pair["members"])]
        if pair["on"] == "bearings":
            inside = self.recipe["lengths"][pair["clearances"][0]]
            limits = self._place((inside["nominal"], inside["nominal"] + inside["width"]))
            bearing = tg.Bearing(self.subject.declared[pair["rings"][0]], clearance=limits)
            return tg.Pair([self._member(*bore) for bore, _ in pair["members"]], self.holders[moving], bearing=bearing)
        if pair.get("spacer"):
            return tg.Pair(self.holders[fixed], self.holders[moving], spacer=self.subject.declared[pair["spacer"]])
        return self.holders[fixed], self.holders[moving]

    def _mate(self, name, mate):
        options = {"rests": mate["load"][1] if mate["rests"] == "pushed" else mate["rests"]}
        if mate.get("load_given"):
            options["load_at"] = self._place(mate["load"][0])
        self.subject.machine.mate(name, *map(self._pair, mate["pairs"]), **options)
