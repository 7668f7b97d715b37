"""Whether each requirement is met, and how sure that is. Every study's verdict comes from here."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tolgen.case import Case
from tolgen.model.declarations import symbols_behind
from tolgen.model.requirements import Requirement
from tolgen.progress import counted
from tolgen.solvers.envelope import searchable
from tolgen.solvers.exact.check import Assurance, Finding, FirstOrderCheck, Reach
from tolgen.solvers.exact.figures import ExactSearch
from tolgen.solvers.exact.model import ExactModel
from tolgen.solvers.proofs.travel import ROUNDING, Proof, prove_all
from tolgen.solvers.sampling.estimates import Estimate
from tolgen.solvers.search.measures import Measure, measures_for
from tolgen.solvers.search.worst import Worst, maxima
from tolgen.studies.analysis.rejects import capability, machines_rejected, sampled_rejects


@dataclass(frozen=True, eq=False)
class Verdict:
    """`high` is the largest sigma, worst case or upper extreme reached, and `low` the lowest extreme for limits.

    `worst` is the pose that comes nearest to the limit, or goes furthest beyond it. Against limits, `cpk` is the
    smallest over the poses, and `reject_ppm` is the rate there from the parts' own distributions. All these, and the
    `proof`, are to first order. Where that does not hold, `exact` has what is really reached, and `met` follows it.

    The `assurance` is about the exact model: "proven", "searched" or "sampled". Where first order stands alone, it is
    off by no more than `remainder`. Otherwise the exact model was searched, and `searched_poses` are its peaks. A limit
    in parts per million is judged by `rejects`, which is in those.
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
    assurance: Assurance = "searched"
    remainder: float | None = None
    rejects: Estimate | None = None
    searched_poses: Sequence[np.ndarray] = ()
    exact_worst: Worst | None = None

    @property
    def decisive(self) -> Worst:
        """The pose that `met` rests on: `worst`, or that of the exact model or of the rejects where those decide."""
        return self.exact_worst or self.worst


def judged_measures(case: Case) -> list[Measure]:
    return [measure for requirement in case.requirements for measure in measures_for(case, requirement)]


def verdicts_of(case: Case) -> list[Verdict]:
    """Those of `analyze`, without its other figures."""
    case = searchable(case)
    return judge_requirements(ExactSearch(ExactModel(case), case.t), maxima(case, judged_measures(case)))


def judge_requirements(
    search: ExactSearch, worst: dict[Measure, Worst], proofs: list[Proof] | None = None
) -> list[Verdict]:
    """A verdict for each. `worst` has the maxima of `judged_measures`, and `prove_all` may update it.

    Nothing is proven again if there are `proofs` that hold for the case.
    """
    case, check = search.model.case, FirstOrderCheck(search, worst)
    proofs = proofs or prove_all(case, worst, search.effort)
    return [
        _judge(check, *each)
        for each in counted("judging the requirements", list(zip(case.requirements, proofs, strict=True)))
    ]


def decide(check: FirstOrderCheck, requirement: Requirement) -> tuple[bool, Finding]:
    """Whether a requirement's sigma levels or worst cases are met, and what that rests on."""
    low, high = float(requirement.low), float(requirement.high)
    values = [check.worst[measure].value for measure in measures_for(check.model.case, requirement)]
    met = bool(holds(values, low, high))
    finding = check.finding(requirement, met)
    if exact := finding.reach if finding.departs else None:
        reached = [exact.high] if exact.low is None else [exact.high, -exact.low, values[-1]]
        met = not exact.unassembled and bool(holds(reached, low, high))
    return met, finding


def _judge(check: FirstOrderCheck, requirement: Requirement, proof: Proof) -> Verdict:
    case, low, high = check.model.case, float(requirement.low), float(requirement.high)
    measures = measures_for(case, requirement)
    found = [check.worst[measure] for measure in measures]
    met, finding = decide(check, requirement)
    exact = finding.reach if finding.departs else None
    # An envelope is worse than the machine, so a pose that breaks its limit proves nothing.
    is_cut = requirement.output is not None and case.model.stands_still(requirement.output)
    broken = not met and (is_cut or not (case.model.enveloped and case.model.has_other_poses))
    assurance = finding.assurance(proof.proven, broken) if met or broken else finding.assurance(False)
    if not met and _takes_any_step(case, requirement, measures[0]):
        assurance = "searched"
    nearest = max(found[:2], key=lambda each: each.value)
    verdict = Verdict(
        requirement,
        met,
        nearest.value,
        nearest,
        proof=proof,
        exact=exact,
        assurance=assurance,
        remainder=finding.remainder,
        searched_poses=list(finding.reach.poses) if finding.reach else (),
        exact_worst=_worst_of(check.model, exact, low, high) if exact else None,
    )
    if exact and requirement.output is not None and case.model.has_no_first_order(requirement.output):
        verdict = dataclasses.replace(verdict, high=exact.high, low=exact.low)
    elif requirement.kind == "limits":
        upper, lower, spread = found
        cpk, reject_ppm, _ = capability(check.model, requirement, spread.pose)
        nearest = upper if upper.value - high >= lower.value + low else lower
        figures: dict[str, Any] = {"high": upper.value, "low": -lower.value, "cpk": cpk, "reject_ppm": reject_ppm}
        is_assembled = case.model.has_no_first_order(str(requirement.output))
        if is_assembled and requirement.method == "worst_case" and not check.model.depends(measures[2], "linear"):
            figures |= {"cpk": None, "reject_ppm": None}  # only its worst case was held against the exact model
        verdict = dataclasses.replace(verdict, worst=nearest, **figures)
    return verdict if requirement.ppm is None else _by_rejects(check.model.serving(measures[0]), verdict)


def _takes_any_step(case: Case, requirement: Requirement, measure: Measure) -> bool:
    """A worst case lets an adjuster's step fall either way at any setting, which no assembly may come to."""
    machine = case.model
    if not machine.adjusters or measure.spread != "worst_case":
        return False
    used = symbols_behind(machine, [machine.outputs[str(requirement.output)].expression])
    return any(machine.lengths[name].deviation in used for name, each in machine.adjusters.items() if each.step)


def _worst_of(model: ExactModel, reach: Reach, low: float, high: float) -> Worst:
    is_low = reach.low is not None and reach.high - high < low - reach.low
    value, pose = (-(reach.low or 0.0), reach.low_pose) if is_low else (reach.high, reach.high_pose)
    return Worst(value, pose, model.index_of(pose), reach.poses[:0], reach.poses)


def _by_rejects(model: ExactModel, verdict: Verdict) -> Verdict:
    """A machine is a reject if it fails at any pose. A sampled rate is met only if its whole interval is."""
    requirement, pose = verdict.requirement, verdict.worst.pose
    case, (_, rate, nearest) = model.case, capability(model, requirement, pose)
    is_one_pose = (
        not case.model.joints or len(case.poses or ()) == 1 or case.model.stands_still(str(requirement.output))
    )
    if is_one_pose and (verdict.remainder is not None or model.depends(measures_for(case, requirement)[0], "linear")):
        rejects, poses = Estimate(rate, rate, rate), pose[None]
    else:
        starts = [nearest, verdict.worst.peaks, *verdict.searched_poses]
        rejects, poses = machines_rejected(model, requirement, np.vstack(starts) if case.model.joints else pose[None])
    allowed, exact, pose = (requirement.ppm or 0.0) * (1 + ROUNDING), verdict.exact, poses[0]
    if exact and rejects.high > allowed:  # those that jam are the cause if they alone come near the limit
        jammed = sampled_rejects(model, pose, [measures_for(case, requirement)[0].output], [(-math.inf, math.inf)])
        exact = dataclasses.replace(exact, unassembled=jammed.high > allowed)
    return dataclasses.replace(
        verdict,
        met=rejects.high <= allowed,
        exact=exact,
        assurance="sampled" if rejects.low < rejects.high else "proven",
        rejects=rejects,
        exact_worst=Worst(verdict.decisive.value, pose, model.index_of(pose), poses[:0], poses),
        searched_poses=[*poses, *verdict.searched_poses],
    )


def holds(maxima: Sequence[Any], low: Any, high: Any) -> Any:
    """Whether the maxima of `measures_for` keep a requirement's limits. They may be arrays of configurations."""
    if len(maxima) < 3:
        return np.maximum(maxima[0], maxima[-1]) <= high * (1 + ROUNDING)
    upper, lower, spread = maxima
    slack = ROUNDING * np.maximum(spread, np.minimum((upper + lower) / 2, 30 * spread))
    return np.maximum(upper - high, lower + low) <= slack + 4 * np.spacing(np.maximum(abs(upper), abs(lower)))
