"""Dearer tolerances against rejects: the limits are drawn in for as long as that lowers the total cost."""

import dataclasses
import math
import warnings
from typing import NamedTuple

import numpy as np

from tolgen.case import Case
from tolgen.errors import InputError, TolgenWarning
from tolgen.model.requirements import BY_METHOD
from tolgen.progress import task
from tolgen.solvers.allocation.layout import HIGH, LOW
from tolgen.solvers.envelope import searchable
from tolgen.solvers.exact.model import ExactModel
from tolgen.solvers.sampling.estimates import Estimate
from tolgen.solvers.search.measures import measures_for
from tolgen.solvers.search.worst import maxima
from tolgen.studies.analysis.rejects import capability, machines_rejected, rejects_of_all
from tolgen.studies.analysis.verdicts import verdicts_of
from tolgen.studies.design.allocation import Allocation
from tolgen.studies.design.free import FreeSearch
from tolgen.studies.design.held import HeldRows, exact_rows, held_places
from tolgen.studies.design.program import Program
from tolgen.studies.design.rooms import Rooms
from tolgen.studies.design.widths import Trial, Wishes

_STRIDE, _MOST_STRIDES, _MOST_ROUNDS = 0.9, 60, 3
_SETTLED, _SETTLED_IF_SAMPLED = 5e-4, 1e-2  # of a factor on the rooms
_GAIN, _JUST_ABOVE = 1e-5, 1 + 1e-8


class _Tried(NamedTuple):
    """The design for these `factors` on the `rooms` has a `total` cost, and so many `rates` of rejects in a million."""

    total: float
    rooms: Rooms
    factors: np.ndarray
    trial: Trial
    rates: dict[int, Estimate]


def with_rejects(case: Case, wishes: Wishes, reject_cost: float, search: FreeSearch | None) -> Allocation:
    if not (counted := [k for k, each in enumerate(case.requirements) if each.kind in BY_METHOD]):
        raise InputError(
            "a reject cost needs limits that a reject can break, and a sigma or a worst case is none; give limits= "
            "or error=, or --limits or --error"
        )
    stated = search.allocate() if search else wishes.allocate(case)
    stated = dataclasses.replace(stated, complete=False, dual_bound=0.0, continuous_bound=0.0)
    with warnings.catch_warnings(action="ignore", category=TolgenWarning), task("weighing the rejects"):
        rejects, rates = _rejects(stated.designed, counted)
        stated = dataclasses.replace(stated, reject_cost=reject_cost, rejects=rejects)
        # Sampling whole machines takes seconds, so the search goes by the rate at the worst pose, scaled to that.
        at_poses = [k for k in counted if case.model.joints and not stated.requirements[k].exact]
        rough = _rejects(stated.designed, at_poses, dict.fromkeys(at_poses, 1.0))[1] if at_poses else {}
        scales = {k: max(rates[k].value / x.value, 1.0) if x.value else 1.0 for k, x in rough.items()}
        weigher = _Weigher(wishes, reject_cost, counted, scales)
        best = weigher.least(Rooms(stated.case), np.ones(len(case.requirements)))
        for _ in range(_MOST_ROUNDS if search else 0):
            assert search is not None
            other = weigher.least(Rooms(search.search(best.factors, everywhere=False)), best.factors)
            if not other.total < best.total * (1 - _GAIN):
                break
            best = other
        found = _restated(wishes.allocate(best.rooms.case_with(best.factors)), best.rooms.case)
        rejects = _rejects(found.designed, counted)[0]
    found = dataclasses.replace(found, factors=best.factors, reject_cost=reject_cost, rejects=rejects)
    return min(stated, found, key=lambda each: each.total_cost)


class _Weigher:
    def __init__(self, wishes: Wishes, reject_cost: float, counted: list[int], scales: dict[int, float]) -> None:
        self.wishes, self.price, self.counted, self.scales = wishes, reject_cost / 1e6, counted, scales

    def least(self, rooms: Rooms, factors: np.ndarray) -> _Tried:
        """All the limits that count move together; and then each by itself, as normal distributions would have them."""
        best = self._along(self._tried(rooms, factors))
        for _ in range(_MOST_ROUNDS if len(self.counted) > 1 and best.trial.optimum else 0):
            if not (other := self._tried(rooms, self._shared_out(best))).total < best.total * (1 - _GAIN):
                break
            best = other
        return best

    def _tried(self, rooms: Rooms, factors: np.ndarray) -> _Tried:
        trial = self.wishes.trial(rooms.case_with(factors))
        if trial.optimum is None:
            return _Tried(math.inf, rooms, factors, trial, {})
        widths = dict(zip(rooms.case.tolerances, trial.t.tolist(), strict=True))
        whole, rates = _rejects(rooms.case.replace(tolerances=widths), self.counted, self.scales)
        return _Tried(trial.cost + self.price * whole.value, rooms, factors, trial, rates)

    def _along(self, first: _Tried) -> _Tried:
        """In strides until the widths alone cost more than the best total, and then closely about the best."""
        from scipy.optimize import minimize_scalar

        rooms, moves, found = first.rooms, np.isin(range(len(first.factors)), self.counted), {1.0: first}
        if first.trial.optimum is None:
            return first

        def total(share: float) -> float:
            found[share] = self._tried(rooms, np.where(moves, np.minimum(share * first.factors, 1.0), first.factors))
            return min(found[share].total, 2 * abs(first.total))

        share, last, menu = 1.0, first, first.trial.menu
        is_a_step = (menu.lines[..., LOW] >= menu.lines[..., HIGH])[menu.chosen].all()
        for _ in range(_MOST_STRIDES):
            if not last.trial.cost < min(each.total for each in found.values()) - _GAIN * abs(first.total):
                break
            used = min(share, float((rooms.used_by(last.trial) / first.factors)[moves].max()))
            total(share := used * (1 - _SETTLED if is_a_step else _STRIDE))
            last = found[share]
        middle = min(found, key=lambda each: found[each].total)
        if not is_a_step and (len(found) > 1 or first.factors.min() < 1):
            is_sampled = bool(self.scales) or any(each.low < each.high for each in found[middle].rates.values())
            ends = middle * _STRIDE, min(middle / _STRIDE, 1 / first.factors[moves].min())
            minimize_scalar(total, bounds=ends, options={"xatol": _SETTLED_IF_SAMPLED if is_sampled else _SETTLED})
        return min(found.values(), key=lambda each: each.total)

    def _shared_out(self, best: _Tried) -> np.ndarray:
        """Each rate is read as a normal distribution's, whose sigma follows the spread of its nearest row."""
        from scipy.special import ndtr, ndtri

        trial = best.trial
        assert trial.optimum is not None
        held = HeldRows(
            trial.optimiser.case,
            [],
            self.wishes.hold,
            held_places(trial.optimiser, trial.t),
            trial.t,
            exact_rows(trial.optimiser, trial.t),
        )
        moved, owners = held.at(np.empty((1, 0))), np.array([held.limits[k].requirement for k in held.limit])
        spreads, used = moved.spreads(trial.t)[0], best.rooms.used_by(trial)
        # The rows get back the room that is stated.
        moved = moved._replace(limits=moved.limits + np.abs(moved.limits) * (1 / best.factors[owners] - 1))
        counted = [k for k in self.counted if k in owners and spreads[owners == k].max() > 0]
        rows = [np.flatnonzero(owners == k)[(spreads - moved.limits[0])[owners == k].argmax()] for k in counted]
        scores = -ndtri(np.clip([best.rates[k].value / 2e6 for k in counted], 1e-30, 0.25))

        def surcharge(new: np.ndarray) -> np.ndarray:
            return 2e6 * self.price * ndtr(-scores * spreads[rows] / np.maximum(new[:, rows], 1e-300)).sum(axis=1)

        none, choice = np.empty(0), trial.optimum.choice
        proposal = Program(
            lambda _: moved,
            np.maximum(np.abs(moved.limits[0]), 1e-300),
            lambda x: x,
            none.astype(bool),
            trial.optimum.table,
            trial.menu.process[np.arange(len(choice)), choice],
            held.variables.links,
            surcharge,
        ).solve(none, trial.t, none, none)
        factors = best.factors.copy()
        factors[counted] = np.minimum(
            used[counted] * moved.spreads(proposal.t)[0, rows] / spreads[rows] * _JUST_ABOVE, 1.0
        )
        return factors


def _rejects(
    given: Case, counted: list[int], scales: dict[int, float] | None = None
) -> tuple[Estimate, dict[int, Estimate]]:
    """The parts per million that break any of these requirements, and each. A machine's are added up.

    A requirement that has one of the `scales` gets that times its first-order rate at the worst pose.
    """
    model, rates = ExactModel(case := searchable(given)), {}
    for k in counted:
        measures = measures_for(case, requirement := case.requirements[k])
        peaks = np.vstack([each.peaks for each in maxima(case, measures[:2]).values()])
        if scales and k in scales:
            rates[k] = Estimate(*[scales[k] * capability(model, requirement, peaks[0])[1]] * 3)
        elif not case.model.joints and model.depends(measures[0], "linear"):
            rates[k] = Estimate(*[capability(model, requirement, peaks[0])[1]] * 3)
        else:
            rates[k] = machines_rejected(model.serving(measures[0]), requirement, peaks)[0]
    exact = {case.requirements[k]: x.value if x.low == x.high else None for k, x in rates.items()}
    return rejects_of_all(model, exact) or Estimate(
        *np.minimum(np.sum(list(rates.values()), axis=0), 1e6).tolist()
    ), rates


def _restated(found: Allocation, case: Case) -> Allocation:
    """Against the stated limits, which hold with room to spare where the narrower ones do."""
    achieved = []
    for each, stated in zip(found.requirements, case.requirements, strict=True):
        is_same = (each.requirement.low, each.requirement.high) == (stated.low, stated.high)
        achieved.append(each if is_same else dataclasses.replace(each, requirement=stated, binding=False, saving=0.0))
    if any(each.ppm for each in case.requirements):
        verdicts = verdicts_of(case.replace(tolerances=found.tolerances))
        achieved = [dataclasses.replace(x, rejects=y.rejects) for x, y in zip(achieved, verdicts, strict=True)]
    return dataclasses.replace(
        found, case=case, requirements=achieved, complete=False, dual_bound=0.0, continuous_bound=0.0
    )
