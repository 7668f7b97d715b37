"""A case's exact outputs, as errors from their centres."""

import copy
import functools
import math
import warnings

import numpy as np

from tolgen.case import Case
from tolgen.errors import TolgenWarning
from tolgen.model.arguments import AXES, Expression
from tolgen.model.chain_ends import symbols_in
from tolgen.model.model import Model, once_per_model
from tolgen.model.transformations import with_phases, without_features
from tolgen.runtime.kernels import Kernels
from tolgen.solvers.exact.forms import Form
from tolgen.solvers.exact.samples import BATCHES
from tolgen.solvers.formulas import for_each
from tolgen.solvers.sampling.zones import Zones
from tolgen.solvers.search.measures import Measure, stands_still
from tolgen.solvers.search.seeds import kronecker

MOST_ENTRIES = 1 << 21  # of the deviations or the results held at a time
_FEWEST_PARTS, _MOST_PARTS, _MOST_SCORES = 2**11, 2**17, 8e6
_KEPT_POPULATIONS = 4
_MOST_EVENLY_SPREAD = 12  # deviations


class ExactModel:
    _last_centres: tuple[bytes | None, np.ndarray]

    def __init__(self, case: Case) -> None:
        self.case, self.zones = case, Zones(case)
        self.angles = wrapping(case)
        self.poses_are_free = bool(case.model.joints) and case.poses is None
        affordable = 2 ** math.floor(math.log2(_MOST_SCORES / max(self.zones.count, 1)))
        self.most_parts = int(np.clip(affordable, _FEWEST_PARTS, _MOST_PARTS))
        self._forget()

    def for_case(self, case: Case, per_width: np.ndarray) -> "ExactModel":
        """Of the same model with other numbers, which shares what does not depend on those. See `Zones.reaching`."""
        other = copy.copy(self)
        other.case, other.zones = case, self.zones.reaching(per_width)
        other._forget()
        return other

    @functools.cached_property
    def as_made(self) -> "ExactModel":
        """With the waves' phases. An envelope serves one pose at a time, but a whole machine meets every crest."""
        case = self.case
        return ExactModel(case.restarted(machine=with_phases(case.unmeasured_model))) if case.model.enveloped else self

    def serving(self, measure: Measure) -> "ExactModel":
        """The smallest model that has this measure. Machined features take most of the deviations and of the work."""
        machine = self.case.model
        if not machine.callouts or not rows_with_callouts(machine).isdisjoint(self.columns(measure)):
            return self
        return self._without_features

    @functools.cached_property
    def _without_features(self) -> "ExactModel":
        case = self.case
        travel = dict(zip(case.model.joints, case.travel.tolist(), strict=True))
        with warnings.catch_warnings(action="ignore", category=TolgenWarning):  # the case itself has given those
            smaller = case.restarted(
                machine=without_features(case.unmeasured_model), dimensions=case.dimensions, travel=travel
            )
            return ExactModel(smaller)

    def columns(self, measure: Measure) -> list[int]:
        """The outputs that a measure is made of."""
        names = list(self.case.model.outputs)
        return [names.index(axis) for axis in AXES] if measure.spread == "sigma" else [measure.output]

    def depends(self, measure: Measure, *ways: str) -> bool:
        """Whether all of a measure's outputs depend on the errors in one of these ways of `Structure.dependence`."""
        structure = self.case.structure
        dependence = structure.as_made if structure.as_made and measure.spread != "worst_case" else structure.dependence
        return all(dependence[column] in ways for column in self.columns(measure))

    def stands_still(self, measure: Measure) -> bool:
        """Whether it is the same at every pose."""
        return stands_still(self.case, measure)

    def form_of(self, row: int) -> Form | None:
        """That of an output which is a callout, unless it is linear and so needs none."""
        machine, dependence = self.case.model, self.case.structure.dependence[row]
        if not machine.callouts or dependence == "linear" or (symbol := callouts_by_row(machine).get(row)) is None:
            return None
        return self.form_of_callout(symbol)

    def form_of_callout(self, symbol: Expression) -> Form:
        forms, number = _forms_of(self.case.kernels, self.case.numbers), list(self.case.model.callouts).index(symbol)
        if number not in forms:
            forms[number] = Form(self.case, self.zones, number)
        return forms[number]

    def errors_of_form(self, row: int, points: np.ndarray, t: np.ndarray) -> np.ndarray:
        """What the kernel `exact` would give for this callout alone, less its centre."""
        form = self.form_of(row)
        assert form is not None
        return form.values(form.at(points[:, form.columns], t)) - form.centre

    @property
    def cost(self) -> int:
        """Roughly the operations for one assembly at one pose."""
        return self.case.kernels.machine.formulas["exact"].cost + self.zones.count

    def centres(self, poses: np.ndarray) -> np.ndarray:
        if poses.ndim > 1 and len(poses) != 1:
            return self.case.module.centre(poses, self.case.parameters)
        if (last := self._last_centres)[0] != (pose := np.asarray(poses, dtype=float).tobytes()):
            last = self._last_centres = pose, self.case.module.centre(np.frombuffer(pose), self.case.parameters)
        return last[1].reshape(*poses.shape[:-1], -1).copy()

    def _forget(self) -> None:
        self._last_centres = None, np.empty(0)
        for derived in ("as_made", "_without_features"):
            vars(self).pop(derived, None)

    def offsets(self, measure: Measure, poses: np.ndarray) -> np.ndarray:
        """What a measure adds to the errors: the centres against limits, and the known part for a total error."""
        if not measure.side:
            return np.zeros(len(poses))
        return (self.centres(poses) if measure.about == "centre" else known_part(self.case, poses))[:, measure.output]

    def errors(self, poses: np.ndarray, deviations: np.ndarray) -> np.ndarray:
        """(n, outputs), for one pose or a pose a row. NaN where the parts cannot be assembled."""
        values = self.case.module.exact(poses, deviations, self.case.parameters, threads=1)
        return self.wrapped(values - self.centres(poses))

    def table(self, kernel: str, poses: np.ndarray, deviations: np.ndarray) -> np.ndarray:
        """A kernel's results for each pose and each of these assemblies, as (poses, assemblies, results)."""
        case, p = self.case, self.case.parameters[None]
        if len(poses) <= len(deviations):
            return for_each(case, p, kernel, poses[None, :, None], deviations[None, None])[0]
        return for_each(case, p, kernel, poses[None, None], deviations[None, :, None])[0].swapaxes(0, 1)

    def wrapped(self, errors: np.ndarray) -> np.ndarray:
        return without_whole_turns(errors, self.angles)

    def index_of(self, pose: np.ndarray) -> int | None:
        """Which of the case's own poses this is, if it has any."""
        poses = self.case.poses
        return None if poses is None or not len(pose) else int((poses.values == pose).all(axis=1).argmax())

    def population(self, size: int) -> tuple[np.ndarray, np.ndarray]:
        """Parts to estimate from, and their weights. Extreme parts are drawn more often and weigh less."""
        return population_of(self.zones.as_made, size)


@functools.lru_cache(maxsize=2)
def _forms_of(_kernels: Kernels, _numbers: bytes) -> dict[int, Form]:
    """They depend on no width, so all cases of one geometry share them."""
    return {}


@once_per_model
def rows_with_callouts(machine: Model) -> frozenset[int]:
    outputs = enumerate(machine.outputs.values())
    return frozenset(row for row, each in outputs if not symbols_in(each.expression).isdisjoint(machine.callouts))


@once_per_model
def callouts_by_row(machine: Model) -> dict[int, Expression]:
    outputs = enumerate(machine.outputs if machine.callouts else ())
    return {row: symbol for row, name in outputs if (symbol := machine.callout_of(name)) is not None}


@functools.lru_cache(maxsize=_KEPT_POPULATIONS)
def population_of(zones: Zones, size: int) -> tuple[np.ndarray, np.ndarray]:
    scores, weights = _scores(zones.count, size)
    return zones.made(scores, np.random.default_rng(1)), weights


def _scores(n: int, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Widened normal scores in `BATCHES` independent lots, with each point's mirror image; and their weights.

    A lot is a low-discrepancy set that is shifted at random, or for many deviations a Latin hypercube.
    """
    from scipy.special import ndtri

    random, count, widening = np.random.default_rng(0), max(size // 2 // BATCHES, 1), 1 + 0.6 / max(n, 1)
    if n <= _MOST_EVENLY_SPREAD:
        scores = ndtri((kronecker(count, n) + random.random((BATCHES, 1, n))) % 1)
    else:
        strata = np.tile(ndtri((np.arange(count) + random.random((BATCHES, 1, count))) / count), (1, n, 1))
        scores = random.permuted(strata, axis=2).swapaxes(1, 2)
    scores = widening * np.stack([scores, -scores], axis=2).reshape(2 * BATCHES * count, n)
    weights = np.exp(-0.5 * (1 - widening**-2) * (np.sum(scores**2, axis=1) - n))
    return scores, weights / weights.sum()


def as_intended(case: Case) -> np.ndarray:
    """The parameters with which the kernel `centre` gives a perfect machine: no known error, and no length off."""
    p, names = case.kernels.resolved("nominal", case.parameters)[1].copy(), list(case.dimensions)
    measured = [each for each in case.model.lengths.values() if each.measured]
    p[[names.index(f"{each.name}.measured") for each in measured]] = case.evaluate([x.nominal for x in measured])
    return case.kernels.completed(p)


def known_part(case: Case, poses: np.ndarray) -> np.ndarray:
    """The centres less the outputs of a perfect machine. The kernel `systematic` has that only to first order."""
    if not case.module.KNOWN_ERRORS or set(case.structure.dependence) == {"linear"}:
        return case.module.systematic(poses, case.parameters)
    centres, intended = (case.module.centre(poses, p) for p in (case.parameters, as_intended(case)))
    return without_whole_turns(centres - intended, wrapping(case))


def wrapping(case: Case) -> np.ndarray:
    """Which outputs are angles that may jump by a whole turn. One that only adds up its parts cannot."""
    pairs = zip(case.model.outputs.values(), case.structure.dependence, strict=True)
    return np.array([output.angle and dependence != "linear" for output, dependence in pairs])


def without_whole_turns(errors: np.ndarray, angles: np.ndarray) -> np.ndarray:
    if angles.any():
        errors[..., angles] -= math.tau * np.round(errors[..., angles] / math.tau)
    return errors
