"""Bounds on how fast a measure and a region's conditions can change, by interval arithmetic on cells of the travel."""

import functools
import math
from typing import Any

import numpy as np

from tolgen.case import Case
from tolgen.model.arguments import AXES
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
    cells = _Cells(case.kernels, case.parameters.tobytes(), tuple(low), tuple(spans / counts), tuple(counts.tolist()))
    conditions = [cells.sizes("region").get(k, cells.flat) for k in range(len(case.model.region))]
    sizes = np.stack([_of_measure(case, measure, cells), *conditions], axis=1)
    ceiling = float(np.nan_to_num(sizes[2, 0].max(), nan=math.inf, posinf=math.inf))
    sizes[1, 0, ~curved] = 0.0
    is_affordable = len(faces) * (2 * counts[boxed]).prod() <= _SHARE_FOR_CELLS * affordable_poses(case, measure)
    kept = np.where(boxed & is_affordable, counts, 1)
    merged = tuple(3 + joint for joint in np.flatnonzero(kept < counts))
    sizes = sizes.reshape(*sizes.shape[:3], *counts).max(axis=merged).reshape(*sizes.shape[:3], -1)
    widths = spans * boxed / kept
    starts = faces[:, None] + widths * np.indices(tuple(kept)).reshape(len(kept), -1).T
    slopes, bends, _ = np.tile(np.moveaxis(sizes, -1, 1), (1, len(faces), 1, 1))
    return FirstBoxes(starts.reshape(-1, len(low)), widths, slopes, bends, ceiling)


def misses_region(case: Case, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Which boxes of the joints surely lie outside the region."""
    with np.errstate(all="ignore"):
        conditions = formula(case, "region")([Interval(*ends) for ends in zip(low.T, high.T, strict=True)], ())
    return functools.reduce(np.logical_or, (enclosed(x).low > 0 for x in conditions.values()), np.zeros(len(low), bool))


@functools.lru_cache(maxsize=2)  # they depend on no width, so every limit and every design of a case shares them
class _Cells:
    """Sizes are the largest slopes, bends and values in each cell, as (3, joints, cells); NaN if there may be none."""

    def __init__(self, kernels: Kernels, parameters: bytes, low: Any, widths: Any, counts: tuple[int, ...]) -> None:
        starts = np.add(low, np.multiply(widths, np.indices(counts).reshape(len(counts), -1).T))
        self._kernels, self._parameters = kernels, np.frombuffer(parameters)
        self._pose, self.flat = variables(starts, starts + widths, bent=True), np.zeros((3, *starts.T.shape))
        self.sizes = functools.cache(self._sizes_anew)

    def _sizes_anew(self, name: str) -> dict[int, np.ndarray]:
        with np.errstate(all="ignore"):
            entries = self._kernels.formula(name, self._parameters, NOTHING)(self._pose, ())
        return {index: self._of_entry(entry) for index, entry in entries.items()}

    def _of_entry(self, entry: Any) -> np.ndarray:
        parts = (entry.slope.size, entry.bend.size) if isinstance(entry, Jet) else (0.0, 0.0)
        return np.array([self.flat[0] + each for each in (*parts, enclosed(entry).size)])


def _of_measure(case: Case, measure: Measure, cells: Any) -> np.ndarray:
    names, columns = list(case.model.outputs), len(case.model.deviations)
    rows = [names.index(axis) for axis in AXES] if measure.spread == "sigma" else [measure.output]
    entries = [(index % columns, each) for index, each in cells.sizes("jacobian").items() if index // columns in rows]
    total = cells.sizes(measure.about).get(measure.output, cells.flat) if measure.side else cells.flat
    with np.errstate(all="ignore"):
        if measure.spread == "worst_case":  # every zone lies within the box of its reaches
            return total + sum(measure.factor * case.reaches[column] * each for column, each in entries)
        std, mean = (each(case.t, case.parameters) for each in (case.module.deviation_std, case.module.deviation_mean))
        total = total + abs(measure.factor) * np.sqrt(sum((std[column] * each) ** 2 for column, each in entries))
        return total + sum(measure.drift * abs(mean[column]) * each for column, each in entries if mean[column])
