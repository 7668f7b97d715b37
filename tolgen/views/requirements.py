"""A requirement's limit, what is reached against it and how sure that is, in words and as plain data."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

from tolgen.case import Case
from tolgen.display import ShownText
from tolgen.model.requirements import Requirement
from tolgen.studies.analysis.verdicts import Proof, Verdict
from tolgen.units import shown
from tolgen.views.units import DIGITS, finite, resolved, scale_of, significant

SIZE = ".7g"
LIMIT_DIGITS = 5
_MOST_DIGITS = 12


def is_angular(case: Case, requirement: Requirement) -> bool:
    return requirement.output is not None and case.model.outputs[requirement.output].angle


def span(case: Case, requirement: Requirement, low: float | None, high: float | None) -> str:
    """A value or a range in the terms of this requirement, without its unit."""
    low, high = (finite(end, is_angular(case, requirement)) for end in (low, high))
    if requirement.kind != "limits":
        return f"{'±' * (requirement.kind in ('worst_case', 'error'))}{high:.6g}"
    if low is None or high is None:
        return f"≤ {high:{SIZE}}" if low is None else f"≥ {low:{SIZE}}"
    return f"{low:{SIZE}} to {high:{SIZE}}"


def required(case: Case, requirement: Requirement) -> str:
    text = span(case, requirement, float(requirement.low), float(requirement.high))
    return text if requirement.kind == "limits" else f"≤ {text}"


def limit(case: Case, requirement: Requirement) -> ShownText:
    """`required`, which people read with its unit."""
    stored, scale = required(case, requirement), scale_of(case, is_angular(case, requirement))
    if requirement.kind == "limits":
        return ShownText(stored, f"{stored} {scale.size_unit}")
    most = scale.text(float(requirement.high), LIMIT_DIGITS)
    return ShownText(stored, f"≤ {'±' * (requirement.kind != 'sigma')}{most}")


def reached(case: Case, requirement: Requirement, low: float | None, high: float | None) -> ShownText:
    """`span`, which people read with its unit, and with the digits that it takes to tell it from the limit."""
    stored, scale = span(case, requirement, low, high), scale_of(case, is_angular(case, requirement))
    if requirement.kind != "limits":
        error, most = scale.factor * (high or 0.0), scale.factor * float(requirement.high)
        text = _on_its_side_of(functools.partial(significant, error), error, most, 1, LIMIT_DIGITS)
        return ShownText(stored, f"{'±' * (requirement.kind != 'sigma')}{text} {scale.unit}")
    bottom, top, least, most = (
        shown(float(each), scale.angle) if each is not None and math.isfinite(each) else math.nan
        for each in (low, high, requirement.low, requirement.high)
    )
    lower, upper = (
        _on_its_side_of(functools.partial(resolved, end, top - bottom), end, bound, side)
        for end, bound, side in ((bottom, least, -1), (top, most, 1))
    )
    text = f"≤ {upper}" if math.isnan(bottom) else f"≥ {lower}" if math.isnan(top) else f"{lower} to {upper}"
    return ShownText(stored, f"{text} {scale.size_unit}")


def reached_by(case: Case, verdict: Verdict) -> ShownText:
    """What a verdict rests on: the exact figures where first order does not hold."""
    reach = verdict.exact or verdict
    return reached(case, verdict.requirement, reach.low, reach.high)


def _on_its_side_of(written: Callable[[int], str], value: float, bound: float, side: int, digits: int = 7) -> str:
    """In the fewest digits that show the value beyond an upper (`side` 1) or lower bound exactly if it is.

    The bound is read with so many `digits`.
    """
    beyond = side * (value - bound) > 0 and not math.isclose(value, bound, rel_tol=1e-9, abs_tol=1e-12)
    texts = [written(count) for count in range(DIGITS, _MOST_DIGITS)]
    stated = float(significant(bound, digits))
    return next((text for text in texts if (side * (float(text) - stated) > 0) == beyond), texts[-1])


def span_data(case: Case, requirement: Requirement, low: float | None, high: float | None) -> Any:
    """`span` for JSON: both ends for limits, and otherwise one number."""
    ends = [finite(end, is_angular(case, requirement)) for end in (low, high)]
    return ends if requirement.kind == "limits" else ends[1]


def requirement_data(case: Case, requirement: Requirement) -> dict[str, Any]:
    unit = case.unit(is_angular(case, requirement))
    stated = span_data(case, requirement, float(requirement.low), float(requirement.high))
    data = {"name": requirement.name, "output": requirement.output, "kind": requirement.kind, "unit": unit}
    if requirement.kind != "limits":
        return data | {"limit": stated} | ({"method": requirement.method} if requirement.kind == "error" else {})
    margin = {"sigma_level": requirement.sigma_level, "rss_factor": requirement.rss_factor}
    return data | {"method": requirement.method, "limits": stated} | (margin if requirement.method == "rss" else {})


def assurance(case: Case, proof: Proof, exact: bool, extremes_proven: bool = False) -> str:
    """How a verdict was reached, in a word or two."""
    if exact:
        return "exact, proven" if extremes_proven and not case.model.joints else "exact, searched"
    return "proven" if proof.proven or not case.model.joints or case.poses is not None else "searched"


def how_judged(case: Case, verdict: Verdict) -> str:
    if verdict.exact:
        return assurance(case, verdict.proof, True, verdict.exact.proven)
    # The pose that breaks a limit is proof enough.
    return assurance(case, verdict.proof, False) if verdict.met else "proven"


def proof_notes(case: Case, proofs: Sequence[tuple[Requirement, Proof]]) -> list[str]:
    """For requirements that are met to first order over a travel: whether that is proven, and what is if not."""
    if not proofs or not case.model.joints or case.poses is not None:
        return []
    if all(proof.proven for _, proof in proofs):
        return ["The verdict is proven for every pose, to first order."]
    notes = []
    for requirement, proof in (each for each in proofs if not each[1].proven):
        note = f"The worst pose of {requirement.name!r} is searched for, not proven"
        if proof.bound is not None:
            note += f"; no pose exceeds {_rounded_up(case, requirement, proof.bound)}"
        notes.append(f"{note}.")
    return notes


def _rounded_up(case: Case, requirement: Requirement, bound: float) -> str:
    """A bound with its unit, rounded up so that it still holds."""
    scale = scale_of(case, is_angular(case, requirement))
    if requirement.kind == "limits" or not 0 < bound < math.inf:
        return f"{span(case, requirement, None, bound)} {scale.size_unit}"
    step = 10.0 ** (math.floor(math.log10(scale.factor * bound)) - DIGITS)
    return f"{'±' * (requirement.kind != 'sigma')}{math.ceil(scale.factor * bound / step) * step:.10g} {scale.unit}"


def proof_data(case: Case, requirement: Requirement, proof: Proof) -> dict[str, Any]:
    return {"proven": proof.proven, "bound": finite(proof.bound, is_angular(case, requirement))}
