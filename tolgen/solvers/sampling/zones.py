"""All of a machine's zones as one set of points, each deviation in units of its reach."""

import copy
import functools
import itertools
import weakref
from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np

from tolgen.case import Case
from tolgen.model.model import Model, once_per_model
from tolgen.model.shapes import Shape
from tolgen.model.ties import Tie, ties_of
from tolgen.model.zones import MARKER, SWITCH, Scatter
from tolgen.solvers.sampling.parts import BOUNDED, TABLE_SCORES, Lookups, look_up, parts_at, tabulated

_SLOW_TO_INVERT = ("skewed",)
_MADE_ALIKE: "weakref.WeakValueDictionary[Hashable, Zones]" = weakref.WeakValueDictionary()


class ZoneGroup(NamedTuple):
    """Zones of one shape and one distribution. `columns` has a row for each: where its deviations are."""

    shape: Shape
    scatter: Scatter
    columns: np.ndarray

    def made(self, scores: np.ndarray, random: np.random.Generator) -> np.ndarray:
        rows = scores.reshape(-1, self.shape.size)
        made = parts_at(self.shape, self.scatter, rows, lambda parts, size: random.normal(size=(len(parts), size)))
        return made.reshape(scores.shape)


def tied_points(tie: Tie, scores: np.ndarray) -> np.ndarray:
    return np.stack(tie.made(list(np.moveaxis(scores, -1, 0))), axis=-1)


@once_per_model
def scatters_of(machine: Model) -> list[Scatter]:
    """That of a zone with tied deviations only stands in for them."""
    tied = {name for tie in ties_of(machine) for name in tie.deviations}
    own = ((machine.scatter(zone), any(x.name in tied for x in zone.deviations)) for zone in machine.zones)
    return [Scatter("normal", 0.0, each.std, 0.0, each.std) if is_tied else each for each, is_tied in own]


class Zones:
    """Points have the deviations along their last axis."""

    def __init__(self, case: Case) -> None:
        machine = case.model
        names, self.count = list(machine.tolerances), len(machine.deviations)
        self.tolerance_of = np.array(
            [names.index(z.tolerance.name) for z in machine.zones for _ in z.deviations], dtype=int
        )
        self.zone_of = np.array([k for k, zone in enumerate(machine.zones) for _ in zone.deviations], dtype=int)
        self._per_width = case.kernels.reaches(case.parameters)
        # The lowest and the highest that each deviation can be in a worst case.
        self.extent = np.array([zone.extent for zone in machine.zones]).reshape(-1, 2)[self.zone_of].T
        self.widened = (np.abs(self.extent) > 1).any(axis=0)
        scatters = scatters_of(machine)
        self.lopsided = np.array([each.is_lopsided for each in scatters], bool)[self.zone_of]
        uses = np.array([zone.use for zone in machine.zones], str)[self.zone_of]
        self.switches, self._markers = uses == SWITCH, uses == MARKER
        index = {each.name: column for column, each in enumerate(machine.deviations)}
        self.ties = [(tie, np.array([index[name] for name in tie.deviations])) for tie in ties_of(machine)]
        self.bodies = [(body, np.array([index[name] for name in body.deviations])) for body in machine.bodies]
        for tie, own in self.ties:
            self.lopsided[own] = tie.is_lopsided
        alike: dict[tuple[Shape, Scatter], list[range]] = {}
        ends = itertools.accumulate(zone.shape.size for zone in machine.zones)
        for zone, scatter, end in zip(machine.zones, scatters, ends, strict=True):
            alike.setdefault((zone.shape, scatter), []).append(range(end - zone.shape.size, end))
        self.groups = [ZoneGroup(*kind, np.array(columns)) for kind, columns in alike.items()]
        # A normal part is its score scaled. Most others with one parameter are looked up, and the rest are computed.
        self._offsets, self._scales, tabled, self.computed = np.zeros(self.count), np.ones(self.count), [], []
        for group in self.groups:
            if group.scatter.distribution == "normal":
                self._offsets[group.columns], self._scales[group.columns] = group.scatter.offset, group.scatter.scale
            elif group.shape.size == 1 and group.scatter.distribution in (*BOUNDED, *_SLOW_TO_INVERT):
                tabled.append(group)
            else:
                self.computed.append(group)
        self.are_normal = not tabled and not self.computed and all(tie.is_normal for tie, _ in self.ties)
        self.lookups = Lookups(
            np.reshape([tabulated(each.shape, each.scatter) for each in tabled], (-1, len(TABLE_SCORES))),
            np.array([(x, k) for k, each in enumerate(tabled) for x in each.columns.ravel()], np.int64).reshape(-1, 2),
        )

    @functools.cached_property
    def as_made(self) -> "Zones":
        """One object for all zones whose parts are made alike, to keep samples under. Its reaches mean nothing."""
        kinds = tuple((each.shape, each.scatter, each.columns.tobytes()) for each in self.groups)
        return _MADE_ALIKE.setdefault((kinds, *((tie, own.tobytes()) for tie, own in self.ties)), self)

    def reaching(self, per_width: np.ndarray) -> "Zones":
        """Of the same model with other dimensions, for which the kernel `reaches` gives this."""
        other = copy.copy(self)
        other._per_width = per_width
        return other

    def only(self, columns: np.ndarray) -> "Zones":
        """Those with these deviations, for their shapes and their reaches. It cannot make parts."""
        other, places = copy.copy(self), np.full(self.count, -1)
        places[columns], other.count = np.arange(len(columns)), len(columns)
        for name in ("tolerance_of", "zone_of", "_per_width", "extent", "widened", "switches", "_markers"):
            setattr(other, name, getattr(self, name)[..., columns])
        kept = ((each, places[each.columns]) for each in self.groups)
        other.groups = [each._replace(columns=own[own[:, 0] >= 0]) for each, own in kept if (own >= 0).any()]
        other.bodies = [(body, places[own]) for body, own in self.bodies if (places[own] >= 0).all()]
        return other

    def reaches(self, t: np.ndarray) -> np.ndarray:
        """The factors that turn points into deviations, for the widths `t`."""
        return t[..., self.tolerance_of] * self._per_width

    def farthest(self, slopes: np.ndarray) -> np.ndarray:
        """The points at which `slopes · point` is largest."""
        points = self._by_group(slopes, lambda group, own: group.shape.farthest(own))
        for body, own in self.bodies:
            points[..., own] = body.farthest(slopes[..., own], points[..., own])
        points[..., self._markers] = 1.0
        return points * self._stretch(points)

    def pulled_inside(self, points: np.ndarray) -> np.ndarray:
        inside, stretch = points.clip(*self.extent), self._stretch(points)
        for shape, _, columns in (each for each in self.groups if each.shape.size > 1):
            own = stretch if isinstance(stretch, float) else stretch[..., columns]
            inside[..., columns] = own * shape.pulled_inside(points[..., columns] / own)
        return self._within_bodies(inside)

    def _within_bodies(self, points: np.ndarray) -> np.ndarray:
        for body, own in self.bodies:
            points[..., own] = body.pulled_inside(points[..., own])
        points[..., self._markers] = 1.0
        return points

    def _stretch(self, points: np.ndarray) -> np.ndarray | float:
        is_plain = not (self.widened.any() or self.switches.any())
        return 1.0 if is_plain else np.where(points < 0, -self.extent[0], self.extent[1])

    def probes(self, count: int, random: np.random.Generator) -> np.ndarray:
        """Random points: half on the edge of every zone, and half drawn in from there towards each zone's centre."""
        points = self.farthest(random.normal(size=(count, self.count)))
        points[count // 2 :] *= random.random((count - count // 2, self.count))[:, self.zone_of]
        return self._within_bodies(points)

    def made(self, scores: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """Parts as they are made, from standard normal scores. `random` gives any further scores that they need."""
        points = np.multiply(scores, self._scales, order="C")
        if self._offsets.any():
            points += self._offsets
        if len(self.lookups.columns):
            look_up(self.lookups, np.ones(self.count), points.reshape(-1, self.count))
        for group in self.computed:
            points[..., group.columns] = group.made(scores[..., group.columns], random)
        for tie, own in self.ties:
            points[..., own] = tied_points(tie, scores[..., own])
        return points

    def _by_group(self, points: np.ndarray, change: Callable[[ZoneGroup, np.ndarray], np.ndarray]) -> np.ndarray:
        changed = np.empty(points.shape)
        for group in self.groups:
            changed[..., group.columns] = change(group, points[..., group.columns])
        return changed
