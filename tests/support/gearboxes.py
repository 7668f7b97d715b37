"""Sampled gearboxes: the example's, and an untidy one that stands slanted in space. The model is built upright."""

from dataclasses import dataclass

import numpy as np

import tolgen as tg
from tests.support.assemblies import Axis, Face, Motion, X, Y, Z, dot, frame, norm, times, unit

SHAFTS = ("input", "middle", "output")
DOWEL, DOWEL_HOLE, RING, BEARING_CLEARANCE = (8.006, 8.015), (8.013, 8.028), (-0.011, 0), (0.005, 0.02)
BORE_LENGTH = 16


@dataclass
class Gearbox:
    height: float = 112  # of the flange; the housing's bearings are at 0
    dowels: tuple = ((0, 0), (260, 0))
    shafts: tuple = ((50, 30), (130, 30), (210, 90))
    bores: tuple = ((47, 0.016), (52, 0.019), (72, 0.019))  # with the width of H6
    gears: tuple = (35, 85)
    dowel_length: float = 0
    loads: tuple | None = None  # each shaft's direction and height; without them all parts rest anywhere
    stance: Motion | None = None

    def flange(self, normal):
        return Face((130, 60, self.height), normal, (300, 160), X)

    def way(self, stage):
        return unit([*np.subtract(self.shafts[stage + 1], self.shafts[stage]), 0])

    @property
    def dowel_line(self):
        return unit([*np.subtract(*self.dowels[::-1]), 0])


UNTIDY = Gearbox(
    height=103.7,
    dowels=((3.1, -7.7), (251.3, 119.9)),
    shafts=((48.3, 71.9), (131.7, 28.1), (207.9, 61.3)),
    gears=(31.9, 83.3),
    dowel_length=9,
    loads=(((0.6, -0.8, 0), 31.9), ((-0.3, 0.7, 0), 77.1), ((0.9, 0.2, 0), 171.3)),
    stance=Motion.of(turn=[0.43, -0.71, 0.29], shift=np.array([17.3, -211.9, 88.1])),
)


def draw_with_callouts_on_the_datums(box):
    def place(*point):
        return tuple(box.stance(np.array(point, float)).tolist())

    def way(direction):
        return tuple(box.stance.direction(np.array(direction, float)).tolist())

    m, up, top = tg.Machine("untidy"), way(Z), box.height
    housing, cover = m.part("housing"), m.part("cover")
    flange = housing.plane("A", place(130, 60, top), up, size=(300, 160), along=way(X), profile=0.07)
    face = cover.plane("A", place(130, 60, top), way(-Z), size=(300, 160), along=way(X), profile=0.11)
    spots, long = [place(*spot, top) for spot in box.dowels], {"length": box.dowel_length}
    dowels = housing.pins("B", spots, up, tg.Size(8, "m6"), position=0.023, datums=[flange], **long)
    hole = cover.hole("B", spots[0], up, tg.Size(8, "F7"), perpendicularity=0.007, datums=[face], **long)
    slot = cover.slot("C", spots[1], up, way(box.dowel_line), tg.Size(8, "F7"), position=0.09, datums=[face, hole])
    m.mate("lid", (flange, face), (dowels[0], hole), (dowels[1], slot))
    shafts = []
    for name, spot, (size, _), (load, height) in zip(SHAFTS, box.shafts, box.bores, box.loads, strict=True):
        bore = {"axis": up, "diameter": tg.Size(size, "H6"), "length": BORE_LENGTH}
        low = housing.hole(name, place(*spot, -8), position=0.031, datums=[flange, dowels], **bore)
        high = cover.hole(name, place(*spot, top), position=0.043, datums=[face, hole, slot], **bore)
        shafts.append(m.part(f"{name} shaft"))
        journals = shafts[-1].pins("journals", [place(*spot, 0), place(*spot, top + 8)], up)
        bearing = tg.Bearing(outer=tg.Size(size, upper=RING[1], lower=RING[0]), clearance=BEARING_CLEARANCE)
        m.mate(name, tg.Pair([low, high], journals, bearing=bearing), rests=way(load), load_at=place(*spot, height))
    for k, stage in enumerate(("first", "second")):
        gears = [shafts[each].point(*place(*box.shafts[each], box.gears[k])) for each in (k, k + 1)]
        m.output(f"{stage} centres", (gears[1] - gears[0]).along(way(box.way(k))))
        m.output(f"{stage} skew", shafts[k + 1].turn(way(box.way(k))) - shafts[k].turn(way(box.way(k))), angle=True)
    end = place(*box.shafts[2], 190)
    for name, direction in (("x", X), ("y", Y)):
        m.output(f"shaft end {name}", (shafts[2].point(*end) - housing.point(*end)).along(way(direction)))
    return m


def datum_frame(plane, origin, towards):
    return frame(plane.foot(origin), plane.normal, towards - origin)


def build(box, widths, shop):
    """The outputs of sampled gearboxes. A callout that has no width is perfect."""

    def width(name):
        return widths.get(name, 0)

    def seated_on(made, drawn):
        return frame(made.point, made.normal, X) @ frame(drawn.point, drawn.normal, X).inverse()

    drawn, length = box.flange(Z).perfect, box.dowel_length
    spots = [np.array([*spot, box.height], float) for spot in box.dowels]
    flange, face = (shop.plane(box.flange(Z), width(f"{part}.A.profile")) for part in ("housing", "cover"))
    # A dowel without a length is a perfect one, of which only the foot is used.
    dowels = [
        shop.axis(spot, Z, length or 1, width("housing.B.position")).moved(seated_on(flange, drawn)) for spot in spots
    ]
    hole = shop.axis(spots[0], Z, length or 1, width("cover.B.perpendicularity"), located=False)
    hole, aside = hole.moved(seated_on(face, drawn)), np.cross(Z, box.dowel_line)
    slot = seated_on(face, drawn)(spots[1] + times(shop.within(width("cover.C.position")), aside))

    middles = [dowel.at(0.5) for dowel in dowels]
    in_housing = datum_frame(flange, np.mean(middles, axis=0), middles[1])
    in_housing = in_housing @ datum_frame(drawn, np.mean(spots, axis=0), spots[1]).inverse()
    cover_datums = datum_frame(face, hole.at(0.5), slot)
    in_cover = cover_datums @ datum_frame(drawn, *spots).inverse()

    at_hole, at_slot = ((shop.size(*DOWEL_HOLE) - shop.size(*DOWEL)) / 2 for _ in range(2))
    on_hole, on_slot = middles[0], dowels[1].start
    if not box.loads:
        on_hole, on_slot = on_hole + shop.anywhere(Z, at_hole), on_slot + times(shop.either_side(at_slot), aside)
    lid = datum_frame(flange, on_hole, on_slot) @ cover_datums.inverse()
    lean = norm(np.cross(hole.moved(lid).direction, dowels[0].direction))
    outputs = {"lid.margin": np.minimum(at_hole - lean * length / 2, at_slot)}

    shafts, span = [], box.height + BORE_LENGTH / 2
    for index, (name, spot, (size, grade)) in enumerate(zip(SHAFTS, box.shafts, box.bores, strict=True)):
        pivots = []
        for part, height, other, placed in (("housing", 0, span, in_housing), ("cover", span, 0, lid @ in_cover)):
            start = np.array([*spot, height - BORE_LENGTH / 2])
            centre = placed(shop.axis(start, Z, BORE_LENGTH, width(f"{part}.{name}.position")).at(0.5))
            fit = np.maximum(shop.size(size, size + grade) - size - shop.size(*RING), 0) / 2
            inner = shop.size(*BEARING_CLEARANCE) / 2
            if box.loads:
                direction, load_height = box.loads[index]
                carried = (load_height - other) / (height - other)
                pivots.append(centre + times(np.sign(carried) * (fit + inner), placed.direction(unit(direction))))
            else:
                pivots.append(centre + shop.anywhere(Z, fit) + shop.anywhere(Z, inner))
        shafts.append(Axis(*pivots))

    for k, stage in enumerate(("first", "second")):
        first, second = shafts[k : k + 2]
        outputs[f"{stage} centres"] = norm(first.offset(second.at(box.gears[k] / span)))
        outputs[f"{stage} skew"] = np.arcsin(dot(np.cross(first.direction, second.direction), box.way(k)))
    if box.stance is not None:
        end = shafts[2].at(190 / span)
        outputs |= {"shaft end x": end[:, 0] - box.shafts[2][0], "shaft end y": end[:, 1] - box.shafts[2][1]}
    return outputs
