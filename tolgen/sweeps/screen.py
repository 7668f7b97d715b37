"""Which rows of a sweep need the exact model's check. It is too slow for all, so a few trial parts decide."""

import functools
from collections.abc import Sequence

import numpy as np

from tolgen.case import Case
from tolgen.solvers.exact.check import SHARE_ALLOWED, Missed, trial_points
from tolgen.solvers.exact.model import ExactModel
from tolgen.solvers.formulas import for_each
from tolgen.solvers.search.measures import Limit
from tolgen.sweeps.neighbourhood import STRIDE, in_between
from tolgen.sweeps.settings import Settings

_PARTS, _PARTS_AT_KINKS = 15, 2048
_FURTHER_POSES = (0.5, 0.2)  # as shares of every joint's travel
_CAUTION = 4  # times as strict as the study's own first look, which has more parts and poses
_MOST_ENTRIES = 1 << 18  # of the deviations held at a time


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

    def doubtful(
        self, settings: Settings, t: np.ndarray, poses: np.ndarray, bounds: np.ndarray, block: int
    ) -> np.ndarray:
        """For each configuration that has widths `t` and each limit's worst pose, whether first order may fail."""
        solved = np.isfinite(t).all(axis=1) & np.isfinite(poses).all(axis=(1, 2))
        if not self.needed or any(each.spread == "worst_case" for each in self.kinked):
            return solved & self.needed
        poses = poses[:, list(self.limits)]
        if self.model.roaming and not self.case.machine.region:
            low, high = np.moveaxis(settings.travel[:, None], -1, 0)
            poses = np.hstack([poses, low + np.array(_FURTHER_POSES)[:, None] * (high - low)])
        doubtful, arguments = np.zeros(len(t), dtype=bool), (settings.parameters, t, poses, bounds)

        def try_parts(chosen: np.ndarray) -> None:
            rows, step = np.flatnonzero(chosen), max(_MOST_ENTRIES // (self.points.size * poses.shape[1]), 1)
            for some in (rows[start : start + step] for start in range(0, len(rows), step)):
                doubtful[some] = self._fails(*(each[some] for each in arguments))

        # A rigid chain has no singular places, so close neighbours on either side can vouch for a row.
        between, rows = in_between(settings.values, block, solved & self.rigid), np.arange(len(t))
        try_parts(solved & ~between)
        before = np.maximum.accumulate(np.where(between, 0, rows))
        after = np.minimum.accumulate(np.where(between, len(t), rows)[::-1])[::-1]
        wider = (t > (1 + 4 * STRIDE) * np.minimum(t[before], t[after])).any(axis=1)
        try_parts(between & (doubtful[before] | doubtful[after] | wider))
        return doubtful

    def _fails(self, p: np.ndarray, t: np.ndarray, poses: np.ndarray, bounds: np.ndarray) -> np.ndarray:
        reaches = t[:, self.model.zones.tolerance_of] * self.case.module._in_numpy("reaches", p[:, :0], p.T)
        missed = Missed(self.model, functools.partial(for_each, self.case, p), poses, self.points * reaches[:, None])
        fails = np.zeros(len(p), dtype=bool)
        for place, (k, limit) in enumerate(self.limits.items()):
            centre = missed.centres[:, place, limit.measure.output] if limit.measure.about == "centre" else 0.0
            room = abs(bounds[:, k] - limit.measure.side * centre)
            fails |= ~(_CAUTION * missed.doubt(limit.measure) <= SHARE_ALLOWED * room)
        return fails
