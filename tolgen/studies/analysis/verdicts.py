"""Whether each requirement is met, and the process capability against required limits."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tolgen.case import Case
from tolgen.model.requirements import Requirement
from tolgen.solvers.exact.check import SHARE_ALLOWED, FirstOrderCheck, Reach
from tolgen.solvers.exact.model import ExactModel
from tolgen.solvers.exact.tails import is_all_normal, linear_rejects
from tolgen.solvers.formulas import at_pose, mean_at
from tolgen.solvers.proofs.travel import ROUNDING, Proof, prove, together
from tolgen.solvers.search.measures import Measure, limits_of, measures_for
from tolgen.solvers.search.worst import PoseSearch, Worst


@dataclass(frozen=True, eq=False)
class Verdict:
    """`high` is the largest sigma, worst case or upper extreme reached, and `low` the lowest extreme for limits.

    `worst` is the pose that comes nearest to the limit, or goes furthest beyond it. Against limits, `cpk` is the
    smallest over the poses, and `reject_ppm` is the rate there from the parts' own distributions. All these are to
    first order. Where that does not hold, `exact` has what is really reached, and `met` follows it.
    """

    requirement: Requirement
    met: bool
    high: float
    worst: Worst
    low: float | None = None
    cpk: float | None = None
    reject_ppm: float | None = None
    proof: Proof = dataclasses.field(default_factory=Proof)
    exact: Reach | None = None


def judged_measures(case: Case) -> list[Measure]:
    return [measure for requirement in case.requirements for measure in measures_for(case, requirement)]


def judge_requirements(case: Case, worst: dict[Measure, Worst], proofs: list[Proof] | None = None) -> list[Verdict]:
    """A verdict for each. `worst` has the maxima of `judged_measures`, and `prove_requirements` may update it.

    Nothing is proven again if there are `proofs` that hold for the case.
    """
    proofs = proofs or prove_requirements(case, worst)
    # The check starts from the same poses in every study, so that all come to the same verdict.
    check = FirstOrderCheck(ExactModel(case), case.t, {measure: worst[measure] for measure in judged_measures(case)})
    return [_judge(check, *each) for each in zip(case.requirements, proofs, strict=True)]


def prove_requirements(case: Case, worst: dict[Measure, Worst]) -> list[Proof]:
    """A proof for each. Where one turns up a worse pose than the search did, `worst` is updated."""
    proofs: list[list[Proof]] = [[] for _ in case.requirements]
    for limit in limits_of(case):
        proof, worst[limit.measure] = prove(case, limit, worst[limit.measure])
        proofs[limit.requirement].append(proof)
    return [together(own, each.kind != "limits") for own, each in zip(proofs, case.requirements, strict=True)]


def _judge(check: FirstOrderCheck, requirement: Requirement, proof: Proof) -> Verdict:
    case, low, high = check.model.case, float(requirement.low), float(requirement.high)
    found = [check.worst[measure] for measure in measures_for(case, requirement)]
    values = [each.value for each in found]
    met = bool(holds(values, low, high))
    # Where first order misses a limit by less than it may be off, only the exact model can tell.
    exact = check.reach(requirement, insist=not met and holds(values, low, high, SHARE_ALLOWED))
    if exact is not None:
        reached = [exact.high] if exact.low is None else [exact.high, -exact.low, values[-1]]
        met = not exact.unassembled and bool(holds(reached, low, high))
    if requirement.kind != "limits":
        highest = max(found, key=lambda each: each.value)
        return Verdict(requirement, met, highest.value, highest, proof=proof, exact=exact)
    upper, lower, spread = found
    cpk, reject_ppm = _capability(case, requirement, spread.pose)
    nearest = upper if upper.value - high >= lower.value + low else lower
    return Verdict(requirement, met, upper.value, nearest, -lower.value, cpk, reject_ppm, proof, exact)


def holds(maxima: Sequence[Any], low: Any, high: Any, forgiven: float = ROUNDING) -> Any:
    """Whether the maxima of `measures_for` keep a requirement's limits. They may be arrays of configurations."""
    if len(maxima) < 3:
        return np.maximum(maxima[0], maxima[-1]) <= high * (1 + forgiven)
    upper, lower, spread = maxima
    slack = forgiven * np.maximum(spread, np.minimum((upper + lower) / 2, 30 * spread))
    return np.maximum(upper - high, lower + low) <= slack + 4 * np.spacing(np.maximum(abs(upper), abs(lower)))


def means(case: Case, poses: np.ndarray) -> np.ndarray:
    """The outputs' means, (poses, outputs): their centres, moved by any mean shifts."""
    centres = case.module.centre(poses, dimensions=case.parameters)
    if any(tolerance.mean_shift for tolerance in case.model.tolerances.values()):
        return np.asarray(centres + case.module.drift_weights(poses, dimensions=case.parameters) @ case.t)
    return np.asarray(centres)


def _capability(case: Case, requirement: Requirement, start: np.ndarray) -> tuple[float, float]:
    output = list(case.model.outputs).index(str(requirement.output))
    ends = {1: float(requirement.high), -1: float(requirement.low)}

    def distances(pose: np.ndarray) -> dict[int, float]:
        """From the mean to each limit, in sigmas."""
        mean = float(mean_at(case, pose)[output])
        sigma = float(case.module.std(pose[None], case.t, dimensions=case.parameters)[0, output])
        rooms = {side: side * (end - mean) for side, end in ends.items()}
        return {side: room / sigma if sigma else math.inf if room >= 0 else -math.inf for side, room in rooms.items()}

    nearest, rates = [], []
    for side in (side for side, end in ends.items() if math.isfinite(end)):
        # Dinkelbach: a pose is fewer than z sigmas from the limit exactly if its mean + z sigma lies beyond it.
        least, pose = distances(start), start
        while case.model.joints and least[side] > -math.inf:
            factor = least[side] if math.isfinite(least[side]) else 0.0
            there = PoseSearch(case, [Measure("std", output, side, factor, drift=True)]).worst()[0].pose
            found = distances(there)
            gain = least[side] - found[side]
            least, pose = (found, there) if gain > 0 else (least, pose)
            if not gain > 1e-10 * max(abs(factor), 1):
                break
        nearest.append(list(least.values()))
        if is_all_normal(case):
            rates.append(_outside(nearest[-1]))
        else:
            centre, slopes = (at_pose(case, name, pose)[output] for name in ("centre", "jacobian"))
            rates.append(linear_rejects(case, slopes, ends[-1] - centre, ends[1] - centre))
    return min(map(min, nearest)) / 3, 1e6 * max(rates)


def _outside(distances: Sequence[float]) -> float:
    """The share of a normal distribution beyond limits that lie this many sigmas from its mean."""
    return sum(math.erfc(distance / math.sqrt(2)) / 2 for distance in distances)
