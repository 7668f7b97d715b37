"""Designing to a reject rate: the sigma level at which the cheapest design has that rate is sought."""

import dataclasses
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass

from tolgen.case import Case
from tolgen.errors import TolgenWarning
from tolgen.model.requirements import sigmas_for
from tolgen.model.ties import may_gain_by_width
from tolgen.progress import task
from tolgen.solvers.allocation.problem import NotConvergedError
from tolgen.solvers.sampling.estimates import Estimate
from tolgen.studies.analysis.verdicts import Verdict, verdicts_of
from tolgen.studies.design.allocation import Allocation
from tolgen.studies.design.obstacles import ImpossibleError

_MOST_TRIALS, _FOR_JAMS = 14, 3
# Of a rate: a design that is below it by no more than this and its sampling error is taken.
_NEAR, _NEAR_IF_SAMPLED = 0.004, 0.2
_LONGEST_STEP, _SAME_LEVEL = 1.3, 1e-3  # as factors on a level


@dataclass
class _Level:
    """The sigma level for one `ppm`, between one that is known to be too low and one that is too high."""

    ppm: float
    value: float
    too_low: float = 0.0
    too_high: float = math.inf

    def is_settled(self, rejects: Estimate, binding: bool) -> bool:
        near = _NEAR_IF_SAMPLED if rejects.low < rejects.high else _NEAR
        close = rejects.high >= (1 - near) * self.ppm - (rejects.high - rejects.low)
        return rejects.high <= self.ppm and (close or not binding or self.value < (1 + _SAME_LEVEL) * self.too_low)

    def move(self, rate: float, margin: float = 0.0) -> None:
        """A rate is read as that of a normal distribution, whose level would follow in proportion."""
        self.too_low, self.too_high = (self.value, self.too_high) if rate > self.ppm else (self.too_low, self.value)
        aim = self.ppm * (1 - _NEAR / 2 - min(margin / rate, 0.5)) if rate > 0 else 0.0
        factor = sigmas_for(aim / 2) / sigmas_for(min(rate, 9e5) / 2) if rate > 0 else 0.0
        value = self.value * min(max(factor, 1 / _LONGEST_STEP), _LONGEST_STEP)
        if self.too_high < (1 + _SAME_LEVEL) * self.too_low:  # the other levels have moved this rate since
            self.too_low, self.too_high = (self.too_low, math.inf) if rate > self.ppm else (0.0, self.too_high)
        middle = min((self.too_low + self.too_high) / 2, _LONGEST_STEP * self.value)
        self.value = value if self.too_low < value < self.too_high else middle


def to_reject_rates(case: Case, allocate: Callable[[Case], Allocation]) -> Allocation:
    """The cheapest of the allocations tried that keeps every `ppm`."""
    levels = {k: _Level(each.ppm, each.sigmas) for k, each in enumerate(case.requirements) if each.ppm}
    best, impossible = None, None
    for trial in range(_MOST_TRIALS):
        stated = [
            dataclasses.replace(each, sigma_level=levels[k].value) if k in levels else each
            for k, each in enumerate(case.requirements)
        ]
        with warnings.catch_warnings(), task(f"trial {trial + 1} of at most {_MOST_TRIALS} for the reject rate"):
            if trial:  # the first has said it
                warnings.simplefilter("ignore", TolgenWarning)
            try:
                found = allocate(case.replace(requirements=stated))
            except ImpossibleError as error:
                # Bounded parts may keep the rate at a level at which a normal distribution would not.
                if impossible is None:
                    _refuse_if_hopeless(case, error)
                impossible = impossible or error
                if trial > 1 and not any(each.too_low for each in levels.values()):
                    break
                for level in levels.values():
                    level.move(0.0)
                continue
            verdicts = verdicts_of(case.replace(tolerances=found.tolerances))
        if all(each.met for each in verdicts) and (best is None or found.cost < best.cost):
            best = _restated(found, case, verdicts)
        rates = {k: rejects for k in levels if (rejects := verdicts[k].rejects)}
        unsettled = [k for k in levels if not levels[k].is_settled(rates[k], found.requirements[k].binding)]
        if not unsettled:
            break
        for k in unsettled:
            jams = (reach := verdicts[k].exact) and reach.unassembled  # their rate hardly follows the level
            levels[k].move(rates[k].high * (_FOR_JAMS if jams else 1), rates[k].high - rates[k].value)
    if best is None:
        raise impossible or NotConvergedError
    return best


def _refuse_if_hopeless(case: Case, error: ImpossibleError) -> None:
    """No other level will help if even the tightest widths give too many rejects."""
    for obstacle in () if may_gain_by_width(case.model) else error.obstacles:
        if (requirement := obstacle.requirement).ppm:
            widths = {
                name: x
                for name, x in zip(case.tolerances, obstacle.widths, strict=True)
                if not case.model.tolerances[name].made_by
            }
            (verdict,) = verdicts_of(case.replace(tolerances=widths, requirements=[requirement]))
            if verdict.rejects and verdict.rejects.low > requirement.ppm:
                least = f"\nThe fewest rejects that {requirement.name!r} can have are {verdict.rejects.value:,.4g} ppm."
                raise ImpossibleError(f"{error}{least}", error.case, error.obstacles, error.conflicts) from None


def _restated(found: Allocation, case: Case, verdicts: list[Verdict]) -> Allocation:
    """It is the cheapest for its sigma levels, which does not prove that no other split of the rejects is cheaper."""
    achieved = [
        dataclasses.replace(each, requirement=verdict.requirement, assurance=verdict.assurance, rejects=verdict.rejects)
        for each, verdict in zip(found.requirements, verdicts, strict=True)
    ]
    return dataclasses.replace(found, case=case, requirements=achieved, complete=False)
