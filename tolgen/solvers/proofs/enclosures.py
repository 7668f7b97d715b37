"""Bounds on how fast a measure and a region's conditions can change, by interval arithmetic on cells of the travel."""

import functools
import math
from typing import Any

import numpy as np

from tolgen.case import Case
from tolgen.model.arguments import AXES
from tolgen.model.ties import ties_of
from tolgen.runtime.kernels import NOTHING, Kernels
from tolgen.solvers.formulas import formula
from tolgen.solvers.proofs.corners import FirstBoxes, affordable_poses
from tolgen.solvers.proofs.intervals import Interval, Jet, enclosed, variables
from tolgen.solvers.search.measures import Measure

_MOST_CELLS = 256
_SHARE_FOR_CELLS = 0.25  # of a proof's usual work; if their corners take more, the travel starts as one box


def first_boxes(case: Case, measure: Measure, faces: np.ndarray, curved: np.ndarray, waves: np.ndarray) -> FirstBoxes:
    """The cells, from which a proof starts. It is convex along a joint that is not `curved`, and repeats in `waves`.

    Without a region, only the ends of a convex joint count. `faces` are the lowest poses at each of those.
    """
    (low, high), has_region = case.travel.T, bool(case.model.region)
    spans = np.where(waves & (not has_region), np.minimum(high - low, math.tau), high - low)
    boxed, faces = (spans > 0, low[None]) if has_region else (curved, faces)
    if not boxed.any():
        return FirstBoxes(faces, 0 * spans, *np.zeros((2, len(faces), 1, len(low))))
    counts = np.where(spans > 0, int(_MOST_CELLS ** (1 / np.count_nonzero(spans))), 1)
    cells = _Cells(case.kernels, case.numbers, tuple(low), tuple(spans / counts), tuple(counts.tolist()))
    conditions = [cells.sizes(cells.entries("region").get(k, 0.0)) for k in range(len(case.model.region))]
    functions = np.stack([_of_measure(case, measure, cells), *conditions])
    ceiling = float(np.nan_to_num(functions[0, 0].max(), nan=math.inf, posinf=math.inf))
    sizes = np.stack(np.split(functions[:, 1:], 2, axis=1))
    sizes[1, 0, ~curved] = 0.0
    is_affordable = len(faces) * (2 * counts[boxed]).prod() <= _SHARE_FOR_CELLS * affordable_poses(case, measure)
    kept = np.where(boxed & is_affordable, counts, 1)
    merged = tuple(3 + joint for joint in np.flatnonzero(kept < counts))
    sizes = sizes.reshape(*sizes.shape[:3], *counts).max(axis=merged).reshape(*sizes.shape[:3], -1)
    widths = spans * boxed / kept
    starts = faces[:, None] + widths * np.indices(tuple(kept)).reshape(len(kept), -1).T
    slopes, bends = np.tile(np.moveaxis(sizes, -1, 1), (1, len(faces), 1, 1))
    return FirstBoxes(starts.reshape(-1, len(low)), widths, slopes, bends, ceiling)


def misses_region(case: Case, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Which boxes of the joints surely lie outside the region."""
    with np.errstate(all="ignore"):
        conditions = formula(case, "region")([Interval(*ends) for ends in zip(low.T, high.T, strict=True)], ())
    return functools.reduce(np.logical_or, (enclosed(x).low > 0 for x in conditions.values()), np.zeros(len(low), bool))


@functools.lru_cache(maxsize=2)  # they depend on no width, so every limit and every design of a case shares them
class _Cells:
    """The `entries` of a formula, enclosed in each cell."""

    def __init__(self, kernels: Kernels, parameters: bytes, low: Any, widths: Any, counts: tuple[int, ...]) -> None:
        starts = np.add(low, np.multiply(widths, np.indices(counts).reshape(len(counts), -1).T))
        self._kernels, self._parameters = kernels, np.frombuffer(parameters)
        self._pose, self._shape = variables(starts, starts + widths, bent=True), (1 + 2 * len(counts), len(starts))
        self.entries = functools.cache(self._entries_anew)

    def _entries_anew(self, name: str) -> dict[int, Any]:
        with np.errstate(all="ignore"):
            return self._kernels.formula(name, self._parameters, NOTHING)(self._pose, ())

    def sizes(self, entry: Any) -> np.ndarray:
        """For each cell a column: the largest value, slopes along the joints and bends. NaN if there may be none."""
        sizes, joints = np.zeros(self._shape), len(self._pose)
        sizes[0] = enclosed(entry).size
        if isinstance(entry, Jet):
            sizes[1 : 1 + joints], sizes[1 + joints :] = entry.slope.size, entry.bend.size
        return sizes


def _of_measure(case: Case, measure: Measure, cells: Any) -> np.ndarray:
    names, columns = list(case.model.outputs), len(case.model.deviations)
    rows = [names.index(axis) for axis in AXES] if measure.spread == "sigma" else [measure.output]
    total = cells.sizes(cells.entries(measure.about).get(measure.output, 0.0) if measure.side else 0.0)
    std, mean = (each(case.t, case.parameters) for each in (case.module.deviation_std, case.module.deviation_mean))
    std = std * max((tie.widening for tie in ties_of(case.model)), default=1.0)
    squares = np.zeros(total.shape)
    with np.errstate(all="ignore"):
        for index, entry in cells.entries("jacobian").items():
            if index // columns not in rows:
                continue
            column, sizes = index % columns, cells.sizes(entry)
            if measure.spread == "worst_case":  # every zone lies within the box of its reaches
                total += measure.factor * case.reaches[column] * sizes
            else:
                squares += (std[column] * sizes) ** 2
                total += measure.drift * abs(mean[column]) * sizes if mean[column] else 0.0
        return total + abs(measure.factor) * np.sqrt(squares)
