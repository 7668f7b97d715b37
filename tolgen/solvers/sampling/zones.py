"""All of a machine's zones as one set of points, each deviation in units of its reach."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tolgen.case import Case
from tolgen.model.shapes import Shape
from tolgen.model.zones import Scatter
from tolgen.solvers.sampling.parts import TABLE_SCORES, TABLE_STEP, parts_at, tabulated

_SLOW_TO_INVERT = ("skewed", "screened")


class ZoneGroup(NamedTuple):
    """Zones of one shape and one distribution. `columns` has a row for each: where its deviations are."""

    shape: Shape
    scatter: Scatter
    columns: np.ndarray

    def made(self, scores: np.ndarray, random: np.random.Generator) -> np.ndarray:
        if self.scatter.distribution in _SLOW_TO_INVERT and self.shape.size == 1:
            table, places = tabulated(self.shape, self.scatter), (scores - TABLE_SCORES[0]) / TABLE_STEP
            below = np.clip(places, 0, len(table) - 2).astype(np.intp)
            return table[below] + np.clip(places - below, 0, 1) * np.diff(table)[below]
        rows = scores.reshape(-1, self.shape.size)
        made = parts_at(self.shape, self.scatter, rows, lambda parts, size: random.normal(size=(len(parts), size)))
        return made.reshape(scores.shape)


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
        self.lopsided = np.array([machine.scatter(zone).is_lopsided for zone in machine.zones], bool)[self.zone_of]
        alike: dict[tuple[Shape, Scatter], list[np.ndarray]] = {}
        for zone, end in zip(machine.zones, np.cumsum([zone.shape.size for zone in machine.zones]), strict=True):
            alike.setdefault((zone.shape, machine.scatter(zone)), []).append(np.arange(end - zone.shape.size, end))
        self.groups = [ZoneGroup(*kind, np.array(columns)) for kind, columns in alike.items()]

    def reaches(self, t: np.ndarray) -> np.ndarray:
        """The factors that turn points into deviations, for the widths `t`."""
        return t[..., self.tolerance_of] * self._per_width

    def farthest(self, slopes: np.ndarray) -> np.ndarray:
        """The points at which `slopes · point` is largest."""
        points = self._by_group(slopes, lambda group, own: group.shape.farthest(own))
        return points * self._stretch(points)

    def pulled_inside(self, points: np.ndarray) -> np.ndarray:
        stretch = self._stretch(points)
        return stretch * self._by_group(points / stretch, lambda group, own: group.shape.pulled_inside(own))

    def _stretch(self, points: np.ndarray) -> np.ndarray | float:
        return np.where(points < 0, -self.extent[0], self.extent[1]) if self.widened.any() else 1.0

    def probes(self, count: int, random: np.random.Generator) -> np.ndarray:
        """Random points: half on the edge of every zone, and half drawn in from there towards each zone's centre."""
        points = self.farthest(random.normal(size=(count, self.count)))
        points[count // 2 :] *= random.random((count - count // 2, self.count))[:, self.zone_of]
        return points

    def made(self, scores: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """Parts as they are made, from standard normal scores. `random` gives any further scores that they need."""
        return self._by_group(scores, lambda group, own: group.made(own, random))

    def _by_group(self, points: np.ndarray, change: Callable[[ZoneGroup, np.ndarray], np.ndarray]) -> np.ndarray:
        changed = np.empty(points.shape)
        for group in self.groups:
            changed[..., group.columns] = change(group, points[..., group.columns])
        return changed
