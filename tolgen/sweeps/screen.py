"""Which rows of a sweep need the exact model's check. It is too slow for all, so a few trial parts decide."""

import functools
from collections.abc import Sequence

import numpy as np

from tolgen.case import Case
from tolgen.solvers.exact.check import SHARE_ALLOWED, SPREAD_POSES, Remainders, trial_points
from tolgen.solvers.exact.model import ExactModel
from tolgen.solvers.formulas import for_each
from tolgen.solvers.search.measures import Limit
from tolgen.solvers.search.seeds import spread_over
from tolgen.sweeps.case_arrays import CaseArrays
from tolgen.sweeps.neighbourhood import in_between

_PARTS, _PARTS_AT_KINKS = 15, 2048
_CAUTION = 4  # times as strict as the study's own first look, which has more parts
_MOST_ENTRIES = 1 << 18  # of the deviations and results held at a time


class Screen:
    def __init__(self, case: Case, limits: Sequence[Limit]) -> None:
        self.case, self.model = case, ExactModel(case)
        self.limits = {k: each for k, each in enumerate(limits) if not self.model.is_linear(each.measure)}
        self.kinked = [each.measure for each in self.limits.values() if self.model.has_kinks(each.measure)]
        self.rigid = all(self.model.is_rigid(each.measure) for each in self.limits.values())
        self.needed = bool(self.limits and self.model.zones.count)
        if self.needed:
            count = _PARTS_AT_KINKS if self.kinked else _PARTS
            kinds = sorted({each.measure.spread == "worst_case" for each in self.limits.values()})
            self.points = np.vstack([trial_points(self.model, by_zones, count) for by_zones in kinds])

    def needing_exact_check(
        self, settings: CaseArrays, t: np.ndarray, poses: np.ndarray, bounds: np.ndarray, block: int
    ) -> np.ndarray:
        """For each configuration that has widths `t` and each limit's worst pose, whether first order may fail."""
        solved = np.isfinite(t).all(axis=1) & np.isfinite(poses).all(axis=(1, 2))
        if not self.needed or any(each.spread == "worst_case" for each in self.kinked):
            return solved & self.needed
        poses, p = poses[:, list(self.limits)], settings.parameters
        allowed = np.full(poses.shape[:2], np.nan)
        allowed[solved] = SHARE_ALLOWED / _CAUTION * self._rooms(p[solved], poses[solved], bounds[solved])
        remainders, arguments = np.zeros(allowed.shape), (p, t, settings.travel, poses)
        jacobians = (len(self.limits) + SPREAD_POSES) * len(self.case.model.outputs)
        step = max(_MOST_ENTRIES // (jacobians * max(self.points.shape) + self.points.size), 1)

        def try_parts(chosen: np.ndarray) -> None:
            rows = np.flatnonzero(chosen)
            for some in (rows[start : start + step] for start in range(0, len(rows), step)):
                remainders[some] = self._remainders(*(each[some] for each in arguments))

        # A rigid chain has no singular places, so its remainder changes slowly from row to row. A row between two close
        # ones therefore takes the larger of their remainders, times the square of the growth in its widths.
        between, rows = in_between(settings.values, block, solved & self.rigid), np.arange(len(t))
        try_parts(solved & ~between)
        before = np.maximum.accumulate(np.where(between, 0, rows))[between]
        after = np.minimum.accumulate(np.where(between, len(t), rows)[::-1])[::-1][between]
        with np.errstate(all="ignore"):
            growth = np.fmax.reduce(t[between] / np.minimum(t[before], t[after]), axis=1, initial=1, keepdims=True)
            remainders[between] = np.maximum(remainders[before], remainders[after]) * growth**2
        try_parts(between & ~(remainders <= allowed).all(axis=1))
        return solved & ~(remainders <= allowed).all(axis=1)

    def _rooms(self, p: np.ndarray, poses: np.ndarray, bounds: np.ndarray) -> np.ndarray:
        """The scatter that each limit allows."""
        rooms, measures = bounds[:, list(self.limits)], [each.measure for each in self.limits.values()]
        if sided := [place for place, each in enumerate(measures) if each.side and each.about == "centre"]:
            centres = for_each(self.case, p, "centre", poses)
            for place in sided:
                rooms[:, place] -= measures[place].side * centres[:, place, measures[place].output]
        return abs(rooms)

    def _remainders(self, p: np.ndarray, t: np.ndarray, travel: np.ndarray, worst: np.ndarray) -> np.ndarray:
        reaches = t[:, self.model.zones.tolerance_of] * self.case.kernels.reaches(p)
        poses = np.hstack([worst, self._spread_poses(p, travel, worst[:, :1])]) if travel.size else worst[:, :1]
        found = Remainders(self.model, functools.partial(for_each, self.case, p), poses, self.points * reaches[:, None])
        return np.column_stack([found.remainder(each.measure) for each in self.limits.values()])

    def _spread_poses(self, p: np.ndarray, travel: np.ndarray, stand_in: np.ndarray) -> np.ndarray:
        """Those that a study looks at, for each configuration. `stand_in` takes the place of any beyond the region."""
        if not self.model.poses_are_free:
            return np.tile(self.model.spread_poses(SPREAD_POSES)[0], (len(p), 1, 1))
        poses = spread_over(travel, SPREAD_POSES)
        if not self.case.model.region:
            return poses
        return np.where((for_each(self.case, p, "region", poses) <= 0).all(axis=-1, keepdims=True), poses, stand_in)
