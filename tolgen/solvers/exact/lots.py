"""Many configurations of one model, which the exact model takes together so that numpy's calls are shared."""

import copy
import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from tolgen.model.ties import has_mean_shifts
from tolgen.solvers.exact.model import MOST_ENTRIES, ExactModel
from tolgen.solvers.exact.samples import RECENT_SAMPLES, Sample
from tolgen.solvers.formulas import at_pose, for_each
from tolgen.solvers.search.measures import Measure

_ENTRIES_IN_A_CACHE, _FEWEST_AT_A_TIME = 1 << 16, 64


class Lot:
    """Each configuration is a model, with its own dimensions, and a row of widths `t`.

    They lie along the first axis of every result. One's figures are the same, to the last bit, in whichever lot it is.
    """

    def __init__(self, models: Sequence[ExactModel], t: np.ndarray) -> None:
        self.models, self.model, self.t = list(models), models[0], t
        self.parameters = np.array([each.case.parameters for each in models])
        self.reaches = np.array([each.zones.reaches(own) for each, own in zip(models, t, strict=True)])
        self._known: dict[Hashable, np.ndarray] = {}

    @classmethod
    def of(cls, model: ExactModel, t: np.ndarray) -> "Lot":
        """Of one model, for one row of widths or several."""
        return cls([model] * len(rows := np.atleast_2d(t)), rows)

    def __len__(self) -> int:
        return len(self.t)

    def only(self, rows: np.ndarray) -> "Lot":
        """`rows` are rising."""
        if len(rows) == len(self):
            return self
        other = copy.copy(self)
        other.models, other._known = [self.models[k] for k in rows], {k: x[rows] for k, x in self._known.items()}
        other.model, other.t = other.models[0], self.t[rows]
        other.parameters, other.reaches = self.parameters[rows], self.reaches[rows]
        return other

    def centres(self, pose: np.ndarray) -> np.ndarray:
        return self._kept("centre", pose, lambda: self._of_each(lambda model: model.centres(pose)))

    def offsets(self, measure: Measure, pose: np.ndarray) -> np.ndarray:
        """See `ExactModel.offsets`."""
        if not measure.side or measure.about == "centre":
            return self.centres(pose)[:, measure.output] if measure.side else np.zeros(len(self))
        known = self._kept(
            ("known", measure.output), pose, lambda: self._of_each(lambda x: x.offsets(measure, pose[None]))
        )
        return known[:, 0]

    def at(self, kernel: str, pose: np.ndarray) -> np.ndarray:
        """The results of a kernel that takes no deviations."""
        case = self.model.case

        def results() -> np.ndarray:
            if not case.is_one_of_many and kernel not in ("sigma", "std", "worst_case"):  # not worth compiling
                return self._of_each(lambda model: at_pose(model.case, kernel, pose))
            return for_each(case, self.parameters, kernel, pose[None, None], self.t[:, None])[:, 0]

        return self._kept(kernel, pose, results)

    def first_order(self, measure: Measure, pose: np.ndarray) -> np.ndarray:
        """A measure's values to first order."""
        spread = self.at(measure.spread, pose)
        values = measure.factor * (spread if measure.spread == "sigma" else spread[:, measure.output])
        if measure.side:
            values += measure.side * self.at(measure.about, pose)[:, measure.output]
        if measure.drift and has_mean_shifts(self.model.case.model):
            values += measure.side * (self.at("drift_weights", pose)[:, measure.output] * self.t).sum(axis=1)
        return values

    def errors(
        self, pose: np.ndarray, points: np.ndarray, columns: Any, scales: np.ndarray | None = None
    ) -> np.ndarray:
        """(configurations, columns, points). NaN where the parts cannot be assembled.

        The `points` of the zones serve all, or have a first axis too. `scales` may stand in for the reaches.
        """
        model, centres, count = self.model, self.centres(pose)[:, columns], points.shape[-2]
        if len(self) == 1 and scales is None and isinstance(columns, list) and all(map(model.form_of, columns)):
            return np.array([[model.errors_of_form(row, points.reshape(count, -1), self.t[0]) for row in columns]])
        width = max(model.zones.count, len(model.angles)) * len(self)
        step = min(max(_ENTRIES_IN_A_CACHE // width, _FEWEST_AT_A_TIME * len(self)), max(count, 1))
        points, errors = points if points.ndim > 2 else points[None], np.empty((*centres.shape, count))
        # numpy is slow along a short last axis, so the rows are scaled as one long vector.
        factors = np.repeat((self.reaches if scales is None else scales)[:, None], step, axis=1).reshape(len(self), -1)
        for start in range(0, count, step):
            some = points[:, start : start + step]
            deviations = some.reshape(len(some), -1) * factors[:, : some[0].size]
            deviations = deviations.reshape(len(self), *some.shape[1:])
            values = for_each(model.case, self.parameters, "exact", pose[None, None], deviations)
            errors[..., start : start + step] = values.swapaxes(1, 2)[:, columns]
        errors -= centres[..., None]
        for column in np.flatnonzero(model.angles[columns]):
            errors[:, column] -= math.tau * np.rint(errors[:, column] / math.tau)
        return errors

    def sample(self, size: int, pose: np.ndarray, columns: list[int]) -> Sample:
        """Of a population of this size. All outputs' errors are kept if they are few, as the next limit needs those."""
        outputs = len(self.model.angles)
        kept = columns if len(self) * size * outputs > MOST_ENTRIES else list(range(outputs))

        def anew() -> Sample:
            points, weights = self.model.population(size)
            slopes = self.at("jacobian", pose)[:, kept] * self.reaches[:, None]
            return Sample(self.errors(pose, points, kept), slopes @ points.T, weights)

        head = len(self.model.case.kernels.machine.parameters)
        numbers = (each.tobytes() for each in (pose, self.reaches, self.parameters[:, :head]))
        key = self.model.case.kernels, self.model.zones.as_made, self.model.case.is_one_of_many, size, *kept, *numbers
        return RECENT_SAMPLES.get(key, anew).only(tuple(kept.index(column) for column in columns))

    def _kept(self, name: Hashable, pose: np.ndarray, anew: Callable[[], np.ndarray]) -> np.ndarray:
        if (key := (name, pose.tobytes())) not in self._known:
            self._known[key] = anew()
        return self._known[key]

    def _of_each(self, result: Callable[[ExactModel], np.ndarray]) -> np.ndarray:
        return np.array([result(each) for each in self.models])
